"""The Pfaffians of all leading blocks of a matrix, for the price of one factorisation.

Ordinary pivoting would bring later rows into earlier blocks. Here a row with no stable pivot waits
until a later block brings it one. If too many are waiting, reflections take over: they are slower,
but need no pivots at all.
"""

import functools
import math
import sys

import numpy as np
from scipy.linalg.blas import dgemv
from scipy.linalg.lapack import dgetrf, dtpmqrt, dtpqrt

from fgs._arrays import RealArray
from fgs._progress import tracked
from fgs.linalg.pfaffians.dense import signed_log_pfaffian

# A step that adds entries of this size to a matrix of norm 1 costs two digits.
_MAX_GROWTH = 100.0
_SMALLEST_PIVOT = math.sqrt(sys.float_info.min)
_MAX_WAITING = 64
_PANEL_ROWS = 48
_REFLECTOR_BLOCK = 8
_SIGNS = np.array([[-1.0], [1.0]])


def nested_pfaffians(even: RealArray, coupling: RealArray, odd: RealArray, count: int) -> RealArray:
    """Pf m[2i:2j, 2i:2j] for i < `count` and j ≥ i, as rows of `leading_pfaffians`.

    The blocks of m are those of its even rows, of the even with the odd ones, and of the odd ones.
    """
    n, mixed = len(coupling), coupling

    @functools.cache
    def whole() -> RealArray:
        m = np.empty((2 * n, 2 * n))
        m[::2, ::2], m[::2, 1::2], m[1::2, ::2], m[1::2, 1::2] = even, mixed, -mixed.T, odd
        return m

    # The string of a real state joins even rows to odd ones only, and has determinants.
    is_real = not (even.any() or odd.any())
    if np.abs(coupling.diagonal(-1)).sum() > np.abs(coupling.diagonal(1)).sum():
        coupling = coupling.T  # large entries below the diagonal would be taken as pivots
    coupling, result = np.asfortranarray(coupling), np.eye(count, n + 1)
    for i in tracked(range(min(count, n)), "strings"):
        found = _leading_minors(coupling[i:, i:]) if is_real else None
        result[i, i + 1 :] = (
            leading_pfaffians(whole()[2 * i :, 2 * i :])[1:] if found is None else found
        )
    return result


def _leading_minors(m: RealArray) -> RealArray | None:
    """From one LU, if that has exchanged no rows."""
    lu, order, _ = dgetrf(m)
    if order.tobytes() != np.arange(len(m), dtype=order.dtype).tobytes():
        return None
    minors = lu.diagonal().cumprod()
    # What has underflowed could be of order 1 again after large pivots.
    is_lost = abs(minors[-1]) < 1e-100 and np.abs(lu.diagonal()).max() > 1
    return None if is_lost else np.asarray(minors)


def leading_pfaffians(m: RealArray) -> RealArray:
    """Pf m[:2k, :2k] for k = 0 … n, in O(n³), for a real antisymmetric 2n×2n m of norm at most 1.

    The error is absolute, and does not depend on how small the earlier Pfaffians are.

    Args:
        m: A real antisymmetric 2n×2n array of norm at most 1, which is not checked.
    """
    pfaffians = np.ones(len(m) // 2 + 1)
    elimination = _Elimination(m)
    for k in tracked(range(1, len(pfaffians)), "Pfaffians"):
        if (waiting := len(elimination.front)) > _MAX_WAITING:
            signs, logs = _reflect(elimination.complement())
            found = elimination.sign * signs * np.exp(elimination.log + logs)
            pfaffians[k:] = found[waiting // 2 :]
            break
        elimination.advance()
        pfaffians[k] = elimination.pfaffian()
    return pfaffians


class _Elimination:
    """Rows u and v with the pivot p between them take (u vᵀ − v uᵀ)/p from the rest.

    `front` holds the waiting rows of the Schur complement: their own columns, then those not yet
    reached. Later rows are updated only when reached, mostly by one product for a whole panel.
    """

    def __init__(self, m: RealArray):
        self.front = np.empty((0, len(m)))
        # The product of the pivots, as a logarithm: it may underflow and later be of order 1.
        self.sign, self.log = 1.0, 0.0
        self._m = m
        self._rows, self._multipliers = np.empty((2, *m.shape))
        self._reached = self._eliminated = 0

    def advance(self) -> None:
        """Reach two more rows, and eliminate what can be."""
        k, j = self._reached, self._reached % _PANEL_ROWS
        if j == 0:
            self._panel, self._applied = self._next_rows(_PANEL_ROWS), self._eliminated
        recent = slice(self._applied, self._eliminated)
        update = self._multipliers[recent, k : k + 2].T @ self._rows[recent, k:]
        self.front = self._front_with(self._panel[j : j + 2, j:] - update)
        self._reached += 2
        while len(self.front) and self._eliminate_largest_pivot():
            pass

    def pfaffian(self) -> float:
        """Of the rows reached so far."""
        waiting = len(self.front)
        phase, log = signed_log_pfaffian(self.front[:, :waiting]) if waiting else (1.0, 0.0)
        return self.sign * phase.real * math.exp(self.log + log)

    def complement(self) -> RealArray:
        """The whole Schur complement, with the waiting rows first."""
        rest = self._front_with(self._next_rows(len(self._m)))
        return (rest - rest.T) / 2

    def _next_rows(self, count: int) -> RealArray:
        k, done = self._reached, self._eliminated
        update = self._multipliers[:done, k : k + count].T @ self._rows[:done, k:]
        return np.asarray(self._m[k : k + count, k:] - update)

    def _front_with(self, rows: RealArray) -> RealArray:
        if not (waiting := len(self.front)):
            return rows
        mirrored = -self.front[:, waiting : waiting + len(rows)].T
        return np.vstack([self.front, np.hstack([mirrored, rows])])

    def _eliminate_largest_pivot(self) -> bool:
        front, waiting = self.front, len(self.front)
        sizes = np.abs(front)
        i, j = (0, 1) if waiting == 2 else sorted(divmod(int(sizes[:, :waiting].argmax()), waiting))
        pivot, largest = front.item(i, j), sizes.max(axis=1).tolist()
        if i == j or abs(pivot) <= max(largest[i] * largest[j] / _MAX_GROWTH, _SMALLEST_PIVOT):
            return False
        self.sign *= math.copysign(1, pivot) * (-1) ** (i + j - 1)
        self.log += math.log(abs(pivot))
        rows = front[i : j + 1 : j - i]
        multipliers = rows[::-1] * (_SIGNS / pivot)
        place = np.s_[self._eliminated : self._eliminated + 2, self._reached :]
        self._rows[place], self._multipliers[place] = rows[:, waiting:], multipliers[:, waiting:]
        self._eliminated += 2
        if others := [row for row in range(waiting) if row not in (i, j)]:
            rest = front[others] - multipliers[:, others].T @ rows
            block = rest[:, others]
            self.front = np.hstack([(block - block.T) / 2, rest[:, waiting:]])
        else:
            self.front = front[:0, 2:]
        return True


def _reflect(m: RealArray) -> tuple[RealArray, RealArray]:
    """The sign and log |Pf m[:2k, :2k]| for k = 1 … n, by orthogonal steps alone.

    Each block has an orthonormal basis u_1, w_1, … u_k, w_k in which all u_iᵀ m u_j vanish and
    T_ji = u_iᵀ m w_j is triangular, so that its Pfaffian is ±det T. The next two coordinates are
    reflected into the w's until they no longer couple to any u, and become the next u and w.
    """
    n = len(m) // 2
    signs, logs = np.zeros(n), np.full(n, -np.inf)
    # A row of zeros, as in a product state, settles every block that holds it.
    if len(empty := np.flatnonzero(~m.any(axis=1))):
        n = int(empty[0]) // 2
    u_times_m = np.empty((n, len(m)))
    w, triangle, orientation = np.empty((0, 0)), np.empty((0, 0)), 1
    # SciPy's BLAS throughout: NumPy's has a thread pool of its own, and the two would fight.
    for k in range(n):
        w, new = _padded(w, 2 * k + 2, k), np.eye(2 * k + 2, 2, -2 * k, order="F")
        if k:
            block = min(k, _REFLECTOR_BLOCK)
            coupling = u_times_m[:k, 2 * k : 2 * k + 2].T
            triangle, vectors, factors, _ = dtpqrt(0, block, triangle, coupling, overwrite_a=True)
            w, new, _ = dtpmqrt(0, vectors, factors, w, new, side="R", overwrite_a=True)
            # LAPACK marks with a zero each reflection that it had no need of.
            scales = factors[np.arange(k) % block, np.arange(k)]
            orientation *= (-1) ** int(np.count_nonzero(scales))
        u_times_m[k] = dgemv(1.0, m[: 2 * k + 2].T, new[:, 0])
        w, triangle = _padded(w, 2 * k + 2, k + 1), _padded(triangle, k + 1, k + 1)
        w[:, k] = new[:, 1]
        triangle[:, k] = dgemv(1.0, w, u_times_m[k, : 2 * k + 2], trans=True)
        if (diagonal := triangle.diagonal()).all():
            signs[k] = orientation * np.sign(diagonal).prod()
            logs[k] = np.log(np.abs(diagonal)).sum()
    return signs, logs


def _padded(matrix: RealArray, rows: int, columns: int) -> RealArray:
    padded = np.zeros((rows, columns), order="F")
    padded[: matrix.shape[0], : matrix.shape[1]] = matrix
    return padded
