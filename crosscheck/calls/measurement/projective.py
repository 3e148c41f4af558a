"""Probabilities, projections and samples."""

import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

import fgs
from crosscheck._arrays import Array
from crosscheck.calls.references import local
from crosscheck.calls.references.agreement import allowing, exponential_of, same_state, within
from crosscheck.calls.references.arguments import bits_of, gamma_of, gamma_on, indices_of, spread
from crosscheck.calls.references.brute_force import same_as
from crosscheck.calls.references.chance import are_drawn, follows_born_rule
from crosscheck.calls.registry import FOCK, Call, call, enter, witness
from crosscheck.calls.samples import Samples
from crosscheck.comparison import Comparison, Findings, Inapplicable, at_most
from crosscheck.limits import COSTLY_MODES, DIRAC_MODES
from crosscheck.textbook import products
from crosscheck.textbook.matrices import block, product_state
from crosscheck.textbook.rounding import Bounds, noise

_JUDGED_STRINGS = 16


def _outcomes(s: Samples) -> list[Call]:
    found = [call(*pair) for pair in s.outcomes]
    if s.n <= COSTLY_MODES:
        found.append(call(s.mixed, fgs.measure(s.mixed, _terms(s), 0)[0]))
    return found


def _terms(s: Samples) -> list[Any]:
    """Of which not all commute."""
    z, x, y = np.roll(["Z", "X", "Y"], -"ZXY".index(s.ham.axis))
    strings = [f"{x}0 {y}1", f"{y}0 {z}1 {y}2"][: s.n - 1]
    return [*strings, f"{z}0", s.n - 1]


def _outcomes_and_strings(s: Samples) -> list[Call]:
    return _outcomes(s) + ([call(s.generic, s.strings(s.generic, 3))] if s.is_small else [])


def _measurements(s: Samples) -> list[Call]:
    """One call shows little of the Born rule, so one measures many copies of a few sites."""
    few = s.part(s.quenched, s.half[:3]).correlation_matrix()
    size, copies = len(few) // 2, np.eye(min(4 * s.n, 50))
    many = np.einsum("aibj,xy->axibyj", few.reshape(2, size, 2, size), copies)
    state = fgs.GaussianState.from_correlation(many.reshape(len(few) * len(copies), -1))
    found = [call(x, s.scattered, 1) for x in s.pure[1:]]
    return [*found, call(s.generic, _terms(s), 3), call(state, range(state.n_modes), 2)]


def _shots(s: Samples) -> list[Call]:
    return [call(s.quenched, 6, 2), call(s.part(s.generic, s.half[:8]), 10_000, 3)]


enter("probability", _outcomes_and_strings, DIRAC_MODES)
enter("log_probability", _outcomes_and_strings, DIRAC_MODES)
enter("project", _outcomes, COSTLY_MODES, costly=True)
enter("measure", _measurements, COSTLY_MODES, costly=True)
enter("sample", _shots, COSTLY_MODES)


@witness("probability", FOCK)
def _chance(result: Any, state: Any, outcomes: Any) -> Findings:
    if not len(outcomes):
        raise Inapplicable
    if not isinstance(outcomes, Mapping):
        return _chance(result[0], state, dict(enumerate(np.asarray(outcomes[0], int).tolist())))
    return Comparison(result, local.after_outcomes_in_fock_space(state, outcomes)[1])


@witness("project", FOCK)
def _projection(result: Any, state: Any, outcomes: Any) -> Findings:
    rho, chance = local.after_outcomes_in_fock_space(state, outcomes)
    if chance < 1e-4:
        raise Inapplicable
    return same_as(result, rho)


witness("log_probability", FOCK)(lambda result, **given: _chance(np.exp(result), **given))
witness("measure", FOCK)(lambda result, state, **_: _projection(result[1], state, result[0]))


@witness("probability")
def probability(result: Any, state: Any, outcomes: Any) -> Findings:
    if not isinstance(outcomes, Mapping):
        return _each_string(exponential_of, result, state, outcomes)
    return exponential_of(result, _log_probability(state, outcomes))


@witness("log_probability")
def log_probability(result: Any, state: Any, outcomes: Any) -> Findings:
    if not isinstance(outcomes, Mapping):
        return _each_string(_same_logarithm, result, state, outcomes)
    return within(result, _log_probability(state, outcomes))


@witness("project")
def project(result: Any, state: Any, outcomes: Mapping[int, int]) -> Findings:
    return _is_projected(result, gamma_of(state), outcomes)


@witness("measure")
def measure(result: Any, state: Any, sites: Any, rng: Any) -> Iterator[Comparison]:
    (outcomes, after), gamma = result, gamma_of(state)
    if local.has_terms(outcomes):
        asked = [sites] if isinstance(sites, str) else list(sites)
        yield Comparison(list(outcomes) == asked, True, 0)
        yield from are_drawn(local.after_outcomes(gamma, outcomes, state.axis)[1].clip(0, 1))
        yield _is_projected(after, gamma, outcomes)
        return
    yield Comparison(list(outcomes), indices_of(sites, state.n_modes), 0)
    if len(outcomes) <= COSTLY_MODES:
        yield from follows_born_rule(np.array([list(outcomes.values())]), block(gamma, sites))
    yield _is_projected(after, gamma, outcomes)


@witness("sample")
def sample(result: Array, state: Any, shots: int, rng: Any) -> Iterator[Comparison]:
    """Of a long chain, the first sites, whose bits have a law of their own."""
    gamma = gamma_on(state, range(min(state.n_modes, COSTLY_MODES)))
    yield Comparison(result.shape, (shots, state.n_modes), 0)
    yield from follows_born_rule(result[:, :COSTLY_MODES], gamma)


def _each_string(
    compare: Callable[[float, Bounds], Comparison], result: Array, state: Any, strings: Any
) -> Iterator[Comparison]:
    yield Comparison(np.shape(result), (len(strings),), 0)
    gamma = gamma_of(state, COSTLY_MODES)
    for row in spread(len(strings), _JUDGED_STRINGS):
        string = product_state(np.asarray(strings[row], float))
        yield compare(result[row], products.log_overlap(gamma, string))


def _same_logarithm(result: float, bounds: Bounds) -> Comparison:
    """An impossible string has only an upper bound, and must not hide the rest of its batch."""
    if bounds.low == -math.inf:
        return at_most(math.exp(min(result - bounds.high, 1.0)), 1.0)
    return within(result, bounds)


def _log_probability(state: Any, outcomes: Mapping[int, int]) -> Bounds:
    if local.has_terms(outcomes):
        chances = local.after_outcomes(gamma_of(state), outcomes, state.axis)[1]
        errors = noise(2 * state.n_modes) / np.minimum.accumulate(np.append(1, chances[:-1]))
        with np.errstate(divide="ignore"):
            return Bounds(
                *(float(np.log((chances + k * errors).clip(0)).sum()) for k in (-1, 0, 1))
            )
    return products.log_overlap(gamma_on(state, outcomes), product_state(bits_of(outcomes)))


def _is_projected(result: Any, gamma: Array, outcomes: Mapping[int, int]) -> Comparison:
    if local.has_terms(outcomes):
        after, chances = local.after_outcomes(gamma, outcomes, result.axis)
        return same_state(
            result, after, noise(len(gamma)) * float(np.sum(1 / chances.clip(1e-300)))
        )
    sites, bits = indices_of(outcomes, len(gamma) // 2), bits_of(outcomes)
    weakest = products.weakest_factor(block(gamma, sites), product_state(bits))
    tolerance = allowing(noise(len(gamma)) / max(weakest, 1e-300))
    return Comparison(gamma_of(result), products.projected(gamma, sites, bits), tolerance)
