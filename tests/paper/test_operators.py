"""Rows of docs/errata.md on the operator algebra."""

from functools import reduce

import numpy as np
from scipy.linalg import expm, logm
from scipy.special import factorial

import fgs
from crosscheck import fock
from tests.support.compare import assert_close, dense, dirac_vector
from tests.support.paper import (
    annihilators,
    commutator,
    dagger,
    imbalance,
    majoranas,
    many_body,
    paulis,
    random_dirac,
    settle,
)


def fock_state(bits):
    state = np.eye(2 ** len(bits))[0]
    for a, bit in zip(annihilators(len(bits))[::-1], bits[::-1], strict=True):
        state = dagger(a) @ state if bit else state
    return state


def test_ladder_sign():
    lowered, sign = fock_state([1, 0, 1]), (-1) ** 1
    truth = annihilators(3)[1] @ fock_state([1, 1, 1])
    settle(truth, printed=-sign * lowered, right=sign * lowered)


def test_majorana_expansion():
    (a,), (x, p) = annihilators(1), majoranas(1)
    basis, number = np.array([np.eye(2), x, p, x @ p]).reshape(4, 4).T, (dagger(a) @ a).ravel()
    best_real = np.linalg.lstsq(
        np.vstack([basis.real, basis.imag]), np.r_[number.real, number.imag], rcond=None
    )[0]
    settle(number, printed=basis @ best_real, right=basis @ [0.5, 0, 0, 1j])


def test_parity_operator():
    r = majoranas(3)
    settle(
        dense(fock.parity_operator(3)),
        printed=1j**6 * reduce(np.matmul, r),
        right=reduce(np.matmul, -2j * r[:3] @ r[3:]),
    )


def test_fock_projector():
    bits, r = [1, 0], majoranas(2)

    def projector(first, second):
        factors = zip(bits, first, second, strict=True)
        return reduce(np.matmul, [np.eye(4) / 2 - 1j * (-1) ** n * x @ p for n, x, p in factors])

    state = fock_state(bits)
    settle(
        np.outer(state, state), printed=projector(r[::2], r[1::2]), right=projector(r[:2], r[2:])
    )


def test_parity_of_a_fock_state():
    state = fock_state([1, 0, 1])
    settle(fock.expectation(state, fock.parity_operator(3)), printed=-((-1) ** 2), right=(-1) ** 2)


def test_normal_modes():
    dirac = random_dirac(3, seed=0)
    modes = fgs.diagonalize(fgs.Hamiltonian.from_dirac(dirac))

    def diagonal_form(transformation):
        beta = np.tensordot(transformation, [dense(op) for op in dirac_vector(3)], 1)
        return sum(e / 2 * imbalance(b) for e, b in zip(modes.energies, beta[3:], strict=True))

    u = modes.unitary
    settle(many_body(dirac), printed=diagonal_form(u), right=diagonal_form(dagger(u)))


def test_determinant_of_o():
    block = np.array([[0, 1], [-1, 0]])
    # Pf h = det O · ∏ λ for every admissible O, so one of them decides for all.
    values, rotation = fgs.skew_canonical_form(-block)
    assert_close(values[0] * rotation @ block @ rotation.T, -block)
    x, p = majoranas(1)
    ground = fock.ground_state(-1j * commutator(x, p))
    settle(np.linalg.det(rotation), printed=1, right=fock.expectation(ground, -2j * x @ p))


def test_heisenberg_picture():
    (b,), epsilon, t = annihilators(1), 0.7, 0.4
    u = expm(-1j * epsilon * imbalance(b) * t)
    settle(np.exp(-2j * epsilon * t) * b, printed=u @ b @ dagger(u), right=dagger(u) @ b @ u)


def test_series_for_an_evolved_mode():
    (b,), epsilon, t, n = annihilators(1), 0.7, 0.4, np.arange(20)
    u = expm(-1j * epsilon * imbalance(b) * t)
    printed, right = (np.sum((s * 2j * epsilon * t) ** n / factorial(n)) * b for s in (1, -1))
    settle(dagger(u) @ b @ u, printed=printed, right=right)


def test_imaginary_time_series():
    h, tau, terms = many_body(random_dirac(2, seed=1)), 0.3, [annihilators(2)[0]]
    for n in range(1, 25):
        terms.append((h @ terms[-1] + terms[-1] @ h) * tau / n)
    truth = expm(-tau * h) @ terms[0] @ expm(-tau * h)
    settle(truth, printed=-sum(terms), right=sum(terms[::2]) - sum(terms[1::2]))


def test_power_method():
    h, start, n = np.diag([2.0, 1.0]), np.array([0.6, 0.8]), 5
    printed, right = (0.6 * 2**n * np.array([1, 0.8 / 0.6 * 0.5**power]) for power in (2, n))
    settle(np.linalg.matrix_power(h, n) @ start, printed=printed, right=right)


def test_commutator_table():
    (a,), one = annihilators(1), np.eye(2)
    for x, y in [(dagger(a), a), (a, dagger(a))]:
        settle(commutator(x, y), printed=x @ y - one, right=2 * x @ y - one)


def test_baker_campbell_hausdorff():
    # Strictly triangular 4×4 matrices end the series at third order.
    a, b = np.triu(np.random.default_rng(0).normal(size=(2, 4, 4)), 1)
    c = commutator(a, b)
    common, last = a + b + c / 2 + commutator(a, c) / 12, commutator(b, c) / 12
    settle(logm(expm(a) @ expm(b)), printed=common + last, right=common - last)


def jordan_wigner(sign):
    """Two modes with a_j = −(∏ σᶻ) σ^±_j."""
    x, y, z = paulis(2)
    return -(x[0] + sign * 1j * y[0]) / 2, -z[0] @ (x[1] + sign * 1j * y[1]) / 2


def test_two_jordan_wigner_conventions():
    x, _, z = paulis(2)

    def bond(a, b):
        return (dagger(a) - a) @ (b + dagger(b))

    settle(x[0] @ x[1], printed=bond(*jordan_wigner(-1)), right=bond(*jordan_wigner(+1)))
    assert_close(bond(*jordan_wigner(-1)), -x[0] @ x[1])
    for sign in (1, -1):
        assert_close(z[0], -sign * imbalance(jordan_wigner(sign)[0]))


def test_single_sigma_y():
    (_, y, z), (_, a) = paulis(2), jordan_wigner(+1)
    string = z[0] @ (dagger(a) - a)
    settle(y[1], printed=1j * string, right=-1j * string)


def test_mixed_bond():
    (x, y, _), (a, b) = paulis(2), jordan_wigner(+1)
    left = 1j * (dagger(a) - a)
    settle(x[0] @ y[1], printed=left @ (dagger(b) + b), right=left @ (dagger(b) - b))
