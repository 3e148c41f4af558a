"""One BLAS thread for each sample, however many threads of a process run samples."""

import ctypes
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache, lru_cache
from typing import Any

from threadpoolctl import ThreadpoolController

_ACCELERATE = "/System/Library/Frameworks/Accelerate.framework/Accelerate"
_BLAS_THREADING_SINGLE_THREADED = 1


@lru_cache(maxsize=1)
def _libraries(n_modules: int) -> Any:
    """The search takes milliseconds, so it is repeated only after an import."""
    return ThreadpoolController()


def _limit() -> Any:
    return _libraries(len(sys.modules)).limit(limits=1)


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
                self._original = _limit()
                with _limit():  # until a block of this thread ends, no other may lift the limit
                    pass
            self._users += 1

    def __exit__(self, *exception: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                with self._original:
                    pass


_SHARED = _SharedLimit()
if hasattr(os, "register_at_fork"):  # a forked child has none of its parent's threads
    os.register_at_fork(after_in_child=_SHARED.reset)


@contextmanager
def single_blas_thread() -> Iterator[None]:
    """Limit BLAS and OpenMP to one thread. Blocks in different threads may overlap freely."""
    # OpenMP and Accelerate have one setting a thread.
    with _SHARED, _limit(), ExitStack() as stack:
        if (library := _accelerate()) is not None:
            stack.callback(library.BLASSetThreading, library.BLASGetThreading())
            library.BLASSetThreading(_BLAS_THREADING_SINGLE_THREADED)
        yield
