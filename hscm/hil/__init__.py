"""Hardware in the loop: run sweeps on a board or an emulator, and compare every stage.

`boot` builds and starts an emulated target, and `connect` opens a board's serial port. Either
gives a `Target`. `hscm.hil.plugin` offers one to pytest as the fixture ``hscm_target``.
"""

from .check import Outcome
from .link import TargetError
from .target import Target, boot, connect

__all__ = ["Outcome", "Target", "TargetError", "boot", "connect"]
