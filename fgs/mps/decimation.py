"""TEBD on Gaussian states: steps in imaginary time, each followed by compression."""

from collections.abc import Iterator

from fgs import _checks as check
from fgs.core.hamiltonian import Hamiltonian
from fgs.core.sectors import acting_on
from fgs.core.spin_chain import Model
from fgs.core.state import GaussianState
from fgs.mps.compression import compress, pure_form
from fgs.mps.search import GroundStateSearch, search
from fgs.mps.state import GaussianMPS
from fgs.operations.imaginary_time import evolve_imaginary

_DEFAULT_STEP = 4.0
"""In units of 1/E_max: about 1 for a chain whose couplings are 1."""


def tebd(
    ham: Model,
    state: GaussianState,
    max_modes: int,
    *,
    step: float | None = None,
    tol: float = 1e-9,
    max_steps: int = 1000,
    progress: bool = False,
) -> GroundStateSearch:
    """Repeat |ψ⟩ → compress(e^{−step·Ĥ}|ψ⟩, max_modes) until the energy settles.

    The steps are exact, so there is no Trotter error, and each takes O(N³) time. They keep the
    parity of `state`, and its particle number if Ĥ conserves it: the search is for the lowest
    state of that sector. A run that does not converge gives a `ConvergenceWarning`.

    Args:
        ham: A Hamiltonian or a spin chain. On a spin ring, `state` selects the sector.
        state: The pure state to start from. It must overlap the state that is sought.
        max_modes: The most entangled modes at a cut: the bond dimension is 2^max_modes.
        step: The imaginary time between compressions. The default is 4/E_max, where E_max is the
            largest mode energy. Small gaps need longer steps.
        tol: Stop once a step changes the energy by less than this fraction of its distance from
            the middle of the spectrum. Steps below 1/E_max must meet it in proportion.
        max_steps: The most steps.
        progress: Show a progress bar.

    >>> import fgs
    >>> chain, all_up = fgs.models.ising_chain(12, 1.5), GaussianState.from_occupations([0] * 12)
    >>> abs(tebd(chain, all_up, max_modes=4).energy - fgs.ground_energy(chain)) < 1e-8
    True
    """
    pure_form(state)
    ham, max_modes = acting_on(state, ham), check.whole_number(max_modes, "max_modes")
    tol = check.positive_number(tol, "tol")
    limit = "max_steps", check.whole_number(max_steps, "max_steps", minimum=1)
    largest = float(ham._form.spectrum.values[-1]) or 1.0
    step = _DEFAULT_STEP / largest if step is None else check.positive_number(step, "step")
    steps, pace = _steps(ham, state, max_modes, step), min(step * largest, 1.0)
    return search(steps, ham._offset, tol=tol, limit=limit, progress=progress, pace=pace)


def _steps(
    ham: Hamiltonian, state: GaussianState, max_modes: int, step: float
) -> Iterator[tuple[float, GaussianMPS]]:
    """After each step, the energy from the middle of the spectrum and the state."""
    while True:
        mps = compress(evolve_imaginary(state, ham, step), max_modes)
        state = mps.to_state()
        yield ham._form.inner(state._form) / 2, mps
