"""Quadratic fermion Hamiltonians."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any, Literal, Self

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike

from fgs import _checks as check
from fgs._arrays import Array, ComplexArray, IndexArray, RealArray
from fgs._operation import operation, taking_batches
from fgs.core.arithmetic import Arithmetic
from fgs.core.axes import Axis, HasAxis, axis_suffix, require_same_axis
from fgs.core.inputs.bdg_layouts import bdg_blocks
from fgs.core.inputs.unit_cell import cell_counts, form_of_unit_cell
from fgs.core.operators.quadratic_terms import (
    form_of_operator,
    majorana_terms_of_form,
    terms_of_form,
)
from fgs.core.operators.terms import read_operator
from fgs.forms import DenseForm, Form, SparseForm
from fgs.forms.conversions import dirac_matrix


@taking_batches
class Hamiltonian(Arithmetic, HasAxis):
    """Ĥ = Σ h_ij a†_i a_j + ½ Σ (Δ_ij a†_i a†_j + h.c.) + c, as an immutable value.

    It is diagonalised once, when that is first needed, by the fastest route that its exact zeros
    allow. Hamiltonians can be added, subtracted and multiplied by real numbers.

    A matrix may miss its symmetry by 1e-6 of its largest entry, or 1e-5 in single precision, and is
    then symmetrised. An offset or a wall raises that scale to at most ten typical couplings. An
    entry whose partner is exactly zero, or lacks just its sign or its conjugation, is refused.

    Args:
        hopping: The Hermitian N×N matrix h, array-like or `scipy.sparse`.
        pairing: The antisymmetric N×N matrix Δ, or None.
        constant: The real number c.

    >>> Hamiltonian([[0, -1], [-1, 0]], [[0, 0.5j], [-0.5j, 0]])
    <Hamiltonian on 2 modes, with pairing>
    """

    __slots__ = ("_cells", "_constant", "_form")
    _NOUN = "Hamiltonian"

    _form: Form
    _constant: float
    _cells: tuple[int, ...]
    """The cells along each axis, or none. A form may forget or regroup them."""

    @operation
    def __init__(self, hopping: Any, pairing: Any = None, constant: float = 0.0):
        sparse = scipy.sparse.issparse(hopping) or scipy.sparse.issparse(pairing)
        read = check.sparse_matrix if sparse else check.square_matrix
        h = read(hopping, "hopping")
        check.whole_number(h.shape[0], "the number of modes", minimum=1)
        b, beside = None, []
        if pairing is not None:
            delta = read(pairing, "pairing")
            check.require_same_size(h.shape[0], delta.shape[0], "hopping and pairing")
            b, beside = -check.antisymmetrized(delta, "pairing", beside=[h]).conj(), [delta]
        a = check.hermitized(h, "hopping", beside=beside, remedy=check.HOW_TO_SPLIT)
        self._form = SparseForm(a, 0 * a if b is None else b) if sparse else DenseForm(a, b)
        self._constant = check.real_number(constant, "constant")
        self._axis, self._spins, self._cells = "Z", False, ()

    @classmethod
    def _of(cls, form: Form, constant: float = 0.0, cells: tuple[int, ...] = ()) -> Self:
        ham = object.__new__(cls)
        ham._form, ham._constant, ham._cells = form, constant, cells
        ham._axis, ham._spins = "Z", False
        return ham

    @classmethod
    def _traceless(cls, form: Form, offset: float = 0.0) -> Hamiltonian:
        """(i/2) rᵀKr + offset, where K is the form."""
        return cls._of(form, offset - float(form.diagonal().sum()) / 2)

    @classmethod
    @operation
    def from_dirac(cls, matrix: ArrayLike) -> Hamiltonian:
        """Ĥ = α†Hα exactly, with α = (a†, a) and H = [[−Ā, B], [−B̄, A]].

        The creators come first, and there is no factor ½. For the textbook matrix
        [[h, Δ], [−Δ̄, −h̄]], which this would read as another Hamiltonian, use `from_bdg`.

        Args:
            matrix: The Hermitian 2N×2N matrix H, with A Hermitian and B antisymmetric.

        >>> Hamiltonian.from_dirac([[-1, 0], [0, 1]]).hopping
        array([[2.]])
        """
        name = "the Dirac matrix"
        a, b = check.particle_hole_blocks(check.doubled_matrix(matrix, name), name)
        return cls._traceless(DenseForm(2 * a, 2 * b))

    @classmethod
    @operation
    def from_bdg(
        cls, matrix: ArrayLike, interleaved: bool | int = False, time_reversed: bool = False
    ) -> Hamiltonian:
        """Ĥ = ½ Ψ†MΨ exactly, with Ψ = (a, a†). Its constant is therefore −tr(h)/2.

        Args:
            matrix: The 2N×2N Bogoliubov-de Gennes matrix M = [[h, Δ], [−Δ̄, −h̄]].
            interleaved: Whether each site has its particles and then its holes, as in Kwant. A
                site is one mode, or two if `time_reversed`. A number gives another count of modes.
            time_reversed: Whether the holes are (a†_↓, −a†_↑), where the modes 2j and 2j + 1 are
                up and down.

        >>> ham = Hamiltonian.from_bdg([[2, 0], [0, -2]])
        >>> ham.hopping, ham.constant
        (array([[2.]]), -1.0)
        """
        hopping, pairing = bdg_blocks(matrix, interleaved, time_reversed)
        return cls._traceless(DenseForm(hopping, 0 - pairing.conj()))

    @classmethod
    @operation
    def from_majorana(cls, matrix: ArrayLike) -> Hamiltonian:
        """Ĥ = i rᵀ m r exactly, with r = (x_0 … x_{N−1}, p_0 … p_{N−1}) and m real, antisymmetric.

        Args:
            matrix: The real antisymmetric 2N×2N matrix m.

        >>> Hamiltonian.from_majorana([[0, 1], [-1, 0]]).hopping
        array([[2.]])
        """
        name = "the Majorana matrix"
        m = check.antisymmetrized(given := check.doubled_matrix(matrix, name), name)
        if m.dtype.kind == "c":  # i·m is Hermitian only if m is real
            check.symmetrized(given, given.conj(), f"{name} is not real")
        return cls._traceless(DenseForm.from_matrix(2 * m.real))

    @classmethod
    @operation
    def from_operator(cls, op: Any, n_modes: int | None = None) -> Hamiltonian:
        """From a `FermionOperator`, `MajoranaOperator` or `QuadraticHamiltonian` of OpenFermion.

        Terms may be in any order and of any size. One that is not quadratic after normal
        ordering, or that lacks its conjugate, is refused by name.

        Args:
            op: The operator. An `InteractionOperator` with no two-body part will do too, and so
                will the ladder and Majorana operators of `symbolic` on numbered sites.
            n_modes: The number of modes. By default the highest mode plus one.
        """
        operator = read_operator(op)
        if operator.kind == "pauli":
            raise TypeError("this is a spin operator: use SpinChain.from_operator")
        return cls._of(*form_of_operator(operator, operator.size(n_modes, "n_modes")))

    @classmethod
    @operation
    def from_unit_cell(
        cls,
        shape: int | Sequence[int],
        hopping: Mapping[Any, ArrayLike],
        pairing: Mapping[Any, ArrayLike] | None = None,
        boundary: str | Sequence[str] = "periodic",
        *,
        constant: float = 0.0,
    ) -> Hamiltonian:
        """Ĥ = Σ_x [a†_x h_0 a_x + Σ_r (a†_x h_r a_{x+r} + a†_x Δ_r a†_{x+r} + h.c.)] + constant.

        It is solved in momentum space along every axis that is not open, and so are its states.
        Modes are numbered cell by cell, in C order, and `sites` looks them up.

        Args:
            shape: The number of cells: an integer, or one for each axis.
            hopping: h_r for each cell offset r, an integer or a tuple. It is a number, or a matrix
                if a cell has several orbitals. Give each bond once; its conjugate is implied.
            pairing: Δ_r, likewise. Within a cell, an antisymmetric Δ_0 adds ½(a† Δ_0 a† + h.c.).
            boundary: "open", "periodic" or "antiperiodic": one word, or one for each axis.
            constant: Added to the total energy.

        >>> Hamiltonian.from_unit_cell((1000, 1000), {(1, 0): -1, (0, 1): -1})
        <Hamiltonian on 1000000 modes, no pairing>
        """
        cells = cell_counts(shape)
        form = form_of_unit_cell(cells, hopping, {} if pairing is None else pairing, boundary)
        return cls._of(form, check.real_number(constant, "constant"), cells=cells)

    @property
    def n_modes(self) -> int:
        """The number of modes, N."""
        return self._form.n_modes

    @property
    def sites(self) -> IndexArray:
        """The mode numbers, with the shape (*cells, modes of a cell), or (N,) without a lattice.

        Any slice of it works as `sites`. Multiples keep the lattice, and so do sums, unless their
        terms have different ones. It is a new array, in O(N).

        >>> Hamiltonian.from_unit_cell((2, 3), {(1, 0): -1}, boundary="open").sites[1, :, 0]
        array([3, 4, 5])
        """
        modes = np.arange(self.n_modes)
        return modes.reshape(*self._cells, self.n_modes // math.prod(self._cells))

    @property
    def conserves_number(self) -> bool:
        """Whether the pairing is exactly zero."""
        return self._form.conserves_number

    @property
    def hopping(self) -> Array:
        """A dense copy of h."""
        return self._form.blocks()[0].copy()

    @property
    def pairing(self) -> Array:
        """A dense copy of Δ."""
        a, b = self._form.blocks()
        return np.zeros(a.shape) if b is None else 0 - b.conj()

    @property
    def constant(self) -> float:
        """The constant c."""
        return self._constant

    @property
    def _offset(self) -> float:
        """c + tr(h)/2: the mean of the many-body spectrum."""
        return self._constant + float(self._form.diagonal().sum()) / 2

    def _quadratics(self) -> tuple[Hamiltonian, ...]:
        return (self,)

    def _along(self, axis: Axis) -> Self:
        """Fermions have no other axis to offer."""
        return self

    @operation
    def dirac_matrix(self) -> ComplexArray:
        """The 2N×2N matrix H with Ĥ = α†Hα + c + tr(h)/2.

        Returns:
            A complex Hermitian array of shape (2N, 2N).
        """
        return dirac_matrix(*self._form.blocks()) / 2

    @operation
    def majorana_matrix(self) -> RealArray:
        """The real antisymmetric 2N×2N matrix m with Ĥ = i rᵀ m r + c + tr(h)/2.

        Returns:
            A real array of shape (2N, 2N).
        """
        return self._form.matrix() / 2

    @operation
    def to_sparse(self) -> tuple[Any, Any]:
        """Copies of h and Δ as `scipy.sparse.csr_array`, with no dense matrix unless it holds one.

        Returns:
            The pair (h, Δ), each of shape (N, N).

        >>> hopping, pairing = Hamiltonian.from_unit_cell(10**5, {1: -1}).to_sparse()
        >>> hopping.nnz, pairing.nnz
        (200000, 0)
        """
        a, b = self._form.sparse_blocks() or self._form.blocks()
        pairing = scipy.sparse.csr_array(a.shape if b is None else -b.conj())
        return scipy.sparse.csr_array(a, copy=True), pairing

    @operation
    def to_openfermion(
        self, *, kind: Literal["fermion", "majorana", "quadratic"] = "fermion"
    ) -> Any:
        """Ĥ as an operator of OpenFermion, with every term however small.

        Args:
            kind: "fermion" for a normal-ordered `FermionOperator`, "majorana" for a
                `MajoranaOperator` (index 2j is √2 x_j, and 2j + 1 is √2 p_j), or "quadratic" for
                a `QuadraticHamiltonian`, which is dense. The first two cost O(number of terms).

        >>> Hamiltonian([[2]]).to_openfermion(kind="majorana").terms
        {(0, 1): 1j, (): 1.0}
        """
        if kind not in ("fermion", "majorana", "quadratic"):
            raise ValueError(f"kind must be 'fermion', 'majorana' or 'quadratic', not {kind!r}")
        from openfermion import FermionOperator, MajoranaOperator, QuadraticHamiltonian

        if kind == "quadratic":
            pairing = None if self.conserves_number else self.pairing
            return QuadraticHamiltonian(self.hopping, pairing, self._constant)
        # The terms are set directly, because adding operators would drop those below 1e-8.
        if kind == "majorana":
            operator, constant = MajoranaOperator(), self._offset
            operator.terms = dict(majorana_terms_of_form(self._form))
        else:
            operator, constant = FermionOperator(), self._constant
            operator.terms = dict(terms_of_form(self._form))
        if constant:
            operator.terms[()] = constant
        return operator

    def _plus(self, other: Self) -> Self:
        require_same_axis(self._axis, other._axis, "the added Hamiltonians")
        lattices = {self._cells, other._cells} - {()}
        cells = lattices.pop() if len(lattices) == 1 else ()
        form = self._form.plus(other._form)
        return self._of(form, self._constant + other._constant, cells)._like(self)._meeting(other)

    def _scaled(self, factor: float) -> Self:
        return self._of(self._form.scaled(factor), factor * self._constant, self._cells)._like(self)

    def __repr__(self) -> str:
        pairing = "no" if self.conserves_number else "with"
        return f"<Hamiltonian on {self.n_modes} modes, {pairing} pairing{axis_suffix(self._axis)}>"
