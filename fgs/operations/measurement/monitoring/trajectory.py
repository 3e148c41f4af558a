"""Quantum trajectories of a system whose occupations are monitored."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fgs import _checks as check
from fgs._arrays import Array, Seed, Sites
from fgs._operation import operation
from fgs._progress import progress_bar
from fgs.core.sectors import acting_on
from fgs.core.spin_chain import Model
from fgs.core.state import GaussianState
from fgs.operations.dynamics.open_systems.jumps import read_rates
from fgs.operations.measurement.monitoring.monitors import MONITORS
from fgs.operations.measurement.monitoring.state import MonitoredState


class Trajectory(Iterator[GaussianState]):
    """The iterator that `trajectory` returns. Its `record` grows by a row with each state.

    Args:
        steps: The state after each step, with that step's row of the record.
        blank: The record of no steps, which fixes its width and type.

    >>> import fgs
    >>> full = fgs.GaussianState.from_occupations([1, 1])
    >>> run = fgs.trajectory(full, fgs.models.hopping_chain(2), 50.0, 1.0, 10, rng=0)
    >>> state = next(run)
    >>> run.record.tolist()
    [[1, 1]]
    """

    def __init__(self, steps: Iterator[tuple[GaussianState, Array]], blank: NDArray[Any]):
        self._steps, self._rows, self._done = steps, blank, 0

    def __next__(self) -> GaussianState:
        state, row = next(self._steps)
        if self._done == len(self._rows):  # it doubles, since a run may be left long before its end
            self._rows = np.pad(self._rows, [(0, self._done + 16), (0, 0)])
        self._rows[self._done] = row
        self._done += 1
        return state

    @property
    def record(self) -> NDArray[Any]:
        """A read-only array with a row for each step so far, and a column for each of the sites."""
        rows = self._rows[: self._done]
        rows.flags.writeable = False
        return rows

    def __repr__(self) -> str:
        return f"<Trajectory after {self._done} step{'' if self._done == 1 else 's'}>"


@operation
def trajectory(
    state: GaussianState,
    ham: Model,
    rate: ArrayLike,
    dt: float,
    steps: int,
    *,
    kind: Literal["projective", "diffusive", "jump"] = "projective",
    sites: Sites | None = None,
    rng: Seed = None,
    progress: bool = False,
) -> Trajectory:
    """Yield the state after each step of one monitored run: ρ → K U ρ U† K†, normalised.

    A step is U = e^{−iĤ dt}, and then K = ∏_j K_j for what the detectors found in that time. Their
    findings go into the `record` of the returned iterator, a row a step and a column a site:

    - "projective": a site is measured with the chance 1 − e^{−rate·dt}, and K_j projects on the
      outcome. The record holds 0 or 1, and −1 for no measurement.
    - "diffusive" (quantum-state diffusion): the record holds y = 2√rate n_j dt + ΔW, where ΔW has
      the variance dt, and K_j = exp((√rate y − rate·dt) n_j).
    - "jump": the record holds 1 for a click, with K_j = n_j, or 0, with K_j = exp(−rate·dt n_j/2).

    Averaged over runs, K is dephasing by L_j = √rate n_j, or at twice that rate if projective.
    The record takes a byte a site and step, or 8 if diffusive.
    Both halves of a step are exact for any dt. Continuous monitoring is their limit, which they
    approach as O(dt).

    For n particles and a short step of a sparse Ĥ, a projective step costs O(N n) for each
    measurement, and any other at most O(N n²). With pairing or a mixed state, n is of order N.

    Args:
        state: The state at time 0, which is not yielded. Under a spin ring it must be pure.
        ham: A Hamiltonian or a spin chain. Spins are monitored along the chain's axis.
        rate: The rate of monitoring: one number, or one for each of the sites.
        dt: The duration of a step.
        steps: The number of steps. Each is computed when its state is asked for.
        kind: "projective", "diffusive" or "jump".
        sites: The monitored sites, in the order of the record's columns. By default, all.
        rng: A seed or a `Generator`. Inside `average`, pass the one that the sample is given.
        progress: Whether to show a bar.

    Returns:
        A `Trajectory`: an iterator of `steps` states, which keeps the `record`.

    >>> import fgs
    >>> neel, ham = fgs.GaussianState.from_occupations([1, 0] * 4), fgs.models.hopping_chain(8)
    >>> run = fgs.trajectory(neel, ham, 0.5, 0.1, 30, kind="jump", rng=0)
    >>> *_, last = run
    >>> run.record.shape, last.is_pure, round(float(fgs.occupations(last).sum()), 10)
    ((30, 8), True, 4.0)
    """
    generator = acting_on(state, ham)._form
    if not isinstance(kind, str) or kind not in MONITORS:
        raise ValueError(f"kind must be 'projective', 'diffusive' or 'jump', not {kind!r}")
    dt, steps = check.positive_number(dt, "dt"), check.whole_number(steps, "steps")
    indices = check.site_indices(range(state.n_modes) if sites is None else sites, state.n_modes)
    rates = read_rates(rate, len(indices))
    check.require_exponent(dt, "dt", rates)
    monitor, monitored = MONITORS[kind], MonitoredState(state._meeting(ham), generator, dt)
    watch = partial(monitor.watch, monitored, indices, rates * dt, dt, np.random.default_rng(rng))
    blank = np.empty((0, len(indices)), monitor.dtype)
    return Trajectory(_steps(monitored, watch, steps, progress), blank)


def _steps(
    state: MonitoredState, watch: Callable[[], Array], count: int, progress: bool
) -> Iterator[tuple[GaussianState, Array]]:
    with progress_bar(progress, count, "trajectory", is_lazy=True) as advance:
        for _ in range(count):
            state.evolve()
            row = watch()
            advance()
            yield state.snapshot(), row
