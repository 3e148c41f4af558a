"""The tolerance, the refusal, and the error that a state carries."""

import gc
import pickle
import tracemalloc
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from importlib import metadata

import numpy as np
import pytest

import fgs
from crosscheck import precise
from fgs._routes import Route, forcing
from fgs.models import hopping_chain, ising_chain, kitaev_chain, random_hamiltonian

F = fgs.GaussianState.from_occupations
SEA = fgs.ground_state(hopping_chain(60))
ROUNDED = fgs.GaussianState.from_one_body(SEA.one_body_matrix())
"""The same state with no history, so that no digits can help."""


def rare(rng=None):
    return fgs.entropy(ROUNDED, range(30), order=0.2)


def test_a_refusal_has_the_value_its_error_and_the_line_that_accepts_it():
    with pytest.raises(fgs.AccuracyError, match="rounded matrix") as caught:
        rare()
    refusal = pickle.loads(pickle.dumps(caught.value))
    assert isinstance(refusal, ValueError)
    assert 1e-8 < abs(refusal.value - fgs.entropy(SEA, range(30), order=0.2)) < 3 * refusal.error
    with fgs.accuracy(float(str(refusal).partition("accuracy(")[2].partition(")")[0])):
        assert rare() == refusal.value
    with fgs.accuracy(strict=False), pytest.warns(fgs.AccuracyWarning) as warnings:
        assert rare() == refusal.value
    assert [warning.filename for warning in warnings] == [__file__]


def test_the_setting_nests_and_stays_in_its_thread():
    with fgs.accuracy(0.1), ThreadPoolExecutor(1) as pool:
        with fgs.accuracy(strict=True):
            rare()
        assert isinstance(pool.submit(rare).exception(), fgs.AccuracyError)
    with pytest.raises(fgs.AccuracyError):
        rare()


@pytest.mark.parametrize("pool", [ThreadPoolExecutor, ProcessPoolExecutor])
def test_the_setting_reaches_the_workers_of_an_average(pool):
    def average():
        return fgs.average(rare, 2, seed=0, executor=workers)

    with pool(1) as workers:
        with pytest.raises(fgs.SampleError, match="AccuracyError"):
            average()
        with fgs.accuracy(0.1):
            assert average().mean == pytest.approx(rare())


@pytest.mark.parametrize("tolerance", [0, -1, np.nan, np.inf, "1e-8", True])
def test_a_bad_tolerance_is_refused(tolerance):
    with pytest.raises((TypeError, ValueError), match="tolerance"), fgs.accuracy(tolerance):
        pass


def test_threads_take_digits_at_different_precisions():
    def echo(t):
        wall = F([1] * 20 + [0] * 20)
        return fgs.log_overlap(wall, fgs.evolve(wall, hopping_chain(40), t))

    times = [14.0, 1e15, 16.0, 1e40]
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(echo, times)) == [*map(echo, times)]


def test_too_large_a_system_is_refused_at_once():
    with pytest.raises(fgs.AccuracyError, match="limited to"):
        fgs.evolve(F([1, 0] * 5000), hopping_chain(10_000, boundary="periodic"), 1e12)


STEPS = {
    "evolve": lambda s: fgs.evolve(s, hopping_chain(6), 0.1),
    "apply": lambda s: fgs.apply(fgs.propagator(kitaev_chain(6), 0.1), s),
    "imaginary": lambda s: fgs.evolve_imaginary(s, hopping_chain(6), 0.01),
    "nonhermitian": lambda s: fgs.evolve_nonhermitian(s, *[hopping_chain(6)] * 2, 0.01),
    "driven": lambda s: fgs.evolve_driven(s, [(hopping_chain(6), np.cos)], 0.1, tol=1e-13),
    "lindblad": lambda s: fgs.evolve_lindblad(s, hopping_chain(6), fgs.loss(6, [0], 0.1), 0.1),
    "average": lambda s: fgs.diagonal_ensemble(s, hopping_chain(6)),
    "project": lambda s: fgs.project(s, {0: 1}),
    "measure": lambda s: fgs.measure(s, [0], 0)[1],
    "trajectory": lambda s: next(fgs.trajectory(s, hopping_chain(6), 0.1, 0.1, 1, rng=0)),
    "series": lambda s: next(fgs.time_series(s, hopping_chain(6), [0.1], [0, 1])),
    "reduced": lambda s: fgs.reduced_state(s, [0, 1]),
    "product": lambda s: fgs.tensor_product(F([0.5]), s),
    "replace": lambda s: fgs.replace_modes(s, [0], F([1])),
    "axis": lambda s: s.with_axis("X"),
    "pickle": lambda s: pickle.loads(pickle.dumps(s)),
}
OLD = fgs.evolve(F([1, 0] * 3), random_hamiltonian(6, 0), 1e4)


@pytest.mark.parametrize("step", STEPS.values(), ids=STEPS)
def test_a_state_keeps_its_error(step):
    assert OLD.error > 1e-12
    assert OLD.error / 3 < step(OLD).error < 1e-8


@pytest.mark.parametrize("state", [OLD, SEA, F([1, 0]), F([0.3]), STEPS["driven"](OLD)])
def test_a_file_keeps_the_error(state, tmp_path):
    fgs.save(tmp_path / "state.npz", state)
    assert fgs.load(tmp_path / "state.npz").error == state.error


def test_the_error_is_honest():
    exact = precise.evolve(precise.from_occupations([1, 0] * 3), random_hamiltonian(6, 0), 1e4)
    error = abs(OLD.correlation_matrix() - precise.correlation_matrix(exact)).max()
    assert OLD.error / 100 < error < OLD.error


def test_a_state_that_was_accepted_is_put_right_when_it_is_read():
    with fgs.accuracy(0.1):
        rough = fgs.evolve(F([1, 0, 1, 0]), kitaev_chain(4, mu=0.3), 1e12)
    good = fgs.evolve(F([1, 0, 1, 0]), kitaev_chain(4, mu=0.3), 1e12)
    assert rough.error > 1e-4 > 1e-14 > good.error
    for read in (
        fgs.occupations,
        lambda s: s.covariance_matrix(),
        lambda s: fgs.expectation(s, "0 1"),
        lambda s: fgs.entropy(s, [0]),
        lambda s: fgs.counting_statistics(s, [0, 1]),
        lambda s: fgs.spin_correlations(s, "X"),
        lambda s: fgs.energy(s, hopping_chain(4)),
        lambda s: fgs.probability(s, {0: 1}),
        lambda s: fgs.occupations(fgs.project(s, {0: 1})),
        fgs.state_vector,
    ):
        np.testing.assert_allclose(read(rough), read(good), atol=1e-10, rtol=0)


def monitored(state, ham, rng, steps, *, by_hand):
    for _ in range(steps):
        state, site = fgs.evolve(state, ham, 0.2), int(rng.integers(state.n_modes))
        if by_hand:
            bit = int(rng.random() < fgs.probability(state, {site: 1}))
            state = fgs.project(state, {site: bit})
        else:
            state = fgs.measure(state, [site], rng)[1]
    return state


@pytest.mark.parametrize(
    ("ham", "start", "steps", "by_hand"),
    [
        (hopping_chain(16), F([1, 0] * 8), 10_000, False),
        (hopping_chain(16), F([1, 0] * 8), 1000, True),
        (kitaev_chain(12, 1, 0.5j, 0.3), F([0] * 12), 1000, True),
        (kitaev_chain(8, 1, 0.5j, 0.3), F([0.4] * 8), 500, True),
    ],
)
def test_a_monitored_loop_takes_no_digits(ham, start, steps, by_hand):
    with forcing() as routes:
        end = monitored(start, ham, np.random.default_rng(0), steps, by_hand=by_hand)
        fgs.entropy(end, range(4))
    assert Route.DIGITS not in routes
    assert end.error < 1e-10


def test_a_loop_keeps_its_memory_flat():
    rng, state, sizes = np.random.default_rng(0), F([1, 0] * 12), []
    tracemalloc.start()
    for _ in range(3):
        for _ in range(300):
            state = monitored(state, hopping_chain(24, mu=rng.random(24)), rng, 1, by_hand=False)
        gc.collect()
        sizes.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert sizes[-1] - sizes[0] < 100_000


@pytest.mark.parametrize("ham", [hopping_chain(40), ising_chain(20, 1.5)])
def test_cooling_to_the_ground_state_takes_no_digits(ham):
    state = F([0, 0] * 10 if ham.n_modes == 20 else [1, 0] * 20)
    with forcing() as routes:
        for _ in range(150):
            state = fgs.evolve_imaginary(state, ham, 0.3)
    assert Route.DIGITS not in routes
    assert state.error < 1e-11
    assert fgs.energy(state, ham) == pytest.approx(fgs.ground_energy(ham), abs=1e-5)


def test_the_version_is_that_of_the_package():
    assert fgs.__version__ == metadata.version("fermionic-gaussian")
