"""The witness for large N, held to brute force. The engine has no part in these tests."""

import numpy as np
import pytest
import scipy.linalg
from hypothesis import given
from hypothesis import strategies as st
from openfermion import FermionOperator, MajoranaOperator, QubitOperator

from crosscheck import fock, strategies
from crosscheck.assertions import assert_close
from crosscheck.textbook import dynamics, entanglement, products, wick
from crosscheck.textbook.chains import Flow, replayed
from crosscheck.textbook.hamiltonians import Model, Quadratic
from crosscheck.textbook.matrices import block
from crosscheck.textbook.terms import Matrices, matrices_of_terms

N = 4
SIZE = {"min_modes": N, "max_modes": N}
hamiltonians = strategies.hamiltonian_arrays(**SIZE, scales=[1.0])
states = strategies.correlation_matrices(**SIZE)


def assert_within(bounds, expected):
    assert bounds.low - 1e-10 <= expected <= bounds.high + 1e-10
    assert bounds.high - bounds.low < 1e-5


def generic(seed, beta=0.6):
    """Γ and ρ of a complex, paired state with no pure mode."""
    h, delta = np.random.default_rng(seed).normal(size=(2, N, N, 2)) @ [1, 1j]
    rho = fock.gibbs_state(fock.quadratic_matrix(h + h.conj().T, delta - delta.T), beta / 3)
    return fock.correlation_matrix(rho), rho


def normalised(rho):
    return fock.correlation_matrix(rho / np.trace(rho))


def assert_same_thermodynamics(model, matrix, gamma):
    for parity in (None, 1, -1):
        assert_close(model.lowest_energy(parity), fock.ground_space(matrix, parity=parity).energy)
    for beta in (0.7, -1.3, 300.0):
        assert_close(model.log_partition(beta), fock.log_partition(matrix, beta), scale=abs(beta))
        expected = fock.expectation(fock.gibbs_state(matrix, beta), matrix)
        assert_close(model.thermal_energy(beta), expected)
    assert_close(model.energy(gamma), fock.expectation(fock.density_matrix(gamma), matrix))


@given(hamiltonians, states)
def test_fermions(arrays, gamma):
    model, matrix = Model({None: arrays}), fock.quadratic_matrix(*arrays)
    assert_same_thermodynamics(model, matrix, gamma)
    assert_close(model.sector().gibbs(0.9), normalised(fock.gibbs_state(matrix, 0.9)))
    if not abs(arrays.pairing).max():
        assert_close(
            model.lowest_energy(particles=3), fock.ground_space(matrix, particles=3).energy
        )


@given(strategies.spin_operators(min_sites=N, max_sites=N, scales=[1.0]), states)
def test_spin_chains_and_rings(spins, gamma):
    model = Model(matrices_of_terms(spins.operator.terms, N))
    assert_same_thermodynamics(model, fock.operator_matrix(*spins), gamma)


@given(hamiltonians, states)
def test_real_and_imaginary_time(arrays, gamma):
    ham, matrix, rho = Quadratic(arrays), fock.quadratic_matrix(*arrays), fock.density_matrix(gamma)
    assert_close(dynamics.evolved(gamma, ham, 1.7), normalised(fock.evolve(rho, matrix, 1.7)))
    damping = scipy.linalg.expm(-0.9 * matrix.toarray())
    cooled, doubt = replayed(gamma, [Flow(0 * ham.matrix, ham.matrix, 0.9)], is_pure=False)
    assert_close(cooled, normalised(damping @ rho @ damping))
    assert doubt < 1e-8


@given(hamiltonians, states)
def test_dissipation(arrays, gamma):
    jumps = np.random.default_rng(0).normal(size=(2, 2 * N, 2)) @ [0.3, 0.3j]
    generator = fock.liouvillian(fock.quadratic_matrix(*arrays), fock.jump_operators(jumps))
    rho = scipy.sparse.linalg.expm_multiply(1.1 * generator, fock.density_matrix(gamma).ravel())
    found = dynamics.dissipated(gamma, Quadratic(arrays), jumps, 1.1)
    assert_close(found, normalised(rho.reshape(2**N, 2**N)))


@pytest.mark.parametrize("t", [1.0, -1.0])
def test_a_drive_with_a_jump(t):
    h = np.random.default_rng(0).normal(size=(2, N, N, 2)) @ [1, 1j]
    parts = [Matrices(m + m.conj().T, m - m.T, 0.0) for m in h / 3]
    gamma, rho = generic(0)
    for part, duration in zip(parts, (0.3 * t, 0.7 * t), strict=True):
        rho = fock.evolve(rho, fock.quadratic_matrix(*part), duration)
    u = dynamics.carried(np.eye(2 * N), lambda s: Quadratic(parts[abs(s) > 0.3]).matrix, t, 0.1)
    assert_close(u @ gamma @ u.conj().T, normalised(rho))


@given(states, strategies.ladder_terms(N), strategies.pauli_terms(N), st.permutations(range(2 * N)))
def test_wick(gamma, ladders, paulis, order):
    rho = fock.density_matrix(gamma)

    def expected(op):
        return fock.expectation(rho, fock.operator_matrix(op, N))

    (term,) = FermionOperator(ladders).terms
    assert_close(wick.ladder_product(gamma, term), expected(FermionOperator(ladders)))
    factors = [(int(word[1:]), word[0]) for word in paulis.split()]
    assert_close(wick.pauli_product(gamma, factors), expected(QubitOperator(paulis)))
    indices = (*order[:5], order[1])
    assert_close(wick.majorana_product(gamma, indices), expected(MajoranaOperator(indices)))
    assert_close(wick.parity(gamma), fock.expectation(rho, fock.parity_operator(N)))


@given(states)
def test_entanglement(gamma):
    rho, sites = fock.density_matrix(gamma), [3, 0, 2]
    part, reduced = block(gamma, sites), fock.partial_trace(rho, sites)
    for order in (1, 2.5, np.inf):
        assert_within(entanglement.entropy(part, order), fock.entropy(reduced, order))
    assert_close(entanglement.contour(part).sum(), fock.entropy(reduced))
    assert_close(entanglement.density_eigenvalues(part, 5), np.linalg.eigvalsh(reduced)[:2:-1])
    assert_within(entanglement.negativity(part, 1), fock.negativity(rho, [3], [0, 2]))


@given(strategies.correlation_matrices(**SIZE, pure=True))
def test_schmidt_values(gamma):
    weights = np.linalg.eigvalsh(fock.partial_trace(fock.density_matrix(gamma), [0]))
    assert_close(entanglement.crossing_strengths(gamma, 1) ** 2, [weights.prod()])
    assert_close(entanglement.swept_weight(gamma, 2)[0], 0)
    assert entanglement.swept_weight(gamma, 0)[0] >= weights.min() - 1e-10


@given(states, st.integers(0, 9))
def test_products(first, seed):
    rho, (second, sigma) = fock.density_matrix(first), generic(seed)
    assert_within(products.log_overlap(first, second), np.log(np.trace(rho @ sigma).real))
    lowering = fock.ladder_operators(N)
    alpha = [a.T for a in lowering] + lowering
    traces = np.array([[np.trace(rho @ sigma @ (a @ b.T)) for b in alpha] for a in alpha])
    assert_close(products.product(first, second), traces / np.trace(rho @ sigma))
    # Brute force takes roots of eigenvalues near zero, which costs it half its digits.
    assert_close(
        products.log_fidelity(first, second).value,
        np.log(fock.fidelity(rho, sigma)),
        tolerance=1e-6,
    )


def test_fidelity_of_mixed_states():
    (first, rho), (second, sigma) = generic(0), generic(1)
    assert_close(products.log_fidelity(first, second).value, np.log(fock.fidelity(rho, sigma)))


@pytest.mark.parametrize("beta", [0.6, 3.0])
def test_measurement(beta):
    (gamma, rho), bits = generic(2, beta), np.array([1, 0, 0, 1])
    found = products.projected(gamma, np.array([3, 1]), np.array([1, 0]))
    assert_close(found, normalised(fock.project(rho, {3: 1, 1: 0})))
    chances = products.conditional_occupations(gamma, bits)
    joint = [fock.probability(rho, dict(enumerate(bits[: k + 1]))) for k in range(N)]
    assert_close(np.where(bits, chances, 1 - chances).cumprod(), joint)
