"""What happens around one watched call: its inputs are kept, it runs, and its result is offered."""

from collections.abc import Callable, Iterator
from itertools import count, tee
from typing import Any

import numpy as np

import fgs
from crosscheck.calls.references import history
from crosscheck.calls.registry import bound, signature_of
from crosscheck.calls.samples import Steps
from crosscheck.comparison import Skip
from crosscheck.watching.drives import detached_drive
from crosscheck.watching.quiet import unobserved
from crosscheck.watching.records import Record, is_one_shot, snapshot
from crosscheck.watching.tally import is_sampled
from crosscheck.watching.workers import observed_average


class WatchedCall:
    """The `ObservedCall` of `fgs._operation`."""

    def __init__(
        self, record: Record, args: tuple[Any, ...], kwargs: dict[str, Any], line: "Line"
    ) -> None:
        self.args, self.kwargs, self._record, self._line = args, kwargs, record, line
        self._inputs: dict[str, Any] | None = None
        try:
            self._inputs = self._keep_inputs(record.name)
        except Skip as reason:
            record.excuse(str(reason))

    def raised(self, error: BaseException) -> None:
        self._line.mishap(f"the call raised {type(error).__name__}")

    def returned(self, result: Any) -> Any:
        name, inputs, record = self._record.name, self._inputs, self._record
        if result is NotImplemented:
            return result
        if name in ("time_series", "trajectory") and inputs is not None:
            follow = self._follow_series if name == "time_series" else self._follow_run
            return follow(result, inputs, self._line.count(record))
        if inputs is not None and name in (*history.SOURCES, *history.STEPS):
            history.note(name, inputs, result)
        record.offer(inputs, self.args[0] if name.endswith(".__init__") else result)
        if self._line.count(record):
            self._line.settle(record)
        return result

    def _keep_inputs(self, name: str) -> dict[str, Any]:
        try:
            inputs, replaced = bound(name, self.args, self.kwargs), {}
        except TypeError as error:  # the call itself is about to raise it
            raise Skip(str(error)) from None
        for key, value in inputs.items():
            if is_one_shot(value):
                replaced[key], inputs[key] = tee(value)
            elif key == "ham_of_t" or (name, key) == ("propagator", "ham"):
                with unobserved():
                    is_constant = hasattr(value, "n_modes")
                    inputs[key] = value if is_constant else detached_drive(value, inputs["t"])
            elif key == "rng":  # a witness holds outcomes to their law, and draws none
                inputs[key] = None
            elif key not in ("func", "executor"):
                inputs[key] = snapshot(value)
        if name == "average" and callable(inputs["func"]):
            inputs["func"], replaced = observed_average(inputs["func"], inputs["executor"])
        if replaced:
            given = signature_of(name).bind(*self.args, **self.kwargs)
            given.arguments.update(replaced)
            self.args, self.kwargs = given.args, given.kwargs
        return inputs

    def _follow_series(self, states: Iterator[Any], inputs: dict[str, Any], is_due: bool) -> Any:
        times, offer = np.asarray(inputs["times"]), self._offering(inputs, is_due)
        numbers = count()

        def observe(state: Any) -> Any:
            # A state too many has no time, and the witness reports it.
            offer({"times": times[next(numbers) :][:1].tolist()}, [state])
            return state

        return map(observe, states)

    def _follow_run(self, run: Any, inputs: dict[str, Any], is_due: bool) -> "ObservedRun":
        offer = self._offering(inputs, is_due)

        def observe(before: Any, step: Steps) -> None:
            offer({"state": before, "steps": 1}, step)

        return ObservedRun(run, inputs["state"], observe)

    def _offering(self, inputs: dict[str, Any], is_due: bool) -> Callable[..., None]:
        """Items are sampled as calls are, and the last one that was read is judged at the end."""
        numbers = count(1)

        def offer(own: dict[str, Any], item: Any) -> None:
            self._record.offer(inputs | own, item)
            if is_due and (is_sampled(next(numbers)) or self._line.every_call):
                self._line.settle(self._record)

        return offer


class WatchedBatch:
    """The members of a batch count as the calls of a loop, and are sampled as those are."""

    def __init__(
        self, name: str, label: str, args: tuple[Any, ...], kwargs: dict[str, Any], line: "Line"
    ) -> None:
        self.args, self.kwargs = args, kwargs
        self._name, self._label, self._line = name, label, line

    def raised(self, error: BaseException) -> None:
        self._line.mishap(f"the call raised {type(error).__name__}")

    def returned(self, result: Any) -> Any:
        given = (*self.args, *self.kwargs.values())
        batches = tuple(value for value in given if isinstance(value, fgs.Batch))
        for index in range(len(result)):
            if index == len(result) - 1 or self._line.is_next_due():
                self._offer(index, result, batches)
            else:
                self._line.pass_over()
        return result

    def _offer(self, index: int, result: Any, batches: tuple[Any, ...]) -> None:
        def member(value: Any) -> Any:
            # A slice keeps its members apart, so the program still gets their warnings.
            return value[index : index + 1][0] if isinstance(value, fgs.Batch) else value

        try:
            with unobserved():
                own = member(result) if isinstance(result, fgs.Batch) else result[index]
                args = tuple(map(member, self.args))
                kwargs = {key: member(value) for key, value in self.kwargs.items()}
        except Exception as error:  # the program meets it if it asks for this member
            self.raised(error)
            return
        is_new = self._name.endswith(".__init__")
        record = Record(self._name, self._label, (*args[is_new:], *kwargs.values(), *batches))
        WatchedCall(record, (own, *args[1:]) if is_new else args, kwargs, self._line).returned(own)
        record.mark(result)


class Line:
    """One calling line in each of the open watches."""

    def __init__(self, watches: tuple[Any, ...], name: str, location: str) -> None:
        self._watches, self._tallies = watches, [w.tally(name, location) for w in watches]
        self.every_call = any(tally.every_call for tally in self._tallies)

    def count(self, record: Record) -> bool:
        return any([tally.count(record) for tally in self._tallies])  # noqa: C419

    def is_next_due(self) -> bool:
        return any(tally.is_next_due() for tally in self._tallies)

    def pass_over(self) -> None:
        for tally in self._tallies:
            tally.pass_over()

    def mishap(self, reason: str) -> None:
        for tally in self._tallies:
            tally.count_mishap(reason)

    def settle(self, record: Record) -> None:
        if watches := [watch for watch in self._watches if watch.is_open]:
            record.settle()
            for watch in watches:
                watch.post()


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
