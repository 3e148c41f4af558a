"""The times at which a two-level system of a chain is orthogonal to its start."""

import mpmath
import sympy

from symbolic.bloch.series import Series
from symbolic.bloch.two_level import TwoLevel
from symbolic.zeros.harmonics import harmonics, in_cosine, roots

_DIGITS = 40
# A double zero is found to half the digits.
_ZERO = 1e-15


def critical_times(before: TwoLevel, after: TwoLevel, k: sympy.Symbol) -> tuple[sympy.Expr, ...]:
    """π/(2 radius) at each momentum where the two axes are perpendicular."""
    overlap = sympy.Matrix(before.d_vector).dot(sympy.Matrix(after.d_vector))
    if overlap.has(Series):
        raise ValueError("the critical times are found for couplings of finite range")
    series = harmonics(overlap, k)
    if not series:
        raise ValueError("the axes are perpendicular at every momentum, so no time stands out")
    is_numerical = sympy.Tuple(before.matrix, after.matrix).free_symbols <= {k}
    is_even = all(sympy.expand(x - series.get(-r, 0)) == 0 for r, x in series.items())
    polynomial = in_cosine(overlap, k) if is_even else None
    if is_numerical and (polynomial is None or polynomial.degree() > 1 or overlap.has(sympy.Float)):
        return _numerical(series, before, after, k)
    cosines = (
        sympy.roots(polynomial, multiple=True) if polynomial and polynomial.degree() < 3 else None
    )
    if cosines is None:
        raise ValueError("the critical momenta have no closed form: give the parameters values")
    times = []
    for cosine in cosines:
        gap = _at(after.radius**2, k, cosine)
        # Two levels that are both filled, or both empty, do not move.
        moves = before.shift == 0 or _at(before.radius**2 - before.shift**2, k, cosine) > 0
        real = [
            x.base >= 0
            for x in cosine.atoms(sympy.Pow)
            if x.exp == sympy.S.Half and not x.base.is_number
        ]
        exists = sympy.And(*real, sympy.Abs(cosine) < 1, moves)
        times.append(sympy.Piecewise((sympy.pi / (2 * sympy.sqrt(gap)), exists), (sympy.oo, True)))
    return tuple(time for time in dict.fromkeys(times) if time != sympy.oo)


def _at(even: sympy.Expr, k: sympy.Symbol, cosine: sympy.Expr) -> sympy.Expr:
    even = even.replace(
        lambda x: x.is_Pow and isinstance(x.base, sympy.Abs), lambda x: x.base.args[0] ** x.exp
    )
    series = harmonics(even, k) or {}
    if any(sympy.expand(x - series.get(-r, 0)) != 0 for r, x in series.items()):
        raise ValueError("the critical momenta have no closed form: give the parameters values")
    value = in_cosine(even, k).as_expr(cosine)
    return sympy.factor(value) if value.is_rational_function() else value


def _numerical(
    series: dict[int, sympy.Expr], before: TwoLevel, after: TwoLevel, k: sympy.Symbol
) -> tuple[sympy.Expr, ...]:
    with mpmath.workdps(_DIGITS):
        momenta = [sympy.sympify(mpmath.arg(z)) for z in roots(series) if abs(abs(z) - 1) < _ZERO]
    times = {}
    for momentum in momenta:
        parts = before.radius, before.shift, after.radius
        first, shift, second = (abs(x.xreplace({k: momentum}).evalf(_DIGITS)) for x in parts)
        # Where either gap closes, an axis has no direction.
        if first > shift and min(first, second) > 1e-7 * max(first, second):
            time = (sympy.pi / (2 * second)).evalf(15)
            times[f"{time:.11e}"] = time
    return tuple(sorted(times.values()))
