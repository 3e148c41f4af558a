"""What the searches for a ground state share: the convergence test and the result."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from fgs._arrays import RealArray
from fgs.mps.state import GaussianMPS


class ConvergenceWarning(UserWarning):
    """A search for the ground state stopped while its energy was still changing."""


@dataclass(frozen=True, eq=False)
class GroundStateSearch:
    """The outcome of `tebd` or `dmrg`."""

    energy: float
    """The energy of `mps`, so never below the exact ground energy."""

    mps: GaussianMPS

    converged: bool
    """Whether the energy had stopped changing. The truncation error remains."""

    history: RealArray
    """The energy after each step or sweep."""


def search(
    steps: Iterator[tuple[float, GaussianMPS]],
    offset: float,
    *,
    tol: float,
    limit: tuple[str, int],
    progress: bool,
    pace: float = 1.0,
    fewest: int = 2,
) -> GroundStateSearch:
    """Follow `steps` until the energy, counted from `offset`, changes by less than `tol` of itself.

    `limit` is the name and the value of the argument that caps the number of steps. Changes are
    divided by `pace`, so that steps too short to change much do not pass for convergence.
    Nor does anything before step number `fewest`.
    """
    from tqdm import tqdm  # slow to import, and needed only here

    history: list[float] = []
    change = np.inf
    unseen = (1 - pace) * float(np.finfo(float).eps)  # a short step's change can be rounded away
    with tqdm(islice(steps, limit[1]), total=limit[1], disable=not progress, leave=False) as bar:
        for energy, mps in bar:  # noqa: B007
            if len(history) + 1 >= fewest:
                change = (abs(energy - history[-1]) / (abs(energy) or 1.0) + unseen) / pace
            history.append(energy)
            bar.set_postfix_str(f"energy {offset + energy:.12g}", refresh=False)
            if change <= tol:
                break
    if change > tol:
        reason = (
            f"the energy last changed by {change:.2g} of itself, and tol is {tol:.2g}. Raise "
            f"{limit[0]} or max_modes"
            if len(history) >= fewest
            else f"it takes at least {fewest} to tell"
        )
        warnings.warn(
            f"not converged after {limit[0]}={limit[1]}: {reason}",
            ConvergenceWarning,
            stacklevel=3,
        )
    return GroundStateSearch(offset + energy, mps, bool(change <= tol), offset + np.array(history))
