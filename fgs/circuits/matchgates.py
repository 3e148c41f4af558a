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

from fgs._accuracy import warn_if_inaccurate
from fgs._arrays import Array, RealArray
from fgs.circuits.program import Program, Step
from fgs.core.axes import AXES, Axis, standard_letters
from fgs.linalg.dense.paulis import PAULIS

_LARGEST_DEFECT = 1e-9
_EXACT_GATE = 1e-14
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


def is_gaussian(step: Step, axis: Axis) -> bool:
    matrices = _in_line([step], _order(step.modes))
    rotations, defects = _rotations(matrices, axis)
    return bool(max(defects[0], _across_gaps(step, rotations[0])) <= _LARGEST_DEFECT)


def turns_of(program: Program, axis: Axis) -> list[Sequence[Turn]]:
    """The turns of each step. The first gate that is not Gaussian is refused."""
    steps = program.steps
    turns: list[Sequence[Turn]] = [()] * len(steps)
    errors = np.zeros(len(steps))
    for order, batch in _batches(steps):
        matrices = _in_line([steps[i] for i in batch], order)
        rotations, errors[batch] = _rotations(matrices, axis)
        are_odd = (np.linalg.det(rotations) < 0).tolist()
        conserving = (_conserves_number(matrices) & (axis == "Z")).tolist()
        unitaries = rotations[:, ::2, ::2] + 1j * rotations[:, 1::2, ::2]
        for i, o, is_odd, u, keeps in zip(
            batch, rotations, are_odd, unitaries, conserving, strict=True
        ):
            modes = steps[i].modes
            first = modes[order[0]]
            if modes[order[-1]] - first < len(modes):
                turns[i] = (Turn(first, o, is_odd, u if keeps else None),)
            else:
                errors[i] = max(errors[i], _across_gaps(steps[i], o))
                turns[i] = list(_factors(steps[i], o, u if keeps else None))
    if len(refused := np.flatnonzero(errors > _LARGEST_DEFECT)):
        step = steps[refused[0]]
        raise program.refusal(step, _reason(step, axis))
    warn_if_inaccurate(
        float(errors[errors > _EXACT_GATE].sum()),
        "the result of the circuit",
        "its gates are only nearly Gaussian, and the differences may add up",
        "Give their matrices to all digits",
    )
    return turns


def _order(modes: tuple[int, ...]) -> tuple[int, ...]:
    if len(modes) == 2:
        return (0, 1) if modes[0] < modes[1] else (1, 0)
    return tuple(sorted(range(len(modes)), key=modes.__getitem__))


def _batches(steps: list[Step]) -> Iterator[tuple[tuple[int, ...], list[int]]]:
    """The indices of gates whose qubits come in the same order, as many as fit in a cache."""
    groups = defaultdict(list)
    for i, step in enumerate(steps):
        if step.matrix is not None:
            groups[_order(step.modes)].append(i)
    for order, indices in groups.items():
        size = max(_ENTRIES_AT_ONCE // 4 ** len(order), 1)
        for start in range(0, len(indices), size):
            yield order, indices[start : start + size]


def _in_line(steps: list[Step], order: tuple[int, ...]) -> Array:
    """The stack of matrices with their qubits ascending. One that is not finite becomes zero."""
    k, stack = len(order), np.array([step.matrix for step in steps], complex)
    stack[~np.isfinite(stack).all(axis=(1, 2))] = 0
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


def _runs(step: Step) -> list[tuple[int, int]]:
    """The stretches of neighbours among the sorted qubits of a gate, as (start, stop)."""
    modes = sorted(step.modes)
    gaps = [j + 1 for j, (a, b) in enumerate(pairwise(modes)) if b > a + 1]
    return list(pairwise([0, *gaps, len(modes)]))


def _across_gaps(step: Step, rotation: RealArray) -> float:
    """A gate that skips qubits lacks their string, so it must not couple its stretches."""
    return max(float(abs(rotation[2 * b :, : 2 * b]).max(initial=0)) for _, b in _runs(step))


def _factors(step: Step, rotation: RealArray, unitary: Array | None) -> Iterator[Turn]:
    """A tensor product of gates on separate stretches, one at a time."""
    modes, sign = sorted(step.modes), 1
    for a, b in _runs(step):
        block = sign * rotation[2 * a : 2 * b, 2 * a : 2 * b]
        is_odd = bool(np.linalg.det(block) < 0)
        yield Turn(modes[a], block, is_odd, None if unitary is None else unitary[a:b, a:b])
        sign *= -1 if is_odd else 1


def _reason(step: Step, axis: Axis) -> str:
    matrices = _in_line([step], _order(step.modes))
    u, k = matrices[0], len(step.modes)
    if (excess := abs(u.conj().T @ u - np.eye(len(u))).max()) > _LARGEST_DEFECT:
        if not u.any():
            return "has a matrix that is zero or not finite. Check its parameters"
        return f"is not unitary: U†U differs from 1 by {excess:.2g}. Give it in double precision"
    if (defect := _rotations(matrices, axis)[1][0]) <= _LARGEST_DEFECT:
        return (
            "couples qubits that are not neighbours, and lacks the Jordan-Wigner string between "
            "them. Bring them together with fermionic swaps"
        )
    parity = reduce(np.kron, [PAULIS[axis]] * k)
    if min(abs(parity @ u - sign * u @ parity).max() for sign in (1, -1)) > _LARGEST_DEFECT:
        cause = f"it neither keeps nor flips the parity ∏{axis}"
    else:
        cause = "it makes the fermions interact"
    remedy = f"Allowed are matchgates on neighbours, rotations about {axis}, and Pauli gates"
    if k == 2 and np.allclose(u, u[0, 0] * np.eye(4)[[0, 2, 1, 3]]):
        remedy = "The fermionic swap, which is SWAP times CZ as one gate, is allowed"
    for other in AXES:
        if other != axis and is_gaussian(step, other):
            remedy += f". It is Gaussian for a state or a unitary with the axis {other}"
            break
    return f"is not Gaussian: {cause} (a defect of {defect:.2g}). {remedy}"
