"""Wrong types, swapped arguments, overflow and the state of no modes, for every operation."""

import re

import numpy as np
import pytest
import scipy.sparse

import fgs
import fgs.plot
from tests.support.forms import hamiltonians, is_spin_ring, states
from tests.support.operations import OPERATIONS, call_with, takes

STATE, HAM = states(6)["ring"], hamiltonians(6)["complex"]
CHAIN = hamiltonians(6)["spin chain"]
WRONG = {"s": [HAM, CHAIN], "h": [STATE]}
EXPECTED = {"s": "expected a GaussianState, not", "h": "expected a Hamiltonian or a SpinChain, not"}


def taking(*signatures):
    """A method takes its owner for granted."""
    names = (name for name in OPERATIONS if not name[0].isupper())
    return [name for name in names if "".join(takes(name).values())[:2] in signatures]


def jumps(ham):
    return fgs.loss(ham.n_modes, range(ham.n_modes), 0.5)


@pytest.mark.parametrize("name", taking("s", "h", "sh", "hs", "ss"))
def test_states_and_hamiltonians_cannot_stand_in_for_each_other(name):
    for place, kind in takes(name).items():
        for wrong in WRONG[kind] if (name, place) != ("gradient", 2) else ():  # a cost is either
            with pytest.raises(TypeError, match=EXPECTED[kind]):
                call_with(name, {place: wrong})


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fgs.evolve(HAM, STATE, 1), "expected a GaussianState, not Hamiltonian"),
        (lambda: fgs.evolve(STATE, 1, HAM), "t must be numeric, not a Hamiltonian"),
        (lambda: fgs.evolve(STATE, np.eye(6), 1), "expected a Hamiltonian .* not ndarray"),
        (lambda: fgs.evolve_driven(HAM, lambda t: HAM, 1), "expected a GaussianState"),
        (lambda: fgs.evolve_driven(STATE, lambda t: STATE, 1), "expected a Hamiltonian"),
        (lambda: fgs.thermal_state(1, CHAIN), "beta must be numeric, not a SpinChain"),
        (lambda: fgs.steady_state(HAM, STATE), "jumps must be numeric, not a GaussianState"),
        (lambda: fgs.entropy([0], STATE), "expected a GaussianState, not list"),
        (lambda: fgs.expectation(STATE, HAM), "operator of OpenFermion"),
        (lambda: fgs.mps.compress_sectors(STATE, 2, 1), "For one state use compress"),
        (lambda: fgs.mps.dmrg(2, HAM), "expected a Hamiltonian"),
        (lambda: fgs.save(STATE, "state.npz"), r"save\(path, value\)"),
        (lambda: fgs.SpinChain(6, HAM), "couplings must map strings to numbers"),
        (lambda: fgs.plot.correlation_matrix(HAM), "expected a GaussianState"),
        (lambda: HAM - STATE, "for -: 'Hamiltonian' and 'GaussianState'"),
        (lambda: CHAIN - STATE, "for -: 'SpinChain' and 'GaussianState'"),
    ],
)
def test_a_misplaced_argument_is_named(call, message):
    with pytest.raises(TypeError, match=message):
        call()


@pytest.mark.parametrize("name", sorted({*taking("sh", "hs", "ss")} - {"tensor_product"}))
def test_sizes_must_match(name):
    place, kind = list(takes(name).items())[1]
    small = states(1) if kind == "s" else hamiltonians(1)
    with pytest.raises(
        ValueError, match=r"must have the same number of modes, not (6 and 1|1 and 6)"
    ):
        call_with(name, {place: small["ring"]})


@pytest.mark.parametrize("form", hamiltonians(6))
def test_overflow_is_refused(form):
    ham = 1e10 * hamiltonians(6)[form]
    calls = [
        lambda x: fgs.evolve(STATE, ham, x),
        lambda x: fgs.time_series(STATE, ham, [0, x], [0]),
        lambda x: fgs.log_partition(ham, x),
        lambda x: x * ham,
    ]
    if not is_spin_ring(ham):
        calls += [
            lambda x: fgs.greens_function(STATE, ham, [0, x], [0]),
            lambda x: fgs.evolve_lindblad(STATE, ham, [], abs(x)),
            lambda x: fgs.evolve_lindblad(STATE, ham, jumps(ham), abs(x)),
        ]
    for call in calls:
        for huge in (1e308, -1e299):
            with pytest.raises(ValueError, match="overflows"):
                call(huge)


@pytest.mark.parametrize("form", hamiltonians(6))
def test_the_longest_time_that_is_allowed_conserves_energy(form):
    ham = hamiltonians(6)[form]
    state = states(6)["complex"]
    late = fgs.evolve(state, ham, 1e298)
    assert late.is_pure
    assert fgs.energy(late, ham) == pytest.approx(fgs.energy(state, ham), abs=1e-10)


@pytest.mark.parametrize(
    "ham",
    [
        fgs.Hamiltonian([[8e307]]),
        fgs.Hamiltonian([[0]], constant=8e307),
        fgs.Hamiltonian(scipy.sparse.csr_array([[8e307]])),
        fgs.Hamiltonian.from_unit_cell(2, {0: 8e307}),
        fgs.SpinChain(2, {"XX": 8e307}),
        fgs.SpinChain(2, {}, constant=8e307),
    ],
)
def test_a_sum_that_overflows_is_refused(ham):
    with pytest.raises(ValueError, match="overflows"):
        ham + ham + ham


@pytest.mark.parametrize("form", states(6))
def test_the_state_of_no_modes_is_the_number_one(form):
    state = states(6)[form]
    empty = fgs.reduced_state(state, [])
    assert empty.is_pure
    assert fgs.entropy(empty) == fgs.log_probability(empty, {}) == 0
    assert fgs.purity(empty) == fgs.parity(empty) == fgs.fidelity(empty, empty) == 1
    assert fgs.density_eigenvalues(empty).tolist() == [1]
    assert fgs.entropy_profile(empty).shape == fgs.occupations(empty).shape == (0,)
    joined = fgs.tensor_product(empty, state)
    window = fgs.reduced_state(state, range(6))  # a lazy state finds its whole matrix another way
    assert np.array_equal(joined.covariance_matrix(), window.covariance_matrix())


@pytest.mark.parametrize("name", taking("s", "ss"))
def test_the_state_of_no_modes_works_or_is_refused(name):
    try:
        result = call_with(name, dict.fromkeys(takes(name), fgs.reduced_state(STATE, [])))
    except ValueError as error:
        result = error
    assert "nan" not in repr(result)
    if isinstance(result, ValueError):
        assert re.search(r"\b(0|no) (modes|sites)|not 0\b|, 0\)", str(result)), result
