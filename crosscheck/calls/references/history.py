"""Where each state came from, so that a chain of calls can be judged from its start."""

from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

from crosscheck.limits import DIRAC_MODES

PURE_SOURCES = ("ground_state", "eigenstate", "GaussianState.from_orbitals")
SOURCES = (*PURE_SOURCES, "thermal_state", "GaussianState.from_occupations")
DURATIONS = {"evolve": "t", "evolve_imaginary": "tau", "evolve_nonhermitian": "t"}
STEPS = (*DURATIONS, "apply", "project", "measure")

_MOST_STEPS, _MOST_LARGE_STEPS = 2000, 200
_KEPT_WORK = 4e8
"""The most steps in one chain, times (N + 30)³. A longer one begins anew."""


class Made(NamedTuple):
    """A call, without the state that it acted on."""

    name: str
    arguments: dict[str, Any]


class History(NamedTuple):
    source: Made | None
    """The call that made the first state, if that was seen."""
    start: Any = None
    """The first state, once there are steps."""
    steps: tuple[Made, ...] = ()
    """Successive ones under the same generator are joined."""
    calls: int = 0


HISTORIES: WeakKeyDictionary[Any, History] = WeakKeyDictionary()


def note(name: str, arguments: dict[str, Any], result: Any) -> None:
    """Remember one call of the `SOURCES` or `STEPS`. It computes nothing."""
    if name == "measure":
        name, arguments, result = "project", arguments | {"outcomes": dict(result[0])}, result[1]
    if not hasattr(result, "n_modes") or result is arguments.get("state"):
        return
    if name in SOURCES:
        HISTORIES[result] = History(Made(name, arguments))
        return
    before, n = HISTORIES.get(arguments["state"], History(None)), result.n_modes
    if n > DIRAC_MODES and before.source is None:  # no witness could follow it
        return
    most = _MOST_LARGE_STEPS if n > DIRAC_MODES else min(_KEPT_WORK / (n + 30) ** 3, _MOST_STEPS)
    HISTORIES[result] = extended(
        before if len(before.steps) < max(most, 2) else History(None), name, arguments
    )


def extended(before: History, name: str, arguments: dict[str, Any]) -> History:
    own, steps = {key: value for key, value in arguments.items() if key != "state"}, before.steps
    if steps and steps[-1].name == name and (key := DURATIONS.get(name)):
        last = steps[-1].arguments
        if all(last.get(part) is own.get(part) for part in ("ham", "damping")):
            own[key], steps = float(own[key]) + float(last[key]), steps[:-1]
    start = before.start if before.steps else arguments["state"]
    return History(before.source, start, (*steps, Made(name, own)), before.calls + 1)
