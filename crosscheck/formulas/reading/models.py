"""A claim about a model: its quantity, its state and its variables."""

from collections.abc import Mapping
from itertools import combinations
from typing import Any

import sympy
from sympy.physics.quantum.fermion import FermionOp

import symbolic
from crosscheck.formulas.claim import Claim
from crosscheck.formulas.numerics.evaluation import Call, is_condition
from crosscheck.formulas.numerics.sampling import Variable
from crosscheck.formulas.quantities.bands import PLUS_MINUS, Band, OfAngle
from crosscheck.formulas.quantities.base import Quantity
from crosscheck.formulas.quantities.gaps import Gap, GapClosing
from crosscheck.formulas.quantities.states import Energy, Ensemble, LoschmidtRate, Mean
from crosscheck.formulas.reading.formulas import (
    UNKNOWN,
    read_formula,
    solved,
    symbols_of,
    with_momenta,
)
from crosscheck.formulas.reading.regions import listed, read_condition, region_of, restricted
from crosscheck.formulas.references.system import System
from symbolic.operators.elements import Pauli
from symbolic.text.formulas import left_side
from symbolic.text.nodes import SumOver

QUANTITIES = (
    "dispersion",
    "angle",
    "occupation",
    "energy_density",
    "gap",
    "free_energy",
    "ground_energy",
    "gap_closing",
    "loschmidt_rate",
)
_SIZES = (*range(3, 13), 13, 16, 21, 30)
_SPARE = (1, 2, *range(14, 130), 200, 201, 500, 501)
# The spellings of each of a quantity's own symbols. A parameter of the model keeps its name.
_SPELLINGS = {"N": ("N", "L"), "beta": ("beta", "T"), "time": ("time", "t")}
_DURATIONS = {"beta": "β", "T": "temperature", "time": "time", "t": "time"}
# What a name stands for in a paper, if nothing else defines it.
_UNITS = ("hbar", "k_B", "a")
_OTHER_MOMENTA = ("p", "phi", "theta", "kappa")


class ModelReader:
    """Gathers the variables of a claim about a model."""

    def __init__(
        self,
        system: System,
        where: Any,
        boundary: str,
        parity: int | None,
        before: Any,
        defined: set[str],
    ) -> None:
        self.system, self.where, self.boundary, self.parity = system, where, boundary, parity
        self.variables = {v.symbol: v for v in system.couplings}
        self.names = {str(s): s for s in system.parameters}
        self.before = dict(self._earlier(*entry) for entry in (before or {}).items())
        self.defaults: list[Any] = []
        self.remarks: list[str] = []
        self.used: set[Any] = set()
        self.synonyms: dict[Any, Any] = {}
        axes = range(1, system.dimensions + 1)
        momenta = ["k", "q"] if len(axes) == 1 else [f"k_{a}" for a in (*axes, *"xyz"[: len(axes)])]
        sides = [f"N_{axis}" for axis in axes if len(axes) > 1]
        own = [*momenta, *sides, "r", *(word for words in _SPELLINGS.values() for word in words)]
        self.own = {
            word: sympy.Symbol(word, **{"integer" if word[0] in "NLr" else "real": True})
            for word in own
            if word not in self.names and word not in defined
        }
        self.names |= self.own

    def _earlier(self, name: Any, value: Any) -> tuple[Any, Any]:
        symbol = read_formula(str(name), self.names, None, is_condition=False)
        if symbol not in self.system.parameters:
            raise ValueError(f"before names {name}, which is no parameter of the model")
        earlier = read_formula(value, self.names, self.where, is_condition=False)
        for new in sorted(earlier.free_symbols - set(self.variables), key=str):
            self.variables[new], self.names[str(new)] = Variable(new, "coupling"), new
        return symbol, earlier

    def claim(self, name: str, given: Any, assume: Any, is_shared: bool) -> Claim:
        operator = None
        if name not in QUANTITIES:
            known = {word: s for word, s in self.names.items() if s in self.variables}
            operator = symbolic.parse_operator(name, self.system.model, known)
            if not (operator.has(symbolic.Mean) and operator.is_commutative):
                raise ValueError(f"every operator in {name} must be inside a mean, ⟨ ⟩")
            self.names |= {str(s): s for s in symbols_of(operator) if s.is_integer}
        is_closing = name == "gap_closing"
        if name == "dispersion":
            self.names["±"] = PLUS_MINUS
        formula = read_formula(given, self.names, self.where, is_condition=is_closing)
        if is_condition(formula) != is_closing and not formula.has(Call):
            raise ValueError(
                f"the formula for {name} must {'' if is_closing else 'not '}be a condition"
            )
        left = UNKNOWN
        if operator is None and isinstance(given, str) and not is_closing:
            left, formula = solved(left_side(given, self.names, UNKNOWN), formula, name)
        formula = self._with_customs(formula, name)
        condition = read_condition(assume, self.names, self.where)
        fixed = [part for part in sympy.And.make_args(condition) if _is_fixing(part)]
        self.used = sympy.Tuple(formula, *fixed).free_symbols
        if operator is None:
            quantity = self._named(name, formula.has(SumOver))
            if left != UNKNOWN and isinstance(quantity, Band) and name == "angle":
                quantity = OfAngle(self.system, quantity.momenta, sympy.Lambda(UNKNOWN, left))
            elif left != UNKNOWN:
                self.remarks.append(f"The left side is taken to be the {name.replace('_', ' ')}.")
        else:
            quantity = self._mean(operator, formula, condition)
        if formula.count(PLUS_MINUS) > 1 and self.system.derivation.bloch_matrix.rows > 2:
            raise ValueError("among more than two bands, the signs ± may be independent: keep one")
        if formula.has(SumOver):
            formula = self._with_momenta(formula, quantity)
        condition = condition.xreplace(self.synonyms)
        condition = restricted(condition, self.variables, None if is_shared else self.own.values())
        _require_known(formula, self.variables, name)
        region = region_of(self.variables, condition, self.defaults, self._transitions())
        return Claim(formula, quantity, region, self.before, tuple(self.remarks))

    def _with_customs(self, formula: Any, name: str) -> Any:
        """Without the names that papers use and do not define, such as k_B and h_c."""
        strangers = {s.name: s for s in formula.free_symbols - set(self.names.values())}
        meanings = {strangers[word]: sympy.S.One for word in _UNITS if word in strangers}
        if name == "gap_closing":
            critical = {f"{s}_c": s for s in self.system.parameters}
            meanings |= {s: critical[word] for word, s in strangers.items() if word in critical}
        others = [strangers[word] for word in _OTHER_MOMENTA if word in strangers]
        is_of_k = name in ("dispersion", "angle", "occupation") and "k" in self.own
        if is_of_k and len(others) == 1 and not formula.has(self.own["k"]):
            meanings[others[0]] = self.own["k"]
        if meanings:
            equations = sorted(f"{s} = {value}" for s, value in meanings.items())
            self.remarks.append(f"It is taken that {' and '.join(equations)}.")
        return formula.xreplace(meanings)

    def _named(self, name: str, has_sum: bool) -> Quantity:
        system = self.system
        if bool(self.before) != (name == "loschmidt_rate"):
            need = "takes no" if self.before else "needs the earlier values in"
            raise ValueError(f"{name} {need} `before`")
        if name in ("dispersion", "angle", "occupation"):
            beta = self._duration("beta") if name == "occupation" else sympy.oo
            if has_sign := PLUS_MINUS in self.used:
                self.variables[PLUS_MINUS] = Variable(PLUS_MINUS, "integer", (1, -1))
            return Band(system, name, self._momenta(), beta, has_sign)
        if name in ("gap", "gap_closing"):
            return (Gap if name == "gap" else GapClosing)(system)
        cells = self._cells(always=has_sum or name == "ground_energy")
        if name == "loschmidt_rate":
            return LoschmidtRate(system, self._ensemble(cells, time=self._duration("time", True)))
        beta = self._duration("beta", True) if name == "free_energy" else sympy.oo
        return Energy(system, self._ensemble(cells, beta), is_total=name == "ground_energy")

    def _ensemble(self, cells: Any, beta: Any = sympy.oo, time: Any = sympy.oo) -> Ensemble:
        if cells and self.parity and beta != sympy.oo:
            raise ValueError("a Gibbs state has both parities; leave out `parity`")
        is_open = getattr(self.system.model, "boundary", None) == "open"
        boundary = "open" if is_open and self.boundary == "periodic" else self.boundary
        if cells:
            sector = {1: ", even parity", -1: ", odd parity", None: ""}[self.parity]
            self.remarks.append(f"The lattice is finite: {boundary} boundary{sector}.")
        return Ensemble(cells, boundary, self.parity, beta, self.before or None, time)

    def _spelt(self, words: tuple[str, ...], always: bool) -> Any:
        """The symbol that the formula uses for one of the quantity's own."""
        free = [self.own[word] for word in words if word in self.own]
        used = [s for s in free if s in self.used]
        if len(used) > 1:
            raise ValueError(f"use only one of {' and '.join(map(str, used))}")
        if always and not free:
            raise ValueError(f"the model's parameters take the names {' and '.join(words)}")
        if not (used or always):
            return None
        chosen = (used or free)[0]
        # An assumption may use the other spelling.
        meant = 1 / chosen if "T" in words else chosen
        self.synonyms |= {other: meant for other in free if other != chosen}
        return chosen

    def _duration(self, name: str, always: bool = False) -> Any:
        if (symbol := self._spelt(_SPELLINGS[name], always)) is None:
            return sympy.oo
        self.variables[symbol] = Variable(symbol, "duration", meaning=_DURATIONS[symbol.name])
        self.defaults.append(symbol > 0)
        return 1 / symbol if symbol.name == "T" else symbol

    def _cells(self, always: bool) -> tuple[Any, ...] | None:
        dimensions = self.system.dimensions
        sides = tuple(self.own.get(f"N_{axis + 1}") for axis in range(dimensions))
        if not self.used & set(sides):
            if (size := self._spelt(_SPELLINGS["N"], always)) is None:
                return None
            sides = (size,) * dimensions
            if dimensions > 1:
                self.remarks.append(f"{size} counts the cells along each axis.")
        # On a shorter ring a bond would meet itself.
        shortest = 2 * self.system.reach + 1
        usual = tuple(n - 3 + shortest for n in _SIZES[: None if dimensions == 1 else 6])
        self.variables |= {n: Variable(n, "integer", usual, _SPARE) for n in sides}
        return sides

    def _momenta(self) -> list[Any]:
        if (dimensions := self.system.dimensions) == 1:
            momenta = [self._spelt(("k", "q"), True)]
        else:
            spellings = [(f"k_{axis + 1}", f"k_{'xyz'[axis]}") for axis in range(dimensions)]
            momenta = [self._spelt(words, True) for words in spellings]
        self.variables |= {k: Variable(k, "momentum") for k in momenta}
        if (cells := self._cells(always=False)) is None:
            return momenta
        self.remarks.append(f"With {cells[0]} in the formula, the momentum is 2πk/{cells[0]}.")
        return [2 * sympy.pi * k / n for k, n in zip(momenta, cells, strict=True)]

    def _mean(self, operator: Any, formula: Any, condition: Any) -> Quantity:
        is_finite = formula.has(SumOver) or self.boundary == "open"
        self.used |= symbols_of(operator)
        cells = self._cells(always=is_finite)
        time = self._duration("time")
        if time != sympy.oo and not self.before:
            raise ValueError(f"{time} needs a quench: give the earlier values in `before`")
        ensemble = self._ensemble(cells, self._duration("beta"), time)
        sites = sorted(symbols_of(operator) - set(self.variables), key=str)
        labels = [op.name for op in operator.atoms(Pauli, FermionOp)]
        if sites and {s.name for s in sites} <= {"k", "q"}:
            raise ValueError(
                'an operator in a mean is on a site; for ⟨c†_k c_k⟩, ask for "occupation"'
            )
        anchors = [s for s in sites if all(label.has(s) for label in labels)]
        is_uniform = ensemble.boundary != "open" and self.system.period == 1
        for s in anchors:
            if is_uniform and not sympy.Tuple(formula, condition).has(s):
                operator = operator.xreplace({s: sympy.S.Zero})
                sites.remove(s)
        for s in sites:
            self.variables[s] = Variable(s, "integer", (*range(1, 9), 0, -1, -2, -3), _SPARE)
        # Two operators on one site are a case of their own, unless the formula provides for it.
        cases = formula.atoms(sympy.KroneckerDelta, sympy.Eq)
        meetings = {
            e for case in cases for e in (case.args[0] - case.args[1], case.args[1] - case.args[0])
        }
        self.defaults += [s >= (0 if s in meetings else 1) for s in sites]
        alone = [s for s in sites if s in labels]
        self.defaults += [
            sympy.Ne(a, b) for a, b in combinations(alone, 2) if a - b not in meetings
        ]
        if is_from_one := bool(cells and ensemble.boundary == "open" and cells[0] in labels):
            self.remarks.append("The sites count from 1.")
        return Mean(self.system, ensemble, operator, int(is_from_one))

    def _with_momenta(self, formula: Any, quantity: Quantity) -> Any:
        ensemble = getattr(quantity, "ensemble", None)
        if ensemble is None or self.system.dimensions > 1 or ensemble.boundary == "open":
            raise ValueError("give the limits of the sum; only on a ring are the momenta implied")
        is_twisted = bool(self.system.spins) and self.parity != -1
        is_antiperiodic = (ensemble.boundary == "antiperiodic") != is_twisted
        (size,) = ensemble.cells
        momenta = f"2π(m + ½)/{size}" if is_antiperiodic else f"2πm/{size}"
        self.remarks.append(f"A sum without limits runs over the momenta {momenta}.")
        return with_momenta(formula, size, is_antiperiodic)

    def _transitions(self) -> tuple[Any, ...]:
        borders = self.system.transitions
        earlier = [b.xreplace(self.before) for b in borders if self.before]
        return tuple(
            dict.fromkeys(
                b for b in (*borders, *earlier) if b.free_symbols and not b.has(sympy.oo, -sympy.oo)
            )
        )


def _is_fixing(part: Any) -> bool:
    return isinstance(part, sympy.Eq) and part.lhs.is_Symbol and part.rhs.is_number


def _require_known(formula: Any, variables: Mapping[Any, Any], name: str) -> None:
    if unknown := formula.free_symbols - set(variables):
        raise ValueError(
            f"the formula holds {listed(unknown)}, but {name} depends only on "
            f"{listed(variables)}; define an abbreviation in `where`"
        )
