"""Energies, correlators and gap closings of any cell, against real-space matrices."""

from functools import reduce

import numpy as np
import pytest
import sympy as sp
from sympy import I, pi

import symbolic
from symbolic import derive, gap_closing
from symbolic.narration.energy_and_gap import closing_steps
from symbolic.steps import as_latex, as_text

a, b, c, t, m, mu, phi, delta = sp.symbols("a b c t m mu phi Delta")


def honeycomb(x, y, z):
    return {(0, 0): [[0, z], [z, 0]], (1, 0): [[0, 0], [x, 0]], (0, 1): [[0, 0], [y, 0]]}, {}


def paired_honeycomb(x, y, z):
    return {(0, 0): 2 * z, (1, 0): x, (0, 1): y}, {(1, 0): x, (0, 1): y}


def haldane(t2, back, mass):
    return {
        (0, 0): [[mass, 1], [1, -mass]],
        (1, 0): [[t2, 0], [1, back]],
        (0, 1): [[back, 0], [1, t2]],
        (1, -1): [[back, 0], [0, t2]],
    }, {}


def wire(field, gap, potential):
    onsite = [[2 - potential + field, 0], [0, 2 - potential - field]]
    return {0: onsite, 1: [[-1, sp.S.Half], [-sp.S.Half, -1]]}, {0: [[0, gap], [-gap, 0]]}


def p_ip(potential):
    return {(0, 0): -potential, (1, 0): -1, (0, 1): -1}, {(1, 0): 1, (0, 1): I}


def bcs(potential, gap):
    return {0: -potential * sp.eye(2), 1: -sp.eye(2)}, {0: [[0, gap], [-gap, 0]]}


LIEB = (
    {
        (0, 0): [[0, 1, 1], [1, 0, 0], [1, 0, 0]],
        (1, 0): [[0, 0, 0], [1, 0, 0], [0, 0, 0]],
        (0, 1): [[0, 0, 0], [0, 0, 0], [1, 0, 0]],
    },
    {},
)
GENERIC = {0: [[1, I], [-I, -2]], 1: [[I, 1], [2, 1 - I]]}, {1: [[1, I], [2, 0]]}


def real_space(model, shape, boundary="periodic"):
    """The Bogoliubov-de Gennes matrix of a torus."""
    sides = [boundary] * len(shape) if isinstance(boundary, str) else boundary
    steps = [np.eye(n, k=1) for n in shape]
    for step, side in zip(steps, sides, strict=True):
        step[-1, 0] = 1 if side == "periodic" else -1

    def bonds(couplings):
        for r, value in couplings.items():
            moves = map(np.linalg.matrix_power, steps, np.atleast_1d(r))
            block = np.atleast_2d(np.array(value, complex))
            yield np.kron(reduce(np.kron, moves), block) / (1 if np.any(r) else 2)

    h = sum(bonds(model[0]))
    pair = sum(bonds(model[1]), 0 * h)
    h, pair = h + h.conj().T, pair - pair.T
    return np.block([[h, pair], [pair.conj().T, -h.T]])


def energy_of(matrix):
    n = len(matrix) // 2
    return np.trace(matrix[:n, :n]).real / 2 - abs(np.linalg.eigvalsh(matrix)).sum() / 4


def correlations_of(matrix, shape, r, beta):
    levels, vectors = np.linalg.eigh(matrix)
    filling = (1 - np.tanh(min(beta, 1e14) * levels.round(12) / 2)) / 2
    gamma = ((vectors * filling) @ vectors.conj().T).T
    n = len(matrix) // 2
    sites = n // np.prod(shape)
    there = np.ravel_multi_index(r, shape) * sites + np.arange(sites)
    return gamma[:sites, there], gamma[n : n + sites, there]


def close(formula, expected, tolerance=1e-11):
    values = np.array(sp.Matrix([formula]).evalf(), complex).reshape(np.shape(expected))
    np.testing.assert_allclose(values, expected, rtol=0, atol=tolerance)


def holding(closings, values):
    return [sp.S(k).subs(values) for k, condition in closings if condition.subs(values) == sp.true]


@pytest.mark.parametrize(
    ("model", "shape", "boundary", "beta"),
    [
        (honeycomb(1, 1, 1), (3, 6), "periodic", np.inf),
        (haldane(0.1 + 0.2j, 0.1 - 0.2j, 0.3), (3, 2), ("antiperiodic", "periodic"), 0.7),
        (LIEB, (2, 4), "periodic", np.inf),
        (wire(0.5, 0.3, 0.4), (18,), "periodic", np.inf),
        (GENERIC, (5,), "antiperiodic", 2),
        (({(0, 0, 1): 1 + I, (1, 1, 0): -1}, {(0, 1, 0): I}), (2, 3, 3), "periodic", np.inf),
    ],
)
def test_finite_lattices_match_real_space(model, shape, boundary, beta):
    d, matrix = derive(*model), real_space(model, shape, boundary)
    close(symbolic.ground_energy(d, shape, boundary), energy_of(matrix))
    r = (1,) * len(shape)
    found = symbolic.correlators(d, r, shape, boundary, beta=beta)
    for formula, expected in zip(found, correlations_of(matrix, shape, r, beta), strict=True):
        close(formula, expected)


@pytest.mark.parametrize(
    ("model", "shape", "tolerance"),
    [(bcs(1, 2), (48,), 1e-11), (wire(1, 4, 1), (64,), 1e-11), (p_ip(-9), (14, 14), 1e-6)],
)
def test_gapped_infinite_lattices_are_limits(model, shape, tolerance):
    d, matrix, r = derive(*model), real_space(model, shape), (1,) * len(shape)
    close(symbolic.ground_energy(d), energy_of(matrix) / np.prod(shape), tolerance)
    expected = correlations_of(matrix, shape, r, np.inf)
    for formula, value in zip(symbolic.correlators(d, r), expected, strict=True):
        close(formula, value, tolerance)


def test_a_correlator_that_vanishes_by_symmetry_has_a_value():
    model = {0: [[0, 3 + I], [3 - I, 0]], 1: [[0, 0], [1, 0]]}, {1: [[0, 1 + I], [0, 0]]}
    expected = correlations_of(real_space(model, (96,)), (96,), (0,), np.inf)[1]
    close(symbolic.correlators(derive(*model), 0).anomalous, expected)


def test_known_energies():
    assert symbolic.ground_energy(derive({0: [[0, 1], [1, 0]], 1: [[0, 0], [1, 0]]})) == -4 / pi
    close(symbolic.ground_energy(derive(*honeycomb(1, 1, 1))), -1.5745972375518937)
    fermi_sea = symbolic.ground_energy(derive({(1, 0): -1, (0, 1): -1})).evalf(30)
    digits = str(fermi_sea)
    assert len(digits) < 20
    assert abs(fermi_sea + 8 / np.pi**2) < 10.0 ** (4 - len(digits))


def test_the_wire_closes_where_a_pfaffian_vanishes():
    d = derive(*wire(a, delta, mu))
    zero, edge, *_ = gap_closing(d)
    assert zero.momentum == 0
    assert sp.cancel(zero.condition.lhs / (a**2 - delta**2 - mu**2)) in (1, -1)
    assert holding([zero, edge], {a: 5, delta: 3, mu: 8}) == [pi]
    assert abs(np.linalg.eigvalsh(real_space(wire(5, 3, 8), (2,)))).min() < 1e-13
    assert gap_closing(derive(*wire(0.5, 0.3, 0.4))) == ((0, True),)
    assert gap_closing(derive(*wire(0.5 + 1e-11, 0.3, 0.4))) == ()
    assert "Pf(0)" in as_text(closing_steps(d))


def test_haldane_masses():
    closings = dict(gap_closing(derive(*haldane(t * sp.exp(I * phi), t * sp.exp(-I * phi), m))))
    assert set(closings) == {(2 * pi / 3, -2 * pi / 3), (-2 * pi / 3, 2 * pi / 3)}
    masses = {sp.solve(condition, m)[0] for condition in closings.values()}
    assert masses == {sign * 3 * sp.sqrt(3) * t * sp.sin(phi) for sign in (1, -1)}
    critical = haldane(0.2j, -0.2j, 0.6 * 3**0.5)
    assert abs(np.linalg.eigvalsh(real_space(critical, (3, 3)))).min() < 1e-13
    assert len(gap_closing(derive(*critical))) == 1
    assert gap_closing(derive(*haldane(0.2j, -0.2j, 1.0))) == ()


@pytest.mark.parametrize("model", [honeycomb, paired_honeycomb])
def test_the_honeycomb_is_gapless_inside_the_triangle(model):
    d = derive(*model(a, b, c))
    closings = gap_closing(d)
    assert not closings[0].condition.has(sp.Eq)
    for sides, count in [((2, 3, 4), 2), ((-2, 3, 4), 2), ((2, 3, -4), 2), ((1, 5, 3), 0)]:
        values = dict(zip((a, b, c), sides, strict=True))
        points = holding(closings, values)
        assert len(points) == len(gap_closing(derive(*model(*sides)))) == count
        for point in points:
            there = d.bloch_matrix.subs(values).subs(zip(d.k, map(sp.N, point), strict=True))
            close(there, np.zeros((2, 2)))


def test_superconductors_and_flat_bands():
    closings = gap_closing(derive(*p_ip(mu)))
    assert [holding(closings, {mu: x}) for x in (-4, 4, 1)] == [[(0, 0)], [(pi, pi)], []]
    closings = gap_closing(derive(*bcs(mu, delta)))
    assert set(holding(closings, {mu: 1, delta: 0})) == {2 * pi / 3, -2 * pi / 3}
    assert holding(closings, {mu: 1, delta: 1}) == []
    lieb = derive(*LIEB)
    assert gap_closing(lieb) == ((lieb.k, True),)


def test_sums_of_sines_are_solved():
    closings = gap_closing(derive({1: I * a, 2: I * b}))
    assert holding(closings, {a: 1, b: 1}) == [0, pi, 2 * pi / 3]
    assert holding(closings, {a: 3, b: 1}) == [0, pi]
    closings = gap_closing(derive({0: mu, 2: 1}, {1: a, 2: b}))
    assert holding(closings, {a: 1, b: 1, mu: 1}) == [2 * pi / 3]
    assert holding(closings, {a: 1, b: 1, mu: 3}) == []


@pytest.mark.parametrize("scale", [1, 0.3])
def test_every_fermi_point_of_a_cell_is_found(scale):
    hopping = {r: sp.Matrix(x) * scale for r, x in GENERIC[0].items()}
    points = sorted(float(k) for k, _ in gap_closing(derive(hopping), energy=scale))
    k = np.linspace(-np.pi, np.pi, 4001)
    bond = np.array(GENERIC[0][1], complex) * np.exp(1j * k)[:, None, None]
    levels = np.linalg.eigvalsh(
        np.array(GENERIC[0][0], complex) + bond + bond.conj().swapaxes(1, 2)
    )
    crossings = k[1:][np.diff((levels < 1).sum(axis=1)) != 0]
    assert len(crossings) >= 2
    np.testing.assert_allclose(points, crossings, atol=2e-3)


def test_what_is_not_solved_stays_an_equation():
    d = derive({(0, 0, 0): mu, (1, 0, 0): 1, (0, 1, 0): 1, (0, 0, 1): 1})
    ((point, condition),) = gap_closing(d)
    assert point == d.k
    assert condition.subs(dict.fromkeys(d.k, pi / 3)).subs(mu, -3) == sp.true
    assert "may have no solution" in " ".join(as_latex(closing_steps(d)).split())


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda d: symbolic.ground_energy(d, 4), "size n needs one entry for each"),
        (lambda d: symbolic.correlators(d, 1), "distance r needs one entry for each"),
        (lambda d: symbolic.ground_energy(d, None, "open"), "momentum is conserved only"),
        (lambda d: symbolic.propagator(d, 1, 1), "defined for a chain"),
        (lambda d: gap_closing(d, energy=I), "energy must be real"),
    ],
)
def test_bad_input_names_the_cause(call, cause):
    with pytest.raises(ValueError, match=cause):
        call(derive(*p_ip(1)))


@pytest.mark.parametrize("bond", [I * a, a + I * b])
def test_a_band_with_a_phase_has_its_fermi_points(bond):
    d, values = derive({0: mu, 1: bond}), {a: -2, b: 1, mu: 3}
    points = holding(gap_closing(d, energy=0), values)
    assert len(points) == 2
    close([3 + 2 * sp.re(bond.subs(values) * sp.exp(I * k.evalf())) for k in points], [0, 0])
    assert holding(gap_closing(d, energy=0), values | {mu: 5}) == []
