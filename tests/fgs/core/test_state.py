import numpy as np
import pytest
from hypothesis import given

import fgs
from crosscheck import fock
from crosscheck.strategies import correlation_matrices
from tests.support.cases import both_states, generic, generic_correlation
from tests.support.compare import assert_close, assert_same_state, dense


@given(correlation_matrices(max_modes=4))
def test_covariance_is_the_commutator_of_majoranas(gamma):
    state, rho = both_states(gamma)
    r = [dense(op) for op in fock.majorana_operators(state.n_modes)]
    covariance = np.real([[1j * np.trace(rho @ (a @ b - b @ a)) for b in r] for a in r])
    assert_same_state(state, rho)
    assert_close(state.covariance_matrix(), covariance)
    assert_same_state(fgs.GaussianState.from_covariance(covariance), rho)
    assert state.is_pure == (np.vdot(rho, rho).real > 0.999999)


@given(correlation_matrices(conserving=True))
def test_one_body_matrix_fixes_a_state_without_pairing(gamma):
    n = len(gamma) // 2
    state = fgs.GaussianState.from_one_body(gamma[:n, :n])
    assert_same_state(state, fock.density_matrix(gamma))
    assert_close(state.one_body_matrix(), gamma[:n, :n])


def test_occupations_give_a_product_state():
    rho = np.diag(np.kron(np.kron([0, 1], [1, 0]), [0.7, 0.3]))
    assert_same_state(fgs.GaussianState.from_occupations([1, 0, 0.3]), rho)


@pytest.mark.parametrize("scale", [1.0, 1e-24])
@pytest.mark.parametrize("count", range(5))
def test_orbitals_give_their_slater_determinant(count, scale):
    orbitals = generic(4).hopping[:, :count]
    psi = np.eye(16)[0]
    for orbital in orbitals.T:
        psi = sum(c * a.T for c, a in zip(orbital, fock.ladder_operators(4), strict=True)) @ psi
    assert_same_state(fgs.GaussianState.from_orbitals(scale * orbitals), psi / np.linalg.norm(psi))


def test_a_single_precision_pure_state_becomes_physical():
    gamma = generic_correlation(4, beta=np.inf)
    repaired = fgs.GaussianState.from_correlation(gamma.astype(np.complex64)).correlation_matrix()
    assert abs(repaired - gamma).max() < 4 * np.finfo(np.float32).eps
    assert np.linalg.eigvalsh(repaired).min() > -1e-14


def test_a_pure_state_in_single_precision_is_pure_and_a_warm_one_is_not():
    pure, warm = (generic_correlation(4, beta=beta) for beta in (np.inf, 0.3))
    state = fgs.GaussianState.from_correlation(pure.astype(np.complex64))
    assert state.is_pure
    assert abs(state.correlation_matrix() - pure).max() < 4 * np.finfo(np.float32).eps
    assert not fgs.GaussianState.from_correlation(warm.astype(np.complex64)).is_pure
