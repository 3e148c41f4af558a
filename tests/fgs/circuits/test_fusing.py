"""Circuits as they are really written, against the state vectors of Qiskit and Cirq."""

import itertools

import cirq
import numpy as np
import pytest
import scipy.linalg
from qiskit import QuantumCircuit, qasm2, transpile
from qiskit.circuit import library
from qiskit.quantum_info import Pauli, SparsePauliOp, Statevector, random_unitary
from qiskit.transpiler import CouplingMap

from crosscheck import calls, fock
from fgs.circuits import expectation, run, unitary
from tests.fgs.circuits.test_running import Q, assert_agrees, random_cirq, random_qiskit, vector_of
from tests.support.compare import assert_close

BASES = [["cx", "rz", "sx", "x"], ["cz", "u"], ["ecr", "rz", "sx", "x"]]


def targets(n, seed):
    """No device, a line, and a larger device on which the qubits start far apart."""
    scattered = np.random.default_rng(seed).permutation(n + 2)[:n].tolist()
    ring = {"coupling_map": CouplingMap.from_ring(n + 2), "initial_layout": scattered}
    return [{}, {"coupling_map": CouplingMap.from_line(n)}, ring]


def compiled(circuit, level, seed):
    for basis, target in zip(
        np.roll(np.array(BASES, object), seed), targets(circuit.num_qubits, seed), strict=True
    ):
        yield transpile(
            circuit, basis_gates=basis, optimization_level=level, seed_transpiler=seed, **target
        )


def assert_same(found, circuit):
    assert_close(run(found)[1].correlation_matrix(), fock.correlation_matrix(vector_of(circuit)))
    assert_close(unitary(found).majorana_matrix(), unitary(circuit).majorana_matrix())


def assert_expectations(found, circuit, seed=0):
    rng, n, vector = np.random.default_rng(seed), circuit.num_qubits, Statevector(circuit)
    labels = ["".join(rng.choice(list("IIXYZ"), n)) for _ in range(4)]
    op = SparsePauliOp([*labels, "I" * (n - 1) + "Z", "X" + "I" * (n - 1)], rng.normal(size=6))
    assert_close(expectation(found, op), vector.expectation_value(op))


def with_fermionic_swaps(n, rng):
    circuit = random_qiskit(n, rng)
    for j in rng.integers(n - 1, size=4).tolist():
        circuit.swap(j, j + 1)
        circuit.cz(j, j + 1)
        circuit.ryy(rng.normal(), k := int(rng.integers(n - 1)), k + 1)
    return circuit


def kicked(n, angles):
    circuit = QuantumCircuit(n)
    for coupling, field in angles:
        for j in [*range(0, n - 1, 2), *range(1, n - 1, 2)]:
            circuit.cx(j, j + 1)
            circuit.rz(coupling, j + 1)
            circuit.cx(j, j + 1)
        circuit.rx(field, range(n))
    return circuit


@pytest.mark.parametrize("level", range(4))
@pytest.mark.parametrize("seed", range(3))
def test_matchgates_through_qiskits_transpiler(level, seed):
    circuit = with_fermionic_swaps(4 + seed % 2, np.random.default_rng(seed))
    assert_agrees(circuit)
    for found in compiled(circuit, level, seed):
        assert_same(found, circuit)
        assert_expectations(found, circuit)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("gateset", [cirq.CZTargetGateset(), cirq.SqrtIswapTargetGateset()])
def test_matchgates_through_cirqs_optimisers(gateset, seed):
    circuit = random_cirq(4, np.random.default_rng(seed))
    found = cirq.optimize_for_target_gateset(circuit, gateset=gateset)
    for each in found, cirq.eject_z(cirq.eject_phased_paulis(found)):
        # Cirq itself works to 1e-8, so this is the vector of its own circuit.
        expected = fock.correlation_matrix(vector_of(each))
        assert abs(run(each)[1].correlation_matrix() - expected).max() < 1e-8


@pytest.mark.parametrize("level", range(4))
def test_results_refer_to_the_users_own_qubits(level):
    circuit = QuantumCircuit(4)
    circuit.x(0)
    circuit.rxx(0.7, 2, 3)
    circuit.swap(0, 2)
    for found in [transpile(circuit, optimization_level=level), *compiled(circuit, level, 0)]:
        assert_close(
            run(found)[1].correlation_matrix(), fock.correlation_matrix(vector_of(circuit))
        )
        assert_expectations(found, circuit)
        with pytest.raises(ValueError, match="not Gaussian"):
            unitary(found)
    circuit.measure_all()
    for found in compiled(circuit, level, 1):
        assert run(found, rng=0)[0]["meas"] in [(0, 0, 1, 0), (1, 0, 1, 1)]


def test_a_cx_that_cancels_across_other_blocks():
    circuit = QuantumCircuit(4)
    circuit.h(range(4))
    circuit.cx(1, 0)
    circuit.rz(0.4, 0)
    circuit.rzz(0.7, 1, 2)
    circuit.rx(0.2, 2)
    circuit.rzz(0.5, 2, 3)
    circuit.rzz(0.3, 2, 1)
    circuit.rz(0.4, 0)
    circuit.cx(1, 0)
    circuit.h(range(4))
    assert_agrees(circuit)


def test_angles_of_eight_digits_are_enough():
    circuit = random_qiskit(4, np.random.default_rng(0))
    found = transpile(circuit, basis_gates=BASES[0], optimization_level=1)
    for i, each in enumerate(found.data):
        found.data[i] = each.replace(params=[float(f"{angle:.8g}") for angle in each.params])
    found = qasm2.loads(qasm2.dumps(found), custom_instructions=qasm2.LEGACY_CUSTOM_INSTRUCTIONS)
    assert_close(run(found)[1].correlation_matrix(), fock.correlation_matrix(vector_of(found)))


@pytest.mark.parametrize("level", range(4))
@pytest.mark.parametrize("first", [(0.4, 0.3), (np.pi / 2, np.pi / 2), (0.9, 0), (0, 1e-3)])
def test_zz_and_x_from_all_zeros(level, first):
    circuit = kicked(5, [first, (np.pi / 2, 0.7), (0.3, 0.2)])
    for found in [circuit, *compiled(circuit, level, level)]:
        assert_expectations(found, circuit)


@pytest.mark.parametrize("seed", range(4))
def test_any_one_qubit_gates_at_both_ends(seed):
    rng, circuit = np.random.default_rng(seed), QuantumCircuit(5)
    for middle in (random_qiskit(5, rng) if seed % 2 else kicked(5, rng.normal(size=(2, 2)))), None:
        for j in range(5):
            circuit.unitary(random_unitary(2, rng), [j])
        if middle:
            circuit.compose(middle, inplace=True)
    for found in [circuit, *compiled(circuit, seed, seed)]:
        assert_expectations(found, circuit, seed)


def test_two_hundred_qubits_agree_with_their_light_cone():
    angles = np.random.default_rng(0).normal(size=(4, 2))
    wide, vector = kicked(200, angles), Statevector(kicked(11, angles))
    for term, label in ("Z100", "IIIIIZIIIII"), ("Y199", "YIIIIIIIIII"), ("X0 Z1", "IIIIIIIIIZX"):
        assert_close(expectation(wide, term), vector.expectation_value(Pauli(label)))


def test_the_witnesses_follow_a_layout_and_see_a_wrong_value():
    circuit = with_fermionic_swaps(4, np.random.default_rng(0))
    for found in compiled(circuit, 2, 0):
        arguments, value = {"circuit": found, "op": "X1 Y2"}, expectation(found, "X1 Y2")
        assert calls.judge("circuits.expectation", arguments, value).status == "passed"
        assert calls.judge("circuits.expectation", arguments, value + 1e-6).status == "failed"
        verdict = calls.judge("circuits.unitary", {"circuit": found, "axis": "Z"}, unitary(found))
        assert verdict.status == ("passed" if found.num_qubits == 4 else "skipped")
        shot = {"circuit": found, "state": None, "rng": None}
        assert calls.judge("circuits.run", shot, run(found)).status != "failed"


def test_final_measurements_are_passed_over_only_where_they_change_nothing():
    circuit = kicked(3, [(0.4, 0.3)] * 2)
    measured = circuit.measure_all(inplace=False)
    assert_close(expectation(measured, "Z1"), Statevector(circuit).expectation_value(Pauli("IZI")))
    with pytest.raises(ValueError, match="measure on qubit 1"):
        expectation(measured, "Y1")
    with pytest.raises(ValueError, match="has 4 qubits"):
        expectation(circuit, "Z3")
    with pytest.raises(TypeError, match="Pauli"):
        expectation(circuit, "0^ 0")


def test_ladders_in_boxes_loops_and_annotated_gates():
    ladder = QuantumCircuit(3)
    ladder.append(library.PauliEvolutionGate(Pauli("XZY"), 0.3), range(3))
    ladder = transpile(ladder, basis_gates=BASES[0], optimization_level=0)
    wide = transpile(random_qiskit(7, np.random.default_rng(0)), basis_gates=BASES[1]).copy()
    wide.data = [each for each in wide.data if each.name != "barrier"]
    circuit, plain = QuantumCircuit(7), QuantumCircuit(7)
    with circuit.for_loop(range(2)):
        circuit.compose(ladder, [3, 2, 1], inplace=True)
    with circuit.box():
        circuit.compose(ladder, [4, 5, 6], inplace=True)
    for qubits in [3, 2, 1], [3, 2, 1], [4, 5, 6]:
        plain.compose(ladder, qubits, inplace=True)
    for gate, qubits in [
        (wide.to_gate().inverse(annotated=True).power(2, annotated=True), range(7)),
        (library.RXXGate(0.8).power(0.5, annotated=True), [1, 0]),
    ]:
        circuit.append(gate, qubits)
        plain.append(gate, qubits)
    assert_close(run(circuit)[1].correlation_matrix(), fock.correlation_matrix(vector_of(plain)))


def evolved(circuit, op, time):
    return Statevector(scipy.linalg.expm(-1j * time * op.to_matrix()) @ Statevector(circuit).data)


def test_an_evolution_on_many_qubits_is_exact():
    terms = [("XZZZZZZY", range(8), 0.4), ("YX", [3, 2], 0.9), ("Z", [5], 0.3), ("", [], 2)]
    op = SparsePauliOp.from_sparse_list([*terms, ("XZX", [4, 5, 6], -0.7)], 8)
    circuit = random_qiskit(8, np.random.default_rng(0))
    vector = evolved(circuit, op, 0.6).reverse_qargs().data
    circuit = transpile(circuit, basis_gates=BASES[0])
    circuit.append(library.PauliEvolutionGate([op[:2], op[2:]], 0.6), range(8))
    assert_close(run(circuit)[1].correlation_matrix(), fock.correlation_matrix(vector))

    terms = [("ZZ", [j, j + 1], 1) for j in range(6)] + [("X", [j], 0.8) for j in range(7)]
    ising, circuit = SparsePauliOp.from_sparse_list(terms, 7), QuantumCircuit(7)
    expected = evolved(circuit, ising, 0.5).expectation_value(Pauli("Z"), [3])
    circuit.append(library.PauliEvolutionGate(ising, 0.5), range(7))
    assert_close(expectation(circuit, "Z3"), expected)
    with pytest.raises(ValueError, match=r"instruction 0, is not Gaussian"):
        run(circuit)
    circuit.data[0] = circuit.data[0].replace(library.PauliEvolutionGate(ising, np.nan))
    with pytest.raises(ValueError, match="not finite"):
        expectation(circuit, "Z3")


@pytest.mark.parametrize("label", ["XZZZZZZY", "-IIYZYIII", "IIIIIXXI", "-IIIZIIII"])
def test_pauli_strings_are_rotated_about_and_measured(label):
    string = cirq.DensePauliString(label.lstrip("-"), coefficient=-1 if "-" in label else 1).on(*Q)
    start = random_cirq(8, np.random.default_rng(1))
    circuit = (
        start + cirq.PauliStringPhasor(string, qubits=Q, exponent_neg=0.3)
        if "I" not in label
        else start
    )
    assert_agrees(circuit)
    measured = circuit + cirq.measure_single_paulistring(string, key="m")
    cases = [(measured, vector_of(circuit), "m")]
    if hasattr(library, "PauliProductRotationGate"):  # recent versions of Qiskit
        other = transpile(random_qiskit(8, np.random.default_rng(1)), basis_gates=BASES[0])
        other = QuantumCircuit(8, 1).compose(other)
        vector = evolved(other, SparsePauliOp("YZZZZZXI"), 0.2).reverse_qargs().data
        other.append(library.PauliProductRotationGate(Pauli("YZZZZZXI"), 0.4), range(8))
        other.append(library.PauliProductMeasurement(Pauli(label)), range(7, -1, -1), [0])
        cases.append((other, vector, "c"))
    for (measured, vector, key), seed in itertools.product(cases, range(3)):
        outcomes, state = run(measured, rng=seed)
        after = vector + (-1) ** outcomes[key][0] * string.matrix(Q) @ vector
        assert_close(
            state.correlation_matrix(), fock.correlation_matrix(after / np.linalg.norm(after))
        )


@pytest.mark.parametrize(
    "gate",
    [
        cirq.Y**0.3,
        cirq.H**0.3,
        cirq.rx(0.3),
        cirq.ry(0.3),
        cirq.PhasedXZGate(x_exponent=0.3, z_exponent=0.5, axis_phase_exponent=0.1),
    ],
    ids=str,
)
def test_cirqs_gates_have_their_own_matrices(gate):
    circuit = cirq.Circuit(cirq.X(Q[0]) ** 0.2, gate(Q[0]))
    for pauli in cirq.X, cirq.Y:
        vector = vector_of(circuit)
        assert_close(
            expectation(circuit, f"{pauli}0"), vector.conj() @ cirq.unitary(pauli) @ vector
        )


@pytest.mark.parametrize("level", range(4))
@pytest.mark.parametrize("angle", [0.3, np.pi, 1e-3])
def test_the_first_block_that_interacts_is_named(level, angle):
    rng, circuit = np.random.default_rng(0), QuantumCircuit(5)
    for pair in (3, 2), (0, 1):
        circuit.compose(random_qiskit(5, rng), inplace=True)
        circuit.cp(angle, *pair)
    found = transpile(circuit, basis_gates=BASES[0], optimization_level=level)
    for call in run, unitary, lambda circuit: expectation(circuit, "Z0"):
        with pytest.raises(ValueError, match=r"on qubits 2, 3, .* interact"):
            call(found)
