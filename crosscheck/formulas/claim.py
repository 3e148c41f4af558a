"""The arguments of `check_formula`, understood: which quantity is meant, and where."""

import difflib
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import combinations
from typing import Any

import sympy
from sympy.physics.quantum.fermion import FermionOp

import symbolic
from crosscheck.formulas.numerics.evaluation import Call, is_condition
from crosscheck.formulas.numerics.sampling import Region, Variable
from crosscheck.formulas.quantities.bands import Band, OfAngle
from crosscheck.formulas.quantities.base import Quantity
from crosscheck.formulas.quantities.gaps import Gap, GapClosing
from crosscheck.formulas.quantities.identities import Equation, Identity
from crosscheck.formulas.quantities.states import Energy, Ensemble, LoschmidtRate, Mean
from crosscheck.formulas.reading import UNKNOWN, read_formula, solved, with_momenta
from crosscheck.formulas.references.system import System, system_of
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
BOUNDARIES = ("periodic", "antiperiodic", "open")

_SIZES = (*range(3, 13), 13, 16, 21, 30)
_SPARE = (1, 2, *range(14, 130), 200, 201, 500, 501)
# The spellings of each of a quantity's own symbols. A parameter of the model keeps its name.
_SPELLINGS = {"N": ("N", "L"), "beta": ("beta", "T"), "time": ("time", "t")}
_DURATIONS = {"beta": "β", "T": "temperature", "time": "time", "t": "time"}


@dataclass(frozen=True)
class Claim:
    formula: Any
    quantity: Quantity
    region: Region
    before: dict[Any, Any] = field(default_factory=dict)
    remarks: tuple[str, ...] = ()


def read_claim(
    model: Any,
    quantity: str,
    formula: Any,
    *,
    assume: Any = "",
    boundary: str = "periodic",
    parity: int | None = None,
    before: Mapping[Any, Any] | None = None,
    where: Mapping[str, Any] | None = None,
    is_shared: bool = False,
) -> Claim:
    """An assumption that `is_shared` with other claims may speak of symbols that this one lacks."""
    if not isinstance(quantity, str):
        raise TypeError(f"quantity must be text, such as 'dispersion', not {quantity!r}")
    if boundary not in BOUNDARIES:
        raise ValueError(f"boundary must be one of {', '.join(BOUNDARIES)}, not {boundary!r}")
    if parity not in (None, 1, -1):
        raise ValueError(f"parity must be +1 (even) or −1 (odd), not {parity!r}")
    for name, mapping in ("before", before), ("where", where):
        if not isinstance(mapping, Mapping | None):
            raise TypeError(f"{name} must map names to values, not {mapping!r}")
    name = re.sub(r"[ -]", "_", quantity.strip().lower())
    is_mean = re.search(r"⟨|\\langle|\\braket|\\expval|<.*>", quantity)
    if name not in QUANTITIES and re.fullmatch(r"[a-z]{3,}(_[a-z]{2,})*", name):
        close = difflib.get_close_matches(name, QUANTITIES, 1)
        raise ValueError(
            f"there is no quantity {quantity!r}{f'; is {close[0]!r} meant?' if close else '.'} "
            f"The quantities are {', '.join(QUANTITIES)}, means such as <Z_j>, and operators"
        )
    if name not in QUANTITIES and not is_mean:
        return _identity(quantity, formula, assume, where, is_shared)
    if model is None:
        raise ValueError(f"{quantity} needs a model")
    # An abbreviation may take a name such as q or T, which then has no other meaning.
    inline = (
        re.findall(r"(\w+)\s*=", formula.partition("where")[2]) if isinstance(formula, str) else []
    )
    defined = {head.strip() for head in (*(where or {}), *inline)}
    reader = _Reader(system_of(model), where, boundary, parity, before, defined)
    return reader.claim(name if name in QUANTITIES else quantity, formula, assume, is_shared)


class _Reader:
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
            self.names |= {str(s): s for s in _symbols(operator) if s.is_integer}
        is_closing = name == "gap_closing"
        formula = read_formula(given, self.names, self.where, is_condition=is_closing)
        if is_condition(formula) != is_closing and not formula.has(Call):
            raise ValueError(
                f"the formula for {name} must {'' if is_closing else 'not '}be a condition"
            )
        left = UNKNOWN
        if operator is None and isinstance(given, str) and not is_closing:
            left, formula = solved(left_side(given, self.names, UNKNOWN), formula, name)
        condition = _condition(assume, self.names, self.where)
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
        if formula.has(SumOver):
            formula = self._with_momenta(formula, quantity)
        condition = condition.xreplace(self.synonyms)
        condition = _within(condition, self.variables, None if is_shared else self.own.values())
        _require_known(formula, self.variables, name)
        region = _region(self.variables, condition, self.defaults, self._transitions())
        return Claim(formula, quantity, region, self.before, tuple(self.remarks))

    def _named(self, name: str, has_sum: bool) -> Quantity:
        system = self.system
        if bool(self.before) != (name == "loschmidt_rate"):
            need = "takes no" if self.before else "needs the earlier values in"
            raise ValueError(f"{name} {need} `before`")
        if name in ("dispersion", "angle", "occupation"):
            beta = self._duration("beta") if name == "occupation" else sympy.oo
            return Band(system, name, self._momenta(), beta)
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
        self.used |= _symbols(operator)
        cells = self._cells(always=is_finite)
        time = self._duration("time")
        if time != sympy.oo and not self.before:
            raise ValueError(f"{time} needs a quench: give the earlier values in `before`")
        ensemble = self._ensemble(cells, self._duration("beta"), time)
        sites = sorted(_symbols(operator) - set(self.variables), key=str)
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


def _identity(text: str, given: Any, assume: Any, where: Any, is_shared: bool) -> Claim:
    if callable(given) and not isinstance(given, sympy.Basic):
        raise TypeError("the two sides of an identity must be text or SymPy expressions")
    if re.search(r"(?<![<>!])=(?![^{}]*\})", text.partition("where")[0]):
        raise ValueError(
            "give the left side of an identity as the quantity, and the right as the formula"
        )
    # An abbreviation such as a(k) must not take the place of the operator a_j.
    if _side(text, {}, None).has(FermionOp):
        where = {head: x for head, x in (where or {}).items() if not re.match(r"[a-dfn]\(", head)}
    left = _side(text, {}, where)
    names = {str(s): s for s in _symbols(left)}
    right = _side(given, names, where)
    if left.is_commutative and not right.is_commutative:
        names |= {str(s): s for s in _symbols(right)}
        left = _side(text, names, where)
    both = sympy.Tuple(left, right)
    if both.has(SumOver, symbolic.Mean):
        raise ValueError("an identity takes no mean, and each of its sums needs limits")
    variables = {
        s: Variable(s, "integer", (1, 2, 3, 4), (0, 5, 6))
        if s.is_integer
        else Variable(s, "coupling")
        for s in sorted(_symbols(both), key=str)
    }
    condition = _condition(assume, {str(s): s for s in variables}, where)
    region = _region(variables, _within(condition, variables, None if is_shared else ()), [], ())
    has_operators = both.has(Pauli, FermionOp)
    return Claim(right, Identity(left, right) if has_operators else Equation(left), region)


def _symbols(operator: Any) -> set[Any]:
    """Its free symbols. SymPy counts the letter of a Pauli matrix among them."""
    return set(operator.free_symbols) - {pauli.args[0] for pauli in operator.atoms(Pauli)}


def _side(given: Any, names: Mapping[str, Any], where: Any) -> Any:
    if isinstance(given, str):
        return symbolic.parse_operator(given, None, names, where)
    return read_formula(given, names, where, is_condition=False)


def _condition(assume: Any, names: Mapping[str, Any], where: Any) -> Any:
    if isinstance(assume, str) and not assume.strip():
        return sympy.true
    if not isinstance(assume, str | sympy.logic.boolalg.Boolean):
        raise TypeError(f"assume must be text, such as 'J > 0, 0 < h < J', not {assume!r}")
    return read_formula(assume, names, where, is_condition=True)


def _is_fixing(part: Any) -> bool:
    return isinstance(part, sympy.Eq) and part.lhs.is_Symbol and part.rhs.is_number


def _within(condition: Any, variables: Mapping[Any, Any], idle: Any) -> Any:
    """Without its parts about `idle` symbols, or with None about any that are no variables."""
    if idle is not None and (unknown := condition.free_symbols - {*variables, *idle}):
        raise ValueError(
            f"assume speaks of {_listed(unknown)}, but there are only {_listed(variables)}"
        )
    parts = sympy.And.make_args(condition)
    return sympy.And(*(part for part in parts if part.free_symbols <= set(variables)))


def _require_known(formula: Any, variables: Mapping[Any, Any], name: str) -> None:
    if unknown := formula.free_symbols - set(variables):
        raise ValueError(
            f"the formula holds {_listed(unknown)}, but {name} depends only on "
            f"{_listed(variables)}; define an abbreviation in `where`"
        )


def _region(
    variables: Mapping[Any, Variable], condition: Any, defaults: list[Any], transitions: Any
) -> Region:
    """A default, such as r ≥ 1, gives way to an assumption that sets its own lower end."""

    def admits(symbol: Any, *values: int) -> bool:
        own = [p for p in sympy.And.make_args(condition) if p.free_symbols == {symbol}]
        return any(
            sympy.And(*own).xreplace({symbol: sympy.Integer(x)}) == sympy.true for x in values
        )

    def stands(default: Any) -> bool:
        if isinstance(default, sympy.Ne):
            return not any(
                e.free_symbols == default.free_symbols for e in condition.atoms(sympy.Eq)
            )
        return admits(default.lhs, -1000, -1001) and admits(default.lhs, 1, 2, 1000, 1001)

    kept = sympy.And(condition, *filter(stands, defaults))
    return Region(tuple(variables.values()), kept, transitions)


def _listed(symbols: Any) -> str:
    return ", ".join(sorted(map(str, symbols))) or "numbers"
