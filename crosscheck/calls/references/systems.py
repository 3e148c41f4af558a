"""A Hamiltonian as the witnesses see it: the user's own terms, in the shape that each needs."""

from functools import cached_property
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import scipy.sparse

import fgs
from crosscheck import fock
from crosscheck.calls.references.memory import fresh, remembered
from crosscheck.comparison import TOLERANCE, Inapplicable
from crosscheck.limits import DIRAC_MODES, MAX_MODES, is_sparse
from crosscheck.textbook.hamiltonians import Model, Quadratic
from crosscheck.textbook.lattice import UniformLattice, find_lattice
from crosscheck.textbook.sparse import SparseQuadratic
from crosscheck.textbook.terms import Matrices, is_pauli, matrices_of_terms, turned_to_z

TYPED: WeakKeyDictionary[Any, dict[Any, complex] | Matrices] = WeakKeyDictionary()
"""The terms or arrays from which the engine made a Hamiltonian, where those are known."""


class System:
    """From terms that are keyed as in OpenFermion, or from h and Δ. `shape` is only a hint."""

    def __init__(
        self, source: dict[Any, complex] | Matrices, n_modes: int, shape: tuple[int, ...] = ()
    ) -> None:
        self.n_modes, self._shape = n_modes, shape
        self._terms = source if isinstance(source, dict) else None
        self.sectors: dict[int | None, Matrices]
        """The sparse h and Δ of each parity of a spin ring, or else one pair under None."""
        if isinstance(source, dict):
            self.sectors = matrices_of_terms(source, n_modes)
        else:
            h = scipy.sparse.csr_array(source.hopping)
            delta = scipy.sparse.csr_array(h.shape if source.pairing is None else source.pairing)
            self.sectors = {None: Matrices(h, delta, complex(source.constant).real)}
        self.is_ring = None not in self.sectors
        self._sparse: dict[int, SparseQuadratic] = {}
        self._lattices: dict[Any, UniformLattice | None] = {}

    def sector(self, parity: int = 1) -> Matrices:
        return self.sectors[parity if self.is_ring else None]

    @cached_property
    def scale(self) -> float:
        """A bound on the mode energies."""
        sums = ((abs(h) + abs(delta)).sum(axis=1) for h, delta, _ in self.sectors.values())
        return max(float(each.max(initial=0)) for each in sums)

    @cached_property
    def offset(self) -> float:
        """The mean of all levels."""
        return float(self.sector().constant + self.sector().hopping.diagonal().real.sum() / 2)

    @cached_property
    def dense(self) -> Model:
        return Model(self.sectors)

    @cached_property
    def fock(self) -> Any:
        """The 2^N matrix less `offset`, which if it is large would round the rest away."""
        if self._terms is None:
            h, delta, _ = self.sector()
            matrix = fock.quadratic_matrix(h.toarray(), delta.toarray())
        else:
            matrix = fock_operator({t: c for t, c in self._terms.items() if t}, self.n_modes)
        # The engine accepts input that is Hermitian up to rounding, and solves its Hermitian part.
        matrix = (matrix + matrix.conj().T) / 2
        return matrix - matrix.diagonal().mean().real * scipy.sparse.eye_array(matrix.shape[0])

    def sparse(self, parity: int = 1) -> SparseQuadratic:
        key, matrices = parity if self.is_ring else 1, self.sector(parity)
        if self.n_modes > DIRAC_MODES and not is_sparse(matrices.hopping, matrices.pairing):
            raise Inapplicable("it is too large for a matrix that is not sparse")
        if key not in self._sparse:
            self._sparse[key] = SparseQuadratic(matrices)
        return self._sparse[key]

    def lattice(self, parity: int = 1, shape: tuple[int, ...] = ()) -> UniformLattice | None:
        """The equal cells, if any, that make up a sector: in this `shape`, or else in any."""
        key, matrices = (parity if self.is_ring else 1, shape), self.sector(parity)
        if key not in self._lattices:
            found = find_lattice(matrices, shape or self._shape) if shape or self._shape else None
            self._lattices[key] = found or (None if shape else find_lattice(matrices))
        return self._lattices[key]

    def tolerance(self, energy: float | None = None) -> float:
        """For an energy. A sum over very many modes is promised only relatively."""
        extensive = 0.0 if energy is None else 1e-11 * abs(energy - self.offset)
        return energy_tolerance(self) + extensive


def energy_tolerance(ham: System | Model | Quadratic) -> float:
    """A constant shifts every energy, so it earns its own rounding and no more."""
    return (TOLERANCE + 1e-14 * ham.n_modes) * ham.scale + 1e-14 * abs(ham.offset)


def system_of(ham: Any, moving: Any = None) -> System:
    """A chain may be free along two axes. It then takes that of the state that it is `moving`."""
    if isinstance(ham, System):
        return ham
    if ham.n_modes > MAX_MODES:
        raise Inapplicable("it is too large")
    return _system(ham, (moving or ham).axis if isinstance(ham, fgs.SpinChain) else "Z")


@remembered
def _system(ham: Any, axis: str) -> System:
    source = TYPED.get(ham)
    if isinstance(ham, fgs.SpinChain):
        # Not by `to_openfermion`, whose import would take longer than most watched scripts.
        terms: Any = source or {(): ham._constant, **dict(ham._terms())}
        return System(turned_to_z(terms, axis), ham.n_modes)
    if source is None:
        own = fresh(ham)
        arrays = own.to_sparse() if ham.n_modes > DIRAC_MODES else (own.hopping, own.pairing)
        source = Matrices(arrays[0], arrays[1], ham.constant)
    return System(source, ham.n_modes, ham.sites.shape[:-1])


def fock_operator(terms: dict[Any, complex], n_modes: int) -> Any:
    """The 2^N matrix of these terms."""
    import openfermion  # slow to import, and large systems need none of it

    factor = next((term[0] for term in terms if term), (0, 0))
    if any(map(is_pauli, terms)):
        operator = openfermion.QubitOperator()
    else:
        is_ladder = isinstance(factor, tuple)
        operator = openfermion.FermionOperator() if is_ladder else openfermion.MajoranaOperator()
    operator.terms = {term: np.complex128(value) for term, value in terms.items()}
    return fock.operator_matrix(operator, n_modes)
