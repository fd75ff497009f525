"""What the C library must compute, in plain NumPy. Nothing here imports compiled code of hscm.

`paper` takes the paper's equations literally, in float64. `exact` models the Q15 and float32
kernels bit for bit, and `formats` the sample formats and DC removal. `likelihood` is that of a
line, which `search` maximises for a plain scene; `general` is the likelihood of any array and
network. `subspace` is MUSIC, root-MUSIC and ESPRIT on LAPACK.
"""

from . import exact, formats, general, likelihood, paper, search, subspace

__all__ = ["exact", "formats", "general", "likelihood", "paper", "search", "subspace"]
