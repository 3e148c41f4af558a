"""Determinants that tell a singular matrix from one with many small factors."""

import math

import numpy as np
import scipy.linalg

from fgs._arrays import Array, RealArray


def log_determinants(matrices: Array, floor: float) -> tuple[RealArray, float]:
    """log |det| of each matrix, and a cautious estimate of the smallest singular value of any.

    A matrix that has a singular value below `floor` gets −inf.
    """
    if len(matrices) == 1 and matrices.size:
        # LU is many times faster than the SVD, and settles every case that is not close.
        factorize, estimate = scipy.linalg.get_lapack_funcs(("getrf", "gecon"), (matrices,))
        lu, _, singular = factorize(matrices[0])
        # 1/‖M⁻¹‖₁ is at most √n times that value. The 100 allows for gecon's error in it.
        smallest = 0.0 if singular else estimate(lu, 1.0)[0] / (100 * math.sqrt(len(lu)))
        if smallest > floor:
            return np.array([np.log(np.abs(lu.diagonal())).sum()]), smallest
    values = np.linalg.svdvals(matrices)
    logs = np.log(values, out=np.full(values.shape, -math.inf), where=values >= floor)
    return logs.sum(axis=-1), float(values.min(initial=math.inf))
