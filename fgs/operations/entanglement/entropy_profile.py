"""The entropy at every cut of a chain: by a sweep, from determinants, or cut by cut."""

from __future__ import annotations

import contextlib
import functools
import math

import numpy as np

from fgs import digits
from fgs._accuracy import settle
from fgs._arrays import Array, RealArray
from fgs._operation import operation
from fgs._progress import tracked
from fgs._routes import Route, choose, prefer
from fgs.core.state import GaussianState, form_of
from fgs.core.tracking.known import PURE
from fgs.forms import DenseForm
from fgs.forms.base import BondForm, Form
from fgs.forms.conversions import interleaved
from fgs.linalg.dense.corner_spectra import corner_ranks, corner_spectra, corner_values
from fgs.linalg.dense.determinants import log_leading_minors
from fgs.operations.entanglement.entanglement_energies import (
    LARGEST_EXPANDED,
    Energies,
    coupling_noise,
    most_entangled_modes,
    whole_energies,
)
from fgs.operations.entanglement.entropy import estimated_entropy
from fgs.operations.entanglement.few_particles import cut_polarizations, spread_orbitals
from fgs.operations.entanglement.renyi import (
    Entropies,
    renyi_order,
    total_entropy,
)

_PURE = 1e-11
"""N − Σ η² below this hides about 1e-10 of entropy at most. `is_pure` would allow too much."""

_PROFILE_ERROR = 1e-10

_LARGEST_SWEPT_ORDER = 32
"""The sweep finds η². High orders tend to a function of |η|, and would lose half the digits."""

_BOND_NOISE = 2e-15
"""The error in the occupation of a mode on a bond of a matrix product state."""

_DETERMINANTS_FROM = 32
"""Fewer cuts are faster one by one."""


@operation
def entropy_profile(state: GaussianState, *, order: float = 1) -> RealArray:
    """`entropy(state, range(l), order=order)` for l = 1 … N − 1, all at once.

    A pure state with at most r entangled modes at a cut costs O(N²r²), in one sweep. At order 1
    every other state costs O(N³). Mixed states at other orders, and orders above 32, cost O(N⁴).
    Memory is O(N²). From order 1 up the result is within 1e-9 of `entropy`; lower orders take
    more digits as they do there. A `GaussianMPS` takes O(N) time and memory, and from order 1 up a
    pure state of n ≤ √N particles takes O(N n³).

    Args:
        state: A pure or mixed state of N modes.
        order: The Rényi order α, from 0 to inf. 1 gives the von Neumann entropy.

    Returns:
        An array of shape (N − 1,), whose entry l − 1 is for the first l sites.

    >>> import fgs
    >>> fgs.entropy_profile(fgs.ground_state(fgs.models.ssh_chain(3, 1, 0))).round(6)
    array([0.693147, 0.      , 0.693147, 0.      , 0.693147])
    """
    order = renyi_order(order)
    if order < 1:
        found = _of_low_order(state, order)
    else:
        values = _of_high_order(state, order)
        found = Entropies(values, 2 * state._error * np.sqrt(1 + values) + _PROFILE_ERROR)

    def more_digits() -> RealArray:
        return digits.entropies(state._history, [*map(range, range(1, state.n_modes))], order)

    return settle("the entropy at a cut", found.estimate(order), more_digits)


def _of_high_order(state: GaussianState, order: float) -> RealArray:
    if (cuts := _stored_cuts(form_of(state))) is not None:
        return np.array([total_entropy(cut, order) for cut in cuts])
    if (orbitals := spread_orbitals(state, math.sqrt(state.n_modes))) is not None:
        return total_entropy(cut_polarizations(orbitals), order)
    form = DenseForm(*form_of(state).blocks())
    if (n := form.n_modes) < 2:
        return np.zeros(0)
    if not _is_pure(form):
        return _leading_entropies(form, n - 1, order)
    sweep = 0 if order <= _LARGEST_SWEPT_ORDER else math.inf
    determinants = 1 if order == 1 else math.inf
    costs = {Route.SWEEP: sweep, Route.DETERMINANTS: determinants, Route.EACH_CUT: 2}
    if choose("profile", costs) is Route.SWEEP and (profile := _sweep(form, order)) is not None:
        return profile
    # Both sides of a cut have the same entropy, so take the shorter one.
    left = _leading_entropies(form, n // 2, order)
    right = _leading_entropies(_part(form, slice(None, None, -1)), (n - 1) // 2, order)
    return np.concatenate([left, right[::-1]])


def _stored_cuts(form: Form) -> list[RealArray] | None:
    return form.cut_values() if isinstance(form, BondForm) else None


def _is_pure(form: DenseForm) -> bool:
    return form.impurity() <= _PURE


def _of_low_order(state: GaussianState, order: float) -> Entropies:
    """The profile at an order below 1, which magnifies the smallest occupations."""
    if (n := form_of(state).n_modes) < 2:
        return _stacked([])
    if (cuts := _stored_cuts(state._form)) is not None:
        bonds = (Energies.of_polarizations(cut, _BOND_NOISE) for cut in cuts)
        found = _stacked([Entropies.of_modes(bond, order).total() for bond in bonds])
        if found.is_settled() or n > LARGEST_EXPANDED:
            return found
    form, whole = DenseForm(*state._form.blocks()), whole_energies(state)
    impurity = Entropies.of_modes(whole, order).total()
    if state._known is not PURE and (state._known is not None or impurity.value):
        return _stacked([estimated_entropy(state, np.arange(cut), order) for cut in range(1, n)])
    matrix = _by_site(form)
    stride, noise = len(matrix) // n, coupling_noise(n)
    sizes = np.arange(1, n)
    if all(state._history.keeps_apart(np.arange(size)) for size in sizes):
        ranks = corner_ranks(matrix)[stride - 1 :: stride][:-1]
    else:
        ranks = stride * np.minimum(sizes, n - sizes)
    limits = most_entangled_modes(form) if cuts is None else np.array([*map(len, cuts)])
    ranks = np.minimum(ranks, stride * limits)
    entropies = []
    for rank, values in zip(ranks, corner_values(matrix, noise, stride=stride), strict=False):
        couplings = np.zeros(rank)
        couplings[: len(values)] = values[:rank]
        energies = Energies.of_couplings(couplings, noise, state._error)
        entropies.append(Entropies.of_modes(energies, order).total())
    value, error = _stacked(entropies)
    # A state that only looks pure may hide some entropy of its own.
    return Entropies(value / stride, error / stride + impurity.error)


def _stacked(cuts: list[Entropies]) -> Entropies:
    return Entropies(np.array([cut.value for cut in cuts]), np.array([cut.error for cut in cuts]))


def _sweep(form: DenseForm, order: float) -> RealArray | None:
    """The profile of a pure state, or None once determinants turn out to be cheaper.

    The covariance is unitary, so the block that crosses a cut has singular values √(1 − η²).
    """
    matrix = _by_site(form)
    stride = len(matrix) // form.n_modes
    break_even = 64 + len(matrix) // 10 if order == 1 else math.inf
    entropies = []
    for squares in corner_spectra(matrix, stride=stride):
        if squares.shape[1] > break_even:
            return None
        polarizations = np.sqrt(1 - squares[:, ::stride].clip(0, 1))
        entropies.append(total_entropy(polarizations, order))
    return np.concatenate(entropies)[:-1]


def _leading_entropies(form: DenseForm, count: int, order: float) -> RealArray:
    """The entropies of the first 1 … `count` sites of any state."""
    is_long = count >= _DETERMINANTS_FROM
    if count and order == 1 and prefer("profile", Route.DETERMINANTS, Route.EACH_CUT, when=is_long):
        # Rounding that has pushed a value η past 1 + 1e-12 stops the factorisation.
        with contextlib.suppress(np.linalg.LinAlgError):
            return _from_determinants(_part(form, slice(count)))
    values = np.ones((count, count))
    for size in tracked(range(1, count + 1), "entropy_profile"):
        values[size - 1, :size] = _part(form, slice(size)).spectrum.values
    return total_entropy(values, order)


def _from_determinants(form: DenseForm) -> RealArray:
    """The von Neumann entropies of all leading blocks.

    A mode has the entropy log 2 + ½ ∫₀¹ log(1 − u²η²) du/u². Over the modes of a block the
    logarithms add up to a log-determinant, and one factorisation gives that for every block.
    """
    matrix, n = _by_site(form), form.n_modes
    if form.conserves_number:
        # The eigenvalues are η or −η, one a mode. With pairing both are there.
        signs, stride = [1, -1], 1
    else:
        signs, stride = [1], 2
        matrix = 1j * matrix if len(matrix) > n else _with_transpose(matrix)
    entropies = math.log(2) * np.arange(1.0, n + 1)
    nodes, weights = _quadrature()
    for node, weight in zip(tracked(nodes, "entropy_profile"), weights, strict=True):
        logs = sum(log_leading_minors(matrix, sign * node)[stride - 1 :: stride] for sign in signs)
        entropies += weight * logs
    return np.asarray(entropies.clip(min=0))


@functools.cache
def _quadrature() -> tuple[RealArray, RealArray]:
    """Nodes and weights for ½ ∫₀¹ f(u) du/u², with f even and singular at or beyond u = 1."""
    # Midpoints in t, with u = tanh(s) and s = 8 sinh(t/8): they crowd at 1 and keep clear of 0.
    step = 0.28
    t = step * np.arange(0.5, 50)
    s = 8 * np.sinh(t / 8)
    gaps = 2 / (1 + np.exp(2 * s))
    weights = step * np.cosh(t / 8) / (2 * np.sinh(s) ** 2)
    # Nodes within rounding of 1 merge into one, placed so that log(1 − u) keeps its sum.
    tail = gaps < 1e-11
    merged = np.exp(np.average(np.log(gaps[tail]), weights=weights[tail]))
    return 1 - np.append(gaps[~tail], merged), np.append(weights[~tail], weights[tail].sum())


def _by_site(form: DenseForm) -> Array:
    """The smallest matrix whose leading blocks have the η of the first sites as singular values.

    That is A without pairing, the x-p block of a real state, and otherwise all of γ in the order
    (x_0, p_0, x_1, …), where every value comes twice.
    """
    if form.conserves_number:
        return form.blocks()[0]
    coupling = form.real_coupling()
    return interleaved(form.matrix()) if coupling is None else coupling


def _with_transpose(matrix: Array) -> RealArray:
    """[[0, W], [Wᵀ, 0]], interleaved: its eigenvalues are ± the singular values of W."""
    symmetric = np.zeros((2 * len(matrix), 2 * len(matrix)))
    symmetric[::2, 1::2], symmetric[1::2, ::2] = matrix, matrix.T
    return symmetric


def _part(form: DenseForm, sites: slice) -> DenseForm:
    a, b = form.blocks()
    return DenseForm(a[sites, sites], None if b is None else b[sites, sites])
