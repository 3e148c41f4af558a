"""Every code block of the manual runs, in the order of its page, and prints what the page shows.

| Block | Treatment |
| --- | --- |
| python | Executed, in one namespace a page |
| sh | Each line is run and must succeed. Install and `make` lines are left to CI, which runs them |
| console | The `$` line is run, and the rest is its output |
| none | A picture, which is not run |
| toml | A file, named in its first line |
| text | A file if its first line is `# name.txt`, and otherwise the output of the block before |

In output, `...` stands for any text, and spacing and rounding errors are ignored.
"""

import contextlib
import io
import re
import runpy
import shlex
import shutil
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import crosscheck.cli
import symbolic.cli

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```", re.DOTALL | re.MULTILINE)
LEFT_TO_CI = ("make ", "pip install ", "python3 -m venv ")
# Only in a report's error column, which the tolerance follows: a tiny result elsewhere must match.
ROUNDING_ERROR = re.compile(r"(\d\.\de-1[2-9]|0\.0e\+00)(?= \d\.\de-\d\d ok)")


def blocks(page):
    return BLOCK.findall(page.read_text(encoding="utf-8"))


def run_script(arguments):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sys, "argv", arguments)
        patch.setattr(plt, "show", lambda: None)
        runpy.run_path(arguments[0], run_name="__main__")
    return 0


# Called in this process, since each start of a command would import OpenFermion again.
COMMANDS = {
    "fgs-verify": crosscheck.cli.main,
    "fgs-derive": symbolic.cli.main,
    "python": run_script,
}


def run_command(line):
    command, *arguments = shlex.split(line, comments=True)
    target = None
    if ">" in arguments:
        *arguments, _, target = arguments
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        status = COMMANDS[command](arguments)
    assert status == 0, f"{line}\n{printed.getvalue()}"
    if target:
        Path(target).write_text(printed.getvalue(), encoding="utf-8")
    return printed.getvalue()


def shows(shown, printed):
    shown, printed = (ROUNDING_ERROR.sub("0", " ".join(text.split())) for text in (shown, printed))
    pattern = ".*".join(re.escape(part.strip()) for part in shown.split("..."))
    return re.fullmatch(pattern, printed) is not None


@pytest.fixture
def folder(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    plt.switch_backend("agg")
    yield
    plt.close("all")


@pytest.mark.usefixtures("folder")
@pytest.mark.filterwarnings("error::fgs.DegeneracyWarning")
@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p)], ids=lambda page: page.name)
def test_blocks_run(page):
    namespace, printed = {"__name__": "__main__"}, ""
    for language, body in blocks(page):
        match language:
            case "python":
                with contextlib.redirect_stdout(io.StringIO()) as stream:
                    exec(compile(body, page.name, "exec"), namespace)
                printed = stream.getvalue()
            case "sh":
                lines = [line for line in body.splitlines() if not line.startswith(LEFT_TO_CI)]
                printed = "".join(map(run_command, lines))
            case "console":
                line, shown = body.removeprefix("$ ").split("\n", 1)
                printed = run_command(line)
                assert shows(shown, printed), printed
            case "text" | "toml" if name := re.match(r"# (\w+\.(txt|toml))\n", body):
                Path(name[1]).write_text(body, encoding="utf-8")
            case "text":
                assert shows(body, printed), printed
            case "none":
                continue
            case _:
                pytest.fail(f"nothing runs a block marked {language!r}")


@pytest.mark.parametrize(
    ("shown", "expected"),
    [
        ("...\nenergy  -8.25  0.0e+00  1.0e-10  ok\n...", True),
        ("... energy -8.26 1.8e-15 1.0e-10 ok ...", False),
        ("... energy -8.25 1.8e-11 1.0e-10 ok ...", False),
        ("... energy -8.25 1.8e-15 1.0e-10 ok", False),
        ("... PASSED: 2 passed", False),
    ],
)
def test_stale_output_is_noticed(shown, expected):
    assert shows(shown, "ring\nenergy -8.25 1.8e-15 1.0e-10 ok\nPASSED: 1 passed") == expected


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_make_lines_are_run_by_ci(page):
    lines = "".join(body for language, body in blocks(page) if language == "sh")
    targets = re.findall(r"^make ([\w-]+)", lines, re.MULTILINE)
    script = (ROOT / ".ci" / "run").read_text(encoding="utf-8")
    assert set(targets) <= set(re.findall(r"^make ([\w-]+)", script, re.MULTILINE))
