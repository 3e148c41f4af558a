"""The calls of one function from one line: which to check, and what came of them."""

import threading
from collections import Counter
from dataclasses import dataclass, field, replace

from crosscheck.calls.registry import TEXTBOOK, worst_of
from crosscheck.reports.check import Check
from crosscheck.watching.records import Record

_FIRST_FEW = 4
_MOST_REASONS = 8

_UNFINISHED = "it had given no result when the report was made"
THINNED = "only calls 1, 2, 3, 4, 8, 16, ... of a line, its last and its largest are checked"


def is_sampled(number: int) -> bool:
    """Counting from 1: the first few, and then the powers of two."""
    return number <= _FIRST_FEW or number.bit_count() == 1


@dataclass
class Outcome:
    """What came of a line in one process, or in several."""

    calls: int = 0
    n_modes: int = 0
    checks: list[Check] = field(default_factory=list)
    excuses: Counter[str] = field(default_factory=Counter)
    gaps: list[str] = field(default_factory=list)
    """The excuses that keep a report from passing."""

    def __add__(self, other: "Outcome") -> "Outcome":
        return Outcome(
            self.calls + other.calls,
            max(self.n_modes, other.n_modes),
            self.checks + other.checks,
            self.excuses + other.excuses,
            self.gaps + other.gaps,
        )

    def row(self, name: str, location: str) -> Check:
        """A line with a gap is not "ok", whatever its other calls gave."""
        row = worst_of(self.checks) if self.checks else Check(name=name, witness=TEXTBOOK.name)
        unchecked = Counter(dict(self.excuses.most_common(_MOST_REASONS)))
        unchecked["other reasons"] = self.excuses.total() - unchecked.total()
        unchecked[THINNED] = self.calls - len(self.checks) - self.excuses.total()
        if not self.checks or (self.gaps and row.passed):
            row = replace(row, skipped=True, note=[THINNED, *self.excuses, *self.gaps][-1])
        row = replace(row, name=name, location=location, unchecked=(*(+unchecked).items(),))
        return replace(row, calls=self.calls, checked=len(self.checks))


class Tally:
    """It keeps the sampled calls, the last and the largest. Any thread may use it."""

    def __init__(self, *, every_call: bool, is_hasty: bool) -> None:
        self.every_call = every_call
        self._is_hasty = is_hasty
        self._lock = threading.RLock()  # a signal handler or a finalizer may call `fgs` too
        self._calls = 0
        self._mishaps: Counter[str] = Counter()
        self._chosen: dict[Record, int] = {}
        self._last: tuple[Record, int] | None = None
        self._largest: tuple[Record, int] | None = None

    def count(self, record: Record) -> bool:
        """Whether to check this call at once. A hasty process may not live to the end."""
        with self._lock:
            self._calls += 1
            is_due = self.every_call or is_sampled(self._calls)
            self._last = record, self._calls
            if self._largest is None or record.size > self._largest[0].size:
                self._largest, is_due = self._last, is_due or self._is_hasty
            if is_due:
                self._chosen[record] = self._calls
            return is_due

    def is_next_due(self) -> bool:
        return self.every_call or is_sampled(self._calls + 1)

    def pass_over(self) -> None:
        """Count a member of a batch that is not in the sample."""
        with self._lock:
            self._calls += 1

    def count_mishap(self, reason: str) -> None:
        """A call that raised has no result, and so leaves no gap."""
        with self._lock:
            self._calls += 1
            self._mishaps[reason] += 1

    def settle(self) -> None:
        """Judge what was put off: the last and the largest call, and the last item of a series."""
        with self._lock:
            self._chosen |= dict(filter(None, (self._largest, self._last)))
            records = list(self._chosen)
        for record in records:
            record.settle()

    def outcome(self) -> Outcome:
        with self._lock:
            found = Outcome(self._calls, self._largest[0].size[0] if self._largest else 0)
            records = self._chosen.copy()
            found.excuses.update(self._mishaps)
        for record, number in records.items():
            check, origin = record.check, record.unchecked_origin
            if check is None or check.skipped:
                excuse = _UNFINISHED if check is None else check.note
            elif origin and check.passed:
                excuse = f"it rests on an unchecked state, from {origin}"
            else:
                place = "" if check.passed or found.calls == 1 else f"in call {number}"
                found.checks.append(
                    replace(check, note="; ".join(filter(None, [check.note, place])))
                )
                continue
            found.excuses[excuse] += 1
            found.gaps += [excuse] * (check is not None)
        return found
