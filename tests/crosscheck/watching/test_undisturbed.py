"""A watched program does what it would have done."""

import functools
import inspect
import logging
import multiprocessing
import pickle
import random
import threading
import warnings

import numpy as np
import pytest

import crosscheck
import fgs
from crosscheck.comparison import Comparison

PAIR = fgs.GaussianState.from_occupations([1, 0])
FLAT = fgs.Hamiltonian(np.zeros((2, 2)))
TIMES = []


def test_everything_is_restored_after_an_exception(spy):
    spy("entropy", "Hamiltonian.__init__")

    def condition():
        return multiprocessing.Process.start, fgs._operation._observer, list(warnings.filters)

    def crash():
        with crosscheck.watch():
            assert inspect.signature(fgs.entropy) == signature
            fgs.entropy(PAIR, [0])
            fgs.entropy(PAIR, sties=[0])

    before, signature = condition(), inspect.signature(fgs.entropy)
    with pytest.raises(TypeError, match=r"^entropy\(\) got an unexpected keyword argument 'sties'"):
        crash()
    assert condition() == before


def test_a_witness_can_spoil_neither_arguments_nor_results_nor_a_generator(witnessed):
    def vandal(result, state, shots, rng):
        result[:] = 7
        return Comparison(rng is None, True)

    witnessed("sample", vandal)
    state = fgs.GaussianState.from_occupations([0.5] * 4)
    plain, rng = np.random.default_rng(1), np.random.default_rng(1)
    with crosscheck.watch() as watched:
        shots = fgs.sample(state, 5, rng)
    assert watched.report.passed
    assert np.array_equal(shots, fgs.sample(state, 5, plain))
    assert rng.random() == plain.random()


@pytest.mark.parametrize(("action", "count"), [("default", 2), ("always", 12), ("ignore", 0)])
def test_warnings_keep_their_category_count_and_line(witnessed, action, count):
    def noisy(result, **_):
        with warnings.catch_warnings():
            warnings.warn_explicit("from a library", UserWarning, "library.py", 1)
        return Comparison(np.float64(1) / 0, np.inf)

    def program():
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter(action)
            for _ in range(6):
                fgs.ground_state(FLAT)
                fgs.mps.dmrg(fgs.models.hopping_chain(4), 1, max_sweeps=1)
        return [(w.category, str(w.message), w.filename, w.lineno) for w in caught]

    for name in ("ground_state", "mps.dmrg", "models.hopping_chain"):
        witnessed(name, noisy)
    expected = program()
    with crosscheck.watch() as watched:
        assert program() == expected
    assert len(expected) == count
    assert watched.report.passed


def printing_drive(t):
    TIMES.append(t)
    print(t)
    return fgs.models.hopping_chain(2, hopping=t)


@functools.lru_cache(maxsize=0)
def cached_drive(t):
    return printing_drive(t)


class Ramp:
    calls = 0

    def __call__(self, t):
        Ramp.calls += 1
        return printing_drive(t)


@pytest.fixture
def drive_through(witnessed):
    def witness(result, ham_of_t, **_):
        return Comparison(ham_of_t(0.25).hopping[0, 1], -0.25)

    def drive_through(drive):
        with crosscheck.watch() as watched:
            fgs.evolve_driven(PAIR, drive, 0.01, max_step=0.01)
        return watched.report.checks[0]

    witnessed("evolve_driven", witness)
    return drive_through


@pytest.mark.parametrize(
    "drive", [printing_drive, cached_drive, Ramp(), lambda t: printing_drive(t)]
)
def test_a_drive_is_replayed_without_a_trace(drive_through, capsys, drive):
    def traces():
        found = TIMES.copy(), Ramp.calls, capsys.readouterr(), Ramp.__call__
        TIMES.clear()
        Ramp.calls = 0
        return found

    fgs.evolve_driven(PAIR, drive, 0.01, max_step=0.01)
    expected = traces()
    assert drive_through(drive).passed
    assert traces() == expected


@pytest.mark.parametrize("draw", [random.random, np.random.random, np.random.default_rng(0).random])
def test_a_noisy_drive_is_skipped_and_its_stream_is_kept(drive_through, draw):
    def drive(t):
        TIMES.append(draw())
        return fgs.models.hopping_chain(2, hopping=t + 1e-12 * TIMES[-1])

    stream = pickle.loads(pickle.dumps(draw))
    TIMES.clear()
    row = drive_through(drive)
    assert (row.status, "random" in row.note) == ("skipped", True)
    assert [*TIMES, draw()] == [stream() for _ in range(len(TIMES) + 1)]
    TIMES.clear()


def test_a_drive_that_cannot_be_replayed_safely_is_skipped(drive_through, tmp_path):
    lock, log, ham = threading.Lock(), logging.getLogger("drive"), fgs.models.hopping_chain(2)
    assert "cannot be copied" in drive_through(lambda t: lock and ham).note
    assert "a log" in drive_through(lambda t: log.debug(t) or ham).note
    assert "a file" in drive_through(lambda t: (tmp_path / "t").write_text("t") and ham).note
