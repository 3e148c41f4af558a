"""Sums of floats that cancel. 0.3 − 0.2 − 0.1 is a zero, although it is not 0.0."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import sympy

# Each float is off by a unit in its last place, or by a few if it was computed.
_UNITS = 8


def relative_rounding(expr: sympy.Basic) -> sympy.Expr:
    """The share of its terms' size to which a sum of these floats is known; 0 without floats."""
    bits = [number._prec for number in expr.atoms(sympy.Float)]
    return sympy.Rational(_UNITS, 2 ** min(bits)) if bits else sympy.S.Zero


def as_decimals(value: Any) -> Any:
    """An expression or a matrix with each float as the shortest decimal that rounds to it."""
    floats = value.atoms(sympy.Float)
    return value.xreplace(
        {x: sympy.Rational(repr(float(x)) if x._prec == 53 else x) for x in floats}
    )


def rounded_sum(terms: Iterable[sympy.Expr]) -> sympy.Expr:
    """The sum, without like terms that cancel to rounding.

    >>> g = sympy.Symbol("g")
    >>> rounded_sum([0.3 * g, -0.2 * g, -0.1 * g, sympy.S.One])
    1
    """
    like: dict[sympy.Expr, list[sympy.Expr]] = defaultdict(list)
    for term in terms:
        for part in sympy.Add.make_args(term):
            number, rest = part.as_independent(*part.free_symbols, as_Add=False)
            if not part.free_symbols:
                number, rest = part, sympy.S.One
            like[rest].append(number)
    kept = (x * rest for rest, numbers in like.items() if not _cancel(numbers) for x in numbers)
    return sympy.Add(*kept)


def substitute(expr: sympy.Basic, symbol: sympy.Symbol, value: sympy.Expr) -> sympy.Basic:
    """expr at symbol = value, where every sum that this completes is a `rounded_sum`."""
    if not (expr.has(symbol) and expr.has(sympy.Float)):
        return expr.xreplace({symbol: value})
    parts = [substitute(part, symbol, value) for part in expr.args]
    return rounded_sum(parts) if expr.is_Add else expr.func(*parts)


def _cancel(numbers: list[sympy.Expr]) -> bool:
    if len(numbers) < 2 or not (rounding := relative_rounding(sympy.Tuple(*numbers))):
        return False
    values = [number.evalf(30) for number in numbers]
    return bool(abs(sympy.Add(*values)) <= rounding * sympy.Add(*map(abs, values)))
