"""Terms that reach the same entry are added up when a form is built."""

import numpy as np
import pytest
from openfermion import FermionOperator, hermitian_conjugated

import fgs


def test_complex_terms_on_one_bond_add_up_in_sparse_storage():
    n, rng = 130, np.random.default_rng(0)
    hopping, pairing = np.zeros((2, n, n), complex)
    op = FermionOperator()
    for i, j in [(0, 1), (1, 0), (5, 129), (129, 5), (7, 3)]:
        t, delta = rng.normal(size=2) + 1j * rng.normal(size=2)
        op += FermionOperator(f"{i}^ {j}", t) + FermionOperator(f"{i}^ {j}^", delta)
        hopping[i, j], pairing[i, j] = t, delta
    ham = fgs.Hamiltonian.from_operator(op + hermitian_conjugated(op))
    np.testing.assert_allclose(ham.hopping, hopping + hopping.conj().T, atol=1e-14)
    np.testing.assert_allclose(ham.pairing, pairing - pairing.T, atol=1e-14)
    assert np.array_equal(ham.hopping, ham.hopping.conj().T)
    assert np.array_equal(ham.pairing, -ham.pairing.T)


def test_a_double_bond_that_overflows_is_refused():
    with pytest.raises(ValueError, match="overflows"):
        1e308 * fgs.models.hopping_chain(2, boundary="periodic")
