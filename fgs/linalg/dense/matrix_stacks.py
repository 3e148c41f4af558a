"""Products, symmetric parts and eigenvalues of stacks of matrices.

Sizes 1 and 2 are done in closed form, since a call to LAPACK for each would cost the most.
"""

import numpy as np

from fgs._arrays import Array, RealArray

_NEGLIGIBLE = 1e-30

_FEW_BLOCKS = 64
"""Up to so many, the number of calls to NumPy counts, and not the length of their loops."""


def hermitian_values(matrices: Array) -> RealArray:
    """The ascending eigenvalues of a matrix, or of each in a stack, from LAPACK."""
    largest = np.abs(matrices).max(axis=(-2, -1), keepdims=True, initial=0.0)
    return np.asarray(np.linalg.eigvalsh(without_negligible(matrices, largest)), float)


def without_negligible(entries: Array, largest: float | RealArray) -> Array:
    """Zeros in place of the entries that lie far below the rounding of the largest.

    LAPACK's solver for eigenvalues alone squares the off-diagonal. If a square is subnormal and
    the diagonal beside it is zero, even the largest eigenvalue can be wrong by several per cent.
    """
    return np.where(np.abs(entries) < _NEGLIGIBLE * largest, 0.0, entries)


def stacked_eigvalsh(matrices: Array) -> RealArray:
    """The ascending eigenvalues of each matrix."""
    if matrices.shape[-1] == 1:
        return np.array(matrices[:, 0].real)
    if matrices.shape[-1] == 2:
        return _two_levels(matrices)[0]
    return hermitian_values(real_if_exact(matrices))


def stacked_eigh(matrices: Array) -> tuple[RealArray, Array]:
    """The ascending eigenvalues of each matrix, and its eigenvectors as columns."""
    if matrices.shape[-1] == 1:
        return stacked_eigvalsh(matrices), np.ones(matrices.shape)
    if matrices.shape[-1] > 2:
        return np.linalg.eigh(real_if_exact(matrices))
    values, tilt, coupling = _two_levels(matrices)
    angle, size = np.arctan2(coupling, np.abs(tilt)) / 2, np.where(coupling > 0, coupling, 1.0)
    # Dividing the parts one by one is safe for subnormal numbers, where complex division is not.
    phase = np.where(coupling > 0, matrices[:, 0, 1].real / size, 1.0) + 0j
    phase.imag = matrices[:, 0, 1].imag / size
    vectors = np.empty(matrices.shape, dtype=complex)
    cos, sin = np.cos(angle), np.sin(angle)  # up to π/4, so that a zero stays exact
    vectors[:, 0, 1] = vectors[:, 1, 0] = np.where(tilt < 0, sin, cos)
    vectors[:, 0, 0] = np.where(tilt < 0, -cos, -sin) * phase
    vectors[:, 1, 1] = -vectors[:, 0, 0].conj()
    return values, vectors


def stacked_function(vectors: Array, values: Array) -> Array:
    """V diag(values) V† for each matrix V."""
    return stacked_product(vectors * values[:, None, :], adjoint(vectors))


def stacked_product(left: Array, right: Array) -> Array:
    """The product of each pair of square matrices."""
    if left.shape[-1] != 2:
        return np.asarray(left * right if left.shape[-1] == 1 else left @ right)
    if len(left) <= _FEW_BLOCKS:
        return np.asarray(left[:, :, :1] * right[:, :1] + left[:, :, 1:] * right[:, 1:])
    product = np.empty(left.shape, np.result_type(left, right))
    for i, j in np.ndindex(2, 2):
        product[:, i, j] = left[:, i, 0] * right[:, 0, j] + left[:, i, 1] * right[:, 1, j]
    return product


def sandwich(left: Array, middle: Array, right: Array) -> Array:
    """L M R† for each triple of square matrices."""
    return stacked_product(stacked_product(left, middle), adjoint(right))


def nearest_unitary(matrices: Array) -> Array:
    """One Newton-Schulz step for each nearly unitary matrix, which squares its defect."""
    overlaps = stacked_product(adjoint(matrices), matrices)
    return np.asarray(1.5 * matrices - 0.5 * stacked_product(matrices, overlaps))


def adjoint(matrices: Array) -> Array:
    """The conjugate transpose of a matrix, or of each in a stack."""
    return (matrices.conj() if matrices.dtype.kind == "c" else matrices).mT


def hermitian_part(matrices: Array) -> Array:
    """(M + M†)/2, which rounding leaves exactly Hermitian."""
    part: Array = matrices + adjoint(matrices)
    part *= 0.5
    return part


def gram(factor: Array) -> Array:
    """W W† of one matrix, exactly Hermitian, in half the work of a general product."""
    if factor.dtype.kind != "c":
        return np.asarray(factor @ factor.T)
    # NumPy computes only a triangle of W Wᵀ, but has no such route for W W†.
    both = np.ascontiguousarray(factor).view(float)
    cross = factor.imag.copy() @ factor.real.copy().T
    result = np.empty(cross.shape, complex)
    result.real, result.imag = both @ both.T, cross - cross.T
    return result


def mixed_product(matrix: Array, columns: Array) -> Array:
    """matrix · columns. A real matrix takes complex columns in half the time that NumPy would."""
    if matrix.dtype.kind == "c" or columns.dtype.kind != "c":
        return np.asarray(matrix @ columns)
    return np.asarray((matrix @ np.ascontiguousarray(columns).view(float)).view(complex))


def antisymmetric_part(matrices: Array) -> Array:
    """(M − Mᵀ)/2, which rounding leaves exactly antisymmetric."""
    part: Array = matrices - matrices.mT
    part *= 0.5
    return part


def real_if_exact(array: Array) -> Array:
    """A real array if the imaginary part is exactly zero."""
    return array.real.copy() if array.dtype.kind == "c" and not array.imag.any() else array


def _two_levels(matrices: Array) -> tuple[RealArray, RealArray, RealArray]:
    first, second = matrices[:, 0, 0].real / 2, matrices[:, 1, 1].real / 2
    tilt, coupling = first - second, np.abs(matrices[:, 0, 1])
    mean, radius = first + second, np.hypot(tilt, coupling)
    return np.array([mean - radius, mean + radius]).T.copy(), tilt, coupling
