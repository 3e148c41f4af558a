"""Whole bit strings, drawn site by site for many shots at once."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import NDArray

from fgs import _checks as check
from fgs._accuracy import SAFE, tolerance
from fgs._arrays import Array, BoolArray, RealArray, Seed
from fgs._memory import require_dense, require_memory
from fgs._operation import operation
from fgs._progress import tracked
from fgs.core.state import GaussianState, form_of
from fgs.core.tracking.known import PURE
from fgs.forms.conversions import interleaved
from fgs.linalg.outcomes.chain_rule import draw_from_matrix, draw_from_orbitals, orbital_workspace

_BATCH_BYTES = 2**24


@operation
def sample(state: GaussianState, shots: int, rng: Seed = None) -> NDArray[np.int64]:
    """Independent bit strings n drawn from ⟨n|ρ|n⟩, as an integer array of shape (shots, N).

    A shot costs O(N³), or O(N n²) for a pure state that is kept as n orbitals. Shots go in batches
    of 16 MB, or one at a time if one needs more. For some sites only, sample their `reduced_state`.

    Args:
        state: The state, which may be mixed and have pairing.
        shots: The number of bit strings.
        rng: A seed or a `numpy.random.Generator`.

    Returns:
        An array of 0 and 1, of shape (shots, N).

    >>> import fgs
    >>> fgs.sample(fgs.ground_state(fgs.models.hopping_chain(6)), 4, rng=0).sum(axis=1)
    array([3, 3, 3, 3])
    """
    n, shots = form_of(state).n_modes, check.whole_number(shots, "shots")
    generator = np.random.default_rng(rng)
    require_memory(8 * shots * n, f"a sample of {shots} shots", "Draw it in parts.")
    if state._error > max(tolerance(), SAFE):
        state = state._becomes(state._form, state._known, "reduce", list(range(n)), added=0.0)
    bits = np.empty((shots, n), dtype=np.int64)
    if not n:
        return bits
    draw, bytes_a_shot = _sampler(state)
    size = max(1, _BATCH_BYTES // max(bytes_a_shot, 64))
    for start in tracked(range(0, shots, size), "batches of shots"):
        batch = bits[start : start + size]
        batch[:] = draw(generator.random(batch.shape))
    return bits


def _sampler(state: GaussianState) -> tuple[Callable[[RealArray], BoolArray], int]:
    """What turns uniform numbers into bits, and its memory for each shot."""
    form, n = state._form, state.n_modes
    if state._known is PURE and form.conserves_number:
        orbitals = form.pure_columns(paired=False)
        if orbitals is not None and not isinstance(orbitals, np.ndarray):  # a product state
            return (lambda draws: draws < (form.diagonal() > 0)), 8 * n
        if orbitals is not None and 3 * orbitals.shape[1] + 32 < n:
            return partial(draw_from_orbitals, orbitals), orbital_workspace(orbitals)
    require_dense(n)
    a, b = form.blocks()
    matrix: Array = a if b is None else a + b
    if b is not None and matrix.dtype.kind == "c":
        matrix = interleaved(form.matrix())[:, np.arange(2 * n) ^ 1]
    return partial(draw_from_matrix, matrix), matrix.nbytes + 4 * min(n, 20) * matrix[:1].nbytes
