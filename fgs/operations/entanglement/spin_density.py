"""The reduced state of spins, whose Jordan-Wigner strings run through the sites left out."""

from __future__ import annotations

import numpy as np

from fgs import _checks as check
from fgs._arrays import Array, IndexArray, RealArray, Sites
from fgs._memory import require_memory
from fgs._operation import operation
from fgs._routes import Route, prefer
from fgs.core.axes import standard_letters
from fgs.core.state import GaussianState, form_of
from fgs.core.tracking.known import PURE
from fgs.core.tracking.state import reads_matrix
from fgs.forms import DenseForm
from fgs.forms.conversions import interleaved
from fgs.linalg.paulis import PAULIS
from fgs.linalg.pfaffians.shared_block import eliminate_block

MOST_SPINS = 8

_PAULIS = np.array([PAULIS[letter] for letter in "IXYZ"])
# The phase of (1, X, Y or XY) · (1 or Z), whose letter is the XOR of the positions in IXYZ.
_PHASES = np.array([[1, 1], [1, -1j], [1, 1j], [1j, 1j]])
_WORTH_A_PARITY = 128
"""A detour of fewer sites is cheaper than finding the state's parity."""


@operation
@reads_matrix
def spin_density_matrix(state: GaussianState, sites: Sites) -> Array:
    """The 2^n × 2^n density matrix of n spins, ρ = 2^{−n} Σ_P ⟨P⟩ P over their Pauli products.

    `reduced_state` traces out fermions, which is the same only for consecutive
    sites. Here the Jordan-Wigner strings between the sites are kept. Each ⟨P⟩ is a Pfaffian, and
    all with the same strings share their elimination, so sites that span a length L cost
    O(2^n L³ + 4^n n³). A pure state takes the short way round the ends of the chain. The error
    of an entry is absolute, near 1e-14.

    Args:
        state: Any state. Its Pauli matrices are those of the chain that it comes from, and the
            basis is that of their Z, with 0 for Z = +1, whatever `state.axis` is.
        sites: Up to eight sites anywhere, in any order. The first is the most significant bit.

    Returns:
        A Hermitian array of shape (2^n, 2^n), with the first site as its highest bit.

    >>> import fgs
    >>> cat = fgs.ground_state(fgs.SpinChain(9, {"ZZ": -1, "X": -0.5}), parity=1)
    >>> fgs.spin_density_matrix(cat, [0, 8]).diagonal().real.round(3)
    array([0.437, 0.063, 0.063, 0.437])
    """
    indices = check.site_indices(sites, form_of(state).n_modes)
    if (n := len(indices)) > MOST_SPINS:
        raise ValueError(
            f"sites has {n} spins, and the limit is {MOST_SPINS}, since each of their 4^n Pauli "
            "products is a Pfaffian. Use expectation for single products, reduced_state and "
            "entropy for consecutive spins, or the entropy of order=2 for a few intervals"
        )
    if not n:
        return np.ones((1, 1), dtype=complex)
    stretch, places = covariance_along(state, indices)
    gamma = interleaved(stretch.matrix())
    means = _pauli_means(gamma, np.sort(places)).transpose(places.argsort().argsort())
    halves = np.empty_like(_PAULIS)
    halves[["IXYZ".index(letter) for letter in standard_letters("IXYZ", state.axis)]] = _PAULIS / 2
    rho: Array = means
    for _ in range(n):
        rho = np.tensordot(rho, halves, (0, 0))
    return rho.transpose(*range(0, 2 * n, 2), *range(1, 2 * n, 2)).reshape(2**n, 2**n)


def covariance_along(state: GaussianState, sites: IndexArray) -> tuple[DenseForm, IndexArray]:
    """The covariance of a stretch that holds the sites, and their places in it."""
    n, ordered = state.n_modes, np.sort(sites)
    gaps = np.diff(ordered, prepend=ordered[-1] - n)
    is_shorter = (
        state._known is PURE
        and gaps.max() > gaps[0]
        and prefer(
            "string", Route.COMPLEMENT, Route.STRING, when=gaps.max() > gaps[0] + _WORTH_A_PARITY
        )
    )
    start = ordered[gaps.argmax() if is_shorter else 0]
    places = (sites - start) % n
    length = int(places.max()) + 1
    require_memory(
        400.0 * length**2,
        f"the Jordan-Wigner string through {length} sites",
        "Choose sites that lie closer together.",
    )
    stretch = (start + np.arange(length)) % n
    form = DenseForm.restricted(state._form, stretch)
    if is_shorter and state._form.spectrum.full_parity == 1:
        # A string that passes the end of the chain carries minus the parity.
        signs = np.where((stretch < start) == (stretch[:, None] < start), 1.0, -1.0)
        a, b = form.blocks()
        form = DenseForm(signs * a, None if b is None else signs * b)
    return form, places


def _pauli_means(gamma: RealArray, places: IndexArray) -> RealArray:
    """⟨P⟩ for ascending sites, with one axis for each site's letter. γ is on (c_0, d_0, c_1, …)."""
    n = len(places)
    # Every product of the sites' Majoranas: 1 stands for c, 2 for d and 3 for both.
    products = np.indices((4,) * n).reshape(n, -1).T
    is_odd = np.isin(products, (1, 2))
    strung = (is_odd.sum(axis=1, keepdims=True) - is_odd.cumsum(axis=1)) % 2
    present = np.stack([products & 1, products >> 1], axis=-1).reshape(len(products), -1)
    degrees = present.sum(axis=1)
    # In the gap after a site runs a string if an odd number of Majoranas follows.
    patterns = np.where(degrees % 2, -1, strung @ 2 ** np.arange(n))
    own = (2 * places[:, None] + np.arange(2)).ravel()
    gap_of_row = np.searchsorted(places, np.arange(len(gamma)) // 2) - 1
    between = np.delete(np.arange(len(gamma)), own)
    pfaffians = np.zeros(len(products))
    for pattern in range(2 ** (n - 1)):
        string = between[(pattern >> gap_of_row[between]) & 1 == 1]
        rows = np.concatenate([string, own])
        if (shared := eliminate_block(gamma[rows[:, None], rows], len(string))) is not None:
            sign = (-1) ** (len(string) // 2)  # Z = −i c d, and ⟨c d⟩ = −iγ
            own_pattern = np.flatnonzero(patterns == pattern)
            for degree in np.unique(degrees[own_pattern]):
                some = own_pattern[degrees[own_pattern] == degree]
                others = present[some].nonzero()[1].reshape(len(some), degree)
                pfaffians[some] = sign * shared.pfaffians(others)
    phases = np.array([1, -1j, -1, 1j])[degrees // 2 % 4] / _PHASES[products, strung].prod(axis=1)
    means = np.empty((4,) * n)
    means[tuple((products ^ 3 * strung).T)] = pfaffians * phases.real
    return means
