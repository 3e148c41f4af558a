"""The options of `fgs-verify`, and its help."""

import argparse
import cmath
import os
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, fields
from functools import partial
from typing import Any

from crosscheck import catalogue
from crosscheck.cli import typed
from crosscheck.readers.any_format import MATRIX_KINDS
from crosscheck.readers.source import STORAGE_ORDERS

PROGRAM = "fgs-verify"

_BOUNDARIES = ("open", "periodic", "antiperiodic")
_FOR_FILES = ("sites", "cells", "boundary", "first_site")


@dataclass(frozen=True, kw_only=True)
class Options:
    """A command line that makes sense. `given` has the parameters of the model, or of the file."""

    file: str | None
    kind: str | None
    stored_by: str | None
    model: str | None
    script: str | None
    script_arguments: list[str]
    state: str | None
    matrix: str | None
    beta: float | None
    precise: bool
    all_rows: bool
    as_json: bool
    given: dict[str, Any]

    @property
    def is_claims(self) -> bool:
        return (self.file or "").lower().endswith(".toml")


def parse_options(arguments: Sequence[str]) -> Options:
    """Read the command line, or exit with status 2 and the cause."""
    parser = _build_parser()
    ours, theirs = _split_after_script(list(arguments))
    values = vars(parser.parse_args(_attach_negative_values(ours)))
    named = {f.name: values.pop(f.name) for f in fields(Options) if f.name in values}
    given = {key: value for key, value in values.items() if value is not None}
    file = named["file"] or ""
    if named["model"] is None and typed.is_typed(file) and not os.path.exists(file):
        named["model"], named["file"] = file, None
    if named["model"] is not None and named["matrix"] is None:
        named["matrix"], named["file"] = named["file"], None
    options = Options(**named, script_arguments=theirs, given=given)
    for objection in _objections(options):
        parser.error(objection)
    return options


def _objections(options: Options) -> Iterator[str]:
    file, state = options.file, options.state
    has_hamiltonian = file is not None or options.model is not None
    if file is not None and file.lower().endswith(".py"):
        yield f"FILE is never executed. To run a script and check it: {PROGRAM} --run {file}"
    if file is not None and (options.model or options.script):
        yield f"FILE is not allowed with --{'model and --matrix' if options.model else 'run'}"
    extras = options.kind or options.stored_by or state or options.precise
    if options.is_claims and (extras or options.matrix or options.given):
        yield "a file of claims takes only --all and --json"
    if options.matrix is not None and not has_hamiltonian:
        yield "--matrix needs a Hamiltonian: a FILE or --model"
    if options.matrix is not None and (state or options.precise or options.all_rows):
        yield "a Hamiltonian's matrix is checked without --state, --precise and --all"
    if options.kind and file is None:
        yield "--as needs a FILE, and no --model"
    if options.stored_by and file is None and state is None and options.matrix is None:
        yield "--stored-by needs a FILE"
    if state is None and options.beta is not None:
        yield "--beta needs --state"
    if state is not None and not has_hamiltonian:
        yield "--state needs a Hamiltonian: a FILE or --model"
    if state == file == "-":
        yield "only one of FILE and --state can be standard input"
    if options.precise and not has_hamiltonian:
        yield "--precise needs a Hamiltonian: a FILE or --model"
    if state is not None and (options.precise or options.all_rows):
        yield f"--{'precise' if options.precise else 'all'} has no meaning with --state"
    if options.model is None:
        for key in options.given:
            if file is None or key not in _FOR_FILES:
                yield (
                    f"--{key} needs --model" if key != "first_site" else "--first-site needs a FILE"
                )
    elif "first_site" in options.given:
        yield "--first-site needs a FILE of terms"
    elif options.model not in catalogue.MODELS:
        if re.fullmatch(r"[\w-]*", options.model):
            yield f"invalid choice: {options.model!r} (choose from {', '.join(catalogue.MODELS)})"
        for key in options.given.keys() - typed.OPTIONS:
            yield f"a typed model has no --{key}: give its parameters as in --set J=1,h=0.5"
        return
    has_axes = options.model is not None and len(catalogue.MODELS[options.model].cells) > 1
    for key, value in options.given.items():
        if isinstance(value, tuple) and file is None and not has_axes:
            yield f"--{key} takes one value with --model {options.model}"


def _split_after_script(arguments: list[str]) -> tuple[list[str], list[str]]:
    """What follows `--run SCRIPT` is the script's, whatever it looks like."""
    for index, argument in enumerate(arguments):
        if argument == "--":
            break
        if argument.partition("=")[0] == "--run":
            end = index + (1 if "=" in argument else 2)
            return arguments[:end], arguments[end:]
    return arguments, []


def _build_parser() -> argparse.ArgumentParser:
    defaults = (catalogue.describe(name, catalogue.complete(name, {})) for name in catalogue.MODELS)
    parser = argparse.ArgumentParser(
        prog=PROGRAM,
        usage="%(prog)s [FILE [--as KIND | --cells N,N,N] | --model NAME [parameters]]\n"
        "                  [--precise | --state FILE [--beta B] | --matrix FILE] [--all] [--json]\n"
        "       %(prog)s [--all] [--json] --run SCRIPT [its arguments]",
        description="Solve a quadratic Hamiltonian with correlation matrices, solve it again by\n"
        "independent methods, and compare. With no argument, run a built-in suite.\n"
        "With --run, check the calls of fgs in a script of yours.",
        epilog="models and their defaults:\n  " + "\n  ".join(defaults) + "\n\n"
        "exit status: 0 all agree, 1 a disagreement or a failed script, 2 bad input,\n"
        "3 out of disk space or memory, 4 only a part was compared, or nothing",
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    source = parser.add_mutually_exclusive_group()
    parser.add_argument(
        "file",
        nargs="?",
        metavar="FILE",
        help="terms such as '-1.0 [X0 X1] +' or '(0.5+0.2j) [0^ 1]', a matrix as text, Matrix "
        "Market, .npy, .npz, .mat or HDF5, or Wannier90's _hr.dat or _tb.dat; "
        "FILE:NAME picks one array; - is standard input. "
        "A .toml file holds claims, which are formulas to check. Beside --model, FILE is --matrix",
    )
    source.add_argument(
        "--model",
        metavar="NAME",
        help="see below; or a Hamiltonian as on paper, such as '-J sum_j X_j X_{j+1}'",
    )
    source.add_argument(
        "--run",
        dest="script",
        metavar="SCRIPT",
        help="execute a Python script and check its calls of fgs; what follows is the script's",
    )
    parser.add_argument(
        "--as", dest="kind", choices=MATRIX_KINDS, help="what the matrix in FILE is"
    )
    parser.add_argument(
        "--stored-by",
        choices=STORAGE_ORDERS,
        help="for HDF5: rows if Python or C wrote it, columns if Julia, Fortran or MATLAB did",
    )
    parser.add_argument(
        "--state", metavar="FILE", help="name the convention in which this is the ground state"
    )
    parser.add_argument(
        "--matrix", metavar="FILE", help="name the convention in which this is the Hamiltonian"
    )
    parser.add_argument("--beta", type=float, metavar="B", help="with --state: the thermal state")
    parser.add_argument(
        "--precise", action="store_true", help="add a witness in arbitrary precision"
    )
    parser.add_argument(
        "--all", dest="all_rows", action="store_true", help="show a row for each skipped check too"
    )
    parser.add_argument("--json", dest="as_json", action="store_true", help="print one JSON object")

    group = parser.add_argument_group(
        "parameters", "A coupling X is a number, or a list such as 1,0.5,2 with one a site or bond."
    )
    group.add_argument("--sites", type=_size, metavar="N", help="with FILE too, to add empty sites")
    group.add_argument("--set", action="append", metavar="J=1,h=0.5", help="of a typed Hamiltonian")
    group.add_argument("--first-site", type=int, choices=(0, 1), help="of the terms in FILE")
    kinds: dict[str, dict[str, Any]] = {
        "boundary": {
            "type": partial(_for_each_axis, _boundary),
            "metavar": "{" + ",".join(_BOUNDARIES) + "}",
            "help": "with an _hr.dat FILE too (periodic by default), or a list with one an axis",
        },
        "cells": {
            "type": partial(_for_each_axis, _size),
            "help": "with an _hr.dat FILE too, or a list such as 4,4 with one an axis",
        },
        "seed": {"type": int, "metavar": "N"},
    }
    models = catalogue.MODELS.values()
    for key in dict.fromkeys(key for model in models for key in model.sizes if key != "sites"):
        group.add_argument(f"--{key}", metavar="N", **kinds.get(key, {"type": _size}))
    for key in dict.fromkeys(key for model in models for key in model.defaults):
        group.add_argument(f"--{key}", **kinds.get(key, {"type": _coupling, "metavar": "X"}))
    return parser


def _attach_negative_values(arguments: Sequence[str]) -> list[str]:
    """Write `--mu -1e-3` as `--mu=-1e-3`, because argparse takes such a number for an option."""
    joined: list[str] = []
    for argument in arguments:
        if joined and re.fullmatch(r"--\w+", joined[-1]) and re.match(r"-[\d.]", argument):
            joined[-1] += f"={argument}"
        elif re.match("-[^-]", argument) and typed.is_typed(argument):
            joined.append("−" + argument[1:])  # or "-h sum_j Z_j" would ask for help
        else:
            joined.append(argument)
    return joined


def _size(text: str) -> int:
    if not re.fullmatch(r"[0-9]{1,18}", text) or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a positive whole number")
    return int(text)


def _boundary(text: str) -> str:
    if text not in _BOUNDARIES:
        choices = ", ".join(_BOUNDARIES)
        raise argparse.ArgumentTypeError(f"invalid choice: {text!r} (choose from {choices})")
    return text


def _for_each_axis(read: Callable[[str], object], text: str) -> object:
    values = tuple(read(part.strip()) for part in text.split(","))
    return values if len(values) > 1 else values[0]


def _coupling(text: str) -> complex | list[complex]:
    try:
        numbers = [complex(part) for part in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number like 0.5 or 1+2j") from None
    if not all(map(cmath.isfinite, numbers)):
        raise argparse.ArgumentTypeError(f"{text!r} is not finite")
    values = [number if number.imag else number.real for number in numbers]
    return values if len(values) > 1 else values[0]
