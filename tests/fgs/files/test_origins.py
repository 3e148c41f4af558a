"""A saved state keeps the weights that its matrix cannot hold."""

from pathlib import Path

import numpy as np
import pytest
import scipy.sparse

import fgs
from fgs import models
from tests.support.accuracy import warns_in_doubles

# Written once. Never write it again: users have files like it.
COLD = Path(__file__).parent / "data" / "version-2" / "state-gibbs.npz"

occupied = fgs.GaussianState.from_occupations


def reloaded(value, folder):
    fgs.save(folder / "state.npz", value)
    with np.load(folder / "state.npz") as arrays:
        return fgs.load(folder / "state.npz"), int(arrays["fgs_format"])


def warmed(state, tau):
    """The particle number once every mode has gained the weight e^{2τ}."""
    ham = fgs.Hamiltonian(-np.eye(state.n_modes))
    return fgs.occupations(fgs.evolve_imaginary(state, ham, tau)).sum()


def expected(ham, beta, tau):
    return np.sum(1 / (1 + np.exp(beta * np.linalg.eigvalsh(ham.hopping) - 2 * tau)))


def test_a_version_2_file_has_its_weights():
    assert warmed(fgs.load(COLD), 60) == pytest.approx(
        expected(models.hopping_chain(4, 1j, -3), 40, 60)
    )


@pytest.mark.parametrize(
    "ham",
    [
        fgs.Hamiltonian([[3, 1j], [-1j, 3]]),
        fgs.Hamiltonian(scipy.sparse.csr_array([[3, 1j], [-1j, 3]])),
        fgs.Hamiltonian.from_unit_cell(6, {0: 3, 1: 1j}),
    ],
)
def test_a_cold_state_does_not_come_back_pure(ham, tmp_path):
    state, _ = reloaded(fgs.thermal_state(ham, 40), tmp_path)
    assert warmed(state, 45) == pytest.approx(expected(ham, 40, 45))


def test_a_mixture_of_ground_states_keeps_its_pure_modes(tmp_path):
    state, _ = reloaded(fgs.thermal_state(fgs.Hamiltonian(np.diag([0, -1, 1])), -np.inf), tmp_path)
    assert warmed(state, 100) == pytest.approx(2)


def test_faint_and_exact_occupations_are_told_apart(tmp_path):
    for weight, version, particles in (1e-30, 2, 2), (0, 1, 1):
        state, found = reloaded(occupied([weight, 0.5]), tmp_path)
        assert found == version
        assert warmed(state, 60) == pytest.approx(particles)


def test_a_state_that_only_looks_pure_still_warns(tmp_path):
    ham = models.hopping_chain(4, mu=-3)
    state, _ = reloaded(fgs.evolve(fgs.thermal_state(ham, 40), ham, 1.0), tmp_path)
    with warns_in_doubles():
        warmed(state, 60)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"origin": "warm"}, "must be one of"),
        ({"beta": 1.0}, "differs from its origin"),
        ({"beta": np.nan}, "beta"),
        (
            {
                "hamiltonian_storage": "dense",
                "hamiltonian_paired": False,
                "hamiltonian_a": np.tri(4),
            },
            "hamiltonian_.*not Hermitian",
        ),
        ({"origin": "independent"}, "'occupations' is missing"),
        ({"origin": "independent", "occupations": np.full(4, -1e-30)}, "from 0 to 1"),
        ({"origin": "independent", "occupations": np.ones(4)}, "differs from its origin"),
        ({"origin": "pure", "a": np.zeros((4, 4))}, "differs from its origin"),
    ],
)
def test_an_origin_that_does_not_fit_is_refused(changes, message, tmp_path):
    with np.load(COLD) as arrays:
        np.savez(tmp_path / "bad.npz", **(dict(arrays) | changes))
    with pytest.raises(ValueError, match=message):
        fgs.load(tmp_path / "bad.npz")
