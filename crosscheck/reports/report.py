"""The outcome of a verification, as values and JSON. `layout` makes text and HTML of it."""

import cmath
from dataclasses import dataclass
from typing import Literal

from crosscheck.reports import layout
from crosscheck.reports.check import Check

__all__ = ["EXIT_STATUS", "Check", "Report", "Verdict"]

Verdict = Literal["passed", "partial", "failed", "unchecked"]

EXIT_STATUS: dict[Verdict, int] = {"passed": 0, "failed": 1, "partial": 4, "unchecked": 4}


@dataclass(frozen=True, kw_only=True, repr=False)
class Report:
    """All the checks of one Hamiltonian or one watch. It prints as a table, in Jupyter too.

    Attributes:
        title: What was checked, in words.
        n_modes: The number of modes N; from `watch`, the largest that was seen.
        ground_energy: The engine's ground energy. None if it was not found, and from `watch`.
        checks: One `Check` for each row.
        notes: Remarks on the input and on the run.
        covered: What was compared, in words.
        missing: What was asked about and not compared, each with its reason.
    """

    title: str
    n_modes: int
    ground_energy: float | None
    checks: tuple[Check, ...]
    notes: tuple[str, ...] = ()
    covered: str = ""
    missing: tuple[str, ...] = ()

    @property
    def verdict(self) -> Verdict:
        """One of "failed", "unchecked" (nothing was compared), "partial" and "passed"."""
        if self.failures:
            return "failed"
        if not any(check.passed or check.checked for check in self.checks):
            return "unchecked"
        return "partial" if self.missing else "passed"

    @property
    def passed(self) -> bool:
        """Whether all that was asked about was compared, and agrees."""
        return self.verdict == "passed"

    @property
    def failures(self) -> tuple[Check, ...]:
        """The checks that failed."""
        return tuple(check for check in self.checks if check.status == "failed")

    def summary(self) -> str:
        """The verdict, what it covers and what it does not, on one line."""
        agreeing = sum(check.passed for check in self.checks)
        covered = self.covered or f"{agreeing} check{' agrees' if agreeing == 1 else 's agree'}"
        if self.failures:
            labels = [check.label for check in self.failures]
            count = f"{len(labels)} of {len(labels) + agreeing} checks failed"
            return f"FAILED: {count} ({layout.first_few(labels, ', ')})"
        return f"{self.verdict.upper()}: {layout.first_few([covered, *self.missing], '; ')}"

    def to_text(self, *, all_rows: bool = False) -> str:
        """The table, with the verdict above and below it and the failures first and last.

        Args:
            all_rows: Give each skipped check a row. Otherwise they collapse to a line for each
                reason.
        """
        return layout.as_text(self._page(), all_rows)

    def to_html(self, *, all_rows: bool = False) -> str:
        """The same as `to_text`, as an HTML fragment.

        Args:
            all_rows: Give each skipped check a row. Otherwise they collapse to a line for each
                reason.
        """
        return layout.as_html(self._page(), all_rows)

    def to_dict(self) -> dict[str, object]:
        """The report in strict JSON types: None for NaN, and [real, imag] for a complex number."""
        return {
            "verdict": self.verdict,
            "passed": self.passed,
            "summary": self.summary(),
            "missing": list(self.missing),
            "title": self.title,
            "n_modes": self.n_modes,
            "ground_energy": _json_number(self.ground_energy),
            "notes": list(self.notes),
            "checks": [
                {
                    "name": check.name,
                    "witness": check.witness,
                    "status": check.status,
                    "passed": check.passed,
                    "value": _json_number(check.value),
                    "reference": _json_number(check.reference),
                    "error": _json_number(check.error),
                    "tolerance": _json_number(check.tolerance),
                    "note": check.note,
                }
                | _json_calls(check)
                for check in self.checks
            ],
        }

    def _page(self) -> layout.Page:
        # The first line has room for only a few of the gaps.
        gaps = self.missing if self.failures or len(self.missing) >= layout.FEW else ()
        notes = (*self.notes, *(f"Not covered: {gap}." for gap in gaps))
        return layout.Page(self.verdict, self.summary(), self.title, self.checks, notes)

    def __bool__(self) -> bool:
        """So that `assert verify(ham)` can fail."""
        return self.passed

    def __repr__(self) -> str:
        return self.to_text()

    def _repr_html_(self) -> str:
        return self.to_html()


def _json_calls(check: Check) -> dict[str, object]:
    if check.calls is None:
        return {}
    return {
        "location": check.location,
        "calls": check.calls,
        "checked": check.checked,
        "unchecked": dict(check.unchecked),
    }


def _json_number(number: complex | None) -> float | list[float] | None:
    if number is None or not cmath.isfinite(number):
        return None
    return [number.real, number.imag] if number.imag else number.real
