"""The three kinds of dense modes: without pairing, with real pairing, and general."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, cast

import numpy as np
import scipy.sparse

from fgs._arrays import Array, IndexArray, RealArray
from fgs._routes import Route, note
from fgs.forms.banded.spectrum import SMALL, Band, refine_levels
from fgs.forms.base import (
    Blocks,
    Form,
    Mixing,
    Modes,
    Spectrum,
    signed_in_level_order,
    unsorted,
)
from fgs.forms.conversions import blocks_of, majorana_quarters
from fgs.forms.dense.form import DenseForm
from fgs.forms.dense.small_modes import refined_orbitals, refined_real_modes, refined_skew_modes
from fgs.linalg.dense.determinants import orientation
from fgs.linalg.dense.matrix_stacks import (
    adjoint,
    antisymmetric_part,
    gram,
    hermitian_part,
    mixed_product,
)
from fgs.linalg.dense.phases import phase_factors
from fgs.linalg.skew.canonical import skew_modes


class OrbitalModes(Modes):
    """Modes without pairing: the eigenvectors of A."""

    def __init__(self, levels: RealArray, orbitals: Array, errors: RealArray | None = None):
        self.levels, self.orbitals = levels, orbitals
        self.spectrum, self._order = Spectrum.of_levels(levels, errors)

    def mixing(self, weights: RealArray, equal: float = 0.0) -> Mixing:
        signed = signed_in_level_order(weights, self._order, self.levels)
        return Mixing.of(self.levels, signed, unsorted(self.spectrum.errors, self._order), equal)

    def frame(self) -> tuple[RealArray, RealArray]:
        orbitals = self.orbitals[:, self._order]
        signs = np.where(self.levels[self._order] < 0, -1.0, 1.0)
        x = np.vstack([orbitals.real, orbitals.imag])
        return x, np.vstack([-orbitals.imag, orbitals.real]) * signs

    def form(self, weights: RealArray) -> Form:
        levels = signed_in_level_order(weights, self._order, self.levels)
        # As floor + W W†, a pure state needs only its filled orbitals, and BLAS only a triangle.
        floor = levels.min(initial=0.0)
        above = levels > floor
        factor = self.orbitals.compress(above, axis=1) * np.sqrt(levels[above] - floor)
        a = gram(factor)
        a.flat[:: len(a) + 1] += floor
        return DenseForm(a)

    def filled_orbitals(self, weights: RealArray) -> Array:
        """The orbitals of `form(weights)`, for weights of ±1."""
        return self.orbitals.compress(
            signed_in_level_order(weights, self._order, self.levels) > 0, 1
        )

    def propagate(self, columns: Any, t: float, *, paired: bool) -> Array:
        if paired:  # the rows of x and of p turn as the two parts of complex orbitals
            n = len(self.levels)
            later = self.propagate(columns[:n] + 1j * columns[n:], t, paired=False)
            return np.vstack([later.real, later.imag])
        phases = np.exp(-1j * t * self.levels)[:, None]
        return mixed_product(self.orbitals, phases * components(self.orbitals, columns))

    def rotate(self, other: Form, t: float) -> Form:
        backward = (self.orbitals * np.exp(1j * t * self.levels)) @ self.orbitals.conj().T
        return on_orbitals(*other.blocks(), backward)

    def dephase(self, other: Form, numbers: RealArray) -> Form:
        signed = signed_in_level_order(numbers, self._order, self.levels)
        a, b = on_orbitals(*other.blocks(), self.orbitals).blocks()
        # A pair stands still if its two energies add up to zero.
        b = None if b is None else b * (signed[:, None] == -signed)
        return on_orbitals(a * (signed[:, None] == signed), b, self.orbitals.conj().T)

    def rotate_sites(self, other: Form, sites: IndexArray) -> Callable[[RealArray], Blocks]:
        # In the basis of the orbitals time is a phase, and only the rows of `sites` are needed.
        a, b = other.blocks()
        a = (adjoint(self.orbitals) @ a @ self.orbitals).astype(complex, copy=False)
        if b is not None:
            b = (self.orbitals.T @ b @ self.orbitals).astype(complex, copy=False)

        def blocks(times: RealArray) -> Blocks:
            rows = self.orbitals[sites] * phase_factors(times, self.levels)[:, None]
            pairs = (
                None
                if b is None
                else antisymmetric_part(_each_times(rows.conj(), b) @ adjoint(rows))
            )
            return hermitian_part(_each_times(rows, a) @ adjoint(rows)), pairs

        return blocks

    def rotate_diagonal(self, other: Form, sites: IndexArray) -> Callable[[RealArray], RealArray]:
        if self.orbitals.dtype.kind == "c":
            return super().rotate_diagonal(other, sites)
        return _real_diagonal(self.orbitals, self.levels, self.orbitals, other, sites)

    def shares(self, rows: IndexArray, columns: IndexArray) -> Blocks:
        products = self.orbitals[rows] * self.orbitals[columns].conj()
        return (products * np.where(self.levels < 0, -1.0, 1.0)).take(self._order, 1), None


class PairedModes(Modes):
    """Modes that mix particles and holes."""

    def mixing(self, weights: RealArray, equal: float = 0.0) -> Mixing:
        # A mode mixes with its neighbours, and with the holes of all modes but itself.
        rows = self.spectrum.values, weights, self.spectrum.errors
        above = Mixing.of(*rows, equal)
        values, signed, errors = (row[:2].copy() for row in rows)
        values[0], signed[0] = -values[0], -signed[0]
        return max(above, Mixing.of(values, signed, errors, equal))

    def propagate(self, columns: Any, t: float, *, paired: bool) -> Array:
        x, p = self.frame()
        along_x, along_p = self._turned(components(x, columns), components(p, columns), t)
        return np.asarray(x @ along_x + p @ along_p)

    def _turned(self, along_x: Array, along_p: Array, t: float) -> tuple[Array, Array]:
        angles = t * self.spectrum.values[:, None]
        cos, sin = np.cos(angles), np.sin(angles)
        return cos * along_x + sin * along_p, cos * along_p - sin * along_x

    def rotate(self, other: Form, t: float) -> Form:
        x, p = self.frame()
        cos, sin = np.cos(t * self.spectrum.values), np.sin(t * self.spectrum.values)
        rotation = (x * cos - p * sin) @ x.T + (x * sin + p * cos) @ p.T
        return DenseForm.from_matrix(rotation @ other.matrix() @ rotation.T)

    def dephase(self, other: Form, numbers: RealArray) -> Form:
        xx, xp, pp = self._in_modes(other.matrix())
        a, b = DenseForm.from_matrix(np.block([[xx, xp], [-xp.T, pp]])).blocks()
        # Every mode energy is positive or zero, so only pairs of zero modes stand still.
        b = None if b is None else b * (numbers[:, None] == -numbers)
        kept = DenseForm(a * (numbers[:, None] == numbers), b)
        frame = np.hstack(self.frame())
        return DenseForm.from_matrix(frame @ kept.matrix() @ frame.T)

    def rotate_sites(self, other: Form, sites: IndexArray) -> Callable[[RealArray], Blocks]:
        # In the basis of the modes time turns each (x, p), and only the rows of `sites` are needed.
        xx, xp, pp = self._in_modes(other.matrix())
        # `blocks_of` antisymmetrises, so x-p stands for p-x too. Real forms have no other block.
        parts = [(0, 2 * xp, 1), *((i, m, i) for i, m in enumerate((xx, pp)) if m.any())]
        x, p = (part[np.concatenate([sites, sites + other.n_modes])] for part in self.frame())

        def blocks(times: RealArray) -> Blocks:
            phases = phase_factors(-times, self.spectrum.values)[:, None]
            rows = x * phases.real - p * phases.imag, x * phases.imag + p * phases.real
            return blocks_of(np.sum([_each_times(rows[i], m) @ rows[j].mT for i, m, j in parts], 0))

        return blocks

    def _in_modes(self, matrix: RealArray) -> tuple[RealArray, RealArray, RealArray]:
        """The x-x, x-p and p-p blocks of a matrix in the basis of these modes."""
        x, p = self.frame()
        upper = x.T @ matrix
        return upper @ x, upper @ p, p.T @ matrix @ p


class RealModes(PairedModes):
    """Modes of a real form, which couples each x only to the p's."""

    def __init__(
        self, values: RealArray, left: RealArray, right: RealArray, errors: RealArray | None = None
    ):
        """The values ascend. The vectors are as the SVD gives them, for the largest value first."""
        self._left, self._right = left, right
        self.spectrum = Spectrum(
            values, None, lambda: orientation(left) * orientation(right), errors
        )

    def frame(self) -> tuple[RealArray, RealArray]:
        zeros = np.zeros_like(self._left)
        return np.vstack([self._left[:, ::-1], zeros]), np.vstack([zeros, self._right[::-1].T])

    def form(self, weights: RealArray) -> Form:
        half = (self._left * (weights[::-1] / 2)) @ self._right
        return DenseForm(half + half.T, half - half.T)

    def halves(self) -> tuple[RealArray, RealArray]:
        """The upper half of x and the lower half of p. The other two are zero."""
        return self._left[:, ::-1].copy(), self._right[::-1].T.copy()

    def rotate_diagonal(self, other: Form, sites: IndexArray) -> Callable[[RealArray], RealArray]:
        x, p = self.halves()
        return _real_diagonal(x, self.spectrum.values, p, other, sites)

    def shares(self, rows: IndexArray, columns: IndexArray) -> Blocks:
        x, p = self.halves()
        there, back = x[rows] * p[columns] / 2, x[columns] * p[rows] / 2
        return there + back, there - back

    def propagate(self, columns: Any, t: float, *, paired: bool) -> Array:
        (x, p), n = self.halves(), len(self._left)
        along = self._turned(components(x, columns[:n]), components(p, columns[n:]), t)
        return np.vstack([x @ along[0], p @ along[1]])

    def _in_modes(self, matrix: RealArray) -> tuple[RealArray, RealArray, RealArray]:
        n = len(matrix) // 2
        x, p = self.frame()
        x, p = x[:n], p[n:]
        blocks = (x, matrix[:n, :n], x), (x, matrix[:n, n:], p), (p, matrix[n:, n:], p)
        xx, xp, pp = (left.T @ m @ right if m.any() else m for left, m, right in blocks)
        return xx, xp, pp


class GeneralModes(PairedModes):
    """Modes with no structure."""

    def __init__(
        self, values: RealArray, x: RealArray, p: RealArray, errors: RealArray | None = None
    ):
        self._x, self._p = x, p
        self.spectrum = Spectrum(values, None, lambda: orientation(np.hstack([x, p])), errors)

    def frame(self) -> tuple[RealArray, RealArray]:
        return self._x, self._p

    def form(self, weights: RealArray) -> Form:
        return DenseForm.from_matrix((self._x * (2 * weights)) @ self._p.T)


def dense_modes(form: DenseForm) -> Modes:
    """The modes by the fastest solver that the form's exact zeros allow."""
    note("modes", Route.DENSE_SOLVER)
    a, b = form.blocks()
    if b is None:
        levels, orbitals = np.linalg.eigh(a)
        return OrbitalModes(refine_levels(levels, a), orbitals)

    def with_edge_modes(values: RealArray) -> RealArray:
        chain = Band.of_dense(a, b) if values[0] < SMALL * values[-1] else None
        return chain.refined(values) if chain else values

    if (coupling := form.real_coupling()) is not None:
        # Singular vectors pair x with p even at zero energy, where eigh would mix ±E.
        left, values, right = np.linalg.svd(coupling)
        return RealModes(with_edge_modes(values[::-1]), left, right)
    values, x, p = skew_modes(form.matrix())
    return GeneralModes(with_edge_modes(values), x, p)


def refined_modes(form: DenseForm, modes: Modes, level: float) -> Modes:
    """The modes of a form, with those near this signed energy resolved beyond rounding."""
    a, b = form.blocks()
    if b is None:
        orbitals = cast(OrbitalModes, modes)
        return OrbitalModes(*refined_orbitals(a, orbitals.levels, orbitals.orbitals, level))
    if level:  # with pairing, only modes near zero can be refined
        return modes
    values, (x, p), n = modes.spectrum.values, modes.frame(), form.n_modes
    if form.real_coupling() is None:
        return GeneralModes(*refined_skew_modes(a, b, values, x, p))
    values, left, right, errors = refined_real_modes(a, b, values, x[:n], p[n:])
    return RealModes(values, left[:, ::-1].copy(), right[:, ::-1].T.copy(), errors)


def _each_times(stack: Array, matrix: Array) -> Array:
    """In one product, where NumPy would take one for each member."""
    return np.asarray(stack.reshape(-1, len(matrix)) @ matrix).reshape(
        *stack.shape[:-1], matrix.shape[1]
    )


def _real_diagonal(
    x: RealArray, energies: RealArray, p: RealArray, other: Form, sites: IndexArray
) -> Callable[[RealArray], RealArray]:
    """`rotate_diagonal` in one N×N product a time, for real modes with these `halves`."""
    quarters = majorana_quarters(*other.blocks())
    xp = x.T @ quarters[1] @ p
    terms = [(1, xp.T.copy(), 1)]
    if quarters[0].any() or quarters[3].any():
        terms += [(0, -x.T @ quarters[0] @ x, 1), (1, p.T @ quarters[3] @ p, 0)]
    x, p = x[sites], p[sites]

    def diagonal(times: RealArray) -> RealArray:
        phases = phase_factors(-times, energies)
        waves = phases.real.copy(), phases.imag.copy()
        later = waves[0][:, :, None] * xp
        later *= waves[0][:, None]
        for i, block, j in terms:
            term = waves[i][:, :, None] * block
            term *= waves[j][:, None]
            later += term
        return np.asarray(np.vecdot(x @ later, p))

    return diagonal


def components(basis: Array, columns: Any) -> Array:
    """basis† · columns. For the sparse columns of a product state, that only picks rows."""
    if scipy.sparse.issparse(columns):
        return np.ascontiguousarray((columns.conj().T @ basis).conj().T)
    return mixed_product(basis.conj().T if basis.dtype.kind == "c" else basis.T, columns)


def on_orbitals(a: Array, b: Array | None, orbitals: Array) -> DenseForm:
    """The form M(A, B) on the orbitals in these columns."""
    b = None if b is None else antisymmetric_part(orbitals.T @ b @ orbitals)
    return DenseForm(hermitian_part(orbitals.conj().T @ a @ orbitals), b)
