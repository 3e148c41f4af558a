"""Running a function that nobody trusts yet, as it is and with repairs."""

import copy
import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from crosscheck.auditing.arguments import Domain, simplifications
from crosscheck.auditing.quantities import Trial
from crosscheck.auditing.repairs import (
    SAME_INPUT,
    SAME_OUTPUT,
    InputRepair,
    OutputRepair,
    input_repairs,
    output_repairs,
)


class Experiment(NamedTuple):
    """A function, with a change to what goes in and to what comes out."""

    func: Callable[..., Any]
    before: InputRepair = SAME_INPUT
    after: OutputRepair = SAME_OUTPUT

    @property
    def slips(self) -> list[str]:
        return [repair.slip for repair in (self.before, self.after) if repair.slip]

    def answer(self, trial: Trial) -> Any:
        """The function's own answer as a finite array, or else a string that says why not."""
        arguments = self.before.apply(trial.arguments)
        given = copy.deepcopy(arguments)
        try:
            # The verdict must not depend on whether the caller turns warnings into errors.
            with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
                result = self.func(*given.values())
        except Exception as error:
            return f"it raises {type(error).__name__}: {error}"
        for name, original in arguments.items():
            if not np.array_equal(given[name], original):
                return f"it changes its input `{name}`"
        try:
            value = np.asarray(result)
        except (TypeError, ValueError):
            value = np.asarray(None)
        if value.dtype.kind not in "iufc":
            return f"it returns {type(result).__name__} instead of a number or an array of numbers"
        if not np.isfinite(value).all():
            return "it returns NaN" if np.isnan(value).any() else "it returns infinity"
        return value.astype(complex)

    def fault(self, trial: Trial) -> str | None:
        """What goes wrong on this input, or None."""
        value = self.answer(trial)
        if isinstance(value, str):
            return value
        try:
            value = np.asarray(self.after.apply(value, trial))
        except ValueError as error:
            return f"its answer cannot be converted: {error}"
        return trial.defect(value)


def promising_repairs(func: Callable[..., Any], probes: Sequence[Trial]) -> Iterator[Experiment]:
    """Repairs that put the function right on a probe where it is wrong, the simplest first."""
    for probe in probes:
        if not Experiment(func).fault(probe):
            return
        found = []
        for before in [SAME_INPUT, *input_repairs(tuple(probe.arguments))]:
            value = Experiment(func, before).answer(probe)
            if not isinstance(value, str):
                found += [Experiment(func, before, after) for after in output_repairs(value, probe)]
        found.sort(key=lambda experiment: len(experiment.slips))
        yield from (experiment for experiment in found if _is_needed(experiment, probe))


def _is_needed(experiment: Experiment, probe: Trial) -> bool:
    """Whether it mends the probe, and has no slip that could be left out."""
    halves = experiment._replace(before=SAME_INPUT), experiment._replace(after=SAME_OUTPUT)
    others = [half for half in halves if half != experiment]
    return not experiment.fault(probe) and all(half.fault(probe) for half in others)


def shrink(trial: Trial, fails: Callable[[Trial], bool], domain: Domain) -> Trial:
    """Simplify a failing input until every further step would make it pass."""
    while True:
        simpler = (
            Trial(trial.quantity, arguments, trial.tolerance)
            for arguments in simplifications(trial.arguments, domain)
        )
        step = next(filter(fails, simpler), None)
        if step is None:
            return trial
        trial = step
