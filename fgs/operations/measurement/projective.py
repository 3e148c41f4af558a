"""Projective measurement of occupations and of other Majorana bilinears."""

from __future__ import annotations

import bisect
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from fgs import _checks as check
from fgs._accuracy import tolerance
from fgs._arrays import IndexArray, RealArray, Seed, Sites
from fgs._operation import operation
from fgs.core.state import GaussianState, form_of
from fgs.core.tracking.known import Independent, if_pure
from fgs.operations.measurement.bilinears import Group, groups
from fgs.operations.measurement.collapse.base import Collapse
from fgs.operations.measurement.collapse.choice import collapse_of
from fgs.operations.measurement.collapse.error import collapse_error
from fgs.operations.measurement.outcomes import (
    has_terms,
    read_outcomes,
    require_outcomes,
)
from fgs.operations.observables.selection_rules import impossibility

RARE = "the outcome is so rare that it magnifies rounding in the state"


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
        return projected_on_sites(state, outcomes)
    require_outcomes(outcomes)
    for group in groups(state, outcomes):
        state = group.back(projected_on_sites(group.onto_sites(state), group.bits(outcomes), group))
    return state


def projected_on_sites(
    state: GaussianState, outcomes: Mapping[int, int], group: Group | None = None
) -> GaussianState:
    """`project` on occupations. A refusal names the terms of the `group` that they stand for."""
    sites, signs = read_outcomes(outcomes, form_of(state).n_modes)
    if isinstance(state._known, Independent):  # nothing is lost in rounding here
        _require_possible(state, sites, signs, group)
        return _product_after(state, state._known, sites, signs)
    collapse = collapse_of(state, len(sites))
    if len(collapse.run(sites, -np.inf * signs)) < len(sites):
        _require_possible(state, sites, signs, group)
        cause = "the outcome is impossible, or so rare that it is lost in rounding"
        return state._beyond_doubles(if_pure(state._known), projection_step(sites, signs), cause)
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
        collapse = collapse_of(state, len(indices))
        bits = collapse.run(indices, draws)
        after = _state_after(state, indices, 2.0 * bits - 1, collapse, is_drawn=True)
    return dict(zip(indices.tolist(), bits.tolist(), strict=True)), after


def projection_step(sites: IndexArray, signs: RealArray) -> tuple[str, dict[int, int]]:
    """For the history."""
    return "project", dict(zip(sites.tolist(), (signs > 0).astype(int).tolist(), strict=True))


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
    after = state._followed_by(form, if_pure(state._known), projection_step(sites, signs), error)
    after._probe = probe
    if error > tolerance():
        return after._settled(RARE)
    return after if is_drawn else after._guarded(state, 1 / max(collapse.probability, 1e-300))
