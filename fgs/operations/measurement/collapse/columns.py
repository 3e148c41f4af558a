"""The collapse of a pure state that is kept as columns, without forming its matrix.

Orbitals Φ: let r be the row of the site, and p = |r|². Only the orbital Φr† lives on the site. The
outcome 1 replaces it by the site itself, and 0 cuts the site out of it.

A frame F: the outcome s = 2n − 1 acts as the product of two Majoranas, x_j and m ∝ x_j + sγp_j.
These are reflections of the rows, so F stays orthogonal however rare the outcome is.

Sites go in panels. The chain rule on the panel's own small matrix draws its outcomes, and one
product of low rank applies them. That magnifies rounding by 1/p, so a panel with a rare outcome is
done again site by site, where p is a sum of squares and has no cancellation.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fgs._arrays import Array, IndexArray, RealArray
from fgs.forms import Form
from fgs.forms.pure.building import form_of_columns
from fgs.forms.pure.form import require_columns
from fgs.linalg.dense.matrix_stacks import adjoint
from fgs.operations.measurement.collapse.base import PANEL_GAIN, Collapse, draw_panel


def measure_columns(
    columns: Array, sites: IndexArray, draws: RealArray, *, paired: bool
) -> tuple[NDArray[np.int64], Any]:
    """The occupations of distinct sites, measured in order, and the `pure_columns` after them.

    A site is found filled if its draw, from [0, 1), is below the probability of that. The input is
    not changed. Orbitals gather rounding, which `without_drift` removes.
    """
    collapse = FrameCollapse(columns) if paired else OrbitalCollapse(columns)
    return collapse.run(np.asarray(sites), np.asarray(draws)), collapse.bare_columns()


class OrbitalCollapse(Collapse):
    """For N×n orbitals, at O(N n) a site."""

    def __init__(self, orbitals: Array):
        require_columns(*orbitals.shape)
        super().__init__(len(orbitals))
        self.columns: Any = orbitals
        # The factors of a lone panel wait, so that `form` can merge them with its own.
        self._waiting: tuple[Array, Array, Array] | None = None

    def bare_columns(self) -> Any:
        """The orbitals after `run`, with rounding left on the measured sites."""
        if self._waiting is None:
            return self.columns
        return self._after(self._sites, *self._waiting)

    def _after(self, sites: IndexArray, left: Array, right: Array, new_rows: Array) -> Array:
        after = _plus_product(self.columns, left, right)
        after[sites] = new_rows
        return after

    def _fix_panel(self, sites: IndexArray, draws: list[float], *, is_last: bool) -> list[int]:
        if _is_small(self.columns, sites):
            return []
        k, rows = len(sites), self.columns[sites]
        table = np.eye(k, 2 * k, k, dtype=rows.dtype)
        table[:, :k] = rows @ adjoint(rows)
        bits, chances, factors = [], [], []
        for j, draw in enumerate(draws):
            filled = table.item(j, j).real
            bit = int(draw < filled)
            chance = filled if bit else 1 - filled
            if chance * PANEL_GAIN < 1:
                return []
            table[j + 1 :] -= table[j + 1 :, j, None] * (table[j] / (chance if bit else -chance))
            bits.append(bit)
            chances.append(chance)
            factors.append(-1 / chance if bit else 1 / (chance + math.sqrt(chance)))
        inverse, chance_of = table[:, k:], np.array(chances)
        if (np.vecdot(inverse, inverse).real > PANEL_GAIN * chance_of).any():
            return []

        # Each outcome adds factor · φ r† r to every row φ, where r is the site's row by then.
        factor_of = np.array(factors)
        steps = adjoint(table[:, :k]) * -factor_of
        steps *= np.tri(k, k, -1)
        steps.flat[:: k + 1] = 1
        directions, rows = adjoint(inverse @ rows), np.linalg.inv(steps) @ rows
        update = directions * factor_of, rows, rows * (bits / np.sqrt(chance_of))[:, None]
        if not is_last:
            narrow = adjoint(np.asarray(np.linalg.qr(adjoint(directions / chance_of), mode="r")))
            self._gain += np.linalg.norm(self.columns @ narrow, axis=1) ** 2
        if k == len(self._sites):
            self._waiting = update
        else:
            self.columns = self._after(sites, *update)
        self.probability *= math.prod(chances)
        return bits

    def _chances(self, site: int) -> tuple[float, float]:
        row = self.columns[site]
        self._length = length = float(np.linalg.norm(row))
        self._direction = row / length if length else row
        self._orbital = self.columns @ self._direction.conj()
        self._orbital[site] = 0
        rest = float(np.linalg.norm(self._orbital)) if length else 1.0
        return self._resolved(site, min(rest, length) ** 2, is_hole=length**2 > 0.5)

    def _fix(self, site: int, bit: int, chance: float) -> None:
        if not self._length:
            return
        orbital, direction = self._orbital, self._direction
        self._gain += np.abs(orbital * (self._length / chance)) ** 2
        others = self.columns - np.outer(orbital, direction)
        others[site] = direction * bit
        if not bit:
            # What is left of the orbital may be small, and its rounding lies along the others.
            for _ in range(2 if chance < 0.5 else 0):
                orbital = orbital - others @ (orbital.conj() @ others).conj()
            others += np.outer(orbital / np.linalg.norm(orbital), direction)
        self.columns = others

    def form(self) -> Form:
        sites, is_filled = self._sites, self._bits == 1
        filled = sites[is_filled]
        if self._waiting is None:
            left, right, own = _separating(self.columns[filled])
        else:
            # The terms of the filled sites would change only the columns that are cleared below.
            first, rows, new_rows = self._waiting
            first, rows = first[:, ~is_filled], rows[~is_filled]
            left, right, own = _separating(new_rows[is_filled])
            left, right = np.hstack([first, left + first @ (rows @ left)]), np.vstack([rows, right])
        orbitals = _plus_product(self.columns, left, right)
        orbitals[:, own] = orbitals[sites] = 0
        orbitals[filled, own] = 1
        return form_of_columns(orbitals, paired=False)


class FrameCollapse(Collapse):
    """For a 2N×2N frame, at O(N²) a site."""

    def __init__(self, frame: Array):
        require_columns(*frame.shape)
        super().__init__(len(frame) // 2)
        self.columns: Any = frame

    def bare_columns(self) -> Any:
        """The frame after `run`, with rounding left on the measured sites."""
        return self.columns

    def _gamma(self, rows: IndexArray | list[int]) -> RealArray:
        part = self.columns[rows]
        return np.asarray(np.hstack([-part[:, self._n :], part[:, : self._n]]) @ self.columns.T)

    def _fix_panel(self, sites: IndexArray, draws: list[float], *, is_last: bool) -> list[int]:
        if _is_small(self.columns, sites):
            return []
        pairs = np.stack([sites, sites + self._n], axis=1).ravel()
        gamma = self._gamma(pairs)
        if (drawn := draw_panel(gamma, pairs, draws)) is None:
            return []
        bits, chances, rows = drawn
        chance_of = np.repeat(chances, 2)
        if not is_last:
            self._gain += (chance_of**-2 / 8 @ rows**2).reshape(2, -1).sum(axis=0)
        self._reflect(sites, rows[1::2], np.array(bits), chance_of[::2])
        self.probability *= math.prod(chances)
        return bits

    def _chances(self, site: int) -> tuple[float, float]:
        pair = [site, site + self._n]
        self._rows = rows = self._gamma(pair)
        g = float(rows[0, pair[1]])
        rows[:, pair] = 0
        rare = float(np.vdot(rows, rows)) / (4 + 4 * abs(g))
        return self._resolved(site, rare, is_hole=g > 0)

    def _fix(self, site: int, bit: int, chance: float) -> None:
        self._gain += (self._rows**2).reshape(4, -1).sum(axis=0) / (8 * chance**2)
        self._reflect(np.array([site]), self._rows[1:], np.array([bit]), np.array([chance]))
        if chance < 0.01:
            # A small row has few digits, so the first turn only comes close to the outcome.
            chance = self._chances(site)[bit]
            self._reflect(np.array([site]), self._rows[1:], np.array([bit]), np.array([chance]))

    def _reflect(
        self, sites: IndexArray, rows: RealArray, bits: IndexArray, chances: RealArray
    ) -> None:
        """Apply x_j m_j for each site in turn, given the rest of the row p_j of γ at that time."""
        k = len(sites)
        mirrors = rows * (1.0 - 2 * bits)[:, None]
        mirrors[np.arange(k), sites] = 2 * chances
        mirrors /= np.linalg.norm(mirrors, axis=1, keepdims=True)
        steps = -2 * mirrors
        for j in range(1, k):  # each reflection acts on the result of the earlier ones
            steps[j] += steps[j] @ mirrors[:j].T @ steps[:j]
        after = mirrors.T @ (steps @ self.columns)
        after += self.columns
        after[sites] *= -1
        self.columns = after

    def form(self) -> Form:
        n, sites = self._n, self._sites
        rows = self.columns[sites]
        left, right, own = _separating(rows[:, :n] + 1j * rows[:, n:])
        frame = _plus_product(self.columns, _as_real(left), _as_real(right))
        frame[:, own] = frame[:, own + n] = 0
        frame[sites] = frame[sites + n] = 0
        frame[sites, own], frame[sites + n, own + n] = 1, 2 * self._bits - 1
        return form_of_columns(frame, paired=True)


def _as_real(matrix: Array) -> RealArray:
    """What it does from the right to rows x + ip, on the rows [x p]."""
    rows, columns = matrix.shape
    real = np.empty((2 * rows, 2 * columns))
    real[:rows, :columns] = real[rows:, columns:] = matrix.real
    real[:rows, columns:], real[rows:, :columns] = matrix.imag, -matrix.imag
    return real


def _is_small(columns: Array, sites: IndexArray) -> bool:
    """Whether going site by site costs less than the bookkeeping of a panel."""
    return len(sites) <= 2 and len(sites) * columns.size <= 2**12


def _plus_product(columns: Array, left: Array, right: Array) -> Array:
    """columns · (1 + left · right), with no array wider than the columns."""
    if not len(right):
        return columns.copy()
    if len(left) <= 2 * len(right):
        return np.asarray(columns @ (np.eye(len(left)) + left @ right))
    after = (columns @ left) @ right
    after += columns
    return np.asarray(after)


def _separating(rows: Array) -> tuple[Array, Array, IndexArray]:
    """A unitary 1 + left · right that turns each of these orthonormal rows into one column alone.

    It is a product of Householder's reflections. Returns left, right and those columns.
    """
    mirrors, own = rows.copy(), np.empty(len(rows), np.intp)
    steps = np.empty_like(mirrors)
    for j, row in enumerate(mirrors):
        # A column in which the row has weight keeps apart the parts that exact zeros separate.
        own[j] = pivot = np.abs(row).argmax()
        length, entry = math.sqrt(np.vdot(row, row).real), row.item(pivot)
        row[pivot] += length * entry / abs(entry)
        steps[j] = step = row.conj() / (-length * (length + abs(entry)))
        if len(rows) > 1:
            shares = mirrors @ step
            steps[j] += shares[:j] @ steps[:j]
            mirrors[j + 1 :] += shares[j + 1 :, None] * row
    return steps.T, mirrors, own
