"""A dephased chain of 200 sites between a source and a drain, which must take under a minute.

The peer writes the equation of ⟨a†a⟩ as a sparse N²×N² matrix, which needs short-range hopping.
"""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import scipy.sparse
import scipy.sparse.linalg
from numpy.typing import NDArray

import fgs
from benchmarks.harness import Case, Peer
from crosscheck.calls.references.arguments import model_of
from crosscheck.textbook.dephasing import Dephasing
from crosscheck.textbook.dynamics import lindblad_terms
from crosscheck.textbook.matrices import covariance

N_SITES, RATE, DRIVE = 200, 0.5, 2.0
START = np.arange(N_SITES) < N_SITES // 2


def cases() -> Iterator[Case]:
    chain, paired = fgs.models.hopping_chain(N_SITES), fgs.models.kitaev_chain(N_SITES, mu=0.5)
    name = f"`dephased_correlations`, L = {N_SITES}"
    for t in 10.0, 1000.0:
        peer = Peer("sparse `expm_multiply`", partial(_exponential, chain, t))
        yield Case(f"{name}, t = {t:g}", partial(_one_body, chain, t), [peer], max_seconds=60)
    weak = partial(_closed, chain, 1e-3, 1e5)
    yield Case(f"{name}, closed, rate 0.001, t = 1e5", weak, error=_unmixed, max_seconds=60)
    steady, error = partial(_ours, paired, np.inf), partial(_residual, paired)
    yield Case(f"{name}, pairing, t = inf", steady, error=error, max_seconds=60)


def _jumps() -> NDArray:
    return np.vstack([fgs.gain(N_SITES, [0], DRIVE), fgs.loss(N_SITES, [-1], DRIVE)])


def _ours(ham: fgs.Hamiltonian, t: float) -> NDArray:
    start = fgs.GaussianState.from_occupations(START.astype(int))
    return fgs.dephased_correlations(start, ham, RATE, t, jumps=_jumps())


def _one_body(ham: fgs.Hamiltonian, t: float) -> NDArray:
    return _ours(ham, t)[:N_SITES, :N_SITES].ravel()


def _closed(ham: fgs.Hamiltonian, rate: float, t: float) -> NDArray:
    start = fgs.GaussianState.from_occupations(START.astype(int))
    return fgs.dephased_correlations(start, ham, rate, t)


def _unmixed(gamma: NDArray) -> float:
    """After 100 lifetimes the half-filled chain is at infinite temperature."""
    return float(abs(gamma - np.eye(len(gamma)) / 2).max())


def _residual(ham: fgs.Hamiltonian, gamma: NDArray) -> float:
    terms = lindblad_terms(model_of(ham).sector(), _jumps())
    return float(abs(Dephasing(*terms, np.full(N_SITES, RATE)).derivative(covariance(gamma))).max())


def _equation(ham: fgs.Hamiltonian) -> tuple[Any, NDArray]:
    one, damping = np.eye(N_SITES), np.full(N_SITES, RATE)
    damping[[0, -1]] += DRIVE
    drift = scipy.sparse.csr_array(1j * ham.hopping.T - np.diag(damping) / 2)
    matrix = scipy.sparse.kronsum(drift.conj(), drift) + scipy.sparse.diags(RATE * one.ravel())
    return matrix.tocsc(), DRIVE * np.outer(one[0], one[0]).ravel()


def _exponential(ham: fgs.Hamiltonian, t: float) -> NDArray:
    matrix, source = _equation(ham)
    both = scipy.sparse.block_array([[matrix, source[:, None]], [None, np.zeros((1, 1))]])
    return scipy.sparse.linalg.expm_multiply(t * both.tocsr(), np.append(np.diag(START), 1.0))[:-1]
