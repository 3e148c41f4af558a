"""The matrices with which the scripts begin."""

import numpy as np
from numpy.typing import ArrayLike, NDArray


def disorder(*shape: int) -> NDArray:
    return np.random.default_rng(0).uniform(-1, 1, shape)


def hopping_matrix(n: int, mu: ArrayLike = 0.0) -> NDArray:
    """h of `hopping_chain`, or a stack of them."""
    h = np.zeros((*np.shape(mu)[:-1], n * n))
    h[..., :: n + 1] = np.negative(mu)
    h[..., 1 :: n + 1] = h[..., n :: n + 1] = -1
    return h.reshape(*h.shape[:-1], n, n)


def ising_matrix(n: int, field: float) -> NDArray:
    """The coupling of x to p in `ising_chain`. Its SVD gives the ground state, γ_xp = −U Vᵀ."""
    m = np.zeros(n * n)
    m[:: n + 1], m[n :: n + 1] = 2 * field, -2
    return m.reshape(n, n)


def ring_momenta(n: int) -> NDArray:
    """The positive ones of the even sector."""
    return np.arange(1, n, 2) * (np.pi / n)


def binary_entropy(nu: NDArray) -> NDArray:
    nu = nu.clip(1e-16, 1 - 1e-16)
    return -(nu * np.log(nu) + (1 - nu) * np.log(1 - nu)).sum(axis=-1)
