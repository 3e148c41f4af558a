"""The three ways to watch occupations for a time dt. Each draws its record by the exact Born rule.

All act through functions of the n_j, so a record is a noisy copy of one hidden bit string. Most
sites give a record that does not depend on their bit, and only the bits of the others are drawn.
`doses` is rate · dt on each of the `sites`.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from fgs._arrays import Array, IndexArray, RealArray
from fgs.operations.measurement.monitoring.state import MonitoredState


class Monitor(NamedTuple):
    """`watch(state, sites, doses, dt, rng)` changes the state, and gives a row of the record."""

    watch: Callable[[MonitoredState, IndexArray, RealArray, float, Generator], Array]
    dtype: type[Any]


def _projective(
    state: MonitoredState, sites: IndexArray, doses: RealArray, dt: float, rng: Generator
) -> Array:
    """The outcome on each site that is measured, and −1 on the others."""
    chosen, outcomes = _struck(doses, rng), np.full(len(sites), -1)
    outcomes[chosen] = state.measure(sites[chosen], rng.random(len(chosen)))
    return outcomes


def _diffusive(
    state: MonitoredState, sites: IndexArray, doses: RealArray, dt: float, rng: Generator
) -> Array:
    """The signal 2√rate n dt + ΔW, whose two Gaussians are mirror images of each other.

    A reading is drawn for an empty site. If it lies under both curves it holds for a filled site
    too, and otherwise a filled site gives its mirror image.
    """
    half_gap = np.sqrt(doses)
    readings = rng.standard_normal(len(sites)) - half_gap
    exponents = half_gap * readings
    telling = np.flatnonzero(rng.standard_exponential(len(sites)) < -2 * exponents)
    readings[telling[state.peek(sites[telling], rng)]] *= -1
    state.weigh(sites, half_gap * readings)
    return np.asarray(np.sqrt(dt) * (readings + half_gap))


def _jump(
    state: MonitoredState, sites: IndexArray, doses: RealArray, dt: float, rng: Generator
) -> Array:
    """1 where a detector clicks, which shows a particle. Silence makes a particle less likely."""
    armed, clicks = _struck(doses, rng), np.zeros(len(sites), int)
    filled = armed[state.peek(sites[armed], rng)]
    clicks[filled] = state.measure(sites[filled], np.zeros(len(filled)))
    if not (state.has_fixed_count_on(sites) and (doses == doses[0]).all()):
        state.weigh(sites, np.where(clicks, 0.0, -doses / 2))
    return clicks


def _struck(doses: RealArray, rng: Generator) -> IndexArray:
    """Where a Poisson process has at least one event."""
    return np.flatnonzero(rng.standard_exponential(len(doses)) < doses)


MONITORS = {
    "projective": Monitor(_projective, np.int8),
    "diffusive": Monitor(_diffusive, np.float64),
    "jump": Monitor(_jump, np.int8),
}
