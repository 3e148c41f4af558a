"""Parity sectors. A spin ring is a different quadratic Hamiltonian in each."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Generic, TypeVar
from weakref import WeakKeyDictionary

from fgs._checks import require_same_size
from fgs.core.axes import require_same_axis
from fgs.core.hamiltonian import Hamiltonian
from fgs.core.spin_chain import Model, SpinChain
from fgs.core.state import GaussianState, form_of
from fgs.core.tracking.known import PURE
from fgs.forms import Form
from fgs.forms.lattice import Lattice
from fgs.forms.momentum.cell import field_by_cell
from fgs.forms.momentum.sectors import LatticeForm
from fgs.forms.sparse.form import SparseForm

T = TypeVar("T")
U = TypeVar("U")

_MODELS = SpinChain, Hamiltonian

_ON_LATTICES = WeakKeyDictionary[Hamiltonian, dict[Lattice, Form | None]]()
"""A field has no boundary, and so takes the lattice of each state that is stored by momentum."""


class Sectors(Generic[T]):
    """One value that holds for both parities or, of a spin ring, an even one and an odd one.

    `sectors[parity]` works either way. Iterating gives each value once, the even one first.
    """

    __slots__ = ("_values", "is_ring")

    def __init__(self, *values: T) -> None:
        self._values, self.is_ring = values, len(values) == 2

    def __getitem__(self, parity: int) -> T:
        return self._values[-1 if parity < 0 else 0]

    def __iter__(self) -> Iterator[T]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def map(self, function: Callable[[T], U]) -> Sectors[U]:
        return Sectors(*map(function, self._values))

    def confined(self, parity: int | None = None) -> list[tuple[T, int | None]]:
        """The values that have states of `parity`, each with the parity that those must have.

        None stands for either parity, here as in `ground_state`.
        """
        parities = (1, -1) if self.is_ring and parity is None else (parity,)
        return [(self[own or 1], own) for own in parities]

    def single(self, reason: str) -> T:
        """The value for both parities. `reason` says why a ring fails."""
        if self.is_ring:
            raise ValueError(
                f"{reason}: a spin ring is a different quadratic Hamiltonian in each parity "
                "sector. Its .sector(+1) and .sector(-1) are the two, and each has states of both "
                "parities, of which only its own belong to the ring"
            )
        return self._values[0]

    def of_state(self, state: GaussianState) -> T:
        """The value that holds for this state."""
        if self.is_ring and (state._known is PURE or state.is_pure):
            return self[state._form.spectrum.full_parity]
        return self.single("a mixed state has no definite parity, and would not stay Gaussian")


def sectors(ham: Model) -> Sectors[Hamiltonian]:
    """The quadratic Hamiltonians that stand for a model."""
    return Sectors(*_model(ham)._quadratics())


def quadratic(ham: Model, reason: str) -> Hamiltonian:
    """The one Hamiltonian of a model that is not a spin ring. `reason` says why a ring fails."""
    return sectors(ham).single(reason)


def acting_on(state: GaussianState, ham: Model) -> Hamiltonian:
    """The quadratic Hamiltonian that moves this state as the model does."""
    own = Sectors(*matched(state, ham)._quadratics()).of_state(state)
    if type(own._form) is SparseForm and isinstance(state._form, LatticeForm):
        known = _ON_LATTICES.setdefault(own, {})
        if (lattice := state._form.lattice) not in known:
            known[lattice] = field_by_cell(own._form, lattice)
        if (form := known[lattice]) is not None:
            return Hamiltonian._of(form, own._constant, own._cells)._like(own)
    return own


def matched(state: GaussianState, ham: Model) -> Model:
    """The model along the axis of the state, once both have the right type and the same size."""
    require_same_size(form_of(state).n_modes, _model(ham).n_modes, "the state and the Hamiltonian")
    ham = ham._along(state.axis)
    require_same_axis(state.axis, ham.axis, "the state and the Hamiltonian")
    return ham


def _model(ham: Model) -> Model:
    if not isinstance(ham, _MODELS):
        raise TypeError(
            f"expected a Hamiltonian or a SpinChain, not {type(ham).__name__}. Make one with "
            "Hamiltonian(hopping, pairing), Hamiltonian.from_operator or SpinChain.from_operator"
        )
    return ham
