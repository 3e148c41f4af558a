"""Whether a region is traced as spins or as fermions."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from fgs._accuracy import tolerance
from fgs._arrays import IndexArray
from fgs.core.axes import OnSites
from fgs.core.state import GaussianState
from fgs.core.tracking.known import PURE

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


def _ambiguous(what: str, difference: str) -> str:
    return (
        f"this is a state of spins, and for the {what} of these sites its Jordan-Wigner fermions "
        f"have {difference}. Pass spins=True to trace out spins, or spins=False for the fermions"
    )
