"""Directions of arrival for hybrid antenna arrays.

>>> import hscm
>>> plan = hscm.Plan(antennas=64, chains=4)
>>> samples = hscm.simulate(plan, angles=[-20, 7], snr_db=0, snapshots=1000, seed=1)
>>> hscm.estimate(plan, hscm.correlate(samples)).angles.round(1).tolist()
[-20.0, 7.0]
"""

from pathlib import Path as _Path

from . import files
from ._core import VERSION as _VERSION
from .bound import crb
from .calibration import Calibration, calibrate, calibration_plan
from .capon import mvdr
from .correlation import Accumulator, Correlations, backends, correlate
from .estimation import estimate
from .plan import Plan
from .reconstruction import reconstruct
from .result import Estimate
from .simulation import emulate, simulate
from .subspace import esprit, music, music_spectrum, root_music

__version__ = _VERSION

__all__ = [
    "Accumulator",
    "Calibration",
    "Correlations",
    "Estimate",
    "Plan",
    "backends",
    "calibrate",
    "calibration_plan",
    "correlate",
    "crb",
    "emulate",
    "esprit",
    "estimate",
    "files",
    "get_include",
    "music",
    "music_spectrum",
    "mvdr",
    "reconstruct",
    "root_music",
    "simulate",
]


def get_include() -> str:
    """Return the folder that holds ``hscm/hscm.h``. The C sources are in the folder above it."""
    package = _Path(__file__).parent
    root = package if (package / "csrc").is_dir() else package.parent  # installed, or a checkout
    return str(root / "csrc" / "include")
