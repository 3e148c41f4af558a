"""Text is read as arithmetic, and anything else is refused with its cause."""

import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

from symbolic import parse_couplings

a, b, c = sympy.symbols("a b c", real=True)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("a - b - c", a - b - c),
        ("a / b / c", a / b / c),
        ("a + b*c^2", a + b * c**2),
        ("-a^2", -(a**2)),
        ("2^3^2", 512),
        ("a**-2 * b", b / a**2),
        ("a * --b", a * b),
        ("−a", -a),
        ("2a b", 2 * a * b),
        ("e^(i*a)", sympy.exp(sympy.I * a)),
        ("1/3", sympy.Rational(1, 3)),
        ("a/2^b", a / 2**b),
        ("1.5e-24", sympy.Float(1.5e-24)),
        ("1 + 2j - 3i + I*a", 1 - sympy.I + sympy.I * a),
        ("sqrt(2) * exp(i*pi/2) * cos(a)", sympy.sqrt(2) * sympy.I * sympy.cos(a)),
        ("[[0, a], [b, c]]", sympy.ImmutableMatrix([[0, a], [b, c]])),
    ],
)
def test_arithmetic(text, value):
    assert parse_couplings(f"0: c, 2: {text},") == {0: c, 2: value}


@pytest.mark.parametrize("name", ["gamma", "beta", "lambda", "E", "N", "S", "Q", "t_1", "Δ", "if"])
def test_names_are_real_symbols(name):
    assert parse_couplings(f"1: {name}") == {1: sympy.Symbol(name, real=True)}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "offset.*text ends"),
        ("-t", "whole-number offset"),
        ("1.5: t", "whole-number offset"),
        ("1 t", "expected ':'"),
        ("1: t, 1: u", "offset 1 is given twice"),
        ("1000000: t", "too far"),
        ("1: (a", r"expected '\)'"),
        ("1: a +", "text ends"),
        ("1: t.real", "column 5: '.' is not arithmetic"),
        ("1: 'a'", "column 4: expected a number"),
        ("1: print(1)", r"print\(...\) is not arithmetic"),
        ("1: cos", "after the function cos"),
        ("1: 1/(a - a)", "division by zero"),
        ("1: tan(pi/2)", "not finite"),
        ("1: [[1, 2]]", "square"),
        ("1: 9^9^9", "too large"),
        ("1: (9^99)^99", "out of range"),
        ("1: exp(exp(exp(9)))", "out of range"),
        ("1: 1e999", "out of range"),
        ("1: 1e-999", "out of range"),
        ("1: (a^9)^9", "too high a power"),
        ("1: (a + b + c)^12", "multiplied out"),
        ("1: 2^(a + 999)", "exponent"),
        pytest.param("1: " + "(" * 500, "nested", id="deep"),
        pytest.param("1: " + "a+" * 5000, "characters", id="long"),
    ],
)
def test_bad_text_is_refused_with_its_cause(text, cause):
    with pytest.raises(ValueError, match=cause):
        parse_couplings(text)


@given(
    st.recursive(
        st.integers(1, 9).map(str),
        lambda inner: (
            st.tuples(inner, st.sampled_from(["+", "-", "*", "*-", "/2*"]), inner).map("".join)
            | inner.map("({})".format)
        ),
        max_leaves=10,
    )
)
def test_precedence_agrees_with_sympy(text):
    assert parse_couplings(f"1: {text}") == {1: sympy.sympify(text)}
