"""The spectrum of a form that couples only nearby sites, and the tiny energies of edge modes."""

from __future__ import annotations

import cmath
import math
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

from fgs._accuracy import SOLVER_NOISE
from fgs._arrays import Array, IndexArray, RealArray
from fgs._routes import Route, prefer
from fgs.forms.base import RESOLUTION, Spectrum
from fgs.forms.conversions import majorana_quarters
from fgs.linalg.banded import solvers as banded

_MOST_MODES = 200_000
"""Beyond this the O(N²) solvers run for hours, inside LAPACK calls that cannot be interrupted."""

_MOST_DENSE_MODES = 10_000

_SITES_PER_DIAGONAL = 40
"""A band that is wider than this allows is solved faster as a dense matrix."""

SMALL = 1e-3
"""Above this fraction of the largest value, any solver gives a value to about 13 digits."""


class Band:
    """The upper diagonals of A and B, as a[r, i] = A[i, i + r]. Width 1 is an open chain."""

    def __init__(self, a: Any, b: Any, width: int):
        bands = _diagonals(a, width), _diagonals(b, width)
        # A power of two rescales exactly, and keeps products of couplings in range.
        largest = max(np.abs(band).max() for band in bands)
        self._unit = math.ldexp(1.0, max(math.frexp(largest)[1] - 1, -1000))
        self._a, self._b = bands[0] / self._unit, _without_common_phase(bands[1] / self._unit)
        self._is_chain = width == 1
        self._is_real = self._a.dtype.kind == self._b.dtype.kind == "f"

    @classmethod
    def of_dense(cls, a: Array, b: Array | None) -> Band | None:
        """The band of an open nearest-neighbour chain, or None for anything else."""
        if len(a) < 2 or a[0, 2:].any():
            return None
        for block in (a,) if b is None else (a, b):
            near = np.count_nonzero(block.diagonal()) + 2 * np.count_nonzero(block.diagonal(1))
            if np.count_nonzero(block) != near:
                return None
        return cls(a, b, 1)

    @classmethod
    def of_sparse(cls, a: Any, b: Any) -> Band | None:
        """The band, with the sites reordered if that narrows it, or None if it stays wide."""
        n, (order, width) = a.shape[0], narrowest_order(abs(a) + abs(b))
        if not prefers_band_solver(_is_band(n, width)):
            return None
        if order is not None:
            a, b = a[order][:, order], b[order][:, order]
        if _takes_hours(n, width):
            raise ValueError(
                f"the spectrum of {n} modes with couplings of range {width} would take hours: the "
                f"limit is {_MOST_MODES} modes, and fewer for a range above 2. A translation-"
                "invariant ring or torus (Hamiltonian.from_unit_cell) has no such limit."
            )
        return cls(a, b, width)

    def spectrum(self, dense_parity: Callable[[], int]) -> Spectrum:
        """The spectrum in O(N²·width). Only a complex band wider than 1 needs `dense_parity`."""
        if not self._b.any():
            levels = self.levels()
            is_chiral = self._is_chain and not self._a[0].any()
            return Spectrum.of_levels(levels, SOLVER_NOISE * np.abs(levels) if is_chiral else None)[
                0
            ]
        if (links := self._majorana_path()) is not None:
            values = banded.path_values(links)
        elif self._is_real:
            values = banded.band_singular_values(self._a + self._b, self._a - self._b)
        else:
            values = banded.skew_band_values(self._majorana_band())
        if self._is_chain and links is None:
            values = self._with_lowest_from_pfaffian(values)
        parity = self._parity if self._is_chain or self._is_real else dense_parity
        errors = None if links is None else SOLVER_NOISE * self._unit * values
        return Spectrum(self._unit * values, None, parity, errors)

    def refined(self, values: RealArray) -> RealArray:
        """Improve the small ones among the ascending values of an open chain with pairing."""
        if (links := self._majorana_path()) is not None:
            return self._unit * banded.path_values(links)
        return self._unit * self._with_lowest_from_pfaffian(values / self._unit)

    def levels(self) -> RealArray:
        """The eigenvalues of A, ascending."""
        return self._unit * banded.hermitian_band_values(self._a)

    def _majorana_path(self) -> RealArray | None:
        """The couplings in order, if they join the Majoranas into a single line."""
        if not (self._is_chain and self._is_real):
            return None
        onsite, forward, backward = self._a[0], self._a[1] + self._b[1], self._a[1] - self._b[1]
        if not forward.any() or not backward.any():
            return np.column_stack([onsite, forward + backward]).ravel()[:-1]
        if not onsite.any():
            # x_0 p_1 x_2 … and p_0 x_1 p_2 … are two lines, joined here by the padding zero.
            forward[1::2], backward[1::2] = backward[1::2].copy(), forward[1::2].copy()
            return np.concatenate([forward, backward[:-1]])
        return None

    def _majorana_band(self) -> RealArray:
        """The band of M(A, B) in the order x_0, p_0, x_1, p_1, …"""
        a, b = _in_narrow_gauge(self._a, self._b) if self._is_chain else (self._a, self._b)
        xx, xp, px, pp = majorana_quarters(a, b)
        band = np.zeros((2 * len(xx), 2 * xx.shape[1]))
        band[::2, ::2], band[1::2, ::2] = xx, xp
        band[::2, 1::2], band[1:-1:2, 1::2] = pp, px[1:]
        return band[:-1] if self._is_chain else band

    def _pfaffian(self) -> tuple[float, int]:
        """Pf M = ±∏ λ_k of an open chain, as a mantissa and a power of two.

        Eliminating a site leaves an antisymmetric 2×2 block, which is one number. So the Pfaffian
        obeys the recurrence of a tridiagonal determinant, even for complex couplings.
        """
        hopping, pairing = np.abs(self._a[1, :-1]), np.abs(self._b[1, :-1])
        return banded.continuant(self._a[0].real, (hopping - pairing) * (hopping + pairing))

    def _parity(self) -> int:
        if self._is_chain:
            return -1 if self._pfaffian()[0] < 0 else 1
        return banded.band_determinant_sign(self._a + self._b, self._a - self._b)

    def _with_lowest_from_pfaffian(self, values: RealArray) -> RealArray:
        """Replace λ_0 by |Pf| / ∏ λ_k over the others, where that has the smaller error."""
        others = values[1:]
        # Errors δ in the others move this quotient by λ_0 Σ δ/λ_k, against δ in λ_0 itself.
        if others[0] <= RESOLUTION * others[-1] or values[0] * (1 / others).sum() >= 1:
            return values
        mantissa, exponent = self._pfaffian()
        whole, fraction = divmod(exponent - float(np.log2(others).sum()), 1)
        lowest = math.ldexp(abs(mantissa) * 2**fraction, int(whole))
        return np.concatenate([[min(lowest, others[0])], others])


def prefers_band_solver(is_narrow: bool = True) -> bool:
    return prefer("diagonalisation", Route.BAND_SOLVER, Route.DENSE_SOLVER, when=is_narrow)


def narrowest_order(graph: Any) -> tuple[IndexArray | None, int]:
    """An order of the sites that narrows the band, or None if theirs will do, and the width."""
    if (width := _width(graph)) > 1:
        order = reverse_cuthill_mckee(graph, symmetric_mode=True)
        if (narrower := _width(graph[order][:, order])) < width:
            return order, narrower
    return None, width


def spectrum_is_in_reach(n_modes: int, width: int) -> bool:
    """Whether all mode energies of a band of this size can be had in less than hours."""
    if _is_band(n_modes, width):
        return not _takes_hours(n_modes, width)
    return n_modes <= _MOST_DENSE_MODES


def _is_band(n_modes: int, width: int) -> bool:
    return width <= max(1, n_modes // _SITES_PER_DIAGONAL)


def _takes_hours(n_modes: int, width: int) -> bool:
    return n_modes * n_modes * width > 2 * _MOST_MODES**2 or n_modes > _MOST_MODES


def refine_levels(levels: RealArray, a: Array) -> RealArray:
    """The ascending eigenvalues of A, with the small ones put right if it is a chiral chain."""
    if a.diagonal().any() or not len(levels) or levels[len(levels) // 2] >= SMALL * levels[-1]:
        return levels
    return chain.levels() if (chain := Band.of_dense(a, None)) else levels


def _diagonals(matrix: Any, width: int) -> Array:
    if matrix is None:
        return np.zeros((width + 1, 1))
    n = matrix.shape[0]
    band = np.zeros((width + 1, n), np.result_type(matrix.dtype, float))
    for offset in range(width + 1):
        band[offset, : n - offset] = matrix.diagonal(offset)
    return band


def _without_common_phase(pairing: Array) -> Array:
    """A phase that all of B shares is a gauge, and real arithmetic is several times faster."""
    if pairing.dtype.kind != "c":
        return pairing
    largest = pairing.flat[np.abs(pairing).argmax()]
    # Scaled to order one, or the products below could all underflow and compare as equal.
    direction = largest * 2.0 ** -max(math.frexp(abs(largest))[1], -1000)
    if (pairing.real * direction.imag != pairing.imag * direction.real).any():
        return pairing
    return np.asarray(np.copysign(np.abs(pairing), (pairing * direction.conjugate()).real))


def _in_narrow_gauge(a: Array, b: Array) -> tuple[Array, Array]:
    """Turn the phase of each site of a chain so that x_j does not couple to p_{j+1}."""
    phases = [1 + 0j]
    for hopping, pairing in zip(a[1].tolist(), b[1].tolist(), strict=True):
        coupling = hopping * phases[-1].conjugate() + pairing * phases[-1]
        phases.append(1j * cmath.rect(1, -cmath.phase(coupling)))
    left, right = np.array(phases[:-1]), np.array(phases[1:])
    return np.array([a[0], left.conj() * a[1] * right]), np.array([b[0], left * b[1] * right])


def _width(matrix: Any) -> int:
    entries = scipy.sparse.coo_array(matrix)
    return int(np.abs(entries.row - entries.col).max(initial=1))
