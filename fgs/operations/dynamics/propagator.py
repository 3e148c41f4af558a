"""The unitary of a Hamiltonian or of a drive, and its action on states."""

from __future__ import annotations

from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from fgs import _checks as check
from fgs._accuracy import SOLVER_NOISE
from fgs._operation import operation
from fgs.core.axes import AXES, Axis, require_same_axis
from fgs.core.hamiltonian import Hamiltonian
from fgs.core.sectors import Sectors, sectors
from fgs.core.spin_chain import Model, SpinChain
from fgs.core.unitary import GaussianUnitary, RotationError
from fgs.forms import Form
from fgs.forms.levels import LONG_TIME, phase_error
from fgs.forms.packing import Packing
from fgs.forms.propagation import columns_step
from fgs.forms.rotation import STACKS_AT_ONCE, BlockRotation, Rotation, SiteRotation
from fgs.linalg.dense.matrix_stacks import stacked_eigh, stacked_function
from fgs.linalg.sparse.exponential import UNRESOLVED
from fgs.linalg.stepping.magnus import SPLIT
from fgs.operations.dynamics.drives.rotation import Run, rotation
from fgs.operations.dynamics.drives.terms import DriveLike, as_drive


@operation
def propagator(
    ham: Model | DriveLike,
    t: float,
    *,
    tol: float = 1e-12,
    max_step: float | None = None,
    max_steps: int = 100_000,
    breakpoints: ArrayLike | None = None,
    progress: bool = False,
) -> GaussianUnitary:
    """Û = e^{−iĤt}, or the time-ordered exponential of a drive from 0 to t, without its phase.

    It costs O(N³), or O(N) for a translation-invariant Ĥ or for a field alone. A drive costs what
    `evolve_driven` does on a mixed state. The arguments after `t` matter for a drive only.

    Args:
        ham: A Hamiltonian, a spin chain, or a drive as for `evolve_driven`: a list
            `[h0, (h1, f1)]` or a function of time.
        t: The time, of either sign.
        tol: The error allowed, at least 1e-13. It is small because a power multiplies it.
        max_step: The longest step, as for `evolve_driven`.
        max_steps: A drive that needs more steps raises `ValueError`.
        breakpoints: Times at which a step must end, such as the edges of short pulses.
        progress: Whether to show a progress bar on standard error.

    Returns:
        A `GaussianUnitary` on the N modes of `ham`.

    >>> import fgs
    >>> fgs.propagator(fgs.models.ising_chain(1000, 0.5, boundary="periodic"), 0.3)
    <GaussianUnitary on a ring of 1000 sites>
    """
    run = Run.checked(t, tol, max_step, max_steps, breakpoints, progress)
    if callable(ham) or isinstance(ham, list | tuple):
        return _of_drive(ham, run)
    sectors(cast(Model, ham))  # refuses anything else
    assert isinstance(ham, Hamiltonian | SpinChain)
    by_axis: dict[Axis, Sectors[Rotation]] = {}
    error = 0.0
    for axis in _free_axes([ham]):
        found = [_exponential(sector._form, run.t) for sector in sectors(ham._along(axis))]
        by_axis[axis] = Sectors(*(turn for turn, _ in found))
        error = max(error, *(phases + SOLVER_NOISE for _, phases in found))
    return GaussianUnitary._of(by_axis, RotationError(error), ham.of_spins)._settled(
        error, LONG_TIME
    )


def _exponential(form: Form, t: float) -> tuple[Rotation, float]:
    """e^{Kt}, and the error of its phases."""
    n, packing = form.n_modes, Packing.holding(form)
    turn: Rotation
    if packing.lattice is not None:
        packing.require_room(n, STACKS_AT_ONCE)
        levels, vectors = stacked_eigh(1j * packing.pack(form))
        error = phase_error(t, levels)
        turn = BlockRotation(n, packing, stacked_function(vectors, np.exp(-1j * t * levels)))
    elif form.is_diagonal():
        error = phase_error(t, form.diagonal())
        turn = SiteRotation(t * form.diagonal())
    else:
        packing.require_room(n, STACKS_AT_ONCE)
        size = n * (1 + packing.paired)
        step = columns_step(form, t, size, paired=packing.paired, in_loop=False)
        turn, error = BlockRotation(n, packing, step.apply(np.eye(size))[None]), step.error
    return turn.made_of((form.bare, t)), error


def _free_axes(models: list[Model]) -> list[Axis]:
    """The axes that all of these have or can take, or else the first one's."""
    axes = dict.fromkeys([models[0].axis, *AXES])
    shared = [axis for axis in axes if all(ham._along(axis).axis == axis for ham in models)]
    return shared or [models[0].axis]


def _of_drive(drive: DriveLike, run: Run) -> GaussianUnitary:
    if callable(drive):
        parts: list[object] = [drive(time) for time in (SPLIT * run.t, 0.0, run.t)]
    else:
        parts = [term[0] if isinstance(term, list | tuple) and term else term for term in drive]
    # Whatever is wrong with the parts is named by `as_drive`.
    models = [part for part in parts if isinstance(part, Hamiltonian | SpinChain)]
    axes: list[Axis] = _free_axes(models) if models else ["Z"]
    by_axis = {axis: _sectors_of_drive(drive, run, axis) for axis in axes}
    return GaussianUnitary._of(
        by_axis, RotationError(integration=run.tol), any(m.of_spins for m in models)
    )


def _sectors_of_drive(drive: DriveLike, run: Run, axis: Axis) -> Sectors[Rotation]:
    sizes: list[int] = []
    is_ring = False

    def integrated(parity: int) -> Rotation:
        def form_in_sector(ham: Model) -> Form:
            nonlocal is_ring
            sectors(ham)
            if not sizes:
                sizes.append(ham.n_modes)
            check.require_same_size(sizes[0], ham.n_modes, "the Hamiltonians of a drive")
            ham = ham._along(axis)
            require_same_axis(axis, ham.axis, "the Hamiltonians of a drive")
            found = sectors(ham)
            is_ring |= found.is_ring
            return found[parity]._form

        packed = as_drive(drive, run.t, form_in_sector)
        if run.t == 0:
            return SiteRotation(np.zeros(packed.n_modes))
        stack = rotation(packed, run) + UNRESOLVED
        return BlockRotation(packed.n_modes, packed.layout.packing, stack)

    even = integrated(1)  # only now is it known whether a function ever closes the ring
    return Sectors(even, integrated(-1)) if is_ring else Sectors(even)
