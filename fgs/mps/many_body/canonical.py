"""The canonical form of many-body tensors, one block of conserved charge at a time."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import scipy.linalg

from fgs._arrays import Array, IndexArray, RealArray
from fgs._progress import tracked

_SMALLEST_SCHMIDT_VALUE = 1e-14
"""Smaller Schmidt values are dropped."""

_COLLAPSED = 1e-3
"""If one cut leaves less of the norm than this, rounding is magnified in what remains."""

Blocks = dict[tuple[int, int, int], Array]
"""The nonzero matrices of a tensor, by left charge, occupation and right charge."""


class Site(NamedTuple):
    """A tensor between Schmidt states of the left block, with what is known of its right bond."""

    tensor: Array
    charges: IndexArray
    weights: RealArray


class Canonical(NamedTuple):
    tensors: list[Array]
    schmidt_values: list[RealArray]
    charges: list[IndexArray]


def left_isometries(
    sites: Iterable[Site | None], modulus: int
) -> tuple[list[Blocks], float] | None:
    """The normalised state and −log of its former weight, or None if it or a site is missing."""
    carried: dict[int, Array] = {0: np.ones((1, 1))}
    rows = {0: np.zeros(1, np.intp)}
    isometries, loss = [], 0.0
    for site in sites:
        if site is None:
            return None
        columns = {q: np.flatnonzero(site.charges == q) for q in np.unique(site.charges).tolist()}
        blocks: Blocks = {}
        triangles, weight = {}, 0.0
        for right, chosen in columns.items():
            sources = [(left, s) for s in (0, 1) if (left := (right - s) % modulus) in carried]
            if not sources:
                continue
            parts = [carried[q] @ site.tensor[rows[q], s].take(chosen, 1) for q, s in sources]
            isometry, triangles[right] = np.linalg.qr(np.concatenate(parts))
            weight += float((abs(triangles[right]) ** 2 @ site.weights[chosen]).sum())
            start = 0
            for (left, s), part in zip(sources, parts, strict=True):
                blocks[left, s, right] = isometry[start : start + len(part)]
                start += len(part)
        if not weight > _COLLAPSED**2:
            return None
        carried, rows = {q: r / np.sqrt(weight) for q, r in triangles.items()}, columns
        isometries.append(blocks)
        loss -= np.log(weight)
    return isometries, loss


def right_canonical(isometries: list[Blocks]) -> Canonical:
    """Dense right-canonical tensors, whose bonds are sorted by charge and then by weight."""
    _, _, total = next(iter(isometries[-1]))
    carried: dict[int, Array] = {total: np.ones((1, 1))}
    columns = {total: slice(0, 1)}
    dtype = np.result_type(*{block.dtype for blocks in isometries for block in blocks.values()})
    result = Canonical([], [np.ones(1)], [np.array([total])])
    for blocks in tracked(reversed(isometries), "canonical form", len(isometries)):
        by_left: dict[int, list[tuple[int, int]]] = {}
        for left, s, right in sorted(blocks):
            if right in carried:
                by_left.setdefault(left, []).append((s, right))
        factors = {}
        for left, targets in by_left.items():
            u, values, vh = _svd(np.hstack([blocks[left, s, q] @ carried[q] for s, q in targets]))
            if rank := np.count_nonzero(values > _SMALLEST_SCHMIDT_VALUE):
                factors[left] = u[:, :rank] * values[:rank], values[:rank], vh[:rank]

        ranks = [len(values) for _, values, _ in factors.values()]
        tensor = np.zeros((sum(ranks), 2, len(result.charges[-1])), dtype)
        rows, first = {}, 0
        for left, (_, values, vh) in factors.items():
            rows[left], start = slice(first, first + len(values)), 0
            first += len(values)
            for s, right in by_left[left]:
                width = carried[right].shape[1]
                tensor[rows[left], s, columns[right]] = vh[:, start : start + width]
                start += width
        carried, columns = {q: parts[0] for q, parts in factors.items()}, rows
        result.tensors.append(tensor)
        result.schmidt_values.append(np.concatenate([parts[1] for parts in factors.values()]))
        result.charges.append(np.repeat(list(factors), ranks))
    return Canonical(result.tensors[::-1], result.schmidt_values[::-1], result.charges[::-1])


def _svd(matrix: Array) -> tuple[Array, RealArray, Array]:
    try:
        u, values, vh = np.linalg.svd(matrix, full_matrices=False)
    except np.linalg.LinAlgError:  # divide and conquer can fail on strongly graded matrices
        u, values, vh = scipy.linalg.svd(matrix, full_matrices=False, lapack_driver="gesvd")
    return u, values, vh
