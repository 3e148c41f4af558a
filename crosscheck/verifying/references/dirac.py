"""The textbook solution from the 2N × 2N Dirac matrix: the witness past the reach of Fock space."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
import scipy.linalg

from crosscheck._arrays import Array, dense


class DiracForm:
    """Ĥ = α†Hα + offset, from the arrays of a Hamiltonian, with none of the engine's solvers."""

    def __init__(self, hamiltonian: Any) -> None:
        h = dense(hamiltonian.hopping)
        delta = np.zeros(h.shape) if hamiltonian.pairing is None else dense(hamiltonian.pairing)
        self.n_modes = len(h)
        self.matrix: Array = np.block([[-h.conj(), -delta.conj()], [delta, h]]) / 2
        self.offset = float(hamiltonian.constant + h.trace().real / 2)

    @cached_property
    def _eigensystem(self) -> tuple[Array, Array]:
        return np.linalg.eigh(self.matrix)

    @property
    def mode_energies(self) -> Array:
        return 2 * self._eigensystem[0][self.n_modes :]

    def apply(self, function: Callable[[Array], Array]) -> Array:
        """The matrix function f(H)."""
        values, vectors = self._eigensystem
        return np.asarray((vectors * function(values)) @ vectors.conj().T)

    def energy(self, correlation: Array) -> float:
        return self.offset - float(np.vdot(self.matrix, correlation).real)

    def lowest_energy(self, parity: int | None = None) -> float:
        """The energy of the quasiparticle vacuum, with one mode filled if its parity is wrong."""
        vacuum = self.offset - self.mode_energies.sum() / 2
        fill = parity is not None and parity != self._vacuum_parity
        return float(vacuum + self.mode_energies[0] if fill else vacuum)

    @cached_property
    def _vacuum_parity(self) -> int:
        """The sign of the Pfaffian of the Majorana matrix, in the order x_0, p_0, x_1, …"""
        n = self.n_modes
        h, delta = self.matrix[n:, n:], self.matrix[n:, :n]
        majorana = np.empty((2 * n, 2 * n))
        majorana[::2, ::2], majorana[::2, 1::2] = (h + delta).imag, (h - delta).real
        majorana[1::2, ::2], majorana[1::2, 1::2] = -(h + delta).real, (h - delta).imag
        tridiagonal, rotation = scipy.linalg.hessenberg(majorana, calc_q=True)
        flips = np.count_nonzero(np.diagonal(tridiagonal, 1)[::2] < 0)
        return int(np.linalg.slogdet(rotation).sign * (-1) ** flips)
