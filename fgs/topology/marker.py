"""The local Chern marker, which needs no momentum."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from fgs import _checks as check
from fgs._arrays import EPSILON, Array, RealArray
from fgs._memory import require_dense
from fgs._operation import operation
from fgs.core.state import GaussianState, form_of
from fgs.core.tracking.state import reads_matrix
from fgs.forms.momentum.sectors import LatticeForm
from fgs.topology.bloch import nambu

_OPEN, _CLOSED = 0.1, 0.4
"""Limits on the correlation between the ends of an axis, over that between neighbours."""


@operation
@reads_matrix
def chern_marker(
    state: GaussianState, sites: ArrayLike, boundary: str | Sequence[str] | None = None
) -> RealArray:
    """The marker 2π Im Σ_{i in the cell} ⟨i|P [[X, P], [Y, P]]|i⟩ of each cell, at O(N³).

    P_ij = ⟨Ψ†_j Ψ_i⟩, with Ψ = a, or (a, a†) if the state has pairs. X and Y count cells. Deep in
    a gapped sample the marker averages to the Chern number. Over an open sample it sums to zero.

    Args:
        state: A pure state of a two-dimensional sample.
        sites: Every mode number, in an array of shape (Lx, Ly) or (Lx, Ly, orbitals), such as
            `ham.sites` of the clean lattice.
        boundary: That of the sample: one word, or one for each axis. Along a closed axis the
            commutators take the shortest way round. By default it is read from the state: an axis
            is closed if its two ends are correlated as neighbours are. A sample that is too small
            to tell, or closed by weak bonds, is refused without it.

    Returns:
        A real array with the shape of the cells.

    >>> import fgs
    >>> hopping, pairing = {0: 2.0, (1, 0): -1, (0, 1): -1}, {(1, 0): 1, (0, 1): 1j}
    >>> sample = fgs.Hamiltonian.from_unit_cell((12, 12), hopping, pairing, "open")
    >>> marker = chern_marker(fgs.ground_state(sample), np.arange(144).reshape(12, 12))
    >>> round(float(marker[6, 6]), 2)
    1.0
    """
    form, table = form_of(state), np.asarray(sites)
    if table.ndim < 2 or table.size != form.n_modes or table.ndim > 3:
        raise ValueError(
            f"sites must hold all {form.n_modes} modes in the shape (Lx, Ly) or (Lx, Ly, "
            f"orbitals), as ham.sites of a two-dimensional lattice does, not {table.shape}"
        )
    modes = check.site_indices(table.ravel(), form.n_modes)
    closed = None if boundary is None else _closed_as_given(boundary)
    copies = 1 if form.conserves_number else 2
    require_dense(copies * form.n_modes, "the Chern marker")
    if not state.is_pure:
        raise ValueError(
            "the Chern marker needs a pure state, whose correlation matrix is a projector. Use "
            "ground_state, and the whole sample"
        )
    projector = nambu(*form.entries(modes[:, None], modes)) / 2
    projector[np.diag_indices_from(projector)] += 0.5
    places = np.tile(np.indices(table.shape)[:2].reshape(2, -1), copies)
    if (
        closed is None
        and isinstance(form, LatticeForm)
        and form.lattice.shape == table.shape[:2]
        and (np.diff(modes) == 1).all()
    ):
        closed = [bool(sign) for sign in form.lattice.signs]
    if closed is None:
        closed = [_looks_closed(projector, *pair) for pair in (places, places[::-1])]
    steps = [_steps(length, kind) for length, kind in zip(table.shape, closed, strict=False)]
    first, second = (
        step[place[:, None], place] * projector for step, place in zip(steps, places, strict=True)
    )
    product = first @ second  # its adjoint is the product in the other order
    diagonal = np.einsum("ij,ji->i", projector, product - product.conj().T).imag
    return np.asarray(2 * np.pi * diagonal.reshape(copies, *table.shape[:2], -1).sum(axis=(0, 3)))


def _closed_as_given(boundary: str | Sequence[str]) -> list[bool]:
    words = list(boundary) if np.ndim(boundary) else [boundary] * 2
    if len(words) != 2:
        raise ValueError(f"boundary must be one word or two, not {boundary!r}")
    return [bool(check.boundary_sign(word)) for word in words]


def _steps(length: int, is_closed: bool) -> RealArray:
    """x − x′ for every two cells of an axis."""
    steps = np.subtract.outer(np.arange(length), np.arange(length)).astype(float)
    if is_closed:  # halfway round, neither way is the shorter
        steps = (steps - length * np.rint(steps / length)) * (2 * abs(steps) != length)
    return steps


def _looks_closed(projector: Array, along: Array, across: Array) -> bool:
    """Whether the last layer of cells is correlated with the first as others are with the next.

    Only cells that face each other count, since edge modes join the two ends of an open sample too.
    """
    length = int(along.max()) + 1
    is_next = along == (along[:, None] + 1) % length
    rows, columns = np.nonzero(is_next & (abs(across - across[:, None]) <= 1))
    *inner, ends = np.bincount(along[rows], abs(projector[rows, columns]) ** 2, length)
    if not inner or ends <= _OPEN * np.quantile(inner, 0.25) + EPSILON**2:
        return False
    if length > 3 and ends >= _CLOSED * np.median(inner):
        return True
    raise ValueError(
        f"the state does not show whether its axis of {length} cells is open or closed, and the "
        'marker depends on that. Pass boundary="open", "periodic", or one word for each axis'
    )
