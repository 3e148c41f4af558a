"""`fgs-derive`, as a user runs it."""

import shutil
import subprocess
import sys

import numpy as np
import pytest
import sympy

import fgs
from symbolic import derive, numpy_source
from symbolic.cli import main

SITES = 6
MOMENTA = 2 * np.pi * np.arange(SITES) / SITES
AWKWARD_NAMES = ["--hopping", "0: lambda + E, 1: N*exp(i*beta), 2: S^2", "--pairing", "1: a_b_c_*Δ"]
WIDE_CELL = ["--hopping", ", ".join(f"{r}: [[a{r}, b{r}], [c{r}, i*d{r}]]" for r in range(1, 7))]


@pytest.fixture
def run(capsys):
    def output(*arguments):
        assert main(arguments) == 0
        return capsys.readouterr().out

    return output


def functions(source):
    namespace = {}
    exec(source, namespace)
    return namespace


@pytest.mark.parametrize(
    ("name", "parameters", "ring"),
    [
        ("ising", {"g": 0.7}, fgs.models.ising_chain(SITES, 0.7, 1, "periodic").sector(-1)),
        (
            "xy",
            {"g": 0.7, "gamma": 0.3},
            fgs.models.xy_chain(SITES, 0.7, 0.3, "periodic").sector(-1),
        ),
        (
            "kitaev",
            {"t": 0.9, "Delta": 0.4, "mu": -0.3},
            fgs.models.kitaev_chain(SITES, 0.9, 0.4, -0.3, "periodic"),
        ),
        ("hopping", {"t": 0.9, "mu": 0.3}, fgs.models.hopping_chain(SITES, 0.9, 0.3, "periodic")),
    ],
)
def test_named_models_match_the_engine(run, name, parameters, ring):
    code = functions(run(name, "--numpy"))
    energies = code["dispersion"](MOMENTA, **parameters)
    assert np.sort(energies) == pytest.approx(fgs.mode_energies(ring), abs=1e-12)
    density = np.mean(np.sin(code["angle"](MOMENTA, **parameters)) ** 2)
    assert density == pytest.approx(fgs.occupations(fgs.ground_state(ring))[0], abs=1e-12)


def test_ssh_bands_match_the_engine(run):
    bands = functions(run("ssh", "--numpy"))["bands"](MOMENTA, v=0.4, w=1.1)
    levels = np.linalg.eigvalsh(fgs.models.ssh_chain(SITES, 0.4, 1.1, "periodic").hopping)
    assert np.sort(bands, axis=None) == pytest.approx(levels, abs=1e-12)


def test_typed_complex_couplings_match_the_bloch_matrix(run):
    source = run("--hopping", "0: -lambda, 1: N*exp(i*E)", "--pairing", "2: i*S^2", "--numpy")
    energies = functions(source)["dispersion"](MOMENTA, lambda_=0.3, N=1.2, E=0.8, S=0.5)
    ahead, behind = (-0.3 + 2.4 * np.cos(0.8 + sign * MOMENTA) for sign in (1, -1))
    expected = [
        np.linalg.eigvalsh([[a, gap], [gap, -b]])[1]
        for a, b, gap in zip(ahead, behind, 0.5 * np.sin(2 * MOMENTA), strict=True)
    ]
    assert energies == pytest.approx(expected, abs=1e-12)


def test_any_symbol_name_gives_valid_python():
    names = ["lambda", "lambda_", "k", "numpy", "abs", "zero", "None", "t'", "2 x", r"\mu"]
    derivation = derive({0: sum(sympy.Symbol(name, real=True) for name in names)})
    energies = functions(numpy_source(derivation))["dispersion"]([0, 1, 2], *range(len(names)))
    assert energies.tolist() == [45, 45, 45]


def test_generated_code_keeps_its_digits_where_the_gap_closes(run):
    k = np.array([1e-12, 1e-9, 1e-6])
    energies = functions(run("ising", "--numpy"))["dispersion"](k, g=1)
    assert energies == pytest.approx(4 * np.sin(k / 2), rel=1e-14, abs=0)


def test_a_flat_band_keeps_the_shape_and_all_digits(run):
    code = functions(run("--hopping", "0: 1.2345678901234567e-24", "--numpy"))
    expected = pytest.approx([1.2345678901234567e-24] * 2, rel=4e-16, abs=0)
    assert code["dispersion"]([0, 1]).tolist() == expected
    assert code["angle"]([0, 1]).tolist() == [0, 0]


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
@pytest.mark.parametrize(
    "arguments",
    [["ising", "--before", "g = g_0"], ["rashba"], ["honeycomb"], AWKWARD_NAMES, WIDE_CELL],
    ids=["spins", "four bands", "lattice", "names", "wide"],
)
def test_latex_compiles_and_stays_on_the_page(run, arguments, tmp_path):
    (tmp_path / "steps.tex").write_text(run(*arguments, "--latex"), encoding="ascii")
    command = ["pdflatex", "-halt-on-error", "-no-shell-escape", "-draftmode", "steps.tex"]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, stdin=subprocess.DEVNULL)
    assert result.returncode == 0, result.stdout
    assert b"Overfull" not in result.stdout


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--hopping", "0: 1 + i"], "on-site"),
        (["--pairing", "0: delta"], "offset 0"),
        (["--hopping", "-1:t"], "offset"),
        (["--hopping", "1: t", "--pairing", "1: d@ e"], "--pairing: at column 5: '@'"),
        (["--hopping", "1: t", "--hopping", "1: u"], "twice"),
    ],
)
def test_bad_input_names_its_cause(arguments, cause, capsys):
    assert main(arguments) == 2
    output = capsys.readouterr()
    assert cause in output.err
    assert output.out == ""


def test_text_is_not_executed(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(["--hopping", "1: open('made', 'w')"]) == 2
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("arguments", [[], ["potts"], ["ising", "--hopping", "1: t"]])
def test_bad_usage(arguments, capsys):
    with pytest.raises(SystemExit, match="2"):
        main(arguments)
    assert "model" in capsys.readouterr().err.lower().partition("error:")[2]


def test_the_module_prints_the_steps_on_any_code_page(monkeypatch):
    monkeypatch.setenv("PYTHONIOENCODING", "ascii")
    command = [sys.executable, "-m", "symbolic", "ising"]
    text = subprocess.run(command, capture_output=True, check=True, encoding="utf-8").stdout
    assert text.index("Jordan") < text.index("Fourier") < text.rindex("Bogoliubov")


def test_operators_are_written_one_way_throughout(capsys):
    assert main(["ising"]) == 0
    text = capsys.readouterr().out
    assert "V_j = -g + 2*g*a†_j*a_j" in text
    assert not any(bracket in text for bracket in ("a[", "f[", "†["))


def test_a_long_bloch_matrix_is_shown_by_its_parts(capsys):
    assert main(["--hopping", "1: [[a, b], [w*exp(i*p), c]], 2: [[0, 0], [u, 0]]"]) == 0
    assert "M(k) = h_0 + sum" in capsys.readouterr().out
    assert main(["--hopping", "0: [[0, v], [v, 0]]"]) == 0
    assert "M(k) = [[0, v], [v, 0]]" in capsys.readouterr().out
