"""Whether a region is traced as spins or as fermions, and the entanglement of separated spins."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy.special import entr, logsumexp

from fgs._accuracy import accuracy, tolerance
from fgs._arrays import IndexArray, RealArray
from fgs._progress import tracked
from fgs.core.axes import OnSites
from fgs.core.known import PURE
from fgs.core.state import GaussianState
from fgs.linalg.paulis import count_intervals, purity_terms
from fgs.operations.entanglement.renyi import Entropies
from fgs.operations.entanglement.spin_density import (
    MOST_SPINS,
    covariance_along,
    spin_density_matrix,
)

_WEIGHT_ERROR = 2e-15
"""The error of an eigenvalue of `spin_density_matrix`."""

_MOST_INTERVALS = 6

_COMPARED_SPINS, _COMPARED_LENGTH = 6, 400
"""Past these it takes seconds to learn the spins' value, so the caller is asked at once."""


def may_be_spins(state: OnSites, spins: bool | None) -> bool:
    """Whether the caller has asked for spins, or has left it open for a state of spins."""
    if spins is None:
        return state.of_spins
    if not isinstance(spins, bool | np.bool_):
        raise TypeError(f"spins must be True, False or None, not {spins!r}")
    return bool(spins)


def is_block(state: GaussianState, sites: IndexArray, order: float) -> bool:
    """Whether these sites are known to have the same spectrum as spins and as fermions.

    They have if no string between them passes a site that fluctuates. In a pure state the parity
    is definite, so a string may as well pass round the ends of the chain.
    """
    if len(sites) < 2 or sites.max() - sites.min() < len(sites) or state._form.is_diagonal():
        return True
    inside = np.zeros(state.n_modes, bool)
    inside[sites] = True

    def is_one_run(marks: NDArray[np.bool_]) -> bool:
        edges = np.count_nonzero(np.diff(marks, prepend=False, append=False))
        return bool(edges <= 2 or (edges == 4 and marks[0] and marks[-1] and state._known is PURE))

    # Measured sites do not fluctuate. Low orders would see occupations that only round to 0 or 1.
    return is_one_run(inside) or (
        order >= 1 and is_one_run(inside[abs(state._form.diagonal()) < 1])
    )


def as_meant(
    what: str,
    spins: bool | None,
    sites: IndexArray,
    of_spins: Callable[[], float],
    of_fermions: Callable[[], float],
) -> float:
    """The value for spins, if they were asked for or if the fermions on `sites` have it too."""
    if spins:
        return of_spins()
    if len(sites) > _COMPARED_SPINS or np.ptp(sites) > _COMPARED_LENGTH:
        raise ValueError(_ambiguous(what, "in general another value"))
    first, second = of_spins(), of_fermions()
    if abs(first - second) > max(tolerance() / 10, 1e-12):
        raise ValueError(_ambiguous(what, f"{second:.6g} in place of {first:.6g}"))
    return second


def require_fermions(what: str, reason: str = "these spins are not consecutive") -> None:
    """Refuse to give the fermions' result, where the spins have another or none."""
    raise ValueError(
        f"{what} is defined for fermions, and would not be that of the spins: {reason}. Pass "
        "spins=False for the Jordan-Wigner fermions, or use spin_density_matrix"
    )


def sites_as_meant(
    state: GaussianState, sites: IndexArray, spins: bool | None, what: str, evolving: bool = False
) -> GaussianState:
    """The state as spins or as fermions, if tracing out all but `sites` can leave those."""
    as_spins = may_be_spins(state, spins)
    if as_spins and (np.diff(sites) != 1).any() and (evolving or not state._form.is_diagonal()):
        require_fermions(what, "a Jordan-Wigner string would be cut or reordered")
    return state._standing_for(state.axis, spins=as_spins)


def spin_entropy(state: GaussianState, sites: IndexArray, order: float) -> Entropies:
    """From the density matrix of the spins, or of the others if that is smaller and as good."""
    is_larger_part = 2 * len(sites) > state.n_modes and state._known is PURE
    fewer = np.delete(np.arange(state.n_modes), sites) if is_larger_part else sites
    if order == 2 and len(fewer) > MOST_SPINS:
        return _second_renyi(state, sites)
    with accuracy(1.0):  # its error is counted below, where more digits can answer it
        weights = np.linalg.eigvalsh(spin_density_matrix(state, fewer))
    seen = np.where(weights > _WEIGHT_ERROR, weights, 0.0)
    value = _entropy_of_weights(seen, order)
    error = _WEIGHT_ERROR + state._error
    hidden = _entropy_of_weights(weights.clip(min=0) + error, order)
    return Entropies(np.array(value), np.array(abs(hidden - value) + 2 * error))


def _second_renyi(state: GaussianState, sites: IndexArray) -> Entropies:
    """Of k intervals of any length, from 4^(k − 1) determinants."""
    gamma, places = covariance_along(state, sites)
    if (count := count_intervals(places := np.sort(places))) > _MOST_INTERVALS:
        raise ValueError(
            f"these {len(sites)} spins lie in {count} intervals. The limit is {MOST_SPINS} spins "
            f"or {_MOST_INTERVALS} intervals, since k intervals take 4^(k − 1) determinants"
        )
    weights, logs = [], []
    for weight, kept, signs in tracked(purity_terms(places), "entropy", 4 ** (count - 1)):
        rows = (2 * kept[:, None] + np.arange(2)).ravel()
        sign, log = np.linalg.slogdet(gamma[np.ix_(rows, rows)] + np.diag(signs.repeat(2)))
        weights.append(weight * sign)
        logs.append(log)
    value = len(sites) * np.log(2) - logsumexp(logs, b=weights)
    # No determinant exceeds the sum by more than 2^(k − 1), so little cancels.
    error = 2**count * (_WEIGHT_ERROR + state._error) * len(gamma) ** 0.5
    return Entropies(np.array(max(value, 0.0)), np.array(error))


def spin_negativity(state: GaussianState, a: IndexArray, b: IndexArray) -> float:
    """log Tr|ρ^T|, with the transpose taken on the spins `a`."""
    rho = spin_density_matrix(state, np.concatenate([a, b]))
    turned = rho.reshape((2 ** len(a), 2 ** len(b)) * 2).swapaxes(0, 2).reshape(rho.shape)
    return max(float(np.log(np.abs(np.linalg.eigvalsh(turned)).sum())), 0.0)


def _entropy_of_weights(weights: RealArray, order: float) -> float:
    p = weights[weights > 0] / weights.sum()
    if order == 1:
        return float(entr(p).sum())
    if order > 1e18:
        return -float(np.log(p.max()))
    if abs(order - 1) < 0.1:  # Tr ρ^α is so close to 1 that its logarithm would lose digits
        return float(np.log1p(p @ np.expm1((order - 1) * np.log(p))) / (1 - order))
    return max(float(logsumexp(order * np.log(p)) / (1 - order)), 0.0)


def _ambiguous(what: str, difference: str) -> str:
    return (
        f"this is a state of spins, and for the {what} of these sites its Jordan-Wigner fermions "
        f"have {difference}. Pass spins=True to trace out spins, or spins=False for the fermions"
    )
