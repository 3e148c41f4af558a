import tracemalloc

import numpy as np
import pytest

import fgs
from crosscheck import fock
from fgs import models
from fgs.mps import ConvergenceWarning, dmrg
from tests.support.cases import both_models, every_hamiltonian
from tests.support.compare import assert_close, energy_scale


def disorder(n):
    return np.random.default_rng(0).uniform(-0.5, 0.5, n)


def flux_chain(n, pairing):
    """Complex, gapped and with second neighbours."""
    hopping = {0: 3.5, 1: 1j + 0.3, 2: 0.2 - 0.3j}
    return fgs.Hamiltonian.from_unit_cell(n, hopping, {1: pairing, 2: 0.3j}, boundary="open")


@every_hamiltonian()
def test_small_systems_are_exact(arrays):
    ham, matrix = both_models(arrays)
    found, scale = dmrg(ham, 3), energy_scale(matrix)
    rho = fock.density_matrix(found.mps.correlation_matrix())
    assert found.converged
    assert_close(found.energy, fock.spectrum(matrix)[0], scale=scale)
    assert_close(found.energy, fock.expectation(rho, matrix), scale=scale)


@pytest.mark.parametrize(
    "ham", [models.kitaev_chain(4, 1, 1e-4j, 3, "periodic"), models.ssh_chain(4, 1, 1e-4)]
)
def test_faint_entanglement_is_not_lost(ham):
    lowest = fock.spectrum(fock.quadratic_matrix(ham.hopping, ham.pairing, ham.constant))[0]
    assert dmrg(ham, ham.n_modes // 2).energy == pytest.approx(lowest, abs=1e-11)


CHAINS = {
    "disordered Ising": (models.ising_chain(101, 2 + disorder(101)), 8, 1e-9),
    "disordered SSH": (models.ssh_chain(50, 2 + disorder(50), 0.7j), 8, 1e-9),
    "edge modes": (models.kitaev_chain(60, mu=0.5 + disorder(60)), 8, 1e-9),
    "second neighbours": (flux_chain(45, 0.8 + 0.5j), 8, 1e-9),
    "ring": (models.kitaev_chain(50, 1, 0.8j, 4.0, boundary="periodic"), 12, 1e-9),
    "metal": (models.hopping_chain(100, mu=0.6), 10, 1e-6),
    "dilute gas": (models.hopping_chain(200, mu=-1.99), 8, 1e-8),
    "one particle": (models.hopping_chain(150, 1j, mu=-1.999), 8, 1e-8),
    "joules": (1e-24 * models.kitaev_chain(40, mu=3.0), 8, 1e-9),
    "hertz": (1e9 * models.kitaev_chain(40, mu=3.0), 8, 1e-9),
    "critical Ising": (models.ising_chain(1000, 1.0), 8, 1e-6),
}


@pytest.mark.parametrize(("ham", "max_modes", "bound"), CHAINS.values(), ids=CHAINS)
def test_long_chains_reach_the_ground_energy(ham, max_modes, bound):
    found, exact = dmrg(ham, max_modes, tol=bound / 10), fgs.ground_energy(ham)
    assert found.converged
    assert found.mps.bond_modes.max() <= max_modes
    rounding = 1e-14 * ham.n_modes * fgs.mode_energies(ham)[-1]
    assert -rounding < found.energy - exact < bound * abs(exact)
    assert found.history[-1] == found.energy
    assert abs(fgs.energy(found.mps, ham) - found.energy) < rounding


@pytest.mark.filterwarnings("ignore::fgs.mps.ConvergenceWarning")
@pytest.mark.parametrize("max_modes", [0, 1, 2])
@pytest.mark.parametrize(
    "ham", [models.random_hamiltonian(27, 0), models.hopping_chain(30, 1j, boundary="periodic")]
)
def test_energy_is_that_of_a_pure_state_however_poor(ham, max_modes):
    found = dmrg(ham, max_modes, max_sweeps=3)
    state = fgs.GaussianState.from_correlation(found.mps.correlation_matrix())
    assert state.is_pure
    assert_close(found.energy, fgs.energy(state, ham))
    assert_close(fgs.parity(found.mps), fgs.parity(state))
    assert_close(fgs.entropy_profile(found.mps), fgs.entropy_profile(state), scale=10)
    if ham.conserves_number:
        assert not found.mps.correlation_matrix()[ham.n_modes :, : ham.n_modes].any()


def test_no_dense_matrix_is_formed():
    n = 640
    ham = models.ssh_chain(n // 2, 2 + disorder(n // 2), 0.5)
    dmrg(models.hopping_chain(2), 1)  # so that late imports are not counted
    tracemalloc.start()
    try:
        mps = dmrg(ham, 2, tol=1e-2).mps
        fgs.energy(mps, ham), fgs.entropy_profile(mps)
        particles, peak = fgs.occupations(mps).sum(), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert_close(particles, n // 2)
    assert peak < 8 * n**2


def test_unfinished_run_says_so_and_shows_progress(capsys):
    with pytest.warns(ConvergenceWarning, match="max_sweeps=2") as caught:
        found = dmrg(models.ising_chain(60, 1.0), 6, max_sweeps=2, progress=True)
    assert (found.converged, len(found.history), caught[0].filename) == (False, 2, __file__)
    assert "0/2" in capsys.readouterr().err


def test_bad_arguments_are_named():
    with pytest.raises(ValueError, match="spin ring"):
        dmrg(models.ising_chain(6, 1.0, boundary="periodic"), 2)
    for name, value in ("max_modes", -1), ("tol", 0), ("max_sweeps", 0):
        with pytest.raises(ValueError, match=name):
            dmrg(models.hopping_chain(4), **{"max_modes": 2, name: value})
