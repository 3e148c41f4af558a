"""The action of a Gaussian unitary on a state."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from fgs import _checks as check
from fgs._arrays import Sites
from fgs._operation import operation
from fgs.core.axes import require_same_axis
from fgs.core.state import GaussianState, form_of
from fgs.core.tracking.known import PURE, if_pure
from fgs.core.tracking.probe import Probe
from fgs.core.unitary import GaussianUnitary, checked_unitary
from fgs.forms import Form
from fgs.forms.packing import Packing
from fgs.forms.pure.building import form_of_columns
from fgs.forms.pure.form import dense_columns, require_columns
from fgs.forms.rotation import Rotation, SiteRotation, joint_packing
from fgs.linalg.dense.matrix_stacks import sandwich
from fgs.operations.dynamics.drives.rotation import INTEGRATION_ERROR
from fgs.operations.dynamics.local_gates import after_layer


@operation
def apply(
    u: GaussianUnitary | Sequence[GaussianUnitary], state: GaussianState, sites: Sites | None = None
) -> GaussianState:
    """Û ρ Û†, whose covariance is O γ Oᵀ.

    It costs O(N³), or O(N² n) for n particles without pairing. If `u` is translation-invariant
    that becomes O(n N log N), and O(N) if the state is so too. A gate on a few `sites` costs
    O(N): gates wait until the state is read, and then share one copy of it.

    A gate of fermions turns the Majoranas of its sites, which may be any, and leaves all others.
    A gate of spins, such as the `propagator` of a `SpinChain`, is that operator on the spins. They
    must be adjacent, and may pass the end of a ring if the state is pure, at O(N³) for its parity.

    Args:
        u: The unitary. With `sites`, a small one, or a layer of k that have n modes each.
        state: Any state. Under a spin ring it must be pure, so that its parity selects the sector.
        sites: The n sites on which the modes of `u` act. For a layer, distinct sites of shape
            (k, n), on each row of which a single `u` is repeated.

    Returns:
        A state on the same N modes, pure if `state` is.

    >>> import fgs
    >>> u = fgs.propagator(fgs.models.hopping_chain(2), 0.1)
    >>> fgs.occupations(fgs.apply(u**5, fgs.GaussianState.from_occupations([1, 0])))  # cos², sin²
    array([0.77015115, 0.22984885])
    >>> neel = fgs.GaussianState.from_occupations([1, 0, 1, 0])
    >>> fgs.occupations(fgs.apply([u, u**5], neel, sites=[[0, 1], [2, 3]])).round(2)
    array([0.99, 0.01, 0.77, 0.23])
    """
    if sites is not None:
        return after_layer(u, state, sites)
    if isinstance(u, Sequence) and not isinstance(u, str):
        raise TypeError("expected a GaussianUnitary. A layer of them needs sites= of shape (k, n)")
    u, form = checked_unitary(u), form_of(state)
    check.require_same_size(form.n_modes, u.n_modes, "the state and the unitary")
    u = u._along(state.axis)
    require_same_axis(state.axis, u.axis, "the state and the unitary")
    state, turn = state._meeting(u), u._sectors.of_state(state)
    if isinstance(turn, SiteRotation) and form.sparse_blocks() and form.is_diagonal():
        return state
    rounding, integration = u._error
    return state._becomes(
        _rotated(state, turn),
        if_pure(state._known),
        *(("rotate", turn.factors) if turn.factors else ()),
        added=rounding + min(integration, INTEGRATION_ERROR),
        accepted=integration,
        probe=state._probe and _turned(state._probe, turn, form),
    )


def _turned(probe: Probe, turn: Rotation, form: Form) -> Probe:
    if turn.conserves_number and form.conserves_number:
        return probe.turned(turn.on_orbitals, form.n_modes, paired=False)
    return probe.turned(lambda vectors: turn.matrix() @ vectors, form.n_modes, paired=True)


def _rotated(state: GaussianState, turn: Rotation) -> Form:
    form, packing = state._form, joint_packing(turn, state._form)
    if (columns := kept_columns(state, packing)) is not None:
        if packing.paired:
            return form_of_columns(turn.matrix() @ columns, paired=True)
        return form_of_columns(turn.on_orbitals(dense_columns(columns)), paired=False)
    stack = turn.stack_in(packing)
    return packing.unpack(sandwich(stack, packing.pack(form), stack))


def kept_columns(state: GaussianState, packing: Packing) -> Any:
    """The `pure_columns` of a pure state that keeps them, or None. Momenta are cheaper still."""
    if packing.lattice is not None or state._known is not PURE:
        return None
    if (columns := state._form.pure_columns(paired=packing.paired)) is not None:
        require_columns(*columns.shape)
    return columns
