"""What every quantity offers to the check."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

import fgs
from crosscheck._arrays import Array
from crosscheck.formulas.numerics.evaluation import (
    Evaluator,
    Point,
    TooMuchWork,
    estimate,
    precise_value,
)
from crosscheck.formulas.numerics.sampling import Region, borders_of
from crosscheck.formulas.references.system import System


class Reference(NamedTuple):
    values: tuple[complex, ...]  # any of them is right
    error: float
    unit: float = 1.0  # errors count against this, or against the value if that is larger
    is_unique: bool = True

    def nearest(self, value: complex) -> complex:
        return min(self.values, key=lambda right: abs(right - value))

    @property
    def scale(self) -> float:
        return max(self.unit, abs(self.values[0]))


UNKNOWN = Reference((0.0,), np.inf)


class Convention(NamedTuple):
    """A formula f is right in this convention if `translate(f)` is `quantity`."""

    words: str
    quantity: "Quantity"
    translate: Callable[[Any], Any] = lambda formula: formula


class Quantity(ABC):
    source = "the derivation"  # of the references
    value_is = "it gives"
    system: System | None = None
    evaluator = Evaluator
    count = 36  # of points, before those beside borders

    def __init__(self) -> None:
        self._known: dict[Any, Reference] = {}

    @property
    def has_spins(self) -> bool:
        return bool(self.system and self.system.spins)

    def reference(self, point: Point) -> Reference:
        if (key := frozenset(point.items())) not in self._known:
            try:
                with np.errstate(all="ignore"):
                    found = self._reference(point)
            except (TooMuchWork, np.linalg.LinAlgError, fgs.AccuracyError):
                found = UNKNOWN
            self._known[key] = found if np.isfinite([*found.values, found.error]).all() else UNKNOWN
        return self._known[key]

    @abstractmethod
    def _reference(self, point: Point) -> Reference: ...

    def second_opinion(self, points: Sequence[Point]) -> tuple[str, Point, Reference] | None:
        """Another witness, and what it finds at the first of these points that it can reach."""
        return None

    def points(self, region: Region, formula: Any) -> list[Point]:
        return region.points(self.count, borders_of(formula))

    def estimate(self, formula: Any, points: Sequence[Point]) -> tuple[Array, Array]:
        return estimate(formula, points)

    def precise_value(self, formula: Any, point: Point) -> complex | None:
        return precise_value(formula, point)

    def conventions(self) -> Iterator[Convention]:
        """Ours first."""
        yield Convention("", self)

    def lookalikes(self) -> Iterator[Convention]:
        """Other quantities that a formula may give by mistake."""
        return iter(())

    def constants(self) -> list[Any]:
        """The terms that a formula may lack."""
        return []

    def unpaired_modes(self) -> list[Any]:
        """Likewise, the energies of the modes at k = 0 and π."""
        return []

    def derived(self) -> Any:
        """The derivation's own formula, or None."""
        return None

    def limitation(self, points: Sequence[Point], formula: Any, holds: bool) -> str | None:
        """Why a verdict at these points would claim too much."""
        return None

    def remarks(self, region: Region, formula: Any) -> list[str]:
        """How the claim was read, where there was a choice."""
        return []
