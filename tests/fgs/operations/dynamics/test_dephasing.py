"""Dephasing against Fock space, the written-out equation, exact currents and trajectories."""

import numpy as np
import pytest
import scipy.linalg

import fgs
from crosscheck import fock
from crosscheck.calls.dynamics import dissipation
from fgs.linalg.dephasing import solution
from tests.support.accuracy import warns_in_doubles

occupied, chain = fgs.GaussianState.from_occupations, fgs.models.hopping_chain


def judge(state, ham, rate, t, jumps=None):
    found = fgs.dephased_correlations(state, ham, rate, t, jumps=jumps)
    verdict = dissipation.dephased_correlations(found, state, ham, rate, t, jumps)
    assert abs(found - verdict.reference).max() < 1e-9


def ends(n, rate=2.0):
    return np.vstack([fgs.gain(n, [0], rate), fgs.loss(n, [-1], rate)])


@pytest.mark.parametrize("t", [0, 0.8, 400, np.inf])
@pytest.mark.parametrize("driven", [False, True])
def test_against_fock_space(t, driven):
    rng, n = np.random.default_rng(1), 3
    state = fgs.thermal_state(fgs.models.random_hamiltonian(n, rng=2), 1.0)
    ham, rates = fgs.models.random_hamiltonian(n, rng=3), np.array([0.02, 0, 0.01])
    jumps = driven * (rng.normal(size=(2, 2 * n)) + 1j * rng.normal(size=(2, 2 * n))) / 50
    a = [op.toarray() for op in fock.ladder_operators(n)]
    matrix = sum(
        ham.hopping[i, j] * a[i].T @ a[j] + ham.pairing[i, j] * a[i].T @ a[j].T
        for i, j in np.ndindex(n, n)
    )
    operators = [np.sqrt(g) * x.T @ x for g, x in zip(rates, a, strict=True)]
    flow = fock.liouvillian((matrix + matrix.conj().T) / 2, operators + fock.jump_operators(jumps))
    rho = fock.density_matrix(state.correlation_matrix()).ravel()
    rho = scipy.linalg.expm(min(t, 3e4) * flow.toarray()) @ rho
    found = fgs.dephased_correlations(state, ham, rates, t, jumps=jumps)
    assert abs(found - fock.correlation_matrix(rho.reshape(8, 8))).max() < 1e-9


@pytest.mark.parametrize(("n", "rate"), [(20, 0.5), (60, 0.5), (20, 1e3), (20, 1e-6)])
@pytest.mark.parametrize("t", [1e15, np.inf])
def test_current(n, rate, t):
    """It is 4/27 for the first of these."""
    gamma = fgs.dephased_correlations(occupied([0] * n), chain(n), rate, t, jumps=ends(n))
    assert 2 * gamma[4, 5].imag == pytest.approx(2 / (4 + (n - 1) * rate), rel=1e-9)


@pytest.mark.parametrize("t", [1500, np.inf])
@pytest.mark.parametrize(
    ("ham", "rate", "jumps"),
    [
        (chain(7), 30.0, None),
        (chain(7), np.eye(7)[3] / 50, None),
        (chain(7, [1, 1j, 0, 1, 0, 2]), [9, 9, 9, 0, 40, 0, 0], fgs.loss(7, [0], 0.01)),
        (chain(7, 0.0), np.arange(7), None),
        (chain(7), 0.0, None),
        (chain(2), 0.1, fgs.loss(2, [0], 4.0)),
        (fgs.Hamiltonian(np.zeros((4, 4)), np.eye(4, k=1) - np.eye(4, k=-1)), 20.0, None),
        (fgs.models.kitaev_chain(5, mu=0.0), [0, 0.01, 0, 0.02, 0], None),
    ],
    ids=["number", "dark", "parts", "still", "closed", "exceptional", "staggered", "majorana"],
)
def test_memory_of_the_start(ham, rate, jumps, t):
    n = ham.n_modes
    judge(occupied(np.linspace(0, 1, n) ** 2), ham, rate, t, jumps)
    judge(fgs.ground_state(fgs.models.random_hamiltonian(n, rng=0)), ham, rate, t, jumps)


def test_leap_through_diffusion():
    n, t = 24, 700.0
    h = chain(n, np.exp(1j * np.arange(n - 1)), np.cos(np.arange(n))).hopping
    start, one = np.diag(np.arange(n) < 9), np.eye(n)
    flow = 1j * (np.kron(h.T, one) - np.kron(one, h)) - np.diag(3 * (1 - one).ravel())
    expected = scipy.linalg.expm(t * flow) @ start.ravel()
    found = fgs.dephased_correlations(occupied(1 * start.diagonal()), fgs.Hamiltonian(h), 3, t)
    assert abs(found[:n, :n].ravel() - expected).max() < 1e-9


def test_a_link_that_rounding_hides_warns():
    with warns_in_doubles(match="decay so slowly"):
        fgs.dephased_correlations(occupied([1, 1, 0, 0]), chain(4, [1, 1e-8, 1]), 1.0, np.inf)


@pytest.mark.parametrize("link", [1e-14, 1e-15j, 1e-40])
@pytest.mark.parametrize("rate", [1.0, [1, 0, 0, 0], 0.0])
def test_any_weak_link_warns_and_none_is_silent(link, rate):
    start = occupied([1, 1, 0, 0])
    judge(start, chain(4, [1, 0, 1]), rate, np.inf)
    with warns_in_doubles(match="decay so slowly"):
        fgs.dephased_correlations(start, chain(4, [1, link, 1]), rate, np.inf)


def test_weak_pairing_a_barrier_and_a_broken_mirror_warn():
    pairs = 1e-20 * (np.eye(3, k=1) - np.eye(3, k=-1))
    for ham, rate in (
        (fgs.Hamiltonian(chain(3).hopping, pairs), 1.0),
        (chain(10, 1.0, [0] + [100] * 8 + [0]), [1] + [0] * 9),
        (chain(3, 1.0, [0, 0, 1e-13]), [0, 1, 0]),
    ):
        with warns_in_doubles(match="decay so slowly"):
            fgs.dephased_correlations(occupied([1] + [0] * (ham.n_modes - 1)), ham, rate, np.inf)


def test_a_weak_link_beside_strong_ones_is_silent():
    ham = fgs.Hamiltonian(chain(4).hopping + 1e-14 * (np.eye(4, k=3) + np.eye(4, k=-3)))
    found = fgs.dephased_correlations(occupied([1, 0, 0, 0]), ham, 1.0, np.inf)
    assert abs(found[:4, :4] - np.eye(4) / 4).max() < 1e-9


@pytest.mark.parametrize("t", [900, 1e4])
def test_weak_dephasing_rings_down(t):
    n, rate = 22, 0.01
    h = chain(n, np.exp(1j * np.arange(n - 1))).hopping
    start, one = np.diag(np.arange(n) < 9), np.eye(n)
    flow = 1j * (np.kron(h.T, one) - np.kron(one, h)) - np.diag(rate * (1 - one).ravel())
    expected = scipy.linalg.expm(t * flow) @ start.ravel()
    found = fgs.dephased_correlations(occupied(1 * start.diagonal()), fgs.Hamiltonian(h), rate, t)
    assert abs(found[:n, :n].ravel() - expected).max() < 1e-9


def test_oscillations_that_outlast_the_work_warn(monkeypatch):
    monkeypatch.setattr(solution, "_MOST_PRODUCTS", 2000)
    with warns_in_doubles(match="decay so slowly"):
        fgs.dephased_correlations(occupied([1] + [0] * 21), chain(22), 1e-6, 1e6)


@pytest.mark.parametrize(("kind", "factor"), [("projective", 2), ("diffusive", 1), ("jump", 1)])
def test_average_of_trajectories(kind, factor):
    start, ham = occupied([1, 0, 0]), fgs.models.kitaev_chain(3, mu=0.7)
    rates, runs = np.array([1.5, 0.5, 1.0]), 120

    def last(rng):
        *_, state = fgs.trajectory(start, ham, rates, 0.05, 14, kind=kind, rng=rng)
        return state.correlation_matrix()

    mean = fgs.average(last, runs, seed=0)
    allowed = 4 * abs(mean.stderr) + 0.02  # the second term is the error of the time step
    right, wrong = (fgs.dephased_correlations(start, ham, k * rates, 0.7) for k in (factor, 0))
    assert (abs(mean.mean - right) < allowed).all()
    assert (abs(mean.mean - wrong) > allowed).any()


@pytest.mark.parametrize(
    ("rate", "t", "message"), [(-1, 1, "negative"), (1, -1, "backwards"), ([1, 2], 1, "rate")]
)
def test_bad_input(rate, t, message):
    with pytest.raises(ValueError, match=message):
        fgs.dephased_correlations(occupied([1, 0, 0]), chain(3), rate, t)
