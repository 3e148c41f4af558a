"""Entropies and the spectrum of the density matrix."""

from __future__ import annotations

import heapq
import math

import numpy as np

from fgs import _checks as check
from fgs import digits
from fgs._arrays import IndexArray, RealArray, Sites
from fgs._operation import operation
from fgs.core.known import PURE
from fgs.core.state import GaussianState, form_of
from fgs.core.tracked import reads_matrix
from fgs.forms import DenseForm
from fgs.operations.entanglement.entanglement_spectrum import (
    MANY_MODES,
    Energies,
    resolved_region,
    site_weights,
    stored_energies,
    whole_energies,
)
from fgs.operations.entanglement.few_particles import mixed_modes, region_orbitals
from fgs.operations.entanglement.renyi import (
    Entropies,
    minor_occupations,
    minor_of_energies,
    mode_entropies,
    renyi_order,
)
from fgs.operations.entanglement.spins import (
    as_meant,
    is_block,
    may_be_spins,
    require_fermions,
    spin_entropy,
)

_MAX_EIGENVALUES = 2**24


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
    if not may_be_spins(state, spins) or indices is None or is_block(state, indices, order):

        def more_digits() -> RealArray:
            region = range(n) if indices is None else indices.tolist()
            return digits.entropies(state._history, [region], order)[0]  # type: ignore[no-any-return]

        found = estimated_entropy(state, indices, order)
        return float(found.settled("the entropy", order, more_digits))

    def spins_with_more_digits() -> RealArray:
        return np.asarray(digits.spin_entropies(state._history, [indices.tolist()], order)[0])

    return as_meant(
        "entropy",
        spins,
        indices,
        lambda: float(
            spin_entropy(state, indices, order).settled(
                "the entropy", order, spins_with_more_digits
            )
        ),
        lambda: entropy(state, indices, order=order, spins=False),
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
        form = mixed_modes(orbitals[sites]) if orbitals.size else DenseForm(np.ones((1, 1)))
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
def contour(
    state: GaussianState, sites: Sites, *, order: float = 1, spins: bool | None = None
) -> RealArray:
    """Each site's share of `entropy(state, sites)`, as defined by Chen and Vidal.

    The entropy of every natural mode of the region is spread over the sites by its weight there.

    Args:
        state: A pure or mixed state.
        sites: The distinct sites of the region. The result has one share for each, in this order.
        order: The Rényi order α, from 0 to inf. 1 gives the von Neumann entropy.
        spins: False takes the Jordan-Wigner fermions. A state that is `of_spins` needs that unless
            the sites are consecutive.

    Returns:
        An array of shape (len(sites),), which adds up to the entropy.

    >>> import fgs
    >>> fgs.contour(fgs.ground_state(fgs.models.kitaev_chain(4), parity=1), [1, 2]).round(6)
    array([0.346574, 0.346574])
    """
    order = renyi_order(order)
    indices = check.site_indices(sites, form_of(state).n_modes)
    if may_be_spins(state, spins) and not is_block(state, indices, order):
        require_fermions("the contour")
    if (orbitals := region_orbitals(state, indices)) is None:
        form = DenseForm.restricted(state._form, indices)
        weights = site_weights(form.modes)
    elif orbitals.size:
        vectors, amplitudes, _ = np.linalg.svd(orbitals[indices], full_matrices=False)
        form = mixed_modes(np.diag(amplitudes))
        weights = np.abs(vectors) ** 2 @ site_weights(form.modes)
    else:
        form, weights = DenseForm(np.ones((1, 1))), np.zeros((len(indices), 1))
    if order >= 1:
        values = form.spectrum.values
        shares = weights @ mode_entropies(minor_occupations(values), order)
        found = Entropies(
            shares, Entropies.of_matrix(values, order, state._error).error / max(shares.sum(), 1)
        )
    else:
        found = Entropies.of_modes(stored_energies(form, state._error), order).weighted(weights)
        if not (weights.any() and found.total().is_settled()) and (
            region := resolved_region(state, indices)
        ):
            found = Entropies.of_modes(region.energies, order).weighted(region.weights)

    def more_digits() -> RealArray:
        return digits.from_region(
            "the contour",
            state._history,
            indices.tolist(),
            lambda m: (
                Entropies.of_modes(Energies(*m.energies), order).weighted(m.weights).estimate(order)
            ),
        )

    return found.settled("a site's share of the entropy", order, more_digits)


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
        first, second, union = (
            (spin_entropy if flag else estimated_entropy)(state, sites, order)
            for sites, flag in zip(regions, as_spins, strict=True)
        )
        error = first.error + second.error + union.error
        found = Entropies(first.value + second.value - union.value, error)

        def more_digits() -> RealArray:
            ways = (digits.spin_entropies if flag else digits.entropies for flag in as_spins)
            parts = [
                way(state._history, [sites.tolist()], order)[0]
                for way, sites in zip(ways, regions, strict=True)
            ]
            return np.asarray(np.dot(parts, [1, 1, -1]))

        value = float(found.settled("the mutual information", order, more_digits))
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


@operation
@reads_matrix
def density_eigenvalues(state: GaussianState, count: int | None = None) -> RealArray:
    """The eigenvalues of ρ, descending: all 2^N, or the largest `count` at any N.

    Each is a product of ν_k or 1 − ν_k over the natural modes. After those, the cost is
    O(count log count). At most 2^24 eigenvalues are listed.

    Args:
        state: A pure or mixed state. For a region, pass its `reduced_state`.
        count: How many of the largest to return. By default, and at most, all 2^N.

    Returns:
        An array of shape (2^N,), or (count,).

    >>> import fgs
    >>> fgs.density_eigenvalues(fgs.GaussianState.from_occupations([0.25, 0.875]), 3)
    array([0.65625, 0.21875, 0.09375])
    """
    form = form_of(state)
    everything = 2 ** min(form.n_modes, 64)
    count = everything if count is None else min(check.whole_number(count, "count"), everything)
    if count > _MAX_EIGENVALUES:
        raise ValueError(
            f"a state of {form.n_modes} modes has 2^{form.n_modes} eigenvalues, and the limit is "
            "2^24. Pass count= for the largest ones"
        )
    nu = minor_of_energies(whole_energies(state).values)
    ratios = nu / (1 - nu)
    if 16 * count < everything:
        products = _largest_products(ratios[:count].tolist(), count)
    else:
        products = np.ones(1)
        for ratio in ratios:
            products = np.concatenate([products, ratio * products])
        products = np.sort(products)[::-1][:count]
    return math.exp(np.log1p(-nu).sum()) * products


def _largest_products(ratios: list[float], count: int) -> RealArray:
    """The `count` largest products of subsets of the descending `ratios`, all in [0, 1].

    Every subset is reached once, from a larger product: by adding the ratio after its last one,
    or by moving its last one on.
    """
    products = [1.0]
    # Entries are (−product, index of the last ratio, product without that ratio).
    frontier = [(-ratios[0], 0, 1.0)] if ratios else []
    while len(products) < count:
        negative, last, stem = heapq.heappop(frontier)
        products.append(-negative)
        if last + 1 < len(ratios):
            for base in (-negative, stem):
                heapq.heappush(frontier, (-base * ratios[last + 1], last + 1, base))
    return np.array(products[:count])
