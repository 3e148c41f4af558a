"""Non-Hermitian evolution: in steps, at rest, and with more digits."""

import mpmath
import numpy as np
import scipy.linalg
from numpy.random import Generator

import fgs
from crosscheck._arrays import Array
from crosscheck.comparison import Comparison
from crosscheck.suite.entry import by_formula
from crosscheck.suite.inputs import product_state


def _evolved(matrix: Array, filled: Array, t: float) -> Array:
    adjoint = matrix.conj().T
    parts = fgs.Hamiltonian((matrix + adjoint) / 2), fgs.Hamiltonian(0.5j * (matrix - adjoint))
    return fgs.evolve_nonhermitian(product_state(*filled), *parts, t).one_body_matrix()


@by_formula
def nonhermitian_evolution_comes_to_rest(rng: Generator) -> Comparison:
    """In the span of the modes that decay most slowly."""
    matrix = rng.normal(size=(6, 6)) / 3 + 1j * np.diag([5, -5, 3, -3, 7, -7])
    slowest = scipy.linalg.schur(matrix, "complex", sort=lambda value: value.imag > 0)[1][:, :3]
    return Comparison(_evolved(matrix, np.arange(6) % 2, 1e9), slowest.conj() @ slowest.T)


@by_formula
def strong_skin_effect(rng: Generator) -> Comparison:
    """The chain is an ordinary one with hopping ¼, in a basis that is scaled by 8 a site."""
    n, t = 16, 200.0
    with mpmath.workdps(90):
        angles = [mpmath.pi * k / (n + 1) for k in range(1, n + 1)]
        waves = mpmath.matrix([[mpmath.sin(j * k) for k in angles] for j in range(1, n + 1)])
        phases = mpmath.diag([mpmath.expj(t / 2 * mpmath.cos(k)) for k in angles])
        scales = mpmath.diag([mpmath.mpf(8) ** -j for j in range(n)])
        orbitals = scales * waves * phases * waves[:, n // 2 :]
        projector = orbitals * (orbitals.H * orbitals) ** -1 * orbitals.H
    found = _evolved(-2 * np.eye(n, k=1) - np.eye(n, k=-1) / 32, np.arange(n) >= n // 2, t)
    return Comparison(found, np.array(projector.tolist(), dtype=complex).T)
