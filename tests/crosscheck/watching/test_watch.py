"""What a watch sees, and what its report says."""

import functools
import inspect
import itertools
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import crosscheck
import fgs
from crosscheck.comparison import Comparison, Skip
from crosscheck.watching import Watch
from fgs import pfaffian

PAIR = fgs.GaussianState.from_occupations([1, 0])
HOP = fgs.models.hopping_chain(2)


def skew(x):
    return np.array([[0, x], [-x, 0]])


def counts(watched):
    return [(row.name, row.calls, row.checked) for row in watched.report.checks]


def test_a_row_for_each_function_and_line_under_any_name(spy):
    spy("pfaffian")
    earlier = functools.partial(fgs.pfaffian, skew(1.0))
    line = inspect.currentframe().f_lineno
    with crosscheck.watch() as watched:
        fgs.pfaffian(skew(1.0)), pfaffian(m=skew(2.0))
        earlier()
    assert counts(watched) == [("pfaffian", 2, 2), ("pfaffian", 1, 1)]
    assert watched.report.checks[1].location.endswith(f"test_watch.py:{line + 3}")
    assert watched.report.passed


def test_loops_are_thinned_and_the_worst_error_is_kept(witnessed):
    seen = []

    def witness(result, m):
        seen.append(round(result))
        return Comparison(result, m[0, 1] + (result == 16) / 2)

    witnessed("pfaffian", witness)
    with crosscheck.watch() as watched:
        for x in range(1, 101):
            pfaffian(skew(x))
    (row,) = watched.report.failures
    assert seen == [1, 2, 3, 4, 8, 16, 32, 64, 100]
    assert (row.calls, row.checked, row.error, row.note) == (100, 9, 0.5, "in call 16")
    assert "Not checked, 91 calls" in str(watched.report)


def test_nested_watches_count_apart_and_share_each_verdict(spy):
    seen = spy("pfaffian")
    with crosscheck.watch() as outer:
        with Watch(every_call=True) as inner:
            [pfaffian(skew(1.0)) for _ in range(7)]
        pfaffian(skew(1.0))
    pfaffian(skew(1.0))
    assert counts(inner) == [("pfaffian", 7, 7)]
    assert counts(outer) == [("pfaffian", 7, 5), ("pfaffian", 1, 1)]
    assert len(seen) == 8
    with pytest.raises(RuntimeError, match="one block"), outer:
        pass


def test_threads_lose_no_call(spy):
    spy("pfaffian")
    with crosscheck.watch() as watched, ThreadPoolExecutor(4) as pool:
        values = list(pool.map(lambda x: pfaffian(skew(x)), range(200)))
    assert values == pytest.approx(range(200))
    assert counts(watched) == [("pfaffian", 200, 10)]


def test_constructors_class_methods_and_shared_operators(spy):
    names = ["Hamiltonian.__init__", "GaussianState.from_occupations", "SpinChain.sector"]
    seen = spy(*names, "Arithmetic.__add__")
    chain = fgs.models.ising_chain(2, 0.5)
    with crosscheck.watch() as watched:
        fgs.Hamiltonian([[2.0]])
        fgs.GaussianState.from_occupations([1])
        chain.sector(1)
        chain + chain
        HOP + HOP
    assert [row.name for row in watched.report.checks] == [
        *names,
        "SpinChain.__add__",
        "Hamiltonian.__add__",
    ]
    assert seen[0].pop("result").hopping[0, 0] == 2
    assert seen[0] == {"hopping": [[2.0]], "pairing": None, "constant": 0.0}
    assert "cls" not in seen[1]
    assert "self" in seen[2]
    assert watched.report.n_modes == 2


def test_calls_by_the_engine_or_a_witness_are_not_the_users_but_a_callbacks_are(spy, witnessed):
    spy("mps.compress_sectors", "pfaffian")
    witnessed("mps.compress", lambda *_, **__: Comparison(pfaffian(skew(1)), 1))
    with crosscheck.watch() as watched:
        fgs.mps.compress(PAIR, 1)
        fgs.average(lambda rng: pfaffian(skew(rng.random())), 3, seed=0)
    assert counts(watched) == [("mps.compress", 1, 1), ("average", 1, 1), ("pfaffian", 3, 3)]


def test_a_run_without_a_verdict_does_not_pass_and_says_why(witnessed):
    def witness(result, m):
        raise Skip(f"{result:.0f} is too large")

    witnessed("pfaffian", witness)
    with Watch(every_call=True) as watched:
        [pfaffian(skew(x)) for x in range(100)]
        with pytest.raises(ValueError, match="square"):
            pfaffian(np.zeros((2, 3)))
    many, refused = watched.report.checks
    assert not watched.report.passed
    assert not watched.report.failures
    assert many.unchecked[0] == ("0 is too large", 1)
    assert len(many.unchecked) < 10
    assert sum(count for _, count in many.unchecked) == 100
    assert refused.note == "the call raised ValueError"


def test_a_series_stays_lazy_and_its_items_are_judged_at_their_own_times(spy):
    seen = spy("time_series")
    times, sites = np.arange(1.0, 11), [0]
    with crosscheck.watch() as watched:
        series = fgs.time_series(PAIR, HOP, times, sites)
        assert not seen
        assert not watched.report.passed
        sites[0] = 1
        states = list(series)
        late = fgs.time_series(PAIR, HOP, times, sites)
    assert len(list(late)) == len(states) == 10
    assert [call["times"] for call in seen] == [[1], [2], [3], [4], [8], [10]]
    assert seen[-1]["sites"] == [0]
    assert fgs.occupations(*seen[-1]["result"]) == pytest.approx(np.cos(10) ** 2)
    read, unread = watched.report.checks
    assert read.passed
    assert "no result" in unread.note


def test_a_one_shot_iterable_reaches_both_the_engine_and_the_witness(spy):
    seen = spy("mps.compress_sectors")
    with crosscheck.watch():
        sectors = fgs.mps.compress_sectors(itertools.repeat(PAIR, 3), 1, 1)
    assert len(sectors) == len(seen[0]["states"]) == 3
