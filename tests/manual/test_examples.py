"""Every public name is used in a docstring's example. pytest runs those as doctests."""

import doctest
import inspect
import re

import pytest

import hscm
import hscm.study

PUBLIC = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in (hscm, hscm.files, hscm.study)
    for name in module.__all__
    if not inspect.ismodule(getattr(module, name))
}


def methods(thing):
    members = vars(thing) if inspect.isclass(thing) else {}
    public = {name: getattr(thing, name) for name in members if name[0] != "_"}
    return [name for name, m in public.items() if inspect.isfunction(m) or inspect.ismethod(m)]


def code_of(thing):
    """The examples of its docstring and of its methods', or of the one that it refers to."""
    text = "\n\n".join(
        inspect.getdoc(part) or "" for part in (thing, *(getattr(thing, m) for m in methods(thing)))
    )
    for other in re.findall(r"`(\w+)` has an example", text):
        text += "\n\n" + inspect.getdoc(PUBLIC[f"hscm.files.{other}"])
    return "".join(example.source for example in doctest.DocTestParser().get_examples(text))


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_name_and_each_of_its_methods_has_an_example(name):
    thing = PUBLIC[name]
    code = code_of(thing)
    returned = {"Estimate": "estimate", "Recording": "open_recording", "Row": "compare"}
    assert f"{returned.get(thing.__name__, thing.__name__)}(" in code
    assert [method for method in methods(thing) if f".{method}(" not in code] == []
