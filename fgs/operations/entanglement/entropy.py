"""Entropies, purity and mutual information."""

from __future__ import annotations

import math
from typing import NamedTuple

from fgs import _checks as check
from fgs import digits
from fgs._accuracy import Estimate, settle
from fgs._arrays import IndexArray, Sites
from fgs._operation import operation
from fgs.core.state import GaussianState, form_of
from fgs.core.tracking.known import PURE
from fgs.forms import DenseForm
from fgs.operations.entanglement.entanglement_energies import (
    MANY_MODES,
    resolved_region,
    stored_energies,
    whole_energies,
)
from fgs.operations.entanglement.few_particles import mixed_modes, region_orbitals
from fgs.operations.entanglement.renyi import (
    Entropies,
    error_cause,
    renyi_order,
)
from fgs.operations.entanglement.spin_entropy import spin_entropy
from fgs.operations.entanglement.spins import (
    as_meant,
    is_block,
    may_be_spins,
)


@operation
def entropy(
    state: GaussianState, sites: Sites | None = None, *, order: float = 1, spins: bool | None = None
) -> float:
    """The entropy of `sites`, or of the whole state, in nats, at a cost of O(len(sites)³).

    `order` is any α from 0 to inf in log(Tr ρ^α)/(1 − α); 1 gives −Tr ρ log ρ. Orders below 1
    magnify small occupations. Those of a pure or thermal state are then resolved down to 1e-29,
    in O(N len(sites)²), and smaller ones with more digits. A pure state
    of n particles costs O(N n²) for a region of any size.

    Consecutive spins have the entropy of their fermions, also round the ends of a pure chain.
    Separated ones have another, from `spin_density_matrix`, for up to eight of them. At
    `order=2` they may be any number in up to six intervals, at O(L³) for a span of L sites.

    Args:
        state: A pure or mixed state.
        sites: The distinct sites of the region. By default all.
        order: The Rényi order α, from 0 to inf. 1 gives the von Neumann entropy.
        spins: True traces out spins, and False their Jordan-Wigner fermions. A state that is
            `of_spins` needs one of the two wherever they differ.

    Returns:
        A float from 0 to len(sites) · ln 2.

    >>> import fgs
    >>> round(fgs.entropy(fgs.ground_state(fgs.models.hopping_chain(2)), [0]), 6)  # log 2
    0.693147
    """
    order, n = renyi_order(order), form_of(state).n_modes
    indices = None if sites is None else check.site_indices(sites, n)
    as_spins = may_be_spins(state, spins)
    if indices is None or not as_spins or is_block(state, indices, order):
        return _settled("entropy", state, [_Term(1, indices, False)], order)
    return as_meant(
        "entropy",
        spins,
        indices,
        lambda: _settled("entropy", state, [_Term(1, indices, True)], order),
        lambda: _settled("entropy", state, [_Term(1, indices, False)], order),
    )


def estimated_entropy(state: GaussianState, sites: IndexArray | None, order: float) -> Entropies:
    """The entropy of these sites or of all, by the cheapest route that settles it."""
    size = state.n_modes if sites is None else len(sites)
    is_plain = order >= 1 and size <= MANY_MODES
    is_known = state._known is PURE or (state._known and not state._form.is_lazy)
    if size == state.n_modes and (is_known or not is_plain):
        return Entropies.of_modes(whole_energies(state), order).total()
    if sites is None:
        form = state._form
    elif (orbitals := region_orbitals(state, sites)) is not None:
        form = mixed_modes(orbitals[sites])
    else:
        form = DenseForm.restricted(state._form, sites)
    if is_plain or sites is None:
        return Entropies.of_matrix(form.spectrum.values, order, state._error)
    found = Entropies.of_modes(stored_energies(form, state._error), order).total()
    if found.is_settled() or (region := resolved_region(state, sites)) is None:
        return found
    return Entropies.of_modes(region.energies, order).weighted(region.weights.sum(axis=0))


@operation
def purity(state: GaussianState) -> float:
    """Tr ρ² = ∏_k (ν_k² + (1 − ν_k)²). Its logarithm is `-entropy(state, order=2)`.

    Args:
        state: A pure or mixed state.

    Returns:
        A float from 2^{−N} to 1.

    >>> import fgs
    >>> round(fgs.purity(fgs.GaussianState.from_occupations([0.5, 0.5, 1])), 12)
    0.25
    """
    return math.exp(-entropy(state, order=2))


@operation
def mutual_information(
    state: GaussianState, a: Sites, b: Sites, *, order: float = 1, spins: bool | None = None
) -> float:
    """S(a) + S(b) − S(a ∪ b) for two disjoint sets of sites.

    Sites 0 and 4 of the critical Ising ring of 8 share 0.2151 as spins, and 0.0193 as fermions.
    Separated spins are limited as in `entropy`: to eight, or at `order=2` to six intervals.

    Args:
        state: A pure or mixed state.
        a: The sites of the first region.
        b: The sites of the second, none of which is in `a`.
        order: The Rényi order α, from 0 to inf. 1 gives the von Neumann entropy.
        spins: True traces out spins, and False their Jordan-Wigner fermions. A state that is
            `of_spins` needs one of the two wherever they differ.

    Returns:
        A float, in nats.

    >>> import fgs
    >>> round(fgs.mutual_information(fgs.ground_state(fgs.models.hopping_chain(2)), [0], [1]), 6)
    1.386294
    """
    order, regions = renyi_order(order), check.disjoint_sites(a, b, form_of(state).n_modes)
    is_split = [
        may_be_spins(state, spins) and not is_block(state, sites, order) for sites in regions
    ]

    def shared(as_spins: list[bool]) -> float:
        terms = list(map(_Term, (1, 1, -1), regions, as_spins))
        value = _settled("mutual information", state, terms, order)
        return max(value, 0.0) if order == 1 else value

    if not any(is_split):
        return shared(is_split)
    return as_meant(
        "mutual information",
        spins,
        regions[2],
        lambda: shared(is_split),
        lambda: shared([False] * 3),
    )


class _Term(NamedTuple):
    """The entropy of some sites or of all, in a sum."""

    sign: int
    sites: IndexArray | None
    as_spins: bool


def _settled(what: str, state: GaussianState, terms: list[_Term], order: float) -> float:
    """The sum, right or refused."""
    value = error = 0.0
    for sign, sites, as_spins in terms:
        if as_spins and sites is not None:
            found = spin_entropy(state, sites, order)
        else:
            found = estimated_entropy(state, sites, order)
        value, error = value + sign * float(found.value), error + float(found.error)

    def more_digits() -> float:
        total = 0.0
        for sign, sites, as_spins in terms:
            way = digits.spin_entropies if as_spins else digits.entropies
            region = range(state.n_modes) if sites is None else sites.tolist()
            total += sign * float(way(state._history, [region], order)[0])
        return total

    estimate = Estimate(value, error / max(abs(value), 1), error_cause(order))
    return settle(f"the {what}", estimate, more_digits)
