"""Sparse storage, for Hamiltonians with few terms and for product states."""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy.sparse

from fgs._arrays import Array, IndexArray, RealArray
from fgs._memory import require_dense
from fgs._routes import Route, prefer
from fgs.forms.banded.modes import chain_modes
from fgs.forms.banded.spectrum import Band
from fgs.forms.base import Form, Modes, Spectrum
from fgs.forms.conversions import product_columns
from fgs.forms.dense.form import DenseForm
from fgs.forms.dense.modes import refined_modes
from fgs.forms.lattice import Lattice

_ALWAYS_DENSE = 128
"""Up to this many modes, building a sparse matrix takes longer than filling a dense one."""

_LONGEST_PATTERN = 8


class SparseForm(Form):
    """A and B as CSR arrays, which it takes over."""

    def __init__(self, a: Any, b: Any):
        self.n_modes = a.shape[0]
        self._a, self._b = _tidy(a), _tidy(b)

    @property
    def conserves_number(self) -> bool:
        return not self._b.nnz

    def blocks(self) -> tuple[Array, Array | None]:
        require_dense(self.n_modes)
        return self._a.toarray(), self._b.toarray() if self._b.nnz else None

    def sparse_blocks(self) -> tuple[Any, Any]:
        return self._a, self._b

    def shared_lattice(self, lattice: Lattice) -> Lattice | None:
        # Product states such as the vacuum and the Néel state are the usual start of a quench.
        if not self.is_diagonal():
            return None
        diagonal = self.diagonal()
        for coarser in filter(None, map(lattice.regrouped, range(1, _LONGEST_PATTERN + 1))):
            cells = diagonal[coarser.sites()]
            if (cells == cells[0]).all():
                return coarser
        return None

    def pure_columns(self, *, paired: bool) -> Any:
        return product_columns(self.diagonal(), paired=paired) if self.is_diagonal() else None

    def diagonal(self) -> RealArray:
        return np.asarray(self._a.diagonal().real)

    def entries(self, rows: IndexArray, columns: IndexArray) -> tuple[Array, Array | None]:
        rows, columns = np.broadcast_arrays(rows, columns)
        if not rows.size:
            return np.zeros(rows.shape), None
        a, b = (
            m[rows.flatten(), columns.flatten()].reshape(rows.shape) for m in (self._a, self._b)
        )
        return a, b if self._b.nnz else None

    def scaled(self, factor: float) -> Form:
        return SparseForm(factor * self._a, factor * self._b)

    def plus(self, other: Form) -> Form:
        if (blocks := other.sparse_blocks()) is None:
            return other.plus(self)
        a, b = self._a + blocks[0], self._b + blocks[1]
        if np.isinf(a.data).any() or np.isinf(b.data).any():
            raise FloatingPointError("overflow")  # sparse sums do not heed np.errstate
        return SparseForm(a, b)

    def inner(self, other: Form) -> float:
        total = 0.0
        for index, block in enumerate((self._a.tocoo(), self._b.tocoo())):
            if (entries := other.entries(block.row, block.col)[index]) is not None:
                total += np.sum(block.data.conj() * entries).real
        return float(total)

    def _find_spectrum(self) -> Spectrum:
        if self.is_diagonal():
            return Spectrum.of_levels(self.diagonal(), np.zeros(self.n_modes))[0]
        if band := Band.of_sparse(self._a, self._b):
            return band.spectrum(lambda: DenseForm(*self.blocks()).pfaffian_sign())
        return DenseForm(*self.blocks()).spectrum

    def _find_modes(self) -> Modes:
        return chain_modes(self._a, self._b) or DenseForm(*self.blocks()).modes

    def _find_refined_modes(self, level: float) -> Modes:
        return refined_modes(DenseForm(*self.blocks()), self.modes, level)

    def is_diagonal(self) -> bool:
        return not self._b.nnz and bool(self._a.nnz == np.count_nonzero(self.diagonal()))


def form_of_terms(
    onsite: RealArray, rows: IndexArray, columns: IndexArray, hopping: Array, pairing: Array
) -> Form:
    """The form of Σ onsite_j n_j + Σ (hopping a†_row a_col + pairing a†_row a†_col + h.c.)."""
    n = len(onsite)
    if prefer("storage", Route.DENSE, Route.SPARSE, when=n <= _ALWAYS_DENSE):
        a = np.zeros((n, n), hopping.dtype)
        np.add.at(a, (rows, columns), hopping)
        a = a + a.conj().T
        a.ravel(order="K")[:: n + 1] += onsite
        if not np.count_nonzero(pairing):
            return DenseForm(a)
        b = np.zeros((n, n), pairing.dtype)
        np.add.at(b, (columns, rows), pairing.conj())
        return DenseForm(a, b - b.T)
    a = _mirrored(n, rows, columns, hopping, np.conj, onsite)
    return SparseForm(a, _mirrored(n, columns, rows, pairing.conj(), np.negative, onsite[:0]))


def _mirrored(
    n: int, rows: IndexArray, columns: IndexArray, values: Array, image: Any, diagonal: RealArray
) -> Any:
    """These entries, their images across the diagonal, and the diagonal, added up in CSR form."""
    sites = np.arange(len(diagonal))
    if not values.any():
        starts = np.arange(n + 1).clip(max=len(diagonal))
        return scipy.sparse.csr_array((np.array(diagonal, float), sites, starts), (n, n))
    places = np.concatenate([rows, columns, sites]), np.concatenate([columns, rows, sites])
    matrix = scipy.sparse.csr_array(
        (np.concatenate([values, image(values), diagonal]), places), (n, n)
    )
    if matrix.nnz < len(places[0]):  # repeated entries were added up in two different orders
        mirror = matrix.tocsc().data
        matrix.data = matrix.data / 2 + image(mirror) / 2
    return matrix


def diagonal_form(onsite: RealArray) -> Form:
    """The form of Σ onsite_j n_j."""
    nothing = np.empty(0, np.intp)
    return form_of_terms(onsite, nothing, nothing, onsite[:0], onsite[:0])


def _tidy(matrix: Any) -> Any:
    if type(matrix) is not scipy.sparse.csr_array:
        matrix = scipy.sparse.csr_array(matrix)
    matrix.eliminate_zeros()
    return matrix.real.copy() if matrix.dtype.kind == "c" and not matrix.data.imag.any() else matrix
