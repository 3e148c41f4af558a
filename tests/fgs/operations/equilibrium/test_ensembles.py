import numpy as np
import pytest
import scipy.linalg
from hypothesis import given
from hypothesis import strategies as st

import fgs
from crosscheck import fock
from crosscheck.strategies import correlation_matrices, inverse_temperatures
from tests.support.cases import HARD_CASES, both_models, both_states, every_hamiltonian
from tests.support.compare import (
    assert_close,
    assert_in_level,
    assert_same_state,
    dense,
    energy_scale,
    no_warnings,
)


@every_hamiltonian(beta=(inverse_temperatures(), 3.0))
def test_thermal_state_and_partition_function(arrays, beta):
    ham, matrix = both_models(arrays)
    beta /= energy_scale(matrix)
    assert_close(fgs.log_partition(ham, beta), fock.log_partition(matrix, beta))
    assert_same_state(fgs.thermal_state(ham, beta), fock.gibbs_state(matrix, beta))


@every_hamiltonian(beta=(st.sampled_from([np.inf, -np.inf, 1e300, -1e300]), -np.inf))
def test_a_cold_state_lies_in_the_extreme_level(arrays, beta):
    ham, matrix = both_models(arrays)
    state = fgs.thermal_state(ham, beta)
    assert_in_level(state, matrix, fock.spectrum(matrix)[-int(beta < 0)])


@pytest.mark.parametrize("beta", [np.inf, -np.inf])
@pytest.mark.parametrize("name", [name for name in HARD_CASES if "edge energy" not in name])
def test_zero_temperature_mixes_the_level_evenly(name, beta):
    # Fock space in floats cannot resolve a tiny gap. The test above and `precise` cover those.
    ham, matrix = both_models(HARD_CASES[name])
    with no_warnings():
        assert_same_state(fgs.thermal_state(ham, beta), fock.gibbs_state(matrix, beta))


@pytest.mark.parametrize("beta", [1e200, -1e200])
def test_log_partition_does_not_overflow(beta):
    ham, matrix = both_models(HARD_CASES["hertz"])
    assert_close(fgs.log_partition(ham, beta) / fock.log_partition(matrix, beta), 1)


@pytest.mark.filterwarnings("ignore:β, relative to its size:fgs.AccuracyWarning")
@fgs.accuracy(strict=False)
@every_hamiltonian(beta=(inverse_temperatures(), -2.0))
def test_inverse_temperature_reproduces_the_energy(arrays, beta):
    # β is ill conditioned in a cold state, where the energy hardly depends on it.
    ham, matrix = both_models(arrays)
    scale = energy_scale(matrix)
    energy = fock.expectation(fock.gibbs_state(matrix, beta / scale), matrix).real
    rho = fock.gibbs_state(matrix, fgs.inverse_temperature(ham, energy))
    assert_close(fock.expectation(rho, matrix), energy, scale=scale)


@pytest.mark.parametrize("beta", [-2.0, 0.0, 1e-3, 5.0])
@pytest.mark.parametrize("name", ["generic", "joules", "hertz", "critical ring"])
def test_inverse_temperature_recovers_beta(name, beta):
    ham, matrix = both_models(HARD_CASES[name])
    scale = energy_scale(matrix)
    energy = fock.expectation(fock.gibbs_state(matrix, beta / scale), matrix).real
    assert_close(fgs.inverse_temperature(ham, energy) * scale, beta)


def test_the_ends_of_the_spectrum_have_zero_temperature():
    ham = fgs.Hamiltonian(np.diag([-1, 2]))
    assert fgs.inverse_temperature(ham, -1) == np.inf
    assert fgs.inverse_temperature(ham, 2) == -np.inf


# A matrix does not fix the energies near the cap, but their exponentials are right.
@fgs.accuracy(100)
@given(correlation_matrices())
def test_the_parent_hamiltonian_exponentiates_to_the_state(gamma):
    state, rho = both_states(gamma)
    parent = fgs.parent_hamiltonian(state, max_energy=35)
    matrix = fock.quadratic_matrix(parent.hopping, parent.pairing, parent.constant)
    assert_close(scipy.linalg.expm(-dense(matrix)), rho)


def test_the_parent_of_a_gibbs_state_is_beta_times_the_hamiltonian():
    _, matrix = both_models(HARD_CASES["generic"])
    state, _ = both_states(fock.correlation_matrix(fock.gibbs_state(matrix, 0.3)))
    expected = 0.3 * matrix + fock.log_partition(matrix, 0.3) * np.eye(16)
    assert_close(fock.operator_matrix(fgs.parent_hamiltonian(state).to_openfermion(), 4), expected)


@pytest.mark.parametrize("energy", [-0.5, 0.5, 1.5])
def test_inverse_temperature_is_zero_only_in_the_middle_of_the_spectrum(energy):
    ham, matrix = both_models((np.diag([-1.0, 2.0]),))
    beta = fgs.inverse_temperature(ham, energy)
    assert (beta == 0) == (energy == 0.5)
    assert_close(fock.expectation(fock.gibbs_state(matrix, beta), matrix), energy)


@pytest.mark.parametrize("constant", [0.0, 2.5])
def test_a_single_level_has_infinite_temperature(constant):
    ham = fgs.Hamiltonian(np.zeros((2, 2)), constant=constant)
    assert fgs.inverse_temperature(ham, constant) == 0


def test_inverse_temperature_when_the_partition_function_overflows():
    n, beta = 4000, 0.2
    levels = -2 * np.cos(2 * np.pi * np.arange(n) / n)
    energy = levels @ (1 / (1 + np.exp(beta * levels)))
    ring = fgs.models.hopping_chain(n, boundary="periodic")
    assert_close(fgs.inverse_temperature(ring, energy), beta)


@pytest.mark.parametrize("scale", [1.0, 1e-24, 1e9])
@pytest.mark.parametrize("energy", [-1 - 1e-9, 2 + 1e-9, 50])
def test_an_energy_outside_the_spectrum_is_refused_with_its_ends(energy, scale):
    with pytest.raises(ValueError, match="no temperature") as refusal:
        fgs.inverse_temperature(fgs.Hamiltonian(scale * np.diag([-1, 2])), scale * energy)
    *_, lowest, _, highest = str(refusal.value).split()
    assert_close([float(lowest) / scale, float(highest) / scale], [-1, 2])


def test_a_pure_mode_has_a_parent_energy_only_with_a_cap():
    state = fgs.GaussianState.from_occupations([0, 0.25, 0.5])
    with pytest.raises(ValueError, match="1 of the 3 modes"):
        fgs.parent_hamiltonian(state)
    assert_close(fgs.parent_hamiltonian(state, max_energy=5).hopping, np.diag([5, np.log(3), 0]))
