"""The formulas that docs/errata.md says hold as printed."""

from itertools import product

import numpy as np
from scipy.linalg import block_diag

import fgs
from crosscheck import fock
from tests.support.compare import assert_close, quadratic_form
from tests.support.paper import commutator, dagger, majoranas, many_body, random_dirac

DIRAC = random_dirac(3, seed=0)
A, B = DIRAC[3:, 3:], DIRAC[:3, 3:]
MAJORANA = np.block([[(A + B).imag, (A + B).real], [(B - A).real, (A - B).imag]])


def test_majorana_form():
    r = majoranas(3)
    assert_close(1j * quadratic_form(MAJORANA, r, r), many_body(DIRAC))


def test_diagonalising_transformation():
    (values, o), omega = fgs.skew_canonical_form(MAJORANA), fgs.omega_matrix(3)
    u = dagger(omega) @ o @ fgs.xp_to_xx_matrix(3).T @ omega
    assert_close(dagger(u) @ DIRAC @ u, block_diag(*-values, *values))


def test_commutator_of_majorana_bilinears():
    r, d = majoranas(2), np.eye(4)
    for i, j, k, m in product(range(4), repeat=4):
        printed = d[k, i] * r[m] @ r[j] + d[k, j] * r[i] @ r[m]
        printed -= d[i, m] * r[k] @ r[j] + d[m, j] * r[i] @ r[k]
        assert_close(printed, commutator(r[i] @ r[j], r[k] @ r[m]))


def test_energies_of_the_open_chain():
    n, field = 5, 2.4
    # With x = cos φ the condition on φ is a polynomial: sin((n + 1)φ)/sin φ = T′_{n+1}(x)/(n + 1).
    cosines = np.polynomial.Chebyshev([0] * n + [1 / n, field / (n + 1)]).deriv().roots()
    epsilon = np.sqrt(1 + field**2 + 2 * field * cosines)
    levels = fock.spectrum(many_body(fgs.models.kitaev_chain(n, mu=2 * field).dirac_matrix()))
    assert_close(np.sort(list(product([-1, 1], repeat=n)) @ epsilon), levels)
