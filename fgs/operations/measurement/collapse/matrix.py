"""The collapse of a covariance matrix.

With g = γ[x_j, p_j] and u, v the rest of those two rows, the outcome s = 2n_j − 1 has probability
p = (1 + sg)/2 and leaves the Schur complement γ − (u vᵀ − v uᵀ)/(g + s). That magnifies rounding
by 1/p. But if site j is correlated only with pure modes, |u|² = |v|² = 4p(1 − p) gives p with no
cancellation, and the same update merely sets the mode in the plane of u and v to −s. Done that
way, it keeps a pure state pure however small p is.
"""

import math

import numpy as np

from fgs._arrays import IndexArray, RealArray
from fgs.forms import Form
from fgs.forms.base import RESOLUTION, clipped
from fgs.forms.gates import ENTRIES_AT_ONCE, MatrixForm, working_copy
from fgs.linalg.dense.orthonormal import kept_orthogonal
from fgs.operations.measurement.collapse.base import PURE_FLOOR, Collapse, draw_panel

_NOISE = 2e-14
"""The error that rounding may leave in an occupation."""

_PURE_ROWS = 10 * RESOLUTION

_SAFE_GAIN = 1e4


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
        rare, floor = (from_rows, PURE_FLOOR) if self._pure else (rare, _NOISE)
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
