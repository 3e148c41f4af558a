"""The progress of long runs: one bar on request, or all of them under `show_progress`."""

import os
import sys
import threading
import time
from collections.abc import Iterable, Iterator, Sized
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from numbers import Real
from typing import Protocol, TypeVar

_T = TypeVar("_T")

_REDRAW_SECONDS = 0.2
_PUT_ASIDE_SECONDS = 5.0
_WIDTH = 79


class Advance(Protocol):
    """Moves a bar on by so much of its total."""

    def __call__(self, amount: float = 1, /) -> object: ...


@dataclass(eq=False)
class _Task:
    description: str
    total: float | None = None
    is_lazy: bool = False
    has_own_bar: bool = False
    is_due_at_once: bool = False
    done: float = 0
    started: float = field(default_factory=time.monotonic)
    waiting_since: float | None = None
    """When a loop that the user runs last moved on."""

    def advance(self, amount: float = 1, /) -> None:
        self.done += amount
        if self.is_lazy:
            self.waiting_since = time.monotonic()

    @property
    def is_single_step(self) -> bool:
        return self.total is None or (isinstance(self.total, int) and self.total <= 1)


class _Display:
    """One line on standard error. A thread redraws it, so its clock runs while LAPACK works."""

    def __init__(self, after: float) -> None:
        from tqdm import tqdm  # slow to import

        self._meter, self._after = tqdm.format_meter, after
        self._tasks: list[_Task] = []
        self._shown: _Task | None = None
        self._line = ""
        # Re-entrant, since the garbage collector may end an iterator's task at any moment.
        self._lock, self._closed = threading.RLock(), threading.Event()
        self._thread = threading.Thread(target=self._keep_drawing, name="fgs progress", daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._closed.set()
        self._thread.join()
        self._draw()

    @contextmanager
    def running(self, task: _Task) -> Iterator[Advance]:
        self._tasks.append(task)
        try:
            if task.has_own_bar or task.is_due_at_once or not self._after:
                self._draw()
            yield task.advance
        finally:
            with self._lock:
                self._tasks.remove(task)
                if task is self._shown:
                    self._draw()

    def following(self, items: Iterable[_T], task: _Task) -> Iterator[_T]:
        task.started = time.monotonic()
        with self.running(task):
            for item in items:
                task.advance(0)
                yield item
                task.advance()

    def _keep_drawing(self) -> None:
        while not self._closed.wait(_REDRAW_SECONDS):
            self._draw()

    def _draw(self) -> None:
        with self._lock:
            now = time.monotonic()
            task = self._shown = self._outermost(now)
            line = "" if task is None else self._text(task, now - task.started)
            if line != self._line:
                # A closed or missing stream must not end the calculation.
                with suppress(OSError, ValueError, AttributeError):
                    sys.stderr.write(f"\r{line:{len(self._line)}}" + ("" if line else "\r"))
                    sys.stderr.flush()
                self._line = line

    def _outermost(self, now: float) -> _Task | None:
        tasks = self._tasks.copy()
        if self._closed.is_set() or any(task.has_own_bar for task in tasks):
            return None
        due = [task for task in tasks if task.is_due_at_once or now - task.started >= self._after]

        def gives_way(task: _Task) -> tuple[bool, bool]:
            # The user may have put an iterator aside for good, and a single step has no progress.
            return now - (task.waiting_since or now) > _PUT_ASIDE_SECONDS, task.is_single_step

        return min(due, key=gives_way, default=None)

    def _text(self, task: _Task, seconds: float) -> str:
        total = None if task.is_single_step else task.total
        done = task.done if total is None else min(task.done, total)
        unknown = "{desc}: {n} [{elapsed}]" if done else "{desc} [{elapsed}]"
        layout = unknown if total is None else _layout(total)
        name = task.description
        return str(
            self._meter(done, total or 0, seconds, _WIDTH, name, ascii=True, bar_format=layout)
        )


_display: ContextVar[_Display | None] = ContextVar("fgs_progress", default=None)
current_display = _display.get

if hasattr(os, "register_at_fork"):
    # A forked worker inherits the display and perhaps its lock, but not its thread.
    os.register_at_fork(after_in_child=lambda: _display.set(None))


@contextmanager
def show_progress(after: float = 2.0) -> Iterator[None]:
    """Within this `with` block, long calculations show their progress on standard error.

    A loop shows a bar, and a single factorisation its name and the time so far. Only the
    outermost loop is shown, and the line is erased when it ends. Results do not change. The
    switch holds for the current thread or asynchronous task, and not for the workers of a pool.

    Args:
        after: The seconds for which a loop must have run before it appears.

    >>> import fgs
    >>> with fgs.show_progress():
    ...     round(fgs.ground_energy(fgs.models.hopping_chain(2)), 6)
    -1.0
    """
    if isinstance(after, bool) or not isinstance(after, Real):
        raise TypeError(f"after must be a number of seconds, such as 2.0, not {after!r}")
    if not float(after) >= 0:
        raise ValueError(f"after must be zero or more seconds, not {after!r}")
    display = _Display(float(after))
    token = _display.set(display)
    try:
        yield
    finally:
        display.close()
        _display.reset(token)


def progress_bar(
    enabled: bool, total: float | None, description: str, *, is_lazy: bool = False
) -> AbstractContextManager[Advance]:
    """A bar on standard error, as the function that advances it.

    If not enabled, it appears only under `show_progress`. A whole `total` is shown as a count,
    and a float as a percentage alone. `is_lazy` if the user runs the loop.
    """
    if enabled:
        return _own_bar(total, description)
    # Even a hidden bar starts a thread, and a process pool may be about to fork.
    display = _display.get()
    return _NO_BAR if display is None else display.running(_Task(description, total, is_lazy))


def tracked(
    items: Iterable[_T], description: str, total: int | None = None, *, is_lazy: bool = False
) -> Iterable[_T]:
    """The items of a loop, counted under `show_progress`. `is_lazy` if the user runs the loop."""
    if (display := _display.get()) is None:
        return items
    if total is None and isinstance(items, Sized):
        with suppress(OverflowError):  # a range may be longer than `len` can say
            total = len(items)
    return display.following(items, _Task(description, total, is_lazy))


def single_step(description: str) -> AbstractContextManager[Advance]:
    """Under `show_progress`, a long block shows this and its time."""
    return announced(description, is_long=False)


def announced(description: str, *, is_long: bool) -> AbstractContextManager[Advance]:
    """A label drawn beforehand, for a routine that holds Python's lock and so stops the clock."""
    if (display := _display.get()) is None:
        return _NO_BAR
    return display.running(_Task(description, is_due_at_once=is_long))


def beside_own_bar(enabled: bool, description: str) -> AbstractContextManager[Advance]:
    """Counts for `show_progress`, or keeps it quiet if the caller's own bar is enabled."""
    if (display := _display.get()) is None:
        return _NO_BAR
    return display.running(_Task(description, has_own_bar=enabled))


def _stand_still(amount: float = 1, /) -> None:
    return None


_NO_BAR: AbstractContextManager[Advance] = nullcontext(_stand_still)


def _layout(total: float | None) -> str | None:
    return "{l_bar}{bar}| [{elapsed}<{remaining}]" if isinstance(total, float) else None


@contextmanager
def _own_bar(total: float | None, description: str) -> Iterator[Advance]:
    from tqdm import tqdm  # slow to import

    with (
        beside_own_bar(True, description),
        tqdm(total=total, desc=description, bar_format=_layout(total)) as bar,
    ):
        # Sums of floats may round past the total, at which tqdm warns.
        yield lambda amount=1: bar.update(amount if total is None else min(amount, total - bar.n))
