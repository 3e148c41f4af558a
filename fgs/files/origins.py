"""What a state knows beyond its matrix. It is written only where the matrix would mislead."""

import math
from typing import Any

import numpy as np

from fgs import _checks as check
from fgs._accuracy import ROUNDING
from fgs.core.state import GaussianState
from fgs.core.tracking.known import PURE, Gibbs, Independent, Known, of_matrix, of_occupations
from fgs.digits.history import History
from fgs.files.archive import Archive
from fgs.files.matrices import arrays_of_form, read_form
from fgs.forms import Form
from fgs.forms.gibbs import gibbs_modes
from fgs.forms.sparse.form import diagonal_form

_FAINT = 1e-5
"""The matrix holds a larger occupation to ten digits."""

_HAMILTONIAN = "hamiltonian_"


def implied_origin(covariance: Form) -> Known:
    """The origin of a state in a file that names none."""
    if not covariance.n_modes:
        return PURE
    if covariance.is_diagonal():
        return of_occupations((covariance.diagonal().clip(-1, 1) + 1) / 2)
    return of_matrix(covariance)


def arrays_of_origin(state: GaussianState) -> dict[str, Any]:
    """The arrays that hold the origin of a state, or none if its matrix says as much."""
    form, origin = state._form, state._known
    implied = implied_origin(form)
    if origin is implied or form.spectrum.values.max(initial=0.0) < 1 - 2 * _FAINT:
        return {}
    if origin is PURE or origin is None:
        return {"origin": "pure" if origin is PURE else "unknown"}
    if isinstance(origin, Independent):
        values = origin.occupations
        if isinstance(implied, Independent) and not ((values > 0) & (values < _FAINT)).any():
            return {}
        return {"origin": "independent", "occupations": values}
    assert isinstance(origin, Gibbs)
    return {"origin": "gibbs"} | arrays_of_gibbs(origin)


def arrays_of_error(state: GaussianState) -> dict[str, Any]:
    """The state's error, unless a file without it would give the same."""
    errors = state._error, state._accepted
    return {} if errors == (_implied_error(state), 0.0) else {"error": np.minimum(errors, 1.0)}


def with_error(archive: Archive, state: GaussianState) -> GaussianState:
    """Give a state that has just been read its error, and its history if the file tells that."""
    state._error = _implied_error(state)
    if "error" in archive:
        errors = archive.array("error", "real", 2)
        if errors.min() < 0 or errors.max() > 1:
            raise ValueError("the array 'error' must lie from 0 to 1")
        state._error, state._accepted = errors.tolist()
    if state._weights and not state._form.is_lazy:
        if isinstance(state._known, Gibbs) or state._error <= ROUNDING:
            state._history = state._weights.history()
    elif not state._error and not _implied_error(state):
        occupations = (np.sign(state._form.diagonal()) + 1) / 2
        state._history = History.start("occupations", state.n_modes, occupations)
    return state


def _implied_error(state: GaussianState) -> float:
    return 0.0 if state._known is PURE and state._form.is_diagonal() else ROUNDING


def arrays_of_gibbs(origin: Gibbs) -> dict[str, Any]:
    """The arrays that hold a Hamiltonian and β."""
    is_infinite = math.isinf(origin.beta)
    beta = math.copysign(1, origin.beta) if is_infinite else origin.beta
    arrays = {_HAMILTONIAN + key: a for key, a in arrays_of_form(origin.hamiltonian).items()}
    return {"beta": float(beta), "infinite": is_infinite} | arrays


def read_origin(archive: Archive, covariance: Form) -> Known:
    """The origin in a file, which must give the state that is stored with it."""
    word = archive.word("origin", "unknown", "pure", "independent", "gibbs")
    if word == "unknown":
        return None
    n = check.whole_number(covariance.n_modes, "'n_modes'", minimum=1)
    origin: Known
    if word == "pure":
        origin, distance = PURE, 1 - float(covariance.spectrum.values[0])
    elif word == "independent":
        values = archive.array("occupations", "real", n)
        if values.min() < 0 or values.max() > 1:
            raise ValueError("the array 'occupations' must lie from 0 to 1")
        origin = of_occupations(values)
        distance = _distance(covariance, diagonal_form(2 * values - 1))
    else:
        origin = read_gibbs(archive, n, "dense", "sparse", "unit_cell", "momentum")
        found = gibbs_modes(origin.hamiltonian, origin.beta)
        rebuilt = found.covariance(origin.beta)
        # Another machine rounds differently, by as much as the state's own error.
        distance = _distance(covariance, rebuilt) - 4 * found.error * math.sqrt(n)
    if not distance <= check.INPUT_ERROR:
        raise ValueError(f"the state differs from its origin, {word!r}, by {distance:.3g}")
    return origin


def read_gibbs(archive: Archive, n: int, *storages: str) -> Gibbs:
    """The β in a file, and its Hamiltonian, which must use one of these layouts."""
    beta = float(archive.array("beta", "real"))
    if archive.array("infinite", "boolean"):
        beta = math.copysign(math.inf, beta)
    try:
        return Gibbs(read_form(archive.section(_HAMILTONIAN), n, *storages), beta)
    except ValueError as error:
        raise type(error)(f"among the arrays '{_HAMILTONIAN}…', {error}") from None


def _distance(one: Form, other: Form) -> float:
    difference = one.plus(other.scaled(-1.0))
    return math.sqrt(abs(difference.inner(difference)))
