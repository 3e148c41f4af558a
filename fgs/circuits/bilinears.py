"""Pauli strings as products of two Majoranas: their exponentials and their measurement."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy.linalg

from fgs._arrays import RealArray
from fgs._memory import require_dense
from fgs.circuits.matchgates import Turn

_ALIGNED = 1e-12


class Bilinear(NamedTuple):
    """i (left · m)(right · m), where each m is the (c, d) of one site."""

    first: int
    left: RealArray
    last: int
    right: RealArray


def bilinear(sites: Sequence[int], directions: RealArray) -> Bilinear | None:
    """∏ n·σ on these sites, or None if it is not Z or a string P Z … Z Q with P and Q in XY."""
    order = np.argsort(sites)
    first, last, directions = sites[order[0]], sites[order[-1]], directions[order]
    inner = directions if first == last else directions[1:-1]
    if last - first >= len(sites) or abs(inner[:, :2]).max(initial=0) > _ALIGNED:
        return None
    sign = np.sign(inner[:, 2]).prod()
    if first == last:
        return Bilinear(first, np.array([0, sign]), last, np.array([1.0, 0.0]))
    if abs(directions[[0, -1], 2]).max() > _ALIGNED:
        return None
    x, y, _ = directions[0]
    return Bilinear(first, sign * np.array([y, -x]), last, directions[-1, :2])


def exponential(terms: Sequence[Bilinear], weights: Sequence[float]) -> Turn:
    """e^{−iĤ} for Ĥ = Σ weight · term."""
    start, stop = min(term.first for term in terms), max(term.last for term in terms) + 1
    require_dense(stop - start, "a gate on many qubits")
    half = np.zeros((stop - start, 2, stop - start, 2))
    for (first, left, last, right), weight in zip(terms, weights, strict=True):
        half[first - start, :, last - start] += 2 * weight * np.outer(left, right)
    flat = half.reshape(2 * len(half), -1)
    return Turn(start, scipy.linalg.expm(flat - flat.T), is_odd=False, on_orbitals=None)


def onto_first_site(term: Bilinear) -> Turn:
    """A turn after which the term is Z = i d c on its first site."""
    matrix = np.eye(2 * (term.last - term.first + 1))
    (a, b), (c, d) = term.left, term.right
    if term.first == term.last:
        matrix[:] = term.right, term.left
    else:
        own = [0, 1, -2, -1]
        matrix[np.ix_(own, own)] = [[0, 0, c, d], [a, b, 0, 0], [-b, a, 0, 0], [0, 0, -d, c]]
    is_odd = term.first == term.last and b < 0
    return Turn(term.first, matrix, is_odd=bool(is_odd), on_orbitals=None)
