"""Rows of docs/errata.md on the Ising model, in the paper's convention σᶻ = 2n − 1."""

import numpy as np
import pytest
from scipy.optimize import brentq

import fgs
from crosscheck import fock
from tests.support.compare import assert_close
from tests.support.paper import (
    annihilators,
    dagger,
    fourier_mode,
    imbalance,
    mean,
    paulis,
    settle,
)

FIELD = 0.7


def fermion_chain(n, field, g_f):
    a = annihilators(n)
    bonds = [(dagger(a[j - 1]) - a[j - 1]) @ (a[j] + dagger(a[j])) for j in range(n)]
    return -g_f * bonds[0] - sum(bonds[1:]) - field * sum(map(imbalance, a))


def antiperiodic_spin_ring(n, field):
    x, _, z = paulis(n)
    bonds = [x[j - 1] @ x[j] for j in range(n)]
    return bonds[0] - sum(bonds[1:]) + field * sum(z)


def bogoliubov(q, field=FIELD, *, cosine_sign=1):
    """ε, s and t at the momentum q = 2πk/N."""
    epsilon = 2 * np.sqrt(1 + field**2 + 2 * cosine_sign * field * np.cos(q))
    weight = epsilon / 2 + field + np.cos(q)
    norm = np.sqrt(epsilon * weight)
    return epsilon, np.sin(q) / norm, weight / norm


def quasiparticles(n, positive):
    """b_k and b_{−k}, from the transformation printed for k > 0."""
    a, modes = annihilators(n), {}
    for k in positive:
        _, s, t = bogoliubov(2 * np.pi * k / n)
        f, partner = fourier_mode(a, k), dagger(fourier_mode(a, -k))
        modes[k], modes[-k] = s * f + 1j * t * partner, dagger(s * partner + 1j * t * f)
    return modes


def test_ising_ring_in_momentum_space():
    n, printed, right = 4, 0, 0
    for k in (0.5, 1.5):
        q, f, g = 2 * np.pi * k / n, *(fourier_mode(annihilators(n), m) for m in (k, -k))
        level, pairs = FIELD + np.cos(q), 1j * np.sin(q) * (dagger(f) @ dagger(g) - g @ f)
        printed -= 2 * (level * imbalance(f) + pairs)
        right -= 2 * (level * (dagger(f) @ f - g @ dagger(g)) - pairs)
    settle(fermion_chain(n, FIELD, -1), printed=printed, right=right)


def test_unpaired_momenta():
    n = 4
    zero, edge = (imbalance(fourier_mode(annihilators(n), k)) for k in (0, -n / 2))
    paired = bogoliubov(np.pi / 2)[0] / 2 * sum(map(imbalance, quasiparticles(n, [1]).values()))
    right = paired - (1 + FIELD) * zero - (FIELD - 1) * edge
    diagonal = paired - (1 - FIELD) * zero - (FIELD - 1) * edge
    compact = paired - (1 + FIELD) * zero
    for printed in (diagonal, compact):
        settle(fermion_chain(n, FIELD, +1), printed=printed, right=right)


@pytest.mark.parametrize("field", [0.5, 0.79])
def test_roots_of_the_open_chain(field):
    n = 4

    def secular(phi):
        return field * np.sin((n + 1) * phi) + np.sin(n * phi)

    grid = np.linspace(1e-3, np.pi - 1e-3, 1000)
    crossings = np.flatnonzero(np.diff(np.sign(secular(grid))))
    cosines = [np.cos(brentq(secular, grid[i], grid[i + 1], xtol=1e-15)) for i in crossings]
    settle(len(cosines), printed=n, right=n - 1)
    kappa = brentq(lambda x: field * np.sinh((n + 1) * x) - np.sinh(n * x), 1e-3, 5, xtol=1e-15)
    epsilon = np.sqrt(1 + field**2 + 2 * field * np.array([*cosines, -np.cosh(kappa)]))
    levels = fock.spectrum(fermion_chain(n, field, 0))
    assert_close([levels[0], levels[1] - levels[0]], [-epsilon.sum(), 2 * epsilon[-1]])


@pytest.mark.parametrize("field", [0.5, 2.4])
@pytest.mark.parametrize("n", [4, 5])
def test_sector_of_the_antiperiodic_ring(n, field):
    ground = fock.ground_state(antiperiodic_spin_ring(n, field))
    parity = fock.expectation(ground, fock.parity_operator(n))
    settle(parity, printed=-((-1) ** n), right=(-1) ** n)


def test_ground_energy_of_a_spin_ring():
    n, field = 6, 0.5
    truth = fock.spectrum(antiperiodic_spin_ring(n, field))[0]
    vacua = min(fock.spectrum(fermion_chain(n, field, g_f))[0] for g_f in (1, -1))
    ours = fgs.ground_energy(fgs.models.ising_chain(n, field, boundary="antiperiodic"))
    settle(truth, printed=vacua, right=ours)
    assert_close([truth, vacua], [-5.3778021186, -6.3846945636])


def test_occupation_after_a_quench():
    n, time, a = 4, 0.4, annihilators(4)
    h, b = fermion_chain(n, FIELD, -1), quasiparticles(n, [0.5, 1.5])
    # An earlier quench makes the state complex; from a real one ⟨n⟩ is even in time.
    rho = fock.evolve(fock.gibbs_state(fermion_chain(n, 2.0, -1), 1), h, 0.3)

    def occupation(rate, momenta):
        total = 0
        for k in momenta:
            epsilon, s, t = bogoliubov(2 * np.pi * k / n)
            pair = np.exp(1j * rate * epsilon * time) * mean(rho, b[-k] @ b[k])
            total += s**2 * mean(rho, dagger(b[k]) @ b[k]) + t**2 * mean(rho, b[-k] @ dagger(b[-k]))
            total += 1j * s * t * (pair - pair.conj())
        return total / n

    truth, zone = mean(fock.evolve(rho, h, time), dagger(a[0]) @ a[0]), sorted(b)
    # The printed upper limit k = (N + 1)/2 is the first momentum again.
    for printed in (occupation(2, zone), occupation(1, zone), occupation(-2, [*zone, zone[0]])):
        settle(truth, printed=printed, right=occupation(-2, zone))


def test_long_time_occupation():
    n, field = 64, 2.0
    ring = fgs.models.kitaev_chain(n, mu=2 * field, boundary="antiperiodic")
    empty = fgs.GaussianState.from_occupations(np.zeros(n))
    truth = fgs.occupations(fgs.diagonal_ensemble(empty, ring))[0]

    p = (np.arange(200) + 0.5) * np.pi / 100 - np.pi
    _, s, t = bogoliubov(p, field)
    # In the empty state ⟨b†b⟩ = t² and ⟨bb†⟩ = s².
    integral = 2 * np.pi * np.mean(2 * s**2 * t**2)
    settle(truth, printed=-integral, right=integral / (2 * np.pi))
    # This integral is blind to the sign in ε(p), but the unitarity of U_p is not.
    _, printed_s, printed_t = bogoliubov(p, field, cosine_sign=-1)
    settle(np.ones_like(p), printed=printed_s**2 + printed_t**2, right=s**2 + t**2)
