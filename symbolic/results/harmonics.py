"""Trigonometric polynomials in k: their coefficients, and the momenta where they nearly vanish."""

from typing import Any

import mpmath
import sympy


def harmonics(expr: sympy.Expr, k: sympy.Symbol) -> dict[int, sympy.Expr] | None:
    """The c_r of expr = Σ c_r e^{ikr}, or None if expr is no finite sum of that form."""
    z = sympy.Dummy("z")
    waves = {}
    for wave in expr.atoms(sympy.cos, sympy.sin):
        if wave.has(k):
            phase, rest = wave.args[0].as_independent(k, as_Add=True)
            if not (rest / k).is_Integer:
                return None
            forward = sympy.exp(sympy.I * phase) * z ** (rest / k)
            sign, norm = (1, 2) if isinstance(wave, sympy.cos) else (-1, 2 * sympy.I)
            waves[wave] = (forward + sign / forward) / norm
    markers = {wave: sympy.Dummy() for wave in waves}
    skeleton = expr.xreplace(markers)
    if skeleton.has(k) or (markers and not skeleton.is_polynomial(*markers.values())):
        return None
    laurent = expr.xreplace(waves)
    found: dict[int, sympy.Expr] = {}
    for term in sympy.Add.make_args(sympy.expand(laurent)):
        # Expanding may have moved a power of z into a denominator such as 1 + g.
        coefficient, power = sympy.factor_terms(term).as_coeff_exponent(z)
        found[int(power)] = found.get(int(power), sympy.S.Zero) + coefficient
    return {r: c for r, c in found.items() if not c.is_zero}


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
    companion = mpmath.zeros(degree)
    for row in range(degree):
        ratio = -coefficients.get(low + row, 0) / coefficients[high]
        companion[row, degree - 1] = mpmath.mpmathify(ratio.evalf(mpmath.mp.dps))
        if row:
            companion[row, row - 1] = 1
    return list(mpmath.eig(companion, right=False))
