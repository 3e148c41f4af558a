"""Between the blocks A and B of a form and its Majorana and Dirac matrices."""

from typing import Any

import numpy as np
import scipy.sparse

from fgs._arrays import Array, ComplexArray, RealArray
from fgs._memory import require_dense
from fgs.linalg.dense.matrix_stacks import adjoint


def majorana_quarters(a: Any, b: Any) -> tuple[Any, Any, Any, Any]:
    """The x-x, x-p, p-x and p-p parts of M(A, B), from dense, sparse or banded A and B."""
    plus, minus = (a, a) if b is None else (a + b, a - b)
    return plus.imag, plus.real, -minus.real, minus.imag


def doubled_blocks(
    xx: RealArray, xp: RealArray, px: RealArray, pp: RealArray
) -> tuple[ComplexArray, ComplexArray]:
    """2A and 2B, from the four parts that `majorana_quarters` gives."""
    a, b = np.empty(xx.shape, complex), np.empty(xx.shape, complex)
    a.real, a.imag, b.real, b.imag = xp - px, xx + pp, xp + px, xx - pp
    return a, b


def blocks_of(matrices: RealArray) -> tuple[Array, Array]:
    """A and B of the antisymmetric part of a real 2N×2N matrix, or of each in a stack."""
    n = matrices.shape[-1] // 2
    upper, lower = matrices[..., :n, :], matrices[..., n:, :]
    a, b = doubled_blocks(upper[..., :n], upper[..., n:], lower[..., :n], lower[..., n:])
    return (a + adjoint(a)) * 0.25, (b - b.mT) * 0.25


def product_columns(diagonal: RealArray, *, paired: bool) -> Any:
    """The sparse orbitals or frame of the state with this diagonal A, or None if it is mixed."""
    if (np.abs(diagonal) != 1).any():
        return None
    if paired:
        return scipy.sparse.diags_array(np.append(np.ones(len(diagonal)), diagonal), format="csc")
    filled = np.flatnonzero(diagonal > 0)
    places = filled, np.arange(len(filled))
    return scipy.sparse.csc_array((np.ones(len(filled)), places), (len(diagonal), len(filled)))


def majorana_matrix(a: Array, b: Array | None) -> RealArray:
    """M(A, B)."""
    n = len(a)
    require_dense(n)
    matrix = np.empty((2 * n, 2 * n))
    matrix[:n, :n], matrix[:n, n:], matrix[n:, :n], matrix[n:, n:] = majorana_quarters(a, b)
    return matrix


def sparse_majorana_matrix(a: Any, b: Any) -> Any:
    """M(A, B) in CSR form, with no stored zeros."""
    xx, xp, px, pp = map(scipy.sparse.coo_array, majorana_quarters(a, b))
    matrix = scipy.sparse.block_array([[xx, xp], [px, pp]], format="csr")
    matrix.eliminate_zeros()
    return matrix


def interleaved(matrix: RealArray) -> RealArray:
    """A matrix on (x_0, x_1, …, p_0, p_1, …) in the order (x_0, p_0, x_1, p_1, …)."""
    n = len(matrix) // 2
    return matrix.reshape(2, n, 2, n).transpose(1, 0, 3, 2).reshape(2 * n, 2 * n)


def dirac_matrix(a: Array, b: Array | None) -> ComplexArray:
    """[[−Ā, B], [−B̄, A]], which is iΩ†M(A, B)Ω."""
    n = len(a)
    require_dense(n)
    matrix = np.zeros((2 * n, 2 * n), dtype=complex)
    matrix[:n, :n] -= a.conj()
    matrix[n:, n:] = a
    if b is not None:
        matrix[:n, n:] = b
        matrix[n:, :n] -= b.conj()
    return matrix


def dirac_unitary(x: RealArray, p: RealArray) -> ComplexArray:
    """Ω†[x p]Ω: the change to these modes, acting on Dirac operators."""
    n = x.shape[1]
    raising = (x + 1j * p) / 2
    u, v = raising[:n] - 1j * raising[n:], raising[:n] + 1j * raising[n:]
    return np.block([[u, v.conj()], [v, u.conj()]])
