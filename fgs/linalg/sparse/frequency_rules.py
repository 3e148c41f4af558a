"""Short sums Σ_j w_j ln(1 + x²/ω_j²) that stand for |x|, ln cosh x and ln(sinh x / x).

Each of these is such a sum over infinitely many frequencies. Gauss's rule for rational functions
shortens it: the frequencies are projected on a rational Krylov space, whose Ritz values are the
new ones. The weights stay positive, and an error δ takes at most about ln²δ / 2π² terms.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy.special

from fgs._arrays import RealArray

_LOWEST, _HIGHEST = 1e-18, 1e17
"""Frequencies outside this range add less than rounding."""

_HANDOVER, _HANDOVER_WIDTH = 14.0, 2.0
"""In spacings: where a sum over frequencies turns smoothly into an integral. By Poisson's
formula that changes it by exp(−π² width²)."""

_FINE_STEP, _COARSE_STEP = 0.04, 0.2
"""In ln ω, for an integrand with the handover and without."""


class Rule(NamedTuple):
    """Descending frequencies, their weights, and the largest error for 0 ≤ x ≤ 1."""

    frequencies: RealArray
    weights: RealArray
    error: float


def frequency_rule(spacing: float, tolerance: float, *, bosonic: bool = False) -> Rule:
    """A rule for (spacing/π) Σ_n ln(1 + x²/ω_n²), with ω_n = (n − ½) · spacing and n = 1, 2, …

    With spacing = 2π/β that is (2/β) ln cosh(βx/2), and |x| for a spacing of zero. If `bosonic`,
    ω_n = n · spacing, and sinh(βx/2) / (βx/2) takes the place of the cosh.
    """
    if (unit := spacing / 2) > 1:
        frequencies, weights, error = frequency_rule(2.0, tolerance, bosonic=bosonic)
        return Rule(unit * frequencies, unit * weights, unit * error)
    frequencies, weights = _all_frequencies(spacing, bosonic)
    # In sin(arctan ω) the frequencies are bounded, so that an SVD finds all to the same rounding.
    cosines = 1 / np.hypot(1, frequencies)
    sines, start = frequencies * cosines, np.sqrt(weights) * cosines
    basis = _rational_basis(sines, start, _exact_points(float(sines.min()), tolerance))
    _, nodes, vectors = np.linalg.svd(np.linalg.qr(sines[:, None] * basis, mode="r"))
    directions = basis @ vectors.T
    secants = 1 / np.linalg.norm(cosines[:, None] * directions, axis=0)
    short = np.maximum(nodes * secants, _LOWEST), (start @ directions * secants) ** 2
    x = np.concatenate([np.geomspace(1e-17, 0.1, 150), np.sin(np.linspace(0.1, math.pi / 2, 50))])
    error = np.abs(_summed(x, *short) - _summed(x, frequencies, weights)).max()
    return Rule(*short, float(error))


def _summed(x: RealArray, frequencies: RealArray, weights: RealArray) -> RealArray:
    return np.asarray(np.log1p((x[:, None] / frequencies) ** 2) @ weights)


def _all_frequencies(spacing: float, bosonic: bool) -> tuple[RealArray, RealArray]:
    """A long rule that is exact to rounding: the first terms, and an integral for the others."""
    is_continuous = spacing < _LOWEST
    step = _COARSE_STEP if is_continuous else _FINE_STEP
    lowest = _LOWEST if is_continuous else spacing
    smooth = lowest * np.exp(step * np.arange(math.log(_HIGHEST / lowest) / step))
    weights = step / math.pi * smooth
    if is_continuous:
        return smooth, weights
    first = np.arange(1, 2 * _HANDOVER) - (0 if bosonic else 0.5)
    kept = scipy.special.erfc((first - _HANDOVER) / _HANDOVER_WIDTH) / 2
    weights *= scipy.special.erfc((_HANDOVER - smooth / spacing) / _HANDOVER_WIDTH) / 2
    return np.append(spacing * first, smooth), np.append(spacing / math.pi * kept, weights)


def _exact_points(lowest: float, tolerance: float) -> list[float]:
    """The x²/(1 − x²) at which the rule's derivative is to be exact, besides x = 1.

    Each is placed where the error is largest so far. With v² = x² + lowest² (1 − x²), that error
    is about v ∏ ((v − v_i)/(v + v_i))².
    """
    v = lowest ** (np.sin(np.linspace(0, math.pi / 2, 2000)[1:]) ** 2)
    error, points = v * ((1 - v) / (1 + v)) ** 2, []
    while error.max() > tolerance:
        worst = float(v[error.argmax()])
        error *= ((v - worst) / (v + worst)) ** 2
        points.append((worst - lowest) * (worst + lowest) / (1 - worst**2))
    return points


def _rational_basis(sines: RealArray, start: RealArray, poles: list[float]) -> RealArray:
    """Orthonormal columns that span `start` and each start / (sines² + pole)."""
    rows = np.empty((len(poles) + 1, len(start)))
    rows[0] = last = start / np.linalg.norm(start)
    previous = None
    for count, pole in enumerate(poles, 1):
        # This product of bounded factors is nearly orthogonal to the earlier ones already.
        zero = 1.0 if previous is None else sines**2 - previous
        last = last * zero / (sines**2 + pole)
        last, previous = last / np.linalg.norm(last), pole
        rows[count] = last
    return np.asarray(np.linalg.qr(rows.T)[0])
