import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fgs
from crosscheck.strategies import correlation_matrices
from tests.support.cases import both_states, generic_correlation
from tests.support.compare import assert_close, dense, dirac_vector

occupied = fgs.GaussianState.from_occupations


def assert_multiplies_as_in_fock_space(first, second):
    (a, rho), (b, sigma) = both_states(first), both_states(second)
    trace = np.trace(rho @ sigma).real
    assert_close(fgs.overlap(a, b), trace)
    if fgs.overlap(a, b) == 0:
        with pytest.raises(ValueError, match="orthogonal"):
            fgs.product(a, b)
        return
    alpha = np.array([dense(op) for op in dirac_vector(a.n_modes)])
    expected = np.einsum("iab,jab->ij", rho @ sigma @ alpha, alpha.conj())
    result = fgs.product(a, b)
    # Brute force knows the unnormalised product to rounding, but not its ratio to a tiny trace.
    assert_close(result.correlation_matrix * np.exp(result.log_trace), expected)


@pytest.mark.parametrize("conserving", [False, True])
def test_products_match_fock_space(conserving):
    @given(st.integers(1, 4), st.data())
    def check(n, data):
        states = correlation_matrices(min_modes=n, max_modes=n, conserving=conserving)
        assert_multiplies_as_in_fock_space(data.draw(states), data.draw(states))

    check()


def test_the_order_of_complex_states_matters():
    first, second = generic_correlation(3, seed=1), generic_correlation(3, seed=2)
    assert_multiplies_as_in_fock_space(first, second)
    a, b = map(fgs.GaussianState.from_correlation, (first, second))
    forward, backward = fgs.product(a, b), fgs.product(b, a)
    assert abs(forward.correlation_matrix - backward.correlation_matrix).max() > 0.01


HAM = fgs.models.random_hamiltonian(30, 0)
ORTHOGONAL = {
    "opposite parity": (fgs.ground_state(HAM, parity=1), fgs.ground_state(HAM, parity=-1)),
    "1 and 3 particles": (occupied([1, 0, 0]), occupied([1, 1, 1])),
    "different eigenstates": (fgs.ground_state(HAM), fgs.eigenstate(HAM, [3, 7])),
    "orthogonal": (occupied([1, 0.3]), occupied([0, 0.6])),
}


@pytest.mark.parametrize("cause", ORTHOGONAL)
def test_orthogonal_states(cause):
    assert fgs.overlap(*ORTHOGONAL[cause]) == 0
    with pytest.raises(ValueError, match=cause):
        fgs.product(*ORTHOGONAL[cause])


def test_a_trace_that_underflows_is_not_orthogonality():
    result = fgs.product(occupied(np.ones(200)), occupied(np.full(200, 2.0**-10)))
    assert result.log_trace == pytest.approx(-2000 * np.log(2), rel=1e-12)
    assert_close(result.correlation_matrix.diagonal()[:200], np.ones(200))


@pytest.mark.parametrize("function", [fgs.overlap, fgs.product])
def test_bad_input(function):
    with pytest.raises(ValueError, match="same number of modes"):
        function(occupied([1]), occupied([1, 0]))
    with pytest.raises(TypeError, match="GaussianState"):
        function(occupied([1]), np.eye(2))
