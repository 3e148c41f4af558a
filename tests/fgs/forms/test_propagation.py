"""Each route of evolution, at a size that takes it, against the textbook's e^{−2iHt}."""

import functools
import gc
import weakref

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse
from numpy.testing import assert_allclose, assert_array_equal

import fgs
from crosscheck.suite.inputs import complex_normal, disordered_chain, product_state
from crosscheck.textbook.dynamics import evolved
from crosscheck.textbook.hamiltonians import Quadratic
from crosscheck.textbook.matrices import block
from fgs._routes import forcing
from fgs.linalg.sparse.exponential import BlockedMatrix, SparseGenerator
from tests.support.accuracy import warns_in_doubles

N = 200
POLYNOMIAL, BAND, MODES = {"chebyshev"}, {"banded-step"}, set()


def close(found, expected, tolerance=1e-12):
    assert_allclose(found, expected, rtol=0, atol=tolerance)


@pytest.fixture
def routes():
    """The routes that have been taken."""
    with forcing() as taken:
        yield taken


def chain(n=N, **options):
    return disordered_chain(np.random.default_rng(0), n, **options)


def slater(count, n=N):
    return fgs.GaussianState.from_orbitals(complex_normal(np.random.default_rng(1), n, count))


HAMILTONIANS = {
    "complex": lambda: chain(pairing=False),
    "real": lambda: chain(pairing=False, real=True),
    "degenerate ring": lambda: fgs.models.hopping_chain(N, boundary="periodic"),
    "shifted": lambda: fgs.models.hopping_chain(N, mu=50.0),
    "flat": lambda: fgs.models.hopping_chain(N, 0.0, mu=0.7),
    "zero": lambda: 0 * chain(pairing=False),
    "dimers": lambda: fgs.models.hopping_chain(N, (np.arange(N - 1) % 3 == 0) * (1 + 2j)),
    "Majorana pairs": lambda: fgs.models.kitaev_chain(N, np.arange(1, N) / N, np.arange(1, N) / N),
    "paired": lambda: chain(boundary="periodic"),
    "real paired": lambda: chain(real=True),
    "dense": lambda: fgs.models.random_hamiltonian(N, 0) / 10,
}
STATES = {
    "one particle": lambda: slater(1),
    "one site": lambda: product_state(*np.arange(N) == 60),
    "half filled": lambda: slater(N // 2),
    "domain wall": lambda: product_state(*np.arange(N) < N // 2),
    "empty": lambda: product_state(0, repeats=N),
    "full": lambda: product_state(1, repeats=N),
    "frame": lambda: fgs.eigenstate(chain() + fgs.models.hopping_chain(N, mu=6), [5, 90]),
    "real frame": lambda: fgs.ground_state(fgs.models.kitaev_chain(N, mu=3)),
    "mixed": lambda: fgs.thermal_state(chain(pairing=False, boundary="periodic"), 0.8),
    "mixed paired": lambda: fgs.thermal_state(chain(), 0.8),
}


@functools.cache
def hamiltonian(name):
    ham = HAMILTONIANS[name]()
    return ham, Quadratic(ham)


@pytest.mark.parametrize(
    ("start", "name", "t", "route"),
    [
        ("one particle", "complex", 0.4, POLYNOMIAL),
        ("one particle", "shifted", -0.4, POLYNOMIAL),
        ("one particle", "flat", 2.0, POLYNOMIAL),
        ("one particle", "zero", 2.0, POLYNOMIAL),
        ("one particle", "complex", 0.0, POLYNOMIAL),
        ("one site", "degenerate ring", 0.4, POLYNOMIAL),
        ("half filled", "complex", -0.05, BAND),
        ("half filled", "shifted", 0.05, BAND),
        ("domain wall", "degenerate ring", 0.05, BAND),
        ("half filled", "dimers", 7.0, BAND),
        ("frame", "Majorana pairs", -7.0, BAND),
        ("mixed paired", "dimers", 7.0, BAND),
        ("domain wall", "paired", 0.05, BAND),
        ("half filled", "paired", -0.05, BAND),
        ("empty", "paired", 0.05, BAND),
        ("full", "real paired", 0.05, BAND),
        ("frame", "complex", 0.05, BAND),
        ("real frame", "paired", 0.05, BAND),
        ("mixed", "complex", 0.05, BAND),
        ("mixed", "paired", 0.05, BAND),
        ("mixed paired", "complex", -0.05, BAND),
        ("one particle", "complex", 40.0, MODES),
        ("domain wall", "real", 40.0, MODES),
        ("half filled", "degenerate ring", -40.0, MODES),
        ("domain wall", "real paired", 40.0, MODES),
        ("frame", "complex", 40.0, MODES),
        ("frame", "degenerate ring", 40.0, MODES),
        ("real frame", "paired", 40.0, MODES),
        ("half filled", "dense", 0.05, MODES),
    ],
)
def test_each_route_agrees_with_the_textbook(start, name, t, route, routes):
    state, (ham, textbook) = STATES[start](), hamiltonian(name)
    if route == BAND:  # it pays from the second step of a loop on
        state = fgs.evolve(state, ham, t)
        routes.clear()
    later = fgs.evolve(state, ham, t)
    assert routes & (POLYNOMIAL | BAND) == route
    close(later.correlation_matrix(), evolved(state.correlation_matrix(), textbook, t))
    assert later.is_pure == state.is_pure


@pytest.mark.parametrize("t", [0.05, 40.0])
@pytest.mark.parametrize("filling", [0, 1])
def test_hopping_leaves_empty_and_full_states_exactly_as_they_are(filling, t):
    later = fgs.evolve(product_state(filling, repeats=N), hamiltonian("complex")[0], t)
    assert_array_equal(later.one_body_matrix(), filling * np.eye(N))


def test_a_time_series_without_the_modes(routes):
    state, (ham, textbook), sites = slater(1), hamiltonian("complex"), [150, 3, 4]
    times = [0.3, -0.1, 0.0]
    for t, part in zip(times, fgs.time_series(state, ham, times, sites), strict=True):
        expected = evolved(state.correlation_matrix(), textbook, t)
        close(part.correlation_matrix(), block(expected, sites))
    assert routes & (POLYNOMIAL | BAND) == POLYNOMIAL


@pytest.mark.parametrize("hermitian", [True, False])
def test_both_exponentials_on_a_graph_with_a_ragged_last_block(hermitian):
    rng, size = np.random.default_rng(2), 75
    matrix = complex_normal(rng, size, size) * (rng.random((size, size)) < 0.02)
    matrix = matrix + matrix.conj().T + 3 * np.eye(size) if hermitian else (matrix - matrix.T).real
    generator = SparseGenerator(scipy.sparse.csr_array(matrix), hermitian=hermitian)
    columns = rng.normal(size=(size, 3))
    for t in 1e-30, 0.1, -1.3, 9.0:
        expected = scipy.linalg.expm(t * matrix * (-1j if hermitian else 1)) @ columns
        close(generator.apply(t, columns), expected)
        close(BlockedMatrix(generator.written_out(t)).apply(columns), expected)


@pytest.mark.parametrize(("start", "t"), [("one particle", 0.4), ("half filled", 0.05)])
def test_earlier_calls_change_no_digit(start, t):
    ham, state = chain(pairing=False), STATES[start]()
    first = fgs.evolve(state, ham, t).one_body_matrix()
    fgs.evolve(state, ham, 40.0)
    assert_array_equal(fgs.evolve(state, ham, t).one_body_matrix(), first)


def test_a_repeated_step_is_written_out_once_and_few_are_kept(monkeypatch):
    written, build = [], BlockedMatrix.__init__

    def noting(self, *arguments):
        written.append(weakref.ref(self))
        build(self, *arguments)

    monkeypatch.setattr(BlockedMatrix, "__init__", noting)
    ham, state = chain(pairing=False), STATES["half filled"]()
    for t in 0.05, 0.06:
        later = fgs.evolve(state, ham, t)
    assert not written  # each time from the start is likely to be another one
    for _ in range(5):
        later = fgs.evolve(later, ham, 0.05)
    assert len(written) == 1
    for t in np.linspace(0.01, 0.04, 12):
        fgs.evolve(later, ham, t)
    assert len(written) == 13
    assert sum(step() is not None for step in written) <= 4
    del ham
    gc.collect()
    assert not any(step() for step in written)


@pytest.mark.parametrize(
    ("n", "count", "pairing", "steps", "route"),
    [
        (N, 2, False, 1000, POLYNOMIAL),
        (N, 100, False, 400, BAND),
        (140, 70, True, 300, BAND),
        (8, 3, False, 3000, MODES),
        (8, 3, True, 3000, MODES),
    ],
)
def test_long_runs_stay_pure_and_right(n, count, pairing, steps, route, routes):
    ham, state = chain(n, pairing=pairing), slater(count, n)
    expected = evolved(state.correlation_matrix(), Quadratic(ham), steps * 0.02)
    for _ in range(steps):
        state = fgs.evolve(state, ham, 0.02)
    gamma = state.correlation_matrix()
    assert routes & (POLYNOMIAL | BAND) == route
    close(gamma @ gamma, gamma, 1e-13)  # so little that 1e-10 holds for a run of any length
    close(gamma, expected, 1e-11)


def test_a_long_run_of_exact_kicks_stays_pure():
    with forcing("sparse", "banded-step"):
        kicks = fgs.SpinChain(6, {"XX": 0.7}), fgs.SpinChain(6, {"Z": 0.4})
        state = product_state(0, repeats=6)
        for ham in kicks * 1500:
            state = fgs.evolve(state, ham, 0.3)
    gamma = state.covariance_matrix()
    close(gamma @ gamma, -np.eye(12), 5e-14)


@pytest.mark.parametrize("start", ["one site", "domain wall"])
def test_a_cut_off_tail_is_not_taken_for_an_exact_zero(start):
    state = fgs.evolve(STATES[start](), hamiltonian("complex")[0], 0.05)
    with warns_in_doubles():
        fgs.log_probability(state, {N - 1: 1})
