"""Density matrices of size 2^N in mpmath, under the names of `crosscheck.precise`.

The engine's extra digits and `precise` are one arithmetic, so neither can judge the other. This
shares nothing with them: no Gaussian formula, no FLINT, and no error bound, but 150 digits.
"""

import functools
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import mpmath
import numpy as np
from openfermion import jordan_wigner_sparse
from openfermion.ops import FermionOperator

mp = mpmath.mp.clone()
mp.dps = 150
_NOISE = mp.mpf(10) ** -120


class Parent(NamedTuple):
    hopping: np.ndarray
    pairing: np.ndarray


@functools.cache
def _ladder(n: int) -> list[np.ndarray]:
    """α = (a†, a)."""
    terms = (FermionOperator(((j, action),)) for action in (1, 0) for j in range(n))
    return [jordan_wigner_sparse(term, n).toarray().real for term in terms]


def _size(rho: Any) -> int:
    return int(rho.rows).bit_length() - 1


def _trace(matrix: Any) -> Any:
    return mp.fsum(matrix[i, i] for i in range(matrix.rows))


def _mean(rho: Any, operator: np.ndarray) -> Any:
    return mp.fsum(rho[j, i] * float(operator[i, j]) for i, j in np.argwhere(operator).tolist())


def _matrix(ham: Any) -> Any:
    ham = ham.sector(1) if hasattr(ham, "sector") else ham
    n, (h, delta) = ham.n_modes, (ham.hopping, ham.pairing)
    total, up, down = mp.eye(2**n) * ham.constant, _ladder(n)[:n], _ladder(n)[n:]
    for i, j in np.ndindex(n, n):
        pair = mp.matrix(up[i] @ up[j]) * (mp.mpc(delta[i, j]) / 2)
        total += mp.matrix(up[i] @ down[j]) * mp.mpc(h[i, j]) + pair + pair.H
    return total


def _function(hermitian: Any, function: Callable[[Any], Any]) -> Any:
    values, vectors = mp.eigh(hermitian)
    return vectors * mp.diag([function(value) for value in values]) * vectors.H


def _after(operator: Any, rho: Any) -> Any:
    """Each step may magnify the noise, so a weight must keep well clear of it."""
    later = operator * rho * operator.H
    if not (weight := _trace(later).real) > mp.mnorm(operator, 1) ** 2 * _NOISE**0.5:
        raise ValueError("too few digits")
    return later / weight


def _logarithm(weight: Any) -> float:
    if not weight.real > _NOISE**0.75:
        raise ValueError("too few digits")
    return float(mp.log(weight.real))


def _counts(n: int) -> list[int]:
    return [index.bit_count() for index in range(2**n)]


def from_occupations(occupations: Any) -> Any:
    weights = [mp.mpf(1)]
    for value in map(mp.mpf, np.asarray(occupations, float).tolist()):
        weights = [weight * chance for weight in weights for chance in (1 - value, value)]
    return mp.diag(weights)


def ground_state(ham: Any, parity: int | None = None, particles: int | None = None) -> Any:
    matrix = _matrix(ham)
    allowed = [particles in (None, k) and parity in (None, (-1) ** k) for k in _counts(ham.n_modes)]
    inside = mp.matrix(np.eye(matrix.rows)[:, allowed])
    values, vectors = mp.eigh(inside.T * matrix * inside)
    if len(values) > 1 and values[1] - values[0] < _NOISE**0.5:
        raise ValueError("degenerate")
    return inside * vectors[:, 0] * (inside * vectors[:, 0]).H


def ground_energy(ham: Any) -> float:
    return float(mp.eigh(_matrix(ham), eigvals_only=True)[0])


def thermal_state(ham: Any, beta: float) -> Any:
    rho = _function(_matrix(ham), lambda energy: mp.exp(-beta * energy))
    return rho / _trace(rho)


def log_partition(ham: Any, beta: float) -> float:
    values = mp.eigh(_matrix(ham), eigvals_only=True)
    return float(mp.log(mp.fsum(mp.exp(-beta * value) for value in values)))


@functools.lru_cache(8)
def _flow(ham: Any, damping: Any, t: float) -> Any:
    if damping is None:
        return _function(_matrix(ham), lambda energy: mp.expj(-t * energy))
    if ham is None:
        return _function(_matrix(damping), lambda energy: mp.exp(-t * energy))
    return mp.expm((_matrix(ham) * 1j + _matrix(damping)) * -t)


def evolve(rho: Any, ham: Any, t: float) -> Any:
    return _after(_flow(ham, None, t), rho)


def evolve_imaginary(rho: Any, ham: Any, tau: float) -> Any:
    return _after(_flow(None, ham, tau), rho)


def evolve_nonhermitian(rho: Any, ham: Any, damping: Any, t: float) -> Any:
    return _after(_flow(ham, damping, t), rho)


def _projector(n: int, outcomes: Mapping[int, int]) -> Any:
    fits = (all(k >> (n - 1 - j) & 1 == bit for j, bit in outcomes.items()) for k in range(2**n))
    return mp.diag([int(fit) for fit in fits])


def project(rho: Any, outcomes: Mapping[int, int]) -> Any:
    return _after(_projector(_size(rho), outcomes), rho)


def log_probability(rho: Any, outcomes: Mapping[int, int]) -> float:
    return _logarithm(_trace(_projector(_size(rho), outcomes) * rho))


def log_overlap(a: Any, b: Any) -> float:
    return _logarithm(_trace(a * b))


def log_fidelity(a: Any, b: Any) -> float:
    root = _function(a, lambda weight: mp.sqrt(max(weight, 0)))
    values = mp.eigh(root * b * root, eigvals_only=True)
    return _logarithm(mp.fsum(mp.sqrt(max(value, 0)) for value in values) ** 2)


def correlation_matrix(rho: Any) -> np.ndarray:
    alpha = _ladder(_size(rho))
    return np.array([[complex(_mean(rho, a @ b.T)) for b in alpha] for a in alpha])


def _reduced(rho: Any, sites: list[int]) -> Any:
    """ρ on these fermions, from the means of all products of their Majoranas."""
    n, size = _size(rho), len(sites)
    products = [(np.eye(2**n), np.eye(2**size))]
    for place, site in enumerate(sites):
        for sign in (1, -1):  # a† ± a, which are real
            whole = _ladder(n)[site] + sign * _ladder(n)[n + site]
            part = _ladder(size)[place] + sign * _ladder(size)[size + place]
            products += [(a @ whole, b @ part) for a, b in products]
    return sum((mp.matrix(b.T) * _mean(rho, a) for a, b in products), mp.zeros(2**size)) / 2**size


def entropy(rho: Any, sites: Any = None, order: float = 1) -> float:
    values = mp.eigh(rho if sites is None else _reduced(rho, list(sites)), eigvals_only=True)
    weights = [value for value in values if value > _NOISE]
    if order == 1:
        return float(-mp.fsum(weight * mp.log(weight) for weight in weights))
    return float(mp.log(mp.fsum(weight**order for weight in weights)) / (1 - order))


def entanglement_hamiltonian(rho: Any, sites: list[int]) -> Parent:
    part, n = _reduced(rho, sites), len(sites)
    _logarithm(mp.eigh(part, eigvals_only=True)[0])
    parent, one = _function(part, lambda weight: -mp.log(weight)), [2**k for k in range(n)][::-1]
    hopping = [[parent[i, j] - parent[0, 0] * (i == j) for j in one] for i in one]
    pairing = [[parent[i | j, 0] * int(np.sign(i - j)) for j in one] for i in one]
    return Parent(np.array(hopping, complex), np.array(pairing, complex))
