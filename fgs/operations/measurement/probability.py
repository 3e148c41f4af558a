"""The probability of outcomes, and of whole bit strings."""

from __future__ import annotations

import math
from collections.abc import Mapping
from numbers import Number
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

from fgs import digits
from fgs._accuracy import AccuracyError, Estimate, settle, tolerance
from fgs._arrays import BoolArray, RealArray
from fgs._operation import operation
from fgs.core.state import GaussianState, form_of
from fgs.operations.measurement.bilinears import groups
from fgs.operations.measurement.outcome_weights import (
    outcome_weight,
    string_weights,
)
from fgs.operations.measurement.outcomes import (
    has_terms,
    read_bit_strings,
    read_outcomes,
    require_outcomes,
)
from fgs.operations.measurement.projective import RARE, projected_on_sites, projection_step


@overload
def probability(state: GaussianState, outcomes: Mapping[Any, int]) -> float: ...
@overload
def probability(state: GaussianState, outcomes: ArrayLike) -> RealArray: ...
@operation
def probability(state: GaussianState, outcomes: Mapping[Any, int] | ArrayLike) -> float | RealArray:
    """Tr ρP, where P projects on `outcomes`: the chance that `measure` finds them.

    It costs O(k³) for k sites, and O(N k²) if the outcome is so rare that this would lose digits.
    Other bilinears add O(N²) each. For a pure state that is kept as n orbitals, a long outcome
    costs O(N n²). For long outcomes, use `log_probability`.

    Args:
        state: The state, which may be mixed and have pairing.
        outcomes: As for `project`. Or whole bit strings of shape (count, N), which give an array;
            for a pure state they cost what `amplitudes` does.

    Returns:
        A float, or for bit strings an array of shape (count,).

    >>> import fgs
    >>> state = fgs.ground_state(fgs.models.hopping_chain(2))
    >>> round(fgs.probability(state, {0: 1}), 12), fgs.probability(state, {0: 1, 1: 1})
    (0.5, 0.0)
    >>> fgs.probability(state, [[0, 1], [1, 0], [1, 1]]).round(12)
    array([0.5, 0.5, 0. ])
    """
    return _probability(state, outcomes, logarithm=False)


@overload
def log_probability(state: GaussianState, outcomes: Mapping[Any, int]) -> float: ...
@overload
def log_probability(state: GaussianState, outcomes: ArrayLike) -> RealArray: ...
@operation
def log_probability(
    state: GaussianState, outcomes: Mapping[Any, int] | ArrayLike
) -> float | RealArray:
    """ln `probability`, at the same cost. It does not underflow.

    −inf means impossible, by parity, particle number or a definite occupation. An outcome so rare
    that rounding in the state would show takes more digits.

    Args:
        state: The state, which may be mixed and have pairing.
        outcomes: As for `project`. Or whole bit strings of shape (count, N), which give an array;
            for a pure state they cost what `amplitudes` does.

    Returns:
        A float up to 0, or for bit strings an array of shape (count,).

    >>> import fgs
    >>> coins = fgs.GaussianState.from_occupations([0.1] * 400)
    >>> round(fgs.log_probability(coins, dict.fromkeys(range(400), 1)), 3)
    -921.034
    """
    return _probability(state, outcomes, logarithm=True)


def _probability(state: GaussianState, outcomes: Any, *, logarithm: bool) -> float | RealArray:
    what = "the logarithm of the probability" if logarithm else "the probability"
    if isinstance(outcomes, Mapping) and has_terms(outcomes):
        return _of_terms(state, outcomes, logarithm=logarithm)
    if isinstance(outcomes, Mapping):
        sites, signs = read_outcomes(outcomes, form_of(state).n_modes)
        weight, asked = outcome_weight(state, sites, signs), [projection_step(sites, signs)[1]]
        return settle(
            what,
            weight.estimate(RARE, logarithm=logarithm, noise=state._error),
            lambda: digits.probabilities(state._history, asked, logarithm=logarithm)[0],
        )
    strings = _strings(state, outcomes)
    weights = string_weights(state, strings)
    found = [weight.estimate(RARE, logarithm=logarithm, noise=state._error) for weight in weights]
    values, errors = np.array([one[:2] for one in found]).reshape(-1, 2).T.copy()

    def more_digits() -> RealArray:
        rows, better = ~(errors <= tolerance()), values.copy()
        rare = [dict(enumerate(string)) for string in strings[rows].astype(int).tolist()]
        better[rows] = digits.probabilities(state._history, rare, logarithm=logarithm)
        return np.asarray(better)

    what += f" in row {errors.argmax() if len(errors) else 0}"
    batch: Estimate[RealArray] = Estimate(values, float(errors.max(initial=0.0)), RARE)
    return settle(what, batch, more_digits)


def _of_terms(state: GaussianState, outcomes: Mapping[Any, int], *, logarithm: bool) -> float:
    """The product of each group's probability, given the outcomes before it."""
    require_outcomes(outcomes)
    total, never = (0.0, -math.inf) if logarithm else (1.0, 0.0)
    for group in (every := groups(state, outcomes)):
        state, bits = group.onto_sites(state), group.bits(outcomes)
        factor = float(_probability(state, bits, logarithm=logarithm))
        total = total + factor if logarithm else total * factor
        if group is every[-1] or total == never:
            break
        try:
            state = group.back(projected_on_sites(state, bits, group))
        except AccuracyError:
            if logarithm or total > tolerance():
                raise
            return 0.0  # whatever follows, this is within the tolerance
    return total


def _strings(state: GaussianState, outcomes: Any) -> BoolArray:
    """A flat list is refused, since it might be meant as sites."""
    n = form_of(state).n_modes
    if not np.iterable(outcomes) or isinstance(next(iter(outcomes), None), Number | np.bool_):
        raise TypeError(
            f"outcomes must be a dictionary {{site: 0 or 1}} or bit strings of shape (count, {n}), "
            f"not this {type(outcomes).__name__}. For one whole bit string, pass [bits]"
        )
    return read_bit_strings(outcomes, n, "outcomes")
