"""The collapse of a state, one measured site after another, and its form for a covariance matrix.

With g = γ[x_j, p_j] and u, v the rest of those two rows, the outcome s = 2n_j − 1 has probability
p = (1 + sg)/2 and leaves the Schur complement γ − (u vᵀ − v uᵀ)/(g + s). That magnifies rounding
by 1/p. But if site j is correlated only with pure modes, |u|² = |v|² = 4p(1 − p) gives p with no
cancellation, and the same update merely sets the mode in the plane of u and v to −s. Done that
way, it keeps a pure state pure however small p is.
"""

import math
from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import NDArray

from fgs._arrays import IndexArray, RealArray
from fgs._progress import tracked
from fgs.forms import Form
from fgs.forms.base import RESOLUTION, clipped
from fgs.forms.gates import ENTRIES_AT_ONCE, MatrixForm, working_copy
from fgs.linalg.dense.orthonormal import kept_orthogonal

_NOISE = 2e-14
"""The error that rounding may leave in an occupation."""

_PURE_FLOOR = RESOLUTION**2
"""The same for an occupation that is found from the amplitudes of a pure state."""

_PURE_ROWS = 10 * RESOLUTION
_LARGEST_FLOOR = 1e-6
_SAFE_GAIN = 1e4
_PANEL = 32

PANEL_GAIN = 1e3
"""The most by which a panel may magnify rounding."""


def draw_panel(
    gamma: RealArray, pairs: IndexArray, draws: list[float]
) -> tuple[list[int], list[float], RealArray] | None:
    """The chain rule on the rows x_j, p_j, … of γ, which are `pairs`, or None if it loses digits.

    Returns the bits, their chances, and the rows at the time of each measurement, which vanish on
    the sites up to their own.
    """
    size, bits, chances = len(pairs), [], []
    table = np.eye(size, 2 * size, size)
    table[:, :size] = gamma[:, pairs]
    for x, draw in zip(range(0, size, 2), draws, strict=True):
        g = table.item(x, x + 1)
        bit = int(draw < (1 + g) / 2)
        pivot = g + 2 * bit - 1
        if abs(pivot) * PANEL_GAIN < 2:
            return None
        if x + 2 < size:
            turned = np.dot(((0, -1 / pivot), (1 / pivot, 0)), table[x : x + 2])
            table[x + 2 :] -= table[x + 2 :, x : x + 2] @ turned
        bits.append(bit)
        chances.append(abs(pivot) / 2)
    inverse, order = table[:, size:], np.arange(size) // 2
    if (np.vecdot(inverse, inverse).reshape(-1, 2).T / chances).max() > PANEL_GAIN:
        return None
    rows = inverse @ gamma
    rows[:, pairs] *= order[:, None] < order
    return bits, chances, rows


class Collapse(ABC):
    """A state that is conditioned on one outcome after another. Its source is never changed."""

    def __init__(self, n_modes: int):
        self.probability = 1.0
        """Of the outcomes so far."""

        self._n = n_modes
        # How much the outcomes so far have magnified the rounding on each site.
        self._gain = np.ones(n_modes)

    @property
    def gain(self) -> float:
        """The most by which the outcomes have magnified rounding in a probability."""
        return float(self._gain.max(initial=1.0))

    def run(self, sites: IndexArray, draws: RealArray) -> NDArray[np.int64]:
        """The outcomes. A draw of ∓∞ forces 1 or 0, and they end before one that is impossible."""
        self._sites, bits = sites, []
        for start in tracked(range(0, len(sites), _PANEL), "measuring"):
            panel, numbers = sites[start : start + _PANEL], draws[start : start + _PANEL].tolist()
            found = self._fix_panel(panel, numbers, is_last=start + _PANEL >= len(sites))
            bits += (found := found or self._fix_in_turn(panel, numbers))
            if len(found) < len(panel):
                break
        self._bits = np.array(bits, np.int64)
        return self._bits

    @abstractmethod
    def form(self) -> Form:
        """The state after `run`, in which the measured sites are exactly empty or full."""

    def _fix_panel(self, sites: IndexArray, draws: list[float], *, is_last: bool) -> list[int]:
        """Draw and apply the outcomes at once, or do nothing and return none."""
        return []

    def _fix_in_turn(self, sites: IndexArray, draws: list[float]) -> list[int]:
        bits = []
        for site, draw in zip(sites.tolist(), draws, strict=True):
            chances = self._chances(site)
            bit = int(draw < chances[1])
            if not chances[bit]:
                break
            self._fix(site, bit, chances[bit])
            self.probability *= chances[bit]
            bits.append(bit)
        return bits

    def _resolved(
        self, site: int, rare: float, *, is_hole: bool, floor: float = _PURE_FLOOR
    ) -> tuple[float, float]:
        """Both `_chances`, from the smaller one."""
        if rare <= min(floor * self._gain[site], _LARGEST_FLOOR):
            rare = 0.0
        return (rare, 1 - rare) if is_hole else (1 - rare, rare)

    @abstractmethod
    def _chances(self, site: int) -> tuple[float, float]:
        """The probabilities of 0 and of 1. One that is lost in rounding is exactly zero."""

    @abstractmethod
    def _fix(self, site: int, bit: int, chance: float) -> None:
        """Project on a possible outcome for the site whose `_chances` were just read."""


class ProductCollapse(Collapse):
    """For a state in which every site is definite."""

    def __init__(self, form: Form):
        super().__init__(form.n_modes)
        self._form, self._filled = form, form.diagonal() > 0

    def form(self) -> Form:
        return self._form

    def _chances(self, site: int) -> tuple[float, float]:
        return (0.0, 1.0) if self._filled[site] else (1.0, 0.0)

    def _fix(self, site: int, bit: int, chance: float) -> None:
        """Finding what was certain changes nothing."""


class MatrixCollapse(Collapse):
    """For any state, on a working copy of γ, at O(N²) a site."""

    def __init__(self, form: Form, *, is_pure: bool):
        self._gamma, self._is_pure = working_copy(form), is_pure
        super().__init__(form.n_modes)
        self._conserving = form.conserves_number
        self._may_overshoot = False

    def _fix_panel(self, sites: IndexArray, draws: list[float], *, is_last: bool) -> list[int]:
        gamma, pairs = self._gamma, (sites[:, None] + (0, self._n)).ravel()
        if (drawn := draw_panel(gamma[pairs], pairs, draws)) is None:
            return []
        bits, chances, rows = drawn
        signs, weights = 2.0 * np.array(bits) - 1, 0.5 / np.array(chances)
        growth = (weights**2 / 2).repeat(2) @ (rows * rows)
        self._gain += growth[: self._n] + growth[self._n :]
        turned = np.empty_like(rows)
        weights = (signs * weights)[:, None]
        turned[::2], turned[1::2] = rows[1::2] * weights, rows[::2] * -weights
        self._subtract(rows, turned)
        gamma[pairs] = gamma[:, pairs] = 0
        gamma[pairs[::2], pairs[1::2]], gamma[pairs[1::2], pairs[::2]] = signs, -signs
        self.probability *= math.prod(chances)
        return bits

    def _subtract(self, left: RealArray, right: RealArray) -> None:
        step = max(2 * ENTRIES_AT_ONCE // len(self._gamma), 16)
        for start in range(0, len(self._gamma), step):
            self._gamma[start : start + step] -= left[:, start : start + step].T @ right

    def _chances(self, site: int) -> tuple[float, float]:
        self._pair = [site, site + self._n]
        self._g = g = float(self._gamma[site, site + self._n])
        rows = self._gamma[self._pair]
        rows[:, self._pair] = 0
        self._rows = rows

        rare, from_rows = (1 - abs(g)) / 2, float(np.vdot(rows, rows)) / (4 + 4 * abs(g))
        self._pure = self._is_pure or (
            abs(rare - from_rows) <= _NOISE + 1e-3 * from_rows and self._defect() <= _PURE_ROWS
        )
        rare, floor = (from_rows, _PURE_FLOOR) if self._pure else (rare, _NOISE)
        return self._resolved(site, rare, is_hole=g > 0, floor=floor)

    def _fix(self, site: int, bit: int, chance: float) -> None:
        gamma, (u, v), sign = self._gamma, self._rows, 2 * bit - 1
        gamma[self._pair] = 0
        gamma[:, self._pair] = 0
        growth = (u * u + v * v).reshape(2, -1).sum(axis=0) / (8 * chance**2)
        self._gain += growth
        if self._pure and chance < 0.5:
            self._set_mode(self._plane(u, v), -sign)
        elif growth.any():
            self._subtract(self._rows, np.array([v, -u]) / (2 * sign * chance))
            self._may_overshoot |= bool(growth.sum() > _SAFE_GAIN)
        gamma[self._pair, self._pair[::-1]] = sign, -sign

    def form(self) -> Form:
        gamma = kept_orthogonal(self._gamma, RESOLUTION) if self._is_pure else self._gamma
        form: Form = MatrixForm.of(gamma, paired=not self._conserving)
        if self._may_overshoot and form.spectrum.values[-1] > 1 + RESOLUTION:
            form = clipped(form)
        return form

    def _defect(self) -> float:
        """The largest entry of γ² + 1 in the rows of the site."""
        defect = self._gamma[self._pair] @ self._gamma
        defect[[0, 1], self._pair] += 1
        return float(np.abs(defect).max())

    def _plane(self, u: RealArray, v: RealArray) -> RealArray:
        """Orthonormal rows along u and v, which γ maps into each other."""
        if abs(self._g) > 0.9:
            # Small rows have few digits. Taking v from γu = g v keeps the plane invariant anyway.
            v = self._gamma @ u / self._g
            if self._conserving:
                u = u + np.concatenate([v[self._n :], -v[: self._n]])
                v = np.concatenate([-u[self._n :], u[: self._n]])
        u = u / np.linalg.norm(u)
        v = v - (u @ v) * u
        return np.array([u, v / np.linalg.norm(v)])

    def _set_mode(self, plane: RealArray, value: int) -> None:
        """Cut the mode in this plane off from the rest, and give it this value."""
        image = plane @ self._gamma
        inside = image @ plane.T + value * np.array([[0, 1], [-1, 0]])
        half = image - inside @ plane / 2
        self._subtract(np.vstack([plane, half]), np.vstack([half, -plane]))
