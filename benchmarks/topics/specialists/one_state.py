"""Many terms, sites or regions of one ground state."""

from collections.abc import Iterator

import numpy as np
import scipy.linalg
from numpy.typing import NDArray
from openfermion import FermionOperator

import fgs
from benchmarks.harness import Case
from benchmarks.topics.specialists import SMALL, job
from benchmarks.topics.specialists._chains import binary_entropy, hopping_matrix, ising_matrix

WICK = "Wick's theorem on arrays"


def cases() -> Iterator[Case]:
    for case, n in (densities, 300), (zz, 1000), (xx, 300), (quartic, 300), (information, 100):
        yield case(n)
        yield case(SMALL)


def _fermi_sea(n: int) -> fgs.GaussianState:
    return fgs.ground_state(fgs.models.hopping_chain(n))


def _one_body(n: int) -> NDArray:
    filled = np.linalg.eigh(hopping_matrix(n))[1][:, : n // 2]
    return filled @ filled.T


def _spins(n: int, pauli: str) -> NDArray:
    state = fgs.ground_state(fgs.models.ising_chain(n, 1.0))
    return fgs.spin_correlations(state, pauli, fgs.Batch(range(n)))


def _ising_covariance(n: int) -> NDArray:
    u, _, vt = np.linalg.svd(ising_matrix(n, 1.0))
    return -u @ vt


def densities(n: int) -> Case:
    def ours() -> NDArray:
        state = _fermi_sea(n)
        mean = fgs.occupations(state)
        return (fgs.spin_correlations(state, "Z", fgs.Batch(range(n))) - 1) / 4 + (
            mean[:, None] + mean
        ) / 2

    def script() -> NDArray:
        c = _one_body(n)
        return np.outer(c.diagonal(), c.diagonal()) + c * (np.eye(n) - c)

    return job("All ⟨n_i n_j⟩, H", n, ours, script, WICK)


def zz(n: int) -> Case:
    def script() -> NDArray:
        g = _ising_covariance(n)
        return np.outer(g.diagonal(), g.diagonal()) - g * g.T + np.eye(n)

    return job("All ⟨Z_i Z_j⟩, I", n, lambda: _spins(n, "Z"), script, WICK)


def xx(n: int) -> Case:
    def script() -> NDArray:
        # At this field LAPACK exchanges no rows, and so the pivots give the leading minors.
        string, upper = np.asfortranarray(_ising_covariance(n)[1:, :-1]), np.zeros((n, n))
        for i in range(n - 1):
            upper[i, i + 1 :] = scipy.linalg.lapack.dgetrf(string[i:, i:])[0].diagonal().cumprod()
        return upper + upper.T + np.eye(n)

    return job("All ⟨X_i X_j⟩, I", n, lambda: _spins(n, "X"), script, "one LU a row")


def quartic(n: int) -> Case:
    rng, op = np.random.default_rng(0), FermionOperator()
    for i, j, k, m in rng.integers(n, size=(10_000, 4)).tolist():
        op.terms[(i, 1), (j, 1), (k, 0), (m, 0)] = rng.normal()

    def script() -> float:
        c = _one_body(n)
        i, j, k, m = np.array([site for term in op.terms for site, _ in term]).reshape(-1, 4).T
        return np.array(list(op.terms.values())) @ (c[i, m] * c[j, k] - c[i, k] * c[j, m])

    name = "The mean of 10⁴ quartic terms, H"
    return job(name, n, lambda: fgs.expectation(_fermi_sea(n), op), script, WICK)


def information(n: int) -> Case:
    pairs = np.transpose(np.triu_indices(n, 1))

    def ours() -> NDArray:
        return fgs.mutual_information(
            _fermi_sea(n), fgs.Batch(pairs[:, :1]), fgs.Batch(pairs[:, 1:])
        )

    def script() -> NDArray:
        c = _one_body(n)
        both = binary_entropy(np.linalg.eigvalsh(c[pairs[:, :, None], pairs[:, None]]))
        return binary_entropy(c.diagonal()[:, None])[pairs].sum(axis=1) - both

    return job("Mutual information of all pairs, H", n, ours, script, "stacked `eigvalsh`")
