"""Non-Hermitian evolution."""

from typing import Any

import numpy as np

import fgs
from crosscheck.calls import brute_force
from crosscheck.calls.dynamics import flowed
from crosscheck.calls.inputs import gamma_of, sector_for
from crosscheck.calls.registry import FOCK, Call, call, enter, witness
from crosscheck.calls.samples import Samples
from crosscheck.calls.systems import system_of
from crosscheck.calls.verdicts import same_state
from crosscheck.comparison import Findings
from crosscheck.limits import COSTLY_MODES
from crosscheck.textbook.chains import Flow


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
