"""Gates multiplied into blocks: each run on one pair of qubits, with the one-qubit gates before."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator
from itertools import chain, compress
from typing import Any, NamedTuple

import numpy as np

from fgs._arrays import Array
from fgs.circuits.matchgates import finite, is_gaussian
from fgs.circuits.program import LARGEST_GATE, Program, Step
from fgs.core.axes import AXES

SWAPPED = [0, 2, 1, 3]
"""The basis of two qubits, with the qubits exchanged."""

_GATES_AT_ONCE = 2**12
_MOST_JOINED = 24


class Block(NamedTuple):
    qubits: tuple[int, ...]
    steps: list[Step]
    """Gates on one or two qubits, perhaps none. Any other step has a block to itself."""
    is_last: bool = False
    """Whether its one qubit is then measured, reset or handed back."""

    @property
    def is_fused(self) -> bool:
        return not self.steps or (self.steps[0].matrix is not None and len(self.qubits) <= 2)


def blocks_of(program: Program) -> list[Block]:
    """The blocks in an order in which they can act. Each qubit has a last one at the end."""
    blocks: list[Block] = []
    waiting: list[list[Step]] = [[] for _ in range(program.n_qubits)]
    latest: list[Block | None] = [None] * program.n_qubits
    for step in program.steps:
        qubits, is_matrix = step.qubits, step.matrix is not None
        if is_matrix and len(qubits) == 1:
            waiting[qubits[0]].append(step)
        elif is_matrix and len(qubits) == 2:
            a, b = qubits
            if (block := latest[a]) is None or block is not latest[b]:
                block = latest[a] = latest[b] = Block(qubits, [])
                blocks.append(block)
            block.steps.extend(waiting[a] + waiting[b])
            block.steps.append(step)
            waiting[a], waiting[b] = [], []
        else:
            is_reading = not step.is_gate and step.observable is None
            for qubit in qubits:
                if waiting[qubit] or is_reading:
                    blocks.append(Block((qubit,), waiting[qubit], is_reading))
                waiting[qubit], latest[qubit] = [], None
            blocks.append(Block(qubits, [step]))
    return blocks + [Block((qubit,), steps, True) for qubit, steps in enumerate(waiting)]


def products(blocks: list[Block]) -> Array:
    """The 4×4 matrix of each fused block. That of one qubit has an idle second one."""
    stack = np.tile(np.eye(4, dtype=complex), (len(blocks), 1, 1))
    for batch in _batches(blocks):
        lengths = np.array([len(blocks[i].steps) for i in batch])
        factors = _embedded([blocks[i] for i in batch])
        # Neighbours are multiplied in pairs, in all blocks at once, until each has one factor.
        while len(factors) > len(batch):
            ranks = np.arange(len(factors)) - (lengths.cumsum() - lengths).repeat(lengths)
            later = np.flatnonzero(ranks % 2)
            factors[later - 1] = factors[later] @ factors[later - 1]
            factors, lengths = factors[ranks % 2 == 0], (lengths + 1) // 2
        stack[batch] = factors
    return stack


def _batches(blocks: list[Block]) -> Iterator[list[int]]:
    batch, count = [], 0
    for i, block in enumerate(blocks):
        if block.steps and block.is_fused:
            batch.append(i)
            if (count := count + len(block.steps)) >= _GATES_AT_ONCE:
                yield batch
                batch, count = [], 0
    if batch:
        yield batch


def _embedded(blocks: list[Block]) -> Array:
    """Each gate as a matrix on the qubits of its block."""
    steps = list(chain.from_iterable(block.steps for block in blocks))
    firsts = np.repeat([block.qubits[0] for block in blocks], [len(b.steps) for b in blocks])
    is_first = np.array([step.qubits[0] for step in steps]) == firsts
    matrices: list[Any] = [step.matrix for step in steps]
    is_single = np.fromiter(map(len, matrices), int, len(steps)) == 2
    stack = np.zeros((len(steps), 4, 4), complex)
    if is_single.any():
        singles = np.array(list(compress(matrices, is_single.tolist())))
        stack[is_single, ::2, ::2] = stack[is_single, 1::2, 1::2] = singles
    if not is_single.all():
        stack[~is_single] = list(compress(matrices, (~is_single).tolist()))
    stack[~is_first] = stack[~is_first][:, SWAPPED][:, :, SWAPPED]
    return finite(stack)


def product(steps: list[Step], qubits: tuple[int, ...]) -> Array:
    """The matrix of these gates on a few qubits."""
    k = len(qubits)
    matrix = np.eye(2**k, dtype=complex).reshape(*[2] * k, -1)
    for step in steps:
        own = [qubits.index(qubit) for qubit in step.qubits]
        moved = np.moveaxis(matrix, own, range(len(own)))
        moved = (step.matrix @ moved.reshape(2 ** len(own), -1)).reshape(moved.shape)
        matrix = np.moveaxis(moved, range(len(own)), own)
    return matrix.reshape(2**k, -1)


def as_one_gate(whole: Step, parts: list[Step]) -> list[Step]:
    """A sub-circuit as one gate if it is Gaussian as a whole, and otherwise as its parts."""
    if len(parts) > 1 and len(whole.qubits) <= LARGEST_GATE:
        if any(part.matrix is None for part in parts):
            return parts
        with np.errstate(all="ignore"):
            matrix = product(parts, whole.qubits)
        if any(is_gaussian(whole.qubits, matrix, axis) for axis in AXES):
            return [whole._replace(matrix=matrix)]
    return parts


class Clusters:
    """Joins a block to later ones, on up to six qubits.

    A transpiler may cancel the last CX of one block against the first of the next on that pair,
    across the blocks between. Then none of them is free by itself.
    """

    def __init__(self, blocks: list[Block], matrices: Array):
        self._blocks, self._matrices = blocks, matrices
        self._joined: set[int] = set()
        self._on_qubit: dict[int, list[int]] = defaultdict(list)
        for i, block in enumerate(blocks):
            for qubit in block.qubits:
                self._on_qubit[qubit].append(i)

    def growing(self, first: int) -> Iterator[tuple[set[int], Step]]:
        """Ever more blocks from `first` on, with all that precede them, and their product."""
        members, qubits = {first}, set(self._blocks[first].qubits)
        while len(members) < _MOST_JOINED:
            later = {i for qubit in qubits for i in self._next(qubit, first) if i not in members}
            waiting = sorted(i for i in later if qubits.issuperset(self._blocks[i].qubits))[:1]
            if not waiting:
                return
            while waiting:
                block = self._blocks[i := waiting.pop()]
                members.add(i)
                qubits.update(block.qubits)
                if not block.is_fused or len(block.qubits) != 2 or len(qubits) > LARGEST_GATE:
                    return
                earlier = (k for qubit in block.qubits for k in self._next(qubit, first, i))
                waiting += {k for k in earlier if k not in members}
            parts = [
                Step(self._blocks[i].qubits, self._matrices[i], None, "") for i in sorted(members)
            ]
            name = next(step for step in self._blocks[first].steps if len(step.qubits) > 1)
            own = tuple(sorted(qubits))
            yield members, name._replace(qubits=own, matrix=product(parts, own))

    def join(self, members: set[int], gate: Step) -> None:
        """Put the gate in the place of the first of these blocks, and let the others idle."""
        self._joined |= members
        for i in members:
            self._blocks[i], self._matrices[i] = Block(self._blocks[i].qubits[:1], []), np.eye(4)
        self._blocks[min(members)] = Block(gate.qubits, [gate])

    def _next(self, qubit: int, start: int, stop: int | None = None) -> list[int]:
        """The blocks on a qubit from `start` to `stop`, or the next few."""
        own = self._on_qubit[qubit]
        at = bisect_left(own, start)
        end = at + _MOST_JOINED if stop is None else bisect_left(own, stop)
        return [i for i in own[at:end] if i not in self._joined]
