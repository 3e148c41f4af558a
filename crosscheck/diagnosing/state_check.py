"""`fgs-verify --state`: diagnose a matrix against a Hamiltonian's ground or thermal state."""

from collections.abc import Callable

import numpy as np

import fgs
from crosscheck._arrays import Array
from crosscheck.diagnosing.conventions import Reading
from crosscheck.diagnosing.diagnosis import compare, rounding_of
from crosscheck.diagnosing.ground_levels import ground_levels
from crosscheck.diagnosing.reports import StateReport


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
