"""The statistics of docs/accuracy.md, from seeded trials at 64 antennas."""

import numpy as np
import pytest

import hscm
from bench import single_precision
from bench.draws import array_errors, random_scene
from hscm.directions.estimation import METHODS
from hscm.reference import paper, search
from hscm.reference.likelihood import Sweep
from hscm.study.scenes import PAPER, SCENES

TRIALS = 500
each_plan = pytest.mark.parametrize("plan", [hscm.Plan(64, 4), hscm.Plan(64, 8)], ids=["N4", "N8"])


def sweep_of(plan, scene, random, **options):
    return hscm.correlate(hscm.simulate(plan, *scene, random, **options))


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


def evidence(plan, sweep, scene, source):
    """The gain in likelihood of a true source over the others. No search can find a small one."""
    data = Sweep.normalised(plan.weights, sweep.matrices, sweep.snapshots)
    fit = search._Search(data, plan.spacing, counting=False, limit=len(scene.angles))
    powers = np.broadcast_to(10 ** (np.array(scene.snr_db) / 10), len(scene.angles))
    truth = np.concatenate([np.pi * np.sin(np.radians(scene.angles)), powers, [1]])
    return fit.gain(fit.refine(search._without(truth, source)), fit.refine(truth))


@each_plan
@pytest.mark.parametrize("name", [*SCENES, "random"])
def test_ml_is_at_the_bound(report, name, plan):
    random = np.random.default_rng(1)
    errors, bounds, stds, lost, right = [], [], [], [], 0
    for trial in range(TRIALS):
        scene = random_scene(random) if name == "random" else SCENES[name]
        if name == "random" or trial == 0:
            bound = np.sqrt(hscm.crb(plan, *scene).diagonal())
        sweep = sweep_of(plan, scene, random)
        right += len(hscm.estimate(plan, sweep).angles) == len(scene.angles)
        found = hscm.estimate(plan, sweep, len(scene.angles))
        seen = abs(found.angles[:, None] - scene.angles).argmin(1)
        for source in set(range(len(scene.angles))) - set(seen):
            lost.append(evidence(plan, sweep, scene, source))
        errors.extend(found.angles - np.take(scene.angles, seen))
        bounds.extend(bound[seen])
        stds.extend(found.std)
    ratio = rms(np.divide(errors, bounds)) if name == "random" else rms(errors) / rms(bounds)
    covered = np.mean(np.abs(errors) <= 1.96 * np.array(stds))
    report(
        f"ml {name:11} N={plan.chains} RMSE {rms(errors):.2g} deg, {ratio:.2f}x the bound; "
        f"count right {right / TRIALS:.1%}; within 1.96 std {covered:.1%}; "
        f"with the count given, {len(lost)} of {len(errors) + len(lost)} sources lost"
    )
    assert max(lost, default=0) < 2 * np.log(64)  # what the highest peak of noise gains
    assert ratio <= 1.15
    assert right >= 0.98 * TRIALS
    assert 0.93 <= covered <= 0.97


def test_single_precision(report, tmp_path):
    find = single_precision.build(tmp_path)
    scenes = {name: SCENES[name] for name in ("three", "strong", "close", "near-far")}
    loud = {
        f"{db} and 0 dB": SCENES["near-far"]._replace(snr_db=[db, 0]) for db in (40, 45, 50, 60)
    }
    for name, scene in (scenes | loud).items():
        counted, ratio = single_precision.against_bound(find, scene, TRIALS)
        report(f"float32 {name:11}: {ratio:.2f}x the bound; count right {counted:.1%}")
        assert name in loud or (ratio <= 1.15 and counted >= 0.98)


@each_plan
def test_noise_alone(report, plan):
    random = np.random.default_rng(1)
    sweeps = (sweep_of(plan, ([], 0, 200), random) for _ in range(4 * TRIALS))
    empty = np.mean([len(hscm.estimate(plan, sweep).angles) == 0 for sweep in sweeps])
    report(f"noise alone N={plan.chains}: no source in {empty:.2%}")
    assert empty >= 0.99


@each_plan
@pytest.mark.parametrize("name", ["three", "strong"])
def test_array_errors(report, name, plan):
    random, scene = np.random.default_rng(1), SCENES[name]
    results = [
        hscm.estimate(plan, sweep_of(plan, scene, random, gains=array_errors(random, 64)))
        for _ in range(TRIALS)
    ]
    right = [found for found in results if len(found.angles) == 3]
    errors = np.array([found.angles - scene.angles for found in right])
    covered = np.mean(abs(errors) <= 1.96 * np.array([found.std for found in right]))
    report(
        f"array errors {name:6} N={plan.chains}: count right {len(right) / TRIALS:.1%}; RMSE "
        f"{rms(errors):.2g} deg; within 1.96 std {covered:.1%}; "
        f"warned {np.mean([bool(found.warnings) for found in results]):.0%}"
    )
    assert len(right) >= 0.9 * TRIALS


@pytest.mark.parametrize(
    ("name", "chains", "angles"),
    [("cascade_radar_64x23.npy", 4, [0, 7]), ("fmcw_radar_8x128.npy", 2, [2.4])],
)
def test_measured_data(report, data_file, name, chains, angles):
    digital = np.load(data_file(name))
    plan = hscm.Plan(len(digital), chains)
    found = hscm.estimate(plan, hscm.correlate(hscm.emulate(plan, digital)))
    report(f"{name}: {found.angles.round(2)} deg; misfit {found.misfit:.0f}")
    assert found.angles.tolist() == pytest.approx(angles, abs=0.1)
    assert not found.warnings


@each_plan
def test_reconstruction_error(report, plan):
    random = np.random.default_rng(1)
    truth = paper.covariance(64, PAPER.angles, 10 ** (PAPER.snr_db / 10), 1)
    nse = dict.fromkeys(["basic", "diagonal", "toeplitz", "weighted"], 0)
    for _ in range(TRIALS):
        sweep = sweep_of(plan, PAPER, random)
        for method in nse:
            nse[method] += paper.nse(hscm.reconstruct(plan, sweep, method), truth) / TRIALS
    report(
        f"NSE N={plan.chains}: "
        + ", ".join(f"{m} {value:.2e} ({nse['diagonal'] / value:.1f}x)" for m, value in nse.items())
    )
    assert nse["diagonal"] >= max(8 * nse["weighted"], 4.5 * nse["toeplitz"])


@pytest.mark.parametrize(
    ("angles", "snr_db", "allowed"),
    [
        *((pair, snr_db, 0) for pair in [(10, 11), (10, 13), (-20, 25)] for snr_db in (-5, 10)),
        ((0, 14.5), -10, 0.02),  # the chains see both alike, and their beat mimics a third source
    ],
    ids=str,
)
def test_coherent_paths(report, angles, snr_db, allowed):
    """An angle is confidently wrong if it is 4 standard errors and 0.1 degrees off, unwarned."""
    plan, random = hscm.Plan(64, 4), np.random.default_rng(1)
    outcomes = {method: [] for method in METHODS}
    for _ in range(300):
        sweep = sweep_of(plan, (angles, snr_db, 200), random, coherent=[0, 0])
        for method, rows in outcomes.items():
            found = hscm.estimate(plan, sweep, method=method)
            distances = abs(found.angles[:, None] - angles)
            wrong = (distances.min(1) > np.maximum(4 * found.std, 0.1)).any()
            both = len(found.angles) == 2 and distances.min(0).max() < 0.25
            rows.append((both, bool(found.warnings), wrong and not found.warnings))
    for method, rows in outcomes.items():
        both, warned, wrong = np.mean(rows, 0)
        report(
            f"coherent {angles} {snr_db} dB {method:10}: both within 0.25 deg {both:.0%}, "
            f"warned {warned:.0%}, confidently wrong {wrong:.1%}"
        )
    assert all(np.mean(rows, 0)[2] <= allowed for rows in outcomes.values())
