"""Comparisons between the engine and Fock space, all at one tolerance."""

import warnings
from contextlib import contextmanager

import numpy as np

import fgs
from crosscheck import assertions, fock
from crosscheck._arrays import dense
from crosscheck.assertions import assert_close as assert_close
from crosscheck.assertions import assert_pure as assert_pure

TOLERANCE = 1e-10


def assert_same_state(state, rho):
    assertions.assert_same_state(state, fock.correlation_matrix(rho))


def energy_scale(matrix):
    """The largest many-body energy in size, or 1 for Ĥ = 0."""
    return abs(fock.spectrum(matrix)).max() or 1.0


def density_of(state):
    """The 2^N matrix of an engine's result, once its Γ is seen to be physical to TOLERANCE."""
    rho = fock.density_matrix(state.correlation_matrix())
    assert_same_state(state, rho)
    return rho


def assert_in_level(state, matrix, energy):
    """Check Ĥρ = Eρ, which is well conditioned however small the gap, and return ρ."""
    rho = density_of(state)
    assert_close(matrix @ rho, energy * rho, scale=energy_scale(matrix))
    return rho


@contextmanager
def degeneracy_allowed():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fgs.DegeneracyWarning)
        yield


@contextmanager
def no_warnings():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        yield


def assert_bogoliubov(unitary):
    """U is unitary, and its two halves are conjugate, so that it keeps the anticommutators."""
    n = len(unitary) // 2
    assert_close(unitary @ unitary.conj().T, np.eye(2 * n))
    assert_close(np.roll(unitary, (n, n), axis=(0, 1)).conj(), unitary)


def quadratic_form(matrix, left, right):
    """Σ_ij matrix[i, j] left_i right_j, for lists of Fock-space operators."""
    left, right = (np.array([dense(op) for op in ops]) for ops in (left, right))
    return (left @ np.tensordot(matrix, right, 1)).sum(axis=0)


def dirac_vector(n_modes):
    annihilators = fock.ladder_operators(n_modes)
    return [a.T for a in annihilators] + annihilators
