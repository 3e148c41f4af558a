"""e^{Xt} for a sparse anti-Hermitian X: as a polynomial in X, or written out for a short step."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import dijkstra
from scipy.special import jv

from fgs._arrays import Array, IndexArray
from fgs._progress import tracked

_NEGLIGIBLE = 1e-18

UNRESOLVED = 1e-100
"""Stands in for the amplitudes that a polynomial cuts off, since a zero would claim to be exact."""

_EMPTY = 1e-80
"""A row with no larger amplitude holds only what earlier steps have left of `UNRESOLVED`."""

_ENTRIES_AT_ONCE = 2**16
"""So many stay in the cache from one term to the next."""

_GATHERED_AT_ONCE = 2**13
"""A larger copy of rows would get fresh pages from the system each time."""

BLOCK_ROWS = 16


class SparseGenerator:
    """X = −ih for a Hermitian h, or a real antisymmetric X, which keeps real columns real."""

    def __init__(self, matrix: Any, *, hermitian: bool):
        self.size, self.is_real = matrix.shape[0], not hermitian
        diagonal = matrix.diagonal().real
        discs = abs(matrix).sum(axis=1) - np.abs(diagonal)  # Gershgorin's
        low, high = float((diagonal - discs).min()), float((diagonal + discs).max())
        self.center, self.radius = (low / 2 + high / 2) * hermitian, high / 2 - low / 2
        shifted = (
            matrix - self.center * scipy.sparse.eye_array(self.size) if self.center else matrix
        )
        factor = (2 if self.is_real else -2j) / (self.radius or 1.0)
        self._doubled = scipy.sparse.csr_array(factor * shifted)
        """2(X + i·center)/radius, whose eigenvalues lie between ±2i."""

        self.per_row = self._doubled.nnz / self.size

    def count_terms(self, t: float) -> float:
        """About the degree of the polynomial: Bessel functions fall off beyond their argument."""
        phase = self.radius * abs(t)
        return phase + 12 * math.cbrt(phase) + 5

    def apply(self, t: float, columns: Array) -> Array:
        """e^{Xt} · columns, by Chebyshev's series."""
        weights, dtype = self._weights(t), np.result_type(columns, self._doubled.dtype)
        cone = self._light_cone(columns, len(weights))
        if cone is None:
            result, doubled = np.empty(columns.shape, dtype), self._doubled
        else:
            result = np.full(columns.shape, UNRESOLVED, dtype)
            doubled = self._doubled[cone][:, cone]
        step = max(_ENTRIES_AT_ONCE // doubled.shape[0], 1)
        for start in tracked(range(0, columns.shape[1], step), "evolving"):
            part = np.s_[slice(None) if cone is None else cone, start : start + step]
            some = np.add(columns[part], UNRESOLVED, dtype=dtype, order="C")
            total, scratch = np.zeros_like(some), np.empty_like(some)
            series = tracked(weights, "Chebyshev terms")
            for weight, term in zip(series, _terms(doubled, some), strict=False):
                total += np.multiply(term, weight, out=scratch)
            result[part] = total * self._phase(t) + UNRESOLVED
        return result

    def written_out(self, t: float) -> Any:
        """e^{Xt} as a sparse matrix, without its entries below rounding."""
        identity = scipy.sparse.eye_array(self.size, dtype=self._doubled.dtype, format="csr")
        terms = _terms(self._doubled, identity)
        total = sum(w * term for w, term in zip(self._weights(t), terms, strict=False))
        matrix = scipy.sparse.csr_array(total * self._phase(t))
        matrix.data[np.abs(matrix.data) < _NEGLIGIBLE] = 0
        matrix.eliminate_zeros()
        return matrix

    def reach(self, t: float, most: int) -> int:
        """About the number of entries in a row of `written_out`, or `most` if that is less."""
        return min(len(self._within(len(self._weights(t)), np.array([self.size // 2]))), most)

    def _phase(self, t: float) -> complex:
        return np.exp(-1j * self.center * t) if self.center else 1.0

    def _weights(self, t: float) -> Array:
        weights = 2 * jv(np.arange(math.ceil(self.count_terms(t)) + 8), self.radius * t)
        weights[0] /= 2
        return np.asarray(weights[: np.flatnonzero(np.abs(weights) > _NEGLIGIBLE)[-1] + 1])

    def _light_cone(self, columns: Array, degree: int) -> IndexArray | None:
        """The rows that a polynomial can reach from these columns, or None if that is most rows."""
        most = self.size // 2
        if columns.shape[1] > most or degree > most:
            return None
        occupied = np.flatnonzero((np.abs(columns) > _EMPTY).any(axis=1))
        if not 0 < len(occupied) <= most:
            return None
        cone = self._within(degree, occupied)
        return cone if len(cone) <= most else None

    def _within(self, hops: int, starts: IndexArray) -> IndexArray:
        """The rows that so many products with the matrix can reach from these."""
        matrix = self._doubled
        if matrix.nnz >= 2**31:  # SciPy's graphs have 32-bit indices
            return np.arange(self.size)
        places = (index.astype(np.int32, copy=False) for index in (matrix.indices, matrix.indptr))
        links = scipy.sparse.csr_array((np.ones(matrix.nnz), *places), shape=matrix.shape)
        distances = dijkstra(links, indices=starts, limit=hops, min_only=True)
        return np.flatnonzero(np.isfinite(distances))


def _terms(doubled: Any, start: Any) -> Iterator[Any]:
    """i^k T_k(−iX) · start, which needs no i of its own."""
    yield start
    earlier, later = start, doubled @ start / 2
    while True:
        yield later
        following = doubled @ later
        following += earlier
        earlier, later = later, following


class BlockedMatrix:
    """A sparse matrix as dense blocks of rows, each with the columns that it touches."""

    def __init__(self, matrix: Any):
        self._size = matrix.shape[0]
        entries, count = scipy.sparse.coo_array(matrix), -(-self._size // BLOCK_ROWS)
        block, row = np.divmod(entries.row.astype(np.intp), BLOCK_ROWS)
        touched, place = np.unique(block * self._size + entries.col, return_inverse=True)
        owners, columns = np.divmod(touched, self._size)
        slots = np.arange(len(touched)) - np.searchsorted(owners, owners)
        self._columns = np.zeros((count, slots.max() + 1), np.intp)
        self._columns[owners, slots] = columns
        self._blocks = np.zeros((count, BLOCK_ROWS, self._columns.shape[1]), matrix.dtype)
        self._blocks[block, row, slots[place]] = entries.data
        self._is_run = (np.diff(self._columns) == 1).all(axis=1)

    def apply(self, columns: Array) -> Array:
        """The matrix times the columns, in products that BLAS does at nearly its full speed."""
        count, width = self._columns.shape
        result = np.empty(
            (count, BLOCK_ROWS, columns.shape[1]), np.result_type(columns, self._blocks)
        )
        step = max(_GATHERED_AT_ONCE // max(width * columns.shape[1], 1), 1)
        for start in range(0, count, step):
            some = slice(start, start + step)
            if step == 1 and self._is_run[start]:  # a view saves the copy
                touched = columns[self._columns[start, 0] :][:width]
            else:
                touched = columns.take(self._columns[some], axis=0)
            np.matmul(self._blocks[some], touched, out=result[some])
            result[some] += UNRESOLVED
        return result.reshape(count * BLOCK_ROWS, -1)[: self._size]
