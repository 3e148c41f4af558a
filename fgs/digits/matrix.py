"""Real 2N×2N matrices in fixed point, stored so that their structure costs nothing.

A matrix on the Majoranas (x, p) is 1⊗a + J⊗b + Z⊗c + X⊗d, with J = [[0, 1], [−1, 0]] and the Pauli
matrices Z and X. Parts that vanish are not stored, and so vanish exactly in every product: without
pairing there is no Z or X, and a real Hamiltonian has only J and X.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from flint import arb, fmpz, fmpz_mat

from fgs._arrays import Array
from fgs.digits.search import spend, work_of

ONE, J, Z, X = range(4)
# The product of units u and v is _SIGNS[u][v] times the unit u ^ v.
_SIGNS = ((1, 1, 1, 1), (1, -1, -1, 1), (1, 1, 1, 1), (1, -1, -1, 1))
# The units, with their signs, that each block of the 2N×2N matrix is made of.
_BLOCKS = {
    (0, 0): ((ONE, 1), (Z, 1)),
    (0, 1): ((J, 1), (X, 1)),
    (1, 0): ((J, -1), (X, 1)),
    (1, 1): ((ONE, 1), (Z, -1)),
}
_DOUBLE_BITS = 60


@dataclass(frozen=True)
class Matrix:
    """Each part is an array of integers, in units of 2^−bits. There is at least one."""

    parts: dict[int, Array]
    bits: int

    @classmethod
    def exactly(cls, parts: Mapping[int, Array]) -> "Matrix":
        """Doubles, with as many bits as it takes to hold them all."""
        kept = {unit: part for unit, part in parts.items() if unit == J or part.any()}
        ratios = {u: [x.as_integer_ratio() for x in p.ravel().tolist()] for u, p in kept.items()}
        scale = max(below for pairs in ratios.values() for _, below in pairs)
        whole = {
            unit: _objects((above * (scale // below) for above, below in pairs), kept[unit].shape)
            for unit, pairs in ratios.items()
        }
        return cls(whole, scale.bit_length() - 1)

    @classmethod
    def of_blocks(cls, a: Array, b: Array | None) -> "Matrix":
        """The antisymmetric part of M(A, B), exactly."""
        pairing = {} if b is None else {Z: b.imag, X: b.real}
        given = cls.exactly({ONE: a.imag, J: a.real} | pairing)
        return given.antisymmetric_part().pruned()

    @classmethod
    def rounded(cls, parts: Mapping[int, Array]) -> "Matrix":
        """Doubles no larger than 1, to about their own accuracy."""
        whole = {u: np.ldexp(p, _DOUBLE_BITS).astype(np.int64) for u, p in parts.items()}
        kept = {
            u: _objects(map(fmpz, p.ravel().tolist()), p.shape) for u, p in whole.items() if p.any()
        }
        return cls(kept, _DOUBLE_BITS)

    @classmethod
    def of_full(cls, integers: Array, bits: int) -> "Matrix":
        """The inverse of `full`, up to one rounding."""
        return cls(split(integers), bits + 1).at(bits)

    @classmethod
    def diagonal(cls, unit: int, values: Iterable[Any], bits: int) -> "Matrix":
        """unit⊗diag(values), for integers in units of 2^−bits."""
        return cls({unit: np.diag(np.fromiter(values, dtype=object))}, bits)

    @classmethod
    def identity(cls, n: int, bits: int) -> "Matrix":
        return cls.diagonal(ONE, [1 << bits] * n, bits)

    @property
    def shape(self) -> tuple[int, ...]:
        return next(iter(self.parts.values())).shape

    @property
    def has_pairing(self) -> bool:
        return Z in self.parts or X in self.parts

    @property
    def T(self) -> "Matrix":
        return Matrix({u: -p.T if u == J else p.T for u, p in self.parts.items()}, self.bits)

    def part(self, unit: int) -> Array:
        return self.parts[unit] if unit in self.parts else np.zeros(self.shape, dtype=object)

    def at(self, bits: int) -> "Matrix":
        """The same values at another precision."""
        if (extra := bits - self.bits) == 0:
            return self
        parts = {u: p << extra if extra > 0 else p >> -extra for u, p in self.parts.items()}
        return Matrix(parts, bits)

    def doubled(self, times: int) -> "Matrix":
        """2^times as much, exactly."""
        return Matrix(self.parts, self.bits - times)

    def antisymmetric_part(self) -> "Matrix":
        """(M − Mᵀ)/2, exactly."""
        return (self - self.T).doubled(-1)

    def pruned(self) -> "Matrix":
        """Without the parts that are zero. That of J stays, so that there is one."""
        return Matrix({u: p for u, p in self.parts.items() if u == J or p.any()}, self.bits)

    def without_pairing(self) -> "Matrix":
        return Matrix({u: p for u, p in self.parts.items() if u < Z}, self.bits)

    def block(self, rows: Any, columns: Any) -> "Matrix":
        return Matrix({u: p[np.ix_(rows, columns)] for u, p in self.parts.items()}, self.bits)

    def with_block(self, rows: Any, columns: Any, block: "Matrix") -> "Matrix":
        block = block.at(self.bits)
        parts = {unit: self.part(unit).copy() for unit in {*self.parts, *block.parts}}
        for unit, part in parts.items():
            part[np.ix_(rows, columns)] = block.part(unit)
        return Matrix(parts, self.bits)

    def __neg__(self) -> "Matrix":
        return Matrix({unit: -part for unit, part in self.parts.items()}, self.bits)

    def __add__(self, other: "Matrix") -> "Matrix":
        bits = max(self.bits, other.bits)
        parts = dict(self.at(bits).parts)
        for unit, part in other.at(bits).parts.items():
            parts[unit] = parts[unit] + part if unit in parts else part
        return Matrix(parts, bits)

    def __sub__(self, other: "Matrix") -> "Matrix":
        return self + -other

    def __matmul__(self, other: "Matrix") -> "Matrix":
        return self.times(other, max(self.bits, other.bits))

    def times(self, other: "Matrix", bits: int) -> "Matrix":
        """The product, formed exactly and then rounded to `bits`."""
        count = len(self.parts) * len(other.parts) / (1 + (self.has_pairing and other.has_pairing))
        (rows, inner), columns = self.shape, other.shape[1]
        spend(count * work_of(rows, inner, columns, (self.bits + other.bits) / 2))
        left, right = ({u: integers(p) for u, p in m.parts.items()} for m in (self, other))
        exact = self.bits + other.bits
        if self.has_pairing and other.has_pairing:
            # By blocks of x and p this takes half as many products.
            a, b = _blocks(left), _blocks(right)
            product = _collect(((i, k), 1, a[i, j] * b[m, k]) for i, j in a for m, k in b if j == m)
            sums = _collect((u, sign, product[at]) for at in product for u, sign in _BLOCKS[at])
            exact += 1
        else:
            sums = _collect((u ^ v, _SIGNS[u][v], left[u] * right[v]) for u in left for v in right)
        return Matrix({unit: _array(total) for unit, total in sums.items()}, exact).at(bits)

    def times_diagonal(self, unit: int, values: Sequence[Any]) -> "Matrix":
        """The product with unit⊗diag(values), whose integers have this matrix's precision."""
        row = np.fromiter(values, dtype=object)
        parts = {u ^ unit: p * (_SIGNS[u][unit] * row) for u, p in self.parts.items()}
        return Matrix(parts, 2 * self.bits).at(self.bits)

    def times_unit(self, unit: int, sign: int, *, left: bool = False) -> "Matrix":
        """The product with sign · unit⊗1, which stands on the right unless `left`."""
        signs = {u: _SIGNS[unit][u] if left else _SIGNS[u][unit] for u in self.parts}
        parts = {u ^ unit: p if signs[u] == sign else -p for u, p in self.parts.items()}
        return Matrix(parts, self.bits)

    def trimmed(self) -> "Matrix":
        """The same values without the bits that are zero in every entry, for cheaper products."""
        used = 0
        for part in self.parts.values():
            used |= np.bitwise_or.reduce(part, axis=None)
        return self.at(self.bits - (used & -used).bit_length() + 1) if used else self

    def full(self) -> Array:
        """The integers of the 2N×2N matrix."""
        return join({unit: self.part(unit) for unit in range(4)})

    def depth(self) -> int:
        """A d such that no entry of any part exceeds 2^−d."""
        largest = max(max(part.max(), -part.min()) for part in self.parts.values())
        return self.bits - int(largest.bit_length())

    def norm(self) -> arb:
        """An upper bound on the spectral norm."""
        return max(self.shape) * len(self.parts) * power_of_two(-self.depth())

    def rounding(self) -> arb:
        """An upper bound on the spectral norm of what one rounding changes."""
        return 4 * max(self.shape) * power_of_two(-self.bits)

    def doubles(self) -> dict[int, Array]:
        """The parts of a matrix with entries near 1, to about double precision."""
        parts = self.at(_DOUBLE_BITS).parts
        return {unit: np.ldexp(part.astype(float), -_DOUBLE_BITS) for unit, part in parts.items()}


def join(parts: Mapping[int, Array]) -> Array:
    a, b, c, d = (parts.get(unit, 0) for unit in range(4))
    zero = np.zeros_like(next(iter(parts.values())))
    blocks = [[a + c, b + d], [d - b, a - c]]
    return np.block([[zero if np.isscalar(b) else b for b in row] for row in blocks])


def split(full: Array) -> dict[int, Array]:
    """Twice the parts of a 2N×2N matrix."""
    (xx, xp), (px, pp) = (np.hsplit(half, 2) for half in np.vsplit(full, 2))
    return {ONE: xx + pp, J: xp - px, Z: xx - pp, X: xp + px}


def integers(array: Array) -> fmpz_mat:
    return fmpz_mat(*array.shape, array.ravel().tolist())


def power_of_two(exponent: int) -> arb:
    return arb((1, exponent))


def ball(integer: Any, bits: int, radius: Any = 0) -> arb:
    """integer · 2^−bits ± radius."""
    return arb(integer) * power_of_two(-bits) + arb(0, radius)


def fixed(value: arb, bits: int) -> fmpz:
    """The midpoint of a ball in units of 2^−bits, rounded down."""
    mantissa, exponent = value.mid().man_exp()
    shift = max(int(exponent) + bits, -mantissa.bit_length() - 1)
    return mantissa << shift if shift > 0 else mantissa >> -shift


def _blocks(parts: Mapping[int, fmpz_mat]) -> dict[Any, fmpz_mat]:
    terms = ((at, u, sign) for at, units in _BLOCKS.items() for u, sign in units)
    return _collect((at, sign, parts[u]) for at, u, sign in terms if u in parts)


def _collect(terms: Iterable[tuple[Any, int, fmpz_mat]]) -> dict[Any, fmpz_mat]:
    """For each key, the sum of sign · term."""
    sums: dict[Any, fmpz_mat] = {}
    for key, sign, term in terms:
        if key in sums:
            sums[key] = sums[key] + term if sign > 0 else sums[key] - term
        else:
            sums[key] = term if sign > 0 else -term
    return sums


def _array(matrix: fmpz_mat) -> Array:
    return _objects(matrix.entries(), (matrix.nrows(), matrix.ncols()))


def _objects(values: Iterable[Any], shape: tuple[int, ...]) -> Array:
    return np.fromiter(values, dtype=object).reshape(shape)
