import math

import mpmath
import numpy as np
import pytest
import scipy.linalg
from hypothesis import given
from hypothesis import strategies as st

import fgs
from crosscheck import fock
from tests.support.accuracy import in_doubles, warns_in_doubles
from tests.support.cases import both_states, generic, regions
from tests.support.compare import assert_close, density_of

occupied = fgs.GaussianState.from_occupations
KINDS = ["general", "real", "conserving"]
# A bare matrix cannot tell a pure mode from an occupation of 1e-16, whose root would show. These
# tests know that the modes are pure, and check that the value is then right all the same.
HIDDEN_ROOTS = pytest.mark.filterwarnings("ignore:the (logarithm of the )?fidelity")
DISTANCES = [fgs.fidelity, fgs.log_fidelity, fgs.log_overlap]


def state_and_root(occupations, seed, kind):
    """A rotated product state, and a W of exact rank with ρ = W W†."""
    h, delta, _ = generic(len(occupations), seed=seed)
    if kind == "real":  # an imaginary Ĥ generates a real rotation
        h, delta = 1j * h.imag, 1j * delta.imag
    unitary = scipy.linalg.expm(
        -1j * fock.quadratic_matrix(h, None if kind == "conserving" else delta).toarray()
    )
    weights = np.ones(1)
    for n in occupations:
        weights = np.kron(weights, [1 - n, n])
    root = unitary * np.sqrt(weights)
    gamma = fock.correlation_matrix(root @ root.conj().T)
    return fgs.GaussianState.from_correlation(gamma.real if kind == "real" else gamma), root


@HIDDEN_ROOTS
@in_doubles()
@pytest.mark.parametrize("kind", KINDS)
@given(n=st.integers(1, 5), seeds=st.tuples(st.integers(0, 2), st.integers(0, 2)), data=st.data())
def test_fidelity_matches_fock_space(kind, n, seeds, data):
    levels = st.sampled_from([0, 1, 0.5, 0.3, 1e-10, 1 - 1e-7]) | st.floats(0.01, 0.99)
    fillings = st.lists(levels, min_size=n, max_size=n)
    (a, w), (b, v) = (state_and_root(data.draw(fillings), seed, kind) for seed in seeds)
    expected = np.linalg.svdvals(w.conj().T @ v).sum() ** 2
    assert_close([fgs.fidelity(a, b), fgs.fidelity(b, a)], [expected, expected], scale=1)
    assert_close(fgs.fidelity(a, a), 1)
    assert_close(fgs.overlap(a, b), np.linalg.norm(w.conj().T @ v) ** 2, scale=1)


@HIDDEN_ROOTS
@in_doubles()
@pytest.mark.parametrize("first", KINDS)
@pytest.mark.parametrize("second", KINDS)
@pytest.mark.parametrize("filling", [[1, 0, 0, 1], [1, 0, 0.2, 0.5], [0.1, 0.7, 0.2, 0.5]])
def test_pure_modes_against_mixed_ones(first, second, filling):
    a, w = state_and_root(filling, 1, first)
    b, v = state_and_root([0, 0.4, 0.6, 0.9], 2, second)
    expected = np.linalg.svdvals(w.conj().T @ v).sum() ** 2
    assert fgs.log_fidelity(a, b) == pytest.approx(math.log(expected), abs=1e-12)


@HIDDEN_ROOTS
@in_doubles()
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(3))
def test_a_small_fidelity_with_few_digits_is_not_rounded_to_zero(kind, seed):
    a, b = (state_and_root([0, 0.5, last], seed, kind)[0] for last in (1, 1e-10))
    assert [fgs.fidelity(a, b), fgs.fidelity(b, a)] == pytest.approx([1e-10, 1e-10], rel=1e-2)


def test_a_state_that_passes_for_pure_keeps_its_square_root():
    nu = 2.0**-37
    assert occupied([nu]).is_pure
    assert_close(fgs.fidelity(occupied([nu]), occupied([0.5])), 0.5 + math.sqrt(nu * (1 - nu)))


def test_pure_modes_of_a_large_state_add_no_error():
    """A rotation of both states leaves the fidelity of two product states unchanged."""
    rng = np.random.default_rng(0)
    p = np.where(np.arange(120) % 2, rng.integers(2, size=120), rng.uniform(size=120))
    q = rng.uniform(size=120)
    ham = fgs.models.random_hamiltonian(120, 0)
    a, b = (fgs.evolve(occupied(n), ham, 3.0) for n in (p, q))
    expected = 2 * np.log(np.sqrt(p * q) + np.sqrt((1 - p) * (1 - q))).sum()
    with warns_in_doubles(match="occupations"):
        assert fgs.log_fidelity(a, b) == pytest.approx(expected, abs=1e-10)


def test_a_nearly_pure_state_has_both_parities():
    assert fgs.log_overlap(occupied([1e-11, 0]), occupied([1, 0])) == pytest.approx(math.log(1e-11))
    assert fgs.log_overlap(occupied([2.0**-30]), occupied([1])) == pytest.approx(-30 * math.log(2))


def test_orthogonal_supports():
    a, b = occupied([1, 0.3]), occupied([0, 0.6])
    assert fgs.fidelity(a, b) == 0
    assert fgs.log_fidelity(a, b) == fgs.log_overlap(a, b) == -math.inf


@pytest.mark.parametrize("n", [2000, 100_000])
def test_ising_loschmidt_echo(n):
    fields, t = (3.0, 0.2), 0.8
    before, after = (fgs.models.ising_chain(n, h, boundary="periodic") for h in fields)
    k = np.arange(1, n, 2) * np.pi / n
    old, new = (h - np.exp(1j * k) for h in fields)
    expected = np.log1p(-((np.sin(np.angle(new / old)) * np.sin(2 * abs(new) * t)) ** 2)).sum()
    start = fgs.ground_state(before)
    end = fgs.evolve(start, after, t)
    assert fgs.log_overlap(start, end) == pytest.approx(expected, rel=1e-11)
    assert fgs.log_fidelity(start, end) == pytest.approx(expected, rel=1e-11)


def test_thermal_fidelity_that_underflows():
    n, betas = 2000, (2, -1)
    ring = fgs.models.kitaev_chain(n, mu=3.0, boundary="periodic")
    energies = abs(3 + 2 * np.exp(2j * np.pi * np.arange(n) / n))

    def log_z(beta):
        return mpmath.fsum(mpmath.log(2 * mpmath.cosh(beta * e / 2)) for e in energies)

    expected = float(2 * log_z(sum(betas) / 2) - sum(map(log_z, betas)))
    a, b = (fgs.thermal_state(ring, beta) for beta in betas)
    assert fgs.fidelity(a, b) == 0
    assert fgs.log_fidelity(a, b) == pytest.approx(expected, rel=1e-11)


@pytest.mark.parametrize("boundary", ["periodic", "antiperiodic"])
@pytest.mark.parametrize("pairing", [0, 0.4 - 0.3j])
@pytest.mark.parametrize("n", [1, 2, 3, 4])
def test_momentum_space_matches_fock_space(n, pairing, boundary):
    def warm(cells, hopping, pairing=None, boundary=boundary):
        ham = fgs.Hamiltonian.from_unit_cell(cells, hopping, pairing, boundary=boundary)
        return fgs.thermal_state(ham, 0.6)

    a = warm(n, {0: 0.3, 1: 1 + 0.5j}, {1: pairing})
    others = [
        warm(n, {0: -0.8, 1: 0.2j}, {1: 2j * pairing}),
        warm(n, {0: 0.5, 1: -0.7j}, boundary="periodic"),
        occupied([0] * n),
        occupied(np.linspace(0.2, 1, n)),
    ]
    if n % 2 == 0:
        others.append(warm(n // 2, {0: [[1, 0.5j], [-0.5j, 0]], 1: [[0, 0], [0.7, 0.1j]]}))
    for b in others:
        rho, sigma = density_of(a), density_of(b)
        assert_close([fgs.fidelity(a, b), fgs.fidelity(b, a)], [fock.fidelity(rho, sigma)] * 2)
        assert_close(fgs.overlap(b, a), np.trace(rho @ sigma).real)


@pytest.mark.parametrize("function", DISTANCES)
def test_bad_pairs(function):
    with pytest.raises(ValueError, match="same number of modes"):
        function(occupied([1]), occupied([1, 0]))
    with pytest.raises(TypeError, match="GaussianState"):
        function(occupied([1]), np.eye(2))
    huge = occupied(np.linspace(0, 1, 10**6))
    with pytest.raises(fgs.TooLargeError):
        function(huge, huge)


@pytest.mark.parametrize("conserving", [False, True])
def test_negativity_matches_fock_space(conserving):
    @given(regions(conserving=conserving), st.data())
    def check(region, data):
        gamma, sites = region
        cut = data.draw(st.integers(1, max(len(sites) - 1, 1)))
        a, b = sites[:cut], sites[cut:]
        state, rho = both_states(gamma)
        expected = fock.negativity(rho, a, b)
        assert_close(
            [fgs.negativity(state, a, b), fgs.negativity(state, b, a)], [expected] * 2, scale=1
        )

    check()


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("filling", [[1, 0, 0, 1], [1, 0, 1e-15, 0.5], [0.5] * 4])
def test_negativity_of_singular_states(kind, filling):
    state, root = state_and_root(filling, 3, kind)
    for a, b in [([3, 0], [1, 2]), ([2], [0, -1])]:
        expected = fock.negativity(root @ root.conj().T, a, b)
        assert fgs.negativity(state, a, b) == pytest.approx(expected, abs=1e-13)


def test_negativity_of_a_gapped_pure_state_is_the_sum_of_its_schmidt_values():
    ham = fgs.models.kitaev_chain(10, 1 + 0.3j, 0.4j, mu=9.0)
    psi = fock.ground_state(fock.operator_matrix(ham.to_openfermion(), 10))
    expected = 2 * math.log(np.linalg.svdvals(psi.reshape(32, 32)).sum())
    assert_close(fgs.negativity(fgs.ground_state(ham), range(5), range(5, 10)), expected)


def test_negativity_counts_the_majorana_bonds_that_are_cut():
    state = fgs.ground_state(fgs.models.kitaev_chain(100_000, boundary="antiperiodic"))
    assert_close(fgs.negativity(state, range(40), range(40, 90)), math.log(2) / 2)
    assert fgs.negativity(state, range(40), range(41, 90)) < 1e-12
    assert fgs.negativity(state, [], []) == 0


def test_negativity_refuses_shared_sites():
    with pytest.raises(ValueError, match="the sites of a and b"):
        fgs.negativity(occupied([1, 0, 1]), [0, 2], [-1])
