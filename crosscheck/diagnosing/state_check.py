"""`fgs-verify --state`: diagnose a matrix against a Hamiltonian's ground or thermal state."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

import fgs
from crosscheck._arrays import Array
from crosscheck.diagnosing.conventions import Reading
from crosscheck.diagnosing.diagnosis import compare, rounding_of, unreadable
from crosscheck.diagnosing.ground_levels import ground_levels
from crosscheck.diagnosing.result import Diagnosis
from crosscheck.readers.matrices import read_matrix


@dataclass(frozen=True)
class StateReport:
    diagnosis: Diagnosis
    n_modes: int
    ground_energy: float
    beta: float | None
    notes: tuple[str, ...]
    tolerance: float

    @property
    def passed(self) -> bool:
        return self.diagnosis.matches

    @property
    def _target(self) -> str:
        return "ground state" if self.beta is None else f"thermal state at beta = {self.beta:g}"

    def __str__(self) -> str:
        verdict = "PASSED: it is" if self.passed else "FAILED: it is not"
        return "\n".join([str(self.diagnosis), *self.notes, "", f"{verdict} the {self._target}"])

    def to_dict(self) -> dict[str, object]:
        found = self.diagnosis
        check = {"name": self._target, "passed": self.passed, "error": found.error}
        return {
            "passed": self.passed,
            "n_modes": self.n_modes,
            "ground_energy": self.ground_energy,
            # JSON has no infinity.
            "beta": self.beta if self.beta is None or np.isfinite(self.beta) else str(self.beta),
            **found.to_dict(),
            "notes": list(self.notes),
            "checks": [check | {"tolerance": self.tolerance}],
        }


def read_state(path: str, n_modes: int, stored_by: str | None = None) -> Array:
    """The matrix in a file, if its shape suits a state of this size."""
    matrix = read_matrix(path, stored_by=stored_by)
    if fault := unreadable(matrix, n_modes):
        raise ValueError(fault)
    return matrix


def check_state(
    matrix: Array, ham: fgs.Hamiltonian | fgs.SpinChain, *, beta: float | None = None
) -> StateReport:
    """Diagnose `matrix` against the thermal state, or against the ground state nearest to it."""
    notes: tuple[str, ...] = ()
    expected: Callable[[Reading], Array]
    if beta is None:
        levels = ground_levels(ham)
        bounded = np.where(abs(matrix) < 4, matrix, 0)  # a wild entry must not overflow the search
        if len(levels) > 1 or levels[0].is_degenerate:
            notes = ("The ground state is degenerate: the one nearest to the matrix was used.",)

        def expected(reading: Reading) -> Array:
            if not notes:
                return levels[0].default
            guess = reading.convert(bounded)
            states = [level.nearest(guess, reading.kind == "one-body") for level in levels]
            return min(states, key=lambda state: abs(reading.express(state) - matrix).max())
    else:
        thermal = fgs.thermal_state(ham, beta).correlation_matrix()

        def expected(reading: Reading) -> Array:
            return thermal

    tolerance = rounding_of(matrix)
    found = compare(matrix, ham.n_modes, expected, tolerance)
    return StateReport(found, ham.n_modes, fgs.ground_energy(ham), beta, notes, tolerance)
