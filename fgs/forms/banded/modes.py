"""The modes of an open chain, from tridiagonal and bidiagonal solvers.

Their errors are those of a dense solver, so small modes are refined in the same way afterwards.
"""

from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse

from fgs._arrays import Array, IndexArray, RealArray
from fgs._memory import require_dense
from fgs._threads import few_threads
from fgs.forms.banded.spectrum import SMALL, prefers_band_solver
from fgs.forms.base import Modes, Spectrum, signed_in_level_order
from fgs.forms.dense.modes import OrbitalModes, RealModes
from fgs.linalg.banded.bidiagonal import bidiagonal_svd, bidiagonal_values
from fgs.linalg.banded.divide_and_conquer import FactoredEigenvectors, tridiagonal_eigh
from fgs.linalg.dense.matrix_stacks import mixed_product

_SHORTEST_FACTORED = 1000
"""A shorter chain has all its orbitals sooner than the bookkeeping for a part of them."""


def chain_modes(a: Any, b: Any) -> Modes | None:
    """The modes of dense or sparse A and B, if they are tridiagonal or bidiagonal in effect."""
    require_dense(a.shape[0])
    with few_threads(a.shape[0]):
        return _banded_modes(a, b)


def _banded_modes(a: Any, b: Any) -> Modes | None:
    if b is not None and _count(b):
        return None if "c" in (a.dtype.kind, b.dtype.kind) else _bidiagonal_modes(a + b)
    onsite, bonds = a.diagonal().real, a.diagonal(1)
    if _count(a) != np.count_nonzero(onsite) + 2 * np.count_nonzero(bonds):
        return None
    if not prefers_band_solver():
        return None
    gauge, links = _real_gauge(bonds)
    # A chain in several parts goes to the solver that keeps the exact zeros between them.
    if len(links) and links.all():
        if (onsite == onsite[0]).all():
            return SublatticeModes(float(onsite[0]), links, gauge)
        if len(onsite) >= _SHORTEST_FACTORED:
            return FactoredModes(FactoredEigenvectors(onsite, links), gauge)
    levels, orbitals = tridiagonal_eigh(onsite, links)
    return OrbitalModes(levels, _in_gauge(gauge, orbitals))


class _DeferredModes(OrbitalModes):
    """Modes whose N×N orbitals are formed only if they are asked for."""

    def __init__(self, levels: RealArray, gauge: Array | None):
        self.levels, self._gauge = levels, gauge
        self.spectrum, self._order = Spectrum.of_levels(levels)


class FactoredModes(_DeferredModes):
    """The modes of a long chain, whose orbitals can be had on a part of it."""

    def __init__(self, vectors: FactoredEigenvectors, gauge: Array | None):
        super().__init__(vectors.values, gauge)
        self._vectors, self.pieces = vectors, vectors.pieces
        self.dtype = np.dtype(float if gauge is None else complex)

    @cached_property
    def orbitals(self) -> Array:  # type: ignore[override]
        every = np.arange(len(self.levels))
        orbitals = np.empty((len(every), len(every)), self.dtype, order="F")
        for piece, sites in enumerate(self.pieces):
            orbitals[sites] = self.rows(piece, every)
        return orbitals

    def filled(self, weights: RealArray) -> IndexArray:
        """The numbers of the `filled_orbitals`."""
        return np.flatnonzero(signed_in_level_order(weights, self._order, self.levels) > 0)

    def rows(self, piece: int, columns: IndexArray) -> Array:
        """These orbitals on the sites `pieces[piece]`."""
        gauge = None if self._gauge is None else self._gauge[self.pieces[piece]]
        return _in_gauge(gauge, self._vectors.rows(piece, columns))


class SublatticeModes(_DeferredModes):
    """With one on-site energy, a bidiagonal matrix of half the size joins odd sites to even ones.

    Each singular value gives two levels, whose orbitals are (even ± odd)/√2. On an odd number of
    sites the first value is zero, and gives one orbital with no odd part.
    """

    def __init__(self, onsite: float, links: RealArray, gauge: Array | None):
        self._onsite, self._unpaired = onsite, 1 - len(links) % 2
        links = np.append(links, np.zeros(self._unpaired))
        odd, self._values, even = _refined_svd(links[::2], links[1::2])
        self._even = np.ascontiguousarray(even)
        self._odd = np.ascontiguousarray(_without_last_row(odd) if self._unpaired else odd)
        lower = -self._values[self._unpaired :][::-1]
        super().__init__(onsite + np.concatenate([lower, self._values]), gauge)

    @cached_property
    def orbitals(self) -> Array:  # type: ignore[override]
        n = len(self.levels)
        orbitals = np.empty((n, n))
        lower, upper = orbitals[:, : n // 2], orbitals[:, n // 2 :]
        upper[::2], upper[1::2] = self._even * 0.5**0.5, self._odd * 0.5**0.5
        lower[:] = upper[:, self._unpaired :][:, ::-1]
        lower[1::2] *= -1
        if self._unpaired:
            upper[::2, 0] = self._even[:, 0]
        return _in_gauge(self._gauge, orbitals)

    def propagate(self, columns: Any, t: float, *, paired: bool) -> Array:
        if paired:
            return super().propagate(columns, t, paired=True)
        angles = t * self._values[:, None]
        cos, sin = np.cos(angles), np.sin(angles)
        if (sites := _single_sites(columns)) is not None:
            later = self._from_sites(sites, cos, sin)
            if self._gauge is not None:
                later *= self._gauge[sites].conj()
        else:
            start = columns.toarray() if scipy.sparse.issparse(columns) else columns
            start = start if self._gauge is None else self._gauge.conj()[:, None] * start
            even = mixed_product(self._even.T, start[::2])
            odd = mixed_product(self._odd.T, start[1::2])
            later = np.empty(start.shape, complex)
            later[::2] = mixed_product(self._even, cos * even - 1j * sin * odd)
            later[1::2] = mixed_product(self._odd, cos * odd - 1j * sin * even)
        if self._onsite:
            later *= np.exp(-1j * t * self._onsite)
        return _in_gauge(self._gauge, later)

    def _from_sites(self, sites: IndexArray, cos: RealArray, sin: RealArray) -> Array:
        """A particle's amplitude stays real on its own sublattice, and imaginary on the other."""
        places, is_odd = sites // 2, sites % 2 == 1
        start = np.empty((len(sites), len(cos)))
        start[~is_odd], start[is_odd] = self._even[places[~is_odd]], self._odd[places[is_odd]]
        later = np.empty((len(self.levels), len(sites)), complex)
        for first, (basis, is_own) in enumerate([(self._even, ~is_odd), (self._odd, is_odd)]):
            amplitudes = basis @ (np.where(is_own[:, None], cos.T, -sin.T) * start).T
            np.multiply(amplitudes, np.where(is_own, 1, 1j), out=later[first::2])
        return later


def _bidiagonal_modes(coupling: Any) -> RealModes | None:
    """The modes of a real A + B that joins the Majoranas into one line, or into two."""
    n = coupling.shape[0]
    sites = np.arange(n)
    # An XY chain with no field is p_0 x_1 p_2 … on the way out, and the other Majoranas back.
    there_and_back = np.append(sites, sites[::-1])
    for line in (sites.repeat(2), sites[::-1].repeat(2), there_and_back):
        xs, ps = line[1::2], line[::2]
        upper = coupling[xs][:, ps]
        diagonal, off = upper.diagonal(), upper.diagonal(1)
        if np.count_nonzero(diagonal) + np.count_nonzero(off) == _count(upper):
            if not prefers_band_solver():
                return None
            u, values, v = _refined_svd(diagonal, off)
            left, right = np.empty((n, n)), np.empty((n, n))
            left[xs], right[ps] = u[:, ::-1], v[:, ::-1]
            return RealModes(values, left, right.T)
    return None


def _count(matrix: Any) -> int:
    return int(np.count_nonzero(matrix.data if scipy.sparse.issparse(matrix) else matrix))


def _refined_svd(diagonal: RealArray, off: RealArray) -> tuple[RealArray, RealArray, RealArray]:
    """`bidiagonal_svd`, with small values accurate relative to their own size."""
    u, values, v = bidiagonal_svd(diagonal, off)
    return u, bidiagonal_values(diagonal, off) if values[0] < SMALL * values[-1] else values, v


def _without_last_row(left: RealArray) -> RealArray:
    """The left singular vectors of a matrix whose last row is padding, with zero for the first.

    The padding is spread over the vectors of values below rounding. A reflection among those
    gathers it in the first, and changes the matrix by no more than rounding.
    """
    mirror = left[-1].copy()
    mirror[0] += np.copysign(1, mirror[0])
    rest = left[:-1] - np.outer(left[:-1] @ mirror, mirror / abs(mirror[0]))
    rest[:, 0] = 0
    return np.asarray(rest)


def _real_gauge(bonds: Array) -> tuple[Array | None, RealArray]:
    """Phases g with A = g T g† for a real T, or None if A is real, and the bonds of T."""
    if bonds.dtype.kind != "c":
        return None, bonds
    # A product keeps each ratio of neighbours to rounding, which a growing sum of angles would not.
    phases = np.cumprod(np.append(1, np.exp(-1j * np.angle(bonds))))
    return phases / np.abs(phases), np.abs(bonds)


def _in_gauge(gauge: Array | None, rows: Array) -> Array:
    return rows if gauge is None else gauge[:, None] * rows


def _single_sites(columns: Any) -> IndexArray | None:
    """The site of each column, if they are the sparse orbitals of a product state."""
    if not scipy.sparse.issparse(columns):
        return None
    columns = columns.tocsc()
    is_product = (np.diff(columns.indptr) == 1).all() and (columns.data == 1).all()
    return np.asarray(columns.indices) if is_product else None
