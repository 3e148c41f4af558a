"""Entropies, negativity and the entanglement Hamiltonian."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeVar

import numpy as np
from flint import arb

from fgs._accuracy import Estimate, tolerance
from fgs._arrays import Array, BoolArray, RealArray
from fgs.digits.bounded import MATRIX_BITS, Bounded, to_arrays
from fgs.digits.history import History
from fgs.digits.matrix import ONE, J, Matrix, ball
from fgs.digits.modes import Modes, normal_modes
from fgs.digits.replay import from_states
from fgs.digits.search import Undefined, Unsettled, show, to_float
from fgs.digits.state import Exact, reduced

T = TypeVar("T")


class NaturalModes(NamedTuple):
    """Of a region, in floats, with the least pure mode first."""

    energies: RealArray
    """log((1 − ν)/ν) as three rows: the value, a lower bound and an upper one."""

    weights: RealArray
    """Of each mode (column) on each site (row)."""

    full: BoolArray
    """Without pairing, whether each orbital is mostly full."""


def entropies(history: History, regions: Sequence[Sequence[int]], order: float) -> RealArray:
    def attempt(state: Exact) -> RealArray:
        return np.array([_entropy(state, sites, order) for sites in regions])

    return from_states("the entropy", [history], attempt)


def negativity(history: History, a: list[int], b: list[int]) -> float:
    def attempt(state: Exact) -> float:
        first, second = ([site for site in part if site not in state.certain] for part in (a, b))
        if not first or not second:
            return 0.0
        region = reduced(state, first + second)
        if region.is_pure:
            return _entropy(state, first, 0.5)
        left, right = range(len(first)), range(len(first), region.n_modes)
        form, modes = region.gamma, region.modes
        blocks = Matrix.diagonal(J, [0] * region.n_modes, state.bits)
        blocks = blocks.with_block(left, left, -form.matrix.block(left, left))
        blocks = blocks.with_block(right, right, form.matrix.block(right, right))
        # ρ^R ρ^R†, normalised, has the spectrum of 2 w (−γ_a ⊕ γ_b) w, with w = (1 − γ²)^(−1/2).
        weight = modes.function(ONE, [(1 + level**2).rsqrt() for level in modes.levels], arb(1))
        half = weight.sandwich(Bounded(blocks, form.error))
        product = normal_modes(Bounded(half.matrix.doubled(1).at(state.bits), 2 * half.error))
        twice = renyi(product, region.n_modes, 0.5) - renyi(modes, region.mixed, 2)
        return max(to_float(twice / 2, rate=0.5), 0.0)

    return from_states("the negativity", [history], attempt)


def entanglement_hamiltonian(
    history: History, sites: list[int], cap: float = math.inf
) -> tuple[Array, Array, float]:
    """h, Δ and c of the Ĥ with ρ = e^{−Ĥ}, with its mode energies lowered to `cap`."""

    def attempt(state: Exact) -> tuple[Array, Array, float]:
        region = reduced(state, sites)
        if (pure := region.n_modes - _mixed_modes(state, region)) and math.isinf(cap):
            raise Undefined(
                f"the entanglement Hamiltonian is infinite: at least {pure} of the "
                f"{region.n_modes} modes of these sites are exactly pure; take fewer sites"
            )
        modes, floor = region.modes, 1 / (1 + arb(cap).exp()) if cap < math.inf else arb(0)
        if not (smallest := _occupations(modes)[-1].max(floor)) > 0:
            raise Unsettled(_nearly_pure(smallest))
        nus = [((1 - abs(level)) / 2).max(floor) for level in modes.levels]
        sizes = [((1 - nu) / nu).log() for nu in nus]
        energies = [-size * level.sgn() for size, level in zip(sizes, modes.levels, strict=True)]
        form = modes.function(J, energies, 1 / smallest.lower())
        exact = form.matrix.antisymmetric_part()
        a, b, c, d = to_arrays(Bounded(exact, form.error))
        trace = ball(exact.part(J).trace(), exact.bits, region.n_modes * form.error)
        bounded = (nu.max(floor) for nu in _occupations(modes))
        constant = -(trace + sum((nu * (1 - nu)).log() for nu in bounded)) / 2
        hopping, pairing = (b + 1j * a, 1j * c - d) if a.any() or c.any() else (b, 0 - d)
        return hopping, pairing, to_float(constant)

    return from_states("the entanglement Hamiltonian", [history], attempt, MATRIX_BITS)


def from_region(
    name: str, history: History, sites: list[int], result: Callable[[NaturalModes], Estimate[T]]
) -> T:
    """A `result` of the natural modes of these sites, once their bounds settle it."""

    def attempt(state: Exact) -> T:
        found = result(_natural_modes(state, reduced(state, sites)))
        if not found.error <= tolerance():
            raise Unsettled(f"it is only known to {found.error:.1g}")
        return found.value

    return from_states(name, [history], attempt)


def renyi(modes: Modes, mixed: int, order: float) -> arb:
    """The entropy of natural modes of which all but `mixed` are exactly pure."""
    total = arb(0)
    for nu in _occupations(modes)[:mixed]:
        if order == 0 and not nu > 0:
            raise Unsettled(_nearly_pure(nu))
        # A mode's entropy rises from ν = 0 to ν = ½, so the ends of the ball bound it.
        low, high = (_mode_entropy(min(end, arb(0.5)), order) for end in (nu.lower(), nu.upper()))
        total += low.union(high)
    return total


def _entropy(state: Exact, sites: Sequence[int], order: float) -> float:
    inside = [site for site in sites if site not in state.certain]
    if state.is_pure:
        outside = sorted(set(range(state.n_modes)) - set(inside) - set(state.certain))
        inside = min(inside, outside, key=len)
    if not inside or not (mixed := _mixed_modes(state, region := reduced(state, inside))):
        return 0.0
    return to_float(renyi(region.modes, mixed, order), rate=min(order, 1) or 1)


def _natural_modes(state: Exact, region: Exact) -> NaturalModes:
    modes, mixed = region.modes, _mixed_modes(state, region)
    order = sorted(range(region.n_modes), key=lambda k: abs(modes.levels[k]).mid())

    def energy(nu: arb) -> float:
        return max(float((-nu).log1p() - nu.log()), 0.0) if nu > 0 else math.inf

    rows = np.full((3, region.n_modes), np.inf)
    for k, nu in enumerate(_occupations(modes)[:mixed]):
        rows[:, k] = energy(nu.mid() if nu > 0 else arb(0)), energy(nu.upper()), energy(nu.lower())
    weights = sum(part**2 for part in modes.basis.doubles().values())
    full = np.array([modes.levels[k] > 0 for k in order])
    return NaturalModes(rows, np.asarray(weights)[:, order], full)


def _mode_entropy(nu: arb, order: float) -> arb:
    if not nu > 0:
        return arb(0)
    log_rest = (-nu).log1p()
    if order == 1:
        return -nu * nu.log() - (1 - nu) * log_rest
    if math.isinf(order):
        return -log_rest
    alpha = arb(order)
    return (alpha * log_rest + (alpha * (nu.log() - log_rest)).exp().log1p()) / (1 - alpha)


def _occupations(modes: Modes) -> list[arb]:
    """Balls around the ν ≤ ½, descending."""
    sizes = sorted(abs(level).mid() for level in modes.levels)
    return [(1 - size + arb(0, modes.error)) / 2 for size in sizes]


def _mixed_modes(whole: Exact, region: Exact) -> int:
    """The most modes of a region that can be mixed. Each needs a particle and a hole."""
    if whole.particles is None:
        return region.mixed
    movable = whole.particles - sum(whole.certain.values())
    return min(region.mixed, movable, whole.n_modes - len(whole.certain) - movable)


def _nearly_pure(nu: arb) -> str:
    return f"a mode is within {show(nu.abs_upper())} of pure, and may be exactly pure"
