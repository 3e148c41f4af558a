"""`average`, whose mean and standard error are judged from the samples' values."""

import math
import threading
from collections.abc import Iterator
from typing import Any

import numpy as np

import fgs
from crosscheck._arrays import Array
from crosscheck.calls.registry import Call, call, enter, witness
from crosscheck.calls.samples import Samples
from crosscheck.comparison import TOLERANCE, Comparison, Skip
from crosscheck.limits import DIRAC_MODES

_MOST_RERUNS = 1000
_BLOCK_SAMPLES = 1024
_BLOCK_BYTES = 2**23
_ROUNDING = 4 * float(np.finfo(float).eps)


class SampleMoments:
    """The mean and spread of values that arrive in any order, from any thread, in bounded memory.

    A block of values gets the two-pass formulas, and blocks are joined by the parallel-axis rule.
    The spread is √Σ|x − mean|², since its square can underflow.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._block: list[Array] = []
        self._origin: Any = None
        self._mean: Any = 0.0
        self._spread: Any = 0.0
        self._joined = 0
        self._trouble: str | None = None
        self.seeds = 0
        """The sum of the seeds' fingerprints, which does not depend on their order."""

    def add(self, seed: Any, value: Any) -> None:
        """It does not raise, since a bad value is for the engine to refuse."""
        with self._lock, np.errstate(all="ignore"):
            try:
                array = np.asarray(value)
                array = array.astype(complex if array.dtype.kind in "cO" else float)
                if self._origin is None:
                    self._origin = array
                self._block.append(array - self._origin)
                self.seeds += _fingerprint(seed)
                if len(self._block) >= min(_BLOCK_SAMPLES, _BLOCK_BYTES / (array.nbytes or 1)):
                    self._join_block()
            except Exception as error:
                self._trouble = f"the samples' values cannot be kept ({type(error).__name__})"
                self._block.clear()

    def totals(self) -> tuple[int, Array, Array]:
        """The count, the mean and the spread."""
        if self._trouble is not None:
            raise Skip(self._trouble)
        if self._block:
            self._join_block()
        return self._joined, self._origin + self._mean, self._spread

    def _join_block(self) -> None:
        values, old, new = np.array(self._block), self._joined, len(self._block)
        mean = values.mean(axis=0)
        spread = np.hypot.reduce(abs(values - mean), axis=0)
        between = abs(mean - self._mean) * math.sqrt(old * new / (old + new))
        self._spread = np.hypot(np.hypot(self._spread, spread), between)
        self._mean = (old * self._mean + new * mean) / (old + new)
        self._joined += new
        self._block.clear()


def _profile(s: Samples) -> list[Call]:
    return [call(lambda rng: rng.normal() * fgs.occupations(s.ground).cumsum(), 5, seed=0)]


enter("average", _profile, DIRAC_MODES)


@witness("average")
def average(result: Any, func: Any, samples: int, seed: Any, **_: Any) -> Iterator[Comparison]:
    """`func` is the `SampleMoments` that a watch has gathered, or a function to run again."""
    if isinstance(func, SampleMoments):
        moments = func
    elif samples > _MOST_RERUNS:
        raise Skip(f"more than {_MOST_RERUNS} samples would have to run again")
    else:
        moments = SampleMoments()
        for rng in map(np.random.default_rng, _children(seed, samples)):
            moments.add(rng.bit_generator.seed_seq, func(rng))

    n, mean, spread = moments.totals()
    if (n, result.samples) != (samples, samples):
        raise ValueError(f"of {samples} samples, {n} ran and {result.samples} were reported")
    if moments.seeds != sum(map(_fingerprint, _children(seed, samples))):
        raise ValueError("the samples did not draw from the children of the seed, one each")
    deviation = spread / math.sqrt(n)
    yield _worst_entry(result.mean, mean, TOLERANCE * deviation + _ROUNDING * abs(mean))
    if n == 1:
        yield Comparison(result.stderr, np.full(np.shape(mean), np.inf))
    else:
        stderr = deviation / math.sqrt(n - 1)
        yield _worst_entry(result.stderr, stderr, TOLERANCE * stderr)


def _children(seed: Any, count: int) -> Iterator[np.random.SeedSequence]:
    """As `spawn` gives them, from a copy of the seed."""
    given = seed if isinstance(seed, np.random.SeedSequence) else np.random.SeedSequence(int(seed))
    root = np.random.SeedSequence(
        given.entropy,
        spawn_key=given.spawn_key,
        pool_size=given.pool_size,
        n_children_spawned=given.n_children_spawned,
    )
    for start in range(0, count, _BLOCK_SAMPLES):
        yield from root.spawn(min(_BLOCK_SAMPLES, count - start))


def _fingerprint(seed: Any) -> int:
    return int.from_bytes(seed.pool.tobytes())


def _worst_entry(engine: Any, reference: Array, tolerances: Array) -> Comparison:
    """Entries can differ in size by any factor, so each has its own tolerance."""
    if np.shape(engine) != np.shape(reference) or not np.size(reference):
        return Comparison(engine, reference)
    engine, reference = np.ravel(engine), np.ravel(reference)
    tolerances = np.ravel(tolerances) + np.finfo(float).tiny
    with np.errstate(over="ignore"):
        worst = np.argmax(abs(engine - reference) / tolerances)
    return Comparison(engine[worst], reference[worst], float(tolerances[worst]))
