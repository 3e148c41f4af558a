"""Overlaps ⟨α|β⟩ between the Fock states of two sets of modes, c and d = U c + V c†.

Each is a determinant or a Pfaffian. But the states come with all their subsets, so that Wick's
theorem gives each overlap from earlier ones, with one term an excitation.
"""

from itertools import pairwise

import numpy as np

from fgs._arrays import Array, BoolArray, IndexArray
from fgs.mps.many_body.schmidt import as_bits

_LARGEST_RATIO = 2.0
"""Larger entries of U⁻¹V would make the terms of Wick's theorem cancel."""

_MOST_GROWTH = 32
"""By how much the list of states may grow when it is completed around another vacuum."""


class _Subsets:
    """Sets of modes, closed under removal and sorted by size, with what each removal leaves."""

    def __init__(self, ascending: IndexArray):
        sizes = np.bitwise_count(ascending)
        order = np.argsort(sizes, kind="stable")
        self._ascending, self._places = ascending, np.argsort(order)
        sets, self.largest = ascending[order], int(sizes.max())
        self.starts = np.searchsorted(sizes[order], np.arange(self.largest + 2)).tolist()
        """Where the sets of each size begin."""
        self.modes = np.zeros((self.largest, len(sets)), np.intp)
        """[p, set] is the mode in place p, if the set has one."""
        self.without = np.zeros_like(self.modes)
        """[p, set] is the set that lacks that mode."""
        rest = sets.copy()
        for place, start in enumerate(self.starts[1:-1]):
            lowest = rest[start:] & -rest[start:]
            rest[start:] ^= lowest
            self.modes[place, start:] = np.bitwise_count(lowest - 1)
            self.without[place, start:] = self.find(sets[start:] ^ lowest)

    def find(self, sets: IndexArray) -> IndexArray:
        return self._places[np.searchsorted(self._ascending, sets)]

    def levels(self) -> list[tuple[int, slice]]:
        """Each size from 1 on, and the sets that have it."""
        return [(size, slice(*ends)) for size, ends in enumerate(pairwise(self.starts))][1:]


def fock_overlaps(
    u: Array, v: Array, bras: IndexArray, kets: IndexArray
) -> tuple[Array, BoolArray] | None:
    """⟨α|β⟩ up to one phase, and the c that are full in one state that overlaps the vacuum of d.

    A state is the bits of its full modes, whose creators act in descending order. Both lists must
    be closed under emptying a mode. The result is None if the two vacua are so far apart that many
    more states would be needed.
    """
    flipped = _nearby_vacuum(u, v)
    flips = as_bits(flipped)
    needed, signs = np.sort(bras ^ flips), np.zeros(len(bras), np.intp)
    for mode in np.flatnonzero(flipped).tolist():
        needed = np.union1d(needed, needed & ~(1 << mode))
        signs += np.bitwise_count((bras ^ flips) >> (mode + 1))
        if len(needed) > _MOST_GROWTH * len(bras):
            return None
    rows, columns = _Subsets(needed), _Subsets(np.sort(kets))
    table = _by_wick(np.where(flipped, v, u), np.where(flipped, u, v), rows, columns)
    chosen = table.take(rows.find(bras ^ flips), axis=0).take(columns.find(kets), axis=1)
    chosen[signs % 2 == 1] *= -1
    return chosen, flipped


def _by_wick(u: Array, v: Array, bras: _Subsets, kets: _Subsets) -> Array:
    inverse = np.linalg.inv(u)
    pairs = inverse @ v  # c + pairs · c† annihilates the vacuum of d
    # d† = raising · c† + lowering · d
    raising, lowering = u.conj() - v.conj() @ pairs, v.conj() @ inverse

    vacuum = np.zeros(bras.starts[-1], u.dtype)
    vacuum[0] = np.sqrt(abs(np.linalg.det(u)))
    for size, level in bras.levels()[1::2]:
        first, rest = bras.modes[0, level], bras.without[0, level]
        terms = pairs[first, bras.modes[: size - 1, rest]] * vacuum[bras.without[: size - 1, rest]]
        vacuum[level] = terms[1::2].sum(axis=0) - terms[::2].sum(axis=0)

    table = np.zeros((len(vacuum), kets.starts[-1]), u.dtype)
    table[:, 0] = vacuum
    for size, level in kets.levels():
        first, rest = kets.modes[0, level], kets.without[0, level]
        earlier, factors = table.take(rest, axis=1), raising[first].T.copy()
        found = np.zeros_like(earlier)
        for place, start in enumerate(bras.starts[1:-1]):
            term = factors.take(bras.modes[place, start:], axis=0)
            term *= earlier.take(bras.without[place, start:], axis=0)
            found[start:] += term
            factors = -factors
        for place in range(size - 1):
            weights = (-1) ** place * lowering[first, kets.modes[place, rest]]
            found += table.take(kets.without[place, rest], axis=1) * weights
        table[:, level] = found
    return table


def _nearby_vacuum(u: Array, v: Array) -> BoolArray:
    """Few modes c, which when full give a state that overlaps the vacuum of d well."""
    n = len(u)
    # Nearly always it is enough to choose the occupation of the last mode, the new site.
    for flipped in np.zeros(n, bool), np.arange(n) == n - 1:
        near, far = np.where(flipped, v, u), np.where(flipped, u, v)
        is_regular = abs(np.linalg.det(near)) > 1e-6
        if is_regular and abs(np.linalg.solve(near, far)).max() <= _LARGEST_RATIO:
            return flipped

    # Gram-Schmidt with pivots takes one column of each pair, and that of U unless it is small.
    columns, flipped = np.hstack([u, v]), np.zeros(n, bool)
    preference = np.repeat([1.0, 0.3], n)
    for _ in range(n):
        squares = np.vecdot(columns.T, columns.T).real
        best = int(np.argmax(squares * preference))
        flipped[best % n], preference[best % n :: n] = best >= n, 0
        pivot = columns[:, best]
        columns = columns - np.outer(pivot, pivot.conj() @ columns / squares[best])
    return flipped
