"""Formulas, conditions and operators mean what they mean on paper."""

import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st
from sympy import I, cos, pi, sin, sqrt

import symbolic
from symbolic import (
    Mean,
    ParseError,
    annihilator,
    creator,
    parse_condition,
    parse_formula,
    parse_operator,
    pauli,
)
from symbolic.text.nodes import SumOver

J, h, k, beta, d, x, y = sympy.symbols("J h k beta d k_x k_y", real=True)
N, r, m, j = sympy.symbols("N r m j", integer=True)
KNOWN = [J, h, k, beta, N, r]
WHERE = {"epsilon(k)": "2 sin k + g", "g": "h/J", r"\theta_q": "q/2"}


def epsilon(q):
    return 2 * sin(q) + h / J


@pytest.mark.parametrize(
    ("text", "value"),
    [
        (r"E(k) = 2\sqrt{J^2+h^2-2Jh\cos k}", 2 * sqrt(J**2 + h**2 - 2 * J * h * cos(k))),
        ("2√(J² + h² − 2Jh cos k)", 2 * sqrt(J**2 + h**2 - 2 * J * h * cos(k))),
        ("−2/sin(π/2N)", -2 / sin(pi / (2 * N))),
        (r"\sin^2 k \cos 2k + \tan^{-1} h", sin(k) ** 2 * cos(2 * k) + sympy.atan(h)),
        (r"\ln\cosh\beta J + \sqrt[3]{h}", sympy.log(sympy.cosh(beta * J)) + sympy.cbrt(h)),
        (
            r"\frac12 e^{-ikr} + 0.1 + ½ 2|J - |h||",
            sympy.exp(-I * k * r) / 2 + sympy.S(1) / 10 + abs(J - abs(h)),
        ),
        (r"\varepsilon_{k+\pi} \theta(2k) + \epsilon", epsilon(k + pi) * k + epsilon(k)),
        (
            r"\int_0^\pi \frac{dk}{2\pi} \epsilon_k",
            sympy.Integral(epsilon(k) / (2 * pi), (k, 0, pi)),
        ),
        (r"\int_{-1}^1 \cos k \, \mathrm{d}k", sympy.Integral(cos(k), (k, -1, 1))),
        (r"\int_{\rm BZ} d^2 k \, k_x k_y", sympy.Integral(x * y, (x, -pi, pi), (y, -pi, pi))),
        (r"\int_0^1 d^2 \cos k \, dk", sympy.Integral(d**2 * cos(k), (k, 0, 1))),
        (r"\sum_{m=0}^{N-1} \epsilon(m/N) + 1", sympy.Sum(epsilon(m / N), (m, 0, N - 1)) + 1),
        (r"\prod_{m=1}^N (1 + m)/2", sympy.Product((1 + m) / 2, (m, 1, N))),
        (r"\sum_{k>0} \cos k", SumOver(cos(k), k, k > 0)),
        ("Sum(m^2, (m, 1, N))", sympy.Sum(m**2, (m, 1, N))),
        (
            r"\begin{cases} h, & \text{if } |h| < J \\ 0 & \text{otherwise} \end{cases}",
            sympy.Piecewise((h, abs(h) < J), (0, True)),
        ),
        (
            r"E(h) J_r(2h) \delta_{r,0}",
            sympy.elliptic_e(h) * sympy.besselj(r, 2 * h) * sympy.KroneckerDelta(r, 0),
        ),
        ("J(1 + h) x^2, where x = 2k", 4 * J * (1 + h) * k**2),
    ],
)
def test_a_formula(text, value):
    assert parse_formula(text, KNOWN, WHERE) == value


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (r"\sin k/2", r"\\sin\(k/2\), or \\sin\(k\)/2"),
        ("1/2J", r"1/\(2 J\), or \(1/2\) J"),
        (r"\ln 2\cosh h", "ambiguous"),
        ("± h", r"write \+, or -"),
        (r"\int_0^1 h + k dk", "a factor such as dk"),
        (r"\int_{BZ} d^2k \cos k", "that many components"),
        ("h ∈ J", "expected an interval"),
        ("open(h)", "no known function"),
        ("(10^9)!", "too large"),
        ("x, where x = y, y = x", "defined by itself"),
        ("h < J", "expected one value"),
    ],
)
def test_a_refusal_names_the_cause(text, cause):
    with pytest.raises(ParseError, match=cause):
        parse_formula(text, KNOWN)


@pytest.mark.parametrize(
    ("text", "condition"),
    [
        ("J > 0, 0 < h ≤ J", (J > 0) & (sympy.S(0) < h) & (h <= J)),
        (r"J \in (0, 1], h ∈ [-J, 2(J + 1))", (J > 0) & (J <= 1) & (h >= -J) & (h < 2 * J + 2)),
        ("J, h > 0", (J > 0) & (h > 0)),
        (r"h = \pm J", sympy.Eq(h, J) | sympy.Eq(h, -J)),
        ("h < J and J > 0 or N odd", (h < J) & (J > 0) | sympy.Eq(N % 2, 1)),
    ],
)
def test_a_condition(text, condition):
    assert parse_condition(text, KNOWN) == condition


def test_a_sum_of_numbers_is_not_worked_out():
    condition = parse_condition(r"\sum_{m=1}^{10^{50}} \sin m > 1")
    assert condition.lhs == sympy.Sum(sin(m), (m, 1, 10**50))


def test_an_operator():
    assert (
        parse_operator("<X_j X_{j+r}> - <Z_0>^2")
        == Mean(pauli("X", j) * pauli("X", j + r)) - Mean(pauli("Z")) ** 2
    )
    assert symbolic.normal_order(parse_operator("[c†_j, c_j] - (2 n_j - 1)")) == 0
    ssh = symbolic.parse("sum_j (a†_j b_j + b†_j a_{j+1} + h.c.)")
    assert parse_operator("b†_2 b_3", ssh) == creator((2, "b")) * annihilator((3, "b"))
    assert ssh.place(parse_operator("b_3", ssh)) == ((3,), 1)


formulas = st.recursive(
    st.sampled_from([J, h, beta, pi, sympy.Symbol("t_1", real=True)])
    | st.fractions(1, 5, max_denominator=4).map(sympy.S),
    lambda inner: (
        st.builds(
            lambda a, b, f: f(a, b),
            inner,
            inner,
            st.sampled_from([sympy.Add, sympy.Mul, lambda a, b: a - b]),
        )
        | st.builds(lambda a, b: a / (1 + b**2), inner, inner)
        | st.builds(
            lambda a, f: f(a),
            inner,
            st.sampled_from([cos, sin, sympy.tanh, sympy.Abs, sqrt, sympy.atan]),
        )
        | st.builds(lambda a: sympy.exp(I * a), inner)
    ),
    max_leaves=8,
)


@given(
    formulas.filter(lambda x: not x.has(sympy.zoo, sympy.nan)),
    st.sampled_from([sympy.sstr, sympy.latex]),
)
def test_a_printed_formula_is_read_again(value, printer):
    point = {x: sympy.Rational(3 + len(x.name), 7 + ord(x.name[0]) % 5) for x in value.free_symbols}
    again = parse_formula(printer(value), KNOWN)
    assert complex(again.xreplace(point)) == pytest.approx(complex(value.xreplace(point)))
