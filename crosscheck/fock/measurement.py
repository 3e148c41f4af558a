"""Occupation measurements, by striking out the basis states that disagree."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from crosscheck.fock._inputs import Array, Matrix, as_sites, as_state
from crosscheck.fock._monomials import occupation_table


def probability(rho: Matrix, outcomes: Mapping[int, int]) -> float:
    """Tr ρP, where P projects on the occupations {site: 0 or 1}.

    Args:
        rho: A normalised 2^N × 2^N density matrix, or a vector of length 2^N.
        outcomes: The occupations found, as {site: 0 or 1}.

    Returns:
        A float from 0 to 1.

    >>> round(probability([0, 0.6, 0.8, 0], {0: 1}), 12)
    0.64
    """
    return _projected(rho, outcomes)[1]


def project(rho: Matrix, outcomes: Mapping[int, int]) -> Array:
    """PρP / Tr ρP, or the normalised P|ψ⟩ for a vector.

    Args:
        rho: A normalised 2^N × 2^N density matrix, or a vector of length 2^N.
        outcomes: The occupations found, as {site: 0 or 1}. Impossible ones raise `ValueError`.

    Returns:
        An array with the shape of `rho`.

    >>> project([0, 0.6, 0.8, 0], {0: 1}).real
    array([0., 0., 1., 0.])
    """
    state, weight = _projected(rho, outcomes)
    if weight <= 0:
        raise ValueError(f"the outcomes {dict(outcomes)} are impossible in this state")
    return state / (weight if state.ndim == 2 else weight**0.5)


def _projected(rho: Matrix, outcomes: Mapping[int, int]) -> tuple[Array, float]:
    state, n_modes = as_state(rho)
    occupied, kept = occupation_table(n_modes), np.ones(len(state), dtype=bool)
    for site, value in zip(as_sites(outcomes, n_modes), outcomes.values(), strict=True):
        if value not in (0, 1):
            raise ValueError(f"the outcome on site {site} must be 0 or 1, got {value!r}")
        kept &= occupied[:, site] == value
    if state.ndim == 1:
        return state * kept, float(np.linalg.norm(state[kept]) ** 2)
    return state * np.outer(kept, kept), float(state.diagonal()[kept].real.sum())
