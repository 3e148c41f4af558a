"""TEBD on Gaussian states: steps in imaginary time, each followed by compression."""

from collections.abc import Iterator
from contextlib import nullcontext

import numpy as np

from fgs import _checks as check
from fgs._accuracy import accuracy
from fgs._arrays import RealArray
from fgs._memory import require_dense
from fgs._operation import operation
from fgs.core.hamiltonian import Hamiltonian
from fgs.core.sectors import acting_on
from fgs.core.spin_chain import Model
from fgs.core.state import GaussianState
from fgs.core.tracking.known import PURE
from fgs.forms import Form
from fgs.forms.base import RESOLUTION
from fgs.mps.algebra import algebra_of
from fgs.mps.compression import pure_form, swept
from fgs.mps.search import GroundStateSearch, Step, Way, search
from fgs.operations.dynamics.nonunitary.imaginary_time import evolve_imaginary

_MOST_STEPS = 1000
_DEFAULT_STEP = 4.0
"""In units of 1/E_max: about 1 for a chain whose couplings are 1."""


@operation
def tebd(
    ham: Model,
    state: GaussianState,
    max_modes: int,
    *,
    step: float | None = None,
    tol: float = 1e-9,
    max_steps: int = _MOST_STEPS,
    progress: bool = False,
) -> GroundStateSearch:
    """Repeat |ψ⟩ → compress(e^{−step·Ĥ}|ψ⟩, max_modes) until the energy settles.

    The steps are exact, so there is no Trotter error, and each takes O(N³) time. They keep the
    parity of `state`, and its particle number if Ĥ conserves it: the search is for the lowest
    state of that sector. Disorder or a further symmetry can hold them in an excited state, so the
    energy on which they settle is compared with the exact one. If it is stuck, the search goes on
    from the compressed exact state, unless `step` is given.

    Args:
        ham: A Hamiltonian or a spin chain. On a spin ring, `state` selects the sector.
        state: The pure state to start from.
        max_modes: The most entangled modes at a cut: the bond dimension is 2^max_modes.
        step: The imaginary time between compressions. The default is 4/E_max, where E_max is the
            largest mode energy. Small gaps need longer steps. With a given step, the state is
            always the one that imaginary time leads to.
        tol: Stop once a step changes the energy by less than this fraction of its distance from
            the middle of the spectrum. Steps below 1/E_max must meet it in proportion.
        max_steps: The most steps. A search that does not converge raises `AccuracyError`. With
            fewer than the default, or with a `step`, it gives a `ConvergenceWarning` instead.
        progress: Show a progress bar.

    Returns:
        A `GroundStateSearch`, with the state, its energy and whether it has converged.

    >>> import fgs
    >>> chain, all_up = fgs.models.ising_chain(12, 1.5), GaussianState.from_occupations([0] * 12)
    >>> abs(tebd(chain, all_up, max_modes=4).energy - fgs.ground_energy(chain)) < 1e-8
    True
    """
    form = pure_form(state)
    if form.is_lazy:
        require_dense(form.n_modes)
    if state._known is not PURE:
        # Imaginary time would magnify the trace of mixture that passes for pure.
        state = state._becomes(form.modes.form(np.ones(form.n_modes)), PURE)
    ham, max_modes = acting_on(state, ham), check.whole_number(max_modes, "max_modes")
    state, tol = state._meeting(ham), check.positive_number(tol, "tol")
    limit = "max_steps", check.whole_number(max_steps, "max_steps", minimum=1)
    largest = float(ham._form.spectrum.values[-1]) or 1.0
    may_jump = step is None
    step = _DEFAULT_STEP / largest if step is None else check.positive_number(step, "step")
    steps, pace = _Steps(ham, state, max_modes, step, may_jump), min(step * largest, 1.0)
    return search(
        steps,
        ham._offset,
        tol=tol,
        limit=limit,
        progress=progress,
        pace=pace,
        is_cut_short=not may_jump or max_steps < _MOST_STEPS,
    )


class _Steps:
    """The state after each step, and a way out if it is stuck."""

    def __init__(
        self, ham: Hamiltonian, state: GaussianState, max_modes: int, step: float, may_jump: bool
    ):
        self._ham, self._start, self._max_modes = ham, state, max_modes
        self._step, self._may_jump = step, may_jump
        values = ham._form.modes.spectrum.values
        self._weights = _lowest_in_sector(ham._form, state._form)
        self.lowest = float(values @ self._weights) / 2
        self.rounding = RESOLUTION * float(values.sum())

    def __iter__(self) -> Iterator[Step]:
        return self._following(self._start)

    def way_down(self, settled: Step, tol: float) -> Way | None:
        if settled.energy - self.lowest <= self.rounding:
            return None
        exact = self._compressed(
            self._start._becomes(self._ham._form.modes.form(self._weights), PURE)
        )
        if self._may_jump:
            return Way(exact, self._following(exact.mps.to_state()))
        return Way(
            exact,
            None,
            "Leave out step, so that the search may leave its path, or start from another state",
        )

    def _following(self, state: GaussianState) -> Iterator[Step]:
        while True:
            # Unless the user wants this very path, any step will do that lowers the energy.
            with accuracy(1.0) if self._may_jump else nullcontext():
                step = self._compressed(evolve_imaginary(state, self._ham, self._step))
            yield step
            state = step.mps.to_state()

    def _compressed(self, state: GaussianState) -> Step:
        # Each step begins afresh: its energy is that of its own state, wherever that came from.
        (mps,) = swept([state._form], [algebra_of(state._form)], self._max_modes)
        mps = mps._like(state)
        return Step(self._ham._form.inner(mps.to_state()._form) / 2, mps)


def _lowest_in_sector(hamiltonian: Form, covariance: Form) -> RealArray:
    """+1 for the excited modes and −1 for the others, in the lowest state that can be reached."""
    spectrum, n = hamiltonian.modes.spectrum, covariance.n_modes
    pairing = covariance.blocks()[1]
    excited = np.zeros(n, dtype=bool)
    if spectrum.holes is not None and (pairing is None or np.abs(pairing).max() < RESOLUTION):
        particles = round((n + covariance.diagonal().sum()) / 2)
        excited[np.argsort(spectrum.levels, kind="stable")[:particles]] = True
        excited ^= spectrum.holes
    else:
        excited[0] = covariance.spectrum.full_parity != spectrum.vacuum_parity
    return np.where(excited, 1.0, -1.0)
