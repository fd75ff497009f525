"""The scene of docs/ofdm.md, with users from the city."""

from pathlib import Path

import numpy as np

import hscm
from hscm.checks import Array
from hscm.model.geometry import unit_vectors

USERS, SUBCARRIERS, SPACING_HZ, CARRIER_HZ = 4, 1200, 30e3, 3.5e9
PLAN = hscm.Plan.panel((8, 16), (4, 4), bandwidth=SUBCARRIERS * SPACING_HZ / CARRIER_HZ)
_OFFSETS_HZ = (np.arange(SUBCARRIERS) - SUBCARRIERS / 2) * SPACING_HZ


def _directions(paths: Array) -> Array:
    return unit_vectors(paths["azimuth_deg"], paths["elevation_deg"])


def _channel(paths: Array, offsets_hz: Array, snr_db: float) -> Array:
    """(antennas, subcarriers), with each subcarrier's own wavelength."""
    levels = snr_db + paths["power_db"] - paths["power_db"].max()
    amplitudes = 10 ** (levels / 20) * np.exp(1j * np.radians(paths["phase_deg"]))
    leads = (PLAN.positions @ _directions(paths))[:, None] * (1 + offsets_hz / CARRIER_HZ)[:, None]
    turns = leads - np.outer(offsets_hz, paths["delay_ns"] * 1e-9)
    return np.exp(2j * np.pi * turns) @ amplitudes


def resource_grid(users: list[Array], snr_db: float, random: np.random.Generator) -> Array:
    """(symbols, chains, subcarriers): a symbol for each beam, and a comb for each user."""
    grid = hscm.simulate(PLAN, [], snapshots=SUBCARRIERS, seed=random)
    for comb, paths in enumerate(users):
        heard = PLAN.network.conj() @ _channel(paths, _OFFSETS_HZ[comb::USERS], snr_db)
        grid[:, :, comb::USERS] += heard * 1j ** random.integers(0, 4, heard[:, :1].shape)
    return grid


def errors_deg(path: Path, draws: int, snr_db: float) -> Array:
    """(draws, users): from each user's strongest path to the strongest that was found."""
    table = np.genfromtxt(path, delimiter=",", names=True)
    errors = np.full((draws, USERS), np.inf)
    for draw in range(draws):
        random = np.random.default_rng([1, draw])
        labels = random.choice(np.unique(table["user"]), USERS, replace=False)
        users = [table[table["user"] == label] for label in labels]
        grid = resource_grid(users, snr_db, random)
        for comb, paths in enumerate(users):
            found = hscm.estimate(PLAN, hscm.correlate(grid[:, :, comb::USERS]))
            if len(found.angles):
                seen = unit_vectors(found.angles, found.elevations)[:, found.powers.argmax()]
                cosine = seen @ _directions(paths)[:, paths["power_db"].argmax()]
                errors[draw, comb] = np.degrees(np.arccos(min(cosine, 1)))
    return errors
