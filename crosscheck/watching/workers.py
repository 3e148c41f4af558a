"""Calls in other processes. Each worker watches itself, and posts what it finds to a folder."""

import os
import pickle
import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, InvalidStateError, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import partial
from multiprocessing.process import BaseProcess
from pathlib import Path
from typing import Any

import numpy as np

from crosscheck.calls.averaging import SampleMoments

_TASK = threading.local()


def post(folder: str, findings: object) -> bool:
    """False if the watch that asked for them is over."""
    draft = Path(folder, f"{os.getpid()}-{threading.get_ident()}.part")
    try:
        draft.write_bytes(pickle.dumps(findings))
        draft.replace(Path(folder, f"{os.getpid()}.found"))
    except FileNotFoundError:
        return False
    return True


def collect(folder: str) -> dict[int, Any]:
    """The latest findings of each worker, by its process id."""
    files = sorted(Path(folder).glob("*.found"))
    return {int(file.stem): pickle.loads(file.read_bytes()) for file in files}


@contextmanager
def new_processes_watched() -> Iterator[None]:
    start = BaseProcess.start

    def watched_start(self: Any) -> None:
        own = vars(self).get("run")
        self.run = partial(_run_process, own or partial(type(self).run, self), _session().folders())
        try:
            start(self)
        finally:
            del self.run
            if own:
                self.run = own

    BaseProcess.start = watched_start  # type: ignore[method-assign]
    try:
        yield
    finally:
        BaseProcess.start = start  # type: ignore[method-assign]


def observed_average(func: Any, executor: Any) -> tuple[SampleMoments, dict[str, Any]]:
    """What will hold the samples' values, and the arguments with which `average` fills it."""
    moments = SampleMoments()
    if not isinstance(executor, Executor) or isinstance(executor, ThreadPoolExecutor):
        return moments, {"func": partial(_sample, func, moments)}
    return moments, {"func": partial(_sample, func, None), "executor": _Relay(executor, moments)}


class _Relay(Executor):
    """Its tasks bring their samples' values home, from any pool, however old."""

    def __init__(self, executor: Executor, moments: SampleMoments) -> None:
        self._executor, self._moments = executor, moments

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        outer: Future[Any] = Future()

        def hand_on(done: Future[Any]) -> None:
            with suppress(InvalidStateError):
                if done.cancelled():
                    outer.cancel()
                elif (error := done.exception()) is not None:
                    outer.set_exception(error)
                else:
                    result, values, is_watched = done.result()
                    for seed, value in values:
                        self._moments.add(seed, value)
                    if not is_watched:
                        _session().note_unseen("calls in workers on other machines are not seen")
                    outer.set_result(result)

        task = partial(fn, *args, **kwargs)
        inner = self._executor.submit(_run_task, task, _session().folders())
        outer.add_done_callback(lambda _: outer.cancelled() and inner.cancel())
        inner.add_done_callback(hand_on)
        return outer


def _sample(func: Any, moments: SampleMoments | None, rng: np.random.Generator) -> Any:
    value, seed = func(rng), rng.bit_generator.seed_seq
    if moments is not None:
        moments.add(seed, value)
    else:
        with suppress(Exception):  # a bad value is for the engine to refuse
            _TASK.values.append(
                (seed, np.array(value, dtype=complex if np.iscomplexobj(value) else float))
            )
    return value


def _run_task(task: Callable[[], Any], folders: list[str]) -> tuple[Any, list[Any], bool]:
    _TASK.values = []
    _session().join(folders)
    return task(), _TASK.values, all(map(os.path.isdir, folders))


def _run_process(run: Callable[[], Any], folders: list[str]) -> Any:
    """A pool ends its workers with SIGTERM and waits, so they can still check their last calls."""
    watches, is_finishing = _session().join(folders), False

    def finish() -> None:
        nonlocal is_finishing
        is_finishing = True
        for watch in watches:
            watch.post(settling=True)

    def on_termination(number: int, _frame: object) -> None:
        if not is_finishing:
            finish()
            signal.signal(number, signal.SIG_DFL)
            signal.raise_signal(number)

    if signal.getsignal(signal.SIGTERM) == signal.SIG_DFL:
        signal.signal(signal.SIGTERM, on_termination)
    try:
        return run()
    finally:
        finish()


def _session() -> Any:
    from crosscheck.watching.session import OPEN  # which imports this module

    return OPEN
