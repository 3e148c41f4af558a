"""A monitored run that shows each of its steps to an observer."""

from collections.abc import Callable, Iterator
from typing import Any

from crosscheck.calls.samples import Steps


class ObservedRun(Iterator[Any]):
    """It stands in for the run. `observe` gets the state before each step, and that step."""

    def __init__(self, run: Any, start: Any, observe: Callable[[Any, Steps], None]) -> None:
        self._run, self._last, self._observe = run, start, observe

    def __next__(self) -> Any:
        step = Steps([next(self._run)])
        step.record = self._run.record[-1:]
        before, self._last = self._last, step[0]
        self._observe(before, step)
        return step[0]

    @property
    def record(self) -> Any:
        return self._run.record

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        """So `isinstance` answers as it does without a watch."""
        return type(self._run)

    def __repr__(self) -> str:
        return repr(self._run)
