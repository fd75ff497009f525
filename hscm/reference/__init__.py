"""What the C library must compute, in plain NumPy.

`paper` takes the paper's equations literally, in float64. `exact` models the Q15 and float32
kernels bit for bit. `likelihood` and `search` are the twin of the maximum-likelihood estimator.
`general` is that likelihood for any array and network. `formats` models the sample formats and
DC removal, bit for bit.
`subspace` is MUSIC, root-MUSIC and ESPRIT on LAPACK. Nothing here imports compiled code of hscm.
"""

from . import exact, formats, general, likelihood, paper, search, subspace

__all__ = ["exact", "formats", "general", "likelihood", "paper", "search", "subspace"]
