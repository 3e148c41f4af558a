"""Projective measurement of occupation numbers."""

import bisect
from collections.abc import Mapping
from numbers import Number
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

from fgs import _checks as check
from fgs._accuracy import ACCURACY, warn_if_inaccurate
from fgs._arrays import IndexArray, RealArray, Seed, Sites
from fgs._operation import operation
from fgs.core.origin import PURE, Independent, if_pure
from fgs.core.state import GaussianState, form_of
from fgs.operations.measurement.bit_strings import read_bit_strings
from fgs.operations.measurement.collapse import Collapse, MatrixCollapse, ProductCollapse
from fgs.operations.measurement.column_collapse import collapse_of
from fgs.operations.measurement.columns_from_matrix import columns_to_measure
from fgs.operations.measurement.outcome_weights import (
    few_particle_weight,
    logarithms,
    outcome_weight,
    plain_weight,
    pure_collapse_error,
    string_weights,
)
from fgs.operations.observables.log_weights import ENTRY_NOISE, LogWeight
from fgs.operations.observables.selection_rules import impossibility

_RARE = "the outcome is so rare that it magnifies rounding in the state"


@overload
def probability(state: GaussianState, outcomes: Mapping[int, int]) -> float: ...
@overload
def probability(state: GaussianState, outcomes: ArrayLike) -> RealArray: ...
@operation
def probability(state: GaussianState, outcomes: Mapping[int, int] | ArrayLike) -> float | RealArray:
    """Tr ρP, where P projects on the occupations in `outcomes`.

    It costs O(k³) for k sites, and O(N k²) if the outcome is so rare that this would lose digits.
    For a pure state that is kept as n orbitals, a long outcome costs O(N n²).
    For long outcomes, use `log_probability`.

    Args:
        state: The state, which may be mixed and have pairing.
        outcomes: The occupations, as {site: 0 or 1}. Or whole bit strings of shape (count, N),
            which give an array; for a pure state they cost what `amplitudes` does.

    >>> import fgs
    >>> state = fgs.ground_state(fgs.models.hopping_chain(2))
    >>> round(fgs.probability(state, {0: 1}), 12), fgs.probability(state, {0: 1, 1: 1})
    (0.5, 0.0)
    >>> fgs.probability(state, [[0, 1], [1, 0], [1, 1]]).round(12)
    array([0.5, 0.5, 0. ])
    """
    if not isinstance(outcomes, Mapping):
        return np.array([w.weight("a probability", _RARE) for w in _batch(state, outcomes)], float)
    sites, signs = _read_outcomes(outcomes, form_of(state).n_modes)
    return outcome_weight(state, sites, signs).weight("the probability", _RARE)


@overload
def log_probability(state: GaussianState, outcomes: Mapping[int, int]) -> float: ...
@overload
def log_probability(state: GaussianState, outcomes: ArrayLike) -> RealArray: ...
@operation
def log_probability(
    state: GaussianState, outcomes: Mapping[int, int] | ArrayLike
) -> float | RealArray:
    """ln `probability`, at the same cost. It does not underflow.

    Without a warning, −inf means impossible. An outcome so rare that rounding in the state shows
    in the result gives an `AccuracyWarning`.

    Args:
        state: The state, which may be mixed and have pairing.
        outcomes: The occupations, as {site: 0 or 1}. Or whole bit strings of shape (count, N),
            which give an array; for a pure state they cost what `amplitudes` does.

    >>> import fgs
    >>> coins = fgs.GaussianState.from_occupations([0.1] * 400)
    >>> round(fgs.log_probability(coins, dict.fromkeys(range(400), 1)), 3)
    -921.034
    """
    if not isinstance(outcomes, Mapping):
        return logarithms(_batch(state, outcomes), "the probability", _RARE)
    sites, signs = _read_outcomes(outcomes, form_of(state).n_modes)
    return outcome_weight(state, sites, signs).logarithm("the probability", _RARE)


@operation
def project(state: GaussianState, outcomes: Mapping[int, int]) -> GaussianState:
    """PρP / Tr ρP: the state of all N modes after finding these outcomes.

    An outcome that is impossible, or lost in rounding, raises `ValueError`. One so rare that it
    costs the state its digits gives an `AccuracyWarning`. The cost is O(N²) a site, or O(N n) for a
    pure state that is kept as n orbitals. Only a mixed state, after an outcome with a probability
    below 1e-4, needs O(N³) once to keep its occupations in [0, 1].

    Args:
        state: The state, which may be mixed and have pairing.
        outcomes: The occupations that were found, as {site: 0 or 1}.

    >>> import fgs
    >>> state = fgs.ground_state(fgs.models.hopping_chain(2))
    >>> fgs.occupations(fgs.project(state, {0: 0})).round(12)
    array([0., 1.])
    """
    sites, signs = _read_outcomes(outcomes, form_of(state).n_modes)
    if isinstance(state._origin, Independent):  # nothing is lost in rounding here
        _require_possible(state, sites, signs)
        return _product_after(state, state._origin, sites, signs)
    collapse = _collapse(state, len(sites))
    if (count := len(collapse.run(sites, -np.inf * signs))) < len(sites):
        _require_possible(state, sites, signs)
        given = ", given the outcomes listed before it," if count else ""
        raise ValueError(
            f"the outcome {int(signs[count] > 0)} on site {sites[count]} is impossible or too rare "
            f"to resolve: its probability{given} is zero to within rounding. If it is not exactly "
            "zero, crosscheck.precise finds the state after it"
        )
    return _state_after(state, sites, signs, collapse)


@operation
def measure(
    state: GaussianState, sites: Sites, rng: Seed = None
) -> tuple[dict[int, int], GaussianState]:
    """Draw the occupations of `sites` by the Born rule: (outcomes, `project(state, outcomes)`).

    The outcomes are {site: 0 or 1}, with sites counted from 0. The cost is that of `project`.

    Args:
        state: The state, which may be mixed and have pairing.
        sites: The sites, which are measured in this order.
        rng: A seed or a `numpy.random.Generator`. In a loop pass one `Generator`: an integer seed
            would give the same random numbers each time.

    >>> import fgs
    >>> outcomes, after = fgs.measure(fgs.ground_state(fgs.models.hopping_chain(2)), [0, 1], 0)
    >>> sum(outcomes.values()), after.is_pure
    (1, True)
    """
    indices = check.site_indices(sites, form_of(state).n_modes)
    draws = np.random.default_rng(rng).random(len(indices))
    if isinstance(state._origin, Independent):
        bits = (draws < state._origin.occupations[indices]).astype(np.int64)
        after = _product_after(state, state._origin, indices, 2.0 * bits - 1)
    else:
        collapse = _collapse(state, len(indices))
        bits = collapse.run(indices, draws)
        after = _state_after(state, indices, 2.0 * bits - 1, collapse)
    return dict(zip(indices.tolist(), bits.tolist(), strict=True)), after


def _batch(state: GaussianState, outcomes: Any) -> list[LogWeight]:
    """The weight of each row. A flat list is refused, since it might be meant as sites."""
    n = form_of(state).n_modes
    if not np.iterable(outcomes) or isinstance(next(iter(outcomes), None), Number | np.bool_):
        raise TypeError(
            f"outcomes must be a dictionary {{site: 0 or 1}} or bit strings of shape (count, {n}), "
            f"not this {type(outcomes).__name__}. For one whole bit string, pass [bits]"
        )
    return string_weights(state, read_bit_strings(outcomes, n, "outcomes"))


def _read_outcomes(outcomes: Mapping[int, int], n_modes: int) -> tuple[IndexArray, RealArray]:
    """The sites, and 2n − 1 on each."""
    if not isinstance(outcomes, Mapping):
        raise TypeError(
            f"outcomes must be a dictionary {{site: 0 or 1}}, not {type(outcomes).__name__}. "
            "For a whole bit string, pass dict(enumerate(bits))"
        )
    sites = check.site_indices(list(outcomes), n_modes, "the sites of the outcomes")
    for site, value in outcomes.items():
        if np.ndim(value) or value not in (0, 1):
            raise ValueError(f"the outcome on site {site} must be 0 or 1, not {value!r}")
    return sites, np.array([1.0 if value == 1 else -1.0 for value in outcomes.values()])


def _require_possible(state: GaussianState, sites: IndexArray, signs: RealArray) -> None:
    """Refuse an outcome that a selection rule forbids, and name the first site that breaks it."""
    if not impossibility(state, sites, signs):
        return
    last = bisect.bisect_left(
        range(len(sites)),
        1,
        key=lambda j: bool(impossibility(state, sites[: j + 1], signs[: j + 1])),
    )
    given = ", given the outcomes listed before it" if last else ""
    raise ValueError(
        f"the outcome {int(signs[last] > 0)} on site {sites[last]} is impossible{given}: "
        f"{impossibility(state, sites[: last + 1], signs[: last + 1])}"
    )


def _collapse(state: GaussianState, count: int) -> Collapse:
    """The collapse of the state's columns if it keeps them, and otherwise of its matrix."""
    form, is_pure = state._form, state._origin is PURE
    if not is_pure or (columns := columns_to_measure(form, count)) is None:
        return MatrixCollapse(form, is_pure=is_pure)
    if not isinstance(columns, np.ndarray):
        return ProductCollapse(form)
    return collapse_of(columns, paired=not form.conserves_number)


def _product_after(
    state: GaussianState, origin: Independent, sites: IndexArray, signs: RealArray
) -> GaussianState:
    occupations = origin.occupations.copy()
    occupations[sites] = signs > 0
    return GaussianState.from_occupations(occupations)._like(state)


def _state_after(
    state: GaussianState, sites: IndexArray, signs: RealArray, collapse: Collapse
) -> GaussianState:
    """The collapsed state, with a warning if the outcome has magnified its rounding too much."""
    origin = state._origin
    is_complete = 0 < len(sites) == state.n_modes
    if collapse.probability * ACCURACY < ENTRY_NOISE:
        weight = few_particle_weight(state, sites, signs) or plain_weight(state._form, sites, signs)
        if weight.error > ACCURACY:
            _require_possible(state, sites, signs)
        if weight.error > ACCURACY and not is_complete:
            # Only a pure state is collapsed by its amplitudes.
            is_pure = origin is PURE
            error = pure_collapse_error(state._form, sites, signs) if is_pure else weight.error
            warn_if_inaccurate(min(error, weight.error, 1.0), "Γ after the outcome", _RARE)
    return state._becomes(collapse.form(), PURE if is_complete else if_pure(origin))
