"""The Rényi entropy of single modes, and the error that rounding leaves in a sum of them."""

from typing import NamedTuple

import numpy as np
from scipy.special import expit

from fgs import _checks as check
from fgs._accuracy import Estimate
from fgs._arrays import RealArray
from fgs.operations.entanglement.entanglement_energies import PURE_MODE, Energies

SETTLED = 1e-10
"""An entropy with a smaller estimated error is not worth a more careful route."""

_HIDDEN_ENTROPY = 2e-13
"""Of a mode that counts as pure."""


class Entropies(NamedTuple):
    """Entropies, and how far each may be off."""

    value: RealArray
    error: RealArray

    @classmethod
    def of_modes(cls, energies: Energies, order: float) -> "Entropies":
        value, most, least = (_entropies_of_energies(row, order) for row in energies)
        return cls(value, np.maximum(most - value, value - least))

    def total(self) -> "Entropies":
        return Entropies(self.value.sum(axis=-1), self.error.sum(axis=-1))

    def weighted(self, weights: RealArray) -> "Entropies":
        return Entropies(weights @ self.value, weights @ self.error)

    def is_settled(self) -> bool:
        return bool(np.all(self.error <= SETTLED * np.maximum(self.value, 1)))

    def estimate(self, order: float) -> Estimate[RealArray]:
        error = float((self.error / np.maximum(np.abs(self.value), 1)).max(initial=0.0))
        return Estimate(self.value, error, error_cause(order))

    @classmethod
    def of_matrix(cls, values: RealArray, order: float, error: float | RealArray) -> "Entropies":
        """The sum, at an order from 1 up, over the values η of a state that has this error."""
        total = total_entropy(values, order)
        # An error turns the modes, which moves each ν in proportion to its root.
        return cls(total, 2 * error * (1 + total) ** 0.5 + _HIDDEN_ENTROPY * values.shape[-1])


def error_cause(order: float) -> str:
    return f"at order {order:g}, the errors of the occupations add up"


def minor_occupations(polarizations: RealArray) -> RealArray:
    """ν = (1 − η)/2 for each value η of a covariance matrix."""
    deficit = 1 - polarizations
    return np.where(deficit > PURE_MODE, deficit / 2, 0.0)


def renyi_order(order: float) -> float:
    """The order of an entropy, checked."""
    if (order := check.real_number(order, "order", infinite=True)) < 0:
        raise ValueError(f"the order of an entropy must be at least 0, not {order}")
    return order


def total_entropy(polarizations: RealArray, order: float) -> RealArray:
    """Of the modes whose values η lie along the last axis."""
    entropies = mode_entropies(minor_occupations(polarizations), order)
    # A product, since NumPy is slow to sum along a short last axis.
    return entropies @ np.ones(entropies.shape[-1])


def mode_entropies(occupations: RealArray, order: float = 1) -> RealArray:
    """The entropy of each mode, from its occupation ν ≤ ½."""
    if order == 1:
        nu = np.maximum(occupations, 0)
        return np.asarray((nu - 1) * np.log1p(-nu) - nu * np.log(nu + (nu == 0)))
    entropies = np.zeros(occupations.shape)
    mixed = occupations > 0
    nu = occupations[mixed]
    log_full, log_empty = np.log(nu), np.log1p(-nu)
    if order > 1e18:
        entropies[mixed] = -log_empty
    else:
        # Tr ρ^α = (1 − ν)^(α−1) · (1 + ν((ν/(1 − ν))^(α−1) − 1)), exact near α = 1 and for huge α.
        excess = nu * np.expm1((order - 1) * (log_full - log_empty))
        entropies[mixed] = np.log1p(excess) / (1 - order) - log_empty
    return entropies


def _entropies_of_energies(energies: RealArray, order: float) -> RealArray:
    if order > 0.9:
        return mode_entropies(expit(-energies), order)
    if order == 0:
        return np.where(np.isinf(energies), 0.0, np.log(2))
    # ν^α can matter where ν itself underflows.
    powered, plain = (np.log1p(np.exp(-factor * energies)) for factor in (order, 1))
    return np.asarray((powered - order * plain) / (1 - order))
