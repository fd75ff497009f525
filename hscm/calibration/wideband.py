"""Gains that vary over the band.

One source then gives each beam a matrix of more than rank one. Its principal part is what the
band's mean gains would give, and the rest is the variation about them.
"""

from dataclasses import replace

import numpy as np

from ..correlation import Correlations
from ..receiver.plan import Plan

_IDLE = 1e-9  # of the largest chain's noise


def mean_over_band(plan: Plan, sweep: Correlations) -> tuple[Correlations, float]:
    """Return the sweep with that rest made white, and the change as a fraction of the source."""
    levels, axes = np.linalg.eigh(replace(plan.model.network, gains=None).noise)
    active = levels > _IDLE * levels.max()
    roots = np.sqrt(np.where(active, levels, 1))[:, None]
    colour, whiten = axes * roots * active[:, None], axes / roots * active[:, None]
    values, vectors = np.linalg.eigh(whiten.conj().swapaxes(1, 2) @ sweep.matrices @ whiten)
    rest = np.sort(active)  # idle chains have the lowest eigenvalues
    rest[:, -1] = False
    floor = (values * rest).sum(1, keepdims=True) / np.maximum(rest.sum(1, keepdims=True), 1)
    levelled = np.maximum(np.where(rest, floor, values), 0)
    source = np.linalg.norm(values[:, -1] - floor[:, 0])
    variation = np.linalg.norm(values - levelled) / source if source else 0.0
    basis = colour @ vectors
    matrices = basis * levelled[:, None] @ basis.conj().swapaxes(1, 2)
    return Correlations(matrices, sweep.snapshots), float(variation)
