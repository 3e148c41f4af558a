import numpy as np
import pytest

import fgs
from crosscheck import fock
from fgs import models
from tests.support.cases import (
    both_models,
    both_states,
    count_modes,
    each_hard_case,
    generic_correlation,
)
from tests.support.compare import assert_close, assert_same_state, energy_scale

N = 12
HAMILTONIANS = {
    "complex hopping": lambda: models.hopping_chain(N, np.exp(1j * np.arange(N - 1)), mu=0.2),
    "general": lambda: models.random_hamiltonian(N, 0),
    "ring": lambda: fgs.Hamiltonian.from_unit_cell(N, {0: 0.3, 1: 1 + 0.5j}, {1: 0.4j}),
    "spin ring": lambda: models.ising_chain(N, 0.7, boundary="periodic"),
}
STATES = {
    "product": lambda: fgs.GaussianState.from_occupations(np.arange(N) < 5),
    "general": lambda: fgs.ground_state(models.random_hamiltonian(N, 1)),
    "ring": lambda: fgs.ground_state(fgs.Hamiltonian.from_unit_cell(N, {0: 1, 1: 1}, {1: 1})),
}


@each_hard_case
def test_matches_fock_space(arrays):
    n = count_modes(arrays)
    (ham, matrix), (state, rho) = both_models(arrays), both_states(generic_correlation(n))
    times, sites = np.array([2.3, 0, -7]) / energy_scale(matrix), range(n - 1, -1, -2)
    for t, part in zip(times, fgs.time_series(state, ham, times, sites), strict=True):
        assert_same_state(part, fock.partial_trace(fock.evolve(rho, matrix, t), sites))


@pytest.mark.parametrize("start", STATES)
@pytest.mark.parametrize("model", HAMILTONIANS)
@pytest.mark.parametrize("sites", [[7, 0, -1, 3], []])
def test_matches_evolving_the_whole_state(model, start, sites):
    state, ham, times = STATES[start](), HAMILTONIANS[model](), [0.4, 30]
    for t, part in zip(times, fgs.time_series(state, ham, times, sites, spins=False), strict=True):
        expected = fgs.reduced_state(fgs.evolve(state, ham, t), sites, spins=False)
        assert_close(part.correlation_matrix(), expected.correlation_matrix())


def test_later_edits_of_the_arguments_change_nothing():
    state, times, sites = STATES["product"](), np.zeros(1), np.array([4, 5])
    series = fgs.time_series(state, models.hopping_chain(N), times, sites)
    times[0], sites[0] = 1, 9
    assert_close(fgs.occupations(next(series)), [1, 0])


@pytest.mark.parametrize(
    ("n", "times", "sites", "message"),
    [
        (N, 1.0, [0], "times must be a sequence"),
        (N, [0, np.nan], [0], "times must be finite"),
        (N, [1j], [0], "times must be real"),
        (N, [1], [N], "out of range"),
        (N + 1, [1], [0], "same number of modes"),
    ],
)
def test_bad_arguments_are_refused_before_the_first_state(n, times, sites, message):
    with pytest.raises(ValueError, match=message):
        fgs.time_series(STATES["product"](), models.hopping_chain(n), times, sites)
