"""Parity sectors, finite-size terms and free energies, against Fock space and the engine."""

import numpy as np
import openfermion as of
import pytest
import sympy
from sympy import pi

import fgs
import symbolic
from symbolic import derive, finite_size, free_energy, ground_energy, parse

N = sympy.Symbol("N")
ISING = parse("-sum_j (X_j X_{j+1} + g Z_j)")
CRITICAL = derive(ISING.subs({"g": 1}))
BOUNDARIES = ["periodic", "antiperiodic"]
WIRE = (
    "sum_{j,s} (0.9 s n_{j,s} - 0.5 n_{j,s}"
    " - (c†_{j,s} c_{j+1,s} + 0.4 s c†_{j,s} c_{j+1,-s} + h.c.))"
    " + 0.3 sum_j (e^(i) c†_{j,up} c†_{j,down} + h.c.)"
)
FLUX = "sum_j (e^(i) c†_j c_{j+1} + 0.2 c_j c_{j+1} + h.c.) + 0.3 sum_j n_j"
TRIMER = "sum_j (a†_j b_j + 0.7 i b†_j c_j + 0.4 c†_j a_{j+1} + h.c.) + 0.3 sum_j n^a_j"
P_IP = (
    "sum_{x,y} (c†_{x,y} (c_{x+1,y} + c_{x,y+1})"
    " + c_{x,y} (c_{x+1,y} + i c_{x,y+1})/2 + h.c. + n_{x,y})"
)


def lowest_levels(ham):
    """The lowest energy of each parity, by exact diagonalisation."""
    n = ham.n_modes
    matrix = of.get_sparse_operator(ham.to_openfermion(), n).toarray()
    string = of.QubitOperator(" ".join(f"{ham.axis}{j}" for j in range(n)))
    parity = of.get_sparse_operator(string, n).toarray()
    return {p: np.linalg.eigvalsh(matrix + 100 * (np.eye(2**n) - p * parity))[0] for p in (1, -1)}


@pytest.mark.parametrize("boundary", BOUNDARIES)
@pytest.mark.parametrize(
    ("text", "sizes"),
    [
        ("-sum_j (X_j X_{j+1} + 1.5 Z_j)", (2, 5, 6)),
        ("sum_j (Z_j Z_{j+1} + 0.4 X_j)", (5, 6)),
        ("sum_j (X_j X_{j+1} + Y_j Y_{j+1})", (4, 5, 6)),
        ("sum_j (X_j X_{j+1} + 2 X_j Y_{j+1} - 0.7 Y_j Z_{j+1} X_{j+2} - 0.3 Z_j)", (3, 6)),
        ("sum_j ((1 + (-1)^j/2) X_j X_{j+1} + 0.3 Y_j Y_{j+1} + (0.4 - (-1)^j) Z_j)", (2, 3)),
        (FLUX, (5, 6)),
        (WIRE, (2, 3)),
        (TRIMER, (2,)),
        (P_IP, ((2, 3),)),
    ],
)
def test_each_parity_sector_has_its_lowest_level(text, sizes, boundary):
    model = parse(text)
    d = derive(model)
    for size in sizes:
        levels = lowest_levels(fgs.models.build(model, size, boundary=boundary))
        for parity, level in {None: min(levels.values()), **levels}.items():
            assert float(ground_energy(d, size, boundary, parity)) == pytest.approx(
                level, abs=1e-10
            )


def test_the_vacuum_of_the_odd_sector_is_not_its_lowest_state():
    fermions = derive({0: 3, 1: -1}, {1: -1}, constant=-1.5)
    assert float(ground_energy(fermions, 6, "periodic")) == pytest.approx(-10.00465, abs=1e-5)
    assert float(ground_energy(fermions, 6, "periodic", -1)) == pytest.approx(-9.00465, abs=1e-5)


@pytest.mark.parametrize(
    "text", [ISING.text, FLUX + " + g sum_j n_j", "sum_j (X_j X_{j+1} + Y_j Y_{j+1} + g Z_j)"]
)
def test_a_symbolic_size_and_parameter_take_values_later(text):
    model = parse(text)
    formula = ground_energy(derive(model), N, parity=-1)
    for n, g in (7, -1.4), (18, 0.6):
        expected = fgs.ground_energy(fgs.models.build(model, n, {"g": g}), parity=-1)
        assert float(formula.subs({N: n, model.parameters[0]: g})) == pytest.approx(
            expected, abs=1e-10
        )


def test_the_critical_ising_ring():
    assert ground_energy(CRITICAL, N) == -2 / sympy.sin(pi / (2 * N))
    assert finite_size(CRITICAL, "periodic") == -pi / 6
    (g,), energy = ISING.parameters, ground_energy(derive(ISING))
    assert [energy.diff(g).subs(g, x) for x in (1, -1, 0)] == [-2 / pi, 2 / pi, 0]
    ring = fgs.ground_state(fgs.models.build(ISING, 200, {"g": 0.5}), parity=1)
    assert float(energy.diff(g).subs(g, 0.5)) == pytest.approx(-fgs.expectation(ring, "Z0").real)
    assert not energy.diff(g, 2).subs(g, 1).is_finite


@pytest.mark.parametrize("boundary", BOUNDARIES)
@pytest.mark.parametrize(
    "text",
    [
        "sum_j (X_j X_{j+1} + Z_j)",
        "-sum_j (c†_j c_{j+1} + h.c.)",
        "sum_j (X_j X_{j+1} + Y_j Y_{j+1})",
        "sum_j (a†_j b_j + b†_j a_{j+1} + h.c.)",
    ],
)
def test_a_closed_sum_holds_for_every_size(text, boundary):
    model = parse(text)
    formula = ground_energy(derive(model), N, boundary)
    assert not formula.has(sympy.Sum)
    for n in range(3, 8):
        expected = fgs.ground_energy(fgs.models.build(model, n, boundary=boundary))
        assert float(formula.subs(N, n)) == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("boundary", BOUNDARIES)
@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("sum_j (X_j X_{j+1} + Z_j)", {}),
        ("sum_j (X_j X_{j+1} + Y_j Y_{j+1})", {}),
        ("sum_j (X_j X_{j+1} + Y_j Y_{j+1} + h Z_j)", {"h": 0.7}),
        ("-sum_j ((1 + g)/2 Z_j Z_{j+1} + (1 - g)/2 Y_j Y_{j+1} + X_j)", {"g": 0.3}),
        ("sum_j (c†_j c_{j+1} + i/2 c†_j c_{j+1} + c_j c_{j+1} + h.c. - 2 n_j)", {}),
        ("sum_j (a†_j b_j + b†_j a_{j+1} + h.c.)", {}),
        ("sum_j (X_j X_{j+1} + Y_j Y_{j+1} + h (-1)^j (X_j X_{j+1} - Y_j Y_{j+1}))", {"h": 0}),
    ],
)
def test_the_finite_size_term_is_that_of_a_long_ring(text, values, boundary):
    model = parse(text)
    d = derive(model if "h" not in values or values["h"] else model.subs(values))
    at = {x: values[x.name] for x in d.parameters}
    term, bulk = finite_size(d, boundary, n=N).subs(at), float(ground_energy(d).subs(at))
    for n in range(2000, 2004):
        energy = fgs.ground_energy(fgs.models.build(model, n, values, boundary))
        assert float(term.subs(N, n)) == pytest.approx(n * (energy - n * bulk), abs=0.02)


def test_a_gapped_chain_has_no_finite_size_term():
    with pytest.raises(ValueError, match=r"critical chain.*g - 1"):
        finite_size(derive(ISING))


@pytest.mark.parametrize(
    ("text", "size"),
    [
        ("-sum_j (Z_j Z_{j+1} + 0.6 X_j)", 400),
        (FLUX, 200),
        (WIRE, 200),
        (TRIMER, 200),
        (P_IP, (80, 80)),
    ],
)
def test_the_free_energy_is_that_of_a_large_lattice(text, size):
    model, beta = parse(text), sympy.Symbol("beta")
    expected = -fgs.log_partition(fgs.models.build(model, size), 1.5) / 1.5 / np.prod(size)
    assert float(free_energy(derive(model), beta).subs(beta, 1.5)) == pytest.approx(
        expected, abs=1e-10
    )


def test_a_cold_lattice_has_its_ground_energy():
    square = derive({(1, 0): -1, (0, 1): -1})
    assert float(free_energy(square, 1e5)) == pytest.approx(-8 / np.pi**2, abs=1e-8)


def test_a_range_that_ends_with_the_ring():
    model = parse(
        r"\sum_j \sum_{r=1}^{N-1} (c_j c_{j+r}/r^3 + h.c.) + \sum_j (c†_j c_{j+1} + h.c. + n_j)"
    )
    d = derive(model)
    assert float(ground_energy(d, 7)) == pytest.approx(
        fgs.ground_energy(fgs.models.build(model, 7)), abs=1e-12
    )
    large = fgs.ground_energy(fgs.models.build(model, 400, boundary="antiperiodic")) / 400
    assert ground_energy(d).evalf(8) == pytest.approx(large, abs=1e-6)


def test_results_of_one_sector_refuse_a_ring_of_spins():
    with pytest.raises(ValueError, match="each parity sector"):
        symbolic.correlators(CRITICAL, 1, 8)
