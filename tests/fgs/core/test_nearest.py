"""The nearest state to measured data, against singular values and closed forms."""

import numpy as np
import pytest

import fgs
from fgs import GaussianState, models
from tests.support.accuracy import warns_in_doubles

HAMILTONIANS = {
    "one mode": lambda: fgs.Hamiltonian([[1.0]]),
    "complex pairing": lambda: models.random_hamiltonian(70, 0),
    "real pairing": lambda: models.kitaev_chain(6, mu=3.0),
    "complex hopping": lambda: models.hopping_chain(6, 1 + 0.4j, 0.1),
}


def by_svd(data, pure):
    left, values, right = np.linalg.svd((data.real - data.real.T) / 2)
    return (left * (1 if pure else np.minimum(values, 1))) @ right


def noisy(matrix):
    real, imaginary = np.random.default_rng(0).normal(0, 1e-2, (2, *matrix.shape))
    return matrix + real + 1j * imaginary


@pytest.mark.parametrize("pure", [False, True])
@pytest.mark.parametrize("name", HAMILTONIANS)
def test_it_agrees_with_singular_values(name, pure):
    ham = HAMILTONIANS[name]()
    cold, warm = (fgs.thermal_state(ham, beta).covariance_matrix() for beta in (np.inf, 1.5))
    for data in (noisy(cold), 1.5 * warm, warm, 1.2 * cold, noisy(cold).astype(np.complex64)):
        state = GaussianState.nearest(data, pure=pure)
        assert abs(state.covariance_matrix() - by_svd(data.astype(complex), pure)).max() < 1e-11
        assert state.is_pure or not pure


@pytest.mark.parametrize("occupations", [[0.5], [0.5, 0.5, 0.5], [0.9, 0.5, 0.2], [0.5, 0.5, 1]])
def test_a_tie_warns_and_gives_one_of_the_nearest(occupations):
    start = GaussianState.from_occupations(occupations)
    for t in (0, 1):
        ham = models.random_hamiltonian(len(occupations), 0)
        data = fgs.evolve(start, ham, t).covariance_matrix()
        with pytest.warns(fgs.DegeneracyWarning, match=f"not unique: {occupations.count(0.5)} of"):
            found = GaussianState.nearest(data, pure=True).covariance_matrix()
        least = 2 * np.sum((1 - abs(2 * np.array(occupations) - 1)) ** 2)
        assert np.allclose(found @ found, -np.eye(len(data)))
        assert np.isclose(np.sum((found - data) ** 2), least)
        assert np.allclose(GaussianState.nearest(data).covariance_matrix(), data)


def test_rounding_that_matters_warns():
    start = GaussianState.from_occupations([0.5 + 1e-11, 0.5 - 2e-11, 1])
    data = fgs.evolve(start, models.random_hamiltonian(3, 0), 1).covariance_matrix()
    with warns_in_doubles(match="barely unique"):
        GaussianState.nearest(data, pure=True)
    with warns_in_doubles(match="has a norm of"):
        GaussianState.nearest(1e10 * data)


def test_refusals_point_here_with_a_conversion_that_works():
    state = fgs.ground_state(HAMILTONIANS["complex hopping"]())
    gamma, big, c = state.covariance_matrix(), state.correlation_matrix(), state.one_body_matrix()
    for make, matrix, centre in [
        (GaussianState.from_covariance, gamma, 0),
        (GaussianState.from_correlation, big, np.eye(12) / 2),
        (GaussianState.from_one_body, c, np.eye(6) / 2),
    ]:
        for data in (noisy(matrix), centre + 1.02 * (matrix - centre)):
            with pytest.raises(ValueError, match=r"GaussianState\.nearest"):
                make(data)
    a, omega = 2 * noisy(c).conj() - np.eye(6), fgs.omega_matrix(6)
    for data in (
        np.block([[a.imag, a.real], [-a.real, a.imag]]),
        1j * omega @ (2 * noisy(big) - np.eye(12)) @ omega.conj().T,
    ):
        assert abs(GaussianState.nearest(data).covariance_matrix() - gamma).max() < 0.06


def test_mistakes_are_refused():
    state = fgs.ground_state(models.random_hamiltonian(4, 0))
    gamma = state.covariance_matrix()
    for data, message in [
        (noisy(state.correlation_matrix()), "mostly symmetric"),
        (1j * gamma, "or imaginary"),
        (np.triu(gamma), "one triangle"),
        (1e308 * gamma, "must hold means"),
        (np.nan * gamma, "finite"),
        (np.zeros((3, 3)), "2N×2N"),
    ]:
        with pytest.raises(ValueError, match=message):
            GaussianState.nearest(data)
    with pytest.raises(TypeError, match="True or False"):
        GaussianState.nearest(gamma, pure="no")
