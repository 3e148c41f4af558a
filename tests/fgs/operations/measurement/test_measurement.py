import itertools
import tracemalloc
from contextlib import nullcontext

import numpy as np
import pytest
import scipy.linalg
import scipy.stats
from hypothesis import given
from hypothesis import strategies as st

import fgs
from crosscheck import fock
from crosscheck.strategies import correlation_matrices, site_lists
from tests.support.accuracy import warns_in_doubles
from tests.support.cases import both_states, generic_correlation
from tests.support.compare import assert_close, assert_same_state

product_state = fgs.GaussianState.from_occupations


def warns_if(condition):
    return warns_in_doubles(match="so rare") if condition else nullcontext()


def impurity(state):
    gamma = state.covariance_matrix()
    return np.linalg.norm(gamma @ gamma + np.eye(len(gamma)), 2)


def scrambler(n, paired):
    if paired:
        return fgs.models.random_hamiltonian(n, 0)
    real, imaginary = np.random.default_rng(0).normal(size=(2, n, n))
    return fgs.Hamiltonian(real + real.T + 1j * (imaginary - imaginary.T))


@given(correlation_matrices(), st.data())
def test_every_outcome_matches_fock_space(gamma, data):
    state, rho = both_states(gamma)
    sites = data.draw(site_lists(state.n_modes))
    for bits in itertools.product((0, 1), repeat=len(sites)):
        outcomes = dict(zip(sites, bits, strict=True))
        chance = fock.probability(rho, outcomes)
        assert_close(fgs.probability(state, outcomes), chance, scale=1)
        # Dividing by a smaller weight would leave the witness with too few digits.
        if chance > 1e-5:
            assert_same_state(fgs.project(state, outcomes), fock.project(rho, outcomes))


@given(correlation_matrices(), st.data(), st.integers(0, 99))
def test_measure_leaves_the_state_of_its_outcomes(gamma, data, seed):
    state, rho = both_states(gamma)
    sites = data.draw(site_lists(state.n_modes))
    outcomes, after = fgs.measure(state, sites, seed)
    assert list(outcomes) == [site % state.n_modes for site in sites]
    assert_same_state(after, fock.project(rho, outcomes))
    assert fgs.measure(after, sites, seed + 1)[0] == outcomes


@pytest.mark.parametrize("paired", [False, True])
def test_measure_and_sample_follow_the_born_rule(paired):
    state = fgs.evolve(product_state([0.9, 0.2, 1, 0.1]), scrambler(4, paired), 0.8)
    weights = fock.density_matrix(state.correlation_matrix()).diagonal().real
    rng = np.random.default_rng(1)
    measured = [list(fgs.measure(state, range(4), rng)[0].values()) for _ in range(600)]
    for bits in np.array(measured), fgs.sample(state, 100_000, rng):
        counts, possible = np.bincount(bits @ [8, 4, 2, 1], minlength=16), weights > 1e-12
        assert not counts[~possible].any()
        assert scipy.stats.chisquare(counts[possible], len(bits) * weights[possible]).pvalue > 1e-3


@pytest.mark.parametrize("paired", [False, True])
@pytest.mark.parametrize("t", [1e-2, 1e-5, 1e-8, 1e-11])
def test_a_rare_outcome_keeps_its_digits_and_a_pure_state_pure(paired, t):
    ham, start = scrambler(5, paired), product_state([0, 1, 0, 1, 1])
    matrix = fock.operator_matrix(ham.to_openfermion(), 5).toarray()
    vector = scipy.linalg.expm(-1j * t * matrix)[:, 0b01011]
    state, outcomes = fgs.evolve(start, ham, t), {0: 1}
    # Amplitudes of size t carry a rounding error of 1e-16.
    expected = fock.probability(vector, outcomes)
    assert fgs.probability(state, outcomes) == pytest.approx(expected, rel=1e-14 / t, abs=0)
    with warns_if(t < 1e-7):
        after = fgs.project(state, outcomes)
    expected = fock.correlation_matrix(fock.project(vector, outcomes))
    assert abs(after.correlation_matrix() - expected).max() < 1e-14 / t
    assert impurity(after) < 1e-13
    assert after.correlation_matrix()[5:, :5].any() == paired


@pytest.mark.parametrize("paired", [False, True])
@pytest.mark.parametrize("t", [1e-3, 1e-5, 1e-6])
def test_a_rare_outcome_leaves_a_mixed_state_physical(paired, t):
    state = fgs.evolve(product_state([0, 1, 0.3, 1, 0]), scrambler(5, paired), t)
    with warns_if(t < 1e-4):
        after = fgs.project(state, {0: 1})
    assert np.linalg.norm(after.covariance_matrix(), 2) < 1 + 1e-12


def test_improbable_is_not_impossible():
    assert fgs.probability(product_state([1e-13]), {0: 1}) == pytest.approx(1e-13, 1e-2, abs=0)
    assert_close(fgs.occupations(fgs.project(product_state([1e-13]), {0: 1})), [1])


@pytest.mark.parametrize("paired", [False, True])
def test_outcomes_of_the_wrong_parity_are_impossible(paired):
    state = fgs.evolve(product_state([1, 0, 1, 0, 1, 0, 0]), scrambler(7, paired), 0.1)
    for bits in itertools.product((0, 1), repeat=7):
        if sum(bits) % 2 == 0:
            assert fgs.log_probability(state, dict(enumerate(bits))) == -np.inf
            with pytest.raises(ValueError, match=r"on site \d is impossible"):
                fgs.project(state, dict(enumerate(bits)))


def test_a_long_outcome_is_a_slater_determinant():
    rng = np.random.default_rng(2)
    orbitals = np.linalg.qr(rng.normal(size=(1200, 600))).Q
    state = fgs.GaussianState.from_orbitals(orbitals)
    (bits,) = fgs.sample(state, 1, rng)
    expected = 2 * np.linalg.slogdet(orbitals[bits == 1]).logabsdet
    assert expected < -746
    assert fgs.log_probability(state, dict(enumerate(bits))) == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("paired", [False, True])
@pytest.mark.parametrize("every", [1, 500])
def test_impurity_does_not_grow_even_on_sites_that_are_never_measured(paired, every):
    """Unchecked, rounding adds about 1e-15 a step to the two sites that are cut off."""
    hopping, pairing = np.diag([1, 0.7j, 0, 1.3], 1), paired * np.diag([0.5, 0.4, 0, 0.6j], 1)
    ham = fgs.Hamiltonian(hopping + hopping.conj().T + np.diag(range(5)), pairing - pairing.T)
    state, rng = product_state([1, 0, 1, 0, 1]), np.random.default_rng(3)
    for step in range(1500):
        state = fgs.evolve(state, ham, 0.3)
        if step % every == 0:
            state = fgs.measure(state, [step % 3], rng)[1]
    assert impurity(state) < 2e-13


def test_evolution_does_not_purify_a_slightly_mixed_state():
    state = fgs.evolve(product_state([1e-11, 1]), scrambler(2, True), 1.0)
    assert impurity(state) == pytest.approx(4e-11, rel=1e-3, abs=0)


def test_sampling_takes_bounded_memory():
    state = fgs.ground_state(scrambler(20, True))
    tracemalloc.start()
    bits = fgs.sample(state, 5000, 0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 25e6  # all shots at once would take 64 MB
    assert_close((-1) ** bits.sum(axis=1), np.full(5000, fgs.parity(state)))


def test_a_million_sites_give_probabilities_and_refuse_the_rest():
    ring = fgs.Hamiltonian.from_unit_cell(10**6 + 2, {1: -1.0})
    state = fgs.ground_state(ring)
    assert_close(fgs.probability(state, {0: 1, -1: 1}), 1 / 4 - 1 / np.pi**2)
    for call, argument in (fgs.project, {0: 1}), (fgs.measure, [0]), (fgs.sample, 1):
        with pytest.raises(fgs.TooLargeError):
            call(state, argument)


def test_nothing_measured_changes_nothing():
    state, rho = both_states(generic_correlation(3))
    assert fgs.probability(state, {}) == 1
    assert_same_state(fgs.measure(state, [], 0)[1], rho)
    assert fgs.sample(state, 0, 0).shape == (0, 3)


@pytest.mark.parametrize("call", [fgs.probability, fgs.project])
@pytest.mark.parametrize(
    ("outcomes", "message"),
    [
        ({0: 2}, "must be 0 or 1"),
        ({0: "1"}, "must be 0 or 1"),
        ({2: 1}, "out of range"),
        ({1: 1, -1: 0}, "repeated"),
        ([0, 1], "dictionary"),
    ],
)
def test_bad_outcomes_are_named(call, outcomes, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call(product_state([0.5, 0.5]), outcomes)
