"""Small unitaries on some sites of a state."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from fgs import _checks as check
from fgs._arrays import Array, BoolArray, IndexArray, RealArray, Sites
from fgs.core.axes import require_same_axis
from fgs.core.state import GaussianState, form_of
from fgs.core.tracking.known import PURE, if_pure
from fgs.core.unitary import GaussianUnitary, RotationError, Unitaries, checked_unitary
from fgs.forms.gates import Gates, Permutation, turned
from fgs.operations.dynamics.drives.rotation import INTEGRATION_ERROR


class _Layer(NamedTuple):
    blocks: RealArray
    error: RotationError
    of_spins: BoolArray | None = None
    """Which gates are operators on spins, if any are."""

    factors: tuple[Any, ...] = ()
    """The history of each gate, if all have one."""


def after_layer(
    u: GaussianUnitary | Sequence[GaussianUnitary], state: GaussianState, sites: Sites
) -> GaussianState:
    """`apply`, with sites."""
    n = form_of(state).n_modes
    places = _places(u, sites, n)
    if not len(places):
        return state
    if isinstance(u, Unitaries):
        require_same_axis(state.axis, "Z", "the state and the unitary")
        layer = _Layer(u.matrices, RotationError())
    else:
        layer = _layer([u] * len(places) if isinstance(u, GaussianUnitary) else u, state)
    blocks, phases, strings = layer.blocks, None, np.empty(0, np.intp)
    if layer.of_spins is not None:
        state = state.with_axis(state.axis)
        phases, strings = _jordan_wigner(blocks, places, layer.of_spins, state)
        blocks = blocks if phases is None else phases @ blocks @ phases.mT
    step = ("gates", places, layer.factors, phases) if layer.factors else ()
    rounding, integration = layer.error
    added = rounding + min(integration, INTEGRATION_ERROR)
    state = after_gates(state, Gates.on_sites(places, blocks, n), step, added, integration)
    if len(strings):
        signs = np.broadcast_to(-np.eye(2), (len(strings), 2, 2))
        state = after_gates(state, Gates.on_sites(strings[:, None], signs, n), ())
    return state


def after_gates(
    state: GaussianState,
    gates: Gates | Permutation,
    step: tuple[Any, ...],
    added: float = 0.0,
    accepted: float = 0.0,
) -> GaussianState:
    """The state after gates that have this `step` in a history, and these errors."""
    form, probe = turned(state._form, gates, is_pure=state._known is PURE), state._probe
    if probe is not None and probe.vectors is not None:
        unpaired = gates.on_orbitals() if len(probe.vectors) == state.n_modes else None

        def turn(vectors: Array) -> Array:
            (unpaired or gates).act(moved := vectors.copy())
            return moved

        probe = probe.turned(turn, state.n_modes, paired=not unpaired)
    known = if_pure(state._known)
    return state._becomes(form, known, *step, added=added, accepted=accepted, probe=probe)


def _places(u: GaussianUnitary | Sequence[GaussianUnitary], sites: Sites, n: int) -> IndexArray:
    """The sites of each gate, as a row."""
    if is_one := not isinstance(u, Sequence) or isinstance(u, str):
        width = checked_unitary(u).n_modes
    else:
        width = checked_unitary(u[0]).n_modes if len(u) else 0
    try:
        given = np.asarray(sites)
    except ValueError:
        raise ValueError("every gate of a layer must have the same number of sites") from None
    flat = check.site_indices(given.ravel() if given.ndim > 1 else sites, n)
    if is_one and len(flat) == width:
        return flat[None]
    count = len(given) if is_one and given.ndim == 2 else 1 if is_one else len(u)  # type: ignore[arg-type]
    if given.shape != (count, width) and (count or given.size):
        wanted = f"({width},), or (k, {width}) for k copies" if is_one else f"({count}, {width})"
        raise ValueError(
            f"sites must have the shape {wanted}: a row for each gate, and a site for each of its "
            f"modes. It has the shape {given.shape}"
        )
    return flat.reshape(count, width)


def _layer(gates: Sequence[GaussianUnitary], state: GaussianState) -> _Layer:
    axis, width, rotations = state.axis, gates[0].n_modes, {}
    for u in dict.fromkeys(map(checked_unitary, gates)):
        if (found := u._by_axis.get(axis)) is None:
            require_same_axis(axis, u.axis, "the state and the unitary")
        assert found is not None
        rotations[u] = turn = found.single("a gate cannot come from a ring")
        check.require_same_size(width, turn.n_modes, "the gates of a layer")
    matrices = {u: turn.matrix() for u, turn in rotations.items()}
    error = RotationError(*map(max, zip(*(u._error for u in rotations), strict=True)))
    of_spins = np.array([u._spins for u in gates]) if any(u._spins for u in rotations) else None
    is_exact = all(turn.factors for turn in rotations.values())
    factors = tuple(rotations[u].factors for u in gates) if is_exact else ()
    return _Layer(np.array([matrices[u] for u in gates]), error, of_spins, factors)


def _jordan_wigner(
    blocks: RealArray, places: IndexArray, of_spins: BoolArray, state: GaussianState
) -> tuple[RealArray | None, IndexArray]:
    """What makes gates on spins differ from the same gates on fermions.

    Read backwards, a string has (p, −x) for (x, p). Past the end of a ring it carries minus the
    parity. Both are phases of the sites, and come as a rotation for each gate, or as None. A gate
    that changes the parity also changes the sign of every later site, and those sites come second.
    """
    n, width = state.n_modes, places.shape[1]
    steps = np.diff(places)
    is_odd = of_spins & (np.linalg.det(blocks) < 0)
    strings = np.bincount(places[is_odd, -1] + 1, minlength=n + 1).cumsum()[:n] % 2
    joins_sites = (blocks * (1 - np.tile(np.eye(width), (2, 2)))).any(axis=(1, 2))
    is_awkward = of_spins & (steps != 1).any(axis=1) & (joins_sites | is_odd)
    if not is_awkward.any():
        return None, np.flatnonzero(strings)
    phases = np.ones(places.shape, complex)
    for k in np.flatnonzero(is_awkward):
        sites, is_backward = places[k], (steps[k] % n == n - 1).all() and steps[k, 0] != n - 1
        is_backward |= (steps[k] % n != 1).any()
        ascending = sites[::-1] if is_backward else sites
        if is_odd[k] or (np.diff(ascending) % n != 1).any():
            need = (
                "consecutive and ascending, as it changes the parity" if is_odd[k] else "adjacent"
            )
            raise ValueError(
                f"a gate on the spins {sites.tolist()} is not Gaussian: they must be {need}. For "
                "the same rotation of their fermions, use GaussianUnitary.from_majorana"
            )
        phases[k] = 1j if is_backward else 1
        if (is_past := sites < ascending[0]).any():
            phases[k, is_past] *= -ring_parity(state, f"a gate on the spins {sites.tolist()}")
    real, imaginary = (part[:, None] * np.eye(width) for part in (phases.real, phases.imag))
    return np.block([[real, -imaginary], [imaginary, real]]), np.flatnonzero(strings)


def ring_parity(state: GaussianState, what: str) -> int:
    """The parity of a state, on which `what` closes a ring."""
    if state._known is not PURE and not state.is_pure:
        raise ValueError(
            f"{what} passes the end of the ring, and so carries the parity. A mixed state has no "
            "definite parity, and would not stay Gaussian"
        )
    return state._form.spectrum.full_parity
