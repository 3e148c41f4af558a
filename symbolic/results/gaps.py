"""Where, and for which couplings, a quasiparticle costs no energy."""

from itertools import groupby
from typing import NamedTuple

import sympy

from symbolic.bloch.derivation import Derivation, require_one_site
from symbolic.results.harmonics import harmonics
from symbolic.results.rounding import relative_rounding, rounded_sum, substitute

_DIGITS = 50


class GapClosing(NamedTuple):
    """E(k) or E(−k) vanishes at k = ``momentum`` if ``condition`` holds."""

    momentum: sympy.Expr
    condition: sympy.Basic


def gap_closing(d: Derivation, /) -> tuple[GapClosing, ...]:
    """Every way in which det M(k) = −E(k) E(−k) can vanish for 0 ≤ k ≤ π; none if gapped.

    The pairing vanishes at 0 and π, which leaves ξ = 0. Momenta in between are solved for if
    the couplings are rational or floats, or the hopping is real and nearest-neighbour.
    Otherwise the last entry has ``d.k`` as its momentum, and its condition is an equation in k.
    With floats, a gap that is no larger than their rounding counts as closed.

    >>> from symbolic import derive
    >>> g = sympy.Symbol("g", real=True)
    >>> [tuple(closing) for closing in gap_closing(derive({0: 2 * g, 1: -1}, {1: -1}))]
    [(0, Eq(g - 1, 0)), (pi, Eq(g + 1, 0))]
    """
    require_one_site(d, "gap_closing")
    ends = sympy.S.Zero, sympy.pi
    unpaired = [GapClosing(q, _vanishes(substitute(d.xi, d.k, q))) for q in ends]
    closings = unpaired + _paired_closings(d)
    return tuple(closing for closing in closings if closing.condition is not sympy.false)


def _vanishes(expr: sympy.Expr) -> sympy.Basic:
    expr = sympy.expand(expr)
    if expr.is_number:
        return sympy.true if expr.is_zero else sympy.Eq(expr, 0)
    primitive = sympy.factor_terms(expr).as_independent(*expr.free_symbols, as_Add=False)[1]
    return sympy.Eq(-primitive if primitive.could_extract_minus_sign() else primitive, 0)


def _paired_closings(d: Derivation) -> list[GapClosing]:
    m = d.bloch_matrix
    exact = m.xreplace({number: sympy.Rational(number) for number in m.atoms(sympy.Float)})
    determinant = exact[0, 0] * exact[1, 1] - exact[0, 1] * exact[1, 0]
    polynomial = _in_cosine(determinant, d.k)
    if polynomial.is_zero:
        return [GapClosing(d.k, sympy.true)]
    if m.has(sympy.Float) and m.free_symbols <= {d.k}:
        return _closings_to_rounding(d, exact, polynomial)
    if polynomial.domain.is_ZZ or polynomial.domain.is_QQ:
        roots = polynomial.sqf_part().real_roots()
        return [GapClosing(sympy.acos(c), sympy.true) for c in reversed(roots) if -1 < c < 1]
    if not d.shift.is_zero:
        return [GapClosing(d.k, _vanishes(determinant))]
    band = _in_cosine(d.xi, d.k)
    if band.degree() != 1:
        return [GapClosing(d.k, _vanishes(d.xi) & _vanishes(d.gap_function))]
    slope, offset = band.all_coeffs()
    # Dividing by sin k removes the zeros that the pairing always has at 0 and π.
    pairing = rounded_sum(
        c * sympy.chebyshevu(r - 1, -offset / slope) for r, c in _waves(m[0, 1], d.k) if r > 0
    )
    condition = _vanishes(sympy.together(pairing).as_numer_denom()[0]) & (offset**2 < slope**2)
    return [GapClosing(sympy.acos(-offset / slope), condition)]


def _closings_to_rounding(
    d: Derivation, matrix: sympy.Matrix, determinant: sympy.Poly
) -> list[GapClosing]:
    """Rounding splits a double root of det M or lifts it, so its extrema are candidates too."""
    rational = [sympy.Rational(sympy.re(c).evalf(_DIGITS)) for c in determinant.all_coeffs()]
    polynomial = sympy.Poly(rational, determinant.gen)
    roots = {c for p in (polynomial, polynomial.diff()) for c in _roots_inside(p)}
    cosines = [sympy.S.One, *sorted(roots, reverse=True), -sympy.S.One]
    size = sum(abs(c.evalf()) for entry in matrix.row(0) for _, c in _waves(entry, d.k))
    noise = relative_rounding(d.bloch_matrix) * size

    def is_closed(cosine: sympy.Expr) -> bool:
        k = sympy.acos(cosine).evalf(_DIGITS)
        upper, corner, _, lower = matrix.xreplace({d.k: k}).evalf(_DIGITS)
        radius = sympy.sqrt(abs(upper - lower) ** 2 / 4 + abs(corner) ** 2)
        return bool(abs(radius - abs(upper + lower) / 2) <= noise)

    # det M is monotonic between neighbours, so a run of closed ones is a single closing.
    runs = [list(run) for closed, run in groupby(cosines, is_closed) if closed]
    if runs == [cosines]:
        return [GapClosing(d.k, sympy.true)]
    middles = [run[len(run) // 2] for run in runs if run[0] < 1 and run[-1] > -1]
    return [GapClosing(sympy.acos(c).evalf(), sympy.true) for c in middles]


def _roots_inside(polynomial: sympy.Poly) -> list[sympy.Expr]:
    """The distinct roots between −1 and 1, as fractions with far more digits than a float."""
    width = sympy.Rational(1, 10**_DIGITS)
    intervals = polynomial.sqf_part().intervals(eps=width, inf=-1, sup=1, sqf=True, fast=True)
    return [low for low, _ in intervals if -1 < low < 1]


def _waves(expr: sympy.Expr, k: sympy.Symbol) -> list[tuple[int, sympy.Expr]]:
    return list((harmonics(expr, k) or {}).items())


def _in_cosine(even: sympy.Expr, k: sympy.Symbol) -> sympy.Poly:
    """An even trigonometric polynomial as a polynomial in cos k."""
    cosine = sympy.Dummy("c")
    terms = (c * sympy.chebyshevt(abs(r), cosine) for r, c in _waves(even, k))
    return sympy.Poly(sympy.Add(*terms), cosine)
