"""Few particles are handled through their orbitals, with no matrix of the whole state."""

import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import entr, jv

import fgs
from crosscheck.suite.inputs import complex_normal, disordered_chain, product_state
from crosscheck.textbook import entanglement, products
from crosscheck.textbook.hamiltonians import Quadratic
from crosscheck.textbook.matrices import block
from tests.support.accuracy import warns_in_doubles

N = 100
REGION = np.random.default_rng(0).permutation(N)[:70]
from_orbitals = fgs.GaussianState.from_orbitals


def close(found, expected, tolerance=1e-12):
    assert_allclose(found, expected, rtol=0, atol=tolerance)


def slater(seed, count=4, n=N):
    return from_orbitals(complex_normal(np.random.default_rng(seed), n, count))


def waves(n=N):
    """Orbitals whose occupations on every other site are all ½."""
    return from_orbitals(np.exp(2j * np.pi * np.outer(range(n), [0, 1, -1]) / n))


@pytest.mark.parametrize("order", [1, 2, np.inf, 0.5])
@pytest.mark.parametrize(("state", "sites"), [(slater(1), REGION), (waves(140), range(0, 140, 2))])
def test_entropy_and_contour(state, sites, order):
    found = fgs.entropy(state, sites, order=order), fgs.contour(state, sites, order=order)
    assert "_dense" not in vars(state._form)
    one_body = state._form.orbitals[list(sites)] @ state._form.orbitals[list(sites)].conj().T
    nu, vectors = np.linalg.eigh(one_body)
    mixed = slice(-state._form.orbitals.shape[1], None)  # roots would magnify the others' rounding
    shares = entanglement.mode_entropies(np.minimum(nu, 1 - nu)[mixed], order)
    close(found[0], shares.sum())
    close(found[1], abs(vectors[:, mixed]) ** 2 @ shares)


def test_a_low_order_resolves_a_faint_tail():
    orbital = np.append(np.exp(1j * np.arange(70)), np.full(30, 1e-9))
    state, nu = from_orbitals(orbital[:, None]), 30e-18 / 70
    expected = 2 * np.log1p(np.sqrt(nu))
    assert fgs.entropy(state, range(70), order=0.5) == pytest.approx(expected, rel=1e-6)
    close(fgs.contour(state, range(70), order=0.5), np.full(70, expected / 70), 1e-16)


@pytest.mark.parametrize("order", [0, 0.1, 1])
def test_exact_zeros_leave_no_entropy(order):
    apart = fgs.tensor_product(slater(1, n=70), slater(2, n=30))
    for state in apart, product_state(1, 0, repeats=50), product_state(0, repeats=200):
        close(fgs.entropy(state, range(70), order=order), 0)
        close(fgs.contour(state, range(70), order=order), np.zeros(70))


@pytest.mark.parametrize("order", [1, 3, np.inf])
def test_the_profile(order):
    state = slater(3)
    found = fgs.entropy_profile(state, order=order)
    assert "_dense" not in vars(state._form)
    gamma, cuts = state.correlation_matrix(), np.array([1, 2, 37, 50, 99])
    expected = [entanglement.entropy(block(gamma, range(cut)), order).value for cut in cuts]
    close(found[cuts - 1], expected, 1e-11)
    close(fgs.entropy_profile(product_state(1, 0, repeats=50), order=order), np.zeros(99))


def test_the_profile_of_a_long_plane_wave():
    n = 10**5
    state, shares = from_orbitals(np.exp(0.3j * np.arange(n))[:, None]), np.arange(1, n) / n
    close(fgs.entropy_profile(state), entr(shares) + entr(1 - shares), 1e-11)


def test_overlaps_and_energy():
    first, second, sites = slater(4), slater(5), product_state(*np.isin(range(N), [0, 7, 8, 99]))
    pairs = (first, second), (first, sites), (sites, second), (first, first), (sites, sites)
    found = [fgs.log_overlap(a, b) for a, b in pairs]
    ham = disordered_chain(np.random.default_rng(0), 150) + fgs.Hamiltonian.from_unit_cell(
        150, {2: 0.5j}, constant=0.3
    )
    energy = fgs.energy(longer := slater(6, n=150), ham)
    assert not any("_dense" in vars(state._form) for state in (first, second, longer))
    for (a, b), value in zip(pairs, found, strict=True):
        expected = products.log_overlap(a.correlation_matrix(), b.correlation_matrix())
        close(value, expected.value, 1e-11)
    close(energy, Quadratic(ham).energy(longer.correlation_matrix()))


def test_orthogonal_states_are_told_from_nearly_orthogonal_ones():
    assert fgs.log_overlap(slater(1, 3), slater(1, 4)) == -np.inf
    assert fgs.log_overlap(*(product_state(n, 1 - n, repeats=100) for n in (0, 1))) == -np.inf
    assert fgs.overlap(*[product_state(0, repeats=N)] * 2) == 1
    one, other = (from_orbitals(np.exp(2j * np.pi * k * np.arange(N) / N)[:, None]) for k in (1, 2))
    assert fgs.overlap(one, other) == 0
    with warns_in_doubles():
        fgs.log_overlap(one, other)


def test_a_tensor_product_keeps_the_orbitals():
    first, second = slater(1), product_state(1, 0, 1)
    joined = fgs.tensor_product(second, first)
    assert joined._form.orbitals.shape == (N + 3, 6)
    close(joined.one_body_matrix()[3:, 3:], first.one_body_matrix())
    close(joined.one_body_matrix()[:3], np.eye(3, N + 3) * [[1], [0], [1]])
    with pytest.raises(ValueError, match="ax"):
        fgs.tensor_product(first, second.with_axis("X"))


def test_three_particles_on_a_hundred_thousand_sites(tmp_path):
    n, t, mu = 10**5, 2.5, 0.7
    middle, sites = n // 2, n // 2 + np.array([-2, 0, 1])
    distances = np.arange(-40, 41)[:, None] + middle - sites
    exact = 1j**distances * jv(distances, 2 * t)  # the rows around the middle
    ham, start = fgs.models.hopping_chain(n, mu=mu), np.isin(np.arange(n), sites)

    tracemalloc.start()
    try:
        start = fgs.GaussianState.from_occupations(start)
        fgs.save(tmp_path / "state.npz", fgs.evolve(start, ham, t))
        state = fgs.load(tmp_path / "state.npz")
        one_body = exact.conj() @ exact.T
        close(fgs.occupations(state)[middle - 40 : middle + 41], one_body.diagonal().real)
        close(fgs.energy(state, ham), -3 * mu)
        close(fgs.expectation(state, f"{middle}^ {middle + 3}"), one_body[40, 43])
        part = fgs.reduced_state(state, range(middle - 2, middle + 2))
        close(part.one_body_matrix(), one_body[38:42, 38:42])
        nu = np.linalg.eigvalsh(one_body[:40, :40])[-3:]
        close(fgs.entropy(state, range(middle)), np.sum(entr(nu) + entr(1 - nu)))
        close(fgs.entropy_profile(state)[middle - 1], np.sum(entr(nu) + entr(1 - nu)))
        close(fgs.overlap(state, start), abs(np.linalg.det(exact[[38, 40, 41]])) ** 2)
        close(fgs.fidelity(fgs.evolve(state, ham, -t), start), 1)
        assert (fgs.parity(state), fgs.entropy(state), state.is_pure) == (-1, 0, True)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 1000 * n
    assert (tmp_path / "state.npz").stat().st_size < 49 * n
