"""Products of density matrices: overlaps, fidelity and measurement."""

import math

import numpy as np
from scipy.special import expit

from crosscheck._arrays import Array
from crosscheck.textbook import entanglement
from crosscheck.textbook.matrices import (
    covariance,
    dagger,
    interleaved,
    product_state,
    rows_of,
    times,
)
from crosscheck.textbook.rounding import Bounds, noise


def kernel(first: Array, second: Array) -> Array:
    """Γ_a Γ_b + (1 − Γ_a)(1 − Γ_b), whose determinant is (Tr ρ_a ρ_b)²."""
    return np.asarray(np.eye(len(first)) - first - second + 2 * times(first, second))


def _kernel_values(first: Array, second: Array) -> Array:
    """The singular values of the `kernel`, which on the Majoranas is real: (1 − γ_a γ_b)/2."""
    return np.linalg.svdvals(np.eye(len(first)) - covariance(first) @ covariance(second)) / 2


def weakest_factor(first: Array, second: Array) -> float:
    """The smallest singular value of the `kernel`. Its inverse magnifies rounding."""
    return float(_kernel_values(first, second).min(initial=1.0))


def log_overlap(first: Array, second: Array) -> Bounds:
    """log Tr ρ_a ρ_b."""
    values, error = _kernel_values(first, second), noise(len(first))
    with np.errstate(divide="ignore"):
        return Bounds(*(float(np.log((values + e).clip(0)).sum()) / 2 for e in (-error, 0, error)))


def product(first: Array, second: Array) -> Array:
    """Γ of ρ_a ρ_b."""
    return times(second, np.linalg.solve(kernel(first, second), first))


def sandwiched(outer: Array, root: Array, inner: Array) -> Array:
    """Γ of √ρ_a ρ_b √ρ_a, where `root` is √(Γ_a (1 − Γ_a)). It is the addition rule of tanh."""
    polarisation = 2 * inner - np.eye(len(inner))
    solved = np.linalg.solve(kernel(inner, outer), times(polarisation, root))
    return np.asarray(outer + times(root, solved))


def log_fidelity(first: Array, second: Array) -> Bounds:
    """log (Tr √(√ρ_a ρ_b √ρ_a))²: the overlap times (Tr √ρ)² of the normalised sandwich."""
    overlap, error = log_overlap(first, second), noise(len(first))
    if any((entanglement.natural_occupations(g) < error).all() for g in (first, second)):
        return overlap
    if overlap.low == -math.inf:
        return overlap._replace(high=min(overlap.high + len(first) * math.log(2) / 2, 0.0))
    values, vectors = np.linalg.eigh(first)
    root = (vectors * np.sqrt((values * (1 - values)).clip(0))) @ dagger(vectors)
    middle = sandwiched(first, root, second)
    return overlap.plus(entanglement.entropy(middle, 0.5, error / weakest_factor(first, second)))


def projected(gamma: Array, sites: Array, bits: Array) -> Array:
    """Γ of PρP: a projector is the root of a state that is pure on its sites and even elsewhere."""
    n = len(gamma) // 2
    occupations, root = np.full(n, 0.5), np.full(2 * n, 0.5)
    occupations[sites], root[rows_of(sites, n)] = bits, 0
    return sandwiched(product_state(occupations), np.diag(root), gamma)


def conditional_occupations(gamma: Array, bits: Array) -> Array:
    """The chance to find each site filled, given the bits before it.

    It ends early, with the site whose bit is impossible, if there is one.
    """
    rest, chances = interleaved(covariance(gamma)), []
    for bit in bits:
        chances.append((1 + rest[0, 1]) / 2)
        if abs(pivot := rest[0, 1] + 2 * bit - 1) < noise(len(gamma)):
            break
        rest = rest[2:, 2:] + rest[1::-1, 2:].T @ (rest[:2, 2:] * [[1 / pivot], [-1 / pivot]])
    return np.array(chances)


def evidence(kind: str, rates: Array, dt: float, record: Array) -> Array:
    """On each site, the logarithm of the odds by which the record favours n = 1 over n = 0."""
    if kind == "projective":
        return np.select([record == 1, record == 0], [np.inf, -np.inf], 0.0)
    if kind == "jump":
        return np.where(record == 1, np.inf, -rates * dt)
    return np.asarray(2 * np.sqrt(rates) * record - 2 * rates * dt)


def updated(gamma: Array, log_odds: Array) -> Array:
    """Γ of KρK†, where K² is the product state with these odds on all N sites."""
    root = np.sqrt(expit(log_odds) * expit(-log_odds))
    return sandwiched(product_state(expit(log_odds)), np.diag(np.tile(root, 2)), gamma)
