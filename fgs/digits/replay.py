"""A history, run at one precision."""

import threading
from collections.abc import Callable
from typing import TypeVar

from flint import arb

from fgs._accuracy import OutOfReach
from fgs.digits import dynamics, equilibrium, gates, lindblad, state
from fgs.digits.bounded import Bounded
from fgs.digits.history import History, Step
from fgs.digits.search import FIRST_BITS, Unsettled, bits_between, foresee, search, show, work_of
from fgs.digits.state import Exact

T = TypeVar("T")

STARTS: dict[str, Callable[..., Exact]] = {
    "occupations": state.of_occupations,
    "orbitals": state.of_orbitals,
    "matrix": state.of_matrix,
    "correlations": state.of_correlations,
    "ground": equilibrium.ground_state,
    "eigenstate": equilibrium.eigenstate,
    "thermal": equilibrium.thermal_state,
    "steady": lindblad.steady_state,
}
"""Each takes the number of bits, and then the inputs of its step."""

STEPS: dict[str, Callable[..., Exact]] = {
    "reduce": state.reduced,
    "project": state.projected,
    "evolve": dynamics.evolved,
    "rotate": dynamics.rotated,
    "gates": gates.after_gates,
    "permute": gates.permuted,
    "imaginary": dynamics.cooled,
    "nonhermitian": dynamics.damped,
    "dephase": dynamics.dephased,
    "lindblad": lindblad.dissipated,
}
"""Each takes the state, and then the inputs of its step."""

_KEPT = 6
_recent = threading.local()
"""The last few results, since one state is often asked many things, or taken a step further."""


def from_states(
    name: str,
    histories: list[History],
    attempt: Callable[..., T],
    bits: int = FIRST_BITS,
    unit: float = 1.0,
) -> T:
    """`search`, for an `attempt` that takes these states at each precision."""
    for history in histories:
        if history.obstacle:
            raise OutOfReach(history.obstacle)
    n_modes = max(history.n_modes for history in histories)
    least = max(history.bits for history in histories)
    return search(
        name, n_modes, lambda b: attempt(*(_replay(h, b) for h in histories)), bits, unit, least
    )


def _replay(history: History, bits: int) -> Exact:
    recent: list[tuple[tuple[Step, ...], Exact]] = vars(_recent).setdefault("results", [])
    done, stack, n = 0, [], history.n_modes
    for steps, found in recent:
        is_prefix = done < len(steps) <= len(history.steps) and found.bits == bits
        if is_prefix and all(a is b for a, b in zip(steps, history.steps, strict=False)):
            done, stack = len(steps), [found]
    if done == len(history.steps):
        return stack[0]
    steps = History(history.steps[done:], n).compact().steps
    foresee(
        4 * sum(step.name in ("evolve", "imaginary") for step in steps) * work_of(n, n, n, bits)
    )
    for name, inputs in steps:
        if name in STARTS:
            stack.append(STARTS[name](bits, *inputs))
        elif name == "join":
            stack[-2:] = [state.joined(stack[-2], stack[-1], *inputs)]
        else:
            stack[-1] = STEPS[name](stack[-1], *inputs)
        stack[-1] = _checked(stack[-1], bits)
    recent[:] = [*recent[1 - _KEPT :], (history.steps, stack[0])]
    return stack[0]


def _checked(found: Exact, bits: int) -> Exact:
    error = found.gamma.error
    if not error < 2.0**-20:
        # Later steps may lose more. But a bound above 1 outgrows the error, and says little.
        missing = bits_between(error, arb(2.0**-60)) if error.is_finite() else bits
        reason = f"the state is only known to {show(error)}"
        raise Unsettled(reason, min(max(missing, bits), 3 * bits))
    matrix = found.gamma.matrix.at(bits)
    return Exact(Bounded(matrix, error + matrix.rounding()), found.mixed, found.certain)
