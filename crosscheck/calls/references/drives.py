"""A drive as its witness sees it: Ĥ at any time, and pieces of the run that hide no pulse."""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

import fgs
from crosscheck._arrays import Array
from crosscheck.calls.references.arguments import model_of
from crosscheck.comparison import Comparison, Skip
from crosscheck.textbook import dynamics
from crosscheck.textbook.hamiltonians import Quadratic

_WORK = 3e9
"""The most evaluations of a drive, times (N + 200)². That is about a minute."""

_COEFFICIENT_POINTS, _HAMILTONIAN_POINTS, _GLANCE_POINTS = 30_011, 10_007, 211
_DEGREE, _SHORTEST_PIECE = 9, 24
_HARMLESS_PHASE = 1e-10


class Replay(NamedTuple):
    """A function of time that is costly to enter, and so takes many times at once."""

    over: Callable[[Sequence[float]], list[Any]]

    def __call__(self, time: float) -> Any:
        return self.over([time])[0]


class Drive:
    """A function or a list of terms, from time 0 to t in the sector of one parity."""

    def __init__(self, ham_of_t: Any, t: float, parity: int, state: Any):
        self._t, self._parity, self._state, self._n = t, parity, state, state.n_modes
        self._evaluations = itertools.count()
        self._last: tuple[list[float], Array] | None = None
        self._function = ham_of_t if callable(ham_of_t) else None
        entries = [] if callable(ham_of_t) else ham_of_t
        pairs = (entry if isinstance(entry, list | tuple) else (entry, 1) for entry in entries)
        self._terms = [(self._sector(ham), factor) for ham, factor in pairs]

    def at(self, time: float) -> Array:
        """The Dirac matrix."""
        if next(self._evaluations) * (self._n + 200) ** 2 > _WORK:
            raise Skip("the drive is too long to integrate again")
        if self._function is not None:
            return self._sector(self._function(time)).matrix
        weights = [complex(f(time) if callable(f) else f).real for _, f in self._terms]
        if self._last is None or self._last[0] != weights:  # between pulses, nothing changes
            parts = zip(weights, self._terms, strict=True)
            self._last = weights, np.asarray(sum(x * term.matrix for x, (term, _) in parts))
        return self._last[1]

    def cuts(self, breakpoints: Any, *, search: bool) -> list[float]:
        """The ends of the pieces, from 0 to t. A function is scanned only to `search` it."""
        found = {0.0, self._t}
        if breakpoints is not None:
            found |= {s for s in np.real(breakpoints).tolist() if 0 < s / self._t < 1}
        for term, f in self._terms:
            if callable(f):
                times = _grid(self._t, _COEFFICIENT_POINTS)
                values = f.over(times) if isinstance(f, Replay) else [f(s) for s in times]
                found.update(_edges(times, np.real(values) * term.scale * self._t))
        if search and self._function is not None and self._looks_constant():
            times, first = _grid(self._t, _HAMILTONIAN_POINTS), self.at(0.0)
            changes = [abs(self.at(s) - first).sum() for s in times]
            found.update(_edges(times, self._t * np.array(changes)))
        return sorted(found, key=abs)

    def carried(self, vectors: Array, cuts: list[float], max_step: float) -> Array:
        """U(t) times these columns. No piece is evaluated at its ends, where a jump may be."""
        for start, end in itertools.pairwise(cuts):
            low, high = sorted([math.nextafter(start, end), math.nextafter(end, start)])

            def inside(
                s: float, origin: float = start, low: float = low, high: float = high
            ) -> Any:
                return self.at(min(max(origin + s, low), high))

            vectors = dynamics.carried(vectors, inside, end - start, max_step)
        return vectors

    def _sector(self, ham: Any) -> Quadratic:
        if isinstance(ham, fgs.Hamiltonian):  # thousands of them, each used once
            return Quadratic(ham)
        return model_of(ham, moving=self._state).sector(self._parity)

    def _looks_constant(self) -> bool:
        first = self.at(0.0)
        changes = (abs(self.at(s) - first).max() for s in _grid(self._t, _GLANCE_POINTS))
        return all(change * abs(self._t) <= _HARMLESS_PHASE for change in changes)


def _grid(t: float, points: int) -> list[float]:
    return [t * (k / points) for k in range(points + 1)]


def _edges(times: list[float], phases: Array) -> Iterator[float]:
    """Halve the grid until a polynomial fits each part, or the part is a few points long."""
    grid = np.linspace(-1, 1, len(times))
    fit = np.polynomial.Chebyshev.fit(grid, phases, _DEGREE)
    if abs(fit(grid) - phases).max() <= _HARMLESS_PHASE + 1e-12 * abs(phases).max():
        return
    if len(times) <= _SHORTEST_PIECE:
        yield from times[::3]
        return
    middle = len(times) // 2
    yield times[middle]
    yield from _edges(times[: middle + 1], phases[: middle + 1])
    yield from _edges(times[middle:], phases[middle:])


def random_probes(size: int) -> Array:
    """Two unit columns with random phases, the same each time."""
    phases = np.exp(2j * np.pi * np.random.default_rng(0).random((size, 2)))
    return np.asarray(phases / np.sqrt(size))


def refined(
    compared: Callable[[float], Comparison], t: float, max_step: float | None
) -> Comparison:
    """The comparison at ever shorter steps, until it passes or two references agree.

    A disagreement may be a short pulse that the longer steps have missed.
    """
    earlier = np.zeros(())
    for steps in (2.3, 101.0, 1501.0):
        found = compared(min(abs(t) / steps, max_step or np.inf))
        if min(abs(found.reference - x).max() for x in (found.engine, earlier)) <= found.tolerance:
            break
        earlier = found.reference
    return found
