import functools
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fgs
from crosscheck import fock
from crosscheck.strategies import correlation_matrices
from fgs import models
from fgs.mps import compress, compress_sectors
from tests.support.cases import both_states, generic_correlation
from tests.support.compare import TOLERANCE, assert_close, assert_same_state

pure_states = correlation_matrices(max_modes=6, pure=True)


@given(pure_states)
def test_half_of_the_modes_lose_nothing(gamma):
    state, rho = both_states(gamma)
    mps = compress(state, state.n_modes // 2)
    assert_same_state(mps, rho)
    assert_same_state(mps.to_state(), rho)
    assert mps.truncation_error < TOLERANCE


@given(pure_states, st.integers(0, 2))
def test_truncated_state_in_fock_space(gamma, max_modes):
    state, rho = both_states(gamma)
    n, mps = state.n_modes, compress(state, max_modes)
    sigma = fock.density_matrix(mps.correlation_matrix())
    assert_close(sigma @ sigma, sigma)
    assert 1 - np.vdot(rho, sigma).real <= mps.truncation_error + TOLERANCE
    for witness in rho, sigma:
        assert_close(fgs.parity(mps), fock.expectation(witness, fock.parity_operator(n)))
    blocks = [fock.partial_trace(sigma, range(cut)) for cut in range(1, n)]
    assert (mps.bond_modes <= max_modes).all()
    for block, modes in zip(blocks, mps.bond_modes, strict=True):
        assert np.linalg.matrix_rank(block, tol=TOLERANCE) <= 2**modes
    for order in 1, 2, np.inf:
        expected = [fock.entropy(block, order) for block in blocks]
        assert_close(fgs.entropy_profile(mps, order=order), expected)


@pytest.mark.parametrize("max_modes", [0, 1, 3])
@pytest.mark.parametrize("particles", [1, 9, 15, 28])
def test_heavy_truncation_keeps_the_particle_number(particles, max_modes):
    real, imaginary = np.random.default_rng(particles).normal(size=(2, 30, particles))
    mps = compress(fgs.GaussianState.from_orbitals(real + 1j * imaginary), max_modes)
    assert_close(fgs.occupations(mps).sum(), particles)
    assert not mps.correlation_matrix()[30:, :30].any()


@pytest.mark.parametrize("max_modes", [0, 1, 3])
@pytest.mark.parametrize("parity", [1, -1])
def test_heavy_truncation_keeps_the_parity(parity, max_modes):
    for seed in range(4):
        state = fgs.ground_state(models.random_hamiltonian(20, seed), parity=parity)
        assert_close(fgs.parity(compress(state, max_modes).to_state()), parity)


@pytest.mark.parametrize(
    "ham", [models.ising_chain(40, 1.0), models.hopping_chain(40, 1j), models.random_chain(40, 0)]
)
def test_correlations_survive_where_their_weight_is_below_rounding(ham):
    state = fgs.ground_state(ham)
    assert_close(compress(state, 20).correlation_matrix(), state.correlation_matrix())


def test_dimers_are_cut_or_kept_whole():
    state = fgs.ground_state(models.ssh_chain(3, 1j, 0))
    assert compress(state, 4).bond_modes.tolist() == [1, 0, 1, 0, 1]
    assert_close(fgs.occupations(compress(state, 0)).sum(), 3)


@pytest.mark.parametrize(
    ("ham", "max_modes", "bound"),
    [
        (models.ising_chain(400, 1.0), 4, 3e-6),
        (models.ising_chain(400, 1.0), 8, 5e-12),
        (models.hopping_chain(400), 4, 3e-3),
        (models.hopping_chain(400), 8, 3e-6),
    ],
)
def test_energy_of_critical_chains(ham, max_modes, bound):
    mps = compress(fgs.ground_state(ham), max_modes)
    assert 0 < 1 - fgs.energy(mps, ham) / fgs.ground_energy(ham) < bound


def test_observables_read_from_the_gates():
    mps = compress(fgs.GaussianState.from_correlation(generic_correlation(6, beta=np.inf)), 2)
    sigma, sites = fock.density_matrix(mps.correlation_matrix()), [4, 0, 3]
    assert_same_state(fgs.reduced_state(mps, sites), fock.partial_trace(sigma, sites))
    assert_close(fgs.occupations(mps), fock.correlation_matrix(sigma).diagonal()[:6])
    copy = pickle.loads(pickle.dumps(mps))
    assert_same_state(copy, sigma)
    assert copy.truncation_error == mps.truncation_error > 0


def test_storage_is_linear():
    states = (fgs.ground_state(models.ising_chain(n, 1.0)) for n in (100, 200))
    short, long = (len(pickle.dumps(compress(state, 3))) for state in states)
    assert long < 2.2 * short


def test_bad_arguments_are_named():
    four, six = (fgs.ground_state(models.hopping_chain(n)) for n in (4, 6))
    with pytest.raises(ValueError, match="mixed"):
        compress(fgs.thermal_state(models.hopping_chain(4), 5.0), 2)
    with pytest.raises(ValueError, match="max_modes"):
        compress(four, -1)
    with pytest.raises(TypeError, match="GaussianState"):
        compress(np.eye(4), 1)
    with pytest.raises(ValueError, match="number of sectors"):
        compress_sectors([], 1, 2)
    with pytest.raises(ValueError, match="all sectors"):
        compress_sectors([four, six], 1, 2)
    with pytest.raises(ValueError, match="do not divide"):
        compress_sectors([four], 1, 3)


def test_a_state_that_is_stored_with_pairing_may_have_none():
    state = fgs.ground_state(fgs.SpinChain(3, {"XX": [0, -1.5], "Z": [0.5, 0, 0]}), parity=1)
    expected = np.array([[1, 0, 0], [0, 0.5, 0.5], [0, 0.5, 0.5]])
    assert np.allclose(fgs.mps.compress(state, 1).one_body_matrix(), expected, 0, 1e-12)
    vector = functools.reduce(lambda a, b: np.tensordot(a, b, 1), fgs.mps.tensors(state, 2))
    assert np.allclose(abs(vector.ravel()) ** 2, [0, 0, 0, 0, 0, 0.5, 0.5, 0], 0, 1e-12)
