"""Gaussian unitaries against Fock space, closed formulas and the textbook witnesses."""

import math

import numpy as np
import pytest
import scipy.linalg
import scipy.stats

import crosscheck
import fgs
from crosscheck import fock
from fgs import GaussianState, GaussianUnitary, SpinChain, models, propagator
from tests.support.accuracy import warns_in_doubles
from tests.support.compare import assert_close, dense, density_of
from tests.support.forms import loaded


def kicked(n, coupling, field, boundary="open"):
    bonds = SpinChain(n, {"XX": -coupling}, boundary=boundary)
    return propagator(SpinChain(n, {"Z": -field}), 1) @ propagator(bonds, 1)


def exponential(chain, t):
    matrix = dense(fock.operator_matrix(chain.to_openfermion(), chain.n_modes))
    return scipy.linalg.expm(-1j * t * matrix)


def assert_all_judged(watched):
    assert all(row.passed for row in watched.report.checks), str(watched.report)


def test_the_kicked_ising_chain_has_one_mode_at_pi():
    with crosscheck.watch() as watched:
        energies = fgs.quasi_energies(kicked(40, 0.5, 1.3), modes=True).energies
    assert_all_judged(watched)
    assert energies[-1] == pytest.approx(np.pi, abs=1e-7)
    assert energies[-2] < 2.7


@pytest.mark.parametrize("boundary", ["open", "periodic"])
@pytest.mark.parametrize(
    "angles", [(0.5, np.pi / 2), (np.pi / 2, np.pi / 2), (np.pi / 2, 0), (np.pi / 4, np.pi / 4)]
)
def test_exact_zero_and_pi_modes_are_paired(angles, boundary):
    for parity in (1, -1):
        with crosscheck.watch() as watched:
            u = kicked(20, *angles, boundary).sector(parity)
            fgs.quasi_energies(u, modes=True)
            fgs.floquet_hamiltonian(u, 0.4)
            u**1001
        assert_all_judged(watched)


@pytest.mark.parametrize("exponent", [-3, -1, 0, 2, 5])
@pytest.mark.parametrize("start", [[0, 0, 0, 0], [0, 1, 0, 0]])
def test_a_ring_with_a_spin_flip_changes_its_sector(exponent, start):
    chain = SpinChain(4, {"XX": -1, "XY": 0.4, "Z": 0.7}, boundary="periodic")
    u = propagator(chain, 0.8) @ GaussianUnitary.from_majorana(np.diag([1] + [-1] * 7))
    matrix = exponential(chain, 0.8) @ np.kron([[0, 1], [1, 0]], np.eye(8))
    matrix, state = np.linalg.matrix_power(matrix, exponent), GaussianState.from_occupations(start)
    expected = matrix @ density_of(state) @ matrix.conj().T
    assert_close(density_of(fgs.apply(loaded(u) ** exponent, state)), expected)


def test_a_chain_that_is_free_along_two_axes_follows_its_partner():
    bonds, field = SpinChain(4, {"YY": 0.6}, boundary="periodic"), SpinChain(4, {"X": 0.9})
    with crosscheck.watch() as watched:
        u = loaded(propagator(bonds, 0.5) ** 2) @ propagator(field, 1)
        state = fgs.apply(u, GaussianState.from_occupations([0] * 4).with_axis("X"))
    assert_all_judged(watched)
    vector = exponential(bonds, 1) @ exponential(field, 1) @ np.full(16, 0.25)
    zy = np.kron(np.kron(np.diag([1, -1]), [[0, -1j], [1j, 0]]), np.eye(4))
    assert_close(fgs.expectation(state, "Z0 Y1"), vector.conj() @ zy @ vector)
    with pytest.raises(ValueError, match="different axes"):
        u @ propagator(SpinChain(4, {"Z": 1}), 1)


def test_a_long_ring_stays_in_momentum_space():
    n, j, h = 100_000, 0.5, 0.3
    u = kicked(n, j, h, "periodic")
    k = np.pi * (2 * np.arange(n) + 1) / n
    cosines = np.cos(2 * j) * np.cos(2 * h) + np.sin(2 * j) * np.sin(2 * h) * np.cos(k)
    assert_close(fgs.quasi_energies(u.sector(1)), np.sort(np.arccos(cosines)))
    state = fgs.apply(u**3, GaussianState.from_occupations(np.zeros(n)))
    vector = np.eye(256)[0]  # three periods cannot tell 8 sites from many
    parts = SpinChain(8, {"Z": -h}), SpinChain(8, {"XX": -j}, boundary="periodic")
    vector = np.linalg.matrix_power(exponential(parts[0], 1) @ exponential(parts[1], 1), 3) @ vector
    assert_close(fgs.occupations(state)[0], np.sum(abs(vector[128:]) ** 2))


@pytest.mark.parametrize("boundary", ["open", "periodic", "antiperiodic"])
def test_hopping_keeps_the_number_through_every_operation(boundary):
    ham, dimers = models.hopping_chain(80, 1 + 0.5j, 0.2, boundary), np.arange(80) % 2
    with crosscheck.watch() as watched:
        u = loaded(propagator(ham, 0.4) @ propagator(fgs.Hamiltonian(np.diag(dimers)), 2))
        fgs.apply(u**1_000_000, GaussianState.from_occupations(np.arange(80) < 3))
        fgs.apply(u, fgs.thermal_state(models.kitaev_chain(80), 1))
        assert fgs.floquet_hamiltonian(u).conserves_number
        assert GaussianUnitary.from_majorana(u.majorana_matrix()).conserves_number
    assert_all_judged(watched)


def test_both_forms_of_a_drive_are_judged():
    ring, field = models.ising_chain(5, 0.3, boundary="periodic"), SpinChain(5, {"Z": 1})
    with crosscheck.watch() as watched:
        u = propagator([ring, (field, math.sin)], -0.5)
        v = propagator(lambda s: ring + math.sin(s) * field, -0.5, max_step=0.5)
    assert_all_judged(watched)
    assert_close(u.sector(-1).majorana_matrix(), v.sector(-1).majorana_matrix())
    with warns_in_doubles(match="smaller tol"):
        u**10**6


@pytest.mark.parametrize("angles", [(0.5, 1.3), (0.5, np.pi / 2), (1e-9, 0.4), (np.pi / 4,) * 2])
def test_a_long_chain_is_generated_by_its_floquet_hamiltonian(angles):
    u = kicked(70, *angles).sector(1)
    again = propagator(fgs.floquet_hamiltonian(u), 1.0)
    assert abs(again.majorana_matrix() - u.majorana_matrix()).max() < 1e-13


def test_any_orthogonal_matrix_comes_back():
    matrix = scipy.stats.special_ortho_group.rvs(10, random_state=0) * ([-1] + [1] * 9)
    u = GaussianUnitary.from_majorana(matrix)
    assert u.flips_parity
    assert_close(loaded(u).majorana_matrix(), matrix)
    assert_close((u**7).majorana_matrix(), np.linalg.matrix_power(matrix, 7))
    with warns_in_doubles(match="multiplies the error"):
        assert (u ** (10**15 + 1)).flips_parity
    with pytest.raises(ValueError, match="changes the parity"):
        fgs.quasi_energies(u)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda u: u**0.5, "must be an integer"),
        (lambda u: u**10**30, "no digit"),
        (lambda u: u @ kicked(3, 1, 1), "same number of modes"),
        (lambda u: u.majorana_matrix(), r"\.sector\(\+1\)"),
        (lambda u: fgs.apply(u, GaussianState.from_occupations([0.5] * 4)), "no definite parity"),
        (lambda u: fgs.apply(np.eye(8), u), "expected a GaussianUnitary"),
        (lambda u: GaussianUnitary.from_majorana(2 * np.eye(2)), "not orthogonal"),
        (lambda u: propagator(np.eye(2), 1), "expected a Hamiltonian"),
        (lambda u: propagator([], 1), "at least one term"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call(kicked(4, 0.5, 0.3, "periodic"))


def test_a_file_that_is_not_unitary_is_refused(tmp_path):
    fgs.save(path := tmp_path / "u.npz", kicked(3, 0.5, 0.3))
    with np.load(path) as file:
        arrays = dict(file)
    np.savez(path, **arrays | {"Z_both_matrix": 1.001 * arrays["Z_both_matrix"]})
    with pytest.raises(ValueError, match="not unitary"):
        fgs.load(path)
