import numpy as np
import openfermion as of
import pytest
import scipy.linalg
import scipy.sparse

from crosscheck import fock
from tests.support.cases import chain, generic, spin_ring
from tests.support.compare import assert_close

INTERACTING = fock.quadratic_matrix(*generic(4)) + fock.operator_matrix(
    of.FermionOperator("0^ 0 2^ 2", 1.7), 4
)
DENSE = INTERACTING.toarray()


def test_spectrum_matches_plain_diagonalisation():
    assert_close(fock.spectrum(INTERACTING), np.linalg.eigvalsh(DENSE))


@pytest.mark.parametrize("weak", [1e-158, 1e-160, 1e-161])
def test_spectrum_survives_entries_whose_squares_underflow(weak):
    upper = np.diag([weak, weak, 0.7j], 1)
    assert_close(fock.spectrum(upper + upper.conj().T), [-0.7, 0, 0, 0.7])


@pytest.mark.parametrize("beta", [0.0, 0.4, -0.7])
def test_gibbs_state_is_the_matrix_exponential(beta):
    weight = scipy.linalg.expm(-beta * DENSE)
    assert_close(fock.gibbs_state(INTERACTING, beta), weight / weight.trace())
    assert_close(fock.log_partition(INTERACTING, beta), np.log(weight.trace().real))


@pytest.mark.parametrize("beta", [1e308, np.inf])
def test_cold_gibbs_state_mixes_the_extreme_level_evenly(beta):
    matrix = np.diag([0.0, -5, -5, 9])
    assert_close(fock.gibbs_state(matrix, beta), np.diag([0, 0.5, 0.5, 0]))
    assert_close(fock.gibbs_state(matrix, -beta), np.diag([0, 0, 0, 1]))


def test_evolution_is_the_matrix_exponential():
    propagator = scipy.linalg.expm(-0.8j * DENSE)
    other = fock.quadratic_matrix(*generic(4, seed=3))
    psi, rho = fock.ground_state(other), fock.gibbs_state(other, 0.5)
    assert_close(fock.evolve(psi, INTERACTING, 0.8), propagator @ psi)
    assert_close(fock.evolve(rho, INTERACTING, 0.8), propagator @ rho @ propagator.conj().T)


@pytest.mark.parametrize("parity", [1, -1])
def test_ground_space_in_a_parity_sector(parity):
    penalty = 100 * (np.eye(16) - parity * fock.parity_operator(4))
    energies, vectors = np.linalg.eigh(DENSE + penalty)
    assert_close(fock.ground_space(INTERACTING, parity=parity).energy, energies[0])
    assert_close(abs(np.vdot(fock.ground_state(INTERACTING, parity=parity), vectors[:, 0])), 1)


@pytest.mark.parametrize("particles", range(5))
def test_ground_space_at_fixed_particle_number(particles):
    h = generic(4).hopping
    energy, _ = fock.ground_space(fock.quadratic_matrix(h), particles=particles)
    assert_close(energy, np.linalg.eigvalsh(h)[:particles].sum())


@pytest.mark.parametrize("scale", [1.0, 1e-24])
@pytest.mark.parametrize(
    ("arrays", "energy", "degeneracy"),
    [
        (chain(4, closing=1), -2, 4),
        (chain(11, pairing=0.6 + 0.8j), -10, 2),
        (chain(12, closing=1), -4 - 2 * np.sqrt(3), 4),
    ],
    ids=["dense", "lanczos, complex", "lanczos, real"],
)
def test_the_whole_degenerate_level_is_found(arrays, energy, degeneracy, scale):
    matrix = scale * fock.quadratic_matrix(*arrays)
    found, vectors = fock.ground_space(matrix)
    assert_close(found, scale * energy, scale=scale)
    assert_close(vectors.conj().T @ vectors, np.eye(degeneracy))
    assert_close(matrix @ vectors, found * vectors, scale=scale)


def test_sixteen_spins_reach_the_closed_form():
    matrix = fock.operator_matrix(*spin_ring(16, field=1.0))
    psi = fock.ground_state(matrix, parity=1)
    assert_close(matrix @ psi, -2 / np.sin(np.pi / 32) * psi)


def test_a_level_too_large_for_lanczos_is_found_densely():
    assert fock.ground_space(scipy.sparse.csr_array((2048, 2048))).vectors.shape == (2048, 2048)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fock.spectrum(scipy.sparse.eye_array(2**13)), "13 modes"),
        (lambda: fock.ground_state(scipy.sparse.eye_array(2**17)), "17 modes"),
        (lambda: fock.ground_space(scipy.sparse.eye_array(2**13)), "more than 128 states"),
        (lambda: fock.spectrum(np.eye(3)), r"2\^N"),
        (lambda: fock.spectrum(of.QubitOperator("X0")), "operator_matrix"),
        (lambda: fock.spectrum([[0, 1], [0, 0]]), "not Hermitian"),
        (lambda: fock.spectrum([[np.inf, 0], [0, 0]]), "finite"),
        (lambda: fock.ground_space(INTERACTING, particles=2), "conserve particle number"),
        (lambda: fock.ground_space([[0, 1], [1, 0]], parity=1), "conserve parity"),
        (lambda: fock.ground_space(np.eye(4), parity=0), "parity must"),
        (lambda: fock.ground_space(np.eye(4), parity=1, particles=1), "no state"),
        (lambda: fock.gibbs_state(np.eye(2), np.nan), "NaN"),
        (lambda: fock.log_partition(np.eye(2), np.inf), "finite"),
        (lambda: fock.evolve([1, 0], np.eye(4), 1.0), "dimension"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()
