"""How near the bound `ml` comes on an array with errors, before and after calibration."""

import numpy as np
import pytest

import hscm
from hscm.receiver.simulation import gain_errors
from hscm.study.scenes import SCENES

TRIALS = 300


@pytest.mark.parametrize("snapshots", [200, 1000])
def test_calibration_brings_ml_within_half_again_of_the_bound(report, snapshots):
    plan, scene = hscm.Plan(64, 4, phase_bits=6), SCENES["three"]
    extended, before, after, counted = hscm.calibration_plan(plan), [], [], 0
    for random in map(np.random.default_rng, range(TRIALS)):
        gains, angle = gain_errors(random, 64, 1, 20), random.uniform(-40, 40)
        known = hscm.simulate(extended, [angle], 20, snapshots, random, gains=gains)
        calibrated = plan.replace(
            gains=hscm.calibrate(extended, hscm.correlate(known), angle).gains
        )
        sweep = hscm.correlate(hscm.simulate(plan, *scene, random, gains=gains))
        before.append(hscm.estimate(plan, sweep, 3).angles - scene.angles)
        after.append(hscm.estimate(calibrated, sweep, 3).angles - scene.angles)
        counted += len(hscm.estimate(calibrated, sweep).angles) == 3
    bound = hscm.crb(plan, *scene).diagonal().mean()
    ratios = np.sqrt(np.mean(np.square([before, after]), (1, 2)) / bound)
    report(
        f"calibration with K = {snapshots}: RMSE / sqrt(CRB) from {ratios[0]:.1f} to "
        f"{ratios[1]:.2f}; count right in {counted} of {TRIALS}"
    )
    assert ratios[1] <= 1.5
