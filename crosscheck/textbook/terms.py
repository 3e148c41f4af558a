"""The matrices h and Δ of an operator's terms, found without the engine and in linear time."""

from collections import defaultdict
from math import fsum
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

# Majorana 2j is a†_j + a_j and 2j + 1 is i(a†_j − a_j), as (1 for a† or 0 for a, weight).
_MAJORANAS = (((1, 1), (0, 1)), ((1, 1j), (0, -1j)))


class Matrices(NamedTuple):
    """Ĥ = Σ h_ij a†_i a_j + ½ Σ (Δ_ij a†_i a†_j + h.c.) + c, with h and Δ dense or sparse."""

    hopping: Any
    pairing: Any
    constant: float


def matrices_of_terms(terms: dict[Any, complex], n: int) -> dict[int | None, Matrices]:
    """The matrices in each parity sector of a spin ring; otherwise one set, under None.

    The terms are keyed as in OpenFermion's qubit, fermion or Majorana operators.
    """
    return _of_paulis(terms, n) if any(map(is_pauli, terms)) else {None: _of_fermions(terms, n)}


def turned_to_z(terms: dict[Any, complex], axis: str) -> dict[Any, complex]:
    """Pauli terms after the rotation X → Y → Z → X has been repeated until `axis` is Z."""
    steps = 2 - "XYZ".index(axis)
    if not steps or not any(map(is_pauli, terms)):
        return terms
    return {
        tuple((site, "XYZ"[("XYZ".index(letter) + steps) % 3]) for site, letter in term): value
        for term, value in terms.items()
    }


def is_pauli(term: tuple[Any, ...]) -> bool:
    return bool(term) and isinstance(term[0], tuple) and isinstance(term[0][1], str)


def _of_fermions(terms: dict[Any, complex], n: int) -> Matrices:
    """Of the Hermitian part, which is what the engine solves."""
    terms = _with_long_terms_ordered(terms)
    constants = [complex(terms.get((), 0)).real]
    entries: dict[tuple[int, int], list[Any]] = defaultdict(list)
    for term, value in terms.items():
        if len(term) != 2:  # the engine has refused any such term that is not zero
            continue
        for i, left, u in _ladders(term[0]):
            for j, right, v in _ladders(term[1]):
                weight = complex(value) * u * v
                entries[left, right].append((i, j, weight))
                if i == j and (left, right) == (0, 1):
                    constants.append(weight.real)
    h = _sparse(entries[1, 0], n) - _sparse(entries[0, 1], n).T
    delta = _sparse(entries[1, 1], n) - _sparse(entries[0, 0], n).conj()
    return Matrices((h + h.conj().T) / 2, (delta - delta.T) / 2, fsum(constants))


def _with_long_terms_ordered(terms: dict[Any, complex]) -> dict[Any, complex]:
    if all(len(term) <= 2 or not isinstance(term[0], tuple) for term in terms):
        return terms
    from openfermion import FermionOperator, normal_ordered

    ordered: dict[Any, complex] = defaultdict(complex)
    for term, value in terms.items():
        # With a coefficient of 1, since OpenFermion drops what is below 1e-8.
        for product, sign in normal_ordered(FermionOperator(term)).terms.items():
            ordered[product] += sign * value
    return ordered


def _ladders(factor: Any) -> list[tuple[int, int, complex]]:
    if isinstance(factor, tuple):
        return [(factor[0], factor[1], 1)]
    return [(factor // 2, action, weight) for action, weight in _MAJORANAS[factor % 2]]


def _of_paulis(terms: dict[Any, complex], n: int) -> dict[int | None, Matrices]:
    constants = [complex(terms.get((), 0)).real]
    # For the terms inside the chain and for those that pass its end: hopping, then pairing.
    entries: dict[bool, tuple[list[Any], list[Any]]] = {False: ([], []), True: ([], [])}
    for term, coefficient in terms.items():
        if not term or not (value := complex(coefficient).real):
            continue
        letters, first, last = _along_the_ring(term)
        hopping, pairing, constant = _jordan_wigner(letters)
        hoppings, pairings = entries[last < first]
        hoppings.append((first, last, value * hopping / (2 if first == last else 1)))
        pairings.append((first, last, value * pairing))
        constants.append(value * constant)
    inside, closing = ([_sparse(part, n) for part in entries[closes]] for closes in (False, True))

    def sector(closing_sign: int) -> Matrices:
        h, delta = (a + closing_sign * b for a, b in zip(inside, closing, strict=True))
        return Matrices(h + h.conj().T, delta - delta.T, fsum(constants))

    # A string that passes the end carries minus the parity.
    return {1: sector(-1), -1: sector(1)} if entries[True][0] else {None: sector(0)}


def _along_the_ring(term: Any) -> tuple[str, int, int]:
    """The letters of a string of consecutive sites, its first site and its last."""
    factors = sorted(term)
    ends = [i for i, (_, letter) in enumerate(factors) if letter != "Z"]
    whole = factors[-1][0] - factors[0][0] == len(factors) - 1
    if ends and not (whole and ends == [0, len(factors) - 1]):
        factors = factors[ends[-1] :] + factors[: ends[-1]]
    return "".join(letter for _, letter in factors), factors[0][0], factors[-1][0]


def _jordan_wigner(letters: str) -> tuple[complex, complex, float]:
    """The hopping and pairing between the ends of one Pauli string, and its constant.

    Z = 1 − 2n. In P Z…Z Q, the first end is a† − a for X and i(a† + a) for Y, and the last is
    a† + a for X and i(a† − a) for Y.
    """
    if letters == "Z":
        return -2, 0, 1.0
    first, last = ({"X": 1 + 0j, "Y": 1j}[letters[end]] for end in (0, -1))
    return first * last.conjugate(), first * last, 0.0


def _sparse(entries: list[tuple[int, int, complex]], n: int) -> Any:
    table = np.array(entries, dtype=[("row", int), ("column", int), ("value", complex)])
    return scipy.sparse.csr_array((table["value"], (table["row"], table["column"])), shape=(n, n))
