"""Where a Bloch matrix is singular: the equations, and their solutions as conditions."""

from collections.abc import Sequence
from itertools import combinations, product

import mpmath
import sympy
from sympy import pi

from symbolic._real_symbols import RealStandIns, modulus
from symbolic.zeros.common_zeros import DIGITS, EXACT, Case, common_zeros
from symbolic.zeros.rounding import as_decimals, relative_rounding
from symbolic.zeros.waves import Wave, determinant, reduced

Closing = tuple[tuple[sympy.Expr, ...], sympy.Basic]

_MAX_PFAFFIAN_ORDER = 8
_MAX_SQUARED_TERMS = 200
# A determinant's terms carry the rounding of several entries each. The matrix has the last word.
_SLACK = 64


class SingularPoints:
    """Where a Hermitian matrix of trigonometric polynomials has an eigenvalue zero."""

    def __init__(self, matrix: sympy.Matrix, momenta: Sequence[sympy.Symbol]) -> None:
        self._matrix, self._momenta = matrix, tuple(momenta)
        self._rounding = relative_rounding(matrix)
        self._stand_ins = RealStandIns()
        self._exact = as_decimals(matrix)
        self._hidden = self._stand_ins.hide(self._exact)
        self._ks = [self._stand_ins.hide(k) for k in momenta]
        self._rows = [[Wave.read(x, self._ks) for x in row] for row in self._hidden.tolist()]

    def closings(self, *, is_nambu: bool = False) -> list[Closing]:
        """Momenta with conditions, whose union is the whole set. Unsolved ones come last."""
        found: list[Closing] = []
        tolerance = _SLACK * self._rounding or EXACT
        needs_pfaffians = False
        for block in self._hidden.connected_components():
            rows = [[self._rows[i][j] for j in block] for i in block]
            if _squares_to_a_number(rows):
                equations = [x for i, row in enumerate(rows) for x in row[i:]]
            else:
                needs_pfaffians = is_nambu
                if (whole := determinant(rows, len(self._ks))) is None:
                    unsolved = sympy.Determinant(self._matrix.extract(block, block))
                    found.append((self._momenta, sympy.Eq(unsolved, 0, evaluate=False)))
                    continue
                equations = [whole]
            found += map(self._closing, common_zeros(equations, tolerance))
        if needs_pfaffians and (pfaffians := self.pfaffians()):
            is_numerical = self._matrix.free_symbols <= set(self._momenta)
            ends = [
                (point, sympy.true if is_numerical else equal_to_zero(value))
                for point, value in pfaffians.items()
            ]
            found = ends + [closing for closing in found if closing[0] not in pfaffians]
        kept = _without_repeats([closing for closing in found if self._is_possible(*closing)])
        return sorted(kept, key=lambda closing: sympy.Tuple(*closing[0]).has(*self._momenta))

    def pfaffians(self) -> dict[tuple[sympy.Expr, ...], sympy.Expr]:
        """Pf(M τ_x) of a Nambu matrix at each k = −k; nothing if they would be too long."""
        order = self._matrix.rows
        if order > _MAX_PFAFFIAN_ORDER:
            return {}
        columns = [(j + order // 2) % order for j in range(order)]
        values = {}
        for point in product((sympy.S.Zero, pi), repeat=len(self._ks)):
            skew = [[row[j].expression(point) for j in columns] for row in self._rows]
            values[point] = self._shown(reduced(pfaffian(skew, list(range(order)))))
        return values

    def _closing(self, case: Case) -> Closing:
        fixed = dict(case.fixed)
        point = tuple(self._shown(fixed.get(axis, k)) for axis, k in enumerate(self._ks))
        parts = [part for wave in case.equations for part in wave.real_parts]
        equations = [equal_to_zero(self._shown(_primitive(p.expression(self._ks)))) for p in parts]
        absent = {x.lhs: sympy.S.Zero for x in equations if x.args and x.lhs.is_Symbol}
        equations = [
            equal_to_zero(x.lhs.xreplace(absent)) if x.args and x.lhs not in absent else x
            for x in equations
        ]
        sides = [x.func(*map(self._shown, x.args)) if x.args else x for x in case.inequalities]
        return point, sympy.And(*equations, *sides)

    def _shown(self, value: sympy.Expr) -> sympy.Expr:
        """In the caller's symbols, and in floats if the couplings were."""
        moduli = {x: sympy.Dummy(nonnegative=True) for x in value.atoms(sympy.Abs)}
        restore = self._stand_ins.restore
        value = restore(value.xreplace(moduli))
        value = value.xreplace({mark: modulus(restore(x.args[0])) for x, mark in moduli.items()})
        if value.is_number and not (value / pi).is_Rational and not value.is_Integer:
            return value.evalf() if self._rounding or value.has(sympy.Float) else value
        long = [x for x in value.atoms(sympy.Rational) if max(abs(x.p), x.q) > 10**4]
        return value.xreplace({x: x.evalf() for x in long}) if self._rounding else value

    def _is_possible(self, point: tuple[sympy.Expr, ...], condition: sympy.Basic) -> bool:
        """False if the condition is, or if the matrix is numerical and visibly regular there."""
        if condition is sympy.false:
            return False
        there = self._exact.xreplace(dict(zip(self._momenta, point, strict=True)))
        if not self._exact.free_symbols <= set(self._momenta) or there.free_symbols:
            return True
        noise = self._rounding or relative_rounding(sympy.Tuple(*point)) or EXACT
        terms = [[c for x in row for _, c in x.terms] for row in self._rows]
        size = max(sum(abs(self._stand_ins.restore(c).evalf()) for c in row) for row in terms)
        with mpmath.workdps(DIGITS):
            levels = mpmath.eighe(mpmath.matrix(there.evalf(DIGITS).tolist()), eigvals_only=True)
            return bool(min(map(abs, levels)) <= 4 * noise * size)


def equal_to_zero(expr: sympy.Expr) -> sympy.Basic:
    """expr = 0, without a numerical factor or a leading minus sign."""
    expr = sympy.expand(expr)
    if expr.is_number:
        return sympy.true if expr.is_zero else sympy.Eq(expr, 0)
    primitive = sympy.factor_terms(expr).as_independent(*expr.free_symbols, as_Add=False)[1]
    return sympy.Eq(-primitive if primitive.could_extract_minus_sign() else primitive, 0)


def _primitive(expr: sympy.Expr) -> sympy.Expr:
    """Without the denominator, which the inequalities of its case keep from vanishing."""
    top, bottom = sympy.together(expr).as_numer_denom()
    return expr if bottom.is_number else top


def _squares_to_a_number(rows: list[list[Wave]]) -> bool:
    """Whether M² is a multiple of 1, so that M is singular only where all of it vanishes."""
    if len(rows) <= 2:
        return len(rows) == 1 or not (rows[0][0] + rows[1][1]).terms
    if sum(x.size for row in rows for x in row) > _MAX_SQUARED_TERMS:
        return False

    def square(i: int, j: int) -> Wave:
        return sum((x * row[j] for x, row in zip(rows[i], rows, strict=True)), Wave(()))

    indices = range(len(rows))
    if any(square(i, j).terms for i, j in combinations(indices, 2)):
        return False
    return len({square(i, i) for i in indices}) == 1


def pfaffian(skew: list[list[sympy.Expr]], indices: list[int]) -> sympy.Expr:
    """That of these rows and columns of an antisymmetric matrix."""
    if not indices:
        return sympy.S.One
    first, *others = indices
    return sympy.Add(
        *(
            (-1) ** place * skew[first][j] * pfaffian(skew, [i for i in others if i != j])
            for place, j in enumerate(others)
            if skew[first][j] != 0
        )
    )


def _without_repeats(closings: list[Closing]) -> list[Closing]:
    """Drop each closing that another one includes."""

    def includes(wide: Closing, narrow: Closing) -> bool:
        demands = [set(sympy.And.make_args(c)) - {sympy.true} for _, c in (wide, narrow)]
        return demands[0] <= demands[1] and all(map(_covers, wide[0], narrow[0]))

    kept: list[Closing] = []
    for closing in closings:
        if not any(includes(other, closing) for other in kept):
            kept = [other for other in kept if not includes(closing, other)] + [closing]
    return kept


def _covers(wide: sympy.Expr, narrow: sympy.Expr) -> bool:
    if wide.is_number and narrow.is_number and (wide - narrow).has(sympy.Float):
        # Rounding splits a double root by its own square root.
        return bool(abs(sympy.sin((wide - narrow) / 2).evalf()) < 1e-7)
    return bool(wide == narrow or wide.is_Symbol)
