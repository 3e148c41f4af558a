import mpmath
import numpy as np
import pytest
import scipy.linalg
from hypothesis import given
from hypothesis import strategies as st

import fgs
from crosscheck import fock
from crosscheck.strategies import hamiltonian_arrays
from fgs import models
from fgs.linalg.outcomes.thouless import damped_range
from tests.support.accuracy import warns_in_doubles
from tests.support.cases import (
    both_models,
    both_states,
    count_modes,
    each_hard_case,
    generic,
    generic_correlation,
    spin_ring,
    systems,
)
from tests.support.compare import (
    TOLERANCE,
    assert_close,
    assert_pure,
    assert_same_state,
    dense,
    energy_scale,
)

occupied = fgs.GaussianState.from_occupations


def assert_cools_as_in_fock_space(arrays, gamma, tau):
    (ham, matrix), (state, rho) = both_models(arrays), both_states(gamma)
    tau /= energy_scale(matrix)
    step = scipy.linalg.expm(-tau * dense(matrix))
    rho = step @ rho @ step
    assert_same_state(fgs.evolve_imaginary(state, ham, tau), rho / np.trace(rho))


@pytest.mark.parametrize("conserving", [False, True])
def test_short_times_match_fock_space(conserving):
    hamiltonians = hamiltonian_arrays(conserving=conserving)

    @given(systems(hamiltonians, conserving=conserving), st.floats(-2, 2))
    def check(system, tau):
        assert_cools_as_in_fock_space(*system, tau)

    check()


@each_hard_case
def test_each_hard_case(arrays):
    for beta in (0.3, np.inf):
        assert_cools_as_in_fock_space(
            arrays, generic_correlation(count_modes(arrays), beta=beta), 2
        )


@each_hard_case
def test_the_even_mixture_becomes_thermal(arrays):
    ham, matrix = both_models(arrays)
    for tau in np.array([30, -1e4]) / energy_scale(matrix):
        late = fgs.evolve_imaginary(occupied([0.5] * ham.n_modes), ham, tau)
        assert_same_state(late, fock.gibbs_state(matrix, 2 * tau))


@pytest.mark.parametrize("tau", [1e4, -1e4, 1e308])
@pytest.mark.parametrize("raw", [generic(5), spin_ring(5, field=0.7)])
@pytest.mark.parametrize("parity", [1, -1])
def test_a_pure_state_ends_at_the_edge_of_its_parity_sector(raw, parity, tau):
    ham, matrix = both_models(raw)
    start = fgs.ground_state(models.random_hamiltonian(5, 3), parity=parity)
    late = fgs.evolve_imaginary(start, ham, tau)
    edge = fock.ground_state(np.sign(tau) * matrix, parity=parity)
    assert_pure(late)
    assert_close(fgs.parity(late), parity)
    assert_close(fgs.energy(late, ham), fock.expectation(edge, matrix))


def error_against_high_precision(ham, filling, tau):
    """With G = e^{−τh}, the one-body operator C becomes GC(1 − C + G²C)⁻¹G.

    With pairing the same holds for the 2N×2N matrices, with −2H in place of h.
    """
    start = occupied(filling)
    late = fgs.evolve_imaginary(start, ham, tau)
    if ham.conserves_number:
        h, before, after = ham.hopping, start.one_body_matrix(), late.one_body_matrix().T
    else:
        h = -2 * ham.dirac_matrix()
        before, after = start.correlation_matrix(), late.correlation_matrix()
    with mpmath.workdps(int(30 + 2 * abs(tau) * np.linalg.norm(h, 2))):
        levels, vectors = mpmath.eigh(mpmath.matrix(h))
        step = vectors * mpmath.diag([mpmath.exp(-tau * e) for e in levels]) * vectors.H
        c = mpmath.matrix(before)
        exact = step * c * (mpmath.eye(len(h)) - c + step * step * c) ** -1 * step
    return np.abs(after - np.array(exact.tolist(), dtype=complex)).max()


@pytest.mark.parametrize("tau", [3, 40, 300])
def test_close_levels_and_pure_modes_match_high_precision(tau):
    hopping = np.diag([1, 1.01, -1, -1.02, 0.5]) + 0.01 * generic(5).hopping
    error = error_against_high_precision(fgs.Hamiltonian(hopping), [1, 0, 0.25, 0, 1], tau)
    assert error < TOLERANCE


def disorder(seed, strength, n):
    return np.random.default_rng(seed).uniform(-strength, strength, n)


TUNNELLING = {
    "domain wall": (models.hopping_chain(24, np.exp(0.4j)), np.arange(24) < 12, 10),
    "backwards": (models.hopping_chain(12, 0.1, disorder(0, 2, 12)), np.arange(12) < 6, -15),
    "mixed": (models.hopping_chain(10, 0.01, np.arange(10)), [0.5, 1] + [0] * 8, 6),
    "pairing": (models.kitaev_chain(8, 0.01, 0.01j, [1, *[-2] * 6, 1.5]), [0] * 8, 14),
}


@pytest.mark.parametrize("name", TUNNELLING)
def test_amplitudes_below_rounding_are_followed_or_the_loss_is_announced(name):
    ham, filling, tau = TUNNELLING[name]
    assert error_against_high_precision(ham, filling, tau) < TOLERANCE
    with warns_in_doubles(match="magnifies"):
        fgs.evolve_imaginary(occupied(filling), ham, tau, max_steps=0)


def test_the_warning_bounds_the_error_that_steps_leave():
    ladder = models.hopping_chain(24, 1, np.arange(24))
    with warns_in_doubles() as caught:
        error = error_against_high_precision(ladder, np.arange(24) % 2, 5)
    estimate = float(str(caught[0].message).partition(":")[0].split()[-1])
    assert error < estimate < 1e-5


@pytest.mark.parametrize(
    ("potential", "filling"),
    [(disorder(0, 3, 30), np.arange(30) == 0), (disorder(15, 5, 50), np.arange(50) % 2)],
)
def test_a_faint_tail_is_not_taken_for_a_symmetry(potential, filling):
    ham = models.hopping_chain(len(filling), 1, potential)
    late = fgs.evolve_imaginary(occupied(filling), ham, 1e8)
    assert_close(fgs.energy(late, ham), np.linalg.eigvalsh(ham.hopping)[: filling.sum()].sum())


def test_a_domain_wall_reaches_the_fermi_sea_of_its_own_number():
    n, particles = 120, 40
    ham = models.hopping_chain(n)
    late = fgs.evolve_imaginary(occupied(np.arange(n) < particles), ham, 1e4)
    levels = -2 * np.cos(np.pi * np.arange(1, particles + 1) / (n + 1))
    assert_close(fgs.energy(late, ham), levels.sum())
    assert not late.correlation_matrix()[:n, n:].any()


@pytest.mark.parametrize("parity", [1, -1])
def test_a_long_chain_with_a_zero_mode_keeps_its_parity(parity):
    ham = models.kitaev_chain(100, mu=0.5)
    start = fgs.ground_state(models.random_hamiltonian(100, 1), parity=parity)
    late = fgs.evolve_imaginary(start, ham, 1e4)
    assert_close(late.covariance_matrix(), fgs.ground_state(ham, parity=parity).covariance_matrix())


@pytest.mark.parametrize("ham", [models.random_hamiltonian(40, 0), models.hopping_chain(40)])
def test_an_excited_eigenstate_stays(ham):
    state = fgs.eigenstate(ham, [2, 5, 30])
    late = fgs.evolve_imaginary(state, ham, 1e4)
    assert_close(late.covariance_matrix(), state.covariance_matrix())


def test_a_long_chain_of_weak_amplitudes_is_not_lost_to_underflow():
    block = 1e-12 * np.eye(40) + np.eye(40, k=1)
    z = np.kron([[0, 1], [0, 0]], block)
    basis = damped_range(np.zeros(80, bool), z - z.T, np.full(80, -1e4)).basis
    assert_close(np.sum(basis[:80] ** 2, axis=1), np.ones(80))


def test_particles_cross_a_strongly_disordered_chain():
    hopping = np.diag(np.random.default_rng(0).uniform(-1, 1, 80))
    hopping += 0.01 * (np.eye(80, k=1) + np.eye(80, k=-1))
    ham = fgs.Hamiltonian(hopping)
    late = fgs.evolve_imaginary(occupied(np.arange(80) < 30), ham, 1e7)
    assert_close(fgs.energy(late, ham), np.linalg.eigvalsh(hopping)[:30].sum())


def test_a_symmetry_keeps_a_state_from_the_ground_state():
    """An orbital that is odd under reflection ends in the second standing wave."""
    ham = models.hopping_chain(8)
    odd = fgs.GaussianState.from_orbitals(np.c_[[1, 2j, 0, 3, -3, 0, -2j, -1]])
    assert_close(fgs.energy(fgs.evolve_imaginary(odd, ham, 1e4), ham), -2 * np.cos(2 * np.pi / 9))


def test_bad_input():
    ring = models.ising_chain(3, 0.5, boundary="periodic")
    with pytest.raises(ValueError, match="tau"):
        fgs.evolve_imaginary(occupied([1, 0, 0]), ring, np.nan)
    with pytest.raises(ValueError, match="max_steps"):
        fgs.evolve_imaginary(occupied([1, 0, 0]), ring, 1, max_steps=-1)
    with pytest.raises(ValueError, match="definite parity"):
        fgs.evolve_imaginary(occupied([1, 0.5, 0]), ring, 1)
    with pytest.raises(ValueError, match="same number of modes"):
        fgs.evolve_imaginary(occupied([1]), ring, 1)
