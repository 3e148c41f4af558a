"""Gates recognised by their matrices.

A gate U on k neighbouring qubits is Gaussian if U† m_a U = Σ_b O_ab m_b for their 2k Majoranas.
Those to its right carry its qubits in their strings, and so are multiplied by det O.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache, reduce
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fgs._arrays import Array, RealArray
from fgs.core.axes import Axis, standard_letters
from fgs.linalg.paulis import PAULIS

LARGEST_DEFECT = 1e-4
"""A gate that is further from Gaussian is refused. Smaller defects add up to an error.

Qiskit's transpiler rounds a block off by up to about so much.
"""

EXACT = 1e-14
"""A defect below this is the rounding of a matrix that is Gaussian."""

Gate = tuple[tuple[int, ...], Array]
"""Sites, and a matrix with the first of them as the most significant bit."""

_ENTRIES_AT_ONCE = 2**13


class Turn(NamedTuple):
    """The rotation of (x_j, p_j, x_{j+1}, …) from the site j = `first` on."""

    first: int
    matrix: RealArray
    is_odd: bool
    on_orbitals: Array | None
    """The matrix that turns the same rows of orbitals, if the particle number is conserved."""


def flip(site: int) -> Turn:
    """X on one qubit."""
    return Turn(site, np.diag([1.0, -1.0]), is_odd=True, on_orbitals=None)


def finite(matrices: Array) -> Array:
    """With zero for each matrix that has an entry that no unitary matrix has, such as NaN."""
    is_sound = (abs(matrices) < 2).all(axis=(-2, -1), keepdims=True)
    return matrices if is_sound.all() else np.where(is_sound, matrices, 0)


def is_gaussian(sites: tuple[int, ...], matrix: Array, axis: Axis) -> bool:
    rotations, defects = _rotations(_in_line([matrix], _order(sites)), axis)
    return bool(max(defects[0], _across_gaps(sites, rotations[0])) <= LARGEST_DEFECT)


def defect_of(matrix: Array) -> float:
    """How far a gate on neighbours, in ascending order, is from Gaussian."""
    return float(_rotations(finite(matrix[None]), "Z")[1][0])


def turns_of(gates: Sequence[Gate]) -> tuple[list[Sequence[Turn]], RealArray]:
    """The turns of each gate, and its defect: how far it is from Gaussian."""
    turns: list[Sequence[Turn]] = [()] * len(gates)
    defects = np.zeros(len(gates))
    for order, batch in _batches(gates):
        matrices = _in_line([gates[i][1] for i in batch], order)
        rotations, defects[batch] = _rotations(matrices, "Z")
        are_odd = (np.linalg.det(rotations) < 0).tolist()
        conserving = _conserves_number(matrices).tolist()
        unitaries = rotations[:, ::2, ::2] + 1j * rotations[:, 1::2, ::2]
        for i, o, is_odd, u, keeps in zip(
            batch, rotations, are_odd, unitaries, conserving, strict=True
        ):
            sites = gates[i][0]
            first = sites[order[0]]
            if sites[order[-1]] - first < len(sites):
                turns[i] = (Turn(first, o, is_odd, u if keeps else None),)
            else:
                defects[i] = max(defects[i], _across_gaps(sites, o))
                turns[i] = list(_factors(sites, o, u if keeps else None))
    return turns, defects


def _order(modes: tuple[int, ...]) -> tuple[int, ...]:
    if len(modes) == 2:
        return (0, 1) if modes[0] < modes[1] else (1, 0)
    return tuple(sorted(range(len(modes)), key=modes.__getitem__))


def _batches(gates: Sequence[Gate]) -> Iterator[tuple[tuple[int, ...], list[int]]]:
    """The indices of gates whose qubits come in the same order, as many as fit in a cache."""
    groups = defaultdict(list)
    for i, (sites, _) in enumerate(gates):
        groups[_order(sites)].append(i)
    for order, indices in groups.items():
        size = max(_ENTRIES_AT_ONCE // 4 ** len(order), 1)
        for start in range(0, len(indices), size):
            yield order, indices[start : start + size]


def _in_line(matrices: list[Array], order: tuple[int, ...]) -> Array:
    """The stack of matrices with their qubits ascending."""
    k, stack = len(order), finite(np.array(matrices, complex))
    axes = [0, *(1 + j for j in order), *(1 + k + j for j in order)]
    return stack.reshape(-1, *[2] * (2 * k)).transpose(axes).reshape(stack.shape)


@cache
def qubit_majoranas(k: int, axis: Axis) -> Array:
    """The 2k Jordan-Wigner strings on k qubits, as matrices that square to 1."""
    x, y, z = (PAULIS[a] for a in sorted("XYZ", key=lambda a: standard_letters(a, axis)))
    strings = [[*[z] * j, end, np.eye(2 ** (k - 1 - j))] for j in range(k) for end in (x, y)]
    return np.array([reduce(np.kron, string) for string in strings])


def _rotations(matrices: Array, axis: Axis) -> tuple[RealArray, RealArray]:
    """Each O, and by how much m_a U = Σ_b O_ab U m_b or the orthogonality of O fails."""
    count, size, _ = matrices.shape
    majoranas = qubit_majoranas(size.bit_length() - 1, axis)
    left = (majoranas @ matrices[:, None]).reshape(count, len(majoranas), -1).view(float)
    right = (matrices[:, None] @ majoranas).reshape(count, len(majoranas), -1).view(float)
    rotations = left @ right.mT / size
    drift = rotations @ rotations.mT - np.eye(len(majoranas))
    residuals = abs(left - rotations @ right).max(axis=(1, 2))
    return rotations - drift @ rotations / 2, np.maximum(residuals, abs(drift).max(axis=(1, 2)))


def _conserves_number(matrices: Array) -> Array:
    counts = np.bitwise_count(np.arange(matrices.shape[1]))
    return np.asarray(~matrices[:, counts[:, None] != counts].any(axis=1))


def _runs(sites: tuple[int, ...]) -> list[tuple[int, int]]:
    """The stretches of neighbours among the sorted qubits of a gate, as (start, stop)."""
    modes = sorted(sites)
    gaps = [j + 1 for j, (a, b) in enumerate(pairwise(modes)) if b > a + 1]
    return list(pairwise([0, *gaps, len(modes)]))


def _across_gaps(sites: tuple[int, ...], rotation: RealArray) -> float:
    """A gate that skips qubits lacks their string, so it must not couple its stretches."""
    return max(float(abs(rotation[2 * b :, : 2 * b]).max(initial=0)) for _, b in _runs(sites))


def _factors(sites: tuple[int, ...], rotation: RealArray, unitary: Array | None) -> Iterator[Turn]:
    """A tensor product of gates on separate stretches, one at a time."""
    modes, sign = sorted(sites), 1
    for a, b in _runs(sites):
        block = sign * rotation[2 * a : 2 * b, 2 * a : 2 * b]
        is_odd = bool(np.linalg.det(block) < 0)
        yield Turn(modes[a], block, is_odd, None if unitary is None else unitary[a:b, a:b])
        sign *= -1 if is_odd else 1
