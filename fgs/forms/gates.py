"""Rotations of a few rows, and states on which they wait until the state is read.

A state is immutable, so a gate that acted at once would pay O(N²) for a copy. Gates that wait
share one copy, and each then costs O(N).
"""

from __future__ import annotations

import itertools
import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fgs._arrays import Array, IndexArray, RealArray
from fgs.forms.base import Form
from fgs.forms.conversions import doubled_blocks
from fgs.forms.dense.form import DenseForm
from fgs.forms.pure.form import FrameForm, SlaterForm, dense_columns, require_columns
from fgs.linalg.dense.matrix_stacks import real_if_exact

ENTRIES_AT_ONCE = 2**14
"""A larger temporary array would get fresh pages from the system each time."""


class Gates(NamedTuple):
    """k blocks of w×w, each of which turns its own w rows."""

    rows: IndexArray
    blocks: Array

    @classmethod
    def on_sites(cls, sites: IndexArray, blocks: RealArray, n_modes: int) -> Gates:
        """From the matrices O of k unitaries, and their sites as k rows."""
        return cls(np.concatenate([sites, sites + n_modes], axis=1), blocks)

    def act(self, matrix: Array) -> None:
        """Multiply from the left, in place."""
        step = max(ENTRIES_AT_ONCE // (self.rows.shape[1] * matrix.shape[1]), 1)
        for start in range(0, len(self.rows), step):
            rows = self.rows[start : start + step]
            matrix[rows] = self.blocks[start : start + step] @ matrix[rows]

    def on_orbitals(self) -> Gates | None:
        """Of gates `on_sites`, the same on orbitals, or None if they create pairs."""
        n = self.rows.shape[1] // 2
        xx, px = self.blocks[:, :n, :n], self.blocks[:, n:, :n]
        if (xx != self.blocks[:, n:, n:]).any() or (px != -self.blocks[:, :n, n:]).any():
            return None
        return Gates(self.rows[:, :n], xx + 1j * px)


class Permutation(NamedTuple):
    """The Majoranas `sources` move to the places `rows`."""

    rows: IndexArray
    sources: IndexArray

    def act(self, matrix: Array) -> None:
        matrix[self.rows] = matrix[self.sources]

    def on_orbitals(self) -> None:
        return None


def conjugated(gates: Gates | Permutation, matrix: RealArray) -> RealArray:
    """O M Oᵀ, for an antisymmetric M that it takes over."""
    gates.act(matrix)
    if 4 * gates.rows.size < len(matrix):
        gates.act(matrix.T)
    else:  # many columns are slower to reach than the rows of the transpose
        _negate_and_transpose(matrix)
        gates.act(matrix)
    return matrix


def _negate_and_transpose(matrix: RealArray) -> None:
    """In place, tile by tile."""
    side = math.isqrt(ENTRIES_AT_ONCE)
    tiles = [slice(start, start + side) for start in range(0, len(matrix), side)]
    for i, j in itertools.combinations_with_replacement(tiles, 2):
        kept = np.negative(matrix[j, i])
        if i != j:
            np.negative(matrix[i, j].T, out=matrix[j, i])
        matrix[i, j] = kept.T


class _Queue:
    """A matrix, and the gates that are yet to act on it. No digit depends on when they do."""

    def __init__(
        self,
        matrix: Array,
        is_form: bool,
        gates: tuple[Gates | Permutation, ...] = (),
        rows: int = 0,
    ):
        self._content, self._is_form = (matrix, gates, rows), is_form

    def then(self, gates: Gates | Permutation) -> _Queue:
        matrix, waiting, rows = self._content
        if rows > 4 * len(matrix):
            matrix, waiting, rows = self.result(), (), 0
        return _Queue(matrix, self._is_form, (*waiting, gates), rows + gates.rows.size)

    def result(self) -> Array:
        if self._content[1]:
            self._content = self.copy(), (), 0
        return self._content[0]

    def copy(self) -> Array:
        matrix, waiting, _ = self._content
        matrix = matrix.copy()
        for gates in waiting:
            if self._is_form:
                matrix = conjugated(gates, matrix)
            else:
                gates.act(matrix)
        return matrix


class _TurnedOrbitals(SlaterForm):
    def __init__(self, queue: _Queue, n_modes: int):
        self.queue, self.n_modes = queue, n_modes

    @property
    def orbitals(self) -> Array:  # type: ignore[override]
        return self.queue.result()


class _TurnedFrame(FrameForm):
    def __init__(self, queue: _Queue, n_modes: int):
        self.queue, self.n_modes = queue, n_modes

    @property
    def frame(self) -> RealArray:  # type: ignore[override]
        return self.queue.result()


class MatrixForm(DenseForm):
    """A covariance that is kept as γ itself, on which gates and measurements work."""

    def __init__(self, queue: _Queue, *, paired: bool, n_modes: int):
        self.queue, self.n_modes, self.paired = queue, n_modes, paired

    @classmethod
    def of(cls, gamma: RealArray, *, paired: bool) -> MatrixForm:
        """It takes the matrix over, which need be antisymmetric only up to rounding."""
        return cls(_Queue(gamma, is_form=True), paired=paired, n_modes=len(gamma) // 2)

    @property
    def conserves_number(self) -> bool:
        return not self.paired

    def pure_columns(self, *, paired: bool) -> None:
        return None

    def entries(self, rows: IndexArray, columns: IndexArray) -> tuple[Array, Array | None]:
        gamma, n = self.queue.result(), self.n_modes
        places = ((i, j) for i in (rows, rows + n) for j in (columns, columns + n))
        a, b = doubled_blocks(*((gamma[i, j] - gamma[j, i]) / 4 for i, j in places))
        return real_if_exact(a), real_if_exact(b) if self.paired else None

    @cached_property
    def _dense(self) -> DenseForm:
        return DenseForm.from_matrix(self.queue.result())

    @property
    def _a(self) -> Array:  # type: ignore[override]
        return self._dense._a

    @property
    def _b(self) -> Array | None:  # type: ignore[override]
        return self._dense._b if self.paired else None


def working_copy(state: Form) -> RealArray:
    """A new γ."""
    return state.queue.copy() if isinstance(state, MatrixForm) else state.matrix()


def turned(state: Form, gates: Gates | Permutation, *, is_pure: bool) -> Form:
    """The covariance after these gates. A pure state keeps its orbitals or its frame if it can."""
    n = state.n_modes
    if isinstance(state, FrameForm):
        queue = state.queue if isinstance(state, _TurnedFrame) else _Queue(state.frame, False)
        return _TurnedFrame(queue.then(gates), n)
    unpaired = gates.on_orbitals() if state.conserves_number else None
    if unpaired and isinstance(state, _TurnedOrbitals):
        return _TurnedOrbitals(state.queue.then(unpaired), n)
    if unpaired and is_pure and (columns := state.pure_columns(paired=False)) is not None:
        if columns.shape[1] in (0, n):
            return state
        require_columns(*columns.shape)
        orbitals = np.asarray(dense_columns(columns), complex, "C")
        return _TurnedOrbitals(_Queue(orbitals, is_form=False).then(unpaired), n)
    queue = state.queue if isinstance(state, MatrixForm) else _Queue(state.matrix(), is_form=True)
    return MatrixForm(queue.then(gates), paired=not unpaired, n_modes=n)
