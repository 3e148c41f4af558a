import inspect
import io
import json
import subprocess
import sys
import typing
from pathlib import Path

import numpy as np
import openfermion
import pytest

import crosscheck
import fgs
from crosscheck import catalogue
from crosscheck.cli import main

pytestmark = pytest.mark.usefixtures("brief")

EXAMPLES = sorted((Path(__file__).parents[3] / "examples" / "hamiltonians").glob("*.txt"))


@pytest.fixture
def run(capsys):
    def run(*arguments):
        try:
            status = main(list(map(str, arguments)))
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return run


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.name)
def test_examples_agree_with_openfermion_reading_the_same_file(run, path):
    text = " ".join(line.partition("#")[0] for line in path.read_text("utf-8").splitlines())
    kind = openfermion.QubitOperator if "X" in text else openfermion.FermionOperator
    levels = np.linalg.eigvalsh(openfermion.get_sparse_operator(kind(text)).toarray())
    status, out, err = run(path, "--json")
    report = json.loads(out)
    assert (status, err, report["passed"]) == (0, "", True)
    assert 2 ** report["n_modes"] == len(levels)
    assert report["ground_energy"] == pytest.approx(levels[0], abs=1e-10)
    assert {check["status"] for check in report["checks"]} == {"passed"}


@pytest.mark.parametrize("name", catalogue.MODELS)
def test_every_model_runs_on_its_defaults(run, name):
    status, out, _ = run("--model", name)
    assert status == 0, out
    assert out.splitlines()[-1].startswith("PASSED")


def test_every_model_and_parameter_of_the_engine_is_offered():
    offered = {m.function: len(m.sizes) + len(m.defaults) for m in catalogue.MODELS.values()}
    functions = inspect.getmembers(fgs.models, inspect.isfunction)
    assert offered == {
        name: len(inspect.signature(function).parameters)
        for name, function in functions
        if name in fgs.models.__all__
        and typing.get_type_hints(function)["return"] in (fgs.Hamiltonian, fgs.SpinChain)
    }


@pytest.mark.parametrize(
    ("arguments", "energy"),
    [
        ("ising --sites 6 --field 0.5 --boundary antiperiodic", -5.3778021186),
        ("hopping --sites 3 --hopping 0 --mu -1e-3,2,3", -5),
        ("hopping --sites 2 --hopping -3+4j", -5),
        ("cylinder --lx 4 --ly 6", fgs.ground_energy(fgs.models.staggered_cylinder(4, 6))),
    ],
)
def test_parameters_reach_the_model(run, arguments, energy):
    _, out, _ = run("--json", "--model", *arguments.split())
    assert json.loads(out)["ground_energy"] == pytest.approx(energy, abs=1e-9)


def small_case():
    return crosscheck.verify(fgs.models.kitaev_chain(2, mu=0.3))


def test_no_argument_runs_the_suite(run, monkeypatch):
    monkeypatch.setattr("crosscheck.suite.ENTRIES", [small_case, small_case])
    status, out, _ = run("--json")
    suite = json.loads(out)
    assert (status, suite["passed"]) == (0, True)
    assert len(suite["reports"]) == 2
    assert len(suite["checks"]) == sum(len(report["checks"]) for report in suite["reports"])


@pytest.mark.parametrize("arguments", [[], ["--model", "kitaev", "--sites", 3]])
def test_a_disagreement_gives_status_1(run, monkeypatch, arguments):
    monkeypatch.setattr("crosscheck.suite.ENTRIES", [small_case])
    monkeypatch.setattr(fgs, "purity", lambda state: 2.0)
    status, out, _ = run(*arguments)
    assert status == 1
    assert any("fgs.purity" in line and "FAILED" in line for line in out.splitlines())


@pytest.mark.parametrize("source", [["--model", "ising"], [EXAMPLES[0]], []])
def test_all_and_precise_take_effect(run, monkeypatch, source):
    def verify(hamiltonian, *, precise=False, **_):
        rows = (crosscheck.Check(name="left out", witness="w", skipped=True, note="why"),)
        return crosscheck.Report(title=f"{precise=}", n_modes=1, ground_energy=0, checks=rows)

    monkeypatch.setattr(crosscheck, "verify", verify)
    monkeypatch.setattr("crosscheck.suite.ENTRIES", [small_case])
    _, plain, _ = run(*source)
    assert "  left out" not in plain
    assert "precise=False" in plain
    assert "  left out" in run(*source, "--all")[1]
    if source:
        assert "precise=True" in run(*source, "--precise")[1]


def test_the_header_comes_before_the_work(run, monkeypatch, capsys):
    seen, real = [], crosscheck.verify
    monkeypatch.setattr(
        crosscheck, "verify", lambda *a, **k: seen.append(capsys.readouterr().out) or real(*a, **k)
    )
    _, out, _ = run("--model", "hopping", "--sites", 1)
    assert seen[0].startswith("Verifying hopping --sites 1")
    assert out.startswith("PASSED")


def test_standard_input_with_extra_sites(run, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(b"-1e-24 [0^ 0]")))
    status, out, _ = run("-", "--sites", 3, "--json")
    report = json.loads(out)
    assert (status, report["n_modes"]) == (0, 3)
    assert report["ground_energy"] == pytest.approx(-1e-24, rel=1e-12, abs=0)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1.0 [X0 X1] +\n1.0 [Z0", "line 2"),
        ("1.0 [Z0] + 1.0 [Z1 Z2]", "Z1 Z2"),
        ("1.0 [Z1] + 1.0 [X0]", "X0"),
        ("1.0 [X0 X1] + 1.0 [Z0] + 1e-24 [Z0 Z1]", "Z0 Z1"),
        ("1.0 [0^ 1^ 2 3]", "0^ 1^ 2 3"),
        ("1.0 [0^ 1]", "Hermitian"),
        ("1.0 [5000000^ 5000000]", "limit"),
        (None, "No such file"),
    ],
)
def test_a_bad_file_gives_status_2_and_the_cause(run, tmp_path, text, cause):
    path = tmp_path / "h.txt"
    if text is not None:
        path.write_text(text)
    status, out, err = run(path)
    assert (status, out) == (2, "")
    assert str(path) in err
    assert cause in err


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--model heisenberg", "invalid choice"),
        ("--model ising --mu 1", "has no --mu"),
        ("--model ising --sites 0", "positive"),
        ("--model ising --sites 1000000000000", "limit"),
        ("--model ising --field nan", "finite"),
        ("--model ising --field 1,2", "field"),
        ("--model ising --field 1j", "field"),
        ("--model ssh --sites 5", "does not fit"),
        ("--field 1", "needs --model"),
        ("h.txt --model ising --matrix m.txt", "not allowed"),
        ("script.py", "fgs-verify --run script.py"),
        ("h.txt --run script.py", "not allowed"),
        ("--run", "expected one argument"),
        ("--run no/such/script.py", "no/such/script.py: No such file"),
        ("--sites 3 --run script.py", "needs --model"),
        ("--state g.npy --run script.py", "needs a Hamiltonian"),
        ("--precise", "--precise needs"),
        ("--precise --run script.py", "--precise needs"),
        ("--precise --model ising --state g.npy", "no meaning"),
        ("--all --model ising --state g.npy", "no meaning"),
    ],
)
def test_bad_options_give_status_2_and_the_cause(run, arguments, cause):
    status, out, err = run(*arguments.split())
    assert (status, out) == (2, "")
    assert cause in err


@pytest.mark.parametrize(
    ("line", "text", "spared"),
    [
        ("crosscheck --help", "", "numpy"),
        ("symbolic --help", "", "sympy"),
        ("crosscheck -", "1.0 [", "numpy"),
        ("crosscheck -", "1.0 [0^ 1]", "openfermion"),
    ],
)
def test_help_and_bad_files_wait_for_no_witness(line, text, spared):
    command = [sys.executable, "-X", "importtime", "-m", *line.split()]
    process = subprocess.run(command, input=text, capture_output=True, text=True)
    loaded = {line.rpartition("|")[2].strip() for line in process.stderr.splitlines()}
    assert process.returncode == (2 if text else 0)
    assert "argparse" in loaded
    assert spared not in loaded
