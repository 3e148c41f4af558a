"""Rows of docs/errata.md on translation-invariant states, the hopping model and the cylinder."""

import numpy as np
import pytest
from scipy.linalg import circulant

import fgs
from crosscheck import fock
from tests.support.compare import assert_close
from tests.support.paper import annihilators, dagger, fourier_mode, mean, random_density, settle

N = 5
A = annihilators(N)
F = np.array([fourier_mode(A, k) for k in range(N)])
Q = 2 * np.pi * np.arange(N) / N
WAVES = np.exp(1j * np.outer(Q, range(N)))
HOPPING = sum(dagger(A[j - 1]) @ A[j] - A[j - 1] @ dagger(A[j]) for j in range(N))


def uniform_density(n):
    """A complex translation-invariant state with a current and with pairing."""
    shift = np.roll(np.eye(n), 1, axis=1)
    hopping, pairing = (0.6 + 0.8j) * shift, (0.9 - 0.4j) * shift + 0.7j * shift @ shift
    matrix = fock.quadratic_matrix(hopping + dagger(hopping) + 0.3 * np.eye(n), pairing - pairing.T)
    return fock.gibbs_state(matrix, 1)


def pair_row(rho):
    """⟨aa⟩_Δ for Δ = 0 … N − 1."""
    gamma = fock.correlation_matrix(rho)
    n = len(gamma) // 2
    return gamma[n, :n]


RHO = uniform_density(N)
GAMMA = fock.correlation_matrix(RHO)
PAIRS = np.array([mean(RHO, F[k] @ F[-k]) for k in range(N)])
HOLES = np.array([mean(RHO, f @ dagger(f)) for f in F])


def test_wrapping_round_the_ring():
    sites, shift = np.arange(1, N + 1), 2
    printed, right = ((sites + shift - 1) % period + 1 for period in (N + 1, N))
    settle(np.roll(sites, -shift), printed=printed, right=right)


def test_circulant_vector_of_pairs():
    c = pair_row(uniform_density(6))
    settle(c, printed=[*c[:3], 0, -c[2], c[1]], right=[*c[:3], 0, -c[2], -c[1]])
    c = pair_row(RHO)
    settle(c, printed=[*c[:3], -c[1], c[1]], right=[*c[:3], -c[2], -c[1]])


def pair_eigenvalues(n):
    """The eigenvalue of the block ⟨a_i a_j⟩ on each plane wave, and the block's first row."""
    block = fock.correlation_matrix(uniform_density(n))[n:, :n]
    waves = np.exp(2j * np.pi * np.outer(range(n), range(n)) / n)
    values = (block @ waves)[0]
    assert_close(block @ waves, waves * values)
    return values, block[0]


@pytest.mark.parametrize("n", [5, 6])
def test_eigenvalues_of_the_pair_blocks(n):
    values, c = pair_eigenvalues(n)
    angles = 2 * np.pi * np.outer(range(n), range(n)) / n
    prefactor = 1 + np.exp(-1j * np.pi / n) if n % 2 else 2
    printed = prefactor * np.exp(1j * angles[:, : n // 2]) @ c[: n // 2]
    half = (n + 1) // 2
    settle(values, printed=printed, right=2j * np.sin(angles[:, :half]) @ c[:half])


@pytest.mark.parametrize("n", [5, 6])
def test_opposite_eigenvalues(n):
    values, k = pair_eigenvalues(n)[0], np.arange(n)
    settle(values, printed=-values[(k + (n + 1) // 2) % n], right=-values[-k])


def test_correlators_from_momenta():
    for truth, in_momenta in [
        (GAMMA[N, N:], HOLES),
        (GAMMA[N, :N], PAIRS),
        (GAMMA[0, N:], [mean(RHO, dagger(F[-k]) @ dagger(F[k])) for k in range(N)]),
    ]:
        settle(truth, printed=WAVES.conj() @ in_momenta / N, right=WAVES @ in_momenta / N)


def test_momenta_from_correlators():
    created = [mean(RHO, dagger(F[k]) @ dagger(F[-k])) for k in range(N)]
    settle(HOLES, printed=WAVES @ GAMMA[N, N:], right=WAVES.conj() @ GAMMA[N, N:])
    settle(PAIRS, printed=WAVES @ GAMMA[0, :N], right=WAVES.conj() @ GAMMA[N, :N])
    settle(created, printed=WAVES.conj() @ GAMMA[N, N:], right=WAVES @ GAMMA[0, N:])


def test_circulant_eigenvalues():
    c, powers = GAMMA[0, :N], WAVES.conj()
    truth = (circulant(c).T @ powers)[0]
    settle(truth, printed=c[0] * powers[:, 1] + powers[:, 1:] @ c[1:], right=powers @ c)


def test_hopping_evolution():
    rho, t = random_density(N, seed=0), 0.6
    before = fock.correlation_matrix(rho)
    after = fock.correlation_matrix(fock.evolve(rho, HOPPING, t))
    # The sum over k of e^{−2iφ_k t} e^{−2πik(l − x)/N}.
    g = WAVES.conj() * np.exp(-2j * np.cos(Q) * t) @ WAVES
    for rows, left in [(slice(N), g.conj()), (slice(N, None), g)]:
        total = left @ before[rows, :N] @ g.T
        settle(after[rows, :N], printed=total / N, right=total / N**2)


def test_phase_of_uniform_pairs():
    t = 0.6
    rho, phase = fock.evolve(RHO, HOPPING, t), np.exp(4j * np.cos(Q) * t)
    truth = [mean(rho, F[k] @ F[-k]) for k in range(N)]
    settle(truth, printed=phase * PAIRS, right=phase.conj() * PAIRS)


def test_random_uniform_state():
    def physical(gamma):
        return abs(np.linalg.eigvalsh(gamma) - 0.5).max() <= 0.5

    n = 50
    for seed in range(10):
        draws = np.random.default_rng(seed).random((n // 2 + 2, 2)) @ [1, 1j]
        half = np.exp(-0.15 * np.arange(1, n // 2 + 1)) * draws[2:]
        c, f = circulant(np.r_[half, half[::-1]]), circulant(np.r_[0, draws[:2], np.zeros(n - 3)])
        c, f = (c + dagger(c)) / 2, (f - f.T) / 2
        listed = np.block([[c, -f.conj()], [f, dagger(np.eye(n) - c)]])
        ring = fgs.Hamiltonian.from_unit_cell(n, {1: draws[0]}, {1: draws[1]})
        gibbs = fgs.thermal_state(ring, 1).correlation_matrix()
        settle(True, printed=physical(listed), right=physical(gibbs))


def test_size_of_the_cylinder_sectors():
    size = 4
    sectors = [ham.dirac_matrix() for ham in fgs.models.cylinder_sectors(size, size)]
    whole = fgs.models.staggered_cylinder(size, size).dirac_matrix()
    assert_close(np.sort(np.linalg.eigvalsh(sectors), axis=None), np.linalg.eigvalsh(whole))
    settle([len(h) for h in sectors], printed=[2 * size] * 2, right=[4 * size] * 2)
