"""Each route of a drive, at a size that takes it, beside the equation of motion of Γ."""

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse
from scipy.integrate import solve_ivp
from scipy.special import jv

import fgs
from fgs import models
from fgs.forms.pure.form import FrameForm, SlaterForm
from fgs.operations.dynamics.drives.rotation import Run, rotation
from fgs.operations.dynamics.drives.terms import as_drive
from tests.fgs.operations.dynamics.test_driven import DIMER, LEFT


def solved(first, second, shape, t):
    """The rotation of Γ under first + shape(s) · second."""
    a, b = (-2j * ham.dirac_matrix() for ham in (first, second))

    def rate(s, flat):
        return ((a + shape(s) * b) @ flat.reshape(a.shape)).ravel()

    start = np.eye(len(a), dtype=complex).ravel()
    end = solve_ivp(rate, (0, t), start, "DOP853", t_eval=[t], rtol=1e-13, atol=1e-14).y
    return end.reshape(a.shape)


def error(found, state, turn):
    return abs(found.correlation_matrix() - turn @ state.correlation_matrix() @ turn.conj().T).max()


def disordered(n, seed, pairing=0.0):
    noise = np.random.default_rng(seed).normal(size=(3, n))
    return models.kitaev_chain(n, noise[0] + 1j * noise[1], pairing, noise[2], "periodic")


@pytest.mark.parametrize(("pairing", "storage"), [(0, SlaterForm), (0.4 + 0.3j, FrameForm)])
@pytest.mark.parametrize("t", [1.5, -1.5])
def test_sparse_drives_meet_tol_and_keep_columns(pairing, storage, t):
    first, second = disordered(20, 0), disordered(20, 1, pairing)
    turn = solved(first, second, np.cos, t)
    pure = fgs.GaussianState.from_occupations(np.arange(20) % 10 == 3)
    mixed = fgs.thermal_state(second, 1.0)
    for tol in (0.3, 1e-4, 1e-11):
        found = fgs.evolve_driven(pure, [first, (second, np.cos)], t, tol=tol)
        gamma = found.correlation_matrix()
        assert isinstance(found._form, storage)
        assert error(found, pure, turn) < tol
        assert abs(gamma @ gamma - gamma).max() < 1e-13
    found = fgs.evolve_driven(mixed, lambda s: first + np.cos(s) * second, t, max_step=2)
    assert error(found, mixed, turn) < 1e-8


def test_a_dense_drive_moves_two_orbitals():
    first, second = (fgs.Hamiltonian(models.random_hamiltonian(14, rng=k).hopping) for k in (0, 1))
    state = fgs.ground_state(first, particles=2)
    found = fgs.evolve_driven(state, [first, (second, np.sin)], 0.5)
    assert error(found, state, solved(first, second, np.sin, 0.5)) < 1e-8


@pytest.mark.parametrize("occupation", [0, 1])
def test_no_particles_and_no_holes_stay_so(occupation):
    state = fgs.GaussianState.from_occupations([occupation] * 20)
    found = fgs.evolve_driven(state, [(disordered(20, 0), np.cos)], 1.0)
    assert (fgs.occupations(found) == occupation).all()


@pytest.mark.parametrize("tol", [1e-2, 1e-10])
def test_a_long_ramp_of_a_ring(tol):
    bonds, field = models.kitaev_chain(6, 1, 1j, 0, "periodic"), fgs.Hamiltonian(np.eye(6))
    state = fgs.GaussianState.from_occupations([1, 0] * 3)
    found = fgs.evolve_driven(state, [bonds, (field, lambda s: 4 - s / 4)], 16, tol=tol)
    assert error(found, state, solved(bonds, field, lambda s: 4 - s / 4, 16)) < tol


@pytest.mark.parametrize("tol", [1e-2, 1e-5, 1e-8])
def test_a_loose_tol_is_not_paid_for_with_needless_digits(tol):
    tilt = fgs.Hamiltonian(np.diag([1.0, -1.0]))
    found = fgs.evolve_driven(LEFT, [DIMER, (tilt, lambda s: s / 50)], 6, tol=tol)
    assert tol / 1e4 < error(found, LEFT, solved(DIMER, tilt, lambda s: s / 50, 6)) < tol


def test_one_particle_on_a_chain_too_long_for_matrices():
    n = 40_000
    state = fgs.GaussianState.from_occupations(np.arange(n) == n // 2)
    found = fgs.evolve_driven(state, [(models.hopping_chain(n), lambda s: s)], 1.0)
    assert abs(fgs.occupations(found) - jv(np.arange(n) - n // 2, 1.0) ** 2).max() < 1e-8


def test_a_huge_phase_that_commutes_takes_no_series(monkeypatch):
    monkeypatch.delattr("fgs.linalg.stepping.steppers.carry")
    ham = disordered(20, 0, 0.5j)
    state = fgs.GaussianState.from_occupations(np.arange(20) % 2)
    found = fgs.evolve_driven(state, [(ham, lambda s: 100 + s)], 100, tol=1e-6)
    assert error(found, state, scipy.linalg.expm(-2j * 15_000 * ham.dirac_matrix())) < 1e-6


@pytest.mark.parametrize("sparse", [False, True])
@pytest.mark.parametrize("count", [4, 10])
def test_a_function_whose_bonds_move(sparse, count):
    def swap(s):
        site, hopping = min(int(s), count - 1), np.zeros((20, 20))
        hopping[site, site + 1] = hopping[site + 1, site] = np.pi / 2
        return fgs.Hamiltonian(scipy.sparse.csr_array(hopping) if sparse else hopping)

    state = fgs.GaussianState.from_occupations(np.arange(20) == 0)
    found = fgs.evolve_driven(state, swap, count, max_step=1, breakpoints=range(count))
    assert fgs.occupations(found) == pytest.approx(np.eye(20)[count], abs=1e-8)


def test_the_rotation_needs_no_state():
    first, second = disordered(20, 0), disordered(20, 1)
    drive = as_drive([first, (second, np.cos)], 1.0, lambda ham: ham._form)
    (found,) = rotation(drive, Run.checked(1.0, 1e-9, None, 1000, None, progress=False))
    assert abs(found - solved(first, second, np.cos, 1.0)[20:, 20:]).max() < 1e-9


def test_progress_is_shown_only_if_asked_for(capsys):
    fgs.evolve_driven(LEFT, [(DIMER, np.cos)], -3)
    assert not capsys.readouterr().err
    fgs.evolve_driven(LEFT, [(DIMER, np.cos)], -3, progress=True)
    assert "100%" in capsys.readouterr().err
