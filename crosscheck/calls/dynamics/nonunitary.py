"""Evolution in imaginary time, and with damping."""

from typing import Any

import numpy as np

import fgs
from crosscheck._arrays import Array
from crosscheck.calls.references import brute_force
from crosscheck.calls.references.agreement import UNSETTLED, same_state
from crosscheck.calls.references.arguments import gamma_of, sector_for
from crosscheck.calls.references.systems import system_of
from crosscheck.calls.registry import FOCK, Call, call, enter, witness
from crosscheck.calls.samples import Samples
from crosscheck.comparison import Findings, Skip
from crosscheck.limits import COSTLY_MODES
from crosscheck.textbook.chains import Flow, replayed
from crosscheck.textbook.hamiltonians import Quadratic

_COOLING_WORK = 5e9
"""The most steps in imaginary time, times (N + 40)³."""

enter(
    "evolve_imaginary",
    lambda s: [call(*q, 0.7 / s.scale) for q in (s.quenches[0], s.quenches[-1])],
    COSTLY_MODES,
    costly=True,
)


@witness("evolve_imaginary", FOCK)
def _(result: Any, state: Any, ham: Any, tau: float) -> Findings:
    return brute_force.same_after(result, state, -float(tau) * system_of(ham, state).fock)


@witness("evolve_imaginary")
def evolve_imaginary(
    result: Any, state: Any, ham: Any, tau: float, max_steps: int | None = None
) -> Findings:
    gamma = gamma_of(state)
    return same_state(result, *cooled(gamma, sector_for(ham, state), float(tau)))


def cooled(gamma: Array, sector: Quadratic, tau: float) -> tuple[Array, float]:
    return flowed(gamma, Flow(0 * sector.matrix, sector.matrix, tau))


def flowed(gamma: Array, step: Flow) -> tuple[Array, float]:
    """Γ after a step that is not unitary and the error in it, unless that takes too long."""
    if step.pieces * (len(gamma) // 2 + 40) ** 3 > _COOLING_WORK:
        raise Skip("the time is too long to follow in short steps")
    try:
        return replayed(gamma, [step], is_pure=False)
    except np.linalg.LinAlgError:
        raise Skip(UNSETTLED) from None


def _damped(s: Samples) -> list[Call]:
    n, quenches = s.n, s.quenches[1:]
    hopping = 0.5j * np.eye(n, k=1)
    damping = fgs.Hamiltonian(s.scale * (np.diag(np.cos(np.arange(n))) + hopping - hopping.T))
    return [call(state, ham, s.own(damping), 0.4 / s.scale) for state, ham in quenches]


enter("evolve_nonhermitian", _damped, COSTLY_MODES, costly=True)


@witness("evolve_nonhermitian", FOCK)
def _(result: Any, state: Any, ham: Any, damping: Any, t: float) -> Findings:
    turn, losses = (system_of(part, state).fock for part in (ham, damping))
    return brute_force.same_after(result, state, -float(t) * (1j * turn + losses))


@witness("evolve_nonhermitian")
def evolve_nonhermitian(result: Any, state: Any, ham: Any, damping: Any, t: float) -> Findings:
    gamma = gamma_of(state, COSTLY_MODES)
    sector, losses = (sector_for(part, state) for part in (ham, damping))
    return same_state(result, *flowed(gamma, Flow(sector.matrix, losses.matrix, float(t))))
