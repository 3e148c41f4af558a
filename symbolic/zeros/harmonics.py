"""Trigonometric polynomials in k: their coefficients, and the momenta where they nearly vanish."""

from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import mpmath
import numpy as np
import sympy

# Past this degree it pays to try a faster way first.
_MAX_COMPANION = 8


def harmonics(expr: sympy.Expr, k: sympy.Symbol) -> dict[int, sympy.Expr] | None:
    """The c_r of expr = Σ c_r e^{ikr}, or None if expr is no finite sum of that form."""
    if not _is_series(expr, k):
        return None
    return {r: c for r, c in _coefficients(expr, k).items() if not c.is_zero}


def _is_series(expr: sympy.Expr, k: sympy.Symbol) -> bool:
    if not expr.has(k):
        return True
    if isinstance(expr, sympy.cos | sympy.sin):
        return bool((expr.args[0].as_independent(k, as_Add=True)[1] / k).is_Integer)
    is_power = expr.is_Pow and expr.exp.is_Integer and expr.exp > 0
    return bool(expr.is_Add or expr.is_Mul or is_power) and all(_is_series(x, k) for x in expr.args)


def _coefficients(expr: sympy.Expr, k: sympy.Symbol) -> dict[int, sympy.Expr]:
    if not expr.has(k):
        return {0: sympy.expand(expr)}
    if isinstance(expr, sympy.cos | sympy.sin):
        phase, rest = expr.args[0].as_independent(k, as_Add=True)
        sign, norm = (1, 2) if isinstance(expr, sympy.cos) else (-1, 2 * sympy.I)
        turn = sympy.exp(sympy.I * phase)
        return _collected([(int(rest / k), turn / norm), (-int(rest / k), sign / turn / norm)])
    if expr.is_Add:
        return _collected(x for part in expr.args for x in _coefficients(part, k).items())
    factors = [_coefficients(x, k) for x in (expr.args if expr.is_Mul else [expr.base])]
    found, *others = factors * (1 if expr.is_Mul else int(expr.exp))
    for factor in others:
        found = _collected((r + s, a * b) for r, a in found.items() for s, b in factor.items())
    return found


def _collected(terms: Iterable[tuple[int, sympy.Expr]]) -> dict[int, sympy.Expr]:
    parts = defaultdict(list)
    for order, coefficient in terms:
        parts[order].append(coefficient)
    return {order: sympy.expand(sympy.Add(*summands)) for order, summands in parts.items()}


def in_cosine(even: sympy.Expr, k: sympy.Symbol) -> sympy.Poly:
    """An even trigonometric polynomial as a polynomial in cos k."""
    cosine = sympy.Dummy("c")
    terms = (c * sympy.chebyshevt(abs(r), cosine) for r, c in (harmonics(even, k) or {}).items())
    return sympy.Poly(sympy.Add(*terms), cosine)


def switches(expr: sympy.Expr, *momenta: sympy.Symbol) -> list[sympy.Expr]:
    """The functions of the momenta at whose zeros expr has a jump, a kink or a steep step."""
    arguments = {f.args[0] for f in expr.atoms(sympy.Abs, sympy.sign, sympy.tanh, sympy.cosh)}
    arguments |= {root.base for k in momenta for root in _square_roots(expr, k)}
    return [argument for argument in arguments if argument.has(*momenta)]


def rough_points(expr: sympy.Expr, k: sympy.Symbol) -> list[Any]:
    """Momenta in [−π, π] that include every zero or near-zero of the switches of expr."""
    points = []
    for switch in switches(expr, k):
        coefficients = harmonics(_without_radical(switch, k), k)
        if coefficients:
            points += [mpmath.arg(z) for z in roots(coefficients) if 0.5 < abs(z) < 2]
    return points


def _square_roots(expr: sympy.Expr, k: sympy.Symbol) -> set[sympy.Expr]:
    return {p for p in expr.atoms(sympy.Pow) if p.base.has(k) and not p.exp.is_Integer}


def _without_radical(expr: sympy.Expr, k: sympy.Symbol) -> sympy.Expr:
    """Turn a + b√c into a² − b²c, which keeps its zeros."""
    squares = {root: root.base for root in _square_roots(expr, k)}
    squares |= {f: f.args[0] ** 2 for f in expr.atoms(sympy.Abs) if f.has(k)}
    if len(squares) != 1:
        return expr
    ((radical, square),) = squares.items()
    marker = sympy.Dummy()
    linear = expr.xreplace({radical: marker})
    return linear.subs(marker, 0) ** 2 - linear.diff(marker) ** 2 * square


def roots(coefficients: dict[int, sympy.Expr]) -> list[Any]:
    """The z at which Σ c_r z^r vanishes, other than 0, for numerical coefficients."""
    # Eigenvalues of the companion matrix: unlike polyroots, they converge at the double
    # roots that every critical point has.
    low, high = min(coefficients), max(coefficients)
    degree = high - low
    if degree < 2:
        ratio = -coefficients[low] / coefficients[high]
        return [mpmath.mpmathify(ratio.evalf(mpmath.mp.dps))] * degree
    if degree > _MAX_COMPANION:
        values = [
            coefficients.get(r, sympy.S.Zero).evalf(mpmath.mp.dps) for r in range(high, low - 1, -1)
        ]
        values = list(map(mpmath.mpmathify, values))
        start = list(map(mpmath.mpc, np.roots(np.array(values, complex))))
        with suppress(mpmath.libmp.NoConvergence):
            return list(mpmath.polyroots(values, 12, extraprec=mpmath.mp.prec, roots_init=start))
    companion = mpmath.zeros(degree)
    for row in range(degree):
        ratio = -coefficients.get(low + row, 0) / coefficients[high]
        companion[row, degree - 1] = mpmath.mpmathify(ratio.evalf(mpmath.mp.dps))
        if row:
            companion[row, row - 1] = 1
    return list(mpmath.eig(companion, right=False))
