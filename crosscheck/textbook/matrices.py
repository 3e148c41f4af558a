"""Changes of basis, blocks and Pfaffians."""

import math
from collections.abc import Iterable

import numpy as np
from scipy.linalg.lapack import dgehrd

from crosscheck._arrays import Array

PAULIS = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
_OMEGA = np.kron([[1, 1], [1j, -1j]], [[1, 1], [-1j, 1j]]) / 2
"""M → Ω M Ω†, on the four quarters of M."""


def pauli_matrix(letters: Iterable[str]) -> Array:
    """The tensor product of these of I, X, Y and Z."""
    matrix: Array = np.eye(1)
    for letter in letters:
        factor = np.eye(2) if letter == "I" else PAULIS["XYZ".index(letter)]
        matrix = (matrix[:, None, :, None] * factor[:, None]).reshape(2 * len(matrix), -1)
    return matrix


def dagger(matrix: Array) -> Array:
    """Of a matrix, dense or sparse, or of each in a stack."""
    return matrix.conj().T if matrix.ndim < 3 else matrix.conj().mT


def times(left: Array, right: Array) -> Array:
    """The product of two matrices. NumPy would make a real factor complex, at twice the work."""
    if left.dtype == float and right.dtype == complex:
        return np.asarray((left @ np.ascontiguousarray(right).view(float)).view(complex))
    if left.dtype == complex and right.dtype == float:
        return times(right.T, left.T).T
    return np.asarray(left @ right)


def real_if_exact(matrix: Array) -> Array:
    is_complex = np.iscomplexobj(matrix) and matrix.imag.any()
    return matrix if is_complex else np.ascontiguousarray(matrix.real)


def to_majoranas(matrix: Array) -> Array:
    """Ω M Ω†, where r = (x, p) = Ωα."""
    return _mixed_quarters(_OMEGA, matrix)


def to_ladders(matrix: Array) -> Array:
    """Ω† M Ω."""
    return _mixed_quarters(dagger(_OMEGA), matrix)


def covariance(gamma: Array) -> Array:
    """γ = iΩ(2Γ − 1)Ω†."""
    return np.asarray(-2 * to_majoranas(gamma).imag)


def correlation(covariance: Array) -> Array:
    """The inverse of `covariance`."""
    return (np.eye(len(covariance)) - 1j * to_ladders(covariance)) / 2


def interleaved(matrix: Array) -> Array:
    """From the order (x_0, x_1, …, p_0, p_1, …) to (x_0, p_0, x_1, p_1, …)."""
    order = np.arange(len(matrix)).reshape(2, -1).T.ravel()
    return matrix[np.ix_(order, order)]


def rows_of(sites: Iterable[int], n_modes: int) -> Array:
    """The rows of a†, and then of a, on these sites."""
    indices = np.array(list(sites), dtype=int) % max(n_modes, 1)
    return np.concatenate([indices, indices + n_modes])


def block(gamma: Array, sites: Iterable[int]) -> Array:
    """Γ of the state reduced to these sites."""
    rows = rows_of(sites, len(gamma) // 2)
    return np.asarray(gamma[np.ix_(rows, rows)])


def product_state(occupations: Array) -> Array:
    """Γ of independent sites."""
    return np.diag(np.concatenate([occupations, 1.0 - occupations]))


def without_pairing(one_body: Array) -> Array:
    """Γ of the state with this C = ⟨a†a⟩, and ⟨aa⟩ = 0."""
    zero = np.zeros_like(one_body)
    return np.block([[one_body, zero], [zero, np.eye(len(one_body)) - one_body.T]])


def log_pfaffian(matrix: Array) -> tuple[complex, float]:
    """The phase of the Pfaffian, and the logarithm of its size."""
    if len(matrix) % 2:
        return 0, -math.inf
    sign, pivots = _eliminated(matrix) if np.iscomplexobj(matrix) else _reflected(matrix)
    if not pivots.all():
        return 0, -math.inf
    return complex(sign * np.prod(pivots / abs(pivots))), float(np.log(abs(pivots)).sum())


def pfaffian(matrix: Array) -> complex:
    phase, log_size = log_pfaffian(matrix)
    return phase * math.exp(log_size)


def _mixed_quarters(weights: Array, matrix: Array) -> Array:
    n = len(matrix) // 2
    quarters = weights @ matrix.reshape(2, n, 2, n).swapaxes(1, 2).reshape(4, n * n)
    return np.asarray(quarters.reshape(2, 2, n, n).swapaxes(1, 2).reshape(2 * n, 2 * n))


def _reflected(matrix: Array) -> tuple[int, Array]:
    """Reflections make a real antisymmetric matrix tridiagonal, and each changes the sign."""
    if not len(matrix):
        return 1, np.ones(0)
    reduced, scales, _ = dgehrd(matrix.astype(float), lwork=64 * len(matrix) + 4160)
    return (-1) ** int(np.count_nonzero(scales)), -reduced.diagonal(-1)[::2]


def _eliminated(matrix: Array) -> tuple[int, Array]:
    """Pf = pivot · Pf of the Schur complement, two rows at a time."""
    rest, sign, pivots = matrix.copy(), 1, []
    while len(rest):
        if (best := 1 + int(abs(rest[0, 1:]).argmax())) != 1:
            rest[[1, best]] = rest[[best, 1]]
            rest[:, [1, best]] = rest[:, [best, 1]]
            sign = -sign
        pivots.append(rest[0, 1])
        update = np.outer(rest[1, 2:], rest[0, 2:] / (rest[0, 1] or 1))
        rest = rest[2:, 2:] + update - update.T
    return sign, np.array(pivots)
