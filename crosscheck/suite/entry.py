"""What the suite is made of: named pieces of work that each end in a report."""

import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

import crosscheck
import fgs
from crosscheck.calls import REGISTRY
from crosscheck.calls.samples import Samples
from crosscheck.comparison import Findings, run_check
from crosscheck.reports.report import Check, Report
from crosscheck.verifying.verification import rows_of, samples_of
from fgs._routes import forcing

Builder = Callable[[np.random.Generator], fgs.Hamiltonian | fgs.SpinChain | Samples]

_FORMULA = "a formula for this model"


@dataclass(frozen=True)
class Entry:
    """One line of the suite's output. Nothing is computed until it is called."""

    name: str
    run: Callable[[], Report]

    def __call__(self) -> Report:
        try:
            report = self.run()
        except Exception as fault:  # a broken engine is a finding, and the other entries go on
            note = f"{type(fault).__name__}: {fault}"
            stopped = Check(name="the calculation", witness="its completion", note=note)
            report = Report(title="stopped", n_modes=0, ground_energy=None, checks=(stopped,))
        return replace(report, title=f"{self.name}: {report.title}")


def watched(calculation: Callable[[np.random.Generator], None]) -> Entry:
    """The entry for a plain calculation, in which a witness judges every call of `fgs`."""
    return Entry(calculation.__name__.replace("_", " "), partial(_watch, calculation))


def verified(build: Builder) -> Entry:
    """The entry for a model too large for brute force, which goes through `verify`."""
    return Entry(build.__name__.replace("_", " "), partial(_verify, build))


def sampled(
    name: str,
    build: Builder,
    names: str,
    routes: str = "",
    *,
    is_required: bool = True,
    tolerance: float | None = None,
) -> Entry:
    """The entry for the samples of the operations that match `names`, with `routes` forced.

    If it `is_required`, the first of those routes must be taken.
    """
    return Entry(name, partial(_sample, build, names, routes.split(), is_required, tolerance))


def by_formula(compare: Callable[[np.random.Generator], Findings]) -> Entry:
    """The entry for a function that brings its own references, where no witness can follow."""
    return Entry(compare.__name__.replace("_", " "), partial(_compare, compare))


def by_precise(compare: Callable[[np.random.Generator], Findings]) -> Entry:
    """As `by_formula`. The engine may take no digits, since `precise` is the same arithmetic."""
    entry = by_formula(compare)
    return replace(entry, run=forcing("doubles")(entry.run))


def _watch(calculation: Callable[[np.random.Generator], None]) -> Report:
    from crosscheck.watching import Watch

    with _ordinary_work(), Watch(every_call=True) as watch:
        calculation(np.random.default_rng(0))
    return replace(watch.report, checks=tuple(map(_required, watch.report.checks)))


def _verify(build: Builder) -> Report:
    report = crosscheck.verify(build(np.random.default_rng(0)))
    return replace(report, checks=tuple(map(_required, report.checks)))


def _sample(
    build: Builder, names: str, routes: list[str], is_required: bool, tolerance: float | None
) -> Report:
    chosen = [name for name in REGISTRY if re.fullmatch(names, name)]
    with forcing(*routes) as taken, fgs.accuracy(tolerance):
        s = samples_of(build(np.random.default_rng(0)))
        rows = list(map(_required, rows_of(s, chosen)))
    if routes and is_required and routes[0] not in taken:
        rows.append(
            Check(name=f"the route {routes[0]}", witness="the log", note="it was not taken")
        )
    return Report(title=f"{s.n} modes", n_modes=s.n, ground_energy=None, checks=tuple(rows))


def _compare(compare: Callable[[np.random.Generator], Findings]) -> Report:
    with _ordinary_work():
        check = run_check(compare.__name__, _FORMULA, lambda: compare(np.random.default_rng(0)))
    return Report(title="by formula", n_modes=0, ground_energy=None, checks=(_required(check),))


@contextmanager
def _ordinary_work() -> Iterator[None]:
    """A warning would excuse a wrong number, and no entry asks for anything that needs one."""
    with warnings.catch_warnings():
        for category in (fgs.AccuracyWarning, fgs.ConvergenceWarning):
            warnings.simplefilter("error", category)
        yield


def _required(check: Check) -> Check:
    """Each call is there for a route, so a call that was not judged fails its entry."""
    if check.status == "failed" or not (check.skipped or check.unchecked):
        return check
    reasons = "; ".join(reason for reason, _ in check.unchecked) or check.note
    return replace(check, skipped=False, error=None, note=f"not checked: {reasons}")
