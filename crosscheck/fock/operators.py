"""Operators as sparse 2^N × 2^N matrices, through the Jordan-Wigner transformation.

Z = 1 − 2n, a_j = Z_0…Z_{j−1} |0⟩⟨1|_j, and mode 0 is the most significant bit of a basis index.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.sparse

from crosscheck.fock._inputs import (
    MAX_SPARSE_MODES,
    Matrix,
    Sparse,
    as_square,
    require_close,
    require_finite,
    require_fits,
)
from crosscheck.fock._monomials import (
    Monomial,
    ladder,
    majorana,
    occupation_table,
    pauli,
    sum_of_products,
)


def ladder_operators(n_modes: int) -> list[Sparse]:
    """The annihilators a_0 … a_{N−1}. They are real, so ``a.T`` is the creator. Cost O(N 2^N).

    Args:
        n_modes: The number of modes N, up to 16.

    Returns:
        A list of N sparse arrays of shape (2^N, 2^N).

    >>> (a,) = ladder_operators(1)
    >>> a.toarray().real
    array([[0., 1.],
           [0., 0.]])
    """
    require_fits(n_modes, MAX_SPARSE_MODES)
    return [sum_of_products([(1, [ladder(n_modes, j, 0)])], n_modes) for j in range(n_modes)]


def majorana_operators(n_modes: int) -> list[Sparse]:
    """r = (x_0 … x_{N−1}, p_0 … p_{N−1}), x = (a + a†)/√2, p = (a − a†)/(i√2). Cost O(N 2^N).

    Args:
        n_modes: The number of modes N, up to 16.

    Returns:
        A list of 2N sparse arrays of shape (2^N, 2^N).

    >>> x, p = majorana_operators(1)
    >>> (-2j * x @ p).diagonal().real.round(12)
    array([ 1., -1.])
    """
    annihilators = ladder_operators(n_modes)
    positions = [(a + a.T) / np.sqrt(2) for a in annihilators]
    momenta = [(a - a.T) / (1j * np.sqrt(2)) for a in annihilators]
    return positions + momenta


def number_operator(n_modes: int) -> Sparse:
    """Σ_j n_j. Cost O(N 2^N).

    Args:
        n_modes: The number of modes N, up to 16.

    Returns:
        A sparse diagonal array of shape (2^N, 2^N).

    >>> number_operator(2).diagonal()
    array([0., 1., 1., 2.])
    """
    require_fits(n_modes, MAX_SPARSE_MODES)
    particles = occupation_table(n_modes).sum(axis=1)
    return scipy.sparse.diags_array(particles.astype(float), format="csr")


def parity_operator(n_modes: int) -> Sparse:
    """∏_j (1 − 2n_j), which is +1 on even states. Cost O(N 2^N).

    Args:
        n_modes: The number of modes N, up to 16.

    Returns:
        A sparse diagonal array of shape (2^N, 2^N).

    >>> parity_operator(2).diagonal()
    array([ 1., -1., -1.,  1.])
    """
    return scipy.sparse.diags_array((-1.0) ** number_operator(n_modes).diagonal(), format="csr")


def operator_matrix(op: Any, n_modes: int) -> Sparse:
    """The matrix of an OpenFermion operator on ``n_modes`` modes. Cost O(2^N) a factor.

    Every term is kept, however small its coefficient.

    Args:
        op: A FermionOperator, QubitOperator, MajoranaOperator or QuadraticHamiltonian. It need not
            be quadratic or Hermitian.
        n_modes: The number of modes N, up to 16.

    Returns:
        A sparse array of shape (2^N, 2^N).

    >>> import openfermion
    >>> operator_matrix(openfermion.QubitOperator("Z0", 1e-24), 2).diagonal().real
    array([ 1.e-24,  1.e-24, -1.e-24, -1.e-24])
    """
    import openfermion  # slow to import

    require_fits(n_modes, MAX_SPARSE_MODES)
    if isinstance(op, openfermion.QuadraticHamiltonian):
        terms = dict(_quadratic_terms(op.combined_hermitian_part, op.antisymmetric_part))
        terms[()] = op.constant
        return _matrix_of_terms(terms, ladder, n_modes)
    if isinstance(op, openfermion.FermionOperator):
        return _matrix_of_terms(op.terms, ladder, n_modes)
    if isinstance(op, openfermion.QubitOperator):
        return _matrix_of_terms(op.terms, pauli, n_modes)
    if isinstance(op, openfermion.MajoranaOperator):
        terms = {tuple(divmod(i, 2) for i in term): value for term, value in op.terms.items()}
        return _matrix_of_terms(terms, majorana, n_modes)
    raise TypeError(
        "expected a FermionOperator, QubitOperator, MajoranaOperator or QuadraticHamiltonian, "
        f"got {type(op).__name__}"
    )


def quadratic_matrix(hopping: Matrix, pairing: Matrix | None = None, constant: float = 0) -> Sparse:
    """Ĥ = Σ h_ij a†_i a_j + ½ Σ (Δ_ij a†_i a†_j + h.c.) + c. Cost O(2^N) a nonzero entry.

    Args:
        hopping: The Hermitian N×N matrix h, dense or sparse, for N up to 16.
        pairing: The antisymmetric N×N matrix Δ, dense or sparse. None means no pairing.
        constant: The energy c.

    Returns:
        A sparse array of shape (2^N, 2^N).

    >>> quadratic_matrix([[2.0]], constant=1.0).diagonal().real
    array([1., 3.])
    """
    h = as_square(hopping, "hopping", MAX_SPARSE_MODES)
    delta = np.zeros_like(h) if pairing is None else as_square(pairing, "pairing", MAX_SPARSE_MODES)
    if delta.shape != h.shape:
        raise ValueError(f"pairing has shape {delta.shape}, but hopping has shape {h.shape}")
    require_close(h, h.conj().T, "hopping is not Hermitian")
    require_close(delta, -delta.T, "pairing is not antisymmetric")
    return _matrix_of_terms({**dict(_quadratic_terms(h, delta)), (): constant}, ladder, len(h))


def _quadratic_terms(hopping: Any, pairing: Any) -> Iterator[tuple[tuple[Any, ...], complex]]:
    for i, j in np.argwhere(hopping).tolist():
        yield ((i, 1), (j, 0)), hopping[i, j]
    for i, j in np.argwhere(pairing).tolist():
        yield ((i, 1), (j, 1)), pairing[i, j] / 2
        yield ((j, 0), (i, 0)), np.conj(pairing[i, j]) / 2


def _matrix_of_terms(terms: dict[Any, Any], one_site: Any, n_modes: int) -> Sparse:
    """Sum terms keyed as OpenFermion keys them: ((site, action), …) → coefficient."""

    def factors(term: Any) -> list[Monomial]:
        for site, _ in term:
            if not 0 <= site < n_modes:
                raise ValueError(f"the operator acts on site {site}, but has {n_modes} modes")
        return [one_site(n_modes, site, action) for site, action in term]

    coefficients = [complex(value) for value in terms.values()]
    require_finite(coefficients, "every coefficient")
    return sum_of_products(zip(coefficients, map(factors, terms), strict=True), n_modes)
