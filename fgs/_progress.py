"""The progress of long runs: one bar on request, or the outermost under `show_progress`."""

import os
import sys
import threading
import time
from collections.abc import Iterable, Iterator, Sized
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from contextvars import ContextVar
from functools import cache
from numbers import Real
from typing import Any, Protocol, TypeVar

_T = TypeVar("_T")

_REDRAW_SECONDS = 0.2
_PUT_ASIDE_SECONDS = 5.0


class Advance(Protocol):
    """Moves a bar on by so much of its total."""

    def __call__(self, amount: float = 1, /) -> object: ...


class _Display:
    """tqdm's delayed bars for the outermost loop and the outermost single step."""

    def __init__(self, after: float) -> None:
        self.after, self.closed = after, threading.Event()
        self.bars: dict[str, Any] = {}
        self.unfinished: set[Any] = set()
        self.taken_until = {"loop": 0.0, "step": 0.0}

    def keep_time(self) -> None:
        """Run by a thread, so that the clock goes on while LAPACK works."""
        while not self.closed.wait(_REDRAW_SECONDS):
            for bar in map(self.bars.get, ("loop", "step")):
                if bar is not None and (bar.disable or time.time() >= bar.start_t + bar.delay):
                    bar.update(0)
                    break

    @contextmanager
    def showing(self, kind: str, *, is_lazy: bool = False, **options: Any) -> Iterator[Advance]:
        if self.closed.is_set() or time.monotonic() < self.taken_until[kind]:
            yield _stand_still
            return

        def advance(amount: float = 1, /) -> None:
            if self.bars.get(kind) is None or self.bars[kind] is bar:
                self.bars[kind] = bar
                # The user may put an iterator aside for good, and it must not hide later loops.
                patience = _PUT_ASIDE_SECONDS if is_lazy else float("inf")
                self.taken_until[kind] = time.monotonic() + patience
                _move(bar, amount)

        options = {"delay": self.after, "leave": False, "position": 0, "miniters": 0} | options
        with _bar(**options) as bar:
            self.bars[kind] = bar
            self.unfinished.add(bar)
            advance(0)
            try:
                yield advance
            finally:
                self.unfinished.discard(bar)
                if self.bars.get(kind) is bar:
                    self.bars[kind], self.taken_until[kind] = None, 0.0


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

    Returns:
        A context manager.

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
    clock = threading.Thread(target=display.keep_time, name="fgs progress", daemon=True)
    clock.start()
    token = _display.set(display)
    try:
        yield
    finally:
        _display.reset(token)
        display.closed.set()
        clock.join()
        for bar in display.unfinished.copy():  # of iterators that are not used up
            bar.close()


def progress_bar(
    enabled: bool, total: float | None, description: str, *, is_lazy: bool = False
) -> AbstractContextManager[Advance]:
    """A bar on standard error, as the function that advances it.

    If not enabled, it appears only under `show_progress`. A whole `total` is shown as a count,
    and a float as a percentage alone. `is_lazy` if the user runs the loop.
    """
    if enabled:
        return _own_bar(total, description)
    if (display := _display.get()) is None or (isinstance(total, int) and total <= 1):
        return _NO_BAR
    return display.showing("loop", is_lazy=is_lazy, total=total, desc=description)


def tracked(
    items: Iterable[_T], description: str, total: int | None = None, *, is_lazy: bool = False
) -> Iterable[_T]:
    """The items of a loop, counted under `show_progress`. `is_lazy` if the user runs the loop."""
    if _display.get() is None:
        return items
    if total is None and isinstance(items, Sized):
        with suppress(OverflowError):  # a range may be longer than `len` can say
            total = len(items)
    return _counted(items, progress_bar(False, total, description, is_lazy=is_lazy))


def single_step(description: str) -> AbstractContextManager[Advance]:
    """Under `show_progress`, a long block shows this and its time."""
    if (display := _display.get()) is None:
        return _NO_BAR
    return display.showing("step", desc=description, bar_format="{desc} [{elapsed}]")


def announced(description: str, *, is_long: bool) -> AbstractContextManager[object]:
    """A label drawn beforehand, for a routine that holds Python's lock and so stops the clock."""
    if (display := _display.get()) is None or not is_long:
        return _NO_BAR
    return display.showing("loop", desc=description, bar_format="{desc}", delay=0)


def beside_own_bar(enabled: bool, description: str) -> AbstractContextManager[Advance]:
    """Counts for `show_progress`, or keeps it quiet if the caller's own bar is enabled."""
    if (display := _display.get()) is None:
        return _NO_BAR
    return display.showing("loop", desc=description, disable=enabled)


def _stand_still(amount: float = 1, /) -> None:
    return None


_NO_BAR: AbstractContextManager[Advance] = nullcontext(_stand_still)


def _counted(items: Iterable[_T], bar: AbstractContextManager[Advance]) -> Iterator[_T]:
    with bar as advance:
        for item in items:
            yield item
            advance()


@contextmanager
def _own_bar(total: float | None, description: str) -> Iterator[Advance]:
    with beside_own_bar(True, description), _bar(total=total, desc=description) as bar:
        yield lambda amount=1: _move(bar, amount)


@cache
def _bar_type() -> Any:
    from tqdm import tqdm  # slow to import

    # Its monitor thread would outlive the bar, and a process pool may be about to fork.
    return type("Bar", (tqdm,), {"monitor_interval": 0})


def _bar(*, disable: bool = False, **options: Any) -> Any:
    if isinstance(options.get("total"), float):
        options["bar_format"] = "{l_bar}{bar}| [{elapsed}<{remaining}]"
    return _bar_type()(disable=disable or sys.stderr is None, **options)


def _move(bar: Any, amount: float) -> None:
    # Sums of floats may round past the total, at which tqdm warns.
    if not bar.disable:
        bar.update(amount if bar.total is None else min(amount, bar.total - bar.n))
