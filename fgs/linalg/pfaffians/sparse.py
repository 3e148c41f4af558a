"""The sign of the Pfaffian of a large sparse real antisymmetric matrix, in O(N·width²)."""

from typing import Any

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import connected_components, reverse_cuthill_mckee
from scipy.sparse.linalg import splu

from fgs._arrays import IndexArray, RealArray
from fgs._memory import require_memory
from fgs._progress import progress_bar

_BATCH = 2**16
"""So many entries are worked on at once, which keeps them in the cache."""

_PANEL = 16


def determinant_sign(matrix: Any) -> int:
    """−1 if the determinant of a real sparse matrix is negative, and otherwise +1."""
    try:
        factors = splu(scipy.sparse.csc_array(matrix), panel_size=2)
    except RuntimeError:
        return 1
    sign = _permutation_sign(factors.perm_r) * _permutation_sign(factors.perm_c)
    return sign * _sign_of_product(factors.U.diagonal())


def pfaffian_sign(matrix: Any) -> int:
    """The sign of the Pfaffian, by orthogonal transformations alone.

    Elimination would divide by the Pfaffians of pieces, which vanish if a piece has edge modes.
    Instead the band is cut into blocks, neighbours are merged, and each merged block is halved.
    """
    matrix = scipy.sparse.csr_array(matrix)
    # Rows j and N + j stay together, as the Majoranas of a site, which narrows the cuts.
    n, pattern = matrix.shape[0] // 2, matrix.tocoo()
    graph = scipy.sparse.csr_array(
        (np.abs(pattern.data), (pattern.row % n, pattern.col % n)), (n, n)
    )
    order = (reverse_cuthill_mckee(graph, symmetric_mode=True)[:, None] + [0, n]).ravel()
    entries = matrix[order][:, order].tocoo()
    width = 2 * int(np.abs(entries.row // 2 - entries.col // 2).max(initial=1))
    size = 2 * width
    count = -(-matrix.shape[0] // size)
    require_memory(
        40.0 * (count + 16) * size**2, "the parity of the ground state", "Take a narrower system."
    )
    # Blocks b and b + 1 are coupled by right[b] · left[b + 1]ᵀ, the two halves of `links`.
    blocks, links = np.zeros((count, size, size)), np.zeros((count, size, size))
    (first, row), (second, column) = np.divmod(entries.row, size), np.divmod(entries.col, size)
    inside, ahead = first == second, first < second
    blocks[first[inside], row[inside], column[inside]] = entries.data[inside]
    links[first[ahead], row[ahead], width + column[ahead]] = entries.data[ahead]
    links[1:, :width, :width] = np.eye(width)
    padding = np.arange(matrix.shape[0] - (count - 1) * size, size, 2)
    blocks[-1, padding, padding + 1], blocks[-1, padding + 1, padding] = 1.0, -1.0

    sign, batch = _permutation_sign(order), max(_BATCH // (2 * size) ** 2, 1)
    with progress_bar(False, count - 1, "parity") as advance:
        while count > 1:
            pairs = count // 2
            for start in range(0, pairs, batch):
                stop = min(start + batch, pairs)
                part = slice(2 * start, 2 * stop)
                factor, blocks[start:stop], links[start:stop] = _merged(blocks[part], links[part])
                sign *= factor
                advance(stop - start)
            if count % 2:
                blocks[pairs], links[pairs] = blocks[count - 1], links[count - 1]
            count -= pairs
    return sign * _remove_free(blocks[:1], links[:1, :0], 0)


def _merged(blocks: RealArray, links: RealArray) -> tuple[int, RealArray, RealArray]:
    """Each two blocks as one of the same size, and the sign that this takes out."""
    count, size, width = len(blocks) // 2, blocks.shape[1], blocks.shape[1] // 2
    both, outer = np.zeros((count, 2 * size, 2 * size)), np.zeros((count, 2 * size, size))
    both[:, :size, :size], both[:, size:, size:] = blocks[::2], blocks[1::2]
    both[:, :size, size:] = links[::2, :, width:] @ links[1::2, :, :width].swapaxes(1, 2)
    both[:, size:, :size] = -both[:, :size, size:].swapaxes(1, 2)
    outer[:, :size, :width], outer[:, size:, width:] = links[::2, :, :width], links[1::2, :, width:]
    rotation, triangle = np.linalg.qr(outer, mode="complete")
    both, links = rotation.swapaxes(1, 2) @ both @ rotation, triangle[:, :size]
    sign = _sign_of_product(np.linalg.det(rotation)) * _remove_free(both, links, size)
    return sign, both[:, :size, :size], links


def _remove_free(blocks: RealArray, links: RealArray, kept: int) -> int:
    """Remove, in place, the rows after the first `kept`, which have no links to other blocks.

    Two reflections leave the last row with one entry, which is a factor of the Pfaffian. They are
    two, so that the rows without links stay so.
    """
    sign, count = 1, len(blocks)
    for top in range(blocks.shape[1], kept, -2 * _PANEL):
        lasts = range(top - 1, max(top - 2 * _PANEL, kept), -2)
        # The reflections of a panel are applied at once: the blocks gain leftᵀ · right.
        active = blocks[:, :top, :top]
        left, right = np.zeros((2, count, 4 * len(lasts), top))
        shares = np.zeros((count, len(lasts), links.shape[2]))
        crossing = left[:, 2::4, :kept].swapaxes(1, 2)
        for step, last in enumerate(lasts):
            used = 4 * step
            row = active[:, last] + (left[:, None, :used, last] @ right[:, :used])[:, 0]
            for rows, skip in (slice(kept, last), slice(0)), (slice(last), slice(kept, last - 1)):
                mirror = _mirror(row, rows, skip)[:, None]
                image = mirror @ active + (mirror @ left[:, :used].swapaxes(1, 2)) @ right[:, :used]
                left[:, used : used + 2] = np.concatenate([mirror, 2 * image], axis=1)
                right[:, used : used + 2] = np.concatenate([-2 * image, mirror], axis=1)
                row -= 2 * (mirror @ row[:, :, None])[:, 0] * mirror[:, 0]
                used += 2
            part = mirror[:, :, :kept]
            shares[:, step] = 2 * (part @ links - (part @ crossing) @ shares)[:, 0]
            sign *= _sign_of_product(-row[:, last - 1])
        active += left.swapaxes(1, 2) @ right
        links -= crossing @ shares
    return sign


def _mirror(vectors: RealArray, rows: slice, skip: slice) -> RealArray:
    """Unit vectors whose reflections gather these entries of each vector in the last of them."""
    mirror, target = np.zeros(vectors.shape), rows.stop - 1
    mirror[:, rows] = vectors[:, rows]
    mirror[:, skip] = 0
    largest = np.abs(mirror).max(axis=1)
    mirror /= np.where(largest > 0, largest, 1)[:, None]
    length = np.maximum(np.linalg.norm(mirror, axis=1), 1)
    mirror[:, target] += np.copysign(length, mirror[:, target])
    return np.asarray(mirror / np.linalg.norm(mirror, axis=1, keepdims=True))


def _permutation_sign(order: IndexArray) -> int:
    n = len(order)
    graph = scipy.sparse.csr_array((np.ones(n), np.array(order), np.arange(n + 1)), shape=(n, n))
    return -1 if (n - connected_components(graph, directed=False)[0]) % 2 else 1


def _sign_of_product(factors: RealArray) -> int:
    return -1 if np.count_nonzero(factors < 0) % 2 else 1
