"""A TOML file of claims, and the report on it."""

import difflib
import re
import textwrap
import tomllib
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, NamedTuple, get_args

from crosscheck.formulas.checking import judge
from crosscheck.formulas.claim import Claim
from crosscheck.formulas.reading.arguments import read_claim
from crosscheck.formulas.result import FormulaCheck
from crosscheck.formulas.result import Verdict as OfClaim
from crosscheck.readers.text import numbered_lines
from crosscheck.reports.report import Verdict

MAX_CLAIMS = 1000

_SHARED: dict[str, Any] = {
    "hamiltonian": str,
    "assume": str,
    "boundary": str,
    "parity": int,
    "before": dict,
    "where": dict,
}
_OF_FILE = _SHARED | {"title": str, "claim": list}
_OF_CLAIM = _SHARED | {"name": str, "quantity": str, "formula": str | int | float}
_TYPES = {int: "+1 or -1", dict: 'a table, such as {h = "h_0"}', list: "written [[claim]]"}
_ESCAPES = {"\b": "b", "\f": "f", "\n": "n", "\r": "r", "\t": "t"}
_QUOTES = "put LaTeX in single quotes, as a backslash is an escape in double ones"


class Entry(NamedTuple):
    name: str
    quantity: str
    claim: Claim


def read_claims(text: str) -> list[Entry]:
    """Every claim, understood. A mistake is a `ValueError` that names its claim."""
    lines = dict(numbered_lines(text))  # without the spaces and the fences of a web page
    text = "\n".join(lines.get(number + 1, "") for number in range(max(lines, default=0)))
    try:
        document = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise ValueError(_syntax_error(text, str(error))) from None
    _require_keys(document, _OF_FILE, text)
    tables = document.get("claim", [])
    if not 0 < len(tables) <= MAX_CLAIMS or not all(isinstance(table, dict) for table in tables):
        raise ValueError(f"the file needs from 1 to {MAX_CLAIMS} tables that begin with [[claim]]")
    entries = []
    for number, table in enumerate(tables, start=1):
        name = str(table.get("name", f"claim {number}"))
        with _naming(name):
            _require_keys(table, _OF_CLAIM, text)
            if missing := [key for key in ("quantity", "formula") if key not in table]:
                raise ValueError(f"it has no {' and no '.join(missing)}")
            options = {key: value for key, value in (document | table).items() if key in _SHARED}
            options["where"] = document.get("where", {}) | table.get("where", {})
            model, quantity = options.pop("hamiltonian", None), table["quantity"]
            is_shared = "assume" not in table
            claim = read_claim(
                model, quantity, str(table["formula"]), **options, is_shared=is_shared
            )
        entries.append(Entry(name, quantity, claim))
    return entries


@contextmanager
def _naming(name: str) -> Iterator[None]:
    try:
        yield
    except (ValueError, TypeError) as error:
        raise ValueError(f"{name}: {error}") from error


def _syntax_error(text: str, message: str) -> str:
    lines = text.split("\n")
    place = re.search(r"line (\d+)", message)
    number = int(place[1]) if place else len(lines)
    if "\\" in lines[number - 1] and '"' in lines[number - 1]:
        message += f"; {_QUOTES}"
    starts = [i for i, line in enumerate(lines) if re.match(r"\s*\[\[\s*claim\b", line)]
    if not (count := sum(start < number for start in starts)):
        return message
    table = "\n".join(lines[starts[count - 1] : [*starts, None][count]])
    name = re.search(r"""(?m)^\s*name\s*=\s*(["'])(.+)\1""", table)
    return f"{name[2] if name else f'claim {count}'}: {message}"


def _require_keys(table: Mapping[str, Any], types: Mapping[str, Any], text: str) -> None:
    for key, value in table.items():
        if key not in types:
            close = difflib.get_close_matches(key, list(types), 1)
            hint = f"is {close[0]!r} meant?" if close else f"the keys are {', '.join(types)}"
            raise ValueError(f"there is no key {key!r}; {hint}")
        if not isinstance(value, types[key]) or isinstance(value, bool):
            raise ValueError(f"{key} must be {_TYPES.get(types[key], 'text in quotes')}")
        for string in [*value, *value.values()] if isinstance(value, dict) else [value]:
            # "\beta" is valid TOML, for a backspace and "eta".
            escapes = (
                re.findall(r"([\b\f\n\r\t])([a-z]+)", string) if isinstance(string, str) else []
            )
            for word in (f"\\{_ESCAPES[control]}{rest}" for control, rest in escapes):
                if word in text:
                    raise ValueError(f"{key} holds {word}; {_QUOTES}")


@dataclass(frozen=True)
class ClaimsReport:
    rows: tuple[tuple[Entry, FormulaCheck], ...]

    @property
    def verdict(self) -> Verdict:
        checks = [check for _, check in self.rows]
        if any(check.verdict == "fails" for check in checks):
            return "failed"
        return "passed" if all(checks) else "partial" if any(checks) else "unchecked"

    def summary(self) -> str:
        counts = Counter(check.verdict for _, check in self.rows)
        words = {"holds": "holding", "fails": "failing"}
        parts = ", ".join(f"{counts[v]} {words.get(v, v)}" for v in get_args(OfClaim) if counts[v])
        return (
            f"{self.verdict.upper()}: {len(self.rows)} claim{'s' * (len(self.rows) > 1)}: {parts}"
        )

    def to_text(self, *, all_rows: bool = False) -> str:
        """A row for each claim, and then the explanation of those that did not pass, or of all."""
        width = max(len(entry.name) for entry, _ in self.rows)
        lines = [self.summary(), ""]
        for entry, check in self.rows:
            lines.append(f"{entry.name:{width}}  {check.verdict:9}  {_note(check)}".rstrip())
        for entry, check in self.rows:
            if all_rows or not check.passed:
                lines += ["", f"{entry.name}: {entry.quantity}", textwrap.indent(str(check), "  ")]
        return "\n".join(lines)

    def to_dict(self) -> dict[str, object]:
        claims = [{"name": e.name, "quantity": e.quantity} | c.to_dict() for e, c in self.rows]
        return {"verdict": self.verdict, "passed": self.verdict == "passed", "claims": claims}


def _note(check: FormulaCheck) -> str:
    if check.passed:
        evidence = f"{check.points} point{'s' * (check.points > 1)}, {check.digits} digits"
        return f"{evidence}; in another convention" if check.convention else evidence
    notes = [slip.partition(": ")[0] for slip in check.slips]
    notes += [f"holds {check.holds_for}"] if check.holds_for else []
    return textwrap.shorten("; ".join(notes), 70, placeholder=" …")


def check_claims(entries: list[Entry]) -> ClaimsReport:
    from tqdm import tqdm

    rows = []
    for entry in tqdm(entries, unit="claim", leave=False, disable=None, delay=2):
        with _naming(entry.name):
            rows.append((entry, judge(entry.claim)))
    return ClaimsReport(tuple(rows))
