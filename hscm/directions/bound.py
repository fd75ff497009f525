"""The Cramer-Rao bound of a plan on a scene."""

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..checks import Array
from ..correlation import Correlations
from ..model.network import Network
from ..receiver.paths import directions, jones_vectors, on_ports, source_powers
from ..receiver.plan import Plan, check_plan

_EDGE = 1e-12  # of a slope, over the array's largest: the angle moves no phase there
_SINGULAR = 1e-13  # the least eigenvalue of a Fisher matrix with a unit diagonal


def crb(
    plan: Plan,
    angles: ArrayLike,
    snr_db: ArrayLike = 0.0,
    snapshots: ArrayLike = 1000,
    *,
    elevations: ArrayLike | None = None,
    jones: ArrayLike | None = None,
) -> Array:
    """Return the least covariance that unbiased angles can have, in degrees squared.

    The sources are Gaussian and uncorrelated, and their powers and the noise are unknown. The
    arguments are those of `simulate`; `snapshots` may also be one number for each beam.

    With two polarisations each source's `jones` is unknown too, and is (1, 1) by default. The bound
    counts the products between the ports.

    Returns
    -------
    ndarray
        (sources, sources), in the order of `angles`. Where the plan measures elevation it is twice
        that size: the azimuths come first, and then the elevations.

    Examples
    --------
    >>> np.sqrt(crb(Plan(64, 4), [-20, 7], snr_db=0, snapshots=200).diagonal()).round(4).tolist()
    [0.0051, 0.0049]
    >>> crb(Plan.panel((8, 16), (4, 4)), [-20, 7], elevations=[-10, 5]).shape
    (4, 4)
    """
    check_plan(plan)
    azimuths, elevations = directions(plan, angles, elevations)
    powers, noise = source_powers(snr_db, len(azimuths))
    checks.sources(len(azimuths), plan.model.places, 0)
    geometry = plan.model.geometry
    slopes = geometry.slopes(azimuths, elevations)[: 1 + plan.model.measures_elevation]
    steepest = abs(np.hstack(slopes)).max(0)
    if noise == 0 or (steepest <= _EDGE * abs(geometry.centred).max()).any():
        raise ValueError(
            "the bound needs a finite snr_db, and no source where an angle moves no phase, "
            "as at exactly +-90 degrees"
        )
    counts = Correlations(np.zeros((plan.beams, 1, 1)), snapshots).snapshots
    pairs = jones_vectors(plan, jones, len(azimuths))
    at_places = geometry.steering(azimuths, elevations) * np.sqrt(powers)
    arrivals = on_ports(at_places, pairs)
    changes = [on_ports(1j * slope * at_places, pairs) for slope in slopes]
    changes.append(arrivals)  # by log amplitude
    if plan.polarizations > 1:  # and towards the orthogonal polarisation, in either phase
        crossed = on_ports(at_places, pairs[::-1].conj() * [[-1], [1]])
        changes += [crossed, 1j * crossed]
    fisher = _fisher(plan.model.network, counts, arrivals, changes)
    scale = np.sqrt(np.maximum(fisher.diagonal(), 1e-300))
    balanced = fisher / scale / scale[:, None]
    if np.linalg.eigvalsh(balanced)[0] < _SINGULAR:
        raise ValueError("this plan cannot tell these sources apart, so the bound is infinite")
    size = len(steepest)
    return np.asarray((np.linalg.inv(balanced) / scale / scale[:, None])[:size, :size])


def _fisher(network: Network, counts: Array, arrivals: Array, changes: list[Array]) -> Array:
    """The information on each change of each source's arrival, and last on the noise's power.

    A change u of a response v changes the covariance by u v^H + v u^H.
    """
    scales = network.scales[:, :, None]
    noise = network.noise * scales * scales.swapaxes(1, 2)
    responses = network.outputs(arrivals) * scales
    idle = (scales == 0) * np.eye(noise.shape[1])
    # The covariance is R^H R. Forming it would lose the noise under a strong source.
    roots = np.concatenate([np.linalg.cholesky(noise + idle), responses], axis=2)
    whiten = _adjoint(np.linalg.inv(np.linalg.qr(_adjoint(roots), mode="r")))
    noise = whiten @ noise @ _adjoint(whiten)
    u = whiten @ (network.outputs(np.hstack(changes)) * scales)
    v = np.tile(whiten @ responses, len(changes))
    fisher = np.zeros((u.shape[2] + 1,) * 2)
    for count, change, response in zip(counts, u, v, strict=True):
        crossed = _adjoint(response) @ change
        alike = (_adjoint(response) @ response) * (_adjoint(change) @ change).T
        fisher[:-1, :-1] += 2 * count * (crossed * crossed.T + alike).real
    fisher[-1, :-1] = fisher[:-1, -1] = 2 * counts @ (v.conj() * (noise @ u)).sum(1).real
    fisher[-1, -1] = counts @ (abs(noise) ** 2).sum((1, 2))
    return fisher


def _adjoint(matrices: Array) -> Array:
    return matrices.conj().swapaxes(-1, -2)
