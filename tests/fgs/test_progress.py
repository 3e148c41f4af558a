import sys
import threading
import time

import numpy as np
import pytest

import fgs
from fgs import _progress, models
from fgs._progress import announced, progress_bar, show_progress, single_step, tracked

CHAIN = models.kitaev_chain(6, 1.0, 0.7, 0.3)
NEEL = fgs.GaussianState.from_occupations([1, 0] * 3)


@pytest.fixture(autouse=True)
def quick_redrawing(monkeypatch):
    monkeypatch.setattr(_progress, "_REDRAW_SECONDS", 0.002)


def wait_for(text, capsys):
    seen, deadline = "", time.monotonic() + 20
    while text not in seen:
        assert time.monotonic() < deadline, seen
        time.sleep(0.002)
        seen += capsys.readouterr().err
    return seen


def test_off_by_default_and_after_an_error(capsys):
    items, threads = range(3), set(threading.enumerate())
    assert tracked(items, "loop") is items
    with pytest.raises(KeyError), show_progress(0), progress_bar(False, 3, "loop"):
        raise KeyError
    assert capsys.readouterr().err.endswith(" \r")
    assert tracked(items, "loop") is items
    assert set(threading.enumerate()) <= threads


def test_short_calls_are_silent(capsys):
    with show_progress(1000):
        fgs.sample(fgs.ground_state(CHAIN), 5, rng=0)
    assert capsys.readouterr() == ("", "")


def test_only_the_outermost_loop_appears(capsys):
    with show_progress(0.01), progress_bar(False, 7, "outer") as advance:
        advance(3)
        with progress_bar(False, 5, "inner"):
            seen = wait_for("3/7", capsys)
            advance()
            seen += wait_for("4/7", capsys)
    assert "inner" not in seen


def test_a_single_step_shows_its_time_and_gives_way_to_a_loop(capsys):
    with show_progress(0.01), single_step("solving"):
        wait_for("solving [00:0", capsys)
        with progress_bar(False, 4, "inner"):
            assert "inner" in wait_for("0/4", capsys)


def test_a_routine_that_stops_the_clock_is_announced(capsys):
    with show_progress(1000), announced("Schur form", is_long=True):
        assert "Schur form" in capsys.readouterr().err


def test_a_bar_that_was_asked_for_is_the_only_one(capsys):
    with show_progress(0), progress_bar(True, 2, "mine"), progress_bar(False, 5, "inner"):
        seen = capsys.readouterr().err
    assert "mine" in seen
    assert "inner" not in seen


def test_a_series_put_aside_hides_nothing(capsys, monkeypatch):
    monkeypatch.setattr(_progress, "_PUT_ASIDE_SECONDS", 0.01)
    with show_progress(0.01):
        series = fgs.time_series(NEEL, CHAIN, [1, 2, 3], [0])
        next(series)
        time.sleep(0.02)
        with progress_bar(False, 5, "later"):
            wait_for("later", capsys)
    capsys.readouterr()
    assert len(list(series)) == 2
    assert capsys.readouterr().err == ""


def test_a_missing_stream_does_not_end_the_calculation(monkeypatch):
    monkeypatch.setattr(sys, "stderr", None)
    with show_progress(0):
        assert list(tracked(range(3), "loop")) == [0, 1, 2]


CALLS = {
    "sample": lambda: fgs.sample(NEEL, 5, rng=0),
    "time_series": lambda: [fgs.entropy(s) for s in fgs.time_series(NEEL, CHAIN, [1, 2], [0])],
    "greens_function": lambda: fgs.greens_function(NEEL, CHAIN, [1, 2], [0]),
    "trajectory": lambda: [*map(fgs.occupations, fgs.trajectory(NEEL, CHAIN, 1.0, 0.1, 3, rng=0))],
    "compressing": lambda: fgs.mps.compress(fgs.ground_state(CHAIN), 4).n_modes,
    "sweeps": lambda: fgs.mps.dmrg(models.ising_chain(40, 2.0), 6).energy,
    "skew_canonical_form": lambda: fgs.skew_canonical_form(np.tri(4) - np.tri(4).T).values,
}


@pytest.mark.parametrize("label", CALLS)
def test_calls_show_progress_and_give_the_same(label, capsys):
    with show_progress(0):
        shown = CALLS[label]()
    assert label in capsys.readouterr().err
    np.testing.assert_allclose(shown, CALLS[label](), rtol=0, atol=1e-12)
    assert capsys.readouterr().err == ""


@pytest.mark.parametrize("after", [-1, float("nan"), "2", True, None])
def test_a_bad_delay_is_refused(after):
    with pytest.raises((TypeError, ValueError), match="seconds"), show_progress(after):
        pass
