"""Sums over the momenta of a ring of any size, where they have a closed form."""

import math
from collections import defaultdict
from collections.abc import Callable

import sympy

from symbolic._real_symbols import modulus
from symbolic.zeros.harmonics import harmonics
from symbolic.zone.momenta import twist_of

_MAX_WAVES = 4


def closed_sum(
    level: sympy.Expr, k: sympy.Symbol, boundary: str
) -> Callable[[sympy.Expr, int], sympy.Expr] | None:
    """Σ_k level as a function of N and of N mod 4, for a constant or the modulus of a sine."""
    if not level.has(k):
        return lambda n, _: n * level
    if len(level.atoms(sympy.cos, sympy.sin)) > _MAX_WAVES:
        return None
    square = harmonics(level.replace(sympy.Abs, lambda x: sympy.sqrt(x**2, evaluate=False)) ** 2, k)
    order = max(square or [0])
    if not square or order not in (1, 2) or set(square) != {-order, 0, order}:
        return None
    signs = [sign for sign in (1, -1) if sympy.expand(square[0] + 2 * sign * square[order]) == 0]
    if not signs:
        return None
    # The level is height · |sin(order (k − zero)/2)|, and this is order · zero/2π.
    zero = sympy.Rational(1 - signs[0], 4)
    height = sympy.sqrt(sympy.factor(2 * square[0])).replace(
        lambda x: x.is_Pow and x.exp == sympy.S.Half and x.base.is_Pow and x.base.exp == 2,
        lambda x: modulus(x.base.base),
    )

    def total(n: sympy.Expr, residue: int) -> sympy.Expr:
        laps = math.gcd(order, residue)
        offset = sympy.frac((order * twist_of(boundary) - residue * zero) / laps)
        step = sympy.pi * laps / (2 * n)
        return height * laps * sympy.cos((1 - 2 * offset) * step) / sympy.sin(step)

    return total


def by_residue(n: sympy.Expr, period: int, value: Callable[[int], sympy.Expr]) -> sympy.Expr:
    """value(n mod period), with no more cases than differ."""
    values = [value(residue) for residue in range(period)]
    period = next(p for p in range(1, period + 1) if values == values[:p] * (period // p))
    cases = defaultdict(list)
    for residue in range(period):
        cases[values[residue]].append(sympy.Eq(sympy.Mod(n, period), residue))
    *first, (last, _) = cases.items()
    return sympy.Piecewise(*((x, sympy.Or(*conditions)) for x, conditions in first), (last, True))
