import numpy as np
import openfermion as of
import pytest

import fgs
from crosscheck import fock
from tests.support.cases import chain
from tests.support.compare import assert_bogoliubov, assert_close, dense, dirac_vector


def stacked(operators):
    return np.array([dense(op) for op in operators])


def test_omega_takes_dirac_operators_to_majoranas():
    transformed = np.tensordot(fgs.omega_matrix(3), stacked(dirac_vector(3)), 1)
    assert_close(transformed, stacked(fock.majorana_operators(3)))


def test_the_reordering_undoes_openfermions_interleaving():
    interleaved = stacked(fock.operator_matrix(of.MajoranaOperator((i,)), 3) for i in range(6))
    reordered = np.tensordot(fgs.xp_to_xx_matrix(3), interleaved, 1)
    assert_close(reordered / np.sqrt(2), stacked(fock.majorana_operators(3)))


@pytest.mark.parametrize("n", [1, 2, 5, 8])
def test_the_fourier_matrix_diagonalises_a_ring_with_flux(n):
    u, ring = fgs.fourier_matrix(n), fgs.Hamiltonian(*chain(n, hopping=np.exp(0.3j), closing=1))
    band = -np.cos(2 * np.pi * np.arange(1, n + 1) / n + 0.3)
    assert_bogoliubov(u)
    assert_close(u.conj().T @ ring.dirac_matrix() @ u, np.diag([*-band, *band]))
