"""A sequence of turns applied to a state or to the identity, at O(N) each."""

from collections.abc import Sequence

import numpy as np
import scipy.sparse

from fgs._arrays import EPSILON, Array, RealArray
from fgs._memory import require_dense
from fgs._progress import tracked
from fgs.circuits.matchgates import Turn
from fgs.core.state import GaussianState
from fgs.core.tracking.known import PURE, if_pure
from fgs.forms import DenseForm
from fgs.forms.conversions import interleaved, majorana_matrix
from fgs.forms.pure.building import columns_of, form_of_columns
from fgs.forms.pure.form import require_columns
from fgs.linalg.dense.orthonormal import without_drift


def rotation_of(turns: Sequence[Turn], n: int) -> RealArray:
    """The O of all the turns, on (x_0 …, p_0 …)."""
    require_dense(n, "the unitary of a circuit")
    if _conserve_number(turns):
        u = without_drift(_turned_orbitals(np.eye(n), turns))
        return majorana_matrix(1j * u, None)
    return without_drift(_turned_frame(np.eye(2 * n), turns))


def turned(state: GaussianState, turns: Sequence[Turn]) -> GaussianState:
    """The state after the turns. Orbitals stay orbitals if the particle number is conserved."""
    if turns and state._known is PURE and state._form.is_diagonal():
        state, turns = _after_first_flips(state, turns)
    if not turns:
        return state
    form, n, rounding = state._form, state.n_modes, EPSILON * len(turns) ** 0.5
    paired = not (form.conserves_number and _conserve_number(turns))
    if state._known is PURE:
        if paired:
            require_dense(n, "a circuit that changes the particle number")
        columns = columns_of(form, paired=paired)
        require_columns(*columns.shape)
        columns = columns.toarray() if scipy.sparse.issparse(columns) else columns
        columns = (_turned_frame if paired else _turned_orbitals)(columns, turns)
        return state._becomes(form_of_columns(columns, paired=paired), PURE, added=rounding)
    gamma = np.array(interleaved(form.matrix()))
    _turn_rows(gamma, turns)
    gamma = gamma.T.copy()
    _turn_rows(gamma, turns)
    gamma = _by_kind(_by_kind(gamma).T)
    after = DenseForm.from_matrix((gamma - gamma.T) / 2)
    after = after if paired else DenseForm(after.blocks()[0])
    return state._becomes(after, if_pure(state._known), added=rounding)


def _after_first_flips(
    state: GaussianState, turns: Sequence[Turn]
) -> tuple[GaussianState, list[Turn]]:
    """A gate on one qubit that is still 0 or 1 at most flips it, which needs no pairing."""
    bits, rest = state._form.diagonal() > 0, []
    touched: set[int] = set()
    for turn in turns:
        if len(turn.matrix) == 2 and turn.first not in touched:
            bits[turn.first] ^= turn.is_odd
        else:
            rest.append(turn)
            touched.update(range(turn.first, turn.first + len(turn.matrix) // 2))
    return GaussianState.from_occupations(bits.astype(float))._like(state), rest


def _conserve_number(turns: Sequence[Turn]) -> bool:
    return all(turn.on_orbitals is not None for turn in turns)


def _turned_orbitals(orbitals: Array, turns: Sequence[Turn]) -> Array:
    orbitals = np.array(orbitals, complex, order="C")
    for first, _, _, u in tracked(turns, "gates"):
        assert u is not None
        rows = orbitals[first : first + len(u)]
        rows[:] = u.dot(rows)
    return orbitals


def _turned_frame(frame: RealArray, turns: Sequence[Turn]) -> RealArray:
    by_site = frame.reshape(2, -1, len(frame)).swapaxes(0, 1).copy().reshape(frame.shape)
    _turn_rows(by_site, turns)
    return _by_kind(by_site)


def _by_kind(rows: RealArray) -> RealArray:
    """From the order (x_0, p_0, x_1, …) to (x_0 …, p_0 …)."""
    return np.concatenate([rows[::2], rows[1::2]])


def _turn_rows(rows: RealArray, turns: Sequence[Turn]) -> None:
    """An odd turn negates all later rows, so each row's sign waits until that row is used."""
    signs, has_signs = np.ones(len(rows)), False
    for first, matrix, is_odd, _ in tracked(turns, "gates"):
        own = slice(2 * first, 2 * first + len(matrix))
        rows[own] = (matrix * signs[own] if has_signs else matrix).dot(rows[own])
        if has_signs:
            signs[own] = 1
        if is_odd:
            signs[own.stop :] *= -1
            has_signs = True
    if has_signs:
        rows *= signs[:, None]
