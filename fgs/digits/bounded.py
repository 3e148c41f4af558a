"""Matrices that carry a bound on their error, and the arithmetic that passes it on."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from flint import acb, acb_mat, arb, arb_mat

from fgs._arrays import Array
from fgs.digits.matrix import ONE, J, Matrix, Z, ball, fixed, integers, power_of_two
from fgs.digits.search import RESULT_BITS, Unsettled, bits_between, show, spend, tolerated, work_of
from fgs.forms import DenseForm, Form

# An entry of a matrix is returned as 0 if it is below 2^−100 ≈ 1e-30 of the largest.
NEGLIGIBLE_BITS = 100
MATRIX_BITS = 224  # enough for that in a well-conditioned problem


@dataclass(frozen=True)
class Bounded:
    """The true matrix is within `error` of `matrix` in the spectral norm."""

    matrix: Matrix
    error: arb

    @classmethod
    def of(cls, exact: Matrix, bits: int) -> "Bounded":
        matrix = exact.at(bits)
        return cls(matrix, matrix.rounding())

    @property
    def T(self) -> "Bounded":
        return Bounded(self.matrix.T, self.error)

    def block(self, rows: Any, columns: Any) -> "Bounded":
        return Bounded(self.matrix.block(rows, columns), self.error)

    def one_minus(self) -> "Bounded":
        identity = Matrix.identity(self.matrix.shape[0], self.matrix.bits)
        return Bounded(identity - self.matrix, self.error)

    def __neg__(self) -> "Bounded":
        return Bounded(-self.matrix, self.error)

    def __add__(self, other: "Bounded") -> "Bounded":
        return Bounded(self.matrix + other.matrix, self.error + other.error)

    def __sub__(self, other: "Bounded") -> "Bounded":
        return self + -other

    def times(self, other: "Bounded", size: Any = 1) -> "Bounded":
        """The product, where the true norms are at most 1 here and `size` in `other`."""
        product = self.matrix @ other.matrix
        error = self.error * (size + other.error) + other.error + product.rounding()
        return Bounded(product, error.abs_upper())

    def sandwich(self, middle: "Bounded", size: Any = 1) -> "Bounded":
        """A M Aᵀ for an antisymmetric M, where the true norms are ‖A‖ ≤ 1 and ‖M‖ ≤ size."""
        return self.times(self.times(middle, size).T, size).T


def inverse(form: Bounded, singular: str) -> tuple[Bounded, arb]:
    """The inverse of a matrix of norm at most 2, and a bound on its norm."""
    matrix, bits = form.matrix, form.matrix.bits
    n = matrix.shape[0]
    square = _for_flint(matrix, 0)
    identity = type(square)(square.nrows(), square.nrows(), 1)
    try:
        solution = square.solve(identity, algorithm="approx")
    except ZeroDivisionError:
        raise Unsettled(singular) from None

    if matrix.has_pairing:
        guess = Matrix.of_full(midpoints(solution, bits), bits)
    elif isinstance(solution, acb_mat):
        guess = Matrix(
            {ONE: midpoints(solution.real, bits), J: midpoints(solution.imag, bits)}, bits
        )
    else:
        guess = Matrix({ONE: midpoints(solution, bits)}, bits)
    size = guess.norm()
    residual = (Matrix.identity(n, bits) - guess @ matrix).norm() + guess.rounding()
    residual += size * form.error
    if not residual < 0.5:
        raise Unsettled(singular)
    return Bounded(guess, (2 * size * residual).abs_upper()), 2 * size


def root_determinant(form: Bounded) -> arb:
    """√|det| of the 2N×2N matrix."""
    matrix = form.matrix
    if matrix.parts.keys() == {ONE, Z}:  # the blocks of x and of p are apart
        halves = (
            Matrix({ONE: matrix.parts[ONE] + s * matrix.parts[Z]}, matrix.bits) for s in (1, -1)
        )
        determinant: arb = abs(math.prod(_for_flint(half, form.error).det() for half in halves))
    else:
        determinant = abs(_for_flint(matrix, form.error).det())
    if not matrix.has_pairing:
        return determinant
    return determinant.sqrt() if determinant > 0 else arb(0, determinant.abs_upper().sqrt())


def to_arrays(form: Bounded) -> list[Array]:
    """The four parts as doubles. Each entry has all its digits, or is negligible and is 0."""
    matrix, error = form.matrix, form.error.abs_upper()
    largest = power_of_two(-matrix.depth() - 1)
    allowed = max(largest * power_of_two(-NEGLIGIBLE_BITS - RESULT_BITS - 1), tolerated() / 2)
    if not error < allowed:
        missing = bits_between(error, allowed) if 2 * error < largest else None
        raise Unsettled(f"its entries are only known to {show(error)}", missing)
    noise = error if 2 * error < tolerated() else error * power_of_two(RESULT_BITS)
    floor, scale = fixed(noise, matrix.bits), 1 << matrix.bits
    convert = np.vectorize(lambda x: int(x) / scale if abs(x) > floor else 0.0, otypes=[float])
    return [convert(matrix.part(unit)) for unit in range(4)]


def to_form(form: Bounded) -> Form:
    """A matrix with entries near 1, as well as floats can hold it."""
    if not form.error < 1e-18:
        missing = bits_between(form.error, arb(1e-18))
        raise Unsettled(f"its entries are only known to {show(form.error)}", missing)
    exact = form.matrix.antisymmetric_part()
    scale = 1 << exact.bits
    convert = np.vectorize(lambda x: int(x) / scale, otypes=[float])
    a, b, c, d = (convert(exact.part(unit)) for unit in range(4))
    return DenseForm(b + 1j * a, d + 1j * c)


def as_balls(array: Array, bits: int, radius: Any) -> arb_mat:
    """Integers in units of 2^−bits, each with this radius."""
    radii = arb_mat(*array.shape, [ball(0, 0, radius)] * array.size)
    return arb_mat(integers(array)) * power_of_two(-bits) + radii


def midpoints(balls: arb_mat, bits: int) -> Array:
    """In units of 2^−bits."""
    entries = np.fromiter((fixed(value, bits) for value in balls.entries()), dtype=object)
    return entries.reshape(balls.nrows(), -1)


def _for_flint(matrix: Matrix, radius: Any) -> Any:
    """The 2N×2N matrix to factorise, or without pairing the N×N one in which i stands for J."""
    n, bits = matrix.shape[0] * (1 + matrix.has_pairing), matrix.bits
    spend(4 * min(len(matrix.parts), 2) * work_of(n, n, n, bits))
    if matrix.has_pairing:
        return as_balls(matrix.full(), bits, radius)
    real = as_balls(matrix.part(ONE), bits, radius)
    if J not in matrix.parts:
        return real
    return acb_mat(real) + acb_mat(as_balls(matrix.parts[J], bits, radius)) * acb(0, 1)
