import numpy as np
import pytest
import scipy.linalg
from hypothesis import given

import fgs
from crosscheck import fock
from fgs import models
from fgs.mps import ConvergenceWarning, dmrg, tebd
from tests.support.cases import both_models, both_states, systems
from tests.support.compare import assert_close, assert_same_state, energy_scale


def product_state(filling):
    return fgs.GaussianState.from_occupations(filling)


@pytest.mark.filterwarnings("ignore::fgs.mps.ConvergenceWarning")
@given(systems(pure=True))
def test_untruncated_steps_match_fock_space(system):
    (ham, matrix), (state, rho) = both_models(system[0]), both_states(system[1])
    scale = energy_scale(matrix) or 1.0
    found = tebd(ham, state, 2, step=0.5 / scale, max_steps=3)
    propagator = scipy.linalg.expm(-0.5 / scale * matrix.toarray())
    for energy in found.history:
        rho = propagator @ rho @ propagator
        rho /= rho.trace()
        assert_close(energy, fock.expectation(rho, matrix), scale=scale)
    assert_same_state(found.mps, rho)


@pytest.mark.parametrize("parity", [1, -1])
def test_spin_ring_ends_in_the_lowest_state_of_its_parity(parity):
    ring = models.ising_chain(6, 0.8, boundary="periodic")
    found = tebd(ring, product_state([parity < 0, 0, 0, 0, 0, 0.0]), 3, tol=1e-13)
    assert_close(found.energy, fgs.ground_energy(ring, parity=parity))


@pytest.mark.parametrize("max_modes", [1, 2])
def test_particle_number_is_kept(max_modes):
    ham = models.hopping_chain(8, 1j, mu=3)
    found = tebd(ham, product_state([0, 1, 0, 0, 0, 1, 0, 0]), max_modes, tol=1e-13)
    assert_close(fgs.occupations(found.mps).sum(), 2)
    if max_modes == 2:
        assert_close(found.energy, np.linalg.eigvalsh(ham.hopping)[:2].sum())


@pytest.mark.parametrize("scale", [1e-24, 1, 1e9])
def test_truncated_search_comes_as_close_as_dmrg(scale):
    ham = scale * models.ising_chain(24, 1.3).sector(1)
    found, exact = tebd(ham, product_state([0] * 24), 2), fgs.ground_energy(ham)
    assert found.converged
    assert found.mps.bond_modes.max() == 2
    assert_close(found.energy, fgs.energy(found.mps, ham), scale=scale)
    assert 0 < found.energy - exact < 2 * (dmrg(ham, 2).energy - exact)


@pytest.mark.parametrize("step", [1e-6, 1e-11, 1e-30])
def test_tiny_steps_do_not_pass_for_convergence(step, capsys):
    with pytest.warns(ConvergenceWarning, match="max_steps=4"):
        found = tebd(
            models.ising_chain(6, 1),
            product_state([0] * 6),
            3,
            step=step,
            max_steps=4,
            progress=True,
        )
    assert (found.converged, len(found.history)) == (False, 4)
    assert "0/4" in capsys.readouterr().err


def test_bad_arguments_are_named():
    ham = models.hopping_chain(2)
    with pytest.raises(ValueError, match="mixed"):
        tebd(ham, product_state([0.5, 0]), 1, step=100)
    with pytest.raises(ValueError, match="the state and the Hamiltonian"):
        tebd(ham, product_state([0]), 1)
    for name, value in ("max_modes", -1), ("step", -1), ("tol", 0), ("max_steps", 0):
        with pytest.raises(ValueError, match=name):
            tebd(ham, product_state([1, 0]), **{"max_modes": 2, name: value})
