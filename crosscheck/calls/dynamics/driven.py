"""Evolution under a drive."""

from typing import Any

import numpy as np

from crosscheck.calls.references.agreement import step_tolerance
from crosscheck.calls.references.arguments import gamma_of, parity_sign
from crosscheck.calls.references.drives import Drive, random_probes, refined
from crosscheck.calls.registry import Call, call, enter, witness
from crosscheck.calls.samples import Samples
from crosscheck.comparison import Comparison, Findings
from crosscheck.limits import COSTLY_MODES


def _drives(s: Samples) -> list[Call]:
    """A potential is switched on: slowly, and for a moment between break points."""
    ham, ramp, duration = s.own(s.fermions), s.potential, 0.25 / s.scale
    edges, options = [-0.37 * duration, -0.371 * duration], {"tol": 1e-10, "max_step": duration}
    pulse = [ham, (ramp, lambda t: 100.0 * (edges[1] < t < edges[0]))]
    slow: Any = [ham, (ramp, lambda t: t / duration)]
    if s.n <= 60:
        slow = lambda t: ham + t / duration * ramp  # noqa: E731
    return [
        call(s.generic, slow, duration, **options),
        call(s.quenched, pulse, -duration, breakpoints=edges, **options),
    ]


enter("evolve_driven", _drives, COSTLY_MODES, costly=True)


@witness("evolve_driven")
def evolve_driven(
    result: Any,
    state: Any,
    ham_of_t: Any,
    t: float,
    tol: float | None,
    max_step: float | None = None,
    max_steps: int | None = None,
    breakpoints: Any = None,
    progress: bool = False,
) -> Findings:
    """Γ(t) U v = U Γ(0) v, for random vectors v that the drive carries along."""
    gamma, final = gamma_of(state, COSTLY_MODES), gamma_of(result)
    if not t:
        return Comparison(final, gamma)
    drive = Drive(ham_of_t, float(t), parity_sign(state), state)
    cuts = drive.cuts(breakpoints, search=max_step is None and breakpoints is None)

    def compared(step: float) -> Comparison:
        moved = drive.carried(np.hstack([probes, gamma @ probes]), cuts, step)
        return Comparison(final @ moved[:, :2], moved[:, 2:], step_tolerance(tol))

    probes = random_probes(len(gamma))
    return refined(compared, t, max_step)
