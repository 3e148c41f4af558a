"""Small eigenvalues and their vectors, which a dense solver finds only to 1e-16 of the largest.

The space that the small ones span is accurate all the same. The matrix is projected on that space
in twice the working precision, and solved there again, relative to its own size.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fgs._accuracy import SOLVER_NOISE
from fgs._arrays import Array, RealArray
from fgs.linalg.dense.matrix_stacks import adjoint

_SMALL = 1e-4
_SLICES = 3


class Factors(NamedTuple):
    """Values of a matrix, each with its column of `left` and of `right`."""

    values: RealArray
    left: Array
    right: Array


def refined(
    terms: tuple[Array, Array],
    factors: Factors,
    solve: Callable[[Array], Factors],
    center: float = 0.0,
) -> tuple[Factors, RealArray]:
    """The factors with the values near `center` resolved, in no order, and the error of each.

    The exact sum of the `terms` is the matrix less `center`, which can differ from zero only for
    the eigenvalues of a Hermitian matrix. `solve` factorises a projection as `factors` the whole.
    """
    values, left, right = factors.values - center, factors.left.copy(), factors.right.copy()
    largest = float(np.abs(factors.values).max())
    errors = np.full(len(values), SOLVER_NOISE * largest)
    small = np.abs(values) < _SMALL * largest
    # The vectors lean towards the others by their residual over the distance, and so do the values.
    nearest = np.abs(values[~small]).min(initial=largest) or 1.0
    floor = 4 * errors[0] * (errors[0] / nearest)
    while small.any():
        image = accurate_product(*terms, right[:, small])
        values[small], into_left, into_right = solve(adjoint(left[:, small]) @ image)
        left[:, small], right[:, small] = left[:, small] @ into_left, right[:, small] @ into_right
        size = float(np.abs(values[small]).max())
        errors[small] = SOLVER_NOISE * size + floor
        small &= (np.abs(values) < _SMALL * size) & (SOLVER_NOISE * size > floor)
    return Factors(values + center, left, right), errors


def accurate_product(first: Array, second: Array, vectors: Array) -> Array:
    """(first + second) · vectors, to rounding of the result plus about 1e-32 of its terms.

    The entries of `vectors` are at most 1. Both factors are cut into slices of so few bits that
    BLAS multiplies them without any rounding.
    """
    total = first + second
    lost = (first - (total - (step := total - first))) + (second - step)  # Knuth's two-sum
    unit = math.ldexp(1.0, max(math.frexp(np.abs(total).max())[1] - 1, -1000))
    rest, lost = total / unit, lost / unit

    bits = (51 - len(vectors).bit_length()) // 2
    slices, tails = [], [vectors]
    for depth in range(_SLICES):
        slices.append(_rounded(tails[-1], bits * (depth + 1)))
        tails.append(tails[-1] - slices[-1])
    # Products of one depth are of one size, and the large ones must cancel first.
    by_depth: list[Array] = [np.zeros(())] * _SLICES + [lost @ vectors]
    for depth in range(_SLICES):
        rest -= (part := _rounded(rest, bits * (depth + 1)))
        for other, factor in enumerate([*slices[: _SLICES - depth], tails[_SLICES - depth]]):
            by_depth[depth + other] = by_depth[depth + other] + part @ factor
    return np.asarray(unit * (sum(by_depth) + rest @ vectors))


def _rounded(array: Array, bits: int) -> Array:
    return np.asarray(np.rint(array * 2.0**bits) / 2.0**bits)
