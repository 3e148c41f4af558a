"""A report as text and as HTML, with the verdict at both ends and the failures beside it."""

from collections import Counter
from collections.abc import Iterable, Iterator
from html import escape
from typing import NamedTuple

from crosscheck.reports.check import Check

_NUMBERS = ("engine", "reference", "error", "tolerance", "verdict")
_LEFT_ALIGNED = ("quantity", "function", "line", "verdict")
_VERDICTS = {"passed": "ok", "failed": "FAILED", "skipped": "skipped"}
_RED, _GREEN, _AMBER = "color:#d32f2f", "color:#2e7d32", "color:#b26a00"
_STYLES = {"passed": "", "failed": f' style="{_RED}"', "skipped": ' style="opacity:.6"'}
_COLOURS = {"passed": _GREEN, "failed": _RED, "partial": _AMBER, "unchecked": _AMBER}
FEW = 4


class Page(NamedTuple):
    """What a report shows."""

    verdict: str
    summary: str
    title: str
    checks: tuple[Check, ...]
    notes: tuple[str, ...]

    @property
    def failures(self) -> list[Check]:
        return [check for check in self.checks if check.status == "failed"]


def first_few(items: list[str], separator: str) -> str:
    rest = [f"and {len(items) - FEW} more"] if len(items) > FEW else []
    return separator.join(items[:FEW] + rest)


def as_text(page: Page, all_rows: bool) -> str:
    headings, sections = _headings(page), _sections(page, all_rows)
    rows = [_cells(check, headings) for checks in sections.values() for check in checks]
    widths = [max(map(len, column)) for column in zip(headings, *rows, strict=True)]

    def line(cells: Iterable[str]) -> str:
        padded = (
            cell.ljust(width) if heading in _LEFT_ALIGNED else cell.rjust(width)
            for cell, heading, width in zip(cells, headings, widths, strict=True)
        )
        return "  " + "  ".join(padded).rstrip()

    lines = [page.summary, page.title]
    if sections:
        lines += ["", line(headings)]
    for title, checks in sections.items():
        lines += [title, *(line(_cells(check, headings)) for check in checks)]
    return "\n".join([*lines, "", *_footnotes(page), *_failures(page), page.summary])


def as_html(page: Page, all_rows: bool) -> str:
    def row(cells: Iterable[str], tag: str, style: str = "") -> str:
        return f"<tr{style}>{''.join(f'<{tag}>{escape(c)}</{tag}>' for c in cells)}</tr>"

    headings, sections = _headings(page), _sections(page, all_rows)
    rows = [row(headings, "th")] if sections else []
    for title, checks in sections.items():
        span = f'colspan="{len(headings)}" style="text-align:left"'
        rows.append(f"<tr><th {span}>{escape(title)}</th></tr>")
        rows += [row(_cells(check, headings), "td", _STYLES[check.status]) for check in checks]
    verdict = f'<strong style="{_COLOURS[page.verdict]}">{escape(page.summary)}</strong>'
    caption = f'<caption style="caption-side:top">{verdict}<br>{escape(page.title)}</caption>'
    return "".join(
        [
            f"<table>{caption}{''.join(rows)}</table>",
            *(f"<p>{escape(note)}</p>" for note in _footnotes(page)),
            *(f'<p style="{_RED}">{escape(failure)}</p>' for failure in _failures(page)),
            f"<p>{verdict}</p>",
        ]
    )


def _headings(page: Page) -> tuple[str, ...]:
    if any(check.calls is not None for check in page.checks):
        return "function", "line", "calls", "checked", *_NUMBERS
    return "quantity", *_NUMBERS


def _sections(page: Page, all_rows: bool) -> dict[str, list[Check]]:
    """The rows by witness, with the failures in sections of their own at the top."""
    sections: dict[str, list[Check]] = {}
    for check in page.failures:
        sections.setdefault(f"Failures against {check.witness}", []).append(check)
    for check in page.checks:
        if check.passed or (check.skipped and (all_rows or check.checked)):
            sections.setdefault(f"Against {check.witness}", []).append(check)
    return sections


def _footnotes(page: Page) -> Iterator[str]:
    yield from page.notes
    skipped: dict[str, list[Check]] = {}
    unchecked: Counter[str] = Counter()
    partly_checked: dict[str, list[Check]] = {}
    for check in page.checks:
        if check.skipped:
            skipped.setdefault(check.note, []).append(check)
            continue
        for reason, count in check.unchecked:
            unchecked[reason] += count
            partly_checked.setdefault(reason, []).append(check)
        if check.passed and check.note:
            yield f"{check.label}: {check.note}."
    for reason, checks in skipped.items():
        yield f"Not compared: {reason}{_places(checks)}."
    for reason, count in unchecked.items():
        calls = "1 call" if count == 1 else f"{count} calls"
        yield f"Not checked, {calls}: {reason}{_places(partly_checked[reason])}."


def _failures(page: Page) -> Iterator[str]:
    for check in page.failures:
        causes = [check.note] if check.note else []
        if check.error is not None and check.tolerance is not None:
            causes.insert(0, f"error {check.error:.1e}, tolerance {check.tolerance:.1e}")
        yield f"Failed, {check.label}: {'; '.join(causes)}"


def _places(checks: list[Check]) -> str:
    return f" ({first_few([check.label for check in checks], ', ')})"


def _cells(check: Check, headings: tuple[str, ...]) -> list[str]:
    cells = [check.name]
    if "calls" in headings:
        counts = ("-" if n is None else str(n) for n in (check.calls, check.checked))
        cells += [check.location or "-", *counts]
    cells += [_format_value(number) for number in (check.value, check.reference)]
    cells += ["-" if size is None else f"{size:.1e}" for size in (check.error, check.tolerance)]
    return [*cells, "partly" if check.skipped and check.checked else _VERDICTS[check.status]]


def _format_value(number: complex | None) -> str:
    if number is None:
        return "-"
    # A part that is only rounding would crowd out the digits of the other.
    if abs(number.imag) <= 1e-12 * abs(number.real):
        return f"{number.real + 0:.10g}"
    if abs(number.real) <= 1e-12 * abs(number.imag):
        return f"{number.imag:.10g}j"
    return f"{number:.4g}"
