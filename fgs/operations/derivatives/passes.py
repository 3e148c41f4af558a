"""A sequence of unitary steps, through which a matrix goes forwards and backwards.

Matrices are the stacks of a `Packing`: one block a momentum, or the one real 2N×2N matrix.
"""

import copy
import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from fgs._accuracy import SOLVER_NOISE
from fgs._arrays import EPSILON, Array, IndexArray, RealArray
from fgs._checks import require_exponent
from fgs._progress import tracked
from fgs.core.operators.bilinears import Terms, terms_of
from fgs.core.sectors import acting_on
from fgs.core.spin_chain import Model
from fgs.core.state import GaussianState
from fgs.forms import Form
from fgs.forms.conversions import majorana_quarters
from fgs.forms.gates import Gates, conjugated
from fgs.forms.levels import phase_error
from fgs.forms.packing import Packing
from fgs.linalg.dense.matrix_stacks import (
    adjoint,
    sandwich,
    stacked_eigh,
    stacked_function,
    stacked_product,
)
from fgs.operations.derivatives.eigenbasis import Eigenbasis, weighted_blocks
from fgs.operations.dynamics.local_gates import ring_parity

_KEPT_MODES = 8
"""So many Hamiltonians keep their modes. Those of all steps would take steps × N² of memory."""


class _Pairs(NamedTuple):
    """A Hamiltonian of which no two terms share a Majorana, so that each turns its own plane."""

    terms: Terms
    majoranas: frozenset[int]


_PAIRS: WeakKeyDictionary[Model, dict[tuple[str, int], _Pairs | None]] = WeakKeyDictionary()


class Passes:
    """The steps on one state. Neighbours that are `_Pairs` on different planes act as one layer."""

    def __init__(
        self, state: GaussianState, hams: Sequence[Model], times: RealArray, packing: Packing
    ):
        self._state, self._hams, self._times, self._packing = state, hams, times, packing
        self._kept = set(list(distinct := dict.fromkeys(hams))[:_KEPT_MODES])
        known = {ham: None if packing.lattice else _pairs(ham, state) for ham in distinct}
        self._pairs = [known[ham] for ham in hams]
        self._stages = list(_stages(self._pairs))

        # Each Hamiltonian is read once, however often a circuit repeats it.
        parts = [pairs.terms if pairs else Terms.joined([]) for pairs in known.values()]
        table, lengths = in_sector(Terms.joined(parts), state), [len(p.first) for p in parts]
        offsets = dict(zip(known, itertools.accumulate(lengths, initial=0), strict=False))
        length_of = dict(zip(known, lengths, strict=True))
        counts = np.fromiter(map(length_of.get, hams), np.intp, len(hams))
        self._owners, self._starts = (
            np.arange(len(hams)).repeat(counts),
            np.append(0, counts.cumsum()),
        )
        shifts = np.fromiter(map(offsets.get, hams), np.intp, len(hams)) - self._starts[:-1]
        places = np.arange(len(self._owners)) + shifts[self._owners]
        self._terms = terms = Terms(table.first[places], table.second[places], table.values[places])
        require_exponent(times, "t", terms.values)
        angles = 2 * terms.values * times[self._owners]
        self._planes = np.stack([terms.first, terms.second], axis=1)
        self._blocks = np.empty((len(angles), 2, 2))
        self._blocks[:, 0, 0] = self._blocks[:, 1, 1] = np.cos(angles)
        self._blocks[:, 0, 1] = sines = np.sin(angles)
        self._blocks[:, 1, 0] = -sines
        self._on_planes = np.empty(len(angles))
        self.error = len(self._stages) * EPSILON * (1 + float(abs(angles).max(initial=0.0)) / 2)
        """Of a matrix after one pass, relative to its size. `forwards` completes it."""

        self.sizes = np.sqrt(np.bincount(self._owners, terms.values**2, len(hams)), dtype=float)
        """The 2-norm of each step's coefficients. `backwards` completes them."""

        self._saved: dict[int, Array] = {}
        self._latest: tuple[Model, Eigenbasis] | None = None

    def forwards(self, stack: Array) -> Array:
        """A form after all steps."""
        total = np.zeros_like(stack) + np.eye(stack.shape[-1])
        for start, stop in tracked(self._stages, "steps forwards"):
            if self._pairs[start]:
                self._gates(start, stop).act(total[0])
            else:
                rotation, levels = self._rotation(start)
                self.error += SOLVER_NOISE + phase_error(self._times[start], levels)
                total = stacked_product(rotation, total)
        return sandwich(total, stack, total)

    def backwards(self, stack: Array) -> RealArray:
        """Take a form back to the start, and give its mean of each Hamiltonian on the way."""
        means, terms = np.zeros(len(self._hams)), self._terms
        for start, stop in tracked(self._stages[::-1], "steps backwards"):
            if self._pairs[start]:
                own = slice(self._starts[start], self._starts[stop])
                self._on_planes[own] = stack[0][terms.first[own], terms.second[own]]
                undone = Gates(self._planes[own, ::-1], self._blocks[own])
                stack = conjugated(undone, stack[0])[None]
            else:
                form, rotation = self._form(start), adjoint(self._rotation(start)[0])
                self.sizes[start] = np.sqrt(form.inner(form)) / 2
                if self._packing.lattice:
                    means[start] = form.inner(self._packing.unpack(stack)) / 2
                else:
                    means[start] = np.vdot(form.matrix(), stack) / 4
                stack = sandwich(rotation, stack, rotation)
        self._saved = {0: stack}
        return means + np.bincount(self._owners, terms.values * self._on_planes, len(means))

    def integral(self, step: int, first: IndexArray, second: IndexArray) -> RealArray:
        """These entries of the form that went backwards, integrated over the time of one step."""
        t, n = float(self._times[step]), self._state.n_modes
        if self._pairs[step]:
            own = slice(self._starts[step], self._starts[step + 1])
            planes = self._planes[own]
            place = np.full(2 * n, -1)
            place[planes[:, 0]] = np.arange(len(planes))
            found = place[first]
            if len(planes) and found.min(initial=0) >= 0 and (planes[found, 1] == second).all():
                return np.asarray(
                    t * self._on_planes[own][found]
                )  # a plane's own entry stands still
            return self._in_planes(step, planes, 2 * self._terms.values[own])[first, second]
        stack = self._before(step)
        if self._packing.lattice is None:
            basis = self._basis(step)
            half = basis.weighted(stack[0], *_both_phases(basis.levels, t))
            if len(first) <= 4 * n:
                return np.asarray(np.vecdot(half[first], basis.frame[second]))
            return np.asarray((half @ basis.frame.T)[first, second])
        levels, vectors = self._momenta(step)
        inside = sandwich(adjoint(vectors), stack, adjoint(vectors))
        inside = inside * _phases(levels, levels, t)
        return entries(self._packing, sandwich(vectors, inside, vectors), first, second)

    def _in_planes(self, step: int, planes: IndexArray, levels: RealArray) -> RealArray:
        """The modes are the planes, and any pairs of the other Majoranas."""
        idle = np.delete(np.arange(2 * self._state.n_modes), planes.ravel()).reshape(-1, 2)
        order = np.vstack([planes, idle]).T.ravel()
        weights = _both_phases(np.append(levels, np.zeros(len(idle))), self._times[step])
        inside = weighted_blocks(self._before(step)[0][np.ix_(order, order)], *weights)
        return inside[np.ix_(order.argsort(), order.argsort())]

    def _before(self, step: int) -> Array:
        """The form at the start of a step, always from the start of all, so that no digit varies.

        It is kept at the steps whose binary digits begin those of this one. A sweep then takes one
        pass upwards and log(steps) passes downwards, and log(steps) matrices of memory.
        """
        wanted = {step >> bits << bits for bits in range(step.bit_length() + 1)}
        saved = self._saved
        start = max(k for k in saved if k <= step)
        stack, saved = saved[start], {k: saved[k] for k in wanted & saved.keys()}
        for k in range(start, step):
            if self._pairs[k]:
                stack = conjugated(self._gates(k, k + 1), stack[0].copy())[None]
            else:
                rotation = self._rotation(k)[0]
                stack = sandwich(rotation, stack, rotation)
            if k + 1 in wanted:
                saved[k + 1] = stack
        self._saved = saved
        return stack

    def _gates(self, start: int, stop: int) -> Gates:
        own = slice(self._starts[start], self._starts[stop])
        return Gates(self._planes[own], self._blocks[own])

    def _form(self, step: int) -> Form:
        return acting_on(self._state, self._hams[step])._form

    def _basis(self, step: int) -> Eigenbasis:
        ham, latest = self._hams[step], self._latest
        if latest is None or latest[0] is not ham:
            form = self._form(step) if ham in self._kept else copy.copy(self._form(step))
            latest = self._latest = ham, Eigenbasis.of(form.modes)
        return latest[1]

    def _momenta(self, step: int) -> tuple[RealArray, Array]:
        return stacked_eigh(1j * self._packing.pack(self._form(step)))

    def _rotation(self, step: int) -> tuple[Array, RealArray]:
        """And the levels."""
        t = self._times[step]
        if self._packing.lattice is None:
            basis = self._basis(step)
            require_exponent(t, "t", basis.levels)
            return basis.rotation(t)[None], basis.levels
        levels, vectors = self._momenta(step)
        require_exponent(t, "t", levels)
        return stacked_function(vectors, np.exp(-1j * t * levels)), levels


def entries(packing: Packing, stack: Array, first: IndexArray, second: IndexArray) -> RealArray:
    """Of the real 2N×2N matrix that a stack stands for."""
    if packing.lattice is None:
        return np.asarray(stack[0][first, second])
    n = (form := packing.unpack(stack)).n_modes
    quarters = majorana_quarters(*form.entries(first % n, second % n))
    return np.choose(2 * (first // n) + second // n, quarters)


def in_sector(terms: Terms, state: GaussianState) -> Terms:
    """As they act on this state."""
    return terms if terms.closing is None else terms.in_sector(ring_parity(state, "a term"))


def _pairs(ham: Model, state: GaussianState) -> _Pairs | None:
    if (known := _PAIRS.get(ham)) is None:
        known = _PAIRS[ham] = {}
    if (key := (state.axis, state.n_modes)) not in known:
        terms, found = terms_of(ham, state.n_modes, state.axis), None
        if len(terms.first) <= state.n_modes:
            majoranas = frozenset(terms.first.tolist() + terms.second.tolist())
            found = _Pairs(terms, majoranas) if len(majoranas) == 2 * len(terms.first) else None
        known[key] = found
    return known[key]


def _stages(steps: list[_Pairs | None]) -> Iterator[tuple[int, int]]:
    """The ranges of steps that act at once."""
    start, used = 0, set[int]()
    for k, pairs in enumerate(steps):
        if k and not (pairs and steps[k - 1] and used.isdisjoint(pairs.majoranas)):
            yield start, k
            start, used = k, set()
        if pairs:
            used |= pairs.majoranas
    if steps:
        yield start, len(steps)


def _phases(first: RealArray, second: RealArray, t: float) -> Array:
    """∫₀ᵗ e^{−i(a − b)s} ds, between each a in a row of `first` and each b in that of `second`."""
    first, second = first[..., None] * (t / 2), second[..., None, :] * (t / 2)
    return np.asarray(
        t * np.exp(-1j * first) * np.exp(1j * second) * np.sinc((first - second) / np.pi)
    )


def _both_phases(levels: RealArray, t: float) -> tuple[Array, Array]:
    return _phases(levels, levels, t), _phases(-levels, levels, t)
