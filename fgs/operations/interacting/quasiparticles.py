"""The ground state of a mean field, from one diagonalisation of the cheapest kind that fits it."""

import math
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from fgs._arrays import Array, RealArray
from fgs.linalg.skew.canonical import skew_modes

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
    """Of i rᵀ m r, for a sparse m. If that does not pair, `particles` levels are filled."""
    matrix = scipy.sparse.csr_array(matrix)
    n, faint = matrix.shape[0] // 2, _ZERO_ENTRY * abs(matrix).max()
    xx, xp, pp = matrix[:n, :n], matrix[:n, n:], matrix[n:, n:]
    is_real = max(abs(xx).max(), abs(pp).max()) <= faint
    if max(abs(xp - xp.T).max(), abs(xx - pp).max()) <= faint:
        return filled((xp + xp.T if is_real else xp + xp.T - 1j * (xx + pp)).toarray(), particles)
    if is_real:
        left, values, right = np.linalg.svd(xp.toarray())
        return Quasiparticles(np.vstack([left, 1j * right.T]) / math.sqrt(2), values)
    values, x, p = skew_modes(matrix.toarray())
    return Quasiparticles((x + 1j * p) / math.sqrt(2), values)


def filled(hopping: Array, particles: int | None) -> Quasiparticles:
    """The Slater determinant of the lowest levels, or of the negative ones."""
    levels, orbitals = np.linalg.eigh(hopping)
    count = int(np.count_nonzero(levels < 0)) if particles is None else particles
    shift = None if particles is None else float(levels[max(count - 1, 0) : count + 1].mean())
    orbitals = orbitals / math.sqrt(2)
    frame = np.vstack([orbitals, 1j * orbitals])
    frame.imag[:, :count] *= -1
    return Quasiparticles(frame, abs(levels - (shift or 0.0)) / 2, shift)
