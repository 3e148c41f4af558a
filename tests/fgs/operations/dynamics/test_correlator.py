"""Correlators at unequal times, against Fock space and closed formulas."""

import itertools

import numpy as np
import pytest
import scipy.special
from openfermion import FermionOperator, MajoranaOperator, QubitOperator

import fgs
from crosscheck import calls, fock
from fgs._routes import forcing
from tests.support.accuracy import warns_in_doubles
from tests.support.compare import assert_close, dense, density_of

N, TIMES = 5, [0.0, 0.7, -np.pi / 2, 31.0]
RANDOM = fgs.models.random_hamiltonian(N, rng=1)
TWISTED = {"XX": -1, "YY": 0.3, "XY": 0.4, "XZY": 0.2, "Z": [0.5, 0.1, -0.7, 1.0, 0.3]}
MODELS = {
    "complex": fgs.models.random_hamiltonian(N, rng=2),
    "fermion ring": fgs.Hamiltonian.from_unit_cell(N, {1: 1j}),
    "open chain": fgs.SpinChain(N, TWISTED),
    "complex ring": fgs.SpinChain(N, TWISTED, boundary="periodic"),
    "critical ring": fgs.models.ising_chain(N, 1.0, boundary="periodic"),
    "flat ring": fgs.SpinChain(N, {"XX": -1}, boundary="antiperiodic"),
    "conserving ring": fgs.SpinChain(N, {"XX": 1, "YY": 1}, boundary="periodic"),
}
STATES = {
    "even": fgs.ground_state(RANDOM, parity=1),
    "odd": fgs.ground_state(RANDOM, parity=-1),
    "product": fgs.GaussianState.from_occupations([1, 0, 0, 1, 1]),
    "mixed": fgs.thermal_state(RANDOM, 0.8),
}
PAIRS = [
    (QubitOperator("X3"), QubitOperator("Y1")),
    (
        QubitOperator("Y0 Z1 X2 Y4") + QubitOperator("X0 Y4", 2j),
        QubitOperator("Z2") + QubitOperator("X4"),
    ),
    (
        FermionOperator("2^ 4 2") + FermionOperator("", 0.5),
        FermionOperator("1^") + FermionOperator("0 3"),
    ),
    (MajoranaOperator((1, 4)) + MajoranaOperator((7,)), QubitOperator("Y2") + QubitOperator("")),
]


def brute_force(rho, ham, a, b):
    levels, vectors = np.linalg.eigh(dense(fock.operator_matrix(ham.to_openfermion(), N)))
    first, second = (dense(fock.operator_matrix(op, N)) for op in (a, b))
    unitaries = ((vectors * np.exp(-1j * t * levels)) @ vectors.conj().T for t in TIMES)
    return [np.trace(rho @ u.conj().T @ first @ u @ second) for u in unitaries]


@pytest.mark.parametrize(("model", "kind"), list(itertools.product(MODELS, STATES)))
def test_engine_and_witness_agree_with_fock_space(model, kind):
    ham, state = MODELS[model], STATES[kind]
    rho = density_of(state)
    for a, b in PAIRS:
        expected = np.array(brute_force(rho, ham, a, b))
        assert_close(fgs.correlator(state, ham, TIMES, a, b), expected)
    arguments = {"state": state, "ham": ham, "times": TIMES, "a": a, "b": b}
    assert calls.judge("correlator", arguments, expected).status == "passed"
    assert calls.judge("correlator", arguments, expected.conj()).status == "failed"


@pytest.mark.parametrize("boundary", ["open", "periodic"])
def test_letters_mean_what_they_do_in_the_chain(boundary):
    before, after = (fgs.SpinChain(N, {"ZZ": -1, "X": -g}, boundary=boundary) for g in (2, 0.6))
    vector = fock.ground_state(fock.operator_matrix(before.to_openfermion(), N))
    expected = brute_force(
        np.outer(vector, vector.conj()), after, *map(QubitOperator, ("Z3", "Y1"))
    )
    assert_close(fgs.correlator(fgs.ground_state(before), after, TIMES, "Z3", "Y1"), expected)


@pytest.mark.parametrize("boundary", ["open", "periodic"])
def test_critical_chain_at_infinite_temperature(boundary):
    chain, times = fgs.models.ising_chain(40, 1.0, boundary=boundary), np.array([0.3, 1, -2])
    hot = fgs.GaussianState.from_occupations([0.5] * 40)
    assert_close(fgs.correlator(hot, chain, times, "X20", "X20"), np.exp(-2 * times**2))


def test_one_magnon_on_a_long_spin_ring():
    n, times = 70, np.array([1.0, 4.0])
    ring = fgs.SpinChain(n, {"XX": -0.5, "YY": -0.5}, boundary="periodic")
    found = fgs.correlator(fgs.GaussianState.from_occupations([0] * n), ring, times, "X68", "X1")
    assert_close(found, 1j**3 * scipy.special.jv(3, 2 * times))


def test_density_correlations_stay_in_momentum_space():
    ham, times = fgs.Hamiltonian.from_unit_cell(30_000, {1: -1}), np.array([0.5, 3.0])
    found = fgs.correlator(fgs.thermal_state(ham, 0.0), ham, times, "Z20002", "Z20000")
    assert_close(found, scipy.special.jv(2, 2 * times) ** 2)


def test_times_in_several_batches(monkeypatch):
    monkeypatch.setattr("fgs.operations.dynamics.correlator._BATCH", 200)
    state, ham = STATES["mixed"], MODELS["complex"]
    expected = brute_force(density_of(state), ham, *PAIRS[0])
    assert_close(fgs.correlator(state, ham, TIMES, *PAIRS[0]), expected)


@pytest.mark.parametrize("kind", [*STATES, "ground", "thermal"])
@pytest.mark.parametrize("model", ["complex", "open chain"])
def test_the_route_for_long_strings(model, kind):
    ham = MODELS[model]
    state = (STATES | {"ground": fgs.ground_state(ham), "thermal": fgs.thermal_state(ham, 1)})[kind]
    for a, b in PAIRS:
        with forcing("columns"):
            found = fgs.correlator(state, ham, TIMES, a, b)
        assert_close(found, brute_force(density_of(state), ham, a, b))


@pytest.mark.parametrize("field", [0.9, 1.0, 3.0])
def test_the_pure_modes_of_a_long_string_are_left_out(field):
    chain = fgs.SpinChain(100, {"XX": -1, "XY": 0.2, "Z": -field})
    state, arguments = fgs.ground_state(chain), ([0.0, 7.0], "X60", "Y57")
    with forcing("matrix"):
        expected = fgs.correlator(state, chain, *arguments)
    assert_close(fgs.correlator(state, chain, *arguments), expected)


def test_the_ground_state_of_a_ring():
    ring = MODELS["complex ring"]
    for state, (a, b) in itertools.product(
        (fgs.ground_state(ring, parity=p) for p in (1, -1)), PAIRS
    ):
        assert_close(
            fgs.correlator(state, ring, TIMES, a, b), brute_force(density_of(state), ring, a, b)
        )


def test_empty_and_odd_products():
    state, ham = STATES["even"], MODELS["complex ring"]
    assert fgs.correlator(state, ham, [], "X0", "X1").shape == (0,)
    assert not fgs.correlator(state, ham, TIMES, "X0", "Z1").any()
    assert_close(fgs.correlator(state, ham, TIMES, "", ""), np.ones(4))


@pytest.mark.parametrize("model", ["open chain", "complex ring"])
def test_bad_input_and_blurred_phases(model):
    state, ham = STATES["even"], MODELS[model]
    with pytest.raises(ValueError, match="acts on site 5, but the state has 5 modes"):
        fgs.correlator(state, ham, TIMES, "X0", "X5")
    with pytest.raises(ValueError, match="times"):
        fgs.correlator(state, ham, [np.nan], "X0", "X1")
    with warns_in_doubles(match="phases"):
        fgs.correlator(state, ham, [1e12], "X0", "X1")


def test_a_huge_ring_is_refused_at_once():
    ring = fgs.models.ising_chain(200_000, 2.0, boundary="periodic")
    with pytest.raises(ValueError, match="use an open chain"):
        fgs.correlator(fgs.GaussianState.from_occupations([0] * 200_000), ring, [1], "X0", "X0")
