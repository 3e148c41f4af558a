"""What the searches for a ground state share: the convergence test and the result."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import accumulate, chain
from typing import NamedTuple, Protocol

import numpy as np

from fgs._accuracy import ConvergenceWarning, Estimate, settle, warn_user
from fgs._arrays import EPSILON, RealArray
from fgs._progress import beside_own_bar
from fgs.mps.state import GaussianMPS


@dataclass(frozen=True, eq=False)
class GroundStateSearch:
    """The outcome of `tebd` or `dmrg`."""

    energy: float
    """The energy of `mps`, so never below the exact ground energy."""

    mps: GaussianMPS
    """The state that was found."""

    converged: bool
    """Whether the energy had settled, as near the exact one as truncation and `tol` allow."""

    history: RealArray
    """The energy after each step or sweep."""


class Step(NamedTuple):
    """A state, and its energy from the middle of the spectrum."""

    energy: float
    mps: GaussianMPS


class Way(NamedTuple):
    """Where a search that has settled could go on."""

    start: Step | None
    """The compressed exact state, which shows what `max_modes` allows, if it could be found."""

    steps: Iterator[Step] | None
    """The steps that follow it, unless the search cannot or must not go there."""

    remedy: str = ""
    """What the user can do in that case."""


class Method(Protocol):
    """An endless sequence of steps, which knows where it should end."""

    rounding: float
    """Energies closer than this cannot be told apart."""

    @property
    def lowest(self) -> float:
        """The exact energy that is sought, from the middle of the spectrum."""

    def __iter__(self) -> Iterator[Step]: ...

    def way_down(self, settled: Step, tol: float) -> Way | None:
        """None if this state is plainly as good as can be."""


_PROMISING = 0.9
"""A search goes on from a state whose distance from the exact energy is below this fraction."""

_LEVEL = 1e-15
"""A relative drop below this is rounding. Above it, a plateau may yet come to an end."""

_STUCK = 0.25
"""Below this fraction it has failed if it does not go on."""


def search(
    method: Method,
    offset: float,
    *,
    tol: float,
    limit: tuple[str, int],
    progress: bool,
    is_cut_short: bool,
    pace: float = 1.0,
    fewest: int = 2,
) -> GroundStateSearch:
    """Follow `method` until its energy changes by less than `tol` of itself, and is not stuck.

    `limit` is the name and the value of the argument that caps the number of steps. Changes are
    divided by `pace`, so that steps too short to change much do not pass for convergence.
    Nor does anything before step number `fewest`. The result's energies are counted from `offset`.
    A search that the user has cut short may end unfinished, and any other then raises.
    """
    from tqdm import tqdm  # slow to import, and needed only here

    (name, most), steps = limit, iter(method)
    history: list[float] = []
    change, way, has_looked, is_stuck = np.inf, None, False, False
    unseen = (1 - pace) * EPSILON  # a short step's change can be rounded away
    with (
        beside_own_bar(progress, name.removeprefix("max_")) as advance,
        tqdm(range(most), disable=not progress, leave=False) as bar,
    ):
        for _ in bar:
            step = next(steps)
            history.append(step.energy)
            advance()
            bar.set_postfix_str(f"energy {offset + step.energy:.12g}", refresh=False)
            if len(history) < fewest:
                continue
            drop = history[-2] - step.energy
            change = (abs(drop) / (abs(step.energy) or 1.0) + unseen) / pace
            if change > tol:
                continue
            if not has_looked:
                way, has_looked = method.way_down(step, tol), True
            is_stuck = way is not None and _is_above(step, way, method, tol, _STUCK)
            if way and way.start and way.steps and _is_above(step, way, method, tol, _PROMISING):
                steps = best_so_far(chain([way.start], way.steps))
            elif not is_stuck or drop <= _LEVEL * abs(step.energy):
                break
    problem = change > tol or is_stuck
    found = GroundStateSearch(
        offset + step.energy, step.mps, not problem, offset + np.array(history)
    )
    if problem:
        if change <= tol and way:
            reason = (
                f"the search is stuck {step.energy - method.lowest:.2g} above the exact energy, "
                "which is more than truncation explains. A symmetry, disorder or a small gap can "
                f"hold it in an excited state. {way.remedy or f'Raise {name}'}"
            )
        elif len(history) >= fewest:
            reason = (
                f"the energy last changed by {change:.2g} of itself, and tol is {tol:.2g}. Raise "
                f"{name} or max_modes"
            )
        else:
            reason = f"it takes at least {fewest} to tell"
        when = f"{name}={most}" if len(history) == most else f"{len(history)} steps"
        if not is_cut_short:
            error = (step.energy - method.lowest) / abs(step.energy or 1) if is_stuck else change
            settle("the energy", Estimate(found, error, f"after {when}, {reason}"))
        warn_user(ConvergenceWarning(f"not converged after {when}: {reason}"))
    return found


def _is_above(step: Step, way: Way, method: Method, tol: float, fraction: float) -> bool:
    """Whether the way's start is within this fraction of the step's distance from the goal."""
    excess = step.energy - method.lowest
    if way.start is None:
        return excess > tol * abs(step.energy)
    # One particle too few is a different state, however little energy it costs.
    is_alike = _sector(step.mps) == _sector(way.start.mps)
    allowed = method.rounding + is_alike * tol * abs(step.energy)
    return excess > allowed and way.start.energy - method.lowest < fraction * excess


def _sector(mps: GaussianMPS) -> int:
    spectrum = mps._form.spectrum
    return spectrum.vacuum_parity if spectrum.holes is None else int(spectrum.holes.sum())


def best_so_far(steps: Iterator[Step]) -> Iterator[Step]:
    """Truncation can make the energy rise or go in circles. A step that gains nothing ends that."""
    return accumulate(steps, lambda best, step: step if step.energy < best.energy else best)
