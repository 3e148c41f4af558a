"""The lowest modes of a long chain, beside SciPy's shift and invert."""

from collections.abc import Iterator

import numpy as np
import scipy.sparse
from numpy.typing import NDArray
from scipy.sparse.linalg import eigsh

import fgs
from benchmarks.harness import Case, Peer


def cases() -> Iterator[Case]:
    n = 100_000
    rng = np.random.default_rng(0)
    hopping, mu = np.exp(0.3j * rng.uniform(-1, 1, n - 1)), rng.uniform(-3, 3, n)

    def ham() -> fgs.Hamiltonian:
        return fgs.models.kitaev_chain(n, hopping=hopping, pairing=0.7j, mu=mu)

    def by_arpack() -> NDArray:
        h, delta = ham().to_sparse()
        bdg = scipy.sparse.block_array([[h, delta], [-delta.conj(), -h.conj()]], format="csc")
        return np.sort(abs(eigsh(bdg, 8, sigma=1e-6, return_eigenvectors=False)))[::2]

    yield Case(
        f"4 lowest modes of a complex disordered Kitaev chain, N = {n:,}",
        lambda: fgs.mode_energies(ham(), count=4),
        [Peer("SciPy, `eigsh` with a shift", by_arpack, min_ratio=1)],
    )
