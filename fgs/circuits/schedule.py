"""From a circuit to the turns and measurements of its fermions, or to the reason why not."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import count
from typing import NamedTuple

import numpy as np

from fgs._arrays import EPSILON, Array, RealArray
from fgs.circuits.bilinears import Bilinear, bilinear, exponential, onto_first_site
from fgs.circuits.blocks import Block, blocks_of, products
from fgs.circuits.frames import AXIS_FRAMES, FramedGate, bloch_rotations, carried, in_frames
from fgs.circuits.matchgates import EXACT, LARGEST_DEFECT, Gate, Turn, turns_of
from fgs.circuits.program import NotFreeError, Pauli, Program
from fgs.circuits.refusals import MOVED, refusal_of
from fgs.core.axes import Axis

_FIRST_STEPS = 64
_GAUSSIAN = 1e-12
"""A gate with a larger defect is fused, since the next one may undo it."""


class Reading(NamedTuple):
    """A measurement of Z on these sites, or a reset of one."""

    sites: Sequence[int]
    is_reset: bool = False


@dataclass
class Schedule:
    """What happens to the fermions. A site is a place in the Jordan-Wigner order."""

    events: list[Turn | Reading] = field(default_factory=list)
    defect: float = 0.0
    """The sum over the gates of what is not Gaussian in them, but keeps the parity."""
    tilt: float = 0.0
    """The same for what changes the parity."""
    sites: list[int] | None = None
    """Where each of the user's qubits ends, if they have moved."""
    frames: Array | None = None
    """The frame in which each of those qubits ends, if that was left free."""
    unmoved: NotFreeError | None = None
    """The refusal for a caller that needs the qubits back in their order."""

    @property
    def error(self) -> float:
        return self.defect + (2 * self.tilt) ** 2


def schedule_of(program: Program, axis: Axis) -> Schedule:
    """For a circuit that begins and ends with its fermions along this axis."""
    if axis == "Z" and (found := gate_by_gate(program)) is not None:
        return found
    blocks, frame = blocks_of(program), AXIS_FRAMES[axis]
    start = np.broadcast_to(frame, (program.n_qubits, 2, 2))
    return block_by_block(program, blocks, products(blocks), start, axis)


def gate_by_gate(program: Program) -> Schedule | None:
    """None unless each gate is Gaussian. This is quicker, and keeps a particle number exact."""
    in_place = list(range(program.n_qubits))
    if any(list(places) != in_place for places in program.layout or ()):
        return None
    schedule, done, size = Schedule(), 0, _FIRST_STEPS
    while steps := program.steps[done : done + size]:
        turns, defects = turns_of([(s.qubits, s.matrix) for s in steps if s.matrix is not None])
        if defects.max(initial=0) > _GAUSSIAN:
            return None
        schedule.defect += float(defects[defects > EXACT].sum())
        each, done, size = iter(turns), done + size, 8 * size
        for step in steps:
            if step.matrix is not None:
                schedule.events += next(each)
            elif step.is_gate or step.observable:
                return None
            else:
                schedule.events.append(Reading(step.qubits, step.is_reset))
    return schedule


def block_by_block(
    program: Program, blocks: list[Block], matrices: Array, start: Array, axis: Axis | None
) -> Schedule:
    """From the frames `start` to those of `axis`, or with None to any."""
    blocks, matrices = blocks.copy(), matrices.copy()
    frames, before, after = carried(blocks, matrices, start, axis and AXIS_FRAMES[axis])
    gates, walk = in_frames(blocks, matrices, frames, before, after), _Walk(program, frames)
    placed = [walk.place(*each) for each in zip(blocks, gates, before, strict=True)]
    indices = [i for i, each in enumerate(placed) if isinstance(each, tuple)]
    turns, defects = turns_of([each for each in placed if isinstance(each, tuple)])
    failures = [indices[k] for k in np.flatnonzero(defects > LARGEST_DEFECT)[:1]]
    failures += [i for i, each in enumerate(placed) if each is None][:1]
    if failures:
        # After a CZ that nothing undoes, a later gate is only the first to notice.
        i = min(*failures, *walk.lone_czs(min(failures)), len(blocks))
        raise refusal_of(program, blocks, i, gates[i], axis)
    for i in walk.lone_czs(len(blocks)):
        raise refusal_of(program, blocks, i, gates[i], axis)

    defect = float(defects[defects > EXACT].sum()) + walk.rounding
    schedule, each = Schedule([], defect, sum(gate.tilt for gate in gates)), iter(turns)
    for events in placed:
        schedule.events += next(each) if isinstance(events, tuple) else events or ()
    if program.n_qubits > (n := program.n_modes):
        schedule.events = [e for e in schedule.events if isinstance(e, Reading) or e.first < n]
    ends = range(n) if program.layout is None else program.layout[1]
    if axis is None:
        schedule.frames = frames[[after[qubit - program.n_qubits][0] for qubit in ends]]
    if (sites := [walk.sites[qubit] for qubit in ends]) != list(range(n)):
        schedule.sites, schedule.unmoved = sites, NotFreeError(MOVED)
        for i in walk.exchanges[-1][:1]:
            schedule.unmoved = refusal_of(program, blocks, i, gates[i], axis)
        if max(sites) >= n:
            raise schedule.unmoved
    return schedule


class _Walk:
    """Follows each qubit's site through the blocks.

    A SWAP exchanges the sites of two qubits, and costs nothing else. So does a CZ, which is a SWAP
    after a fermionic swap. A transpiler may take the two apart, and leave the SWAP to its layout.
    """

    def __init__(self, program: Program, frames: Array):
        self._frames, self._n_modes = frames, program.n_modes
        start, end = program.layout or (range(program.n_qubits),) * 2
        # The transpiler's spare qubits are nobody's neighbours, so that none can be entangled.
        spare = count(program.n_modes + 1, 2)
        own = {qubit: site for site, qubit in enumerate(start)}
        self.sites = [own[q] if q in own else next(spare) for q in range(program.n_qubits)]
        self._first_sites, self._moved = self.sites.copy(), set[int]()
        self._must_return = list(start) == list(end)
        self.exchanges: list[tuple[int, ...]] = [()]
        """Before each block, the first exchange and the first CZ since all qubits were in order."""
        self._czs: set[int] = set()
        self.rounding = 0.0
        """Of the phases in the exponentials."""

    def lone_czs(self, index: int) -> list[int]:
        return [i for i in self.exchanges[index] if i in self._czs]

    def place(
        self, block: Block, gate: FramedGate, frames: list[int]
    ) -> Gate | list[Turn | Reading] | None:
        """A gate on sites, or else the block's events, or None if it has none that are free."""
        sites = tuple([self.sites[qubit] for qubit in block.qubits])
        self.exchanges.append(self.exchanges[-1])
        if gate.exchanges:
            self._exchange(block.qubits, gate)
        if gate.matrix is not None:
            return sites, gate.matrix
        step = block.steps[0]
        if max(sites) >= self._n_modes:
            return None
        if step.exponent is None and step.observable is None:
            return [Reading(sites, step.is_reset)]
        turns = dict(zip(block.qubits, bloch_rotations(self._frames[frames]), strict=True))
        paulis = [step.observable] if step.observable else step.exponent or ()
        terms = [term for pauli in paulis if (term := self._bilinear(pauli, turns))]
        phase = sum(abs(pauli.weight) for pauli in paulis)
        if len(terms) < len(paulis) or not math.isfinite(phase):
            return None
        if step.observable is None:
            self.rounding += 4 * EPSILON * phase
            return [exponential(terms, [pauli.weight for pauli in paulis])] if terms else []
        there = onto_first_site(terms[0]._replace(left=step.observable.weight * terms[0].left))
        return [there, Reading([there.first]), there._replace(matrix=there.matrix.T)]

    def _bilinear(self, pauli: Pauli, turns: dict[int, RealArray]) -> Bilinear | None:
        pairs = zip(pauli.qubits, pauli.letters, strict=True)
        directions = np.array([turns[qubit]["XYZ".index(letter)] for qubit, letter in pairs])
        return bilinear([self.sites[qubit] for qubit in pauli.qubits], directions)

    def _exchange(self, qubits: tuple[int, ...], gate: FramedGate) -> None:
        (a, b), index = qubits, len(self.exchanges) - 2
        self.sites[a], self.sites[b] = self.sites[b], self.sites[a]
        self._moved -= {a, b}
        self._moved |= {q for q in qubits if self.sites[q] != self._first_sites[q]}
        if not (self._must_return and self._moved):
            self.exchanges[-1] = ()
        elif not gate.is_local and not self.lone_czs(-1):
            self._czs.add(index)
            self.exchanges[-1] += (index,)
        elif not self.exchanges[-1]:
            self.exchanges[-1] = (index,)
