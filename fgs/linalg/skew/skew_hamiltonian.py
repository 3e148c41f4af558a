"""Eigenvalues of a real skew-Hamiltonian matrix, which has each of them twice."""

import numpy as np

from fgs._arrays import Array, ComplexArray, RealArray


def halved_eigenvalues(a: Array, b: Array) -> ComplexArray:
    """One of each pair of eigenvalues of v ↦ av + bv̄, for a Hermitian and b antisymmetric.

    The pairs of the 2n×2n real matrix cannot be matched after rounding, since it may be defective.
    So the map is restricted to an invariant subspace of n real dimensions first, in O(n³).
    """
    is_real = not (np.imag(a).any() or np.imag(b).any())
    return np.linalg.eigvals(np.real(a + b) if is_real else _restricted(a, b)).astype(complex)


def _restricted(a: Array, b: Array) -> RealArray:
    """Arnoldi's method. The overlaps are real, since these Krylov spaces are isotropic."""
    n = len(a)
    a, b = np.asarray(a, complex), np.asarray(b, complex)
    basis, images = np.zeros((2, n, n), complex)
    covered, vector = np.zeros(n), np.zeros(n, complex)
    for k in range(n):
        once = _without(basis[:k], vector)
        vector = _without(basis[:k], once)
        if np.linalg.norm(vector) <= max(float(np.linalg.norm(once)) / 2, 1e-30):
            # The space so far is invariant, and any new direction continues it.
            site = (np.arange(n) == covered.argmin()).astype(complex)
            vector = _without(basis[:k], _without(basis[:k], site))
        basis[k] = vector / np.linalg.norm(vector)
        covered += np.abs(basis[k]) ** 2
        images[k] = vector = a @ basis[k] + b @ basis[k].conj()
    return np.asarray((basis.conj() @ images.T).real)


def _without(rows: Array, vector: Array) -> Array:
    return np.asarray(vector - (rows @ vector.conj()).conj() @ rows)
