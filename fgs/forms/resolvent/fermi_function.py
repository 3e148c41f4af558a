"""Entries of the covariance −tanh(βĤ/2), as a sum of resolvents, and their error."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from fgs._accuracy import SAFE
from fgs._arrays import Array, IndexArray, RealArray
from fgs._progress import progress_bar
from fgs.forms.resolvent.lowest import charges
from fgs.forms.resolvent.poles import poles_of_tanh
from fgs.forms.resolvent.views import Generator, View

Pinned = tuple[RealArray, RealArray, RealArray]
"""The vectors x and p of a few modes, as columns, and a weight for each."""

_PROBES = 10.0 ** -np.arange(2, 16)
"""Frequencies, in units of the norm. The last tells a level of 1e-12 from zero."""

_REPEAT_EVERY = 6
"""One pole in so many is done twice, with other rounding, to measure the rounding."""

_STRETCH = 0.7310585786300049

_SINGULAR = np.linalg.LinAlgError, RuntimeError
"""What NumPy and SuperLU raise where ω is lost in rounding."""

_NEVER_SINGULAR = 1e6
"""Up to this β, even the square of the lowest ω is far above rounding."""


class PinnedModes(NamedTuple):
    """Eigenvectors X v = i·level·v, and the value that the covariance has on each, over i."""

    vectors: Array
    levels: RealArray
    weights: RealArray

    @classmethod
    def of(cls, generator: Generator, pinned: Pinned | None) -> PinnedModes:
        n = len(generator.positions)
        x, p, weights = pinned or (np.zeros((2 * n, 0)), np.zeros((2 * n, 0)), np.zeros(0))
        if generator.rows_a_site == 2:
            given = np.hstack([x + 1j * p, x - 1j * p]) / math.sqrt(2)
            weights = np.concatenate([weights, -weights])
        else:
            given = x[:n] + 1j * x[n:]
            weights = weights * charges(x, p)
        vectors = np.empty_like(given)
        vectors[generator.rows(np.arange(n)).ravel()] = given
        return cls(vectors, np.vecdot(vectors.T, (generator.matrix @ vectors).T).imag, weights)


class FermiFunction:
    """The covariance in one view, with the rows of X. `beta` is in units of the norm."""

    error: float
    """An estimate for any one entry."""

    def __init__(self, new_view: Callable[[], View], beta: float, pinned: PinnedModes):
        self._view, self._vectors = new_view(), pinned.vectors
        with np.errstate(all="ignore"):
            # The probes look far along the chain, which most poles need not, so they get a view.
            enough, unresolved = _cold_enough(new_view(), abs(beta), pinned)
            sign = math.copysign(1, beta)
            while True:
                poles = poles_of_tanh(enough)
                with suppress(*_SINGULAR if enough > _NEVER_SINGULAR else ()):
                    total, rounding = _summed(self._view, poles.frequencies, sign * poles.weights)
                    if enough <= _NEVER_SINGULAR or np.isfinite(total).all():
                        break
                enough, unresolved = enough / 100, 1.0
        self._entries = (total - self._view.adjoint(total)) / 2
        self._corrections = 1j * (pinned.weights + sign * poles.at(pinned.levels))
        self.error = (unresolved + rounding + poles.error) / 2

    def at(self, rows: IndexArray, columns: IndexArray) -> Array:
        """These entries, with the indices broadcast."""
        found = self._view.pick(self._entries, rows, columns)
        for vector, correction in zip(self._vectors.T, self._corrections, strict=True):
            term = correction * vector[rows] * vector[columns].conj()
            found = found + (term if found.dtype.kind == "c" else term.real)
        return found


def _cold_enough(view: View, beta: float, pinned: PinnedModes) -> tuple[float, float]:
    """The least β that the view cannot tell from `beta`, and a bound on the difference.

    The diagonal of ω(ω + X)⁻¹ sums the modes' weights times ω²/(ω² + E²). That at 10ω cancels
    its tail, and what is left still lies above 1 − tanh(E/ω).
    """
    if beta <= 2 / _PROBES[2]:
        return max(beta, 1e-100), 0.0
    shares, best = np.abs(pinned.vectors[view.rows]) ** 2, (2 / _PROBES[1], 1.0)
    before: RealArray | None = None
    least = 1.0
    with progress_bar(False, None, "lowest levels") as advance:
        for frequency in _PROBES.tolist():
            if beta <= 2 / frequency:
                return beta, 0.0
            try:
                diagonal = view.pick(view.resolvent(frequency), view.rows, view.rows).real
            except _SINGULAR:
                break
            low = frequency * diagonal - shares @ (1 / (1 + (pinned.levels / frequency) ** 2))
            advance()
            if before is not None:
                weight = float(np.abs(low - before / 100).max()) / 0.99
                # Beside modes that are never resolved, going on still resolves all others.
                if weight < 2 * least:
                    best, least = (2 / frequency, weight), min(weight, least)
                # Rounding moves a pinned level, and lower frequencies would only magnify that.
                elif not weight * frequency > 1e-15 * shares.sum(axis=1).max():
                    break
                if weight <= SAFE:
                    break
            before = low
    return best


def _summed(view: View, frequencies: RealArray, weights: RealArray) -> tuple[Array, float]:
    """Σ w (ω + X)⁻¹, and the rounding error in its anti-Hermitian part."""
    total: Array = np.zeros(())
    rounding = 0.0
    with progress_bar(False, len(weights), "resolvents") as advance:
        for index, (frequency, weight) in enumerate(zip(frequencies, weights, strict=True)):
            term = view.resolvent(frequency)
            if frequency < 1e-4 and (len(weights) - 1 - index) % _REPEAT_EVERY == 0:
                change = view.resolvent(frequency, _STRETCH) - term
                size = float(np.abs(change - view.adjoint(change)).max()) / 2
                rounding += _REPEAT_EVERY * abs(weight) * size
            total = total + weight * term
            advance()
    return total, rounding
