"""Amplitudes, state vectors and batches of probabilities, against Fock space and formulas."""

import itertools
from functools import reduce

import numpy as np
import pytest
import scipy.linalg

import fgs
from crosscheck import calls, fock
from fgs import GaussianState, models
from tests.support.accuracy import warns_in_doubles
from tests.support.compare import assert_close, dense, density_of
from tests.support.forms import densified, states


def every_string(n):
    return np.array(list(itertools.product([0, 1], repeat=n)))


def slater(n, count):
    real, imaginary = np.random.default_rng(0).normal(size=(2, n, count))
    orbitals = np.linalg.qr(real + 1j * imaginary).Q
    return GaussianState.from_orbitals(orbitals), orbitals


PAIRED = models.random_hamiltonian(5, rng=1)
PURE = {name: state for name, state in states(6).items() if state.is_pure} | {
    "even": fgs.ground_state(PAIRED, parity=1),
    "odd": fgs.ground_state(PAIRED, parity=-1),
    "even without vacuum": fgs.project(fgs.ground_state(PAIRED, parity=1), {2: 1}),
    "cat": fgs.ground_state(models.ising_chain(5, 0.0), parity=-1),
    "Slater": slater(6, 3)[0],
    "vacuum": GaussianState.from_occupations([0, 0]),
    "full": GaussianState.from_occupations([1]),
}


@pytest.mark.parametrize("name", PURE)
def test_all_routes_give_the_vector_in_fock_space(name):
    state = PURE[name]
    vector, rho, bits = fgs.state_vector(state), density_of(state), every_string(state.n_modes)
    assert_close(np.outer(vector, vector.conj()), rho)
    assert_close(fgs.amplitudes(state, bits), vector)
    assert_close(fgs.amplitudes(state, bits[:0:-3]), vector[:0:-3])
    assert_close(fgs.state_vector(densified(state)), vector)
    assert_close(fgs.probability(state, bits), rho.diagonal().real)
    seen = abs(vector) > 1e-4
    assert_close(np.exp(fgs.log_amplitudes(state, bits[seen])), vector[seen])


def test_batches_of_a_mixed_state():
    state, bits = fgs.thermal_state(PAIRED, 0.7), every_string(5)
    chances = density_of(state).diagonal().real
    assert_close(fgs.probability(state, bits), chances)
    assert_close(fgs.log_probability(state, bits.tolist()), np.log(chances))
    assert fgs.probability(state, []).shape == (0,)


@pytest.mark.parametrize(
    ("terms", "basis"),
    [
        ({"ZZ": -1, "YZ": 0.3, "X": 0.7}, [[1, -1j], [1, 1j]]),
        ({"ZZ": -1, "XZ": 0.3, "Y": 0.7}, [[1, 1], [1j, -1j]]),
    ],
)
def test_the_basis_of_other_axes(terms, basis):
    chain = fgs.SpinChain(4, terms)
    exact = np.linalg.eigh(dense(fock.operator_matrix(chain.to_openfermion(), 4)))[1][:, 0]
    turn = reduce(np.kron, [np.array(basis) / np.sqrt(2)] * 4)
    assert_close(abs(np.vdot(exact, turn @ fgs.state_vector(fgs.ground_state(chain)))), 1)


def test_many_orbitals_give_their_determinants():
    state, orbitals = slater(120, 50)
    bits = fgs.sample(state, 8, rng=0)
    ratios = fgs.amplitudes(state, bits) / [np.linalg.det(orbitals[row > 0]) for row in bits]
    assert_close(ratios, np.full(8, ratios[0] / abs(ratios[0])))


def test_logarithms_do_not_underflow():
    pair = np.array([[1.0], [1e-3j]]) / np.hypot(1, 1e-3)
    state = GaussianState.from_orbitals(scipy.linalg.block_diag(*[pair] * 121))
    found = fgs.log_amplitudes(state, [[0, 1] * 121, [1, 1] * 121, [1, 1, 0, 0] + [1, 0] * 119])
    assert_close(found[0], 121 * np.log(abs(pair[1, 0])) + 0.5j * np.pi)
    assert (found[1:] == -np.inf).all()


def test_the_witness_accepts_pairing_and_sees_one_wrong_sign():
    state = fgs.ground_state(models.random_hamiltonian(60, rng=0))
    arguments = {"state": state, "bits": fgs.sample(state, 5, rng=0)}
    found = fgs.amplitudes(**arguments)
    assert calls.judge("amplitudes", arguments, found).passed
    for wrong in (found * [1, 1, -1, 1, 1], found.conj(), 0 * found):
        assert calls.judge("amplitudes", arguments, wrong).status == "failed"


@pytest.mark.parametrize("function", [fgs.log_amplitudes, fgs.log_probability])
def test_a_string_that_is_lost_in_rounding_warns_once(function):
    sea, wall = fgs.ground_state(models.hopping_chain(80)), [1] * 40 + [0] * 40
    with warns_in_doubles(match="row 1") as caught:
        function(sea, [[0, 1] * 40, wall, wall])
    assert len(caught) == 1


def test_twenty_modes():
    state = fgs.ground_state(models.random_hamiltonian(20, rng=0))
    assert calls.judge("state_vector", {"state": state}, fgs.state_vector(state)).passed


def test_refusals():
    for n in (60, 5000):
        with pytest.raises(fgs.TooLargeError, match="amplitudes"):
            fgs.state_vector(GaussianState.from_occupations([0] * n))
    with pytest.raises(ValueError, match="only a pure state"):
        fgs.state_vector(fgs.thermal_state(PAIRED, 1.0))


@pytest.mark.parametrize("function", [fgs.amplitudes, fgs.log_amplitudes, fgs.probability])
@pytest.mark.parametrize(
    ("bits", "message"),
    [
        ([0, 1], r"pass \[bits\]"),
        ([[0, 1, 0]], r"shape \(count, 2\)"),
        ([[0, 1], [0]], "differ in length"),
        ([[0, 1], [-1, 1]], "row 1 has -1 on site 0"),
        ([[0, np.nan]], "only 0 and 1"),
        (["01"], "Convert text"),
    ],
)
def test_bad_bits(function, bits, message):
    with pytest.raises((TypeError, ValueError), match=message):
        function(PURE["vacuum"], bits)
