"""Entropies and the spectrum of the density matrix."""

import heapq
import math

import numpy as np

from fgs import _checks as check
from fgs._arrays import RealArray, Sites
from fgs.core.state import GaussianState, form_of
from fgs.operations.subsystems import reduced_state

_PURE_MODE = 1e-14
"""A mode with 1 − η below this is pure. Rényi orders below 1 would magnify its rounding error."""

_MAX_EIGENVALUES = 2**24


def minor_occupations(polarizations: RealArray) -> RealArray:
    """ν = (1 − η)/2 for each value η of a covariance matrix."""
    deficit = 1 - polarizations
    return np.where(deficit > _PURE_MODE, deficit / 2, 0.0)


def renyi_order(order: float) -> float:
    """The order of an entropy, checked."""
    if (order := check.real_number(order, "order", infinite=True)) < 0:
        raise ValueError(f"the order of an entropy must be at least 0, not {order}")
    return order


def mode_entropies(occupations: RealArray, order: float = 1) -> RealArray:
    """The entropy of each mode, from its occupation ν ≤ ½."""
    entropies = np.zeros(occupations.shape)
    mixed = occupations > 0
    nu = occupations[mixed]
    log_full, log_empty = np.log(nu), np.log1p(-nu)
    if order == 1:
        entropies[mixed] = -nu * log_full - (1 - nu) * log_empty
    elif order > 1e18:
        entropies[mixed] = -log_empty
    else:
        # Tr ρ^α = (1 − ν)^(α−1) · (1 + ν((ν/(1 − ν))^(α−1) − 1)), exact near α = 1 and for huge α.
        excess = nu * np.expm1((order - 1) * (log_full - log_empty))
        entropies[mixed] = np.log1p(excess) / (1 - order) - log_empty
    return entropies


def entropy(state: GaussianState, sites: Sites | None = None, *, order: float = 1) -> float:
    """The entropy of `sites`, or of the whole state, in nats, at a cost of O(len(sites)³).

    `order` is any α from 0 to inf in log(Tr ρ^α)/(1 − α); 1 gives −Tr ρ log ρ. A mode within
    5e-15 of empty or full counts as pure, which limits orders below 1 to (5e-15)^α a mode.

    >>> import fgs
    >>> round(fgs.entropy(fgs.ground_state(fgs.models.hopping_chain(2)), [0]), 6)  # log 2
    0.693147
    """
    order = renyi_order(order)
    form = form_of(state if sites is None else reduced_state(state, sites))
    return float(mode_entropies(minor_occupations(form.spectrum.values), order).sum())


def purity(state: GaussianState) -> float:
    """Tr ρ² = ∏_k (ν_k² + (1 − ν_k)²). Its logarithm is `-entropy(state, order=2)`.

    >>> import fgs
    >>> round(fgs.purity(fgs.GaussianState.from_occupations([0.5, 0.5, 1])), 12)
    0.25
    """
    return math.exp(-entropy(state, order=2))


def contour(state: GaussianState, sites: Sites, *, order: float = 1) -> RealArray:
    """Each site's share of `entropy(state, sites)`, as defined by Chen and Vidal.

    The entropy of every natural mode of the region is spread over the sites by its weight there.

    >>> import fgs
    >>> fgs.contour(fgs.ground_state(fgs.models.kitaev_chain(4), parity=1), [1, 2]).round(6)
    array([0.346574, 0.346574])
    """
    order = renyi_order(order)
    modes = form_of(reduced_state(state, sites)).modes
    x, p = modes.frame()
    shares = (x**2 + p**2) @ mode_entropies(minor_occupations(modes.spectrum.values), order)
    return np.asarray(shares.reshape(2, len(shares) // 2).mean(axis=0))


def mutual_information(state: GaussianState, a: Sites, b: Sites, *, order: float = 1) -> float:
    """S(a) + S(b) − S(a ∪ b) for two disjoint sets of fermion sites.

    >>> import fgs
    >>> round(fgs.mutual_information(fgs.ground_state(fgs.models.hopping_chain(2)), [0], [1]), 6)
    1.386294
    """
    first, second, union = check.disjoint_sites(a, b, form_of(state).n_modes)
    parts = entropy(state, first, order=order) + entropy(state, second, order=order)
    return parts - entropy(state, union, order=order)


def density_eigenvalues(state: GaussianState, count: int | None = None) -> RealArray:
    """The eigenvalues of ρ, descending: all 2^N, or the largest `count` at any N.

    Each is a product of ν_k or 1 − ν_k over the natural modes. After those, the cost is
    O(count log count). At most 2^24 eigenvalues are listed.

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
    nu = minor_occupations(form.spectrum.values)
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
