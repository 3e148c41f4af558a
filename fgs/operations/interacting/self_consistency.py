"""The self-consistent iteration: a field in O(terms), one diagonalisation, and mixing."""

from collections import deque
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from fgs._arrays import Array, RealArray
from fgs.operations.interacting.landscape import Objective
from fgs.operations.interacting.quasiparticles import quasiparticles

_MEMORY = 8
_PATIENCE = 12
"""The iteration has stalled if this many steps do not cut the least residual to a third."""

_VALUE_IS_KNOWN = 1e-7
"""Of the interaction: below this residual the energy no longer changes, though the state may."""


class Iterate(NamedTuple):
    objective: Objective
    frame: Array
    g: RealArray
    energies: RealArray | None = None
    """Those of the frame's columns, once it is the ground state of its own field."""


def iterates(best: Iterate, tol: float, is_hopeless: Callable[[float], bool]) -> Iterator[Iterate]:
    """The lowest state so far after each diagonalisation, until self-consistency or a stall.

    It also ends once it is clear that the value `is_hopeless`. The unknowns are the entries g that
    make the field, followed by μ.
    """
    objective, functional = best.objective, best.objective.functional
    particles = objective.particles if objective.stiffness else None
    unknowns, mixer = np.append(best.g, objective.mu), _Anderson()
    errors: list[float] = []
    damping = 1.0
    while not _has_stalled(errors):
        given, mu = unknowns[:-1], float(unknowns[-1])
        field = functional.field(given) - mu * functional.number
        modes = quasiparticles(functional.entries.form(field), particles)
        g = functional.entries.of(modes.frame)
        excess, mu_step = 0.0, 0.0
        if modes.shift is not None:
            mu = unknowns[-1] = mu + modes.shift
            field -= modes.shift * functional.number
        elif particles is not None:
            excess = objective.excess(g)
            # The second term bounds the step where the number hardly responds.
            mu_step = -excess / (modes.compressibility() + (0.01 + abs(excess)) / functional.unit)
        change = g - given
        induced = functional.interaction @ change
        residual = np.append(induced, mu_step)
        errors.append(float(np.linalg.norm(residual)))

        objective, rounding = objective._replace(mu=mu), functional.rounding(field)
        is_lowest = objective.value(g) <= objective.value(best.g) + rounding
        gap = modes.energies.min() / 2 + 0.02 * functional.unit
        is_settled = abs(induced).max() <= 0.2 * tol * gap and abs(excess) <= tol / 2
        if is_lowest:
            best = Iterate(objective, modes.frame, g, modes.energies if is_settled else None)
        yield best
        is_close = errors[-1] < _VALUE_IS_KNOWN * functional.unit
        if is_settled or (is_close and is_hopeless(objective.value(best.g))):
            return

        # The energy is a parabola along the change, so the best damping costs O(terms).
        if (fall := -float(field @ change)) > rounding:
            damping = max(fall / max(float(change @ induced), fall), 0.1)
        if not is_lowest and len(errors) > 1 and errors[-1] > 2 * errors[-2]:
            mixer = _Anderson()
        damped = unknowns + damping * np.append(change, mu_step)
        mixed = mixer.extrapolated(damped, residual)
        # Extrapolation finds saddles too, but it must go against the iteration to reach one.
        step = mixed - unknowns
        is_forward = (functional.interaction @ step[:-1]) @ induced + step[-1] * mu_step > 0
        unknowns = mixed if is_forward else damped


def _has_stalled(errors: list[float]) -> bool:
    """The first steps are not judged, since the residual grows while a symmetry breaks."""
    recent, earlier = errors[-_PATIENCE:], errors[-2 * _PATIENCE : -_PATIENCE]
    return len(errors) >= 2 * _PATIENCE and min(recent) >= min(earlier) / 3


class _Anderson:
    """The combination of recent steps whose residuals cancel best, also known as DIIS."""

    def __init__(self) -> None:
        self._points: deque[RealArray] = deque(maxlen=_MEMORY)
        self._residuals: deque[RealArray] = deque(maxlen=_MEMORY)

    def extrapolated(self, point: RealArray, residual: RealArray) -> RealArray:
        self._points.append(point.copy())
        self._residuals.append(residual)
        if len(self._points) < 3:
            return point
        differences = np.diff(np.array(self._residuals), axis=0)
        sizes = np.linalg.norm(differences, axis=1) + 1e-100
        weights = np.linalg.lstsq(differences.T / sizes, residual, rcond=1e-8)[0] / sizes
        return np.asarray(point - weights @ np.diff(np.array(self._points), axis=0))
