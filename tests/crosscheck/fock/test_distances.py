import itertools
from functools import reduce

import numpy as np
import pytest
import scipy.linalg

from crosscheck import fock


def random_density(n_modes, seed):
    """Of full rank, even, and not Gaussian."""
    real, imaginary = np.random.default_rng(seed).normal(size=(2, 2**n_modes, 2**n_modes))
    rho = (real + 1j * imaginary) @ (real + 1j * imaginary).conj().T
    parity = fock.parity_operator(n_modes).toarray()
    return (rho + parity @ rho @ parity) / (2 * np.trace(rho))


def test_partial_time_reversal_term_by_term():
    rho, sites = random_density(3, 0), [2, 0]
    majoranas = [np.sqrt(2) * r.toarray() for r in fock.majorana_operators(3)]
    expected = np.zeros_like(rho)
    for count in range(0, 7, 2):
        for chosen in itertools.combinations(range(6), count):
            term = reduce(np.matmul, [majoranas[i] for i in chosen], np.eye(8))
            expected += 1j ** sum(i % 3 in sites for i in chosen) * np.vdot(term, rho) / 8 * term
    np.testing.assert_allclose(fock.partial_time_reversal(rho, sites), expected, atol=1e-14)


def test_fidelity_by_matrix_roots():
    rho, sigma = random_density(2, 1), random_density(2, 2)
    root = scipy.linalg.sqrtm(rho)
    expected = np.trace(scipy.linalg.sqrtm(root @ sigma @ root)).real ** 2
    assert fock.fidelity(rho, sigma) == pytest.approx(expected, abs=1e-12)
    psi = np.array([0.6, 0, 0, 0.8j])
    for pure in (psi, np.outer(psi, psi.conj())):
        assert fock.fidelity(pure, rho) == pytest.approx(np.vdot(psi, rho @ psi).real, abs=1e-14)


def test_bad_input():
    with pytest.raises(ValueError, match="parity"):
        fock.partial_time_reversal([0.6, 0.8], [0])
    with pytest.raises(ValueError, match="same number of modes"):
        fock.fidelity([1, 0], [1, 0, 0, 0])
