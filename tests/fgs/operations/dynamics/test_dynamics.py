import numpy as np
import pytest
from hypothesis import given

import fgs
from crosscheck import fock
from crosscheck.strategies import hamiltonian_arrays, times
from tests.support.cases import (
    both_models,
    both_states,
    count_modes,
    each_hard_case,
    generic,
    generic_correlation,
    systems,
)
from tests.support.compare import assert_close, assert_pure, assert_same_state, energy_scale


def assert_evolves_as_in_fock_space(arrays, gamma, t):
    (ham, matrix), (state, rho) = both_models(arrays), both_states(gamma)
    t /= energy_scale(matrix)
    assert_same_state(fgs.evolve(state, ham, t), fock.evolve(rho, matrix, t))


@pytest.mark.parametrize("real", [False, True])
@pytest.mark.parametrize("conserving", [False, True])
def test_evolution_matches_fock_space(conserving, real):
    @given(systems(hamiltonian_arrays(min_modes=2, conserving=conserving, real=real)), times())
    def check(system, t):
        assert_evolves_as_in_fock_space(*system, t)

    check()


@each_hard_case
def test_a_complex_quench_under_each_hard_case(arrays):
    assert_evolves_as_in_fock_space(arrays, generic_correlation(count_modes(arrays)), 2.3)


def test_a_very_long_time_keeps_purity_and_energy():
    ham, matrix = both_models(generic(4))
    state, rho = both_states(generic_correlation(4, beta=float("inf")))
    late = fgs.evolve(state, ham, 1e15)
    assert_pure(late)
    assert_close(fgs.energy(late, ham), fock.expectation(rho, matrix))


@pytest.mark.parametrize("paired", [False, True])
def test_many_equal_steps_do_not_add_up_their_rounding_errors(paired):
    # Each step repeats the same error of about 1e-15, which uncorrected would grow linearly.
    hopping, pairing, _ = generic(6)
    ham = fgs.Hamiltonian(hopping, pairing if paired else None)
    state, worst = fgs.GaussianState.from_occupations([1, 0] * 3), 0.0
    for _ in range(1000):
        state = fgs.evolve(state, ham, 0.37)
        gamma = state.covariance_matrix()
        worst = max(worst, abs(gamma @ gamma + np.eye(12)).max())
    assert worst < 1e-13


@pytest.mark.parametrize("pattern", [[0, 0], [0, 1]])
def test_a_kicked_ring_stays_in_momentum_space_under_a_field_without_a_boundary(pattern):
    """Two kicks reach a few sites, so a short ring in Fock space has the same local means."""

    def steps(n):
        field = fgs.SpinChain(n, {"Z": np.resize([1, 0.4], n)})
        return [field, fgs.SpinChain(n, {"XX": 1}, boundary="periodic")] * 2

    state = fgs.GaussianState.from_occupations(pattern * 50_000)
    for ham in steps(100_000):
        state = fgs.evolve(state, ham, 0.3)
    vector = np.eye(2**8)[int("".join(map(str, pattern * 4)), 2)]
    for ham in steps(8):
        vector = fock.evolve(vector, fock.operator_matrix(ham.to_openfermion(), 8), 0.3)
    wanted = np.abs(vector[2**7 :]) ** 2
    assert abs(fgs.occupations(state)[0] - wanted.sum()) < 1e-12
