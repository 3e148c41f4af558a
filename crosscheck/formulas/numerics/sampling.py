"""Generic points of a region: some in every phase, and some on both sides of each border."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import product
from typing import Any, Literal, NamedTuple

import numpy as np
import sympy
from sympy.core.relational import Relational

from crosscheck._arrays import Array
from crosscheck.formulas.numerics.evaluation import Evaluator, Point, columns_of
from crosscheck.formulas.numerics.functions import real

_DRAWS = 1500
_EXTREME = 15.0
_BESIDE = (3e-2, 1e-3)  # relative distances from a border
_MAX_BORDERS = 24
_LINE = np.geomspace(1e-4, 1e4, 161) * 1.0123
_LINE = np.concatenate([-_LINE[::-1], _LINE])

Table = dict[sympy.Symbol, Array]


class Variable(NamedTuple):
    symbol: sympy.Symbol
    kind: Literal["coupling", "momentum", "duration", "integer"]
    usual: tuple[int, ...] = ()  # of an integer: the values to take,
    spare: tuple[int, ...] = ()  # and those to take if the region has none of them
    meaning: str = ""  # of a duration: "time", "β" or "temperature"


@dataclass(frozen=True)
class Region:
    """The values of the variables at which a condition holds."""

    variables: tuple[Variable, ...]
    condition: Any
    transitions: tuple[Any, ...] = ()  # expressions that vanish where the phase changes

    def where(self, condition: Any) -> "Region":
        return replace(self, condition=sympy.And(self.condition, condition))

    def allows(self, point: Point) -> bool:
        return bool(Evaluator()(self.condition, point))

    def moved(self, point: Point, symbol: sympy.Symbol, value: float) -> Point | None:
        """The point with one value changed, and those that the equations tie to it, if allowed."""
        changed = point | {symbol: value}
        if self.allows(changed):
            return changed
        tied = (piece.allowed(columns_of([changed])) for piece in self._pieces if piece.solved)
        return next((points[0] for points in tied if points), None)

    def points(self, count: int, borders: Sequence[Any] = ()) -> list[Point]:
        """About `count` points, the same each time; none if the region seems to be empty."""
        borders = [*dict.fromkeys([*self.transitions, *borders])][:_MAX_BORDERS]
        points = []
        for piece in self._pieces:
            points += piece.points(max(count // len(self._pieces), 4), borders)
        return list({tuple(point.values()): point for point in points}.values())

    @cached_property
    def _pieces(self) -> list["_Piece"]:
        continuous = [v.symbol for v in self.variables if v.kind != "integer"]
        solutions = _solutions(self.condition, tuple(continuous))
        pieces = (_Piece(self, dict(solution)) for solution in solutions)
        return [piece for piece in pieces if piece.size]


class _Piece:
    """A part of a region, on which some variables are functions of the others."""

    def __init__(self, region: Region, solved: dict[Any, Any]) -> None:
        self.region, self.solved = region, solved
        self.free = [v for v in region.variables if v.kind != "integer" and v.symbol not in solved]
        self.rng = np.random.default_rng(0)
        own = borders_of(region.condition)
        for decades, spare in (0, False), (0, True), (3, True), (15, True):
            drawn = self._completed(self._drawn(decades, spare))
            # A narrow region is found from its borders.
            self.pool = self.allowed(drawn) + self._beside(_rows(drawn)[:12], own)
            if self.pool:
                break
        self.size = len(self.pool)

    def points(self, count: int, borders: list[Any]) -> list[Point]:
        beside = self._beside(self.pool[:3], borders)
        pool = self.pool + beside
        phases = sides(borders, pool)
        kinds = np.hstack([phases, traits(self.region.variables, pool)])
        chosen = [*_firsts(phases)[: 2 * count], *_firsts(kinds)[: 2 * count]]
        chosen += range(min(count, self.size))
        points = [pool[i] for i in dict.fromkeys(chosen)][: 2 * count]
        some = np.random.default_rng(1).permutation(len(beside))[: count // 2]
        points += [beside[i] for i in some] + self._extremes()[: count // 4]
        return points + self._at_steps(borders)

    def _drawn(self, decades: int, spare: bool) -> Table:
        table, rng = {}, self.rng
        for v in self.region.variables:
            if v.kind == "integer":
                values = rng.choice(v.usual + v.spare * spare, _DRAWS) * 1.0
            elif v.kind == "momentum":
                values = rng.uniform(-np.pi, np.pi, _DRAWS)
            else:
                size = np.exp(rng.uniform(np.log(0.2), np.log(3.5), _DRAWS))
                values = (
                    size
                    * rng.choice([-1, 1], _DRAWS)
                    * 10 ** (decades * rng.uniform(-1, 1, _DRAWS))
                )
            table[v.symbol] = _short(values)
        return table

    def _completed(self, table: Table) -> Table:
        shape = np.broadcast(0, *table.values()).shape
        solved = {s: real(Evaluator()(value, table)) for s, value in self.solved.items()}
        return {s: np.broadcast_to(column, shape) for s, column in (table | solved).items()}

    def allowed(self, table: Table) -> list[Point]:
        if not table:
            return [{}] if self.region.allows({}) else []
        table = self._completed(table)
        keep = Evaluator()(self.region.condition, table) & np.isfinite([*table.values()]).all(
            axis=0
        )
        # Two couplings of one size are not generic.
        sizes = np.sort([abs(table[v.symbol]) for v in self.free], axis=0)
        keep &= (np.diff(sizes, axis=0) != 0).all(axis=0)
        return _rows({s: column[keep] for s, column in table.items()})

    def _beside(self, bases: list[Point], borders: Iterable[Any]) -> list[Point]:
        """Points on both sides of each border, along lines through the bases."""
        moved = []
        for border in borders:
            along = [v.symbol for v in self.free if border.has(v.symbol)]
            for number, base in enumerate(bases if along else ()):
                symbol, step = along[number % len(along)], _BESIDE[number % len(_BESIDE)]
                roots = self._roots(border, base, symbol)
                moved += [base | {symbol: x * (1 + s)} for x in roots for s in (step, -step)]
        return self.allowed(columns_of(moved)) if moved else []

    def _roots(self, border: Any, base: Point, symbol: sympy.Symbol) -> Array:
        def crossings(lines: Array) -> tuple[Array, Array]:
            table = self._completed({s: np.asarray(x) for s, x in base.items()} | {symbol: lines})
            signs = np.sign(np.broadcast_to(real(Evaluator()(border, table)), lines.shape))
            crosses = (signs[:, 1:] * signs[:, :-1] < 0) & (lines[:, 1:] * lines[:, :-1] > 0)
            low, high = lines[:, :-1][crosses], lines[:, 1:][crosses]
            # A periodic border has roots without end.
            nearest = np.argsort(abs(np.log(abs(low))))[:4]
            return low[nearest], high[nearest]

        low, high = crossings(_LINE[None])
        if len(low):
            low, high = crossings(np.linspace(low, high, 2000, axis=1))
        return np.asarray((low + high) / 2)

    def _at_steps(self, borders: Iterable[Any]) -> list[Point]:
        """The integers on and around each border, such as N = 40, which drawing would miss."""
        moved = []
        for border, v in product(borders, self.region.variables):
            if v.spare and border.has(v.symbol):
                line = np.arange(min(v.usual), max(v.spare) + 1.0)
                table = {s: np.asarray(x) for s, x in self.pool[0].items()} | {v.symbol: line}
                signs = np.sign(real(Evaluator()(border, table)))
                for step in np.flatnonzero(abs(np.diff(signs)) > 0)[:2]:
                    # Two further ones, since the region may take every other integer.
                    near = line[max(step - 1, 0) : step + 3].tolist()
                    moved += [self.pool[0] | {v.symbol: n} for n in near]
        return self.allowed(columns_of(moved)) if moved else []

    def _extremes(self) -> list[Point]:
        """Each variable in turn made large, and small."""
        points = []
        for number, v in enumerate(v for v in self.free if v.kind != "momentum"):
            for factor, base in zip(
                (_EXTREME, 1 / _EXTREME), self.pool[2 * number :], strict=False
            ):
                if v.kind == "duration":
                    points.append(base | {v.symbol: base[v.symbol] * factor**0.5})
                    continue
                times = [u.symbol for u in self.free if u.kind == "duration" and factor > 1]
                shorter = {s: base[s] / factor for s in times}
                points.append(base | shorter | {v.symbol: base[v.symbol] * factor})
        return self.allowed(columns_of(points)) if points else []


def borders_of(expression: Any) -> list[Any]:
    """The expressions in its free symbols at whose zeros it changes from one case to another."""
    found = [r.lhs - r.rhs for r in expression.atoms(Relational)]
    found += [f.args[0] for f in expression.atoms(sympy.Abs, sympy.sign, sympy.Heaviside)]
    pairs = expression.atoms(sympy.Min, sympy.Max, sympy.KroneckerDelta)
    found += [f.args[0] - f.args[1] for f in pairs]
    free = expression.free_symbols
    return sorted(
        {
            -b if b.could_extract_minus_sign() else b
            for b in found
            if b.is_commutative and b.free_symbols and b.free_symbols <= free
            if not b.has(sympy.Integral, sympy.I)
        },
        key=sympy.default_sort_key,
    )


def sides(borders: Sequence[Any], points: Sequence[Point]) -> Array:
    """For each point and border, whether the point is on its positive side."""
    columns = columns_of(points)
    signs = [np.broadcast_to(real(Evaluator()(b, columns)) > 1e-12, len(points)) for b in borders]
    return np.array(signs, bool).reshape(-1, len(points)).T


def traits(variables: Sequence[Variable], points: Sequence[Point]) -> Array:
    """For each point and variable, whether that is odd, or else whether it is positive."""
    columns = columns_of(points)
    found = [
        columns[v.symbol] % 2 if v.kind == "integer" else columns[v.symbol] > 0 for v in variables
    ]
    return np.array(found, bool).reshape(-1, len(points)).T


def _firsts(kinds: Array) -> list[int]:
    """The first row of each kind."""
    return sorted({row.tobytes(): i for i, row in reversed(list(enumerate(kinds)))}.values())


def _rows(table: Table) -> list[Point]:
    rows = zip(*(column.tolist() for column in table.values()), strict=True)
    return [dict(zip(table, row, strict=True)) for row in rows]


def _short(values: Array) -> Array:
    """Five digits: enough to be generic, and few enough to be exact as decimals."""
    scale = 10.0 ** (4 - np.floor(np.log10(abs(values) + (values == 0))))
    return np.asarray(np.round(values * scale) / scale)


@lru_cache(maxsize=256)
def _solutions(condition: Any, unknowns: tuple[Any, ...]) -> list[tuple[tuple[Any, Any], ...]]:
    """For each alternative in the condition, the variables that its equations determine."""
    found = []
    for clause in sympy.Or.make_args(sympy.to_dnf(condition)):
        equations = [r.lhs - r.rhs for r in sympy.And.make_args(clause) if isinstance(r, sympy.Eq)]
        found += _solved(sorted(equations, key=sympy.default_sort_key), unknowns)
    return list(dict.fromkeys(tuple(solution.items()) for solution in found))


def _solved(equations: list[Any], unknowns: tuple[Any, ...]) -> list[dict[Any, Any]]:
    equations = [e for e in equations if e.has(*unknowns)]
    if not equations:
        return [{}]
    first, *rest = equations
    if moduli := sorted(first.atoms(sympy.Abs), key=sympy.default_sort_key):
        # A false root does no harm, as each point is tested against the condition.
        signed = [first.xreplace({moduli[0]: sign * moduli[0].args[0]}) for sign in (1, -1)]
        return [solution for e in signed for solution in _solved([e, *rest], unknowns)]
    solutions = []
    for factor, _ in sympy.factor_list(sympy.together(first).as_numer_denom()[0])[1]:
        for symbol, root in _roots_of(factor, unknowns):
            for others in _solved([e.xreplace({symbol: root}) for e in rest], unknowns):
                solutions.append({symbol: root.xreplace(others)} | others)
    return solutions


def _roots_of(factor: Any, unknowns: tuple[Any, ...]) -> list[tuple[Any, Any]]:
    """Solved for the variable in which it is simplest."""

    def degree(symbol: Any) -> int:
        return int(sympy.degree(factor, symbol)) if factor.is_polynomial(symbol) else 3

    present = [s for s in reversed(unknowns) if factor.has(s)]
    for symbol in sorted(present, key=degree):
        if degree(symbol) <= 4 and sympy.count_ops(factor) < 60:
            try:
                return [
                    (symbol, root)
                    for root in sympy.solve(factor, symbol, check=False, simplify=False)
                ]
            except NotImplementedError:
                continue
    if present:
        raise Unsolved(f"no solution of {factor} = 0 was found; solve it for one symbol")
    return []


class Unsolved(ValueError):
    """An equation of a region gives none of its variables."""
