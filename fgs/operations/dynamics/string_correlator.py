"""⟨A(t) B(0)⟩ of long Jordan-Wigner strings, of which a pure state feels only a few factors."""

from typing import NamedTuple

import numpy as np

from fgs._accuracy import tolerance
from fgs._arrays import Array, ComplexArray, RealArray
from fgs._progress import tracked
from fgs.core.state import GaussianState
from fgs.core.tracking.known import PURE, Gibbs
from fgs.forms import Form
from fgs.linalg.dense.determinants import orientation
from fgs.linalg.dense.matrix_stacks import mixed_product
from fgs.linalg.skew.canonical import canonical_form
from fgs.operations.observables.wick import Monomial, wick_sum
from fgs.operations.traces.pfaffians import evolved_rows, rows_of

_UNCOUPLED = 1e-12
"""A mode of the string that is coupled less than this to all other sites is pure."""


class _String(NamedTuple):
    coefficient: complex
    rows: Array
    """Its factors, in terms of all Majoranas."""


def string_correlator(
    state: GaussianState, ham: Form, times: RealArray, left: list[Monomial], right: list[Monomial]
) -> ComplexArray:
    """Under one quadratic Hamiltonian, for terms that are all even or all odd."""
    gamma, at_rest = state._form.matrix(), is_at_rest(state, ham)
    is_pure = state._known is PURE
    result = np.zeros(len(times), complex)
    seconds = [_string(term, gamma, shorten=is_pure) for term in right]
    columns = [rows.T - 1j * (gamma @ rows.T) for _, rows in seconds]
    lasts = [mixed_product(second.rows, own) for second, own in zip(seconds, columns, strict=True)]
    for term in left:
        # A(t) acts on the state at the time t, whose pure modes are others unless it is at rest.
        first, within = _string(term, gamma, shorten=is_pure and at_rest), None
        for k, t in enumerate(tracked(times, "correlator")):
            rows = evolved_rows(first.rows, ham, t)
            if within is None or not at_rest:
                within = rows @ rows.T - 1j * (rows @ gamma @ rows.T)
            for second, own, last in zip(seconds, columns, lasts, strict=True):
                between = mixed_product(rows, own)
                value = wick_sum(np.block([[within, between], [-between.T, last]]))
                result[k] += first.coefficient * second.coefficient * value
    return result


def is_at_rest(state: GaussianState, ham: Form) -> bool:
    """Whether the state was made as an eigenstate or a Gibbs state of this Hamiltonian."""
    is_gibbs = isinstance(state._known, Gibbs) and state._known.hamiltonian is ham
    return is_gibbs or state._history.eigenstate_of == [ham.bare]


def _string(term: Monomial, gamma: RealArray, *, shorten: bool) -> _String:
    """A product of distinct Majoranas is also that of any rotation of them, such as their modes.

    On a pure mode uv is −i, and under an area law all but a few dozen modes are pure.
    """
    rows = rows_of(term, np.arange(len(gamma) // 2))
    inside = abs(rows).argmax(axis=1)
    if not shorten or np.iscomplexobj(rows) or not 1 < len(set(inside)) == len(rows):
        return _String(term.coefficient, rows)
    values, modes = canonical_form(gamma[np.ix_(inside, inside)])
    soft = 2 * int(np.count_nonzero(values < 0.5))
    pairs = modes[:, soft : 2 * len(values)].copy().view(complex)
    # The coupling to the outside tells the pure modes to 1e-16, where their values would to 1e-8.
    outside = np.delete(gamma[inside], inside, axis=1)
    triangle = np.linalg.qr(mixed_product(outside.T, pairs), mode="r")
    _, couplings, mixing = np.linalg.svd(triangle)
    kept = int(np.count_nonzero(couplings > min(_UNCOUPLED, tolerance() / 1e3)))
    mixed = np.ascontiguousarray(pairs @ mixing[:kept].conj().T).view(float)
    basis = np.hstack([modes[:, :soft], mixed, modes[:, 2 * len(values) :]])
    phase = orientation(modes) * (1, -1j, -1, 1j)[(pairs.shape[1] - kept) % 4]
    return _String(term.coefficient * phase, basis.T @ rows)
