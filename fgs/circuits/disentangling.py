"""Taking a pure state apart into a product state, by rotations of neighbouring modes.

A state is held as columns with `width` rows a site. With one row they are its filled orbitals.
With two they are the vectors x + ip of its modes, all filled, on x_0, p_0, x_1, p_1, …
"""

import math
from typing import NamedTuple

import numpy as np

from fgs._arrays import Array, BoolArray
from fgs._memory import require_dense, require_memory
from fgs._progress import tracked
from fgs.forms import DenseForm, Form
from fgs.forms.base import RESOLUTION
from fgs.forms.pure.building import columns_of
from fgs.linalg.dense.determinants import orientation
from fgs.mps.circuit import CircuitForm

_SWAP = np.roll(np.eye(4), 2, axis=0)
_SHORT_CHAIN = 32
"""Up to this length, expanding a matrix product state is cheap, and may save a layer."""

_BYTES_A_GATE = 2000.0
"""With the objects that Cirq or Qiskit make of it."""


class PairRotation(NamedTuple):
    """A rotation of `site` and `site` + 1: of two orbitals, or of four Majoranas."""

    site: int
    rotation: Array


class Recipe(NamedTuple):
    """A product state, and the steps that entangle it, in the order in which they act."""

    filled: BoolArray
    steps: list[PairRotation]

    def cost(self) -> tuple[int, int]:
        """The number of layers of steps, and of steps."""
        depths = [0] * len(self.filled)
        for site, _ in self.steps:
            depths[site] = depths[site + 1] = max(depths[site : site + 2]) + 1
        return max(depths, default=0), len(self.steps)


def recipe_of(form: Form) -> Recipe:
    """How to make this pure state."""
    if not isinstance(form, CircuitForm):
        return _of_whole(form)
    staircase = _of_staircase(form)
    if form.n_modes > _SHORT_CHAIN:
        return staircase
    whole = _of_whole(form)
    is_linear = len(whole.steps) <= 2 * form.n_modes * form.bond_modes.max(initial=0)
    return min(staircase, whole, key=Recipe.cost) if is_linear else staircase


def _of_whole(form: Form) -> Recipe:
    n = form.n_modes
    if form.is_lazy:
        require_dense(n)
    if form.conserves_number and (np.abs(diagonal := form.diagonal()) == 1).all():
        # An occupation also rounds to 1 beside an amplitude of 1e-8, so the rest must be absent.
        blocks = form.sparse_blocks()
        if blocks is not None and blocks[0].count_nonzero() == n:
            return Recipe(diagonal > 0, [])
    if not form.conserves_number:
        require_dense(n)
        a, b = form.blocks()
        if b is None or np.abs(b).max() <= RESOLUTION:
            form = DenseForm(a)
    if form.conserves_number:
        return _of_columns(columns_of(form, paired=False), 1)
    frame = columns_of(form, paired=True).reshape(2, n, 2 * n).swapaxes(0, 1).reshape(2 * n, -1)
    return _of_columns(frame[:, :n] + 1j * frame[:, n:], 2)


def _require_gates(count: int) -> None:
    require_memory(
        _BYTES_A_GATE * count,
        f"a circuit of up to {count} gates",
        "The circuit of mps.compress(state, max_modes) has at most about N · max_modes.",
    )


def _of_columns(columns: Array, width: int) -> Recipe:
    """The shallower of two ways, which differ only if some modes do not reach the left end."""
    n, count = len(columns) // width, columns.shape[1]
    _require_gates(count * (n - count) if width == 1 else n * n // 4)
    columns = _echelon(columns)
    nearby, is_packed = _gathered(columns.copy(), width, pack=False)
    if is_packed or len(nearby.steps) <= 1:
        return nearby
    return min(nearby, _gathered(columns, width, pack=True)[0], key=Recipe.cost)


def _gathered(columns: Array, width: int, *, pack: bool) -> tuple[Recipe, bool]:
    """Gather each mode k on the first site that it reaches, or with `pack` on site k.

    It overwrites the columns, and also returns whether every mode k went to site k.
    """
    n, count = len(columns) // width, columns.shape[1]
    is_packed = True
    filled, finished = np.zeros(n, bool), np.zeros(n, bool)
    steps: list[PairRotation] = []
    for k in tracked(range(count), "finding gates"):
        rest = columns[:, k:]
        first, last = np.flatnonzero(np.abs(rest[:, 0]) > RESOLUTION)[[0, -1]] // width
        first = k if pack else first
        is_packed &= first == k
        for site in range(last - 1, first - 1, -1):
            rows = rest[width * site : width * (site + 2)]
            # A finished mode is moved aside whole: a general rotation could split its Majoranas.
            rotation = _SWAP if width == 2 and finished[site] else _gathering(rows[:, 0])
            rows[:] = rotation.conj().T @ rows
            steps.append(PairRotation(site, rotation))
            if finished[site]:
                finished[site : site + 2] = False, True
                filled[site : site + 2] = False, filled[site]
        rows = rest[width * first : width * (first + 1)]
        finished[first], filled[first] = True, width == 1 or _is_filled(rows[:, 0])
        rows[:] = 0
    return Recipe(filled, steps[::-1]), is_packed


def _of_staircase(form: CircuitForm) -> Recipe:
    """Gather each frozen mode on the left of its window, with one step for each mode of the bond.

    The last sites are taken together, since that saves as many layers as the bond has modes.
    """
    n, width = form.n_modes, form.algebra.width
    widest = int(form.bond_modes.max(initial=0))
    _require_gates(n + int(form.bond_modes.sum()))
    filled: list[bool] = []
    steps: list[PairRotation] = []
    signs: list[float] = []
    window: Array = np.zeros((0, 0), np.result_type(*{g.rotation.dtype for g in form.gates}))
    for site, (rotation, frozen) in enumerate(form.gates):
        grown = np.eye(len(window) + width, dtype=window.dtype)
        grown[:-width, :-width] = window
        window = grown
        window[:, -len(rotation) :] = window[:, -len(rotation) :] @ rotation
        signs += frozen.tolist()
        while signs and site < n - 1 - widest:
            sign = signs.pop(0)
            weights = np.array([1.0] if width == 1 else [1, 1j * sign])
            reached = np.flatnonzero(np.abs(window[:, :width] @ weights) > RESOLUTION)
            for place in reversed(range(reached[-1] // width)):
                rows = window[width * place : width * (place + 2)]
                step = _gathering(rows[:, :width] @ weights)
                rows[:] = step.conj().T @ rows
                steps.append(PairRotation(len(filled) + place, step))
            filled.append(sign > 0 if width == 1 else _is_filled(window[:2, :2] @ weights))
            window = window[width:, width:]
    left = np.array(signs)
    modes = window[:, left > 0] if width == 1 else window[:, ::2] + 1j * left * window[:, 1::2]
    end = _of_columns(modes, width)
    shifted = [PairRotation(len(filled) + site, rotation) for site, rotation in end.steps]
    return Recipe(np.append(np.array(filled, bool), end.filled), shifted + steps[::-1])


def _echelon(columns: Array) -> Array:
    """The same span, with each column ending as early as it can, and before the next one does.

    This is an RQ factorisation that passes over empty rows, so a state of short range keeps it.
    """
    columns = np.array(columns, order="C")
    count = columns.shape[1]
    for row in reversed(range(len(columns))):
        if count <= 1:
            break
        rest = columns[: row + 1, :count]
        if (size := np.linalg.norm(rest[-1])) <= RESOLUTION:
            rest[-1] = 0
            continue
        mirror = rest[-1] / size
        mirror[-1] += np.sign(mirror[-1]) or 1
        rest -= np.outer(rest @ (mirror.conj() / abs(mirror[-1])), mirror)
        rest[-1, :-1] = 0
        count -= 1
    return columns


def _gathering(vector: Array) -> Array:
    """A rotation of determinant 1 whose inverse moves a mode on two sites to the first of them."""
    if len(vector) == 2:
        stays, moves = vector.tolist()
        size = math.hypot(abs(stays), abs(moves))
        cosine, sine = abs(stays) / size, moves / size * (abs(stays) / stays if stays else 1)
        return np.array([[cosine, -sine.conjugate()], [sine, cosine]])
    rotation = np.linalg.qr(np.array([vector.real, vector.imag]).T, mode="complete").Q
    rotation[:, -1] *= orientation(rotation)
    return rotation


def _is_filled(vector: Array) -> bool:
    """Whether the mode x + ip, which lies on one site, turns the same way as that site's own."""
    return bool((vector[0].conjugate() * vector[1]).imag > 0)
