"""Write down what a release promises: its names, parameters, defaults, fields and flags.

Run it once for each release, after setting the version, and commit the file:

    python tests/releases/record.py > tests/releases/VERSION.json

It describes the packages that Python imports, so PYTHONPATH=folder records an unpacked older
release. Never write the record of a published release again: users have programs that rely on it.
"""

import argparse
import builtins
import dis
import inspect
import json
import pkgutil
from importlib import import_module
from unittest import mock

PACKAGES = ["fgs", "symbolic", "crosscheck"]
SUBMODULES = {
    "fgs": ["models", "mps", "circuits", "topology", "plot"],
    "crosscheck": ["assertions", "strategies", "fock", "precise"],
}
COMMANDS = {"fgs-verify": "crosscheck.cli", "fgs-derive": "symbolic.cli"}
OPERATORS = {
    f"__{name}__"
    for name in """add radd sub rsub mul rmul truediv matmul pow neg bool len iter next getitem
    call enter exit array""".split()  # noqa: SIM905
}


def interface():
    """One entry for each public name, member of a class and flag."""
    entries, modules = {}, list(public_modules())
    public = {name for module in modules for name in module.__all__} | set(dir(builtins))
    for module in modules:
        for name in module.__all__:
            value, path = getattr(module, name), f"{module.__name__}.{name}"
            if inspect.isclass(value):
                entries |= describe_class(path, value, public)
            elif not inspect.ismodule(value):
                entries[path] = describe(value)
    for command, module in COMMANDS.items():
        entries |= describe_flags(command, parser_of(import_module(module).main))
    return entries | describe_models()


def public_modules():
    for name in PACKAGES:
        yield (package := import_module(name))
        # An older release lacks the newer modules, which an editable install would still supply.
        for module in pkgutil.iter_modules(package.__path__):
            if module.name in SUBMODULES.get(name, []):
                yield import_module(f"{name}.{module.name}")


def describe(value):
    """The parameters of a function as [name, kind] or [name, kind, default]; else nothing."""
    if not callable(value):
        return {}
    parameters = [
        [p.name, p.kind.name.lower(), *([] if p.default is p.empty else [repr(p.default)])]
        for p in inspect.signature(value).parameters.values()
        if p.name != "self"
    ]
    return {"parameters": parameters}


def describe_class(path, kind, public):
    ours = [base for base in kind.__mro__ if base.__module__.partition(".")[0] in PACKAGES]
    bases = [base.__name__ for base in kind.__mro__[1:-1] if base.__name__ in public]
    entries = {path: {"bases": bases}}
    if any({"__init__", "__new__"} & vars(base).keys() for base in ours):
        constructor = describe(kind)
        # A result that needs private parts is made by a function, and only its fields are public.
        if not any(name[0] == "_" and len(rest) == 1 for name, *rest in constructor["parameters"]):
            entries[path] |= constructor
    if hasattr(kind, "_fields"):
        entries[path]["unpacks to"] = list(kind._fields)
    for name in sorted({name for base in ours for name in members(base)}):
        if name in OPERATORS:
            entries[f"{path}.{name}"] = {}
        elif not name.startswith("_"):
            member = getattr(kind, name, None)
            entries[f"{path}.{name}"] = describe(member) if inspect.isroutine(member) else {}
    return entries


def members(kind):
    """Methods, properties, fields, and the attributes that the constructor sets."""
    constructor = vars(kind).get("__init__")
    steps = dis.get_instructions(constructor) if inspect.isfunction(constructor) else []
    attributes = [step.argval for step in steps if step.opname == "STORE_ATTR"]
    return [*vars(kind), *inspect.get_annotations(kind), *attributes]


class ParserFound(BaseException):
    """Leaves a command at the moment when it would read its arguments."""


def parser_of(main):
    def stop(parser, *_):
        raise ParserFound(parser)

    with mock.patch.object(argparse.ArgumentParser, "parse_known_args", stop):
        try:
            main([])
        except ParserFound as found:
            return found.args[0]
    raise RuntimeError(f"{main.__module__} did not parse its arguments")


def describe_flags(command, parser):
    return {
        f"{command} {flag}": {
            "values": repr(action.nargs),
            "default": repr(action.default),
            "required": action.required,
            "choices": choices(action),
        }
        for action in parser._actions
        for flag in action.option_strings or [action.metavar]
    }


def choices(action):
    """The words that a flag takes: argparse's own list, or those of its help, each tried."""
    if action.choices or not (action.metavar or "").startswith("{"):
        return list(action.choices or [])
    return [word for word in action.metavar.strip("{}").split(",") if action.type(word) == word]


def describe_models():
    """The defaults of `fgs-verify --model`, which are filled in after the flags are read."""
    catalogue = import_module("crosscheck.cli.options").catalogue
    return {
        f"fgs-verify --model {name} --{key}": {"default": repr(default)}
        for name in catalogue.MODELS
        for key, default in catalogue.complete(name, {}).items()
    }


if __name__ == "__main__":
    lines = [f"{json.dumps(name)}: {json.dumps(entry)}" for name, entry in interface().items()]
    print("{\n" + ",\n".join(sorted(lines)) + "\n}")
