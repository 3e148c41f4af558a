"""The single-particle rotation of a drive, with the search for pulses."""

from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from fgs import _checks as check
from fgs._accuracy import Estimate, settle
from fgs._arrays import Array, RealArray
from fgs._progress import progress_bar
from fgs.forms.packing import Packing
from fgs.linalg.dense.matrix_stacks import nearest_unitary
from fgs.linalg.dense.orthonormal import without_drift
from fgs.linalg.stepping.adaptive_steps import follow
from fgs.linalg.stepping.magnus import SPLIT
from fgs.linalg.stepping.pulses import SAMPLES_PER_STEP, Record
from fgs.linalg.stepping.steppers import MagnusStepper, SeriesStepper
from fgs.operations.dynamics.drives.terms import Drive, Outgrown, TermDrive

INTEGRATION_ERROR = 1e-13
"""What a drive really leaves in a state, where its `tol` is a bound for any state."""

_FEWEST_STEPS = 50 + SPLIT
"""Irrational, or all the steps could meet a periodic drive at the same phase."""

_SMALLEST_TOL = 1e-13
_WHOLE_STACKS = 8


class Run(NamedTuple):
    """How far a drive is followed, and how closely: the arguments of `evolve_driven`."""

    t: float
    tol: float
    max_step: float | None
    max_steps: int
    breakpoints: RealArray | None
    progress: bool

    @classmethod
    def checked(
        cls,
        t: float,
        tol: float,
        max_step: float | None,
        max_steps: int,
        breakpoints: ArrayLike | None,
        progress: bool,
    ) -> Self:
        t, tol = check.real_number(t, "t"), check.positive_number(tol, "tol")
        if not _SMALLEST_TOL <= tol < 1:
            raise ValueError(f"tol must be at least {_SMALLEST_TOL} and below 1, not {tol}")
        max_steps = check.whole_number(max_steps, "max_steps", minimum=1)
        if max_step is not None:
            max_step = check.positive_number(max_step, "max_step")
            if abs(t) > max_step * max_steps:
                raise ValueError(
                    f"t={t:.6g} takes more than max_steps={max_steps} steps of "
                    f"max_step={max_step:.6g}"
                )
        marks = None if breakpoints is None else check.real_sequence(breakpoints, "breakpoints")
        return cls(t, tol, max_step, max_steps, marks, bool(progress))


def rotation(
    drive: Drive, run: Run, columns_in: Callable[[Packing], Array | None] = lambda packing: None
) -> Array:
    """U(t) for a t other than 0, as a stack in the blocks of `drive.layout.packing`.

    Read that packing afterwards, since a function may outgrow its first one. If `columns_in` gives
    orthonormal columns for a packing of one block, the result is a stack of U(t) · columns alone.
    """

    def integrate(longest: float) -> tuple[Array, Record]:
        while True:
            # Layouts only ever grow, so there are few fresh starts.
            with suppress(Outgrown):
                return _integrated(drive, run, longest, columns_in(drive.layout.packing))

    if run.max_step is None:
        moved, record = _searching_for_pulses(integrate, drive, run)
    else:
        moved, record = integrate(run.max_step)
    if (error := record.timing_error()) > run.tol:
        cause = "the drive has tall jumps, whose times are found to 16 digits only"
        remedy = "Give those times as breakpoints"
        settle("Γ", Estimate(moved, min(error, 1.0), cause), remedy=remedy)
    defect = run.tol / 2
    while defect > 1e-16:  # a series is unitary only to within its error, which each pass squares
        moved = nearest_unitary(moved) if len(moved) > 1 else without_drift(moved[0])[None]
        defect **= 2
    return moved


def _integrated(
    drive: Drive, run: Run, longest: float, columns: Array | None
) -> tuple[Array, Record]:
    sample = drive(0.0)
    count, size, _ = sample.shape
    if columns is None:
        drive.layout.packing.require_room(drive.n_modes, _WHOLE_STACKS)
        columns = np.eye(size)
    start = np.broadcast_to(columns, (count, *columns.shape)).astype(sample.dtype, order="C")
    with progress_bar(run.progress, abs(run.t), "evolve_driven") as advance:
        if (places := drive.layout.places(sample)) is None:
            stepper = MagnusStepper(start, advance)
        else:
            stepper = SeriesStepper(start, advance, places, run.max_steps / abs(run.t))
        record = follow(
            drive,
            stepper,
            run.t,
            tol=run.tol,
            max_step=longest,
            max_steps=run.max_steps,
            breakpoints=np.zeros(0) if run.breakpoints is None else run.breakpoints,
            misfit=drive.misfit,
        )
    return stepper.columns, record


def _searching_for_pulses(
    integrate: Callable[[float], tuple[Array, Record]], drive: Drive, run: Run
) -> tuple[Array, Record]:
    """A pulse narrower than the samples was hit by luck and may have siblings, so look closer."""
    duration = abs(run.t)
    enough = duration / _FEWEST_STEPS or duration
    # The scan of a list sees far more than short steps would.
    max_step = duration if isinstance(drive, TermDrive) else enough
    drive.scan_own_time_scale()
    if isinstance(drive, TermDrive) and drive.has_idle_term and run.breakpoints is None:
        drive.scan_finer(np.inf)  # that term probably has pulses
    moved, record = integrate(max_step)
    if run.breakpoints is None and _finds_more(drive, record, duration):
        moved, record = integrate(max_step)
    while (pulse := record.narrowest_pulse()) < _widest_gap(drive, record):
        if duration / pulse > drive.most_points or not drive.scan_finer(2 * duration / pulse):
            cause = f"the drive changes twice within {pulse:.3g}, and such pulses may pass unseen"
            remedy = (
                "Give the times of all such pulses as breakpoints, or set max_step: to that "
                f"length, or to {enough:.3g} if there are no others"
            )
            settle("Γ", Estimate(moved, np.inf, cause), remedy=remedy)
            break
        moved, record = integrate(max_step)
    return moved, record


def _finds_more(drive: Drive, record: Record, duration: float) -> bool:
    """Follow up the hints of a pulse that are too weak for a refusal."""
    if not isinstance(drive, TermDrive):
        return not record.saw_change() and drive.scan_for_change()
    # A jump just inside the run may end a pulse on a taller background.
    margins = [min(time, duration - time) for time in record.jumps]
    wanted = [2 * duration / x for x in margins if x * drive.most_points > duration]
    return drive.scan_finer(max(wanted, default=0))


def _widest_gap(drive: Drive, record: Record) -> float:
    """The longest time over which the drive was not looked at."""
    return min(record.longest_step / SAMPLES_PER_STEP, drive.scan.spacing)
