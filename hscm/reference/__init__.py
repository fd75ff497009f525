"""What the C library must compute, in plain NumPy.

`paper` takes the paper's equations literally, in float64. `exact` models the Q15 and float32
kernels bit for bit. Nothing here imports compiled code of hscm.
"""

from . import exact, paper

__all__ = ["exact", "paper"]
