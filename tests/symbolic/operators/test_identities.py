"""The derived identities of Gaussian states, against density matrices in Fock space."""

import numpy as np
import pytest
import scipy.linalg
import sympy
from numpy.testing import assert_allclose

from crosscheck import fock
from symbolic.operators.elements import annihilator
from symbolic.operators.identities import gaussian_identities


@pytest.fixture(scope="module")
def derived():
    return {n: gaussian_identities(n) for n in (1, 2)}


@pytest.mark.parametrize("epsilon", [[0.4], [-1.3], [0.3, -0.9], [0.7, 0.7], [0.0, 2.0]])
def test_formulas_match_the_density_matrix(derived, epsilon):
    n, t = len(epsilon), 0.37
    result = derived[n]
    ladders = [a.toarray() for a in fock.ladder_operators(n)]
    ham = sum(e * (a.T @ a - a @ a.T) for e, a in zip(epsilon, ladders, strict=True))
    weight, u = scipy.linalg.expm(-ham), scipy.linalg.expm(-1j * t * ham)
    rho = weight / np.trace(weight)
    nu = [np.trace(rho @ a.T @ a).real for a in ladders]
    values = dict(zip((*result.epsilon, *result.nu, result.t), (*epsilon, *nu, t), strict=True))

    def number(expr):
        return complex(expr.subs(values))

    assert_allclose([number(occupation) for occupation in result.occupations], nu)
    assert_allclose(number(result.partition_function), np.trace(weight))
    assert_allclose(number(result.purity), np.trace(rho @ rho))
    assert_allclose(number(result.entropy), fock.entropy(rho))
    for k, a in enumerate(ladders):
        phase = number(result.evolved[k].coeff(annihilator(k)))
        assert_allclose(phase * a, u.conj().T @ a @ u, atol=1e-14)


@pytest.mark.parametrize("n", [1, 2])
def test_wick_holds_in_a_state_with_complex_hopping_and_pairing(derived, n):
    ham = fock.quadratic_matrix(
        [[0.3, 0.5 - 0.8j], [0.5 + 0.8j, -1.1]], np.array([[0, 1], [-1, 0]]) * (0.4 + 0.7j)
    )
    rho = fock.gibbs_state(ham, 0.9)
    r = [majorana.toarray() for majorana in fock.majorana_operators(2)]
    gamma = {
        sympy.Symbol(f"gamma_{i}{j}"): 1j * np.trace(rho @ (r[i] @ r[j] - r[j] @ r[i]))
        for j in range(4)
        for i in range(j)
    }
    expected = np.trace(rho @ r[0] @ r[1] @ r[2] @ r[3])
    assert_allclose(complex(derived[n].majorana_wick.subs(gamma)), expected)


def test_results_read_as_in_a_textbook(derived):
    two = derived[2]
    assert two.partition_function == sympy.prod(2 * sympy.cosh(e) for e in two.epsilon)
    assert two.purity == sympy.prod(1 / (1 + sympy.sech(2 * e)) for e in two.epsilon)
    assert two.entropy == sum(-v * sympy.log(v) + (v - 1) * sympy.log(1 - v) for v in two.nu)
    assert two.wick_signs == (1, -1, 1)


@pytest.mark.parametrize("n_modes", [0, 3, 1.5])
def test_other_sizes_are_refused(n_modes):
    with pytest.raises(ValueError, match="1 or 2 modes"):
        gaussian_identities(n_modes)
