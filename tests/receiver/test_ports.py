"""Two polarisations, from the plan to its files and commands."""

import json
import pickle

import numpy as np
import pytest
from matplotlib.figure import Figure

import hscm
from hscm import files
from hscm.study import Case, compare


def phases(*shape, seed=1):
    return np.exp(2j * np.pi * np.random.default_rng(seed).random(shape))


def noise(*shape, seed=1):
    return np.random.default_rng(seed).normal(0, 0.5**0.5, (*shape, 2)) @ [1, 1j]


SINGLE = {
    "line": hscm.Plan(16, 4),
    "panel": hscm.Plan.panel((4, 6), (2, 3)),
    "custom": hscm.Plan.custom(hscm.Plan(10, 1).positions, phases(20, 3, 10)),
}
SCENE = {"angles": [-20, 35], "snr_db": 10, "jones": [[1, 0.5j], [0, 1]], "seed": 1}


@pytest.fixture(params=SINGLE)
def plan(request):
    """Each port has its own weights and gains, and the channels are mixed up."""
    one = SINGLE[request.param]
    weights = np.concatenate([one.weights, one.weights[::-1]], axis=1)
    wiring = {"chain_order": np.roll(range(2 * one.chains), 1), "conjugate": True}
    both = one.replace(polarizations=2, gains=phases(2 * one.antennas), **wiring)
    return both.replace(weights=weights)


@pytest.mark.parametrize("one", SINGLE.values(), ids=SINGLE)
def test_the_second_port_repeats_the_first_on_chains_and_antennas_of_its_own(one):
    two = one.replace(polarizations=2)
    assert (two.antennas, two.chains, two.beams) == (2 * one.antennas, 2 * one.chains, one.beams)
    np.testing.assert_array_equal(two.network, [np.kron(np.eye(2), w) for w in one.network])
    np.testing.assert_array_equal(two.positions, np.tile(one.positions, (2, 1)))
    assert two != one == two.replace(polarizations=1)


def test_an_emulated_recording_gives_each_direction_and_its_power_on_each_port(plan):
    waves = np.exp(2j * np.pi * plan.positions[:, 1:2] * np.sin(np.radians([-20, 35])))
    amplitudes = np.repeat([[4, 1j], [2j, -3]], plan.antennas // 2, axis=0)
    digital = waves * amplitudes @ noise(2, 4000) + noise(plan.antennas, 4000, seed=2)
    found = hscm.estimate(plan, hscm.correlate(hscm.emulate(plan, digital, split=True)))
    assert found.angles == pytest.approx([-20, 35], abs=0.2)
    np.testing.assert_allclose(found.port_powers, [[16, 4], [1, 9]], rtol=0.1)
    assert found.rows()[0]["port1_db"] == pytest.approx(6, abs=0.4)
    assert found.noise == pytest.approx(1, rel=0.05)
    assert found.warnings == ()


def test_a_simulated_source_has_its_jones_vector_and_the_mean_power_that_was_asked():
    plan = hscm.Plan.custom([[0, 0, 0], [0, 0.5, 0]], polarizations=2)
    stated = hscm.simulate(plan, [0], 20, 20000, 1, jones=[3, 4j])
    wave = np.array([3, 3, 4j, 4j]) * (200 / 25) ** 0.5
    expected = np.outer(wave, wave.conj()) + np.eye(4)
    np.testing.assert_allclose(hscm.correlate(stated).matrices[0], expected, rtol=0.03)
    usual = hscm.correlate(hscm.simulate(plan, [0], 20, 20000, 1)).matrices[0]
    np.testing.assert_allclose(abs(usual), 100 + np.eye(4), rtol=0.03)


@pytest.mark.parametrize("jones", [None, [1, 0], [0.3, 2j]])
def test_a_lone_source_has_the_bound_of_one_port_at_twice_the_power(jones):
    one = hscm.Plan.panel((4, 6), (2, 3))
    bound = hscm.crb(one.replace(polarizations=2), [25], -10, elevations=5, jones=jones)
    expected = hscm.crb(one, [25], -10 + 10 * np.log10(2), elevations=5)
    np.testing.assert_allclose(bound, expected, rtol=0.01)  # the other port tells the noise


def test_the_bound_knows_that_orthogonal_polarisations_do_not_interfere():
    plan = hscm.Plan(16, 4, polarizations=2)
    crossed, alike = (hscm.crb(plan, [10, 11], jones=[[1, 1], [1, sign]]) for sign in (-1, 1))
    assert crossed[0, 0] == pytest.approx(hscm.crb(plan, [10])[0, 0], rel=0.05)
    assert alike[0, 0] > 10 * crossed[0, 0]


@pytest.mark.parametrize("method", ["music", "mvdr"])
def test_subspace_methods_take_the_mean_of_the_ports(plan, method):
    sweep = hscm.correlate(hscm.simulate(plan, **SCENE))
    covariance = hscm.reconstruct(plan, sweep)
    assert covariance.shape == (plan.antennas // 2,) * 2
    assert covariance.diagonal().real.mean() == pytest.approx(21, rel=0.1)
    found = hscm.estimate(plan, sweep, 2, method)
    assert found.angles == pytest.approx([-20, 35], abs=1.5)
    assert found.port_powers is None


def test_the_tracker_follows_a_source_that_turns_from_one_port_to_the_other(plan):
    tracker = hscm.Tracker(plan)
    for step, turn in enumerate(np.linspace(0, np.pi / 2, 8)):
        jones = [np.cos(turn), np.sin(turn)]
        samples = hscm.simulate(plan, [10 + 0.2 * step], 10, 200, step, jones=jones)
        found = tracker.update(hscm.correlate(samples))
    assert found.ids.tolist() == [0]
    assert found.angles == pytest.approx([11.4], abs=0.15)
    assert found.port_powers[0] == pytest.approx([0, 20], abs=2)


@pytest.mark.parametrize("one", SINGLE.values(), ids=SINGLE)
def test_calibration_finds_each_ports_own_gains(one):
    plan = hscm.calibration_plan(one.replace(polarizations=2))
    errors = phases(plan.antennas) ** 0.1
    samples = hscm.simulate(plan, [15], 30, gains=errors, jones=[1, 0.5j], seed=1)
    ratios = (hscm.calibrate(plan, hscm.correlate(samples), 15).gains / errors).reshape(2, -1)
    np.testing.assert_allclose(ratios / ratios[:, :1], 1, atol=0.03)
    deaf = hscm.simulate(plan, [15], 30, jones=[1, 0], seed=1)
    with pytest.raises(ValueError, match="on port 1, "):
        hscm.calibrate(plan, hscm.correlate(deaf), 15)


def test_a_data_beam_gives_what_it_states_through_the_true_channel(plan):
    angles, jones = np.array([-20, 7, 35]), np.array([[1, 1j], [1, -1], [0, 2**0.5]])
    scene = {"angles": angles, "snr_db": [0, 15, 0], "jones": jones, "seed": 1}
    found = hscm.estimate(plan, hscm.correlate(hscm.simulate(plan, **scene)))
    beams = hscm.steer(plan, found, [0, 2])
    fitted = beams.adapt(hscm.correlate(hscm.simulate(beams.plan, **scene)))
    waves = np.exp(2j * np.pi * plan.positions[:, 1:2] * np.sin(np.radians(angles)))
    channel = waves * np.repeat(jones.T, plan.antennas // 2, axis=0) * [1, 10**0.75, 1]

    def sinr_db(combiner):
        taps = combiner[:, plan.chain_order] @ beams.network.conj() * plan.gains  # conjugated
        heard = abs(taps @ channel) ** 2
        own = heard[[0, 1], [0, 2]]
        return 10 * np.log10(own / (heard.sum(1) - own + (abs(taps) ** 2).sum(1)))

    assert sinr_db(fitted.combiner) == pytest.approx(beams.sinr_db, abs=1)
    assert (beams.sinr_db > 10 * np.log10(plan.antennas) - 4).all()
    # From the paths alone, the user on the second port loses nothing, and the other has one port.
    assert (sinr_db(beams.combiner) > beams.sinr_db - [7, 1]).all()
    assert abs(
        np.diag(
            fitted.combiner[:, plan.chain_order]
            @ (beams.network.conj() * plan.gains @ channel[:, [0, 2]])
        )
    ) == pytest.approx(1, abs=0.15)


def test_plans_calibrations_and_recordings_keep_both_ports_in_version_3(plan, tmp_path):
    files.write_plan(tmp_path / "plan.json", plan)
    files.write_calibration(tmp_path / "gains.json", plan, hscm.Calibration(plan.gains, 0, 0))
    files.write_recording(tmp_path / "a.sigmf-meta", plan, hscm.simulate(plan, **SCENE))
    assert files.read_plan(tmp_path / "plan.json") == pickle.loads(pickle.dumps(plan)) == plan
    assert files.apply_calibration(tmp_path / "gains.json", plan.replace(gains=None)) == plan
    assert files.open_recording(tmp_path / "a.sigmf-meta").plan == plan
    for name in "plan.json", "gains.json":
        assert json.loads((tmp_path / name).read_text())["version"] == 3
    assert '"3.0.0"' in (tmp_path / "a.sigmf-meta").read_text()
    with pytest.raises(ValueError, match="polarizations = 2"):
        files.apply_calibration(tmp_path / "gains.json", SINGLE[plan.kind])


def test_plans_results_and_beams_are_drawn(plan):
    found = hscm.estimate(plan, hscm.correlate(hscm.simulate(plan, **SCENE)))
    assert "two ports" in plan.plot(Figure().add_subplot()).get_title()
    for thing in found, hscm.steer(plan, found, [0]):
        ax = thing.plot(Figure().add_subplot())
        marks = [line for line in ax.lines if line.get_marker() == "o"]
        assert any(np.isclose(line.get_xdata(), -20, atol=0.2).any() for line in marks)


def test_a_study_runs_the_methods_that_take_two_ports_and_names_the_others():
    methods = ["ml", "music/toeplitz", "music/digital"]
    case = Case(hscm.Plan(16, 4, polarizations=2), [-20, 7], snapshots=200, methods=methods)
    ml, music, digital = compare([case], trials=40)
    assert ml.rmse == pytest.approx(ml.bound, rel=0.3)
    assert (music.resolved, music.nse < 0.01) == (1, True)
    assert "one polarisation" in digital.note


def test_the_commands_simulate_estimate_and_steer(cli):
    cli("plan --antennas 4x4 --subarray 2x2 --polarizations 2 -o plan.json")
    cli("simulate --plan plan.json --angles 20 --snr-db 10 --jones 1 0.5j --seed 1 -o a.sigmf")
    heading, row = cli("estimate a.sigmf --steer beam.json").splitlines()
    assert heading.split()[-2:] == ["port0/dB", "port1/dB"]
    assert [*map(float, row.split()[-2:])] == pytest.approx([12, 6], abs=0.3)
    assert cli.json("estimate a.sigmf")["port_powers"] == [pytest.approx([16, 4], rel=0.1)]
    with open("beam.json") as file:
        assert len(json.load(file)["phases"]) == 32
    cli.fails("simulate --plan plan.json --angles 20 --jones 1 -o b.npy", "takes pairs")
    cli.fails("simulate --angles 20 --jones 1 0 -o b.npy", "--polarizations 2")


@pytest.mark.parametrize("array", ["--chains 2", "--antennas 8 --chains 2"])
def test_the_command_emulates_both_ports_of_a_digital_recording(cli, array):
    wave = np.kron([1, 2j], np.exp(1j * np.pi * np.arange(8) * np.sin(np.radians(25))))
    np.save("digital.npy", wave[:, None] * noise(2000) + noise(16, 2000, seed=2))
    cli(f"emulate digital.npy {array} --polarizations 2 --split -o a.sigmf")
    assert float(cli("estimate a.sigmf").splitlines()[1].split()[0]) == pytest.approx(25, abs=0.3)


def test_the_table_that_the_command_prints_reads_back(cli, plan):
    files.write_plan("plan.json", plan)
    assert "two ports" in cli("plan --plan plan.json")
    cli("plan --plan plan.json -o table.csv")
    flag = "--network" if plan.kind == "custom" else "--beam-phases"
    cli(f"plan --plan plan.json {flag} table.csv -o again.json")
    np.testing.assert_allclose(files.read_plan("again.json").network, plan.network, atol=1e-4)


@pytest.mark.parametrize(
    ("wrong", "remedy"),
    [
        ({"conjugate": True}, "conjugate=True"),
        ({"chain_order": [0, 2, 4, 6, 1, 3, 5, 7]}, "chain_order=[0, 2, 4, 6, 1, 3, 5, 7]"),
        ({"weights": np.roll(hscm.Plan(32, 4).weights, 3, -1)}, "np.roll(plan.weights, 3, -1)"),
    ],
)
def test_a_mistake_in_the_plan_is_named(wrong, remedy):
    plan = hscm.Plan(32, 4, polarizations=2)
    samples = hscm.simulate(plan.replace(**wrong), [-20, 35], 10, seed=1)
    assert remedy in hscm.estimate(plan, hscm.correlate(samples)).warnings[0]


def test_ports_that_are_listed_as_antennas_are_refused_with_the_plan_that_fits():
    places = hscm.Plan.panel((4, 4), (1, 1)).positions
    wave = np.exp(2j * np.pi * places[:, 1] * np.sin(np.radians(25)))

    def sweep(pair):
        samples = np.kron(wave, pair)[:, None] * noise(500) + 0.1 * noise(32, 500, seed=2)
        return hscm.correlate(samples[None])

    listed, crossed = hscm.Plan.custom(np.repeat(places, 2, axis=0)), [0.8, 0.6 * np.exp(2j)]
    with pytest.raises(ValueError, match=r"polarizations=2 and chain_order=\[0, 2, 4, "):
        hscm.estimate(listed, sweep(crossed))
    ported = hscm.Plan.custom(places, polarizations=2, chain_order=np.r_[0:32:2, 1:32:2])
    for plan, pair in (ported, crossed), (listed, [1, 1]):  # the second is a MIMO radar's
        found = hscm.estimate(plan, sweep(pair))
        assert found.angles == pytest.approx([25], abs=0.1)
        assert found.warnings == ()


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: hscm.Plan(8, 2, polarizations=3), "polarizations"),
        (lambda: hscm.Plan(4096, 2, polarizations=2), "both ports"),
        (lambda: hscm.Plan(8, 2, polarizations=2, gains=np.ones(8)), r"shape \(16\)"),
        (lambda: hscm.Plan.custom(np.eye(3), phases(2, 6), polarizations=2), "first half"),
        (lambda: hscm.simulate(hscm.Plan(8, 2, polarizations=2), [0], jones=[0, 0]), "all zero"),
        (lambda: hscm.crb(hscm.Plan(2, 2, polarizations=2), [0, 20]), "sources"),
    ],
)
def test_bad_input_is_refused_with_its_cause(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()
