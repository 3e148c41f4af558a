"""The values of formulas agree with SymPy's own, and their errors are not understated."""

import mpmath
import numpy as np
import pytest
import sympy
from sympy import Integral, Sum, oo, pi

from crosscheck.formulas.numerics.evaluation import estimate
from crosscheck.formulas.numerics.functions import FUNCTIONS
from crosscheck.formulas.numerics.sampling import Region, Variable

x, y, k = sympy.symbols("x y k", real=True)
n = sympy.Symbol("n", integer=True)
UNARY = [f for f in FUNCTIONS if issubclass(f, sympy.Function) and 1 in getattr(f, "nargs", ())]


@pytest.mark.parametrize("function", UNARY, ids=str)
def test_a_function_is_on_sympys_branch(function):
    values = [-2.3, -0.4, 0.6, 1.7]
    found, _ = estimate(function(x, evaluate=False), [{x: value} for value in values])
    expected = np.array([complex(function(sympy.Float(value))) for value in values])
    # The real elliptic integrals end at 1, where SymPy is asked instead.
    is_known = ~np.isnan(found)
    assert is_known.sum() >= 3
    assert np.allclose(found[is_known], expected[is_known], rtol=1e-12)


@pytest.mark.parametrize(
    ("expression", "closed"),
    [
        (Integral(sympy.Heaviside(sympy.cos(k) - x), (k, -pi, pi)), 2 * sympy.acos(x)),
        (Integral(abs(k - x), (k, 0, 1)), (x**2 + (1 - x) ** 2) / 2),
        (Integral(1 / sympy.sqrt(x**2 - k**2), (k, -x, x)), pi),
        (Integral(sympy.log(k), (k, 0, x)), x * sympy.log(x) - x),
        (Integral(sympy.exp(-x * k**2), (k, -oo, oo)), sympy.sqrt(pi / x)),
        (Integral(k * y, (k, 0, y), (y, 0, x)), x**4 / 8),
        (Sum(x / n**2, (n, 1, oo)), x * pi**2 / 6),
        (Sum(x ** abs(n) / 2 ** abs(n), (n, -oo, oo)), (2 + x) / (2 - x)),
        (Sum(x * k**2, (k, -sympy.S(3) / 2, sympy.S(3) / 2)), 5 * x),
        (Sum(x, (n, 3, 1)), sympy.S.Zero),
    ],
    ids=str,
)
def test_sums_and_integrals_are_within_their_errors(expression, closed):
    values = np.random.default_rng(0).uniform(0.05, 0.95, 200)
    found, errors = estimate(expression, [{x: value} for value in values])
    expected = sympy.lambdify(x, closed)(values)
    assert (abs(found - expected) <= 1e-11 + 30 * errors).all()
    assert errors.max() < 1e-9


@pytest.mark.parametrize("order", [0.4, 1, 2, 3.5])
def test_the_polylogarithm_is_mpmaths(order):
    points = [{x: size, k: angle} for size in (1, -1, 0.6, -0.3, 1.5) for angle in (0.01, -3)]
    for some in points[:-2], points[-2:]:
        found, _ = estimate(sympy.polylog(order, x * sympy.exp(sympy.I * k)), some)
        expected = [complex(mpmath.polylog(order, p[x] * mpmath.expj(p[k]))) for p in some]
        assert np.allclose(found, expected, rtol=1e-12, atol=0)


def test_points_lie_on_both_sides_of_a_border_and_inside_a_narrow_region():
    variables = (Variable(x, "coupling"), Variable(y, "coupling"))
    ratios = [p[x] / p[y] for p in Region(variables, sympy.true, (x - 70 * y,)).points(36)]
    assert {np.sign(r - 70) for r in ratios if abs(r - 70) < 3} == {-1, 1}
    narrow = Region(variables, (x > 0.995 * y) & (x < y)).points(36)
    assert narrow
    assert all(0.995 * p[y] < p[x] < p[y] for p in narrow)
