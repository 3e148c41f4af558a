"""Gaussian matrix product states."""

from __future__ import annotations

from typing import Any

from fgs._arrays import IndexArray
from fgs._operation import operation
from fgs.core.axes import axis_suffix
from fgs.core.state import GaussianState
from fgs.core.tracking.known import PURE
from fgs.forms import DenseForm
from fgs.mps.circuit import CircuitForm


class GaussianMPS(GaussianState):
    """A pure Gaussian state with few entangled modes at each cut, stored in O(N).

    It comes from `compress`, `tebd` or `dmrg`, and is accepted wherever a state is. `energy`,
    `occupations`, `entropy_profile`, `parity`, `reduced_state` and `expectation` read the
    compressed form in time O(N). Other operations expand it first.
    """

    __slots__ = ("_truncation_error",)

    _form: CircuitForm
    _truncation_error: float

    @classmethod
    def _of(cls, *args: Any, **kwargs: Any) -> Any:
        """What an operation makes of it is a plain state."""
        return GaussianState._of(*args, **kwargs)

    @classmethod
    def _of_circuit(cls, form: CircuitForm, truncation_error: float) -> GaussianMPS:
        mps = super()._of(form, PURE)
        mps._truncation_error = truncation_error
        return mps

    @property
    def bond_modes(self) -> IndexArray:
        """The number m of modes carried across each of the N − 1 cuts: bond dimension 2^m."""
        return self._form.bond_modes

    @property
    def truncation_error(self) -> float:
        """The discarded weight Σ_k ν_k of the frozen modes, in the last compression or sweep.

        After `compress` it is an upper bound on 1 − |⟨state|compressed⟩|².
        """
        return self._truncation_error

    @operation
    def to_state(self) -> GaussianState:
        """The same state as a dense matrix, in O(N²)."""
        return self._becomes(DenseForm(*self._form.blocks()), PURE)

    def __repr__(self) -> str:
        widest = self.bond_modes.max(initial=0)
        bonds = f"at most {widest} across a cut"
        return f"<GaussianMPS on {self.n_modes} modes, {bonds}{axis_suffix(self._axis)}>"
