"""OpenFermion's operators both ways, and its Gaussian states against ours."""

import numpy as np
import openfermion as of
import pytest
from numpy.testing import assert_array_equal

import fgs
from crosscheck import fock
from tests.support.cases import both_models, chain, every_chain, every_hamiltonian, generic
from tests.support.compare import assert_close, assert_same_state, energy_scale

KINDS = {
    "fermion": of.FermionOperator,
    "majorana": of.MajoranaOperator,
    "quadratic": of.QuadraticHamiltonian,
}


@every_hamiltonian()
def test_each_kind_is_the_same_operator_and_comes_back(arrays):
    ham, matrix = both_models(arrays)
    scale = energy_scale(matrix)
    for kind, expected_type in KINDS.items():
        operator = ham.to_openfermion(kind=kind)
        assert type(operator) is expected_type
        assert_close(fock.operator_matrix(operator, ham.n_modes), matrix, scale=scale)
        back = fgs.Hamiltonian.from_operator(operator, ham.n_modes)
        assert_close(
            fock.quadratic_matrix(back.hopping, back.pairing, back.constant), matrix, scale=scale
        )
        assert back.conserves_number or not ham.conserves_number


@every_chain()
def test_qubit_operators_come_back_term_for_term(spins):
    back = fgs.SpinChain.from_operator(*spins).to_openfermion()
    assert back.terms == {term: c for term, c in spins.operator.terms.items() if c}


@pytest.mark.parametrize("kind", ["fermion", "quadratic"])
@pytest.mark.parametrize("scale", [1e-24, 1, 1e9])
def test_ladder_round_trips_are_exact(kind, scale):
    arrays = generic(4, scale=scale)
    back = fgs.Hamiltonian.from_operator(fgs.Hamiltonian(*arrays).to_openfermion(kind=kind))
    for found, given in zip((back.hopping, back.pairing, back.constant), arrays, strict=True):
        assert_array_equal(found, given)


def test_kinds_agree_with_openfermions_own_conversions():
    theirs = of.QuadraticHamiltonian(*generic(4), chemical_potential=0.7)
    ladders = of.get_fermion_operator(theirs)
    majoranas = of.get_majorana_operator(ladders)
    for source in theirs, ladders, majoranas:
        ham = fgs.Hamiltonian.from_operator(source)
        assert ham.to_openfermion() == of.normal_ordered(ladders)
        assert ham.to_openfermion(kind="majorana") == majoranas
        assert ham.to_openfermion(kind="quadratic") == theirs


@pytest.mark.parametrize("boundary", ["open", "antiperiodic"])
def test_long_chains_give_their_majorana_terms(boundary):
    ham = fgs.models.kitaev_chain(200, 1 + 0.5j, 0.3j, mu=0.2, boundary=boundary)
    assert ham.to_openfermion(kind="majorana") == of.get_majorana_operator(ham.to_openfermion())


def test_editing_the_result_leaves_the_hamiltonian_alone():
    ham = fgs.Hamiltonian([[1.0]])
    ham.to_openfermion(kind="quadratic").add_chemical_potential(5.0)
    assert ham.hopping == 1


def test_an_unknown_kind_is_refused():
    with pytest.raises(ValueError, match="kind must be 'fermion', 'majorana' or 'quadratic'"):
        fgs.Hamiltonian([[1.0]]).to_openfermion(kind="qubit")


CASES = {
    "complex pairing": generic(5),
    "complex hopping": generic(5)._replace(pairing=None),
    "kitaev ring": chain(4, hopping=1 + 0.2j, pairing=0.6 + 0.8j, mu=0.4, closing=-1),
}


@pytest.mark.parametrize("arrays", CASES.values(), ids=CASES)
def test_ground_state_is_the_one_that_openfermion_prepares(arrays):
    theirs = of.QuadraticHamiltonian(*arrays, chemical_potential=0.3)
    energy, vector = of.jw_get_gaussian_state(theirs)
    ham = fgs.Hamiltonian.from_operator(theirs)
    assert_close(fgs.ground_energy(ham), energy)
    assert_same_state(fgs.ground_state(ham), vector)


@pytest.mark.parametrize("occupied", [[0], [3], [1, 2], [0, 2, 4]])
@pytest.mark.parametrize("name", ["complex pairing", "complex hopping"])
def test_excited_states_are_the_ones_that_openfermion_prepares(name, occupied):
    ham = fgs.Hamiltonian(*CASES[name])
    theirs = ham.to_openfermion(kind="quadratic")
    energy, vector = of.jw_get_gaussian_state(theirs, occupied)
    # OpenFermion fills orbitals of signed energy. We count excitations, of particles or of holes.
    levels = theirs.diagonalizing_bogoliubov_transform()[0]
    excited = np.isin(range(5), occupied) != (levels < 0)
    state = fgs.eigenstate(ham, np.flatnonzero(excited[np.argsort(abs(levels))]))
    assert_close(fgs.energy(state, ham), energy)
    assert_same_state(state, vector)
