"""Each model against its definition, and the values that the lecture notes lead to."""

import numpy as np
import openfermion as of
import pytest

import fgs
from crosscheck import fock
from fgs import models
from tests.support.cases import chain
from tests.support.compare import assert_close, degeneracy_allowed

CLOSING = {"open": 0, "periodic": 1, "antiperiodic": -1}
each_boundary = pytest.mark.parametrize("boundary", CLOSING)
each_size = pytest.mark.parametrize("n", [1, 2, 3, 4])


def bonds(n, boundary):
    """(site, next site, sign) for each bond."""
    closing = [(n - 1, 0, CLOSING[boundary])] if CLOSING[boundary] else []
    return [(j, j + 1, 1) for j in range(n - 1)] + closing


def couplings(count, seed):
    return np.random.default_rng(seed).normal(size=(count, 2)) @ [1, 1j]


def assert_operator(model, expected):
    n = model.n_modes
    assert_close(fock.operator_matrix(model.to_openfermion(), n), fock.operator_matrix(expected, n))


def fermion_chain(n, boundary, t, delta, mu):
    total = of.FermionOperator()
    for k, (i, j, sign) in enumerate(bonds(n, boundary)):
        bond = of.FermionOperator(f"{i}^ {j}", -t[k]) + of.FermionOperator(f"{i} {j}", delta[k])
        total += sign * (bond + of.hermitian_conjugated(bond))
    return sum((of.FermionOperator(f"{j}^ {j}", -mu[j]) for j in range(n)), total)


def spin_chain(n, boundary, xx, yy, field):
    total = of.QubitOperator()
    for k, (i, j, sign) in enumerate(bonds(n, boundary)):
        total -= sign * (
            of.QubitOperator(f"X{i} X{j}", xx[k]) + of.QubitOperator(f"Y{i} Y{j}", yy[k])
        )
    return sum((of.QubitOperator(f"Z{j}", -field[j]) for j in range(n)), total)


@each_boundary
@each_size
def test_hopping_and_kitaev_chains(n, boundary):
    count = len(bonds(n, boundary))
    t, delta, mu = couplings(count, 0), couplings(count, 1), couplings(n, 2).real
    assert_operator(
        models.hopping_chain(n, t, mu, boundary), fermion_chain(n, boundary, t, 0 * t, mu)
    )
    expected = fermion_chain(n, boundary, t, delta, mu) + mu.sum() / 2
    assert_operator(models.kitaev_chain(n, t, delta, mu, boundary), expected)


@each_boundary
@pytest.mark.parametrize("cells", [1, 3])
def test_ssh_chain(cells, boundary):
    zeros = np.zeros(2 * cells)
    expected = fermion_chain(2 * cells, boundary, [0.4j, 1.3] * cells, zeros, zeros)
    assert_operator(models.ssh_chain(cells, 0.4j, 1.3, boundary), expected)


@each_boundary
@each_size
def test_ising_and_xy_chains(n, boundary):
    g, field = couplings(len(bonds(n, boundary)), 0).real, couplings(n, 1).real
    ising, xy = models.ising_chain(n, field, g, boundary), models.xy_chain(n, field, g, boundary)
    assert_operator(ising, spin_chain(n, boundary, g, 0 * g, field))
    assert_operator(xy, spin_chain(n, boundary, (1 + g) / 2, (1 - g) / 2, field))


@pytest.mark.parametrize(("lx", "ly"), [(2, 3), (4, 2), (4, 1)])
def test_staggered_cylinder(lx, ly):
    forward = np.kron(np.eye(ly), np.roll(np.eye(lx), 1, axis=1))
    forward += np.kron(np.eye(ly, k=1), np.diag((-1.0) ** np.arange(lx)))
    assert_close(models.staggered_cylinder(lx, ly).hopping, forward + forward.T)


@each_boundary
def test_a_long_chain_has_the_same_terms_as_a_short_one(boundary):
    expected = chain(200, hopping=1 + 2j, pairing=-0.5j, mu=0.3, closing=CLOSING[boundary])
    ham = models.kitaev_chain(200, 1 + 2j, -0.5j, 0.3, boundary)
    assert_close(ham.hopping, expected.hopping)
    assert_close(ham.pairing, expected.pairing)


@pytest.mark.parametrize(
    ("model", "reach"), [(models.random_chain, 1), (models.random_hamiltonian, 4)]
)
def test_random_models_are_seeded_complex_and_of_the_stated_range(model, reach):
    ham = model(5, 7)
    assert np.array_equal(ham.dirac_matrix(), model(5, np.random.default_rng(7)).dirac_matrix())
    assert not np.array_equal(ham.dirac_matrix(), model(5, 8).dirac_matrix())
    for matrix in (ham.hopping, ham.pairing):
        assert np.ptp(np.argwhere(matrix.imag), axis=1).max() == reach


def ising_fermions(boundary):
    return models.kitaev_chain(10, 1, 1, 2 / np.tan(np.pi / 8), boundary)


@pytest.mark.parametrize(
    ("build", "expected"),
    [
        (lambda: models.hopping_chain(127, -1, boundary="periodic"), -80.852772539976984),
        (lambda: ising_fermions("antiperiodic"), -25.18934650837823),
        (lambda: ising_fermions("periodic"), -25.189223629491178),
        (lambda: ising_fermions("open"), -25.082137140553517),
        (lambda: models.staggered_cylinder(4, 4), -13.803873116807988),
        (lambda: models.staggered_cylinder(6, 6), -33.21088565801933),
        (lambda: models.ising_chain(6, 0.5, boundary="antiperiodic"), -5.3778021186),
    ],
)
def test_known_ground_energies(build, expected):
    assert_close(fgs.ground_energy(build()), expected)
    with degeneracy_allowed():
        assert_close(fgs.energy(fgs.ground_state(build()), build()), expected)


def test_the_edge_mode_of_a_long_ising_chain_has_all_its_digits():
    for energies in (fgs.mode_energies, lambda ham: fgs.diagonalize(ham).energies):
        assert_close(energies(models.ising_chain(200, 0.5))[0] / (2 * 0.75 * 0.5**200), 1)


@pytest.mark.parametrize("field", [0.5, 2.4])
@pytest.mark.parametrize("n", [6, 7])
@pytest.mark.parametrize("boundary", ["periodic", "antiperiodic"])
def test_the_ising_ring_in_a_positive_field_is_even(boundary, n, field):
    assert fgs.parity(fgs.ground_state(models.ising_chain(n, field, boundary=boundary))) == 1
