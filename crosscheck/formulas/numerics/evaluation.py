"""The values of a SymPy expression at many points at once. No code is generated or executed."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import sympy

from crosscheck._arrays import Array
from crosscheck.formulas.numerics.functions import FUNCTIONS, difference, real, whole
from crosscheck.formulas.numerics.quadrature import integrate

Point = dict[sympy.Symbol, float]
Columns = Mapping[sympy.Symbol, Any]

MAX_WORK = 2e9  # in operations on one number; about ten seconds
_SLOW_CALL = 1e4  # the work of one call of SymPy or of a user's function
_MAX_TERMS = 10**7
_SERIES_TERMS = 512
_NOISE = 4e-16


class TooMuchWork(Exception):
    """The expression takes more work than was allowed."""


class Call(sympy.Function):  # type: ignore[misc]
    """The base of expressions that stand for a Python function, which is `on_numbers`."""

    on_numbers: Any


class Evaluator:
    """Evaluates in double precision, on real arrays for as long as the values are real.

    With `noisy`, each step is spoilt by its own error, so the change in the result estimates the
    error of the whole.
    """

    def __init__(
        self, *, tolerance: float = 1e-13, noisy: bool = False, work: float = MAX_WORK
    ) -> None:
        self.tolerance, self.work = tolerance, work
        self._rng = np.random.default_rng(0) if noisy else None
        self._depth, self._is_condition = 0, False

    def __call__(self, expression: Any, columns: Columns) -> Array:
        self._is_condition = is_condition(expression)
        with np.errstate(all="ignore"):
            return self._value(expression, dict(columns))

    def _value(self, node: Any, known: dict[Any, Any]) -> Array:
        if node not in known:
            value = np.asarray(self._computed(node, known))
            self._spend(value.size + 1000)
            if self._rng and value.dtype != bool and not node.is_Atom:
                noise = _NOISE * self._rng.uniform(-1, 1, value.shape)
                value = np.where(value == np.round(value), value, value * (1 + noise))
            known[node] = value
        return np.asarray(known[node])

    def _spend(self, work: float) -> None:
        self.work -= work
        if self.work < 0:
            raise TooMuchWork

    def _computed(self, node: Any, known: dict[Any, Any]) -> Any:
        if node.is_Atom:
            return bool(node) if node in (sympy.true, sympy.false) else _number(node)
        if isinstance(node, sympy.Piecewise):
            cases = [[self._value(part, known) for part in case] for case in node.args]
            return np.select([c.astype(bool) for _, c in cases], [v for v, _ in cases], np.nan)
        if isinstance(node, sympy.Integral | sympy.Sum | sympy.Product):
            return self._reduced(node, len(node.limits), known)
        args = [self._value(arg, known) for arg in node.args]
        if node.is_Add and self._is_condition:  # terms that cancel must give exactly 0
            return difference(sum(args[1:]), -args[0])
        function = FUNCTIONS.get(node.func) or getattr(node, "on_arrays", None)
        if function and (value := function(*args)) is not NotImplemented:
            return value
        entries = np.broadcast(*args)
        self._spend(_SLOW_CALL * entries.size)
        call = getattr(node, "on_numbers", lambda *xs: _number(node.func(*map(sympy.sympify, xs))))
        return np.reshape([call(*(x.item() for x in xs)) for xs in entries], entries.shape)

    def _reduced(self, node: Any, limits: int, known: dict[Any, Any]) -> Array:
        """The sum, product or integral over its first `limits` variables."""
        if not limits:
            return self._value(node.function, known)
        variable, *ends = node.limits[limits - 1]
        names = [s for s in _symbols(node) if s in known and s != variable]
        given = [known[s] for s in names] + [self._value(end, known) for end in ends]
        shape = np.broadcast_shapes(*{np.shape(array) for array in given})
        *columns, low, high = (np.broadcast_to(array, shape).ravel() for array in given)

        def inner(owners: Any, x: Array) -> Array:
            inside = {s: column[owners, None] for s, column in zip(names, columns, strict=True)}
            return np.broadcast_to(self._reduced(node, limits - 1, inside | {variable: x}), x.shape)

        if isinstance(node, sympy.Integral):
            values, errors = self._integral(inner, real(low), real(high), nesting(node))
        else:
            values, errors = self._sum(inner, whole(low), whole(high), node.func is sympy.Product)
        return np.reshape(values + errors if self._rng else values, shape)

    def _integral(self, inner: Any, low: Array, high: Array, depth: int) -> tuple[Array, Array]:
        is_infinite = np.isinf(low) | np.isinf(high)
        low, high = (np.where(is_infinite, np.arctan(end), end) for end in (low, high))

        def integrand(owners: Array, u: Array) -> Array:
            # The cosine smooths a square root at either end.
            start, length = low[owners, None], (high - low)[owners, None]
            x = start + length * (0.5 + np.sin(np.pi * (u - 0.5)) / 2)
            slope = np.where(u * (1 - u) > 0, length * np.pi / 2 * np.sin(np.pi * u), np.nan)
            if (stretched := is_infinite[owners, None]).any():
                x = np.where(stretched, np.tan(x), x)
                slope = np.where(stretched, slope * (1 + x * x), slope)
            return np.where(length == 0, 0, inner(owners, x) * slope)

        is_alone = depth == 1 and not self._depth
        panels = 16 if is_alone and self.tolerance < 1e-8 else 4 if depth + self._depth < 3 else 2
        self._depth += 1
        try:
            # An outer integral must not chase the error of an inner one.
            tolerance = self.tolerance * (1 if is_alone else 30**depth)
            return integrate(integrand, len(low), panels + 2 * bool(self._rng), tolerance)
        finally:
            self._depth -= 1

    def _sum(self, inner: Any, low: Array, high: Array, is_product: bool) -> tuple[Array, Array]:
        """In steps of 1 from the lower limit, which may be a half-integer. It may be empty."""
        is_series = np.isinf(low) | np.isinf(high)
        counts = np.where(is_series, _SERIES_TERMS, np.floor(whole(high - low)) + 1)
        longest = np.nan_to_num(counts).max(initial=1)
        if longest * len(low) > _MAX_TERMS:
            raise TooMuchWork
        steps = np.arange(longest)
        outwards = np.where(np.isinf(high)[:, None], -((-1) ** steps) * ((steps + 1) // 2), -steps)
        downwards = np.where(np.isinf(high), 0, high)[:, None] + outwards
        indices = np.where(np.isinf(low)[:, None], downwards, low[:, None] + steps)
        terms = np.where(steps < counts[:, None], inner(slice(None), indices), float(is_product))
        partial = np.cumprod(terms, axis=1) if is_product else np.cumsum(terms, axis=1)
        totals = np.where(np.isnan(counts), np.nan, partial[:, -1])
        if not is_series.any():
            return totals, np.zeros(len(low))
        limits, errors = _limit(partial)
        return np.where(is_series, limits, totals), np.where(is_series, errors, 0)


def _limit(partial: Array) -> tuple[Array, Array]:
    """The best entry of Richardson's table, from the partial sums of 8, 16, … terms."""
    column = partial[:, 2 ** np.arange(3, _SERIES_TERMS.bit_length()) - 1]
    values, errors = [], []
    for order in range(1, column.shape[1]):
        values.append(column[:, 1:])
        errors.append(abs(np.diff(column)))
        column = column[:, 1:] + np.diff(column) / (2**order - 1)
    spread = np.nan_to_num(np.hstack(errors), nan=np.inf)
    best = np.arange(len(partial)), spread.argmin(axis=1)
    return np.hstack(values)[best], spread[best]


@lru_cache(maxsize=1024)
def _number(constant: Any) -> complex:
    try:
        value = complex(constant)
    except TypeError:
        return np.nan
    return value if value.imag else value.real


@lru_cache(maxsize=256)
def _symbols(node: Any) -> set[sympy.Symbol]:
    return set(node.atoms(sympy.Symbol))


@lru_cache(maxsize=256)
def nesting(node: Any) -> int:
    """How many integrals stand inside each other."""
    own = len(node.limits) if isinstance(node, sympy.Integral) else 0
    return own + max(map(nesting, node.args), default=0)


def is_condition(expression: Any) -> bool:
    return not isinstance(expression, sympy.Expr | sympy.Tuple)


def columns_of(points: Sequence[Point]) -> dict[sympy.Symbol, Array]:
    return {s: np.array([point[s] for point in points], float) for s in points[0]}


def estimate(expression: Any, points: Sequence[Point]) -> tuple[Array, Array]:
    """The values, and their errors."""
    columns = columns_of(points)
    values, spoilt = (
        np.broadcast_to(Evaluator(noisy=noisy)(expression, columns), len(points)) + 0j
        for noisy in (False, True)
    )
    with np.errstate(invalid="ignore"):
        return values, abs(values - spoilt)


def precise_value(expression: Any, point: Point) -> complex | None:
    """The value from many digits: NaN if there is none, and None if SymPy cannot be asked.

    A singularity that can be removed, as in sin(x)/x, is.
    """
    if calls := expression.atoms(Call):
        return np.nan if any(np.isnan(Evaluator()(call, point)) for call in calls) else None
    if is_condition(expression) or expression.has(sympy.Integral, sympy.oo):
        return None
    exact = {s: sympy.Rational(repr(float(value))) for s, value in point.items()}
    value = _evaluated(expression, exact)
    if not np.isfinite(value) and not expression.has(sympy.Sum, sympy.Product):
        sides = [
            _evaluated(expression, {s: x + step * n for n, (s, x) in enumerate(exact.items(), 1)})
            for step in (sympy.Rational(sign, 10**30) for sign in (1, -1))
        ]
        if abs(sides[0] - sides[1]) < 1e-14 * (1 + abs(sides[0])):
            return sides[0]
        return None if abs(sides[0]) + abs(sides[1]) < 1e10 else np.nan
    return value if np.isfinite(value) else None


def _evaluated(expression: Any, exact: Mapping[Any, Any]) -> complex:
    try:
        return complex(written_out(expression, exact).evalf(30, maxn=300))
    except (TypeError, ValueError, ArithmeticError):
        return complex(np.nan)


def written_out(node: Any, exact: Mapping[Any, Any]) -> Any:
    """The expression with these values put in, and its finite sums and products term by term."""
    if isinstance(node, sympy.Sum | sympy.Product):
        index, *ends = node.limits[-1]
        low, high = (written_out(end, exact) for end in ends)
        body = node.func(node.function, *node.limits[:-1]) if node.limits[1:] else node.function
        if not ((high - low).is_number and high - low < 10_000):
            raise ValueError(
                f"{index} must run over fewer than 10,000 values, from {low} to {high}"
            )
        steps = range(int(sympy.floor(high - low)) + 1)
        terms = [written_out(body, {**exact, index: low + step}) for step in steps]
        return sympy.Add(*terms) if isinstance(node, sympy.Sum) else sympy.Mul(*terms)
    if node.has(sympy.Sum, sympy.Product):
        return node.func(*(written_out(arg, exact) for arg in node.args))
    return node.xreplace(exact)
