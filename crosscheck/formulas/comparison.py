"""A formula beside its references, point by point."""

import math
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np
import sympy

from crosscheck.formulas.numerics.evaluation import Call, Point
from crosscheck.formulas.numerics.sampling import Region, borders_of, sides, traits
from crosscheck.formulas.quantities.base import Convention, Reference

# All relative to the scale of the reference.
_AGREES = 1e-10
_RESOLVED = 3e-8  # a point with larger errors is no evidence that a formula holds
_FUNCTION_ERROR = 3e-10  # of a Python function, which may use a quadrature of its own
_SAFETY = 30
_RETRIES = 16  # of a formula with sums, which SymPy takes term by term


class Sample(NamedTuple):
    point: Point
    value: complex  # NaN if the formula has none
    reference: Reference
    status: Literal["right", "wrong", "unclear"]
    error: float  # the larger of the difference and its uncertainty, relative to the scale

    @property
    def right_value(self) -> complex:
        return self.reference.nearest(self.value)


@dataclass(frozen=True)
class Comparison:
    convention: Convention
    samples: list[Sample]
    is_covered: bool  # whether a point agrees in every phase, and for every sign and parity

    def having(self, status: str) -> list[Sample]:
        return [sample for sample in self.samples if sample.status == status]

    @property
    def holds(self) -> bool:
        is_mostly_clear = len(self.having("unclear")) <= len(self.samples) / 3
        return not self.having("wrong") and self.is_covered and is_mostly_clear

    @property
    def digits(self) -> int:
        return int(-math.log10(max(1e-15, *(sample.error for sample in self.having("right")))))


def compare(
    formula: Any, convention: Convention, region: Region, points: list[Point]
) -> Comparison:
    samples = sampled(formula, convention, points)
    is_right = np.array([sample.status == "right" for sample in samples])
    phases = sides([*region.transitions, *borders_of(formula)], points)
    groups = [(phases == phase).all(axis=1) for phase in np.unique(phases, axis=0)]
    groups += [side for trait in traits(region.variables, points).T for side in (trait, ~trait)]
    is_covered = is_right.any() and all(is_right[group].any() for group in groups if group.any())
    return Comparison(convention, samples, bool(is_covered))


def sampled(
    formula: Any, convention: Convention, points: list[Point], *, is_quick: bool = False
) -> list[Sample]:
    """Unless it `is_quick`, a point at which the formula's rounding may decide gets many digits."""
    quantity, translated = convention.quantity, convention.translate(formula)
    is_function, is_refuted = formula.has(Call), False
    retries = 0 if is_quick else _RETRIES if formula.has(sympy.Sum, sympy.Product) else len(points)
    samples = []
    for point, value, error in zip(points, *quantity.estimate(translated, points), strict=True):
        reference = quantity.reference(point)
        error += is_function * _FUNCTION_ERROR * reference.scale
        sample = _judged(point, value, error, reference)
        is_decisive = reference.is_unique and reference.error < _RESOLVED * reference.scale
        # One point that is wrong in many digits settles that the others are no rounding.
        is_open = sample.status == "unclear" or (sample.status == "wrong" and not is_refuted)
        if retries and is_open and is_decisive:
            retries -= 1
            if (precise := quantity.precise_value(translated, point)) is not None:
                sample = _judged(point, precise, 0.0, reference)
        is_refuted |= sample.status == "wrong"
        samples.append(sample)
    return samples


def _judged(point: Point, value: complex, error: float, reference: Reference) -> Sample:
    """A NaN with no error is a formula without a value; with one, it may be an overflow."""
    difference = abs(value - reference.nearest(value)) / reference.scale
    uncertainty = (error + reference.error) / reference.scale
    allowed = _AGREES + _SAFETY * uncertainty
    status: Literal["right", "wrong", "unclear"] = "unclear"
    if difference <= allowed:
        status = "right" if allowed <= _RESOLVED else "unclear"
    elif np.isfinite(allowed) and reference.is_unique:
        status = "wrong"
    return Sample(point, value, reference, status, max(difference, uncertainty))
