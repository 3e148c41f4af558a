"""The momenta at which an integrand over the zone is not smooth, axis by axis.

It has a jump, a kink or a peak where a trigonometric polynomial vanishes. The integral over the
last momentum is in turn smooth except where two such zeros meet, which is where a discriminant or
a resultant vanishes. These are exact, so no Fermi pocket is too small to be seen.
"""

import math
from collections.abc import Sequence
from functools import cache
from itertools import combinations
from typing import Any

import flint
import numpy as np
import sympy

from symbolic.zeros.harmonics import switches
from symbolic.zone.spectral import Spectral

# A complex zero further from the real axis than this does not slow the quadrature.
_NEAR = 0.5
_MAX_MINORS = 20_000
# The highest degree of a polynomial that is solved at every node, and of one that is solved once.
_MAX_DEGREE, _MAX_LAST_DEGREE = 48, 700
# The polynomials are in t = tan((k − ORIGIN)/2), which is infinite at no special momentum.
_COS, _SIN = flint.fmpq(20, 29), flint.fmpq(21, 29)
ORIGIN = math.atan2(21, 20)


class TooComplexError(ArithmeticError):
    """The polynomials are too long."""


class Breaks:
    """The zeros of an integrand's switches, and their projections on the earlier momenta."""

    def __init__(self, integrand: sympy.Expr, momenta: Sequence[sympy.Symbol]) -> None:
        self._dimensions = len(momenta)
        self._factors = _factors(_Polynomials(integrand, momenta).switches())

    def is_clear(self, nodes: int) -> bool:
        """Whether a grid of so many nodes an axis proves that no switch vanishes anywhere."""
        for factor in self._factors:
            series = _fourier(factor)
            if max(series.shape) > nodes:
                return False
            orders = np.meshgrid(*(np.arange(n) - (n - 1) / 2 for n in series.shape), indexing="ij")
            # The gradient vanishes at a minimum, so the nearest node is above it in second order.
            slack = (abs(series) * (sum(map(abs, orders)) * np.pi / nodes) ** 2).sum() / 2
            axes = range(self._dimensions)
            if abs(np.fft.fftn(series, [nodes] * self._dimensions, axes)).min() <= slack + 1e-12:
                return False
        return True

    def project(self) -> None:
        """Find the polynomials of each axis, or raise `TooComplexError`."""
        self._series: dict[int, list[Any]] = {}
        factors = self._factors
        for axis in range(self._dimensions - 1, 0, -1):
            own = [x for x in factors if x.degrees()[axis]]
            degrees = np.sum(
                [x.degrees() for x in own] or [[0] * self._dimensions], axis=0, dtype=int
            )
            highest = 2 * degrees[axis] * degrees[:axis].max()
            if (
                degrees[axis] > _MAX_DEGREE
                or highest > (_MAX_LAST_DEGREE, 2 * _MAX_DEGREE)[axis - 1]
            ):
                raise TooComplexError
            self._series[axis] = [
                _fourier(x)[(..., *[0] * (self._dimensions - 1 - axis))] for x in own
            ]
            meetings = [x.discriminant(axis) for x in own]
            meetings += [x.resultant(y, axis) for x, y in combinations(own, 2)]
            factors = _factors([*(x for x in factors if not x.degrees()[axis]), *meetings])
        self._first = np.array([k for factor in factors for k in _angles(factor)])

    def at(self, outer: Any) -> Any:
        """For each row of earlier momenta, the breaks of the next one, or NaN, from ORIGIN on."""
        axis = outer.shape[1]
        if not axis:
            return np.mod(self._first, 2 * np.pi)[None]
        found = [np.empty((len(outer), 0))]
        for series in self._series[axis]:
            rows = np.broadcast_to(series, (len(outer), *series.shape))
            for k in outer.T:
                waves = np.exp(1j * np.outer(k, np.arange(rows.shape[1])))
                rows = np.einsum("ri,ri...->r...", waves, rows)
            roots = _roots(rows)
            is_near = (abs(roots) > math.exp(-_NEAR)) & (abs(roots) < 1 + 1e-4)
            found.append(np.where(is_near, np.mod(np.angle(roots), 2 * np.pi), np.nan))
        return np.hstack(found)


class _Polynomials:
    """Exact polynomials in the cosines and sines of the momenta, in i, and in each root."""

    def __init__(self, integrand: sympy.Expr, momenta: Sequence[sympy.Symbol]) -> None:
        self.integrand, self.momenta = integrand, list(momenta)
        found = [x.base for x in integrand.atoms(sympy.Pow) if x.exp.is_Rational and x.exp.q == 2]
        found += [x.args[0] ** 2 for x in integrand.atoms(sympy.Abs)]
        # The outer roots come first, and so are the first to be eliminated.
        self.radicands = sorted({x for x in found if x.has(*momenta)}, key=sympy.count_ops)[::-1]
        count = len(self.radicands) + 1 + 2 * len(momenta)
        self.ring = flint.fmpq_mpoly_ctx.get(("x", count), "lex")
        self.i, *waves = self.ring.gens()[len(self.radicands) :]
        self.sines, self.cosines = waves[: len(momenta)], waves[len(momenta) :]

    def switches(self) -> list[Any]:
        """Polynomials in the tangents, whose zeros include those of every switch."""
        found = [self.read(x) for x in switches(self.integrand, *self.momenta)]
        for matrix in {x.matrix for x in self.integrand.atoms(Spectral)}:
            blocks = (matrix.extract(rows, rows) for rows in matrix.connected_components())
            found += map(self.determinant, blocks)
        for place, radicand in enumerate(self.radicands):
            square = self.ring.gens()[place] ** 2 - self.read(radicand)
            found = [x.resultant(square, place) if x.degrees()[place] > 0 else x for x in found]
        # They are real, so what multiplies i is the rounding of an irrational coupling.
        return [self.in_tangents(self.reduced(x) % self.i) for x in found]

    def read(self, value: sympy.Expr) -> Any:
        if not value.has(*self.momenta):
            real, imaginary = map(_fraction, value.as_real_imag())
            return real + imaginary * self.i
        if value.is_Add or value.is_Mul:
            parts = map(self.read, value.args)
            return sum(parts) if value.is_Add else self.reduced(math.prod(parts))
        if isinstance(value, sympy.Abs):
            return self.ring.gens()[self.radicands.index(value.args[0] ** 2)]
        if value.is_Pow and value.exp.is_Rational and value.exp > 0 and value.exp.q <= 2:
            is_root = value.exp.q == 2
            base = (
                self.ring.gens()[self.radicands.index(value.base)]
                if is_root
                else self.read(value.base)
            )
            return self.reduced(base**value.exp.p)
        if isinstance(value, sympy.cos | sympy.sin):
            phase, motion = value.args[0].as_independent(*self.momenta, as_Add=True)
            wave = self.read(sympy.cos(phase) + sympy.I * sympy.sin(phase))
            for k, cos, sin in zip(self.momenta, self.cosines, self.sines, strict=True):
                if not (order := motion.diff(k)).is_Integer:
                    raise TooComplexError
                wave = self.reduced(
                    wave * (cos + int(sympy.sign(order)) * self.i * sin) ** abs(int(order))
                )
            imaginary, real = divmod(wave, self.i)
            return real if isinstance(value, sympy.cos) else imaginary
        raise TooComplexError

    def reduced(self, value: Any) -> Any:
        value %= self.i**2 + 1
        for cos, sin in zip(self.cosines, self.sines, strict=True):
            value %= sin**2 + cos**2 - 1
        return value

    def determinant(self, matrix: sympy.Matrix) -> Any:
        rows = [list(map(self.read, row)) for row in matrix.tolist()]

        @cache
        def minor(columns: tuple[int, ...]) -> Any:
            if minor.cache_info().currsize > _MAX_MINORS:
                raise TooComplexError
            row = rows[-len(columns)]
            terms = (
                (-1) ** n * row[j] * minor(columns[:n] + columns[n + 1 :])
                for n, j in enumerate(columns)
                if row[j]
            )
            return self.reduced(sum(terms, self.ring.constant(int(not columns))))

        return minor(tuple(range(matrix.rows)))

    def in_tangents(self, value: Any) -> Any:
        count = len(self.momenta)
        ring = flint.fmpq_mpoly_ctx.get(("t", count), "lex")
        terms = [(powers[-2 * count :], c) for powers, c in value.terms()]
        degrees = [max((p[a] + p[count + a] for p, _ in terms), default=0) for a in range(count)]

        @cache
        def wave(axis: int, sines: int, cosines: int) -> Any:
            t = ring.gens()[axis]
            cos, sin = _COS * (1 - t**2) - _SIN * 2 * t, _SIN * (1 - t**2) + _COS * 2 * t
            return sin**sines * cos**cosines * (1 + t**2) ** (degrees[axis] - sines - cosines)

        products = (
            c * math.prod(wave(a, p[a], p[count + a]) for a in range(count)) for p, c in terms
        )
        return sum(products, ring.constant(0))


def _fraction(number: sympy.Expr) -> Any:
    exact = number if number.is_Rational else sympy.Rational(repr(float(number)))
    return flint.fmpq(exact.p, exact.q)


def _factors(polynomials: list[Any]) -> list[Any]:
    """The distinct irreducible ones, without 1 + t², which no momentum makes zero."""
    found = {str(x): x for whole in polynomials if whole for x, _ in whole.factor()[1]}
    return [x for x in found.values() if all(x != 1 + t**2 for t in x.context().gens())]


def _angles(polynomial: Any) -> list[float]:
    """The real parts of the nearly real zeros, in the first momentum."""
    coefficients = {int(powers[0]): c for powers, c in polynomial.terms()}
    dense = flint.fmpq_poly([coefficients.get(n, 0) for n in range(max(coefficients) + 1)])
    angles = (2 * np.arctan(complex(root)) for root, _ in dense.complex_roots())
    return [k.real for k in angles if 0 <= k.imag < _NEAR]


def _fourier(polynomial: Any) -> Any:
    """The coefficients of the powers of z = e^{i(k − ORIGIN)}, from t = i(1 − z)/(1 + z)."""
    series = np.zeros([int(n) + 1 for n in polynomial.degrees()], complex)
    largest = max(map(abs, polynomial.coeffs()))
    for orders, coefficient in polynomial.terms():
        ratio = coefficient / largest  # python-flint 0.8 has no float of it
        series[tuple(map(int, orders))] = int(ratio.p) / int(ratio.q)
    for axis, size in enumerate(series.shape):
        powers = [1j**n * (-1) ** n * np.poly([1] * n + [-1] * (size - 1 - n)) for n in range(size)]
        change = np.reshape(powers, (size, size))[:, ::-1]
        series = np.moveaxis(np.tensordot(series, change, (axis, 0)), -1, axis)
    return series / abs(series).max()


def _roots(rows: Any) -> Any:
    """Those of each row of ascending coefficients. A leading zero sends one far away."""
    count, degree = len(rows), rows.shape[1] - 1
    least = 1e-17 * abs(rows).max(axis=1, keepdims=True) + 1e-300
    companion = np.zeros((count, degree, degree), complex)
    companion[:, 1:, :-1] = np.eye(degree - 1)
    companion[:, 0] = -rows[:, -2::-1] / np.where(abs(rows[:, -1:]) > least, rows[:, -1:], least)
    return np.linalg.eigvals(companion)
