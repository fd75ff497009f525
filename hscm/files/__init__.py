"""Reading and writing recordings, plans and calibrations."""

from .plans import apply_calibration, read_plan, write_calibration, write_plan
from .recording import Recording, open_recording
from .writers import write_recording

__all__ = [
    "Recording",
    "apply_calibration",
    "open_recording",
    "read_plan",
    "write_calibration",
    "write_plan",
    "write_recording",
]
