"""Instructions for a tracker's update on an emulated core: `python -m bench.site_costs --help`."""

import argparse

import numpy as np

import hscm
from bench.mixed_trials import SNAPSHOTS
from bench.site_trials import CAPACITY, ROWS, SETTLED, is_right, row_site
from hscm.checks import Array
from hscm.hil import Target, boot, check, remote, tracks
from hscm.reference.formats import Format

PLANS = {"line": hscm.Plan(64, 4), "panel": hscm.Plan.panel((8, 16), (4, 4))}
BLOCK = 64


def correlation_cost(target: Target, plan: hscm.Plan) -> int:
    """What a sweep of Q15 DMA blocks costs more than the same sweep's means."""
    samples = hscm.simulate(plan, [], 0, SNAPSHOTS, seed=1, adc_bits=12)
    fed = tracks.from_blocks("blocks", plan, [samples], CAPACITY, Format(), BLOCK)
    given = tracks.from_means("means", plan, [hscm.correlate(samples)], CAPACITY)
    return target._run(fed)["track"].counter - target._run(given)["track"].counter


def row_run(
    target: Target, plan: hscm.Plan, name: str, run: int, budget: int, sweeps: int
) -> Array:
    """For each sweep: the instructions of its update, and whether the target's tracks are right."""
    random = np.random.default_rng([31, run])
    site, reach = row_site(name, plan, random)
    means = [site.sweep(random, np.arange(plan.beams)) for _ in range(sweeps)]
    vector = tracks.from_means(name, plan, means, CAPACITY, budget)
    assert vector.tracking
    link = target._link
    remote.hello(link)
    check._set_up(link, vector, target.backends.index(target.backend))
    check._start_tracker(link, vector, vector.tracking)
    return np.array(
        [
            (reply.counter, is_right(site, reach, check._read_tracks(link, reply)[:, 2:4]))
            for reply in check._updates(link, vector, sweeps)
        ]
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("target")
    parser.add_argument("plan", choices=PLANS)
    parser.add_argument("budgets", type=int, nargs="+", help="0 for none")
    parser.add_argument("--runs", type=int, default=2)
    parser.add_argument("--sweeps", type=int, default=40)
    parser.add_argument("--cflags", default="")
    given = parser.parse_args()
    plan = PLANS[given.plan]
    with boot(given.target, cflags=given.cflags, timeout=600) as target:
        correlation = correlation_cost(target, plan)
        print(f"Millions of instructions, with {correlation / 1e6:.2f} for the correlation")
        for budget in given.budgets:
            for name in ROWS:
                runs = np.array(
                    [
                        row_run(target, plan, name, run, budget, given.sweeps)
                        for run in range(given.runs)
                    ]
                )
                costs, right = (runs[..., 0] + correlation) / 1e6, runs[:, SETTLED - 1 :, 1]
                print(
                    f"budget {budget}, {name}: {costs[:, SETTLED - 1 :].mean():.2f} once settled, "
                    f"{costs.max():.2f} at worst, {right.mean():.0%} right",
                    flush=True,
                )


if __name__ == "__main__":
    main()
