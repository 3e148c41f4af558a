"""`fgs-verify`: solve a Hamiltonian twice and show whether the answers agree."""

import json
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import crosscheck
from crosscheck import catalogue
from crosscheck.cli.options import PROGRAM, Options, parse_options
from crosscheck.cli.script import run_script
from crosscheck.cli.typed import typed_model
from crosscheck.limits import require_diagnosable, require_verifiable
from crosscheck.readers.any_format import hamiltonian_in
from crosscheck.readers.result import FileHamiltonian
from crosscheck.readers.source import read_source
from crosscheck.readers.text import decode
from crosscheck.reports.report import EXIT_STATUS, Report
from symbolic.cli.console import BAD_INPUT, INTERRUPTED, complain, emit


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status."""
    options = parse_options(sys.argv[1:] if argv is None else argv)
    try:
        if options.script is not None:
            return _run(options.script, options)
        if options.state is not None:
            return _show(_check_state(options.state, options), options)
        if options.matrix is not None:
            return _show(_check_matrix(options.matrix, options), options)
        if options.file is not None and options.is_claims:
            return _show(_check_claims(options.file), options)
        if options.file is not None:
            return _show(_verify_file(options.file, options), options)
        if options.model is not None:
            return _show(_verify_model(options.model, options), options)
        return _verify_suite(options)
    except (OSError, ValueError) as error:
        complain(f"{PROGRAM}: error: {_cause(error)}")
        return BAD_INPUT


@contextmanager
def _blaming(path: str) -> Iterator[None]:
    """Put the name of the file before the cause of an error."""
    try:
        yield
    except (OSError, ValueError) as error:
        raise ValueError(f"{path}: {_cause(error)}") from error


def _cause(error: Exception) -> object:
    return getattr(error, "strerror", None) or error


def _show(report: Any, options: Options, *, lead: str = "") -> int:
    if options.as_json:
        _emit(json.dumps(report.to_dict()))
    else:
        _emit(lead + report.to_text(all_rows=options.all_rows))
    return EXIT_STATUS[report.verdict]


def _run(script: str, options: Options) -> int:
    with _blaming(script):
        report, interrupted = run_script(
            script, options.script_arguments, spare_stdout=options.as_json
        )
    status = _show(report, options, lead="\n")
    return INTERRUPTED if interrupted else status


def _file(path: str, options: Options) -> FileHamiltonian:
    with _blaming(path):
        return hamiltonian_in(path, kind=options.kind, stored_by=options.stored_by, **options.given)


def _model(name: str, options: Options) -> catalogue.Choice:
    return (catalogue.named_model if name in catalogue.MODELS else typed_model)(name, options.given)


def _verify_file(path: str, options: Options) -> Report:
    read = _file(path, options)  # bad terms are refused before anything is printed
    _announce(path, options)
    with _blaming(path):
        report = _verify(path, read.source, read.n_modes, options)
    return replace(report, notes=read.notes + report.notes)


def _verify_model(name: str, options: Options) -> Report:
    choice = _model(name, options)
    require_verifiable(choice.n_modes, has_witness=choice.has_witness)
    model = choice.build()
    _announce(choice.title, options)
    return _verify(choice.title, model, choice.n_modes, options)


def _verify(name: str, source: Any, n_modes: int, options: Options) -> Report:
    report = crosscheck.verify(source, n_modes=n_modes, progress=True, precise=options.precise)
    return replace(report, title=f"{name}: {report.title}")


def _announce(name: str, options: Options) -> None:
    """At once, since a pipe shows no progress bar."""
    if not options.as_json:
        _emit(f"Verifying {name}")


def _check_claims(path: str) -> Any:
    from crosscheck.formulas.files import check_claims, read_claims

    with _blaming(path):
        return check_claims(read_claims(decode(read_source(path).data)))


def _check_matrix(path: str, options: Options) -> Any:
    from crosscheck.diagnosing.reports import MatrixReport

    read = _to_diagnose_against(options)
    with _blaming(path):
        matrix = crosscheck.read_matrix(path, stored_by=options.stored_by)
        if (found := crosscheck.diagnose(matrix, read.model)).nearest is None:
            raise ValueError(found.explanation)
    return MatrixReport(found, read.notes)


def _check_state(path: str, options: Options) -> Any:
    from crosscheck.diagnosing.diagnosis import unreadable
    from crosscheck.diagnosing.state_check import check_state

    read = _to_diagnose_against(options)
    with _blaming(path):
        matrix = crosscheck.read_matrix(path, stored_by=options.stored_by)
        if fault := unreadable(matrix, read.n_modes):
            raise ValueError(fault)
    found = check_state(matrix, read.model, beta=options.beta)
    return replace(found, notes=read.notes + found.notes)


def _to_diagnose_against(options: Options) -> FileHamiltonian:
    if options.model is not None:
        choice = _model(options.model, options)
        require_diagnosable(choice.n_modes)
        return FileHamiltonian(choice.build())
    assert options.file is not None
    read = _file(options.file, options)
    with _blaming(options.file):
        require_diagnosable(read.n_modes)
    return read


def _verify_suite(options: Options) -> int:
    _announce("the built-in suite", options)
    from tqdm import tqdm

    from crosscheck.suite import ENTRIES

    reports = [entry() for entry in tqdm(ENTRIES, unit="case", leave=False, disable=None)]
    if options.as_json:
        _emit(json.dumps(_suite_json(reports)))
    else:
        _emit(_suite_text(reports, options.all_rows))
    return EXIT_STATUS[_whole(reports).verdict]


def _suite_text(reports: list[Report], all_rows: bool) -> str:
    """A line for each case, and then the table of any that fails. With `all_rows`, every table."""
    lines = [f"{report.summary()}  {report.title}" for report in reports]
    tabled = [report for report in reports if report.passed and all_rows]
    tabled += [report for report in reports if not report.passed]
    lines += ["\n" + report.to_text(all_rows=all_rows) for report in tabled]
    return "\n".join([*lines, "", _whole(reports).summary()])


def _whole(reports: list[Report]) -> Report:
    return Report(
        title="built-in suite",
        n_modes=0,
        ground_energy=None,
        checks=tuple(replace(c, name=f"{r.title}: {c.name}") for r in reports for c in r.checks),
        covered=f"{sum(r.passed for r in reports)} of {len(reports)} cases agree",
        missing=tuple(r.title for r in reports if r.verdict in ("partial", "unchecked")),
    )


def _suite_json(reports: list[Report]) -> dict[str, object]:
    """The keys of a single report, with the checks of all cases, and each case's own report."""
    own = [report.to_dict() for report in reports]
    return _whole(reports).to_dict() | {"n_modes": None, "reports": own}


def _emit(text: str) -> None:
    # Windows pipes use a code page that may lack the letters of a file name or of a message.
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"  # None if it is closed
    emit(text.encode(encoding, "backslashreplace").decode(encoding))
