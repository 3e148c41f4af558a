"""Overlaps, fidelities, probabilities and amplitudes, and the product of two states.

A logarithm is −inf only where parity, particle number or a definite occupation makes it so.
"""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from flint import arb

from fgs._arrays import BoolArray, ComplexArray, IndexArray
from fgs.digits import balls
from fgs.digits.bounded import Bounded, root_determinant
from fgs.digits.dynamics import filtered
from fgs.digits.entanglement import renyi
from fgs.digits.history import History
from fgs.digits.matrix import ONE, power_of_two
from fgs.digits.modes import Modes, normal_modes
from fgs.digits.replay import from_states
from fgs.digits.search import Unsettled, show, to_complex, to_float
from fgs.digits.state import Exact, basis_state, reduced


def overlap(a: History, b: History, *, logarithm: bool) -> float:
    """Tr ρ_a ρ_b = √det((1 − γ_a γ_b)/2)."""
    return from_states("the overlap", [a, b], lambda *pair: _float(overlap_of(*pair), logarithm))


def fidelity(a: History, b: History, *, logarithm: bool) -> float:
    """(Tr|√ρ_a √ρ_b|)²."""
    return from_states(
        "the fidelity", [a, b], lambda *pair: _float(fidelity_of(*pair), logarithm, rate=0.5)
    )


def probabilities(
    history: History, outcomes: Sequence[Mapping[int, int]], *, logarithm: bool
) -> list[float]:
    """Tr ρP, where P projects on each of the `outcomes`."""

    def attempt(state: Exact) -> list[float]:
        return [_float(_probability(state, one), logarithm) for one in outcomes]

    return from_states("the probability", [history], attempt)


def log_amplitudes(history: History, reference: BoolArray, strings: BoolArray) -> ComplexArray:
    """ln⟨b|ψ⟩, with the phase that makes the amplitude of `reference` positive."""
    n = len(reference)
    own, partners = np.arange(n) + n * ~reference, np.arange(n) + n * reference
    before: IndexArray = np.cumsum(reference) - reference

    def attempt(state: Exact) -> ComplexArray:
        # The range of Γ is the graph of the Z in ψ ∝ exp(½ Σ Z̄_ij c†_i c†_j)|reference⟩.
        gamma = balls.correlations(state.gamma)
        corner = balls.block(gamma, own.tolist(), own.tolist())
        beside = balls.block(gamma, own.tolist(), partners.tolist())
        pairs = balls.solved(corner, beside).transpose()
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


def _probability(state: Exact, outcomes: Mapping[int, int]) -> arb:
    if state.forbids(outcomes):
        return arb(0)
    open_ = {site: value for site, value in outcomes.items() if site not in state.certain}
    return _trace(reduced(state, list(open_)), basis_state(state.bits, open_)) if open_ else arb(1)


def _float(weight: arb, logarithm: bool, rate: float = 1) -> float:
    if not logarithm:
        return max(to_float(weight, rate), 0.0)
    if weight == 0:
        return -math.inf
    if not weight > 0:
        raise Unsettled(f"it is below {show(weight.abs_upper())}, and may be exactly zero")
    return min(to_float(weight.log(), rate), 0.0)


def fidelity_of(first: Exact, second: Exact) -> arb:
    if first is second:
        return arb(1)
    trace = overlap_of(first, second)
    if first.is_pure or second.is_pure or trace == 0:
        return trace
    product = filtered(second.gamma, first.gamma, _root(first.modes))
    if not product.error < 2.0**-20:
        raise Unsettled(f"the product of the states is only known to {show(product.error)}")
    return trace * renyi(normal_modes(product), min(first.mixed, second.mixed), 0.5).exp()


def overlap_of(first: Exact, second: Exact) -> arb:
    charges = {first.particles, second.particles}, {first.parity, second.parity}
    if any(len(values - {None}) == 2 for values in charges):
        return arb(0)
    if first.forbids(second.certain) or second.forbids(first.certain):
        return arb(0)
    are_definite = first.n_modes == len(first.certain) == len(second.certain)
    return arb(1) if are_definite or (first is second and first.is_pure) else _trace(first, second)


def _trace(first: Exact, second: Exact) -> arb:
    return root_determinant(first.gamma.times(second.gamma).one_minus()) * power_of_two(
        -first.n_modes
    )


def _root(modes: Modes) -> Bounded:
    """√(1 + γ²), from the natural modes of γ."""
    squares = [1 - level**2 for level in modes.levels]
    roots = [square.nonnegative_part().sqrt() for square in squares]
    if (least := min(square.lower() for square in squares) - 3 * modes.error) > 0:
        return modes.function(ONE, roots, least.rsqrt())
    # The square root has no finite slope at a pure mode, but ‖√A − √B‖² ≤ ‖A − B‖.
    root = modes.function(ONE, roots, arb(0))
    return Bounded(root.matrix, root.error + (3 * modes.error).sqrt())
