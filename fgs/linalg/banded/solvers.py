"""Eigenvalues, singular values and determinants of band matrices, in O(N·width) memory.

A *band* is an array with band[r, i] = matrix[i, i + r], padded with zeros. Entries should be of
order one at most, since products of two are formed.
"""

import math

import numpy as np
from scipy.linalg.lapack import dgbtrf

from fgs._arrays import Array, RealArray
from fgs.linalg.banded import lapack
from fgs.linalg.banded.bidiagonal import bidiagonal_values
from fgs.linalg.dense.matrix_stacks import without_negligible


def path_values(links: RealArray) -> RealArray:
    """Return the eigenvalues ≥ 0 of the tridiagonal matrix with `links` beside a zero diagonal.

    The others are their negatives. They ascend, and each is accurate relative to its own size.
    """
    if len(links) % 2 == 0:
        links = np.append(links, 0.0)
    return bidiagonal_values(links[::2], links[1::2])


def hermitian_band_values(band: Array) -> RealArray:
    """Return the eigenvalues, ascending.

    For a tridiagonal matrix with a zero diagonal each is accurate relative to its own size.
    """
    diagonal, links = _tridiagonal(band)
    if (diagonal == diagonal[0]).all():
        upper = path_values(links)
        return np.asarray(diagonal[0] + np.concatenate([-upper[len(diagonal) % 2 :][::-1], upper]))
    largest = float(np.abs(band).max())
    diagonal, links = without_negligible(diagonal, largest), without_negligible(links, largest)
    # SciPy's wrapper holds Python's lock, which would stop the clock of `show_progress`.
    values = np.array(diagonal, float)
    lapack.call("dsterf", len(values), values, np.array(links, float))
    return values


def skew_band_values(band: RealArray) -> RealArray:
    """Return the N values λ ≥ 0, ascending, of a real antisymmetric 2N×2N matrix."""
    # LAPACK has no antisymmetric reduction. In the Hermitian i·matrix its rotations are real, so
    # the diagonal stays exactly zero.
    return path_values(_tridiagonal(1j * band)[1])


def band_singular_values(upper: RealArray, lower: RealArray) -> RealArray:
    """Return the singular values, ascending, from the bands of a matrix and of its transpose."""
    width, n = len(upper) - 1, upper.shape[1]
    packed = _general_storage(upper, lower, spare_rows=0)
    diagonal, off, unused = np.empty(n), np.empty(n), np.empty(1)
    matrix = (n, n, 0, width, width, packed, len(packed))
    lapack.call("dgbbrd", "N", *matrix, diagonal, off, *(unused, 1) * 3, np.empty(2 * n))
    return bidiagonal_values(diagonal, off[:-1])


def band_determinant_sign(upper: RealArray, lower: RealArray) -> int:
    """Return −1 if the determinant is negative and +1 otherwise, in O(N·width²)."""
    width = len(upper) - 1
    factors, pivots, _ = dgbtrf(_general_storage(upper, lower, spare_rows=width), width, width)
    swaps = np.count_nonzero(pivots != np.arange(len(pivots)))
    return -1 if (swaps + np.count_nonzero(factors[2 * width] < 0)) % 2 else 1


def continuant(diagonal: RealArray, products: RealArray) -> tuple[float, int]:
    """Return (m, e) such that m·2^e is the determinant of a tridiagonal matrix.

    `products` holds matrix[j, j + 1]·matrix[j + 1, j]. The result is exact for entries that
    differ from the given ones in their last bits, however small it is.
    """
    previous, current, exponent = 0.0, 1.0, 0
    for entry, product in zip(diagonal.tolist(), [0.0, *products.tolist()], strict=True):
        previous, current = current, entry * current - product * previous
        if not 1e-9 < (size := abs(previous) + abs(current)) < 1e9:
            shift = math.frexp(size)[1]
            previous, current = math.ldexp(previous, -shift), math.ldexp(current, -shift)
            exponent += shift
    return current, exponent


def _tridiagonal(band: Array) -> tuple[RealArray, RealArray]:
    """The diagonal and the off-diagonal ≥ 0 of a real matrix similar to a Hermitian one."""
    rows, n = band.shape
    if rows == 2:
        return band[0].real, np.abs(band[1, :-1])
    work = np.array(band, order="F")
    diagonal, off, scratch = np.empty(n), np.empty(n), np.empty(n, work.dtype)
    routine = "zhbtrd" if work.dtype.kind == "c" else "dsbtrd"
    lapack.call(routine, "N", "L", n, rows - 1, work, rows, diagonal, off, scratch, 1, scratch)
    return diagonal, np.abs(off[:-1])


def _general_storage(upper: RealArray, lower: RealArray, *, spare_rows: int) -> RealArray:
    """LAPACK's layout, in which each column of the matrix stays a column."""
    width, n = len(upper) - 1, upper.shape[1]
    middle = spare_rows + width
    packed = np.zeros((middle + width + 1, n), order="F")
    packed[middle:] = lower
    for offset in range(1, width + 1):
        packed[middle - offset, offset:] = upper[offset, :-offset]
    return packed
