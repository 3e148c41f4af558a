"""A descent from one state to a local minimum, by self-consistent iteration.

Where that stalls, Newton's method in a trust region takes over.
"""

import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fgs._arrays import Array, RealArray
from fgs.operations.interacting.directions import dot, newton_step, unstable_direction
from fgs.operations.interacting.landscape import Objective, Point
from fgs.operations.interacting.self_consistency import Iterate, iterates

_STIFFEST = 1e3
_SHORTENINGS = 20


class Descent(NamedTuple):
    point: Point
    energies: list[float]
    failure: str | None
    """What is still wrong, if it has not converged."""


class _Trial(NamedTuple):
    frame: Array
    g: RealArray
    gain: float


def descend(
    objective: Objective,
    frame: Array,
    rng: np.random.Generator,
    tol: float,
    max_iterations: int,
    is_hopeless: Callable[[float], bool],
) -> Descent | None:
    """Each iteration lowers the objective, or corrects the chemical potential.

    It is given up, before the costly steps, if self-consistency leads to a value that
    `is_hopeless`.
    """
    functional = objective.functional
    g = functional.entries.of(frame)
    energies: list[float] = []
    radius, last_excess = math.sqrt(functional.unit), math.inf
    iterating = True
    while True:
        state = Iterate(objective, frame, g)
        if iterating:
            for following in itertools.islice(
                iterates(state, tol, is_hopeless), max_iterations - len(energies) - 1
            ):
                energies.append(functional.energy(state.g))
                state = following
            objective, frame, g, _ = state
            if is_hopeless(objective.value(g)):
                return None
        point, iterating = Point(*state), False
        energies.append(functional.energy(g))
        excess = objective.excess(g) if objective.stiffness else 0.0
        number_is_right = abs(excess) <= tol
        # While μ is wrong, there is no use in finding its minimum to all digits.
        goal = max(tol, min(1e-3, 0.01 * abs(excess) / functional.n_modes))
        failure = f"the state is stationary only to {point.residual:.1g}"
        if trial := _refilled(point):
            failure = "a quasiparticle has a negative energy"
        elif point.residual > goal:
            trial, radius = _newton(point, radius, goal)
        elif not number_is_right and abs(excess) < last_excess / 2:
            failure = f"the number of particles is off by {excess:.1g}"
        elif trial := _off_the_saddle(point, rng):
            failure, radius = "the state is a saddle point", math.sqrt(functional.unit)
            iterating = number_is_right
        elif number_is_right:
            return Descent(point, energies, None)
        else:
            failure = f"the number of particles is off by {excess:.1g}"
        if len(energies) >= max_iterations:
            return Descent(point, energies, failure)
        if trial:
            frame, g = trial.frame, trial.g
        elif point.residual <= goal:
            objective, last_excess = _corrected(point, last_excess), abs(excess)
            radius = math.sqrt(functional.unit)


def _try(point: Point, frame: Array) -> _Trial:
    g = point.objective.functional.entries.of(frame)
    return _Trial(frame, g, point.value - point.objective.value(g))


def _refilled(point: Point) -> _Trial | None:
    """Fill quasiparticles of negative energy. No rotation could change the parity as this does."""
    count = int(np.count_nonzero(point.energies < -2 * point.rounding))
    while count:
        if (trial := _try(point, point.flipped(count))).gain > point.rounding:
            return trial
        count //= 2
    return None


def _newton(point: Point, radius: float, tol: float) -> tuple[_Trial | None, float]:
    """The state after a step, unless that went uphill, and the next radius."""
    step, promised = newton_step(point, radius, tol)
    trial, length = _try(point, point.moved(step)), math.sqrt(dot(step, step))
    # Close to the minimum, the energy no longer resolves the progress that the gradient shows.
    kept = (trial.gain + point.rounding) / (promised + point.rounding)
    if kept < 0.25:
        radius = length / 4
    elif kept > 0.7:
        radius = max(radius, 2 * length)
    return trial if kept > 0 else None, radius


def _off_the_saddle(point: Point, rng: np.random.Generator) -> _Trial | None:
    """The lowest of ever shorter steps along a direction of negative curvature."""
    if (step := unstable_direction(point, rng)) is None:
        return None
    step *= math.copysign(2 / abs(point.weights * step).max(), -dot(step, point.gradient))
    best = None
    for _ in range(_SHORTENINGS):
        trial = _try(point, point.moved(step))
        if trial.gain > (best.gain if best else point.rounding):
            best = trial
        elif best:
            break
        step /= 2
    return best


def _corrected(point: Point, last_excess: float) -> Objective:
    """The method of multipliers, made stiffer wherever it is slow."""
    objective = point.objective
    excess, stiffness = objective.excess(point.g), objective.stiffness
    # Next to a Slater determinant, the plain correction stops at the very edge of its gap, where
    # the minimum is quartic. Going further reaches the inside.
    beside_a_gap = point.number_variance() < 2.5 * abs(excess)
    mu = objective.mu - (1.5 if beside_a_gap else 1.0) * stiffness * excess
    if abs(excess) > last_excess / 30:
        stiffness = min(4 * stiffness, _STIFFEST)
    return objective._replace(mu=mu, stiffness=stiffness)
