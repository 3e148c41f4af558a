"""Results that hinge on occupations below rounding are right, or come with a warning."""

import re

import numpy as np
import pytest
from scipy.special import entr, expit

import fgs
from crosscheck import precise
from fgs import models
from fgs.mps import compress
from tests.support.accuracy import warns_in_doubles
from tests.support.compare import assert_bogoliubov, assert_close

from_occupations = fgs.GaussianState.from_occupations

CHAINS = {
    "hopping": models.hopping_chain(14, mu=0.1),
    "flux ring": models.hopping_chain(12, np.exp(0.3j), 0.2, boundary="periodic"),
    "gapped Ising": models.ising_chain(12, 3.0),
    "Kitaev ring": models.kitaev_chain(12, mu=3.0, boundary="periodic"),
    "complex": models.random_chain(10, 0),
}


@pytest.fixture(autouse=True)
def twelve_digits():
    with precise.tolerance(1e-12):
        yield


def without_origin(state):
    return fgs.GaussianState._of(state._form)


def estimate(caught):
    return float(re.search(r"off by (\S+):", str(caught[0].message))[1])


def renyi_of_energies(energies, order):
    logs = np.logaddexp(0, -order * energies) - order * np.logaddexp(0, -energies)
    return logs.sum() / (1 - order)


@pytest.mark.parametrize("beta", [None, 25.0, -9.0])
@pytest.mark.parametrize("name", CHAINS)
def test_order_one_half_is_right_in_ground_and_cold_states(name, beta):
    ham = CHAINS[name]
    state, exact = (
        witness.ground_state(ham) if beta is None else witness.thermal_state(ham, beta)
        for witness in (fgs, precise)
    )
    half, scattered = range(5), [7, 0, 1, 2, 3, 8, 9]
    first, second = (precise.entropy(exact, sites, 0.5, spins=False) for sites in (half, scattered))
    assert_close(fgs.entropy(state, half, order=0.5), first)
    assert_close(fgs.entropy_profile(state, order=0.5)[4], first)
    assert_close(fgs.entropy(state, scattered, order=0.5, spins=False), second)
    shares = fgs.contour(state, scattered, order=0.5, spins=False)
    assert_close(shares.sum(), second)
    assert abs(shares - textbook_contour(state, scattered)).max() < 1e-6


def textbook_contour(state, sites):
    values, vectors = np.linalg.eigh(
        fgs.reduced_state(state, sites, spins=False).correlation_matrix()
    )
    diagonal = abs(vectors) ** 2 @ np.log1p(2 * np.sqrt(abs(values * (1 - values))))
    return diagonal.reshape(2, -1).mean(axis=0)


def test_order_one_half_of_a_long_chain_is_its_negativity():
    state = fgs.ground_state(models.hopping_chain(300))
    expected = fgs.negativity(state, range(130), range(130, 300))
    assert_close(fgs.entropy(state, range(130), order=0.5), expected)
    assert_close(fgs.entropy_profile(state, order=0.5)[129], expected)
    assert_close(
        fgs.mutual_information(state, range(130), range(130, 300), order=0.5), 2 * expected
    )


def test_the_rest_of_a_long_ring_is_read_in_pieces():
    # The gap makes the length of the ring irrelevant.
    short, long = (models.kitaev_chain(n, mu=8.0, boundary="periodic") for n in (60, 120_000))
    expected = fgs.negativity(fgs.ground_state(short), range(20), range(20, 60))
    assert_close(fgs.entropy(fgs.ground_state(long), range(20), order=0.5), expected)


def test_order_one_tenth_warns_and_estimates_its_error():
    state = fgs.ground_state(models.hopping_chain(202, boundary="periodic"))
    with warns_in_doubles() as caught:
        found = fgs.entropy(state, range(40), order=0.1)
    # precise.entropy gives this value in six seconds.
    assert 1e-8 < abs(found / 7.787569120248 - 1) < estimate(caught) < 0.1


@pytest.mark.parametrize(
    "call",
    [
        lambda state, order: fgs.entropy(state, range(20), order=order),
        lambda state, order: fgs.contour(state, range(20), order=order),
        lambda state, order: fgs.mutual_information(
            state, range(20), [30], order=order, spins=False
        ),
        lambda state, order: fgs.entropy_profile(state, order=order),
    ],
)
def test_occupations_that_nothing_resolves_are_warned_of(call):
    ham = models.ising_chain(40, 2.0)
    pure, cold = fgs.ground_state(ham), fgs.thermal_state(ham, 40.0)
    for state, order in (pure, 0), (pure, 0.1), (cold, 0.1), (without_origin(cold), 0.5):
        with warns_in_doubles(match=f"at order {order}"):
            call(state, order)


def test_entanglement_that_a_long_time_fakes_is_warned_of():
    # After whole periods the particle is back on its site, up to the rounding of the phase.
    state = fgs.evolve(from_occupations([1, 0]), models.hopping_chain(2), 2000 * np.pi)
    with warns_in_doubles():
        fgs.entropy(state, [0], order=0.25)


@pytest.mark.parametrize("order", [0, 0.001, 0.1, 0.5])
def test_a_whole_state_has_the_weights_of_its_origin(order):
    ham = models.hopping_chain(30, mu=-3)
    energies = 3 + 2 * np.cos(np.pi * np.arange(1, 31) / 31)
    for beta in (40.0, -900.0):
        expected = renyi_of_energies(abs(beta) * energies, order)
        state = fgs.thermal_state(ham, beta)
        assert_close(fgs.entropy(state, order=order), expected)
        assert_close(fgs.contour(state, range(30), order=order).sum(), expected)
    assert fgs.entropy(fgs.ground_state(CHAINS["complex"]), order=order) == 0


@pytest.mark.parametrize("order", [0, 0.1])
def test_independent_sites_are_exact(order):
    energies = np.array([50.0, 300.0, 1.0, 80.0])
    sites = [renyi_of_energies(energy, order) for energy in energies]
    hot = fgs.thermal_state(fgs.Hamiltonian(np.diag(energies)), 1.0)
    for state in hot, from_occupations(expit(-energies)):
        assert_close(fgs.entropy_profile(state, order=order), np.cumsum(sites)[:-1])
        assert_close(fgs.contour(state, [3, 0], order=order), [sites[3], sites[0]])
    for n in (6, 10_000):
        assert fgs.entropy(from_occupations(np.arange(n) % 2), range(4), order=order) == 0


def test_order_zero_counts_modes_where_their_number_is_known():
    dimers = fgs.ground_state(models.ssh_chain(10, 1, 0))
    assert_close(fgs.entropy(dimers, range(1, 13), order=0), 2 * np.log(2))
    one_particle = fgs.GaussianState.from_orbitals(np.arange(1.0, 13)[:, None])
    assert_close(fgs.entropy(one_particle, range(6), order=0), np.log(2))
    assert_close(fgs.entropy_profile(one_particle, order=0), np.full(11, np.log(2)))
    cold = fgs.thermal_state(CHAINS["gapped Ising"], 100.0)
    assert_close(fgs.entropy(cold, range(9), order=0), 9 * np.log(2))


def test_low_orders_of_a_matrix_product_state():
    mps = compress(fgs.ground_state(models.ising_chain(24, 1.5)), 4)
    exact = precise.from_correlation(mps, pure=True)
    assert_close(fgs.entropy_profile(mps, order=0.5)[11], precise.entropy(exact, range(12), 0.5))


def test_very_many_nearly_pure_modes_add_up():
    n, nu = 200_000, 4e-15
    expected = n * (entr(nu) + nu)
    ring = fgs.thermal_state(models.hopping_chain(n, 0.0, -1, boundary="periodic"), -np.log(nu))
    for state in ring, from_occupations(np.full(n, nu)):
        assert fgs.entropy(state) == pytest.approx(expected, rel=1e-9, abs=0)
    assert fgs.entropy(without_origin(ring)) == pytest.approx(expected, rel=0.02)


def test_small_occupations_keep_their_digits_and_their_modes():
    energies = np.array([70.0, 2.0, 200.0, 50.0])
    ham = fgs.Hamiltonian(np.diag(energies))
    states = [fgs.thermal_state(ham, 1.0), fgs.thermal_state(ham, -1.0)]
    for state in *states, from_occupations(expit(-energies)):
        modes = fgs.natural_modes(state)
        nu, u = modes.occupations, modes.unitary
        assert_close(np.log(nu), -np.logaddexp(0, [200, 70, 50, 2]))
        assert (abs(u[:, :4]).argmax(axis=0) % 4).tolist() == [2, 0, 3, 1]
        assert_close((u * np.concatenate([nu, 1 - nu])) @ u.conj().T, state.correlation_matrix())
        weights = fgs.density_eigenvalues(state, 4)
        assert_close(np.log(weights / weights[0]), [0, -2, -50, -52])


@pytest.mark.parametrize("beta", [0.0, 60.0, -60.0, 1e7])
@pytest.mark.parametrize("name", ["flux ring", "Kitaev ring", "complex"])
def test_the_parent_and_the_modes_of_a_cold_state(name, beta):
    ham = CHAINS[name]
    state, scale = fgs.thermal_state(ham, beta), max(abs(beta), 1)
    parent = fgs.parent_hamiltonian(state)
    assert_close(parent.hopping / scale, beta * ham.hopping / scale)
    assert_close(parent.pairing / scale, beta * ham.pairing / scale)
    constant = beta * ham.constant + precise.log_partition(ham, beta)
    assert_close(parent.constant / scale, constant / scale)
    capped = fgs.mode_energies(fgs.parent_hamiltonian(state, max_energy=100))
    assert_close(capped, np.minimum(abs(beta) * precise.mode_energies(ham), 100))
    modes = fgs.natural_modes(state)
    nu, u = modes.occupations, modes.unitary
    assert_bogoliubov(u)
    assert_close((u * np.concatenate([nu, 1 - nu])) @ u.conj().T, state.correlation_matrix())


def test_the_parent_of_independent_sites():
    parent = fgs.parent_hamiltonian(from_occupations([1e-200, 0.75]))
    assert_close(parent.hopping, np.diag([200 * np.log(10), -np.log(3)]))


def test_an_entanglement_hamiltonian_that_is_lost_in_rounding():
    ring = fgs.ground_state(models.hopping_chain(10_002, boundary="periodic"))
    block = fgs.reduced_state(ring, range(40))
    with pytest.raises(fgs.AccuracyError, match="limited to"):
        fgs.parent_hamiltonian(block)
    for cap in (30, 100):
        with warns_in_doubles(match="nearly pure"):
            fgs.parent_hamiltonian(block, max_energy=cap)
    assert_close(fgs.mode_energies(fgs.parent_hamiltonian(block, max_energy=8)).max(), 8)


def test_an_entanglement_hamiltonian_warns_once_its_digits_go():
    ring = models.hopping_chain(30, boundary="periodic")
    state, exact = fgs.ground_state(ring), precise.ground_state(ring)
    small = fgs.parent_hamiltonian(fgs.reduced_state(state, range(8))).hopping
    assert abs(small - precise.entanglement_hamiltonian(exact, range(8)).hopping).max() < 1e-9
    with warns_in_doubles(match="nearly pure") as caught:
        large = fgs.parent_hamiltonian(fgs.reduced_state(state, range(13))).hopping
    error = abs(large - precise.entanglement_hamiltonian(exact, range(13)).hopping).max()
    assert 1e-8 < error < estimate(caught)
