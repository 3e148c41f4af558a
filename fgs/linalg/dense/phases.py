"""Sums of oscillations at many times."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from fgs._arrays import EPSILON, Array, ComplexArray, RealArray
from fgs._threads import in_pieces, joined

_FEW = 1500
"""So many exponentials take less time than any way round them."""

_MOST_PRODUCTS = 20

FREQUENCIES_AT_ONCE = 1024


def phase_factors(times: RealArray, frequencies: RealArray) -> ComplexArray:
    """e^{−iωt}, with a row for each time. T evenly spaced times take few exponentials."""
    coarse, fine = _factors(times, frequencies)
    if fine is None:
        return coarse
    return np.asarray(coarse[:, None] * fine).reshape(-1, len(frequencies))[: len(times)]


def oscillations(times: RealArray, frequencies: RealArray, amplitudes: ComplexArray) -> RealArray:
    """Re Σ_k amplitudes[m, k] e^{−iω_k t}, with a row for each time."""
    is_narrow = 2 * len(amplitudes) < math.isqrt(len(times))

    def summed(some: slice) -> Any:
        own = np.ascontiguousarray(amplitudes[:, some].conj())
        if not is_narrow:
            return phase_factors(times, frequencies[some]).view(float) @ own.view(float).T
        coarse, fine = _factors(times, frequencies[some])
        if fine is None:
            return coarse.view(float) @ own.view(float).T
        # One product sums over k for all pairs of a coarse and a fine time.
        turned = (coarse.conj()[:, None] * own).reshape(-1, own.shape[1])
        sums = (turned.view(float) @ fine.view(float).T).reshape(len(coarse), len(own), -1)
        return sums.mT.reshape(-1, len(own))[: len(times)]

    return sum_over_frequencies(summed, len(frequencies))


def sum_over_frequencies(part: Callable[[slice], Array], count: int) -> Array:
    """The sum of `part` over slices of so many frequencies, whose phases stay in the cache."""
    step = FREQUENCIES_AT_ONCE
    pieces = [slice(start, start + step) for start in range(0, max(count, 1), step)]
    return np.asarray(sum(in_pieces(part, pieces, "a sum over momenta", threads=len(pieces) > 16)))


def _factors(times: RealArray, frequencies: RealArray) -> tuple[ComplexArray, ComplexArray | None]:
    """The phases at every √T-th time and of the steps between, or at all if they are uneven."""
    count = len(times)
    if count > 8 and count * len(frequencies) > _FEW:
        offsets = np.arange(count) * ((times[-1] - times[0]) / (count - 1))
        if np.abs(times[0] + offsets - times).max() <= EPSILON * np.abs(times).max():
            width = math.isqrt(count)
            coarse = _powers(times[0], offsets[width], -(-count // width), frequencies)
            return coarse, _powers(0.0, offsets[1], width, frequencies)
    return np.asarray(np.exp(np.multiply.outer(times, -1j * frequencies))), None


def _powers(start: float, step: float, count: int, frequencies: RealArray) -> ComplexArray:
    """`phase_factors` at start + k · step. Each product adds rounding, so they are few."""
    if count > _MOST_PRODUCTS or len(frequencies) < 100:
        times = start + step * np.arange(count)
        return np.asarray(np.exp(np.multiply.outer(times, -1j * frequencies)))
    rows = np.empty((count, len(frequencies)), complex)
    rows[0] = np.exp(-1j * start * frequencies) if start else 1
    factor = np.exp(-1j * step * frequencies)
    for k in range(1, count):
        np.multiply(rows[k - 1], factor, out=rows[k])
    return rows


def band_limited(
    curve: Callable[[RealArray], RealArray], times: RealArray, bandwidth: float, most: float
) -> RealArray:
    """The rows of a curve with no frequency above `bandwidth`, from `most` times if they tell all.

    Its Chebyshev coefficients are Bessel functions, which fall below rounding soon after their
    argument. So the interpolation through that many of Chebyshev's points is exact to rounding.
    """
    low, high = float(times.min()), float(times.max())
    phase, most = bandwidth * (high - low) / 2, min(most, 0.8 * len(times))
    if not 0 < phase < most or (degree := math.ceil(phase + 11 * math.cbrt(phase) + 4)) > most:
        return curve(times)
    nodes = low + (high - low) * np.sin(np.arange(degree + 1) * (math.pi / 2 / degree)) ** 2
    values, signs = curve(nodes), np.where(np.arange(degree + 1) % 2, -1.0, 1.0)
    signs[[0, -1]] /= 2

    def interpolated(some: slice) -> tuple[RealArray]:
        distances = (times[some, None] - nodes) / (high - low)
        weights = signs / np.where(np.abs(distances) < 1e-100, 1e-100, distances)
        return (weights / weights.sum(axis=1, keepdims=True) @ values,)

    return np.asarray(joined(interpolated, len(times), 32.0 * degree, "a curve")[0])
