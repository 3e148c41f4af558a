"""Score `check_formula` on the right and wrong formulas of each file in claims/."""

import tomllib
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from crosscheck import FormulaCheck, check_formula

CLAIMS = {
    path.stem: tomllib.loads(path.read_text(encoding="utf-8"))["claim"]
    for path in sorted(Path(__file__).with_name("claims").glob("*.toml"))
}
_OPTIONS = ("assume", "boundary", "parity", "before", "where")


def checks(claim: dict[str, Any]) -> Iterator[tuple[str | None, FormulaCheck]]:
    """The planted slip and the verdict, for the right formula and then for each wrong one."""
    for change in [{}, *claim["wrong"]]:
        entry = claim | change | {"where": claim.get("where", {}) | change.get("where", {})}
        options = {key: entry[key] for key in _OPTIONS if key in entry}
        found = check_formula(
            entry.get("hamiltonian"), entry["quantity"], entry["formula"], **options
        )
        yield change.get("slip"), found


def main() -> int:
    counts: Counter[str] = Counter()
    surprises = 0
    for name, claims in CLAIMS.items():
        for claim in claims:
            for planted, found in checks(claim):
                counts[f"{name}, {'wrong' if planted else 'right'}: {found.verdict}"] += 1
                counts[f"{name}, wrong: with a slip named"] += bool(planted and found.slips)
                surprises += found.verdict != "fails" if planted else not found.passed
                row = f"{claim['name']} ({planted or 'right'}): {found.verdict}"
                print(row, *found.slips, sep="; ", flush=True)
    print(*(f"{count:4} {name}" for name, count in sorted(counts.items())), sep="\n")
    return int(surprises > 0)


if __name__ == "__main__":
    raise SystemExit(main())
