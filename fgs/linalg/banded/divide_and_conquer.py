"""Eigenvectors of a real symmetric tridiagonal matrix, as a product that is multiplied out by rows.

Cuppen's method cuts the matrix in two, solves the halves, and joins them by an update of rank one.
That gives all eigenvalues in O(N²). The O(N³) part is the product of the joins, and each row of it
can be had without the others. The steps are LAPACK's, and so is the accuracy.
"""

import math

import numpy as np

from fgs._arrays import IndexArray, RealArray
from fgs._progress import tracked
from fgs.linalg.banded import lapack

_LONGEST_PIECE = 200


def tridiagonal_eigh(diagonal: RealArray, links: RealArray) -> tuple[RealArray, RealArray]:
    """Return the eigenvalues, ascending, and all eigenvectors as columns."""
    n = len(diagonal)
    values, vectors = np.array(diagonal, float), np.empty((n, n), order="F")
    room, int_room = n * n + 4 * n + 1, 5 * n + 3
    work = np.empty(room), room, lapack.integer_workspace(int_room), int_room
    lapack.call("dstevd", "V", n, values, np.append(links, 0.0), vectors, n, *work)
    return values, vectors


class FactoredEigenvectors:
    """The eigenvalues at once, and the rows of the eigenvectors a piece of the chain at a time."""

    values: RealArray
    """Ascending."""

    pieces: list[slice]
    """The rows that are computed together, in order."""

    def __init__(self, diagonal: RealArray, links: RealArray):
        # LAPACK's joins expect entries of order one, and a power of two rescales exactly.
        exponent = math.frexp(max(np.abs(diagonal).max(), np.abs(links).max(initial=0.0)))[1]
        self.pieces = []
        self._factors: list[tuple[RealArray, list[tuple[_Join, int]]]] = []
        values, _ = self._solve(np.ldexp(diagonal, -exponent), np.ldexp(links, -exponent), 0)
        self.values = np.ldexp(values, exponent)

    def rows(self, piece: int, columns: IndexArray) -> RealArray:
        """The rows `pieces[piece]` of the eigenvectors with these numbers."""
        amplitudes, joins = self._factors[piece]
        for join, start in tracked(joins[:-1], "diagonalising a chain"):
            amplitudes = join.apply(amplitudes, start)
        if not joins:
            return amplitudes[columns].T
        join, start = joins[-1]
        return join.apply(amplitudes, start, columns).T

    def _solve(
        self, diagonal: RealArray, links: RealArray, start: int
    ) -> tuple[RealArray, RealArray]:
        """The eigenvalues of a stretch, and each eigenvector's amplitudes on its two ends."""
        n, half, first = len(diagonal), len(diagonal) // 2, len(self.pieces)
        if n <= _LONGEST_PIECE:
            values, vectors = tridiagonal_eigh(diagonal, links)
            self.pieces.append(slice(start, start + n))
            self._factors.append((vectors.T, []))
            return values, vectors.T[:, [0, -1]]
        diagonal[half - 1 : half + 1] -= abs(links[half - 1])
        left, left_ends = self._solve(diagonal[:half], links[: half - 1], start)
        middle = len(self.pieces)
        right, right_ends = self._solve(diagonal[half:], links[half:], start + half)
        join = _Join(left, right, np.append(left_ends[:, 1], right_ends[:, 0]), links[half - 1])
        for piece in range(first, len(self.pieces)):
            self._factors[piece][1].append((join, 0 if piece < middle else half))
        ends = np.zeros((n, 2))
        ends[:half, 0], ends[half:, 1] = left_ends[:, 0], right_ends[:, 1]
        return join.values, join.apply(ends, 0)


class _Join:
    """The orthogonal change from the eigenvectors of two halves to those of the whole."""

    def __init__(self, left: RealArray, right: RealArray, at_cut: RealArray, link: float):
        n, half = len(at_cut), len(left)
        values, strength = np.append(left, right), np.array([link])
        poles, weights, turns, unused = np.empty(n), np.empty(n), np.empty((n, 2)), np.empty(1)
        coupled, turned, ascending, order, pairs, *work = (
            lapack.integer_workspace(size) for size in (1, 1, n, n, 2 * n, n, n)
        )
        ascending[:half], ascending[half:] = np.arange(half) + 1, np.arange(n - half) + 1
        # Deflation: modes that do not feel the link, if need be after a rotation, are set aside.
        problem = n, n, values, unused, n, ascending, strength, half, at_cut
        found = poles, unused, n, weights, order, turned, pairs, turns.T
        lapack.call("dlaed8", 0, coupled, *problem, *found, *work)
        k, count = int(coupled[0]), int(turned[0])
        self._mixing = np.empty((k, k))
        """Row i holds the ith new mode, in terms of the old ones that feel the link."""

        if k:
            roots = values, np.empty((k, k), order="F"), k
            lapack.call("dlaed9", k, 1, k, k, *roots, strength, poles, weights, self._mixing.T, k)
        self._old = order.astype(np.intp) - 1
        self._rotations = _in_layers(pairs[: 2 * count].reshape(-1, 2) - 1, turns[:count])
        self._new = values.argsort(kind="stable")
        self.values = values[self._new]

    def apply(self, part: RealArray, start: int, wanted: IndexArray | None = None) -> RealArray:
        """The new modes (rows) on some sites (columns), from the old modes `start`, … on them."""
        old = np.zeros((len(self._old), part.shape[1]))
        old[start : start + len(part)] = part
        for first, second, cos, sin in self._rotations:
            upper, lower = old[first], old[second]
            old[first], old[second] = cos * upper + sin * lower, cos * lower - sin * upper
        new, k = self._new if wanted is None else self._new[wanted], len(self._mixing)
        result, is_mixed = old[self._old[new]], new < k
        # The modes of the other half vanish on these sites, and so do those localised far away.
        present = np.flatnonzero(np.asarray(old.any(axis=1))[self._old[:k]])
        mixing = self._mixing if wanted is None else self._mixing[new[is_mixed]]
        mixed = (mixing if len(present) == k else mixing.take(present, 1)) @ old[self._old[present]]
        result[is_mixed] = mixed[new[is_mixed]] if wanted is None else mixed
        return result


def _in_layers(
    pairs: IndexArray, turns: RealArray
) -> list[tuple[IndexArray, IndexArray, RealArray, RealArray]]:
    """Plane rotations in groups that share no row. Each can share one only with the one before."""
    steps = np.arange(len(pairs))
    starts_afresh = pairs[:, 0] != np.roll(pairs[:, 1], 1)
    depths = steps - np.maximum.accumulate(steps * starts_afresh)
    layers = (depths == depth for depth in range(depths.max(initial=-1) + 1))
    return [(pairs[at, 0], pairs[at, 1], turns[at, :1], turns[at, 1:]) for at in layers]
