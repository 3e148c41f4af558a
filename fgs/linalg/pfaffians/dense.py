"""Pfaffians, free of overflow and underflow."""

from __future__ import annotations

import cmath
import math
import sys
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fgs._arrays import Array, IndexArray
from fgs._checks import antisymmetrized, square_matrix
from fgs._operation import operation
from fgs.linalg.pfaffians.parlett_reid import Factors, pfaffian_factors

_LARGEST_EXPANDED = 8
"""Up to this size, the sum over all pairings of a stack beats an elimination of each member."""

_LARGEST_STACKED = 24
"""Up to this size, the members of a stack are eliminated together."""

_ENTRIES_AT_ONCE = 2**16


class SlogpfResult(NamedTuple):
    """Pf m = phase · exp(log_abs)."""

    phase: float | complex
    log_abs: float


@operation
def pfaffian(m: ArrayLike) -> float | complex:
    """Return the Pfaffian of a real or complex antisymmetric n×n matrix, in O(n³).

    Pf m = Σ sign(π) ∏ m[i, j] over the ways π to split the indices into pairs i < j, so that
    Pf [[0, a], [−a, 0]] = a and (Pf m)² = det m. It is 0 for odd n and 1 for n = 0.

    A Pfaffian too large for a float raises OverflowError, and a non-zero one too small raises
    FloatingPointError. `slogpf` has neither limit.

    Args:
        m: A real or complex antisymmetric n×n matrix.

    Returns:
        A float for a real matrix, and otherwise a complex number.

    >>> round(pfaffian([[0, 1, 2, 3], [-1, 0, 4, 5], [-2, -4, 0, 6], [-3, -5, -6, 0]]), 12)
    8.0
    """
    mantissa, twos = _scaled_pfaffian(antisymmetrized(square_matrix(m, "m"), "m"))
    if mantissa == 0:
        return mantissa
    # Exact integers keep the digits that exp(log_abs) would lose at large exponents.
    numerator, denominator = abs(mantissa).as_integer_ratio()
    numerator <<= max(twos, 0)
    denominator <<= max(-twos, 0)
    decades = math.log10(numerator) - math.log10(denominator)
    advice = f"|Pf m| = 10^{decades:.1f} is outside the range of a float; use slogpf(m)"
    try:
        magnitude: float = numerator / denominator
    except OverflowError:
        raise OverflowError(advice) from None
    if magnitude < sys.float_info.min:
        raise FloatingPointError(advice)
    return mantissa / abs(mantissa) * magnitude


@operation
def slogpf(m: ArrayLike) -> SlogpfResult:
    """Return (phase, log_abs) with Pf m = phase · exp(log_abs), free of overflow, in O(n³).

    As in `numpy.linalg.slogdet`, the phase is ±1 for real input and a complex number of modulus
    1 for complex input, and a vanishing Pfaffian gives (0, −inf). `pfaffian` has the definition.

    Args:
        m: A real or complex antisymmetric n×n matrix.

    Returns:
        The named pair of `phase` and `log_abs`.

    >>> phase, log_abs = slogpf(np.kron(np.eye(3), [[0, -1e200], [1e200, 0]]))
    >>> phase, round(log_abs / math.log(10), 9)
    (-1.0, 600.0)
    """
    return signed_log_pfaffian(antisymmetrized(square_matrix(m, "m"), "m"))


def signed_log_pfaffian(m: Array) -> SlogpfResult:
    """`slogpf` of an array known to be finite and antisymmetric.

    Args:
        m: A real or complex antisymmetric n×n array, which is not checked.
    """
    mantissa, twos = _scaled_pfaffian(m)
    if mantissa == 0:
        return SlogpfResult(mantissa, -math.inf)
    log_abs = math.log(abs(mantissa)) + twos * math.log(2)
    return SlogpfResult(mantissa / abs(mantissa), log_abs)


@lru_cache(maxsize=8)
def upper_pairs(n: int) -> tuple[IndexArray, IndexArray]:
    """The rows and the columns of the entries above the diagonal."""
    rows, columns = np.triu_indices(n, 1)
    return rows, columns


def stacked_pfaffians(upper: Array, n: int) -> Array:
    """Of n×n matrices of norm about 1, whose `upper_pairs` lie along the last axis but one."""
    rows, columns = upper_pairs(n)
    if n <= 4 or (n <= _LARGEST_EXPANDED and upper.size >= _LARGEST_EXPANDED * n * n):
        pairs = zip(rows.tolist(), columns.tolist(), strict=True)
        entries = dict(zip(pairs, upper.swapaxes(0, -2), strict=True))

        def minor(first: int, *rest: int) -> Array:
            if len(rest) == 1:
                return np.asarray(entries[first, rest[0]])
            terms = [
                entries[first, j] * minor(*rest[:k], *rest[k + 1 :]) for k, j in enumerate(rest)
            ]
            return np.asarray(sum(terms[::2]) - sum(terms[1::2]))

        return minor(*range(n))
    members = upper.mT.reshape(-1, len(rows))
    result = np.empty(len(members), upper.dtype)
    step = _ENTRIES_AT_ONCE // n**2 + 1
    for start in range(0, len(members), step):
        some = members[start : start + step]
        matrices = np.zeros((len(some), n, n), upper.dtype)
        matrices[:, rows, columns], matrices[:, columns, rows] = some, -some
        result[start : start + step] = eliminated_stack(matrices)
    return result.reshape(upper[..., 0, :].shape)


def eliminated_stack(m: Array) -> Array:
    """The Pfaffians of a stack of even size, which it overwrites. None may be far above 1."""
    if m.shape[1] > min(len(m), _LARGEST_STACKED):
        return np.array([phase * math.exp(log) for phase, log in map(signed_log_pfaffian, m)])
    result, each = np.ones(len(m), m.dtype), np.arange(len(m))
    while m.shape[1]:
        # The largest entry of the first row is brought next to the diagonal.
        j = abs(m[:, 0, 1:]).argmax(axis=1) + 1
        m[each, j], m[:, 1] = m[:, 1].copy(), m[each, j]
        m[each, :, j], m[:, :, 1] = m[:, :, 1].copy(), m[each, :, j]
        pivots = m[:, 0, 1]
        result *= np.where(j == 1, pivots, -pivots)
        multipliers = m[:, 0, 2:] / np.where(abs(pivots) > 1e-290, pivots, 1)[:, None]
        update = multipliers[:, :, None] * m[:, 1, None, 2:]
        m = m[:, 2:, 2:] + (update.mT - update)
    return result


def _scaled_pfaffian(m: Array) -> tuple[float | complex, int]:
    """Return (mantissa, twos) with Pf m = mantissa · 2^twos."""
    number = complex if m.dtype.kind == "c" else float
    if len(m) == 0 or len(m) % 2:
        return number(len(m) == 0), 0
    mantissa, twos = _product(pfaffian_factors(m))
    if mantissa != 0 and cmath.isfinite(mantissa):
        return mantissa, twos
    # The elimination may have left the range of floats. Pf(DmD) = det D · Pf m lets us bring
    # every row near 1.
    halves = np.frexp(np.maximum(abs(m.real), abs(m.imag)).max(axis=1))[1] // 2
    scales = np.ldexp(1.0, -halves)
    mantissa, twos = _product(pfaffian_factors(m * scales * scales[:, None]))
    if not cmath.isfinite(mantissa):
        raise FloatingPointError("the entries of m span too wide a range for its Pfaffian")
    return mantissa or number(0), twos + int(halves.sum())


def _product(factors: Factors) -> tuple[float | complex, int]:
    """Return the product as a mantissa and a power of two."""
    mantissa: float | complex = 1.0
    twos = 0
    for factor in factors:
        product = mantissa * factor
        if not 1e-150 < abs(product.real) + abs(product.imag) < 1e150:
            (first, shift), (second, other_shift) = _split(mantissa), _split(factor)
            product, twos = first * second, twos + shift + other_shift
        mantissa = product
    return mantissa, twos


def _split(number: float | complex) -> tuple[float | complex, int]:
    """`math.frexp` for complex numbers too."""
    if not isinstance(number, complex):
        return math.frexp(number)
    twos = math.frexp(max(abs(number.real), abs(number.imag)))[1]
    return complex(math.ldexp(number.real, -twos), math.ldexp(number.imag, -twos)), twos
