"""`derive` for cells of several sites, and in several dimensions."""

import itertools

import numpy as np
import pytest
import sympy
from sympy import I, cos, exp, pi, sin, sqrt

import fgs
from symbolic import derive, numpy_source, parse_couplings
from symbolic.cli.models import MODELS

t, mu, delta, phi = sympy.symbols("t mu Delta phi", real=True)
KAGOME = parse_couplings(
    "(0, 0): [[0, 1, 1], [1, 0, 1], [1, 1, 0]], (1, 0): [[0, 0, 0], [1, 0, 0], [0, 0, 0]],"
    "(0, 1): [[0, 0, 0], [0, 0, 0], [1, 0, 0]], (1, -1): [[0, 0, 0], [0, 0, 1], [0, 0, 0]]"
)


def assert_close(actual, expected, atol=1e-12):
    np.testing.assert_allclose(actual, expected, rtol=0, atol=atol)


def exported(d):
    code = {}
    exec(numpy_source(d), code)
    return code


def grid(shape):
    return np.meshgrid(*(2 * np.pi * np.arange(n) / n for n in shape), indexing="ij")


def random_cell(size, offsets, paired):
    rng = np.random.default_rng(size)
    blocks = rng.normal(size=(2, len(offsets), size, size, 2)) @ [1, 1j]
    hopping, pairing = (dict(zip(offsets, part, strict=True)) for part in blocks)
    home = offsets[0]
    hopping[home] = hopping[home] + hopping[home].conj().T
    pairing[home] = pairing[home] - pairing[home].T
    return hopping, pairing if paired else {}


@pytest.mark.parametrize(
    ("size", "offsets", "paired"),
    [(2, [0, -1], True), (3, [(0, 0), (1, -1)], False), (1, [(0, 0, 0), (-1, 0, 1)], True)],
)
def test_a_generic_cell_has_the_spectrum_of_the_engine(size, offsets, paired):
    couplings = random_cell(size, offsets, paired)
    d = derive(*couplings)
    shape = (3,) * d.dimensions
    bands = exported(d)["bands"](*grid(shape))
    energies = fgs.mode_energies(fgs.Hamiltonian.from_unit_cell(shape, *couplings))
    assert_close(np.sort(abs(bands), axis=None), np.repeat(energies, 1 + paired))

    polynomial = sympy.lambdify((d.energy, *d.momenta), d.characteristic_polynomial)
    assert_close(polynomial(0.3, *grid(shape)), np.prod(0.3 - bands, axis=0), atol=1e-10)
    assert d.has_closed_bands == (size == 1)
    if size > 1:
        with pytest.raises(ValueError, match="characteristic_polynomial"):
            _ = d.bands


@pytest.mark.parametrize(
    ("name", "values", "model"),
    [
        (
            "haldane",
            {"m": 0.3, "phi": 0.7, "t_1": 0.9, "t_2": 0.2},
            fgs.models.haldane_model(0.9, 0.2 * np.exp(0.7j), 0.3),
        ),
        (
            "honeycomb",
            {"J_x": 0.5, "J_y": 0.8, "J_z": 1.1},
            fgs.models.kitaev_honeycomb_model(0.5, 0.8, 1.1),
        ),
        (
            "rashba",
            {"Delta": 0.4, "V": 0.7, "alpha": 0.6, "mu": 0.2, "t": 0.9},
            fgs.models.rashba_wire_model(0.9, 0.6, 0.7, 0.4, 0.2),
        ),
        ("p-ip", {"Delta": 0.4, "mu": -1.2, "t": 0.9}, fgs.models.p_ip_model(0.9, 0.4, -1.2)),
    ],
)
def test_named_lattices_are_those_of_the_engine(name, values, model):
    d, from_model = derive(MODELS[name].hamiltonian), derive(model)
    shape, numbers = (4,) * d.dimensions, {p: values[p.name] for p in d.parameters}
    matrices = exported(d)["bloch_matrix"](*grid(shape), **values)
    assert_close(matrices, exported(from_model)["bloch_matrix"](*grid(shape)))
    assert d.constant.subs(numbers) == from_model.constant
    energies = np.repeat(fgs.mode_energies(model.hamiltonian(shape)), 1 + d.has_pairing)
    for bands in ([band.subs(numbers) for band in d.bands], from_model.bands):
        found = sympy.lambdify(d.momenta, list(bands))(*grid(shape))
        assert_close(np.sort(np.abs(found), axis=None), energies)


def test_bcs_reads_as_in_a_textbook():
    d = derive(MODELS["bcs"].hamiltonian)
    xi = -mu - 2 * t * cos(d.k)
    energy = sqrt((-xi) ** 2 + delta**2)
    assert d.bands == (-energy, -energy, energy, energy)
    assert (d.u_squared, d.v_squared) == ((1 + xi / energy) / 2, (1 - xi / energy) / 2)


def test_a_model_may_hold_symbols_that_are_not_declared_real():
    hop, phase = sympy.symbols("t phi")
    d = derive(fgs.LatticeModel(["A", "B"]).hop(hop * exp(I * phase), "A", "B", 0))
    assert d.bands[1].subs(hop, -3) == 3


def test_the_phase_of_a_uniform_gap_leaves_the_bands():
    real, turned = (
        derive(fgs.models.rashba_wire_model(t, 1, 2, gap, mu)).bands[3]
        for gap in (delta, delta * exp(I * phi))
    )
    assert turned == real


def test_lieb_has_a_flat_band():
    d = derive(MODELS["lieb"].hamiltonian)
    assert d.bands[1] == 0
    assert sympy.expand(d.bands[2] ** 2 - t**2 * (4 + 2 * sum(map(cos, d.k)))) == 0


@pytest.mark.parametrize("scale", [1, 0.3, sqrt(2)])
def test_kagome_factors_only_by_trigonometry(scale):
    d = derive({r: scale * h for r, h in KAGOME.items()})
    assert float(d.bands[0]) == pytest.approx(-2 * float(scale), rel=1e-15)
    point = dict(zip(d.k, (0.4, 1.3), strict=True))
    levels = np.linalg.eigvalsh(np.array(d.bloch_matrix.subs(point), dtype=complex))
    assert_close([float(band.subs(point)) for band in d.bands], levels)


def test_a_polynomial_too_long_to_write_stays_a_determinant():
    d = derive({1: sympy.Matrix(6, 6, sympy.symbols("a:36"))})
    assert d.characteristic_polynomial == sympy.Determinant(
        d.energy * sympy.eye(6) - d.bloch_matrix
    )


def test_two_levels_agree_with_numerical_eigenvectors():
    d = derive(fgs.models.haldane_model(1, exp(I * pi / 3) / 5, sympy.Rational(1, 5)))
    matrix, k, step = sympy.lambdify(d.k, d.bloch_matrix), np.array([0.4, 1.9]), 1e-4

    def value(formula):
        return np.array(sympy.lambdify(d.k, formula)(*k))

    levels, vectors = np.linalg.eigh(matrix(*k))
    assert_close(value(d.projector), np.outer(vectors[:, 0], vectors[:, 0].conj()))
    assert_close(abs(vectors.conj().T @ value(d.eigenvectors)), np.eye(2))
    pauli = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
    assert_close(value(d.d_vector), np.einsum("aij,ji", pauli, matrix(*k)) / 2)
    polar, azimuth = d.bloch_angles
    direction = [sin(polar) * cos(azimuth), sin(polar) * sin(azimuth), cos(polar)]
    assert_close(value(direction) * np.ptp(levels) / 2, value(d.d_vector))

    # ⟨u(k)|u(k + dk)⟩ = exp(−i A·dk), around a small square.
    corners = k + step / 2 * np.array([[-1, -1], [1, -1], [1, 1], [-1, 1], [-1, -1]])
    states = [np.linalg.eigh(matrix(*corner))[1][:, 0] for corner in corners]
    flux = -np.angle(np.prod([np.vdot(a, b) for a, b in itertools.pairwise(states)]))
    assert value(d.berry_curvature) == pytest.approx(flux / step**2, rel=1e-4)
    assert_close(exported(d)["berry_curvature"](*k), value(d.berry_curvature))


@pytest.mark.parametrize("name", ["Delta", "Δ", "theta", "phi", "xi", "E", "M", "R", "s", "U"])
def test_our_symbols_give_way_to_the_users(name):
    d = derive({0: sympy.Symbol(name), 1: 1}, {1: 1})
    assert f"{name.replace('Δ', 'Delta')}(k) =" not in str(d)
    assert "atan2(2*sin(k), 0)" not in str(d)
    assert d.energy.name != name


def test_momenta_give_way_to_the_users():
    d = derive({(1, 0): sympy.Symbol("k_1"), (0, 1): sympy.Symbol("q2")})
    assert list(map(str, d.k)) == ["p_1", "p_2"]


def test_an_imaginary_gap_has_a_plain_phase():
    d = derive({0: mu, 1: t}, {1: delta})
    assert d.phase == pi * sympy.sign(delta * sin(d.k)) / 2


def test_the_steps_reach_the_energy_and_the_gap():
    text = str(derive({0: 2, 1: -1}, {1: -1}, constant=-1))
    assert text.index("Bogoliubov") < text.index("-4/pi") < text.index("gap closes")
