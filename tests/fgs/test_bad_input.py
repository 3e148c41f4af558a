"""Bad input raises an error that names the cause."""

import re

import numpy as np
import openfermion as of
import pytest
import scipy.sparse

import fgs
from fgs import GaussianState, Hamiltonian, SpinChain, models

HAM = Hamiltonian(np.diag([1.0, 2, 3]))
PAIRED = models.kitaev_chain(3, mu=3)
STATE = GaussianState.from_occupations([1, 0, 0.3])
SMALL = GaussianState.from_occupations([1])


def fermions(text):
    return Hamiltonian.from_operator(of.FermionOperator(text))


@pytest.mark.parametrize("store", [np.asarray, scipy.sparse.csr_array])
@pytest.mark.parametrize("scale", [1.0, 1e-24, 1e9])
def test_a_broken_symmetry_is_located_and_measured_at_any_scale(store, scale):
    place_and_size = r".*\[(0, 2|2, 0)\].*" + re.escape(f"{0.25 * scale:.3g}")
    with pytest.raises(ValueError, match="hopping is not Hermitian" + place_and_size):
        Hamiltonian(store(scale * np.array([[1, 0, 1], [0, 1, 0], [0.75, 0, 1]])))
    with pytest.raises(ValueError, match="pairing is not antisymmetric" + place_and_size):
        Hamiltonian(
            scale * np.eye(3), store(scale * np.array([[0, 0, 1], [0, 0, 0], [-0.75, 0, 0]]))
        )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Hamiltonian([[1, np.nan], [np.nan, 1]]), r"finite.*\[0, 1\]"),
        (lambda: Hamiltonian(scipy.sparse.csr_array([[1, 0], [0, np.inf]])), r"finite.*\[1, 1\]"),
        (lambda: Hamiltonian([[1j]]), "not Hermitian"),
        (lambda: Hamiltonian(np.ones((2, 3))), "square"),
        (lambda: Hamiltonian([[1, 2], [3]]), "rectangular"),
        (lambda: Hamiltonian([["1"]]), "numbers"),
        (lambda: Hamiltonian(np.zeros((0, 0))), "at least 1"),
        (lambda: Hamiltonian(np.eye(2), np.zeros((3, 3))), "2 and 3"),
        (lambda: Hamiltonian(np.eye(2), constant=1j), "constant must be real"),
        (lambda: Hamiltonian(np.eye(2), constant=np.inf), "constant must be finite"),
        (lambda: Hamiltonian.from_dirac(np.eye(3)), "2N"),
        (lambda: Hamiltonian.from_dirac(np.diag([1, 2])), "particle-hole"),
        (lambda: Hamiltonian.from_majorana(np.eye(2)), "antisymmetric"),
        (lambda: Hamiltonian.from_majorana([[0, 1j], [-1j, 0]]), "real"),
        (lambda: fermions("[0^ 0] + 0.5 [0^ 1^ 1 0]"), r"\[0\^ 1\^ 1 0\] is not quadratic"),
        (lambda: fermions("[0^] + [0]"), r"\[0\^\] is not quadratic"),
        (lambda: fermions("[0^ 1]"), r"\[1\^ 0\], which is missing"),
        (lambda: Hamiltonian.from_operator(of.FermionOperator("3^ 3"), 2), "site 3"),
        (lambda: SpinChain.from_operator(of.QubitOperator("X0 X1", 1j)), "not Hermitian"),
        (lambda: SpinChain(4, {"Z": 1, "ZZ": 1}), "'ZZ' is not quadratic"),
        (lambda: models.ising_chain(4, 1).sector(0), "parity"),
        (lambda: HAM + Hamiltonian([[1]]), "3 and 1"),
        (lambda: 1j * HAM, "real"),
        (lambda: models.hopping_chain(0), "at least 1"),
        (lambda: models.hopping_chain(4, boundary="closed"), "'closed'"),
        (lambda: models.hopping_chain(4, [1, 1, 1, 1]), "3 values"),
        (lambda: models.kitaev_chain(4, mu=1j), "mu must be real"),
        (lambda: models.staggered_cylinder(3, 2), "even"),
    ],
)
def test_bad_hamiltonians(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize(
    ("constructor", "value", "message"),
    [
        (GaussianState.from_correlation, np.diag([1.2, -0.2]), "not physical.*0.2"),
        (GaussianState.from_correlation, np.eye(2), "particle-hole"),
        (GaussianState.from_correlation, np.full((2, 2), np.nan), "finite"),
        (GaussianState.from_covariance, [[0, 2], [-2, 0]], "not physical"),
        (GaussianState.from_covariance, np.eye(2), "antisymmetric"),
        (GaussianState.from_one_body, [[0.5, 0.6], [0.6, 0.5]], "not physical.*0.1"),
        (GaussianState.from_one_body, [[0.5, 0.1j], [0.1j, 0.5]], "not Hermitian"),
        (GaussianState.from_occupations, [0, 1.5], "site 1 has 1.5"),
        (GaussianState.from_occupations, np.eye(2), "shape"),
        (GaussianState.from_orbitals, [[1, 2], [1, 2]], "dependent"),
        (GaussianState.from_orbitals, [[0], [0]], "dependent"),
    ],
)
def test_bad_states(constructor, value, message):
    with pytest.raises(ValueError, match=message):
        constructor(value)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fgs.ground_state(HAM, parity=0), "parity must be"),
        (lambda: fgs.ground_state(HAM, particles=4), "from 0 to 3"),
        (lambda: fgs.ground_state(HAM, particles=1.5), "integer"),
        (lambda: fgs.ground_state(HAM, particles=1, parity=1), "cannot have parity"),
        (lambda: fgs.ground_state(PAIRED, particles=1), "pairing"),
        (lambda: fgs.eigenstate(HAM, [0, 0]), "distinct"),
        (lambda: fgs.thermal_state(HAM, np.nan), "beta"),
        (lambda: fgs.thermal_state(HAM, 1j), "beta must be real"),
        (lambda: fgs.log_partition(HAM, np.inf), "beta must be finite"),
        (lambda: fgs.inverse_temperature(HAM, -0.1), "spectrum runs from 0.0 to 6.0"),
        (lambda: fgs.parent_hamiltonian(STATE), "2 of the 3 modes .* pure"),
        (lambda: fgs.evolve(STATE, HAM, np.inf), "t must be finite"),
        (lambda: fgs.evolve(STATE, HAM, [[0, 1]]), "one number"),
        (lambda: fgs.evolve(SMALL, HAM, 1), "1 and 3"),
        (lambda: fgs.energy(SMALL, HAM), "1 and 3"),
        (lambda: fgs.reduced_state(STATE, [3]), "out of range"),
        (lambda: fgs.reduced_state(STATE, range(4)), "out of range"),
        (lambda: fgs.reduced_state(STATE, [2, -1]), "distinct"),
        (lambda: fgs.reduced_state(STATE, [0.5]), "integers"),
        (lambda: fgs.reduced_state(STATE, [True, False, True]), "integers"),
        (lambda: fgs.replace_modes(STATE, [0, 1], SMALL), "2 and 1"),
        (lambda: fgs.mutual_information(STATE, [0, 1], [1, 2]), "1 is repeated"),
        (lambda: fgs.entropy(STATE, order=-1), "at least 0"),
        (lambda: fgs.entropy(STATE, order=np.nan), "order"),
        (lambda: fgs.density_eigenvalues(STATE, -1), "count"),
        (lambda: fgs.expectation(STATE, "0^ 3"), "site 3"),
        (lambda: fgs.expectation(STATE, "X0 1^"), "cannot read"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize(
    ("call", "way_out"),
    [
        (lambda: fgs.ground_state(np.eye(2)), r"Hamiltonian\(hopping"),
        (lambda: fgs.entropy(np.eye(2) / 2), "GaussianState.from_"),
        (lambda: GaussianState(np.eye(2) / 2), "from_correlation"),
        (lambda: Hamiltonian.from_operator(of.QubitOperator("Z0")), "SpinChain.from_operator"),
        (lambda: SpinChain.from_operator(of.FermionOperator("0^ 0")), "Hamiltonian.from_operator"),
        (lambda: fgs.expectation(STATE, of.BosonOperator("0^ 0")), "not BosonOperator"),
    ],
)
def test_the_wrong_kind_of_value(call, way_out):
    with pytest.raises(TypeError, match=way_out):
        call()


def test_work_that_cannot_fit_is_refused():
    with pytest.raises(ValueError, match=r"limit.*count="):
        fgs.density_eigenvalues(GaussianState.from_occupations(np.full(60, 0.3)))
    with pytest.raises(ValueError, match=r"too large.*limit"):
        Hamiltonian(scipy.sparse.eye_array(10**6)).dirac_matrix()
