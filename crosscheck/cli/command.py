"""`fgs-verify`: solve a Hamiltonian twice and show whether the answers agree."""

import json
import os
import sys
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import crosscheck
from crosscheck.cli import catalogue
from crosscheck.cli.options import attach_negative_values, build_parser
from crosscheck.limits import require_diagnosable, require_verifiable
from crosscheck.readers.hamiltonians import read_hamiltonian
from crosscheck.verifying.report import Report

AGREE, DISAGREE, BAD_INPUT, INTERRUPTED = 0, 1, 2, 130


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status."""
    parser = build_parser()
    options = vars(
        parser.parse_args(attach_negative_values(sys.argv[1:] if argv is None else argv))
    )
    file, model, as_json = (options.pop(key) for key in ("file", "model", "json"))
    if (kind := options.pop("as")) and file is None:
        parser.error("--as needs a FILE")
    state, beta = options.pop("state"), options.pop("beta")
    if state is None and beta is not None:
        parser.error("--beta needs --state")
    if state is not None and file is None and model is None:
        parser.error("--state needs a Hamiltonian: a FILE or --model")
    if state == file == "-":
        parser.error("only one of FILE and --state can be standard input")
    given = {key: value for key, value in options.items() if value is not None}
    if model is None:
        for key in given:
            if file is None or key != "sites":
                parser.error(f"--{key} needs --model")

    report: Report | list[Report]
    culprit = file
    try:
        if state is not None:
            from crosscheck.diagnosing.state_check import check_state, read_state

            hamiltonian, notes = _hamiltonian_for_state(file, kind, model, given)
            culprit = state
            matrix = read_state(state, hamiltonian.n_modes)
            culprit = None
            found = check_state(matrix, hamiltonian, beta=beta)
            found = replace(found, notes=notes + found.notes)
            _emit(json.dumps(found.to_dict()) if as_json else str(found))
            return AGREE if found.passed else DISAGREE
        if file is not None:
            report = _verify_file(file, kind, given.get("sites"))
        elif model is not None:
            report = _verify_model(model, given)
        else:
            report = _verify_suite()
    except (OSError, ValueError) as error:
        place = "" if culprit is None else f"{culprit}: "
        cause = getattr(error, "strerror", None) or error
        print(f"{parser.prog}: error: {place}{cause}", file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        return INTERRUPTED

    reports = report if isinstance(report, list) else [report]
    if as_json:
        _emit(json.dumps(_suite_json(report) if isinstance(report, list) else report.to_dict()))
    else:
        _emit(_suite_text(report) if isinstance(report, list) else str(report))
    return AGREE if all(report.passed for report in reports) else DISAGREE


def _verify_file(path: str, kind: str | None, sites: int | None) -> Report:
    read = read_hamiltonian(path, kind=kind, sites=sites)
    report = crosscheck.verify(read.source, n_modes=read.n_modes, progress=True)
    return replace(report, title=f"{path}: {report.title}", notes=read.notes + report.notes)


def _verify_model(name: str, given: dict[str, Any]) -> Report:
    parameters = catalogue.complete(name, given)
    require_verifiable(
        catalogue.count_modes(parameters), may_be_uniform=catalogue.MODELS[name].may_be_uniform
    )
    report = crosscheck.verify(catalogue.build(name, parameters), progress=True)
    return replace(report, title=f"{catalogue.describe(name, parameters)}: {report.title}")


def _hamiltonian_for_state(
    path: str | None, kind: str | None, model: str, given: dict[str, Any]
) -> tuple[Any, tuple[str, ...]]:
    """The engine's form of the file or the model, and the reader's notes."""
    if path is None:
        parameters = catalogue.complete(model, given)
        require_diagnosable(catalogue.count_modes(parameters))
        return catalogue.build(model, parameters), ()
    from crosscheck.verifying.problem import pose

    read = read_hamiltonian(path, kind=kind, sites=given.get("sites"))
    hamiltonian = pose(read.source, read.n_modes).hamiltonian
    require_diagnosable(hamiltonian.n_modes)
    return hamiltonian, read.notes


def _verify_suite() -> list[Report]:
    from tqdm import tqdm

    cases = tqdm(catalogue.SUITE, unit="model", leave=False, disable=None)
    return [_verify_model(name, given) for name, given in cases]


def _suite_text(reports: list[Report]) -> str:
    """A line for each model, and the whole table of any that fails."""
    lines = [f"{r.summary()}  {r.title}" if r.passed else f"\n{r}\n" for r in reports]
    passed = sum(report.passed for report in reports)
    verdict = "PASSED" if passed == len(reports) else "FAILED"
    return "\n".join([*lines, "", f"{verdict}: {passed} of {len(reports)} models agree"])


def _suite_json(reports: list[Report]) -> dict[str, object]:
    """The keys of a single report, with the checks of all models, and each model's own report."""
    checks = tuple(replace(c, name=f"{r.title}: {c.name}") for r in reports for c in r.checks)
    whole = Report(title="built-in suite", n_modes=0, ground_energy=None, checks=checks)
    return whole.to_dict() | {"n_modes": None, "reports": [r.to_dict() for r in reports]}


def _emit(text: str) -> None:
    # Windows pipes use a code page that may lack the letters of a file name or of a message.
    encoding = sys.stdout.encoding or "utf-8"
    try:
        print(text.encode(encoding, "backslashreplace").decode(encoding), flush=True)
    except BrokenPipeError:
        # The reader (`head`, say) has seen enough; keep Python's last flush from failing too.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
