"""Where a formula that fails does hold, and a simple point at which it does not."""

from collections.abc import Iterable, Iterator
from itertools import combinations
from typing import Any

import numpy as np
import sympy

from crosscheck._arrays import Array
from crosscheck.formulas.comparison import Comparison, Sample, compare, sampled
from crosscheck.formulas.numerics.evaluation import Evaluator, Point, columns_of
from crosscheck.formulas.numerics.sampling import Region, borders_of
from crosscheck.formulas.printing import as_text
from symbolic.steps import two_sides

_EVIDENCE = 4  # points, below which a part of the region is not worth naming
_TRIES = 3
_SIMPLE = {
    "coupling": (1.0, 2.0, -1.0, 0.5, -2.0, 3.0),
    "duration": (1.0, 2.0, 0.5),
    "momentum": (1.0, 2.0, -1.0, 3.0),
}


def where_it_holds(comparison: Comparison, region: Region, formula: Any) -> str | None:
    """The simplest condition that parts the right points from the wrong ones."""
    clear = [sample for sample in comparison.samples if sample.status != "unclear"]
    is_right = np.array([sample.status == "right" for sample in clear])
    if is_right.sum() < _EVIDENCE:
        return None
    columns = columns_of([sample.point for sample in clear])
    masks: dict[bytes, tuple[str, Any, Array]] = {}
    for words, condition in _conditions(region, formula):
        mask = np.broadcast_to(Evaluator()(condition, columns), len(clear))
        if 0 < mask.sum() < len(clear):
            masks.setdefault(mask.tobytes(), (words, (condition,), mask))
    parts = list(masks.values())
    parts += [(f"{a} and {b}", p + q, x & y) for (a, p, x), (b, q, y) in combinations(parts, 2)]
    parts = [part for part in parts if is_right[part[2]].all()]
    # The largest parts first, and of equal ones the simplest. Each gets a check of its own.
    found: list[str] = []
    left = is_right.copy()
    for _ in range(min(len(parts), _TRIES)):
        gains = [(mask & left).sum() for _, _, mask in parts]
        if max(gains) < _EVIDENCE or len(found) == 2:
            break
        words, conditions, mask = parts.pop(int(np.argmax(gains)))
        inside = region.where(sympy.And(*conditions))
        points = comparison.convention.quantity.points(inside, formula)
        if points and compare(formula, comparison.convention, inside, points).holds:
            found.append(words)
            left &= ~mask
    return "for " + ", and for ".join(found) if found else None


def _conditions(region: Region, formula: Any) -> Iterator[tuple[str, Any]]:
    reals = [v.symbol for v in region.variables if v.kind == "coupling"]
    for v in region.variables:
        if v.kind == "integer":
            yield f"even {v.symbol}", sympy.Eq(v.symbol % 2, 0)
            yield f"odd {v.symbol}", sympy.Eq(v.symbol % 2, 1)
            yield f"{v.symbol} divisible by 4", sympy.Eq(v.symbol % 4, 0)
            yield f"{v.symbol} = 4n + 2", sympy.Eq(v.symbol % 4, 2)
            yield f"{v.symbol} = {v.usual[0]}", sympy.Eq(v.symbol, v.usual[0])
            yield f"{v.symbol} > {v.usual[0]}", v.symbol > v.usual[0]
    integers = [v.symbol for v in region.variables if v.kind == "integer"]
    for a, b in combinations(integers, 2):
        yield f"{a} = {b}", sympy.Eq(a, b)
        yield f"{a} ≠ {b}", sympy.Ne(a, b)
    signed = [*reals, *(v.symbol for v in region.variables if v.kind == "momentum")]
    borders = [*signed, *region.transitions, *borders_of(formula)]
    borders += [sympy.fraction(sympy.together(f.args[0]))[1] for f in formula.atoms(sympy.atan)]
    borders += [a - b for a, b in combinations(reals, 2)]
    borders += [abs(a) - abs(b) for a, b in combinations(reals, 2)]
    for border in region.transitions:
        if len(terms := sympy.Add.make_args(border)) == 2:
            borders.append(abs(terms[0]) - abs(terms[1]))
    borders += [a * b for a, b in combinations(reals, 2)] + [abs(a) - 1 for a in reals]
    for border in borders:
        if border.free_symbols and border.free_symbols <= {v.symbol for v in region.variables}:
            yield from _inequalities(border)


def _inequalities(border: Any) -> Iterator[tuple[str, Any]]:
    plus, minus = two_sides(border.as_content_primitive()[1])
    for small, large in (minus, plus), (plus, minus):
        words = (
            f"{as_text(large)} > {small}"
            if small.is_number
            else f"{as_text(small)} < {as_text(large)}"
        )
        yield words, sympy.Lt(small, large, evaluate=False)


def simple_counterexample(comparison: Comparison, region: Region, formula: Any) -> Sample:
    """A wrong point, with each value in turn made round for as long as it stays wrong."""

    def size(sample: Sample) -> float:
        return sum(abs(sample.point[v.symbol]) for v in region.variables if v.kind == "integer")

    def is_generic(point: Point) -> bool:
        return all(Evaluator()(border, point) != 0 for border in transitions)

    wrong = comparison.having("wrong")
    largest = max(np.nan_to_num(sample.error) for sample in wrong)
    best = min((s for s in wrong if not s.error < largest / 1000), key=size)
    transitions = [b for b in region.transitions if abs(Evaluator()(b, best.point)) > 1e-12]

    def first_wrong(points: Iterable[Point | None]) -> Sample:
        for point in points:
            if point is not None and region.allows(point) and is_generic(point):
                (sample,) = sampled(formula, comparison.convention, [point], is_quick=True)
                if sample.status == "wrong" and not sample.error < best.error / 100:
                    return sample
        return best

    couplings = {v.symbol: best.point[v.symbol] for v in region.variables if v.kind == "coupling"}
    units = [abs(value) for value in couplings.values() if value]
    units.sort(key=lambda unit: sum(len(f"{x / unit:.6g}") for x in couplings.values()))
    best = first_wrong(best.point | {s: x / unit for s, x in couplings.items()} for unit in units)
    for v in region.variables:
        now = best.point[v.symbol]
        values = _SIMPLE.get(v.kind) or [float(n) for n in v.usual if abs(n) < abs(now)][:4]
        rounder = (*values, float(f"{now:.2g}"))
        best = first_wrong(region.moved(best.point, v.symbol, value) for value in rounder)
    return best
