"""e^{Kt} on columns, by the cheapest of these routes, all of which agree to rounding.

| Route | Cost a column | Before that |
| --- | --- | --- |
| The modes | O(N²) | O(N³), once for all times |
| A polynomial in the sparse matrix | O(N · E_max t) | Nothing |
| A short step, written out as a band | O(N · width) | O(N · width²), once for each t |
| Terms that share no mode, written out exactly | O(N) | O(N), once for each t |

On a small system a step that is repeated is kept as a dense matrix.
"""

import functools
import math
from collections.abc import Callable
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
import scipy.sparse

from fgs._accuracy import SOLVER_NOISE
from fgs._arrays import Array, RealArray
from fgs._memory import fits_densely
from fgs._routes import Route, choose, is_forced, note
from fgs.forms.base import Form
from fgs.forms.conversions import sparse_majorana_matrix
from fgs.forms.dense.form import DenseForm
from fgs.forms.levels import phase_error
from fgs.forms.pure.form import dense_columns, require_columns
from fgs.linalg.dense.matrix_stacks import (
    adjoint,
    antisymmetric_part,
    hermitian_part,
    real_if_exact,
)
from fgs.linalg.sparse.exponential import BLOCK_ROWS, UNRESOLVED, BlockedMatrix, SparseGenerator


class Step(NamedTuple):
    """Takes dense or sparse columns, and gives them at a later time."""

    apply: Callable[[Any], Array]
    error: float
    """From rounding in the phases."""

    is_exact: bool = False
    """Whether it is unitary to the last digit, so that no drift exceeds its `error`."""


# Rough costs in nanoseconds. Only their ratios matter.
_FLOP = 0.025
_SPARSE_ENTRY = 0.6
_CALL = 6e3
_SPARSE_SUM = 1.5e5
_DIAGONALIZATION = 0.12

_REUSES = 8
"""A diagonalisation is expected to serve so many calls, and so is a step written out in a loop."""

_SMALL = 2 * BLOCK_ROWS
"""Up to so many modes, calls cost more than arithmetic."""

_LONGEST_WRITTEN_OUT = 80
_WIDEST = 400
_MOST_STEP_ENTRIES = 2**23
_KEPT_STEPS = 4

_LARGEST_PHASE = 1e7
"""Beyond this only the modes can tell how much rounding has moved the phases."""


class SparseEvolution:
    """The routes of one sparse Hamiltonian, on orbitals or on frames."""

    def __init__(self, a: Any, b: Any, *, paired: bool):
        if paired:
            a = sparse_majorana_matrix(a, b)
            a.eliminate_zeros()
        generator = self._generator = SparseGenerator(a, hermitian=not paired)
        self.norm = generator.radius + abs(generator.center)
        self._reach = functools.lru_cache(64)(lambda t: generator.reach(t, _WIDEST))
        self._apart = (a if paired else -1j * a) if np.diff(a.indptr).max() <= 1 else None
        self._written_out = functools.lru_cache(_KEPT_STEPS)(self._write_out)

    def _write_out(self, t: float) -> Callable[[Array], Array]:
        if (terms := self._apart) is None:
            return BlockedMatrix(self._generator.written_out(t)).apply
        # With one entry in a row, the square of the generator is diagonal.
        angles, sines = t * abs(terms).sum(axis=1), terms.copy()
        sines.data = np.sin(t * np.abs(terms.data)) * np.sign(terms.data)
        return (sines + scipy.sparse.diags_array(np.cos(angles))).__matmul__  # type: ignore[no-any-return]

    def costs(self, t: float, count: int, limit: float, reuses: int) -> dict[Route, float]:
        """Of each route for so many columns. A cost above `limit` may be only a lower bound."""
        generator = self._generator
        if self.norm * abs(t) > _LARGEST_PHASE:
            return {}
        terms, weight = generator.count_terms(t), 1 if generator.is_real else 2
        entries = weight * generator.size * count
        polynomial = terms * (entries * (generator.per_row + 3) * _SPARSE_ENTRY + _CALL)
        if self._apart is not None:
            return {
                Route.CHEBYSHEV: polynomial,
                Route.BANDED_STEP: entries * _SPARSE_ENTRY + _SPARSE_SUM / reuses,
            }
        band = terms * _SPARSE_SUM / reuses if terms <= _LONGEST_WRITTEN_OUT else math.inf
        if band < min(polynomial, limit):
            reach = self._reach(t)
            band += terms * generator.size * reach * 10 / reuses
            band += entries * (reach + 2 * BLOCK_ROWS) * (2 * weight * _FLOP + 0.02)
            if reach >= _WIDEST or reach * generator.size >= _MOST_STEP_ENTRIES:
                band = math.inf
        return {Route.CHEBYSHEV: polynomial, Route.BANDED_STEP: band}

    def step(self, route: Route, t: float) -> Step:
        """By one of the routes that `costs` names."""
        is_band = route is Route.BANDED_STEP

        def apply(columns: Any) -> Array:
            if not is_band:
                return self._generator.apply(t, dense_columns(columns))
            if not isinstance(columns, np.ndarray):  # or the front of a wave would be subnormal
                columns = columns.toarray() + UNRESOLVED
            return self._written_out(t)(columns)

        return Step(apply, SOLVER_NOISE * self.norm * abs(t), is_band and self._apart is not None)


_EVOLUTIONS: WeakKeyDictionary[Form, dict[bool, SparseEvolution]] = WeakKeyDictionary()
"""What each Hamiltonian keeps, without and with pairing."""

_SMALL_STEPS: WeakKeyDictionary[Form, dict[tuple[float, bool], Step]] = WeakKeyDictionary()


def sparse_step(
    ham: Form,
    t: float,
    count: int,
    *,
    paired: bool,
    calls: int = 1,
    in_loop: bool = False,
    rows: int | None = None,
) -> Step | None:
    """The step for so many columns, or None if the modes are cheaper for so many calls.

    Only `in_loop` is the same time likely to come again. If no more than some `rows` of the
    result are wanted, the modes compute no others.
    """
    n = ham.n_modes
    is_small = n <= _SMALL and not is_forced(Route.CHEBYSHEV, Route.BANDED_STEP)
    if is_small or (blocks := ham.sparse_blocks()) is None:
        note("evolution", Route.MODES)
        return None
    size, modes = n * (1 + paired), math.inf
    if fits_densely(n):
        modes = 8 * _FLOP * size * size * min(count, rows or count) / (1 + paired)
        modes += _DIAGONALIZATION * size**3 * 2 / max(_REUSES, calls)
    if paired not in (kept := _EVOLUTIONS.setdefault(ham, {})):
        kept[paired] = SparseEvolution(*blocks, paired=paired)
    route = choose(
        "evolution",
        {Route.MODES: modes} | kept[paired].costs(t, count, modes, _REUSES if in_loop else 1),
    )
    return None if route is Route.MODES else kept[paired].step(route, t)


def columns_step(ham: Form, t: float, count: int, *, paired: bool, in_loop: bool = True) -> Step:
    """The cheapest way to evolve so many `pure_columns` by this time."""
    require_columns(ham.n_modes, count)
    if sparse := sparse_step(ham, t, count, paired=paired, in_loop=in_loop):
        return sparse
    if not (in_loop and ham.n_modes <= _SMALL):
        return _by_modes(ham, t, paired=paired)
    if (step := (kept := _SMALL_STEPS.setdefault(ham, {})).get((t, paired))) is None:
        if len(kept) >= _KEPT_STEPS:
            kept.clear()
        step = _by_modes(ham, t, paired=paired)
        matrix = step.apply(np.eye(ham.n_modes * (1 + paired)))
        step = kept[t, paired] = Step(lambda columns: matrix @ columns, step.error)
    return step


def _by_modes(ham: Form, t: float, *, paired: bool) -> Step:
    error = phase_error(t, ham.modes.spectrum.values[-1])
    return Step(functools.partial(ham.modes.propagate, t=t, paired=paired), error)


def conjugated(step: Step, state: Form, *, paired: bool, offset: Array | None = None) -> DenseForm:
    """U · state · U†, for the U that a step applies, with an `offset` added to γ or else to A."""
    turn = step.apply
    if paired:
        gamma = turn(turn(state.matrix()).T).T
        return DenseForm.from_matrix(gamma if offset is None else gamma + offset)
    a, b = state.blocks()
    a = hermitian_part(turn(adjoint(turn(a))))
    if offset is not None:
        a += offset
    if b is not None:  # it turns as Ū B U†
        b = antisymmetric_part(adjoint(turn(turn(b.conj()).T)))
    return DenseForm(a, b)


def eigensystem(ham: Form, *, paired: bool) -> tuple[RealArray, Array]:
    """The levels and the vectors of A, or of iM if `paired`."""
    (x, p), spectrum, n = ham.modes.frame(), ham.modes.spectrum, ham.n_modes
    if not paired:
        return spectrum.levels, real_if_exact(x[:n] + 1j * x[n:])
    vectors = np.hstack([x - 1j * p, x + 1j * p]) / math.sqrt(2)
    return np.concatenate([spectrum.values, -spectrum.values]), vectors
