"""A chain of calls, replayed from its first state, so that a fault between two samples shows."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from crosscheck._arrays import Array
from crosscheck.calls.references import local
from crosscheck.calls.references.agreement import same_state
from crosscheck.calls.references.arguments import (
    bits_of,
    gamma_of,
    indices_of,
    model_of,
    parity_sign,
)
from crosscheck.calls.references.history import (
    DURATIONS,
    HISTORIES,
    PURE_SOURCES,
    STEPS,
    History,
    extended,
)
from crosscheck.calls.registry import CHAIN, DIGITS, witness
from crosscheck.comparison import TOLERANCE, Comparison, Inapplicable, Skip
from crosscheck.textbook import chains, products
from crosscheck.textbook.dynamics import rotated

_WORK, _BIT_WORK = 4e9, 4e9
"""The most pieces of a replay times (N + 30)³, and the most products times N³ times the bits."""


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
    is_exact, is_pure = False, source in PURE_SOURCES or bool(np.isin(gamma, (0, 1)).all())
    if history.source and source == "GaussianState.from_occupations":
        # Γ rounds a faint occupation, which a damping may magnify.
        given, diagonal = history.source.arguments["occupations"], gamma.diagonal()
        is_exact = np.array_equal(diagonal[:n], given) and np.array_equal(1 - diagonal[n:], given)
        is_pure &= is_exact
    steps = list(_steps(history))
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


def _steps(history: History) -> Iterator[chains.Step]:
    parity, start = parity_sign(history.start), history.start
    for name, given in history.steps:
        if name == "project" and local.has_terms(given["outcomes"]):
            yield partial(_measured, given["outcomes"], start.axis)
        elif name == "project":
            sites = indices_of(given["outcomes"], start.n_modes)
            yield partial(products.projected, sites=sites, bits=bits_of(given["outcomes"]))
        elif name == "apply" and given.get("sites") is not None:
            yield partial(local.after_layer, u=given["u"], sites=given["sites"], axis=start.axis)
            parity *= local.parity_change(given["u"], given["sites"], start)
        elif name == "apply":
            rotation = given["u"].along(start.axis).sector(parity).majorana_matrix()
            parity *= int(np.linalg.slogdet(rotation)[0])
            yield partial(rotated, rotation=rotation)
        else:
            ham = model_of(given["ham"], moving=start).sector(parity).matrix
            damping = 0 * ham
            if name == "evolve_imaginary":
                ham, damping = damping, ham
            elif name == "evolve_nonhermitian":
                damping = model_of(given["damping"], moving=start).sector(parity).matrix
            yield chains.Flow(ham, damping, float(given[DURATIONS[name]]))


def _measured(outcomes: dict[Any, int], axis: str, gamma: Array) -> Array:
    return local.after_outcomes(gamma, outcomes, axis)[0]
