"""The outcome of a verification, as values, text, JSON and HTML."""

import cmath
from collections import Counter
from dataclasses import dataclass
from html import escape
from typing import Literal

_HEADINGS = ("quantity", "engine", "reference", "error", "tolerance", "verdict")
_VERDICTS = {"passed": "ok", "failed": "FAILED", "skipped": "skipped"}


@dataclass(frozen=True, kw_only=True)
class Check:
    """One quantity, as the engine and as a witness found it.

    For an array, `value` and `reference` are the entries that differ most. The numbers are None
    where the check was skipped or raised an exception, and `note` then says why.
    """

    name: str
    witness: str
    value: complex | None = None
    reference: complex | None = None
    error: float | None = None
    tolerance: float | None = None
    skipped: bool = False
    note: str = ""

    @property
    def passed(self) -> bool:
        """Whether the check ran and its error, which NaN never is, is within the tolerance."""
        if self.skipped or self.error is None or self.tolerance is None:
            return False
        return self.error <= self.tolerance

    @property
    def status(self) -> Literal["passed", "failed", "skipped"]:
        if self.skipped:
            return "skipped"
        return "passed" if self.passed else "failed"


@dataclass(frozen=True, kw_only=True, repr=False)
class Report:
    """All the checks of one Hamiltonian. It prints as a table, in Jupyter too."""

    title: str
    n_modes: int
    ground_energy: float | None
    checks: tuple[Check, ...]
    notes: tuple[str, ...] = ()

    @property
    def passed(self) -> bool:
        """Whether some check ran, and none failed."""
        return not self.failures and any(check.passed for check in self.checks)

    @property
    def failures(self) -> tuple[Check, ...]:
        return tuple(check for check in self.checks if check.status == "failed")

    def summary(self) -> str:
        """The verdict and the counts, on one line."""
        counts: Counter[str] = Counter(check.status for check in self.checks)
        tally = ", ".join(f"{counts[status]} {status}" for status in _VERDICTS)
        return f"{'PASSED' if self.passed else 'FAILED'}: {tally}"

    def to_dict(self) -> dict[str, object]:
        """The report in strict JSON types: None for NaN, and [real, imag] for a complex number."""
        return {
            "passed": self.passed,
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
                for check in self.checks
            ],
        }

    def __bool__(self) -> bool:
        """So that `assert verify(ham)` can fail."""
        return self.passed

    def __repr__(self) -> str:
        rows = [_HEADINGS, *map(_cells, self.checks)]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]

        def line(cells: tuple[str, ...]) -> str:
            columns = zip(cells, "<>>>><", widths, strict=True)
            return "  ".join(f"{cell:{side}{width}}" for cell, side, width in columns).rstrip()

        lines = [self.title, "", "  " + line(_HEADINGS)]
        for witness, checks in self._by_witness().items():
            lines += [f"Against {witness}", *("  " + line(_cells(check)) for check in checks)]
        return "\n".join([*lines, "", *self._footnotes(), self.summary()])

    def _repr_html_(self) -> str:
        def row(cells: tuple[str, ...], tag: str, style: str = "") -> str:
            return f"<tr{style}>{''.join(f'<{tag}>{escape(c)}</{tag}>' for c in cells)}</tr>"

        styles = {
            "passed": "",
            "failed": ' style="color:#d32f2f"',
            "skipped": ' style="opacity:.6"',
        }
        rows = [row(_HEADINGS, "th")]
        for witness, checks in self._by_witness().items():
            heading = f"Against {escape(witness)}"
            rows.append(f'<tr><th colspan="6" style="text-align:left">{heading}</th></tr>')
            rows += [row(_cells(check), "td", styles[check.status]) for check in checks]
        table = f"<table><caption>{escape(self.title)}</caption>{''.join(rows)}</table>"
        return table + "".join(f"<p>{escape(p)}</p>" for p in (*self._footnotes(), self.summary()))

    def _by_witness(self) -> dict[str, list[Check]]:
        groups: dict[str, list[Check]] = {}
        for check in self.checks:
            groups.setdefault(check.witness, []).append(check)
        return groups

    def _footnotes(self) -> list[str]:
        reasons = Counter(check.note for check in self.checks if check.skipped)
        return [
            *self.notes,
            *(f"Skipped {count}: {reason}." for reason, count in reasons.items()),
            *(f"Failed, {check.name}: {check.note}" for check in self.failures if check.note),
        ]


def _cells(check: Check) -> tuple[str, ...]:
    values = (_format_value(number) for number in (check.value, check.reference))
    sizes = ("-" if size is None else f"{size:.1e}" for size in (check.error, check.tolerance))
    return check.name, *values, *sizes, _VERDICTS[check.status]


def _format_value(number: complex | None) -> str:
    if number is None:
        return "-"
    # A part that is only rounding would crowd out the digits of the other.
    if abs(number.imag) <= 1e-12 * abs(number.real):
        return f"{number.real + 0:.10g}"
    if abs(number.real) <= 1e-12 * abs(number.imag):
        return f"{number.imag:.10g}j"
    return f"{number:.4g}"


def _json_number(number: complex | None) -> float | list[float] | None:
    if number is None or not cmath.isfinite(number):
        return None
    return [number.real, number.imag] if number.imag else number.real
