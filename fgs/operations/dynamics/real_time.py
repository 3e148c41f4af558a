"""Evolution in real time."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fgs import _checks as check
from fgs._accuracy import SOLVER_NOISE, tolerance
from fgs._arrays import EPSILON, Sites
from fgs._memory import require_dense
from fgs._operation import operation
from fgs._progress import tracked
from fgs.core.sectors import acting_on
from fgs.core.spin_chain import Model
from fgs.core.state import GaussianState
from fgs.core.tracking.known import PURE, Independent, if_pure
from fgs.forms import DenseForm, Form
from fgs.forms.base import RESOLUTION
from fgs.forms.levels import LONG_TIME, phase_error
from fgs.forms.momentum.sectors import LatticeForm
from fgs.forms.propagation import columns_step, conjugated, sparse_step
from fgs.forms.pure.building import form_of_columns
from fgs.forms.sparse.form import SparseForm
from fgs.linalg.dense.matrix_stacks import hermitian_part, nearest_unitary
from fgs.operations.entanglement.spins import sites_as_meant
from fgs.operations.entanglement.subsystems import part_of

_UNSEEN_DRIFT = 1e-14
"""Under exact steps, columns are checked for drift each time that their error gains this much."""


@operation
def evolve(state: GaussianState, ham: Model, t: float) -> GaussianState:
    """ρ(t) = e^{−iĤt} ρ e^{iĤt}, which is Γ(t) = e^{−2iHt} Γ e^{2iHt}.

    There is no time-step error. The cost is O(N³), or less where there is structure: O(N n E_max t)
    for n particles under a sparse Ĥ, and O(N) if both are translation-invariant. Once E_max·|t|
    passes 2e7, the phases take more digits.

    Args:
        state: The state at time 0. Under a spin ring it must be pure, so that its parity selects
            the sector.
        ham: A Hamiltonian or a spin chain.
        t: The time, of either sign. An array of times gives a `Batch` of states.

    Returns:
        A state on the same N modes, pure if `state` is.

    >>> import fgs
    >>> start = fgs.GaussianState.from_occupations([1, 0])
    >>> fgs.occupations(fgs.evolve(start, fgs.models.hopping_chain(2), 0.5))  # cos², sin²
    array([0.77015115, 0.22984885])
    """
    t = check.real_number(t, "t")
    generator = acting_on(state, ham)._form
    return _evolved(state._meeting(ham), generator, t)


@operation
def time_series(
    state: GaussianState, ham: Model, times: ArrayLike, sites: Sites, *, spins: bool | None = None
) -> Iterator[GaussianState]:
    """Yield `reduced_state(evolve(state, ham, t), sites)` for each of the times, in any order.

    After O(N³) for the modes, each time costs O(N² · len(sites)). If the state and `ham` are both
    translation-invariant it costs O(N log N + len(sites)²). Errors do not add up from one time to
    the next. The arguments are checked at once, and each state is computed when it is asked for.

    Args:
        state: The state at t = 0, of N modes.
        ham: A `Hamiltonian` or a `SpinChain` on the same N modes.
        times: A sequence of real times.
        sites: The sites to keep, in the order that each reduced state has them.
        spins: False takes the Jordan-Wigner fermions of spins, as in `reduced_state`.

    Returns:
        An iterator with one state on len(sites) modes for each time.

    >>> import fgs
    >>> start, ham = fgs.GaussianState.from_occupations([1, 0]), fgs.models.hopping_chain(2)
    >>> [round(fgs.entropy(part), 4) for part in fgs.time_series(start, ham, [0.25, 0.5], [0])]
    [0.2303, 0.5391]
    """
    generator = acting_on(state, ham)._form
    instants = check.real_sequence(times, "times")
    indices = check.site_indices(sites, state.n_modes)
    like = sites_as_meant(state._meeting(ham), indices, spins, "the reduced state", evolving=True)
    require_dense(len(indices))
    longest = float(np.abs(instants).max(initial=0.0))
    columns, paired = _columns(state, generator)
    parts: Iterator[GaussianState]
    is_sparse = columns is not None and sparse_step(
        generator,
        longest,
        columns.shape[1],
        paired=paired,
        calls=len(instants),
        rows=2 * len(indices),
    )
    energy = 0.0 if is_sparse else generator.modes.spectrum.values[-1]
    # A sparse step and more digits each give the whole state, which is then cut down.
    if is_sparse or state._error + phase_error(longest, energy) > tolerance():
        parts = (part_of(_evolved(like, generator, t), indices) for t in instants.tolist())
    else:
        turned, kept = generator.modes.rotate_sites(state._form, indices), indices.tolist()

        def part(t: float) -> GaussianState:
            a, b = turned(np.array([t]))
            form = DenseForm(a[0], None if b is None else b[0])
            error = state._error + EPSILON + SOLVER_NOISE * energy * abs(t)
            later = like._followed_by(form, None, ("evolve", generator.bare, t), error)
            return later._followed_by(form, None, ("reduce", kept), error)

        parts = map(part, instants.tolist())
    return iter(tracked(parts, "time_series", len(instants), is_lazy=True))


def _evolved(state: GaussianState, generator: Form, t: float) -> GaussianState:
    if isinstance(state._known, Independent) or not state._error:
        forms = state._form, generator
        if all(isinstance(form, SparseForm) and form.is_diagonal() for form in forms):
            return state  # occupations commute with a field
    form, (columns, paired), step = state._form, _columns(state, generator), None
    # A state that no step has made yet is most likely taken to many different times.
    in_loop = len(state._history.steps) > 1
    if columns is not None:
        step = columns_step(generator, t, columns.shape[1], paired=paired, in_loop=in_loop)
        before, after = state._error, state._error + step.error + EPSILON
        is_due = not step.is_exact or after // _UNSEEN_DRIFT > before // _UNSEEN_DRIFT
        form = form_of_columns(step.apply(columns), paired=paired, may_drift=is_due)
    # A pure matrix stays with the modes, which keep it from drifting.
    elif state._known is not PURE and not _stays_in_momentum_space(form, generator):
        turns_pairs = not generator.conserves_number
        count = 2 * form.n_modes * (1 + paired)
        if step := sparse_step(generator, t, count, paired=turns_pairs, in_loop=in_loop):
            form = conjugated(step, form, paired=turns_pairs)
    if step is None:
        error = phase_error(t, generator.modes.spectrum.values[-1])
        form = generator.modes.rotate(form, t)
        if isinstance(form, DenseForm):
            form, lost = _kept_pure(form, state)
            error += lost
    else:
        error = step.error
    if (probe := state._probe) is not None and probe.vectors is not None:
        if columns is None:
            step = columns_step(generator, t, form.n_modes, paired=paired)
        assert step is not None
        probe = probe.turned(step.apply, form.n_modes, paired=paired)
    known, record = if_pure(state._known), ("evolve", generator.bare, t)
    return state._becomes(form, known, *record, added=error + EPSILON, probe=probe, cause=LONG_TIME)


def _kept_pure(form: DenseForm, before: GaussianState) -> tuple[DenseForm, float]:
    """Back to γ² = −1 if it has only drifted from there, and the weight that this may have erased.

    A rotation is orthogonal only up to rounding, and repeating it adds the same error each time.
    """
    is_known = before._known is PURE
    drift = RESOLUTION if is_known else min(RESOLUTION, 10 * before._error)
    if abs(form.impurity()) > drift * (form.n_modes + 10):
        return form, 0.0
    a, b = form.blocks()
    matrix, sign = (a, -1) if b is None else (form.matrix(), 1)
    # A vector with no symmetry sees the defect in O(N²), so most steps skip the products below.
    probe = np.cos(np.arange(len(matrix)) ** 2.0)
    defect = probe + sign * (matrix @ (matrix @ probe))
    if np.linalg.norm(defect) <= RESOLUTION / 10 * np.linalg.norm(probe):
        return form, 0.0
    pure = nearest_unitary(matrix[None])[0]
    lost = 0.0 if is_known else float(np.linalg.norm(pure - matrix, 2))
    return DenseForm(hermitian_part(pure)) if b is None else DenseForm.from_matrix(pure), lost


def _columns(state: GaussianState, generator: Form) -> tuple[Any, bool]:
    """The columns to evolve, if that is the way to go, and whether they are a frame."""
    form = state._form
    paired = not (form.conserves_number and generator.conserves_number)
    if state._known is not PURE or _stays_in_momentum_space(form, generator):
        return None, paired
    return form.pure_columns(paired=paired), paired


def _stays_in_momentum_space(state: Form, generator: Form) -> bool:
    return (
        isinstance(generator, LatticeForm) and state.shared_lattice(generator.lattice) is not None
    )
