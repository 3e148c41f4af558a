"""Circuits against the simulators of Cirq and Qiskit."""

from collections import Counter

import cirq
import numpy as np
import pytest
import sympy
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit import Clbit, Parameter
from qiskit.circuit.library import PauliEvolutionGate, XXMinusYYGate, XXPlusYYGate
from qiskit.quantum_info import SparsePauliOp, Statevector
from scipy.stats import unitary_group

import fgs
from crosscheck import calls, fock
from fgs.circuits import run, unitary
from tests.support.accuracy import warns_in_doubles
from tests.support.compare import assert_close, density_of

Q = cirq.LineQubit.range(8)


def matchgate(rng, *, paired=True):
    even, odd = (unitary_group.rvs(2, random_state=rng) for _ in range(2))
    even = even if paired else np.eye(2)
    matrix = np.zeros((4, 4), complex)
    matrix[np.ix_([0, 3], [0, 3])] = even * np.sqrt(np.linalg.det(odd) / np.linalg.det(even) + 0j)
    matrix[1:3, 1:3] = odd
    return matrix


def random_cirq(n, rng, *, paired=True):
    circuit = cirq.Circuit(cirq.I.on_each(Q[:n]))
    for _ in range(30):
        s, t = rng.normal(size=2)
        gates = [cirq.MatrixGate(matchgate(rng, paired=paired)), cirq.rz(t), cirq.ISWAP**t]
        gates += [cirq.PhasedISwapPowGate(phase_exponent=s, exponent=t), cirq.FSimGate(t, 0)]
        gates += [cirq.X, cirq.Y, cirq.XX**t, cirq.YY**t, cirq.ms(t)] * paired
        gate, j = gates[rng.integers(len(gates))], rng.integers(n - 1)
        circuit.append(gate(*[Q[k] for k in rng.permutation([j, j + 1])][: gate.num_qubits()]))
    return circuit


def random_qiskit(n, rng):
    circuit = QuantumCircuit(n)
    for _ in range(6):
        pairs = (rng.permutation([j, j + 1]).tolist() for j in rng.integers(n - 1, size=7))
        circuit.unitary(matchgate(rng), next(pairs))
        circuit.append(XXPlusYYGate(*rng.normal(size=2)), next(pairs))
        circuit.x(next(pairs)[0])
        circuit.append(XXMinusYYGate(*rng.normal(size=2)), next(pairs))
        circuit.rz(rng.normal(), next(pairs)[0])
        circuit.barrier()
        circuit.y(next(pairs)[0])
        circuit.rxx(rng.normal(), *next(pairs))
    return circuit


def vector_of(circuit):
    if isinstance(circuit, QuantumCircuit):
        return Statevector(circuit).reverse_qargs().data
    return cirq.Simulator(dtype=np.complex128).simulate(circuit).final_state_vector


def assert_agrees(circuit):
    expected, result = fock.correlation_matrix(vector_of(circuit)), run(circuit)
    assert_close(result[1].correlation_matrix(), expected)
    vacuum = fgs.GaussianState.from_occupations([0] * result[1].n_modes)
    assert_close(fgs.apply(unitary(circuit), vacuum).correlation_matrix(), expected)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("build", [random_cirq, random_qiskit])
def test_random_circuits_agree_with_their_own_simulator(build, seed):
    circuit = build(2 + seed, np.random.default_rng(seed))
    assert_agrees(circuit)
    assert calls.judge(
        "circuits.unitary", {"circuit": circuit, "axis": "Z"}, unitary(circuit)
    ).passed


@pytest.mark.parametrize("paired", [False, True])
@pytest.mark.parametrize("beta", [0.7, None])
def test_any_state_can_be_the_start(paired, beta):
    circuit = random_cirq(4, np.random.default_rng(5), paired=paired)
    u = circuit.unitary()
    for ham in (fgs.models.random_hamiltonian(4, 0), fgs.models.hopping_chain(4, 1 + 1j)):
        state = fgs.thermal_state(ham, beta) if beta else fgs.ground_state(ham)
        expected = fock.correlation_matrix(u @ density_of(state) @ u.conj().T)
        assert_close(run(circuit, state)[1].correlation_matrix(), expected)
        assert_close(fgs.apply(unitary(circuit), state).correlation_matrix(), expected)
    assert unitary(circuit).conserves_number != paired


def test_hopping_after_flips_needs_only_orbitals():
    a, b, c = cirq.LineQubit.range(99_997, 100_000)
    state = run(cirq.Circuit(cirq.givens(0.3)(a, b), cirq.X(c), cirq.givens(0.4)(b, c)))[1]
    assert_close(fgs.occupations(state)[-3:], [0, np.sin(0.4) ** 2, np.cos(0.4) ** 2])


@pytest.mark.parametrize("axis", ["X", "Y"])
def test_gates_act_on_the_spins_of_another_axis(axis):
    field = {"X": cirq.rx, "Y": cirq.ry}[axis]
    layer = [cirq.ZZ(*Q[:2]) ** 0.3, field(0.7)(Q[1]), cirq.Z(Q[1]), cirq.ZZ(*Q[1:3]) ** 0.4]
    circuit, start = cirq.Circuit(layer * 2), fgs.GaussianState.from_occupations([0] * 3)
    start, spin = start.with_axis(axis), np.array([1, 1 if axis == "X" else 1j]) / 2**0.5
    vector = circuit.unitary() @ np.kron(np.kron(spin, spin), spin)
    for state in (run(circuit, start)[1], fgs.apply(unitary(circuit, axis=axis), start)):
        assert_close(fgs.spin_density_matrix(state, range(3)), np.outer(vector, vector.conj()))
    with pytest.raises(ValueError, match="measures Z"):
        run(cirq.Circuit(cirq.measure(Q[0])), start)


def test_sub_circuits_and_wide_gates_of_cirq():
    whole = cirq.FrozenCircuit(cirq.CNOT(*Q[:2]), cirq.rx(0.4)(Q[0]), cirq.CNOT(*Q[:2]))
    wide = random_cirq(8, np.random.default_rng(0)).freeze()
    string = cirq.PauliStringPhasor(cirq.X(Q[1]) * cirq.Z(Q[2]) * cirq.Y(Q[3]), exponent_neg=0.3)
    nested = [cirq.CircuitOperation(wide, repetitions=2), cirq.CircuitOperation(whole)]
    products = [cirq.X(Q[5]) * cirq.Y(Q[0]) * cirq.X(Q[2]), cirq.DensePauliString("XYZXXYZY")(*Q)]
    phase = cirq.global_phase_operation(1j)
    assert_agrees(cirq.Circuit(nested, string.with_tags("tag"), products, phase))


@pytest.mark.filterwarnings("ignore::scipy.sparse.SparseEfficiencyWarning")  # from Qiskit
def test_sub_circuits_and_wide_gates_of_qiskit():
    rng, whole = np.random.default_rng(0), QuantumCircuit(2)
    whole.cx(0, 1)
    whole.ry(0.4, 0)
    whole.cx(0, 1)
    circuit = QuantumCircuit(7)
    circuit.append(random_qiskit(7, rng).to_instruction(), range(6, -1, -1))
    circuit.append(whole.to_gate(), [3, 2])
    circuit.append(PauliEvolutionGate(SparsePauliOp("XZY"), 0.3), [1, 2, 3])
    circuit.pauli("XYX", [5, 0, 2])
    assert_agrees(circuit)
    looped = circuit.copy()
    with looped.for_loop(range(1, 3)) as counter, looped.box():
        looped.rxx(0.2 * counter, 4, 3)
    circuit.rxx(0.6, 4, 3)
    assert_close(run(looped)[1].correlation_matrix(), fock.correlation_matrix(vector_of(circuit)))


@pytest.mark.parametrize("paired", [False, True])
def test_measurements_in_mid_circuit_collapse_the_state(paired):
    rng = np.random.default_rng(1)
    first = cirq.Circuit(cirq.X.on_each(Q[0], Q[3])) + random_cirq(4, rng, paired=paired)
    second = random_cirq(4, rng, paired=paired)
    reading = cirq.measure(Q[2], Q[0], key="m", invert_mask=(True,))
    circuit = first + cirq.Circuit(reading, cirq.reset(Q[2])) + second
    for _ in range(4):
        outcomes, state = run(circuit, rng=rng)
        a, b = outcomes["m"]
        assert run(first)[1]._form.conserves_number != paired
        vector, expected = vector_of(first).reshape([2] * 4), np.zeros([2] * 4, complex)
        expected[b, :, 0] = vector[b, :, 1 - a]
        expected = second.unitary() @ expected.ravel() / np.linalg.norm(expected)
        assert_close(state.correlation_matrix(), fock.correlation_matrix(expected))


def test_a_reset_leaves_the_partner_at_random():
    circuit = cirq.Circuit(cirq.ms(0.6)(*Q[:2]), cirq.reset(Q[0]), cirq.measure(*Q[:2], key="m"))
    rng = np.random.default_rng(0)
    counts = Counter(run(circuit, rng=rng)[0]["m"] for _ in range(300))
    assert set(counts) == {(0, 0), (0, 1)}
    assert abs(counts[0, 1] / 300 - np.sin(0.6) ** 2) < 0.11  # four standard errors


def test_outcomes_have_the_keys_of_their_library():
    a, b = cirq.NamedQubit.range(2, prefix="q")
    body = cirq.FrozenCircuit(cirq.X(a), cirq.measure(b, a, key="m"))
    circuit = cirq.Circuit(cirq.CircuitOperation(body, repetitions=3, use_repetition_ids=False))
    assert np.array_equal(run(circuit)[0]["m"], cirq.Simulator().run(circuit).records["m"][0])
    circuit = QuantumCircuit(QuantumRegister(2), ClassicalRegister(3, "c"), [Clbit()])
    circuit.x(0)
    circuit.measure([0, 0, 1], [2, 3, 1])
    circuit.reset(0)
    circuit.measure(0, 0)
    assert run(circuit)[0] == {"c": (0, 0, 1), 3: (1,)}


@pytest.mark.parametrize(
    ("operation", "message"),
    [
        (cirq.CZ(*Q[:2]), "CZ on qubits 0, 1, at moment 1, is not Gaussian: it makes the fermions"),
        (cirq.CZ(*Q[:2]) ** 1e-3, "not Gaussian"),
        ([cirq.ms(0.3)(*Q[1:3]), cirq.SWAP(*Q[:2]), cirq.ms(1)(*Q[1:3])], "not neighbours"),
        (
            [cirq.ms(0.3)(*Q[:2]), cirq.ms(0.3)(*Q[2:4]), cirq.SWAP(*Q[1:3])],
            "SWAP .*fermionic swap",
        ),
        (cirq.H(Q[0]), "H on qubit 0, at moment 1, .* neither keeps nor flips"),
        (cirq.XX(Q[0], Q[2]) ** 0.3, "not neighbours"),
        (cirq.rz(sympy.Symbol("t"))(Q[0]), "unbound parameter"),
        (cirq.rz(np.nan)(Q[0]), "not finite"),
        (cirq.X(Q[0]).with_classical_controls("m"), "classical bits"),
        (cirq.bit_flip(0.1)(Q[0]), "not a unitary gate"),
        (cirq.measure(Q[0], confusion_map={(0,): np.eye(2)}), "confusion"),
        (cirq.CircuitOperation(cirq.FrozenCircuit(cirq.H(Q[0]))), "moment 0 of the sub-circuit"),
    ],
)
def test_refusals_of_cirq(operation, message):
    with pytest.raises(ValueError, match=message):
        run(cirq.Circuit(cirq.X(Q[0]), operation))


@pytest.mark.parametrize(
    ("add", "message"),
    [
        (lambda c: c.cz(1, 0), "cz on qubits 0, 1, at instruction 1, is not Gaussian"),
        (lambda c: c.rxx(0.3, 0, 2), "not neighbours"),
        (lambda c: c.rz(Parameter("t"), 0), "rz on qubit 0, at instruction 1, has an unbound"),
        (lambda c: c.if_test((0, 1), QuantumCircuit(1, 1), [0], [0]), "classical bits"),
        (lambda c: c.measure(0, 0), "is not unitary"),
    ],
)
def test_refusals_of_qiskit(add, message):
    circuit = QuantumCircuit(3, 1)
    circuit.x(0)
    add(circuit)
    with pytest.raises(ValueError, match=message):
        unitary(circuit)


def test_small_defects_add_up_to_a_warning():
    with warns_in_doubles(match="nearly Gaussian"):
        run(cirq.Circuit([cirq.FSimGate(0.3, 5e-10)(*Q[:2])] * 200))


def test_what_is_no_circuit_or_does_not_fit_is_refused():
    with pytest.raises(TypeError, match=r"cirq\.Circuit"):
        run([cirq.X(Q[0])])
    with pytest.raises(ValueError, match="the state and the circuit"):
        run(QuantumCircuit(3), fgs.GaussianState.from_occupations([0, 1]))
    with pytest.raises(fgs.TooLargeError):
        run(cirq.Circuit(cirq.XX(*cirq.LineQubit.range(10**6, 10**6 + 2)) ** 0.3))
