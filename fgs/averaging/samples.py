"""What a worker does: run consecutive samples, each from its own seed."""

import time
import traceback
import uuid
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fgs._accuracy import accuracy, policy
from fgs._arrays import Array
from fgs._checks import as_double, numeric_array, whole_number
from fgs._threads import single_blas_thread


class SampleError(RuntimeError):
    """A sample of `average` raised, or returned something that cannot be averaged.

    Args:
        index: The number of the sample.
        seed: The seed of its generator.
        reason: What went wrong, for the message.

    Attributes:
        index: The number of the sample, from 0.
        seed: Its `SeedSequence`: `func(np.random.default_rng(error.seed))` reruns it.
    """

    def __init__(self, index: int, seed: np.random.SeedSequence, reason: str) -> None:
        pool = "" if seed.pool_size == 4 else f", pool_size={seed.pool_size}"
        entropy = np.asarray(seed.entropy, dtype=object).tolist()
        super().__init__(
            f"sample {index} failed: {reason}\nRerun it alone with\n"
            "    func(np.random.default_rng("
            f"np.random.SeedSequence({entropy}, spawn_key={seed.spawn_key}{pool})))"
        )
        self.index, self.seed, self._reason = index, seed, reason

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.index, self.seed, self._reason), vars(self)


class Chunk(NamedTuple):
    """The values of consecutive samples, up to the first that failed."""

    values: list[Array]
    seconds: float
    failure: SampleError | None

    def __reduce__(self) -> tuple[Any, ...]:
        # A user's exception may not survive pickling, so it leaves the worker as text. This is
        # done here because importing Dask changes how every exception is pickled.
        failure = self.failure
        if failure is not None and (cause := failure.__cause__) is not None:
            failure = SampleError(*failure.__reduce__()[1])
            failure.add_note("".join(traceback.format_exception(cause)))
        return Chunk, (self.values, self.seconds, failure)


class Sampler:
    """A function and the root of its seeds."""

    def __init__(
        self, func: Callable[[np.random.Generator], ArrayLike], seed: int | np.random.SeedSequence
    ) -> None:
        if not callable(func):
            raise ValueError(f"func must be a function of a random generator, not {func!r}")
        if not isinstance(seed, np.random.SeedSequence):
            seed = np.random.SeedSequence(whole_number(seed, "seed, unless a SeedSequence,"))
        self._func, self._root, self._first = func, seed, seed.n_children_spawned
        self._policy = policy()  # a worker has its own context
        # Dask merges tasks that look alike, so a rerun could get the cancelled tasks of this run.
        self._identity = uuid.uuid4()

    def seed(self, index: int) -> np.random.SeedSequence:
        """The child that `spawn` would give, without its siblings and without a change of root."""
        root = self._root
        key = (*map(int, root.spawn_key), self._first + index)
        return np.random.SeedSequence(root.entropy, spawn_key=key, pool_size=root.pool_size)

    def run_samples(self, start: int, stop: int) -> Chunk:
        values, failure = [], None
        with single_blas_thread(), accuracy(self._policy.tolerance, strict=self._policy.strict):
            began = time.perf_counter()
            for index in range(start, stop):
                try:
                    value = self._func(np.random.default_rng(self.seed(index)))
                    # A copy, since `func` may fill the same array again.
                    values.append(as_double(numeric_array(value, "the value of func")).copy())
                except Exception as cause:
                    reason = f"{type(cause).__name__}: {cause}"
                    failure = SampleError(index, self.seed(index), reason)
                    failure.__cause__ = cause
                    break
            return Chunk(values, time.perf_counter() - began, failure)
