"""⟨A(t) B(0)⟩ of any two operators, by Wick's theorem."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fgs import _checks as check
from fgs._accuracy import Estimate, settle, tolerance
from fgs._arrays import Array, ComplexArray, IndexArray, RealArray
from fgs._memory import require_memory
from fgs._operation import operation
from fgs._progress import tracked
from fgs._routes import Route, prefer
from fgs.core.hamiltonian import Hamiltonian
from fgs.core.sectors import Sectors, acting_on, matched, sectors
from fgs.core.spin_chain import Model
from fgs.core.state import GaussianState
from fgs.core.tracking.state import reads_matrix
from fgs.forms import DenseForm
from fgs.forms.levels import LONG_TIME, phase_error
from fgs.operations.dynamics.greens_function import greens_function
from fgs.operations.dynamics.real_time import time_series
from fgs.operations.dynamics.string_correlator import is_at_rest, string_correlator
from fgs.operations.observables.wick import (
    SAFE_PARITY_ERROR,
    Monomial,
    majorana_pairs,
    monomials,
    parity_error,
    wick_sum,
)
from fgs.operations.traces.factors import Exponential, Product
from fgs.operations.traces.routes import trace_of

_MAJORANAS = np.array([[1, 1], [1j, -1j]])
"""c and d in terms of a† and a."""

_BATCH = 2**22
"""So many entries of the Green's function are held at once."""

_LONG_STRING, _DENSE_MODES = 64, 2000


@operation
@reads_matrix
def correlator(state: GaussianState, ham: Model, times: ArrayLike, a: Any, b: Any) -> ComplexArray:
    """⟨A(t) B(0)⟩ = Tr ρ e^{iĤt} A e^{−iĤt} B at each of the times. ρ need not be stationary.

    Each pair of terms costs one Pfaffian a time, whose size m is the number of fermion operators
    in both, Jordan-Wigner strings included. No root is taken, so the sign is right at every time,
    however far apart the times are. After one diagonalisation a time costs O(N² m + m³) at most.

    In an eigenstate of Ĥ with an area law, a string of any length counts for about a hundred.

    A spin ring is exact too. An operator such as X_j changes its parity sector, and is then a
    `log_trace`: a Pfaffian of size 2N + m in an eigenstate, 4N + m in another pure state, and four
    of those in a mixed one.

    Args:
        state: The state ρ at time 0, pure or mixed.
        ham: A Hamiltonian or a spin chain.
        times: A sequence of times, in any order and of either sign.
        a: The operator at time t, as `expectation` takes it: one term such as "X5" or "0^ 1", or
            an operator of OpenFermion, Qiskit or Cirq.
        b: The operator at time 0, likewise. It may be of another kind than `a`.

    Returns:
        A complex array of shape (len(times),).

    >>> import fgs
    >>> chain = fgs.models.ising_chain(20, 1.0)
    >>> hot = fgs.thermal_state(chain, 0.0)
    >>> fgs.correlator(hot, chain, [0, 0.5, 1], "X10", "X10").real.round(6)  # e^{−2t²}
    array([1.      , 0.606531, 0.135335])
    """
    ham = matched(state, ham)
    instants = check.real_sequence(times, "times")
    later, earlier = monomials(a, state), monomials(b, state)
    found, result = sectors(ham), np.zeros(len(instants), dtype=complex)
    has_parity = found.is_ring and state.is_pure and parity_error(state) <= SAFE_PARITY_ERROR
    for odd in (0, 1):  # an odd product has no expectation value
        left, right = ([m for m in op if len(m.sites) % 2 == odd] for op in (later, earlier))
        if not (left and right and len(instants)):
            continue
        size = sum(max(len(m.sites) for m in op) for op in (left, right))
        if not found.is_ring or (not odd and has_parity):
            _require_pfaffian(size, "Shorter strings need less.")
            result += _in_one_sector(state, acting_on(state, ham), instants, left, right)
        else:
            _require_pfaffian(
                4 * state.n_modes + size,
                "This one joins the parity sectors of a spin ring: use an open chain.",
            )
            parity = state._form.spectrum.full_parity if has_parity else None
            result += _across_sectors(state, parity, found, instants, left, right)
    return result


def _require_pfaffian(size: int, alternative: str) -> None:
    require_memory(100.0 * size**2, f"a correlator of {size} fermion operators", alternative)


def _across_sectors(
    state: GaussianState,
    parity: int | None,
    hams: Sectors[Hamiltonian],
    times: RealArray,
    left: list[Monomial],
    right: list[Monomial],
) -> ComplexArray:
    """The two exponentials may be of different sectors. They then do not cancel."""
    error = max(phase_error(times, ham._form.modes.spectrum.values) for ham in hams)
    back, forth = (Exponential(hams, z * times.astype(complex)) for z in (1j, -1j))
    result = np.zeros(len(times), dtype=complex)
    for first, second in tracked(list(itertools.product(left, right)), "correlator"):
        product = Product([state, back, first, forth, second], state.n_modes, len(times), parity)
        result += np.exp(trace_of(product, with_error=False).value)
    return settle("the correlator", Estimate(result, error, LONG_TIME))


def _in_one_sector(
    state: GaussianState,
    ham: Hamiltonian,
    times: RealArray,
    left: list[Monomial],
    right: list[Monomial],
) -> ComplexArray:
    """The factors of A(t) are linear in the fermions, and so are contracted like any others."""
    longest = max(len(m.sites) for m in left + right)
    is_long = longest > _LONG_STRING and state.n_modes <= max(_DENSE_MODES, 4 * longest)
    if (
        prefer("correlator", Route.COLUMNS, Route.MATRIX, when=is_long)
        and phase_error(times, ham._form.modes.spectrum.values) <= tolerance()
    ):
        return string_correlator(state, ham._form, times, left, right)
    sites = np.unique(np.concatenate([[0], *(m.sites for m in left + right)]))
    left, right = (
        [m._replace(sites=np.searchsorted(sites, m.sites)) for m in op] for op in (left, right)
    )
    start = majorana_pairs(DenseForm.restricted(state._form, sites))
    within_right = [_contractions(m, start, m) for m in right]
    # A single factor has no partner at its own time, so the state need not be evolved for it.
    equal_times: Iterator[Array] = itertools.repeat(start)
    if any(len(m.sites) > 1 for m in left) and not is_at_rest(state, ham._form):
        equal_times = (
            majorana_pairs(s._form) for s in time_series(state, ham, times, sites, spins=False)
        )
    result = np.zeros(len(times), dtype=complex)
    unequal_times = _unequal_times(state, ham, times, sites)
    for k, mixed in enumerate(tracked(unequal_times, "correlator", len(times))):
        now = next(equal_times)
        for first in left:
            within = _contractions(first, now, first)
            for second, last in zip(right, within_right, strict=True):
                between = _contractions(first, mixed, second)
                value = wick_sum(np.block([[within, between], [-between.T, last]]))
                result[k] += first.coefficient * second.coefficient * value
    return result


def _unequal_times(
    state: GaussianState, ham: Hamiltonian, times: RealArray, sites: IndexArray
) -> Iterator[Array]:
    """⟨m_i(t) m_j(0)⟩ of the Majoranas on these sites."""
    n = len(sites)
    step, change = max(_BATCH // (4 * n * n), 1), np.kron(_MAJORANAS, _MAJORANAS.conj())
    for first in range(0, len(times), step):
        for block in greens_function(state, ham, times[first : first + step], sites):
            quarters = change @ block.reshape(2, n, 2, n).swapaxes(1, 2).reshape(4, -1)
            yield quarters.reshape(2, 2, n, n).swapaxes(1, 2).reshape(2 * n, 2 * n)


def _contractions(first: Monomial, pairs: Array, second: Monomial) -> Array:
    """Of each factor of `first` with each of `second`, given those of the Majoranas."""
    n = len(pairs) // 2
    u, v = first.weights, second.weights
    rows = u[:, :1] * pairs[first.sites] + u[:, 1:] * pairs[first.sites + n]
    return np.asarray(rows[:, second.sites] * v[:, 0] + rows[:, second.sites + n] * v[:, 1])
