"""Σ|ε| over the eigenvalues of many small tridiagonal matrices, from determinants alone."""

from functools import cache

import numpy as np

from fgs._arrays import RealArray
from fgs.linalg.sparse.frequency_rules import Rule, frequency_rule

_RESCALED_AFTER = 32
"""Steps of the recurrence. Only a member with many levels near zero underflows in so few."""


@cache
def _rule() -> Rule:
    return frequency_rule(0.0, 1e-14)


def absolute_sums(diagonal: RealArray | None, links: RealArray) -> tuple[RealArray, RealArray]:
    """The sums and their errors, for real matrices whose entries have the axes (site, member).

    |ε| is a short sum of ln(1 + ε²/ω²), and so Σ|ε| is one of ln |det(ω + iH)|. The recurrence of
    the determinant runs over all members and frequencies at once. With no diagonal it is real.
    """
    frequencies, weights, error = _rule()
    n, omega = len(links) + 1, frequencies[:, None]
    largest_onsite = 0 if diagonal is None else np.abs(diagonal).max(axis=0)
    scales = 2 * np.abs(links).max(axis=0) + largest_onsite
    squares = np.ascontiguousarray((links / scales) ** 2)
    shape, dtype = (len(omega), len(scales)), float if diagonal is None else complex
    shifts = np.broadcast_to(omega, shape).astype(dtype, order="C")
    before, current, following = np.zeros((3, *shape), dtype)
    current += 1
    if diagonal is not None:
        squares, diagonal = squares.repeat(2, axis=1), np.ascontiguousarray(1j * diagonal / scales)
    logs = np.zeros(shape)
    for start in range(0, n, _RESCALED_AFTER):
        for j in (steps := range(start, min(start + _RESCALED_AFTER, n))):
            factor = shifts if diagonal is None else np.add(shifts, diagonal[j], out=following)
            np.multiply(factor, current, out=following)
            parts = before.view(float)
            parts *= squares[j - 1]
            following += before
            before, current, following = current, following, before
        sizes = np.abs(current)
        # At a high frequency the determinant is nearly ω^n, and only the rest counts.
        large, small = np.maximum(omega, 1), np.minimum(omega, 1)
        logs += np.log(np.where(sizes > 1e-280, sizes / large ** len(steps), np.nan))
        logs -= len(steps) * np.log(small)
        if steps.stop < n:
            before /= sizes
            current /= sizes
    # The rule falls short by nearly the same amount for every level that is not tiny.
    shortfall = 1 - weights @ np.log1p(frequencies**-2)
    sums = scales * (2 * weights @ logs + n * shortfall)
    return sums, np.where(np.isfinite(sums), scales * n * (error + 1e-14), np.inf)
