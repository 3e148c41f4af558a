"""Known right formulas pass in any form, and wrong ones never do."""

import math

import pytest
import scipy.integrate
import sympy

import fgs
from crosscheck import check_formula
from crosscheck.formulas.references import infinite
from crosscheck.formulas.references.system import Estimate

ISING = r"-J \sum_j X_j X_{j+1} - h \sum_j Z_j"
XY = r"-\sum_j ((1+\gamma)/2 X_j X_{j+1} + (1-\gamma)/2 Y_j Y_{j+1} + h Z_j)"
HOPPING = r"-t \sum_j (c†_j c_{j+1} + h.c.)"
KITAEV = r"\sum_j (-t c†_j c_{j+1} + \Delta c_j c_{j+1} + h.c.) - \mu \sum_j n_j"
SSH = r"\sum_j (v a†_j b_j + w b†_j a_{j+1} + h.c.)"
LONG_RANGE = "sum_j sum_{r>0} (c†_j c_{j+r} + h.c.)/r^α"
SQUARE = "-t sum_{x,y} (c†_{x,y} c_{x+1,y} + c†_{x,y} c_{x,y+1} + h.c.)"
POSITIVE = {"assume": "J > 0, h > 0"}
CRITICAL = {"assume": "J > 0, h = J"}
EPSILON = {"where": {"epsilon(k)": "2 sqrt(J^2 + h^2 - 2 J h cos k)"}}
J, h, k, t, mu, delta, x, y, z = sympy.symbols("J h k t mu Delta x y z")
BCS = fgs.LatticeModel(["s"], spin=True).onsite(-mu).hop(-t, "s", "s", 1).pair(delta, "s", "s", 0)
HONEYCOMB = fgs.LatticeModel(["A", "B"]).hop(z, "A", "B", (0, 0))
HONEYCOMB = HONEYCOMB.hop(x, "B", "A", (1, 0)).hop(y, "B", "A", (0, 1))


def epsilon(J, h, k):
    return 2 * math.sqrt(J**2 + h**2 - 2 * J * h * math.cos(k))


def energy_density(J, h):
    return -scipy.integrate.quad(lambda k: epsilon(J, h, k), 0, math.pi)[0] / (2 * math.pi)


def ring_energy(J, h, N):
    return -sum(epsilon(J, h, math.pi * (2 * m + 1) / N) for m in range(N)) / 2


@pytest.mark.parametrize(
    ("model", "quantity", "formula", "options"),
    [
        (ISING, "dispersion", r"2\sqrt{(J-h)^2 + 4Jh\sin^2(k/2)}", {}),
        (ISING, "occupation", "1/2 - (h - J cos k)/epsilon(k)", EPSILON),
        (ISING, "energy_density", "-4/pi", {"assume": "J = 1, h = 1"}),
        (SSH, "dispersion", r"E_\pm = \pm |v + w e^{ik}|", {}),
        (ISING, "dispersion", r"2\sqrt{J^2 + h^2 - 2Jh\cos(pa)}", {}),
        (BCS, "dispersion", sympy.sqrt((2 * t * sympy.cos(k) + mu) ** 2 + delta**2), {}),
        (None, "[c†_j, c_j]", "2 n_j - 1", {}),
        (None, "{c_i, c†_j}", r"\delta_{ij}", {}),
        (None, r"e^{i\pi n_j}", "1 - 2 n_j", {}),
        (ISING, "dispersion", r"\epsilon_k^2 = 4(J^2 + h^2 - 2Jh\cos k)", {}),
        (ISING, "energy_density", r"E_0/(NJ) = -{4 \over \pi}", CRITICAL),
    ],
)
def test_a_rewrite_of_the_derivation_is_proved(model, quantity, formula, options):
    found = check_formula(model, quantity, formula, **options)
    assert (found.verdict, found.convention, found.counterexample) == ("proved", None, None)


@pytest.mark.parametrize(
    ("model", "quantity", "formula", "options"),
    [
        (ISING, "energy_density", "-2/pi (J + h) E(4 J h/(J + h)^2)", POSITIVE),
        (ISING, "energy_density", energy_density, {}),
        (
            ISING,
            "energy_density",
            r"-h \sum_{n=0}^\infty binomial(1/2, n)^2 (J/h)^{2n}",
            {"assume": "0 < 2J < h"},
        ),
        (ISING, "free_energy", r"-T/pi \int_0^\pi \ln(2\cosh(\epsilon(k)/(2T))) dk", EPSILON),
        (ISING, "ground_energy", r"-2J/\sin(\pi/(2N))", CRITICAL),
        (ISING, "gap", "2 |J - h| (1 + 10^12) - 2*10^12 |h - J|", POSITIVE),
        (ISING, "<X_j X_{j+r}>", r"(2/\pi)^r \prod_{l=1}^{r-1} (1 - 1/(4l^2))^{l-r}", CRITICAL),
        (ISING, "<Z_j Z_{j+r}> - <Z_j>^2", "4/(pi^2 (4r^2 - 1))", CRITICAL),
        (ISING, "<Z_j>", "1/2 + J_1(8 J t)/(8 J t)", CRITICAL | {"before": {"h": "oo"}}),
        (XY, "<X_j X_{j+r}>", "2γ/(1 + γ)", {"assume": "h^2 + γ^2 = 1, γ > 0"}),
        (HOPPING, "energy_density", r"\int_{-2t}^0 x/(\pi\sqrt{4t^2-x^2}) dx", {"assume": "t > 0"}),
        (HOPPING, "<c†_j c_{j+r}>", "sin(pi r/2)/(pi r)", {"assume": "t > 0, r >= 0"}),
        (SQUARE, "energy_density", "-8|t|/pi^2", {}),
        (HONEYCOMB, "gap", "2 max(0, z-x-y, x-y-z, y-x-z)", {"assume": "x > 0, y > 0, z > 0"}),
        (
            BCS,
            "<n_j>",
            "1 + 1/pi int_0^pi w(k)/sqrt(w(k)^2 + Δ^2) dk, where w(k) = 2t cos k + μ",
            {},
        ),
        (XY, "gap_closing", "|h| = 1 or (γ = 0 and |h| <= 1)", {}),
        (ISING, "angle", r"\tan 2\theta_k = \frac{J\sin k}{h - J\cos k}", {}),
        (ISING, "<X_1 X_N>", "1", {"assume": "J > 0, h = 0", "boundary": "open"}),
        (
            HOPPING,
            "ground_energy",
            r"t - t\,\mathrm{cosec}\frac{\pi}{2L + 2}",
            {"assume": "t > 0, N even", "boundary": "open"},
        ),
        (HOPPING, "occupation", "1/(1 + exp(-2 t cos(k)/(k_B T)))", {}),
        (ISING, "gap_closing", "h_c = J", POSITIVE),
        (
            HOPPING,
            "energy_density",
            r"\begin{cases} -2t/\pi & t > 0; \\ 2t/\pi & \text{otherwise.} \end{cases}",
            {},
        ),
        (LONG_RANGE, "dispersion", "2 |Re Li_α(e^{ik})|", {"assume": "α > 1"}),
        (None, r"\sigma^x_j", r"\exp(i\pi \sum_{l<j} n_l) (c_j + c^\dagger_j)", {}),
        (None, "X_j Y_{j+1}", "i (a†_j - a_j)(a†_{j+1} - a_{j+1})", {}),
    ],
)
def test_a_right_formula_passes(model, quantity, formula, options):
    found = check_formula(model, quantity, formula, **options)
    assert found.passed, found
    assert found.convention is None
    assert found.digits >= 8


@pytest.mark.parametrize(
    ("model", "quantity", "formula", "options", "words"),
    [
        (ISING, "dispersion", "2 sqrt(J^2 + h^2 + 2 J h cos k)", {}, "k + π"),
        (ISING, "angle", "atan2(J sin k, h - J cos k)", {}, "2θ"),
        (HOPPING, "dispersion", "-2t cos k", {}, "with its sign"),
        ("sum_j (e^{i phi} c†_j c_{j+1} + h.c.)", "dispersion", "2 cos(k - phi)", {}, "Fourier"),
        (None, "Z_j", "2 n_j - 1", {}, "Z = 2n − 1"),
        (None, "X_j", r"\prod_{l=1}^{j-1} Z_l (c_j + c†_j)", {}, "from 1"),
        (XY, "<X_j>", "(1 - h^2)^(1/8)", {"assume": "γ = 1, h = 0.6"}, "breaks the symmetry"),
    ],
)
def test_another_convention_passes_and_is_named(model, quantity, formula, options, words):
    found = check_formula(model, quantity, formula, **options)
    assert found.passed, found
    assert words in found.convention
    assert found.convention in found.explanation


@pytest.mark.parametrize(
    ("model", "quantity", "formula", "options"),
    [
        (ISING, "gap", "2 |J - h| + 1e-9", POSITIVE),
        (ISING, "gap", "Piecewise((2 |J - h|, h < 40 J), (2h, True))", POSITIVE),
        (ISING, "gap", "2 |J - h|", {}),
        (ISING, "dispersion", "epsilon(k)/2", EPSILON | {"assume": "0 < J < 1e-12, 0 < h < 1e-12"}),
        (ISING, "dispersion", lambda J, h, k: epsilon(J, h, k) + 1e-6 * (h > 5 * abs(J)), {}),
        (ISING, "ground_energy", lambda J, h, N: ring_energy(J, h, N) + 1e-6 * (N % 2), POSITIVE),
        (SSH + r" + m \sum_j (n^a_j + n^b_j)", "dispersion", "±(m + |v + w e^{ik}|)", {}),
        (ISING, "gap_closing", "h = J or h = 2J", POSITIVE),
        (ISING, "gap_closing", lambda h, J: h in (J, 2 * J), POSITIVE),
        (KITAEV, "dispersion", "sqrt((2t cos k - mu)^2 + 4 Delta^2 sin(k)^2)", {}),
        (KITAEV, "gap_closing", "|mu| = 2|t|", {"assume": "Delta >= 0"}),
        (KITAEV, "<n_j>", lambda mu, t: math.acos(-mu / 2 / abs(t)) / math.pi, {"assume": "Δ = 0"}),
        (ISING, "ground_energy", r"-2J/\sin(\pi/2N) + 10^{-6} \delta_{N,17}", CRITICAL),
        (ISING, "ground_energy", r"-2J/\sin(\pi/2N) + \max(N - 40, 0)", CRITICAL),
        (ISING, "angle", r"\cos 2\theta = (h - J \cos k)/\epsilon(k)", EPSILON),
        (None, "e^{g n_j} c_j e^{-g n_j}", "e^g c_j", {}),
        (None, "X_j", "c_j + c†_j", {}),
        (None, "{c_i, c†_j}", "0", {}),
    ],
)
def test_a_formula_that_is_wrong_anywhere_fails(model, quantity, formula, options):
    found = check_formula(model, quantity, formula, **options)
    assert found.verdict == "fails", found
    assert not found
    assert found.counterexample


def test_an_abbreviation_may_take_the_name_of_a_momentum():
    chain, formula = HOPPING + r" - \mu \sum_j n_j", "sin(q r)/(pi r)"
    options = {"assume": "t = 1, mu = 0.7", "where": {"q": "arccos(-mu/(2t))"}}
    assert check_formula(chain, "<c†_j c_{j+r}>", formula, **options).passed


def test_a_coupling_that_is_taken_as_nonzero_is_named():
    found = check_formula(KITAEV, "gap_closing", "mu = ±2t")
    assert found.passed
    assert "Delta ≠ 0" in found.explanation


def test_a_condition_that_fails_only_without_one_coupling_says_so():
    found = check_formula(XY, "gap_closing", "h = 1", assume="h > 1/2, γ >= 0")
    assert found.holds_for == "for gamma ≠ 0"


def test_a_sign_is_found_in_one_of_two_equal_sums():
    formula = "2 sqrt(cos(k/2)^2 (J + h)^2 + (sin(k/2) (J + h))^2)"
    assert check_formula(ISING, "dispersion", formula).slips[0].endswith("in one place")


def test_a_reference_that_the_engine_refuses_is_no_verdict(monkeypatch):
    def refuse(*_, **__):
        raise fgs.AccuracyError("too few digits", 0.0, 1.0)

    monkeypatch.setattr(fgs, "ground_energy", refuse)
    assert check_formula(ISING, "ground_energy", "-N J", **POSITIVE).verdict == "undecided"


def test_the_witnesses_are_named():
    assert (
        "Fock space" in check_formula(ISING, "ground_energy", ring_energy, **POSITIVE).witnesses[1]
    )
    first, second = check_formula(ISING, "energy_density", energy_density).witnesses
    assert ("derivation" in first, "engine" in second) == (True, True)


def test_witnesses_that_disagree_give_no_verdict(monkeypatch):
    monkeypatch.setattr(infinite.Infinite, "free_energy", lambda self: Estimate(-50.0, 0.0))
    for formula in ("-50", "-4/pi"):
        found = check_formula(ISING, "energy_density", formula, assume="J = 1, h = 1")
        assert found.verdict == "undecided"
        assert "disagree" in found.explanation


@pytest.mark.parametrize(
    ("quantity", "formula", "words"),
    [("gap", "sum_{n=1}^{10^9} h/n", "too much work"), ("<X_j> + <Z_j>", "1", "symmetry")],
)
def test_a_doubt_is_undecided(quantity, formula, words):
    found = check_formula(ISING, quantity, formula, assume="J = 1, h = 0.5")
    assert (found.verdict, found.passed) == ("undecided", False)
    assert words in found.explanation


@pytest.mark.parametrize(
    ("arguments", "options", "words"),
    [
        ((ISING, "dispersoin", "1"), {}, "'dispersion' meant"),
        ((ISING, "dispersion", "2 g"), {}, "holds g"),
        ((ISING, "gap", lambda g: g), {}, "holds g"),
        ((ISING, "gap", "h"), {"assume": "g > 0"}, "assume speaks of g"),
        ((ISING, "gap", "h"), {"assume": "h > J, J > h"}, "no values"),
        ((ISING, "gap", ""), {}, "empty"),
        ((ISING, "gap", "h"), {"boundary": "closed"}, "boundary"),
        ((ISING, "loschmidt_rate", "t"), {}, "before"),
        ((ISING, "<Z_j>", "t"), {}, "before"),
        ((ISING, "<Z_j>", "t"), {"before": {"g": 0}}, "no parameter"),
        ((ISING, "gap_closing", J - h), {}, "condition"),
        ((None, "gap", "1"), {}, "needs a model"),
        ((SSH, "angle", "k"), {}, "angle"),
        ((BCS, "dispersion", "±sqrt(t^2 ± mu)"), {}, "independent"),
        ((HOPPING, "<c†_k c_k>", "1"), {}, "occupation"),
        ((None, "n_j = 1", "n_j"), {}, "left side"),
        ((None, "e^{c_j}", "1"), {}, "exponent"),
    ],
)
def test_a_mistake_in_the_call_is_named(arguments, options, words):
    with pytest.raises(ValueError, match=words):
        check_formula(*arguments, **options)
