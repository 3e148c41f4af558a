"""Complex results: expectation values by Wick's theorem, amplitudes, and products of states."""

import math
from collections.abc import Sequence

import numpy as np
from flint import acb, arb

from fgs._accuracy import OutOfReach
from fgs._arrays import Array, BoolArray, ComplexArray, IndexArray
from fgs.digits import balls
from fgs.digits.bounded import Bounded
from fgs.digits.hamiltonian import quadratic
from fgs.digits.history import History
from fgs.digits.matrix import J
from fgs.digits.replay import from_states
from fgs.digits.search import Unsettled, search, to_float
from fgs.digits.state import Exact
from fgs.forms import Form

Term = tuple[complex, IndexArray, Array]
"""coefficient · ∏_k (weights[k, 0] c + weights[k, 1] d), with c and d on sites[k]."""


def expectation(history: History, terms: Sequence[Term]) -> complex:
    return from_states("the mean", [history], lambda state: to_complex(mean(state.gamma, terms)))


def ring_expectation(forms: tuple[Form, Form], beta: float, terms: Sequence[Term]) -> complex:
    """In the Gibbs state of a spin ring, which is Σ_± ½(1 ± P) e^{−βĤ_±} over its trace."""

    def attempt(bits: int) -> complex:
        total, trace, slope = acb(0), arb(0), abs(arb(beta))
        for parity, ham in zip((1, -1), map(quadratic, forms), strict=True):
            modes = ham.modes(bits)
            halves = [ham.unit * beta * (level + arb(0, modes.error)) / 2 for level in modes.levels]
            if not (least := min(abs(half).lower() for half in halves)) > 0:
                raise Unsettled("a sector may have a mode of energy zero")
            # With P, each mode has sinh for cosh in the trace, and coth for tanh in γ.
            sign = parity * modes.empty_parity
            for weight, factor, value in (1, arb.cosh, arb.tanh), (sign, arb.sinh, arb.coth):
                share = weight * math.prod(map(factor, halves), start=arb(1))
                steepest = slope * ham.unit * (1 + 1 / least**2)
                gamma = modes.function(J, [-value(half) for half in halves], steepest)
                total, trace = total + share * mean(gamma, terms), trace + share
        return to_complex(total / trace)

    if math.isinf(beta):
        raise OutOfReach("at an infinite β they do not decide which states are the lowest")
    return search("the mean", forms[0].n_modes, attempt)


def mean(gamma: Bounded, terms: Sequence[Term]) -> acb:
    total = acb(0)
    for coefficient, sites, weights in terms:
        if not len(sites) or len(sites) % 2:
            total += acb(coefficient) * (1 - len(sites) % 2)
            continue
        support, position = np.unique(sites, return_inverse=True)
        spread = np.zeros((len(sites), 2, len(support)), dtype=complex)
        spread[np.arange(len(sites)), :, position] = weights
        factors = balls.of_array(spread.reshape(len(sites), -1))
        inside = balls.to_balls(gamma.block(support, support), paired=True)
        pairs = factors * (balls.identity(2 * len(support)) - inside) * factors.transpose()
        for i in range(len(sites)):
            pairs[i, i] = 0
            for j in range(i):
                pairs[i, j] = -pairs[j, i]
        total += acb(coefficient) * balls.pfaffian(pairs)
    return total


def log_amplitudes(history: History, reference: BoolArray, strings: BoolArray) -> ComplexArray:
    """ln⟨b|ψ⟩, with the phase that makes the amplitude of `reference` positive."""
    n = len(reference)
    own, partners = np.arange(n) + n * ~reference, np.arange(n) + n * reference
    before: IndexArray = np.cumsum(reference) - reference

    def attempt(state: Exact) -> ComplexArray:
        # The range of Γ is the graph of the Z in ψ ∝ exp(½ Σ Z̄_ij c†_i c†_j)|reference⟩.
        gamma = balls.correlations(state.gamma)
        corner = balls.block(gamma, own.tolist(), own.tolist())
        pairs = balls.solved(
            corner, balls.block(gamma, own.tolist(), partners.tolist())
        ).transpose()
        start, logs = abs(corner.det()).log() / 4, []
        for string in strings:
            if state.forbids(dict(enumerate(string.astype(int).tolist()))):
                logs.append(complex(-math.inf))
                continue
            flipped = np.flatnonzero(string != reference).tolist()
            sign = (-1) ** int(before[flipped].sum())
            ratio = sign * balls.pfaffian(balls.block(pairs, flipped, flipped))
            if not abs(ratio) > 0:
                raise Unsettled("an amplitude may be exactly zero")
            phase = to_complex(ratio / abs(ratio))
            logs.append(complex(to_float(start + abs(ratio).log()), np.angle(phase)))
        return np.array(logs)

    return from_states("an amplitude", [history], attempt)


def product(a: History, b: History) -> ComplexArray:
    """The correlation matrix of ρ_a ρ_b / Tr."""

    def attempt(*states: Exact) -> ComplexArray:
        first, second = (balls.correlations(state.gamma) for state in states)
        one = balls.identity(first.nrows())
        kernel = (one + (2 * second - one) * (2 * first - one)) / 2
        found = one - (one - first) * balls.solved(kernel, one - second)
        return np.array([*map(to_complex, found.entries())]).reshape(found.nrows(), -1)

    return from_states("the product", [a, b], attempt)


def to_complex(value: acb) -> complex:
    # Each part is needed only to the digits of the whole.
    if value.is_finite() and value.rad() < value.abs_lower() * 2.0**-57:
        return complex(*(0.0 if x.contains(0) else float(x) for x in (value.real, value.imag)))
    return complex(to_float(value.real), to_float(value.imag))
