"""The direction in which each qubit counts its fermion, as a circuit carries it along.

A transpiler merges one-qubit gates, so that a block is a matchgate only up to a rotation of each
qubit before it and after it. The state is therefore kept as ⊗F_j times a Gaussian state, with one
*frame* F_j a qubit. A matchgate keeps the parity Z⊗Z. So a block U takes (n·σ)⊗(m·σ), where n and m
are the frames' images of Z, to another product, and its factors are the new directions.
"""

from collections.abc import Callable
from functools import cache, reduce
from math import hypot
from typing import NamedTuple

import numpy as np

from fgs._arrays import Array, RealArray
from fgs.circuits.blocks import SWAPPED, Block, Clusters
from fgs.circuits.matchgates import LARGEST_DEFECT, finite
from fgs.core.axes import Axis
from fgs.linalg.dense.matrix_stacks import adjoint
from fgs.linalg.paulis import PAULIS

SIGMA = np.array([PAULIS[letter] for letter in "XYZ"])
UP = np.array([0.0, 0.0, 1.0])

_CYCLE = (PAULIS["I"] - 1j * SIGMA.sum(axis=0)) / 2
AXIS_FRAMES: dict[Axis, Array] = {"Z": PAULIS["I"], "X": _CYCLE, "Y": _CYCLE.conj().T}
"""Each turns the standard letters into those of spins with this axis."""

PAIRS = np.array([np.kron(a, b) for a in SIGMA for b in SIGMA])
_BLOCKS_AT_ONCE = 512


def bloch_rotations(frames: Array) -> RealArray:
    """The R with F (n·σ) F† = (Rn)·σ, for each F."""
    return pauli_transfer(frames, SIGMA, SIGMA)


def frames_along(directions: RealArray) -> Array:
    """For each unit vector n, an F with F Z F† = n·σ."""
    is_down = directions[:, 2] < 0
    x, y, z = np.where(is_down[:, None], -directions, directions).T
    frames = np.array([[1 + z, 1j * y - x], [x + 1j * y, 1 + z]]) / np.sqrt(2 + 2 * z)
    frames = frames.transpose(2, 0, 1)
    return np.asarray(np.where(is_down[:, None, None], frames[:, :, ::-1], frames))


def carried(
    blocks: list[Block], matrices: Array, start: Array, last: Array | None
) -> tuple[Array, list[list[int]], list[list[int]]]:
    """All frames, and for each block the numbers of those before it and after it.

    Args:
        blocks: The circuit. Those that are free only together are joined, in place.
        matrices: Their `products`, which are changed likewise.
        start: The first frame of each qubit.
        last: The frame in which each qubit must end, or None if any will do. One that is measured
            must be along Z.
    """
    directions = list(bloch_rotations(start)[:, :, 2])
    current, fixed = list(range(len(start))), dict(enumerate(start))
    before, after, ending = [], [], len(blocks) - len(start)
    ends = UP if last is None else bloch_rotations(last[None])[0, :, 2]
    clusters, is_hopeless = cache(lambda: Clusters(blocks, matrices)), False
    for i, block in enumerate(blocks):
        if i % _BLOCKS_AT_ONCE == 0:
            transfers = pauli_transfer(matrices[i : i + _BLOCKS_AT_ONCE], PAIRS, PAIRS)
            transfers = transfers.reshape(-1, 27, 3)
        before.append(own := [current[qubit] for qubit in block.qubits])
        found: list[RealArray] = []
        if not block.is_fused:
            if (matrix := block.steps[0].matrix) is not None:
                found = _factors_of_wide(matrix, [directions[k] for k in own])[0]
        elif len(own) == 2:
            image = transfers[i % _BLOCKS_AT_ONCE].dot(directions[own[1]])
            image = image.reshape(9, 3).dot(directions[own[0]])
            found, overlap = _factors(image)
            if overlap < 1 - LARGEST_DEFECT**2 and not is_hopeless:
                joined = _joined(clusters(), i, lambda qubit: directions[current[qubit]])
                is_hopeless, found, block = not joined, joined or found, blocks[i]
                before[-1] = [current[qubit] for qubit in block.qubits]
        elif block.is_last and i < ending:
            found = [UP]
        elif block.is_last and last is not None:
            found, fixed[len(directions)] = [ends], last
        else:
            turn = bloch_rotations(matrices[i : i + 1, ::2, ::2])[0]
            found = [unit(turn @ directions[own[0]])]
        for qubit, direction in zip(block.qubits, found, strict=False):
            current[qubit] = len(directions)
            directions.append(direction)
        after.append([current[qubit] for qubit in block.qubits])
    frames = frames_along(np.array(directions))
    frames[list(fixed)] = list(fixed.values())
    return frames, before, after


class FramedGate(NamedTuple):
    """A block as the Gaussian state sees it."""

    matrix: Array | None
    tilt: float = 0.0
    """The size of the part of the wrong parity. If that is small, `matrix` is without it."""
    exchanges: bool = False
    """Whether a SWAP follows `matrix`."""

    @property
    def is_local(self) -> bool:
        """Whether this matchgate is a product of two gates, which are diagonal or flips."""
        return (
            self.matrix is not None
            and int((abs(self.matrix) > 1e-6).sum()) == 4
            and bool((abs(self.matrix[0, 0]) > 0.5) == (abs(self.matrix[1, 1]) > 0.5))
        )


def in_frames(
    blocks: list[Block],
    matrices: Array,
    frames: Array,
    before: list[list[int]],
    after: list[list[int]],
) -> list[FramedGate]:
    """F_after† U F_before of each block, with the results of `carried`."""
    frames = np.concatenate([frames, [np.eye(2)]])

    def of_pairs(numbers: list[list[int]]) -> Array:
        a, b = frames[np.array([(*own, -1)[:2] for own in numbers]).T]
        return np.asarray(a[:, :, None, :, None] * b[:, None, :, None, :]).reshape(-1, 4, 4)

    stack, tilts = _with_one_parity(adjoint(of_pairs(after)) @ matrices @ of_pairs(before))
    # The two halves of a matchgate have one determinant, and a SWAP negates that of the odd half.
    even = stack[:, 0, 0] * stack[:, 3, 3] - stack[:, 0, 3] * stack[:, 3, 0]
    odd = stack[:, 1, 1] * stack[:, 2, 2] - stack[:, 1, 2] * stack[:, 2, 1]
    exchanges = (abs(even + odd) < 1e-3) & (abs(even) > 0.5) & (tilts <= LARGEST_DEFECT)
    stack[exchanges] = stack[exchanges][:, SWAPPED]
    gates = list(map(FramedGate, stack, tilts.tolist(), exchanges.tolist()))
    for i, block in enumerate(blocks):
        if block.is_fused:
            if len(block.qubits) == 1:
                gates[i] = FramedGate(stack[i, ::2, ::2], gates[i].tilt)
        elif (matrix := block.steps[0].matrix) is None:
            gates[i] = FramedGate(None)
        else:
            left, right = (reduce(np.kron, frames[numbers[i]]) for numbers in (after, before))
            wide, tilts = _with_one_parity((adjoint(left) @ finite(matrix) @ right)[None])
            gates[i] = FramedGate(wide[0], float(tilts[0]))
    return gates


def _with_one_parity(stack: Array) -> tuple[Array, RealArray]:
    """Each matrix without its smaller part, the even or the odd one, and the size of that."""
    parities = np.bitwise_count(np.arange(stack.shape[1])) % 2
    flips, weights = parities[:, None] != parities, stack.real**2 + stack.imag**2
    sizes = np.sqrt([weights[:, flips].sum(axis=1), weights[:, ~flips].sum(axis=1)])
    tilts = sizes.min(axis=0)
    is_minor = flips == (sizes[0] < sizes[1])[:, None, None]
    minor = stack * (is_minor & (tilts <= LARGEST_DEFECT)[:, None, None])
    major = stack - minor
    # What is left of a unitary matrix is short of unitary by minor† minor.
    return major + major @ (adjoint(minor) @ minor) / 2, tilts


def pauli_transfer(matrices: Array, onto: Array, of: Array) -> RealArray:
    """tr(onto_a · U of_b U†) / tr 1, for each U."""
    count, size, _ = matrices.shape
    doubled = matrices[:, :, None, :, None] * matrices.conj()[:, None, :, None, :]
    images = doubled.reshape(-1, size * size) @ of.reshape(len(of), -1).T
    flat = onto.conj().reshape(len(onto), -1) / size
    return np.ascontiguousarray((flat @ images.reshape(count, size * size, -1)).real)


def unit(vector: RealArray) -> RealArray:
    size = hypot(*vector.tolist())
    return vector / size if size > 1e-3 else UP


def _factors(image: RealArray) -> tuple[list[RealArray], float]:
    """The p and q of the p qᵀ that is nearest to nine entries, and its overlap with them.

    The largest row alone, taken as q, would let errors grow. Python's floats are quicker here.
    """
    a, b, c, d, e, f, g, h, i = image.tolist()
    _, x, y, z = max(
        (hypot(a, b, c), a, b, c), (hypot(d, e, f), d, e, f), (hypot(g, h, i), g, h, i)
    )
    x, y, z = a * x + b * y + c * z, d * x + e * y + f * z, g * x + h * y + i * z
    u, v, w = a * x + d * y + g * z, b * x + e * y + h * z, c * x + f * y + i * z
    if (left := hypot(x, y, z)) < 1e-3:
        return [UP, UP], 0.0
    right = hypot(u, v, w)
    p, q = np.array([x / left, y / left, z / left]), np.array([u / right, v / right, w / right])
    return [p, q], right / left


def _joined(
    clusters: Clusters, index: int, direction_of: Callable[[int], RealArray]
) -> list[RealArray]:
    """Join a block to the fewest later ones that keep the parity a product. Give its factors."""
    for members, gate in clusters.growing(index):
        assert gate.matrix is not None
        found, overlap = _factors_of_wide(gate.matrix, [*map(direction_of, gate.qubits)])
        if overlap > 1 - LARGEST_DEFECT**2 and len(gate.qubits) > 2:
            clusters.join(members, gate)
            return found
    return []


def _factors_of_wide(matrix: Array, directions: list[RealArray]) -> tuple[list[RealArray], float]:
    """The same for a gate on more qubits."""
    k, matrix = len(directions), finite(matrix)
    image = matrix @ _product_along(directions) @ adjoint(matrix)
    tensor = image.reshape([2] * (2 * k))
    for done in range(k):
        tensor = np.tensordot(tensor, SIGMA / 2, ([0, k - done], [2, 1]))
    tensor = tensor.real
    largest = np.unravel_index(abs(tensor).argmax(), tensor.shape)
    found = [unit(tensor[(*largest[:j], slice(None), *largest[j + 1 :])]) for j in range(k)]
    if (overlap := float(np.vdot(_product_along(found), image).real) / 2**k) < 0:
        found[0] = -found[0]
    return found, abs(overlap)


def _product_along(directions: list[RealArray]) -> Array:
    return np.asarray(reduce(np.kron, np.tensordot(directions, SIGMA, 1)))
