"""Judgements on sparse Hamiltonians past the reach of the 2N × 2N matrix."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.sparse
from scipy.sparse.linalg import expm_multiply

import fgs
from crosscheck._arrays import Array
from crosscheck.calls.references.agreement import UNSETTLED, allowing
from crosscheck.calls.references.arguments import gamma_on, require_size, spread
from crosscheck.calls.references.systems import System
from crosscheck.comparison import TOLERANCE, Comparison, Inapplicable, Skip
from crosscheck.textbook.rounding import noise
from crosscheck.textbook.sparse import OutOfReach, SparseQuadratic
from crosscheck.textbook.terms import Matrices
from crosscheck.textbook.windows import gibbs_window, unit_columns, vacuum_window

_WINDOW = 4
_MARGINS = (1e-9, 1e-7, 1e-5, 1e-3)
_PIECE, _MOST_PIECES = 200, 1000


def energy_tolerance(system: System, energy: float) -> float:
    """With the rounding of the determinants at the highest frequency."""
    return system.tolerance(energy) + 4e-13 * system.n_modes * system.scale


def lowest_energy(system: System, parity: int | None, particles: int | None) -> float:
    if particles is not None:
        shifted, mu = at_filling(system, particles)
        return shifted.vacuum_energy + mu * particles
    if parity is None and system.is_ring:
        return min(lowest_energy(system, each, None) for each in (1, -1))
    ham = system.sparse(parity or 1)
    is_wrong = parity is not None and parity != ham.vacuum_parity
    return ham.vacuum_energy + (float(ham.lowest_modes[0][0]) if is_wrong else 0.0)


def at_filling(system: System, particles: int) -> tuple[SparseQuadratic, float]:
    """Ĥ − μN̂ and μ, at which its vacuum has so many particles. By bisection on counts."""
    h, delta, constant = system.sector((-1) ** int(particles))
    one, top = scipy.sparse.eye_array(system.n_modes), 1.1 * system.scale or 1.0
    raised, bounds = SparseQuadratic(Matrices(h + top * one, delta, 0)), [0.0, 2 * top]
    inside: list[float] = []
    # Having found the gap, it tries to get away from the levels at its ends.
    while len(inside) < 3 and bounds[1] - bounds[0] > 1e-13 * top:
        low, high = (
            (bounds[0], inside[0]) if len(inside) == 1 else (max(inside or bounds[:1]), bounds[1])
        )
        count, error = raised.modes_below(middle := low + 0.4913 * (high - low))
        if high - low < 1e-13 * top or error == math.inf:
            break
        if count == particles:
            inside.append(middle)
        else:
            bounds[int(count > particles)] = middle
    if not inside and bounds[1] - bounds[0] > 1e-9 * top:
        raise Skip(UNSETTLED)
    mu = float(np.mean(inside or bounds)) - top
    return SparseQuadratic(Matrices(h - mu * one, delta, constant)), mu


def log_partition(result: float, system: System, beta: float) -> Comparison:
    """A ring has half of the states of each sector, unless it is cold enough to see the parity."""
    if system.is_ring and math.tanh(abs(beta) * system.scale / 2) ** system.n_modes > 1e-13:
        raise Skip("it is too cold for a Chebyshev series")
    logs = [system.sparse(parity or 1).log_partition(beta) for parity in system.sectors]
    expected, shift = np.logaddexp.reduce(logs) - math.log(len(logs)), beta * system.offset
    return Comparison(result, expected, 1e-11 * abs(expected + shift) + 1e-14 * abs(shift))


def windows_of(ham: SparseQuadratic) -> list[Array]:
    """A few neighbouring sites at each end, and in the bulk."""
    centres = np.array([0, int(0.382 * ham.n_modes), ham.n_modes - 1])
    return [ham.around(centre, _WINDOW)[:_WINDOW] for centre in centres[:, None]]


def known_windows(ham: SparseQuadratic, beta: float) -> Iterator[tuple[Array, Array, float]]:
    """The sites, Γ and tolerance of each window on which the witness can settle the Gibbs state."""
    for sites in windows_of(ham):
        try:
            if math.isinf(beta):
                gamma, error = vacuum_window(ham, sites)
                gamma = gamma if beta > 0 else np.eye(len(gamma)) - gamma
            else:
                gamma, error = gibbs_window(ham, beta, sites), 0.0
            yield sites, gamma, allowing(error)
        except (Skip, OutOfReach):
            continue


def gibbs_state(result: Any, ham: SparseQuadratic, beta: float) -> list[Comparison]:
    windows = known_windows(ham, beta)
    found = [Comparison(gamma_on(result, sites), gamma, error) for sites, gamma, error in windows]
    if not found:
        raise Skip("it is too cold for a Chebyshev series")
    return found


def ground_windows(
    result: Any, system: System, sector: int, parity: int | None, particles: int | None
) -> Iterator[Comparison]:
    """Those that are determined, which a window that a degenerate mode touches is not."""
    ham = system.sparse(sector) if particles is None else at_filling(system, particles)[0]
    wanted = None if particles is not None else sector if system.is_ring else parity
    is_wrong = wanted is not None and wanted != ham.vacuum_parity
    for sites, gamma, tolerance in known_windows(ham, math.inf):
        if is_wrong:
            (first, second), mode = ham.lowest_modes
            lowest = mode[ham.rows(sites)]
            mirrored = np.roll(lowest, len(sites)).conj()
            if second - first < 1e-9 * ham.scale or first < 1e-12 * ham.scale:
                break
            gamma = gamma - np.outer(lowest, lowest.conj()) + np.outer(mirrored, mirrored.conj())
            tolerance += noise(1) * ham.scale / min(second - first, 2 * first) * abs(lowest).max()
        yield Comparison(gamma_on(result, sites), gamma, tolerance)


def has_symmetries(
    result: Any, system: System, sector: int, parity: int | None, particles: int | None
) -> Iterator[Comparison]:
    """[H, Γ] = 0 on windows, the parity and the filling. They hold in a degenerate level too."""
    ham = system.sparse(sector)
    for inner in windows_of(ham):
        padded = ham.around(np.unique(inner), 1)
        rows, own = ham.rows(padded), np.tile(np.arange(len(padded)) < len(inner), 2)
        matrix, gamma = ham.unit[rows][:, rows].toarray(), gamma_on(result, padded)
        yield Comparison(matrix[own] @ gamma[:, own], gamma[own] @ matrix[:, own])
    if parity is not None:
        yield Comparison(fgs.parity(result), parity)
    if particles is not None:
        yield Comparison(fgs.occupations(result).sum(), particles, TOLERANCE * system.n_modes)


def lowest_modes(result: Array, ham: SparseQuadratic, count: int | None) -> Iterator[Comparison]:
    """Value k is a mode energy, with at most k modes just below it and more just above it."""
    yield Comparison(len(result), ham.n_modes if count is None else count, 0)
    yield Comparison(result, np.sort(abs(result)), 0)
    if len(result) == ham.n_modes:
        squares = np.sum(abs(ham.unit.data) ** 2) / 2
        yield Comparison(np.sum((result / ham.scale) ** 2), squares, 1e-12 * squares)
    for k in spread(len(result), 4).tolist():
        yield Comparison(ham.distance_to_spectrum(result[k]), 0.0, TOLERANCE * ham.scale)
        below, above = (_count_beside(ham, result[k], side) for side in (-1, 1))
        yield Comparison(k + 1, min(max(k + 1, below + 1), above), 0)


def energy(state: Any, ham: SparseQuadratic) -> float:
    """Tr ρĤ, from the state's Γ on one piece after another."""
    require_size(ham.n_modes, _PIECE * _MOST_PIECES)
    total = 0.0
    for piece in np.array_split(np.arange(ham.n_modes), -(-ham.n_modes // _PIECE)):
        padded = ham.around(piece, 1)
        rows, own = ham.rows(padded), np.tile(np.arange(len(padded)) < len(piece), 2)
        total += (
            ham.unit[rows[own]][:, rows].conj().multiply(gamma_on(state, padded)[own]).sum().real
        )
    return ham.offset - ham.scale * total / 2


def light_cone(ham: SparseQuadratic, sites: Array, t: float) -> tuple[Array, Array]:
    """These sites and then all that can reach them in the time, and those entries of U(t)."""
    reach = abs(t) * ham.scale
    piece = ham.around(sites, int(reach + 12 * reach ** (1 / 3)) + 25)
    if len(piece) * len(sites) * reach > 2e8:
        raise Inapplicable
    rows, start = ham.rows(piece), unit_columns(len(sites), len(piece))[1] + 0j
    turn = expm_multiply(1j * t * ham.scale * ham.unit[rows][:, rows], start).conj().T
    is_felt = (abs(turn).max(axis=0) > 1e-15).reshape(2, -1).any(axis=0)
    is_felt[: len(sites)] = True
    return piece[is_felt], turn[:, np.tile(is_felt, 2)]


def evolved_on(state: Any, ham: SparseQuadratic, t: float, sites: Array) -> Array:
    cone, turn = light_cone(ham, sites, t)
    return np.asarray(turn @ gamma_on(state, cone) @ turn.conj().T)


def _count_beside(ham: SparseQuadratic, energy: float, side: int) -> int:
    """At the nearest energy on that side at which rounding cannot have changed the verdict."""
    for margin in ham.scale * np.array(_MARGINS):
        if energy + side * margin <= 0:
            return 0
        count, error = ham.modes_below(energy + side * margin)
        if error < margin / 2:
            return count
    raise Skip(UNSETTLED)
