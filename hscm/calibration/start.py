"""Where the fit of a calibration starts, since it finds only gains that are near.

Beam q gives the chains h = H_q g for the gains g. Its correlations show h only up to a phase, so
this alternates between those phases and the gains, from several starts.
"""

import hashlib

import numpy as np

from ..checks import Array

_RANDOM_STARTS = 12
_ROUNDS = 150
_FAINTEST = 1e-3  # of the gains' rms: a step multiplies a gain, so none may start at 0


def scrambled(shape: tuple[int, ...], bits: int) -> Array:
    """Phases from a hash, since NumPy does not promise to keep its random streams."""
    codes = np.frombuffer(hashlib.shake_128(b"hscm").digest(int(np.prod(shape))), np.uint8)
    return np.asarray(np.exp(2j * np.pi * (codes.reshape(shape) >> (8 - bits)) / 2**bits))


def rough_gains(responses: Array, shared: bool, matrices: Array) -> Array:
    """Return gains of any phase that roughly give these correlations, with an rms of 1.

    `responses` is H, (beams, chains, unknowns). Unless they are `shared`, each chain has unknowns
    of its own. The result has a row for each chain, or else one row.
    """
    beams, chains, unknowns = responses.shape
    shape = (1 if shared else chains, unknowns)
    values, vectors = np.linalg.eigh(matrices / abs(matrices).max())
    noise = values[:, :-1].mean(1) if chains > 1 else values.min(0)
    seen = vectors[..., -1] * np.sqrt(np.maximum(values[:, -1] - noise, 0))[:, None]
    systems = responses.swapaxes(0, 1).reshape(shape[0], -1, unknowns)
    solvers = np.linalg.pinv(systems, 1e-3)
    starts = [np.ones((1, *shape)), scrambled((_RANDOM_STARTS, *shape), 8)]
    gains = np.concatenate(starts).transpose(1, 2, 0)
    for _ in range(_ROUNDS):
        signals = (systems @ gains).reshape(chains, beams, -1)  # for each start
        turns = np.exp(1j * np.angle(np.einsum("qn,nqs->qs", seen.conj(), signals)))
        targets = seen.T[:, :, None] * turns
        gains = solvers @ targets.reshape(*systems.shape[:2], -1)
    best = gains[..., (abs(signals - targets) ** 2).sum((0, 1)).argmin()]
    size = np.sqrt(np.mean(abs(best) ** 2))
    return np.where(abs(best) > _FAINTEST * size, best / (size or 1), _FAINTEST)
