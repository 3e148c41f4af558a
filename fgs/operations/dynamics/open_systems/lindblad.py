"""Lindblad dynamics with jump operators that are linear in a and a†."""

from __future__ import annotations

import copy
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike

from fgs import _checks as check
from fgs._arrays import Array
from fgs._operation import operation
from fgs._routes import Route, is_forced
from fgs.core.sectors import matched, quadratic
from fgs.core.spin_chain import Model
from fgs.core.state import GaussianState
from fgs.forms import Form
from fgs.forms.propagation import Step, conjugated
from fgs.linalg.dense.lyapunov import DampedFlow, on_the_sites
from fgs.linalg.sparse.exponential import BLOCK_ROWS, BlockedMatrix
from fgs.operations.dynamics.open_systems.jumps import (
    CHANGES_PARITY,
    flow_terms,
    jump_rows,
)
from fgs.operations.dynamics.real_time import evolve

_NEGLIGIBLE = 1e-18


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
    generator, covariance = quadratic(matched(state, ham), CHANGES_PARITY)._form, state._form
    rows = jump_rows(jumps, ham.n_modes)
    if (t := check.real_number(t, "t")) < 0:
        raise ValueError(f"t must be at least 0, not {t}: dissipation cannot be run backwards")
    latest = _LATEST.get(generator)
    if latest is None or latest.key != (rows.dtype, rows.tobytes()) or is_forced(Route.SCHUR):
        if not rows.any():
            return evolve(state, ham, t)
        latest = _LATEST[generator] = _Dissipation(generator, rows.copy())
    form, error = latest.after(covariance, t)
    cause = "some modes decay so slowly, or not at all, that rounding builds up in them"
    step = "lindblad", generator.bare, latest.rows, t
    return state._meeting(ham)._becomes(form, None, *step, added=error, cause=cause)


class _Dissipation:
    """The flow of one Hamiltonian with its jumps. It keeps its last step, which a loop repeats."""

    def __init__(self, generator: Form, rows: Array):
        h, drains, fills, self._paired = flow_terms(generator, rows)
        self.rows, self._terms = rows, (h, drains, fills)
        self.key = rows.dtype, rows.tobytes()
        self._last: tuple[float, Step, Array, DampedFlow | None] | None = None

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
        form = conjugated(step, covariance, paired=self._paired, offset=offset)
        if flow is None:
            return form, step.error

        def again(nearby: DampedFlow) -> Array:
            step, offset = self._step(*nearby.after(t))
            return conjugated(step, covariance, paired=self._paired, offset=offset).matrix()

        return form, flow.rounding_error(form.matrix(), again, t)

    def _step(self, propagator: Array, offset: Array, error: float = 0.0) -> tuple[Step, Array]:
        matrix = np.ascontiguousarray(propagator.real) if self._paired else propagator
        kept, act = abs(matrix) > _NEGLIGIBLE, matrix.__matmul__
        if np.count_nonzero(kept) < (len(matrix) / 3 - 2 * BLOCK_ROWS) * len(matrix):
            act = BlockedMatrix(scipy.sparse.csr_array(matrix * kept)).apply  # type: ignore[assignment]
        return Step(act, error), offset.imag.copy() if self._paired else offset


_LATEST: WeakKeyDictionary[Form, _Dissipation] = WeakKeyDictionary()
