"""Run pieces of work once, and record which lines of the engine each of them executes."""

import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from coverage import Coverage

ROOT = Path(__file__).resolve().parent.parent


class Trace(NamedTuple):
    """What one run did. Files are relative to the root of the project."""

    results: dict[str, Any]
    seconds: dict[str, float]
    """The CPU time of each piece."""
    pieces_at: dict[Path, dict[int, list[str]]]
    """For each line that ran, the pieces that ran it."""
    statements: dict[Path, set[int]]
    """The first line of every statement."""
    missed: dict[Path, set[int]]


def trace(pieces: Callable[[], Mapping[str, Callable[[], Any]]], *packages: str) -> Trace:
    """`pieces` is called under the trace, so that imports can count too."""
    coverage = Coverage(data_file=None, config_file=False, source=[str(ROOT / p) for p in packages])
    coverage.clear_exclude()
    found = Trace({}, {}, {}, {}, {})
    with coverage.collect():
        for name, piece in pieces().items():
            coverage.switch_context(name)
            start = time.process_time()
            found.results[name] = piece()
            found.seconds[name] = time.process_time() - start
    for path in sorted(path for package in packages for path in (ROOT / package).rglob("*.py")):
        file = path.relative_to(ROOT)
        _, statements, _, missed, _ = coverage.analysis2(str(path))
        found.statements[file], found.missed[file] = set(statements), set(missed)
        found.pieces_at[file] = dict(coverage.get_data().contexts_by_lineno(str(path)))
    return found


def suite() -> dict[str, Callable[[], Any]]:
    from crosscheck.suite import ENTRIES

    return {entry.name: entry for entry in ENTRIES}
