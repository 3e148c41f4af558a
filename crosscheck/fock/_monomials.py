"""OpenFermion's one-site matrices, in a form that multiplies quickly.

A product of ladder, Majorana or Pauli operators sends each basis state to a multiple of one basis
state. Two arrays describe such a matrix, and multiplying two of them is a look-up.
"""

from collections.abc import Iterable
from functools import lru_cache, reduce
from typing import NamedTuple

import numpy as np
import scipy.sparse

from crosscheck.fock._inputs import Array, Sparse


class Monomial(NamedTuple):
    """The matrix that sends |k⟩ to amplitudes[k] |targets[k]⟩."""

    targets: Array
    amplitudes: Array

    def __matmul__(self, first: "Monomial") -> "Monomial":
        return Monomial(
            self.targets[first.targets], self.amplitudes[first.targets] * first.amplitudes
        )

    def expectation(self, state: Array) -> complex:
        if state.ndim == 1:
            return complex(np.vdot(state[self.targets], self.amplitudes * state))
        return complex(state[np.arange(len(state)), self.targets] @ self.amplitudes)


@lru_cache(maxsize=256)
def ladder(n_modes: int, site: int, creates: int) -> Monomial:
    import openfermion  # slow to import, and a watch of large systems needs none of it

    return _from_sparse(openfermion.jordan_wigner_ladder_sparse(n_modes, site, creates))


@lru_cache(maxsize=256)
def pauli(n_modes: int, site: int, axis: str) -> Monomial:
    import openfermion

    single = openfermion.QubitOperator(((site, axis),))
    return _from_sparse(openfermion.get_sparse_operator(single, n_qubits=n_modes))


@lru_cache(maxsize=256)
def majorana(n_modes: int, site: int, is_momentum: int) -> Monomial:
    """OpenFermion's Majorana operator number 2·site + is_momentum, which squares to 1."""
    import openfermion

    single = openfermion.jordan_wigner(openfermion.MajoranaOperator((2 * site + is_momentum,)))
    return _from_sparse(openfermion.get_sparse_operator(single, n_qubits=n_modes))


def sum_of_products(terms: Iterable[tuple[complex, list[Monomial]]], n_modes: int) -> Sparse:
    """Σ coefficient · Π factors. No term is too small to be kept."""
    basis = np.arange(2**n_modes, dtype=np.int32)
    identity = Monomial(basis, np.ones(len(basis), dtype=complex))
    rows, columns, values = [basis[:0]], [basis[:0]], [identity.amplitudes[:0]]
    for coefficient, factors in terms:
        product = reduce(Monomial.__matmul__, factors) if factors else identity
        survives = product.amplitudes != 0
        rows.append(product.targets[survives])
        columns.append(basis[survives])
        values.append(coefficient * product.amplitudes[survives])
    total = scipy.sparse.csr_array(
        (np.concatenate(values), (np.concatenate(rows), np.concatenate(columns))),
        shape=(len(basis), len(basis)),
    )
    total.eliminate_zeros()
    return total


def occupation_table(n_modes: int) -> Array:
    """Entry [k, j] is the occupation of mode j in basis state k; mode 0 is the leading bit."""
    return (np.arange(2**n_modes)[:, None] >> np.arange(n_modes)[::-1]) & 1


def _from_sparse(matrix: Sparse) -> Monomial:
    entries = matrix.tocoo()
    entries.eliminate_zeros()
    targets = np.zeros(matrix.shape[0], dtype=np.int32)
    amplitudes = np.zeros(matrix.shape[0], dtype=complex)
    targets[entries.col] = entries.row
    amplitudes[entries.col] = entries.data
    return Monomial(targets, amplitudes)
