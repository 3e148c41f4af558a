"""Rows of docs/errata.md on general Gaussian states."""

import numpy as np
from scipy.linalg import expm, inv

import fgs
from crosscheck import fock
from tests.support.compare import assert_close, dense
from tests.support.paper import (
    annihilators,
    covariance,
    dagger,
    imbalance,
    majoranas,
    many_body,
    mean,
    random_density,
    random_dirac,
    settle,
)

N = 3
ONE = np.eye(2 * N)
DIRAC = random_dirac(N, seed=0)
RHO = random_density(N, seed=0)
GAMMA = fock.correlation_matrix(RHO)
COVARIANCE = covariance(RHO)
EPSILON = np.linalg.eigvalsh(DIRAC)[N:]
NU = np.linalg.eigvalsh(GAMMA)[:N][::-1]
ETA = np.linalg.eigvalsh(1j * COVARIANCE)[N:]


def inject(gamma, block, first):
    """Inject_gamma as pictured: a block is overwritten from site `first`, counted from 1."""
    n, result = len(gamma) // 2, gamma.astype(complex)
    sites = (first - 1 + np.arange(len(block) // 2)) % n
    rows = np.r_[sites, sites + n]
    result[np.ix_(rows, rows)] = block
    return result


def test_rescaled_temperature():
    h = many_body(DIRAC)
    norm = np.linalg.norm(h, 2)
    printed, right = (fock.gibbs_state(h / norm, beta) for beta in (1 / norm, norm))
    settle(RHO, printed=printed, right=right)


def test_single_mode():
    (b,) = annihilators(1)
    rho = fock.gibbs_state(0.4 * imbalance(b), 1)
    occupation = mean(rho, dagger(b) @ b)
    settle(rho[0, 0], printed=occupation, right=1 - occupation)


def test_lower_block():
    upper, one = GAMMA[:N, :N], np.eye(N)
    settle(GAMMA[N:, N:], printed=dagger(one - upper), right=one - upper.T)


def test_covariance_matrix():
    omega = fgs.omega_matrix(N)
    rotated = omega @ (2 * GAMMA - ONE) @ dagger(omega)
    settle(COVARIANCE, printed=-1j * rotated, right=1j * rotated)


def test_wick_theorem():
    for indices in ([1, 3], [0, 1, 3, 5], [0, 1, 2, 3, 4, 5]):
        pfaffian = fgs.pfaffian(COVARIANCE[np.ix_(indices, indices)])
        truth = mean(RHO, np.linalg.multi_dot(list(majoranas(N)[indices])))
        settle(truth, printed=pfaffian, right=(-0.5j) ** (len(indices) // 2) * pfaffian)


def test_covariance_spectrum():
    settle(NU, printed=0.5 - ETA, right=(1 - ETA) / 2)


def test_gibbs_state():
    settle(GAMMA, printed=inv(ONE + expm(2 * DIRAC)), right=inv(ONE + expm(-2 * DIRAC)))


def test_physical_states():
    largest = np.linalg.eigvalsh(COVARIANCE @ COVARIANCE.T).max()
    settle(True, printed=largest <= -1, right=largest <= 1)


def test_tensor_product_listing():
    a, b = random_density(1, seed=1), random_density(2, seed=2)
    start = inject(np.zeros((6, 6)), fock.correlation_matrix(a), 1)
    printed, right = (inject(start, fock.correlation_matrix(b), d + 1) for d in (2, 1))
    settle(fock.correlation_matrix(np.kron(a, b)), printed=printed, right=right)


def test_injected_modes():
    new = random_density(1, seed=1)
    block = fock.correlation_matrix(new)
    state, other = (fgs.GaussianState.from_correlation(g) for g in (GAMMA, block))
    settle(
        fock.correlation_matrix(np.kron(new, fock.partial_trace(RHO, [1, 2]))),
        printed=inject(GAMMA, block, 1),
        right=fgs.replace_modes(state, [0], other).correlation_matrix(),
    )


def test_product_rule():
    other = random_density(N, seed=1)
    product, a = RHO @ other, annihilators(N)
    alpha = [*map(dagger, a), *a]
    gamma = np.array([[mean(product, x @ dagger(y)) for y in alpha] for x in alpha])
    truth = 2 * gamma / np.trace(product) - ONE
    k1, k2 = 2 * GAMMA - ONE, 2 * fock.correlation_matrix(other) - ONE

    def rule(first, second):
        return ONE - (ONE - second) @ inv(ONE + first @ second) @ (ONE - first)

    omega = fgs.omega_matrix(N)
    printed = dagger(omega) @ rule(COVARIANCE, covariance(other)) @ omega
    # Neither sign of γ = ±iΩKΩ†, nor putting K in the place of γ, rescues the printed order.
    for reading in (1j * printed, -1j * printed, rule(k1, k2)):
        settle(truth, printed=reading, right=rule(k2, k1))
    assert_close(np.trace(product), np.sqrt(np.linalg.det((ONE + k1 @ k2) / 2)))


def test_purity():
    for factors in ((1 + np.tanh(EPSILON) ** 2) / 2, 2 * (NU - 1) * NU + 1):
        settle(mean(RHO, RHO), printed=factors[:-1].prod(), right=factors.prod())


def test_purity_from_the_covariance():
    settle(
        mean(RHO, RHO), printed=np.prod(2 * ETA[:-1] ** 2 + 0.5), right=np.prod(ETA**2 / 2 + 0.5)
    )


def test_purity_in_the_appendix():
    printed, right = (np.prod(1 / (1 + 1 / np.cosh(c * EPSILON))) for c in (1, 2))
    settle(mean(RHO, RHO), printed=printed, right=right)


def test_real_time_evolution():
    dirac, t = random_dirac(N, seed=1), 0.7
    u = expm(2j * dirac * t)
    truth = fock.correlation_matrix(fock.evolve(RHO, many_body(dirac), t))
    settle(truth, printed=u @ GAMMA @ dagger(u), right=dagger(u) @ GAMMA @ u)


def test_entropy_bound():
    # Two dimers have bond dimension 2, and the middle sites hold half of each.
    hopping = np.kron(np.eye(2), [[0, 1], [1, 0]])
    psi = fock.ground_state(dense(fock.quadratic_matrix(hopping)))
    assert max(np.linalg.matrix_rank(psi.reshape(2**cut, -1), 1e-10) for cut in (1, 2, 3)) == 2
    settle(fock.entropy(fock.partial_trace(psi, [1, 2])), printed=np.log(2), right=2 * np.log(2))
