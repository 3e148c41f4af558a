"""Open chains, whose edge modes lie far below the tolerance of every other check."""

import math
from fractions import Fraction

import numpy as np

import fgs
from crosscheck.verifying.case import Case
from crosscheck.verifying.checks.registry import Comparison, Skip, Witness, check

_MOST_MODES = 500
EXACT = Witness("exact rational determinant", lambda case: _MOST_MODES)


def _is_real_open_chain(case: Case) -> bool:
    if case.is_ring or case.n_modes > _MOST_MODES:
        return False
    h, delta = case.sector(1).hopping, case.sector(1).pairing
    is_chain = not np.triu(abs(h) + abs(delta), 2).any()
    return is_chain and not h.imag.any() and not delta.imag.any()


@check("edge modes, log of the product of mode energies", EXACT, applies=_is_real_open_chain)
def product_of_mode_energies(case: Case) -> Comparison:
    """∏ E_k = |det(h + Δ)|, which weighs each energy by its relative error."""
    ham = case.sector(1)
    h, delta = ham.hopping.real, ham.pairing.real
    energies = fgs.mode_energies(ham)
    determinant, bound = _determinant(h, delta)
    if not determinant or _log(determinant) - np.log(case.scale) * case.n_modes < -600:
        raise Skip("the product of the energies is zero, or near underflow")
    # Where the determinant is a sum of terms of one sign, rounding cannot move it.
    cancellation = _log(bound) - _log(determinant)
    if cancellation > math.log(1e3):
        raise Skip("the determinant cancels, so rounding the couplings may change it")
    bidiagonal = not (h + delta).diagonal(1).any() or not (h + delta).diagonal(-1).any()
    if not bidiagonal and h.diagonal().any():
        promised = 1 if delta.any() else 0
        if energies[promised] < 1e-4 * energies[-1]:
            raise Skip("this chain has more tiny energies than the engine claims to resolve")
    with np.errstate(divide="ignore"):
        return Comparison(np.log(energies).sum(), _log(determinant), 1e-9)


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
