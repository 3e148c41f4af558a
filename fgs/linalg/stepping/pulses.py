"""Short features of a function of time, which can fall between the samples of an integrator."""

import itertools
from typing import NamedTuple

import numpy as np

from fgs._arrays import Array, RealArray

_SMALLEST_CHANGE = 1e-13
_RESOLVED = 4
"""A feature that holds fewer samples than this has been grazed, not followed."""


class Scan(NamedTuple):
    """Functions on a fine, even, ascending grid of times, one column of `values` for each."""

    times: RealArray
    values: RealArray

    @property
    def spacing(self) -> float:
        return float(self.times[1] - self.times[0])

    def misfit(
        self, nodes: RealArray, values: RealArray, weights: RealArray
    ) -> tuple[float, float]:
        """Σ weights · ∫|f − p|, with p the polynomial through a step's samples, and where it peaks.

        A background that the step can follow is in p as well, so only what it has missed is left.
        """
        start, end = nodes.min(), nodes.max()
        if end - start <= 2 * self.spacing:
            return 0.0, start
        inside = slice(
            np.searchsorted(self.times, start, "right"), np.searchsorted(self.times, end)
        )
        known, wanted = (2 * (s - start) / (end - start) - 1 for s in (nodes, self.times[inside]))
        polynomial = np.linalg.solve(np.vander(known), values - values[0])
        gaps = abs(self.values[inside] - values[0] - np.vander(wanted, len(known)) @ polynomial)
        excess = np.maximum(gaps - _SMALLEST_CHANGE * abs(values).max(axis=0), 0) @ weights
        return float(excess.sum()) * self.spacing, float(self.times[inside][excess.argmax()])


class Jump(NamedTuple):
    """A change of this height, somewhere between two adjacent times."""

    before: float
    after: float
    height: float


class Record:
    """What an integrator saw: jumps, and each sample as one generic combination of its entries."""

    def __init__(self, like: Array, breakpoints: RealArray, resolution: float):
        self._weights = (np.random.default_rng(0).random(like.size) - 0.5).astype(like.dtype)
        self._breakpoints, self._resolution = breakpoints, resolution
        self._signal: dict[float, float] = {}
        self.jumps: dict[float, Jump] = {}
        self.longest_step = 0.0

    def add(self, samples: dict[float, Array]) -> None:
        """Note the samples of an accepted step."""
        self.longest_step = max(self.longest_step, max(samples) - min(samples))
        for time, sample in samples.items():
            value = self._weights @ sample.ravel()
            self._signal[time] = value.real + value.imag

    def saw_change(self) -> bool:
        """The far tail of a pulse, seen once or twice, does not count."""
        signal = np.array(list(self._signal.values()))
        change = abs(signal - np.median(signal))
        floor = max(1e-3 * change.max(), _SMALLEST_CHANGE * abs(signal).max())
        return bool(self.jumps or np.count_nonzero(change > floor) >= _RESOLVED)

    def narrowest_pulse(self) -> float:
        """The least width of a peak, or between two jumps, that holds no break point."""
        times, signal = np.array(sorted(self._signal.items())).T
        spans = [*itertools.pairwise(sorted(self.jumps)), *_peaks(times, signal)]
        (starts, ends), margin = np.reshape(spans, (-1, 2)).T, self._resolution
        first, last = np.searchsorted(self._breakpoints, [starts - margin, ends + margin])
        widths = ends - starts
        return float(widths.min(where=(first == last) & (widths > margin), initial=np.inf))

    def blur(self) -> float:
        """The phase that is in doubt because the times of the jumps are rounded."""
        return sum((jump.after - jump.before) * jump.height for jump in self.jumps.values())


def _peaks(times: RealArray, signal: RealArray) -> list[tuple[float, float]]:
    """Where each peak or dip of a sampled signal begins and ends, at half its height."""
    rises = np.diff(signal)
    moving = np.flatnonzero(abs(rises) > _SMALLEST_CHANGE * abs(signal).max())
    turns = moving[1:][np.diff(np.sign(rises[moving])) != 0]
    marks, found = [0, *turns.tolist(), len(signal) - 1], []
    for before, top, after in zip(marks, marks[1:], marks[2:], strict=False):
        depth = abs(signal[before : after + 1] - signal[top])
        near = before + np.flatnonzero(depth <= min(depth[0], depth[-1]) / 2)
        if len(near) >= _RESOLVED:
            found.append((times[max(near[0] - 1, 0)], times[min(near[-1] + 1, len(times) - 1)]))
    return found
