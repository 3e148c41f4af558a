"""dG/dt = 𝓛G + Y, where 𝓛G = XG + GX† − (g_i + g_j)/2 · G_ij for entries between different sites.

X and Y are those of `fgs.linalg.dense.lyapunov`. G is Hermitian with a row a site, or real and
antisymmetric with two. 𝓛 never lengthens a matrix in the Frobenius norm.
"""

import math
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse
import scipy.special
from scipy.linalg.blas import daxpy

from fgs._arrays import Array, RealArray
from fgs._progress import tracked
from fgs.linalg.dense.matrix_stacks import adjoint

_LONGEST_PHASE, _LONGEST_DECAY = 200.0, 1.5
"""The limits of one series. Its terms grow exponentially with the decay, and then cancel."""

_SPARSE = 0.05

_WRITTEN_OUT = 4_000_000
"""The most entries of 𝓛 as a sparse matrix, which is applied several times faster."""

_WEAK = 1e-9


class DephasingEquation:
    """The equation for h, D, F and the rates g, in times of 1/`scale`. `pairing` is part of h."""

    def __init__(
        self, h: Array, drains: Array, fills: Array, rates: RealArray, pairing: Array | None = None
    ):
        self.real = len(h) > len(rates)
        rows = np.vstack([drains, fills])
        size = max(math.sqrt(max(np.abs(h).max(), rates.max())), np.abs(rows).max(initial=0))
        unit = math.ldexp(1.0, math.frexp(size)[1])
        self.scale, self.rows, self.rates = unit * unit, rows / unit, rates / unit / unit
        self.h = h = h / unit / unit
        # In h, weak pairing is added to the hopping and so may be rounded away.
        self._parts = [h] if pairing is None else [h, pairing / unit / unit]
        drained, filled = (adjoint(part) @ part for part in np.split(self.rows, [len(drains)]))
        drift, source = -1j * h - (drained + filled) / 2, filled - drained
        self.drift: Array = np.ascontiguousarray(drift.real) if self.real else drift
        self.source: Array = self.symmetrized(source.imag if self.real else source + 0j) / 2
        site = np.arange(len(h)) % len(rates)
        self.row_rates: RealArray = self.rates[site]
        self.dephasing: RealArray = np.add.outer(self.row_rates, self.row_rates) / 2
        self.dephasing[site[:, None] == site] = 0
        sparse = len(h) > 50 and np.count_nonzero(drift) < _SPARSE * drift.size
        self._drift = scipy.sparse.csr_array(self.drift) if sparse else self.drift

        # The numerical range of 𝓛 + centre lies in a rectangle of these half-widths.
        self._centre = float(self.rates.max() + np.linalg.eigvalsh(drained + filled)[-1]) / 2
        height = float(np.ptp(np.linalg.eigvalsh(h)))
        self._radius = 1.1 * height + 2 * self._centre or 1.0
        corner = complex(height, self._centre) / self._radius
        self._growth = abs(corner + np.sqrt(corner - 1) * np.sqrt(corner + 1))
        self._step = 1 / max(self._radius / _LONGEST_PHASE, self._centre / _LONGEST_DECAY)
        self.time_per_product = self._step / len(self._coefficients(self._step))

    def symmetrized(self, matrix: Array) -> Array:
        """M + M†, or M − Mᵀ if G is antisymmetric."""
        return np.asarray(matrix - matrix.T if self.real else matrix + adjoint(matrix))

    def apply(self, matrix: Array) -> Array:
        """𝓛G. The entries on a site take no part in the dephasing, so nothing large cancels."""
        change = self.symmetrized(self._drift @ matrix)
        change -= self.dephasing * matrix
        return change

    def stepped(self, matrix: Array, t: float) -> Array:
        """G after a time t, by Chebyshev series: t / `time_per_product` products with 𝓛."""
        steps = math.ceil(t / self._step)
        coefficients = self._coefficients(t / max(steps, 1))
        if steps > 3 and self._recurrence is not None:
            vector = coordinates(matrix)
            for _ in tracked(range(steps), "dephasing steps"):
                vector = self._sparse_series(vector, coefficients)
            return shaped(vector, matrix)
        for _ in tracked(range(steps), "dephasing steps"):
            matrix = self._series(matrix, coefficients)
        return matrix

    def weak_terms(self) -> list[Array]:
        """The parts of −ih that rounding may hide, by orders of magnitude and scaled to size 1."""
        terms = []
        for part in self._parts:
            rest = np.where(np.abs(part) < _WEAK, -1j * part, 0)
            while (size := np.abs(rest).max()) > np.finfo(float).tiny:
                terms.append((rest.real if self.real else rest) / size)
                rest = np.where(np.abs(rest) < 1e-4 * size, rest, 0)
        return terms

    @cached_property
    def _recurrence(self) -> Any:
        """2(𝓛 + centre)/radius, if that is `written_out`."""
        matrix = self.written_out(self._centre)
        return None if matrix is None else matrix * (2 / self._radius)

    def written_out(self, shift: float = 0.0) -> Any:
        """𝓛 + shift on `coordinates`, or None if it is not sparse enough."""
        n, parts = len(self.drift), (self.drift.real, self.drift.imag)
        if 2 * n * sum(map(np.count_nonzero, parts)) > min(_WRITTEN_OUT, 24 * n * n):
            return None
        one, (real, imaginary) = scipy.sparse.eye_array(n), map(scipy.sparse.csr_array, parts)
        turning = scipy.sparse.kron(imaginary, one) - scipy.sparse.kron(one, imaginary)
        matrix = scipy.sparse.csr_array(
            turning.tocsr()[:, np.arange(n * n).reshape(n, n).T.ravel()]
            + scipy.sparse.kronsum(real, real)
            + scipy.sparse.diags_array(shift - self.dephasing.ravel())
        )
        matrix.eliminate_zeros()
        return matrix

    def _sparse_series(self, vector: RealArray, coefficients: RealArray) -> RealArray:
        """`_series` on `coordinates`, in place where that is possible."""
        source = coordinates(self.source) * (2 / self._radius)
        source = source[driven := np.flatnonzero(source)]
        total, total_weight = coefficients[0] * vector, coefficients[0]
        before, weight_before, weight = vector, 0.0, 1.0
        for order, coefficient in enumerate(coefficients[1:]):
            term = self._recurrence @ vector
            term[driven] += weight * source
            before, vector = vector, daxpy(before, term) if order else term / 2
            factor = (2 if order else 1) / self._radius
            weight_before, weight = weight, factor * self._centre * weight + weight_before
            total = daxpy(vector, total, a=coefficient)
            total_weight += coefficient * weight
        return np.asarray(total / total_weight)

    def _coefficients(self, step: float) -> RealArray:
        orders = np.arange(int(2 * step * self._radius) + 60)
        bessel = scipy.special.jv(orders, step * self._radius)
        count = np.flatnonzero(np.abs(bessel) * self._growth**orders > 1e-18)[-1] + 2
        return np.asarray((bessel * np.where(orders, 2, 1))[:count])

    def _series(self, matrix: Array, coefficients: RealArray) -> Array:
        """Y rides along as one more coordinate, the `weight`, which 𝓛 leaves constant."""
        total, total_weight = coefficients[0] * matrix, coefficients[0]
        before, weight_before, weight = np.zeros_like(matrix), 0.0, 1.0
        factor, driven = 1 / self._radius, self.source.any()
        for coefficient in coefficients[1:]:
            term = self.apply(matrix)
            term += self._centre * matrix
            if driven:
                term += weight * self.source
            term *= factor
            term += before
            before, matrix = matrix, term
            weight_before, weight = weight, factor * self._centre * weight + weight_before
            total += coefficient * term
            total_weight += coefficient * weight
            factor = 2 / self._radius
        # This is e^{step · centre}, with the rounding that conserved quantities have met.
        return np.asarray(total / total_weight)


def coordinates(matrix: Array) -> RealArray:
    """A real vector with the Frobenius product. Re + Im holds all of a Hermitian matrix."""
    return np.ravel(matrix.real + matrix.imag if np.iscomplexobj(matrix) else matrix)


def shaped(vector: RealArray, like: Array) -> Array:
    """The inverse of `coordinates`."""
    matrix = vector.reshape(like.shape)
    odd = (matrix - matrix.T) / 2
    return np.asarray((matrix + matrix.T) / 2 + 1j * odd if np.iscomplexobj(like) else odd)
