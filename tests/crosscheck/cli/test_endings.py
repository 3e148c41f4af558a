"""Both commands on a full disk, and under Ctrl-C."""

import os
import signal
import subprocess
import sys
import tempfile
import tomllib
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path

import pytest

import crosscheck.cli
import symbolic.cli
from symbolic.cli.console import run_command

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full and signals")

PROJECT = tomllib.loads((Path(__file__).parents[3] / "pyproject.toml").read_text("utf-8"))
CTRL_C_ON_IMPORT = """
import signal, sys
signal.signal(signal.SIGINT, signal.default_int_handler)
class Finder:
    def find_spec(name, *_):
        if name in ("numpy", "sympy"):
            signal.raise_signal(signal.SIGINT)
sys.meta_path.insert(0, Finder)
"""


@pytest.fixture
def ctrl_c():
    """The usual handler, which a background job lacks."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield lambda *_: signal.raise_signal(signal.SIGINT)
    signal.signal(signal.SIGINT, before)


@pytest.fixture
def script(tmp_path):
    return tmp_path / "script.py"


@pytest.mark.parametrize(
    ("main", "arguments"),
    [
        (crosscheck.cli.main, "--model ising --sites 2"),
        (crosscheck.cli.main, "--help"),
        (symbolic.cli.main, "--hopping 0:1"),
        (symbolic.cli.main, "--help"),
    ],
)
def test_a_full_disk_has_one_line_and_its_own_status(capsys, main, arguments):
    # Closing the file flushes it, as Python does on leaving.
    with open("/dev/full", "w") as full, redirect_stdout(full):
        assert main(arguments.split()) == 3
    (line,) = capsys.readouterr().err.splitlines()
    assert line.endswith("error: cannot write the output: No space left on device")


@pytest.mark.parametrize(
    ("main", "arguments"),
    [(crosscheck.cli.main, ["missing.txt"]), (symbolic.cli.main, ["--hopping", "?"])],
)
def test_bad_input_keeps_its_status_when_it_cannot_be_told(main, arguments):
    with open("/dev/full", "w") as full, redirect_stderr(full):
        assert main(arguments) == 2


def test_a_report_that_cannot_be_handed_over_is_no_disagreement(script, capfd):
    script.write_text("import resource as r; r.setrlimit(r.RLIMIT_FSIZE, (1, 1))")
    assert crosscheck.cli.main(["--run", str(script)]) == 3
    (line,) = capfd.readouterr().err.splitlines()
    assert line.endswith("File too large")


def test_a_temporary_folder_that_cannot_be_made(script, capsys, monkeypatch):
    script.touch()
    monkeypatch.setattr(tempfile, "tempdir", str(script))
    assert crosscheck.cli.main(["--run", str(script)]) == 3
    assert "cannot write a temporary file" in capsys.readouterr().err


def test_running_out_of_memory_is_no_disagreement(capsys):
    assert run_command("name", lambda: len(bytes(2**62))) == 3
    assert capsys.readouterr().err == "name: error: out of memory\n"


@pytest.mark.parametrize("as_module", [False, True])
@pytest.mark.parametrize("program", ["fgs-verify", "fgs-derive"])
def test_ctrl_c_during_the_imports(program, as_module):
    module, function = PROJECT["project"]["scripts"][program].split(":")
    start = f"from {module} import {function}; sys.exit({function}())"
    if as_module:
        start = f"import runpy; runpy.run_module({module.split('.')[0]!r}, run_name='__main__')"
    command = [sys.executable, "-c", CTRL_C_ON_IMPORT + start, *["ising"] * ("derive" in program)]
    result = subprocess.run(command, capture_output=True, text=True)
    assert (result.returncode, result.stderr) == (130, f"{program}: interrupted\n")


def test_ctrl_c_before_a_script_begins(script, ctrl_c, capfd, monkeypatch):
    script.touch()
    script.with_name("numpy.py").write_text(f"import os; os.kill(os.getpid(), {signal.SIGINT:d})")
    monkeypatch.syspath_prepend(script.parent)
    assert crosscheck.cli.main(["--run", os.fspath(script)]) == 130
    assert capfd.readouterr().err == ""


def test_ctrl_c_that_becomes_another_error(ctrl_c, capsys):
    def command():
        try:
            ctrl_c()
        except KeyboardInterrupt:
            raise ImportError from None

    assert run_command("name", command) == 130
    assert capsys.readouterr().err == "name: interrupted\n"
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
