"""`fgs-derive`: diagonalise a translation-invariant lattice and show every step."""

import argparse
import io
import re
import sys
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import sympy

from symbolic.cli.console import BAD_INPUT, complain, emit
from symbolic.cli.models import MODELS
from symbolic.derivation import Derivation, derive
from symbolic.export.document import default_title, latex_document
from symbolic.export.numpy_code import numpy_source
from symbolic.narration.further_results import quench_step
from symbolic.results.dynamics import quench
from symbolic.text.couplings import parse_couplings
from symbolic.text.formulas import parse_formula

DONE = 0


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status."""
    parser = _parser()
    options = parser.parse_args(_without_leading_minus(sys.argv[1:] if argv is None else argv))
    has_couplings = options.hopping is not None or options.pairing is not None
    if options.model and has_couplings:
        parser.error("give a model or couplings, not both")
    name = options.model or ""
    if not has_couplings and name not in MODELS and re.fullmatch(r"[A-Za-z-]*", name):
        unknown = f"there is no model {name!r}: " * bool(name)
        parser.error(
            f"{unknown}give a model ({', '.join(MODELS)}), a Hamiltonian, "
            "or --hopping and --pairing"
        )

    try:
        if named := MODELS.get(options.model):
            title, derivation = named.title, derive(named.hamiltonian)
        elif options.model:
            derivation = derive(options.model)
            title = default_title(derivation)
        else:
            derivation = derive(
                _couplings("--hopping", options.hopping), _couplings("--pairing", options.pairing)
            )
            title = default_title(derivation)
        if options.before:
            derivation = _with_quench(derivation, options.before)
        output = _render(derivation, title, options.format)
    except ValueError as error:
        complain(f"{parser.prog}: error: {error}")
        return BAD_INPUT
    _emit(output)
    return DONE


def _couplings(option: str, texts: list[str] | None) -> dict[Any, sympy.Basic]:
    try:
        return parse_couplings(", ".join(texts)) if texts else {}
    except ValueError as error:
        raise ValueError(f"{option}: {error}") from None


def _with_quench(after: Derivation, text: str) -> Derivation:
    """With one more step, for the quench from the values in "h = h_0, J = 1"."""
    values = {}
    for change in text.split(","):
        name, sign, value = change.partition("=")
        if not sign or (symbol := parse_formula(name, after.parameters)) not in after.parameters:
            names = ", ".join(map(str, after.parameters))
            raise ValueError(
                f"--before: expected parameter = value, not {change!r}; the parameters are {names}"
            )
        values[symbol] = parse_formula(value, after.parameters)
    changes = ", ".join(f"{name} = {value}" for name, value in values.items())
    return replace(after, _epilogue=(quench_step(quench(after._with(values), after), changes),))


def _render(derivation: Derivation, title: str, style: str | None) -> str:
    if style == "latex":
        return latex_document(derivation, title=title)
    if style == "numpy":
        return numpy_source(derivation)
    return f"{title}\n\n{derivation}"


def _emit(text: str) -> None:
    # Windows pipes use a code page that lacks the letters of the formulas.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")
    emit(text.rstrip("\n"))


def _parser() -> argparse.ArgumentParser:
    models = "".join(f"  {name:9} {model.title}\n" for name, model in MODELS.items())
    parser = argparse.ArgumentParser(
        prog="fgs-derive",
        usage="%(prog)s (MODEL | --hopping TEXT [--pairing TEXT]) [options]",
        description="Derive the bands, energies and gap closings of a Hamiltonian, which\n"
        "is plain text, Unicode or LaTeX:\n\n  fgs-derive '-J sum_j X_j X_{j+1} - h sum_j Z_j'",
        epilog=f"models:\n{models}\n"
        "H = sum_j [h_0 n_j + sum_r>0 (h_r a+_j a_{j+r} + Delta_r a+_j a+_{j+r} + h.c.)] can be\n"
        "given by its couplings too. "
        "TEXT is a list of 'offset: value'. A value is\n"
        "arithmetic (+ - * / ^) on numbers, real "
        "parameters, i, pi and functions such as sqrt;\n"
        "or a matrix [[a, b], [c, d]] for a cell of several sites. In two or three dimensions\n"
        "an offset is a tuple, as in '(1, 0): -t, (0, 1): -t'.\n\n"
        "example: fgs-derive --hopping '0: -mu, 1: -t*exp(i*phi)' --pairing '1: delta'\n\n"
        "exit status: 0 done, 2 bad input, 3 out of disk space or memory",
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("model", nargs="?", metavar="MODEL", help="a Hamiltonian, or a name below")
    parser.add_argument("--hopping", action="append", metavar="TEXT", help="h_r: '0: -mu, 1: -t'")
    parser.add_argument("--pairing", action="append", metavar="TEXT", help="Delta_r: '1: delta'")
    parser.add_argument("--before", metavar="TEXT", help="add the quench from, say, 'h = h_0'")
    output = parser.add_mutually_exclusive_group()
    for style, what in {"latex": "a LaTeX document", "numpy": "NumPy functions of k"}.items():
        output.add_argument(
            f"--{style}", dest="format", action="store_const", const=style, help=f"print {what}"
        )
    return parser


def _without_leading_minus(arguments: Sequence[str]) -> list[str]:
    """argparse would take the offset in `--hopping -1:t`, or `-h sum_j Z_j`, for an option."""
    found: list[str] = []
    for argument in arguments:
        if found and found[-1] in ("--hopping", "--pairing") and re.match(r"-[^-]", argument):
            found[-1] += f"={argument}"
        else:
            found.append(
                argument.replace("-", "−", 1) if re.match(r"-[^-].", argument) else argument
            )
    return found
