"""Singular values and vectors of a real bidiagonal matrix, given by its two diagonals."""

import numpy as np
from numpy.typing import ArrayLike

from fgs._arrays import RealArray
from fgs.linalg.banded import lapack


def bidiagonal_values(diagonal: ArrayLike, off_diagonal: ArrayLike) -> RealArray:
    """Return the singular values, ascending, each accurate relative to its own size.

    The dqds algorithm takes O(N²) time and O(N) memory. It works with squares, so values below
    about 1e-290 of the largest are lost to underflow.

    Args:
        diagonal: The N real entries on the diagonal.
        off_diagonal: The N − 1 real entries beside it.

    >>> print(f"{bidiagonal_values([0.5] * 200, [1.0] * 199)[0] / 0.5**200:.12f}")
    0.750000000000
    """
    values, off = _work_copies(diagonal, off_diagonal)
    lapack.call("dlasq1", len(values), values, off, np.empty(4 * len(values)))
    return values[::-1].copy()


def bidiagonal_svd(
    diagonal: ArrayLike, off_diagonal: ArrayLike
) -> tuple[RealArray, RealArray, RealArray]:
    """Return (u, values, v), values ascending, with the upper bidiagonal matrix u·diag(values)·vᵀ.

    Divide and conquer: O(N³) at worst, with errors relative to the largest value.
    """
    values, off = _work_copies(diagonal, off_diagonal)
    n = len(values)
    room = 3 * n * n + 4 * n
    lapack.require_countable("dbdsdc", room)
    u, vt = np.zeros((n, n), order="F"), np.zeros((n, n), order="F")
    if n:
        work, int_work = np.empty(room), lapack.integer_workspace(8 * n)
        # The two arguments before the workspace hold the compact form, which is not asked for.
        lapack.call("dbdsdc", "U", "I", n, values, off, u, n, vt, n, work, int_work, work, int_work)
    return u[:, ::-1], np.abs(values[::-1]), vt[::-1].T


def graded_bidiagonal_svd(
    diagonal: ArrayLike, off_diagonal: ArrayLike
) -> tuple[RealArray, RealArray, RealArray]:
    """`bidiagonal_svd` by the QR iteration, which always takes O(N³) and is several times slower.

    Each value is accurate relative to its own size, and each vector relative to its own gap.
    """
    values, off = _work_copies(diagonal, off_diagonal)
    n = len(values)
    u, vt, work = np.eye(n, order="F"), np.eye(n, order="F"), np.empty(4 * n)
    lapack.call("dbdsqr", "U", n, n, n, 0, values, off, vt, n, u, n, work, 1, work)
    return u[:, ::-1], np.abs(values[::-1]), vt[::-1].T


def _work_copies(diagonal: ArrayLike, off_diagonal: ArrayLike) -> tuple[RealArray, RealArray]:
    """Copy both diagonals into arrays of length N, which LAPACK overwrites."""
    main, off = np.array(diagonal, dtype=float), np.asarray(off_diagonal, dtype=float)
    if main.ndim != 1 or off.shape != (max(main.size - 1, 0),):
        raise ValueError(
            "a bidiagonal matrix has N diagonal and N − 1 off-diagonal entries, "
            f"got shapes {main.shape} and {off.shape}"
        )
    padded = np.zeros(main.size)
    padded[:-1] = off
    return main, padded
