"""The Bloch matrix of the infinite lattice, as a finite Fourier series in the momentum."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from fgs import _checks as check
from fgs._arrays import Array, ComplexArray, IndexArray, RealArray
from fgs._memory import require_memory
from fgs._operation import operation
from fgs.core.sectors import sectors
from fgs.core.spin_chain import Model
from fgs.forms.lattice import Lattice
from fgs.forms.momentum.cell import CellForm, Offset
from fgs.forms.momentum.sectors import LatticeForm
from fgs.linalg.dense.matrix_stacks import adjoint, hermitian_part

Section: TypeAlias = Sequence[float | None] | None
"""A momentum for each closed axis, with None for those that run over the zone."""

_FOURIER_NOISE = 1e-14

_PAULI_PARTS = np.array([[1, 0, 0, 1], [0, 1, 1, 0], [0, 1j, -1j, 0], [1, 0, 0, -1]]) / 2
"""From the entries of a 2×2 matrix to its parts along 1, X, Y and Z."""


class LocalBands(NamedTuple):
    """The bands at some momenta, which run along the last index, and ∂M/∂k in their basis."""

    energies: RealArray
    """By band, ascending."""

    velocities: RealArray
    """The diagonal of ∂M/∂k, by axis and band."""

    mixing: RealArray
    """The squared sizes of its other entries, by axis and two bands."""


@dataclass(frozen=True)
class BlochSeries:
    """M(k) = Σ_r M_r e^{ik·r}, where k holds the momenta that `fixed` leaves as None."""

    offsets: IndexArray
    terms: ComplexArray
    paired: bool
    fixed: tuple[float | None, ...]
    lattice: Lattice

    @property
    def orbitals(self) -> int:
        """The modes of one cell. Open axes repeat them within the matrix."""
        return self.lattice.orbitals

    @property
    def size(self) -> int:
        return int(self.terms.shape[-1])

    @property
    def dimensions(self) -> int:
        return int(self.offsets.shape[1])

    @functools.cached_property
    def norms(self) -> RealArray:
        return np.asarray(np.linalg.svdvals(self.terms)[:, 0])

    @functools.cached_property
    def scale(self) -> float:
        """The sum of the couplings' norms."""
        return float(self.norms.sum())

    def __call__(self, k: RealArray) -> ComplexArray:
        return self._summed(np.exp(1j * (k @ self.offsets.T)))

    def with_terms(self, terms: ComplexArray) -> BlochSeries:
        return replace(self, terms=terms)

    def merged(self) -> BlochSeries:
        """The same series with one term for each offset."""
        offsets, places = np.unique(self.offsets, axis=0, return_inverse=True)
        terms = np.zeros((len(offsets), self.size, self.size), complex)
        np.add.at(terms, places.ravel(), self.terms)
        return replace(self, offsets=offsets, terms=terms)

    def slope(self, k: RealArray, axis: int) -> ComplexArray:
        """∂M/∂k along an axis."""
        return self._summed(1j * self.offsets[:, axis] * np.exp(1j * (k @ self.offsets.T)))

    def local_bands(self, k: RealArray) -> LocalBands:
        if self.size == 2:
            return self._two_bands(k)
        energies, vectors = np.linalg.eigh(self(k))
        axes = range(self.dimensions)
        slopes = np.array([adjoint(vectors) @ self.slope(k, axis) @ vectors for axis in axes])
        mixing = np.moveaxis(abs(slopes) ** 2 * (1 - np.eye(self.size)), 1, -1)
        return LocalBands(energies.T, slopes.diagonal(0, 2, 3).real.mT, mixing)

    def _two_bands(self, k: RealArray) -> LocalBands:
        """M = d_0 + d·σ needs no eigenvectors: the part of ∂d along d moves, and the rest mixes."""
        parts = (self._pauli_series @ np.exp(1j * (self.offsets @ k.T))).real
        d, slopes = parts[0, 1:], parts[1:, 1:]
        size = np.sqrt((d * d).sum(axis=0))
        along = (slopes * d).sum(axis=1) / np.maximum(size, 1e-100)
        across = np.maximum((slopes * slopes).sum(axis=1) - along * along, 0)
        mixing = np.zeros((len(along), 2, 2, len(k)))
        mixing[:, 0, 1] = mixing[:, 1, 0] = across
        signs = np.array([[-1.0], [1.0]])
        return LocalBands(
            parts[0, 0] + signs * size, parts[1:, :1] + signs * along[:, None], mixing
        )

    @functools.cached_property
    def _pauli_series(self) -> ComplexArray:
        """The terms of (d_0, d), and then of its slope along each axis."""
        factors = np.concatenate([np.ones((1, len(self.terms))), 1j * self.offsets.T])
        return np.asarray(factors[:, None] * (_PAULI_PARTS @ self.terms.reshape(-1, 4).T))

    def _summed(self, weights: Array) -> ComplexArray:
        flat = weights @ self.terms.reshape(len(self.terms), -1)
        return np.asarray(hermitian_part(flat.reshape(*flat.shape[:-1], self.size, self.size)))

    def momentum(self, k: RealArray) -> tuple[float, ...]:
        """The momentum on every closed axis, with the running ones in (−π, π]."""
        running = iter(np.pi - (np.pi - k) % (2 * np.pi))
        return tuple(float(next(running) if given is None else given) for given in self.fixed)


@operation
def bloch_matrix(ham: Model, k: ArrayLike) -> ComplexArray:
    """h(k) = h_0 + Σ_r (h_r e^{ik·r} + h.c.) at any momentum, whatever the size of the lattice.

    With pairing it is M(k) = [[h(k), Δ(k)], [Δ(k)†, −h(−k)ᵀ]], in the basis (f_k, f†_{−k}), with
    Δ(k) = Δ_0 + Σ_r (Δ_r e^{ik·r} − Δ_rᵀ e^{−ik·r}). The cells along an open axis count as
    orbitals, in the order of their modes. It costs O(n²) for each offset and momentum.

    The couplings of a parent Hamiltonian, or of a sum with different cells, are read from the
    finite lattice, and refused if they reach halfway round it.

    Args:
        ham: A Hamiltonian built from a unit cell with an axis that is not open, or a uniform ring.
        k: The momentum in radians a cell. With one closed axis it is a number or any array of
            them. With several, its last index runs over those axes.

    Returns:
        One n×n matrix for each momentum, on the last two indices.

    >>> import fgs
    >>> chain = fgs.Hamiltonian.from_unit_cell(2, {1: -1})
    >>> bloch_matrix(chain, [0, np.pi / 3]).real.round(12).ravel()
    array([-2., -1.])
    """
    series = bloch_series(ham)
    momenta = check.real_part(check.numeric_array(k, "k"), "k")
    if series.dimensions == 1:
        momenta = momenta[..., None]
    elif momenta.shape[-1:] != (series.dimensions,):
        raise ValueError(
            f"k must have one component for each of the {series.dimensions} closed axes, on its "
            f"last index, but has the shape {momenta.shape}"
        )
    count = math.prod(momenta.shape[:-1])
    size = 48.0 * count * (series.size**2 + len(series.terms))
    require_memory(size, f"the Bloch matrix at {count} momenta", "Pass fewer at a time.")
    return series(momenta)


def bloch_series(ham: Model) -> BlochSeries:
    """The series over all closed axes. The sectors of a spin ring differ only in their momenta."""
    form = sectors(ham)[1]._form
    if not isinstance(form, LatticeForm):
        raise ValueError(
            "this Hamiltonian has no momentum: it is open along every axis, or it was not built "
            'from a unit cell. Build the same model with boundary="periodic" (from_unit_cell, '
            "LatticeModel.hamiltonian, or a built-in model with uniform couplings); its size does "
            "not matter. For a disordered sample in two dimensions, use chern_marker"
        )
    couplings = _given(form) if isinstance(form, CellForm) else _measured(form)
    blocks = np.array(list(couplings.values()), dtype=complex)
    paired = bool(blocks[:, 1].any())
    terms = nambu(blocks[:, 0], blocks[:, 1] if paired else None)
    offsets = np.array(list(couplings), dtype=np.intp)
    return BlochSeries(offsets, terms, paired, (None,) * offsets.shape[1], form.lattice)


def section(ham: Model, at: Section, dimensions: int, name: str) -> BlochSeries:
    """The series on a line or a plane of the zone, scaled so that its largest entry is 1."""
    series = bloch_series(ham)
    closed = series.dimensions
    if closed < dimensions:
        raise ValueError(
            f"{name} needs {dimensions} closed axes, and this Hamiltonian has {closed}. Build a "
            'two-dimensional model with boundary="periodic"; its size does not matter'
        )
    given = series.fixed if at is None else tuple(at) if np.iterable(at) else ()
    running = np.array([k is None for k in given], dtype=bool)
    if len(given) != closed or running.sum() != dimensions:
        example = (None,) * dimensions + (0.0,) * (closed - dimensions)
        raise ValueError(
            f"{name} runs over {dimensions} of the {closed} closed axes: pass at={example}, with "
            f"None for each axis that it runs over and a momentum for each other, not at={at!r}"
        )
    fixed = tuple(None if k is None else check.real_number(k, "each momentum in at") for k in given)
    phases = np.exp(1j * (series.offsets @ np.array([k or 0.0 for k in fixed])))
    terms = phases[:, None, None] * series.terms / (abs(series.terms).max() or 1.0)
    return BlochSeries(series.offsets[:, running], terms, series.paired, fixed, series.lattice)


def nambu(a: Array, b: Array | None) -> Array:
    """The blocks of a form, in real space, as a matrix on (a, a†), or on a alone if B is None."""
    return a if b is None else np.block([[a, -b.conj()], [b, -a.conj()]])


def momentum_text(momentum: Sequence[float]) -> str:
    text = ", ".join(f"{round(k / np.pi, 5) + 0.0:g}π" for k in momentum)
    return f"k = ({text})" if len(momentum) > 1 else f"k = {text}"


def _given(form: CellForm) -> dict[Offset, Array]:
    """The stack of A and B for each offset along the closed axes, with open axes as orbitals."""
    lattice, size = form.lattice, form.lattice.sector_size
    what = f"a Bloch matrix of {size} orbitals"
    require_memory(200.0 * size**2 * (len(form.unwrapped) + 1), what, "Narrow the open axes.")
    if any(tuple(-r for r in offset) not in form.unwrapped for offset in form.unwrapped):
        return _measured(form)  # a file of version 1 holds the couplings folded onto its ring
    found: dict[Offset, Array] = {(0,) * len(lattice.grid): np.zeros((2, size, size))}
    for offset, blocks in form.unwrapped.items():
        key = tuple(offset[axis] for axis in lattice.closed_axes)
        found[key] = found.get(key, 0.0) + lattice.sector_block(offset, blocks)
    return found


def _measured(form: LatticeForm) -> dict[Offset, Array]:
    """The same from a form that is known only at the allowed momenta."""
    lattice = form.lattice
    sites, grid = lattice.sites(), np.array(lattice.grid)
    a, b = form.entries(sites[0][:, None], sites[:, None, :])
    blocks = np.stack([a, np.zeros_like(a) if b is None else b], axis=1)
    sizes = abs(blocks).max(axis=(1, 2, 3))
    signs = np.array(lattice.signs)[lattice.closed_axes]
    found: dict[Offset, Array] = {(0,) * len(grid): blocks[0]}
    for cell in np.flatnonzero(sizes > _FOURIER_NOISE * sizes.max()):
        place = np.array(np.unravel_index(cell, lattice.grid))
        if (2 * place >= grid - 1)[2 * place <= grid + 1].any():
            raise ValueError(
                "this Hamiltonian is known only at the momenta of its lattice, and its couplings "
                "reach halfway round, so the momenta between them are not determined. Use a larger "
                "lattice, or give all the terms to one call of Hamiltonian.from_unit_cell"
            )
        behind = 2 * place > grid
        found[tuple((place - grid * behind).tolist())] = signs[behind].prod() * blocks[cell]
    return found
