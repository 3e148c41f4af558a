"""⟨A(t) B(0)⟩ of any two operators, by Wick's theorem."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fgs import _checks as check
from fgs._arrays import Array, ComplexArray, IndexArray, RealArray
from fgs._memory import require_memory
from fgs._operation import operation
from fgs._progress import tracked
from fgs.core.hamiltonian import Hamiltonian
from fgs.core.reading import reads_matrix
from fgs.core.sectors import acting_on, matched, sectors
from fgs.core.spin_chain import Model
from fgs.core.state import GaussianState
from fgs.forms import DenseForm
from fgs.operations.dynamics.greens_function import greens_function
from fgs.operations.dynamics.real_time import time_series
from fgs.operations.dynamics.ring_correlator import across_sectors, has_one_parity
from fgs.operations.observables.wick import Monomial, majorana_pairs, monomials, wick_sum

_MAJORANAS = np.array([[1, 1], [1j, -1j]])
"""c and d in terms of a† and a."""

_BATCH = 2**22
"""So many entries of the Green's function are held at once."""


@operation
@reads_matrix
def correlator(state: GaussianState, ham: Model, times: ArrayLike, a: Any, b: Any) -> ComplexArray:
    """⟨A(t) B(0)⟩ = Tr ρ e^{iĤt} A e^{−iĤt} B at each of the times. ρ need not be stationary.

    Each pair of terms costs one Pfaffian a time, whose size m is the number of fermion operators
    in both, Jordan-Wigner strings included. No root is taken, so the sign is right at every time,
    however far apart the times are. After one diagonalisation a time costs O(N² m + m³) at most.

    A spin ring is exact too. An operator such as X_j changes its parity sector, and that costs a
    Pfaffian of size 4N + m. A mixed state lies in both sectors, and costs four of those.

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
    for odd in (0, 1):  # an odd product has no expectation value
        left, right = ([m for m in op if len(m.sites) % 2 == odd] for op in (later, earlier))
        if not (left and right and len(instants)):
            continue
        size = sum(max(len(m.sites) for m in op) for op in (left, right))
        if not found.is_ring or (not odd and has_one_parity(state)):
            _require_pfaffian(size, "Shorter strings need less.")
            result += _in_one_sector(state, acting_on(state, ham), instants, left, right)
        else:
            _require_pfaffian(
                4 * state.n_modes + size,
                "This one joins the parity sectors of a spin ring: use an open chain.",
            )
            result += across_sectors(state, found, instants, left, right)
    return result


def _require_pfaffian(size: int, alternative: str) -> None:
    require_memory(100.0 * size**2, f"a correlator of {size} fermion operators", alternative)


def _in_one_sector(
    state: GaussianState,
    ham: Hamiltonian,
    times: RealArray,
    left: list[Monomial],
    right: list[Monomial],
) -> ComplexArray:
    """The factors of A(t) are linear in the fermions, and so are contracted like any others."""
    sites = np.unique(np.concatenate([[0], *(m.sites for m in left + right)]))
    left, right = (
        [m._replace(sites=np.searchsorted(sites, m.sites)) for m in op] for op in (left, right)
    )
    start = majorana_pairs(DenseForm.restricted(state._form, sites))
    within_right = [_contractions(m, start, m) for m in right]
    # A single factor has no partner at its own time, so the state need not be evolved for it.
    equal_times: Iterator[Array] = itertools.repeat(start)
    if any(len(m.sites) > 1 for m in left):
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
