"""What can be audited: each quantity's signature, and its answer from Fock space."""

import copy
import math
from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from crosscheck import fock
from crosscheck.auditing.arguments import Arguments, count_modes, largest_coupling
from crosscheck.discrepancies import close_defect, ground_state_defect, physical_defect

# Levels this near the lowest mix with it by rounding, in single precision too.
_LOW = 1e-2


class Quantity(NamedTuple):
    parameters: tuple[str, ...]
    solve: Callable[["Trial"], Any]


class Trial:
    """One input, with what Fock space says about it."""

    def __init__(self, quantity: str, arguments: Arguments, tolerance: float) -> None:
        self.quantity = quantity
        self.arguments = arguments
        self.tolerance = tolerance
        self.n_modes = count_modes(arguments)

    @cached_property
    def hamiltonian(self) -> Any:
        return fock.quadratic_matrix(self.arguments["hopping"], self.arguments["pairing"])

    @cached_property
    def levels(self) -> Any:
        return fock.spectrum(self.hamiltonian)

    @cached_property
    def rho(self) -> Any:
        """The state that was given, on the sites that were asked for."""
        rho = fock.density_matrix(self.arguments["correlation"])
        return (
            fock.partial_trace(rho, self.arguments["sites"]) if "sites" in self.arguments else rho
        )

    @cached_property
    def expected(self) -> Any:
        return QUANTITIES[self.quantity].solve(self)

    def loosened(self, tolerance: float) -> "Trial":
        """The same input and answer, judged no more strictly than this."""
        trial = copy.copy(self)
        trial.expected = self.expected
        trial.tolerance = max(self.tolerance, tolerance)
        return trial

    def defect(self, value: Any) -> str | None:
        """What is wrong with a finite numerical answer, or None if it is right."""
        if value.shape != np.shape(self.expected):
            wanted = f"shape {self.expected.shape}" if np.ndim(self.expected) else "one number"
            return f"it returns shape {value.shape} instead of {wanted}"
        if self.quantity == "ground_state":
            return ground_state_defect(value, self.hamiltonian, self.tolerance)
        scale = 1.0
        if self.quantity == "ground_energy":
            scale = largest_coupling(self.arguments)
        elif self.quantity == "pfaffian":
            scale = float(np.linalg.norm(self.arguments["matrix"], 2) or 1.0) ** self.n_modes
        return close_defect(value, self.expected, self.tolerance * scale)

    def block_defect(self, block: Any) -> str | None:
        """What is wrong with an answer that holds only C = ⟨a†a⟩."""
        n = self.n_modes
        if self.quantity != "ground_state" or block.shape != (n, n):
            return close_defect(block, self.expected[:n, :n], self.tolerance)
        unpaired = np.block([[block, 0 * block], [0 * block, np.eye(n) - block.T]])
        if not self.arguments["pairing"].any():
            return self.defect(unpaired)
        nearest = self._nearest_low_block(block)
        return physical_defect(unpaired, self.tolerance) or close_defect(
            block, nearest, self.tolerance
        )

    def _nearest_low_block(self, block: Any) -> Any:
        """The nearest C of a combination of the lowest levels, which C alone cannot tell apart."""
        levels, vectors = np.linalg.eigh(self.hamiltonian.toarray())
        low = vectors[:, levels - levels[0] <= _LOW * np.ptp(levels)]
        moved = np.array([a @ low for a in fock.ladder_operators(self.n_modes)])
        elements = np.einsum("ixm,jxn->ijmn", moved.conj(), moved).reshape(block.size, -1)
        with_trace = np.vstack([elements, np.eye(low.shape[1]).ravel()])
        weights = np.linalg.lstsq(with_trace, np.append(block, 1), rcond=1e-12)[0]
        return (elements @ weights).reshape(block.shape)


def _pfaffian(trial: Trial) -> complex:
    """The amplitude of the full state in exp(Σ_{i<j} m_ij a†_i a†_j) |0⟩."""
    matrix = trial.arguments["matrix"]
    # The operator also removes pairs, but N steps reach the full state only by adding them.
    pairs = fock.quadratic_matrix(np.zeros(matrix.shape), matrix)
    vector = np.eye(1, pairs.shape[0])[0]
    for _ in range(trial.n_modes):
        vector = pairs @ vector
    return complex(vector[-1]) / math.factorial(trial.n_modes)


QUANTITIES = {
    "ground_state": Quantity(
        ("hopping", "pairing"),
        lambda trial: fock.correlation_matrix(fock.gibbs_state(trial.hamiltonian, math.inf)),
    ),
    "ground_energy": Quantity(("hopping", "pairing"), lambda trial: float(trial.levels[0])),
    "thermal_state": Quantity(
        ("hopping", "pairing", "beta"),
        lambda trial: fock.correlation_matrix(
            fock.gibbs_state(trial.hamiltonian, trial.arguments["beta"])
        ),
    ),
    "evolution": Quantity(
        ("correlation", "hopping", "pairing", "t"),
        lambda trial: fock.correlation_matrix(
            fock.evolve(trial.rho, trial.hamiltonian, trial.arguments["t"])
        ),
    ),
    "entropy": Quantity(("correlation", "sites"), lambda trial: fock.entropy(trial.rho)),
    "pfaffian": Quantity(("matrix",), _pfaffian),
}
