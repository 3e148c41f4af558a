"""Sums and integrals over the zone of a lattice. ``evalf`` is right to 1e-8, or raises."""

import math
from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import Any

import mpmath
import numpy as np
import sympy
from sympy.core.evalf import evalf_table

from symbolic.zone.breaks import ORIGIN, Breaks, TooComplexError
from symbolic.zone.quadrature import PrecisionError, ZoneSum, require_no_delta
from symbolic.zone.spectral import Occupation, Spectral, vectorised

_TOLERANCE = 1e-8
# Two rules that agree to this share of the integrand's size leave the finer one far better still.
_AGREEMENT = 1e-9
_DOUBLE = 2.0**-48
# In evaluations of a short formula. More digits than were promised may cost a hundredth of it.
_BUDGET = 400_000_000
_CHUNK = 2**15
_LONGEST_ARC = 2.2
# SymPy asks for this many bits only if a sum has cancelled, or if the user wants them.
_MANY_BITS = 100


class LatticeSum(ZoneSum):
    """A Sum of functions of the Bloch matrix, which are taken in double precision."""

    def _eval_evalf(self, prec: int) -> None:
        return None

    def estimate(self) -> tuple[complex, float]:
        """The value and its error."""
        counts = tuple(int(last) + 1 for _, _, last in self.limits)
        return _double_sum(self.function, tuple(self.variables), counts)


class LatticeIntegral(sympy.Integral):  # type: ignore[misc]
    """An Integral over the whole zone, in double precision."""

    def doit(self, **hints: Any) -> sympy.Expr:
        return self

    def _eval_evalf(self, prec: int) -> None:
        return None

    def estimate(self) -> tuple[complex, float]:
        """The value and its error."""
        return _integral(self.function, tuple(self.variables))


def _evalf(expr: Any, prec: int, _options: Any) -> tuple[Any, ...]:
    """SymPy's internal form of a number, which alone can carry an accuracy."""
    if expr.free_symbols:
        raise NotImplementedError
    value, error = expr.estimate()
    volume = (2 * math.pi) ** len(expr.limits) if isinstance(expr, LatticeIntegral) else math.inf
    if prec > _MANY_BITS and error > _TOLERANCE * volume:
        raise PrecisionError(
            f"this integral is known to {error / volume:.0e} only: scale the couplings to size 1"
        )
    parts = [x if abs(x) > error else None for x in (value.real, value.imag)]
    if parts == [None, None] and error:
        return mpmath.mpf(error)._mpf_, None, -1, None
    bits = [x and (min(prec, int(mpmath.log(abs(x) / error, 2))) if error else prec) for x in parts]
    with mpmath.workprec(prec + 10):
        return (*(x and mpmath.mpf(x)._mpf_ for x in parts), *bits)


evalf_table[LatticeSum] = evalf_table[LatticeIntegral] = _evalf


@lru_cache(maxsize=64)
def _double_sum(
    summand: sympy.Expr, indices: tuple[sympy.Symbol, ...], counts: tuple[int, ...]
) -> tuple[complex, float]:
    term, count = vectorised(summand, list(indices)), math.prod(counts)
    total, size = 0j, 0.0
    for start in range(0, count, _CHUNK):
        labels = np.arange(start, min(start + _CHUNK, count))
        values = np.broadcast_to(term(*np.unravel_index(labels, counts)), labels.shape)
        total, size = total + values.sum(), size + abs(values).sum()
    return complex(total), _DOUBLE * float(size)


@lru_cache(maxsize=64)
def _integral(integrand: sympy.Expr, momenta: tuple[sympy.Symbol, ...]) -> tuple[complex, float]:
    """Refine the rule until it has settled."""
    require_no_delta(integrand)
    function = vectorised(integrand, list(momenta))
    orders = [x.matrix.rows for x in integrand.atoms(Spectral)]
    cost = max(1, int(sympy.count_ops(integrand)) // 30) + sum(4 * n**2 for n in orders)
    volume, best = (2 * np.pi) ** len(momenta), None
    # An occupation is rounded against 1. Where a symmetry makes it vanish, it is all rounding.
    least_size = float(integrand.has(Occupation))
    try:
        breaks = Breaks(integrand, momenta)
        for rules in _grids(breaks, len(momenta)), _arcs(breaks):
            last, count = math.inf + 0j, 0
            for rule in rules:
                if 3 * count * cost > (_BUDGET / 100 if best else _BUDGET):
                    break
                mean, size, count = _mean(function, rule, len(momenta))
                size = max(size, least_size)
                error, last = abs(mean - last) + _DOUBLE * size, mean
                if error <= _AGREEMENT * size:
                    best = mean * volume, error * volume
                if error <= 16 * _DOUBLE * size:
                    break
            if best:
                return best
    except TooComplexError:
        pass
    raise PrecisionError(
        f"the integral over the zone cannot be brought within {_TOLERANCE:g} in a reasonable time: "
        "give a size n, for the sum over the momenta of a finite lattice"
    )


Rule = Callable[[Any], tuple[Any, Any, Any]]
"""For rows of earlier momenta: the row of each node of the next momentum, the node, its weight."""


def _mean(function: Any, rule: Rule, dimensions: int) -> tuple[complex, float, int]:
    """The mean of the function and of its modulus, and the number of nodes."""
    total, size, count = 0j, 0.0, 0
    pending: list[tuple[Any, Any]] = [(np.empty((1, 0)), np.ones(1))]
    while pending:
        points, weights = pending.pop()
        if points.shape[1] < dimensions:
            rows, nodes, factors = rule(points)
            points, weights = np.column_stack([points[rows], nodes]), weights[rows] * factors
            step = _CHUNK if points.shape[1] == dimensions else _CHUNK // 16
            starts = range(0, len(points), step)
            pending += [(points[i : i + step], weights[i : i + step]) for i in starts]
            continue
        with np.errstate(all="ignore"):
            values = np.broadcast_to(function(*(points + ORIGIN).T), len(points))
        # Next to a Dirac point, d/|d| rounds to 0/0.
        values = np.where(np.isfinite(values) | (weights > _DOUBLE), values, 0)
        total, size, count = (
            total + weights @ values,
            size + weights @ abs(values),
            count + len(values),
        )
    return complex(total), float(size), count


def _grids(breaks: Breaks, dimensions: int) -> Iterator[Rule]:
    """Even grids, which are the best rule where the integrand is proved smooth."""
    sizes = [n for n in (23, 32, 47, 64, 97, 128, 191, 256, 383, 512) if n**dimensions < 2**21]
    for n in sizes if breaks.is_clear(sizes[-1]) else ():

        def rule(outer: Any, n: int = n) -> tuple[Any, Any, Any]:
            rows, steps = np.divmod(np.arange(len(outer) * n), n)
            return rows, 2 * np.pi * steps / n, 1 / n

        yield rule


def _arcs(breaks: Breaks) -> Iterator[Rule]:
    """The tanh-sinh rule between the breaks, which minds no singularity at an end."""
    breaks.project()
    for density in (3, 4, 6, 8, 11, 16, 23, 32, 45, 64, 90, 128, 256):
        u = np.arange(-3 * density, 3 * density + 1) / density
        nodes = 1 / (1 + np.exp(-np.pi * np.sinh(u)))
        weights = np.cosh(u) / np.cosh(np.pi / 2 * np.sinh(u)) ** 2
        weights /= weights.sum()

        def rule(outer: Any, nodes: Any = nodes, weights: Any = weights) -> Any:
            rows, starts, widths = _between(breaks.at(outer))
            k = starts[:, None] + widths[:, None] * nodes
            return (
                rows.repeat(len(nodes)),
                k.ravel(),
                np.outer(widths / (2 * np.pi), weights).ravel(),
            )

        yield rule


def _between(cuts: Any) -> tuple[Any, Any, Any]:
    """The row, the start and the width of each arc of the circle between two cuts."""
    first = np.fmin.reduce(cuts, axis=1, initial=2 * np.pi)[:, None]
    ends = np.sort(np.hstack([first, cuts, first + 2 * np.pi]), axis=1)
    widths = np.diff(ends, axis=1)
    rows, columns = np.nonzero(widths > _DOUBLE)
    starts, widths = ends[rows, columns], widths[rows, columns]
    parts = np.ceil(widths / _LONGEST_ARC).astype(int)
    steps = np.arange(parts.sum()) - np.repeat(np.cumsum(parts) - parts, parts)
    widths = np.repeat(widths / parts, parts)
    return rows.repeat(parts), starts.repeat(parts) + steps * widths, widths
