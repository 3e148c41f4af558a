"""Occupation measurements, sharp or weak, by weighting each of the 2^N basis states."""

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


def monitored(
    rho: Matrix, kind: str, sites: list[int], rates: Array, dt: float, record: Array
) -> tuple[Array, float]:
    """KρK† normalised (or K|ψ⟩), and the probability of the record, or its density if diffusive.

    Args:
        rho: A density matrix or a vector.
        kind: "projective", "diffusive" or "jump".
        sites: The monitored sites.
        rates: The rate on each of them.
        dt: The duration of the monitoring.
        record: What was found on each of them, as in `fgs.trajectory`.

    >>> state, chance = monitored([0.6, 0.8], "jump", [0], [np.log(2)], 1.0, [1])
    >>> state.real, round(chance, 12)
    (array([0., 1.]), 0.32)
    """
    state, n_modes = as_state(rho)
    occupied, likelihood = occupation_table(n_modes), np.ones(len(state))
    for site, rate, found in zip(as_sites(sites, n_modes), rates, record, strict=True):
        n = occupied[:, site]
        quiet = np.exp(-rate * dt)
        if kind == "projective":
            likelihood *= quiet if found < 0 else (1 - quiet) * (n == found)
        elif kind == "jump":
            likelihood *= (1 - quiet) * n if found else quiet**n
        else:
            noise = found - 2 * np.sqrt(rate) * dt * n
            likelihood *= np.exp(-(noise**2) / (2 * dt)) / np.sqrt(2 * np.pi * dt)
    kraus = np.sqrt(likelihood)
    chance = float(likelihood @ (abs(state) ** 2 if state.ndim == 1 else state.diagonal().real))
    if chance <= 0:
        raise ValueError(f"the record {list(record)} is impossible in this state")
    if state.ndim == 1:
        return kraus * state / np.sqrt(chance), chance
    return np.outer(kraus, kraus) * state / chance, chance
