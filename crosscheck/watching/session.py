"""Starting and ending a watch, and handing each call to the watches that are open."""

import multiprocessing
import os
import shutil
import sys
import tempfile
import threading
from collections import defaultdict
from contextlib import ExitStack, suppress
from functools import lru_cache
from importlib.util import find_spec
from pathlib import Path
from types import FrameType
from typing import Any, Self

from crosscheck.reports.report import Report
from crosscheck.watching import workers
from crosscheck.watching.interception import Line, WatchedBatch, WatchedCall
from crosscheck.watching.quiet import THREAD
from crosscheck.watching.records import Record
from crosscheck.watching.tally import Outcome, Tally
from fgs import Batch
from fgs._operation import observe

_PACKAGES = Path(__file__).resolve().parents[2]


class Watch:
    """The context manager of `watch`. With `every_call`, loops are not sampled.

    A worker's watch has the `outbox` to which it posts its findings.
    """

    def __init__(self, *, every_call: bool = False, outbox: str | None = None) -> None:
        self._every_call, self._is_worker, self._folder = every_call, outbox is not None, outbox
        self._tallies: dict[tuple[str, str], Tally] = {}
        self._older_workers: set[int | None] = set()
        self.unseen: set[str] = set()
        self._started = False
        self._final: Report | None = None

    @property
    def report(self) -> Report:
        """A row for each function and calling line. Inside the block, those so far."""
        if self._final is not None:
            return self._final
        posted = workers.collect(self._folder) if self._folder else {}
        lines: defaultdict[tuple[str, str], Outcome] = defaultdict(Outcome)
        for findings in (self._findings(settling=True), *posted.values()):
            for key, outcome in findings.items():
                lines[key] += outcome
        rows = [outcome.row(*key) for key, outcome in lines.items()]
        # What rests on an unchecked state is named after the state itself.
        gaps = sorted((row for row in rows if row.skipped), key=lambda row: "rests on" in row.note)
        missing = [row.gap for row in gaps] + sorted(self.unseen)
        if self._older_workers - posted.keys():
            missing.append("calls in processes that started before the watch are not seen")
        calls, checked = sum(row.calls or 0 for row in rows), sum(row.checked or 0 for row in rows)
        counted = f"{calls} call{'s' * (calls != 1)}"
        busy = sum(map(bool, posted.values()))
        sample = f", with a sample of those in {busy} worker process{'es' * (busy > 1)}"
        return Report(
            title=f"{counted} on {len(rows)} line{'s' * (len(rows) != 1)}",
            n_modes=max((outcome.n_modes for outcome in lines.values()), default=0),
            ground_energy=None,
            checks=tuple(rows),
            covered=f"{checked} of {counted} checked" + sample * bool(busy),
            missing=tuple(missing),
        )

    def __enter__(self) -> Self:
        if self._started:
            raise RuntimeError("a watch serves for one block. Call crosscheck.watch() again")
        self._started = True
        self._older_workers = {child.pid for child in multiprocessing.active_children()}
        OPEN.add(self)
        return self

    def __exit__(self, *exception: object) -> None:
        OPEN.remove(self)
        try:
            self._final = self.report
        finally:
            self._tallies.clear()
            if self._folder and not self._is_worker:
                shutil.rmtree(self._folder, ignore_errors=True)

    @property
    def is_open(self) -> bool:
        return self in OPEN.watches

    def folder(self) -> str:
        """Where the workers post their findings."""
        self._folder = self._folder or tempfile.mkdtemp(prefix="fgs-watch-")
        return self._folder

    def tally(self, name: str, location: str) -> Tally:
        if (key := (name, location)) not in self._tallies:
            tally = Tally(every_call=self._every_call, is_hasty=self._is_worker)
            self._tallies.setdefault(key, tally)
        return self._tallies[key]

    def post(self, *, settling: bool = False) -> None:
        """After every check, since a pool may end its workers without notice."""
        if self._is_worker and not workers.post(self.folder(), self._findings(settling=settling)):
            OPEN.remove(self)

    def _findings(self, *, settling: bool) -> dict[tuple[str, str], Outcome]:
        tallies = self._tallies.copy()
        for tally in tallies.values() if settling else ():
            tally.settle()
        return {key: tally.outcome() for key, tally in tallies.items()}


def watch() -> Watch:
    """Check the calls of `fgs` and of `symbolic` in a `with` block, by all their witnesses.

    The block runs as usual. Its `report` then has a row for each function and calling line, with
    the number of calls, the worst error, and what was not checked and why. It passes only if every
    line had its last and its largest call checked, and no result rests on an unchecked state.
    Calls are seen in every thread and under any name, and are sampled in worker processes.

    Calls 1, 2, 3, 4, 8, 16, … of each line are checked too, so n calls cost about log₂ n checks,
    each O(N³) for most functions. The members of a batch count as calls.

    Returns:
        A context manager, whose `report` is a `Report` once the block has ended.

    >>> import crosscheck, fgs
    >>> with crosscheck.watch() as watched:
    ...     for seed in range(10):
    ...         result = fgs.average(lambda rng: rng.random(), 5, seed=seed)
    >>> watched.report.summary()
    'PASSED: 6 of 10 calls checked'
    """
    return Watch()


class _OpenWatches:
    """The first to open starts to observe, and the last to close stops."""

    def __init__(self) -> None:
        self._hooks = ExitStack()
        self.forget()

    def forget(self) -> None:
        self._lock = threading.RLock()
        self.watches: tuple[Watch, ...] = ()

    def add(self, watch: Watch) -> None:
        with self._lock:
            if not self.watches:
                self._hooks.close()  # those that a forked process has inherited
                self._hooks.enter_context(workers.new_processes_watched())
                for switch in _switches():
                    switch(_on_call)
                    self._hooks.callback(switch, None)
            self.watches += (watch,)

    def remove(self, watch: Watch) -> None:
        with self._lock:
            self.watches = tuple(other for other in self.watches if other is not watch)
            if not self.watches:
                self._hooks.close()

    def folders(self) -> list[str]:
        with self._lock:
            return [watch.folder() for watch in self.watches]

    def join(self, folders: list[str]) -> list[Watch]:
        """In a worker, a new watch for each folder that has none yet."""
        with self._lock:
            new = [Watch(outbox=x).__enter__() for x in folders if x not in self.folders()]
        for watch in new:
            watch.post()
        return new

    def note_unseen(self, what: str) -> None:
        for watch in self.watches:
            watch.unseen.add(what)


OPEN = _OpenWatches()
if hasattr(os, "register_at_fork"):  # a worker opens its own
    os.register_at_fork(after_in_child=OPEN.forget)


def _switches() -> list[Any]:
    """A script may have a `symbolic` of its own, which must not be loaded before its time."""
    spec = find_spec("symbolic")
    if spec is None or Path(spec.origin or "").resolve().parent != _PACKAGES / "symbolic":
        return [observe]
    from symbolic._operation import observe as observe_symbolic

    return [observe, observe_symbolic]


def _on_call(
    name: str, args: tuple[Any, ...], kwargs: dict[str, Any], caller: FrameType
) -> WatchedCall | WatchedBatch | None:
    watches = OPEN.watches
    if not watches or THREAD.in_witness or _is_ours(caller.f_code.co_filename):
        return None
    shown = name.replace("Arithmetic", type(args[0]).__name__) if args else name
    location = f"{_short(caller.f_code.co_filename)}:{caller.f_lineno}"
    given = (*args[name.endswith(".__init__") :], *kwargs.values())
    label, line = f"{shown} at {location}", Line(watches, shown, location)
    if any(isinstance(value, Batch) for value in given):
        return WatchedBatch(name, label, args, kwargs, line)
    return WatchedCall(Record(name, label, given), args, kwargs, line)


@lru_cache(maxsize=1024)
def _is_ours(file: str) -> bool:
    """The suite's calculations stand for a user's."""
    folders = Path(file).resolve().parents if os.path.isabs(file) else ()
    is_inside = any(_PACKAGES / name in folders for name in ("fgs", "symbolic", "crosscheck"))
    return is_inside and _PACKAGES / "crosscheck" / "suite" not in folders


@lru_cache(maxsize=1024)
def _short(file: str) -> str:
    """The path from the working directory, or else from the script's, for a file below one."""
    with suppress(OSError):  # the working directory may be gone
        for folder in filter(None, (os.getcwd(), *sys.path[:1])):
            if file.startswith(prefix := os.path.join(folder, "")):
                return file.removeprefix(prefix)
    return file
