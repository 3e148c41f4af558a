"""Samples handed to an executor in chunks, and read back in order.

Timing decides how samples are grouped, but never their values or their order.
"""

import os
from collections import deque
from collections.abc import Generator
from concurrent.futures import Executor, Future, wait

from fgs.averaging.samples import Chunk, Sampler

_CHUNK_SECONDS = 0.1  # long beside the cost of a task, short beside a user's patience
_CHUNK_BYTES = 2**19
_WINDOW_TASKS = 256
_WINDOW_BYTES = 2**26
_ARRAY_OVERHEAD_BYTES = 128


class _Pace:
    """The samples in a task and the tasks in flight, from what samples have cost so far."""

    def __init__(self, max_pending: int | None) -> None:
        self._done, self._seconds, self._bytes = 0, 0.0, 1
        self._max_pending = max_pending
        self._window = self._narrowest = 2 * (os.cpu_count() or 1)

    def record(self, chunk: Chunk) -> None:
        self._done += len(chunk.values)
        self._seconds += chunk.seconds
        if chunk.values:
            self._bytes = chunk.values[0].nbytes + _ARRAY_OVERHEAD_BYTES
        self._window += 1

    def widen(self) -> None:
        """An executor does not say how many workers it has, so a wait may mean idle ones."""
        self._window = min(2 * self._window, _WINDOW_TASKS)

    def window(self) -> int:
        fitting = min(self._window, _WINDOW_TASKS, _WINDOW_BYTES // self._bytes)
        return self._max_pending or max(self._narrowest, fitting)

    def chunk_size(self, remaining: int) -> int:
        in_time = int(_CHUNK_SECONDS * self._done / max(self._seconds, 1e-9))
        # A few quick samples prove little, and the last chunks should end together.
        cautious = min(4 * self._done, remaining // self._narrowest)
        return max(1, min(in_time, cautious, _CHUNK_BYTES // self._bytes))


def chunks_here(sampler: Sampler, samples: int) -> Generator[Chunk, None, None]:
    """Run the samples in this thread."""
    pace, start = _Pace(None), 0
    while start < samples:
        stop = start + pace.chunk_size(samples - start)
        pace.record(chunk := sampler.run_samples(start, stop))
        yield chunk
        start = stop


def chunks_on(
    executor: Executor, sampler: Sampler, samples: int, max_pending: int | None
) -> Generator[Chunk, None, None]:
    """Run the samples on the executor. Closing the generator cancels what has not begun."""
    pace, start = _Pace(max_pending), 0
    pending: deque[tuple[int, Future[Chunk]]] = deque()
    try:
        while pending or start < samples:
            while start < samples and len(pending) < pace.window():
                stop = start + pace.chunk_size(samples - start)
                pending.append((start, executor.submit(sampler.run_samples, start, stop)))
                start = stop
            _, oldest = pending[0]
            # `wait` overlooks a future that the executor's shutdown cancelled; `done` does not.
            if not (oldest.done() or wait([oldest], timeout=_CHUNK_SECONDS).done):
                pace.widen()
                continue
            pace.record(chunk := oldest.result())
            pending.popleft()
            yield chunk
    except Exception as error:
        error.add_note(
            f"The executor failed with sample {pending[0][0] if pending else start} outstanding. "
            "A process pool needs a func that pickles: one defined at the top of a module, or a "
            "functools.partial of it. With executor=None the same samples run in this process."
        )
        raise
    finally:
        for _, future in reversed(pending):
            future.cancel()
