"""How many of mutmut's mutants of `fgs` and `symbolic` the built-in suite reports.

Mutants are drawn in a seeded order. One counts if it changes a number in the `workload`, of which
the suite is no part. Those that raise or hang there are left out, as they would be found anyway.
Each runs in a forked process, so this needs Linux or macOS.
"""

import argparse
import ast
import gc
import importlib
import multiprocessing
import pkgutil
import random
import re
import signal
import sys
from collections import Counter
from collections.abc import Callable, Iterator
from functools import cache, partial
from pathlib import Path
from types import CodeType, FunctionType
from typing import Any, NamedTuple

import libcst
from libcst.metadata import MetadataWrapper, PositionProvider
from mutmut.mutation.mutators import mutation_operators

from experiments import workload
from experiments.tracing import ROOT, Trace, suite, trace

TARGET = 0.95

_KINDS = re.compile("number|name|keyword|operator|if_expression|assignment.augmented")
"""The others put None for a value, or change a message."""
_WORKLOAD_SECONDS = 1.0
"""Of the pieces that execute a line, the quickest are run until this is spent."""


class Mutant(NamedTuple):
    file: Path
    line: int
    source: str

    def plant(self) -> None:
        """Give the loaded functions of its module their new code."""
        path = str(ROOT / self.file)
        codes = {_place(code): code for code in _codes(compile(self.source, path, "exec"))}
        for function in _functions()[path]:
            function.__code__ = codes.get(_place(function.__code__), function.__code__)

    def __str__(self) -> str:
        old = (ROOT / self.file).read_text("utf-8").split("\n")
        pairs = zip(old, self.source.split("\n"), strict=False)
        right, wrong = next(((a, b) for a, b in pairs if a != b), ("", ""))
        return f"{self.file}:{self.line}\n    - {right.strip()}\n    + {wrong.strip()}"


def mutants(lines: dict[Path, dict[int, list[str]]], seed: int) -> Iterator[Mutant]:
    """One on each of these lines that has any, inside functions and outside `raise`."""
    rng = random.Random(seed)
    places = sorted(
        (file, line) for file, ran in lines.items() for line, by in ran.items() if any(by)
    )
    rng.shuffle(places)
    for file, line in places:
        module, nodes = _parsed(file)
        found = [
            (node, new)
            for node in nodes.get(line, ())
            for kind, name, mutate in mutation_operators
            if isinstance(node, kind) and _KINDS.match(name)
            for new in mutate(node)
        ]
        if found:
            yield Mutant(file, line, module.deep_replace(*rng.choice(found)).code)


@cache
def _parsed(file: Path) -> tuple[Any, dict[int, list[Any]]]:
    source = (ROOT / file).read_text("utf-8")
    raises = (node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Raise))
    excluded = {line for node in raises for line in range(node.lineno, (node.end_lineno or 0) + 1)}
    wrapper = MetadataWrapper(libcst.parse_module(source), unsafe_skip_copy=True)
    nodes: dict[int, list[Any]] = {}
    for node, place in wrapper.resolve(PositionProvider).items():
        if place.start.line not in excluded:
            nodes.setdefault(place.start.line, []).append(node)
    return wrapper.module, nodes


@cache
def _functions() -> dict[str, list[FunctionType]]:
    found: dict[str, list[FunctionType]] = {}
    for function in (x for x in gc.get_objects() if type(x) is FunctionType):
        found.setdefault(function.__code__.co_filename, []).append(function)
    return found


def _codes(code: CodeType) -> Iterator[CodeType]:
    for inner in (part for part in code.co_consts if isinstance(part, CodeType)):
        yield inner
        yield from _codes(inner)


def _place(code: CodeType) -> tuple[Any, ...]:
    return code.co_qualname, code.co_firstlineno, code.co_freevars


def _forked(work: Callable[[], Any], seconds: float = 0) -> Any:
    """The result, or None after a crash or so many seconds of CPU time."""
    receiver, sender = multiprocessing.Pipe(duplex=False)

    def serve() -> None:
        import resource

        resource.setrlimit(resource.RLIMIT_AS, (2**32, 2**32))
        signal.setitimer(signal.ITIMER_PROF, seconds)
        sender.send(work())

    (process := multiprocessing.get_context("fork").Process(target=serve)).start()
    sender.close()
    try:
        return receiver.recv()
    except EOFError:
        return None
    finally:
        process.join()


def _reaching(mutant: Mutant, ran: Trace) -> list[str]:
    names = set(ran.pieces_at[mutant.file].get(mutant.line, ())) & ran.seconds.keys()
    return sorted(names, key=lambda name: (ran.seconds[name], name))


def _effect(mutant: Mutant, pieces: dict[str, Any], sound: Trace) -> str:
    mutant.plant()
    spent = 0.0
    for name in _reaching(mutant, sound):
        found, expected = pieces[name](), sound.results[name]
        if found[-1] != expected[-1]:
            return "raises"
        if workload.differ(found, expected):
            return f"changes {name}"
        if (spent := spent + sound.seconds[name]) > _WORKLOAD_SECONDS:
            break
    return "harmless"


def _first_failure(mutant: Mutant, names: list[str]) -> str:
    mutant.plant()
    entries = suite()
    failures = (f"{name}: {check.name}" for name in names for check in entries[name]().failures)
    return next(failures, "")


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m experiments.mutants", description=__doc__)
    parser.add_argument("--count", type=int, default=100, help="of mutants that change a number")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()

    importlib.import_module("fgs.digits.results")  # before the modules that it is made of
    for package in map(importlib.import_module, ("fgs", "symbolic", "crosscheck.suite")):
        for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            if not re.search("plot|__main__", module.name):
                importlib.import_module(module.name)
    importlib.import_module("openfermion")
    pieces = workload.pieces()
    _functions()
    gc.freeze()
    # In processes of their own, so that no cache of this one can hide a mutant.
    sound = _forked(lambda: trace(lambda: pieces, "fgs", "symbolic"))
    checked = _forked(lambda: trace(suite, "fgs", "symbolic"))
    if failed := [name for name, report in checked.results.items() if not report.passed]:
        print(f"Left out, since they fail without any mutant: {', '.join(failed)}", flush=True)
        for name in failed:
            del checked.seconds[name]

    counts: Counter[str] = Counter()
    for mutant in mutants(sound.pieces_at, options.seed):
        effect = _forked(partial(_effect, mutant, pieces, sound), 15) or "raises"
        if not effect.startswith("changes"):
            counts[effect] += 1
            continue
        piece = effect.removeprefix("changes ")
        if workload.differ(_forked(pieces[piece]), sound.results[piece]):
            counts["harmless"] += 1  # that piece differs from run to run
            continue
        names = _reaching(mutant, checked)
        patience = 20 + 3 * sum(map(checked.seconds.__getitem__, names))
        failure = _forked(partial(_first_failure, mutant, names), patience)
        counts[outcome := "reported" if failure else "MISSED" if failure == "" else "HUNG"] += 1
        print(f"{outcome:9}{mutant}\n    {effect}; {failure or len(names)}", flush=True)
        if (total := counts.total() - counts["raises"] - counts["harmless"]) == options.count:
            break
    print(f"\n{counts['reported']} of {total} reported. All that were tried: {dict(counts)}")
    return int(counts["reported"] < TARGET * total)


if __name__ == "__main__":
    sys.exit(main())
