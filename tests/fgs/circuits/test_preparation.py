"""Preparation circuits, in the simulators of Cirq and Qiskit and beside OpenFermion's."""

import sys

import cirq
import numpy as np
import openfermion
import pytest
from qiskit.quantum_info import Statevector

import fgs
from crosscheck import fock
from fgs.circuits.preparing import preparation

State = fgs.GaussianState


def orbitals(n, count, seed=0):
    real, imaginary = np.random.default_rng(seed).normal(size=(2, n, count))
    return np.linalg.qr(real + 1j * imaginary).Q


def paired(n, parity=1):
    return fgs.ground_state(fgs.models.random_hamiltonian(n, rng=n), parity=parity)


def around(state):
    """The state with a filled and an empty site in its middle."""
    whole = fgs.tensor_product(state, State.from_occupations([1, 0]))
    n = state.n_modes
    return fgs.reduced_state(whole, [0, 1, n, n + 1, *range(2, n)], spins=False)


STATES = {
    "one site": lambda: State.from_occupations([1]),
    "vacuum": lambda: State.from_occupations([0] * 3),
    "product": lambda: State.from_occupations([0, 1, 1, 0, 1]),
    "Slater": lambda: State.from_orbitals(orbitals(7, 3)),
    "nearly a product": lambda: State.from_orbitals(np.array([[1], [1e-9j], [0]])),
    "even": lambda: paired(6),
    "odd": lambda: paired(7, -1),
    "cat": lambda: fgs.ground_state(fgs.models.ising_chain(6, 0.0), parity=-1),
    "ring": lambda: fgs.ground_state(fgs.models.ising_chain(6, 1.0, boundary="periodic")),
    "Slater around idle sites": lambda: around(State.from_orbitals(orbitals(5, 2))),
    "pairs around idle sites": lambda: around(paired(5, -1)),
    "cat around idle sites": lambda: around(STATES["cat"]()),
    "Slater MPS": lambda: fgs.mps.compress(State.from_orbitals(orbitals(8, 3)), 2),
    "paired MPS": lambda: fgs.mps.compress(paired(8, -1), 2),
    "product MPS": lambda: fgs.mps.compress(STATES["product"](), 2),
}


def simulated(state, library):
    circuit = preparation(state, library)
    if library == "cirq":
        return circuit.final_state_vector(dtype=complex)
    return Statevector(circuit).reverse_qargs().data


def layers(circuit):
    """The depth in two-qubit gates, and in all gates."""
    ops = list(circuit.all_operations())
    return len(cirq.Circuit(op for op in ops if len(op.qubits) == 2)), len(cirq.Circuit(ops))


def pairs(circuit):
    return [[q.x for q in op.qubits] for op in circuit.all_operations() if len(op.qubits) == 2]


@pytest.mark.parametrize("library", ["cirq", "qiskit"])
@pytest.mark.parametrize("name", STATES)
def test_simulators_arrive_at_the_state(name, library):
    state = STATES[name]()
    found = fock.correlation_matrix(simulated(state, library))
    assert abs(found - state.correlation_matrix()).max() < 1e-12


@pytest.mark.parametrize("library", ["cirq", "qiskit"])
@pytest.mark.parametrize("terms", [{"ZZ": -1, "YZ": 0.4, "X": 0.7}, {"XX": 1, "ZX": 0.4, "Y": 0.7}])
def test_spins_along_other_axes(terms, library):
    chain = fgs.SpinChain(4, terms)
    matrix = openfermion.get_sparse_operator(chain.to_openfermion()).toarray()
    ground = np.linalg.eigh(matrix).eigenvectors[:, 0]
    assert abs(abs(np.vdot(ground, simulated(fgs.ground_state(chain), library))) - 1) < 1e-12


@pytest.mark.parametrize(("n", "count"), [(2, 1), (7, 1), (7, 6), (12, 5)])
def test_slater_is_no_deeper_than_openfermion(n, count):
    columns, qubits = orbitals(n, count), cirq.LineQubit.range(n)
    theirs = cirq.Circuit(openfermion.prepare_slater_determinant(qubits, columns.T))
    state = State.from_orbitals(columns)
    for each in (state, fgs.mps.compress(state, 3)):
        assert np.all(np.less_equal(layers(preparation(each)), layers(theirs)))


@pytest.mark.parametrize("n", [2, 3, 4, 5, 12])
def test_pairing_is_no_deeper_than_openfermion(n):
    ham = fgs.models.random_hamiltonian(n, rng=1)
    quadratic = openfermion.QuadraticHamiltonian(ham.hopping, ham.pairing)
    theirs = cirq.Circuit(openfermion.prepare_gaussian_state(cirq.LineQubit.range(n), quadratic))
    ours = preparation(fgs.ground_state(ham))
    assert np.all(np.less_equal(layers(ours), layers(theirs)))
    assert len(pairs(ours)) <= n * n / 4
    assert all(right == left + 1 for left, right in pairs(ours))


def test_scattered_orbitals_are_no_deeper_than_openfermion():
    """Modes that reach few sites let OpenFermion leave out gates too."""
    rng, qubits = np.random.default_rng(0), cirq.LineQubit.range(9)
    for _ in range(25):
        hopping = np.triu(rng.normal(size=(9, 9)) * (rng.random((9, 9)) < 0.12), 1)
        columns = np.linalg.eigh(hopping + hopping.T + np.diag(rng.normal(size=9)))[1][:, :4]
        theirs = cirq.Circuit(openfermion.prepare_slater_determinant(qubits, columns.T))
        ours = preparation(State.from_orbitals(columns))
        assert np.all(np.less_equal(layers(ours), layers(theirs)))


def test_short_range_states_stay_shallow():
    dimers = State.from_orbitals(np.kron(np.eye(10), [[0.6], [0.8j]]) @ orbitals(10, 10))
    assert layers(preparation(dimers)) == (1, 2)
    assert layers(preparation(State.from_occupations([0, 1] * 500))) == (0, 1)


@pytest.mark.parametrize("ham", [fgs.models.hopping_chain(80), fgs.models.ising_chain(80, 1.0)])
def test_an_mps_takes_a_linear_number_of_gates(ham):
    state = fgs.mps.compress(fgs.ground_state(ham), 3)
    circuit = preparation(state)
    assert len(pairs(circuit)) <= 3 * 80
    assert layers(circuit)[0] <= (79 if ham.conserves_number else 80 + 3)
    reached = fgs.circuits.run(circuit)[1]
    assert abs(reached.correlation_matrix() - state.correlation_matrix()).max() < 1e-12


@pytest.mark.parametrize("library", ["cirq", "qiskit"])
def test_large_states_come_back_through_run(library):
    for state in (paired(40, -1), State.from_orbitals(orbitals(70, 9))):
        reached = fgs.circuits.run(preparation(state, library))[1]
        assert abs(reached.correlation_matrix() - state.correlation_matrix()).max() < 1e-12


def test_bad_input_is_refused(monkeypatch):
    with pytest.raises(ValueError, match="mixed"):
        preparation(fgs.thermal_state(fgs.models.hopping_chain(4), 1.0))
    with pytest.raises(ValueError, match="'cirq' or 'qiskit'"):
        preparation(paired(2), "quil")
    with pytest.raises(TypeError, match="GaussianState"):
        preparation(np.eye(2))
    monkeypatch.setitem(sys.modules, "qiskit", None)
    with pytest.raises(ImportError, match=r"\[qiskit\]"):
        preparation(paired(2), "qiskit")
