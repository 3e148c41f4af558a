"""The spectrum of the density matrix."""

from __future__ import annotations

import heapq
import math

import numpy as np
from scipy.special import expit

from fgs import _checks as check
from fgs._arrays import RealArray
from fgs._operation import operation
from fgs.core.state import GaussianState, form_of
from fgs.core.tracking.state import reads_matrix
from fgs.operations.entanglement.entanglement_energies import (
    whole_energies,
)

_MAX_EIGENVALUES = 2**24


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
    nu = expit(-whole_energies(state).values)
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
