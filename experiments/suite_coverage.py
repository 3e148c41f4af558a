"""The share of the engine's statements that the built-in suite executes."""

import argparse
import ast
import sys
from pathlib import Path

from experiments import tracing
from experiments.tracing import ROOT, Trace

TARGET = 0.9

_SET_ASIDE = {"_checks", "_memory", "files", "plot"}
"""The modules and packages of `fgs` that check input and sizes, save and load, and draw."""

Lines = dict[Path, set[int]]


def numerical_lines(file: Path, source: str, statements: set[int]) -> set[int]:
    """The statements outside input checks, files and plots. The `if` before a `raise` stays."""
    if Path(file.parts[1]).stem in _SET_ASIDE:
        return set()
    nodes = ast.walk(ast.parse(source))
    return statements - {node.lineno for node in nodes if isinstance(node, ast.Raise)}


def lines_in_functions(source: str) -> set[int]:
    """The lines that an import alone does not execute."""
    return {
        line
        for node in ast.walk(ast.parse(source))
        if isinstance(node, ast.FunctionDef)
        for line in range(node.body[0].lineno, (node.end_lineno or node.lineno) + 1)
    }


def _print_share(what: str, counted: Lines, trace: Trace) -> float:
    total = sum(map(len, counted.values()))
    executed = sum(len(lines - trace.missed[file]) for file, lines in counted.items())
    print(f"{executed / total:6.1%}  {executed} of {total} statements {what}")
    return executed / total


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m experiments.suite_coverage")
    parser.description = __doc__
    parser.add_argument("--missed", action="store_true", help="list the statements that never ran")
    options = parser.parse_args()

    trace = tracing.trace(tracing.suite, "fgs")
    numerical, in_functions = {}, {}
    for file, statements in trace.statements.items():
        source = (ROOT / file).read_text("utf-8")
        numerical[file] = numerical_lines(file, source, statements)
        in_functions[file] = numerical[file] & lines_in_functions(source)
        if options.missed:
            lines = source.split("\n")
            for number in sorted(numerical[file] & trace.missed[file]):
                print(f"{file}:{number}: {lines[number - 1].strip()}")

    _print_share("in all of fgs", trace.statements, trace)
    share = _print_share("outside input checks, files and plots", numerical, trace)
    _print_share("among those that are inside functions", in_functions, trace)
    print(f"{len(trace.seconds)} entries, {sum(trace.seconds.values()):.0f} s of CPU while traced")
    failed = [name for name, report in trace.results.items() if not report.passed]
    for name in failed:
        print(f"FAILED: {name}")
    return int(share < TARGET or bool(failed))


if __name__ == "__main__":
    sys.exit(main())
