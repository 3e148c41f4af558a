"""`parse`, and the model that it gives."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import reduce
from operator import methodcaller
from typing import Any, Self

import sympy

from symbolic._inputs import as_real
from symbolic.model import rings, spins
from symbolic.model.fermions import Tail, fermions
from symbolic.model.placing import RANGE, Placed, layout
from symbolic.operators.algebra import normal_order
from symbolic.operators.elements import Pauli
from symbolic.text.alphabet import Alphabet, Cell
from symbolic.text.errors import ParseError
from symbolic.text.formulas import read_operator
from symbolic.text.syntax.names import key, plain_key
from symbolic.text.syntax.tokens import Kind


@dataclass(frozen=True, repr=False)
class Model:
    """A translation-invariant Hamiltonian, for `derive`, `fgs.models.build` and `commutator`.

    Attributes:
        text: What was typed.
        hopping: The matrix h_r of the fermions for each offset r, as `derive` takes it.
        pairing: Δ_r, likewise.
        constant: The energy added for each cell of the fermions.
        spins: For each Pauli string, its coefficient on each site of the cell. None for fermions.
        spin_constant: The energy that the spins' text adds for each cell.
        axis: The Pauli matrix that is 1 − 2n.
        boundary: "open" if the limits of the sums leave out the closing bond, or else "periodic".
    """

    text: str
    hopping: dict[Any, sympy.ImmutableMatrix]
    pairing: dict[Any, sympy.ImmutableMatrix]
    constant: sympy.Expr
    spins: dict[str, tuple[sympy.Expr, ...]] | None
    spin_constant: sympy.Expr
    axis: str
    boundary: str
    _tails: tuple[Tail, ...]
    _cell: Cell
    _size: sympy.Symbol
    _typed: sympy.Expr = field(compare=False)
    # Put into the operator only when that is asked for, as it takes longer than all the rest.
    _substitutions: tuple[dict[Any, Any], ...] = field(default=(), compare=False)

    @property
    def parameters(self) -> tuple[sympy.Symbol, ...]:
        """The free symbols, which are real, sorted by name."""
        values = [*self.hopping.values(), *self.pairing.values(), self.constant]
        ranged = sympy.Tuple(*(x for tail in self._tails for x in tail)).free_symbols
        found = sympy.Tuple(*values).free_symbols | (ranged - {RANGE, self._size})
        return tuple(sorted(found, key=str))

    @property
    def dimensions(self) -> int:
        """The number of axes of the lattice."""
        return len(self._cell.period)

    @property
    def sites_per_cell(self) -> int:
        """The number of modes in a cell: each site, each orbital and each spin counts."""
        return self._cell.size

    @property
    def orbitals(self) -> tuple[str, ...]:
        """The names of the orbitals of a site, in the order of their modes."""
        return self._alphabet.orbitals

    @property
    def operator(self) -> sympy.Expr:
        """The Hamiltonian of the infinite lattice, as a SymPy `Sum` of operators."""
        return normal_order(self._sympy_())

    def place(self, operator: sympy.Expr) -> tuple[tuple[int, ...], int]:
        """The cell of a single operator on a numbered site, and the number of its mode there.

        Args:
            operator: One from `parse_operator`. Sites count from 0.
        """
        return self._cell.place(operator)

    def subs(self, values: Mapping[Any, Any]) -> Self:
        """The model with values in place of some parameters.

        Args:
            values: A real number or an expression for a parameter, or for its name in any spelling.

        >>> parse("sum_j Δ n_j").subs({"Delta": 2}).hopping
        {0: Matrix([[2]])}
        """
        if not isinstance(values, Mapping):
            raise TypeError(f"values must map names to numbers, as in {{'J': 1}}, not {values!r}")
        names = {spell(x.name): x for spell in (plain_key, key) for x in self.parameters}
        chosen = {}
        for name, value in values.items():
            symbol = names.get(key(str(name)), names.get(plain_key(str(name))))
            if symbol is None or symbol in chosen:
                cause = "is given twice" if symbol else "is no parameter of this model"
                raise ValueError(f"{name} {cause}; it has {_listed(self.parameters)}")
            chosen[symbol] = as_real(value, f"the value of {name}")
        return self._with(chosen)

    def finite(self, size: Any, boundary: Any = "periodic") -> Self:
        """The model for one size, with every sum over the range written out as couplings.

        A sum to ∞ goes round a ring again and again, so that its dispersion is unchanged.

        Args:
            size: The number of cells.
            boundary: "open", "periodic" or "antiperiodic".
        """
        if not self._tails:
            return self
        hopping, pairing = rings.written_out(self, self._tails, self._size, size, boundary)
        return replace(self, hopping=hopping, pairing=pairing, _tails=())

    def _for_any_size(self) -> Self:
        """With only those sums over the range left that reach to ∞ on the infinite chain."""
        endless = [x for x in self._tails if x.last.is_infinite or x.last.has(self._size)]
        if any(x.has(self._size) for tail in endless for x in (tail.hopping, tail.pairing)):
            raise ValueError(
                f"the couplings depend on the size {self._size}: derive model.finite(n, boundary)"
            )
        short = [tail for tail in self._tails if tail not in endless]
        hopping, pairing = rings.written_out(self, short, self._size, 1, "periodic")
        return replace(self, hopping=hopping, pairing=pairing, _tails=tuple(endless))

    @property
    def _alphabet(self) -> Alphabet:
        return self._cell.alphabet

    def _with(self, values: dict[Any, Any]) -> Self:
        change = methodcaller("xreplace", values)
        strings = self.spins and {word: tuple(map(change, x)) for word, x in self.spins.items()}
        return replace(
            self,
            hopping={offset: change(x) for offset, x in self.hopping.items()},
            pairing={offset: change(x) for offset, x in self.pairing.items()},
            constant=change(self.constant),
            spins=strings,
            spin_constant=change(self.spin_constant),
            _tails=tuple(Tail(*map(change, tail)) for tail in self._tails),
            _substitutions=(*self._substitutions, values),
        )

    def _sympy_(self) -> sympy.Expr:
        return reduce(sympy.Basic.xreplace, self._substitutions, self._typed)

    def __repr__(self) -> str:
        kind = "fermions" if self.spins is None else "spins"
        cell = f", {self.sites_per_cell} in a cell" * (self.sites_per_cell > 1)
        return f"<Model of {kind} in {self.dimensions}D{cell}, with {_listed(self.parameters)}>"


def parse(text: str) -> Model:
    r"""Read a translation-invariant Hamiltonian in plain text, Unicode or LaTeX.

    The text is never executed, and its symbols are real. Raises `ParseError`, a `ValueError`, for
    text that cannot be read or could mean two things, and for a term that is not free.

    Args:
        text: Sums over one to three site indices, of fermions, Majoranas or spins.

    Returns:
        A `Model`, for `derive`, `fgs.models.build`, `commutator` and `crosscheck.check_formula`.

    >>> parse(r"H = -J \sum_j \sigma^x_j \sigma^x_{j+1} - h \sum_j \sigma^z_j")
    <Model of spins in 1D, with the parameters J, h>
    >>> parse("sum_j (t c†_j c_{j+1} + h.c.)").hopping[1]
    Matrix([[t]])
    """
    operator, alphabet = read_operator(text, Kind.HAMILTONIAN)
    try:
        found = layout(operator, alphabet.dimensions)
        cell, products = Cell(alphabet, found.period), found.products
        strings, spin_constant, axis = None, sympy.S.Zero, "Z"
        kinds = {isinstance(x.word[0], Pauli) for x in products if x.word}
        if len(kinds) > 1:
            raise ValueError("write the Hamiltonian in spins or in fermions, not in both")
        if True in kinds:
            strings, spin_constant = spins.strings(products, *found.period)
            axis = spins.axis_of(strings)
            products = [Placed((), spin_constant), *spins.images(strings, axis)]
        hopping, pairing, constant, tails = fermions(products, cell)
        values = sympy.Tuple(*hopping.values(), *pairing.values(), constant)
        if values.has(sympy.zoo, sympy.nan, sympy.oo, -sympy.oo):
            raise ValueError("a coupling is not finite: there is a division by zero")
    except ValueError as error:
        raise ParseError(str(error)) from None
    ends = sympy.Tuple(*(tail.last for tail in tails)).free_symbols
    size = found.size or next((x for x in ends if x.name == "L"), sympy.Symbol("N", real=True))
    boundary = "open" if found.is_open else "periodic"
    return Model(
        text,
        hopping,
        pairing,
        constant,
        strings,
        spin_constant,
        axis,
        boundary,
        tails,
        cell,
        size,
        found.operator,
    )


def _listed(parameters: tuple[sympy.Symbol, ...]) -> str:
    names = ", ".join(map(str, parameters))
    return f"the parameter{'s' * (len(parameters) > 1)} {names}" if names else "no parameters"
