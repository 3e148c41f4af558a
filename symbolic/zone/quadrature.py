"""Sums, and integrals over one momentum, to any digits: also at Fermi steps and closing gaps."""

from collections.abc import Callable, Mapping
from functools import lru_cache, reduce
from itertools import pairwise, product
from typing import Any

import mpmath
import numpy as np
import sympy
from flint import acb, arb, ctx

from symbolic._balls import from_ball, to_ball
from symbolic.bloch.series import Series
from symbolic.zeros.harmonics import rough_points, switches
from symbolic.zeros.rounding import relative_rounding, substitute

_GUARD_BITS = 30
# SymPy evaluates a part again with a few more bits, so they are rounded up to a multiple of this.
_BITS = 40
_MAX_PANELS = 8000
_CHUNK = 4096
_MARGIN = 1000
_SCAN = 200

Balls = Any
"""An array of FLINT's complex balls, on which NumPy's functions call the methods of their names."""


class PrecisionError(ArithmeticError, ValueError):
    """A formula cannot be evaluated to the accuracy that is promised."""


def require_no_delta(integrand: sympy.Expr) -> None:
    """No rule sees a peak without width."""
    if integrand.has(sympy.Derivative, sympy.DiracDelta):
        raise PrecisionError(
            "the derivative of a step at the Fermi surface is a δ-function, which is not "
            "integrated: give a finite beta"
        )


class ZoneSum(sympy.Sum):  # type: ignore[misc]
    """A Sum that adds its terms. SymPy's own extrapolates, which fails at a Fermi step."""

    def __new__(cls, function: Any, *limits: Any, **assumptions: Any) -> Any:
        # Sum would distribute a Piecewise over the whole summand.
        return sympy.Expr.__new__(
            cls, sympy.S(function), *(sympy.Tuple(*limit) for limit in limits)
        )

    is_commutative = True

    def doit(self, **hints: Any) -> sympy.Expr:
        if not all(last.is_Integer for _, _, last in self.limits):
            return self
        return sympy.Add(*map(self.term, self.labels()))

    def labels(self) -> list[tuple[int, ...]]:
        return list(product(*(range(first, last + 1) for _, first, last in self.limits)))

    def term(self, label: tuple[int, ...]) -> sympy.Expr:
        term = self.function
        for m, j in zip(self.variables, label, strict=True):
            term = substitute(term, m, sympy.Integer(j))
        return term

    def _eval_evalf(self, prec: int) -> sympy.Expr | None:
        return None if self.free_symbols else _sum(self, prec + -prec % _BITS)


class ZoneIntegral(sympy.Integral):  # type: ignore[misc]
    """An Integral over the zone, whose quadrature is split at Fermi points and gap minima."""

    def doit(self, **hints: Any) -> sympy.Expr:
        # The closed forms have been tried, and integrate() can run for hours on the rest.
        return self

    def _eval_evalf(self, prec: int) -> sympy.Expr | None:
        if self.free_symbols:
            return None
        return _integral(self.function, self.variables[0], prec + -prec % _BITS)


@lru_cache(maxsize=64)
def _sum(total: ZoneSum, prec: int) -> sympy.Expr:
    labels, steps = total.labels(), switches(total.function, *total.variables)
    # Where bands meet, each of two nested roots halves the digits.
    with ctx.workprec(4 * prec + _GUARD_BITS):
        indices = dict(zip(total.variables, _balls(np.array(labels, object).T), strict=True))
        terms, *sizes = _values([total.function, *steps], indices)
        # Rounding would decide the filling of a zero mode, so those terms are taken exactly.
        is_delicate = ~_is_finite(terms).astype(bool)
        for switch, values in zip(steps, sizes, strict=True):
            # The largest value is less than the sum of the terms, hence the margin.
            share = max(2.0**-prec, _MARGIN * float(relative_rounding(switch)))
            moduli = _middle(abs(values))
            is_delicate |= moduli <= (moduli.max() * share).mid()
        exact = sympy.Add(*(total.term(labels[j]) for j in np.flatnonzero(is_delicate)))
        return from_ball(sum(terms[~is_delicate], acb(0))) + exact.evalf(ctx.dps // 2)


@lru_cache(maxsize=64)
def _integral(function: sympy.Expr, k: sympy.Symbol, prec: int) -> sympy.Expr:
    require_no_delta(function)
    # Next to a gap closing, 1 + cos k cancels to twice the digits that k has.
    with ctx.workprec(3 * prec + _GUARD_BITS):
        if function.has(Series):
            function, points = _without_cusp(function, k, prec)
        else:
            with mpmath.workprec(2 * prec + _GUARD_BITS):
                points = [-arb.pi(), *map(arb, sorted(rough_points(function, k))), arb.pi()]
        return from_ball(_integrate(lambda q: _values([function], {k: q})[0], points, prec))


def _without_cusp(function: sympy.Expr, u: sympy.Symbol, prec: int) -> tuple[sympy.Expr, list[Any]]:
    """The integrand of an infinite range in a variable from −1 to 1, and its rough points.

    Near k = 0 it goes as k^(α − 1), which k = π u^stretch makes vanish smoothly.
    """
    powers = [x.args[0] for x in function.atoms(Series) if x.args[0] > 0]
    k = sympy.pi * u ** (int(6 / min([1, *powers])) | 1)
    points = [arb(-1), arb(0), arb(1)]
    grid = _balls((np.arange(-_SCAN, _SCAN) + 0.5) / _SCAN)
    for switch in switches(function, u):
        signs = _sign(_values([switch.xreplace({u: k})], {u: grid})[0])
        crosses = (signs[1:] != signs[:-1]) & (np.arange(1, len(grid)) != _SCAN)
        low, high, before = grid[:-1][crosses], grid[1:][crosses], signs[:-1][crosses]
        for _ in range(prec if crosses.any() else 0):
            middle = (low + high) / 2
            is_before = _sign(_values([switch.xreplace({u: k})], {u: middle})[0]) == before
            low, high = np.where(is_before, middle, low), np.where(is_before, high, middle)
        points += [x.real for x in low]
    return function.xreplace({u: k}) * k.diff(u), sorted(points)


def _integrate(integrand: Callable[[Balls], Balls], points: list[Any], prec: int) -> Any:
    """Halve each panel until its halves agree with it, relative to the size of the integrand."""
    nodes, weights = _gauss_legendre(prec // 3, ctx.prec)
    tolerance = arb(2) ** -prec

    def samples(starts: Balls, widths: Balls) -> Balls:
        at = starts[:, None] + widths[:, None] * nodes
        return integrand(at.ravel()).reshape(at.shape) * widths[:, None]

    # A double zero is found twice. No panel may be left out, or a divergence could hide in it.
    apart = [
        b for a, b in pairwise(points[:-1]) if b - a > tolerance and points[-1] - b > tolerance
    ]
    panels = [(a, b - a) for a, b in pairwise([points[0], *apart, points[-1]])]
    starts, widths = _middle(_balls(np.array(panels, object).T))
    first = samples(starts, widths)
    allowed = (tolerance * (abs(first) @ weights).sum().real).mid()
    coarse, total, count = first @ weights, acb(0), 0
    while (count := count + len(starts)) < _MAX_PANELS and abs(widths[0]) > tolerance**2 / 2**10:
        starts, widths = np.append(starts, starts + widths / 2), np.tile(widths / 2, 2)
        fine = samples(starts, widths) @ weights
        if not _is_finite(fine).all():
            break
        # A ball is larger only if all of it is, so an integrand that is only rounding converges.
        is_rough = np.tile(abs(fine.reshape(2, -1).sum(axis=0) - coarse) > allowed, 2)
        total = sum(fine[~is_rough], total)
        if not is_rough.any():
            return total
        starts, widths, coarse = starts[is_rough], widths[is_rough], fine[is_rough]
    raise PrecisionError("the integral over k does not converge: it may diverge, or need a size n")


@lru_cache(maxsize=8)
def _gauss_legendre(order: int, _bits: int) -> tuple[Balls, Balls]:
    """The nodes and the weights on [0, 1]."""
    rule = [arb.legendre_p_root(order, j, weight=True) for j in range(order)]
    nodes, weights = _balls(np.array(rule, object).T)
    return (1 + nodes) / 2, weights / 2


def _values(expressions: list[sympy.Expr], variables: Mapping[sympy.Symbol, Balls]) -> list[Balls]:
    """Each expression at all the points, which are taken in pieces of bounded memory."""
    count, pieces = len(next(iter(variables.values()))), []
    for start in range(0, count, _CHUNK):
        known = {x: column[start : start + _CHUNK] for x, column in variables.items()}
        shape = min(_CHUNK, count - start)
        pieces.append([np.broadcast_to(_value(x, known), shape) for x in expressions])
    return list(np.hstack(pieces))


def _value(node: sympy.Basic, known: dict[Any, Balls]) -> Balls:
    if node not in known:
        known[node] = _computed(node, known)
    return known[node]


def _computed(node: sympy.Basic, known: dict[Any, Balls]) -> Balls:
    if not node.free_symbols:
        return np.array([to_ball(node) if isinstance(node, sympy.Expr) else bool(node)])
    if node.is_Pow and node.exp.is_Rational and node.exp.q <= 2:
        # The radius of a ball is of no use here, and round zero it would leave no value.
        base = _value(node.base, known)
        base = base if node.exp.is_Integer and node.exp > 0 else _middle(base)
        return (np.sqrt(base) if node.exp.q == 2 else base) ** node.exp.p
    if isinstance(node, sympy.Piecewise):
        cases = [[_value(part, known) for part in case] for case in node.args]
        return np.select([x.astype(bool) for _, x in cases], [x for x, _ in cases], acb("nan"))
    arguments = [_value(x, known) for x in node.args]
    if isinstance(node, Series):
        return np.frompyfunc(node.on_balls, 3, 1)(*arguments)
    if node.func in _FUNCTIONS:
        return _FUNCTIONS[node.func](*arguments)

    def by_sympy(*balls: Any) -> Any:
        value = node.func(*(from_ball(x) if isinstance(x, acb) else x for x in balls))
        return to_ball(value) if isinstance(value, sympy.Expr) else bool(value)

    return np.frompyfunc(by_sympy, len(arguments), 1)(*arguments)


_balls = np.frompyfunc(acb, 1, 1)
_middle = np.frompyfunc(lambda x: x.mid(), 1, 1)
_is_finite = np.frompyfunc(acb.is_finite, 1, 1)
_sign = np.frompyfunc(lambda x: acb(x.real.mid().sgn()), 1, 1)

_FUNCTIONS: dict[Any, Callable[..., Balls]] = {
    sympy.Add: lambda *terms: reduce(np.add, terms),
    sympy.Mul: lambda *factors: reduce(np.multiply, factors),
    sympy.cos: np.cos,
    sympy.sin: np.sin,
    sympy.cosh: np.cosh,
    sympy.tanh: np.tanh,
    sympy.log: lambda x: np.log(_middle(x)),
    sympy.Abs: lambda x: _balls(abs(x)),
    sympy.sign: _sign,
    sympy.Eq: lambda x, y: _middle(x - y) == 0,
}
