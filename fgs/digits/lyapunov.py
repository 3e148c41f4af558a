"""Xγ + γXᵀ + Y = 0 through the eigenvectors of X, at a cost that hardly grows with the lifetimes.

The eigenvectors come from double precision, and Newton's method adds digits. Nothing rests on them:
the residual of the solution bounds its error. A matrix here is complex, with J for i.
"""

import numpy as np

from fgs._arrays import Array
from fgs.digits.bounded import Bounded
from fgs.digits.matrix import ONE, J, Matrix
from fgs.digits.search import Unsettled

_SEPARATED = 1e-9
"""The least distance of two eigenvalues over the square of their condition, for Newton's method."""

_MOST_ROUNDS = 16


def fixed_point(drift: Matrix, source: Matrix, bits: int) -> Bounded | None:
    """For a drift that damps every mode, or None if its eigenvalues are too close to refine."""
    paired = drift.has_pairing or source.has_pairing
    x, y = (
        (Matrix({ONE: m.full()}, m.bits) if paired else m).doubled(drift.depth()).at(bits + 32)
        for m in (drift, source)
    )
    if (found := _eigensystem(x, bits)) is None:
        return None
    real, imaginary, right, left = found
    sums = real[:, None] + real, imaginary[:, None] - imaginary
    if not (real < 0).all():
        raise Unsettled("a mode decays too slowly to show it")

    def solved(given: Matrix) -> tuple[Matrix, Matrix]:
        solution = right @ _divided(-(left @ given @ left.T).at(bits), *sums) @ right.T
        return solution, x @ solution + solution @ x.T + given

    # The map from Y to γ is positive, so its norm is that of the solution for Y = 1.
    (gamma, residual), (lifetimes, defect) = map(solved, (y, Matrix.identity(len(real), bits)))
    slack = 8 * len(real) * x.rounding()
    if not defect.norm() + slack * lifetimes.norm() < 0.5:
        raise Unsettled("the longest lifetime is not resolved")
    error = 2 * lifetimes.norm() * (residual.norm() + slack * (1 + gamma.norm()))
    matrix = (Matrix.of_full(gamma.part(ONE), gamma.bits) if paired else gamma).at(bits)
    return Bounded(matrix, (error + matrix.rounding()).abs_upper())


def _eigensystem(x: Matrix, bits: int) -> tuple[Array, Array, Matrix, Matrix] | None:
    """The two parts of the eigenvalues, the eigenvectors, and their inverse."""
    parts, n = x.doubles(), x.shape[0]
    values, vectors = np.linalg.eig(parts.get(ONE, 0) + 1j * parts.get(J, 0))
    gaps = np.abs(values[:, None] - values) + np.eye(n)
    if not gaps.min() > _SEPARATED * np.linalg.cond(vectors) ** 2:
        return None
    right, left = _of_doubles(vectors), _of_doubles(np.linalg.inv(vectors))
    known, one = 40, Matrix.identity(n, 0)
    for _ in range(_MOST_ROUNDS):
        working = min(2 * known + 64, bits)
        right, left = right.at(working), left.at(working)
        left = left - (left @ right - one) @ left
        nearly = left @ (x.at(working) @ right)
        real, imaginary = (nearly.part(unit).diagonal().copy() for unit in (ONE, J))
        rest = nearly - Matrix({ONE: np.diag(real), J: np.diag(imaginary)}, working)
        change = _divided(
            rest, real - real[:, None] + one.part(ONE), imaginary - imaginary[:, None]
        )
        right, left = right + right @ change, left - change @ left
        known = min(2 * change.depth() - 8, working - 16)
        if known >= bits - 16:
            return real, imaginary, right, left
    return None


def _of_doubles(array: Array) -> Matrix:
    size = int(np.frexp(np.abs(array).max())[1])
    return Matrix.rounded({ONE: array.real / 2.0**size, J: array.imag / 2.0**size}).doubled(size)


def _divided(matrix: Matrix, real: Array, imaginary: Array) -> Matrix:
    """Entry by entry, by integers in units of 2^−bits."""
    a, b, squares = matrix.part(ONE), matrix.part(J), real * real + imaginary * imaginary
    parts = {ONE: a * real + b * imaginary, J: b * real - a * imaginary}
    return Matrix(
        {unit: (part << matrix.bits) // squares for unit, part in parts.items()}, matrix.bits
    )
