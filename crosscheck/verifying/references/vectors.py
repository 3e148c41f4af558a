"""Gaussian states as 2^N vectors, which reach further than density matrices do."""

import numpy as np
import scipy.linalg

from crosscheck import fock
from crosscheck._arrays import Array


def state_vector(correlation: Array) -> Array:
    """The vector of the pure Gaussian state nearest to Γ, up to a phase. Cost O(N² 2^N).

    An eigenvector v of Γ with eigenvalue 1 gives an empty mode b = v†α, and b b† projects on
    the states in which it is empty. One state survives all N projections.
    """
    n = len(correlation) // 2
    annihilators = fock.ladder_operators(n)
    alpha = [a.T for a in annihilators] + annihilators
    vector: Array = np.random.default_rng(0).normal(size=2**n)
    for mode in scipy.linalg.eigh(correlation)[1][:, n:].T:
        raised = mode @ np.array([op.T @ vector for op in alpha])
        vector = mode.conj() @ np.array([op @ raised for op in alpha])
        vector /= np.linalg.norm(vector)
    return vector


def generic_vectors(n: int) -> list[Array]:
    """Two Gaussian vectors of opposite parity, complex and with no symmetry to hide a sign."""
    rng = np.random.default_rng(n)
    h, delta = rng.normal(size=(2, n, n)) + 1j * rng.normal(size=(2, n, n))
    h, delta = h + h.conj().T, delta - delta.T
    # `state_vector` uses only the upper half of the eigenvectors, so any Dirac matrix will do.
    first = state_vector(np.block([[-h.conj(), -delta.conj()], [delta, h]]))
    a = fock.ladder_operators(n)[0]
    return [first, (a + a.T) @ first]
