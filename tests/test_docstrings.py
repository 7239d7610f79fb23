"""docs/python.md lists what is public, and the docstrings that it shows are complete."""

import builtins
import inspect
import re
from functools import cached_property
from importlib import import_module
from pathlib import Path
from pkgutil import resolve_name

import pytest

import constellation_opt as co
from tests.released_api import PUBLIC_MODULES, parameters

PAGE = (Path(__file__).resolve().parents[1] / "docs" / "python.md").read_text(encoding="utf-8")
SHOWN = [resolve_name(path) for path in re.findall(r"^::: (\S+)$", PAGE, re.MULTILINE)]
MODULES = [import_module(f"constellation_opt{suffix}") for suffix in PUBLIC_MODULES]
# Instances of the classes whose attributes are set by `__init__`, and not declared.
INSTANCES = {co.Problem: co.example, co.InputError: lambda: co.InputError("a"), co.Rules: co.Rules}


def exported(module):
    return [getattr(module, name) for name in module.__all__ if not name.startswith("_")]


OBJECTS = [each for it in SHOWN for each in (exported(it) if inspect.ismodule(it) else [it])]
CLASSES = [each for each in OBJECTS if inspect.isclass(each)]


def members(owner, *kinds):
    found = {name: it for name, it in vars(owner).items() if not name.startswith("_")}
    # What overrides a method of Pyomo's is Pyomo's to document.
    inherited = {name for base in owner.__bases__ for name in dir(base)}
    return {
        name: it for name, it in found.items() if isinstance(it, kinds) and name not in inherited
    }


FUNCTIONS = [each for each in OBJECTS if inspect.isfunction(each)] + [
    getattr(owner, name)
    for owner in CLASSES
    for name in members(owner, type(exported), classmethod, staticmethod)
]


def section(documented, title):
    text = inspect.cleandoc(documented.__doc__ or "")
    found = re.search(rf"^{title}:\n((?: +.*\n?)+)", text, re.MULTILINE)
    return found[1] if found else ""


def entries(documented, title):
    return re.findall(r"^    \**(\w+): \S", section(documented, title), re.MULTILINE)


def call_faults(documented, function):
    """`documented` has the docstring of `function`: it is the same, or the class of `__init__`."""
    wanted = [name for name, _, _ in parameters(function) if name != "self"]
    raised = entries(documented, "Raises")
    returns = inspect.signature(function).return_annotation not in (None, "None")
    sound = {
        "summary": (documented.__doc__ or "").partition("\n")[0].endswith("."),
        "Args": entries(documented, "Args") == wanted,
        "Returns": bool(section(documented, "Returns")) == returns,
        "Raises": all(hasattr(co, name) or hasattr(builtins, name) for name in raised)
        and (raised or not re.search(r"^ {4,12}raise ", inspect.getsource(function), re.MULTILINE)),
    }
    return [part for part, is_sound in sound.items() if not is_sound]


@pytest.mark.parametrize("module", MODULES, ids=lambda module: module.__name__)
def test_the_page_lists_and_shows_just_what_is_exported(module):
    row = re.search(rf"^\| `{re.escape(module.__name__)}` \|(.*)", PAGE, re.MULTILINE)[1]
    assert sorted(re.findall(r"`(\w+)`", row)) == sorted(module.__all__)
    assert [each for each in exported(module) if each not in OBJECTS] == []


@pytest.mark.parametrize("function", FUNCTIONS, ids=lambda function: function.__qualname__)
def test_a_function_documents_its_arguments_result_and_errors(function):
    assert call_faults(function, function) == []


@pytest.mark.parametrize("owner", CLASSES, ids=lambda owner: owner.__name__)
def test_a_class_documents_its_arguments_fields_and_properties(owner):
    assert owner.__doc__.partition("\n")[0].endswith(".")
    fields = set(inspect.get_annotations(owner))
    properties = members(owner, property, cached_property)
    if owner in INSTANCES:
        assert call_faults(owner, owner.__init__) == []
        fields |= vars(INSTANCES[owner]()).keys() - properties.keys()
    public = [name for name in fields if not name.startswith("_")]
    assert sorted(entries(owner, "Attributes")) == sorted(public)
    assert [name for name, it in properties.items() if not it.__doc__] == []


def test_an_incomplete_docstring_is_found():
    def halve(number: int) -> int:
        """Halve

        Args:
            count: It had this name once.
        """
        if number % 2:
            raise ValueError(number)
        return number // 2

    assert call_faults(halve, halve) == ["summary", "Args", "Returns", "Raises"]
