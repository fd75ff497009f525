"""Telling a steady source, such as repeated estimates of one channel, from a DC offset."""

import numpy as np

from ..checks import Array
from ..receiver.plan import Plan

_ALIKE = 0.9  # the share of one pattern's power that lies along another
_FEWEST_MEANS = 4  # with fewer, random offsets often look like a plane wave
_POINTS = 8  # in a beam width, which loses 1% of that share on each axis
_MOST_PRODUCTS = 2e7
_CHANCE = 1.25  # times the largest eigenvalue that white noise is expected to reach


def _likeness(patterns: Array, means: Array) -> float:
    """The largest share of the means' power that lies along one column of `patterns`."""
    norms = np.maximum((abs(patterns) ** 2).sum(0), np.finfo(float).tiny)
    return float((abs(means.conj() @ patterns) ** 2 / norms).max() / np.vdot(means, means).real)


def is_plane_wave(plan: Plan, means: Array) -> bool:
    """Whether one far source gives these (beams, chains) means, in the order they were recorded.

    The same mean on every chain does not count, since converters of one type share their offset.
    """
    geometry, whole, sector, _ = plan.model
    means = means[:, plan.chain_order]
    ports = np.split(means.conj() if plan.conjugate else means, plan.polarizations, axis=1)
    louder = int(np.argmax([np.linalg.norm(port) for port in ports]))
    network, means = whole.by_port[louder], ports[louder].ravel()
    if means.size < _FEWEST_MEANS or _likeness(np.ones((means.size, 1)), means) > _ALIKE:
        return False
    products = plan.beams * plan.chains * plan.subarray
    length = np.ptp(geometry.positions, axis=0).max()
    steering = geometry.scan(sector, _POINTS * (1 + length), _MOST_PRODUCTS / products)
    return _likeness(network.outputs(steering).reshape(means.size, -1), means) > _ALIKE


def is_all_the_signal(samples: Array) -> bool:
    """Whether the means of (chains, snapshots) outweigh the rest, and the rest is plain noise."""
    chains, snapshots = samples.shape
    means = samples.mean(1, keepdims=True)
    rest = samples - means
    powers = (abs(rest) ** 2).mean(1, keepdims=True)
    if chains < 2 or (abs(means) ** 2).sum() < powers.sum():
        return False
    levelled = rest / np.sqrt(np.maximum(powers, np.finfo(powers.dtype).tiny) * snapshots)
    values = np.linalg.svd(levelled, compute_uv=False) ** 2
    reach = _CHANCE * (1 + (chains / snapshots) ** 0.5) ** 2
    return bool(values[0] <= reach * values[1:].sum() / (chains - 1))
