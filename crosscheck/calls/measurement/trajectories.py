"""Monitored runs: each state follows from the last and the record, by its law."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.special import expit

from crosscheck._arrays import Array
from crosscheck.calls.references.agreement import phase_error, same_state
from crosscheck.calls.references.arguments import gamma_of, indices_of, sector_for
from crosscheck.calls.references.brute_force import evolved_matrix, same_as
from crosscheck.calls.references.chance import BY_CHANCE, SURPRISE, fluctuation, follows_born_rule
from crosscheck.calls.registry import FOCK, Call, call, enter, witness
from crosscheck.calls.samples import Samples
from crosscheck.comparison import Comparison, Findings, Inapplicable
from crosscheck.fock.measurement import monitored
from crosscheck.limits import COSTLY_MODES
from crosscheck.textbook import dynamics, products
from crosscheck.textbook.matrices import block, product_state
from crosscheck.textbook.rounding import noise

_EXCESS = "the sum of the record less its expected values, against 0"
_TELLING = 2.0
"""Weaker evidence than this cannot magnify rounding by much."""


def _runs(s: Samples) -> list[Call]:
    starts = {"projective": s.neel, "diffusive": s.generic, "jump": s.ground}
    rates, options = (
        s.scale * np.linspace(0.6, 2, len(s.scattered)),
        {"sites": s.scattered, "rng": 4},
    )
    return [
        call(x, s.ham, rates, 0.4 / s.scale, 1 + s.is_small, kind=kind, **options)
        for kind, x in starts.items()
    ]


enter("trajectory", _runs, COSTLY_MODES, costly=True)


@witness("trajectory", FOCK)
def _(
    result: Any, state: Any, ham: Any, rate: Any, dt: float, kind: str, sites: Any, **_: Any
) -> Findings:
    """The first step, by the Kraus operator of its record."""
    if not result:
        raise Inapplicable
    indices = indices_of(range(state.n_modes) if sites is None else sites, state.n_modes).tolist()
    rates, before = np.broadcast_to(np.real(rate), len(indices)), evolved_matrix(state, ham, dt)
    rho, chance = monitored(before, kind, indices, rates.astype(float), dt, result.record[0])
    if kind != "diffusive" and chance < 1e-5:
        raise Inapplicable
    return same_as(result[0], rho)


@witness("trajectory")
def trajectory(
    result: Any,
    state: Any,
    ham: Any,
    rate: Any,
    dt: float,
    steps: int,
    kind: str = "projective",
    sites: Any = None,
    rng: Any = None,
    progress: bool = False,
) -> Iterator[Comparison]:
    gamma, n, dt = gamma_of(state, COSTLY_MODES), state.n_modes, float(dt)
    sector = sector_for(ham, state)
    indices = indices_of(range(n) if sites is None else sites, n)
    rates = np.broadcast_to(np.real(rate), len(indices)).astype(float)
    states = list(result)
    record = np.asarray(result.record)
    yield Comparison([len(states), *record.shape], [steps, steps, len(indices)], 0)
    means, log_odds = np.zeros(record.shape), np.zeros(n)
    for after, row, mean in zip(states, record, means, strict=True):
        gamma = dynamics.evolved(gamma, sector, dt)
        mean[:] = gamma.diagonal().real[indices].clip(0, 1)
        if kind == "projective":
            yield from follows_born_rule(row[None, row >= 0], block(gamma, indices[row >= 0]))
        log_odds[indices] = products.evidence(kind, rates, dt, row)
        telling = np.flatnonzero(abs(log_odds) > _TELLING)
        likelihood = product_state(expit(log_odds[telling]))
        weakest = products.weakest_factor(block(gamma, telling), likelihood)
        error = (noise(len(gamma)) + phase_error(sector, dt)) / max(weakest, 1e-300)
        yield same_state(after, products.updated(gamma, log_odds), error)
        gamma = gamma_of(after)
    yield from _follows_its_law(kind, record, means, rates * dt, dt)


def _follows_its_law(
    kind: str, record: Array, means: Array, doses: Array, dt: float
) -> Iterator[Comparison]:
    """Each entry less its expected value has mean zero, whatever was known before the step."""
    struck = np.broadcast_to(-np.expm1(-doses), record.shape)
    if kind == "projective":
        allowed, meaning = fluctuation(struck.sum()), "the number of measurements, and its mean"
        yield Comparison((record >= 0).sum(), struck.sum(), float(allowed), meaning + BY_CHANCE)
    for hint in (np.ones(record.shape), np.sign(means - 0.5)):
        if kind == "diffusive":
            gaps = 2 * np.sqrt(doses)
            excess = record / np.sqrt(dt) - gaps * means
            allowed = np.sqrt(2 * SURPRISE * record.size)
            allowed += 2 * gaps.max(initial=0) * fluctuation((means * (1 - means)).sum())
        else:
            # Pairs can double the variance of a count, and the size of its steps.
            excess = (record == 1) - struck * means
            allowed = 2 * fluctuation((struck * means).sum())
        yield Comparison((hint * excess).sum(), 0.0, float(allowed), _EXCESS + BY_CHANCE)
