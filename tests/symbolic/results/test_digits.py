"""A number from a formula is right to 1e-8, or the call raises."""

import numpy as np
import pytest
import scipy.special
import sympy
from scipy.integrate import quad

import fgs
from symbolic import correlators, derive, ground_energy, numpy_source


def cubic(potential):
    return derive({(0, 0, 0): potential, (1, 0, 0): -1, (0, 1, 0): -1, (0, 0, 1): -1})


def cubic_mean(potential, chain):
    """The mean of chain(potential + ε) over the square lattice's density of states."""

    def integrand(e):
        return scipy.special.ellipkm1(e**2 / 16) / (2 * np.pi**2) * chain(potential + e)

    points = [x for x in (0, 2 - potential, -2 - potential) if abs(x) < 4]
    return quad(integrand, -4, 4, points=points, epsabs=1e-13, epsrel=1e-12, limit=400)[0]


def fermi(onsite):
    return np.arccos(np.clip(onsite / 2, -1, 1))


def test_the_energy_of_a_cubic_fermi_sea():
    expected = cubic_mean(-1, lambda x: (x * fermi(x) - 2 * np.sin(fermi(x))) / np.pi)
    assert float(ground_energy(cubic(-1))) == pytest.approx(expected, abs=1e-10)


@pytest.mark.parametrize("potential", [5.99, 5.9999])
def test_no_fermi_pocket_is_too_small(potential):
    expected = cubic_mean(potential, lambda x: fermi(x) / np.pi)
    assert float(correlators(cubic(potential), (0, 0, 0)).normal) == pytest.approx(
        expected, rel=1e-6
    )


def test_a_metal_whose_bands_have_no_closed_form():
    bonds = {
        (0, 0): [[0.3, 1, 0], [1, 0, 0.6j], [0, -0.6j, -0.2]],
        (1, 0): np.diag([1.0], -2),
        (0, 1): -np.eye(3),
    }
    chain = derive({0: bonds[0, 0], 1: bonds[1, 0]})
    k = np.linspace(0, 2 * np.pi, 40000, endpoint=False)
    levels = np.linalg.eigvalsh(
        np.moveaxis(
            np.array(
                [
                    [np.broadcast_to(sympy.lambdify(chain.k, x)(k), k.shape) for x in row]
                    for row in chain.bloch_matrix.tolist()
                ]
            ),
            2,
            0,
        )
    )
    expected = ((levels * fermi(levels) - 2 * np.sin(fermi(levels))) / np.pi).sum(axis=1).mean()
    assert float(ground_energy(derive(bonds))) == pytest.approx(expected, abs=1e-9)


def test_a_chain_has_as_many_digits_as_are_asked_for():
    # Doubled offsets relabel the momenta, and hide the closed forms.
    for hopping, pairing in ({0: 1, 1: 1 + sympy.I}, {}), ({0: 2, 1: -1}, {1: -1}):
        closed = correlators(derive(hopping, pairing), 1).normal
        doubled = derive(*({2 * r: x for r, x in part.items()} for part in (hopping, pairing)))
        assert abs(correlators(doubled, 2).normal.evalf(50) - closed.evalf(50)) < 1e-48
    energy = ground_energy(derive({0: 2, 1: -1}, {1: -1}, constant=-1), 1000, "antiperiodic")
    assert abs(energy.evalf(50) + 2 / sympy.sin(sympy.pi / 2000).evalf(60)) < 1e-45


def test_a_function_of_the_users_own_may_enter_a_sum():
    d = derive({0: 3, 1: 1}, {1: 1})
    changed = ground_energy(d, 20).replace(sympy.cos, sympy.erf)
    assert float(changed) == pytest.approx(float(changed.doit()), abs=1e-13)


def test_a_derivative_that_diverges_or_holds_a_delta_has_no_value():
    g = sympy.Symbol("g", real=True)
    curvature = ground_energy(derive({0: g, 1: -5, 2: 1}, {1: 2})).diff(g, 2)
    energies = [
        fgs.Hamiltonian.from_unit_cell(400, {0: x, 1: -5, 2: 1}, {1: 2}) for x in (2.99, 3, 3.01)
    ]
    expected = np.dot([1, -2, 1], list(map(fgs.ground_energy, energies))) / 400 / 0.01**2
    assert float(curvature.subs(g, 3)) == pytest.approx(expected, rel=1e-5)
    with pytest.raises(ArithmeticError, match="may diverge"):
        float(curvature.subs(g, 8))
    with pytest.raises(ArithmeticError, match="δ-function"):
        float(correlators(derive({0: g, 1: -5, 2: 1}), 0).normal.diff(g).subs(g, 3))


def test_an_integral_out_of_reach_raises():
    far = derive({(1, 0, 0): 1, (0, 7, 0): 1, (0, 0, 9): 1, (5, 3, 8): 0.5})
    with pytest.raises(ArithmeticError, match="give a size"):
        float(ground_energy(far))


def test_numpy_source_runs_with_special_functions():
    a, b = sympy.symbols("a b", real=True)
    onsite = (
        sympy.Max(a, b, 0) + sympy.Min(a, 1) + sympy.erf(a) + sympy.gamma(b) + sympy.besselj(1, a)
    )
    onsite += (
        sympy.Heaviside(a)
        + sympy.floor(b)
        + sympy.coth(b)
        + sympy.acot(b)
        + sympy.sign(a)
        + sympy.elliptic_e(a / 9)
    )
    code = {}
    exec(numpy_source(derive({0: onsite, 1: 1})), code)
    found = code["bloch_matrix"](np.pi / 2, np.array([-0.3, 2.5]), 1.7)[:, 0, 0]
    assert np.allclose(found, [float(onsite.subs({a: x, b: 1.7})) for x in (-0.3, 2.5)])


def test_numpy_source_of_an_infinite_range():
    text = "sum_j (n_j + sum_{r>0} (c†_j c_{j+r}/2^r + c_j c_{j+r}/r^1.5 + h.c.))"
    d, code = derive(text), {}
    exec(numpy_source(d), code)
    energies = abs(code["dispersion"](2 * np.pi * np.arange(5) / 5))
    assert np.allclose(np.sort(energies), fgs.mode_energies(fgs.models.build(d.model, 5)))
