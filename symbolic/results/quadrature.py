"""Sums and integrals over k that evaluate correctly at Fermi steps and closing gaps."""

from itertools import pairwise
from typing import Any

import mpmath
import sympy

from symbolic.results.harmonics import rough_points, switches
from symbolic.results.rounding import relative_rounding, substitute

_GUARD_BITS = 30
_MAX_PANELS = 2000
_MARGIN = 1000


class ZoneSum(sympy.Sum):  # type: ignore[misc]
    """A Sum that adds its terms. SymPy's own extrapolates, which fails at a Fermi step."""

    def __new__(cls, function: Any, *limits: Any, **assumptions: Any) -> Any:
        # Sum would distribute a Piecewise over the whole summand.
        return sympy.Expr.__new__(
            cls, sympy.S(function), *(sympy.Tuple(*limit) for limit in limits)
        )

    is_commutative = True

    def doit(self, **hints: Any) -> sympy.Expr:
        m, first, last = self.limits[0]
        if not last.is_Integer:
            return self
        return sympy.Add(*(self._term(m, j) for j in range(first, last + 1)))

    def _term(self, m: sympy.Symbol, j: int) -> sympy.Expr:
        return substitute(self.function, m, sympy.Integer(j))

    def _eval_evalf(self, prec: int) -> sympy.Expr | None:
        if self.free_symbols:
            return None
        m, first, last = self.limits[0]
        labels = range(first, last + 1)
        with mpmath.workprec(2 * prec + _GUARD_BITS):
            # Rounding would decide the filling of a zero mode, so those terms are taken exactly.
            delicate = set()
            for switch in switches(self.function, m):
                sizes = [abs(value) for value in map(_numeric(switch, m), labels)]
                # The largest value is less than the sum of the terms, hence the margin.
                rounding = _MARGIN * mpmath.mpmathify(relative_rounding(switch))
                noise = max(sizes) * max(mpmath.ldexp(1, -prec), rounding)
                delicate |= {j for j, size in zip(labels, sizes, strict=True) if size <= noise}
            term = _numeric(self.function, m)
            total = mpmath.fsum(term(j) for j in labels if j not in delicate)
            exact = sympy.Add(*(self._term(m, j) for j in delicate))
            return sympy.sympify(total) + exact.evalf(mpmath.mp.dps)


class ZoneIntegral(sympy.Integral):  # type: ignore[misc]
    """An Integral over k whose quadrature is split at Fermi points and gap minima."""

    def doit(self, **hints: Any) -> sympy.Expr:
        # The closed forms have been tried, and integrate() can run for hours on the rest.
        return self

    def _eval_evalf(self, prec: int) -> sympy.Expr | None:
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
            return sympy.sympify(_integrate(precise, sorted({+q for q in ends + inner}), prec))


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


def _numeric(expr: sympy.Expr, variable: sympy.Symbol) -> Any:
    # A dummy argument keeps users' symbol names out of the generated code.
    return sympy.lambdify(variable, expr, "mpmath", dummify=True, cse=True, docstring_limit=0)
