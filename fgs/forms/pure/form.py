"""The covariance of a pure state, of which only the rows that are asked for are ever formed."""

from __future__ import annotations

import math
from abc import abstractmethod
from functools import cached_property
from typing import Any

import numpy as np

from fgs._arrays import Array, IndexArray, RealArray
from fgs._memory import require_dense, require_memory
from fgs._routes import Route, is_forced, note, prefer
from fgs.forms.base import Form, Modes, Spectrum
from fgs.forms.conversions import doubled_blocks
from fgs.forms.dense.form import DenseForm
from fgs.linalg.dense.determinants import orientation
from fgs.linalg.dense.matrix_stacks import adjoint, gram

_ALWAYS_WHOLE = 64
"""Up to this many modes, the whole matrix costs less than the bookkeeping for a part of it."""

_ENTRIES_AT_ONCE = 2**20


class PureForm(Form):
    """A covariance that is kept as orthonormal columns."""

    @abstractmethod
    def _among(self, sites: IndexArray | slice) -> DenseForm:
        """These rows and the same columns, with the exact symmetries."""

    @abstractmethod
    def _between(self, rows: IndexArray, columns: IndexArray) -> tuple[Array, Array | None]:
        """All of these rows with all of these columns."""

    @abstractmethod
    def _along(self, rows: IndexArray, columns: IndexArray) -> tuple[Array, Array | None]:
        """Each row with its own column."""

    @cached_property
    def _dense(self) -> DenseForm:
        require_dense(self.n_modes)
        return self._among(slice(None))

    def blocks(self) -> tuple[Array, Array | None]:
        return self._dense.blocks()

    def entries(self, rows: IndexArray, columns: IndexArray) -> tuple[Array, Array | None]:
        if (n := self.n_modes) <= _ALWAYS_WHOLE and not is_forced(Route.COLUMNS):
            note("entries of a pure state", Route.MATRIX)
            return self._dense.entries(rows, columns)
        shape = np.broadcast(rows, columns).shape
        count = math.prod(shape)
        is_block = rows.ndim == 2 and rows.shape[1] == 1 and columns.ndim == 1
        is_most = count > n * n / (2 if is_block else 50)
        if prefer("entries of a pure state", Route.MATRIX, Route.COLUMNS, when=is_most):
            return self._dense.entries(rows, columns)
        if is_block and np.array_equal(rows[:, 0], columns):
            return self._among(columns).blocks()
        if is_block:
            return self._between(rows[:, 0], columns)
        rows, columns = (index.ravel() for index in np.broadcast_arrays(rows, columns))
        step = max(_ENTRIES_AT_ONCE // max(self._width, 1), 1)
        parts = [
            self._along(rows[start : start + step], columns[start : start + step])
            for start in range(0, max(count, 1), step)
        ]
        a, b = ([part[i] for part in parts] for i in range(2))
        return _joined(a, shape), None if b[0] is None else _joined(b, shape)

    @property
    @abstractmethod
    def _width(self) -> int:
        """The numbers that are stored for each site."""

    def scaled(self, factor: float) -> Form:
        return self._dense.scaled(factor)

    def plus(self, other: Form) -> Form:
        return self._dense.plus(other)

    def inner(self, other: Form) -> float:
        if other is self:
            return float(self.n_modes)
        return other.inner(self) if other.sparse_blocks() else self._dense.inner(other)

    def _find_modes(self) -> Modes:
        return self._dense.modes


class SlaterForm(PureForm):
    """A = 2ΦΦ† − 1, for the N×n orbitals Φ, which it takes over."""

    def __init__(self, orbitals: Array):
        self.n_modes, self.orbitals = len(orbitals), np.ascontiguousarray(orbitals)

    @property
    def conserves_number(self) -> bool:
        return True

    @property
    def _width(self) -> int:
        return self.n_orbitals

    @property
    def n_orbitals(self) -> int:
        return int(self.orbitals.shape[1])

    def pure_columns(self, *, paired: bool) -> Array:
        if not paired:
            return self.orbitals
        require_dense(self.n_modes)
        basis = np.linalg.qr(self.orbitals, mode="complete").Q
        signs = np.where(np.arange(self.n_modes) < self._width, 1.0, -1.0)
        return np.block([[basis.real, -basis.imag * signs], [basis.imag, basis.real * signs]])

    def diagonal(self) -> RealArray:
        parts = self.orbitals.view(float)
        return np.asarray(2 * np.vecdot(parts, parts) - 1)

    def _rows(self, sites: IndexArray | slice) -> Array:
        return self.orbitals[sites]

    def _among(self, sites: IndexArray | slice) -> DenseForm:
        a = gram(self._rows(sites))
        a *= 2
        a.flat[:: len(a) + 1] -= 1
        return DenseForm(a)

    def _between(self, rows: IndexArray, columns: IndexArray) -> tuple[Array, None]:
        products = self._rows(rows) @ adjoint(self._rows(columns))
        return 2 * products - (rows[:, None] == columns), None

    def _along(self, rows: IndexArray, columns: IndexArray) -> tuple[Array, None]:
        return 2 * np.vecdot(self._rows(columns), self._rows(rows)) - (rows == columns), None

    def _find_spectrum(self) -> Spectrum:
        return Spectrum.of_levels(np.where(np.arange(self.n_modes) < self._width, 1.0, -1.0))[0]


class FrameForm(PureForm):
    """γ = x pᵀ − p xᵀ, for the orthogonal 2N×2N frame [x p], which it takes over."""

    def __init__(self, frame: RealArray):
        self.n_modes, self.frame = len(frame) // 2, np.ascontiguousarray(frame)

    @property
    def conserves_number(self) -> bool:
        return False

    @property
    def _width(self) -> int:
        return 4 * self.n_modes

    def pure_columns(self, *, paired: bool) -> RealArray:
        return self.frame

    def diagonal(self) -> RealArray:
        n, frame = self.n_modes, self.frame
        return np.asarray(
            np.vecdot(frame[:n, :n], frame[n:, n:]) - np.vecdot(frame[:n, n:], frame[n:, :n])
        )

    def _rows(self, sites: IndexArray | slice) -> RealArray:
        """The rows of x, and then of p, on these sites."""
        n = self.n_modes
        return self.frame.reshape(2, n, 2 * n)[:, sites].reshape(-1, 2 * n)

    def _turned(self, rows: RealArray) -> RealArray:
        return np.hstack([rows[:, self.n_modes :], -rows[:, : self.n_modes]])

    def _among(self, sites: IndexArray | slice) -> DenseForm:
        rows, n = self._rows(sites), self.n_modes
        return DenseForm.from_matrix((2 * rows[:, :n]) @ rows[:, n:].T)

    def _between(self, rows: IndexArray, columns: IndexArray) -> tuple[Array, Array]:
        gamma = (self._rows(rows) / 2) @ self._turned(self._rows(columns)).T
        (xx, xp), (px, pp) = gamma.reshape(2, len(rows), 2, len(columns)).swapaxes(1, 2)
        return doubled_blocks(xx, xp, px, pp)

    def _along(self, rows: IndexArray, columns: IndexArray) -> tuple[Array, Array]:
        left, right = np.split(self._rows(rows), 2), np.split(self._turned(self._rows(columns)), 2)
        xx, xp, px, pp = (np.vecdot(u, v) / 2 for u in left for v in right)
        apart = rows != columns  # on the diagonal these cancel, but not to the last bit
        return doubled_blocks(xx * apart, xp, np.where(apart, px, -xp), pp * apart)

    def _find_spectrum(self) -> Spectrum:
        return Spectrum(np.ones(self.n_modes), None, lambda: orientation(self.frame))


class RealFrameForm(PureForm):
    """A + B = left · rightᵀ, for two orthogonal N×N matrices: a frame that is half zeros."""

    def __init__(self, left: RealArray, right: RealArray):
        self.n_modes = len(left)
        self.left, self.right = np.ascontiguousarray(left), np.ascontiguousarray(right)

    @property
    def conserves_number(self) -> bool:
        return False

    @property
    def _width(self) -> int:
        return 2 * self.n_modes

    def pure_columns(self, *, paired: bool) -> RealArray:
        zeros = np.zeros_like(self.left)
        return np.block([[self.left, zeros], [zeros, self.right]])

    def diagonal(self) -> RealArray:
        return np.asarray(np.vecdot(self.left, self.right))

    def _among(self, sites: IndexArray | slice) -> DenseForm:
        half = (self.left[sites] / 2) @ self.right[sites].T
        return DenseForm(half + half.T, half - half.T)

    def _between(self, rows: IndexArray, columns: IndexArray) -> tuple[Array, Array]:
        there = (self.left[rows] / 2) @ self.right[columns].T
        back = (self.right[rows] / 2) @ self.left[columns].T
        return there + back, there - back

    def _along(self, rows: IndexArray, columns: IndexArray) -> tuple[Array, Array]:
        there = np.vecdot(self.left[rows], self.right[columns]) / 2
        back = np.vecdot(self.left[columns], self.right[rows]) / 2
        return there + back, there - back

    def _find_spectrum(self) -> Spectrum:
        left, right = self.left, self.right
        return Spectrum(np.ones(self.n_modes), None, lambda: orientation(left) * orientation(right))


def require_columns(n_rows: int, count: int) -> None:
    """Refuse orbitals or a frame that cannot fit beside their image."""
    require_memory(
        48.0 * n_rows * count,
        f"a pure state of {count} columns of length {n_rows}",
        "Larger systems need few particles, or a translation-invariant state and Hamiltonian.",
    )


def _joined(parts: list[Any], shape: tuple[int, ...]) -> Array:
    return np.concatenate(parts).reshape(shape)


def dense_columns(columns: Any) -> Array:
    """`pure_columns` as an array, also those of a product state."""
    return columns if isinstance(columns, np.ndarray) else np.asarray(columns.toarray())
