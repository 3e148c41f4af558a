"""The heaviest many-body Schmidt states of a cut, as excitations of its natural modes."""

from typing import NamedTuple

import numpy as np

from fgs._arrays import BoolArray, IndexArray, RealArray
from fgs.operations.entanglement.renyi import minor_occupations

MOST_MODES = 60
"""A set of excited modes is the bits of one integer, which also has to hold a site."""

_UNRESOLVED = 1e-17
"""A ν that is rounded to zero may be this large, and then has amplitudes of 3e-9."""

_NEGLIGIBLE = 1e-32


class SchmidtStates(NamedTuple):
    """With any state, the list holds every state that lacks some of its excitations."""

    holes: BoolArray
    """The modes that are full in the heaviest state, and are excited by emptying them."""
    excited: IndexArray
    """For each state the excited modes, as bits."""
    weights: RealArray
    discarded: float

    def added_particles(self) -> IndexArray:
        """How many more particles each state has than the heaviest."""
        holes = as_bits(self.holes)
        added, removed = np.bitwise_count([self.excited & ~holes, self.excited & holes])
        return np.asarray(added, np.intp) - np.asarray(removed, np.intp)


def as_bits(chosen: BoolArray) -> int:
    return sum(1 << mode for mode in np.flatnonzero(chosen).tolist())


def heaviest_states(values: RealArray, count: int) -> SchmidtStates:
    """At most `count` states of modes with the occupations (1 + values)/2."""
    nu = np.maximum(minor_occupations(np.abs(values)), _UNRESOLVED)
    excited, weights, discarded = np.zeros(1, np.int64), np.ones(1), 0.0
    order = np.argsort(-nu, kind="stable")
    for done, mode in enumerate(order.tolist()):
        minor, major = nu[mode], 1 - nu[mode]
        if len(weights) == count and weights[0] * minor <= weights[-1] * major:
            log_unexcited = np.log1p(-nu[order[done:]]).sum()
            discarded -= weights.sum() * np.expm1(log_unexcited)
            weights = weights * np.exp(log_unexcited)
            break
        excited = np.concatenate([excited, excited | 1 << mode])
        weights = np.concatenate([weights * major, weights * minor])
        # In a tie, a stable sort prefers a state to its own excitations.
        ranking = np.argsort(-weights, kind="stable")
        kept = min(count, np.count_nonzero(weights > _NEGLIGIBLE))
        discarded += weights[ranking[kept:]].sum()
        excited, weights = excited[ranking[:kept]], weights[ranking[:kept]]
    return SchmidtStates(values > 0, excited, weights, float(discarded))
