"""Short features of a function of time, which can fall between the samples of an integrator."""

import itertools
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from fgs._arrays import Array, RealArray
from fgs.linalg.stepping.magnus import SPLIT

SAMPLES_PER_STEP = 6
"""No gap between the samples of a step is longer than this fraction of it."""

_WEAKEST_PULSE = 1e-3
"""A smaller phase at an end of the run is the sliver that rounding leaves of another period."""

_SMALLEST_CHANGE = 1e-13
_RESOLVED = 4
"""A feature that holds fewer samples than this has been grazed, not followed."""


class Scan:
    """Functions on an even grid between 0 and t, each time evaluated when it is first needed."""

    def __init__(self, tabulate: Callable[[list[float]], RealArray], t: float, points: int):
        """`tabulate` gives a row for each time, and a column for each function."""
        self._tabulate, self.spacing = tabulate, abs(t) / points
        self.times = np.sort((np.arange(points) + SPLIT) / points * t)
        self._values: RealArray | None = None

    def values(self, part: slice = slice(None)) -> RealArray:
        if self._values is None:
            self._values = np.full((len(self.times), self._tabulate([]).shape[1]), np.nan)
        values = self._values[part]
        if values.size and (unknown := np.isnan(values[:, 0])).any():
            values[unknown] = self._tabulate(self.times[part][unknown].tolist())
        return values

    def misfit(self, times: list[float], weights: RealArray) -> tuple[float, float]:
        """Σ weights · ∫|f − p|, with p the polynomial through a step's samples, and where it peaks.

        A background that the step can follow is in p as well, so only what it has missed is left.
        """
        start, end = min(times), max(times)
        if end - start <= SAMPLES_PER_STEP * self.spacing:
            return 0.0, start
        inside = slice(
            np.searchsorted(self.times, start, "right"), np.searchsorted(self.times, end)
        )
        nodes, values = np.array(times), self._tabulate(times)
        known, wanted = (2 * (s - start) / (end - start) - 1 for s in (nodes, self.times[inside]))
        polynomial = np.linalg.solve(np.vander(known), values - values[0])
        gaps = abs(self.values(inside) - values[0] - np.vander(wanted, len(known)) @ polynomial)
        excess = np.maximum(gaps - _SMALLEST_CHANGE * abs(values).max(axis=0), 0) @ weights
        return float(excess.sum()) * self.spacing, float(self.times[inside][excess.argmax()])


class Signal:
    """One generic combination of the entries of a stack, which changes when any of them does."""

    def __init__(self, like: Array):
        self._weights = (np.random.default_rng(0).random(like.size) - 0.5).astype(like.dtype)

    def __call__(self, sample: Array) -> float:
        value = self._weights @ sample.ravel()
        return float(value.real + value.imag)


class Jump(NamedTuple):
    """A change of this height, somewhere between two adjacent times."""

    before: float
    after: float
    height: float


class Record:
    """What an integrator saw: jumps, and each sample as one generic combination of its entries."""

    def __init__(self, like: Array, breakpoints: RealArray, resolution: float):
        self._signal_of = Signal(like)
        self._breakpoints, self._resolution = breakpoints, resolution
        self._signal: dict[float, float] = {}
        self._sizes: dict[float, float] = {}
        self.jumps: dict[float, Jump] = {}
        self.longest_step = 0.0

    def add(self, samples: dict[float, Array], sizes: dict[float, float]) -> None:
        """Note the samples of an accepted step, and their norms."""
        self._sizes |= sizes
        self.longest_step = max(self.longest_step, max(samples) - min(samples))
        for time, sample in samples.items():
            self._signal[time] = self._signal_of(sample)

    def saw_change(self) -> bool:
        """The far tail of a pulse, seen once or twice, does not count."""
        signal = np.array(list(self._signal.values()))
        change = abs(signal - np.median(signal))
        floor = max(1e-3 * change.max(), _SMALLEST_CHANGE * abs(signal).max())
        return bool(self.jumps or np.count_nonzero(change > floor) >= _RESOLVED)

    def narrowest_pulse(self) -> float:
        """The least width of a peak, or between two jumps, that holds no break point."""
        times, signal = np.array(sorted(self._signal.items())).T
        spans = [
            *itertools.pairwise(sorted(self.jumps)),
            *_peaks(times, signal),
            *self._end_pulses(),
        ]
        (starts, ends), margin = np.reshape(spans, (-1, 2)).T, self._resolution
        first, last = np.searchsorted(self._breakpoints, [starts - margin, ends + margin])
        widths = ends - starts
        return float(widths.min(where=(first == last) & (widths > margin), initial=np.inf))

    def _end_pulses(self) -> Iterator[tuple[float, float]]:
        """Pulses that the start or the end of the run cuts off, so that only one edge shows."""
        both = np.array(sorted(self._sizes.items())).T
        for times, sizes in both, both[:, ::-1]:
            height = sizes[:_RESOLVED].max()
            edge = times[_RESOLVED:][sizes[_RESOLVED:] < height / 2][:1]
            if len(edge) and abs(edge[0] - times[0]) * height > _WEAKEST_PULSE:
                yield min(times[0], edge[0]), max(times[0], edge[0])

    def timing_error(self) -> float:
        """The error of the phase that arises because the times of the jumps are rounded."""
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
