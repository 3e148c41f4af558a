"""Small circuits of Cirq for the samples."""

from typing import Any


def mixed_gates(n: int, *, paired: bool = True) -> Any:
    """Complex gates in both orders, at both ends and in the middle of n qubits."""
    import cirq  # slow to import

    qubits = cirq.LineQubit.range(n)
    circuit = cirq.Circuit(cirq.rz(0.3)(qubits[-1]))
    for j in sorted({0, (n - 1) // 2, n - 2}) if n > 1 else ():
        a, b = qubits[j : j + 2]
        circuit.append(cirq.PhasedISwapPowGate(phase_exponent=0.2, exponent=0.6 + j)(b, a))
        circuit.append([cirq.Y(a), cirq.XX(a, b) ** 0.3] if paired else [])
        circuit.append([cirq.rz(0.9)(b), cirq.givens(0.4)(a, b)])
    return circuit


def monitored_gates(n: int, *, paired: bool = True) -> Any:
    """The same twice, with a measurement under the key "m" in between."""
    import cirq

    gates = mixed_gates(n, paired=paired)
    return gates + cirq.Circuit(cirq.measure(cirq.LineQubit(n // 2), key="m")) + gates


def trotter_steps(n: int) -> Any:
    """A sample: ZZ + X written with CNOT, between rotations about no axis in particular."""
    import cirq  # slow to import

    qubits = cirq.LineQubit.range(n)
    tilt = cirq.PhasedXPowGate(phase_exponent=0.3, exponent=0.2).on_each(qubits)
    circuit = cirq.Circuit(tilt)
    for angle in 0.4, 0.9:
        for j in [*range(0, n - 1, 2), *range(1, n - 1, 2)]:
            a, b = qubits[j : j + 2]
            circuit.append([cirq.CNOT(a, b), cirq.rz(angle + j)(b), cirq.CNOT(a, b)])
        circuit.append(cirq.rx(angle).on_each(qubits))
    return circuit + tilt
