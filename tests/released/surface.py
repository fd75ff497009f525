"""Describes the public surface of the hscm that is imported, as plain data."""

import argparse
import contextlib
import importlib
import inspect
from unittest import mock

import numpy as np

PACKAGES = ("hscm", "hscm.files", "hscm.hil", "hscm.study")
# The library hands these out, and a user does not construct them.
RETURNED = ("Estimate", "Recording", "Target")
_MOST_VALUES = 64  # of an array, to keep the record short


def arguments(function):
    """Each argument as Python prints it, without annotations, by how it may be passed."""
    found = {"positional": [], "keyword": []}
    for argument in inspect.signature(function).parameters.values():
        by_place = argument.kind <= argument.VAR_POSITIONAL
        text = str(argument.replace(annotation=argument.empty))
        found["positional" if by_place else "keyword"].append(text)
    return found


def public_names(module):
    if module.__name__ in PACKAGES:
        return module.__all__
    return [
        name
        for name, value in vars(module).items()
        if not name.startswith("_") and getattr(value, "__module__", "") == module.__name__
    ]


def look_up(path):
    """The object at "module:name.member"."""
    module, _, names = path.partition(":")
    value = importlib.import_module(module)
    for name in filter(None, names.split(".")):
        value = getattr(value, name)
    return value


def calls(module):
    """The arguments of a module's public functions, classes and methods."""
    found = {}
    for name in public_names(module):
        value, path = getattr(module, name), f"{module.__name__}:{name}"
        error = inspect.isclass(value) and issubclass(value, Exception)
        if callable(value) and name not in RETURNED and not error:
            found[path] = arguments(value)
        if inspect.isclass(value):
            for member, method in vars(value).items():
                if inspect.isfunction(method) and not member.startswith("_"):
                    found[f"{path}.{member}"] = arguments(method)
    return found


def attributes(recording):
    """The public attributes of one object of each kind that the library returns."""
    import hscm
    from hscm import files, hil, study

    opened = files.open_recording(recording)
    plan, sweep = opened.plan, opened.average()
    bench = hscm.calibration_plan(plan)
    known = hscm.correlate(hscm.simulate(bench, [0], 20, seed=1), settle=bench.settle)
    objects = [opened, plan, sweep, hscm.estimate(plan, sweep), hscm.Accumulator(plan)]
    objects += [hscm.calibrate(bench, known, 0), hil.Outcome("passed")]
    named = {type(value).__name__: dir(value) for value in objects}
    named["Row"] = [*dir(study.Row), *study.Row.__annotations__]
    unpromised = [*dir(tuple), "model"]  # a plan's model is for hscm's own modules
    return {
        kind: sorted({name for name in names if name[0] != "_" and name not in unpromised})
        for kind, names in named.items()
    }


def contents(value):
    """The public attributes that hold numbers or text. A complex number becomes two."""
    found = {}
    for name in dir(value):
        item = None if name[0] == "_" or name == "model" else getattr(value, name)
        if item is not None and not callable(item) and not isinstance(item, dict):
            array = np.asarray(item)
            parts = np.stack([array.real, array.imag], -1) if array.dtype.kind == "c" else array
            found[name] = parts.ravel()[:_MOST_VALUES].tolist()
    return found


def _parser():
    from hscm.cli import main

    stop = mock.patch.object(
        argparse.ArgumentParser, "parse_args", autospec=True, side_effect=SystemExit
    )
    with stop as parse, contextlib.suppress(SystemExit):
        main([])
    return parse.call_args.args[0]


def flags(parser=None, command="hscm"):
    """Each flag, and each positional argument by its place, as "hscm COMMAND FLAG"."""
    found, place = {}, 0
    for action in (parser or _parser())._actions:
        if isinstance(action.choices, dict) and action.nargs == argparse.PARSER:
            for name, inner in action.choices.items():
                found |= flags(inner, f"{command} {name}")
            continue
        place += not action.option_strings
        for flag in action.option_strings or [f"#{place}"]:
            found[f"{command} {flag}"] = {
                "values": action.nargs,
                "required": action.required,
                "choices": action.choices and list(action.choices),
            }
    return found
