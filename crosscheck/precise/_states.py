"""States from numbers, and numbers from states."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from crosscheck._arrays import Array
from crosscheck.precise import _inputs
from crosscheck.precise._limits import limits
from fgs import digits
from fgs.digits.history import History


class State:
    """A Gaussian state that can be evaluated to any precision. This module's functions make one.

    Making one costs almost nothing: the work, and any `PrecisionError`, come with the first result.

    Args:
        history: How the state is made, which those functions supply.
        n_modes: The number of its modes.
        *sources: The states and Hamiltonians that it is made from, whose spin axis it takes.
    """

    def __init__(self, history: History, n_modes: int, *sources: object) -> None:
        self._history, self._n_modes, self._axis = history, n_modes, common_axis(*sources)
        self._spins: bool = any(
            s._spins if isinstance(s, State) else getattr(s, "of_spins", False) for s in sources
        )

    @property
    def n_modes(self) -> int:
        """The number of modes."""
        return self._n_modes

    def __repr__(self) -> str:
        return f"<precise.State of {self.n_modes} mode{'' if self.n_modes == 1 else 's'}>"


def start(name: str, n_modes: int, source: object, *inputs: Any) -> State:
    return State(History.start(name, n_modes, *inputs), n_modes, source)


def checked(state: Any) -> State:
    if not isinstance(state, State):
        raise TypeError(
            f"expected a state made by crosscheck.precise, got {type(state).__name__}; "
            "precise.from_correlation converts an fgs state or a correlation matrix"
        )
    return state


def require_fermions(state: State, spins: bool | None, *, agree: bool) -> None:
    """Refuse the fermions' result for a state of spins, unless that is asked for or the same."""
    if not agree and (spins or (spins is None and state._spins)):
        raise ValueError(
            "this is a state of spins, and on these sites its Jordan-Wigner fermions have another "
            "result. Pass spins=False for the fermions. entropy also takes spins=True"
        )


def is_block(sites: list[int]) -> bool:
    """Whether they are consecutive and ascending."""
    return bool(np.all(np.diff(sites) == 1))


def common_axis(*values: object) -> str | None:
    """The spin axis of these states and Hamiltonians. Plain occupations have none, and fit any."""
    axes = {v._axis if isinstance(v, State) else getattr(v, "axis", None) for v in values} - {None}
    if len(axes) > 1:
        raise ValueError(
            f"the arguments have different axes, {' and '.join(sorted(map(str, axes)))}: their "
            "fermions count different spin operators"
        )
    return axes.pop() if axes else None


def from_occupations(occupations: Any) -> State:
    """The product state with ⟨n_j⟩ = occupations[j], each from 0 to 1 and taken as exact.

    Args:
        occupations: N numbers, one for each site.

    Returns:
        A `State` with one mode an occupation.

    >>> from_occupations([1, 0, 1e-300])
    <precise.State of 3 modes>
    """
    _inputs.refuse_operator(occupations, "occupations")
    values = np.array(occupations)
    if values.ndim != 1 or not values.size or values.dtype.kind not in "biuf":
        raise ValueError("occupations must be a sequence of real numbers, one for each site")
    _inputs.require_fits(n := len(values))
    if (outside := ~((values >= 0) & (values <= 1))).any():
        site = outside.argmax()
        raise ValueError(f"occupations must be from 0 to 1, but site {site} has {values[site]}")
    return start("occupations", n, None, values.astype(float))


def from_correlation(matrix: Any, *, pure: bool = False) -> State:
    """The state with Γ = ⟨αα†⟩, whose blocks ⟨a†a⟩ and ⟨aa⟩ are taken as exact. Cost O(N³).

    Args:
        matrix: Γ, of size 2N×2N, or a state of `fgs`. Natural occupations that rounding has
            pushed past 0 or 1 are moved back.
        pure: Take the nearest pure state. Without it, a pure state's Γ in double precision has
            occupations near 1e-16, and results that depend on them are those of that mixed state.

    Returns:
        A `State` on N modes.

    >>> occupations(from_correlation([[1e-17, 0], [0, 1]], pure=True))
    array([0.])
    """
    source = matrix
    if hasattr(matrix, "correlation_matrix"):
        _inputs.require_fits(getattr(matrix, "n_modes", 0))
        matrix = matrix.correlation_matrix()
    gamma = _inputs.square(matrix, "the correlation matrix", rows_a_mode=2)
    n = len(gamma) // 2
    _inputs.require_close(gamma, gamma.conj().T, 1, "the correlation matrix is not Hermitian")
    mirrored = np.eye(2 * n) - np.roll(gamma, n, axis=(0, 1)).T
    _inputs.require_close(gamma, mirrored, 1, "the correlation matrix breaks {a, a†} = 1")
    _inputs.require_close(gamma, gamma / np.maximum(abs(gamma), 1), 1, "a correlation exceeds 1")
    one_body, pairs = gamma[:n, :n], gamma[n:, :n]
    smallest = np.linalg.eigvalsh(gamma)[:n]
    if smallest.min() < -_inputs.ROUNDING:
        raise ValueError(f"no state has this matrix: it has the eigenvalue {smallest.min():.3g}")
    if pure and smallest.max() > _inputs.ROUNDING:
        raise ValueError(f"the state is not pure: a mode has the occupation {smallest.max():.3g}")
    if not pairs.any() and not (one_body - np.diag(one_body.diagonal())).any():
        diagonal = one_body.real.diagonal().clip(0, 1)
        return from_occupations(diagonal.round() if pure else diagonal)
    purity = "pure" if pure else "mixed" if smallest.min() > _inputs.ROUNDING else "clipped"
    return start("correlations", n, source, one_body, pairs, purity)


def reduced_state(state: State, sites: Iterable[int], *, spins: bool | None = None) -> State:
    """The fermionic partial trace: mode i of the result is `sites[i]`. Cost O(len(sites)²).

    Args:
        state: A `State` of this module.
        sites: Distinct sites, in the order to keep them. Negative ones count from the end.
        spins: False takes the fermions of a state of spins, as in `fgs.reduced_state`.

    Returns:
        A `State` on len(sites) modes.

    >>> occupations(reduced_state(from_occupations([1, 0, 0.25]), [2, 0]))
    array([0.25, 1.  ])
    """
    if not (kept := _inputs.indices(sites, checked(state).n_modes)):
        raise ValueError("sites must name at least one site")
    require_fermions(state, spins, agree=is_block(kept))
    part = State(state._history.then("reduce", kept), len(kept), state)
    part._spins &= spins is None
    return part


def occupations(state: State) -> Array:
    """Every ⟨n_j⟩ of `state`, each to all its digits however small it is. Cost O(N).

    Args:
        state: A `State` of this module.

    Returns:
        An array of shape (N,).

    >>> occupations(from_occupations([1e-200, 1]))
    array([1.e-200, 1.e+000])
    """
    with limits():
        return digits.occupations(checked(state)._history)


def correlation_matrix(state: State) -> Array:
    """Γ = ⟨αα†⟩ of `state`, rounded to double precision. Cost O(N²).

    A real or imaginary part below 1e-30 may be given as 0. Every other has all its digits.

    Args:
        state: A `State` of this module.

    Returns:
        A complex array of shape (2N, 2N).

    >>> correlation_matrix(from_occupations([0.25])).real
    array([[0.25, 0.  ],
           [0.  , 0.75]])
    """
    with limits():
        return digits.correlation_matrix(checked(state)._history)
