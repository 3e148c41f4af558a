import numpy as np
import pytest
import scipy.linalg
import scipy.special
from hypothesis import given

import fgs
from crosscheck.strategies import times
from fgs import models
from tests.support.cases import both_models, both_states, systems
from tests.support.compare import assert_close, dirac_vector, energy_scale

CELL = np.array([[0.3, 1j], [0.5, -0.2 + 0.4j]])
LATTICES = {
    "ring": lambda: fgs.Hamiltonian.from_unit_cell(12, {0: 0.3, 1: 1 + 0.5j}, {1: 0.4j}),
    "twisted": lambda: fgs.Hamiltonian.from_unit_cell(6, {1: CELL}, {1: CELL.T}, "antiperiodic"),
    "cylinder": lambda: fgs.Hamiltonian.from_unit_cell(
        (4, 3), {(1, 0): 1j, (0, 1): 0.7}, {(1, 1): 0.2 + 1j}, ("open", "periodic")
    ),
    "open": lambda: fgs.Hamiltonian.from_unit_cell(6, {1: CELL}, boundary="open"),
    "open spins": lambda: models.ising_chain(12, 0.7),
}


@given(systems(), times())
def test_matches_heisenberg_operators(system, t):
    (ham, matrix), (state, rho) = both_models(system[0]), both_states(system[1])
    n, t = ham.n_modes, t / energy_scale(matrix)
    sites = list(range(n - 1, -1, -2))
    alpha = [dirac_vector(n)[i].toarray() for i in sites + [n + j for j in sites]]
    u = scipy.linalg.expm(-1j * t * matrix.toarray())
    expected = [[np.trace(rho @ u.conj().T @ a @ u @ b.T) for b in alpha] for a in alpha]
    later, now = fgs.greens_function(state, ham, [t, 0], sites)
    assert_close(later, np.array(expected))
    assert_close(now, fgs.reduced_state(state, sites).correlation_matrix())


@pytest.mark.parametrize("model", LATTICES)
@pytest.mark.parametrize("start", [LATTICES["ring"], lambda: models.random_hamiltonian(12, 0)])
def test_lattices_match_the_matrix_exponential(model, start):
    ham, state, rows = LATTICES[model](), fgs.thermal_state(start(), 0.6), [7, 0, 11, 19, 12, 23]
    dirac = (ham.sector(1) if isinstance(ham, fgs.SpinChain) else ham).dirac_matrix()
    expected = scipy.linalg.expm(-2j * 1.7 * dirac) @ state.correlation_matrix()
    assert_close(fgs.greens_function(state, ham, [1.7], [7, 0, -1])[0], expected[rows][:, rows])


@pytest.mark.parametrize(("n", "count"), [(100_000, 2), (700, 600)])
def test_a_particle_on_a_long_ring_spreads_as_a_bessel_function(n, count):
    instants = np.linspace(0.5, -40, count)
    empty = fgs.GaussianState.from_occupations(np.zeros(n))
    g = fgs.greens_function(empty, models.hopping_chain(n, boundary="periodic"), instants, [0, 3])
    assert_close(g[:, 3, 2], 1j**3 * scipy.special.jv(3, 2 * instants))
    assert not g[:, :2, 2:].any()


@pytest.mark.parametrize("is_own", [True, False])
def test_an_eigenstate_of_a_long_chain_needs_only_the_rows_of_its_sites(is_own, monkeypatch):
    monkeypatch.setattr("fgs.forms.banded.modes._SHORTEST_FACTORED", 0)
    mu, angles = np.random.default_rng(0).uniform(-1, 1, (2, 210))
    first, other = (models.hopping_chain(210, np.exp(1j * angles[1:]), s * mu) for s in (1, -1))
    state, ham, sites = fgs.eigenstate(first, [3, 40]), first if is_own else other, [7, 2, 5]
    found = fgs.greens_function(state, ham, [1.7], sites)[0]
    assert ("orbitals" in vars(ham._form.modes)) != is_own
    u, c = scipy.linalg.expm(-1.7j * ham.hopping), state.one_body_matrix()
    blocks = (m[np.ix_(sites, sites)] for m in (u.conj() @ c, u - u @ c.T))
    assert_close(found, scipy.linalg.block_diag(*blocks))


def test_empty_and_bad_arguments():
    state, ham = fgs.GaussianState.from_occupations([1, 0, 0]), models.hopping_chain(3)
    assert fgs.greens_function(state, ham, [], [0]).shape == (0, 2, 2)
    assert fgs.greens_function(state, ham, [1], []).shape == (1, 0, 0)
    with pytest.raises(ValueError, match="changes the parity"):
        fgs.greens_function(state, models.ising_chain(3, 1, boundary="periodic"), [1], [0])
    with pytest.raises(ValueError, match="times must be a sequence"):
        fgs.greens_function(state, ham, 1, [0])
    with pytest.raises(ValueError, match="same number of modes"):
        fgs.greens_function(state, models.hopping_chain(4), [1], [0])
