"""From a syntax tree to SymPy."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from itertools import pairwise
from typing import Any

import sympy

from symbolic._real_symbols import conjugate
from symbolic.operators.algebra import exponential, reversed_conjugate
from symbolic.operators.elements import DOWN, UP, Tag
from symbolic.text.alphabet import Alphabet, Typed
from symbolic.text.errors import two_readings
from symbolic.text.meaning import limits, products, spelling, terms
from symbolic.text.meaning.context import Context, Factor, words
from symbolic.text.nodes import Mean, Subscripted
from symbolic.text.syntax.grammar import Node, bare, items, kind_of, leaves
from symbolic.text.syntax.names import FUNCTIONS, LETTER_FUNCTIONS, key
from symbolic.text.syntax.scanning import is_latex
from symbolic.text.syntax.tokens import Kind

_BRACKETS = {"|": sympy.Abs, "⌊": sympy.floor, "⌈": sympy.ceiling}
_SPIN_VALUES = {UP: 1, DOWN: -1, Tag("+"): 1, Tag("-"): -1}


@dataclass(frozen=True)
class Reader(Context):
    """Reads one text. Without an `alphabet` it only lists the operators, in `seen`."""

    abbreviations: Mapping[str, Callable[[], sympy.Lambda]] = field(default_factory=dict)
    letters: Mapping[str, str] = field(default_factory=dict)
    alphabet: Alphabet | None = None
    plus_minus: int = 0
    """The sign that ± stands for, or 0 where it must be among the known symbols."""
    seen: list[Typed] = field(default_factory=list)
    met: dict[str, sympy.Symbol] = field(default_factory=dict)
    """The symbols that the text has brought, by their keys."""

    def read(self, node: Node) -> Any:
        method = getattr(self, f"_{kind_of(node).lower()}", None)
        if method is None:
            raise self.error(node, f"expected a value, but found {self.typed(node)!r}")
        with self.pointing_at(node):
            return method(node)

    def is_operator(self, factor: Factor) -> bool:
        is_free = key(factor.name) not in self.abbreviations
        return is_free and spelling.is_operator(self, factor, self.letters)

    def function(self, factor: Factor) -> Any:
        if factor.atom == "exp" and not factor.below:
            return self._exponential
        if factor.sort == "FUNCTION":
            orders = [self.number(x) for x in factor.below]
            if factor.atom == "log" and orders:
                return lambda value: FUNCTIONS["log"](value, *orders)
            return partial(FUNCTIONS[factor.atom], *orders) if orders else FUNCTIONS[factor.atom]
        whole = self._whole_name(factor) if factor.name else ""
        if key(whole) in self.abbreviations:
            found = self.abbreviations[key(whole)]()
            return partial(self._expanded, found) if found.variables else None
        if self.kind is not Kind.FORMULA or self.has(whole) or (whole.islower() and not self.known):
            return None
        if len(factor.below) == 1 and (bessel := LETTER_FUNCTIONS.get(f"{factor.name}_")):
            return partial(bessel, self.number(factor.below[0]))
        return LETTER_FUNCTIONS.get(whole)

    def raised(self, value: sympy.Expr, scripts: list[Node]) -> sympy.Expr:
        for place, script in enumerate(scripts):
            marks = words(script)
            with self.pointing_at(script):
                if marks in (["dagger"], ["dag"], ["+"]):
                    value = reversed_conjugate(value)
                elif marks in (["*"], ["ast"]) and value.is_commutative:
                    value = conjugate(value)
                elif marks == ["!"]:
                    limits.require_small_arguments(sympy.factorial, [value])
                    value = limits.bounded(sympy.factorial(value))
                else:
                    return self._power(value, script, scripts[place + 1 :])
        return value

    def _power(self, base: sympy.Expr, script: Node, higher: list[Node]) -> sympy.Expr:
        _, *signs, atom = script.children or [script]
        inner = self.within(indexing=base != sympy.E)
        if base == sympy.E and "i" in self.bound and words(script).count("i") > 1:
            raise self.ambiguous(script, script, "I for the imaginary unit", "another index than i")
        exponent = inner.raised(inner.expression(atom), higher) * sympy.Mul(*map(self.read, signs))
        if base == sympy.E or (base.is_commutative and not exponent.is_commutative):
            return self._exponential(sympy.log(base) * exponent)
        return limits.power(base, exponent)

    def _exponential(self, exponent: sympy.Expr) -> sympy.Expr:
        limits.require_small_arguments(sympy.exp, [exponent])
        if exponent.is_commutative:
            return limits.bounded(sympy.exp(exponent))
        limits.require_short(exponent, terms.MAX_TERMS, terms.MAX_DEGREE)
        return exponential(exponent) if self.alphabet else exponent

    def _items(self, node: Node) -> Any:
        found = [self.read(item) for item in items(node)]
        return found[0] if len(found) == 1 else sympy.Tuple(*found)

    def _either(self, node: Node) -> sympy.Basic:
        return sympy.Or(*map(self.condition, node.children[::2]))

    def _both(self, node: Node) -> sympy.Basic:
        return sympy.And(*map(self.condition, node.children[::2]))

    def condition(self, node: Node) -> sympy.Basic:
        """A node as true or false. Commas mean "and", and "a, b > 0" holds of both."""
        parts, found = items(node) if kind_of(node) == "items" else [node], []
        for place, part in enumerate(parts):
            value = self.read(part)
            later = next((x for x in parts[place:] if kind_of(x) == "relation"), None)
            if isinstance(value, sympy.Expr) and later is not None and len(later.children) == 3:
                value = self._related(value, later.children[1], self.number(later.children[2]))
            if isinstance(value, sympy.Tuple):
                value = sympy.And(*value)
            if isinstance(value, sympy.Expr):
                raise self.error(part, f"expected a comparison, but found {self.typed(part)}")
            found.append(value)
        return sympy.And(*found)

    def _relation(self, node: Node) -> sympy.Basic:
        has_both = not self.plus_minus and {"±", "∓"} & set(leaves(node))
        if has_both:
            join = sympy.And if "!=" in node.children else sympy.Or
            return join(*(self.within(plus_minus=sign).read(node) for sign in (1, -1)))
        sides = pairwise(map(self.number, node.children[::2]))
        pairs = zip(sides, node.children[1::2], strict=True)
        return sympy.And(*(self._related(left, sign, right) for (left, right), sign in pairs))

    def _related(self, left: sympy.Expr, sign: str, right: sympy.Expr) -> sympy.Basic:
        return sympy.Rel(left, right, "==" if sign == "=" else str(sign))

    def _even_or_odd(self, node: Node) -> sympy.Basic:
        word, value = sorted(node.children, key=kind_of)
        return sympy.Eq(sympy.Mod(self.number(value), 2), int(word == "odd"))

    def _sum(self, node: Node) -> Any:
        if len(node.children) == 1 and kind_of(inner := bare(node)) in ("group", "CONSTANT"):
            return self.read(inner)
        if len(node.children) == 1 and leaves(node)[0] in ("Eq", "Ne"):
            return self.read(node.children[0])
        names = {str(x) for x in leaves(node) if x.type == "NAME"}
        # In j − i, an index is meant.
        is_offset = len(names) > 1 and len(node.children) > 1 and names <= self.bound.keys()
        reader = self.within(indexing=True) if is_offset else self
        is_survey = self.kind.has_operators and self.alphabet is None
        return terms.total(reader, node, (lambda x: x) if is_survey else reversed_conjugate)

    def _product(self, node: Node) -> sympy.Expr:
        first = node.children[0].children[0]
        if first in ("Eq", "Ne") and len(node.children) == 2:
            return FUNCTIONS[first](*map(self.number, items(node.children[1].children[0])))
        for before, factor in pairwise(node.children[-2:] if self.kind.has_operators else []):
            self._require_whole_index(before, factor)
        return products.product(self, node)

    def _require_whole_index(self, before: Node, factor: Node) -> None:
        """X_j X_j+1 is typed for X_j X_{j+1}, and means something else."""
        *_, down, index = [before, *leaves(factor)]
        after = self.text[index.end_pos :][:2]
        signs = "+" if is_latex(self.text) else "+-"
        if kind_of(down) != "DOWN" or after[:1] not in signs or not after[1:].isdigit():
            return
        other = before if kind_of(before) == "factor" else factor
        if self.is_operator(Factor.of(other)) and self.is_operator(Factor.of(factor)):
            start = self.typed(factor)
            braced = f"{start.removesuffix(index)}{{{index}{after}}}"
            raise self.error(factor, two_readings(start + after, braced, " ".join([start, *after])))

    def _factor(self, node: Node) -> Any:
        factor = Factor.of(node)
        if self.is_operator(factor):
            found, powers = spelling.typed(self, factor, self.letters[factor.name])
            if isinstance(found, Typed):
                self.seen.append(found)
                stand_in = sympy.Dummy(commutative=False)
                found = self.alphabet.operator(found) if self.alphabet else stand_in
            return self.raised(found, powers)
        if factor.name:
            return self._named(factor)
        if factor.below:
            raise self.error(node, "only a letter can have a subscript")
        return self.raised(self.expression(factor.atom), factor.above)

    def _whole_name(self, factor: Factor) -> str:
        labels = (self.bound.get(word) for node in factor.below for word in words(node))
        typed = (word for node in factor.below for word in words(node))
        suffix = "".join(str(x) if _is_fixed(x) else y for x, y in zip(labels, typed, strict=True))
        return f"{factor.name}_{suffix}" if suffix else factor.name

    def _named(self, factor: Factor) -> sympy.Expr:
        whole, above = self._whole_name(factor), factor.above
        if above and kind_of(above[0]) == "script" and factor.name != "e":
            # J^x is a name, like J_x.
            axes = "".join(str(self.bound.get(x, x)) for x in words(above[0]))
            is_axis = self.kind.has_operators and not axes.strip("xyz")
            if is_axis or (axes.isalpha() and self.has(whole + axes) and not self.has(whole)):
                whole, above = f"{whole}{'' if factor.below else '_'}{axes}", above[1:]
        if self.kind is Kind.HAMILTONIAN and re.fullmatch("(sigma|tau)_[xyz]", whole):
            raise ValueError(
                "a Pauli matrix needs a site, as in σ^z_j, or spin indices, as in σ^z_{ss'}: "
                "write a spinor by its components"
            )
        if whole == "e" and above and not self.has("e"):
            is_power = self.kind is Kind.COUPLINGS and self.raised(sympy.E, above).is_number
            return self.raised(self._symbol("e") if is_power else sympy.E, above)
        return self.raised(self._lookup(factor, whole), above)

    def _lookup(self, factor: Factor, whole: str) -> sympy.Expr:
        if not factor.below or self.has(whole) or key(whole) in self.abbreviations:
            return self.named(whole)
        inner, parts = self.within(indexing=True), factor.below
        if (lookup := self.abbreviations.get(key(factor.name))) and lookup().variables:
            return self._expanded(lookup(), *map(inner.number, parts))
        used = [word for node in parts for word in words(node)]
        if factor.name == "delta" and (
            len(parts) == 2 or {"i", "j"} & {*used} or any(map(self.has, used))
        ):
            pair = parts if len(parts) == 2 else getattr(bare(parts[0]), "children", ())
            if len(pair) == 2:
                return sympy.KroneckerDelta(*map(inner.number, pair))
        varying = [x for x in used if x in self.bound and not _is_fixed(self.bound[x])]
        if varying and not (self.kind is Kind.HAMILTONIAN and set(used) <= set("xyz")):
            return Subscripted(sympy.Symbol(factor.name, real=True), *map(inner.number, parts))
        return self.named(whole)

    def _expanded(self, abbreviation: sympy.Lambda, *arguments: sympy.Expr) -> sympy.Expr:
        """Its other symbols are those of this place, such as the index of a sum round it."""
        indices = {x: self.bound[x.name] for x in abbreviation.free_symbols if x.name in self.bound}
        if len(arguments) != len(abbreviation.variables):
            raise ValueError(f"expected {len(abbreviation.variables)} arguments")
        values = indices | dict(zip(abbreviation.variables, arguments, strict=True))
        return limits.substituted(abbreviation.expr, values)

    def _name(self, token: Node) -> sympy.Expr:
        return self.named(str(token))

    def named(self, name: str) -> sympy.Expr:
        """What a name without scripts stands for."""
        if name in self.bound and (name != "i" or self.indexing or self.kind is Kind.FORMULA):
            return sympy.S(_SPIN_VALUES.get(self.bound[name], self.bound[name]))
        if key(name) in self.known:
            return self.known[key(name)]
        if key(name) in self.abbreviations:
            found = self.abbreviations[key(name)]()
            return self._expanded(found, *(self.named(x.name) for x in found.variables))
        if name == "i" and self.indexing and self.kind is Kind.OPERATOR:
            return sympy.Symbol("i", integer=True)
        if name in ("i", "I"):
            return sympy.I
        if name in ("pi", "π") or (name == "e" and self.kind is Kind.FORMULA):
            return sympy.E if name == "e" else sympy.pi
        return self._symbol(name)

    def _symbol(self, name: str) -> sympy.Symbol:
        if self.kind is Kind.COUPLINGS:
            return sympy.Symbol(name, real=True)
        return self.met.setdefault(key(name), sympy.Symbol(name, real=True))

    def _number(self, token: Node) -> sympy.Expr:
        return limits.number(str(token), exact=self.kind is not Kind.COUPLINGS)

    def _sign(self, token: Node) -> sympy.Expr:
        both = self.plus_minus or self.known.get("±", 0)
        if token in "±∓" and not both:
            raise self.ambiguous(token, token, "+", "-")
        return sympy.S({"+": 1, "-": -1, "±": both, "∓": -both}[token])

    def _constant(self, token: Node) -> sympy.Basic:
        return sympy.true if token in ("True", "otherwise", "else") else sympy.oo

    def _group(self, node: Node) -> Any:
        bracket, parts = node.children[0], items(node)
        if bracket == "⟨":
            if not self.kind.has_operators or len(parts) > 1:
                raise ValueError("⟨…⟩ is the mean of an operator, and a number is expected here")
            return Mean(self.expression(parts[0]))
        if bracket in _BRACKETS:
            return _BRACKETS[bracket](self.number(node.children[1]))
        if len(parts) == 2 and self.kind.has_operators and bracket != "(":
            a, b = map(self.expression, parts)
            return a * b - b * a if bracket == "[" else a * b + b * a
        return self.read(node.children[1])

    def _fraction(self, node: Node) -> sympy.Expr:
        sign, top, bottom = node.children
        if sign == "binom":
            limits.require_small_arguments(
                sympy.binomial, both := [self.number(top), self.number(bottom)]
            )
            return limits.bounded(sympy.binomial(*both))
        return limits.bounded(
            self.expression(top) * limits.power(self.number(bottom), -sympy.S.One)
        )

    def _root(self, node: Node) -> sympy.Expr:
        _, *order, atom = node.children
        return limits.power(self.number(atom), 1 / (self.number(*order) if order else sympy.S(2)))

    def _accent(self, node: Node) -> sympy.Expr:
        if node.children[0] != "bar":
            raise ValueError("only a letter can have a tilde")
        return conjugate(self.number(node.children[1]))

    def _cases(self, node: Node) -> sympy.Expr:
        rows = [x.children for x in node.children if kind_of(x) == "case"]
        return sympy.Piecewise(*((self.number(x[0]), self.condition(x[-1])) for x in rows))


def _is_fixed(value: sympy.Expr | None) -> bool:
    """Whether an index has one value here, so that J_r is the parameter J_2."""
    return isinstance(value, Tag | sympy.Integer)
