"""The ground state of a mean field, from one diagonalisation of the cheapest kind that fits it."""

import math
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import connected_components

from fgs._arrays import Array, RealArray
from fgs.linalg.skew.canonical import skew_modes

_WORTH_PARTS = 100

_ZERO_ENTRY = 1e-14
"""Of the largest entry: what summing the field in another order leaves of a zero."""


class Quasiparticles(NamedTuple):
    frame: Array
    half_energies: RealArray
    shift: float | None = None
    """What was added to μ, if the number of particles was reached by counting levels."""

    def compressibility(self) -> float:
        """d⟨N̂⟩/dμ in O(N²). It is exact for BCS states, and otherwise an estimate."""
        x, p = np.split(self.frame, 2)
        charges = 2 * np.einsum("ij,ij->j", x.conj(), p).imag
        return float(np.sum(abs(1 - charges**2) / (4 * self.half_energies + _ZERO_ENTRY)))


def quasiparticles(matrix: Any, particles: int | None) -> Quasiparticles:
    """Of i rᵀ m r, for a real m. If that does not pair, `particles` levels are filled."""
    matrix = matrix.toarray() if scipy.sparse.issparse(matrix) else matrix
    n, faint = matrix.shape[0] // 2, _ZERO_ENTRY * abs(matrix).max()
    xx, xp, pp = matrix[:n, :n], matrix[:n, n:], matrix[n:, n:]
    is_real = max(abs(xx).max(), abs(pp).max()) <= faint
    if max(abs(xp - xp.T).max(), abs(xx - pp).max()) <= faint:
        return filled(xp + xp.T if is_real else xp + xp.T - 1j * (xx + pp), particles)
    if is_real:
        left, values, right = np.linalg.svd(xp)
        return Quasiparticles(np.vstack([left, 1j * right.T]) / math.sqrt(2), values)
    values, x, p = skew_modes(matrix)
    return Quasiparticles((x + 1j * p) / math.sqrt(2), values)


def _eigh_by_parts(hopping: Array) -> tuple[RealArray, Array]:
    """Each species by itself, if nothing joins them, as for the spins of a collinear magnet."""
    if len(hopping) < _WORTH_PARTS:
        return np.linalg.eigh(hopping)
    count, labels = connected_components(scipy.sparse.csr_array(hopping != 0), directed=False)
    levels, orbitals = np.empty(len(hopping)), np.zeros_like(hopping)
    for part in (np.flatnonzero(labels == label) for label in range(count)):
        levels[part], orbitals[np.ix_(part, part)] = np.linalg.eigh(hopping[np.ix_(part, part)])
    order = levels.argsort(kind="stable")
    return levels[order], orbitals[:, order]


def filled(hopping: Array, particles: int | None) -> Quasiparticles:
    """The Slater determinant of the lowest levels, or of the negative ones."""
    levels, orbitals = _eigh_by_parts(hopping)
    count = int(np.count_nonzero(levels < 0)) if particles is None else particles
    shift = None if particles is None else float(levels[max(count - 1, 0) : count + 1].mean())
    orbitals = orbitals / math.sqrt(2)
    frame = np.vstack([orbitals, 1j * orbitals])
    frame.imag[:, :count] *= -1
    return Quasiparticles(frame, abs(levels - (shift or 0.0)) / 2, shift)
