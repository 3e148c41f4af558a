"""The gap of the infinite lattice, and the condition on which it closes."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import sympy

import fgs
from crosscheck._arrays import Array
from crosscheck.formulas.numerics.evaluation import Call, Point, is_condition
from crosscheck.formulas.numerics.sampling import Region, Variable, borders_of
from crosscheck.formulas.quantities.base import Convention, Quantity, Reference
from crosscheck.formulas.references.infinite import levels, smallest
from crosscheck.formulas.references.system import System

_CLOSED, _OPEN = 1e-10, 1e-7  # relative to the couplings
_ROUND_VALUES = (1.0, -1.0, 2.0, -2.0, 0.5, -0.5, 3.0, 4.0)


class Gap(Quantity):
    system: System

    def __init__(self, system: System, between_bands: bool | None = None) -> None:
        super().__init__()
        self.system, self.count = system, 36 // system.dimensions**2
        self.between_bands = system.has_band_gap if between_bands is None else between_bands

    def _reference(self, point: Point) -> Reference:
        def gap(k: list[Array]) -> Array:
            return self._of_levels(levels(self.system.bloch(point, k)))

        unit = self.system.unit(point)
        return Reference((smallest(gap, self.system.dimensions),), 1e-12 * unit, unit)

    def _of_levels(self, energies: Array) -> Array:
        return np.asarray(
            np.ptp(energies, axis=-1) if self.between_bands else abs(energies).min(-1)
        )

    def second_opinion(self, points: Sequence[Point]) -> tuple[str, Point, Reference] | None:
        system, point, cells = self.system, points[0], self.system.large_size
        ring = system.build(point, cells, "periodic")
        ring = ring.sector(-1) if system.spins else ring
        if self.between_bands:
            value = self._of_levels(fgs.bands(ring).energies).min()
        else:
            value = fgs.mode_energies(ring).min()
        # The ring may lack the momentum of the minimum.
        unit = system.unit(point)
        error = 20 * system.reach * system.dimensions * unit / cells[0]
        return system.large_witness, point, Reference((value,), error, unit)

    def conventions(self) -> Iterator[Convention]:
        yield Convention("", self)
        if self.between_bands:
            words = "it is the energy of one particle or hole, not the distance between the bands"
            yield Convention(words, Gap(self.system, between_bands=False))

    def constants(self) -> list[Any]:
        return [sympy.S.One, *self.system.parameters]


class GapClosing(Quantity):
    """1 where the gap is closed, and 0 where it is open."""

    system: System

    def __init__(self, system: System) -> None:
        super().__init__()
        self.system, self.gap = system, Gap(system)
        self.count = self.gap.count

    def _reference(self, point: Point) -> Reference:
        gap = self.gap.reference(point)
        size = gap.values[0].real / gap.unit
        is_clear = np.isfinite(gap.error) and not _CLOSED < size < _OPEN
        return Reference((float(size <= _CLOSED),), 0.0 if is_clear else np.inf)

    def points(self, region: Region, formula: Any) -> list[Point]:
        """Generic points, those where the formula says that it closes, and those where it does."""
        if is_condition(formula):
            claimed = region.where(formula).points(self.count // 2)
        else:
            claimed = _round_points(region)
        actual = self._closings(region)
        kept = [p for p in actual if not self._switched_off(p, region, formula)]
        return kept + claimed + region.points(self.count // 2, borders_of(formula))

    def _closings(self, region: Region) -> list[Point]:
        """Where the derivation leaves equations in k, they are solved for the parameters."""
        points = []
        for condition in self.system.closings:
            momenta = [k for k in self.system.derivation.momenta if condition.has(k)]
            variables = (*(Variable(k, "momentum") for k in momenta), *region.variables)
            for point in replace(region, variables=variables).where(condition).points(4):
                points.append({v.symbol: point[v.symbol] for v in region.variables})
        return points

    def _switched_off(self, point: Point, region: Region, formula: Any) -> set[Any]:
        """A coupling that the formula does not speak of is taken as nonzero, unless assumed."""
        weak = region.condition.atoms(sympy.Ge, sympy.Le, sympy.Eq)
        spoken = sympy.Tuple(formula, *weak).free_symbols if not formula.has(Call) else set()
        return {s for s, value in point.items() if value == 0} - spoken

    def remarks(self, region: Region, formula: Any) -> list[str]:
        zeros = {s for p in self._closings(region) for s in self._switched_off(p, region, formula)}
        names = " and ".join(sorted(f"{s} ≠ 0" for s in zeros))
        return (
            [f"It is taken that {names}; otherwise the gap can close elsewhere."] if zeros else []
        )

    def derived(self) -> Any:
        condition = sympy.Or(*self.system.closings)
        return None if condition.has(*self.system.derivation.momenta) else condition


def _round_points(region: Region) -> list[Point]:
    """Where the equations inside a Python function are likely to be met."""
    symbols = [variable.symbol for variable in region.variables]
    rows = np.random.default_rng(0).choice(_ROUND_VALUES, (200, len(symbols)))
    points = (dict(zip(symbols, row, strict=True)) for row in np.unique(rows, axis=0).tolist())
    return list(filter(region.allows, points))
