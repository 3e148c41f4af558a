"""What the parts of the reader share: the text, its names, and a factor taken apart."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import sympy

from symbolic.text.errors import ParseError, error_at, two_readings
from symbolic.text.syntax.grammar import Node, bare, items, kind_of, leaves
from symbolic.text.syntax.names import key
from symbolic.text.syntax.tokens import Kind


class Factor(NamedTuple):
    """An atom with its scripts, such as c†_j or x²."""

    node: Node
    atom: Node
    name: str
    """That of a letter, with its accent and primes, and otherwise empty."""
    below: list[Node]
    above: list[Node]
    """The other scripts and the power, in order."""

    @classmethod
    def of(cls, node: Node) -> Self:
        atom, *scripts = node.children
        inner = bare(atom)
        # Braces round a letter, as in {c^\dagger}_j, do not part it from its scripts.
        if kind_of(inner) == "factor" and any(kind_of(x.children[0]) == "DOWN" for x in scripts):
            inner, *first = inner.children
            scripts = [*first, *scripts]
        atom = bare(inner) if kind_of(bare(inner)) in ("NAME", "HC", "accent") else atom
        atom = inner if kind_of(inner) in ("FUNCTION", "DIFFERENTIAL") else atom
        name = str(atom) if kind_of(atom) == "NAME" else ""
        if kind_of(atom) == "accent" and kind_of(letter := bare(atom.children[1])) == "NAME":
            name = letter + atom.children[0]
        below = [x.children[1] for x in scripts if kind_of(x.children[0]) == "DOWN"]
        above = [x for x in scripts if kind_of(x.children[0]) != "DOWN"]
        primes = [x for x in above if name and set(words(x)) <= {"'", "prime"}]
        name += "'" * sum(len(words(x)) for x in primes)
        below = [item for script in below for item in items(script)]
        return cls(node, atom, name, below, [x for x in above if x not in primes])

    @property
    def sort(self) -> str:
        return "NAME" if self.name else kind_of(self.atom)


def words(node: Node) -> list[str]:
    """The tokens of a script, without its brackets and commas."""
    return [str(x) for x in leaves(node) if x.type not in ("OPEN", "CLOSE", "COMMA", "UP", "DOWN")]


@dataclass(frozen=True)
class Context(ABC):
    """Where a node is read. `read` gives its value."""

    text: str
    kind: Kind
    known: Mapping[str, sympy.Expr]
    """The caller's symbols, by their keys."""
    bound: Mapping[str, sympy.Expr] = field(default_factory=dict)
    """The indices of the sums round the node, and the arguments of an abbreviation."""
    indexing: bool = False
    """Whether an index i is meant here, and not the imaginary unit."""
    over_sites: bool = False
    """Whether a sum round the node runs over the whole lattice."""
    splits_majoranas: bool = False
    """Whether a sum over Majoranas γ_j is to take the even and the odd ones apart."""
    shielded: dict[sympy.Dummy, sympy.Expr] = field(default_factory=dict)
    """Sums and integrals without symbols. SymPy would work them out, to learn their signs."""

    @abstractmethod
    def read(self, node: Node) -> Any: ...

    @abstractmethod
    def function(self, factor: Factor) -> Any:
        """What this factor calls if a bracket follows it, or None."""

    @abstractmethod
    def is_operator(self, factor: Factor) -> bool: ...

    @abstractmethod
    def raised(self, value: sympy.Expr, scripts: list[Node]) -> sympy.Expr:
        """The value under its powers, daggers and factorials."""

    def within(self, **changes: Any) -> Self:
        return replace(self, **changes)

    def binding(self, name: str, value: sympy.Expr) -> Self:
        return self.within(bound={**self.bound, name: value})

    def shield(self, value: sympy.Expr) -> sympy.Expr:
        """A stand-in for a sum or an integral, if it is a number."""
        is_number = value.is_commutative and value.is_number
        if not (is_number and value.has(sympy.Sum, sympy.Product, sympy.Integral)):
            return value
        self.shielded[stand_in := sympy.Dummy()] = value
        return stand_in

    def restored(self, value: Any) -> Any:
        """The value without stand-ins. The functions round them are left as they are."""
        if not self.shielded or not value.has(*self.shielded):
            return value
        if value in self.shielded:
            return self.shielded[value]
        parts = list(map(self.restored, value.args))
        with sympy.evaluate(value.is_Add or value.is_Mul):
            return value.func(*parts)

    def has(self, name: str) -> bool:
        """Whether this name stands for a symbol or an index that was given."""
        return name in self.bound or key(name) in self.known

    def number(self, node: Node) -> sympy.Expr:
        """The value of a node that must be neither an operator nor a condition."""
        value = self.expression(node)
        if not value.is_commutative:
            raise self.error(node, f"expected a number, but {self.typed(node)} is an operator")
        return value

    def expression(self, node: Node) -> sympy.Expr:
        if not isinstance(value := self.read(node), sympy.Expr):
            raise self.error(node, f"expected one value, but found {self.typed(node)}")
        return value

    def typed(self, first: Node, last: Node = None) -> str:
        """The text from one node to another."""
        end = leaves(first if last is None else last)[-1].end_pos
        return " ".join(self.text[leaves(first)[0].start_pos : end].split())

    def error(self, node: Node, cause: str) -> ParseError:
        return error_at(self.text, leaves(node)[0].start_pos or 0, cause)

    def ambiguous(self, first: Node, last: Node, one: str, other: str) -> ParseError:
        return self.error(first, two_readings(self.typed(first, last), one, other))

    @contextmanager
    def pointing_at(self, node: Node) -> Iterator[None]:
        """Give the place to an error from SymPy or from the limits."""
        try:
            yield
        except ParseError:
            raise
        except (ValueError, TypeError, ArithmeticError, NotImplementedError) as error:
            raise self.error(node, " ".join(str(error).split())) from None
