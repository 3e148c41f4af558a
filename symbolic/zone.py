"""The momenta of a ring, and sums and integrals over them."""

from itertools import pairwise
from typing import Any

import mpmath
import sympy as sp

from symbolic.harmonics import harmonics, rough_points, switches

_TWIST = {"periodic": sp.S.Zero, "antiperiodic": sp.S.Half}
_MAX_WRITTEN_TERMS = 16
_GUARD_BITS = 30
_MAX_PANELS = 2000


def as_expression(value: Any, name: str) -> sp.Expr:
    """A number or SymPy expression as the latter. Text is refused: SymPy would execute it."""
    try:
        expr = sp.sympify(value, strict=True)
    except sp.SympifyError:
        expr = None
    if not isinstance(expr, sp.Expr) or expr.has(sp.nan):
        raise ValueError(f"{name} must be a number or a SymPy expression, not {value!r}")
    return expr


def as_real(value: Any, name: str) -> sp.Expr:
    """A finite real number, or an expression that may stand for one."""
    expr = as_expression(value, name)
    if expr.is_real is False:
        raise ValueError(f"{name} must be real and finite, not {value!r}")
    return expr


def as_integer(value: Any, name: str) -> sp.Expr:
    """An integer, or an expression that may stand for one."""
    expr = as_expression(value, name)
    if expr.is_integer is False or (expr.is_number and not expr.is_Integer):
        raise ValueError(f"{name} must be an integer, not {value!r}")
    return expr


def as_size(n: Any) -> sp.Expr:
    """A number of sites, which may be symbolic."""
    size = as_integer(n, "the number of sites")
    if size.is_positive is False:
        raise ValueError(f"the number of sites must be positive, not {n!r}")
    return size


def momenta(n: Any, boundary: str = "periodic") -> Any:
    """The n momenta with e^{ikn} = 1 (periodic) or −1 (antiperiodic), ascending in (−π, π].

    A symbolic n gives a set, with the momenta in [0, 2π). Cost O(n).

    >>> momenta(4), momenta(3, "antiperiodic")
    ((-pi/2, 0, pi/2, pi), (-pi/3, pi/3, pi))
    """
    size, twist = as_size(n), _twist(boundary)
    if not size.is_Integer:
        m = _index(size)
        labels = sp.Intersection(sp.Integers, sp.Interval(0, size - 1), evaluate=False)
        return sp.ImageSet(sp.Lambda(m, 2 * sp.pi * (m + twist) / size), labels)
    last = int(sp.floor(size / 2 - twist))
    return tuple(2 * sp.pi * (m + twist) / size for m in range(last - int(size) + 1, last + 1))


def zone_sum(summand: sp.Expr, k: sp.Symbol, n: Any, boundary: str) -> sp.Expr:
    """Σ_k summand over the momenta of a ring, written out if the ring is short."""
    size, twist = as_size(n), _twist(boundary)
    if not summand.has(k):
        return size * summand
    if size.is_Integer and size <= _MAX_WRITTEN_TERMS:
        return sp.Add(*(summand.xreplace({k: q}) for q in momenta(size, boundary)))
    m = _index(summand, size)
    return ZoneSum(summand.xreplace({k: 2 * sp.pi * (m + twist) / size}), (m, 0, size - 1))


def zone_average(summand: sp.Expr, k: sp.Symbol, n: Any, boundary: str) -> sp.Expr:
    """(1/n) Σ_k summand, or ∫ dk/2π summand if n is None."""
    if n is not None:
        return zone_sum(summand, k, n, boundary) / as_size(n)
    _twist(boundary)
    coefficients = harmonics(summand, k)
    if coefficients is not None:
        return coefficients.get(0, sp.S.Zero)
    return ZoneIntegral(summand, (k, -sp.pi, sp.pi)) / (2 * sp.pi)


class ZoneSum(sp.Sum):  # type: ignore[misc]
    """A Sum that adds its terms. SymPy's own extrapolates, which fails at a Fermi step."""

    def __new__(cls, function: Any, *limits: Any, **assumptions: Any) -> Any:
        # Sum would distribute a Piecewise over the whole summand.
        return sp.Expr.__new__(cls, sp.S(function), *(sp.Tuple(*limit) for limit in limits))

    is_commutative = True

    def doit(self, **hints: Any) -> sp.Expr:
        m, first, last = self.limits[0]
        if not last.is_Integer:
            return self
        return sp.Add(*(self._term(m, j) for j in range(first, last + 1)))

    def _term(self, m: sp.Symbol, j: int) -> sp.Expr:
        return self.function.xreplace({m: sp.Integer(j)})

    def _eval_evalf(self, prec: int) -> sp.Expr | None:
        if self.free_symbols:
            return None
        m, first, last = self.limits[0]
        labels = range(first, last + 1)
        with mpmath.workprec(2 * prec + _GUARD_BITS):
            # Rounding would decide the filling of a zero mode, so those terms are taken exactly.
            delicate = set()
            for switch in switches(self.function, m):
                sizes = [abs(value) for value in map(_numeric(switch, m), labels)]
                noise = mpmath.ldexp(max(sizes), -prec)
                delicate |= {j for j, size in zip(labels, sizes, strict=True) if size <= noise}
            term = _numeric(self.function, m)
            total = mpmath.fsum(term(j) for j in labels if j not in delicate)
            exact = sp.Add(*(self._term(m, j) for j in delicate))
            return sp.sympify(total) + exact.evalf(mpmath.mp.dps)


class ZoneIntegral(sp.Integral):  # type: ignore[misc]
    """An Integral over k whose quadrature is split at Fermi points and gap minima."""

    def doit(self, **hints: Any) -> sp.Expr:
        # The closed forms have been tried, and integrate() can run for hours on the rest.
        return self

    def _eval_evalf(self, prec: int) -> sp.Expr | None:
        if self.free_symbols:
            return None
        k, start, stop = self.limits[0]
        with mpmath.workprec(2 * prec + _GUARD_BITS):
            ends = [mpmath.mpf(end.evalf(mpmath.mp.dps)) for end in (start, stop)]
            inner = [q for q in rough_points(self.function, k) if ends[0] < q < ends[1]]
        integrand = _numeric(self.function, k)

        def precise(q: Any) -> Any:
            # Next to a gap closing, 1 + cos k cancels to twice the digits that k has.
            with mpmath.workprec(3 * mpmath.mp.prec):
                return integrand(q)

        with mpmath.workprec(prec + 10):
            return sp.sympify(_integrate(precise, sorted({+q for q in ends + inner}), prec))


def _integrate(integrand: Any, points: list[Any], prec: int) -> Any:
    """Bisect each panel until it has converged, relative to the size of the integrand."""
    start, stop = points[0], points[-1]
    samples = (start + (stop - start) * mpmath.frac(j * mpmath.phi) for j in range(1, 33))
    scale = max(abs(integrand(q)) for q in samples) or 1
    tolerance = mpmath.ldexp(1, -prec)
    panels = [(a, b) for a, b in pairwise(points) if b - a > tolerance]
    total = mpmath.mpf(0)
    for _ in range(_MAX_PANELS):
        a, b = panels.pop()
        value, error = mpmath.quad(
            lambda q: integrand(q) / scale, (a, b), error=True, method="gauss-legendre", maxdegree=5
        )
        if error <= tolerance:
            total += value
        else:
            panels += [(a, (a + b) / 2), ((a + b) / 2, b)]
        if not panels:
            return total * scale
    raise ArithmeticError(
        f"the integral over k did not converge in {_MAX_PANELS} panels; use a finite n instead"
    )


def _numeric(expr: sp.Expr, variable: sp.Symbol) -> Any:
    # A dummy argument keeps users' symbol names out of the generated code.
    return sp.lambdify(variable, expr, "mpmath", dummify=True, cse=True, docstring_limit=0)


def _twist(boundary: str) -> sp.Expr:
    if boundary not in _TWIST:
        raise ValueError(
            f"momentum is conserved only with boundary 'periodic' or 'antiperiodic', "
            f"not {boundary!r}"
        )
    return _TWIST[boundary]


def _index(*context: sp.Expr) -> sp.Symbol:
    """A summation index that no parameter is named after."""
    taken = {symbol.name for expr in context for symbol in expr.free_symbols}
    name = "m"
    while name in taken:
        name += "m"
    return sp.Symbol(name, integer=True)
