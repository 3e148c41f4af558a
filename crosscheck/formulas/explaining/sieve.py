"""Tries many changes of a formula at a few points, to find those that deserve the whole check."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from crosscheck._arrays import Array
from crosscheck.formulas.comparison import Comparison
from crosscheck.formulas.explaining.edits import Edit, Knobbed
from crosscheck.formulas.numerics.evaluation import columns_of, is_condition

FEW = 5
_POINTS = 24
_MATCH = 1e-6
_WORK = 2e8  # of one evaluation
_SURVIVORS = 40


class Sieve:
    """Its arrays have a row for each change, and a column for each of its first points."""

    def __init__(self, formula: Any, comparison: Comparison) -> None:
        self.convention, self.quantity = comparison.convention, comparison.convention.quantity
        wrong, right = comparison.having("wrong"), comparison.having("right")
        mixed = [*wrong[: FEW - 1], *right[:1], *wrong[FEW - 1 : _POINTS // 2], *right[1:], *wrong]
        # A condition tells one bit at a point.
        self.samples = list({id(s): s for s in mixed}.values())
        self.samples = self.samples if is_condition(formula) else self.samples[:_POINTS]
        self.few = len(self.samples) if is_condition(formula) else FEW
        self.scales = np.array([s.reference.scale for s in self.samples])
        # A change must do better than the formula does, however slightly that is off.
        errors = np.array([s.error if s.status == "wrong" else np.inf for s in self.samples])
        self.allowed = np.fmin(_MATCH, errors / 4) * self.scales

    def columns(self, count: int | None = None) -> dict[Any, Array]:
        return columns_of([sample.point for sample in self.samples[:count]])

    def values(self, formula: Any, count: int | None = None) -> Array:
        return self._evaluated(formula, {}, count, 1e-8)

    def turned(
        self, knobbed: Knobbed, edits: Sequence[Edit], count: int | None, tolerance: float = 1e-8
    ) -> Array:
        knobs = {knob: np.zeros((len(edits), 1)) for knob in knobbed.knobs}
        for row, edit in enumerate(edits):
            for knob, position in edit.positions.items():
                knobs[knob][row] = position
        return self._evaluated(knobbed.expression, knobs, count, tolerance)

    def _evaluated(
        self, formula: Any, knobs: Mapping[Any, Array], count: int | None, tolerance: float
    ) -> Array:
        evaluator = self.quantity.evaluator(tolerance=tolerance, work=_WORK)
        values = evaluator(self.convention.translate(formula), {**self.columns(count), **knobs})
        rows = max((len(positions) for positions in knobs.values()), default=1)
        return np.broadcast_to(values, (rows, len(self.samples[:count]))).astype(complex)

    def lack(self, values: Array) -> Array:
        """What each value lacks of the nearest right one."""
        rights = np.array([s.reference.values for s in self.samples[: values.shape[1]]])
        gaps = rights - values[..., None]
        return np.take_along_axis(gaps, abs(gaps).argmin(axis=-1)[..., None], -1)[..., 0]

    def is_small(self, lack: Array, slack: float = 1) -> Array:
        return np.asarray((abs(lack) <= slack * self.allowed[: lack.shape[-1]]).all(axis=-1))

    def passes(self, formula: Any) -> bool:
        return bool(self.is_small(self.lack(self.values(formula)))[0])

    def survivors(self, knobbed: Knobbed, edits: Sequence[Edit], values: Array) -> list[Edit]:
        """The edits that fit where they have `values`, and then at all the points."""
        left = [edits[i] for i in np.flatnonzero(self.is_small(self.lack(values)))[:_SURVIVORS]]
        if not left:
            return []
        fits = self.is_small(self.lack(self.turned(knobbed, left, None)))
        return [edit for edit, keep in zip(left, fits, strict=True) if keep]
