"""U' = X(t) U by Taylor's series, where X is a polynomial in time with few entries in a row.

X is held as a stack of rows, each with only the entries that can be nonzero. An array of `places`
of the same shape gives their columns, counted through the whole stack.
"""

import functools
import itertools
import math
import operator
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse
from numpy.polynomial import chebyshev

from fgs._arrays import EPSILON, Array, IndexArray, RealArray
from fgs.linalg.dense.matrix_stacks import stacked_product
from fgs.linalg.stepping.magnus import Samples

LONGEST_PHASE = 8.0
"""A longer series would save few products, and lose more digits as its terms cancel."""


_ENTRIES_AT_ONCE = 2**14
"""So many stay in the cache from one term to the next."""

_ORDERS = np.arange(9)
_BINOMIALS = np.array([[math.comb(n, k) for n in range(9)] for k in range(9)], float)
_TO_POWERS = np.array(
    [np.pad(chebyshev.cheb2poly(row), (0, 8 - n)) for n, row in enumerate(np.eye(9))]
).T


class Polynomial:
    """The polynomial through a step's samples, times the step's length, on −1 ≤ x ≤ 1."""

    def __init__(self, samples: Samples):
        times = np.array(sorted(samples))
        length, first = times[-1] - times[0], samples[times[0]]
        nodes = np.clip(2 * (times - times[0]) / (length or 1.0) - 1, -1, 1)
        basis = np.cos(np.outer(np.arccos(nodes), _ORDERS[: len(nodes)]))
        # Differences from the first sample leave exact zeros wherever an entry is constant.
        changes = np.stack([samples[time] - first for time in times])
        self._series = _combined(length * np.linalg.inv(basis), changes)
        self._series[0] += length * first
        self._sizes = _norms(self._series)

    @property
    def error(self) -> float:
        """About ∫‖X − polynomial‖. One last term alone could vanish by symmetry."""
        return float(self._sizes[max(len(self._sizes) - 2, 1) :].sum())

    @property
    def phase(self) -> float:
        """A bound on ∫‖X‖."""
        return float(self._sizes.sum())

    def powers(self, negligible: float) -> Array:
        """The coefficients of 1, x, x², …, without the terms that add up to less than this."""
        count = _needed(self._sizes, negligible)
        return _combined(_TO_POWERS[:count, :count], self._series[:count])


class _Piece(NamedTuple):
    """The share of a step that one series covers, with X in powers of its own time from 0 to 1."""

    share: float
    powers: Array
    norms: RealArray


def carry(
    polynomial: Polynomial, places: IndexArray, columns: Array, allowed: float
) -> Iterator[float]:
    """Move a contiguous stack of columns across a step, in place, and yield the shares covered.

    The terms that are left out add up to at most `allowed`/25 in the spectral norm. That takes a
    term or two more, and keeps a run within the hundredth of its `tol` that a state is charged.
    """
    left_out = allowed / 25
    powers = polynomial.powers(left_out / 4)
    blocks, size, width = columns.shape

    @functools.cache
    def side_by_side(count: int, copies: int) -> _SideBySide:
        moved = np.concatenate([places + copy * blocks * size for copy in range(copies)])
        return _SideBySide(np.concatenate([powers] * copies, axis=1), moved, count)

    def through(some: list[_Piece], stack: Array) -> None:
        share = min(piece.share for piece in some)
        norms = np.max([piece.norms for piece in some], axis=0)
        count = _needed(norms / (1 + _ORDERS[: len(norms)]), share * left_out / 4)
        entries = np.concatenate([piece.powers for piece in some], axis=1)
        matrix, tail = side_by_side(count, len(some)).filled(entries), _Tail(norms[:count].tolist())
        _sum_series(matrix, stack.reshape(len(stack) * size, width), tail, share * left_out / 2)

    # A product with few entries costs little more than its call. So the rotations of many pieces
    # are then found at once, as further blocks, and multiplied afterwards.
    at_once = max(_ENTRIES_AT_ONCE // (2 * columns.size), 1) if width == size else 1
    pieces = _pieces(powers, polynomial.phase, allowed)
    while some := list(itertools.islice(pieces, at_once)):
        if len(some) == 1:
            through(some, columns)
        else:
            rotations = np.tile(np.eye(size, dtype=columns.dtype), (len(some) * blocks, 1, 1))
            through(some, rotations)
            for rotation in rotations.reshape(len(some), *columns.shape):
                columns[:] = stacked_product(rotation, columns)
        yield sum(piece.share for piece in some)


def _pieces(powers: Array, phase: float, allowed: float) -> Iterator[_Piece]:
    # The terms rise to about e^phase before they cancel, and so does their rounding.
    longest = min(max(math.log(allowed / (EPSILON * (1 + phase))), 1.0), LONGEST_PHASE)
    left, rate = 1.0, phase
    while left:
        share = left / max(math.ceil(rate * left / longest), 1)
        local = _combined(share * _shift(1 - 2 * left, 2 * share, len(powers)), powers)
        norms = _norms(local)
        rate = float(norms @ (1 / (1 + _ORDERS[: len(norms)]))) / share
        if rate * share > 1.2 * longest:
            rate = min(rate, 2 * longest / share)
        else:
            left -= share
            yield _Piece(share, local, norms)


class _SideBySide:
    """The sparse matrix [… X_2 X_1 X_0], which gives the next term from the last few."""

    def __init__(self, powers: Array, places: IndexArray, count: int):
        size, width = math.prod(places.shape[:-1]), places.shape[-1]
        # A shift in time moves each entry into all lower powers.
        present = np.logical_or.accumulate(powers[::-1] != 0)[-count:].reshape(count, size, width)
        rows, blocks, slots = np.nonzero(present.swapaxes(0, 1))
        self._sources = ((count - 1 - blocks) * size + rows) * width + slots
        columns = blocks * size + places.reshape(size, width)[rows, slots]
        starts = np.searchsorted(rows, np.arange(size + 1))
        entries = np.zeros(len(rows), powers.dtype), columns, starts
        self._matrix = scipy.sparse.csr_array(entries, shape=(size, count * size))

    def filled(self, powers: Array) -> Any:
        self._matrix.data[:] = powers.take(self._sources)
        return self._matrix


class _Tail:
    """Bounds what a series leaves out, by its own recurrence on the norms of the X_j."""

    def __init__(self, norms: list[float]):
        self.norms = norms
        self._sums = list(itertools.accumulate(norms[::-1]))[::-1]

    def after(self, order: int, latest: list[float]) -> float:
        """From the norms of the term of this order and of those before it, the newest first."""
        # All later terms descend from these, and the generations shrink like a geometric series.
        room = order + 1 - self._sums[0]
        return sum(map(operator.mul, self._sums, latest)) / room if room > 0 else math.inf

    def most_terms(self, allowed: float) -> int:
        """Enough for any columns, even if every product grows by the whole bound on its norm."""
        latest, order = [1.0] + [0.0] * (len(self.norms) - 1), 0
        while not order or self.after(order, latest) > allowed:
            order += 1
            latest = [sum(map(operator.mul, self.norms, latest)) / order, *latest[:-1]]
        return order


def _sum_series(matrix: Any, columns: Array, tail: _Tail, allowed: float) -> None:
    """Add to the columns c_0 the terms c_{k+1} = Σ_j X_j c_{k−j} / (k + 1)."""
    (size, width), count, terms = columns.shape, len(tail.norms), tail.most_terms(allowed)
    step = max(_ENTRIES_AT_ONCE // size, 4)
    for start in range(0, width, step):
        some = columns[:, start : start + step]
        own_share = allowed * math.sqrt(some.shape[1] / width)
        # The window slides over a short buffer, and goes back to its start when that is full.
        room = min(terms, max(count, 4 * _ENTRIES_AT_ONCE // some.size))
        buffer = np.empty((count + room, *some.shape), columns.dtype)
        buffer[: count - 1], buffer[count - 1] = 0, some
        rows, parts = buffer.reshape(-1, some.shape[1]), buffer.view(float).reshape(len(buffer), -1)
        total, filled, latest = some.copy(), 0, [math.inf] * count
        for order in range(1, terms + 1):
            if filled == room:
                total += buffer[count:].sum(axis=0)
                buffer[:count], filled = buffer[room:], 0
            term = (matrix @ rows[filled * size : (filled + count) * size]).view(float).ravel()
            term = np.multiply(term, 1 / order, out=parts[count + filled])
            filled += 1
            if 3 * order > 2 * terms:  # the true terms often fall well before their bound does
                latest = [math.sqrt(term.dot(term)), *latest[:-1]]
                if tail.after(order, latest) <= own_share:
                    break
        some[:] = total + buffer[count : count + filled].sum(axis=0)


def _shift(origin: float, scale: float, count: int) -> RealArray:
    """From the powers of x to those of y, where x = origin + scale · y."""
    orders = _ORDERS[:count]
    gaps = np.maximum(orders - orders[:, None], 0)
    return np.asarray(_BINOMIALS[:count, :count] * origin**gaps * scale ** orders[:, None])


def _needed(sizes: RealArray, negligible: float) -> int:
    return max(int(np.count_nonzero(sizes[::-1].cumsum() > negligible)), 1)


def _combined(weights: RealArray, stacks: Array) -> Array:
    return np.asarray(weights @ stacks.reshape(len(stacks), -1)).reshape(stacks.shape)


def _norms(stacks: Array) -> RealArray:
    """The `largest_row_sum` of each."""
    return np.asarray(np.einsum("nkij->nki", np.abs(stacks)).max(axis=(1, 2)))
