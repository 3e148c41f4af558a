import re

import numpy as np
import pytest
from hypothesis import given
from openfermion import QubitOperator

import fgs
from crosscheck import fock
from crosscheck.strategies import inverse_temperatures, spin_operators, times
from tests.support.cases import (
    HARD_CHAINS,
    both_models,
    both_states,
    every_chain,
    generic_correlation,
    spin_ring,
    systems,
)
from tests.support.compare import (
    assert_close,
    assert_in_level,
    assert_pure,
    assert_same_state,
    degeneracy_allowed,
    energy_scale,
    no_warnings,
)

RINGS = spin_operators(min_sites=3, ring=True)


@every_chain()
def test_each_sector_equals_the_chain_on_states_of_its_parity(spins):
    chain, matrix = both_models(spins)
    n, scale = spins.n_sites, energy_scale(matrix)
    assert_close(fock.operator_matrix(chain.to_openfermion(), n), matrix, scale=scale)
    for parity in (1, -1):
        sector = chain.sector(parity)
        fermions = fock.quadratic_matrix(sector.hopping, sector.pairing, sector.constant)
        projector = (np.eye(2**n) + parity * fock.parity_operator(n)) / 2
        assert_close(fermions @ projector, matrix @ projector, scale=scale)


@pytest.mark.parametrize("parity", [None, 1, -1])
@every_chain()
def test_ground_state_lies_in_the_ground_space(spins, parity):
    chain, matrix = both_models(spins)
    lowest = fock.ground_space(matrix, parity=parity).energy
    assert_close(fgs.ground_energy(chain, parity=parity), lowest, scale=energy_scale(matrix))
    with degeneracy_allowed():
        state = fgs.ground_state(chain, parity=parity)
    assert_pure(state)
    rho = assert_in_level(state, matrix, lowest)
    if parity is not None:
        assert_close(fock.expectation(rho, fock.parity_operator(spins.n_sites)), parity)


@pytest.mark.parametrize("name", HARD_CHAINS)
@pytest.mark.parametrize("parity", [None, 1, -1])
def test_the_warning_comes_exactly_when_the_level_is_degenerate(name, parity):
    chain, matrix = both_models(HARD_CHAINS[name])
    degenerate = fock.ground_space(matrix, parity=parity).vectors.shape[1] > 1
    with pytest.warns(fgs.DegeneracyWarning) if degenerate else no_warnings():
        fgs.ground_state(chain, parity=parity)


@pytest.mark.parametrize("particles", range(6))
def test_an_xx_ring_at_fixed_magnetisation(particles):
    chain, matrix = both_models(spin_ring(5, field=0.3, yy=1.0))
    state = fgs.ground_state(chain, particles=particles)
    assert_same_state(state, fock.ground_state(matrix, particles=particles))


@pytest.mark.filterwarnings("ignore:β, relative to its size")  # the energy is compared, not β
@fgs.accuracy(strict=False)
@every_chain(beta=(inverse_temperatures(), 40.0))
def test_partition_function_and_inverse_temperature(spins, beta):
    chain, matrix = both_models(spins)
    scale = energy_scale(matrix)
    for signed in (beta / scale, -beta / scale):
        assert_close(fgs.log_partition(chain, signed), fock.log_partition(matrix, signed))
        energy = fock.expectation(fock.gibbs_state(matrix, signed), matrix).real
        rho = fock.gibbs_state(matrix, fgs.inverse_temperature(chain, energy))
        assert_close(fock.expectation(rho, matrix), energy, scale=scale)


@given(systems(spin_operators(ring=False, max_sites=5)), inverse_temperatures(), times())
def test_an_open_chain_has_thermal_states_and_evolves_any_state(system, beta, t):
    (chain, matrix), (state, rho) = both_models(system[0]), both_states(system[1])
    beta, t = beta / energy_scale(matrix), t / energy_scale(matrix)
    assert_same_state(fgs.thermal_state(chain, beta), fock.gibbs_state(matrix, beta))
    assert_same_state(fgs.evolve(state, chain, t), fock.evolve(rho, matrix, t))


@given(systems(RINGS, pure=True), times())
def test_a_ring_evolves_a_pure_state_in_its_own_sector(system, t):
    (chain, matrix), (state, rho) = both_models(system[0]), both_states(system[1])
    t /= energy_scale(matrix)
    assert_same_state(fgs.evolve(state, chain, t), fock.evolve(rho, matrix, t))


@given(systems(RINGS))
def test_a_ring_has_an_energy_in_any_state(system):
    (chain, matrix), (state, rho) = both_models(system[0]), both_states(system[1])
    assert_close(
        fgs.energy(state, chain), fock.expectation(rho, matrix), scale=energy_scale(matrix)
    )


def test_couplings_and_linear_combinations():
    cluster = fgs.SpinChain(3, {"XZY": [1, 2, 3]}, boundary="antiperiodic", constant=0.5)
    field = fgs.SpinChain(3, {"Z": 1})
    expected = QubitOperator(
        "2 [X0 Z1 Y2] - 4 [X1 Z2 Y0] - 6 [X2 Z0 Y1] + 1 [] - 1 [Z0] - 1 [Z1] - 1 [Z2]"
    )
    assert (2 * cluster - field).to_openfermion() == expected


def test_what_is_not_gaussian_on_a_ring_is_refused():
    chain, matrix = both_models(spin_ring(4, field=0.7))
    mixed, rho = both_states(generic_correlation(4))
    assert fock.non_gaussianity(fock.gibbs_state(matrix, 1.0)) > 0.01
    assert fock.non_gaussianity(fock.evolve(rho, matrix, 1.0)) > 0.01
    with pytest.raises(ValueError, match="not Gaussian"):
        fgs.thermal_state(chain, 1.0)
    with pytest.raises(ValueError, match="no definite parity"):
        fgs.evolve(mixed, chain, 1.0)
    for needs_modes in (fgs.diagonalize, fgs.mode_energies, lambda ham: fgs.eigenstate(ham, [])):
        with pytest.raises(ValueError, match=r"\.sector\(\+1\)"):
            needs_modes(chain)


@pytest.mark.parametrize("size", [1.0, 1e-30])
@pytest.mark.parametrize("term", ["Z1 Z2", "X0", "X0 X2", "X0 Z1", "X0 Y1 X2", "X0 X1 X2 X3"])
def test_a_term_that_is_not_quadratic_is_refused_by_name(term, size):
    operator = spin_ring(5, field=0.7).operator
    operator.terms.update(QubitOperator(term, size).terms)
    with pytest.raises(ValueError, match=re.escape(f"[{term}] is not quadratic")):
        fgs.SpinChain.from_operator(operator)


@pytest.mark.parametrize("yy", [-0.6, 0.6])
@pytest.mark.parametrize("n", [3, 4])
def test_the_lower_sector_wins_on_both_sides_of_a_level_crossing(n, yy):
    for field in np.linspace(-1.5, 1.5, 31):
        chain, matrix = both_models(spin_ring(n, field=field, yy=yy, closing=-1))
        with degeneracy_allowed():
            assert_in_level(fgs.ground_state(chain), matrix, fock.spectrum(matrix)[0])


def test_a_tie_between_the_sectors_goes_to_the_even_one():
    chain, matrix = both_models(HARD_CHAINS["classical ring"])
    with pytest.warns(fgs.DegeneracyWarning, match=r"chain\.sector\(parity\)"):
        assert_same_state(fgs.ground_state(chain), fock.ground_state(matrix, parity=1))
