"""The entropy of a region, shared among its sites."""

from __future__ import annotations

from typing import Any

import numpy as np

from fgs import _checks as check
from fgs import digits
from fgs._accuracy import Estimate, settle
from fgs._arrays import RealArray, Sites
from fgs._operation import operation
from fgs.core.state import GaussianState, form_of
from fgs.forms import DenseForm
from fgs.operations.entanglement.entanglement_energies import (
    Energies,
    resolved_region,
    site_weights,
    stored_energies,
)
from fgs.operations.entanglement.few_particles import mixed_modes, region_orbitals
from fgs.operations.entanglement.renyi import (
    Entropies,
    minor_occupations,
    mode_entropies,
    renyi_order,
)
from fgs.operations.entanglement.spins import (
    is_block,
    may_be_spins,
    require_fermions,
)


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
    else:
        vectors, amplitudes, _ = np.linalg.svd(orbitals[indices], full_matrices=False)
        form = mixed_modes(np.diag(amplitudes))
        weights = np.abs(vectors) ** 2 @ site_weights(form.modes)
    if order >= 1:
        values = form.spectrum.values
        shares = weights @ mode_entropies(minor_occupations(values), order)
        error = Entropies.of_matrix(values, order, state._error).error
        found = Entropies(shares, error / max(shares.sum(), 1))
    else:
        found = Entropies.of_modes(stored_energies(form, state._error), order).weighted(weights)
        is_settled = weights.any() and found.total().is_settled()
        if not is_settled and (region := resolved_region(state, indices)):
            found = Entropies.of_modes(region.energies, order).weighted(region.weights)

    def of_digits(modes: Any) -> Estimate[RealArray]:
        entropies = Entropies.of_modes(Energies(*modes.energies), order)
        return entropies.weighted(modes.weights).estimate(order)

    return settle(
        "a site's share of the entropy",
        found.estimate(order),
        lambda: digits.from_region("the contour", state._history, indices.tolist(), of_digits),
    )
