"""What a release pickled opens whole, wherever its classes and functions have moved since."""

import pickle
import re

import numpy as np
import pytest

import hscm

# Today's code works these out, if the result had not been asked for them when it was pickled.
LAZY = {"warnings", "std", "elevation_std", "misfit", "work", "effects"}


@pytest.fixture
def opened(release, released):
    """For each object: its name, its attributes then, and itself unread and read."""
    found = []
    for name, then in released["pickles"].items():
        with (release.folder / "pickles" / f"{name}.pickle").open("rb") as file:
            found.append((name, then, pickle.load(file), pickle.load(file)))
    return found


def assert_same(name, today, then, fields):
    for field in fields:
        if np.asarray(then[field]).dtype.kind == "f":
            np.testing.assert_allclose(today[field], then[field], 1e-12, 1e-15, err_msg=name)
        else:
            assert today[field] == then[field], (name, field)


def settings(warnings):
    """The first setting that each warning advises, as in conjugate=True. Its words may change."""
    return {setting for text in warnings for setting in re.findall(r"\w+=True", text)[:1]}


def test_every_attribute_that_had_been_read_is_as_it_was(opened, surface):
    for name, then, _, read in opened:
        for value in (read, pickle.loads(pickle.dumps(read))):
            today = surface.contents(value)
            assert_same(name, today, then, then.keys() - {"warnings"})
            assert len(today.get("warnings", ())) == len(then.get("warnings", ())), name


def test_an_unread_result_still_works_out_its_errors_and_warnings(opened, surface):
    for name, then, unread, _ in opened:
        for value in (pickle.loads(pickle.dumps(unread)), unread):
            today = surface.contents(value)
            if not isinstance(value, hscm.Estimate):
                assert_same(name, today, then, then)
                continue
            assert_same(name, today, then, then.keys() - LAZY)
            assert today["std"] == pytest.approx(then["std"], rel=1), name
            assert bool(today["warnings"]) == bool(then["warnings"]), name
            assert settings(today["warnings"]) >= settings(then["warnings"]), name


def test_pickled_objects_serve_todays_calls(opened):
    values = {name: unread for name, _, unread, _ in opened}
    for name, value in values.items():
        if isinstance(value, hscm.Estimate):
            assert [row["angle_deg"] for row in value.rows()] == value.angles.tolist(), name
            assert f"{value.angles[0]:.3f}" in repr(value), name
            assert f"{value.angles[0]:.3f}" in value._repr_html_(), name
    for start in (None, values["ml"], values["music"]):
        found = hscm.estimate(hscm.Plan(16, 4), values["correlations"], start=start)
        np.testing.assert_allclose(found.angles, values["ml"].angles, atol=min(values["ml"].std))
    plan = values["plan"].replace(gains=values["calibration"].gains)
    np.testing.assert_allclose(plan.gains, values["plan"].gains)
