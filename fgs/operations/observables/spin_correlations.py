"""Two-point functions of spins, at all distances at once."""

from __future__ import annotations

import numpy as np

from fgs import _checks as check
from fgs._arrays import Array, IndexArray, RealArray
from fgs._memory import require_memory
from fgs._operation import operation
from fgs._threads import few_threads, in_pieces
from fgs.core.axes import standard_letters
from fgs.core.state import GaussianState, form_of
from fgs.core.tracking.state import reads_matrix
from fgs.forms import Form
from fgs.forms.conversions import majorana_quarters
from fgs.linalg.pfaffians.leading import nested_pfaffians

_ROWS_AT_ONCE = 32


@operation
@reads_matrix
def spin_correlations(
    state: GaussianState, pauli: str, site: int = 0, *, max_distance: int | None = None
) -> RealArray:
    """⟨P_site P_j⟩ for j = 0 … N − 1, where `pauli` is "X", "Y" or "Z". Entry `site` is 1.

    The letters are those of the state's own chain. What follows is for the axis Z, with
    Z = 1 − 2n and X_j = Z_0 … Z_{j−1}(a_j + a†_j). Nothing is subtracted: for the connected part
    of "Z", use `occupations`. With `max_distance`, the result is the slice of those j for which
    |j − site| ≤ max_distance; it does not wrap round a ring.

    "X" and "Y" are the nested Pfaffians of the Jordan-Wigner string, and cost O(L³) for all L
    entries together. "Z" costs O(L). The error is absolute, so that the far tail of an
    exponential decay can be rounding noise.

    Args:
        state: A state of N spins.
        pauli: The letter P: "X", "Y" or "Z".
        site: The site of the first spin.
        max_distance: The farthest that j may be from `site`. By default all N sites are taken.

    Returns:
        A real array of shape (N,), or shorter with `max_distance`.

    >>> import fgs
    >>> state = fgs.ground_state(fgs.models.ising_chain(10**4, 1.0, boundary="periodic"))
    >>> fgs.spin_correlations(state, "X", max_distance=2).round(6)  # 1, 2/π, 16/(3π²)
    array([1.     , 0.63662, 0.54038])
    """
    form = form_of(state)
    n = check.whole_number(form.n_modes, "the number of modes", minimum=1)
    if not isinstance(pauli, str) or pauli not in ("X", "Y", "Z"):
        raise ValueError(f"pauli must be 'X', 'Y' or 'Z', not {pauli!r}")
    pauli = standard_letters(pauli, state.axis)
    site = check.whole_number(site, "site", minimum=-n, maximum=n - 1) % n
    reach = n if max_distance is None else check.whole_number(max_distance, "max_distance")
    first, last = max(site - reach, 0), min(site + reach, n - 1)
    if pauli == "Z":
        return z_correlations(form, np.array([site]), np.arange(first, last + 1)).ravel()
    _require_room(max(site - first, last - site) + 1)
    # Read from right to left, a string of X's has the Majoranas of a string of Y's.
    left = _strings(form, np.arange(site, first - 1, -1), starts_with_p=pauli == "Y")
    right = _strings(form, np.arange(site, last + 1), starts_with_p=pauli == "X")
    return np.concatenate([left[:0:-1], right])


def z_correlations(form: Form, sites: IndexArray, others: IndexArray) -> RealArray:
    """⟨Z_i Z_j⟩ with a row for each of the sites, which are among the others."""
    require_memory(60.0 * len(sites) * len(others), "this many correlations", "Take fewer sites.")
    a, b = form.entries(sites[:, None], others)
    is_site = sites[:, None] == others
    result = _wick(a[is_site].real, form.entries(others, others)[0].real, a, b)
    result[is_site] = 1
    return result


def all_correlations(form: Form, pauli: str) -> RealArray:
    """The N×N matrix ⟨P_i P_j⟩, for a standard letter."""
    if pauli == "Z":
        a, b = form.blocks()
        result = _wick(a.diagonal().real, a.diagonal().real, a, b)
    else:
        _require_room(n := form.n_modes)
        blocks = _string_blocks(form, np.arange(n), starts_with_p=pauli == "X")

        def rows_from(first: int) -> RealArray:  # each string is found once, from its left end
            even, coupling, odd = (block[first:, first:] for block in blocks)
            rows = np.zeros((min(_ROWS_AT_ONCE, n - first), n))
            rows[:, first:] = nested_pfaffians(even, coupling, odd, len(rows))
            return rows

        with few_threads(n):
            upper = np.concatenate([*in_pieces(rows_from, range(0, n, _ROWS_AT_ONCE), "strings")])
        result = upper + upper.T
    np.fill_diagonal(result, 1)
    return result


def _wick(first: RealArray, second: RealArray, a: Array, b: Array | None) -> RealArray:
    """⟨Z_i Z_j⟩ = A_ii A_jj − |A_ij|² + |B_ij|² for i ≠ j."""
    result = first[:, None] * second
    result -= (a * a.conj()).real
    if b is not None:
        result += (b * b.conj()).real
    return result


def _require_room(length: int) -> None:
    require_memory(
        200.0 * length**2, f"a Jordan-Wigner string of {length} sites", "Set max_distance."
    )


def _strings(form: Form, sites: IndexArray, *, starts_with_p: bool) -> RealArray:
    """From the first of these sites to each."""
    return np.asarray(
        nested_pfaffians(*_string_blocks(form, sites, starts_with_p=starts_with_p), 1)[0]
    )


def _string_blocks(
    form: Form, sites: IndexArray, *, starts_with_p: bool
) -> tuple[RealArray, RealArray, RealArray]:
    """For `nested_pfaffians`, the products of XX = −2i p_j x_{j+1} or of YY = 2i x_j p_{j+1}."""
    xx, xp, px, pp = majorana_quarters(*form.entries(sites[:, None], sites))
    if starts_with_p:  # −γ on (p_0, x_1, p_1, x_2, …)
        return -pp[:-1, :-1], -px[:-1, 1:], -xx[1:, 1:]
    return xx[:-1, :-1], xp[:-1, 1:], pp[1:, 1:]
