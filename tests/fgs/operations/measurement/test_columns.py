"""Measurement and sampling of pure states that are kept as orbitals or as a frame."""

import tracemalloc

import numpy as np
import pytest
import scipy.linalg

import fgs
from crosscheck import fock
from crosscheck.textbook import products
from fgs.core.tracking.known import PURE
from fgs.forms import DenseForm
from fgs.operations.measurement.collapse.columns import measure_columns
from tests.support.accuracy import warns_in_doubles
from tests.support.compare import assert_close, assert_same_state

product_state = fgs.GaussianState.from_occupations
KINDS = ["real", "complex", "real paired", "complex paired"]


def chain(n, kind):
    real, imaginary = np.random.default_rng(0).normal(size=(2, 2, n - 1))
    hopping, pairing = 1 + 0.3 * (real + 1j * imaginary if "complex" in kind else real)
    return fgs.models.kitaev_chain(n, hopping, pairing * ("paired" in kind), 0.3)


def random_orbitals(n, count):
    real, imaginary = np.random.default_rng(1).normal(size=(2, n, count))
    return np.linalg.qr(real + 1j * imaginary).Q


def columns(state):
    return state._form.pure_columns(paired=not state._form.conserves_number)


def as_matrix(state):
    return fgs.GaussianState.from_covariance(state.covariance_matrix())


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("sites", [[], [3], [4, 0, 2], [5, 1, 0, 3, 2, 4]])
def test_columns_collapse_as_in_fock_space(kind, sites):
    state = fgs.ground_state(chain(6, kind))
    rho = fock.density_matrix(state.correlation_matrix())
    for seed in range(3):
        outcomes, after = fgs.measure(state, sites, seed)
        assert_same_state(after, fock.project(rho, outcomes))
        assert columns(after) is not None


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("t", [1e-3, 3.0])
def test_many_sites_give_the_outcomes_of_the_matrix_and_the_state_of_the_textbook(kind, t):
    """After the short time nearly every outcome is certain."""
    state = fgs.evolve(product_state([1, 0, 0] * 30), chain(90, kind), t)
    sites = np.random.default_rng(2).permutation(90)[:70]
    outcomes, after = fgs.measure(state, sites, 3)
    assert outcomes == fgs.measure(as_matrix(state), sites, 3)[0]
    bits = np.array(list(outcomes.values()), float)
    expected = products.projected(state.correlation_matrix(), sites, bits)
    assert_close(after.correlation_matrix(), expected)
    assert_close(fgs.project(state, outcomes).correlation_matrix(), expected)


@pytest.mark.parametrize("kind", KINDS)
def test_measured_sites_are_exactly_definite(kind):
    outcomes, after = fgs.measure(fgs.eigenstate(chain(70, kind), []), range(5, 50, 4), 0)
    assert fgs.occupations(after)[list(outcomes)].tolist() == list(outcomes.values())
    for site, bit in outcomes.items():
        assert fgs.log_probability(after, {site: 1 - bit}) == -np.inf
        with pytest.raises(ValueError, match="for certain"):
            fgs.project(after, {site: 1 - bit})


@pytest.mark.parametrize("kind", ["complex", "complex paired"])
@pytest.mark.parametrize("outcomes", [{1: 1, 4: 0}, {2: 0, 0: 1}, {0: 1, 3: 1, 4: 1}])
@pytest.mark.parametrize("t", [1e-1, 1e-2, 1e-3])
def test_rare_particles_and_holes_keep_their_digits(kind, outcomes, t):
    ham = chain(6, kind)
    matrix = fock.operator_matrix(ham.to_openfermion(), 6).toarray()
    vector = scipy.linalg.expm(-1j * t * matrix)[:, 0b101010]
    after = fgs.project(fgs.evolve(product_state([1, 0] * 3), ham, t), outcomes)
    expected = fock.correlation_matrix(fock.project(vector, outcomes))
    tolerance = 1e-14 / np.sqrt(fock.probability(vector, outcomes))
    assert abs(after.correlation_matrix() - expected).max() < tolerance


@pytest.mark.parametrize("paired", [False, True])
def test_separate_parts_stay_exactly_separate(paired):
    part = fgs.ground_state(chain(4, "complex paired" if paired else "complex"), parity=1)
    gamma = np.einsum("aibj,mn->amibnj", part.covariance_matrix().reshape(2, 4, 2, 4), np.eye(2))
    state = fgs.ground_state(chain(8, "real"))._becomes(
        DenseForm.from_matrix(gamma.reshape(16, 16)), PURE
    )
    after = fgs.project(state, {6: 1, 1: 1})
    assert not after.covariance_matrix().reshape(2, 8, 2, 8)[:, :4, :, 4:].any()
    assert fgs.log_probability(after, {4: 1, 5: 0, 6: 1, 7: 1}) == -np.inf


@pytest.mark.parametrize("pairing", [0, 0.7, 0.7j])
@pytest.mark.parametrize("t", [0, 0.4])
def test_a_state_of_definite_momenta_becomes_columns(pairing, t):
    ring = fgs.models.kitaev_chain(6, 1, pairing, 0.3, boundary="antiperiodic")
    state = fgs.evolve(product_state([1, 0] * 3), ring, t) if t else fgs.ground_state(ring)
    outcomes, after = fgs.measure(state, [4, 1, 0, 3], 0)
    assert_same_state(
        after, fock.project(fock.density_matrix(state.correlation_matrix()), outcomes)
    )
    assert columns(after) is not None


@pytest.mark.parametrize("mu", [-5, 5])
def test_an_empty_or_full_band_is_left_as_it_is(mu):
    state = fgs.ground_state(fgs.models.hopping_chain(6, mu=mu, boundary="periodic"))
    outcomes, after = fgs.measure(state, [0, 3, 1, 5], 0)
    assert outcomes == dict.fromkeys([0, 3, 1, 5], int(mu > 0))
    assert_close(fgs.occupations(after), np.full(6, mu > 0, float), scale=1)


@pytest.mark.parametrize("kind", ["complex", "complex paired"])
def test_bare_columns_stay_orthonormal_and_the_input_unchanged(kind):
    state, rng = fgs.ground_state(chain(12, kind)), np.random.default_rng(4)
    before, sites = columns(state).copy(), np.array([7, 2, 3])
    before.flags.writeable = False
    for draws in [*rng.random((5, 3)), np.zeros(3)]:
        bits, after = measure_columns(before, sites, draws, paired="paired" in kind)
        assert bits[0] == (draws[0] < fgs.occupations(state)[7])
        assert_close(after.conj().T @ after, np.eye(after.shape[1]))


@pytest.mark.parametrize(("n", "count"), [(60, 1), (101, 7), (400, 110)])
def test_samples_from_orbitals_follow_the_chain_rule_of_the_textbook(n, count):
    state = fgs.GaussianState.from_orbitals(random_orbitals(n, count))
    bits, draws = fgs.sample(state, 20, 5), np.random.default_rng(5).random((20, n))
    assert (bits == fgs.sample(as_matrix(state), 20, 5)).all()
    if n < 200:
        chances = products.conditional_occupations(state.correlation_matrix(), bits[0])
        assert (bits[0] == (draws[0] < chances)).all()


@pytest.mark.parametrize("kind", ["real", "complex"])
def test_a_single_shot_follows_the_chain_rule_of_the_textbook(kind):
    for state in (fgs.ground_state(chain(30, kind)), fgs.thermal_state(chain(30, kind), 2.0)):
        (bits,), draws = fgs.sample(state, 1, 5), np.random.default_rng(5).random(30)
        chances = products.conditional_occupations(state.correlation_matrix(), bits)
        assert (bits == (draws < chances)).all()


def test_samples_of_localised_particles_and_of_a_product_state():
    start = product_state([0] * 9 + [1] + [0] * 10 + [1, 1] + [0] * 58)
    assert (fgs.sample(start, 3, 0) == fgs.occupations(start)).all()
    state = fgs.evolve(start, chain(80, "complex"), 1.5)
    assert (fgs.sample(state, 300, 0) == fgs.sample(as_matrix(state), 300, 0)).all()


@pytest.mark.parametrize("measured", [50, 77, 80])
def test_long_outcomes_of_few_particles(measured):
    state = fgs.GaussianState.from_orbitals(random_orbitals(80, 4))
    for bits in fgs.sample(state, 5, 0):
        outcomes = dict(enumerate(bits[:measured]))
        expected = fgs.log_probability(as_matrix(state), outcomes)
        assert_close(fgs.log_probability(state, outcomes), expected)
    assert fgs.log_probability(state, {j: j < 5 for j in range(measured)}) == -np.inf


def test_a_long_outcome_that_is_lost_in_rounding_warns():
    orbitals = random_orbitals(80, 2)
    orbitals[1] = 0.3j * orbitals[0]
    with warns_in_doubles(match="so rare"):
        fgs.log_probability(
            fgs.GaussianState.from_orbitals(orbitals), {j: j < 2 for j in range(80)}
        )


def test_few_particles_on_many_sites_need_no_matrix():
    n, orbitals = 30_000, random_orbitals(30_000, 3)
    state = fgs.GaussianState.from_orbitals(orbitals)
    (bits,) = fgs.sample(state, 1, 0)
    expected = 2 * np.linalg.slogdet(orbitals[bits == 1]).logabsdet
    assert_close(fgs.log_probability(state, dict(enumerate(bits))), expected)
    tracemalloc.start()
    after = fgs.project(state, {0: 1} | dict.fromkeys(range(1, 70), 0))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * orbitals.nbytes
    rest = np.linalg.qr(orbitals[70:] @ scipy.linalg.null_space(orbitals[:1])).Q
    assert_close(fgs.occupations(after)[70:n], np.vecdot(rest, rest).real, scale=1)
