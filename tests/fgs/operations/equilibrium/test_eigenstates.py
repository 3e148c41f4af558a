import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fgs
from crosscheck import fock, precise
from crosscheck.strategies import hamiltonian_arrays
from tests.support.cases import HARD_CASES, both_models, chain, every_hamiltonian, generic
from tests.support.compare import (
    assert_bogoliubov,
    assert_close,
    assert_in_level,
    assert_pure,
    assert_same_state,
    degeneracy_allowed,
    density_of,
    energy_scale,
    no_warnings,
)


@every_hamiltonian()
def test_mode_energies_build_the_whole_spectrum(arrays):
    ham, matrix = both_models(arrays)
    energies = fgs.mode_energies(ham)
    fillings = np.array(list(itertools.product([0, 1], repeat=ham.n_modes)))
    levels = np.sort(fgs.ground_energy(ham) + fillings @ energies)
    assert (np.diff(energies, prepend=0) >= 0).all()
    assert_close(levels, fock.spectrum(matrix), scale=energy_scale(matrix))


@every_hamiltonian()
def test_normal_modes_diagonalise_the_dirac_matrix(arrays):
    ham, matrix = both_models(arrays)
    energies, modes, scale = fgs.mode_energies(ham), fgs.diagonalize(ham), energy_scale(matrix)
    u, diagonal = modes.unitary, np.concatenate([-energies, energies]) / 2
    assert_bogoliubov(u)
    assert_close(modes.energies, energies, scale=scale)
    assert_close((u * diagonal) @ u.conj().T, ham.dirac_matrix(), scale=scale)


@pytest.mark.parametrize("parity", [None, 1, -1])
@every_hamiltonian()
def test_ground_state_lies_in_the_ground_space(arrays, parity):
    ham, matrix = both_models(arrays)
    lowest = fock.ground_space(matrix, parity=parity).energy
    assert_close(fgs.ground_energy(ham, parity=parity), lowest, scale=energy_scale(matrix))
    with degeneracy_allowed():
        state = fgs.ground_state(ham, parity=parity)
    assert_pure(state)
    rho = assert_in_level(state, matrix, lowest)
    if parity is not None:
        assert_close(fock.expectation(rho, fock.parity_operator(ham.n_modes)), parity)


@given(hamiltonian_arrays(conserving=True), st.data())
def test_ground_state_at_fixed_particle_number(arrays, data):
    ham, matrix = both_models(arrays)
    particles = data.draw(st.integers(0, ham.n_modes))
    lowest = fock.ground_space(matrix, particles=particles).energy
    assert_close(fgs.ground_energy(ham, particles=particles), lowest, scale=energy_scale(matrix))
    with degeneracy_allowed():
        state = fgs.ground_state(ham, particles=particles)
    assert_in_level(state, matrix, lowest)
    assert_in_level(state, fock.number_operator(ham.n_modes), particles)


def test_no_particles_have_exactly_the_constant_however_deep_the_levels():
    rng = np.random.default_rng(0)
    orbitals = np.linalg.qr(rng.normal(size=(3, 3)) + 1j * rng.normal(size=(3, 3))).Q
    ham = fgs.Hamiltonian((orbitals * [-1e9, -1, 0.5]) @ orbitals.conj().T, constant=0.1)
    with no_warnings():
        assert fgs.ground_energy(ham, particles=0) == 0.1


@every_hamiltonian(occupied=(st.permutations(range(5)).map(lambda modes: modes[:3]), [2, 0]))
def test_eigenstates_have_the_energy_of_their_modes(arrays, occupied):
    ham, matrix = both_models(arrays)
    occupied = [k for k in occupied if k < ham.n_modes]
    state = fgs.eigenstate(ham, occupied)
    assert_pure(state)
    assert_in_level(
        state, matrix, fock.spectrum(matrix)[0] + fgs.mode_energies(ham)[occupied].sum()
    )


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("generic", {}),
        ("joules", {}),
        ("hertz", {}),
        ("float32", {}),
        ("kitaev, exact zero mode", {"parity": 1}),
        ("kitaev, exact zero mode, complex", {"parity": -1}),
        ("kitaev, edge energy 1e-11, complex", {"parity": -1}),
        ("kitaev, edge energy 1e-21", {"parity": 1}),
        ("kitaev, zero mode, joules", {"parity": 1}),
        ("critical ring", {"parity": -1}),
        ("half-filled ring, level at zero", {"particles": 3}),
        ("zero", {"particles": 3}),
    ],
)
def test_a_unique_ground_state_is_found_without_warning(name, options):
    ham, matrix = both_models(HARD_CASES[name])
    with no_warnings():
        state = fgs.ground_state(ham, **options)
    assert_same_state(state, fock.ground_state(matrix, **options))


@pytest.mark.parametrize(
    ("name", "options", "way_out"),
    [
        ("kitaev, exact zero mode", {}, "parity="),
        ("kitaev, zero mode, joules", {}, r"thermal_state\(ham, inf\)"),
        ("critical ring", {}, "parity="),
        ("half-filled ring, level at zero", {}, "particles="),
        ("half-filled ring, level at zero", {"particles": 2}, "eigenstate"),
        ("flat bands, random basis", {"parity": 1}, "particles="),
        ("zero", {}, "particles="),
    ],
)
def test_a_degenerate_ground_state_warns_and_is_the_same_each_time(name, options, way_out):
    found = []
    for _ in range(2):
        with pytest.warns(fgs.DegeneracyWarning, match=way_out) as caught:
            state = fgs.ground_state(fgs.Hamiltonian(*HARD_CASES[name]), **options)
        assert [warning.filename for warning in caught] == [__file__]
        found.append(state.correlation_matrix())
    assert np.array_equal(*found)


@pytest.mark.parametrize(
    "name", ["kitaev, edge energy 1e-21", "kitaev, edge energy 1e-21, complex"]
)
def test_a_gap_below_rounding_still_orders_the_states(name):
    ham = fgs.Hamiltonian(*HARD_CASES[name])
    expected = precise.correlation_matrix(precise.ground_state(ham))
    with no_warnings():
        assert_close(fgs.ground_state(ham).correlation_matrix(), expected)
        assert_close(fgs.thermal_state(ham, np.inf).correlation_matrix(), expected)


def test_a_small_but_resolved_gap_does_not_warn():
    ham, matrix = both_models(HARD_CASES["kitaev, edge energy 1e-11"])
    lower = min((1, -1), key=lambda parity: fock.ground_space(matrix, parity=parity).energy)
    with no_warnings():
        assert_same_state(fgs.ground_state(ham), fock.ground_state(matrix, parity=lower))


@given(hamiltonian_arrays(conserving=True))
def test_the_ground_state_conserves_particle_number_if_the_hamiltonian_does(arrays):
    with degeneracy_allowed():
        state = fgs.ground_state(fgs.Hamiltonian(*arrays))
    rho, number = density_of(state), fock.number_operator(state.n_modes)
    assert_close(number @ rho, round(fock.expectation(rho, number).real) * rho)


@pytest.mark.parametrize("pairing", [0.8, 0.48 + 0.64j])
def test_a_long_kitaev_chain_has_a_pure_ground_state_of_each_parity(pairing):
    ham = fgs.Hamiltonian(*chain(150, pairing=pairing, mu=0.5))
    lowest = ham.constant + ham.hopping.trace().real / 2
    lowest += np.linalg.eigvalsh(ham.dirac_matrix())[:150].sum()
    for parity in (1, -1):
        state = fgs.ground_state(ham, parity=parity)
        assert_pure(state)
        assert_close(fgs.energy(state, ham), lowest)
        assert fgs.parity(state) == parity


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("paired", [False, True])
def test_zero_modes_are_filled_by_convention_and_not_by_rounding(paired, seed):
    u = np.linalg.eigh(generic(4, seed=seed).hopping).eigenvectors
    hopping, pairing, _ = chain(4, pairing=1.0) if paired else (np.diag([-1, 0, 0, 1]), None, 0)
    arrays = u @ hopping @ u.conj().T, u @ pairing @ u.T if paired else None
    ham, matrix = both_models(arrays)
    with pytest.warns(fgs.DegeneracyWarning):
        state = fgs.ground_state(ham)
    convention = {"parity": 1} if paired else {"particles": 1}
    assert_same_state(state, fock.ground_state(matrix, **convention))
