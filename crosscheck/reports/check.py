"""One row of a report."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True, kw_only=True)
class Check:
    """One quantity, as the engine and as a witness found it.

    For an array, `value` and `reference` are the entries that differ most. The numbers are None
    where the check was skipped or raised an exception, and `note` then says why.

    Attributes:
        name: The quantity, or the function that was watched.
        witness: The method that gave the reference.
        value: The engine's result.
        reference: The witness's result.
        error: The largest difference between them.
        tolerance: The largest error that passes.
        skipped: Whether the check could not be made: from `watch`, for some call that needed it.
        note: A remark, such as the reason for a skip or a failure.
        location: From `watch`, the "file:line" of the calls that the row stands for.
        calls: From `watch`, the number of those calls.
        checked: From `watch`, how many were checked. The row's numbers are from the worst.
        unchecked: From `watch`, the other calls, as pairs of a reason and a count.
    """

    name: str
    witness: str
    value: complex | None = None
    reference: complex | None = None
    error: float | None = None
    tolerance: float | None = None
    skipped: bool = False
    note: str = ""
    location: str = ""
    calls: int | None = None
    checked: int | None = None
    unchecked: tuple[tuple[str, int], ...] = ()

    @property
    def passed(self) -> bool:
        """Whether the check ran and its error, which NaN never is, is within the tolerance."""
        if self.skipped or self.error is None or self.tolerance is None:
            return False
        return self.error <= self.tolerance

    @property
    def status(self) -> Literal["passed", "failed", "skipped"]:
        """The outcome in one word: "passed", "failed" or "skipped"."""
        if self.skipped:
            return "skipped"
        return "passed" if self.passed else "failed"

    @property
    def label(self) -> str:
        """The name, with the calling line if there is one."""
        return f"{self.name} at {self.location}" if self.location else self.name

    @property
    def gap(self) -> str:
        """Why this was not compared, as in "evolve at run.py:12 is too large"."""
        is_clause = self.note.startswith("it ")
        return self.label + (self.note.removeprefix("it") if is_clause else f": {self.note}")
