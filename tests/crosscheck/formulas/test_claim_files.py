"""`fgs-verify` on a file of claims, and on a Hamiltonian's matrix."""

import json
from pathlib import Path

import numpy as np
import pytest

import fgs
from crosscheck.cli.command import main

EXAMPLE = Path(__file__).parents[3] / "examples" / "lecture_notes.toml"
HEAD = """hamiltonian = '-J sum_j X_j X_{j+1} - h sum_j Z_j'
assume = "J > 0, h > 0"

[[claim]]
name = "Eq. (1)"
quantity = "dispersion"
formula = '2\\sqrt{J^2 + h^2 - 2Jh\\cos k}'

[[claim]]
name = "Eq. (2)"
"""


@pytest.fixture
def run(tmp_path, capsys):
    def with_claim(text, *options, encoding="utf-8"):
        (path := tmp_path / "paper.toml").write_text(HEAD + text, encoding=encoding)
        return main([str(path), *options]), "".join(capsys.readouterr())

    return with_claim


def test_the_example_finds_each_misprint_and_passes_the_rest(capsys):
    assert main([str(EXAMPLE), "--json"]) == 1
    claims = json.loads(capsys.readouterr().out)["claims"]
    for claim in claims:
        if claim["name"].endswith("as printed"):
            assert (claim["verdict"], bool(claim["slips"])) == ("fails", True), claim
        else:
            assert claim["passed"], claim
    assert sum(claim["verdict"] == "fails" for claim in claims) == 10


@pytest.mark.parametrize(
    ("formula", "status", "verdict"),
    [("2|J - h|", 0, "passed"), ("|J - h|", 1, "failed"), ("sum_{n=1}^{10^9} h/n", 4, "partial")],
)
def test_the_exit_status_is_the_verdict(run, formula, status, verdict):
    claim = f"quantity = 'gap'\nformula = '{formula}'"
    found, text = run(claim, encoding="utf-8-sig")
    assert (found, text.split(":")[0]) == (status, verdict.upper())
    assert "Eq. (1)  proved" in text
    assert json.loads(run(claim, "--json")[1])["verdict"] == verdict


def test_a_claim_may_be_pasted_from_a_web_page(run):
    assert run("quantity\xa0=\xa0'gap'\nformula = '2|J − h|'\n```\n")[0] == 0


def test_a_claim_with_its_own_model_keeps_the_assumptions_that_apply(run):
    own = "hamiltonian = '-h sum_j Z_j'\nquantity = 'energy_density'\nformula = '-h'"
    assert run(own)[0] == 0
    assert run(own + "\nassume = ''")[0] == 1


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("quantity = 'gap'", "no formula"),
        ("quantity = 'gap'\nformla = 'h'", "'formula' meant"),
        ("quantity = 'gap'\nformula = '2 (h'", "column"),
        ("quantity = 'gap'\nformula = 'g'", "holds g"),
        ("quantity = 'gap'\nformula = ['h']", "text in quotes"),
        ("quantity = 'gap'\nformula = h", "line 12"),
        ("quantity = 'gap'\nformula = 'h'\nassume = 'h > 1, h < 0'", "no values"),
        ('quantity = "gap"\nformula = "\\sqrt{h}"', "single quotes"),
        ('quantity = "free_energy"\nformula = "h/\\beta"', "single quotes"),
    ],
)
def test_a_mistake_is_named_with_its_claim(run, text, words):
    status, message = run(text)
    assert status == 2
    assert "paper.toml: Eq. (2): " in message
    assert words in message


@pytest.mark.parametrize(("factor", "status"), [(1, 0), (2, 1)])
def test_a_matrix_beside_a_model_is_diagnosed(tmp_path, capsys, factor, status):
    ham = fgs.models.kitaev_chain(4, mu=0.5)
    h, delta = ham.hopping, factor * ham.pairing
    np.savetxt(path := str(tmp_path / "bdg.csv"), np.block([[h, delta], [-delta, -h]]))
    fgs.save(saved := str(tmp_path / "ham.npz"), ham)
    assert main([path, "--model", "kitaev", "--sites", "4", "--mu", "0.5"]) == status
    assert ("doubled" in capsys.readouterr().out) == bool(status)
    assert main([saved, "--matrix", path, "--json"]) == status
    assert json.loads(capsys.readouterr().out)["nearest"]["kind"] == "bdg"
    assert main([path, "--model", "kitaev", "--sites", "5"]) == 2
