"""Observables of many states of one family, and many regions, terms or sites of one state."""

from typing import Any

import numpy as np

from fgs import _checks as check
from fgs._arrays import Array, IndexArray, RealArray, Sites
from fgs._batch import Batch, Deferred
from fgs._operation import Stacked, tuned
from fgs._threads import joined, require_results
from fgs.batches.rings import ground
from fgs.batches.states import States, array_of, call_of, require
from fgs.batches.temperatures import Thermal
from fgs.batches.times import evolved
from fgs.core.axes import OnSites, standard_letters
from fgs.core.operators.terms import read_operator, read_terms
from fgs.core.spin_chain import Model
from fgs.core.state import GaussianState, form_of
from fgs.core.tracking.state import READING_ERROR
from fgs.forms.dense.form import stacked_values
from fgs.operations.entanglement.entropy import entropy, mutual_information
from fgs.operations.entanglement.renyi import Entropies, renyi_order
from fgs.operations.entanglement.spins import may_be_spins
from fgs.operations.equilibrium.thermal_expectation import thermal_expectation
from fgs.operations.observables.energy_and_parity import occupations
from fgs.operations.observables.many_terms import grouped, stacked_means
from fgs.operations.observables.spin_correlations import (
    all_correlations,
    spin_correlations,
    z_correlations,
)
from fgs.operations.observables.wick import expectation, term_means

_LARGEST_REGION = 100
"""Of one state. The single call has routes of low rank, and its checks cost little beyond this."""

_LONGEST_PRODUCT = 128


def states_of(batch: Batch[GaussianState]) -> States:
    require(isinstance(batch, Deferred))
    name = batch.call.name  # type: ignore[attr-defined]
    if name == "evolve":
        return evolved(**call_of(batch, name, over="t").arguments)
    if name == "ground_state":
        return ground(**call_of(batch, name, over="ham").arguments)
    states = Thermal(**call_of(batch, "thermal_state", over="beta").arguments)
    require(not states.is_ring)
    return states


@tuned(occupations)
def _occupations(state: Batch[GaussianState]) -> Stacked:
    states = states_of(state)
    sites, lattice = np.arange(states.n_modes), states.lattice
    require_results(states.size, sites)
    diagonals, errors = states.diagonals(sites if lattice is None else lattice.sites()[0])
    values = np.clip((1 + diagonals) / 2, 0, 1)
    if lattice is None:
        return values, errors
    if lattice.sector_size == 1:
        return values.repeat(len(sites), axis=1), errors
    return values.take(lattice.locate(sites)[1], axis=1), errors


@tuned(expectation, over={"state"})
def _means_in_states(state: Batch[GaussianState], op: Any) -> Stacked:
    return _means(states_of(state), op, _LONGEST_PRODUCT)


@tuned(thermal_expectation, over={"beta"})
def _thermal_means(ham: Model, beta: Batch[float], op: Any) -> Stacked:
    states = Thermal(ham, beta)
    return _means(states, op, 2 if states.is_ring else _LONGEST_PRODUCT)


def _means(states: States, op: Any, longest: int) -> Stacked:
    operator = read_operator(op)
    groups = grouped(operator.kind, operator.products, states.axis, states.n_modes)
    require(groups and all(group.sites.shape[1] <= longest for group in groups))
    sites = np.unique(np.concatenate([group.sites.ravel() for group in groups]))
    require(len(sites))

    def read(a: Array, b: Array | None, errors: RealArray) -> Stacked:
        def entries(rows: IndexArray, columns: IndexArray) -> tuple[Array, Array | None]:
            where = slice(None), sites.searchsorted(rows), sites.searchsorted(columns)
            return a[where], None if b is None else b[where]

        means = stacked_means(groups, entries, (len(a), len(operator.products)))
        return means @ operator.coefficients, errors

    pairs = sum(group.sites.size * group.sites.shape[1] for group in groups)
    return states.from_blocks(sites, read, size=100.0 * pairs)


@tuned(expectation, over={"op"})
def _means_of_terms(state: GaussianState, op: Batch[Any]) -> Stacked:
    require(type(op) is Batch)
    form_of(state)
    return term_means(state, *read_terms(op._values)), state._error + READING_ERROR


@tuned(spin_correlations, over={"site"})
def _correlation_matrix(
    state: GaussianState, pauli: str, site: Batch[int], *, max_distance: int | None = None
) -> Stacked:
    form, sites = form_of(state), array_of(site, "iu", 1).astype(np.intp)
    n, error = form.n_modes, state._error + READING_ERROR
    require(max_distance is None and pauli in ("X", "Y", "Z"))
    require(-n <= sites.min() <= sites.max() < n)
    pauli, sites = standard_letters(pauli, state.axis), sites % n
    if 2 * len(sites) >= n:
        return all_correlations(form, pauli).take(sites, axis=0), error
    require(pauli == "Z")
    return z_correlations(form, sites, np.arange(n)), error


@tuned(entropy, over={"state"})
def _entropies_of_states(
    state: Batch[GaussianState],
    sites: Sites | None = None,
    *,
    order: float = 1,
    spins: bool | None = None,
) -> Stacked:
    states = states_of(state)
    if sites is None:
        require(isinstance(states, Thermal) and renyi_order(order) == 1 and spins is None)
        return states.entropies()  # type: ignore[attr-defined,no-any-return]
    return _of_states(states, [check.site_indices(sites, states.n_modes)], order, spins)


@tuned(mutual_information, over={"state"})
def _information_of_states(
    state: Batch[GaussianState], a: Sites, b: Sites, *, order: float = 1, spins: bool | None = None
) -> Stacked:
    states = states_of(state)
    return _of_states(states, check.disjoint_sites(a, b, states.n_modes)[:2], order, spins)


def _of_states(states: States, regions: Any, order: float, spins: bool | None) -> Stacked:
    sites = np.concatenate(regions)
    require(renyi_order(order) >= 1 and all(map(len, regions)))
    require(all(_are_fermions(states, x, spins) for x in (*regions, sites)))
    return states.from_blocks(
        sites, lambda a, b, errors: _entropies(a, b, errors, len(regions[0]), order)
    )


@tuned(entropy, over={"sites"})
def _entropies_of_regions(
    state: GaussianState, sites: Batch[Sites], *, order: float = 1, spins: bool | None = None
) -> Stacked:
    return _of_regions(state, [sites], order, spins)


@tuned(mutual_information, over={"a", "b"})
def _information_of_regions(
    state: GaussianState, a: Any, b: Any, *, order: float = 1, spins: bool | None = None
) -> Stacked:
    return _of_regions(state, [a, b], order, spins)


def _of_regions(
    state: GaussianState, regions: list[Any], order: float, spins: bool | None
) -> Stacked:
    """Members whose regions have the same sizes are stacked."""
    form, n = form_of(state), state.n_modes
    require(renyi_order(order) >= 1)
    count = next(len(x) for x in regions if isinstance(x, Batch))
    tables = [_table(x, count, n) for x in regions]
    base = _LARGEST_REGION + 2
    keys = sum(np.minimum(lengths, base - 1) * base**k for k, (_, lengths) in enumerate(tables))
    values, errors = np.zeros(count), np.full(count, np.inf)
    for key in np.flatnonzero(np.bincount(keys)):
        members = np.flatnonzero(keys == key)
        sizes = [int(lengths[members[0]]) for _, lengths in tables]
        if min(sizes) == 0 or sum(sizes) > _LARGEST_REGION:
            continue
        parts = [t[:size].take(members, 1) for (t, _), size in zip(tables, sizes, strict=True)]
        sites = np.concatenate(parts)

        def read(some: slice, sites: IndexArray = sites, split: int = sizes[0]) -> Stacked:
            own = sites[:, some]
            rows, columns = own[:, None], own
            a, b = form.entries(rows, columns)
            stacks = a.transpose(2, 0, 1), None if b is None else b.transpose(2, 0, 1)
            found, error = _entropies(*stacks, state._error, split, order)
            is_plain = (rows == columns).sum(axis=(0, 1)) == len(own)  # no site is repeated
            for part in own[:split], own[split:], own:
                is_plain &= _are_fermions(state, part, spins)
            return found, np.where(is_plain, error, np.inf)

        size = 80.0 * len(sites) ** 2
        values[members], errors[members] = joined(read, len(members), size, "a batch")
    return values, errors


def _table(regions: Any, count: int, n: int) -> tuple[IndexArray, IndexArray]:
    """A padded column of sites for each member, and its length, or 0 for the single call."""
    if not isinstance(regions, Batch):
        sites = check.site_indices(regions, n)
        return np.broadcast_to(sites[:, None], (len(sites), count)), np.full(count, len(sites))
    require(type(regions) is Batch)
    if isinstance(regions._values, np.ndarray) or len(set(map(len, regions._values))) == 1:
        table = array_of(regions, "iu", 2).T.astype(np.intp, order="C")
        is_within = ((table >= -n) & (table < n)).all(axis=0)
        return np.where(table < 0, table + n, table), np.where(is_within, len(table), 0)
    rows = [check.site_indices(region, n) for region in regions]
    lengths = np.array([len(row) * (len(row) <= _LARGEST_REGION) for row in rows])
    table = np.zeros((lengths.max(), count), np.intp)
    for target, row, length in zip(table.T, rows, lengths, strict=True):
        target[:length] = row[:length]
    return table, lengths


def _are_fermions(like: OnSites, sites: IndexArray, spins: bool | None) -> Any:
    """For each column of sites, whether its fermions are meant or have the entropy of its spins."""
    return not (len(sites) and may_be_spins(like, spins)) or np.ptp(sites, axis=0) < len(sites)


def _entropies(a: Array, b: Array | None, error: Any, split: int, order: float) -> Stacked:
    """Of each block, or the mutual information if it has more sites than `split`."""

    def of(part: slice) -> Entropies:
        values = stacked_values(a[:, part, part], None if b is None else b[:, part, part])
        return Entropies.of_matrix(values, order, error)

    value, errors = of(slice(None))
    if split < a.shape[1]:
        first, second = of(slice(split)), of(slice(split, None))
        value, errors = first.value + second.value - value, first.error + second.error + errors
        value = np.maximum(value, 0) if order == 1 else value
    return value, errors / np.maximum(np.abs(value), 1)
