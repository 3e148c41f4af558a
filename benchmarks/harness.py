"""What a benchmark is, and how it is measured."""

import ctypes
import math
import re
import time
import tracemalloc
from collections.abc import Callable, Iterator, Sequence
from dataclasses import KW_ONLY, dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

# Idle OpenBLAS threads spin for a while, and NumPy's would slow SciPy's in the next timing.
SETTLE_SECONDS = 0.2
# Calls shorter than this are repeated until they fill it, and averaged.
SHORTEST_RUN_SECONDS = 0.05
# Calls longer than this run once, and Linux reports their peak memory from that same run.
LONG_RUN_SECONDS = 2.0


def largest_difference(ours: ArrayLike, theirs: ArrayLike) -> float:
    ours, theirs = np.asarray(ours), np.asarray(theirs)
    return float(np.abs(ours - theirs).max()) if ours.shape == theirs.shape else math.inf


@dataclass(frozen=True)
class Peer:
    """Another way to the same answer. `error(our answer, its answer)` is not timed."""

    name: str
    run: Callable[[], Any]
    _: KW_ONLY
    error: Callable[[Any, Any], float] = largest_difference
    min_ratio: float | None = None


@dataclass(frozen=True)
class Case:
    """One job. `run` must start afresh on every call, or a cache would be timed.

    `error(our answer)` and the two limits are for jobs that no peer can do.
    """

    name: str
    run: Callable[[], Any]
    peers: Sequence[Peer] = ()
    _: KW_ONLY
    error: Callable[[Any], float] | None = None
    tolerance: float = 1e-10
    max_seconds: float | None = None
    max_megabytes: float | None = None
    in_other_processes: bool = False
    """Their memory is not measured."""

    def __post_init__(self) -> None:
        if not self.peers and self.error is None:
            raise ValueError(f"nothing checks the answer of {self.name!r}: give `peers` or `error`")


@dataclass(frozen=True)
class Result:
    case: Case
    seconds: float
    megabytes: float
    error: float
    peer: Peer | None = None
    peer_seconds: float = math.nan

    @property
    def ratio(self) -> float:
        return self.peer_seconds / self.seconds

    @property
    def agrees(self) -> bool:
        return bool(self.error <= self.case.tolerance)


def measure(case: Case, *, repeats: int) -> Iterator[Result]:
    """Yield a result for the case's own check, if it has one, and one for each peer."""
    resident = _reset_peak_resident()
    seconds, answer = _best_time(case.run, repeats)
    if case.in_other_processes:
        megabytes = math.nan
    elif seconds >= LONG_RUN_SECONDS and resident is not None:
        megabytes = _peak_resident() - resident
    else:
        megabytes = _peak_megabytes(case.run)
    if case.error is not None:
        yield Result(case, seconds, megabytes, case.error(answer))
    for peer in case.peers:
        peer_seconds, peer_answer = _best_time(peer.run, repeats)
        yield Result(case, seconds, megabytes, peer.error(answer, peer_answer), peer, peer_seconds)


def _best_time(run: Callable[[], Any], repeats: int) -> tuple[float, Any]:
    best = math.inf
    for _ in range(repeats):
        time.sleep(SETTLE_SECONDS)
        calls, elapsed, start = 0, 0.0, time.perf_counter()
        while elapsed < SHORTEST_RUN_SECONDS:
            answer = run()
            calls, elapsed = calls + 1, time.perf_counter() - start
        best = min(best, elapsed / calls)
        if best >= LONG_RUN_SECONDS:
            break
    return best, answer


def _reset_peak_resident() -> float | None:
    """The megabytes resident now, or None where the peak cannot be reset."""
    try:
        # Freed memory that stays resident would be reused, and so go uncounted.
        ctypes.CDLL("libc.so.6").malloc_trim(0)
        Path("/proc/self/clear_refs").write_text("5")
    except OSError:
        return None
    return _peak_resident()


def _peak_resident() -> float:
    (kibibytes,) = re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())
    return int(kibibytes) * 1024 / 1e6


def _peak_megabytes(run: Callable[[], Any]) -> float:
    """Take a run of its own, because tracing slows Python down."""
    tracemalloc.start()
    try:
        run()
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()
