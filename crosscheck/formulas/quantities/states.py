"""The quantities of a state: energies, the Loschmidt rate and means of operators."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import sympy

import fgs
import symbolic
from crosscheck.formulas.numerics.evaluation import Evaluator, Point, written_out
from crosscheck.formulas.numerics.sampling import Region
from crosscheck.formulas.printing import modulus
from crosscheck.formulas.quantities.base import Convention, Quantity, Reference
from crosscheck.formulas.references.finite import Engine, Fock
from crosscheck.formulas.references.infinite import Infinite
from crosscheck.formulas.references.system import Estimate, Factor, Setting, System, Witness, Word

_ACCURACY = 1e-11  # of the engine: below the error that makes a formula wrong
_FOCK_MODES = 9
_FAR = (96, 128)  # cells


@dataclass(frozen=True)
class Ensemble:
    """Which state is meant, in terms of the claim's symbols."""

    cells: tuple[Any, ...] | None = None
    boundary: str = "periodic"
    parity: int | None = None
    beta: Any = sympy.oo
    before: dict[Any, Any] | None = None
    time: Any = sympy.oo

    def at(self, point: Point, parameters: Sequence[Any]) -> Setting:
        def number(expression: Any) -> float:
            return float(Evaluator()(expression, point))

        values, before = {s: point[s] for s in parameters}, None
        if self.before is not None:
            # An infinite field is one beside which the rest is below rounding.
            before = values | {s: min(max(number(v), -1e18), 1e18) for s, v in self.before.items()}
        cells = self.cells and tuple(int(number(n)) for n in self.cells)
        beta, time = number(self.beta), number(self.time)
        return Setting(values, before, cells or None, self.boundary, self.parity, beta, time)


class OfState(Quantity):
    system: System

    def __init__(self, system: System, ensemble: Ensemble) -> None:
        super().__init__()
        self.system, self.ensemble = system, ensemble
        if ensemble.cells:
            self.source = "the engine"
        else:
            self.count = (36, 8, 4)[system.dimensions - 1]

    def _ask(self, witness: Witness, point: Point) -> Reference:
        raise NotImplementedError

    def _in(self, ensemble: Ensemble) -> "OfState":
        return type(self)(self.system, ensemble)

    def _setting(self, point: Point) -> Setting:
        return self.ensemble.at(point, self.system.parameters)

    def _reference(self, point: Point) -> Reference:
        witness = Engine if self.ensemble.cells else Infinite
        with fgs.accuracy(_ACCURACY):
            return self._ask(witness(self.system, self._setting(point)), point)

    def second_opinion(self, points: Sequence[Point]) -> tuple[str, Point, Reference] | None:
        system = self.system
        for point in points:
            setting = self._setting(point)
            if setting.before is not None and np.isinf(setting.time):
                return None  # a ring's mean over time has more degeneracies than the limit
            if setting.cells is None:
                ring = setting._replace(cells=system.large_size, boundary="periodic", parity=None)
                try:
                    found = self._ask(Engine(system, ring), point)
                except ValueError:  # no such state of a ring, or not to enough digits
                    return None
                # A Fermi point falls between the momenta of a ring.
                error = 20 * found.scale * system.reach / system.large_size[0]
                return system.large_witness, point, found._replace(error=error, is_unique=True)
            if (modes := math.prod(setting.cells) * system.width) <= _FOCK_MODES:
                found = self._ask(Fock(system, setting), point)
                if found.is_unique:
                    return f"Fock space on {modes} sites", point, found
        return None

    def lookalikes(self) -> Iterator[Convention]:
        ours = self.ensemble
        if not ours.cells:
            return
        parities = (ours.parity, 1, -1, None) if ours.beta == sympy.oo else (None,)
        for boundary in dict.fromkeys((ours.boundary, "periodic", "antiperiodic")):
            for parity in dict.fromkeys(parities):
                slips = [f"the other boundary's momenta: it holds for the {boundary} boundary"]
                slips *= boundary != ours.boundary
                if parity != ours.parity:
                    state = {1: "even state", -1: "odd state", None: "state of either parity"}
                    slips.append(
                        f"the wrong parity sector: it holds for the lowest {state[parity]}"
                    )
                if slips:
                    other = self._in(replace(ours, boundary=boundary, parity=parity))
                    yield Convention("; ".join(slips), other)

    def remarks(self, region: Region, formula: Any) -> list[str]:
        if self.ensemble.before is not None and self.ensemble.time == sympy.oo:
            return ["The formula holds no time, so it is taken as the mean over a long time."]
        return []


class Energy(OfState):
    """The ground or free energy of a cell, or with `is_total` of the whole lattice."""

    def __init__(self, system: System, ensemble: Ensemble, is_total: bool = False) -> None:
        super().__init__(system, ensemble)
        self.cells = sympy.Mul(*ensemble.cells or ()) if is_total else sympy.S.One

    def _in(self, ensemble: Ensemble) -> "Energy":
        return Energy(self.system, ensemble, self.cells != 1)

    def _ask(self, witness: Witness, point: Point) -> Reference:
        found, cells = witness.free_energy(), float(Evaluator()(self.cells, point))
        return Reference((cells * found.value,), cells * found.error, self.system.unit(point))

    def constants(self) -> list[Any]:
        d = self.system.derivation
        on_site = d.hopping.get((0,) * d.dimensions if d.dimensions > 1 else 0, sympy.S.Zero)
        trace = on_site.trace() if hasattr(on_site, "trace") else on_site
        terms = [t.as_coeff_Mul()[1] for e in (d.constant, trace) for t in sympy.Add.make_args(e)]
        terms = [sympy.S.One, *self.system.parameters, *terms]
        if self.ensemble.beta != sympy.oo:
            terms.append(sympy.log(2) / self.ensemble.beta)
        return list(dict.fromkeys([*terms, *(self.cells * term for term in terms)]))

    def unpaired_modes(self) -> list[Any]:
        d = self.system.derivation
        if self.cells == 1 or d.dimensions * d.sites_per_cell > 1:
            return []
        ends = [d.xi.subs(d.k, k) for k in (0, sympy.pi)]
        return [*ends, *map(modulus, ends)]

    def derived(self) -> Any:
        d, ensemble = self.system.derivation, self.ensemble
        if ensemble.beta != sympy.oo:
            return None if ensemble.cells else symbolic.free_energy(d, ensemble.beta)
        if not ensemble.cells:
            return symbolic.ground_energy(d)
        cells = ensemble.cells if d.dimensions > 1 else ensemble.cells[0]
        return symbolic.ground_energy(d, cells, ensemble.boundary, ensemble.parity)


class LoschmidtRate(OfState):
    def _ask(self, witness: Witness, point: Point) -> Reference:
        found = witness.loschmidt_rate()
        return Reference((found.value,), found.error, is_unique=found.is_unique)


class Mean(OfState):
    """A function of means, such as ⟨Z_j Z_{j+r}⟩ − ⟨Z_j⟩²."""

    def __init__(self, system: System, ensemble: Ensemble, operator: Any, first: int = 0) -> None:
        super().__init__(system, ensemble)
        self.operator, self.first = operator, first
        self._expanded: dict[Any, tuple[Any, dict[Any, Word]]] = {}

    def _in(self, ensemble: Ensemble) -> "Mean":
        return Mean(self.system, ensemble, self.operator, self.first)

    def _in_words(self, point: Point) -> tuple[Any, dict[Any, Word]]:
        """The quantity with a symbol for the mean of each product, and those products."""
        integers = {s: sympy.Integer(int(x)) for s, x in point.items() if s.is_integer}
        if (key := frozenset(integers.items())) not in self._expanded:
            placed, sums = written_out(self.operator, integers), {}
            names: dict[Word, Any] = {}
            for mean in placed.atoms(symbolic.Mean):
                sums[mean] = sympy.S.Zero
                for term in sympy.Add.make_args(sympy.expand(mean.args[0])):
                    numbers, operators = term.args_cnc()
                    word = self._word(operators)
                    name = names.setdefault(word, sympy.Dummy()) if word else 1
                    sums[mean] += sympy.Mul(*numbers) * name
            self._expanded[key] = placed.xreplace(sums), {s: word for word, s in names.items()}
        return self._expanded[key]

    def _word(self, operators: list[Any]) -> Word:
        factors = []
        for operator, times in (factor.as_base_exp() for factor in operators):
            if not (times.is_Integer and 0 < times < 20 and hasattr(operator, "name")):
                raise ValueError(f"a mean takes products of operators, and not {operator**times}")
            cell, index = self.system.place(operator)
            action = getattr(operator, "letter", None) or int(not operator.is_annihilation)
            factors += [Factor(tuple(int(x) - self.first for x in cell), index, action)] * times
        if len({type(factor.action) for factor in factors}) > 1:
            raise ValueError("a product in a mean must hold only spins or only fermions")
        return tuple(factors)

    def _ask(self, witness: Witness, point: Point) -> Reference:
        expression, words = self._in_words(point)
        placed = self._on_lattice(list(words.values()), getattr(witness, "setting", None))
        if placed is None:
            return Reference((0.0,), np.inf)
        found = witness.means(placed) if placed else Estimate([], 0.0)
        value = Evaluator()(expression, point | dict(zip(words, found.value, strict=True)))
        return Reference((complex(value),), found.error * len(words), is_unique=found.is_unique)

    def _on_lattice(self, words: list[Word], setting: Any) -> list[Word] | None:
        """The words, moved to the first cell of a ring; None if they do not fit."""
        if not words or setting.cells is None:
            return words
        cells = np.array([factor.cell for word in words for factor in word])
        origin = cells.min(axis=0) * (setting.boundary != "open")
        if (cells - origin < 0).any() or (cells - origin >= setting.cells).any():
            return None
        return [tuple(f._replace(cell=tuple(f.cell - origin)) for f in word) for word in words]

    def fits(self, point: Point) -> bool:
        words = list(self._in_words(point)[1].values())
        return self._on_lattice(words, self._setting(point)) is not None

    def points(self, region: Region, formula: Any) -> list[Point]:
        return list(filter(self.fits, super().points(region, formula)))

    def conventions(self) -> Iterator[Convention]:
        yield Convention("", self)
        if self._is_order_parameter:
            words = "the ground state breaks the symmetry, and the sign of the mean is a choice"
            yield Convention(
                words, OrderParameter(self.system, self.ensemble, self.operator), lambda f: f**2
            )
        if self.ensemble.boundary == "open" and not self.first:
            yield Convention(
                "sites count from 1", Mean(self.system, self.ensemble, self.operator, 1)
            )

    def constants(self) -> list[Any]:
        return [sympy.S.One]

    @cached_property
    def spins(self) -> int:
        """The most Pauli matrices in one product."""
        products = self.operator.atoms(sympy.Mul) | self.operator.atoms(symbolic.Mean)
        return max(sum(hasattr(arg, "letter") for arg in node.args) for node in products)

    def _odd_words(self, point: Point) -> list[Word]:
        """Those that change the parity, in the ground state of an infinite chain of spins."""
        if self.ensemble.cells or self.ensemble.beta != sympy.oo:
            return []
        words = self._in_words(point)[1].values()
        return [w for w in words if sum(f.action not in (0, 1, self.system.axis) for f in w) % 2]

    @cached_property
    def _is_order_parameter(self) -> bool:
        if self.ensemble.before or any(s.is_integer for s in self.operator.free_symbols):
            return False
        return len(self._in_words({})[1]) == len(self._odd_words({})) == 1

    def limitation(self, points: Sequence[Point], formula: Any, holds: bool) -> str | None:
        if holds or self._is_order_parameter or not self._odd_words(points[0]):
            return None
        return (
            "a mean in it vanishes in the ground state of definite parity, and the witnesses break "
            "that symmetry only for one operator alone, with no quench"
        )


class OrderParameter(Mean):
    """⟨O⟩² in a state that breaks the symmetry, as the limit of |⟨O_0 O_r⟩|."""

    def _ask(self, witness: Witness, point: Point) -> Reference:
        expression, words = self._in_words(point)
        ((name, word),) = words.items()
        shifted = (tuple(f._replace(cell=(f.cell[0] + r,)) for f in word) for r in _FAR)
        found = witness.means([word + other for other in shifted])
        near, far = np.abs(found.value) * Evaluator()(expression.diff(name), point) ** 2
        return Reference((far,), found.error + abs(far - near))
