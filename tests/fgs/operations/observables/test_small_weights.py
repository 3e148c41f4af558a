"""Overlaps and probabilities near rounding are right, or come with a warning."""

import math
import re

import mpmath
import numpy as np
import pytest

import fgs
from crosscheck import fock, precise
from fgs.models import hopping_chain, ising_chain, kitaev_chain, random_hamiltonian
from tests.support.accuracy import in_doubles, warns_in_doubles
from tests.support.compare import density_of

occupied = fgs.GaussianState.from_occupations
HAMILTONIANS = {
    "real pairing": ising_chain(6, 2),
    "complex pairing": kitaev_chain(6, 1 + 0.3j, 0.5j, mu=np.linspace(3.5, 4.5, 6)),
    "conserving": kitaev_chain(6, 0.3 + 0.2j, 0, mu=0.2 + 2.5 * (-1) ** np.arange(6)),
    "ring": fgs.Hamiltonian.from_unit_cell(6, {0: 2.5, 1: 0.1 + 0.2j}, {1: 0.3 + 0.1j}),
}
each_hamiltonian = pytest.mark.parametrize("ham", HAMILTONIANS.values(), ids=HAMILTONIANS)


def to_the_bar(expected):
    return pytest.approx(expected, rel=1e-8, abs=1e-8)


def estimate_in(caught):
    return float(re.search(r"off by (\S+):", str(caught[0].message))[1])


def test_the_weight_of_an_excited_state_in_a_cold_one():
    ham = ising_chain(20, 2)
    energies = precise.mode_energies(ham)
    expected = -13 * energies[0] - np.log1p(np.exp(-13 * energies)).sum()
    cold, excited = fgs.thermal_state(ham, 13), fgs.eigenstate(ham, [0])
    assert expected == pytest.approx(-26.525, abs=1e-3)
    assert fgs.log_overlap(cold, excited) == to_the_bar(expected)
    assert fgs.log_fidelity(excited, cold) == to_the_bar(expected)


@each_hamiltonian
def test_cold_states_against_high_precision(ham):
    def results(library):
        cold, warm = (library.thermal_state(ham, beta) for beta in (12, 0.5))
        other = library.thermal_state(random_hamiltonian(6, 0), 9)
        return [
            library.log_overlap(library.eigenstate(ham, [0]), cold),
            library.log_fidelity(cold, warm),
            library.log_fidelity(other, cold),
            library.log_probability(cold, {0: 1, 1: 1, 3: 1}),
        ]

    assert results(fgs) == to_the_bar(results(precise))


def test_opposite_temperatures_on_a_long_ring():
    n, beta = 2000, 300
    ring = kitaev_chain(n, 1, 0, mu=3.0, boundary="periodic")
    energies = 3 + 2 * np.cos(2 * np.pi * np.arange(n) / n)
    a, b = fgs.thermal_state(ring, beta), fgs.thermal_state(ring, -beta)
    assert fgs.log_overlap(a, b) == to_the_bar(np.sum(math.log(2) - beta * energies))
    assert fgs.log_fidelity(a, b) == to_the_bar(np.sum(math.log(4) - beta * energies))


def test_cold_rings_on_both_sides_of_a_transition():
    """They fill k = π differently. Every pair (k, −k) is a spin in a field."""
    n, beta, mus = 1000, 40, (1, 3)
    k = 2 * np.pi * np.arange(1, n // 2) / n
    first, second = (mu + 2 * np.exp(1j * k) for mu in mus)
    aligned = np.cos(np.angle(first / second) / 2) ** 2
    # Up to e^−40, only the mode at π is not frozen, and its weights are e^−β and 1.
    paired = np.log(aligned).sum()
    a, b = (fgs.thermal_state(kitaev_chain(n, mu=mu, boundary="periodic"), beta) for mu in mus)
    assert fgs.log_overlap(a, b) == to_the_bar(paired + math.log(2) - beta)
    assert fgs.log_fidelity(a, b) == to_the_bar(paired + math.log(4) - beta)


def test_independent_sites_keep_any_occupation():
    state = occupied([1e-200, 0.3])
    assert fgs.log_probability(state, {0: 1}) == to_the_bar(math.log(1e-200))
    assert fgs.log_overlap(state, occupied([1, 1])) == to_the_bar(math.log(3e-201))
    assert fgs.occupations(fgs.project(state, {0: 1})) == to_the_bar([1, 0.3])
    cold = fgs.thermal_state(fgs.Hamiltonian([[1.0]]), 5000)
    assert fgs.log_probability(cold, {0: 1}) == to_the_bar(-5000)


@pytest.mark.parametrize("n", [2046, 2050, 100_002])
def test_a_filled_block_of_a_fermi_sea(n):
    with mpmath.workdps(60):
        row = [mpmath.sinpi(d / 2) / n / mpmath.sinpi(mpmath.mpf(d) / n) for d in range(1, 24)]
        toeplitz = [[[0.5, *row][abs(i - j)] for i in range(24)] for j in range(24)]
        expected = float(mpmath.log(mpmath.det(mpmath.matrix(toeplitz))))
    sea = fgs.ground_state(hopping_chain(n, boundary="periodic"))
    assert fgs.log_probability(sea, dict.fromkeys(range(24), 1)) == to_the_bar(expected)


def test_a_longer_block_warns_and_is_not_called_impossible():
    sea = fgs.ground_state(hopping_chain(202, boundary="periodic"))
    block = dict.fromkeys(range(60), 1)
    with warns_in_doubles(match="any amount"):
        fgs.log_probability(sea, block)
    assert fgs.probability(sea, block) == 0
    with warns_in_doubles(match="so rare"):
        fgs.project(sea, dict.fromkeys(range(28), 1))


def test_two_rare_outcomes_cost_the_state_more_digits_than_the_probability():
    ham, outcomes = kitaev_chain(8, 1 + 0.3j, 0.7j, mu=0.4), {1: 1, 6: 1}
    state = fgs.evolve(occupied([0] * 8), ham, 1e-5)
    exact = precise.evolve(precise.from_occupations([0] * 8), ham, 1e-5)
    expected = precise.log_probability(exact, outcomes)
    assert fgs.log_probability(state, outcomes) == to_the_bar(expected)
    with warns_in_doubles(match="so rare") as caught:
        after = fgs.project(state, outcomes)
    with fgs.accuracy(2):
        after = after.correlation_matrix()
    error = abs(after - precise.correlation_matrix(precise.project(exact, outcomes))).max()
    assert error < 3 * estimate_in(caught)


def test_the_echo_of_a_domain_wall_is_right_or_gives_its_error():
    wall, ham = occupied([1] * 50 + [0] * 50), hopping_chain(100)
    assert fgs.log_overlap(wall, fgs.evolve(wall, ham, 10)) == to_the_bar(-100)
    late = fgs.evolve(wall, ham, 17)
    with warns_in_doubles() as caught:
        found = fgs.log_overlap(wall, late)
    assert abs(found / 17**2 + 1) < 3 * estimate_in(caught) < 0.01
    assert fgs.overlap(wall, late) < 1e-100
    with in_doubles(), pytest.raises(fgs.AccuracyError, match="cannot be told from orthogonal"):
        fgs.product(wall, fgs.evolve(wall, ham, 20))


def test_exact_zeros_give_no_warning():
    dimers = hopping_chain(4, [1, 0, 1])
    left, right = (fgs.evolve(occupied(n), dimers, 0.4) for n in ([1, 0, 1, 0], [1, 1, 0, 0]))
    assert fgs.log_overlap(left, right) == -math.inf
    assert fgs.log_probability(left, {0: 1, 1: 1}) == -math.inf
    assert fgs.log_overlap(left, occupied([1, 1, 0.3, 1])) == -math.inf

    after = fgs.project(fgs.thermal_state(random_hamiltonian(4, 0), 1.0), {2: 1})
    assert fgs.log_probability(after, {0: 1, 2: 0}) == -math.inf
    assert fgs.log_fidelity(after, occupied([0.5, 0.5, 0, 0.5])) == -math.inf
    with pytest.raises(ValueError, match="site 2 is impossible, given"):
        fgs.project(after, {0: 1, 2: 0, 3: 1})

    rings = [kitaev_chain(4000, mu=mu, boundary="periodic") for mu in (-5, 5)]
    assert fgs.log_overlap(*map(fgs.ground_state, rings)) == -math.inf
    seas = [fgs.ground_state(hopping_chain(4002, t, boundary="periodic")) for t in (1, -1)]
    assert fgs.log_overlap(*seas) == -math.inf


def test_a_monitored_state_stays_pure_by_construction():
    ham, state, rng = hopping_chain(12), occupied([1, 0] * 6), np.random.default_rng(0)
    for _ in range(300):
        state = fgs.measure(fgs.evolve(state, ham, 0.1), rng.permutation(12)[:3], rng)[1]
    state = fgs.evolve(state, ham, 3.0)
    assert fgs.log_probability(state, dict.fromkeys(range(7), 1)) == -math.inf


def test_the_energy_of_a_ring_sees_a_slight_mixture_of_parities():
    """The closing bond and the field cancel, so what is left of either one shows."""
    ring = fgs.SpinChain(4, {"XX": [0, 0, 0, 1e4], "Z": [0, 0, 1e4, 0]}, boundary="periodic")
    ends = fgs.SpinChain(4, {"XX": [0, 0, 0, 1], "Z": [0.01, 1, -1, 0]}, boundary="periodic")
    pure = fgs.ground_state(ends, parity=1)
    gamma = pure.covariance_matrix()
    signs = np.ones(8)
    signs[[1, 5]] = math.sqrt(1 - 4e-11)
    state = fgs.GaussianState.from_covariance(signs[:, None] * gamma * signs)
    assert state.is_pure
    expected = fock.expectation(density_of(state), fock.operator_matrix(ring.to_openfermion(), 4))
    assert fgs.energy(state, ring) == to_the_bar(expected)
