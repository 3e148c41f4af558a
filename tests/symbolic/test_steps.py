import sympy

from symbolic import derive
from symbolic.steps import Step, as_latex, as_markdown, as_text, equation, label


def test_each_format_shows_the_prose_and_the_equation():
    steps = [Step("The angle θ.", (equation(label("b†", r"b^\dagger"), sympy.Symbol("λ") / 2),))]
    assert as_text(steps).split() == ["1.", "The", "angle", "θ.", "b†", "=", "λ/2"]
    assert r"The angle \ensuremath{\theta}." in as_latex(steps)
    assert r"b^\dagger = \frac{\lambda}{2}" in as_latex(steps)
    assert r"$$b^\dagger = \frac{\lambda}{2}$$" in as_markdown(steps)


def test_names_and_prose_stay_text():
    name = r"\input{x} <b> 5% é"
    steps = [Step(name, (equation(sympy.Symbol(name), sympy.Function(name)(1)),))]
    for written in (as_latex(steps), as_markdown(steps)):
        assert r"\input" not in written
        assert "<b>" not in written
    assert as_latex(steps).isascii()
    assert as_latex(steps).count("%") == as_latex(steps).count(r"5\%") == 2


def test_labels_with_the_same_text_keep_their_own_latex():
    first, second = label("H", "H"), label("H", r"\hat{H}")
    assert r"H = \hat{H}" in as_latex([Step("", (equation(first, second),))])


def test_a_derivation_renders_its_dispersion():
    d = derive({0: sympy.Symbol("μ"), 1: 1}, {1: 1})
    assert str(d.dispersion) in str(d)
    assert d.latex().isascii()
    assert r"$$E(k) = \sqrt{" in d._repr_markdown_()
