"""The chain rule for occupations: Schur complements site by site, for many outcomes at once."""

import numpy as np

from fgs._arrays import Array, BoolArray, RealArray
from fgs._progress import tracked
from fgs.linalg.dense.matrix_stacks import adjoint


class Elimination:
    """A batch of copies of one state, each conditioned on its own outcomes for sites 0, 1, ….

    `matrix` is A (`width` 1), or γ with x_j next to p_j (`width` 2). Only the rows of the next
    site are ever brought up to date, which takes one product and writes O(N) numbers.
    """

    def __init__(self, matrix: Array, width: int, batch: int):
        self._matrix, self._width, self._done = matrix, width, 0
        self._rows = np.empty((batch, *matrix.shape), matrix.dtype)
        self._pivots = np.empty((batch, 1, len(matrix)))

    def polarization(self) -> RealArray:
        """2⟨n⟩ − 1 on the next site, given the outcomes so far."""
        start, stop = self._done, self._done + self._width
        earlier = self._rows[:, :start, start:]
        columns = earlier[:, :, : self._width].mT
        if self._width == 1:
            weights = columns.conj() / self._pivots[:, :, :start]
        else:
            weights = columns[:, :, np.arange(start) ^ 1] / self._pivots[:, :, :start]
            weights[:, :, ::2] *= -1
        self._rows[:, start:stop, start:] = self._matrix[start:stop, start:] - weights @ earlier
        return np.asarray(self._rows[:, start, stop - 1].real)

    def condition(self, signs: RealArray) -> None:
        """Fix 2n − 1 on the site whose `polarization` was just read."""
        start, self._done = self._done, self._done + self._width
        pivots = self._rows[:, start, self._done - 1].real + signs
        self._pivots[:, 0, start : self._done] = pivots[:, None]


def draw_from_matrix(matrix: Array, draws: RealArray) -> BoolArray:
    """Occupations for uniform `draws` of shape (shots, N), from a matrix for `Elimination`."""
    if draws.shape == (1, len(matrix)):
        return _one_shot(matrix, draws[0])[None]
    chain = Elimination(matrix, 1 if len(matrix) == draws.shape[1] else 2, len(draws))
    bits = np.empty(draws.shape, bool)
    for site, numbers in enumerate(draws.T):
        bits[:, site] = numbers < (1 + chain.polarization()) / 2
        chain.condition(2.0 * bits[:, site] - 1)
    return bits


def _one_shot(a: Array, draws: RealArray) -> BoolArray:
    """`Elimination` of A without a batch, whose bookkeeping would cost more than the arithmetic."""
    rows, scaled, bits = np.empty_like(a), np.empty_like(a), np.empty(len(a), bool)
    for site, draw in enumerate(draws.tolist()):
        rows[site, site:] = row = a[site, site:] - scaled[:site, site].conj() @ rows[:site, site:]
        polarization = row.item(0).real
        bits[site] = found = draw < (1 + polarization) / 2
        scaled[site, site:] = row * (1 / (polarization + (1 if found else -1)))
    return bits


def draw_from_orbitals(orbitals: Array, draws: RealArray) -> BoolArray:
    """The same from N×n orbitals Φ, in O(N n²) a shot.

    Given the outcomes so far, the other sites have ⟨a†_j a_i⟩ = (Φ K Φ†)_ij with an n×n kernel K.
    It is positive and its mean over the outcomes stays 1, so it is as seldom large as a pivot is
    small. The shots lie along the last axis, where NumPy's loops are long.
    """
    shots, n = len(draws), orbitals.shape[1]
    kernel = np.tile(np.eye(n, dtype=orbitals.dtype), (shots, 1, 1))
    bits, draws = np.empty(draws.shape[::-1], bool), np.ascontiguousarray(draws.T)
    width = _panel(n)
    for start in tracked(range(0, len(orbitals), width), "sampling"):
        rows = orbitals[start : start + width]
        k = len(rows)
        reach = (kernel.reshape(shots * n, n) @ adjoint(rows)).reshape(shots, n, k)
        table = np.ascontiguousarray((rows @ reach).transpose(1, 2, 0))
        # Gauss and Jordan's sweep leaves the inverse of the panel's matrix less its empty sites.
        for j in range(k):
            chance = table[j, j].real
            bits[start + j] = found = draws[start + j] < chance
            scale = 1 / (chance - ~found)
            column, row = table[:, j].copy(), table[j] * scale
            table -= column[:, None] * row
            table[j], table[:, j] = row, column * -scale
            table[j, j] = scale
        # Rounding that is not Hermitian would double with each particle.
        inverse = np.ascontiguousarray((table + table.conj().swapaxes(0, 1)).transpose(2, 0, 1)) / 2
        kernel -= reach @ inverse @ adjoint(reach)
    return bits.T


def orbital_workspace(orbitals: Array) -> int:
    """The bytes that `draw_from_orbitals` needs for each shot."""
    n_sites, n = orbitals.shape
    return int(17 * n_sites + 3 * (n + _panel(n)) ** 2 * orbitals.itemsize)


def _panel(n: int) -> int:
    """The sites to take at once: wider panels make faster products and slower sweeps."""
    return min(max(n // 4, 8), 32)
