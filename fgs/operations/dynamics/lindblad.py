"""Lindblad dynamics with jump operators that are linear in a and a†."""

from __future__ import annotations

import copy
from functools import cached_property, partial
from weakref import WeakKeyDictionary

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike

from fgs import _checks as check
from fgs import digits
from fgs._accuracy import Estimate, settle
from fgs._arrays import Array, RealArray, Sites
from fgs._memory import require_memory, require_sites
from fgs._operation import operation
from fgs._routes import Route, is_forced
from fgs.core.sectors import matched, quadratic
from fgs.core.spin_chain import Model
from fgs.core.state import GaussianState
from fgs.digits.history import History
from fgs.forms import DenseForm, Form
from fgs.forms.base import RESOLUTION
from fgs.forms.propagation import Step, conjugated
from fgs.linalg.dense.lyapunov import DampedFlow, on_the_sites
from fgs.linalg.dense.matrix_stacks import adjoint
from fgs.linalg.sparse.exponential import BLOCK_ROWS, BlockedMatrix
from fgs.operations.dynamics.real_time import evolve

_CHANGES_PARITY = "every jump changes the parity"

_MADE_BY_ROUNDING = 1e-24
"""Input that was rounded in its last digit gives an undamped mode a relative rate below this."""

_SHAKE = 1e-4
_NEGLIGIBLE = 1e-18


@operation
def loss(n_modes: int, sites: Sites, rate: ArrayLike) -> RealArray:
    """The jumps √rate · a_j, one row for each of the sites. `np.vstack` joins sets of jumps.

    By itself a jump gives d⟨n⟩/dt = −rate ⟨n⟩.

    Args:
        n_modes: The number of modes N.
        sites: The n sites, each of which gets a jump of its own.
        rate: The rate, at least 0: one number, or one for each of the sites.

    Returns:
        An n×2N array, for the `jumps` of `evolve_lindblad` or `steady_state`.

    >>> loss(2, [1], 4.0)
    array([[0., 0., 0., 2.]])
    """
    return _local_jumps(n_modes, sites, rate, lowering=True)


@operation
def gain(n_modes: int, sites: Sites, rate: ArrayLike) -> RealArray:
    """The jumps √rate · a†_j, one row for each of the sites. `np.vstack` joins sets of jumps.

    By itself a jump gives d⟨n⟩/dt = rate ⟨1 − n⟩.

    Args:
        n_modes: The number of modes N.
        sites: The n sites, each of which gets a jump of its own.
        rate: The rate, at least 0: one number, or one for each of the sites.

    Returns:
        An n×2N array, for the `jumps` of `evolve_lindblad` or `steady_state`.

    >>> gain(2, [1], 4.0)
    array([[0., 2., 0., 0.]])
    """
    return _local_jumps(n_modes, sites, rate, lowering=False)


@operation
def evolve_lindblad(state: GaussianState, ham: Model, jumps: ArrayLike, t: float) -> GaussianState:
    """The solution of dρ/dt = −i[Ĥ, ρ] + Σ_m (L_m ρ L†_m − ½{L†_m L_m, ρ}) at a time t ≥ 0.

    `jumps` is M×2N, with L_m = Σ_i jumps[m, i] α_i and α = (a†_0 …, a_0 …); `loss` and `gain` make
    its rows. There is no time-step error, also with undamped modes and at exceptional points.
    It costs O(N³ log t). A loop with the same Ĥ, jumps and t takes two products a call, and O(N²)
    for short steps on a chain. A spin ring is refused, because a jump changes its parity sector.
    On an open spin chain a_j includes its Jordan-Wigner string, and is σ⁻ only at the two ends.
    Where rounding builds up in slow modes over a very long time, it takes more digits.

    Args:
        state: The state at t = 0, of N modes.
        ham: A `Hamiltonian` or an open `SpinChain` on the same N modes.
        jumps: The M×2N coefficients of the jump operators, one row for each.
        t: The time, at least 0.

    Returns:
        A state on the same N modes, in general mixed.

    >>> import fgs
    >>> full, ham = fgs.GaussianState.from_occupations([1]), fgs.Hamiltonian([[0.3]])
    >>> fgs.occupations(fgs.evolve_lindblad(full, ham, fgs.loss(1, [0], 0.5), 2.0))  # 1/e
    array([0.36787944])
    """
    generator, covariance = quadratic(matched(state, ham), _CHANGES_PARITY)._form, state._form
    rows = jump_rows(jumps, ham.n_modes)
    if (t := check.real_number(t, "t")) < 0:
        raise ValueError(f"t must be at least 0, not {t}: dissipation cannot be run backwards")
    if not rows.any():
        return evolve(state, ham, t)
    latest = _LATEST.get(generator)
    if latest is None or not np.array_equal(latest.rows, rows) or is_forced(Route.SCHUR):
        latest = _LATEST[generator] = _Dissipation(generator, rows.copy())
    form, error = latest.after(covariance, t)
    cause = "some modes decay so slowly, or not at all, that rounding builds up in them"
    step = "lindblad", generator.bare, latest.rows, t
    return state._meeting(ham)._becomes(form, None, *step, added=error, cause=cause)


class _Dissipation:
    """The flow of one Hamiltonian with its jumps. It keeps its last step, which a loop repeats."""

    def __init__(self, generator: Form, rows: Array):
        _require_room(generator.n_modes)
        h, drains, fills, self._paired = flow_terms(generator, rows)
        self.rows, self._terms = rows, (h, drains, fills)
        self._last: tuple[float, Step, Form, DampedFlow | None] | None = None

    @cached_property
    def _schur(self) -> DampedFlow:
        return DampedFlow(*self._terms, real=self._paired)

    def after(self, covariance: Form, t: float) -> tuple[Form, float]:
        """The state after a time t, and the error that this adds."""
        if (last := self._last) is None or last[0] != t:
            if short := on_the_sites(*self._terms, t):
                last = self._last = t, *self._step(*short), None
            else:
                own = copy.copy(self._schur)  # it remembers its last solution
                last = self._last = t, *self._step(*own.after(t)), own
        _, step, offset, flow = last
        form = conjugated(step, covariance, paired=self._paired).plus(offset)
        if flow is None:
            return form, step.error

        def again(nearby: DampedFlow) -> Array:
            step, offset = self._step(*nearby.after(t))
            return conjugated(step, covariance, paired=self._paired).plus(offset).matrix()

        return form, flow.rounding_error(form.matrix(), again, t)

    def _step(self, propagator: Array, offset: Array, error: float = 0.0) -> tuple[Step, Form]:
        matrix = np.ascontiguousarray(propagator.real) if self._paired else propagator
        kept, act = abs(matrix) > _NEGLIGIBLE, matrix.__matmul__
        if np.count_nonzero(kept) < (len(matrix) / 3 - 2 * BLOCK_ROWS) * len(matrix):
            act = BlockedMatrix(scipy.sparse.csr_array(matrix * kept)).apply  # type: ignore[assignment]
        form = DenseForm.from_matrix(offset.imag) if self._paired else DenseForm(offset)
        return Step(act, error), form


_LATEST: WeakKeyDictionary[Form, _Dissipation] = WeakKeyDictionary()


@operation
def steady_state(ham: Model, jumps: ArrayLike) -> GaussianState:
    """The state that `evolve_lindblad` approaches from every start, in O(N³).

    If a mode is undamped there is no such state, and `ValueError` is raised. A single undamped
    Majorana operator is allowed: it takes two to hold an occupation. Modes that decay more slowly
    than rounding can show, as in a localised chain, take more digits.

    Args:
        ham: A `Hamiltonian` or an open `SpinChain` of N modes.
        jumps: The M×2N coefficients of the jump operators, one row for each.

    Returns:
        A state on the N modes of `ham`.

    >>> import fgs
    >>> jumps = np.vstack([fgs.gain(1, [0], 1.0), fgs.loss(1, [0], 3.0)])
    >>> fgs.occupations(fgs.steady_state(fgs.Hamiltonian([[0.3]]), jumps))
    array([0.25])
    """
    generator = quadratic(ham, _CHANGES_PARITY)._form
    rows, n = jump_rows(jumps, ham.n_modes).copy(), ham.n_modes
    flow, paired = _flow(generator, rows)
    width = 1 if paired else 2  # the Majoranas in a mode of the flow
    if (hidden := width * int(np.count_nonzero(flow.rates <= RESOLUTION))) > 1:
        if (dark := width * _cancelled(generator, rows, flow) if rows.any() else 2 * n) > 1:
            raise ValueError(_not_unique(dark, n))
        cause = f"{hidden // 2} of the {n} modes decay too slowly for floats, or not at all"
        remedy = "Follow one initial state with evolve_lindblad"
        more_digits = partial(_slow_steady_state, generator.bare, rows)
        return settle(
            "the steady state", Estimate(None, np.inf, cause), more_digits, remedy=remedy
        )._like(ham)

    def fixed(flow: DampedFlow) -> Array:
        return flow.fixed_point().imag if paired else flow.fixed_point()

    result = fixed(flow)
    cause = "some modes are so weakly damped that rounding changes their balance of gain and loss"
    form = DenseForm.from_matrix(result) if paired else DenseForm(result)
    history = History.start("steady", n, generator.bare, rows, hidden)
    error = flow.rounding_error(result, fixed)
    return GaussianState._of(form, None, ham, error=error, history=history)._settled(cause)


def _slow_steady_state(generator: Form, rows: Array) -> GaussianState:
    """Exact arithmetic tells whether there is one, and more digits then find it."""
    n = generator.n_modes
    if (undamped := digits.undamped_majoranas(generator, rows)) > 1:
        raise ValueError(_not_unique(undamped, n))
    history = History.start("steady", n, generator, rows, undamped)
    form, bits = digits.covariance(history)
    return GaussianState._of(form, history=history._replace(bits=bits))


def _cancelled(generator: Form, rows: Array, flow: DampedFlow) -> int:
    """The modes of the flow that a symmetry or a cancellation leaves undamped, up to rounding.

    They begin to decay if each coupling changes a little. Localised modes stay as slow as before.
    """
    if not (count := int(np.count_nonzero(flow.rates < _MADE_BY_ROUNDING))):
        return 0
    rng, (a, b) = np.random.default_rng(0), generator.blocks()
    noise = rng.normal(size=a.shape)
    factors = 1 + _SHAKE * (noise + noise.T)
    nearby = DenseForm(a * factors, None if b is None else b * factors)
    shaken = rows * (1 + _SHAKE * rng.normal(size=rows.shape))
    h, drains, fills, paired = flow_terms(nearby, shaken, paired=len(flow.rates) > len(a))
    rates = DampedFlow(h, drains, fills, real=paired).rates
    return count - int(np.count_nonzero(rates < 1e4 * _MADE_BY_ROUNDING))


def _not_unique(majoranas: int, n_modes: int) -> str:
    return (
        f"there is no unique steady state: the jumps leave {majoranas // 2} of the {n_modes} modes "
        "undamped. Add jumps that reach them, or follow one initial state with evolve_lindblad"
    )


def _flow(generator: Form, jumps: Array) -> tuple[DampedFlow, bool]:
    """The flow of the block A, or of iγ if pairs are created, and whether they are."""
    _require_room(generator.n_modes)
    h, drains, fills, paired = flow_terms(generator, jumps)
    return DampedFlow(h, drains, fills, real=paired), paired


def _require_room(n: int) -> None:
    require_memory(
        800.0 * n * n,
        f"Lindblad dynamics of {n} modes",
        "It works on dense matrices, also for a translation-invariant system: take a smaller one.",
    )


def flow_terms(
    generator: Form, jumps: Array, *, paired: bool = False
) -> tuple[Array, Array, Array, bool]:
    """h, D and F in the equation of A, or of iγ if pairs are there or are created, and which."""
    raising, lowering = np.hsplit(jumps, 2)
    if not paired and generator.conserves_number and not (adjoint(raising) @ lowering).any():
        return generator.blocks()[0], lowering, raising.conj(), False
    on_majoranas = np.hstack([lowering + raising, 1j * (lowering - raising)]) / np.sqrt(2)
    return 1j * generator.matrix(), on_majoranas, on_majoranas.conj(), True


def jump_rows(jumps: ArrayLike, n_modes: int) -> Array:
    rows: Array = check.as_double(check.numeric_array(jumps, "jumps"))
    if rows.shape == (0,):
        return rows.reshape(0, 2 * n_modes)
    if rows.ndim != 2 or rows.shape[1] != 2 * n_modes:
        raise ValueError(
            f"jumps must be M×{2 * n_modes}, one row of coefficients of (a†_0 …, a_0 …) for each "
            f"operator, but has shape {rows.shape}. Join loss(…) and gain(…) with np.vstack"
        )
    return rows


def _local_jumps(n_modes: int, sites: Sites, rate: ArrayLike, *, lowering: bool) -> RealArray:
    n = check.whole_number(n_modes, "n_modes", minimum=1)
    require_sites(n)
    indices = check.site_indices(sites, n)
    rates = check.real_couplings_along(rate, len(indices), "rate")
    if (rates < 0).any():
        raise ValueError(f"rate cannot be negative, but is {rates.min()}")
    require_memory(
        16.0 * n * len(indices), f"a matrix of {len(indices)} jumps on {n} modes", "Take fewer."
    )
    rows = np.zeros((len(indices), 2 * n))
    rows[np.arange(len(indices)), indices + n * lowering] = np.sqrt(rates)
    return rows
