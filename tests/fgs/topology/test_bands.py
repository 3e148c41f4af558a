"""Invariants of chosen bands, the orbitals' positions, and the Z₂ invariant."""

import itertools

import numpy as np
import pytest
import scipy.linalg
from scipy.stats import unitary_group

import crosscheck
import fgs
from fgs import models, topology
from fgs.topology.bloch import bloch_series
from tests.fgs.topology.test_topology import X, Y, Z, cell, dirac

ONE = np.eye(2)
SPIN_ORBIT = 0.06


def kane_mele(mass, rashba, fermi=0.0, zeeman=0.0):
    model = fgs.LatticeModel(["A", "B"], spin=True).onsite(fermi * ONE + zeeman * X)
    model = model.onsite(mass, "A").onsite(-mass, "B")
    for turn, offset in enumerate([(0, 0), (-1, 0), (0, -1)]):
        angle = np.pi / 6 + 2 * np.pi * turn / 3
        model = model.hop(
            ONE + 1j * rashba * (X * np.sin(angle) - Y * np.cos(angle)), "A", "B", offset
        )
    for offset in (1, 0), (-1, 1), (0, -1):
        model = model.hop(1j * SPIN_ORBIT * Z, "A", "A", offset).hop(
            -1j * SPIN_ORBIT * Z, "B", "B", offset
        )
    return model.hamiltonian((2, 2))


def critical_mass(rashba):
    """At K the levels are m + s, −m − s and s ± √(m² + 9λ²), up to a sign, for s = 3√3 λ_SO."""
    s = 3 * np.sqrt(3) * SPIN_ORBIT
    return s - 9 * rashba**2 / (4 * s)


@pytest.mark.parametrize("rashba", [0, 0.05, 0.15])
@pytest.mark.parametrize("distance", [0.04, 1e-9])
def test_kane_and_mele_on_both_sides_of_the_transition(rashba, distance):
    hams = [kane_mele(critical_mass(rashba) + d, rashba, 5.0) for d in (-distance, distance)]
    assert [topology.z2_invariant(ham, bands=[0, 1]) for ham in hams] == [1, 0]
    with pytest.raises(topology.GapError, match="bands 1 and 2 touch"):
        topology.z2_invariant(kane_mele(critical_mass(rashba), rashba), bands=[0, 1])


def test_the_invariant_is_that_of_any_basis_and_of_the_other_bands():
    ham, u = kane_mele(0.1, 0.05), unitary_group.rvs(4, random_state=0)
    assert [topology.z2_invariant(ham, bands=b) for b in (None, [2, 3], range(4))] == [1, 1, 0]
    k = np.stack(np.indices((3, 3)), axis=-1) * (2 * np.pi / 3)
    terms = np.fft.fft2(u @ topology.bloch_matrix(ham, k) @ u.conj().T, axes=(0, 1)) / 9
    turned = cell((2, 2), {r: terms[r] for r in [(0, 0), (1, 0), (0, 1), (1, -1)]})
    assert topology.z2_invariant(turned, u @ np.kron(ONE, 1j * Y) @ u.T) == 1
    with pytest.raises(topology.SymmetryError, match="time_reversal="):
        topology.z2_invariant(turned)


@pytest.mark.parametrize("mass", [-3.5, -2, 0.5, 2, 3.5])
def test_the_planes_of_a_crystal_follow_the_parities_at_their_corners(mass):
    """Fu and Kane: with inversion, ν counts the corners at which the mass is negative."""
    bonds = {
        tuple(r): np.kron(-Z, ONE) / 2 + 0.5j * np.kron(X, s)
        for r, s in zip(np.eye(3, dtype=int).tolist(), (X, Y, Z), strict=True)
    }
    ham = cell((1, 1, 1), {0: mass * np.kron(Z, ONE)} | bonds)
    for axis, k in itertools.product(range(3), (0, np.pi)):
        at = tuple(k if i == axis else None for i in range(3))
        inverted = sum(mass - np.cos(k) - x < 0 for x in (2, 0, 0, -2))
        assert topology.z2_invariant(ham, at=at) == inverted % 2
    with pytest.raises(topology.SymmetryError, match="0 or π"):
        topology.z2_invariant(ham, at=(None, None, 1))


@pytest.mark.parametrize(("mass", "reach"), [(1, 1), (1, 2), (-1.9, 3), (2.1, 1)])
def test_two_reversed_copies_have_the_parity_of_their_chern_number(mass, reach):
    up = dirac(mass, reach, shift=(0.3, 1.1))
    both = {
        r: np.kron(h, np.diag([1, 0])) + np.kron(h.conj(), np.diag([0, 1])) for r, h in up.items()
    }
    assert topology.z2_invariant(cell((1, 1), both)) == topology.chern_number(cell((1, 1), up)) % 2


def test_a_helical_superconductor():
    pairing = {(1, 0): 1j * Z, (0, 1): ONE}
    hams = (cell((2, 2), {0: mu * ONE, (1, 0): -ONE, (0, 1): -ONE}, pairing) for mu in (2, 5))
    assert [topology.z2_invariant(ham) for ham in hams] == [1, 0]


def test_a_zeeman_field_leaves_no_invariant():
    with pytest.raises(topology.SymmetryError, match=r"broken by 0\.001"):
        topology.z2_invariant(kane_mele(0.1, 0.05, zeeman=0.001))
    assert topology.z2_invariant(kane_mele(0.1, 0.05, zeeman=1e-7)) == 1
    with pytest.raises(topology.SymmetryError, match="so small a gap"):
        topology.z2_invariant(kane_mele(critical_mass(0) + 1e-8, 0, zeeman=1e-7))


def test_the_noise_of_a_fit_leaves_the_invariant():
    noise = 1e-4 * np.random.default_rng(0).normal(size=(3, 4, 4, 2)) @ [1, 1j]
    fit = cell((2, 2), dict(zip([(1, 0), (0, 1), (1, 1)], noise, strict=True)))
    assert topology.z2_invariant(kane_mele(0.1, 0.05) + fit) == 1


def test_hofstadters_bands_obey_the_diophantine_equation():
    """At flux 1/5 the gaps have the Hall numbers 1, 2, −2 and −1."""
    closing = np.zeros((5, 5))
    closing[4, 0] = 1
    phases = np.diag(np.exp(0.4j * np.pi * np.arange(5)))
    ham = cell(
        (1, 1),
        {0: np.eye(5, k=1) + np.eye(5, k=-1) + 7 * np.eye(5), (1, 0): closing, (0, 1): phases},
    )
    cherns = np.array([topology.chern_number(ham, [band]) for band in range(5)])
    assert (cherns * cherns[0]).tolist() == [1, 1, -4, 1, 1]
    assert topology.chern_number(ham, [-1, 0, 2]) == -2 * cherns[0]


def test_bands_may_overlap_in_energy():
    ham = cell((1, 1), dirac(1)) + cell((1, 1), {(1, 0): 30 * ONE, (1, 1): 9j * ONE})
    assert [topology.chern_number(ham, [band]) for band in (0, 1)] == [
        sign * topology.chern_number(cell((1, 1), dirac(1))) for sign in (1, -1)
    ]
    with pytest.raises(topology.GapError, match="bands="):
        topology.chern_number(ham)


@pytest.mark.parametrize(("energy", "side"), [(9, "below"), (-9, "above")])
def test_zero_outside_the_bands_is_no_fermi_level(energy, side):
    chain = cell(3, {0: energy * ONE + 0.5 * X, 1: np.eye(2, k=-1)})
    plane = kane_mele(0.1, 0.05, energy)
    for call, ham in [
        (topology.berry_phase, chain),
        (topology.winding_number, chain),
        (topology.chern_number, plane),
        (topology.z2_invariant, plane),
    ]:
        with pytest.raises(ValueError, match=f"no band lies {side} zero.*bands="):
            call(ham)
    assert topology.berry_phase(chain, bands=[0]) == pytest.approx(np.pi)
    assert topology.winding_number(chain, bands=[0]) == topology.majorana_number(chain, [0]) == 1


@pytest.mark.parametrize("bands", [[0], [1], [0, 2], [0, 1, 2]])
def test_the_berry_phase_with_positions_is_the_centre_of_charge(bands):
    """Resta's phase on two long rings, with their error of order 1/L² taken out."""
    rng, positions = np.random.default_rng(0), np.array([0.1, 0.45, 0.8])
    hopping = {
        0: np.diag([1, 4, 7]) + 0.4 * (1 - np.eye(3)),
        1: 0.3 * rng.normal(size=(3, 3, 2)) @ [1, 1j],
    }
    phases = []
    for n in 41, 81:
        h = cell(n, hopping).hopping
        vectors = scipy.linalg.eigh(h.toarray() if hasattr(h, "toarray") else h)[1]
        filled = vectors.reshape(3 * n, 3, n)[:, bands].reshape(3 * n, -1)
        twist = np.exp(2j * np.pi * (np.arange(n)[:, None] + positions).ravel() / n)
        phases.append(np.angle(np.linalg.det(filled.conj().T * twist @ filled)))
    expected = (81**2 * phases[1] - 41**2 * phases[0]) / (81**2 - 41**2)
    assert topology.berry_phase(cell(2, hopping), positions, bands=bands) == pytest.approx(
        expected, abs=1e-5
    )


def test_a_watch_judges_each_new_argument():
    ssh = models.ssh_chain(4, 0.5j, 1.0, "periodic") + cell(4, {0: 3 * ONE})
    with crosscheck.watch() as watched:
        for mass in 0.0, 0.7:
            topology.z2_invariant(kane_mele(mass, 0.05, 5.0), bands=[0, 1])
        topology.chern_number(models.haldane((1, 1)), [1])
        topology.berry_phase(kane_mele(0.1, 0.05), [[0, 0.1], [0.3, 0.4]], at=(1, None))
        topology.berry_phase(ssh, [0, 0.3], bands=[1])
        topology.winding_number(ssh, bands=[0])
        topology.majorana_number(ssh, [0])
    assert watched.report.verdict == "passed"


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda h: topology.chern_number(h, 2), "indices"),
        (lambda h: topology.chern_number(h, []), "indices"),
        (lambda h: topology.chern_number(h, [4]), "out of range"),
        (lambda h: topology.z2_invariant(h, bands=[0]), "bands 0 and 1 touch"),
        (lambda h: topology.z2_invariant(h, np.eye(4)), "= -1"),
        (lambda h: topology.z2_invariant(h, np.eye(3)), "4 modes"),
        (lambda h: topology.winding_number(h, at=(None, 0), bands=[0]), "half"),
        (lambda h: topology.berry_phase(h, [0, 0, 0], at=(None, 0)), "shape"),
    ],
)
def test_bad_choices_are_named(call, message):
    with pytest.raises(ValueError, match=message):
        call(kane_mele(0.1, 0.05))


@pytest.mark.parametrize("size", [2, 3])
def test_the_slopes_that_bound_the_gap_follow_perturbation_theory(size):
    rng = np.random.default_rng(size)
    blocks = rng.normal(size=(2, size, size)) + 1j * rng.normal(size=(2, size, size))
    ham = cell((1, 1), {(1, 0): blocks[0], (1, -2): blocks[1]})
    k = rng.normal(size=(5, 2))
    found = bloch_series(ham).local_bands(k)
    energies, u = np.linalg.eigh(topology.bloch_matrix(ham, k))
    assert np.allclose(found.energies, energies.T)
    for axis, step in enumerate(1e-6 * np.eye(2)):
        change = topology.bloch_matrix(ham, k + step) - topology.bloch_matrix(ham, k - step)
        slopes = u.conj().mT @ change @ u / 2e-6
        assert np.allclose(found.velocities[axis], slopes.diagonal(0, 1, 2).T, atol=1e-7)
        assert np.allclose(found.mixing[axis], abs(slopes * (1 - np.eye(size))).T ** 2, atol=1e-7)
