"""`fgs-derive`: diagonalise a translation-invariant lattice and show every step."""

import argparse
import io
import sys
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


def run(options: argparse.Namespace) -> int:
    """Print the derivation, and return the exit status."""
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
        complain(f"fgs-derive: error: {error}")
        return BAD_INPUT
    _emit(output)
    return 0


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
