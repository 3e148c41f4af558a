"""The routes that ordinary calls take agree with the careful ones, and own up to their errors."""

import numpy as np
import pytest
import scipy.linalg

import fgs
from crosscheck import precise
from fgs import GaussianState, Hamiltonian, models
from fgs._routes import forcing
from tests.support.compare import assert_close


def neel(n):
    return GaussianState.from_occupations(np.arange(n) % 2)


@pytest.mark.parametrize("paired", [False, True])
@pytest.mark.parametrize("t", [0.5, -2, 5])
def test_the_error_of_plain_steps_is_not_understated(paired, t):
    ham, damping = (models.random_chain(10, seed) for seed in (0, 1))
    if not paired:
        ham, damping = Hamiltonian(ham.hopping), Hamiltonian(damping.hopping)
    start = precise.from_occupations(np.arange(10) % 2)
    for found, exact in (
        (fgs.evolve_imaginary(neel(10), ham, t), precise.evolve_imaginary(start, ham, t)),
        (
            fgs.evolve_nonhermitian(neel(10), ham, damping, t),
            precise.evolve_nonhermitian(start, ham, damping, t),
        ),
    ):
        error = abs(found.correlation_matrix() - precise.correlation_matrix(exact)).max()
        assert error <= min(10 * found.error, 1e-10)


@pytest.mark.parametrize("paired", [False, True])
def test_imaginary_time_from_the_modes_keeps_two_interleaved_chains_apart(paired):
    chain = models.random_chain(17 if paired else 33, 0)
    ham = Hamiltonian(*(np.kron(m, np.eye(2)) for m in (chain.hopping, paired * chain.pairing)))
    bits = np.arange(ham.n_modes) % 3 == 0
    found = fgs.evolve_imaginary(GaussianState.from_occupations(bits), ham, 1.0)
    exact = precise.evolve_imaginary(precise.from_occupations(bits), ham, 1.0)
    gamma = found.correlation_matrix()
    assert abs(gamma - precise.correlation_matrix(exact)).max() <= min(10 * found.error, 1e-10)
    assert not gamma[::2, 1::2].any()


@pytest.mark.parametrize("paired", [False, True])
def test_a_loop_of_short_lindblad_steps_on_a_long_chain(paired):
    n = 180 // (1 + paired)
    ham = models.kitaev_chain(n, mu=0.3) if paired else models.hopping_chain(n, np.exp(0.3j))
    jumps = np.vstack([fgs.gain(n, [0], 1.0), fgs.loss(n, [-1], 0.7)])
    state = start = fgs.project(neel(n), {"X0 Y1": 1})
    for _ in range(5):
        state = fgs.evolve_lindblad(state, ham, jumps, 0.01)
    jumps *= 2  # the step that was kept must not outlive its jumps
    state = fgs.evolve_lindblad(state, ham, jumps, 0.01)
    with forcing("schur"):
        start = fgs.evolve_lindblad(start, ham, jumps / 2, 0.05)
        expected = fgs.evolve_lindblad(start, ham, jumps, 0.01)
    assert_close(state.correlation_matrix(), expected.correlation_matrix())


@pytest.mark.parametrize("kind", ["hopping", "pairing", "a closed part"])
def test_the_dephased_steady_state_by_sparse_factors(kind):
    ham = models.random_chain(8, 0)
    if kind != "pairing":
        parts = [ham.hopping] if kind == "hopping" else [ham.hopping[:4, :4]] * 2
        ham = Hamiltonian(scipy.linalg.block_diag(*parts))
    jumps, found = np.vstack([fgs.gain(8, [0], 1.0), fgs.loss(8, [3], 0.7)]), []
    for route in "sparse-lu", "dense-solver":
        with forcing(route):
            found.append(fgs.dephased_correlations(neel(8), ham, 0.4, np.inf, jumps=jumps))
    assert_close(*found)


@pytest.mark.parametrize("kind", ["real", "complex", "paired real", "paired complex"])
def test_shots_follow_the_conditional_probabilities_across_panels(kind):
    ham = models.random_hamiltonian(25, 0)
    parts = ham.hopping, ham.pairing * ("paired" in kind)
    state = fgs.thermal_state(Hamiltonian(*(m.real if "real" in kind else m for m in parts)), 3.0)
    rng = np.random.default_rng(1)
    expected = [list(fgs.measure(state, range(25), rng)[0].values()) for _ in range(6)]
    assert fgs.sample(state, 6, 1).tolist() == expected
