"""Where, and for which couplings, a quasiparticle costs no energy."""

from typing import NamedTuple

import sympy as sp

from symbolic.derivation import Derivation
from symbolic.harmonics import harmonics


class GapClosing(NamedTuple):
    """E(k) or E(−k) vanishes at k = ``momentum`` if ``condition`` holds."""

    momentum: sp.Expr
    condition: sp.Basic


def gap_closing(d: Derivation) -> tuple[GapClosing, ...]:
    """Every way in which det M(k) = −E(k) E(−k) can vanish for 0 ≤ k ≤ π; none if gapped.

    The pairing vanishes at 0 and π, which leaves ξ = 0. Momenta in between are solved for if
    the couplings are rational or floats, or the hopping is real and nearest-neighbour.
    Otherwise the last entry has ``d.k`` as its momentum, and its condition is an equation in k.

    >>> from symbolic import derive
    >>> g = sp.Symbol("g", real=True)
    >>> [tuple(closing) for closing in gap_closing(derive({0: 2 * g, 1: -1}, {1: -1}))]
    [(0, Eq(g - 1, 0)), (pi, Eq(g + 1, 0))]
    """
    unpaired = [GapClosing(q, _vanishes(d.xi.subs(d.k, q))) for q in (sp.S.Zero, sp.pi)]
    closings = unpaired + _paired_closings(d)
    return tuple(closing for closing in closings if closing.condition is not sp.false)


def _vanishes(expr: sp.Expr) -> sp.Basic:
    expr = sp.expand(expr)
    if expr.is_number:
        return sp.true if expr.is_zero else sp.Eq(expr, 0)
    primitive = sp.factor_terms(expr).as_independent(*expr.free_symbols, as_Add=False)[1]
    return sp.Eq(-primitive if primitive.could_extract_minus_sign() else primitive, 0)


def _paired_closings(d: Derivation) -> list[GapClosing]:
    m = d.bloch_matrix
    exact = m.xreplace({number: sp.Rational(number) for number in m.atoms(sp.Float)})
    determinant = exact[0, 0] * exact[1, 1] - exact[0, 1] * exact[1, 0]
    polynomial = _in_cosine(determinant, d.k)
    if polynomial.is_zero:
        return [GapClosing(d.k, sp.true)]
    if polynomial.domain.is_ZZ or polynomial.domain.is_QQ:
        roots = polynomial.sqf_part().real_roots()
        return [GapClosing(sp.acos(c), sp.true) for c in reversed(roots) if -1 < c < 1]
    if not d.shift.is_zero:
        return [GapClosing(d.k, _vanishes(determinant))]
    band = _in_cosine(d.xi, d.k)
    if band.degree() != 1:
        return [GapClosing(d.k, _vanishes(d.xi) & _vanishes(d.gap_function))]
    slope, offset = band.all_coeffs()
    # Dividing by sin k removes the zeros that the pairing always has at 0 and π.
    pairing = sum(
        (c * sp.chebyshevu(r - 1, -offset / slope) for r, c in _waves(m[0, 1], d.k) if r > 0),
        sp.S.Zero,
    )
    condition = _vanishes(sp.together(pairing).as_numer_denom()[0]) & (offset**2 < slope**2)
    return [GapClosing(sp.acos(-offset / slope), condition)]


def _waves(expr: sp.Expr, k: sp.Symbol) -> list[tuple[int, sp.Expr]]:
    return list((harmonics(expr, k) or {}).items())


def _in_cosine(even: sp.Expr, k: sp.Symbol) -> sp.Poly:
    """An even trigonometric polynomial as a polynomial in cos k."""
    cosine = sp.Dummy("c")
    terms = (c * sp.chebyshevt(abs(r), cosine) for r, c in _waves(even, k))
    return sp.Poly(sp.Add(*terms), cosine)
