"""The collapse of a state, one measured site after another."""

from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import NDArray

from fgs._arrays import IndexArray, RealArray
from fgs._progress import tracked
from fgs.forms import Form
from fgs.forms.base import RESOLUTION

PURE_FLOOR = RESOLUTION**2
"""The error that rounding may leave in an occupation that is found from amplitudes."""

_LARGEST_FLOOR = 1e-6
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
        self, site: int, rare: float, *, is_hole: bool, floor: float = PURE_FLOOR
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
