"""Hamiltonians written out bond by bond, and the comparison of the engine's with them."""

import itertools
from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import partial, reduce
from typing import Any

import numpy as np
import scipy.sparse

from crosscheck.calls.references.arguments import as_complex
from crosscheck.calls.references.systems import System, system_of
from crosscheck.comparison import TOLERANCE, Comparison
from crosscheck.textbook.lattice import CLOSING_SIGNS
from crosscheck.textbook.matrices import dagger
from crosscheck.textbook.terms import Matrices, turned_to_z


def with_conjugates(hopping: Any, pairing: Any, constant: float = 0.0) -> System:
    """Σ (hopping_ij a†_i a_j + pairing_ij a†_i a†_j + h.c.) + constant."""
    matrices = Matrices(hopping + dagger(hopping), pairing - pairing.T, constant)
    return System(matrices, hopping.shape[0])


def kron(*factors: Any) -> Any:
    arrays = (scipy.sparse.csr_array(factor, dtype=complex) for factor in factors)
    return reduce(partial(scipy.sparse.kron, format="csr"), arrays)


def shift(length: int, distance: int, boundary: str) -> Any:
    """The matrix that is 1 at [x, x + distance], times a sign each time that passes the end."""
    turns, targets = np.divmod(np.arange(length) + distance, length)
    signs = 1.0 * CLOSING_SIGNS[boundary] ** abs(turns)
    return scipy.sparse.csr_array((signs, (np.arange(length), targets)), shape=(length, length))


def translation(shape: Any, offset: Any, boundary: Any) -> Any:
    """From each cell to the one at this offset."""
    axes = np.broadcast_arrays(np.atleast_1d(shape), offset, boundary)
    return kron(*(shift(int(n), int(r), str(word)) for n, r, word in zip(*axes, strict=True)))


def unit_cell(n: int, lengths: Any, parts: Any, boundary: Any, constant: float) -> System:
    """From the hopping and the pairing of one cell."""
    one, halves = np.eye(n // np.prod(lengths)), [scipy.sparse.csr_array((n, n))] * 2
    for half, couplings in enumerate(parts):
        for offset, value in couplings.items():
            cell = as_complex(value) if np.ndim(value) else complex(value) * one
            term = kron(translation(lengths, offset, boundary), cell)
            halves[half] = halves[half] + (term if np.any(offset) else term / 2)
    return with_conjugates(halves[0], halves[1], constant)


def pauli_model(
    n: int, couplings: Mapping[str, Any], boundary: str, constant: float, axis: str = "Z"
) -> System:
    """Each string on every site on which it can start."""
    terms: defaultdict[Any, complex] = defaultdict(complex, {(): constant})
    for letters, values in couplings.items():
        count = max(n - len(letters) + 1, 0) if boundary == "open" else n
        for start, value in enumerate(np.broadcast_to(values, count)):
            sign = CLOSING_SIGNS[boundary] if start + len(letters) > n else 1
            # A string of σ^± that is given without its conjugate gets it added.
            is_alone = letters.translate(str.maketrans("+-", "-+")) not in couplings
            for word, weight in _in_paulis(letters):
                term = tuple(sorted(((start + i) % n, letter) for i, letter in enumerate(word)))
                share = sign * weight * complex(value)
                terms[term if len(letters) <= n else ()] += share + is_alone * share.conjugate()
    return System(turned_to_z(terms, axis), n)


def _in_paulis(letters: str) -> list[tuple[str, complex]]:
    found: list[tuple[str, complex]] = [("", 1)]
    for letter in letters:
        parts = {"+": {"X": 0.5, "Y": 0.5j}, "-": {"X": 0.5, "Y": -0.5j}}.get(
            letter, {letter: 1 + 0j}
        )
        found = [(word + new, weight * x) for word, weight in found for new, x in parts.items()]
    return found


def same_model(result: Any, expected: System) -> Iterator[Comparison]:
    return is_combination(result, (1, expected))


def same_lattice(result: Any, expected: System, cells: Any) -> Iterator[Comparison]:
    """The same operator, whose `sites` run through these cells in C order."""
    yield from same_model(result, expected)
    yield Comparison(result.sites, np.arange(expected.n_modes).reshape(*cells, -1), 0)


def is_combination(
    result: Any, *parts: tuple[float, System], parities: Any = (1, -1)
) -> Iterator[Comparison]:
    found = system_of(result)
    scale = sum(abs(weight) * system.scale for weight, system in parts)
    tolerance = sum(abs(weight) * system.tolerance() for weight, system in parts)
    for parity, half in itertools.product(parities, (0, 1)):
        ours: Any = found.sector(parity)[half]
        theirs: Any = sum(weight * system.sector(parity)[half] for weight, system in parts)
        places = (abs(ours) + abs(theirs)).nonzero()
        if len(places[0]):
            yield Comparison(ours[places], theirs[places], TOLERANCE * scale)
    yield Comparison(found.offset, sum(weight * each.offset for weight, each in parts), tolerance)
