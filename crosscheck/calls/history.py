"""Where each state came from, so that a chain of calls can be judged from its start."""

from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from crosscheck._arrays import Array
from crosscheck.calls import local
from crosscheck.calls.inputs import gamma_of, indices_of, model_of
from crosscheck.calls.registry import CHAIN, DIGITS, witness
from crosscheck.calls.verdicts import same_state
from crosscheck.comparison import TOLERANCE, Comparison, Inapplicable, Skip
from crosscheck.limits import DIRAC_MODES
from crosscheck.textbook import chains, products, wick
from crosscheck.textbook.matrices import dagger, to_ladders

_PURE_SOURCES = ("ground_state", "eigenstate", "GaussianState.from_orbitals")
SOURCES = (*_PURE_SOURCES, "thermal_state", "GaussianState.from_occupations")
_DURATIONS = {"evolve": "t", "evolve_imaginary": "tau", "evolve_nonhermitian": "t"}
STEPS = (*_DURATIONS, "apply", "project", "measure")

_MOST_STEPS, _MOST_LARGE_STEPS = 2000, 200
_KEPT_WORK = 4e8
"""The most steps in one chain, times (N + 30)³. A longer one begins anew."""
_WORK, _BIT_WORK = 4e9, 4e9
"""The most pieces of a replay times (N + 30)³, and the most products times N³ times the bits."""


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
    if steps and steps[-1].name == name and (key := _DURATIONS.get(name)):
        last = steps[-1].arguments
        if all(last.get(part) is own.get(part) for part in ("ham", "damping")):
            own[key], steps = float(own[key]) + float(last[key]), steps[:-1]
    start = before.start if before.steps else arguments["state"]
    return History(before.source, start, (*steps, Made(name, own)), before.calls + 1)


def _from_the_start(result: Any, **_: Any) -> Comparison:
    state = result[1] if isinstance(result, tuple) else result
    if (history := HISTORIES.get(state, History(None))).calls < 2:
        raise Inapplicable
    return _same_end(state, history)


def _one_hard_step(name: str, result: Any, **arguments: Any) -> Comparison:
    before = HISTORIES.get(arguments["state"], History(None))
    return _same_end(result, extended(History(None) if before.steps else before, name, arguments))


for _name in STEPS:
    witness(_name, CHAIN)(_from_the_start)
for _name in ("evolve_imaginary", "evolve_nonhermitian"):
    witness(_name, DIGITS)(partial(_one_hard_step, _name))


def _same_end(result: Any, history: History) -> Comparison:
    gamma, n = gamma_of(history.start), result.n_modes
    source = history.source.name if history.source else ""
    is_exact = source == "GaussianState.from_occupations"
    is_pure = source in _PURE_SOURCES or bool(np.isin(gamma, (0, 1)).all())
    steps = list(_steps(history, gamma))
    flows = [step for step in steps if isinstance(step, chains.Flow)]
    if (len(steps) + sum(flow.pieces - 1 for flow in flows)) * (n + 30) ** 3 > _WORK:
        raise Inapplicable
    try:
        final, error = chains.replayed(gamma, steps, is_pure=is_pure)
    except np.linalg.LinAlgError:
        final, error = gamma, np.inf
    if error > TOLERANCE and len(flows) == len(steps):
        work = (4 * len(flows) + 200) * n**3 * chains.bits_for(flows)
        if any(flow.growth for flow in flows) and work < _BIT_WORK:
            final, error = chains.in_many_digits(gamma, flows, is_pure=is_pure, is_exact=is_exact)
    if not error < 1e-4:
        raise Skip("it magnifies rounding too much to be followed from its start")
    return same_state(result, final, error)


def _steps(history: History, gamma: Array) -> Iterator[chains.Step]:
    parity, start = -1 if wick.parity(gamma) < 0 else 1, history.start
    for name, given in history.steps:
        if name == "project" and local.has_terms(given["outcomes"]):
            yield partial(_measured, given["outcomes"], start.axis)
        elif name == "project":
            bits = np.array([value == 1 for value in given["outcomes"].values()], dtype=float)
            sites = indices_of(given["outcomes"], start.n_modes)
            yield partial(products.projected, sites=sites, bits=bits)
        elif name == "apply" and given.get("sites") is not None:
            yield partial(local.after_layer, u=given["u"], sites=given["sites"], axis=start.axis)
            parity *= local.parity_change(given["u"], given["sites"], start)
        elif name == "apply":
            rotation = given["u"].along(start.axis).sector(parity).majorana_matrix()
            parity *= int(np.linalg.slogdet(rotation)[0])
            yield partial(_turned, to_ladders(rotation))
        else:
            ham = model_of(given["ham"], moving=start).sector(parity).matrix
            damping = 0 * ham
            if name == "evolve_imaginary":
                ham, damping = damping, ham
            elif name == "evolve_nonhermitian":
                damping = model_of(given["damping"], moving=start).sector(parity).matrix
            yield chains.Flow(ham, damping, float(given[_DURATIONS[name]]))


def _measured(outcomes: dict[Any, int], axis: str, gamma: Array) -> Array:
    return local.after_outcomes(gamma, outcomes, axis)[0]


def _turned(turn: Array, gamma: Array) -> Array:
    return np.asarray(turn @ gamma @ dagger(turn))
