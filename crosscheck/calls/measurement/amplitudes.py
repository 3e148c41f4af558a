"""Amplitudes, judged by their ratios to the largest one, which Wick's theorem gives."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

import fgs
from crosscheck._arrays import Array
from crosscheck.calls.references.agreement import allowing
from crosscheck.calls.references.arguments import gamma_of, spread
from crosscheck.calls.references.brute_force import same_ray, vector_of
from crosscheck.calls.references.memory import fresh
from crosscheck.calls.registry import FOCK, Call, call, enter, witness
from crosscheck.calls.samples import Samples
from crosscheck.comparison import Comparison, Findings, Skip, at_most
from crosscheck.limits import COSTLY_MODES
from crosscheck.textbook.matrices import log_pfaffian
from crosscheck.textbook.rounding import noise

_JUDGED_STRINGS = 24


def _few_modes(s: Samples) -> list[Call]:
    """The pure states that are left on eight sites when all others are measured."""
    states = (fgs.measure(fresh(x), range(8, s.n), 0)[1] for x in s.pure[1:])
    return [call(s.part(x, range(min(s.n, 8)))) for x in states]


enter("amplitudes", lambda s: [call(x, s.strings(x, 3)) for x in s.pure[:2]], COSTLY_MODES)
enter(
    "log_amplitudes",
    lambda s: [call(s.generic, s.strings(s.generic, 2))],
    COSTLY_MODES,
    costly=True,
)
enter("state_vector", _few_modes, COSTLY_MODES, costly=True)


@witness("amplitudes", FOCK)
def _in_fock_space(result: Array, state: Any, bits: Any) -> Findings:
    rows = np.asarray(bits, dtype=int) @ 2 ** np.arange(state.n_modes)[::-1]
    return same_ray(result, vector_of(state)[rows])


witness("log_amplitudes", FOCK)(lambda result, **given: _in_fock_space(np.exp(result), **given))
witness("state_vector", FOCK)(lambda result, state: same_ray(result, vector_of(state)))


@witness("amplitudes")
def amplitudes(result: Array, state: Any, bits: Any) -> Iterator[Comparison]:
    yield Comparison(result.shape, (len(bits),), 0)
    yield from _are_amplitudes(_logarithm(result), state, np.asarray(bits) == 1)


@witness("log_amplitudes")
def log_amplitudes(result: Array, state: Any, bits: Any) -> Iterator[Comparison]:
    yield Comparison(result.shape, (len(bits),), 0)
    yield from _are_amplitudes(result, state, np.asarray(bits) == 1)


@witness("state_vector")
def state_vector(result: Array, state: Any) -> Iterator[Comparison]:
    n = state.n_modes
    yield Comparison(result.shape, (2**n,), 0)
    yield Comparison(np.linalg.norm(result), 1.0)
    rows = np.append(spread(2**n, _JUDGED_STRINGS - 1), abs(result).argmax())
    bits = rows[:, None] >> np.arange(n)[::-1] & 1
    yield from _are_amplitudes(_logarithm(result[rows]), state, bits == 1)


def _logarithm(values: Array) -> Array:
    with np.errstate(divide="ignore"):
        return np.asarray(np.log(abs(values)) + 1j * np.angle(values))


def _are_amplitudes(logs: Array, state: Any, bits: Array) -> Iterator[Comparison]:
    """With c_j|a⟩ = 0, the chance of a is √det⟨cc†⟩, and ⟨a|cc|ψ⟩/⟨a|ψ⟩ is ⟨cc†⟩⁻¹⟨cc⟩."""
    if not bits.size:
        return
    gamma, n, best = gamma_of(state, COSTLY_MODES), state.n_modes, int(logs.real.argmax())
    anchor, error = bits[best], noise(2 * n)
    lowering, raising = np.arange(n) + n * ~anchor, np.arange(n) + n * anchor
    weights, modes = np.linalg.eigh(gamma[np.ix_(lowering, lowering)])
    if weights[0] <= error:
        bound = np.log(weights.clip(0) + error).sum() / 4
        yield at_most(math.exp(min(logs[best].real - bound, 1.0)), 1.0)
        if logs[best].real > -math.inf:
            raise Skip("even the likeliest of these bit strings is too rare to compare phases")
        return
    log_anchor, uncertainty = np.log(weights).sum() / 4, error / weights[0]
    yield Comparison(logs[best].real, log_anchor, allowing(uncertainty))
    contractions = (modes / weights) @ (modes.conj().T @ gamma[np.ix_(lowering, raising)])
    for row in spread(len(bits), _JUDGED_STRINGS):
        flipped = np.flatnonzero(bits[row] != anchor)
        if len(flipped) % 2:
            yield Comparison(float(logs[row].real > -math.inf), 0.0, 0)
            continue
        minor = contractions[np.ix_(flipped, flipped)]
        phase, log_ratio = log_pfaffian((minor.T - minor) / 2)  # c_j c_i undoes c†_i c†_j
        sign = (-1) ** sum(int(anchor[:site].sum()) for site in flipped)
        # In units of the most that rounding allows, so that tiny amplitudes are judged too.
        values = np.linalg.svdvals(minor)
        unit = np.log(values + uncertainty * values.max(initial=1.0)).sum() / 2
        found = np.exp(min(logs[row].real - logs[best].real - unit, 1.0))
        found *= np.exp(1j * (logs[row].imag - logs[best].imag))
        size = math.exp(log_ratio - unit)
        yield Comparison(found, sign * phase * size, allowing(uncertainty) + abs(1 - size))
