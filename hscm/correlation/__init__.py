"""From chain samples to each beam's correlation matrix, and what the samples alone show."""

from .correlations import Correlations, align, by_port, rewiring
from .correlator import Accumulator, as_samples, backends, correlate

__all__ = [
    "Accumulator",
    "Correlations",
    "align",
    "as_samples",
    "backends",
    "by_port",
    "correlate",
    "rewiring",
]
