"""Where, and for which couplings, a quasiparticle costs no energy."""

from functools import lru_cache
from itertools import groupby
from typing import Any, NamedTuple

import sympy

from symbolic._inputs import as_real
from symbolic._operation import operation
from symbolic.bloch.hamiltonian import BlochHamiltonian
from symbolic.bloch.series import Series
from symbolic.zeros.common_zeros import roots_inside
from symbolic.zeros.harmonics import harmonics, in_cosine
from symbolic.zeros.rounding import relative_rounding, rounded_sum, substitute
from symbolic.zeros.singular_points import Closing, SingularPoints, equal_to_zero

_DIGITS = 50


class GapClosing(NamedTuple):
    """The gap closes at k = ``momentum``, a tuple above one dimension, if ``condition`` holds."""

    momentum: Any
    condition: sympy.Basic


@operation
def gap_closing(d: BlochHamiltonian, /, *, energy: Any = None) -> tuple[GapClosing, ...]:
    """Every way in which the gap of the derivation ``d`` can close; none if it is gapped.

    The gap is that at zero energy, det M(k) = 0. Only for two bands without pairing is it the
    gap between them, at whatever energy they touch. Give ``energy`` to ask instead where an
    eigenvalue of M(k) has that value. A chain of single sites lists only 0 ≤ k ≤ π for its gap.

    What cannot be solved comes last, with the symbols of ``d.k`` in its momentum and equations
    in k as its condition; those may have no solution. With floats, a gap that is no larger than
    their rounding counts as closed. The cost is that of factoring det M, and is bounded.

    Args:
        d: The result of `derive`.
        energy: The energy at which to look for an eigenvalue, a real number or an expression. None
            asks for the gap.

    Returns:
        For each way, the `momentum` and the `condition` on the parameters.

    >>> from symbolic import derive
    >>> g = sympy.Symbol("g", real=True)
    >>> [tuple(closing) for closing in gap_closing(derive({0: 2 * g, 1: -1}, {1: -1}))]
    [(0, Eq(g - 1, 0)), (pi, Eq(g + 1, 0))]
    """
    if d.bloch_matrix.has(Series):
        return _long_range_closings(d, energy)
    if energy is not None or not d._is_chain:
        return _lattice_closings(d, energy)
    ends = sympy.S.Zero, sympy.pi
    unpaired = [GapClosing(q, equal_to_zero(substitute(d.xi, d.k, q))) for q in ends]
    closings = unpaired + _paired_closings(d)
    return tuple(closing for closing in closings if closing.condition is not sympy.false)


def has_band_gap(d: BlochHamiltonian) -> bool:
    """Whether the gap is the one between two distinct bands."""
    m = d.bloch_matrix
    return not d.has_pairing and m.rows == 2 and (m[0, 1] != 0 or m[0, 0] != m[1, 1])


def _long_range_closings(d: BlochHamiltonian, energy: Any) -> tuple[GapClosing, ...]:
    """There is no polynomial to solve, so only the unpaired momenta are told apart."""
    unsolved = sympy.Eq(_singular_matrix(d, energy).det(method="berkowitz"), 0, evaluate=False)
    ends = (sympy.S.Zero, sympy.pi) if energy is None and d._is_chain else ()
    found = [GapClosing(q, equal_to_zero(substitute(d.xi, d.k, q))) for q in ends]
    return *(x for x in found if x.condition is not sympy.false), GapClosing(d.k, unsolved)


def _lattice_closings(d: BlochHamiltonian, energy: Any) -> tuple[GapClosing, ...]:
    is_nambu = d.has_pairing and energy is None
    found = _singular_points(
        sympy.ImmutableMatrix(_singular_matrix(d, energy)), d.momenta, is_nambu
    )
    return tuple(GapClosing(k if d.dimensions > 1 else k[0], condition) for k, condition in found)


@lru_cache(maxsize=8)
def _singular_points(
    matrix: sympy.ImmutableMatrix, momenta: tuple[sympy.Symbol, ...], is_nambu: bool
) -> list[Closing]:
    """The steps of a derivation ask for them twice."""
    return SingularPoints(matrix, momenta).closings(is_nambu=is_nambu)


def _singular_matrix(d: BlochHamiltonian, energy: Any) -> sympy.ImmutableMatrix:
    """The matrix that has an eigenvalue zero where the gap closes."""
    m = d.bloch_matrix
    if energy is not None:
        level = as_real(energy, "the energy")
        if level.has(*d.momenta):
            raise ValueError(f"the energy must not depend on the momentum, as {level} does")
        # An unpaired chain's matrix also holds the holes, which are not its band.
        sites = d.sites_per_cell
        m = m[:sites, :sites] if m[:sites, sites:].is_zero_matrix else m
        m -= level * sympy.eye(m.rows)
    elif has_band_gap(d):
        z = (m[0, 0] - m[1, 1]) / 2
        m = sympy.ImmutableMatrix([[z, m[0, 1]], [m[1, 0], -z]])
    return m


def _inner_closings(d: BlochHamiltonian) -> list[GapClosing]:
    """The general solutions, folded into 0 < k < π since k and −k close together."""
    found = _singular_points(d.bloch_matrix, d.momenta, False)
    folded = (GapClosing(_folded(k), condition) for (k,), condition in found)
    return [x for x in dict.fromkeys(folded) if x.momentum not in (0, sympy.pi)]


def _folded(k: sympy.Expr) -> sympy.Expr:
    if k.is_Symbol:
        return k
    return abs(k) if k.is_number else sympy.acos(sympy.cos(k))


def _paired_closings(d: BlochHamiltonian) -> list[GapClosing]:
    m = d.bloch_matrix
    exact = m.xreplace({number: sympy.Rational(number) for number in m.atoms(sympy.Float)})
    determinant = exact[0, 0] * exact[1, 1] - exact[0, 1] * exact[1, 0]
    polynomial = in_cosine(determinant, d.k)
    if polynomial.is_zero:
        return [GapClosing(d.k, sympy.true)]
    if m.has(sympy.Float) and m.free_symbols <= {d.k}:
        return _closings_to_rounding(d, exact, polynomial)
    if polynomial.domain.is_ZZ or polynomial.domain.is_QQ:
        roots = polynomial.sqf_part().real_roots()
        return [GapClosing(sympy.acos(c), sympy.true) for c in reversed(roots) if -1 < c < 1]
    if not d.shift.is_zero:
        return _inner_closings(d)
    band = in_cosine(d.xi, d.k)
    if band.degree() != 1:
        return _inner_closings(d)
    slope, offset = band.all_coeffs()
    # Dividing by sin k removes the zeros that the pairing always has at 0 and π.
    pairing = rounded_sum(
        c * sympy.chebyshevu(r - 1, -offset / slope) for r, c in _waves(m[0, 1], d.k) if r > 0
    )
    zeros = sympy.Or.make_args(equal_to_zero(sympy.together(pairing).as_numer_denom()[0]))
    # A flat band has no Fermi point.
    possible = (x for x in zeros if not (isinstance(x, sympy.Eq) and slope.subs(*x.args) == 0))
    condition = sympy.Or(*possible) & (offset**2 < slope**2)
    return [GapClosing(sympy.acos(-offset / slope), condition)]


def _closings_to_rounding(
    d: BlochHamiltonian, matrix: sympy.Matrix, determinant: sympy.Poly
) -> list[GapClosing]:
    """Rounding splits a double root of det M or lifts it, so its extrema are candidates too."""
    rational = [sympy.Rational(sympy.re(c).evalf(_DIGITS)) for c in determinant.all_coeffs()]
    polynomial = sympy.Poly(rational, determinant.gen)
    roots = {c for p in (polynomial, polynomial.diff()) for c in roots_inside(p, _DIGITS)}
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


def _waves(expr: sympy.Expr, k: sympy.Symbol) -> list[tuple[int, sympy.Expr]]:
    return list((harmonics(expr, k) or {}).items())
