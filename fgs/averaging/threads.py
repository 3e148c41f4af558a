"""One BLAS thread for each sample, however many threads of a process run samples."""

import os
import sys
import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import lru_cache
from typing import Any

from threadpoolctl import ThreadpoolController


@lru_cache(maxsize=1)
def _libraries(n_modules: int) -> Any:
    """The search takes milliseconds, so it is repeated only after an import."""
    return ThreadpoolController()


def _limit(stack: ExitStack) -> None:
    stack.enter_context(_libraries(len(sys.modules)).limit(limits=1))


class _SharedLimit:
    """A limit that the first thread to enter sets, and the last to leave lifts.

    OpenBLAS has one setting a process, and threadpoolctl lets only the thread that changed it
    change it back. That thread may be the first to leave, so a keeper thread does both.
    """

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self._lock, self._users, self._undo = threading.Lock(), 0, ExitStack()

    def __enter__(self) -> None:
        with self._lock:
            if not self._users:
                keeper, held = self._undo.enter_context(ThreadPoolExecutor(1)), ExitStack()
                self._undo.callback(lambda: keeper.submit(held.close).result())
                keeper.submit(_limit, held).result()
            self._users += 1

    def __exit__(self, *exception: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._undo.close()


_SHARED = _SharedLimit()
if hasattr(os, "register_at_fork"):  # a forked child has none of its parent's threads
    os.register_at_fork(after_in_child=_SHARED.reset)


@contextmanager
def single_blas_thread() -> Iterator[None]:
    """Limit BLAS and OpenMP to one thread. Blocks in different threads may overlap freely."""
    with _SHARED, ExitStack() as stack:
        _limit(stack)  # OpenMP has one setting a thread
        yield
