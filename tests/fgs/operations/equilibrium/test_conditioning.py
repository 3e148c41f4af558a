"""Modes whose energies are tiny or close: right, or refused."""

import numpy as np
import openfermion
import pytest
import scipy.sparse

import fgs
from crosscheck import precise
from crosscheck.assertions import assert_close
from experiments.conditioning import SUBJECTS, compare, outcomes
from fgs import models
from fgs.linalg.dense.refinement import accurate_product
from tests.support.accuracy import warns_in_doubles

pytestmark = pytest.mark.filterwarnings("error")


def exact(state):
    with precise.tolerance(1e-14):
        return precise.correlation_matrix(state)


def graded(n, rate):
    distance = abs(np.arange(n - 1) - (n - 2) // 2)
    return np.where(distance, np.exp(-rate * (distance - 0.5)), 1)


def shuffled(ham):
    """The same couplings, no longer in the order of a chain."""
    order = np.ix_(*[np.random.default_rng(0).permutation(ham.n_modes)] * 2)
    return fgs.Hamiltonian(ham.hopping[order], ham.pairing[order])


def beside_a_huge_level():
    h = np.pad(models.hopping_chain(100).hopping, (0, 1))
    h[-1, -1] = 1e12
    return shuffled(fgs.Hamiltonian(h))


def test_a_chiral_chain_is_half_filled_on_every_site():
    chains = [np.random.default_rng(178).random(19) ** 3]
    chains += [np.random.default_rng(seed).random(299) for seed in range(5)]
    for bonds in chains:
        state = fgs.ground_state(models.hopping_chain(len(bonds) + 1, bonds))
        assert_close(fgs.occupations(state), np.full(state.n_modes, 0.5))


def test_a_sector_follows_the_true_order_of_tiny_levels():
    state = fgs.ground_state(models.hopping_chain(40, graded(40, 3)), particles=20)
    assert_close(fgs.entropy(state, range(20)), 10.726528437004)


def test_a_tiny_energy_is_not_zero_at_a_finite_temperature():
    bonds = 2 ** (-np.arange(99) / 2)
    ham = models.hopping_chain(100, bonds)
    nu = 1 / (1 + np.exp(np.minimum(1e14 * precise.mode_energies(ham), 700)))
    expected = -np.sum(nu * np.log(nu) + (1 - nu) * np.log1p(-nu))
    assert round(expected, 2) == 5.46
    assert_close(fgs.entropy(fgs.thermal_state(ham, 1e14)), expected)


def test_one_huge_level_does_not_blur_the_others():
    levels = 2 * np.cos(np.pi * np.arange(1, 101) / 101)
    nu = 1 / (1 + np.exp(100 * abs(levels)))
    expected = -np.sum(nu * np.log(nu) + (1 - nu) * np.log1p(-nu))
    assert round(expected, 3) == 0.355
    assert_close(fgs.entropy(fgs.thermal_state(beside_a_huge_level(), 100)), expected)
    assert_close(fgs.ground_energy(beside_a_huge_level()), levels[50:].sum())
    assert_close(fgs.mode_energies(beside_a_huge_level())[:-1], np.sort(abs(levels)))
    log_z = np.logaddexp(0, -100 * levels).sum()
    assert_close(fgs.log_partition(beside_a_huge_level(), 100), log_z, scale=100)


PHASES = np.exp(1j * np.arange(15) ** 2)
BONDS = graded(16, 3.3) * (1.5 + np.cos(np.arange(15)))
SITES = np.append(BONDS, BONDS[-1]) * np.sin(1 + np.arange(16))
GRADED = {
    "complex chiral chain": models.hopping_chain(16, BONDS * PHASES),
    "no pairing": shuffled(models.hopping_chain(16, BONDS * PHASES, SITES)),
    "upper bidiagonal": models.kitaev_chain(16, BONDS, BONDS, SITES),
    "lower bidiagonal": models.kitaev_chain(16, BONDS, -BONDS, SITES),
    "real pairing": shuffled(models.kitaev_chain(16, BONDS, 0.6 * BONDS, SITES)),
    "complex pairing": shuffled(models.kitaev_chain(16, BONDS * PHASES, BONDS / PHASES**2, SITES)),
}


@pytest.mark.parametrize("name", GRADED)
def test_graded_couplings(name):
    ham = GRADED[name]
    sector = {} if ham.conserves_number else {"parity": 1}
    assert fgs.mode_energies(ham)[1] < 1e-8
    found = fgs.ground_state(ham, **sector).correlation_matrix()
    assert_close(found, exact(precise.ground_state(ham, **sector)))
    for beta in (1e9, -1e11):
        found = fgs.thermal_state(ham, beta).correlation_matrix()
        assert_close(found, exact(precise.thermal_state(ham, beta)))


@pytest.mark.parametrize("broken", [[], [3], [0, 6]])
def test_the_zero_modes_of_an_odd_chain_are_exact(broken):
    bonds = (BONDS * PHASES)[:14]
    bonds[broken] = 0
    ham = models.hopping_chain(15, bonds)
    found = fgs.thermal_state(ham, 1e30).correlation_matrix()
    assert_close(found, exact(precise.thermal_state(ham, np.inf)))


def test_a_random_ising_chain_with_strong_disorder():
    fields, couplings = np.random.default_rng(3).random((2, 40)) ** 5
    ham = models.ising_chain(40, fields, couplings[1:])
    with precise.tolerance(1e-14):
        expected = precise.entropy(precise.ground_state(ham, parity=1), range(20))
    assert_close(fgs.entropy(fgs.ground_state(ham, parity=1), range(20)), expected)


def double_well(**pairing):
    bonds = [1.1, 0.7j, 1e-10, 0.7j, 1.1]
    return models.kitaev_chain(6, bonds, mu=[3, 2, 1, 1, 2, 3], **pairing)


def test_close_levels_away_from_zero_are_told_apart():
    ham = double_well(pairing=0)
    found = fgs.ground_state(ham, particles=3).correlation_matrix()
    assert_close(found, exact(precise.ground_state(ham, particles=3)))


def test_the_time_average_sees_a_tiny_splitting():
    h = np.eye(4) + 1e-10 * models.random_hamiltonian(4, 0).hopping
    weights = abs(np.linalg.eigh(h - np.eye(4))[1]) ** 2
    start = fgs.GaussianState.from_occupations([1, 0, 0, 0])
    found = fgs.occupations(fgs.diagonal_ensemble(start, fgs.Hamiltonian(h)))
    assert_close(found, weights @ weights[0])


def test_what_cannot_be_resolved_warns_at_the_callers_line():
    paired = double_well(pairing=[0.3, 0.2, 0, -0.2, -0.3])
    start = fgs.GaussianState.from_occupations([1, 0] * 3)
    huge = models.kitaev_chain(6, mu=[-1e12, 1, 1, 1, 1, 1])
    calls = [
        lambda: fgs.eigenstate(paired, [0]),
        lambda: fgs.diagonal_ensemble(start, paired),
        lambda: fgs.thermal_state(models.hopping_chain(8, boundary="periodic"), 1e20),
        lambda: fgs.ground_energy(fgs.Hamiltonian(huge.hopping, huge.pairing)),
        lambda: fgs.log_partition(fgs.Hamiltonian(huge.hopping, huge.pairing), 1.0),
        lambda: fgs.energy(fgs.ground_state(huge, parity=1), fgs.Hamiltonian(huge.hopping)),
        lambda: fgs.evolve(start, paired, 1e9),
        lambda: [*fgs.time_series(start, paired, [0, -1e9], [0])],
        lambda: fgs.greens_function(start, paired, [1e9], [0]),
    ]
    for call in calls:
        with warns_in_doubles(match="may be off by") as caught:
            call()
        assert {warning.filename for warning in caught} == {__file__}


def test_a_temperature_that_the_energy_cannot_tell_warns():
    ham = fgs.Hamiltonian(np.diag([-1.0, 1.0]))
    assert fgs.inverse_temperature(ham, -np.tanh(5)) == pytest.approx(10, abs=1e-8)
    with warns_in_doubles(match="β"):
        fgs.inverse_temperature(ham, -np.tanh(15))


def test_an_asymmetry_does_not_hide_beside_a_huge_entry():
    h = np.diag([1e9, 0, 0, 0]) + 1.5 * np.eye(4, k=1) + 0.5 * np.eye(4, k=-1)
    fermions, spins = openfermion.FermionOperator(), openfermion.QubitOperator()
    fermions.terms = {((i, 1), (j, 0)): h[i, j] for i, j in np.argwhere(h).tolist()}
    spins.terms = {((0, "Z"),): 1e9, ((1, "Z"),): 1j, ((2, "Z"),): 1}
    for build in (
        lambda: fgs.Hamiltonian(h),
        lambda: fgs.Hamiltonian(scipy.sparse.csr_array(h)),
        lambda: fgs.Hamiltonian.from_operator(fermions),
        lambda: fgs.SpinChain.from_operator(spins),
    ):
        with pytest.raises(ValueError, match="not Hermitian"):
            build()


def test_degenerate_eigenstates_are_those_of_diagonalize():
    ham = models.kitaev_chain(5, [1, 0, 1j, 1], [1, 0, 1j, 1])
    unitary, filled = fgs.diagonalize(ham).unitary, np.array([0, 1, 0, 1, 0])
    expected = (unitary * np.concatenate([filled, 1 - filled])) @ unitary.conj().T
    assert_close(fgs.eigenstate(ham, [1, 3]).correlation_matrix(), expected)


def test_a_product_keeps_twice_the_digits():
    """The terms of (1 + d + 2⁻⁶⁰)(1 − d) − (1 − d²) cancel to 2⁻⁶⁰ of their size."""
    d = 2.0**-26
    first, second = np.array([[1 + d, -1]]), np.array([[2.0**-60, 0]])
    found = accurate_product(1j * first, 1j * second, np.array([[1 - d], [1 - d * d]]))
    assert found.item() == 1j * 2.0**-60 * (1 - d)


@pytest.mark.parametrize("subject", SUBJECTS)
def test_seeded_cases_are_right(subject):
    """A small part of `make conditioning`."""
    assert [case for case in outcomes([subject], 8, hard=True) if case.verdict == "WRONG"] == []
    assert [case for case in outcomes([subject], 3, hard=False) if case.verdict != "right"] == []


@pytest.mark.parametrize(("subject", "seed"), [("log_fidelity", 447), ("thermal_state", 646)])
def test_cases_that_are_hard_for_one_side(subject, seed):
    assert compare(subject, seed, hard=True).verdict != "WRONG"


@pytest.mark.parametrize("particles", [None, 0, 1])
@pytest.mark.parametrize("n", [3, 4, 7])
@pytest.mark.parametrize("twist", [0, 0.4])
def test_a_flat_band_at_zero_has_no_energy_and_gives_no_warning(n, twist, particles):
    orbital = np.exp(1j * twist * np.arange(n))
    ham = fgs.Hamiltonian(np.outer(orbital, orbital.conj()))
    assert abs(fgs.ground_energy(ham, particles=particles)) < 1e-14
