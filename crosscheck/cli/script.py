"""`--run`: a script gets an interpreter of its own, and a report comes back.

So it may change its directory, close its streams or crash, and the report still gets out.
"""

import os
import pickle
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path

from crosscheck.reports.report import Check, Report
from symbolic.cli.console import INTERRUPTED, OutputError

# The host comes from where this process found it, and the script then gets a fresh search path.
# Until the script begins, Ctrl-C ends the process without a traceback.
_START = """
import sys
fresh, sys.path[:] = sys.path[:], {path!r}
import os, signal
usual = signal.getsignal(signal.SIGINT)
if callable(usual):
    signal.signal(signal.SIGINT, lambda *_: os._exit({interrupted}))
from crosscheck.cli.host import host
sys.path[:] = fresh
host({outbox!r}, usual)
"""
_STANDARD_ERROR = 2


def run_script(script: str, arguments: Sequence[str], *, spare_stdout: bool) -> tuple[Report, bool]:
    """The report, and whether the script was interrupted.

    With `spare_stdout`, all that the script prints goes to standard error.
    """
    open(script, "rb").close()  # a missing script is bad input, and not a failed run
    with _outbox() as outbox:
        start = _START.format(
            path=list(map(str, sys.path)), outbox=str(outbox), interrupted=INTERRUPTED
        )
        command = [sys.executable, "-c", start, script, *arguments]
        process = subprocess.Popen(command, stdout=_STANDARD_ERROR if spare_stdout else None)
        with _signals_passed_to(process):
            status = process.wait()
        found = _collect(outbox)

    interrupted = status in (INTERRUPTED, -signal.SIGINT)
    if interrupted:
        ending = "it was interrupted"
    elif status < 0:
        ending = f"it was ended by signal {-status}"
    else:
        ending = f"it ended with status {status}"
    report = found
    if report is None:
        report = Report(title="no calls on record", n_modes=0, ground_energy=None, checks=())
        ending += ", before its checks could be handed over"
    if status or found is None:
        failure = Check(name="the script", witness="its exit status", note=ending)
        report = replace(report, checks=(*report.checks, failure))
    return replace(report, title=f"{script}: {report.title}"), interrupted


@contextmanager
def _outbox() -> Iterator[Path]:
    """Where the host leaves its report, by renaming the empty draft that is made here."""
    with ExitStack() as stack:
        try:
            folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="fgs-verify-"))
            Path(folder, "report.part").touch()
        except OSError as error:
            raise OutputError(f"cannot write a temporary file: {error.strerror}") from None
        yield Path(folder, "report")


def _collect(outbox: Path) -> Report | None:
    for failure in outbox.parent.glob("*.errno"):
        cause = os.strerror(int(failure.stem))
        raise OutputError(f"cannot write a temporary file in {outbox.parents[1]}: {cause}")
    return pickle.loads(outbox.read_bytes()) if outbox.exists() else None


@contextmanager
def _signals_passed_to(process: subprocess.Popen[bytes]) -> Iterator[None]:
    """The script decides what an interrupt means, and this process stays for the report."""

    def pass_on(number: int, _frame: object) -> None:
        if number != signal.SIGINT or not _in_foreground():
            process.send_signal(number)

    in_main_thread = threading.current_thread() is threading.main_thread()
    numbers = (signal.SIGINT, signal.SIGTERM) if in_main_thread else ()
    previous = {number: signal.signal(number, pass_on) for number in numbers}
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)


def _in_foreground() -> bool:
    """Whether Ctrl-C reaches the script by itself, as it does all processes of a terminal's job."""
    if sys.platform == "win32":
        return True
    try:
        with open(os.ctermid(), "rb", buffering=0) as terminal:
            return os.tcgetpgrp(terminal.fileno()) == os.getpgrp()
    except OSError:
        return False
