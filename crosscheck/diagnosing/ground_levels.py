"""The ground state nearest to a given matrix, where there are many."""

import warnings

import numpy as np
import scipy.linalg

import fgs
from crosscheck._arrays import Array, exchanged

# Across a smaller relative gap, rounding in anybody's eigensolver mixes states visibly.
_UNRESOLVED = 1e-9
_CONVERGED = 1e-11
_MAX_STEPS = 2000


def ground_levels(ham: fgs.Hamiltonian | fgs.SpinChain) -> list["Level"]:
    """The ground space, in one piece for each parity sector of a spin ring that reaches it."""
    if isinstance(ham, fgs.Hamiltonian):
        return [Level(ham, None)]
    if not ham.is_ring:
        return [Level(ham.sector(1), None)]
    levels = [Level(ham.sector(parity), parity) for parity in (1, -1)]
    deepest = max(level.depth for level in levels)
    return [level for level in levels if deepest - level.depth <= level.resolution]


class Level:
    """The lowest states of a quadratic Hamiltonian. They differ only in a few free modes."""

    def __init__(self, ham: fgs.Hamiltonian, parity: int | None) -> None:
        modes = fgs.diagonalize(ham)
        energies = modes.energies
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", fgs.DegeneracyWarning)
            state = fgs.ground_state(ham, parity=parity)
        self.parity = parity
        self.default: Array = state.correlation_matrix()
        self.resolution = _UNRESOLVED * energies[-1]
        self.has_pairing = not ham.conserves_number

        # The parity may force one quasiparticle into the lowest modes, in any superposition.
        self.is_excited = parity is not None and (
            energies[0] > self.resolution and fgs.parity(fgs.eigenstate(ham, [])) * parity < 0
        )
        excitation = energies[0] if self.is_excited else 0.0
        self.depth = energies.sum() / 2 - excitation
        free = energies <= excitation + self.resolution
        self.free = modes.unitary[:, np.tile(free, 2)]
        self.is_degenerate = free.sum() > (parity is not None)

    def nearest(self, guess: Array, lacks_pairing: bool) -> Array:
        """The Γ of a state of this level: `guess` itself, if that is one."""
        if not self.is_degenerate:
            return self.default
        incomplete = lacks_pairing and self.has_pairing
        block = self._completed(guess) if incomplete else self._allowed(self._block(guess))
        if self.parity is None or self.is_excited:
            return self._with_block(block)
        return self._purified(block)

    def _block(self, correlation: Array) -> Array:
        return np.asarray(self.free.conj().T @ correlation @ self.free)

    def _with_block(self, block: Array) -> Array:
        change = block - self._block(self.default)
        return np.asarray(self.default + self.free @ change @ self.free.conj().T)

    def _allowed(self, block: Array) -> Array:
        """The nearest Γ of the free modes that belongs to this level."""
        count = len(block) // 2
        block = (block + block.conj().T) / 2
        block = (block + exchanged(block)) / 2
        if not self.is_excited:
            values, vectors = np.linalg.eigh(block)
            return np.asarray((vectors * values.clip(0, 1)) @ vectors.conj().T)
        # One quasiparticle: shift the occupations so that the positive ones sum to 1.
        values, vectors = np.linalg.eigh(block[:count, :count])
        shift = ((np.cumsum(values[::-1]) - 1) / np.arange(1, count + 1)).max()
        filled = (vectors * (values - shift).clip(0)) @ vectors.conj().T
        return np.asarray(scipy.linalg.block_diag(filled, np.eye(count) - filled.T))

    def _completed(self, guess: Array) -> Array:
        """Γ of the free modes that reproduces the one-body block of `guess`, by least squares."""
        n = len(guess) // 2
        overlaps = [half.conj().T @ half for half in (self.free[:n], self.free[n:])]
        block = self._block(self.default)
        change = guess - self.default
        change[:n, n:] = change[n:, :n] = 0
        target = self._block(change) + sum(overlap @ block @ overlap for overlap in overlaps)
        # Projected gradient descent, with momentum that restarts whenever it points uphill.
        ahead, streak = block, 0
        for _ in range(_MAX_STEPS):
            previous = block
            block = self._allowed(ahead + target - sum(o @ ahead @ o for o in overlaps))
            if abs(block - ahead).max() < _CONVERGED:
                break
            streak = 0 if np.vdot(ahead - block, block - previous).real > 0 else streak + 1
            ahead = block + streak / (streak + 3) * (block - previous)
        return block

    def _purified(self, block: Array) -> Array:
        """The pure state near this Γ of the zero modes, if it has the parity of this level."""
        count = len(block) // 2
        values, vectors = np.linalg.eigh(block)
        if values[count] < 0.75:  # too mixed to have one nearby pure state
            return self.default
        pure = self._with_block(vectors[:, count:] @ vectors[:, count:].conj().T)
        parity = fgs.parity(fgs.GaussianState.from_correlation(pure))
        return pure if round(parity) == self.parity else self.default
