import itertools

import numpy as np
import openfermion as of
import pytest
from hypothesis import given

from crosscheck import fock
from crosscheck.strategies import correlation_matrices
from tests.support.cases import chain, generic
from tests.support.compare import assert_close

MATRIX = fock.quadratic_matrix(*generic(4))


def arbitrary_vector(n_modes):
    """Neither Gaussian nor of definite parity."""
    psi = np.random.default_rng(0).normal(size=(2**n_modes, 2)) @ [1, 1j]
    return psi / np.linalg.norm(psi)


@pytest.fixture(params=["vector", "matrix"])
def state(request):
    psi = arbitrary_vector(4)
    return psi if request.param == "vector" else np.outer(psi, psi.conj())


def test_correlation_matrix_follows_its_definition(state):
    psi, annihilators = arbitrary_vector(4), fock.ladder_operators(4)
    alpha = [a.T for a in annihilators] + annihilators
    expected = [[np.vdot(psi, left @ right.T @ psi) for right in alpha] for left in alpha]
    assert_close(fock.correlation_matrix(state), expected)
    assert_close(fock.expectation(state, alpha[0] @ alpha[2].T), expected[0][2])


@pytest.mark.parametrize("beta", [0.0, 0.5, np.inf])
@pytest.mark.parametrize("arrays", [generic(4), chain(4, pairing=1j), chain(4, closing=1)])
def test_a_gibbs_state_is_rebuilt_from_its_correlations(arrays, beta):
    rho = fock.gibbs_state(fock.quadratic_matrix(*arrays), beta)
    assert_close(fock.density_matrix(fock.correlation_matrix(rho)), rho)
    assert_close(fock.non_gaussianity(rho), 0)


@given(correlation_matrices())
def test_every_correlation_matrix_has_a_density_matrix(gamma):
    rho = fock.density_matrix(gamma)
    assert np.linalg.eigvalsh(rho).min() > -1e-14
    assert_close(fock.correlation_matrix(rho), gamma)


def test_a_cat_state_is_far_from_gaussian():
    cat = np.zeros(16)
    cat[[0, 15]] = np.sqrt(0.5)
    # Its Γ is that of the fully mixed state.
    assert_close(fock.non_gaussianity(cat), 15 / 16)


@pytest.mark.parametrize("sites", [[0, 2], [3, 1], [2, 0, 3], [-1]])
def test_each_partial_trace_keeps_its_own_operators(state, sites):
    small = range(len(sites))
    for trace, kind, actions in [
        (fock.partial_trace, of.FermionOperator, [(), (0,), (1,), (1, 0)]),
        (fock.spin_partial_trace, of.QubitOperator, ["", "X", "Y", "Z"]),
    ]:
        reduced = trace(state, sites)
        for choice in itertools.product(actions, repeat=len(sites)):
            inner = kind([(k, action) for k in small for action in choice[k]])
            outer = kind([(sites[k] % 4, action) for k in small for action in choice[k]])
            assert_close(
                fock.expectation(reduced, fock.operator_matrix(inner, len(sites))),
                fock.expectation(state, fock.operator_matrix(outer, 4)),
            )


def test_the_two_partial_traces_differ_only_off_contiguous_sites():
    psi = fock.ground_state(MATRIX)
    assert_close(fock.partial_trace(psi, [1, 2]), fock.spin_partial_trace(psi, [1, 2]))
    fermions, spins = fock.partial_trace(psi, [0, 2]), fock.spin_partial_trace(psi, [0, 2])
    assert abs(fock.entropy(fermions) - fock.entropy(spins)) > 0.01
    assert_close(fock.non_gaussianity(fermions), 0)
    assert fock.non_gaussianity(spins) > 0.01


def test_tracing_out_everything_leaves_the_number_one(state):
    assert_close(fock.partial_trace(state, []), [[1]])


@pytest.mark.parametrize(
    ("order", "expected"),
    [
        (0, np.log(3)),
        (0.5, 2 * np.log(1 + np.sqrt(0.5))),
        (1, 1.5 * np.log(2)),
        (1 + 1e-12, 1.5 * np.log(2)),
        (2, np.log(8 / 3)),
        (1e12, np.log(2)),
        (np.inf, np.log(2)),
    ],
)
def test_entropies_of_a_known_spectrum(order, expected):
    basis = np.linalg.eigh(generic(4).hopping).eigenvectors
    rho = (basis * [0.5, 0.25, 0.25, 0]) @ basis.conj().T
    assert_close(fock.entropy(rho, order), expected)
    assert fock.entropy(basis[:, 0], order) == 0


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fock.correlation_matrix([1, 1]), "not normalised"),
        (lambda: fock.correlation_matrix([1, 0, 0]), r"2\^N"),
        (lambda: fock.correlation_matrix([np.nan, 0]), "finite"),
        (lambda: fock.entropy([[0.5, 1], [0, 0.5]]), "not Hermitian"),
        (lambda: fock.entropy(np.diag([1.5, -0.5])), "negative eigenvalue"),
        (lambda: fock.entropy([1, 0], -1), "order"),
        (lambda: fock.expectation([1, 0], np.eye(4)), "shape"),
        (lambda: fock.partial_trace([1, 0, 0, 0], [1, -1]), "distinct"),
        (lambda: fock.partial_trace([1, 0, 0, 0], [2]), "out of range"),
        (lambda: fock.partial_trace(arbitrary_vector(13), range(13)), "13 modes"),
        (lambda: fock.non_gaussianity(arbitrary_vector(13)), "13 modes"),
        (lambda: fock.density_matrix(np.eye(26) / 2), "13 modes"),
        (lambda: fock.density_matrix(np.eye(3) / 2), "2N"),
        (lambda: fock.density_matrix(np.eye(2)), "anticommutation"),
        (lambda: fock.density_matrix(np.diag([1.2, -0.2])), "outside"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()
