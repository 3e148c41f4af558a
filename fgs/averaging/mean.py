"""The mean of a random quantity, and its standard error."""

from __future__ import annotations

import math
from collections.abc import Callable
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import ExitStack, closing
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fgs._arrays import Array
from fgs._checks import whole_number
from fgs._operation import operation
from fgs._progress import progress_bar
from fgs._threads import single_blas_thread
from fgs.averaging.chunks import chunks_here, chunks_on
from fgs.averaging.samples import SampleError, Sampler


class Average(NamedTuple):
    """The result of `average`: numbers, or arrays with the shape of one sample."""

    mean: Any
    """The mean over the samples."""
    stderr: Any
    """The standard error of that mean."""
    samples: int
    """The number of samples."""


class _Moments:
    """Welford's running mean and spread.

    Values are taken relative to the first, so that a large mean costs no digits. The spread is
    kept as √Σ|x − mean|², whose square would underflow for values such as overlaps of 1e-200.
    """

    def __init__(self) -> None:
        self.count = 0
        self._origin: Any = 0.0
        self._mean: Any = 0.0
        self._spread: Any = 0.0

    def add(self, value: Array) -> None:
        if not self.count:
            self._origin = value
        elif value.shape != self._origin.shape:
            raise ValueError(f"it has shape {value.shape}, but sample 0 has {self._origin.shape}")
        count = self.count + 1
        step = (value - self._origin) - self._mean
        self._mean = self._mean + step / count
        self._spread = np.hypot(self._spread, abs(step) * math.sqrt(1 - 1 / count))
        self.count = count

    def result(self) -> Average:
        n = self.count
        stderr = self._spread / math.sqrt(n * (n - 1)) if n > 1 else self._spread + math.inf
        return Average(self._origin + self._mean, stderr, n)


@operation
def average(
    func: Callable[[np.random.Generator], ArrayLike],
    samples: int,
    *,
    seed: int | np.random.SeedSequence,
    executor: Executor | None = None,
    progress: bool = False,
    max_pending: int | None = None,
) -> Average:
    """The mean of x = func(rng) over n samples, and its standard error √(Σ|x − mean|² / n(n − 1)).

    Sample i draws from child i of `SeedSequence(seed).spawn(n)`, runs on one BLAS thread, and is
    added in its turn. So the executor and its number of workers do not change a bit of the
    result. Memory does not grow with n. One sample has an infinite standard error.

    Apple's Accelerate, the BLAS of NumPy on recent Macs, can be limited only from macOS 15 on.
    On an older Mac, set VECLIB_MAXIMUM_THREADS=1 before Python starts. Without it samples may use
    several threads, and their last bits may vary.

    Quick samples are grouped into tasks of up to 0.1 s. The bits are the same if the workers have
    the same processor and libraries. Dask reruns the samples of a lost worker, and a process pool
    fails.

    Args:
        func: Takes a `numpy.random.Generator`, its only source of randomness. Returns a real or
            complex number, or an array of a fixed shape.
        samples: The number n.
        seed: An integer, or a `SeedSequence`, which is not changed.
        executor: Any `concurrent.futures.Executor`. It is left open. By default samples run here.
        progress: Show a progress bar.
        max_pending: The most tasks in flight, and so the most workers in use. By default up to
            256, and fewer if their values would pass 64 MB, but two for each local core.

    Returns:
        An `Average`, whose `.mean` and `.stderr` have the shape of one sample.

    Raises:
        SampleError: For the first sample that raises, is not finite, or has another shape. The
            message has the line that reruns it. Tasks that have not begun are cancelled.

    >>> result = average(lambda rng: rng.random() ** 2, 1000, seed=1)
    >>> print(f"{result.mean:.2f} ± {result.stderr:.2f}")
    0.33 ± 0.01
    """
    sampler, moments = Sampler(func, seed), _Moments()
    samples = whole_number(samples, "samples", minimum=1)
    if max_pending is not None:
        max_pending = whole_number(max_pending, "max_pending", minimum=1)
    if executor is None:
        chunks = chunks_here(sampler, samples)
    elif hasattr(executor, "get_executor") or not hasattr(executor, "submit"):
        raise ValueError(
            f"executor must be a concurrent.futures.Executor, not {type(executor).__name__}. "
            "Of a Dask client, pass client.get_executor()."
        )
    else:
        chunks = chunks_on(executor, sampler, samples, max_pending)

    with ExitStack() as stack:
        if isinstance(executor, ThreadPoolExecutor):
            # If the caller has set a limit, no other thread is allowed to change it.
            stack.enter_context(single_blas_thread())
        advance = stack.enter_context(progress_bar(progress, samples, "samples"))
        for chunk in stack.enter_context(closing(chunks)):
            try:
                with np.errstate(over="raise"):
                    for value in chunk.values:
                        moments.add(value)
            except (ValueError, FloatingPointError) as fault:
                raise SampleError(moments.count, sampler.seed(moments.count), str(fault)) from None
            if chunk.failure is not None:
                raise chunk.failure
            advance(len(chunk.values))
    return moments.result()
