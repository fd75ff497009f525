"""Reading and writing recordings, plans and calibrations."""

from ._plans import apply_calibration, read_plan, write_calibration, write_plan
from ._recording import Recording, open_recording
from ._writers import write_recording

__all__ = [
    "Recording",
    "apply_calibration",
    "open_recording",
    "read_plan",
    "write_calibration",
    "write_plan",
    "write_recording",
]
