"""Circuits of matchgates, beside tensorcircuit-ng. Our time includes reading the circuit."""

from collections.abc import Iterator
from typing import Any

import cirq
import numpy as np
from numpy.typing import NDArray
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import XXMinusYYGate, XXPlusYYGate

import fgs
from benchmarks.harness import Case, Peer

N, GATES = 200, 60_000


def cases() -> Iterator[Case]:
    """A brick wall, in which every gate has its own angle."""
    bonds = np.resize(np.r_[0 : N - 1 : 2, 1 : N - 1 : 2], GATES).tolist()
    angles = np.random.default_rng(0).normal(size=GATES).tolist()
    gates, qubits = list(zip(bonds, angles, strict=True)), cirq.LineQubit.range(N)

    hopping = cirq.Circuit(
        cirq.X.on_each(qubits[::2]),
        [cirq.ISWAP(qubits[j], qubits[j + 1]) ** (-t / np.pi) for j, t in gates],
    )
    yield _case("Cirq, hopping", hopping, gates, paired=False)

    mixed = QuantumCircuit(N)
    mixed.x(range(0, N, 2))
    for j, t in gates:
        mixed.append(XXMinusYYGate(t) if j % 3 == 0 else XXPlusYYGate(t), [j, j + 1])
    yield _case("Qiskit, hopping and pairing", mixed, gates, paired=True)

    short = QuantumCircuit.from_instructions(mixed.data[: GATES // 10], qubits=mixed.qubits)
    yield from (_transpiled(short, level) for level in (1, 2))


def _transpiled(circuit: QuantumCircuit, level: int) -> Case:
    def script() -> QuantumCircuit:
        return transpile(circuit, basis_gates=["cz", "rz", "sx", "x"], optimization_level=level)

    found, expected = script(), fgs.occupations(fgs.circuits.run(circuit)[1])
    peer = Peer("Qiskit, to transpile it", lambda: script() and expected, min_ratio=1)
    name = f"{len(found):,} gates from Qiskit's transpiler at level {level}"
    return Case(name, lambda: fgs.occupations(fgs.circuits.run(found)[1]), [peer])


def _case(kind: str, circuit: Any, gates: list[tuple[int, float]], *, paired: bool) -> Case:
    def script() -> NDArray:
        """The rows of a and a† in the Heisenberg picture, given the angles and not a circuit."""
        rows = np.eye(2 * N, dtype=complex)
        for j, t in gates:
            c, s = np.cos(t / 2), -1j * np.sin(t / 2)
            step, is_pair = [[c, s], [s, c]], paired and j % 3 == 0
            own = [j, N + j + 1, N + j, j + 1] if is_pair else [j, j + 1, N + j, N + j + 1]
            rows[own[:2]] = np.array(step) @ rows[own[:2]]
            rows[own[2:]] = np.conj(step) @ rows[own[2:]]
        filled = np.arange(N) % 2 == 0
        return abs(rows[:N]) ** 2 @ np.concatenate([filled, ~filled])

    peers = [Peer("a loop over the rows of a Bogoliubov matrix", script)]
    try:
        import tensorcircuit
    except ImportError:
        pass
    else:

        def library() -> NDArray:
            tensorcircuit.set_dtype("complex128")
            simulator = tensorcircuit.FGSSimulator(N, filled=list(range(0, N, 2)))
            for j, t in gates:
                (simulator.evol_sp if paired and j % 3 == 0 else simulator.evol_hp)(j, j + 1, t)
            return 1 - np.diagonal(simulator.get_cmatrix())[:N].real

        peers.append(Peer("tensorcircuit-ng", library, min_ratio=5))
    name = f"{GATES:,} gates on {N} qubits, {kind}"
    return Case(name, lambda: fgs.occupations(fgs.circuits.run(circuit)[1]), peers)
