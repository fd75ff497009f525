"""Finding the antennas' complex gains."""

from .known_source import Calibration, calibrate, calibration_plan

__all__ = ["Calibration", "calibrate", "calibration_plan"]
