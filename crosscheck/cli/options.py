"""The options of `fgs-verify`, and its help."""

import argparse
import cmath
import re
from collections.abc import Sequence
from typing import Any

from crosscheck.cli import catalogue
from crosscheck.readers.hamiltonians import MATRIX_KINDS


def build_parser() -> argparse.ArgumentParser:
    defaults = (catalogue.describe(name, catalogue.complete(name, {})) for name in catalogue.MODELS)
    parser = argparse.ArgumentParser(
        prog="fgs-verify",
        usage="%(prog)s [FILE [--as KIND] | --model NAME [parameters]]\n"
        "                  [--state FILE [--beta B]] [--json]",
        description="Solve a quadratic Hamiltonian with correlation matrices, solve it again by\n"
        "brute force and, for a uniform chain, by formula, and compare. With no argument,\n"
        "run a built-in suite.",
        epilog="models and their defaults:\n  " + "\n  ".join(defaults) + "\n\n"
        "exit status: 0 all agree, 1 a disagreement, 2 bad input",
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    source = parser.add_mutually_exclusive_group()
    source.add_argument(
        "file",
        nargs="?",
        metavar="FILE",
        help="terms such as '-1.0 [X0 X1] +' or '(0.5+0.2j) [0^ 1]', or a matrix as text, "
        ".npy, .npz or .mat; FILE:NAME picks one array; - is standard input",
    )
    source.add_argument("--model", choices=catalogue.MODELS, metavar="NAME", help="see below")
    parser.add_argument("--as", choices=MATRIX_KINDS, help="what the matrix in FILE is")
    parser.add_argument(
        "--state", metavar="FILE", help="name the convention in which this is the ground state"
    )
    parser.add_argument("--beta", type=float, metavar="B", help="with --state: the thermal state")
    parser.add_argument("--json", action="store_true", help="print one JSON object")

    group = parser.add_argument_group(
        "parameters", "A coupling X is a number, or a list such as 1,0.5,2 with one a site or bond."
    )
    group.add_argument("--sites", type=_size, metavar="N", help="with FILE too, to add empty sites")
    kinds: dict[str, dict[str, Any]] = {
        "boundary": {"choices": ("open", "periodic", "antiperiodic")},
        "seed": {"type": int, "metavar": "N"},
    }
    models = catalogue.MODELS.values()
    for key in dict.fromkeys(key for model in models for key in model.sizes if key != "sites"):
        group.add_argument(f"--{key}", type=_size, metavar="N")
    for key in dict.fromkeys(key for model in models for key in model.defaults):
        group.add_argument(f"--{key}", **kinds.get(key, {"type": _coupling, "metavar": "X"}))
    return parser


def attach_negative_values(arguments: Sequence[str]) -> list[str]:
    """Write `--mu -1e-3` as `--mu=-1e-3`, because argparse takes such a number for an option."""
    joined: list[str] = []
    for argument in arguments:
        if joined and re.fullmatch(r"--\w+", joined[-1]) and re.match(r"-[\d.]", argument):
            joined[-1] += f"={argument}"
        else:
            joined.append(argument)
    return joined


def _size(text: str) -> int:
    if not re.fullmatch(r"[0-9]{1,18}", text) or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a positive whole number")
    return int(text)


def _coupling(text: str) -> complex | list[complex]:
    try:
        numbers = [complex(part) for part in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number like 0.5 or 1+2j") from None
    if not all(map(cmath.isfinite, numbers)):
        raise argparse.ArgumentTypeError(f"{text!r} is not finite")
    values = [number if number.imag else number.real for number in numbers]
    return values if len(values) > 1 else values[0]
