"""The invariants against closed forms, derived formulas and the edges of open samples."""

import pickle

import numpy as np
import pytest
import sympy

import fgs
import symbolic
from fgs import models, topology
from fgs.topology import gap
from tests.support.accuracy import warns_in_doubles
from tests.support.forms import loaded

cell = fgs.Hamiltonian.from_unit_cell
X, Y, Z = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])


def dirac(mass, reach=1, shift=(0.0, 0.0)):
    """d = (sin k₁, sin k₂, m − cos k₁ − cos k₂). For 0 < m < 2, d/|d| has the degree −1."""
    first, second = np.exp(1j * np.array(shift))
    return {0: mass * Z, (reach, 0): first * (X / 1j - Z) / 2, (0, 1): second * (Y / 1j - Z) / 2}


def ssh(intra, inter, reach=1):
    return {0: [[0, np.conj(intra)], [intra, 0]], reach: [[0, 0], [inter, 0]]}


@pytest.mark.parametrize("shape", [(1, 1), (2, 3), (7, 7)])
def test_the_bloch_matrix_does_not_depend_on_the_size(shape):
    h, delta = np.random.default_rng(0).normal(size=(2, 2, 2, 2)) @ [1, 1j]
    k = np.random.default_rng(1).normal(size=(4, 2))
    wave = np.exp(1j * k @ [2, -1])[:, None, None]
    pairs = delta * wave - delta.T / wave
    upper, lower = h * wave + h.conj().T / wave, -(h.T / wave + h.conj() * wave)
    expected = np.block([[upper, pairs], [pairs.conj().mT, lower]])
    ham = cell(shape, {(2, -1): h}, {(2, -1): delta}, ("antiperiodic", "periodic"))
    for same in (ham, 3 * ham - 2 * ham, loaded(ham)):
        assert np.allclose(topology.bloch_matrix(same, k), expected, rtol=0, atol=1e-13)


@pytest.mark.parametrize("boundary", ["periodic", "antiperiodic"])
def test_a_sum_of_different_cells_is_read_from_real_space(boundary):
    def total(n):
        return cell(2 * n, {1: 0.5j}, None, boundary) + cell(n, ssh(1, 2), None, boundary)

    expected = 1 - 0.5j + (2 + 0.5j) * np.exp(0.3j)
    assert topology.bloch_matrix(total(6), 0.3)[1, 0] == pytest.approx(expected)
    with pytest.raises(ValueError, match="reach halfway"):
        topology.bloch_matrix(total(2), 0.3)


@pytest.mark.parametrize("reach", [1, 3])
@pytest.mark.parametrize(("mass", "degree"), [(2 - 1e-9, -1), (2 + 1e-9, 0), (-1e-8, 1), (1, -1)])
def test_a_small_gap_at_a_generic_momentum_is_not_stepped_over(mass, degree, reach):
    ham = 1e-20 * cell((2, 1), dirac(mass, reach, (0.377, 1.234)))
    assert topology.chern_number(ham) == degree * reach


def test_degenerate_bands_in_a_random_basis_add_up():
    turn = np.linalg.qr(np.random.default_rng(0).normal(size=(6, 6, 2)) @ [1, 1j])[0]
    hopping = {r: turn @ np.kron(np.eye(3), h) @ turn.conj().T for r, h in dirac(1.9).items()}
    assert topology.chern_number(cell((1, 1), hopping)) == -3


@pytest.mark.parametrize("model", [models.haldane_model(1, 0.2j, 0.2), models.p_ip_model()])
def test_the_chern_number_integrates_the_derived_curvature(model):
    derived = symbolic.derive(model)
    k = np.meshgrid(*[(np.arange(60) + 0.5) * np.pi / 30] * 2)
    curvature = sympy.lambdify(derived.k, derived.berry_curvature)(*k)
    ham = model.hamiltonian((1, 1))
    assert abs(topology.chern_number(ham)) == 1
    assert topology.chern_number(ham) == pytest.approx(2 * np.pi * curvature.mean(), abs=1e-6)
    matrix = sympy.lambdify(derived.k, derived.bloch_matrix)(0.3, -1.1)
    assert np.allclose(topology.bloch_matrix(ham, [0.3, -1.1]), matrix)


PLANES = [
    lambda *a, **o: models.haldane(*a, mass=0.2, **o),
    lambda *a, **o: models.haldane(*a, t2=-0.2j, **o),
    lambda *a, **o: models.haldane(*a, mass=2.5, **o),
    models.p_ip,
]


@pytest.mark.parametrize("build", PLANES)
def test_edge_modes_and_markers_agree_with_the_chern_number(build):
    number = topology.chern_number(build((1, 1)))
    # A mode of the first edge that rises through zero takes one particle off that half.
    ribbon = build((16, 1), boundary=("open", "periodic"))
    k = np.linspace(0, 2 * np.pi, 81) + 0.03
    energies, vectors = np.linalg.eigh(topology.bloch_matrix(ribbon, k))
    first_half = np.resize(np.arange(ribbon.n_modes) < ribbon.n_modes // 2, energies.shape[1])
    steps = np.diff(((abs(vectors[:, first_half]) ** 2).sum(axis=1) * (energies < 0)).sum(axis=1))
    assert -np.rint(steps).sum() == number
    for boundary in ("open", "antiperiodic"):
        sample = build((12, 11), boundary=boundary)
        noise = np.diag(np.random.default_rng(0).uniform(-0.2, 0.2, sample.n_modes))
        state = fgs.ground_state(sample + fgs.Hamiltonian(noise))
        marker = topology.chern_marker(state, sample.sites, boundary)
        assert marker[5:7, 4:7].mean() == pytest.approx(number, abs=0.1)


@pytest.mark.parametrize(
    ("ham", "level"),
    [
        (models.haldane((1, 1), mass=0.6 * np.sqrt(3)), "Dirac point"),
        (cell((3, 3), {0: 0.3, (1, 0): 1, (0, 1): 0.7}), "Fermi line"),
        (cell((3, 3), {0: 0.3 * X, (1, 0): X, (0, 1): 0.7 * X}), "nodal line"),
        (cell((3, 3), {0: 4 * X, (1, 0): 1j**0.3 * X, (0, 1): 1j**0.7 * X}), "quadratic"),
        (cell((3, 3), {0: 4 - 1e-7, (1, 0): 1j**0.3, (0, 1): 1j**0.7}), "small pocket"),
        (cell((3, 3), {}), "nothing"),
    ],
)
def test_a_closed_gap_is_refused_with_its_momentum(ham, level):
    with pytest.raises(topology.GapError, match="closes at k = ") as caught:
        topology.chern_number(ham)
    momentum = pickle.loads(pickle.dumps(caught.value)).momentum
    assert abs(np.linalg.eigvalsh(topology.bloch_matrix(ham, momentum))).min() < 1e-10, level


def test_a_plane_of_a_weyl_semimetal():
    ham = cell(
        (1, 1, 1),
        {(*np.broadcast_to(r, 2), 0): h for r, h in dirac(2).items()} | {(0, 0, 1): -Z / 2},
    )
    assert [topology.chern_number(ham, at=(None, None, k)) for k in (1.5, 1.6)] == [-1, 0]


@pytest.mark.parametrize("mass", [0.7, -1e-3, 1e-6])
def test_the_berry_phase_is_half_the_solid_angle(mass):
    """d runs round a cone. Its radius is as small as the mass, in a cell with large couplings."""
    radius = 0.5 * abs(mass)
    hopping = {0: np.diag([mass, -mass, 1]), 1: np.diag([radius * 1j**0.4, 0], -1)}
    expected = -np.pi * (1 + mass / np.hypot(mass, radius))
    found = topology.berry_phase(cell(1, hopping))
    assert np.exp(1j * found) == pytest.approx(np.exp(1j * expected), abs=1e-12)


@pytest.mark.parametrize(("excess", "number"), [(1e-6, 1), (-1e-6, 0)])
@pytest.mark.parametrize("reach", [1, -1, 2])
def test_chains_beside_their_transition(excess, number, reach):
    ham = cell(2, ssh(np.exp(0.77j), 1 + excess, reach))
    assert topology.winding_number(ham) == number * reach
    assert topology.winding_number(ham, [-1, 1]) == -number * reach
    assert topology.berry_phase(ham) == pytest.approx(np.pi * (number * reach % 2), abs=1e-8)


def test_a_berry_phase_that_rounding_blurs_comes_with_a_warning():
    with warns_in_doubles(match="Berry phase"):
        topology.berry_phase(cell(2, ssh(1, 1 + 1e-10)))


@pytest.mark.parametrize(
    ("hopping", "pairing", "chiral"),
    [
        (ssh(0.3j, 1, 2), None, Z),
        ({0: 0.3, 1: -1}, {1: 0.8}, X),
        ({0: 0.3, 1: -1}, {1: -0.8j}, -Y),
        ({0: 0.3, 2: -1}, {2: 0.8}, X),
        ({0: 3.0, 1: -1}, {1: 0.8}, X),
    ],
)
def test_the_zero_modes_of_an_open_chain(hopping, pairing, chiral):
    ring, chain = cell(1, hopping, pairing), cell(60, hopping, pairing, "open")
    h, delta, start = chain.hopping, chain.pairing, np.diag(np.arange(60) < 30)
    matrix = np.block([[h, delta], [-delta.conj(), -h.conj()]]) if pairing else h
    energies, vectors = np.linalg.eigh(matrix)
    zero = vectors[:, abs(energies) < 1e-5]
    weight = np.kron(chiral, start) if pairing else np.kron(start, chiral)
    count = np.trace(zero.conj().T @ weight @ zero).real
    assert topology.winding_number(ring) == pytest.approx(count, abs=1e-4)
    assert topology.majorana_number(ring) == (-1) ** (zero.shape[1] // 2 if pairing else 0)


@pytest.mark.parametrize(("excess", "number"), [(1e-9, -1), (-1e-9, 1)])
def test_the_wire_turns_topological_where_the_formula_says(excess, number):
    wire = models.rashba_wire(1, zeeman=0.5 + excess, pairing=0.4, mu=0.3, boundary="periodic")
    assert topology.majorana_number(wire) == number
    assert (-1) ** topology.winding_number(wire) == number


def test_the_entanglement_spectrum_gives_the_entropy():
    for build, copies in ((models.haldane, 1), (models.p_ip, 2)):
        ham = build((6, 7), boundary=("periodic", "antiperiodic"))
        state, strip = fgs.ground_state(ham), ham.sites[1:4]
        zeta = topology.entanglement_spectrum(state, strip).occupations
        purity = np.log(zeta**2 + (1 - zeta) ** 2).sum() / copies
        assert -purity == pytest.approx(fgs.entropy(state, strip.ravel(), order=2))


TORUS = models.haldane((2, 2))
GROUND = fgs.ground_state(TORUS)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: topology.berry_phase(models.ssh_chain(4, 1, 2)), 'boundary="periodic"'),
        (lambda: topology.berry_phase(TORUS), r"at=\(None, 0.0\)"),
        (lambda: topology.chern_number(cell(3, {0: 1})), "needs 2 closed axes"),
        (lambda: topology.bloch_matrix(TORUS, [1, 2, 3]), "one component for each"),
        (lambda: topology.bloch_matrix(TORUS, [1, np.nan]), "k"),
        (lambda: topology.winding_number(TORUS, at=(None, 1)), "no chiral symmetry.* at k = "),
        (lambda: topology.winding_number(cell(1, ssh(1, 2)), X), "chiral fails.* at k = "),
        (lambda: topology.winding_number(cell(1, ssh(1, 2)), [1, 2]), "square to 1"),
        (lambda: topology.winding_number(cell(1, ssh(1, 2)), [1]), "2 signs"),
        (lambda: topology.majorana_number(TORUS, at=(None, 1)), "0 or π"),
        (lambda: topology.majorana_number(cell(1, {0: 0.3, 1: 1j}, {1: 0.1})), "gap closes"),
        (lambda: topology.chern_marker(GROUND, range(8)), "shape"),
        (lambda: topology.chern_marker(fgs.thermal_state(TORUS, 1), TORUS.sites), "pure"),
        (lambda: topology.entanglement_spectrum(GROUND, [0]), "all the way round"),
        (lambda: topology.entanglement_spectrum(fgs.reduced_state(GROUND, [0]), [0]), "no mom"),
    ],
)
def test_bad_input_is_explained(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_a_gap_too_thin_to_follow_is_refused(monkeypatch):
    monkeypatch.setattr(gap, "_MOST_BOXES", 1000)
    with pytest.raises(fgs.TooLargeError, match="Widen the gap"):
        topology.chern_number(models.p_ip((1, 1), pairing=1e-4))


def test_the_berry_phase_of_generic_bands_is_that_of_a_fine_wilson_loop():
    for seed in range(12):
        bond = np.random.default_rng(seed).normal(size=(4, 4, 2)) @ [0.2, 0.2j]
        ham = cell(1, {0: np.diag([-2, -2, 2, 2]), 1: bond})
        u = np.linalg.eigh(topology.bloch_matrix(ham, np.arange(600) * np.pi / 300))[1][..., :2]
        loop = np.linalg.det(np.roll(u, -1, axis=0).conj().mT @ u).prod()
        assert topology.berry_phase(ham) == pytest.approx(np.angle(loop), abs=1e-4)


@pytest.mark.parametrize(
    "boundary", ["open", "periodic", ("open", "periodic"), ("antiperiodic", "open")]
)
@pytest.mark.parametrize("strength", [0, 0.01, 2])
def test_the_marker_reads_the_boundary_from_the_state(boundary, strength):
    ham = clean = fgs.models.haldane((9, 8), t2=0.2j, boundary=boundary)
    if strength:
        ham += fgs.Hamiltonian(
            np.diag(np.random.default_rng(0).uniform(-strength, strength, 144) / 2)
        )
    state = fgs.eigenstate(ham, [])
    marker = topology.chern_marker(state, clean.sites)
    assert np.array_equal(marker, topology.chern_marker(state, clean.sites, boundary))
    assert abs(marker[3:6, 3:5].mean() + 1) < 0.1


def test_the_marker_asks_for_a_boundary_that_the_state_does_not_show():
    state = fgs.ground_state(fgs.models.random_hamiltonian(9, rng=0))
    with pytest.raises(ValueError, match="boundary="):
        topology.chern_marker(state, np.arange(9).reshape(3, 3))
