"""Imaginary time magnifies what lies below rounding: the result is right, or there is a warning."""

import re

import numpy as np
import pytest

import fgs
from crosscheck import precise
from fgs import models
from tests.support.accuracy import warns_in_doubles

occupied = fgs.GaussianState.from_occupations


def error(late, start, ham, tau):
    with precise.tolerance(1e-12):
        exact = precise.correlation_matrix(precise.evolve_imaginary(start, ham, tau))
    return np.abs(late.correlation_matrix() - exact).max()


def assert_right(start, exact_start, ham, tau):
    assert error(fgs.evolve_imaginary(start, ham, tau), exact_start, ham, tau) < 1e-9


def assert_announced(start, exact_start, ham, tau, cause):
    with warns_in_doubles(match=f"{cause}") as caught:
        late = fgs.evolve_imaginary(start, ham, tau)
    estimate = float(re.search(r"off by (\S+):", str(caught[0].message))[1])
    with fgs.accuracy(2):
        assert 1e-8 < error(late, exact_start, ham, tau) < 10 * estimate


@pytest.mark.parametrize(("weight", "tau"), [(1e-11, 20), (1e-40, 46), (1e-300, 345)])
def test_a_faint_occupation_grows(weight, tau):
    late = fgs.evolve_imaginary(occupied([weight]), fgs.Hamiltonian([[-1]]), tau)
    assert fgs.occupations(late)[0] == pytest.approx(1 / (1 + np.exp(-2 * tau) / weight), abs=1e-12)


@pytest.mark.parametrize(("n", "beta", "particles"), [(20, 26, 8), (6, 12, 3)])
def test_a_cold_empty_chain_fills(n, beta, particles):
    empty, ham = models.hopping_chain(n, mu=-3), models.hopping_chain(n)
    late = fgs.evolve_imaginary(fgs.thermal_state(empty, beta), ham, 50)
    assert round(fgs.occupations(late).sum(), 1) == particles
    assert error(late, precise.thermal_state(empty, beta), ham, 50) < 1e-10


@pytest.mark.parametrize("beta", [30, -30])
@pytest.mark.parametrize(
    "pair",
    [
        (models.hopping_chain(6, 1j, -3), models.hopping_chain(6, 1, np.arange(6) / 3)),
        (models.random_hamiltonian(5, 0), models.random_hamiltonian(5, 1)),
        (
            models.hopping_chain(6, 1, -3, "periodic"),
            models.kitaev_chain(6, 1, 0.5j, 1, "periodic"),
        ),
    ],
)
def test_cold_states_that_do_not_commute_with_the_hamiltonian(pair, beta):
    first, ham = pair
    assert_right(fgs.thermal_state(first, beta), precise.thermal_state(first, beta), ham, 25)


def test_a_cold_state_warms_up_again():
    ham = models.random_hamiltonian(5, 0)
    late = fgs.evolve_imaginary(fgs.thermal_state(ham, 1e6), ham, -499_999.5)
    assert error(late, precise.thermal_state(ham, 1), ham, 0) < 1e-12


def test_parts_and_products_keep_their_weights():
    ham, weights = models.hopping_chain(4, 0.5j, 1), np.array([1e-30, 1, 0, 1e-50])
    part = fgs.reduced_state(occupied([1e-50, 0.3, 1e-30]), [2, 0])
    joined = fgs.replace_modes(fgs.tensor_product(occupied([1, 1]), occupied([0, 0])), [0, 3], part)
    assert_right(joined, precise.from_occupations(weights), ham, 30)

    half = models.hopping_chain(2, 1j, [-3, -4])
    cold, order = fgs.thermal_state(half, 20), [2, 0, 3, 1]
    whole = fgs.Hamiltonian(np.kron(np.eye(2), half.hopping)[np.ix_(order, order)])
    shuffled = fgs.reduced_state(fgs.tensor_product(cold, cold), order)
    assert_right(shuffled, precise.thermal_state(whole, 20), ham, 30)


def test_a_product_of_pure_states_stays_pure():
    pair = fgs.ground_state(models.hopping_chain(2))
    state, ham = (
        fgs.reduced_state(fgs.tensor_product(pair, pair), [0, 2, 1, 3]),
        models.hopping_chain(4, mu=3),
    )
    assert fgs.occupations(fgs.evolve_imaginary(state, ham, 100)).sum() == pytest.approx(2)


def test_occupations_that_the_matrix_has_lost_are_announced():
    empty, ham = models.hopping_chain(6, mu=-3), models.hopping_chain(6, mu=1)
    start = fgs.evolve(fgs.thermal_state(empty, 40), ham, 1.0)
    exact = precise.thermal_state(empty, 40)
    assert_right(start, exact, ham, 1)
    assert_announced(start, exact, ham, 50, "occupations")


def test_a_reduced_state_that_looks_pure_is_announced():
    pair, ham = models.hopping_chain(2, 1e-10, [-1, 1]), fgs.Hamiltonian([[-1]])
    exact = precise.reduced_state(precise.ground_state(pair), [0])
    assert_announced(fgs.reduced_state(fgs.ground_state(pair), [0]), exact, ham, 30, "occupations")


@pytest.mark.parametrize("hopping", [1e-14, 1e-30])
def test_a_faint_bond_is_not_taken_for_a_symmetry(hopping):
    ham, filling = models.hopping_chain(4, [1, hopping, 1j], [-2, -2, 2, 2]), [1, 0, 0, 0]
    for tau in (np.log(1 / hopping) / 4, 40):
        assert_right(occupied(filling), precise.from_occupations(filling), ham, tau)


def test_a_faint_pairing_in_the_hamiltonian_lifts_an_eigenstate():
    ham, full = models.kitaev_chain(4, 1, 1e-17, 0.35), [1, 1, 1, 1]
    assert_right(occupied(full), precise.from_occupations(full), ham, 145)


def test_a_faint_pairing_is_announced():
    first, ham = models.kitaev_chain(4, 1, 1e-14, -3), models.hopping_chain(4, mu=3)
    assert_announced(fgs.ground_state(first), precise.ground_state(first), ham, 10, "pairing")


def test_rounding_that_grows_in_place_of_true_amplitudes_is_announced():
    first = fgs.Hamiltonian(
        np.diag(np.arange(12.0) - 0.5) + 0.01 * (np.eye(12, k=1) + np.eye(12, k=-1))
    )
    turn = np.linalg.qr(np.random.default_rng(0).normal(size=(12, 12))).Q
    orbital = np.linalg.eigh(first.hopping)[1][:, :1]
    ham = fgs.Hamiltonian(turn @ np.diag(-(np.arange(12.0) ** 2)) @ turn.T)
    with warns_in_doubles(match="rounding errors"):
        fgs.evolve_imaginary(fgs.GaussianState.from_orbitals(turn @ orbital), ham, 2)


def test_small_energies_of_a_graded_chain_act_at_huge_times():
    ham = models.hopping_chain(8, 1e-3 ** np.arange(7))
    late = fgs.evolve_imaginary(occupied(np.arange(8) % 2), ham, 1e21)
    with precise.tolerance(1e-12):
        exact = precise.correlation_matrix(precise.ground_state(ham))
    assert np.abs(late.correlation_matrix() - exact).max() < 1e-9


def test_a_nearly_pure_state_under_a_spin_ring():
    ring, state = models.ising_chain(4, -2.0, boundary="periodic"), occupied([1, 1e-12, 0, 0])
    late = fgs.evolve_imaginary(state, ring, 0.1)
    assert error(late, precise.from_occupations([1, 0, 0, 0]), ring, 0.1) < 1e-10
    with warns_in_doubles(match="other parity"):
        fgs.evolve_imaginary(state, ring, 30)


@pytest.mark.parametrize("calls", [1, 4])
def test_heating_undoes_a_cooling_that_left_only_faint_amplitudes(calls):
    chain, start = fgs.SpinChain(3, {"Z": [-1e-5, 1, -1e-5], "XX": 1e-5}), [1, 1, 1]
    state = fgs.evolve_imaginary(fgs.GaussianState.from_occupations(start), chain, 20)
    for tau in np.linspace(20, -20, calls + 1)[1:]:
        state = fgs.evolve_imaginary(state, chain, -40 / calls)
        wanted = precise.evolve_imaginary(precise.from_occupations(start), chain, tau)
        assert np.abs(fgs.occupations(state) - precise.occupations(wanted)).max() < 1e-8


@pytest.mark.parametrize("is_hermitian", [True, False])
def test_a_faint_weight_that_grows_over_several_long_calls(is_hermitian):
    """Equal occupations commute with hopping, and then the odds of each mode grow by e^{−2τE}."""
    ham, faint = fgs.Hamiltonian([[3.4, 0], [0, -0.6]]), 2.0**-40
    state = fgs.GaussianState.from_occupations([faint] * 2)
    state = fgs.evolve(state, fgs.models.hopping_chain(2), 0.5)
    for step in range(1, 5):
        if is_hermitian:
            state = fgs.evolve_imaginary(state, ham, 5)
        else:
            state = fgs.evolve_nonhermitian(state, ham, ham, 5)
        odds = faint / (1 - faint) * np.exp(2 * 0.6 * 5 * step)
        assert abs(fgs.occupations(state)[1] - odds / (1 + odds)) < 1e-8


def test_a_weight_below_rounding_is_not_taken_for_a_definite_site():
    hot = fgs.thermal_state(fgs.Hamiltonian(np.diag([0.0, 0.0, 100.0])), 1)
    state = fgs.evolve(hot, fgs.models.hopping_chain(3, [1, 0]), 0.5)
    assert np.isclose(fgs.log_probability(state, {2: 1}), -100)
    assert np.isclose(fgs.log_probability(fgs.reduced_state(state, [2, 0]), {0: 1}), -100)
    sure = fgs.GaussianState.from_occupations([0.5, 1])
    both = fgs.tensor_product(fgs.tensor_product(sure, hot), fgs.tensor_product(hot, sure))
    for site in (4, 7):
        assert np.isclose(fgs.log_probability(both, {site: 1}), -100)
    for site in (1, 9):
        assert fgs.log_probability(both, {site: 0}) == -np.inf
