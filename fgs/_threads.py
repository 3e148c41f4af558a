"""Pieces of work on all cores, with one BLAS thread for each."""

import ctypes
import os
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar, copy_context
from functools import cache, lru_cache
from typing import Any, TypeVar

import numpy as np
from threadpoolctl import ThreadpoolController

from fgs._accuracy import held_warnings, warn_user
from fgs._memory import require_memory
from fgs._progress import tracked

_T = TypeVar("_T")
_U = TypeVar("_U")

_PIECE_BYTES = 2**21
"""So much stays in the cache, and takes long beside the calls that work on it."""

_LARGEST_THREADED = 2**26
"""Bytes of one member. On a larger one BLAS uses all cores itself, with one copy in memory."""

_MODERATE = range(48, 500)
_own_limits = ContextVar("limits of few_threads", default=0)

_ACCELERATE = "/System/Library/Frameworks/Accelerate.framework/Accelerate"
_BLAS_THREADING_SINGLE_THREADED = 1


@lru_cache(maxsize=1)
def _libraries(n_modules: int) -> Any:
    """The search takes milliseconds, so it is repeated only after an import."""
    return ThreadpoolController().lib_controllers


def _limited() -> list[tuple[Any, int]]:
    """Set each pool to one thread, and give what to restore. The library's `limit` takes 15 µs."""
    pools = [(pool, n) for pool in _libraries(len(sys.modules)) if (n := pool.num_threads or 1) > 1]
    _set_threads([(pool, 1) for pool, _ in pools])
    return pools


def _set_threads(pools: list[tuple[Any, int]]) -> None:
    for pool, count in pools:
        pool.set_num_threads(count)


@cache
def _accelerate() -> ctypes.CDLL | None:
    """Apple's BLAS, which threadpoolctl does not know, if it has the switch of macOS 15."""
    try:
        library = ctypes.CDLL(_ACCELERATE) if sys.platform == "darwin" else None
    except OSError:
        return None
    return library if hasattr(library, "BLASSetThreading") else None


class _SharedLimit:
    """OpenBLAS has one setting a process: the first thread in sets it, the last out lifts it."""

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self._lock, self._users = threading.Lock(), 0

    def __enter__(self) -> None:
        with self._lock:
            if not self._users:
                self._original = _limited()
            self._users += 1

    def __exit__(self, *exception: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                _set_threads(self._original)


_SHARED = _SharedLimit()
if hasattr(os, "register_at_fork"):  # a forked child has none of its parent's threads
    os.register_at_fork(after_in_child=_SHARED.reset)


@contextmanager
def single_blas_thread() -> Iterator[None]:
    """Limit BLAS and OpenMP to one thread. Blocks in different threads may overlap freely."""
    # OpenMP and Accelerate have one setting a thread.
    with _SHARED, ExitStack() as stack:
        stack.callback(_set_threads, _limited())
        if (library := _accelerate()) is not None:
            stack.callback(library.BLASSetThreading, library.BLASGetThreading())
            library.BLASSetThreading(_BLAS_THREADING_SINGLE_THREADED)
        yield


@contextmanager
def few_threads(n_modes: int) -> Iterator[None]:
    """One BLAS thread on matrices of moderate size. Pieces still share the cores.

    NumPy and SciPy each bring a BLAS, whose idle threads spin. Work that alternates between them
    is then up to four times as slow as on one thread.
    """
    if n_modes not in _MODERATE or _SHARED._users:
        yield
        return
    token = _own_limits.set(1)
    try:
        with single_blas_thread():
            yield
    finally:
        _own_limits.reset(token)


def in_pieces(
    function: Callable[[_T], _U], pieces: Sequence[_T], description: str, *, threads: bool = True
) -> Iterator[_U]:
    """The result for each piece in order, with progress. Many pieces share the cores."""
    workers = min(_cores(), len(pieces) // 2) if threads and len(pieces) > 3 else 1
    if workers < 2:
        yield from map(function, tracked(pieces, description))
        return

    def work(piece: _T) -> tuple[_U, list[Warning]]:
        held: list[Warning] = []
        held_warnings.set(held)
        with single_blas_thread():
            return function(piece), held

    context = copy_context()
    with single_blas_thread(), ThreadPoolExecutor(workers, "fgs batch") as pool:
        results = pool.map(lambda piece: context.copy().run(work, piece), pieces)
        try:
            for result, held in tracked(results, description, len(pieces)):
                for warning in held:
                    warn_user(warning)
                yield result
        finally:
            pool.shutdown(cancel_futures=True)


def _cores() -> int:
    """Those that this process may use, or one where samples or pieces share them already."""
    if _SHARED._users > _own_limits.get():
        return 1
    if (limit := os.environ.get("OMP_NUM_THREADS", "")).isdecimal():
        return int(limit)
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


def require_results(count: int, first: Any) -> None:
    """Refuse a batch whose results cannot fit, if all are like the first."""
    size = 2.0 * count * getattr(first, "nbytes", 0)
    require_memory(size, f"the result for {count} members", "Take a slice of the batch at a time.")


def joined(
    function: Callable[[slice], tuple[Any, ...]], count: int, size: float, description: str
) -> tuple[Any, ...]:
    """The arrays that a function gives for slices of `count` members, of `size` bytes each."""
    step = max(int(_PIECE_BYTES // max(size, 1)), 1)
    if step >= count:
        return function(slice(0, count))
    pieces = [slice(start, min(start + step, count)) for start in range(0, count, step)]
    is_worthwhile = len(pieces) >= 8 and size <= _LARGEST_THREADED
    results: list[Any] = []
    found = in_pieces(function, pieces, description, threads=is_worthwhile)
    for piece, parts in zip(pieces, found, strict=True):
        for place, part in enumerate(parts):
            if not piece.start:
                require_results(count, part[0])
                results.append(np.empty((count, *part.shape[1:]), part.dtype))
            elif not np.can_cast(part.dtype, results[place].dtype):
                results[place] = results[place].astype(part.dtype)
            results[place][piece] = part
    return tuple(results)
