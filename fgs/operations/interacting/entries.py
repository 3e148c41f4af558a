"""The few entries of a covariance that an energy depends on, and the fields that couple to them.

A state is a 2N×N frame W = (u, v) of Bogoliubov modes, with WW† = ⟨ΨΨ†⟩ for Ψ = (a, a†). It is real
for a real field, and half zeros for a Slater determinant. A field f is Σ f_ab i c_a c_b = ½ Ψ†MΨ.
"""

from typing import Any

import numpy as np
import scipy.sparse

from fgs._arrays import Array, IndexArray, RealArray
from fgs.forms import DenseForm
from fgs.linalg.dense.matrix_stacks import adjoint, real_if_exact

ZERO_ENTRY = 1e-14
"""Of the largest entry: what summing the field in another order leaves of a zero."""

_SPARSE_BELOW = 1 / 40
"""Of all the entries. More than this share are handled faster in whole matrices."""

_CHUNK = 2**15
"""Rows are gathered this many numbers at a time, which stay in the cache."""


class Entries:
    """The γ_ab in these `rows` and `columns`, above the diagonal."""

    def __init__(self, n: int, rows: IndexArray, columns: IndexArray):
        self.n_modes, self.rows, self.columns = n, rows, columns
        i, j = rows % n, columns % n
        self.is_real = (rows < n) & (columns >= n)
        self.is_density = i == j
        # Each is the real part of a sum of ⟨a_i a†_j⟩ and ⟨a_i a_j⟩, with i ≤ j and these weights.
        normal = np.where(self.is_real, -2, 2j)
        anomalous = np.where(self.is_real, 2 * np.sign(j - i), np.where(rows < n, 2j, -2j))
        self._weights = np.array([normal, anomalous])
        keys = 2 * n * np.minimum(i, j) + np.maximum(i, j)
        keys, places = np.unique([keys, keys + n * (i != j)], return_inverse=True)
        self._keys, self._places = keys, places.reshape(2, -1)
        self._first, self._second = first, second = np.divmod(keys, 2 * n)
        self._is_pairing, self._is_dense = second >= n, len(keys) > _SPARSE_BELOW * 2 * n * n
        # M is Hermitian, and minus its own conjugate with particles and holes exchanged.
        holes = (first + n) % (2 * n), (second + n) % (2 * n)
        self._ends = np.array([[first, second, *holes], [second, first, *holes[::-1]]])

    def of(self, frame: Array) -> RealArray:
        """In a state, in O(N) each."""
        return np.asarray(self.is_density + self._combined(self._products(frame, frame)))

    def change(self, frame: Array, motion: Array) -> RealArray:
        """Their derivative, as the frame moves."""
        return self._combined(self._products(motion, frame) + self._products(frame, motion))

    def matrix(self, field: RealArray, dtype: Any = complex) -> Any:
        """M, dense or sparse, in the precision of this complex type and real if it can be."""
        upper = real_if_exact(self._upper(field).astype(dtype))
        values, size = np.array([upper, upper.conj(), -upper.conj(), -upper]), 2 * self.n_modes
        if not self._is_dense:
            values[1::2, self._first == self._second] = 0  # since repeated entries add up
            is_kept = values != 0
            return scipy.sparse.csr_array((values[is_kept], self._ends[:, is_kept]), (size, size))
        matrix = np.zeros((size, size), values.dtype)
        matrix[self._ends[0], self._ends[1]] = values
        return matrix

    def form(self, field: RealArray) -> DenseForm:
        """The field as a Hamiltonian, with no pairing or imaginary part that is only rounding."""
        upper, n = self._upper(field), self.n_modes
        faint = ZERO_ENTRY * abs(upper).max()
        upper = upper.real if abs(upper.imag).max() <= faint else upper

        def block(is_own: Array, own: Array, mirrored: Array) -> Array:
            rows, columns = self._first[is_own], self._second[is_own] % n
            found = np.zeros((n, n), upper.dtype)
            found[rows, columns], found[columns, rows] = own, mirrored
            return found

        hopping, pairing = upper[~self._is_pairing], upper[self._is_pairing].conj()
        a = block(~self._is_pairing, hopping, hopping.conj())
        if abs(pairing).max(initial=0.0) <= faint:
            return DenseForm(a)
        return DenseForm(a, block(self._is_pairing, -pairing, pairing))

    def _upper(self, field: RealArray) -> Array:
        """The entries of M where those of WW† are read."""
        values = np.zeros(len(self._keys), complex)
        terms = self._weights * (field * (1 + self.is_density) / -2)
        np.add.at(values, self._places.ravel(), terms.ravel())
        return values.conj()

    def _combined(self, products: Array) -> RealArray:
        normal, anomalous = (self._weights * products[self._places]).real
        return np.asarray(normal + anomalous)

    def _products(self, left: Array, right: Array) -> Array:
        """The entries of left · right† that are read."""
        if self._is_dense:
            return np.asarray((left[: self.n_modes] @ adjoint(right)).take(self._keys))
        step = max(_CHUNK // self.n_modes, 1)
        parts = (slice(start, start + step) for start in range(0, len(self._keys), step))
        found = [np.vecdot(right[self._second[part]], left[self._first[part]]) for part in parts]
        return np.concatenate(found)


def partners(frame: Array) -> Array:
    """The modes with particles and holes exchanged. Each stands for a filled quasiparticle."""
    n = len(frame) // 2
    return np.concatenate([frame[n:], frame[:n]]).conj()
