"""A translation-invariant model, written once in terms of named orbitals."""

from __future__ import annotations

import copy
import math
import numbers
from collections.abc import Sequence
from typing import Any, Literal, NamedTuple, Self

import numpy as np

from fgs import _checks as check
from fgs._arrays import Array, RealArray
from fgs._memory import require_sites
from fgs._operation import operation
from fgs.core.hamiltonian import Hamiltonian
from fgs.core.inputs.cell_values import conjugate, coupling, plain, real_scalar, scalar, symbols_in
from fgs.core.inputs.geometry import read_positions, read_vectors
from fgs.core.inputs.unit_cell import as_tuple, cell_counts

_Kind = Literal["onsite", "hop", "pair"]

_SINGLET = np.array([[0, 1], [-1, 0]], dtype=object)
_WHOLE = int, numbers.Integral  # the first is found sooner


class _Term(NamedTuple):
    """A block between two orbitals. Of the two ways to write a bond, it is always the same."""

    kind: _Kind
    offset: tuple[int, ...]
    """Empty within a cell, whatever the number of axes."""

    first: int
    second: int
    block: Array

    def reversed(self) -> _Term:
        """The same operator, seen from the other end."""
        block = -self.block.T if self.kind == "pair" else conjugate(self.block).T
        return _Term(self.kind, tuple(-r for r in self.offset), self.second, self.first, block)


class LatticeModel:
    """The couplings of one unit cell, as an immutable value: each method returns a new model.

    Values are numbers or SymPy expressions. `hamiltonian` needs numbers, and `symbolic.derive`
    takes the model as it is. Nothing costs more than the size of the cell until then.

    Give each bond once: a second one is refused, also in the opposite direction.

    Args:
        orbitals: The names of the orbitals of a cell, in the order of their modes.
        spin: Whether each orbital has two modes, up and then down. A value is then a 2×2 matrix
            in spin, or a number.
        vectors: The lattice vectors, one a row. By default the Cartesian unit vectors.
        positions: The Cartesian position of each orbital in the cell, as rows or as a mapping
            from names. By default the origin. Geometry affects only `coordinates` and pictures.

    >>> ssh = LatticeModel(["A", "B"]).hop(-0.5, "A", "B").hop(-1, "B", "A", 1)
    >>> ssh.hamiltonian(3, boundary="open").hopping.diagonal(1)
    array([-0.5, -1. , -0.5, -1. , -0.5])
    """

    __slots__ = (
        "_calls",
        "_constant",
        "_dimensions",
        "_orbitals",
        "_positions",
        "_spin",
        "_terms",
        "_vectors",
    )

    def __init__(
        self,
        orbitals: Sequence[str],
        spin: bool = False,
        vectors: Any = None,
        positions: Any = None,
    ):
        names = as_tuple(orbitals)
        if isinstance(orbitals, set | frozenset) or not all(isinstance(x, str) for x in names):
            raise TypeError(
                f"orbitals must be a list of names, such as ['A', 'B'], not {orbitals!r}"
            )
        if not names or len(set(names)) < len(names):
            raise ValueError(f"orbitals must be one or more distinct names, not {list(names)}")
        if not isinstance(spin, bool | np.bool_):
            raise TypeError(f"spin must be True (for spin ½) or False, not {spin!r}")
        self._orbitals: tuple[str, ...] = names
        self._spin = bool(spin)
        self._vectors = None if vectors is None else read_vectors(vectors)
        self._positions = (
            None if positions is None else read_positions(positions, names, self._vectors)
        )
        self._dimensions = 0 if self._vectors is None else len(self._vectors)
        self._terms: tuple[_Term, ...] = ()
        self._constant: Any = 0
        # The method, its value and its other arguments, from which a witness rebuilds the model.
        self._calls: tuple[tuple[Any, ...], ...] = ()

    def onsite(self, value: Any, orbital: str | None = None) -> Self:
        """The model plus Σ_x value a†_{x,orbital} a_{x,orbital}. Repeated calls add up.

        Args:
            value: A real number, or with spin a Hermitian 2×2 matrix.
            orbital: Its name. By default every orbital.

        >>> LatticeModel(["A", "B"]).onsite(1).onsite(2, "B").hopping[0]
        array([[1, 0],
               [0, 3]])
        """
        name = "the on-site energy" + ("" if orbital is None else f" of {orbital!r}")
        block = self._spin_independent(given := coupling(value, name, spin=self._spin))
        if not symbols_in(block):
            check.hermitized(block.astype(complex), name)
        places = range(len(self._orbitals)) if orbital is None else [self._index(orbital)]
        model = self._with([_Term("onsite", (), i, i, block) for i in places], self._dimensions)
        return model._noting("onsite", given, orbital)

    def hop(self, value: Any, a: str, b: str, offset: int | Sequence[int] = 0) -> Self:
        """The model plus Σ_x value a†_{x,a} a_{x+offset,b} + h.c.

        Args:
            value: A number, or with spin a 2×2 matrix whose rows are the spin of `a`.
            a: The orbital in cell x.
            b: The orbital in cell x + offset.
            offset: In cells, one integer for each axis. 0 is the same cell in any dimension.

        >>> LatticeModel(["s"]).hop(-1, "s", "s", (0, 1)).hopping[0, 1]
        array([[-1]])
        """
        name = f"the hopping from {b!r} to {a!r}"
        block = self._spin_independent(given := coupling(value, name, spin=self._spin))
        steps, dimensions = self._offset(offset)
        term = _Term("hop", steps, self._index(a), self._index(b), block)
        if a == b and not steps:
            raise ValueError(
                f"a hop from {a!r} to itself in the same cell is an on-site energy, which + h.c. "
                f"would double. Use onsite(value, {a!r}), or give an offset"
            )
        return self._with_bond(term, dimensions)._noting("hop", given, a, b, as_tuple(offset))

    def pair(self, value: Any, a: str, b: str, offset: int | Sequence[int] = 0) -> Self:
        """The model plus Σ_x value a†_{x,a} a†_{x+offset,b} + h.c.

        Args:
            value: A number, or with spin a 2×2 matrix d, for Σ d_ss' a†_s a†_s'. With spin, a
                number is a singlet: value (a†_↑ b†_↓ − a†_↓ b†_↑), or on one site value a†_↑ a†_↓.
            a: The orbital in cell x.
            b: The orbital in cell x + offset.
            offset: In cells, one integer for each axis. 0 is the same cell in any dimension.

        >>> LatticeModel(["s"], spin=True).pair(2, "s", "s").pairing[0]
        array([[ 0,  2],
               [-2,  0]])
        """
        given = coupling(value, f"the pairing of {a!r} and {b!r}", spin=self._spin)
        steps, dimensions = self._offset(offset)
        first, second = self._index(a), self._index(b)
        if first == second and not steps:
            block = self._pair_on_one_site(given, a)
        else:
            is_singlet = self._spin and not given.ndim
            block = given * _SINGLET if is_singlet else np.atleast_2d(given)
        model = self._with_bond(_Term("pair", steps, first, second, block), dimensions)
        return model._noting("pair", given, a, b, as_tuple(offset))

    def shift(self, value: Any) -> Self:
        """The model plus a constant energy in each cell.

        Args:
            value: A real number.

        >>> LatticeModel(["s"]).shift(-0.5).hamiltonian(6).constant
        -3.0
        """
        model = copy.copy(self)
        model._constant = self._constant + real_scalar(value, "the constant energy")
        return model._noting("shift", value)

    @property
    def orbitals(self) -> tuple[str, ...]:
        """The names of the orbitals."""
        return self._orbitals

    @property
    def spin(self) -> bool:
        """Whether each orbital has two modes."""
        return self._spin

    @property
    def dimensions(self) -> int:
        """The number of axes. It is 0 until `vectors` or an offset fixes it."""
        return self._dimensions

    @property
    def vectors(self) -> RealArray:
        """The lattice vectors, one a row."""
        return self._geometry(self._dimensions)[0]

    @property
    def positions(self) -> RealArray:
        """The Cartesian position of each orbital in the cell, one a row."""
        return self._geometry(self._dimensions)[1]

    @property
    def constant(self) -> Any:
        """The constant energy of one cell."""
        return self._constant

    @property
    def hopping(self) -> dict[Any, Array]:
        """The h_r of `Hamiltonian.from_unit_cell`. Offsets are integers in one dimension."""
        return self._couplings("onsite", "hop")

    @property
    def pairing(self) -> dict[Any, Array]:
        """The Δ_r of `Hamiltonian.from_unit_cell`. It is empty without pairing."""
        return self._couplings("pair")

    @operation
    def hamiltonian(
        self, shape: int | Sequence[int], boundary: str | Sequence[str] = "periodic"
    ) -> Hamiltonian:
        """The model on a finite lattice, in O(N) at most. Its `sites` number the modes.

        Args:
            shape: The number of cells along each axis.
            boundary: "open", "periodic" or "antiperiodic": one word, or one for each axis.

        >>> square = LatticeModel(["s"]).hop(-1, "s", "s", (1, 0)).hop(-1, "s", "s", (0, 1))
        >>> square.hamiltonian((30, 20), ("periodic", "open")).sites.shape
        (30, 20, 1)
        """
        blocks = [np.array(self._constant, dtype=object), *(term.block for term in self._terms)]
        if symbols := sorted({str(symbol) for block in blocks for symbol in symbols_in(block)}):
            raise ValueError(
                f"a Hamiltonian needs numbers, but the model still has the symbols "
                f"{', '.join(symbols)}. Give them values with model.subs({{{symbols[0]}: 1.0}}), "
                "or pass the model to symbolic.derive"
            )
        cells = self._cells(shape)
        constant = self._constant * math.prod(cells)
        return Hamiltonian.from_unit_cell(
            cells, self.hopping, self.pairing, boundary, constant=constant
        )

    def subs(self, values: dict[Any, Any]) -> Self:
        """The model with values in place of SymPy symbols.

        Args:
            values: A number or an expression for each symbol that is to be replaced.

        >>> import sympy
        >>> t = sympy.Symbol("t")
        >>> LatticeModel(["s"]).hop(-t, "s", "s", 1).subs({t: 2}).hamiltonian(3).hopping[0]
        array([ 0., -2., -2.])
        """
        if not isinstance(values, dict) or not all(hasattr(key, "is_Symbol") for key in values):
            raise TypeError("values must map SymPy symbols, not their names, to values: {t: 1.0}")
        checked = {key: scalar(value, f"the value of {key}") for key, value in values.items()}

        def replaced(entry: Any) -> Any:
            return entry.subs(checked, simultaneous=True) if hasattr(entry, "subs") else entry

        each = np.vectorize(replaced, otypes=[object])
        model = copy.copy(self)
        model._terms = tuple(term._replace(block=each(term.block)) for term in self._terms)
        model._constant = replaced(self._constant)
        return model._noting("subs", checked)

    def coordinates(self, shape: int | Sequence[int]) -> RealArray:
        """The Cartesian position of each mode, indexed as `ham.sites` and then by the component.

        Args:
            shape: The number of cells along each axis.

        >>> LatticeModel(["A", "B"], vectors=[[2]], positions=[[0], [0.5]]).coordinates(2)[..., 0]
        array([[0. , 0.5],
               [2. , 2.5]])
        """
        cells = self._cells(shape)
        require_sites(math.prod(cells) * len(self._orbitals) * self._width)
        vectors, positions = self._geometry(len(cells))
        origins = np.moveaxis(np.indices(cells), 0, -1) @ vectors
        return np.asarray(origins[..., None, :] + positions.repeat(self._width, axis=0))

    def __copy__(self) -> Self:
        """The general copy would take a third of the time of each new term."""
        twin = object.__new__(type(self))
        for name in LatticeModel.__slots__:
            setattr(twin, name, getattr(self, name))
        return twin

    def __repr__(self) -> str:
        spin = " with spin" if self._spin else ""
        axes = f" in {self._dimensions}D" if self._dimensions else ""
        pairing = "with" if self.pairing else "no"
        return f"<LatticeModel{axes} of {', '.join(self._orbitals)}{spin}, {pairing} pairing>"

    @property
    def _width(self) -> int:
        """The number of modes of one orbital."""
        return 2 if self._spin else 1

    def _index(self, orbital: str) -> int:
        if not isinstance(orbital, str) or orbital not in self._orbitals:
            raise ValueError(
                f"unknown orbital {orbital!r}: use one of {list(self._orbitals)}, or add its name "
                "to the LatticeModel"
            )
        return self._orbitals.index(orbital)

    def _offset(self, offset: Any) -> tuple[tuple[int, ...], int]:
        """The steps of a `_Term`, and the number of axes of the model that has it."""
        steps = as_tuple(offset)
        if not steps or not all(isinstance(r, _WHOLE) for r in steps):
            raise ValueError(
                f"the offset {offset!r} must be whole cells, one integer for each axis, such as "
                "(1, 0). It counts lattice vectors, and is not a distance"
            )
        if steps == (0,) and isinstance(offset, _WHOLE):
            return (), self._dimensions
        if self._dimensions not in (0, len(steps)):
            source = "earlier offsets" if self._vectors is None else "vectors"
            raise ValueError(
                f"the offset {offset!r} is {len(steps)}-dimensional, but the model's {source} are "
                f"{self._dimensions}-dimensional. Give one integer for each axis"
            )
        return tuple(map(int, steps)) if any(steps) else (), len(steps)

    def _cells(self, shape: int | Sequence[int]) -> tuple[int, ...]:
        cells = cell_counts(shape)
        if not cells or self._dimensions not in (0, len(cells)):
            axes = self._dimensions or 1
            raise ValueError(
                f"the model is {axes}-dimensional, so shape must give the cells along each axis, "
                f"such as {(10,) * axes}, not {shape!r}"
            )
        return cells

    def _geometry(self, axes: int) -> tuple[RealArray, RealArray]:
        """New arrays of the vectors and the positions, with the defaults filled in."""
        given = np.zeros((len(self._orbitals), 0)) if self._positions is None else self._positions
        vectors = np.eye(axes, max(axes, given.shape[1]))
        if self._vectors is not None:
            vectors = self._vectors.copy()
        return vectors, np.pad(given, [(0, 0), (0, vectors.shape[1] - given.shape[1])])

    def _spin_independent(self, given: Array) -> Array:
        if given.ndim:
            return given
        value = given.item()
        return np.array([[value, 0], [0, value]] if self._spin else [[value]], dtype=object)

    def _pair_on_one_site(self, given: Array, orbital: str) -> Array:
        """The antisymmetric Δ_0."""
        if not self._spin:
            raise ValueError(
                f"on-site pairing of {orbital!r} vanishes without spin, as a†a† = 0. Use "
                "LatticeModel(..., spin=True) for a singlet, or pair two orbitals or two cells"
            )
        if not given.ndim:
            return np.asarray(given * _SINGLET)
        (up, up_down), (down_up, down) = given
        if up != 0 or down != 0 or up_down == down_up != 0:
            raise ValueError(
                f"on-site triplet pairing of {orbital!r} vanishes, as fermions anticommute. Give "
                "one number for the singlet, or pair two orbitals or two cells"
            )
        return np.asarray(given - given.T)

    def _with_bond(self, given: _Term, dimensions: int) -> Self:
        back = tuple([-r for r in given.offset])
        term = given if (given.offset, given.second) >= (back, given.first) else given.reversed()
        if term[:4] in [known[:4] for known in self._terms]:
            a, b = self._orbitals[given.first], self._orbitals[given.second]
            raise ValueError(
                f"{term.kind}(…, {a!r}, {b!r}, {given.offset or 0}) gives a bond twice: the model "
                "has it already, in this direction or the opposite one, which is implied. Give "
                "each bond once, with the sum of its values"
            )
        return self._with([term], dimensions)

    def _with(self, terms: list[_Term], dimensions: int) -> Self:
        model = copy.copy(self)
        model._terms, model._dimensions = (*self._terms, *terms), dimensions
        return model

    def _noting(self, *call: Any) -> Self:
        """For a model that was only just made."""
        self._calls = (*self._calls, call)
        return self

    def _couplings(self, *kinds: _Kind) -> dict[Any, Array]:
        terms = [term for term in self._terms if term.kind in kinds]
        # A cell's own block is written out in full.
        terms += [t.reversed() for t in terms if not t.offset and t.first != t.second]
        n, width = len(self._orbitals), self._width
        # The block at 0 is always among the hoppings, where it tells the size of the cell.
        offsets = {term.offset for term in terms} | ({()} if "onsite" in kinds else set())
        blocks = {r: np.zeros((n, width, n, width), dtype=object) for r in sorted(offsets)}
        for term in terms:
            blocks[term.offset][term.first, :, term.second] += term.block
        return {self._key(r): plain(block.reshape(n * width, -1)) for r, block in blocks.items()}

    def _key(self, offset: tuple[int, ...]) -> int | tuple[int, ...]:
        steps = offset or (0,) * max(self._dimensions, 1)
        return steps if len(steps) > 1 else steps[0]
