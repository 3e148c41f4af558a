"""Gates on some sites and measured bilinears, against Fock space and the textbook witness."""

import pickle
import tracemalloc

import numpy as np
import pytest

import crosscheck
import fgs
from crosscheck.calls.registry import call, opinions
from crosscheck.calls.samples import run
from fgs import GaussianState, GaussianUnitary, SpinChain, models
from tests.support.forms import states

BOND = SpinChain(2, {"XX": 0.7, "XY": -0.4, "YX": 0.2, "Z": [0.3, 1.1]})
TRIPLE = SpinChain(3, {"XZY": 0.7, "YY": [0.4, -0.9], "Z": [0.3, 1.1, 0.2]})


def agreed(name, *args, fock=True):
    arguments, result = run(name, call(*args))
    rows = opinions(name, arguments, result)
    assert all(row.passed for row in rows), rows
    assert not fock or any(row.witness == "Fock space" for row in rows)
    return result


def rotations(count, modes, seed=0):
    noise = np.random.default_rng(seed).normal(size=(count, 2 * modes, 2 * modes))
    stack = np.linalg.qr(noise).Q
    stack[::2, 0] *= -1
    return stack


def generic(n, parity=1):
    return fgs.ground_state(models.random_hamiltonian(n, 3), parity=parity)


@pytest.mark.parametrize("name", states(6))
def test_gates_and_bilinears_on_every_kind_of_state(name):
    state, hop = states(6)[name], fgs.propagator(fgs.Hamiltonian([[0.3, 1j], [-1j, 0]]), 0.8)
    unpaired = agreed("apply", [hop, hop**2], state, [[5, 1], [2, -2]])
    assert unpaired.is_pure == state.is_pure
    assert not (state._form.conserves_number and unpaired.correlation_matrix()[6:, :6].any())
    paired = agreed(
        "apply", GaussianUnitary.from_majorana(rotations(2, 3)), unpaired, [[4, 0, 2], [1, 5, 3]]
    )
    for start in state, paired:
        outcomes, _ = agreed("measure", start, ["X1 Z2 Y3", "Y1 Y2", "Z3", 0, "Y3 X4"], 1)
        agreed("log_probability", start, outcomes)


@pytest.mark.parametrize("parity", [1, -1])
@pytest.mark.parametrize(
    "sites", [[1, 2], [2, 1], [4, 0], [0, 4], [1, 2, 3], [3, 2, 1], [4, 0, 1], [0, 4, 3]], ids=str
)
def test_a_gate_on_spins_is_that_operator_in_any_direction_and_round_the_ring(sites, parity):
    agreed("apply", fgs.propagator([BOND, TRIPLE][len(sites) - 2], 1), generic(5, parity), sites)


def test_gates_on_spins_along_another_axis_and_those_that_change_the_parity():
    plus = GaussianState.from_occupations([0, 1, 0, 0]).with_axis("X")
    state = agreed("apply", fgs.propagator(SpinChain(2, {"ZZ": 1}), 0.4), plus, [[1, 2], [3, 0]])
    agreed("measure", state, ["Z0 Z1", "X1", "Y3 Z0"], 0)
    gates = [u.with_axis("Z") for u in GaussianUnitary.from_majorana(rotations(2, 2))]
    assert {u.flips_parity for u in gates} == {True, False}
    agreed("apply", gates, generic(6), [[1, 2], [3, 4]])
    agreed("apply", fgs.propagator(SpinChain(2, {"Z": [1, 2]}), 0.4), generic(6), [4, 1])


def test_a_watched_brickwork_agrees_from_its_start():
    n, rng = 40, np.random.default_rng(0)
    with crosscheck.watch() as watched:
        state = GaussianState.from_occupations(np.arange(n) % 2)
        for depth in range(4):
            sites = (np.arange(n).reshape(-1, 2) + depth) % n
            state = fgs.apply(
                GaussianUnitary.from_majorana(rotations(n // 2, 2, depth)), state, sites
            )
            state = fgs.measure(state, [f"X{a} Y{b}" for a, b in sites[::3]], rng)[1]
    assert watched.report.passed, watched.report


def test_a_long_monitored_circuit_stays_pure():
    rng, state = np.random.default_rng(0), GaussianState.from_occupations(np.zeros(8))
    for depth, gates in enumerate(rotations(1500, 2).reshape(-1, 3, 4, 4)):
        sites = np.arange(6).reshape(3, 2) + depth % 3
        state = fgs.apply(GaussianUnitary.from_majorana(gates), state, sites)
        state = fgs.measure(state, [f"X{depth % 7} X{depth % 7 + 1}"], rng)[1]
    gamma = state.covariance_matrix()
    assert abs(gamma @ gamma + np.eye(16)).max() < 1e-12
    assert state.error < 1e-10


def test_a_gate_takes_no_copy_of_the_state_and_reading_changes_no_digit(tmp_path):
    gate = GaussianUnitary.from_majorana(rotations(1, 2)[0])
    state = read = fgs.apply(gate, GaussianState.from_occupations(np.zeros(200)), [0, 1])
    tracemalloc.start()
    for site in range(50):
        state = fgs.apply(gate, state, [site, site + 1])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 400**2 * 8 / 4
    for site in range(50):
        fgs.occupations(read := fgs.apply(gate, read, [site, site + 1]))
    fgs.save(tmp_path / "state.npz", state)
    for other in read, pickle.loads(pickle.dumps(state)), fgs.load(tmp_path / "state.npz"):
        assert np.array_equal(other.covariance_matrix(), state.covariance_matrix())


def test_an_outcome_that_was_just_found_is_certain():
    outcomes, state = fgs.measure(generic(6), ["X1 X2", "Y3 Z4 X5"], 0)
    opposite = {"X1 X2": -outcomes["X1 X2"]}
    assert fgs.probability(state, outcomes) == 1
    assert fgs.log_probability(state, opposite | {"Z1": 1}) == -np.inf
    with pytest.raises(ValueError, match="of 'X1 X2' is impossible"):
        fgs.project(state, opposite)


@pytest.mark.parametrize("sites", [[1, 2], [2, 1], [3, 0]], ids=str)
def test_a_rare_outcome_after_gates_takes_more_digits(sites):
    """After X X = +1, a turn by t about Z_a leaves −1 with the amplitude sin t, times Z_a."""
    a, b = sites
    term, t = f"X{a} X{b}", 1e-17
    start = fgs.apply(fgs.propagator(BOND, 1), GaussianState.from_occupations([0, 1, 1, 1]), sites)
    start = fgs.project(start, {term: 1})
    field = SpinChain(2, {"Z": [1, 0]})
    state = fgs.apply(fgs.propagator(field, t), start, sites)
    assert fgs.log_probability(state, {term: -1}) == pytest.approx(2 * np.log(t), abs=1e-8)
    flipped = fgs.apply(fgs.propagator(field, np.pi / 2), start, sites)
    found = fgs.project(state, {term: -1}).covariance_matrix()
    assert abs(found - flipped.covariance_matrix()).max() < 1e-10


def test_what_is_not_gaussian_or_does_not_fit_is_refused_by_name():
    pure, gate = generic(6), fgs.propagator(BOND, 1)
    mixed = fgs.thermal_state(models.random_hamiltonian(6, 0), 1)
    for message, refused in {
        "'X0 X2' is not a Majorana bilinear": lambda: fgs.measure(pure, ["X0 X2"]),
        "'Z0 Z1' is not a Majorana bilinear": lambda: fgs.project(pure, {"Z0 Z1": 1}),
        "'X3' is not a Majorana bilinear": lambda: fgs.probability(pure, {"X3": 1}),
        r"'0\^ 1' is not a Majorana bilinear": lambda: fgs.measure(pure, ["0^ 1"]),
        "acts on site 6": lambda: fgs.measure(pure, ["X5 X6"]),
        "'Z0' is repeated": lambda: fgs.measure(pure, ["Z0", "X0 X1", "Z0"]),
        r"'Z0' must be \+1 or -1": lambda: fgs.project(pure, {"Z0": 0}),
        "'X5 X0' passes the end": lambda: fgs.measure(mixed, ["X5 X0"]),
        r"\[5, 0\] passes the end": lambda: fgs.apply(gate, mixed, [5, 0]),
        "must be adjacent": lambda: fgs.apply(gate, pure, [1, 3]),
        "1 is repeated": lambda: fgs.apply(gate, pure, [[0, 1], [1, 2]]),
        r"shape \(2, 2\)": lambda: fgs.apply([gate, gate], pure, [0, 1]),
        r"shape \(2,\)": lambda: fgs.apply(gate, pure, [0, 1, 2, 3]),
        "at index 1 is not orthogonal": lambda: GaussianUnitary.from_majorana(
            [np.eye(2), np.ones((2, 2))]
        ),
    }.items():
        with pytest.raises(ValueError, match=message):
            refused()
