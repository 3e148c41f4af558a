"""Hard Hamiltonians as raw arrays, written without the engine."""

import numpy as np
import pytest
import scipy.sparse
from hypothesis import example, given
from hypothesis import strategies as st
from openfermion import QubitOperator

import fgs
from crosscheck import fock
from crosscheck.strategies import (
    HamiltonianArrays,
    SpinOperator,
    correlation_matrices,
    hamiltonian_arrays,
    site_lists,
    spin_operators,
)


def chain(n, *, hopping=1.0, pairing=0.0, mu=0.0, closing=0):
    """Σ (−t a†_j a_{j+1} + Δ a†_j a†_{j+1} + h.c.) − μ Σ n_j, the last bond times ``closing``."""
    bonds = np.eye(n, k=1)
    bonds[-1, 0] += closing
    h = -hopping * bonds - np.conj(hopping) * bonds.T - mu * np.eye(n)
    return HamiltonianArrays(h, pairing * (bonds - bonds.T) if pairing else None)


def generic(n, *, seed=0, scale=1.0):
    """Complex, all-to-all, with pairing and a constant."""
    real, imaginary = np.random.default_rng(seed).normal(size=(2, 2, n, n))
    h, delta = scale * (real + 1j * imaginary)
    return HamiltonianArrays(h + h.conj().T, delta - delta.T, 0.4 * scale)


def generic_correlation(n, *, seed=1, beta=0.3):
    """Γ of a complex state with pairing; pure when β is infinite."""
    matrix = fock.quadratic_matrix(*generic(n, seed=seed))
    return fock.correlation_matrix(fock.gibbs_state(matrix, beta))


def in_random_basis(arrays):
    n = len(arrays.hopping)
    u = np.linalg.eigh(generic(n, seed=5).hopping).eigenvectors
    pairing = None if arrays.pairing is None else u @ arrays.pairing @ u.T
    return HamiltonianArrays(u @ arrays.hopping @ u.conj().T, pairing)


def _scaled(arrays, scale):
    return HamiltonianArrays(scale * arrays.hopping, scale * arrays.pairing)


_INTEGER = (
    np.array([[1, 2, 0], [2, -1, 3], [0, 3, 0]]),
    np.array([[0, 1, 0], [-1, 0, 2], [0, -2, 0]]),
)

HARD_CASES = {
    "generic": generic(4),
    "kitaev, exact zero mode": chain(5, pairing=1.0),
    "kitaev, exact zero mode, complex": chain(5, pairing=0.6 + 0.8j),
    "kitaev, edge energy 1e-11": chain(6, pairing=1.0, mu=0.03),
    "kitaev, edge energy 1e-11, complex": chain(6, pairing=1j, mu=0.03),
    "kitaev, edge energy 1e-21": chain(5, pairing=1.0, mu=1e-4),
    "kitaev, edge energy 1e-21, complex": chain(5, pairing=0.6 + 0.8j, mu=1e-4),
    "kitaev, zero mode, joules": _scaled(chain(4, pairing=1j), 1e-24),
    "critical ring": chain(6, pairing=1.0, mu=2.0, closing=1),
    "critical ring, antiperiodic": chain(5, pairing=1.0, mu=2.0, closing=-1),
    "half-filled ring, level at zero": chain(4, closing=1),
    "flat bands, random basis": in_random_basis(HamiltonianArrays(np.diag([-1.0, -1, 0, 0, 1]))),
    "flat paired band, random basis": in_random_basis(chain(4, pairing=1.0, closing=1)),
    "pairing alone": chain(3, hopping=0.0, pairing=1j),
    "zero": HamiltonianArrays(np.zeros((3, 3))),
    "constant": HamiltonianArrays(np.zeros((2, 2)), np.zeros((2, 2)), 2.5),
    "one empty mode": HamiltonianArrays([[0.7]]),
    "one filled mode": HamiltonianArrays([[-0.7]], [[0.0]], 0.2),
    "ring of two": chain(2, pairing=0.5j, mu=0.3, closing=1),
    "ring of two, antiperiodic": chain(2, pairing=0.5j, mu=0.3, closing=-1),
    "joules": generic(3, scale=1e-24),
    "hertz": generic(3, scale=1e9),
    "integers": HamiltonianArrays(*_INTEGER, 1),
    "lists": HamiltonianArrays(*(matrix.tolist() for matrix in _INTEGER)),
    "float32": HamiltonianArrays(*((matrix / 7).astype(np.float32) for matrix in _INTEGER)),
    "complex64": HamiltonianArrays(*(matrix.astype(np.complex64) for matrix in generic(3)[:2])),
    "sparse": HamiltonianArrays(*map(scipy.sparse.coo_matrix, generic(3)[:2])),
}


def spin_ring(n, *, field, xx=1.0, yy=0.0, closing=1):
    """−Σ (xx X X + yy Y Y) − field Σ Z, the last bond times ``closing``."""
    operator = QubitOperator()
    for j in range(n):
        weight = closing if j == n - 1 else 1
        operator += QubitOperator(f"X{j} X{(j + 1) % n}", -xx * weight)
        operator += QubitOperator(f"Y{j} Y{(j + 1) % n}", -yy * weight)
        operator += QubitOperator(f"Z{j}", -field)
    return SpinOperator(operator, n)


HARD_CHAINS = {
    "critical ring": spin_ring(6, field=1.0),
    "vacuum of the wrong parity": spin_ring(6, field=0.5, closing=-1),
    "paramagnetic ring": spin_ring(5, field=2.4),
    "odd ground state": spin_ring(5, field=-0.7),
    "frustrated ring": spin_ring(5, field=0.3, xx=-1.0),
    "classical ring": spin_ring(4, field=0.0),
    "classical open chain": spin_ring(4, field=0.0, closing=0),
    "XX ring": spin_ring(4, field=0.0, yy=1.0),
    "ring of two": spin_ring(2, field=0.4, yy=0.3),
    "one spin": SpinOperator(QubitOperator("Z0", 0.8), 1),
    "idle spins": SpinOperator(QubitOperator("X0 Y1", 0.8), 4),
}


def every_hamiltonian(**strategies):
    """Run a test of ``arrays`` on drawn Hamiltonians and on every hard case.

    Each further argument is given as (its strategy, the value that goes with the hard cases).
    """
    return _drawn_and_fixed("arrays", hamiltonian_arrays(), HARD_CASES, strategies)


def every_chain(**strategies):
    """The same for a test of ``spins``."""
    return _drawn_and_fixed("spins", spin_operators(), HARD_CHAINS, strategies)


each_hard_case = pytest.mark.parametrize("arrays", HARD_CASES.values(), ids=HARD_CASES)


def _drawn_and_fixed(name, strategy, cases, others):
    def decorate(test):
        for case in cases.values():
            test = example(**{name: case}, **{key: pair[1] for key, pair in others.items()})(test)
        return given(**{name: strategy}, **{key: pair[0] for key, pair in others.items()})(test)

    return decorate


@st.composite
def systems(draw, hamiltonian=None, **state_options):
    """Raw input of a Hamiltonian or a spin chain, and the Γ of a state on as many modes."""
    raw = draw(hamiltonian_arrays() if hamiltonian is None else hamiltonian)
    n = count_modes(raw)
    return raw, draw(correlation_matrices(min_modes=n, max_modes=n, **state_options))


@st.composite
def regions(draw, **state_options):
    """The Γ of a state, and some of its sites."""
    gamma = draw(correlation_matrices(min_modes=2, **state_options))
    return gamma, draw(site_lists(len(gamma) // 2))


def count_modes(raw):
    return raw.n_sites if isinstance(raw, SpinOperator) else np.shape(raw.hopping)[0]


def both_models(raw):
    """The engine's value and the Fock-space matrix, each made from the raw input."""
    if isinstance(raw, SpinOperator):
        return fgs.SpinChain.from_operator(*raw), fock.operator_matrix(*raw)
    return fgs.Hamiltonian(*raw), fock.quadratic_matrix(*raw)


def both_states(gamma):
    """The engine's state and the density matrix, each made from Γ."""
    return fgs.GaussianState.from_correlation(gamma), fock.density_matrix(gamma)
