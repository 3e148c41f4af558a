"""Functions of two levels, applied entry by entry in the modes of a Hamiltonian.

Derivatives of a matrix function have this form. Their weights are divided differences, which stay
finite where two levels meet, so no eigenvector is ever differentiated.
"""

from typing import NamedTuple

import numpy as np

from fgs._arrays import Array, RealArray
from fgs.forms import Modes
from fgs.forms.conversions import doubled_blocks, majorana_matrix


class Eigenbasis(NamedTuple):
    """K = Σ_k levels_k (x_k p_kᵀ − p_k x_kᵀ), with the orthogonal `frame` [x p]."""

    levels: RealArray
    frame: RealArray

    @classmethod
    def of(cls, modes: Modes) -> "Eigenbasis":
        return cls(modes.spectrum.values, np.hstack(modes.frame()))

    def rotation(self, t: float) -> RealArray:
        """e^{Kt}."""
        x, p = np.hsplit(self.frame, 2)
        cos, sin = np.cos(t * self.levels), np.sin(t * self.levels)
        return np.hstack([x * cos - p * sin, x * sin + p * cos]) @ self.frame.T

    def weighted(self, form: RealArray, hopping: Array, pairing: Array) -> RealArray:
        """The form with its blocks A and B in these modes weighted, times the `frame`."""
        inside = weighted_blocks(self.frame.T @ form @ self.frame, hopping, pairing)
        return self.frame @ inside


def weighted_blocks(form: RealArray, hopping: Array, pairing: Array) -> RealArray:
    n = len(form) // 2
    a, b = doubled_blocks(form[:n, :n], form[:n, n:], form[n:, :n], form[n:, n:])
    a *= hopping / 2
    b *= pairing / 2
    return majorana_matrix(a, b)
