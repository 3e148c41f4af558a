"""Sparse and banded forms: against the 2N×2N matrix, Fock space and many-digit arithmetic."""

import tracemalloc

import mpmath
import numpy as np
import pytest
import scipy.sparse
from openfermion import FermionOperator

import fgs
from crosscheck import fock
from fgs import models
from tests.support.compare import assert_close, degeneracy_allowed


def noise(seed, size, kind=float):
    real, imaginary = np.random.default_rng(seed).normal(size=(2, size))
    return real + 1j * imaginary if kind is complex else real


def stored_sparsely(ham):
    return fgs.Hamiltonian(scipy.sparse.csr_array(ham.hopping), ham.pairing, ham.constant)


def fermions(model):
    return model.sector(1) if isinstance(model, fgs.SpinChain) else model


CHAINS = {
    "hopping": lambda n: models.hopping_chain(n, 1 + 2j, 0.3),
    "chiral": lambda n: models.hopping_chain(n, noise(0, n - 1, complex)),
    "Anderson": lambda n: models.hopping_chain(n, noise(0, n - 1, complex), noise(1, n)),
    "Ising": lambda n: models.ising_chain(n, noise(0, n), noise(1, n - 1)),
    "YY Ising": lambda n: models.xy_chain(n, noise(0, n), -1),
    "XY, no field": lambda n: models.xy_chain(n, 0, noise(0, n - 1)),
    "Kitaev": lambda n: models.kitaev_chain(n, noise(0, n - 1), noise(1, n - 1), noise(2, n)),
    "one phase": lambda n: models.kitaev_chain(n, 1, (1 + 2j) * (-1) ** np.arange(n - 1), 0.4),
    "complex": lambda n: models.random_chain(n, 3),
    "cut": lambda n: models.kitaev_chain(n, np.arange(n - 1) % 2 * 1j, np.arange(n - 1) % 3, 0),
}


@pytest.mark.parametrize("n", [2, 3, 5])
@pytest.mark.parametrize("name", CHAINS)
def test_lowest_level_of_each_parity_matches_fock_space(name, n):
    ham = fermions(CHAINS[name](n))
    matrix = fock.quadratic_matrix(ham.hopping, ham.pairing, ham.constant).toarray()
    signs = fock.parity_operator(n).diagonal()
    for parity in 1, -1:
        expected = np.linalg.eigvalsh(matrix[signs == parity][:, signs == parity])[0]
        for stored in ham, stored_sparsely(ham):
            assert_close(fgs.ground_energy(stored, parity=parity), expected)


@pytest.mark.parametrize("name", CHAINS)
def test_long_chain_matches_the_dirac_matrix_in_any_units(name):
    ham = fermions(CHAINS[name](131))
    expected = 2 * np.linalg.eigvalsh(ham.dirac_matrix())[131:]
    for unit in 1, 1e-200, 1e200:
        assert_close(fgs.mode_energies(unit * ham) / unit, expected)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", [float, complex])
@pytest.mark.parametrize("paired", [False, True])
@pytest.mark.parametrize("offsets", [(1, 120), (1, 2, 3)], ids=["ring", "ladder"])
def test_wider_bands_match_the_dense_path(offsets, paired, kind, seed):
    n = 121
    h, delta = (
        sum(np.diag(noise([seed, part, r], n - r, kind), r) for r in offsets) for part in (0, 1)
    )
    ham = fgs.Hamiltonian(h + h.conj().T + np.diag(noise(seed, n)), paired * (delta - delta.T))
    sparse = stored_sparsely(ham)
    assert_close(fgs.mode_energies(sparse), fgs.mode_energies(ham))
    assert_close(fgs.ground_energy(sparse, parity=1), fgs.ground_energy(ham, parity=1))


def exact_lowest(ham, count):
    """The lowest mode energies, from the Dirac matrix at 90 digits."""
    with mpmath.workdps(90):
        if ham.conserves_number:
            levels = sorted(map(abs, mpmath.eigh(mpmath.matrix(ham.hopping), eigvals_only=True)))
        else:
            levels = mpmath.eigh(mpmath.matrix(2 * ham.dirac_matrix()), eigvals_only=True)
            levels = sorted(levels)[ham.n_modes :]
        return [float(level) for level in levels[:count]]


EDGES = {
    "Ising, two domains": (lambda: models.ising_chain(11, [1e-4] * 4 + [1e3] * 3 + [1e-4] * 4), 3),
    "SSH": (lambda: models.ssh_chain(8, 1e-4j, 1), 3),
    "XY, no field": (lambda: models.xy_chain(12, 0, 0.99999), 3),
    "XY": (lambda: models.xy_chain(12, 1e-3, 0.99999), 1),
    "Kitaev": (lambda: models.kitaev_chain(11, 1, 1 + 2**-16, 1e-3 * noise(0, 11)), 1),
    "complex": (lambda: models.kitaev_chain(12, 1j, 0.999 * 1j ** np.arange(11), 0.01), 1),
}


@pytest.mark.parametrize("name", EDGES)
def test_edge_modes_are_right_relative_to_their_size_by_every_route(name):
    build, count = EDGES[name]
    expected = exact_lowest(fermions(build()), count)
    assert expected[0] < 1e-14
    for store in (lambda ham: ham), stored_sparsely:
        for first_call in fgs.mode_energies, fgs.diagonalize, fgs.ground_state:
            ham = store(fermions(build()))
            with degeneracy_allowed():
                first_call(ham)
            for energies in fgs.mode_energies(ham), fgs.diagonalize(ham).energies:
                np.testing.assert_allclose(energies[:count], expected, rtol=1e-11)


@pytest.mark.parametrize(
    ("model", "expected"),
    [
        (models.ising_chain(200, 0.5), 2 * 0.75 * 0.5**200),
        (models.ssh_chain(900, 0.5, 1), 0.75 * 0.5**900),
    ],
)
def test_edge_mode_of_a_long_chain_has_its_closed_form(model, expected):
    np.testing.assert_allclose(fgs.mode_energies(model)[0], expected, rtol=1e-12)


def test_edge_mode_of_a_long_kitaev_chain_matches_inverse_iteration():
    n, t, delta, mu = 300, 1, 0.5, 0.375
    with mpmath.workdps(200):

        def solve(rhs, below, above):
            pivots, x = [mpmath.mpf(mu)], [rhs[0]]
            for entry in rhs[1:]:
                x.append(entry - below * x[-1] / pivots[-1])
                pivots.append(mu - below * above / pivots[-1])
            x.append(0)
            for j in reversed(range(n)):
                x[j] = (x[j] - above * x[j + 1]) / pivots[j]
            return x[:n]

        right = solve([1] * n, t - delta, t + delta)
        left = solve(right, t + delta, t - delta)
        expected = float(mpmath.norm(right) / mpmath.norm(left))
    assert expected < 1e-70
    lowest = fgs.mode_energies(models.kitaev_chain(n, t, delta, mu))[0]
    np.testing.assert_allclose(lowest, expected, rtol=1e-11)


def peak_bytes(run):
    tracemalloc.start()
    try:
        return run(), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("boundary", ["open", "periodic"])
def test_spectrum_takes_linear_memory(boundary):
    ham = models.kitaev_chain(1000, 1, 0.5, noise(0, 1000), boundary)
    assert peak_bytes(lambda: fgs.ground_energy(ham, parity=-1))[1] < 1000 * ham.n_modes


@pytest.mark.parametrize("weak", [1e-158, 1e-160, 1e-161])
def test_couplings_whose_squares_underflow_leave_the_other_levels_alone(weak):
    chain = np.diag([weak, 0.7j], 1) + np.diag([weak, -0.7j], -1) + np.diag([0, 5 * weak, 0])
    shuffled = chain[np.ix_([0, 2, 1], [0, 2, 1])]
    for h in chain, shuffled, scipy.sparse.csr_array(chain):
        assert_close(fgs.mode_energies(fgs.Hamiltonian(h)), [0, 0.7, 0.7])
    lattice = fgs.Hamiltonian.from_unit_cell(2, {0: chain})
    assert_close(fgs.mode_energies(lattice), [0, 0, 0.7, 0.7, 0.7, 0.7])


def test_sparse_input_stays_sparse():
    n = 200_000
    filling = np.arange(n) % 3 == 0

    def workflow():
        bonds = scipy.sparse.eye_array(n, k=1)
        ham = fgs.Hamiltonian(bonds + bonds.T, 1j * (bonds - bonds.T))
        impurity = fgs.Hamiltonian.from_operator(FermionOperator("3^ 3", 7), n)
        total = ham + 2 * models.hopping_chain(n, mu=0.5) - impurity
        state = fgs.GaussianState.from_occupations(filling)
        return fgs.energy(state, total), fgs.parity(state), fgs.entropy(state)

    answers, peak = peak_bytes(workflow)
    assert_close(answers, [-filling.sum() - 7, (-1) ** filling.sum(), 0])
    assert peak < 1000 * n


def test_a_spectrum_that_would_take_hours_is_refused():
    with pytest.raises(ValueError, match=r"limit is 200000 modes.*from_unit_cell"):
        fgs.mode_energies(models.hopping_chain(200_001))
