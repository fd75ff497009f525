"""Directions of arrival for hybrid antenna arrays.

>>> import hscm
>>> plan = hscm.Plan(antennas=64, chains=4)
>>> samples = hscm.simulate(plan, angles=[-20, 7], snr_db=0, snapshots=1000, seed=1)
>>> hscm.estimate(plan, hscm.correlate(samples)).angles.round(1).tolist()
[-20.0, 7.0]
"""

from pathlib import Path as _Path

from . import files
from . import moved as _moved
from ._core import VERSION as _VERSION
from .beams.steering import steer
from .calibration import Calibration, calibrate, calibration_plan
from .correlation import Accumulator, Correlations, backends, correlate
from .correlation.sample_format import SampleFormat
from .covariance.reconstruction import reconstruct
from .directions.bound import crb
from .directions.capon import mvdr
from .directions.estimation import estimate
from .directions.result import Estimate
from .directions.subspace import esprit, music, music_spectrum, root_music
from .directions.tracking import Tracker
from .receiver.plan import Plan
from .receiver.simulation import emulate, simulate

__version__ = _VERSION
_moved.keep_old_paths()

__all__ = [
    "Accumulator",
    "Calibration",
    "Correlations",
    "Estimate",
    "Plan",
    "SampleFormat",
    "Tracker",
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
    "steer",
]


def get_include() -> str:
    """Return the folder that holds ``hscm/hscm.h``. The C sources are in the folder above it.

    >>> _Path(get_include(), "hscm", "hscm.h").is_file()
    True
    """
    package = _Path(__file__).parent
    root = package if (package / "csrc").is_dir() else package.parent  # installed, or a checkout
    return str(root / "csrc" / "include")
