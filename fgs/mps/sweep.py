"""The step that all compression shares: take in a site, and freeze the purest modes."""

from typing import NamedTuple

import numpy as np

from fgs._arrays import Array, RealArray
from fgs.forms.base import RESOLUTION
from fgs.mps.algebra import Algebra
from fgs.operations.entanglement.renyi import minor_occupations

_NEARLY_PURE = 1e-9
"""Below this ν, the block's eigenvectors are mixed by rounding, and the coupling decides."""


class Gate(NamedTuple):
    """The change of modes at one site.

    The rows of `rotation` are the modes of the bond on the left, followed by the site. Its columns
    are the frozen modes, followed by the modes of the bond on the right.
    """

    rotation: Array
    frozen: RealArray
    """+1 for each frozen mode that is full, and −1 for each that is empty."""


class Sweep:
    """A covariance matrix, which it takes over, part of the way through compression.

    Its modes are in the order: frozen, the bond, the sites still to come. A step touches only the
    rows and columns of the bond.
    """

    def __init__(self, algebra: Algebra, covariance: Array, bond: int = 0):
        self._algebra, self._covariance = algebra, covariance
        self._first, self._end = 0, bond
        self._values, self._rotation = np.empty(0), np.empty((0, 0))
        self._weights = np.empty(0)
        self.discarded: list[float] = []
        """For each frozen mode, the probability that it had the other occupation."""

    @property
    def window(self) -> slice:
        """The rows of the bond."""
        return slice(self._algebra.width * self._first, self._algebra.width * self._end)

    @property
    def next_window(self) -> slice:
        """The rows of the bond and of the next site."""
        return slice(self.window.start, self.window.stop + self._algebra.width)

    def take_site(self, damping: Array | None = None) -> RealArray:
        """Add the next site to the bond, and return the ν of the bond's modes, ascending.

        With `damping` D the modes are those of (1 − D) γ (1 − D), which makes some look mixed.
        """
        self._end += 1
        block = self._covariance[self.window, self.window]
        if damping is not None:
            shrink = np.eye(len(block)) - damping
            block = shrink @ block @ shrink
        self._values, self._rotation = self._algebra.canonical(block)
        self._weights = minor_occupations(np.abs(self._values))
        return self._weights

    def resolve_purest(self) -> RealArray:
        """Rank the nearly pure modes by their coupling to the rest, and return all ν again.

        The coupling is 2√ν, so a mode whose ν is lost in rounding can still hold correlations of
        1e-7. Only the modes that hold none are given ν = 0.
        """
        occupations = self._weights.copy()
        if count := int(np.count_nonzero(occupations < _NEARLY_PURE)):
            columns = slice(self._algebra.width * count)
            coupling = self._covariance[self.window, self.window.stop :]
            strengths, self._values[:count], self._rotation[:, columns] = self._algebra.by_coupling(
                self._values[:count], self._rotation[:, columns], coupling
            )
            occupations[:count] = np.where(strengths > RESOLUTION, strengths**2 / 4, 0)
            # The coupling shows a weight below rounding, and the value shows a trace of mixture.
            self._weights = np.maximum(occupations, minor_occupations(np.abs(self._values)))
        return occupations

    def freeze(self, count: int) -> Gate:
        """Round the `count` purest modes of the bond to full or empty, and drop them from it."""
        window, rotation, covariance = self.window, self._rotation, self._covariance
        rest = slice(window.start, None)
        covariance[window, rest] = rotation.conj().T @ covariance[window, rest]
        covariance[rest, window] = covariance[rest, window] @ rotation
        self._first += count
        frozen = self._values[:count]
        self.discarded += self._weights[:count].tolist()
        return Gate(rotation, np.where(frozen > 0, 1.0, -1.0))
