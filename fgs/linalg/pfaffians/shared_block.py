"""Many Pfaffians that have a block in common, which is eliminated once."""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg.blas import dgemm

from fgs._arrays import IndexArray, RealArray
from fgs.linalg.dense.determinants import phase_and_log_determinant
from fgs.linalg.pfaffians.dense import eliminated_stack
from fgs.linalg.skew.canonical import skew_modes

SOFT = 1e-2
"""Dividing by a canonical value below this would cost more than two digits."""

NEGLIGIBLE = math.log(1e-20)
"""The logarithm of a term that is lost in the rounding of numbers of order one."""


class SharedBlock(NamedTuple):
    """What is left of a matrix once the leading block has been eliminated as far as is safe."""

    factor: float
    matrix: RealArray
    n_soft: int
    """The leading rows of `matrix`, which belong to the block and could not be eliminated."""

    def pfaffians(self, others: IndexArray) -> RealArray:
        """Those on the block and each set of the other rows, counted from the block's end."""
        soft = np.broadcast_to(np.arange(self.n_soft), (len(others), self.n_soft))
        rows = np.hstack([soft, self.n_soft + others])
        return self.factor * eliminated_stack(self.matrix[rows[:, :, None], rows[:, None]])


def eliminate_block(m: RealArray, size: int) -> SharedBlock | None:
    """Eliminate the first `size` rows, an even number, of an antisymmetric m of norm at most 1.

    The block may be singular: its modes of small value are kept as rows. The result is None if
    there are so many of those that every Pfaffian on the block is negligible.
    """
    if not size:
        return SharedBlock(1.0, m, 0)
    values, x, p = skew_modes(m[:size, :size])
    # Two other rows can make up for one small value, and no more.
    with np.errstate(divide="ignore"):
        if np.log(values[(len(m) - size) // 2 :]).sum() < NEGLIGIBLE:
            return None
    rotation = np.stack([x, p], axis=-1).reshape(size, size)
    # SciPy's BLAS here and for the sign, as in `skew_modes`: NumPy's threads would fight with it.
    coupling = dgemm(1, rotation.T, m[:size, size:])
    soft = int(np.searchsorted(values, SOFT))
    kept, gone = coupling[: 2 * soft], coupling[2 * soft :]
    through = gone[1::2].T @ (gone[::2] / values[soft:, None])
    rest = m[size:, size:] + through - through.T
    matrix = np.block([[np.kron(np.diag(values[:soft]), [[0, 1], [-1, 0]]), kept], [-kept.T, rest]])
    sign = phase_and_log_determinant(rotation, harmless=math.inf)[0].real
    return SharedBlock(float(sign * values[soft:].prod()), matrix, 2 * soft)
