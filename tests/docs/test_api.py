"""docs/api.md lists exactly the public names, and their docstrings describe every argument."""

import inspect
import re
from functools import cached_property
from importlib import import_module
from pathlib import Path

import pytest

PAGE = (Path(__file__).parents[2] / "docs" / "api.md").read_text(encoding="utf-8")
SECTIONS = dict(re.findall(r"^## `([\w.]+)`\n(.*?)(?=^## |\Z)", PAGE, re.MULTILINE | re.DOTALL))
MODULES = """
    fgs fgs.models fgs.mps fgs.circuits fgs.topology fgs.plot symbolic
    crosscheck crosscheck.assertions crosscheck.strategies crosscheck.fock crosscheck.precise
""".split()  # noqa: SIM905
NAMES = re.compile(r"(?<=\n\n)`\w+`(?:,\s`\w+`)*(?=\n\n|\n\Z)")
each_module = pytest.mark.parametrize("module", [*map(import_module, MODULES)], ids=MODULES)


def public_names(module):
    return [name for name in module.__all__ if f"{module.__name__}.{name}" not in MODULES]


def callables(module):
    """Every public function, class and method, with its name."""
    for name in public_names(module):
        value = getattr(module, name)
        if callable(value):
            yield name, value
        if inspect.isclass(value):
            ours = [base for base in value.__mro__ if base.__module__.split(".")[0] in MODULES]
            for member in sorted({member for base in ours for member in vars(base)}):
                if not member.startswith("_") and callable(getattr(value, member)):
                    yield f"{name}.{member}", getattr(value, member)


def arguments(value):
    # An exception or a list that adds no constructor has that of the builtin.
    extends_builtin = inspect.isclass(value) and issubclass(value, Exception | list)
    if extends_builtin and not inspect.isfunction(value.__init__):
        return set()
    names = inspect.signature(value).parameters
    return {name for name in names if name != "self" and not name.startswith("_")}


def described(value, section):
    text = inspect.getdoc(value) or ""
    body = "".join(re.findall(rf"^{section}:\n((?: .*\n?)+)", text, re.MULTILINE))
    entries = re.findall(r"^    ([\w*, ]+):\s+\S", body, re.MULTILINE)
    return {name for entry in entries if entry[0] != " " for name in re.findall(r"\w+", entry)}


def described_fields(value):
    """The fields of a class that have a docstring of their own, below them."""
    source = inspect.getsource(value) if inspect.isclass(value) else ""
    return set(re.findall(r'^    (\w+): .+\n    """\S', source, re.MULTILINE))


def faults(value):
    """The arguments without a description, and the descriptions without an argument."""
    listed = described(value, "Args")
    missing = arguments(value) - listed - described(value, "Attributes")
    if missing:
        missing -= described_fields(value)
    return sorted(missing | (listed - arguments(value)))


def test_each_public_module_has_a_section():
    assert list(SECTIONS) == MODULES


@each_module
def test_each_public_name_is_listed_once(module):
    listed = re.findall(r"\w+", " ".join(NAMES.findall("\n" + SECTIONS[module.__name__])))
    assert sorted(listed) == sorted(public_names(module))


@each_module
def test_everything_public_has_a_docstring(module):
    assert [name for name, value in callables(module) if not inspect.getdoc(value)] == []


@each_module
def test_every_property_is_described(module):
    for name, kind in callables(module):
        members = vars(kind).items() if inspect.isclass(kind) else ()
        bare = {
            member
            for member, value in members
            if isinstance(value, property | cached_property) and not value.__doc__
        }
        assert {m for m in bare if not m.startswith("_")} <= described(kind, "Attributes"), name


@each_module
def test_every_argument_is_described(module):
    assert {name: faults(value) for name, value in callables(module) if faults(value)} == {}


@each_module
def test_every_function_says_what_it_returns_and_has_an_example(module):
    lacking = []
    for name, value in callables(module):
        if inspect.isfunction(value) and "." not in name:
            returns_nothing = inspect.signature(value).return_annotation in (None, "None")
            if not (returns_nothing or "Returns:" in value.__doc__) or ">>>" not in value.__doc__:
                lacking.append(name)
    assert lacking == []


@each_module
def test_help_shows_no_internals_of_numpy(module):
    functions = ((name, value) for name, value in callables(module) if arguments(value))
    assert [name for name, value in functions if "_typing" in str(inspect.signature(value))] == []


def test_missing_empty_and_stale_descriptions_are_noticed():
    def function(state, a, b, sites, order, *, _private=None, **style):
        """Mention `sites` in passing.

        Args:
            state: A state, whose description runs on:
                sites: not an entry.
            a, b: Two regions.
            renamed: No longer an argument.
            **style: Passed on.
            order:
        """

    assert faults(function) == ["order", "renamed", "sites"]
