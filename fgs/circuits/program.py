"""A circuit as plain data, whichever library it came from."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

from fgs._arrays import Array

LARGEST_GATE = 6
"""A gate on more qubits is read through its parts, since its matrix has 4^k entries."""

Outcomes: TypeAlias = dict[Hashable, tuple[Any, ...]]


class Pauli(NamedTuple):
    """A multiple of a product of X, Y and Z."""

    qubits: Sequence[int]
    letters: str
    weight: float


class Step(NamedTuple):
    """A gate, a measurement or a reset, with what is needed to name it in an error."""

    qubits: tuple[int, ...]
    matrix: Array | None
    """Of a gate, with the first of its `qubits` as the most significant bit."""
    source: Any
    place: str
    is_reset: bool = False
    exponent: Sequence[Pauli] | None = None
    """The terms of Ĥ, for a gate e^{−iĤ} that is too wide for a matrix."""
    observable: Pauli | None = None
    """What is measured, if it is not Z on each qubit. Its −1 is the outcome 1."""

    @property
    def is_gate(self) -> bool:
        return self.matrix is not None or self.exponent is not None


class NotFreeError(ValueError):
    """A circuit is refused. `reached` counts the blocks before the one that failed."""

    reached = 0


@dataclass
class Program:
    n_qubits: int
    name_of: Callable[[Any], str]
    """The name of a step's `source`."""
    outcomes_of: Callable[[list[list[int]]], Outcomes]
    """Files the bits of each measurement, given in the order of `steps`, under their keys."""
    steps: list[Step] = field(default_factory=list)
    layout: tuple[Sequence[int], Sequence[int]] | None = None
    """After a transpiler, where each of the user's qubits is at the start and at the end."""

    @property
    def n_modes(self) -> int:
        """The number of the user's own qubits."""
        return self.n_qubits if self.layout is None else len(self.layout[0])

    def refusal(self, step: Step, reason: str, last: Step | None = None) -> NotFreeError:
        """Name a step, or the block from it to `last`."""
        qubits = [*map(str, sorted(step.qubits))]
        qubits = qubits if len(qubits) <= 8 else [*qubits[:2], "…", qubits[-1]]
        where = f" on qubit{'s' * (len(qubits) > 1)} {', '.join(qubits)}" if qubits else ""
        if last is None:
            return NotFreeError(f"{self.name_of(step.source)}{where}, at {step.place}, {reason}")
        first, end = (f"{self.name_of(each.source)} at {each.place}" for each in (step, last))
        return NotFreeError(f"the block{where}, from {first} to {end}, {reason}")


UNBOUND = "has an unbound parameter"
CONTROLLED = (
    "depends on classical bits, which is not supported. Run the circuit in parts, and choose each "
    "part from the outcomes so far"
)
NO_MATRIX = (
    "is not a unitary gate, a measurement or a reset. For loss and gain, use evolve_lindblad"
)
TOO_WIDE = f"has over {LARGEST_GATE} qubits. Split it up"
