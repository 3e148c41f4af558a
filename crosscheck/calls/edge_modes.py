"""Open chains, whose edge modes lie far below the tolerance of every other check."""

import math
from fractions import Fraction
from typing import Any

import numpy as np

from crosscheck._arrays import Array
from crosscheck.calls.registry import EXACT, witness
from crosscheck.calls.systems import system_of
from crosscheck.comparison import Comparison, Inapplicable


@witness("mode_energies", EXACT)
def _(result: Array, ham: Any) -> Comparison:
    """∏ E_k = |det(h + Δ)| on a real open chain. It weighs each energy by its relative error."""
    system = system_of(ham)
    h, delta = (part.toarray() for part in system.sector()[:2])
    if np.triu(abs(h) + abs(delta), 2).any() or h.imag.any() or delta.imag.any():
        raise Inapplicable
    h, delta = h.real, delta.real
    # Only the bidiagonal solvers promise every digit of a tiny energy.
    if (h + delta).diagonal(1).any() and (h + delta).diagonal(-1).any() and h.diagonal().any():
        raise Inapplicable
    determinant, bound = _determinant(h, delta)
    if not determinant or _log(determinant) - np.log(system.scale) * ham.n_modes < -600:
        raise Inapplicable
    # Where the determinant is a sum of terms of one sign, rounding cannot move it.
    if _log(bound) - _log(determinant) > math.log(1e3):
        raise Inapplicable
    meaning = "the logarithm of the product of the energies"
    return Comparison(np.log(result).sum(), _log(determinant), 1e-9, meaning)


def _determinant(h: np.ndarray, delta: np.ndarray) -> tuple[Fraction, Fraction]:
    """|det(h + Δ)| without rounding, and the sum of the sizes of its terms."""
    values, bounds = [Fraction(0), Fraction(1)], [Fraction(0), Fraction(1)]
    for j in range(len(h)):
        onsite = Fraction(h[j, j])
        bond = Fraction(h[j - 1, j]) ** 2 - Fraction(delta[j - 1, j]) ** 2
        values = [values[1], onsite * values[1] - bond * values[0]]
        bounds = [bounds[1], abs(onsite) * bounds[1] + abs(bond) * bounds[0]]
    return abs(values[1]), bounds[1]


def _log(number: Fraction) -> float:
    return math.log(number.numerator) - math.log(number.denominator)
