"""Evolution under a Hamiltonian that depends on time."""

from __future__ import annotations

import functools

import numpy as np
from numpy.typing import ArrayLike

from fgs._accuracy import tolerance
from fgs._arrays import EPSILON, Array
from fgs._operation import operation
from fgs.core.sectors import acting_on
from fgs.core.spin_chain import Model
from fgs.core.state import GaussianState, form_of
from fgs.core.tracking.known import if_pure
from fgs.forms import Form
from fgs.forms.packing import Packing
from fgs.forms.pure.building import form_of_columns
from fgs.forms.pure.form import dense_columns
from fgs.linalg.dense.matrix_stacks import adjoint, sandwich
from fgs.linalg.sparse.exponential import UNRESOLVED
from fgs.operations.dynamics.apply import kept_columns
from fgs.operations.dynamics.drives.rotation import INTEGRATION_ERROR, Run, rotation
from fgs.operations.dynamics.drives.terms import DriveLike, as_drive

_USED = 0.01
"""The share of its `tol` that a drive leaves in a state at most, as measured."""

_FINEST = 1e-12


@operation
def evolve_driven(
    state: GaussianState,
    ham_of_t: DriveLike,
    t: float,
    *,
    tol: float | None = None,
    max_step: float | None = None,
    max_steps: int = 100_000,
    breakpoints: ArrayLike | None = None,
    progress: bool = False,
) -> GaussianState:
    """The solution of dρ/ds = −i[Ĥ(s), ρ] at s = t, from `state` at s = 0.

    The spectrum of Γ is kept, and the particle number if every Ĥ(s) keeps it. Jumps in the drive
    are located and stepped over. A sparse drive costs O(N² E_max t), or O(N n E_max t) for n
    particles, and O(N E_max t) if it and the state are translation-invariant. A dense one costs
    O(N³) a step. Under a spin ring the state must be pure.

    A drive is known only where it is sampled. That is twice in the time 1/E_max, and at least
    20,000 times for a list and 300 times for a function. If a narrower pulse turns up, the whole
    run is searched for others like it. A lone pulse that is narrower still needs `breakpoints`.

    Args:
        state: The state at time 0.
        ham_of_t: A list `[h0, (h1, f1), (h2, f2)]` for Ĥ(s) = h0 + f1(s) h1 + f2(s) h2, with any
            number of each kind of term. Each h is a `Hamiltonian` or a `SpinChain`, and each f a
            real function or number. Or a function from a time to Ĥ(s). Functions are called at
            times from 0 to `t`, in any order, so draw any noise beforehand.
        t: The final time, of either sign.
        tol: The error allowed in any entry of the final Γ, all steps together. At least 1e-13.
            By default it is that of `accuracy`, and less once a loop of calls has used up half.
        max_step: The longest step, with samples at least every `max_step`/6. It replaces the
            search for pulses.
        max_steps: A drive that needs more steps, rejected ones included, raises `ValueError`.
        breakpoints: Times at which a step must end: the edges or the peak of each short pulse.
            Their order is free, and those outside the run are ignored.
        progress: Whether to show a progress bar on standard error.

    Returns:
        A state on the same N modes. Its `error` includes that of the integration.

    >>> import fgs
    >>> start, dimer = fgs.GaussianState.from_occupations([1, 0]), fgs.models.hopping_chain(2)
    >>> end = fgs.evolve_driven(start, lambda s: s * dimer, 1.0)
    >>> fgs.occupations(end).round(6)  # cos², sin² of ∫ s ds
    array([0.770151, 0.229849])
    >>> end = fgs.evolve_driven(start, [(dimer, lambda s: 0.5 * (700 < s < 701))], 1000)
    >>> fgs.occupations(end).round(6)
    array([0.770151, 0.229849])
    """
    run = Run.checked(
        t,
        min(max(tolerance(), 1e-13), 0.1) if tol is None else tol,
        max_step,
        max_steps,
        breakpoints,
        progress,
    )

    def generator(ham: Model) -> Form:
        nonlocal state
        form, state = acting_on(state, ham)._form, state._meeting(ham)
        return form

    drive = as_drive(ham_of_t, run.t, generator, form_of(state))
    if run.t == 0:
        return state
    if tol is None:
        run = run._replace(tol=min(run.tol, _affordable(state, drive.energy * abs(run.t))))
    columns_in = functools.cache(functools.partial(_columns, state))
    moved, packing = rotation(drive, run, columns_in), drive.layout.packing
    if (columns := columns_in(packing)) is None:
        form = packing.unpack(sandwich(moved, packing.pack(state._form), moved))
    else:
        count = kept_columns(state, packing).shape[1]
        form = form_of_columns(moved[0, :, :count] + UNRESOLVED, paired=packing.paired)

    def turn(vectors: Array) -> Array:
        return np.asarray(moved[0] @ (vectors if columns is None else adjoint(columns) @ vectors))

    probe = None
    if state._probe and packing.lattice is None:
        probe = state._probe.turned(turn, state.n_modes, paired=packing.paired)
    accepted = run.tol * (_USED if tol is None else 1)
    return state._becomes(
        form, if_pure(state._known), added=INTEGRATION_ERROR, accepted=accepted, probe=probe
    )


def _affordable(state: GaussianState, phase: float) -> float:
    """A `tol` that falls as the errors of earlier drives add up, to keep their sum in bounds."""
    left = 1 - state._accepted / tolerance()
    if left < -1:  # the user has allowed more
        return tolerance()
    return max(tolerance() * (2 * left) ** 3, _FINEST, 100 * EPSILON * phase)


def _columns(state: GaussianState, packing: Packing) -> Array | None:
    """The `kept_columns` as a dense array, and after them any more that the probe needs."""
    if (columns := kept_columns(state, packing)) is None:
        return None
    dense = dense_columns(columns)
    vectors = state._probe and state._probe.vectors
    if vectors is not None and len(vectors) == len(dense) > dense.shape[1]:
        dense = np.linalg.qr(np.hstack([dense, vectors]))[0]
    return dense + UNRESOLVED  # which also keeps the front of a wave from being subnormal
