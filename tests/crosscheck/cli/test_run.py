"""`fgs-verify --run`. Each run starts an interpreter, so each script tries several things."""

import json
import re
import subprocess
import sys

import pytest

from crosscheck.cli import main

LIBRARY = """
from fgs import pfaffian

def compute():
    return pfaffian([[0, 2], [-2, 0]])
"""

FAITHFUL = """
import atexit, os, pickle, sys, threading
import library

class Point: pass

print(sys.argv, sys.path, __name__, __file__, __spec__, library.compute())
print(type(pickle.loads(pickle.dumps(Point()))))
os.chdir(os.pardir)
atexit.register(library.compute)
threading.Thread(target=lambda: (threading.main_thread().join(), library.compute())).start()
sys.exit(0)
"""

CRASH = """
import fgs
fgs.average(lambda rng: 1.0, 2, seed=0)
fgs.average(lambda rng: 1 / 0, 2, seed=0)
"""

PLANTED = """
import os
import fgs
from fgs.averaging import mean
mean._Moments.result = lambda self: fgs.Average(7.0, 0.0, 2)
fgs.average(lambda rng: 1.0, 2, seed=0)
print("printed")
os.write(1, b"written")
"""


@pytest.fixture
def run(tmp_path, monkeypatch, capfd):
    (tmp_path / "code").mkdir()
    (tmp_path / "code" / "library.py").write_text(LIBRARY)
    monkeypatch.chdir(tmp_path)

    def run(text, *ours, theirs=()):
        (tmp_path / "code" / "script.py").write_text(text)
        return main([*ours, "--run", "code/script.py", *theirs]), *capfd.readouterr()

    return run


def by_python(*arguments):
    command = [sys.executable, "code/script.py", *arguments]
    return subprocess.run(command, capture_output=True, text=True)


def test_a_script_runs_as_under_python_and_is_watched_to_its_very_end(run):
    arguments = ["--json", "--mu", "-1e-3", "--help", "--", "--run", ""]
    status, out, err = run(FAITHFUL, theirs=arguments)
    assert (status, err) == (0, "")
    assert out.startswith(by_python(*arguments).stdout + "\nPASSED: ")
    assert "library.py:5" in out
    assert out.splitlines()[-1].startswith("PASSED")


def test_a_crash_has_its_usual_traceback_and_still_a_report(run):
    status, out, err = run(CRASH)
    assert (status, err) == (
        1,
        re.sub(r".*_operation.py.*\n.*\n( +\^+\n)?", "", by_python().stderr),
    )
    assert "the call raised SampleError" in out
    assert "Failed, the script: it ended with status 1" in out
    assert out.splitlines()[-1] == "FAILED: 1 of 2 checks failed (the script)"


def test_a_wrong_result_fails_and_json_has_standard_output_to_itself(run):
    status, out, err = run(PLANTED, "--json")
    (row,) = json.loads(out)["checks"]
    assert (status, row["status"], row["value"], row["reference"]) == (1, "failed", 7, 1)
    assert (row["name"], row["calls"], row["checked"]) == ("average", 1, 1)
    assert row["location"].endswith("script.py:6")
    assert "printed" in err
    assert "written" in err


@pytest.mark.parametrize(
    ("text", "expected", "words"),
    [
        ("import fgs", 4, "0 of 0 calls checked"),
        ("import os; os._exit(0)", 1, "before its checks could be handed over"),
        ("raise KeyboardInterrupt", 130, "it was interrupted"),
    ],
)
def test_a_run_without_checks_does_not_pass(run, text, expected, words):
    status, out, _ = run(text)
    assert status == expected
    assert words in out
    assert out.splitlines()[-1].startswith("UNCHECKED" if status == 4 else "FAILED")
