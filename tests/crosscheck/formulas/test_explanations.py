"""A failure names the slip, says where the formula holds, and gives a counterexample."""

import json
import math

import pytest
import sympy

from crosscheck import check_formula

ISING = r"-J \sum_j X_j X_{j+1} - h \sum_j Z_j"
KITAEV = r"\sum_j (-t c†_j c_{j+1} + \Delta c_j c_{j+1} + h.c.) - \mu \sum_j n_j"
WHERE = {
    "epsilon(k)": "2 sqrt(J^2 + h^2 - 2 J h cos k)",
    "a(k)": "atan2(J sin k, h - J cos k) - atan2(J sin k, h_0 - J cos k)",
}
QUENCH = {"before": {"h": "h_0"}}
CRITICAL_QUENCH = {"before": {"h": "oo"}, "assume": "J > 0, h = J"}


def check(quantity, formula, **options):
    options = {"assume": "J > 0, h > 0", "where": WHERE} | options
    return check_formula(ISING, quantity, formula, **options)


@pytest.mark.parametrize(
    ("quantity", "formula", "options", "slips"),
    [
        ("dispersion", "sqrt(J^2 + h^2 + 2 J h cos k)", {}, ["factor of 2"]),
        ("dispersion", "2 sqrt(J^2 - h^2 - 2 J h cos k)", {}, ["sign of the term"]),
        ("dispersion", "sqrt(J^2/4 + h^2 - J h cos k)", {}, ["Pauli"]),
        ("angle", "arctan(J sin(k)/(h - J cos k))/2", {}, ["atan2"]),
        ("gap", "J - h", {}, ["modulus", "factor of 2"]),
        ("energy_density", "-2/pi (J + h) E(2 sqrt(J h)/(J + h))", {}, ["elliptic"]),
        ("ground_energy", r"-1/2 \sum_{m=1}^N \epsilon(2\pi m/N)", {}, ["boundary's momenta"]),
        ("ground_energy", r"-1/2 \sum_k \epsilon(k)", {"parity": -1}, ["unpaired"]),
        ("ground_energy", r"N h - 1/2 \sum_k \epsilon(k)", {}, ["should not be there"]),
        ("<S^z_j>", "2/pi int_0^pi (h - J cos k)/epsilon(k) dk", {}, ["spin ½"]),
        ("<X_j Y_{j+1}>", "-J_2(8 J t)/(4 J t)", CRITICAL_QUENCH, ["time runs backwards"]),
        ("<Z_j>", "2/pi int_0^pi (h - J cos k) tanh(β epsilon(k))/epsilon(k) dk", {}, ["2 in β"]),
        (
            "loschmidt_rate",
            "-1/pi int_0^pi ln(1 - sin^2(a(k)) sin^2(2 epsilon(k) t)) dk",
            QUENCH,
            ["2 in time", "factor of 2"],
        ),
        ("gap_closing", "h = J", {"assume": ""}, ["modulus"]),
        ("[a†_i, a_j]", r"a†_i a_j - \delta_{ij}", {"assume": ""}, ["factor of 2"]),
    ],
)
def test_the_slip_is_named_and_the_correction_passes(quantity, formula, options, slips):
    found = check(quantity, formula, **options)
    assert found.verdict == "fails"
    assert len(found.slips) == len(slips), found
    assert all(words in slip for words, slip in zip(slips, found.slips, strict=True)), found
    assert check(quantity, found.correction, **options).passed


def test_a_missing_constant_and_two_slips_inside_an_integral():
    integral = "1/(2 pi) int_0^pi sqrt((2t cos k + mu)^2 {} Delta^2 sin^2(k)) dk"
    (slip,) = check_formula(KITAEV, "energy_density", "-" + integral.format("+ 4")).slips
    assert "constant: -mu/2" in slip
    assert (
        len(check_formula(KITAEV, "energy_density", "-mu/2 - " + integral.format("-")).slips) == 2
    )


def test_the_wrong_parity_sector_is_named():
    found = check("ground_energy", r"-1/2 \sum_{m=1}^N \epsilon(\pi (2m + 1)/N)", parity=-1)
    assert "wrong parity sector" in found.slips[0]


def test_a_failure_says_where_the_formula_holds():
    assert check("gap", "2 (J - h)").holds_for == "for h < J"
    assert check("ground_energy", r"-\sum_{k>0} \epsilon(k)").holds_for == "for even N"


def test_the_counterexample_is_simple_and_true():
    found = check("gap", "2 (J - h)")
    assert found.counterexample == {"J": 1, "h": 2}
    assert "-2 instead of 2" in found.explanation
    assert found.explanation == check("gap", "2 (J - h)").explanation
    assert json.loads(json.dumps(found.to_dict()))["counterexample"] == {"J": 1, "h": 2}


def test_a_function_has_its_slip_named():
    found = check("gap", lambda J, h: abs(J - h))
    assert "factor of 2" in found.slips[0]
    assert found.formula is None


def test_an_unrelated_formula_gets_no_invented_slip():
    found = check("dispersion", lambda J, h, k: math.exp(J * h) + k)
    assert (found.slips, found.correction, found.holds_for) == ((), None, None)


def test_jupyter_typesets_the_correction_and_escapes_the_words():
    found = check("gap", "2 (J - h)")
    markdown = found._repr_markdown_()
    assert f"$${sympy.latex(found.correction)}$$" in markdown
    assert "<" not in markdown
