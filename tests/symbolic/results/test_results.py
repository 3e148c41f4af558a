"""Energies, correlators and quenches against Fock space, and against long rings in NumPy."""

import numpy as np
import pytest
import scipy.linalg
import sympy as sp

import symbolic
from crosscheck import fock
from symbolic import derive

g, mu, hop, delta = sp.symbols("g mu t delta")
HALF = sp.Rational(1, 2)
CHAINS = {
    "negative energies": ({0: 0.3, 1: 0.4 + 1.1j, 2: -0.2j}, {1: 0.3 - 0.2j, 2: 0.1j}),
    "gapped": ({0: 3, 1: -1 + sp.I / 3}, {1: HALF + sp.I}),
    "ordered": ({0: 1, 1: -1}, {1: -1}),
    "critical at 0": ({0: 2, 1: -1}, {1: -1}),
    "critical at pi": ({0: 2, 1: 1}, {1: sp.I}),
    "flux": ({0: HALF, 1: 1 + sp.I}, {}),
    "half filling": ({1: -1}, {}),
    "two ranges": ({0: 0.2, 1: -1.0, 2: 0.8}, {}),
}
BOUNDARIES = ["periodic", "antiperiodic"]


def ring(hopping, pairing, n, boundary="periodic"):
    step = np.eye(n, k=1)
    step[-1, 0] = 1 if boundary == "periodic" else -1
    h, pair = np.zeros((2, n, n), complex)
    for r, value in hopping.items():
        h += complex(value) * np.linalg.matrix_power(step, r) / (1 if r else 2)
    for r, value in pairing.items():
        pair += complex(value) * np.linalg.matrix_power(step, r)
    return h + h.conj().T, pair - pair.T


def close(formula, expected, tolerance=1e-11):
    np.testing.assert_allclose(np.array(formula, complex), expected, rtol=0, atol=tolerance)


def entries(rho, r):
    gamma = fock.correlation_matrix(rho)
    return gamma[0, r], gamma[len(gamma) // 2, r]


@pytest.mark.parametrize(("n", "boundary"), [(4, "periodic"), (3, "antiperiodic")])
@pytest.mark.parametrize("name", CHAINS)
def test_equilibrium_matches_fock_space(name, n, boundary):
    d = derive(*CHAINS[name], constant=HALF)
    matrix = fock.quadratic_matrix(*ring(*CHAINS[name], n, boundary), n / 2)
    close(symbolic.ground_energy(d, n, boundary), fock.spectrum(matrix)[0])
    for beta in (0.7, np.inf):
        expected = entries(fock.gibbs_state(matrix, beta), 1)
        close(symbolic.correlators(d, 1, n, boundary, beta=beta), expected)


@pytest.mark.parametrize(
    ("before", "after"),
    [("gapped", "negative energies"), ("flux", "critical at 0"), ("critical at pi", "flux")],
)
def test_quench_matches_fock_space(before, after):
    first, second = (fock.quadratic_matrix(*ring(*CHAINS[x], 4)) for x in (before, after))
    rho = fock.gibbs_state(first, np.inf)
    result = symbolic.quench(derive(*CHAINS[before]), derive(*CHAINS[after]))
    later = fock.evolve(rho, second, 0.8)
    close(result.correlators(1, 0.8, 4), entries(later, 1))
    close(result.density(0.8, 4), entries(later, 0)[0])

    levels, vectors = np.linalg.eigh(second.toarray())
    same_level = abs(levels[:, None] - levels) < 1e-9
    dephased = vectors @ (same_level * (vectors.conj().T @ rho @ vectors)) @ vectors.conj().T
    close(result.long_time_density(4), entries(dephased, 0)[0])

    d = result.after
    share = d.dispersion * (result.occupations - HALF) + d.xi / 2
    close(sum(share.subs(d.k, k) for k in symbolic.momenta(4)), fock.expectation(rho, second))


def bloch_average(hopping, pairing, r, count=200_000):
    """Energy and correlators from numerical eigenvectors, on a fine grid of momenta."""
    k = 2 * np.pi * (np.arange(count) + 0.5) / count
    xi = sum((complex(h) * np.exp(1j * k * q)).real * (2 if q else 1) for q, h in hopping.items())
    gap = sum((2j * complex(v) * np.sin(k * q) for q, v in pairing.items()), 0 * k)
    levels, vectors = np.linalg.eigh(np.moveaxis([[xi, gap], [gap.conj(), -xi[::-1]]], 2, 0))
    filled = np.einsum("km,km,kbm->bk", vectors[:, 0], levels < 0, vectors.conj())
    return np.mean(xi - abs(levels[:, 1])) / 2, np.mean(np.exp(1j * k * r) * filled, axis=1)


@pytest.mark.parametrize("name", CHAINS)
def test_infinite_chain_is_the_limit_of_rings(name):
    count = 20_000
    energy, expected = bloch_average(*CHAINS[name], 2, count)
    d = derive(*CHAINS[name])
    # The grid misplaces a kink by O(1/count²) and a Fermi step by O(1/count).
    close(symbolic.ground_energy(d), energy, 20 / count**2)
    close(symbolic.correlators(d, 2), expected, 2 / count)


def test_two_site_cells_fill_their_negative_bands():
    inside, between = np.array([[0.9, 1j], [-1j, 0.2]]), np.array([[0.3, 0], [0.7, 0]])
    forward = np.kron(np.roll(np.eye(3), 1, axis=1), between)
    levels = np.linalg.eigvalsh(np.kron(np.eye(3), inside) + forward + forward.T)
    close(symbolic.ground_energy(derive({0: inside, 1: between}), 3), levels[levels < 0].sum())
    close(symbolic.ground_energy(derive({0: [[0, 1], [1, 0]], 1: [[0, 0], [1, 0]]})), -4 / np.pi)


@pytest.mark.parametrize("n", [None, 4, 18])
@pytest.mark.parametrize("scale", [0.1, 0.7, 1.3])
def test_critical_floats_agree_with_exact_couplings(scale, n):
    rounded, exact = (derive({0: 2 * s, 1: -s}, {1: -s}) for s in (scale, 1))
    close(symbolic.ground_energy(rounded, n) / scale, complex(symbolic.ground_energy(exact, n)))
    close(symbolic.correlators(rounded, 1, n), np.array(symbolic.correlators(exact, 1, n), complex))


def test_closed_forms():
    ising = derive({0: 2 * g, 1: -1}, {1: -1}, constant=-g)
    energy = symbolic.ground_energy(ising)
    assert energy.subs(g, 1) == energy.subs(g, -1) == -4 / sp.pi
    close(energy.subs(g, -0.4), bloch_average({0: -0.8, 1: -1}, {1: -1}, 0, 200)[0] + 0.4)
    critical = derive(*CHAINS["critical at 0"])
    assert sp.expand(symbolic.correlators(critical, 0).normal) == HALF - 1 / sp.pi
    band = symbolic.ground_energy(derive({0: -mu, 1: -hop}))
    assert [band.subs({mu: value, hop: 1}) for value in (-3, 0, 3)] == [0, -2 / sp.pi, -3]


@pytest.mark.parametrize("potential", [1, 0, -1])
def test_closed_forms_survive_a_vanishing_hopping(potential):
    d, values = derive({0: -mu, 1: -hop}), {hop: 0, mu: potential}
    h, pairing = ring({0: -potential}, {}, 2)
    rho = fock.gibbs_state(fock.quadratic_matrix(h, pairing), np.inf)
    for r in (0, 1, -1):
        close(symbolic.correlators(d, r).normal.subs(values), entries(rho, abs(r))[0])
        close(symbolic.propagator(d, r, 0.9).subs(values), scipy.linalg.expm(-0.9j * h)[0, r])


def test_quadrature_is_accurate_across_fermi_points():
    # Doubling every offset relabels the momenta, and hides the closed form.
    doubled, plain = derive({0: HALF, 2: 1 + sp.I}), derive(*CHAINS["flux"])
    close(
        symbolic.correlators(doubled, 2), np.array(symbolic.correlators(plain, 1), complex), 1e-14
    )


def test_long_and_symbolic_rings():
    n = sp.Symbol("N")
    chain = derive({1: 1})
    close(symbolic.ground_energy(chain, n).subs(n, 127), -80.852772539976984)
    assert symbolic.correlators(chain, 0, 40).normal.doit() == HALF
    close(symbolic.correlators(chain, 0, 40).normal, 0.5)  # Two modes have zero energy.
    critical = symbolic.correlators(derive(*CHAINS["critical at pi"]), 0, n).normal
    matrix = fock.quadratic_matrix(*ring(*CHAINS["critical at pi"], 4))
    close(critical.subs(n, 4), entries(fock.gibbs_state(matrix, np.inf), 0)[0])


@pytest.mark.parametrize("scale", [1e-24, 1e9])
def test_units_do_not_matter(scale):
    unit, scaled = (derive({0: 0.7 * s, 1: -s}, {1: 0.4 * s}) for s in (1.0, scale))
    close(symbolic.ground_energy(scaled) / scale, complex(symbolic.ground_energy(unit)))
    close(symbolic.correlators(scaled, 1, 20), np.array(symbolic.correlators(unit, 1, 20), complex))


def test_infinite_quench_is_the_limit_of_rings():
    result = symbolic.quench(derive({0: 6, 1: -1}, {1: -1}), derive(*CHAINS["ordered"]))
    close(result.density(2), complex(result.density(2, 60)))
    close(result.long_time_density(), complex(result.long_time_density(60)))


@pytest.mark.parametrize(("name", "n"), [("flux", None), ("two ranges", None), ("flux", 5)])
def test_propagator_is_the_matrix_exponential(name, n):
    expected = scipy.linalg.expm(-0.9j * ring(*CHAINS[name], n or 60, "antiperiodic")[0])
    d = derive(*CHAINS[name])
    close(symbolic.propagator(d, -1, 0.9, n, "antiperiodic"), expected[1, 0])


@pytest.mark.parametrize("boundary", BOUNDARIES)
@pytest.mark.parametrize("n", [1, 2, 5, 6])
def test_momenta_obey_the_boundary(n, boundary):
    allowed = symbolic.momenta(n, boundary)
    assert len(set(allowed)) == n
    assert all(-sp.pi < k <= sp.pi for k in allowed)
    assert {sp.cos(k * n) for k in allowed} == {1 if boundary == "periodic" else -1}


def test_kitaev_phase_boundaries():
    zero, pi, between = symbolic.gap_closing(derive({0: -mu, 1: -hop}, {1: delta}))
    assert zero == (0, sp.Eq(mu + 2 * hop, 0))
    assert pi == (sp.pi, sp.Eq(mu - 2 * hop, 0))
    assert between.momentum.subs({mu: 1, hop: 1}) == 2 * sp.pi / 3
    points = [{mu: 1, delta: 0}, {mu: 3, delta: 0}, {mu: 1, delta: 1}]
    assert [between.condition.subs(p | {hop: 1}) for p in points] == [True, False, False]


def test_gap_closings_of_numerical_chains():
    assert symbolic.gap_closing(derive(*CHAINS["gapped"])) == ()
    d = derive(*CHAINS["negative energies"])
    closings = symbolic.gap_closing(d)
    assert len(closings) == 2
    for k, _ in closings:
        close(np.linalg.det(np.array(d.bloch_matrix.subs(d.k, k.evalf(20)), complex)), 0)


@pytest.mark.parametrize("scale", [1, 1e-24, 0.7])
@pytest.mark.parametrize(
    ("hopping", "pairing", "expected"),
    [
        ({0: 0.3, 1: -0.1, 2: -0.05}, {1: 0.1}, [0]),
        ({0: 0.3, 1: 0.1, 2: -0.05}, {}, [np.pi]),
        ({0: 1.4, 1: -1, 2: 0.3}, {1: -1, 2: 0.3}, [0]),
        ({0: 0.3 + 1e-13, 1: -0.1, 2: -0.05}, {1: 0.1}, []),
        # ξ and Δ share the factor cos k − cos 1, and the next band is (cos k − 0.3)².
        ({0: -0.6 * np.cos(1), 1: 0.3}, {1: -0.2 * np.cos(1), 2: 0.1}, [1]),
        ({0: 0.59, 1: -0.3, 2: 0.25}, {}, [np.arccos(0.3)]),
        ({0: -0.6 * np.cos(1), 1: 0.3}, {1: -0.2 * np.cos(1) + 1e-12, 2: 0.1}, []),
    ],
)
def test_a_gap_that_is_only_rounding_is_closed(hopping, pairing, expected, scale):
    d = derive(*({r: scale * x for r, x in part.items()} for part in (hopping, pairing)))
    closings = symbolic.gap_closing(d)
    assert [condition for _, condition in closings] == [True] * len(expected)
    close([k for k, _ in closings], expected)


def test_rounding_leaves_no_condition_on_a_symbol():
    d = derive({0: 0.3 * g, 1: -0.1 * g, 2: -0.05 * g}, {1: 1})
    assert symbolic.gap_closing(d)[0] == (0, True)
    flat = derive({1: 0.3j}, {1: 0.1 + 0.2})
    assert symbolic.gap_closing(flat)[-1] == (flat.k, True)


@pytest.mark.parametrize("n", [4, 20])
@pytest.mark.parametrize("pairing", [{}, {1: 0.1}])
def test_a_mode_at_zero_to_rounding_is_half_filled(pairing, n):
    hopping = {0: 0.3, 1: -0.1, 2: -0.05}
    h, pair = ring(hopping, pairing, n)
    levels, vectors = np.linalg.eigh(np.block([[h, pair], [-pair.conj(), -h.conj()]]))
    density = abs(vectors[0]) ** 2 @ (1 - np.sign(levels.round(12))) / 2
    close(symbolic.correlators(derive(hopping, pairing), 0, n).normal, density)


@pytest.mark.parametrize("field", [0, 1e-9, 0.5, sp.Rational(5, 6), 0.84, 1, 2.4, -0.5, -3, 1e6])
def test_open_ising_roots_give_the_singular_values(field):
    chain = symbolic.open_ising(5, field)
    expected = 2 * scipy.linalg.svdvals(float(field) * np.eye(5) + np.eye(5, k=1))[::-1]
    np.testing.assert_allclose(np.array(chain.energies, float), expected, rtol=1e-13)
    assert chain.roots[0].is_real is bool(abs(field) >= sp.Rational(5, 6)) or field == 0
    if abs(field) > 0.1:
        size = 1 + abs(float(field))
        for root, energy in zip(chain.roots, expected, strict=True):
            close(chain.condition.lhs.subs(chain.phi, root) / size, 0)
            close(chain.dispersion.subs(chain.phi, root) / size, energy / size)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda d: symbolic.ground_energy(d, 4, "open"), "momentum is conserved only"),
        (lambda d: symbolic.ground_energy(d, 0), "must be positive"),
        (lambda d: symbolic.correlators(d, 0.5), "must be an integer"),
        (lambda d: symbolic.quench(d, d, beta=1j), "beta must be real"),
        (lambda d: symbolic.quench(d, d).density(1j), "time t must be real"),
        (lambda d: symbolic.propagator(d, 1, 1), "pairing mixes"),
        (lambda d: symbolic.open_ising(4, g).roots, "roots need numbers"),
    ],
)
def test_bad_input_names_the_cause(call, cause):
    with pytest.raises(ValueError, match=cause):
        call(derive(*CHAINS["ordered"]))


def test_a_cell_that_a_result_does_not_describe_is_refused():
    ssh = derive({0: [[0, 1], [1, 0]], 1: [[0, 0], [HALF, 0]]})
    with pytest.raises(ValueError, match=r"^`propagator` is defined for a chain with one site"):
        symbolic.propagator(ssh, 1, 1)
    with pytest.raises(ValueError, match="the same cell"):
        symbolic.quench(ssh, derive({1: -1}))


def test_summands_become_numpy_functions_that_survive_a_closed_gap():
    d = derive(*CHAINS["critical at 0"])
    k = 2 * np.pi * np.arange(4) / 4
    filling = sp.lambdify(d.k, symbolic.quench(d, d).momentum_correlators(0.3).normal)(k)
    rho = fock.gibbs_state(fock.quadratic_matrix(*ring(*CHAINS["critical at 0"], 4)), np.inf)
    close(filling.mean(), entries(rho, 0)[0])


def test_text_is_refused_as_the_wrong_type():
    with pytest.raises(TypeError, match="number of sites must be a number or a SymPy expression"):
        symbolic.ground_energy(derive({1: -1}), "4")


def test_no_closing_of_the_gap_needs_a_fermi_point_in_a_flat_band():
    closings = symbolic.gap_closing(symbolic.derive("-J sum_j X_j X_{j+1} - h sum_j Z_j"))
    assert [closing.momentum for closing in closings] == [0, sp.pi]
