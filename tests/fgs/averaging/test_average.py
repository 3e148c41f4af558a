import logging
import multiprocessing
import os
import pickle
import statistics
import threading
import traceback
import tracemalloc
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from unittest import mock

import numpy as np
import pytest
from distributed import Client, Event, LocalCluster, Queue
from hypothesis import given
from hypothesis import strategies as st
from threadpoolctl import threadpool_info, threadpool_limits

import fgs
from crosscheck import fock
from fgs._threads import few_threads, single_blas_thread
from fgs.averaging.samples import Sampler
from tests.support import samples
from tests.support.compare import assert_close


def draws(func, count, seed):
    return np.array([func(rng) for rng in np.random.default_rng(seed).spawn(count)])


def assert_identical(result, expected):
    assert [np.asarray(x).tobytes() for x in result] == [np.asarray(x).tobytes() for x in expected]


def assert_reports_sample_17(executor):
    with pytest.raises(fgs.SampleError, match="sample 17 failed: Unpicklable") as caught:
        fgs.average(samples.fails_from_17, 500, seed=5, executor=executor)
    error = caught.value
    assert error.index == 17
    assert "in fails_from_17" in "".join(traceback.format_exception(error))
    with pytest.raises(samples.Unpicklable) as again:
        samples.fails_from_17(np.random.default_rng(error.seed))
    assert str(again.value) in str(error)


@pytest.fixture(scope="module")
def processes():
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        yield pool


@pytest.fixture(params=["none", "one thread", "five threads", "processes"])
def executor(request):
    if "thread" in request.param:
        with ThreadPoolExecutor(1 if "one" in request.param else 5) as pool:
            yield pool
    else:
        yield None if request.param == "none" else request.getfixturevalue("processes")


@given(st.integers(0, 2**70), st.integers(2, 4))
def test_disorder_average_matches_fock_space(seed, count):
    def brute_force(rng):
        matrix = fock.operator_matrix(fgs.models.random_hamiltonian(3, rng).to_openfermion(), 3)
        return fock.correlation_matrix(fock.gibbs_state(matrix, 0.7))

    result = fgs.average(samples.correlations, count, seed=seed)
    values = draws(brute_force, count, seed)
    assert_close(result.mean, values.mean(axis=0))
    assert_close(result.stderr, values.std(axis=0, ddof=1) / np.sqrt(count))
    assert result.samples == count


@pytest.mark.parametrize(("offset", "scale"), [(1e14, 1), (0, 1e-200), (0, 1e200), (0.1, 0)])
def test_extreme_values_match_rational_arithmetic(offset, scale):
    def func(rng):
        return offset + scale * rng.random()

    result, values = fgs.average(func, 400, seed=3), draws(func, 400, 3).tolist()
    assert result.mean == pytest.approx(statistics.mean(values), rel=1e-14, abs=0)
    assert result.stderr == pytest.approx(statistics.stdev(values) / 20, rel=1e-13, abs=0)


def test_types_may_change_and_arrays_may_be_reused():
    values = iter([True, 2, np.float32(3), 2j])
    assert fgs.average(lambda rng: next(values), 4, seed=0).mean == pytest.approx(1.5 + 0.5j)
    buffer = np.empty(2)
    reused = fgs.average(lambda rng: rng.random(out=buffer), 50, seed=0)
    assert_close(reused.mean, draws(lambda rng: rng.random(2), 50, 0).mean(axis=0))


def test_one_sample_has_no_error_estimate():
    assert fgs.average(lambda rng: 3, 1, seed=0) == (3, np.inf, 1)


def test_executors_give_the_same_bits(executor):
    result = fgs.average(samples.correlations, 60, seed=2, executor=executor)
    assert_identical(result, fgs.average(samples.correlations, 60, seed=2))


def test_the_first_failure_is_reported(executor):
    assert_reports_sample_17(executor)


def test_the_error_survives_pickling():
    with pytest.raises(fgs.SampleError) as caught:
        fgs.average(lambda rng: 1 / (3 - samples.index_of(rng)), 9, seed=0)
    error = pickle.loads(pickle.dumps(caught.value))
    assert (error.index, error.seed.spawn_key, str(error)) == (3, (3,), str(caught.value))


def test_a_failure_leaves_its_worker_even_if_the_cause_cannot():
    batch = pickle.loads(pickle.dumps(Sampler(samples.fails_from_17, 0).run_samples(15, 20)))
    assert (len(batch.values), batch.failure.index) == (2, 17)


def test_a_seed_sequence_is_not_changed_and_the_printed_line_reruns_the_sample():
    seed = np.random.SeedSequence(np.array([4, 5]), spawn_key=(7,), pool_size=8)
    seed.spawn(2)
    result = fgs.average(samples.correlations, 3, seed=seed)
    with pytest.raises(fgs.SampleError) as caught:
        fgs.average(samples.fails_from_17, 30, seed=seed)
    with pytest.raises(samples.Unpicklable) as again:
        eval(str(caught.value).splitlines()[-1], {"np": np, "func": samples.fails_from_17})
    assert str(again.value) == str(caught.value.__cause__)
    assert seed.n_children_spawned == 2
    assert_close(result.mean, draws(samples.correlations, 3, seed).mean(axis=0))


@pytest.mark.parametrize(
    ("value", "message"),
    [
        ([1, np.nan], r"entry \[1\] is nan"),
        ([1], r"shape \(1,\), but sample 0 has \(2,\)"),
        (None, "must hold numbers"),
        ([-1e308, 0], "overflow"),
    ],
)
def test_values_that_cannot_be_averaged(value, message):
    with pytest.raises(fgs.SampleError, match=f"sample 9 failed: .*{message}"):
        fgs.average(lambda rng: value if samples.index_of(rng) == 9 else [1e308, 0], 30, seed=0)


@pytest.mark.parametrize(
    "bad",
    [
        {"func": 1},
        {"samples": 0},
        {"samples": 2.5},
        {"seed": None},
        {"seed": -1},
        {"executor": 4},
        {"max_pending": 0},
    ],
    ids=str,
)
def test_bad_arguments(bad):
    with pytest.raises(ValueError, match=f"^{next(iter(bad))}.* must be"):
        fgs.average(**{"func": samples.index_of, "samples": 2, "seed": 0} | bad)


def test_a_lambda_on_a_process_pool_is_explained(processes):
    with pytest.raises((pickle.PicklingError, AttributeError), match="func that pickles"):
        fgs.average(lambda rng: 0, 10, seed=0, executor=processes)


class Stalling(Executor):
    """Runs its first tasks at once, and never begins the others."""

    def __init__(self, tasks):
        self.tasks, self.futures = tasks, []

    def submit(self, fn, *args):
        self.futures.append(future := Future())
        if len(self.futures) <= self.tasks:
            future.set_result(fn(*args))
        return future


def test_few_tasks_are_in_flight_and_a_failure_cancels_them():
    executor = Stalling(1)
    with pytest.raises(fgs.SampleError, match="ZeroDivisionError"):
        fgs.average(lambda rng: 1 / 0, 10**12, seed=0, executor=executor, max_pending=6)
    assert [future.cancelled() for future in executor.futures] == [False] + 5 * [True]


def test_cheap_samples_share_tasks():
    executor = Stalling(np.inf)
    result = fgs.average(samples.index_of, 10_001, seed=0, executor=executor, max_pending=4)
    assert result.mean == pytest.approx(5000)
    assert len(executor.futures) < 2000


def test_many_workers_are_all_used():
    everyone = threading.Barrier(24, timeout=30)
    with ThreadPoolExecutor(24) as pool:
        result = fgs.average(lambda rng: everyone.wait(), 24, seed=0, executor=pool)
    assert result.mean == pytest.approx(11.5)


def test_memory_is_bounded():
    tracemalloc.start()
    try:
        with ThreadPoolExecutor(2) as pool:
            fgs.average(lambda rng: np.ones(2**16), 150, seed=0, executor=pool, max_pending=4)
        assert tracemalloc.get_traced_memory()[1] < 30 * 8 * 2**16
    finally:
        tracemalloc.stop()


def test_progress_is_shown_on_request(capsys):
    fgs.average(samples.index_of, 7, seed=0)
    assert capsys.readouterr() == ("", "")
    fgs.average(samples.index_of, 7, seed=0, progress=True)
    assert "7/7" in capsys.readouterr().err


def test_blas_is_limited_and_restored(executor):
    with threadpool_limits(2):
        assert fgs.average(samples.blas_threads, 12, seed=0, executor=executor).mean == 1
        assert samples.blas_threads() == 2


def test_the_blas_limit_lasts_until_the_last_thread_leaves():
    with ThreadPoolExecutor(1) as thread:  # it ends, so the setting belongs to no thread
        original = thread.submit(threadpool_limits, 2).result()
    try:
        with ThreadPoolExecutor(1) as first, ThreadPoolExecutor(1) as second:
            early, late = single_blas_thread(), single_blas_thread()
            first.submit(early.__enter__).result()
            second.submit(late.__enter__).result()
            first.submit(early.__exit__, None, None, None).result()
            assert second.submit(samples.blas_threads).result() == 1
            second.submit(late.__exit__, None, None, None).result()
        assert samples.blas_threads() == 2
    finally:
        with original:
            pass


def test_dask_cluster_that_loses_a_worker():
    def with_a_stop(rng):
        if samples.index_of(rng) >= 40:
            # The second half cannot finish until the worker is gone, so it dies holding tasks.
            Queue("halfway").put(os.getpid())
            Event("stopped").wait(60)
        return samples.correlations(rng)

    expected = fgs.average(samples.correlations, 80, seed=4)
    # Workers that start with one BLAS thread would hide a missing limit.
    with (
        mock.patch.dict(os.environ, OPENBLAS_NUM_THREADS="2"),
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            silence_logs=logging.CRITICAL,
        ) as cluster,
        Client(cluster) as client,
        ThreadPoolExecutor(1) as background,
    ):
        executor = client.get_executor()
        with pytest.raises(ValueError, match=r"client\.get_executor\(\)"):
            fgs.average(samples.correlations, 80, seed=4, executor=client)
        assert_identical(fgs.average(samples.correlations, 80, seed=4, executor=executor), expected)
        before = client.run(samples.blas_threads)
        assert fgs.average(samples.blas_threads, 8, seed=0, executor=executor).mean == 1
        assert client.run(samples.blas_threads) == before
        assert_reports_sample_17(executor)

        run = background.submit(fgs.average, with_a_stop, 80, seed=4, executor=executor)
        pid = Queue("halfway").get(timeout=60)
        (victim,) = (nanny for nanny in cluster.workers.values() if nanny.pid == pid)
        client.sync(victim.close, timeout=1)
        assert not run.done()
        Event("stopped").set()
        assert_identical(run.result(60), expected)
        assert len(client.nthreads()) == 1


def test_moderate_work_takes_one_blas_thread_and_gives_the_others_back():
    def threads():
        return {pool["num_threads"] for pool in threadpool_info()}

    with threadpool_limits(2):
        before = threads()
        with few_threads(100):
            assert threads() == {1}
        with few_threads(5000):
            assert threads() == before
