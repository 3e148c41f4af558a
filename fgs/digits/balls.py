"""FLINT's own matrices of complex balls, for steps whose numbers outgrow fixed point.

A form M(A, B) appears here as a Hermitian matrix: A if there is no pairing, and otherwise iM.
"""

from typing import Any

import numpy as np
from flint import acb, acb_mat, arb, ctx

from fgs._arrays import Array
from fgs.digits.bounded import Bounded, as_balls, midpoints
from fgs.digits.matrix import ONE, J, Matrix
from fgs.digits.search import Unsettled, spend, work_of

IMAGINARY = acb(0, 1)


def of_array(array: Array) -> acb_mat:
    return acb_mat(*array.shape, array.astype(complex).ravel().tolist())


def identity(n: int) -> acb_mat:
    return acb_mat(n, n, 1)


def adjoint(matrix: acb_mat) -> acb_mat:
    return matrix.conjugate().transpose()


def block(matrix: acb_mat, rows: Any, columns: Any) -> acb_mat:
    return acb_mat(len(rows), len(columns), [matrix[i, j] for i in rows for j in columns])


def spend_products(matrix: acb_mat, count: float) -> None:
    """Count so many complex products of this size."""
    n = matrix.nrows()
    spend(3 * count * work_of(n, n, n, ctx.prec))


def solved(matrix: acb_mat, right: acb_mat) -> acb_mat:
    spend_products(matrix, 6)
    solution = matrix.solve(right, nonstop=True, algorithm="precond")
    if not all(entry.is_finite() for entry in solution.entries()):
        raise Unsettled("a weight cannot be told from zero")
    return solution


def to_balls(form: Bounded, *, paired: bool) -> acb_mat:
    matrix, error = form.matrix, form.error
    if paired:
        return acb_mat(as_balls(matrix.full(), matrix.bits, error)) * IMAGINARY
    real, imaginary = (acb_mat(as_balls(matrix.part(u), matrix.bits, error)) for u in (J, ONE))
    return real + imaginary * IMAGINARY


def from_balls(hermitian: acb_mat, bits: int, *, paired: bool) -> Bounded:
    radius = max((entry.rad() for entry in hermitian.entries()), default=arb(0))
    if paired:
        matrix = Matrix.of_full(midpoints(hermitian.imag, bits), bits)
    else:
        matrix = Matrix(
            {J: midpoints(hermitian.real, bits), ONE: midpoints(hermitian.imag, bits)}, bits
        )
    return Bounded(matrix, (2 * hermitian.nrows() * radius + 2 * matrix.rounding()).abs_upper())


def correlations(gamma: Bounded) -> acb_mat:
    """Γ = ⟨αα†⟩ = (1 − iΩ†γΩ)/2."""
    n = gamma.matrix.shape[0]
    omega = of_array(np.kron([[1, 1], [1j, -1j]], np.eye(n)))  # √2 Ω
    spend_products(omega, 1)
    return (identity(2 * n) - adjoint(omega) * to_balls(gamma, paired=True) * omega / 2) / 2


def pfaffian(matrix: acb_mat) -> acb:
    """By elimination. A rest with no pivot is bounded by its size, so a zero is a small ball."""
    n, result = matrix.nrows(), acb(1)
    spend(400.0 * n**3 + work_of(n, n, n, ctx.prec))
    table = np.array(matrix.entries(), dtype=object).reshape(n, n)
    while size := len(table):
        pivot = 1 + max(range(size - 1), key=lambda j: table[0, j + 1].abs_lower())
        if not table[0, pivot].abs_lower() > 0:
            # Hadamard's bound on the determinant, which is the square.
            first, *others = (arb(sum(x.abs_upper() ** 2 for x in row)).sqrt() for row in table)
            bound = first * np.prod([max(norm.abs_upper(), arb(1)) for norm in others])
            return result * acb(arb(0, bound.abs_upper()), arb(0, bound.abs_upper()))
        result *= table[0, pivot] * (1 if pivot % 2 else -1)
        rest = np.delete(np.arange(size), [0, pivot])
        update = np.outer(table[pivot, rest] / table[0, pivot], table[0, rest])
        table = table[np.ix_(rest, rest)] + update - update.T
    return result
