"""The entropy of a region within each sector of its particle number."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from fgs import _checks as check
from fgs import digits
from fgs._accuracy import Estimate, settle, tolerance
from fgs._arrays import RealArray, Sites
from fgs._operation import operation
from fgs.core.state import GaussianState, form_of
from fgs.forms import DenseForm
from fgs.operations.entanglement.charged_modes import ChargedModes, charged_modes
from fgs.operations.entanglement.entanglement_energies import LARGEST_EXPANDED, Energies
from fgs.operations.entanglement.renyi import error_cause, renyi_order
from fgs.operations.entanglement.spins import is_block, may_be_spins, require_fermions

_RARE = 0.01
"""A sector below this fraction of the likeliest one is masked if it is not resolved."""

_NO_PAIRING = 1e-12
"""Smaller entries of B count as rounding. They enter the entropies squared."""


@operation
def resolved_entropy(
    state: GaussianState, sites: Sites, *, order: float = 1, spins: bool | None = None
) -> np.ma.MaskedArray[Any, Any]:
    """The entropy S(n) of L sites, given that they hold n particles, for n = 0 … L, in nats.

    It is that of Π_n ρ Π_n / P(n), with P from `counting_statistics`. At order 1 the region's
    entropy is Σ P(n) (S(n) − log P(n)). The result is a masked array: a sector that is
    impossible, or too rare to resolve to 1e-8, has no value and is left out of sums. A likely
    sector takes more digits if it needs them, as at low orders.

    The cost is O(L³). A pure or thermal state of N modes takes O(N L²) to resolve rarer sectors,
    if N ≤ 4000 or the order is below 1.

    Args:
        state: A pure or mixed state with no pairing on these sites, since with pairing their
            number is no symmetry. For spins, a particle is a spin of −1 along `state.axis`.
        sites: The distinct sites of the region.
        order: Any α from 0 to inf in log(Tr ρ^α)/(1 − α); 1 gives −Tr ρ log ρ.
        spins: False takes the Jordan-Wigner fermions. A state that is `of_spins` needs that unless
            the sites are consecutive.

    Returns:
        A masked array of shape (L + 1,).

    >>> import fgs
    >>> state = fgs.GaussianState.from_occupations([0.5, 0.5, 0])
    >>> fgs.resolved_entropy(state, range(3)).round(6).tolist()
    [0.0, 0.693147, 0.0, None]
    """
    order, n = renyi_order(order), form_of(state).n_modes
    indices = check.site_indices(sites, n)
    if may_be_spins(state, spins) and not is_block(state, indices, order):
        require_fermions("the resolved entropy")
    if not len(indices):
        return np.ma.MaskedArray(np.zeros(1), False)
    a, b = DenseForm.restricted(state._form, indices).blocks()
    if b is not None and (pairing := float(np.abs(b).max())) > _NO_PAIRING:
        raise ValueError(
            f"these sites have pairing (|⟨a a⟩| up to {pairing / 2:.2g}), so their particle number "
            "is no symmetry of their state, and its entropy does not split into sectors. Use "
            "entropy for the whole region, and counting_statistics for the distribution of n"
        )
    modes = charged_modes(state, indices, a, beyond_rounding=order < 1 or n <= LARGEST_EXPANDED)

    def more_digits() -> np.ma.MaskedArray[Any, Any]:
        return digits.from_region(
            "the entropy of a sector",
            state._history,
            indices.tolist(),
            lambda found: _masked(ChargedModes(Energies(*found.energies), found.full), order),
        )

    return settle("the entropy of a likely sector", _masked(modes, order), more_digits)


def _masked(modes: ChargedModes, order: float) -> Estimate[np.ma.MaskedArray[Any, Any]]:
    log_odds, entropies = _sectors(modes.log_weights(modes.energies.values), order)
    errors = _errors(modes, entropies, order) / np.maximum(entropies, 1)
    unknown = ~(errors <= tolerance()) & (log_odds < log_odds.max() + math.log(_RARE))
    # NaN lies under the mask, so that code which drops the mask finds no number there.
    values = np.where(unknown, np.nan, entropies.clip(min=0))
    masked = np.ma.MaskedArray(values, unknown, fill_value=np.nan)
    return Estimate(masked, float(errors[~unknown].max()), error_cause(order))


def _sectors(log_weights: RealArray, order: float) -> tuple[RealArray, RealArray]:
    """The log odds and the entropy of each sector, adding one orbital at a time, in O(L²)."""
    log_odds, entropies, lowest = np.zeros(1), np.zeros(1), 0
    for empty, full in log_weights:
        if math.isinf(empty + full):
            lowest += math.isinf(empty)
            continue
        stays, grows = log_odds + empty, log_odds + full
        total = np.logaddexp(stays[1:], grows[:-1])
        mixed = _mixed(stays[1:] - grows[:-1], entropies[1:], entropies[:-1], order)
        log_odds = np.concatenate([stays[:1], total, grows[-1:]])
        entropies = np.concatenate([[0.0], mixed, [0.0]])
    margins = lowest, len(log_weights) + 1 - lowest - len(log_odds)
    return np.pad(log_odds, margins, constant_values=-np.inf), np.pad(entropies, margins)


def _mixed(log_ratio: RealArray, first: RealArray, second: RealArray, order: float) -> RealArray:
    """The entropy of a mixture of two orthogonal states, from theirs and their ratio of weights.

    It is taken relative to the heavier state, so that nothing cancels near order 1.
    """
    gap = np.abs(log_ratio)
    log_heavy = -np.log1p(np.exp(-gap))
    base = np.where(log_ratio > 0, first, second) - log_heavy
    step = np.where(log_ratio > 0, second - first, first - second)
    light, excess = np.exp(log_heavy - gap), step + gap
    if order == 1:
        return np.asarray(base + light * excess)
    if order > 1e18:
        return np.asarray(base + excess.clip(max=0))
    exponent = (1 - order) * excess
    near = np.log1p(light * np.expm1(exponent.clip(max=1)))
    far = log_heavy + np.logaddexp(0, (1 - order) * step - order * gap)
    return np.asarray(base + np.where(exponent < 1, near, far) / (1 - order))


def _errors(modes: ChargedModes, entropies: RealArray, order: float) -> RealArray:
    """A sector's Tr ρ and Tr ρ^α grow with each orbital's odds, so the extreme odds bound them."""
    most, most_entropy = _sectors(modes.log_weights(modes.energies.low), order)
    least, least_entropy = _sectors(modes.log_weights(modes.energies.high), order)
    # log Tr ρ^α = α log Tr ρ + (1 − α) S, which is divided by α above order 1.
    share, slope = (order, 1 - order) if order < 1 else (1.0, 1 / order - 1)
    size, is_possible = len(entropies), np.isfinite(least)
    most, least = np.where(is_possible, most, 0.0), np.where(is_possible, least, 0.0)
    trace = np.abs(most - least) + math.ulp(1.0) * math.sqrt(size) * (1 + np.abs(most))
    spread = share * trace + np.abs(share * (most - least) + slope * (most_entropy - least_entropy))
    with np.errstate(divide="ignore", invalid="ignore"):
        errors = spread / abs(slope)
        if abs(slope) < 0.1:  # near order 1, moving a weight w changes S by about w (2S − log w)
            errors = np.fmin(errors, spread * (2 * entropies + np.log(np.e + size / spread)))
    return np.where(is_possible, errors, np.inf)
