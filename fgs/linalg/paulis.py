"""The Pauli matrices, and the purity of separated spins as a sum over their products.

Tr ρ² = 2^−n Σ ⟨P⟩² over the Pauli products of n spins, and each ⟨P⟩² is a principal minor of γ: on
some Majoranas of the spins, and on all of those gaps through which a string runs. det(γ + D) sums
such minors, and the signs in D keep those whose parity in each interval fits the strings.
"""

import itertools
from collections.abc import Iterator

import numpy as np

from fgs._arrays import IndexArray, RealArray

PAULIS = {
    "I": np.eye(2, dtype=complex),
    "X": np.array([[0, 1], [1, 0]], complex),
    "Y": np.array([[0, -1j], [1j, 0]]),
    "Z": np.array([[1, 0], [0, -1]], complex),
}


def count_intervals(places: IndexArray) -> int:
    """The runs of consecutive numbers among these ascending ones."""
    return 1 + int(np.count_nonzero(np.diff(places) > 1))


def purity_terms(places: IndexArray) -> Iterator[tuple[float, IndexArray, RealArray]]:
    """(w, sites, d) with 2^n Tr ρ² = Σ w det(γ + D) on the sites, whose Majoranas have d in D."""
    gaps, stretch = count_intervals(places) - 1, np.arange(places[0], places[-1] + 1)
    is_spin = np.isin(stretch, places)
    # Each site has the number of the interval that it is in, or that follows it.
    labels = np.cumsum(np.diff(1 * is_spin, prepend=1) < 0)
    for strings in itertools.product((False, True), repeat=gaps):
        is_odd = np.diff([False, *strings, False])
        kept = is_spin | np.array([False, *strings])[labels]
        for others in itertools.product((1.0, -1.0), repeat=gaps):
            signs = np.array([1.0, *others])
            weight = float(signs[is_odd].prod()) / 2**gaps
            yield weight, stretch[kept], (signs[labels] * is_spin)[kept]
