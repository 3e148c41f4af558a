"""Single operators, as noncommutative SymPy expressions, and their labels.

The ladder operators are SymPy's `FermionOp`. A label is any expression, such as 0, j + 1 or −k, or
a `Mode` of several parts.
"""

from typing import Any

import sympy
from sympy.physics.quantum import HermitianOperator
from sympy.physics.quantum.fermion import FermionOp

from symbolic._inputs import as_expression


class Tag(sympy.Symbol):  # type: ignore[misc]
    """The name of an orbital or a spin. Two of them are never the same mode."""

    @property
    def free_symbols(self) -> set[sympy.Symbol]:
        return set()


UP, DOWN = Tag("↑"), Tag("↓")


class Mode(sympy.Expr):  # type: ignore[misc]
    """A label of several parts: the cell along each axis, then the orbital, then the spin."""

    is_commutative = True
    is_number = False

    def _sympystr(self, printer: Any) -> str:
        return ", ".join(map(printer._print, self.args))

    def _latex(self, printer: Any) -> str:
        arrows = {UP: r"\uparrow", DOWN: r"\downarrow"}
        return ", ".join(arrows.get(part) or printer._print(part) for part in self.args)


class Ladder(FermionOp):  # type: ignore[misc]
    """A `FermionOp` that prints as a_label, and whose adjoint keeps the label an expression."""

    # SymPy would otherwise take an operator with a numerical label for a number.
    is_number = False

    def _eval_adjoint(self) -> "Ladder":
        return Ladder(self.name, not self.is_annihilation)

    def _print_contents(self, printer: Any, *args: Any) -> str:
        return _subscripted("a" if self.is_annihilation else "a†", printer._print(self.name))

    def _print_contents_pretty(self, printer: Any, *args: Any) -> Any:
        return printer.emptyPrinter(self)

    def _print_contents_latex(self, printer: Any, *args: Any) -> str:
        dagger = "" if self.is_annihilation else r"^{\dagger}"
        return f"a{dagger}_{{{printer._print(self.name)}}}"


class SiteOperator(HermitianOperator):  # type: ignore[misc]
    """A Hermitian operator with a letter and a label, such as x_j or Z_0."""

    is_number = False

    @property
    def letter(self) -> str:
        return str(self.args[0])

    @property
    def name(self) -> sympy.Expr:
        return self.args[1]

    def _print_contents(self, printer: Any, *args: Any) -> str:
        return _subscripted(self.letter, printer._print(self.name))

    def _print_contents_pretty(self, printer: Any, *args: Any) -> Any:
        return printer.emptyPrinter(self)

    def _print_contents_latex(self, printer: Any, *args: Any) -> str:
        return f"{self.letter}_{{{printer._print(self.name)}}}"


class Majorana(SiteOperator):
    """The operator x or p of one mode."""


class Pauli(SiteOperator):
    """The operator X, Y or Z of one site."""


ELEMENTS = FermionOp, SiteOperator


def annihilator(label: Any) -> sympy.Expr:
    """The operator a of the mode `label`, with {a_i, a†_j} = δ_ij and {a_i, a_j} = 0.

    Args:
        label: The mode: an integer, an expression such as j + 1, or a tuple such as (j, "b").

    Returns:
        A SymPy operator that does not commute.

    >>> annihilator(sympy.Symbol("j") + 1)
    a_{j + 1}
    """
    return Ladder(as_label(label), True)


def creator(label: Any) -> sympy.Expr:
    """The operator a† of the mode `label`.

    Args:
        label: The mode: an integer, an expression such as j + 1, or a tuple such as (j, "b").

    Returns:
        A SymPy operator that does not commute.

    >>> creator(0) * annihilator(1)
    a†_0*a_1
    """
    return Ladder(as_label(label), False)


def majorana_x(label: Any) -> sympy.Expr:
    """The operator x = (a + a†)/√2 of the mode `label`.

    Args:
        label: The mode: an integer, an expression such as j + 1, or a tuple such as (j, "b").

    Returns:
        A SymPy operator, with x² = ½.

    >>> from symbolic import anticommutator
    >>> anticommutator(majorana_x(0), majorana_x(0))
    1
    """
    return Majorana("x", as_label(label))


def majorana_p(label: Any) -> sympy.Expr:
    """The operator p = (a − a†)/(i√2) of the mode `label`.

    Args:
        label: The mode: an integer, an expression such as j + 1, or a tuple such as (j, "b").

    Returns:
        A SymPy operator, with p² = ½.

    >>> from symbolic import anticommutator
    >>> anticommutator(majorana_x(0), majorana_p(0))
    0
    """
    return Majorana("p", as_label(label))


def as_label(label: Any) -> sympy.Expr:
    """The one form of a label, in which 2.0 is 2 and 2(j + 1) is 2j + 2."""
    if isinstance(label, tuple | Mode):
        given = label.args if isinstance(label, Mode) else label
        parts = [Tag(part) if isinstance(part, str) else as_label(part) for part in given]
        return parts[0] if len(parts) == 1 else Mode(*parts)
    value = as_expression(label, "the label")
    if value.is_Atom and not value.is_Float:
        return value
    return sympy.expand(value.xreplace({x: sympy.Rational(x) for x in value.atoms(sympy.Float)}))


def parts_of(label: sympy.Expr) -> tuple[sympy.Expr, ...]:
    """The parts of a label, also where there is only one."""
    return tuple(label.args) if isinstance(label, Mode) else (label,)


def site_of(operator: sympy.Expr) -> tuple[sympy.Expr, ...]:
    """The parts of its label that are coordinates."""
    return tuple(part for part in parts_of(operator.name) if not isinstance(part, Tag))


def relabelled(operator: sympy.Expr, label: Any) -> sympy.Expr:
    """The same kind of operator on another mode."""
    if isinstance(operator, FermionOp):
        return Ladder(as_label(label), operator.is_annihilation)
    return operator.func(operator.letter, as_label(label))


def _subscripted(letter: str, label: str) -> str:
    return f"{letter}_{label}" if label.isalnum() else f"{letter}_{{{label}}}"
