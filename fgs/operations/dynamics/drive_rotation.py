"""The single-particle rotation of a drive, with the search for pulses and its warnings."""

from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from fgs import _checks as check
from fgs._accuracy import AccuracyWarning, warn_if_inaccurate, warn_user
from fgs._arrays import Array, RealArray
from fgs._progress import progress_bar
from fgs.forms.packing import Packing
from fgs.linalg.dense.matrix_stacks import nearest_unitary
from fgs.linalg.dense.orthonormal import without_drift
from fgs.linalg.stepping.adaptive_steps import follow
from fgs.linalg.stepping.magnus import SPLIT
from fgs.linalg.stepping.pulses import Record
from fgs.linalg.stepping.steppers import MagnusStepper, SeriesStepper
from fgs.operations.dynamics.drive_terms import Drive, Outgrown, TermDrive

_FEWEST_STEPS = 50 + SPLIT
"""Irrational, or all the steps could meet a periodic drive at the same phase."""

UNRESOLVED = 1e-100
"""Stands in for the amplitudes that a series cuts off, since a zero would claim to be exact."""

_SAMPLES_PER_STEP = 6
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
        moved, record = _searching_for_pulses(integrate, drive, abs(run.t), run.max_steps)
        if run.breakpoints is None and not record.saw_change():
            _warn_of_no_change(drive, record)
    else:
        moved, record = integrate(run.max_step)
    if (blur := record.blur()) > run.tol:
        cause = "the drive has tall jumps, whose times are found to 16 digits only"
        warn_if_inaccurate(min(blur, 1.0), "Γ", cause, "Give those times as breakpoints")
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
            misfit=drive.misfit if isinstance(drive, TermDrive) else None,
        )
    return stepper.columns, record


def _searching_for_pulses(
    integrate: Callable[[float], tuple[Array, Record]],
    drive: Drive,
    duration: float,
    max_steps: int,
) -> tuple[Array, Record]:
    """A pulse narrower than the samples was hit by luck and may have siblings, so look closer."""
    max_step = duration / _FEWEST_STEPS or duration
    if isinstance(drive, TermDrive):  # its scan sees far more than short steps would
        max_step = duration
    finest = min(10 * duration / max_steps, max_step)  # the other steps are left for the jumps
    while True:
        unitary, record = integrate(max_step)
        if (pulse := record.narrowest_pulse()) >= _widest_gap(drive, record):
            return unitary, record
        if isinstance(drive, TermDrive):
            if drive.scan_finer(pulse):
                continue
        elif max_step > finest:
            max_step = max(_SAMPLES_PER_STEP / 2 * pulse, finest)
            continue
        enough = min(max_step, duration / _FEWEST_STEPS)
        warn_user(
            AccuracyWarning(
                f"the drive changes twice within {pulse:.3g}, and pulses that short may have "
                "passed unseen, so Γ may be off by any amount. Give the times of all such pulses "
                f"as breakpoints, or set max_step: to that length, or to {enough:.3g} if there "
                "are no others"
            )
        )
        return unitary, record


def _widest_gap(drive: Drive, record: Record) -> float:
    """The longest time over which the drive was not looked at."""
    gap = record.longest_step / _SAMPLES_PER_STEP
    return min(gap, drive.scan.spacing) if isinstance(drive, TermDrive) else gap


def _warn_of_no_change(drive: Drive, record: Record) -> None:
    remedy = "Give its time in breakpoints (an empty list if there is no pulse), or set max_step"
    if not isinstance(drive, TermDrive):
        remedy += ". A drive written as [h0, (h1, f)] is searched far more finely"
    elif not drive.has_idle_term:
        return
    gap = _widest_gap(drive, record)
    cause = f"the drive was never seen to change, and a pulse shorter than {gap:.3g} can be missed"
    warn_if_inaccurate(np.inf, "Γ", cause, remedy)
