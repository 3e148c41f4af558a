"""The chain rule for occupations: Schur complements site by site, for many outcomes at once."""

import numpy as np

from fgs._arrays import Array, BoolArray, RealArray
from fgs._progress import tracked
from fgs.linalg.dense.matrix_stacks import adjoint

_LU_PANEL = 20


def draw_from_matrix(matrix: Array, draws: RealArray) -> BoolArray:
    """Occupations for uniform `draws` of shape (shots, N), by an LU factorisation for each shot.

    The pivot of a site is 2⟨n⟩ − 1 given the outcomes so far, to which its own outcome adds ±1.
    `matrix` is A, or A + B of a real state, or else γ with the rows (x_0, p_0, …) and the columns
    (p_0, x_0, …), in which a site has two opposite pivots.
    """
    (shots, n), size = draws.shape, len(matrix)
    is_hermitian = n == size and np.array_equal(matrix, adjoint(matrix))
    if shots == 1 and is_hermitian:
        return _one_shot(matrix, draws[0])[None]
    thresholds, bits = np.ascontiguousarray(2 * draws.T - 1), np.empty((n, shots), bool)
    factors, width = np.empty((shots, size, size), matrix.dtype), size // n
    for start in range(0, size, _LU_PANEL):
        stop = min(start + _LU_PANEL, size)
        own, sites = slice(start, stop), slice(start // width, stop // width)
        rows = matrix[own, start:] - factors[:, own, :start] @ factors[:, :start, start:]
        table = rows[:, :, : stop - start].transpose(1, 2, 0).copy()
        bits[sites] = _sweep(table, thresholds[sites], 1.0, -1.0)
        factors[:, own, stop:] = rows = rows[:, :, stop - start :]
        if is_hermitian:
            columns = adjoint(rows)
        elif width == 2:
            columns = -rows.reshape(shots, len(table) // 2, 2, -1, 2)[:, :, ::-1, :, ::-1]
            columns = columns.reshape(rows.shape).mT
        else:
            columns = matrix[stop:, own] - factors[:, stop:, :start] @ factors[:, :start, own]
        factors[:, stop:, own] = columns @ np.ascontiguousarray(table.transpose(2, 0, 1))
    return bits.T


def _sweep(table: Array, thresholds: RealArray, filled: float, empty: float) -> BoolArray:
    """Gauss and Jordan's inversion in place, with the shots on the last axis, where loops are long.

    A site is filled if its threshold is below its pivot, which then gains `filled` or `empty`.
    """
    bits, width = np.empty(thresholds.shape, bool), len(table) // len(thresholds)
    for j in range(len(table)):
        pivot = table[j, j].real
        if j % width == 0:
            bits[j // width] = found = thresholds[j // width] < pivot
        scale = 1 / (pivot + (-1) ** (j % width) * np.where(found, filled, empty))
        column, row = table[:, j].copy(), table[j] * scale
        table -= column[:, None] * row
        table[j], table[:, j] = row, column * -scale
        table[j, j] = scale
    return bits


def _one_shot(a: Array, draws: RealArray) -> BoolArray:
    """The same for A without a batch, whose bookkeeping would cost more than the arithmetic."""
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
    small.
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
        bits[start : start + k] = _sweep(table, draws[start : start + k], 0.0, -1.0)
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
