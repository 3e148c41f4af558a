"""The lecture notes' operators as dense Fock-space matrices, and the verdict on a formula."""

import numpy as np

from crosscheck import fock
from tests.support.compare import assert_close, dense, dirac_vector, quadratic_form


def settle(truth, *, printed, right):
    """The right form gives the truth, and the printed one misses it by far more than rounding."""
    truth, printed, right = (np.asarray(x, dtype=complex) for x in (truth, printed, right))
    assert_close(right, truth)
    assert printed.shape == truth.shape
    assert abs(printed - truth).max() > 1e-3


def dagger(matrix):
    return matrix.conj().T


def commutator(a, b):
    return a @ b - b @ a


def mean(rho, operator):
    return np.trace(rho @ operator)


def annihilators(n):
    return np.array([dense(a) for a in fock.ladder_operators(n)])


def majoranas(n):
    return np.array([dense(r) for r in fock.majorana_operators(n)])


def imbalance(b):
    """b†b − bb†."""
    return commutator(dagger(b), b)


def many_body(dirac):
    """Ĥ = α†Hα."""
    alpha = [dense(op) for op in dirac_vector(len(dirac) // 2)]
    return quadratic_form(dirac, [dagger(op) for op in alpha], alpha)


def random_dirac(n, seed):
    """H = [[−Ā, B], [−B̄, A]] with complex entries, so that no transpose or sign can hide."""
    a, b = np.random.default_rng(seed).normal(size=(2, n, n, 2)) @ [0.2, 0.2j]
    a, b = a + dagger(a), b - b.T
    return np.block([[-a.conj(), b], [-b.conj(), a]])


def random_density(n, seed):
    return fock.gibbs_state(many_body(random_dirac(n, seed)), 1)


def covariance(rho):
    """γ_ij = i Tr ρ[r_i, r_j]."""
    r = majoranas(len(rho).bit_length() - 1)
    return np.array([[1j * mean(rho, commutator(x, y)) for y in r] for x in r]).real


def fourier_mode(a, k):
    """f_k = Σ_j e^{2πikj/N} a_j/√N, with j = 1 … N."""
    n = len(a)
    return np.tensordot(np.exp(2j * np.pi * k * np.arange(1, n + 1) / n), a, 1) / np.sqrt(n)


def on_site(matrix, site, n):
    return np.kron(np.kron(np.eye(2**site), matrix), np.eye(2 ** (n - site - 1)))


def paulis(n):
    """The lists of σˣ_j, σʸ_j and σᶻ_j."""
    matrices = [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]
    return [[on_site(matrix, j, n) for j in range(n)] for matrix in matrices]
