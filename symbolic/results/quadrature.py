"""Sums and integrals over k that evaluate correctly at Fermi steps and closing gaps."""

from functools import lru_cache
from itertools import pairwise, product
from typing import Any

import mpmath
import sympy

from symbolic.bloch.series import Series
from symbolic.results.harmonics import rough_points, switches
from symbolic.results.rounding import relative_rounding, substitute

_GUARD_BITS = 30
_MAX_PANELS = 2000
_MARGIN = 1000
_SCAN = 200


class PrecisionError(ArithmeticError, ValueError):
    """A formula cannot be evaluated to the accuracy that is promised."""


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
        return sympy.Add(*map(self._term, self._labels()))

    def _labels(self) -> list[tuple[int, ...]]:
        return list(product(*(range(first, last + 1) for _, first, last in self.limits)))

    def _term(self, label: tuple[int, ...]) -> sympy.Expr:
        term = self.function
        for m, j in zip(self.variables, label, strict=True):
            term = substitute(term, m, sympy.Integer(j))
        return term

    def _eval_evalf(self, prec: int) -> sympy.Expr | None:
        if self.free_symbols:
            return None
        indices, labels = self.variables, self._labels()

        def values(expr: sympy.Expr, labels: list[tuple[int, ...]]) -> list[Any]:
            function = _numeric(expr, *indices)
            return [function(*map(mpmath.mpf, label)) for label in labels]

        # Where bands meet, each of two nested roots halves the digits.
        with mpmath.workprec(4 * prec + _GUARD_BITS):
            # Rounding would decide the filling of a zero mode, so those terms are taken exactly.
            delicate = set()
            for switch in switches(self.function, *indices):
                sizes = list(map(abs, values(switch, labels)))
                # The largest value is less than the sum of the terms, hence the margin.
                rounding = _MARGIN * mpmath.mpmathify(relative_rounding(switch))
                noise = max(sizes) * max(mpmath.ldexp(1, -prec), rounding)
                delicate |= {j for j, size in zip(labels, sizes, strict=True) if size <= noise}
            total = mpmath.fsum(values(self.function, [j for j in labels if j not in delicate]))
            exact = sympy.Add(*map(self._term, delicate))
            return sympy.sympify(total) + exact.evalf(mpmath.mp.dps // 2)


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
        if self.function.has(Series):
            return sympy.sympify(_with_cusp(self.function, k, prec))

        def precise(q: Any) -> Any:
            # Next to a gap closing, 1 + cos k cancels to twice the digits that k has.
            with mpmath.workprec(3 * mpmath.mp.prec):
                return integrand(q)

        with mpmath.workprec(prec + 10):
            return sympy.sympify(_integrate(precise, sorted({+q for q in ends + inner}), prec))


def _with_cusp(function: sympy.Expr, k: sympy.Symbol, prec: int) -> Any:
    """The integral over the zone for couplings of infinite range, which are singular at k = 0."""
    integrand = _numeric(function, k)
    power = min(
        1, *(mpmath.mpf(x.args[0].evalf()) for x in function.atoms(Series) if x.args[0] > 0), 1
    )
    # Near k = 0 the integrand goes as k^(α − 1), which k = ±π u^stretch makes vanish smoothly.
    stretch = int(6 / power) | 1
    with mpmath.workprec(prec + 10):
        points = [mpmath.mpf(x) for x in (-1, 0, 1)]
        grid = [mpmath.mpf(n + 0.5) / _SCAN for n in range(-_SCAN, _SCAN)]
        for switch in (_numeric(x, k) for x in switches(function, k)):

            def value(u: Any, switch: Any = switch) -> Any:
                return switch(mpmath.pi * u**stretch)

            signs = pairwise((u, value(u) < 0) for u in grid)
            brackets = [(a, b) for (a, left), (b, right) in signs if left != right and a * b > 0]
            points += [mpmath.findroot(value, x, solver="anderson", verify=False) for x in brackets]
        return _integrate(
            lambda u: integrand(mpmath.pi * u**stretch) * mpmath.pi * stretch * u ** (stretch - 1),
            sorted(points),
            prec,
        )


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
    raise PrecisionError(
        f"the integral over k did not converge in {_MAX_PANELS} panels; use a finite n instead"
    )


@lru_cache(maxsize=256)  # SymPy evaluates a sum again at each precision that it tries
def _numeric(expr: sympy.Expr, *variables: sympy.Symbol) -> Any:
    # A dummy argument keeps users' symbol names out of the generated code.
    return sympy.lambdify(variables, expr, "mpmath", dummify=True, cse=True, docstring_limit=0)
