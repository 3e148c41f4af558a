"""The normal modes of a real antisymmetric matrix, K = O (J⊗Λ) Oᵀ, to any precision.

A double-precision solution is refined by Newton's method, in matrix products. Levels too close for
a Newton step form a cluster, which is shifted, magnified and solved in the same way. The error
bound comes from the final residual alone, so it does not depend on how the iteration went.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.linalg
from flint import arb

from fgs._arrays import Array
from fgs.digits.bounded import Bounded
from fgs.digits.matrix import ONE, J, Matrix, X, Z, ball, fixed, join, split

_START_DEPTH = 44  # the bits to expect of a solution in double precision
_MAX_SWEEPS = 40


@dataclass(frozen=True)
class Modes:
    """Some orthogonal Q has ‖Q − basis‖ ≤ error and ‖K − Q (J⊗levels) Qᵀ‖ ≤ error.

    The levels have signs and no order. Without pairing they are the one-particle eigenvalues.
    """

    basis: Matrix
    levels: list[arb]  # exact numbers
    error: arb

    @cached_property
    def empty_parity(self) -> int:
        """The parity of the state in which each of these modes is empty."""
        return orientation(self.basis)

    def function(self, unit: int, values: Sequence[arb], slope: arb) -> Bounded:
        """f(K) = O (unit⊗values) Oᵀ, where `slope` bounds f's difference quotients."""
        bits, n = self.basis.bits, len(values)
        scaled = self.basis.times_diagonal(unit, [fixed(value, bits) for value in values])
        size = max(value.abs_upper() for value in values) + 1
        spread = max(value.rad() for value in values)
        # The Lipschitz bound holds in the Frobenius norm, which is at most √(2n) times larger.
        error = (slope * arb(2 * n).sqrt() + 3 * size) * self.error + 2 * spread
        return Bounded(scaled @ self.basis.T, (error + 8 * size * scaled.rounding()).abs_upper())


def normal_modes(form: Bounded, start: Matrix | None = None) -> Modes:
    """The modes of a form of norm at most about 1. `start` is a basis of lower precision."""
    matrix = form.matrix
    target = matrix.bits - _guard(matrix)
    basis, depth = (start, start.bits) if start else (double_modes(matrix)[0], _START_DEPTH)
    for _ in range(_MAX_SWEEPS):
        sweep = _Sweep(matrix, basis, _next_bits(matrix, depth, target))
        reached = min(sweep.residual.depth(), sweep.defect.depth())
        if sweep.bits == matrix.bits and reached >= target:
            break
        basis, depth = sweep.improved()
    else:
        sweep = _Sweep(matrix, basis, matrix.bits)
    # O is within ‖defect‖ of an orthogonal Q, and ‖K − Q (J⊗Λ) Qᵀ‖ = ‖KQ − Q (J⊗Λ)‖.
    error = sweep.residual.norm() + 4 * sweep.defect.norm() + 16 * matrix.rounding() + form.error
    levels = [ball(level, matrix.bits).mid() for level in sweep.levels]
    return Modes(sweep.basis.at(matrix.bits), levels, error.abs_upper())


def orientation(basis: Matrix) -> int:
    """det O. It is ±1, so double precision is enough."""
    return round(np.linalg.det(join(basis.doubles()))) if basis.has_pairing else 1


def double_modes(matrix: Matrix) -> tuple[Matrix, Array]:
    """The basis and the levels in double precision, with the structure of the matrix."""
    parts = matrix.doubles()
    if not matrix.has_pairing:
        hermitian = parts.get(J, 0) + 1j * parts[ONE] if ONE in parts else parts[J]
        levels, vectors = np.linalg.eigh(hermitian)
        return Matrix.rounded({ONE: vectors.real, J: -vectors.imag}), levels
    if set(parts) <= {J, X}:
        left, levels, right = scipy.linalg.svd(parts.get(J, 0) + parts[X], lapack_driver="gesvd")
        return Matrix.rounded({ONE: (left + right.T) / 2, Z: (left - right.T) / 2}), levels
    # A tridiagonal antisymmetric matrix couples even rows to odd ones only.
    tridiagonal, rotation = scipy.linalg.hessenberg(join(parts), calc_q=True)
    left, levels, right = scipy.linalg.svd(tridiagonal[::2, 1::2], lapack_driver="gesvd")
    basis = np.hstack([rotation[:, ::2] @ left, rotation[:, 1::2] @ right.T])
    return Matrix.rounded(split(basis / 2)), levels


class _Sweep:
    """K in an approximate basis O, and the step to a better one."""

    def __init__(self, matrix: Matrix, basis: Matrix, bits: int) -> None:
        self.bits, self.n = bits, matrix.shape[0]
        self.basis = basis = basis.at(min(bits, basis.bits))
        self.defect = Matrix.identity(self.n, bits) - basis.T.times(basis, bits)
        # −KOJ, which is OΛ once the basis is right. Λ is the Rayleigh quotient.
        image = matrix.at(bits).trimmed().times(basis, bits).times_unit(J, -1)
        overlaps = sum((part * image.part(u)).sum(axis=0) for u, part in basis.parts.items())
        lengths = (1 << bits) - self.defect.part(ONE).diagonal()
        self.levels = (overlaps << (bits - basis.bits)) // lengths
        self.residual = image - basis.at(bits).times_diagonal(ONE, self.levels)

    @cached_property
    def coupling(self) -> Matrix:
        """−J OᵀKO − Λ, as it is to first order once the basis has been made orthogonal."""
        # The residual has few significant bits, which makes this product cheap.
        seen = self.basis.T.times(self.residual, self.bits)
        seen = Matrix({u: p if u < Z else -p for u, p in seen.parts.items()}, self.bits)
        change = {u: p * _pairs(self.levels, u >= Z) for u, p in self.defect.parts.items()}
        return seen + Matrix(change, 2 * self.bits + 1).at(self.bits)

    def improved(self) -> tuple[Matrix, int]:
        """The next basis, and the number of bits to expect of it."""
        bits, guard = self.bits, _guard(self.basis)
        now = min(self.coupling.depth(), 2 * self.defect.depth())
        close = 1 << (bits - now // 2)
        clusters = list(self._clusters(close))
        # Where Newton's method acts: on hopping between clusters, and on pairing far from zero.
        hopping, pairing = ~np.eye(self.n, dtype=bool), ~np.eye(self.n, dtype=bool)
        for members, paired in clusters:
            hopping[np.ix_(members, members)] = False
            pairing[np.ix_(members, members)] &= not paired
        angles = {}
        for unit, part in self.coupling.parts.items():
            acts = hopping if unit < Z else pairing
            gaps = np.where(acts, _pairs(self.levels, unit >= Z), 1)
            angles[unit] = np.where(acts, (-part << bits) // gaps, 0)
        step = Matrix(angles, bits)
        # Rounding divided by a small gap is not antisymmetric, and would spoil orthogonality.
        step = step.antisymmetric_part()
        depth = min(now + step.depth(), 2 * self.defect.depth(), bits - guard)
        if 2 * step.depth() < depth:
            step += (step @ step).doubled(-1)
        basis = self.basis.at(bits) + self.basis.times(step + self.defect.doubled(-1), bits)
        for members, paired in clusters:
            if rotation := self._resolve(members, paired, min(depth + 4, bits - guard + 2)):
                rows = range(self.n)
                basis = basis.with_block(rows, members, basis.block(rows, members) @ rotation)
        return basis, depth

    def _clusters(self, close: int) -> Iterator[tuple[Array, bool]]:
        """Groups of close levels, and whether two of a group's levels add up to nearly zero."""
        has_pairing = self.coupling.has_pairing
        keys = abs(self.levels) if has_pairing else self.levels
        order = np.argsort(keys)
        for group in np.split(order, 1 + np.flatnonzero(np.diff(keys[order]) >= close)):
            if len(group) > 1:
                yield group, has_pairing and abs(_pairs(self.levels[group], True)).min() < close

    def _resolve(self, members: Array, paired: bool, depth: int) -> Matrix | None:
        """The rotation that decouples a cluster's modes to `depth` bits, if they need one."""
        block, levels = self.coupling.block(members, members), self.levels[members]
        if not paired:
            block = block.without_pairing()
            levels = levels - levels[len(levels) // 2]
        if block.depth() >= depth:
            return None
        known = block.depth()
        block = (block + Matrix.diagonal(ONE, levels, self.bits)).times_unit(J, 1, left=True)
        zoom = block.depth() - len(members).bit_length()
        # No rotation removes a symmetric part, and magnified rounding can leave a large one.
        block = block.antisymmetric_part().doubled(zoom)
        # Paired levels λ and −λ would form the same cluster again. A fresh start makes both λ.
        if known - zoom > _START_DEPTH and not (paired and levels.min() < 0):
            basis, reached = Matrix.identity(len(members), 0), known - zoom
        else:
            basis, reached = double_modes(block)[0], _START_DEPTH
        for _ in range(_MAX_SWEEPS):
            if reached >= depth - zoom:
                break
            bits = _next_bits(block, reached, depth - zoom)
            basis, reached = _Sweep(block, basis, bits).improved()
        return _orthogonalised(basis, reached, self.bits)


def _next_bits(matrix: Matrix, depth: int, target: int) -> int:
    """The precision of the next sweep: the target, halved until one step can reach it."""
    while target > 2 * max(depth, _START_DEPTH):
        target = max(target // 2 + 16, 2 * _START_DEPTH)
    return target + _guard(matrix)


def _orthogonalised(basis: Matrix, depth: int, bits: int) -> Matrix:
    """Newton-Schulz steps on a basis that is orthogonal to about `depth` bits."""
    while depth < bits:
        working = min(bits, 2 * depth + _guard(basis))
        defect = Matrix.identity(basis.shape[0], working) - basis.T.times(basis, working)
        basis = basis.at(working) + basis.times(defect.doubled(-1), working)
        depth = min(2 * defect.depth(), working)
    return basis


def _pairs(levels: Array, add: bool) -> Array:
    return np.asarray((np.add if add else np.subtract).outer(levels, levels))


def _guard(matrix: Matrix) -> int:
    """The last bits of a product of such matrices, which are rounding."""
    return matrix.shape[0].bit_length() + 8
