"""Projective measurement of occupations and of other Majorana bilinears."""

from __future__ import annotations

import bisect
import math
from collections.abc import Mapping, Sequence
from numbers import Number
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

from fgs import _checks as check
from fgs import digits
from fgs._accuracy import AccuracyError, Estimate, settle, tolerance
from fgs._arrays import BoolArray, IndexArray, RealArray, Seed, Sites
from fgs._operation import operation
from fgs.core.known import PURE, Independent, if_pure
from fgs.core.state import GaussianState, form_of
from fgs.forms.gates import MatrixForm
from fgs.operations.measurement.bilinears import Group, groups, has_terms, require_outcomes
from fgs.operations.measurement.bit_strings import read_bit_strings
from fgs.operations.measurement.collapse import Collapse, MatrixCollapse, ProductCollapse
from fgs.operations.measurement.collapse_error import collapse_error
from fgs.operations.measurement.column_collapse import collapse_of
from fgs.operations.measurement.columns_from_matrix import columns_to_measure
from fgs.operations.measurement.outcome_weights import (
    outcome_weight,
    string_weights,
)
from fgs.operations.observables.selection_rules import impossibility

_RARE = "the outcome is so rare that it magnifies rounding in the state"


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


@operation
def project(state: GaussianState, outcomes: Mapping[Any, int]) -> GaussianState:
    """PρP / Tr ρP: the state of all N modes after finding these outcomes.

    An impossible outcome raises `ValueError`, and one so rare that it would cost the state its
    digits takes more of them. The cost is O(N²) a site, or O(N n) for a
    pure state that is kept as n orbitals. Only a mixed state, after an outcome with a probability
    below 1e-4, needs O(N³) once to keep its occupations in [0, 1].

    Args:
        state: The state, which may be mixed and have pairing.
        outcomes: What was found, as {site: 0 or 1} or {term: +1 or −1}, with the terms of
            `measure`. Those that do not commute are projected on in the dictionary's order.

    Returns:
        A state on the same N modes, pure if `state` is.

    >>> import fgs
    >>> state = fgs.ground_state(fgs.models.hopping_chain(2))
    >>> fgs.occupations(fgs.project(state, {0: 0})).round(12)
    array([0., 1.])
    >>> fgs.occupations(fgs.project(state, {"Z0": +1, "X0 X1": -1})).round(12)
    array([0.5, 0.5])
    """
    if not (isinstance(outcomes, Mapping) and has_terms(outcomes)):
        return _projected(state, outcomes)
    require_outcomes(outcomes)
    for group in groups(state, outcomes):
        state = group.back(_projected(group.onto_sites(state), group.bits(outcomes), group))
    return state


def _projected(
    state: GaussianState, outcomes: Mapping[int, int], group: Group | None = None
) -> GaussianState:
    sites, signs = _read_outcomes(outcomes, form_of(state).n_modes)
    if isinstance(state._known, Independent):  # nothing is lost in rounding here
        _require_possible(state, sites, signs, group)
        return _product_after(state, state._known, sites, signs)
    collapse = _collapse(state, len(sites))
    if len(collapse.run(sites, -np.inf * signs)) < len(sites):
        _require_possible(state, sites, signs, group)
        cause = "the outcome is impossible, or so rare that it is lost in rounding"
        return state._beyond_doubles(if_pure(state._known), _step(sites, signs), cause)
    if len(sites) and collapse.probability < state._error:
        _require_possible(state, sites, signs, group)  # rounding may have made it look possible
    return _state_after(state, sites, signs, collapse, is_drawn=False)


@operation
def measure(
    state: GaussianState, sites: Sites | Sequence[str | int], rng: Seed = None
) -> tuple[dict[Any, int], GaussianState]:
    """Measure occupations or other Majorana bilinears by the Born rule, at the cost of `project`.

    A bilinear is typed as Pauli matrices: Z on one site, or a string on consecutive sites with X
    or Y at both ends and Z in between, such as "X3 Z4 Y5". Another `axis` takes the part of Z. A
    string that passes the end of a ring needs a pure state, and O(N³) for its parity.

    Args:
        state: The state, which may be mixed and have pairing.
        sites: Sites or terms, which are measured in this order, and need not commute.
        rng: A seed or a `numpy.random.Generator`. In a loop pass one `Generator`: an integer seed
            would give the same random numbers each time.

    Returns:
        The outcomes, as {site: 0 or 1} or {term: +1 or −1}, and `project(state, outcomes)`.

    >>> import fgs
    >>> outcomes, after = fgs.measure(fgs.ground_state(fgs.models.hopping_chain(2)), [0, 1], 0)
    >>> sum(outcomes.values()), after.is_pure
    (1, True)
    >>> fgs.measure(fgs.ground_state(fgs.models.hopping_chain(2)), ["X0 X1"])[0]
    {'X0 X1': 1}
    """
    generator = np.random.default_rng(rng)
    if not has_terms(sites):
        return _measured(state, sites, generator)
    outcomes = {}
    for group in groups(state, [sites] if isinstance(sites, str) else sites):  # type: ignore[arg-type]
        bits, state = _measured(group.onto_sites(state), group.sites, generator)
        state = group.back(state)
        for term, values, bit in zip(group.terms, group.values, bits.values(), strict=True):
            outcomes[term] = values[bit]
    return outcomes, state


def _measured(
    state: GaussianState, sites: Any, generator: np.random.Generator
) -> tuple[dict[int, int], GaussianState]:
    indices = check.site_indices(sites, form_of(state).n_modes)
    draws = generator.random(len(indices))
    if isinstance(state._known, Independent):
        bits = (draws < state._known.occupations[indices]).astype(np.int64)
        after = _product_after(state, state._known, indices, 2.0 * bits - 1)
    else:
        collapse = _collapse(state, len(indices))
        bits = collapse.run(indices, draws)
        after = _state_after(state, indices, 2.0 * bits - 1, collapse, is_drawn=True)
    return dict(zip(indices.tolist(), bits.tolist(), strict=True)), after


def _probability(state: GaussianState, outcomes: Any, *, logarithm: bool) -> float | RealArray:
    what = "the logarithm of the probability" if logarithm else "the probability"
    if isinstance(outcomes, Mapping) and has_terms(outcomes):
        return _of_terms(state, outcomes, logarithm=logarithm)
    if isinstance(outcomes, Mapping):
        sites, signs = _read_outcomes(outcomes, form_of(state).n_modes)
        weight, asked = outcome_weight(state, sites, signs), [_step(sites, signs)[1]]
        return settle(
            what,
            weight.estimate(_RARE, logarithm=logarithm, noise=state._error),
            lambda: digits.probabilities(state._history, asked, logarithm=logarithm)[0],
        )
    strings = _strings(state, outcomes)
    weights = string_weights(state, strings)
    found = [weight.estimate(_RARE, logarithm=logarithm, noise=state._error) for weight in weights]
    values, errors = np.array([one[:2] for one in found]).reshape(-1, 2).T.copy()

    def more_digits() -> RealArray:
        rows, better = ~(errors <= tolerance()), values.copy()
        rare = [dict(enumerate(string)) for string in strings[rows].astype(int).tolist()]
        better[rows] = digits.probabilities(state._history, rare, logarithm=logarithm)
        return np.asarray(better)

    what += f" in row {errors.argmax() if len(errors) else 0}"
    batch: Estimate[RealArray] = Estimate(values, float(errors.max(initial=0.0)), _RARE)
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
            state = group.back(_projected(state, bits, group))
        except AccuracyError:
            if logarithm or total > tolerance():
                raise
            return 0.0  # whatever follows, this is within the tolerance
    return total


def _step(sites: IndexArray, signs: RealArray) -> tuple[str, dict[int, int]]:
    return "project", dict(zip(sites.tolist(), (signs > 0).astype(int).tolist(), strict=True))


def _strings(state: GaussianState, outcomes: Any) -> BoolArray:
    """A flat list is refused, since it might be meant as sites."""
    n = form_of(state).n_modes
    if not np.iterable(outcomes) or isinstance(next(iter(outcomes), None), Number | np.bool_):
        raise TypeError(
            f"outcomes must be a dictionary {{site: 0 or 1}} or bit strings of shape (count, {n}), "
            f"not this {type(outcomes).__name__}. For one whole bit string, pass [bits]"
        )
    return read_bit_strings(outcomes, n, "outcomes")


def _read_outcomes(outcomes: Mapping[int, int], n_modes: int) -> tuple[IndexArray, RealArray]:
    """The sites, and 2n − 1 on each."""
    if not isinstance(outcomes, Mapping):
        raise TypeError(
            f"outcomes must be a dictionary {{site: 0 or 1}}, not {type(outcomes).__name__}. "
            "For a whole bit string, pass dict(enumerate(bits))"
        )
    sites = check.site_indices(list(outcomes), n_modes, "the sites of the outcomes")
    require_outcomes(outcomes)
    return sites, np.array([1.0 if value == 1 else -1.0 for value in outcomes.values()])


def _require_possible(
    state: GaussianState, sites: IndexArray, signs: RealArray, group: Group | None
) -> None:
    """Refuse an outcome that a selection rule forbids, and name the first site that breaks it."""
    if not impossibility(state, sites, signs):
        return
    last = bisect.bisect_left(
        range(len(sites)),
        1,
        key=lambda j: bool(impossibility(state, sites[: j + 1], signs[: j + 1])),
    )
    given = ", given the outcomes listed before it" if last else ""
    if group and isinstance(term := group.terms[last], str):
        value = group.values[last][int(signs[last] > 0)]
        raise ValueError(f"the outcome {value:+d} of {term!r} is impossible{given}")
    raise ValueError(
        f"the outcome {int(signs[last] > 0)} on site {sites[last]} is impossible{given}: "
        f"{impossibility(state, sites[: last + 1], signs[: last + 1])}"
    )


def _collapse(state: GaussianState, count: int) -> Collapse:
    """The collapse of the state's columns if it keeps them, and otherwise of its matrix."""
    form, is_pure = state._form, state._known is PURE
    is_matrix = not is_pure or isinstance(form, MatrixForm)
    if is_matrix or (columns := columns_to_measure(form, count)) is None:
        return MatrixCollapse(form, is_pure=is_pure)
    if not isinstance(columns, np.ndarray):
        return ProductCollapse(form)
    return collapse_of(columns, paired=not form.conserves_number)


def _product_after(
    state: GaussianState, known: Independent, sites: IndexArray, signs: RealArray
) -> GaussianState:
    occupations = known.occupations.copy()
    occupations[sites] = signs > 0
    return GaussianState.from_occupations(occupations)._like(state)


def _state_after(
    state: GaussianState, sites: IndexArray, signs: RealArray, collapse: Collapse, *, is_drawn: bool
) -> GaussianState:
    if not len(sites):
        return state
    if len(sites) == state.n_modes:
        return GaussianState.from_occupations(signs[sites.argsort()] > 0)._like(state)
    form = collapse.form()
    error, probe = collapse_error(state, sites, signs, collapse, form, is_drawn=is_drawn)
    after = state._followed_by(form, if_pure(state._known), _step(sites, signs), error)
    after._probe = probe
    if error > tolerance():
        return after._settled(_RARE)
    return after if is_drawn else after._guarded(state, 1 / max(collapse.probability, 1e-300))
