"""A model with its derivation, and what a witness is asked about it."""

import math
from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import Any, NamedTuple, Protocol

import numpy as np
import sympy

import fgs
import symbolic
from crosscheck._arrays import Array
from crosscheck.formulas.numerics.evaluation import Evaluator, Point
from crosscheck.formulas.numerics.sampling import Variable, borders_of
from symbolic.operators.elements import parts_of
from symbolic.results.gaps import has_band_gap


class Factor(NamedTuple):
    cell: tuple[int, ...]
    mode: int  # in the cell
    action: int | str  # 1 for a†, 0 for a, or a Pauli letter


Word = tuple[Factor, ...]


class Setting(NamedTuple):
    """One state of a model. A quench has `before`, and an infinite time is the long-time mean."""

    values: Point
    before: Point | None = None
    cells: tuple[int, ...] | None = None  # None is the infinite lattice
    boundary: str = "periodic"
    parity: int | None = None
    beta: float = np.inf
    time: float = 0.0


class Estimate(NamedTuple):
    value: Any
    error: float
    is_unique: bool = True  # false if another ground state may give another value


class Witness(Protocol):
    """Each result is for one cell."""

    def free_energy(self) -> Estimate: ...
    def loschmidt_rate(self) -> Estimate: ...
    def means(self, words: Sequence[Word]) -> Estimate: ...


class System:
    """A parsed model or a `LatticeModel`."""

    def __init__(self, model: Any) -> None:
        self.model, self.derivation = model, symbolic.derive(model)
        self.parameters: tuple[Any, ...] = getattr(model, "parameters", self.derivation.parameters)
        self.dimensions, self.width = self.derivation.dimensions, self.derivation.sites_per_cell
        self.spins = getattr(model, "spins", None)
        self.axis: str = getattr(model, "axis", "Z") if self.spins else "Z"
        self.is_doubled = self.derivation.has_pairing
        self.has_band_gap = has_band_gap(self.derivation)
        self._entries = sympy.Tuple(*self.derivation.bloch_matrix)
        for symbol in self.parameters:
            if symbol.is_real is False or (symbol.is_complex and not symbol.is_real):
                raise ValueError(f"{symbol} is complex; write it as a + i b, with real a and b")

    def bloch(self, values: Point, k: Sequence[Any]) -> Array:
        """M(k), on the last two axes."""
        columns = {**values, **dict(zip(self.derivation.momenta, k, strict=True))}
        entries, size = Evaluator()(self._entries, columns), self.derivation.bloch_matrix.rows
        shape = np.broadcast(*k).shape
        return np.broadcast_to(entries, (*shape, size * size)).reshape(*shape, size, size)

    def unit(self, values: Point) -> float:
        """The size of an energy."""
        momenta = np.linspace(0.1, 3, 5) * np.arange(1, self.dimensions + 1)[:, None]
        return float(abs(self.bloch(values, list(momenta))).max()) or 1.0

    def build(self, values: Point, cells: tuple[int, ...], boundary: str) -> Any:
        values = {s: values[s] for s in self.parameters}
        size = cells if len(cells) > 1 else cells[0]
        return fgs.models.build(self.model, size, values, boundary=boundary)

    def place(self, operator: Any) -> tuple[tuple[int, ...], int]:
        """The cell on which an operator acts, and its index there."""
        if hasattr(self.model, "place"):
            return self.model.place(operator)  # type: ignore[no-any-return]
        if hasattr(operator, "letter"):
            raise ValueError(f"{operator} is a spin, but a LatticeModel holds fermions")
        parts, orbitals = parts_of(operator.name), self.model.orbitals
        tags = [str(tag) for tag in parts[self.dimensions :]]
        index = orbitals.index(tags[0]) if len(orbitals) > 1 else 0
        return parts[: self.dimensions], 2 * index + (tags[-1] == "↓") if self.model.spin else index

    @property
    def period(self) -> int:
        """The sites of a cell: more than one if a coupling alternates."""
        cell = getattr(self.model, "_cell", None)
        return math.prod(cell.period) if cell else 1

    @property
    def couplings(self) -> tuple[Variable, ...]:
        return tuple(Variable(symbol, "coupling") for symbol in self.parameters)

    @property
    def large_size(self) -> tuple[int, ...]:
        """The cells of a lattice that the engine solves at once, and that is nearly infinite."""
        return ((400 // self.width,), (120, 120), (30, 30, 30))[self.dimensions - 1]

    @property
    def large_witness(self) -> str:
        return f"the engine on {'×'.join(map(str, self.large_size))} cells"

    @cached_property
    def reach(self) -> int:
        """The longest bond, in cells."""
        offsets = [*self.derivation.hopping, *self.derivation.pairing]
        return max([1, *(int(np.abs(offset).max()) for offset in offsets)])

    @cached_property
    def closings(self) -> list[Any]:
        """The conditions on which the gap closes. One that is not solved holds momenta."""
        return [closing.condition for closing in symbolic.gap_closing(self.derivation)]

    @cached_property
    def transitions(self) -> tuple[Any, ...]:
        conditions = self.closings
        if self.has_band_gap:
            at_zero = symbolic.gap_closing(self.derivation, energy=0)
            conditions = [*conditions, *(closing.condition for closing in at_zero)]
        borders = borders_of(sympy.Tuple(*conditions))
        return tuple(b for b in borders if b.free_symbols <= set(self.parameters))


def system_of(model: Any) -> System:
    if isinstance(model, str):
        return _parsed(model)
    if not isinstance(getattr(model, "hopping", None), dict) and not hasattr(model, "parameters"):
        raise TypeError(
            "the model must be text, the result of symbolic.parse or an fgs.LatticeModel, "
            f"not {type(model).__name__}"
        )
    return System(model)


@lru_cache(maxsize=32)
def _parsed(text: str) -> System:
    return System(symbolic.parse(text))
