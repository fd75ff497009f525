"""Runs of the tracker on real sites, which the benchmarks run in full and the tests in part."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

import hscm
from bench.mixed_trials import (
    SNAPSHOTS,
    MixedShares,
    Signal,
    Site,
    cluster,
    directions_of,
    judge,
    mixed_site,
    responses_of,
    shares_of,
)
from hscm.checks import Array
from hscm.model.geometry import unit_vectors
from hscm.receiver.simulation import gain_errors

ROWS = ("ideal", "errors", "echoes", "spread", "bursty", "combined")
CAPACITY = 4
SETTLED = 20  # sweeps
_PLACES = np.array([[-31.3, -12.4], [7.7, 3.9], [42.1, -20.6], [-10.0, -5.0]])


def _places(plan: hscm.Plan, random: np.random.Generator) -> Array:
    places = _PLACES + random.uniform(-3, 3, _PLACES.shape)
    return np.asarray(places * [1, plan.model.measures_elevation])


def row_site(name: str, plan: hscm.Plan, random: np.random.Generator) -> tuple[Site, Array]:
    """A site of three paths (four if "combined"), and the degrees by which each may be missed."""
    places = _places(plan, random)[: 4 if name == "combined" else 3]
    flawed = name in ("errors", "combined")
    gains = gain_errors(random, plan.antennas, 0.5, 5) if flawed else 1.0
    level = {"ideal": 1, "errors": 10}.get(name, 10**0.5)
    reach = np.full(len(places), 0.5 if plan.model.measures_elevation else 0.25)

    def heard(directions: Array) -> Array:
        return level * responses_of(plan, directions, gains)

    def spread(index: int, law: str) -> Signal:
        reach[index] = 1
        rays = cluster(plan, places[index], 1, random)
        return Signal(heard(rays) / len(rays) ** 0.5, law, 0.5)

    if name in ("echoes", "combined"):
        amplitudes = [1, 0.5, 0.35] * np.exp(2j * np.pi * random.random(3))
        signals = [Signal(heard(places[:3]) @ amplitudes[:, None], "steady")]
        signals += [spread(3, "bursty")] if name == "combined" else []
    elif name == "spread":
        signals = [spread(index, "steady") for index in range(3)]
    else:
        law = "bursty" if name == "bursty" else "steady"
        signals = [Signal(heard(place), law, 0.5) for place in places]
    return Site(plan, places, places, signals, None), reach


def degrees_off(truth: Array, listed: Array) -> Array:
    """For each true (azimuth, elevation), the angle to the nearest listed one."""
    cosines = unit_vectors(*truth.T).T @ unit_vectors(*listed.T)
    return np.asarray(np.degrees(np.arccos(cosines.max(1, initial=-1).clip(-1, 1))))


def is_right(site: Site, reach: Array, listed: Array) -> bool:
    return len(listed) == len(reach) and bool((degrees_off(site.paths, listed) <= reach).all())


def follow(
    tracker: hscm.Tracker, site: Site, random: np.random.Generator, updates: int
) -> Iterator[hscm.Estimate]:
    for _ in range(updates):
        yield tracker.update(site.sweep(random, tracker.next_beams))


class RowShares(NamedTuple):
    """From the sweep at which a run counts as settled."""

    right: float
    flagged: float  # as out of budget
    mean_work: float
    most_work: int  # of all sweeps


def row_trials(
    name: str, plan: hscm.Plan, runs: int, budget: int | None, sweeps: int = 50
) -> RowShares:
    rows = []
    for run in range(runs):
        random = np.random.default_rng([31, run])
        site, reach = row_site(name, plan, random)
        tracker = hscm.Tracker(plan, capacity=CAPACITY, budget=budget)
        rows += [
            (
                sweep + 1 >= SETTLED,
                is_right(site, reach, directions_of(found)),
                bool(found._found.flags & hscm._core.OUT_OF_BUDGET),
                found.work,
            )
            for sweep, found in enumerate(follow(tracker, site, random, sweeps))
        ]
    table = np.array(rows)
    return RowShares(*table[table[:, 0] > 0, 1:].mean(0), table[:, 3].max())


def newcomer_run(
    name: str, plan: hscm.Plan, run: int, louder_db: float, **options: Any
) -> tuple[float, bool]:
    """Return the updates until a fourth source is listed, and whether all tracks kept their ids."""
    random = np.random.default_rng([32, run])
    site, _ = row_site(name, plan, random)
    place = _places(plan, random)[3]
    level = {"ideal": 1, "errors": 10}.get(name, 10**0.5) * 10 ** (louder_db / 20)
    later = site._replace(
        signals=[*site.signals, Signal(level * responses_of(plan, place), "steady")]
    )
    tracker = hscm.Tracker(plan, capacity=CAPACITY, **options)
    *_, before = follow(tracker, site, random, SETTLED + int(random.integers(20)))
    after = list(follow(tracker, later, random, 60))
    listed = [degrees_off(place[None], directions_of(found))[0] < 0.5 for found in after]
    kept = all(set(before.ids) <= set(found.ids) for found in after)
    return (listed.index(True) + 1 if any(listed) else np.inf), kept


def still_trials(plan: hscm.Plan, runs: int, updates: int = SETTLED, **options: Any) -> MixedShares:
    """The mixed sites, held still, as the last update lists them."""
    verdicts = []
    for run in range(runs):
        random = np.random.default_rng([33, run])
        site = mixed_site(plan, random)
        *_, found = follow(hscm.Tracker(plan, **options), site, random, updates)
        verdicts.append(judge(site, directions_of(found)))
    return shares_of(verdicts)


def kept_on_chosen_beams(plan: hscm.Plan, runs: int, beams: int) -> tuple[float, float]:
    """On the mixed sites: the share of the first sweeps' users that are listed after 200 more
    updates, and the mean number of beams in those."""
    kept, counts = [], []
    for run in range(runs):
        random = np.random.default_rng([34, run])
        site, tracker = mixed_site(plan, random), hscm.Tracker(plan, beams=beams)
        *_, first = follow(tracker, site, random, 3)
        for _ in range(200):
            counts.append(len(tracker.next_beams))
            (last,) = follow(tracker, site, random, 1)
        before, after = (judge(site, directions_of(found)).found for found in (first, last))
        kept += list(after[before])
    return np.mean(kept), np.mean(counts)


class MovingRun(NamedTuple):
    sigmas: Array  # errors over the bound of one whole sweep
    held: bool  # the identities
    beams: float  # in the mean update


def moving_sites(
    plan: hscm.Plan, random: np.random.Generator, updates: int, crossing: bool = False
) -> list[Site]:
    """Three sources at 0 dB that move by 0.02 degrees an update. Two may cross half way."""
    places = _places(plan, random)[:3]
    rates = np.outer(random.choice([-0.02, 0.02], 3), [1, 0])
    if crossing:
        speed = 0.1 if plan.model.measures_elevation else 0.05
        rates[:2, 0] = speed, -speed
        places[1] = places[0] + updates * rates[0]
    return [
        Site(plan, truth, truth, [Signal(responses_of(plan, at), "steady") for at in truth], None)
        for truth in places + np.multiply.outer(np.arange(updates), rates)
    ]


def moving_run(plan: hscm.Plan, run: int, beams: int, crossing: bool = False) -> MovingRun:
    random, updates = np.random.default_rng([35, run]), 200
    tracker, sigmas, ids, counts = hscm.Tracker(plan, capacity=CAPACITY, beams=beams), [], [], []
    for update, site in enumerate(moving_sites(plan, random, updates, crossing)):
        truth = site.paths
        counts.append(len(tracker.next_beams))
        (found,) = follow(tracker, site, random, 1)
        if update < SETTLED or (crossing and SETTLED < update < updates - 1):
            continue
        listed = directions_of(found)
        nearest = np.linalg.norm(truth[:, None] - listed, axis=2).argmin(1)
        ids.append(found.ids[nearest].tolist())
        if update % 10 == 0:
            rises = truth[:, 1] if plan.model.measures_elevation else None
            bound = hscm.crb(plan, truth[:, 0], 0, SNAPSHOTS, elevations=rises).diagonal() ** 0.5
            sigmas += list((listed[nearest] - truth).T.ravel()[: len(bound)] / bound)
    return MovingRun(np.array(sigmas), all(each == ids[0] for each in ids), np.mean(counts))


def fan_identities(run: int) -> int:
    """The identities of one source that passes an analog fan, off by 2 dB and 25 degrees."""
    random = np.random.default_rng([36, run])
    plan = hscm.Plan(16, 1, beam_angles=np.linspace(-42, 42, 62))
    gains, tracker, ids = gain_errors(random, 16, 2, 25), hscm.Tracker(plan), set()
    for angle in np.linspace(-35, 35, 140):
        samples = hscm.simulate(plan, [angle], 10, 100, random, gains=gains)
        ids |= set(tracker.update(hscm.correlate(samples)).ids.tolist())
    return len(ids)
