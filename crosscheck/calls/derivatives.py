"""`gradient` and `response`."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse
from scipy.special import softmax

import fgs
from crosscheck import fock
from crosscheck._arrays import Array
from crosscheck.calls.references.agreement import UNSETTLED, allowing
from crosscheck.calls.references.arguments import (
    gamma_of,
    parity_sign,
    require_size,
    spread,
    terms_of,
)
from crosscheck.calls.references.brute_force import density_of, eigensystem_of, exponential, rho_of
from crosscheck.calls.references.systems import System, system_of
from crosscheck.calls.registry import FOCK, TEXTBOOK, Call, call, enter, witness
from crosscheck.calls.samples import Samples
from crosscheck.comparison import TOLERANCE, Comparison, Findings, Inapplicable, Skip
from crosscheck.limits import COSTLY_MODES
from crosscheck.textbook import derivatives, products
from crosscheck.textbook.hamiltonians import Quadratic
from crosscheck.textbook.matrices import covariance, dagger
from crosscheck.textbook.rounding import noise

_DENSE_MODES = 8
_JUDGED = 4
"""So many derivatives of one call, each of which takes a pass of its own."""

_WORK = 2e10
"""The most steps times N³."""

Direction = tuple[int, System, bool]
"""A step, an operator, and whether that is added to the step's Ĥt, or else to its Ĥ."""


def _steps(s: Samples) -> list[tuple[Any, float]]:
    return [(s.ham, s.time), (s.potential, -0.4 * s.time), (s.ham, 0.3 * s.time)]


def _gradients(s: Samples) -> list[Call]:
    mixed = [(s.own(s.fermions), s.time), (s.potential, s.time)]
    return [call(s.generic, _steps(s), s.ham), call(s.warm, mixed, s.mixed)]


def _couplings(s: Samples) -> list[Call]:
    found = fgs.gradient(s.generic, _steps(s), s.ham)
    terms = [f"0^ {s.site(2)}", f"{s.ham.axis}{s.site(1)}", s.ham]
    return [call(found, step, terms) for step in (0, 1)]


def _responses(s: Samples) -> list[Call]:
    warm = call(s.fermions if s.system.is_ring else s.ham, s.potential, s.beta)
    is_gapped = not s.is_chain and fgs.mode_energies(s.ham)[0] > 1e-3 * s.scale
    return [warm, call(s.ham, s.potential)] if is_gapped else [warm]


enter("gradient", _gradients, 60)
enter("Gradient.couplings", _couplings, 60)
enter("response", _responses, COSTLY_MODES, costly=True)


def _system(term: Any, like: Any) -> System:
    if not isinstance(term, str):
        return system_of(term, like)
    ((factors, _),) = (terms := terms_of(term, like.axis)).items()
    if not isinstance(factors[0][1], str):
        terms[tuple((site, 1 - action) for site, action in reversed(factors))] = 1
    return System(terms, like.n_modes)


def _size(system: System) -> float:
    return system.scale or 1.0


def _by_wick(state: Any, steps: Any, cost: Any, along: Direction | None) -> tuple[float, float]:
    """The value, or else a derivative, and its error."""
    require_size(n := state.n_modes, COSTLY_MODES)
    if len(steps) * n**3 > _WORK / _JUDGED:
        raise Inapplicable("it has too many steps")
    gamma, parity = gamma_of(state), parity_sign(state)
    change, error = np.zeros(gamma.shape), noise(2 * n)
    for k, (ham, t) in enumerate(steps):
        own = (system := system_of(ham, state)).dense.sector(parity)
        error += 1e-15 * (1 + abs(t) * system.scale)
        if along and along[0] == k:
            direction = -2j * (1 if along[2] else t) * along[1].dense.sector(parity).matrix
            gamma, change = derivatives.turned(gamma, change, -2j * t * own.matrix, direction)
        else:
            turn = own.propagator(t)
            gamma, change = turn @ gamma @ dagger(turn), turn @ change @ dagger(turn)
    if isinstance(cost, fgs.GaussianState):
        target = gamma_of(cost)
        if (weakest := products.weakest_factor(gamma, target)) < 1e-6:
            raise Skip(UNSETTLED)
        if not along:
            return products.log_overlap(gamma, target).value, error * n / weakest
        slope = derivatives.log_overlap_gradient(gamma, target)
        return float(np.sum(slope.T * change).real), error / weakest**2
    goal = system_of(cost, state).dense.sector(parity)
    # Without the offset, which in other units would round a derivative away.
    return -np.vdot(goal.matrix, change).real if along else goal.energy(gamma), error * n


def _in_fock_space(
    state: Any, steps: Any, cost: Any, along: Direction | None
) -> tuple[float, float]:
    """With ρ = W W†. The derivative of e^X is a corner of the exponential of [[X, Y], [0, X]]."""
    if len(steps) > 200:
        raise Inapplicable
    if (factor := rho_of(state)).ndim > 1:
        weights, vectors = np.linalg.eigh(factor)
        factor = vectors * np.sqrt(weights.clip(0))
    change = 0 * factor
    for k, (ham, t) in enumerate(steps):
        own = -1j * t * system_of(ham, state).fock
        corner = -1j * (1 if along[2] else t) * along[1].fock if along and along[0] == k else None
        both = scipy.sparse.block_array([[own, corner], [None, own]], format="csr")
        change, factor = np.split(exponential(both)(np.concatenate([change, factor])), 2)
    if not isinstance(cost, fgs.GaussianState):
        image = (goal := system_of(cost, state)).fock @ factor
        found = 2 * np.vdot(image, change) if along else np.vdot(image, factor) + goal.offset
        return found.real, 0.0
    image = density_of(cost) @ factor
    if (overlap := np.vdot(image, factor).real) < 1e-5:
        raise Inapplicable
    return 2 * np.vdot(image, change).real / overlap if along else math.log(overlap), 0.0


def _register(method: Any, solve: Callable[..., tuple[float, float]]) -> None:
    def same(
        result: float, state: Any, steps: Any, cost: Any, along: Direction | None
    ) -> Comparison:
        expected, error = solve(state, steps, cost, along)
        unit = 1.0 if isinstance(cost, fgs.GaussianState) else _size(system_of(cost, state))
        if along:
            unit *= _size(along[1]) * (1 if along[2] else abs(steps[along[0]][1]))
        return Comparison(result, expected, allowing(error) * max(unit, abs(expected)))

    @witness("gradient", method)
    def _(result: Any, state: Any, steps: Any, cost: Any) -> Iterator[Comparison]:
        steps = result.steps if iter(steps) is steps else list(steps)
        yield same(result.value, state, steps, cost, None)
        yield Comparison(np.shape(result.times), (len(steps),), 0)
        for k in spread(len(steps), _JUDGED).tolist():
            along = k, system_of(steps[k][0], state), True
            yield same(result.times[k], state, steps, cost, along)

    @witness("Gradient.couplings", method)
    def _(result: Any, self: Any, step: int, terms: Any) -> Iterator[Comparison]:
        terms = list(terms) if np.ndim(result) else [terms]
        if len(terms) != np.size(result) and not terms:
            raise Inapplicable("its terms came from an iterator")
        yield Comparison(np.size(result), len(terms), 0)
        for k in spread(len(terms), _JUDGED).tolist():
            along = step % len(self.steps), _system(terms[k], self.state), False
            yield same(np.ravel(result)[k], self.state, self.steps, self.cost, along)


_register(FOCK, _in_fock_space)
_register(TEXTBOOK, _by_wick)


def _pair(ham: Any, perturbation: Any) -> tuple[System, System]:
    is_turned = isinstance(perturbation, fgs.SpinChain) and perturbation.axis != ham.axis
    is_turned = is_turned and isinstance(ham, fgs.SpinChain)
    like = ham + perturbation if is_turned else ham
    return system_of(ham, like), _system(perturbation, like)


@witness("response", FOCK)
def _(result: Array, ham: Any, perturbation: Any, beta: float, parity: int | None) -> Findings:
    require_size(n := ham.n_modes, _DENSE_MODES)
    own, push = _pair(ham, perturbation)
    matrix, direction, slope = own.fock.toarray(), push.fock.toarray(), abs(beta)
    if math.isfinite(beta):
        if slope * own.scale > 50:
            raise Inapplicable
        levels, vectors = eigensystem_of(own)
        weights, halves = softmax(-beta * levels), beta / 2 * np.subtract.outer(levels, levels)
        quotients = -beta * np.sqrt(np.outer(weights, weights)) * np.sinc(1j * halves / np.pi).real
        change = derivatives.function_change(vectors, quotients, direction)
        change -= change.trace() * (vectors * weights) @ dagger(vectors)
    else:
        if parity is not None:
            others = fock.parity_operator(n).diagonal().real != parity
            matrix = matrix + np.diag(4 * n * _size(own) * others)
        levels, vectors = np.linalg.eigh(math.copysign(1, beta) * matrix)
        slope = 1 / max(levels[1] - levels[0], 1e-300)
        if slope * _size(own) > 1e3:
            raise Inapplicable
        quotients = derivatives.step_quotients(levels, 1.0 * (np.arange(2**n) == 0))
        change = derivatives.function_change(vectors, quotients, math.copysign(1, beta) * direction)
    # Γ is linear in ρ, and γ vanishes in the even mixture.
    expected = covariance(fock.correlation_matrix(np.eye(2**n) / 2**n + change))
    return Comparison(result, expected, TOLERANCE * max(slope * push.scale, 1e-4))


@witness("response")
def response(
    result: Array, ham: Any, perturbation: Any, beta: float, parity: int | None
) -> Findings:
    require_size(ham.n_modes, COSTLY_MODES)
    own, push = _pair(ham, perturbation)
    if parity is None and (own.is_ring or push.is_ring):
        even, odd = (own.dense.lowest_energy(p) for p in (1, -1))
        parity = 1 if even <= odd + 1e-13 * abs(even - own.offset) else -1
    sector = own.dense.sector(parity or 1)
    levels, vectors = sector.eigensystem
    if math.isfinite(beta):
        quotients = derivatives.fermi_quotients(levels, beta)
    else:
        vectors, quotients = _at_zero_temperature(sector, parity, beta)
    direction = push.dense.sector(parity or 1).matrix
    change = derivatives.function_change(vectors, quotients, direction)
    slope = float(abs(quotients).max())
    error = 1e-15 * own.scale * slope
    return Comparison(result, covariance(change), allowing(error) * max(slope * push.scale, 1e-4))


def _at_zero_temperature(sector: Quadratic, parity: int | None, beta: float) -> tuple[Array, Array]:
    n, (levels, vectors) = sector.n_modes, sector.eigensystem
    if levels[n] < 1e-8 * sector.scale:
        raise Skip(UNSETTLED)
    weights = sector.lowest_weights(parity)[:: 1 if beta > 0 else -1]
    return vectors, derivatives.step_quotients(levels, weights)
