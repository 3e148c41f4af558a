"""Reading an operator, and keeping a state in a file."""

import os
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import openfermion
import scipy.sparse

import fgs
from benchmarks.harness import Case
from benchmarks.topics.specialists import SMALL, job


def from_operator(n: int) -> Case:
    rng, op = np.random.default_rng(0), openfermion.FermionOperator()
    for j in range(n):
        op.terms[(j, 1), (j, 0)] = rng.normal()
        for k in range(j + 1, min(j + 3, n)):
            op.terms[(j, 1), (k, 0)] = op.terms[(k, 1), (j, 0)] = rng.normal()

    def script() -> Any:
        # No tuple is made for a term: ten thousand of them would set the garbage collector off.
        rows = np.fromiter([first[0] for first, _ in op.terms], np.intp, len(op.terms))
        columns = np.fromiter([second[0] for _, second in op.terms], np.intp, len(op.terms))
        values = np.fromiter(op.terms.values(), float, len(op.terms))
        return scipy.sparse.csr_array((values, (rows, columns)), shape=(n, n))

    return job(
        "`from_operator`, five terms a site",
        n,
        lambda: fgs.Hamiltonian.from_operator(op),
        script,
        "CSR",
        error=lambda ham, matrix: abs(ham.to_sparse()[0] - matrix).max(),
    )


def save_and_load(n: int, path: Path) -> Case:
    ham = fgs.models.hopping_chain(n, mu=np.random.default_rng(0).normal(size=n))
    state = fgs.ground_state(ham)
    one_body = state.one_body_matrix()

    def ours() -> Any:
        fgs.save(path, state)
        return fgs.load(path)

    def script() -> Any:
        with path.open("wb") as stream:
            np.savez(stream, one_body=one_body)
            stream.flush()
            os.fsync(stream.fileno())
        with np.load(path) as arrays:
            return arrays["one_body"]

    return job(
        "`save` and `load` of a ground state, D",
        n,
        ours,
        script,
        "`savez` of C, synced",
        error=lambda loaded, matrix: abs(loaded.one_body_matrix() - matrix).max(),
    )


def cases() -> Iterator[Case]:
    yield from map(from_operator, (2000, SMALL))
    with tempfile.TemporaryDirectory() as folder:
        for n in 1000, SMALL:
            yield save_and_load(n, Path(folder, "state.npz"))
