"""The parts of a sparse Hamiltonian's resolvent (ω + X)⁻¹ that cost O(N) on a chain."""

from __future__ import annotations

from typing import Any, Protocol

import numpy as np
import scipy.sparse
import scipy.sparse.linalg

from fgs._arrays import Array, IndexArray
from fgs._memory import require_memory
from fgs._routes import Route, prefer
from fgs.forms.base import Form
from fgs.forms.conversions import sparse_majorana_matrix
from fgs.forms.resolvent.structure import band_order, csr_blocks
from fgs.linalg.banded.cyclic_reduction import BlockChain, Condensation
from fgs.linalg.dense.matrix_stacks import adjoint

_WIDEST_BLOCK = 12
"""A sparse factorisation of the whole matrix is faster than cyclic reduction of larger blocks."""

_ENTRIES_AT_ONCE = 2**22


class Generator:
    """X = iA, or the Majorana matrix if there is pairing, in a narrow order and with ‖X‖ ≤ 1."""

    def __init__(self, hamiltonian: Form, level: float):
        (a, b), n = csr_blocks(hamiltonian), hamiltonian.n_modes
        a = a - level * scipy.sparse.eye_array(n)
        order, self.width = band_order(hamiltonian)
        self.positions = np.arange(n) if order is None else np.argsort(order)
        self.rows_a_site = 2 if b.nnz else 1
        self.norm = float((abs(a) + abs(b)).sum(axis=1).max()) or 1.0
        matrix = scipy.sparse.coo_array(sparse_majorana_matrix(a, b) if b.nnz else 1j * a)
        matrix.eliminate_zeros()
        rows = self.rows(np.arange(n)).ravel()
        places = rows[matrix.row], rows[matrix.col]
        self.matrix = scipy.sparse.csc_array((matrix.data / self.norm, places), matrix.shape)
        self._chains: dict[int, BlockChain] = {}

    def rows(self, sites: IndexArray) -> IndexArray:
        """The rows of these sites, under a new first axis for x and p."""
        first = self.rows_a_site * self.positions[sites]
        return np.asarray(np.add.outer(np.arange(self.rows_a_site), first))

    def chain(self, width: int) -> BlockChain:
        """X in blocks of so many sites."""
        if width not in self._chains:
            self._chains[width] = BlockChain(self.matrix, self.rows_a_site * width)
        return self._chains[width]


class View(Protocol):
    """Some entries of the resolvent, with their mirror images."""

    rows: IndexArray
    """The rows of X whose diagonal entries are among them."""

    def resolvent(self, frequency: float, stretch: float = 1.0) -> Array:
        """The entries. `stretch` scales the matrix on the way, which changes only the rounding."""

    def adjoint(self, entries: Array) -> Array:
        """The same entries of the adjoint matrix."""

    def pick(self, entries: Array, rows: IndexArray, columns: IndexArray) -> Array:
        """Those in these rows and columns of X."""


class Window:
    """All entries among a few ascending sites."""

    def __init__(self, generator: Generator, sites: IndexArray):
        self.rows = np.sort(generator.rows(sites), axis=None)
        self._matrix, self._places = generator.matrix, self.rows
        self._condensation: Condensation | None = None
        is_narrow = generator.rows_a_site * generator.width <= _WIDEST_BLOCK
        if prefer("window", Route.CYCLIC_REDUCTION, Route.SPARSE_LU, when=is_narrow):
            chain = generator.chain(generator.width)
            blocks, within = chain.locate(self.rows)
            blocks, ranks = np.unique(blocks, return_inverse=True)
            self._condensation = Condensation(chain, blocks)
            self._places = ranks * chain.size + within

    def resolvent(self, frequency: float, stretch: float = 1.0) -> Array:
        if self._condensation is not None:
            return _inverse_on(self._condensation.at(frequency, stretch), self._places)
        identity = scipy.sparse.eye_array(self._matrix.shape[0], format="csc")
        return stretch * _inverse_on(stretch * (self._matrix + frequency * identity), self._places)

    def adjoint(self, entries: Array) -> Array:
        return adjoint(entries)

    def pick(self, entries: Array, rows: IndexArray, columns: IndexArray) -> Array:
        return entries[np.searchsorted(self.rows, rows), np.searchsorted(self.rows, columns)]


class NearDiagonal:
    """The entries between all sites that are at most `width` apart in the narrow order."""

    def __init__(self, generator: Generator, width: int):
        size = generator.matrix.shape[0]
        require_memory(
            32.0 * generator.matrix.dtype.itemsize * size * generator.rows_a_site * width,
            f"a quantity on all sites of a system that is {width} sites wide",
            "Take reduced_state(state, sites) first.",
        )
        self._chain, self.rows = generator.chain(width), np.arange(size)

    def resolvent(self, frequency: float, stretch: float = 1.0) -> Array:
        return self._chain.near_diagonal(frequency, stretch)

    def adjoint(self, entries: Array) -> Array:
        return adjoint(entries[[0, 2, 1]])

    def pick(self, entries: Array, rows: IndexArray, columns: IndexArray) -> Array:
        (row, i), (column, j) = self._chain.locate(rows), self._chain.locate(columns)
        return np.asarray(entries[column - row, np.minimum(row, column), i, j])


def _inverse_on(matrix: Any, places: IndexArray) -> Array:
    factors, size = scipy.sparse.linalg.splu(matrix), matrix.shape[0]
    result = np.empty((len(places),) * 2, matrix.dtype)
    step = max(_ENTRIES_AT_ONCE // size, 1)
    for start in range(0, len(places), step):
        some = places[start : start + step]
        units = np.zeros((size, len(some)), matrix.dtype, order="F")
        units[some, np.arange(len(some))] = 1
        result[:, start : start + step] = factors.solve(units)[places]
    return result
