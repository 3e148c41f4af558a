"""Running a function that nobody trusts yet, as it is and with repairs."""

import copy
import warnings
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from crosscheck.auditing.arguments import Domain, simplifications
from crosscheck.auditing.conventions import OURS, Convention, conventions
from crosscheck.auditing.quantities import Trial
from crosscheck.auditing.repairs import (
    SAME_INPUT,
    SAME_OUTPUT,
    InputRepair,
    OutputRepair,
    input_repairs,
    output_repairs,
)

# Only a filter that saves time: Fock space judges what passes it.
_NEAR = 0.05


class Experiment(NamedTuple):
    """A function in some convention, with a change to what goes in and to what comes out."""

    func: Callable[..., Any]
    convention: Convention = OURS
    before: InputRepair = SAME_INPUT
    after: OutputRepair = SAME_OUTPUT

    @property
    def slips(self) -> list[str]:
        return [repair.slip for repair in (self.before, self.after) if repair.slip]

    @property
    def unrepaired(self) -> "Experiment":
        return Experiment(self.func, self.convention)

    def answer(self, trial: Trial) -> Any:
        """The function's own answer as a finite array, or else a string that says why not."""
        arguments = self.convention.give(self.before.apply(trial.arguments))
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
        if self.after.slip and value.ndim:
            return "it returns no number"
        return self.convention.defect(np.asarray(self.after.apply(value, trial)), trial)


def promising_repairs(func: Callable[..., Any], probe: Trial) -> Iterator[Experiment]:
    """What puts the function right on a probe where it is wrong, the simplest first."""
    afters = [SAME_OUTPUT, *output_repairs(probe.quantity)]
    wanted = {
        each: np.asarray(each.express(probe.expected)) for each in conventions(probe.quantity)
    }
    for before in SAME_INPUT, *input_repairs(tuple(probe.arguments)):
        answers: dict[object, Any] = {}
        for convention, right in wanted.items():
            experiment = Experiment(func, convention, before)
            if convention.give not in answers:
                answers[convention.give] = experiment.answer(probe)
            value = answers[convention.give]
            if isinstance(value, str) or value.shape != right.shape:
                continue
            for after in afters:
                is_near = abs(after.apply(value, probe) - right).max() <= _NEAR * abs(right).max()
                if is_near and _is_needed(found := experiment._replace(after=after), probe):
                    yield found


def _is_needed(experiment: Experiment, probe: Trial) -> bool:
    """Whether it mends the probe, and has no part that could be left out."""
    simpler = (
        experiment._replace(convention=OURS),
        experiment._replace(before=SAME_INPUT),
        experiment._replace(after=SAME_OUTPUT),
    )
    others = [other for other in simpler if other != experiment]
    return not experiment.fault(probe) and all(other.fault(probe) for other in others)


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
