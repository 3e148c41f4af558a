import itertools

import numpy as np
import pytest
import scipy.special
from hypothesis import given
from hypothesis import strategies as st

import fgs
from crosscheck import fock
from crosscheck.strategies import correlation_matrices
from tests.support.cases import both_states, generic_correlation, regions
from tests.support.compare import TOLERANCE, assert_bogoliubov, assert_close


@given(regions())
def test_entropies_of_order_one_and_above(region):
    gamma, sites = region
    state, rho = both_states(gamma)
    reduced = fock.partial_trace(rho, sites)
    for order in (1, 1 + 1e-9, 1.5, 2, 3, 500, 1e30, np.inf):
        assert_close(fgs.entropy(state, order=order), fock.entropy(rho, order))
        assert_close(fgs.entropy(state, sites, order=order), fock.entropy(reduced, order))


@fgs.accuracy(100)
@given(regions())
def test_entropies_below_order_one_are_as_exact_as_the_eigenvalues_allow(region):
    # p^q has infinite slope at p = 0, so compare with the range that rounding in ρ leaves open.
    gamma, sites = region
    state, rho = both_states(gamma)
    weights = np.linalg.eigvalsh(fock.partial_trace(rho, sites))
    for order in (0.1, 0.5, 0.9):
        low, high = (
            np.log(np.sum(np.maximum(weights + shift, 0) ** order)) / (1 - order)
            for shift in (-1e-14, 1e-14)
        )
        assert low - TOLERANCE <= fgs.entropy(state, sites, order=order) <= high + TOLERANCE


@pytest.mark.parametrize("order", [0, 0.1, 0.5, 1 - 1e-9])
@pytest.mark.parametrize("sites", [[2], [3, 0], [0, 1, 3], range(4)], ids=str)
@pytest.mark.parametrize("beta", [0.2, np.inf])
def test_entropies_below_order_one_when_no_mode_is_nearly_pure(beta, sites, order):
    state, rho = both_states(generic_correlation(4, beta=beta))
    expected = fock.entropy(fock.partial_trace(rho, sites), order)
    assert_close(fgs.entropy(state, sites, order=order), expected)


def test_no_sites_have_no_entropy():
    assert fgs.entropy(both_states(generic_correlation(2))[0], []) == 0


@given(correlation_matrices(), st.integers(0, 40))
def test_purity_and_density_eigenvalues(gamma, count):
    state, rho = both_states(gamma)
    weights = np.linalg.eigvalsh(rho)[::-1]
    assert_close(fgs.purity(state), np.trace(rho @ rho))
    assert_close(fgs.density_eigenvalues(state), weights)
    assert_close(fgs.density_eigenvalues(state, count), weights[:count])


@given(correlation_matrices(min_modes=7, max_modes=7), st.integers(1, 7))
def test_a_few_of_many_density_eigenvalues(gamma, count):
    state, rho = both_states(gamma)
    assert_close(fgs.density_eigenvalues(state, count), np.linalg.eigvalsh(rho)[::-1][:count])


def test_the_largest_hundred_eigenvalues_of_a_thousand_modes():
    # A flip among the 988 nearly empty modes costs more than all twelve others together.
    rng = np.random.default_rng(0)
    active, frozen = rng.uniform(0.3, 0.7, 12), np.full(988, 1e-7)
    state = fgs.GaussianState.from_occupations(rng.permutation([*active, *frozen]))
    products = np.prod(list(itertools.product(*zip(active, 1 - active, strict=True))), axis=1)
    expected = np.sort(products)[::-1][:100] * np.prod(1 - frozen)
    assert_close(fgs.density_eigenvalues(state, 100) / expected, np.ones(100))


@given(regions(), st.sampled_from([1, 2]))
def test_mutual_information(region, order):
    gamma, sites = region
    state, rho = both_states(gamma)
    a, b = sites[::2], sites[1::2]
    first, second, both = (fock.entropy(fock.partial_trace(rho, s), order) for s in (a, b, sites))
    assert_close(fgs.mutual_information(state, a, b, order=order), first + second - both)


@given(regions())
def test_contour_is_the_diagonal_of_the_entropy_kernel(region):
    gamma, sites = region
    state, rho = both_states(gamma)
    reduced = fock.partial_trace(rho, sites)
    values, vectors = np.linalg.eigh(fock.correlation_matrix(reduced))
    diagonal = abs(vectors) ** 2 @ scipy.special.entr(values.clip(0, 1))
    assert_close(fgs.contour(state, sites), diagonal.reshape(2, -1).sum(axis=0))
    for order in (1, 2):
        assert_close(fgs.contour(state, sites, order=order).sum(), fock.entropy(reduced, order))


@given(correlation_matrices())
def test_natural_modes_diagonalise_the_correlation_matrix(gamma):
    modes = fgs.natural_modes(fgs.GaussianState.from_correlation(gamma))
    nu, u = modes.occupations, modes.unitary
    assert_bogoliubov(u)
    assert_close(nu, np.linalg.eigvalsh(gamma)[: len(nu)])
    assert_close((u * np.concatenate([nu, 1 - nu])) @ u.conj().T, gamma)


def test_more_density_eigenvalues_than_modes_reach_the_last_mode():
    occupations = np.random.default_rng(0).uniform(0.4, 0.6, 10)
    products = np.prod(list(itertools.product(*zip(occupations, 1 - occupations, strict=True))), 1)
    state = fgs.GaussianState.from_occupations(occupations)
    assert_close(fgs.density_eigenvalues(state, 60), np.sort(products)[::-1][:60])
    # With equal occupations every single flip, the last mode's too, precedes any double flip.
    equal = fgs.GaussianState.from_occupations([0.25] * 10)
    flips = np.repeat([0, 1, 2], [1, 10, 45])
    assert_close(fgs.density_eigenvalues(equal, 56), 0.25**flips * 0.75 ** (10 - flips))


def test_all_density_eigenvalues_of_sixteen_modes():
    found = fgs.density_eigenvalues(fgs.GaussianState.from_occupations([0.5] * 16))
    assert_close(found * 2**16, np.ones(2**16))
