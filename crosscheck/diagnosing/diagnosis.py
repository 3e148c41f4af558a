"""Say how somebody's matrix relates to the right state or Hamiltonian."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike

import fgs
from crosscheck._arrays import Array, as_numbers
from crosscheck.diagnosing.conventions import Reading, non_finite_entry, readings_of
from crosscheck.diagnosing.operators import compare_operator
from crosscheck.diagnosing.result import Diagnosis, format_number

_EXACT = 1e-13
_ROUNDING = 1e-6
_SINGLE_ROUNDING = 1e-5
_FIRST_MODES = 3  # rule out most conventions, at no cost

# Short enough to type into any program. No two conventions agree on its ground state.
_PROBE_HOPPING = [[1, 1j, 1], [0 - 1j, 2, 1], [1, 1, -1]]
_PROBE_PAIRING = [[0, 2, 0], [-2, 0, 1], [0, -1, 0]]


def diagnose(
    matrix: ArrayLike,
    expected_state: Any,
    *,
    tolerance: float | None = None,
) -> Diagnosis:
    """Find the conventions in which `matrix` is a given state or Hamiltonian.

    For a state it tries, in combination: Γ, Γᵀ, 1 − Γ and the order (a, a†); either sign of the
    anomalous blocks; blocked or interleaved order; the covariance matrix with either sign of p and
    factors of −1, ½, 2 and i; and the N×N one-body block C. Γ and C may be doubled or halved.

    For a Hamiltonian it tries the hopping, Bogoliubov-de Gennes, Dirac and Majorana matrices, in
    blocks or site by site, with plain or time-reversed holes, and with or without the ½. If none
    fits, it names the slips and their entries. The constant is not compared.

    A wrong shape or a NaN is a mismatch. The cost is linear in the entries, for each convention.

    Args:
        matrix: What your program gives, of size 2N×2N or N×N, dense or sparse.
        expected_state: What it should be: an `fgs.GaussianState` or its 2N×2N matrix Γ = ⟨αα†⟩; or
            an `fgs.Hamiltonian`, an `fgs.SpinChain` or an operator of OpenFermion.
        tolerance: The largest error of an entry, for a Hamiltonian as a fraction of its largest. By
            default it is 1e-6, or 1e-5 for an array in single precision.

    Returns:
        A `Diagnosis`, which is true if a convention fits. Its `convert` reads such a matrix.

    >>> state = fgs.ground_state(fgs.models.random_hamiltonian(3, rng=1))
    >>> mine = -state.covariance_matrix() / 2
    >>> found = diagnose(mine, state)
    >>> found.readings[0].description
    'the Majorana covariance matrix γ, times a factor of -1/2'
    >>> np.allclose(found.convert(mine), state.correlation_matrix())
    True
    >>> diagnose([[0, -1], [-1, 0]], fgs.Hamiltonian([[0, 1], [1, 0]])).slips
    ('the hopping has the opposite sign',)
    """
    if tolerance is not None and not 0 <= tolerance < math.inf:
        raise ValueError(f"tolerance must be finite and not negative, got {tolerance}")
    if (ham := _as_hamiltonian(expected_state)) is not None:
        entries: Any = matrix if scipy.sparse.issparse(matrix) else as_numbers(matrix)
        # A weak coupling can be wrong by less than the rounding of a printed matrix.
        tolerances = (_EXACT, rounding_of(entries)) if tolerance is None else (tolerance,)
        return compare_operator(entries, ham, tolerances)
    given = as_numbers(matrix)
    if isinstance(expected_state, fgs.GaussianState):
        expected = expected_state.correlation_matrix()
    elif hasattr(expected_state, "hopping"):
        raise TypeError("give the model a size and values first, with fgs.models.build")
    else:
        expected = as_numbers(expected_state, "expected_state, if it is no GaussianState,")
        fgs.GaussianState.from_correlation(expected)  # refuses what is not a state
    if tolerance is None:
        tolerance = rounding_of(given, expected)
    return compare(given, len(expected) // 2, lambda _: expected, tolerance)


def _as_hamiltonian(value: Any) -> fgs.Hamiltonian | fgs.SpinChain | None:
    if isinstance(value, fgs.Hamiltonian | fgs.SpinChain):
        return value
    if hasattr(value, "terms") or hasattr(value, "n_body_tensors"):
        from openfermion import QubitOperator

        is_spins = isinstance(value, QubitOperator)
        return (fgs.SpinChain if is_spins else fgs.Hamiltonian).from_operator(value)
    return None


def rounding_of(*arrays: Array) -> float:
    single = any(a.dtype.kind in "fc" and np.finfo(a.dtype).bits < 64 for a in arrays)
    return _SINGLE_ROUNDING if single else _ROUNDING


def unreadable(matrix: Array, n_modes: int) -> str | None:
    """Why no convention can apply to this array, if none can."""
    n = n_modes
    if not readings_of(matrix.shape, n):
        hint = " (a 2^N density matrix is neither)" if matrix.shape == (2**n, 2**n) else ""
        return (
            f"the matrix has shape {matrix.shape}, but a state with N = {n} needs "
            f"{2 * n}×{2 * n}, or {n}×{n} for the one-body block{hint}"
        )
    fault = non_finite_entry(matrix)
    return fault and f"the matrix is not finite: {fault}"


class _Fit(NamedTuple):
    reading: Reading
    error: float
    distance: float
    place: tuple[int, int]
    wanted: complex


def compare(
    matrix: Array, n_modes: int, expected: Callable[[Reading], Array], tolerance: float
) -> Diagnosis:
    """The expected Γ may depend on the reading, because a ground space has many right answers."""
    if fault := unreadable(matrix, n_modes):
        return Diagnosis(f"No convention fits: {fault}.")
    readings, count = readings_of(matrix.shape, n_modes), min(n_modes, _FIRST_MODES)
    first = np.append(np.arange(count), n_modes + np.arange(count))
    good = []
    for reading in readings:
        correlation, corner = expected(reading), reading._corner(matrix, count)
        is_likely = _fit(corner, reading, correlation[np.ix_(first, first)]).error <= tolerance
        if is_likely and (fit := _fit(matrix, reading, correlation)).error <= tolerance:
            good.append(fit)
    if good:
        return _match(good, expected(good[0].reading), tolerance)

    fits = [_fit(matrix, reading, expected(reading)) for reading in readings]
    # Rounding must not decide between readings that are equally near: the simplest wins.
    least = min(fit.distance for fit in fits)
    best = next(fit for fit in fits if fit.distance <= least + tolerance)
    lines = [
        f"No convention fits. The nearest is {best.reading.description}.",
        f"The largest difference is {best.error:.3g}, at entry {list(best.place)} (counting from "
        f"0): found {format_number(matrix[best.place])}, expected {format_number(best.wanted)}. "
        f"The tolerance is {tolerance:.3g}.",
    ]
    return Diagnosis("\n".join(lines), (), best.reading, best.error, best.place)


def _fit(matrix: Array, reading: Reading, correlation: Array) -> _Fit:
    wanted = reading.express(correlation)
    difference = abs(matrix - wanted)
    row, column = divmod(int(difference.argmax()), len(matrix))
    # The sum of differences, unlike the largest, lets many right entries outvote a wild one.
    distance = float(np.minimum(difference, 4).sum())
    place = row, column
    return _Fit(reading, float(difference[place]), distance, place, complex(wanted[place]))


def _match(fits: list[_Fit], correlation: Array, tolerance: float) -> Diagnosis:
    best, readings = fits[0], tuple(fit.reading for fit in fits)
    ours = ", in the convention of fgs" if best.reading.is_ours else ""
    lines = [f"The matrix is {best.reading.description}{ours} (error {best.error:.1g})."]
    one_body, n = best.reading.kind == "one-body", len(correlation) // 2
    if one_body and (pairing := abs(correlation[n:, :n]).max()) > tolerance:
        lines.append(
            f"The state also has pairing, |⟨a_i a_j⟩| up to {pairing:.3g}, which this block does "
            "not hold: it is not checked, and the conversion leaves it zero."
        )
    suggestion = None
    if len(fits) > 1:
        lines.append("This state is too symmetric to rule out that it is")
        lines += [f"  - {reading.description}" for reading in readings[1:]]
        suggestion = fgs.Hamiltonian(_PROBE_HOPPING, None if one_body else _PROBE_PAIRING)
        terms = f"hopping {_PROBE_HOPPING}" + ("" if one_body else f" and pairing {_PROBE_PAIRING}")
        lines.append(f"To tell them apart, try a complex input: the ground state for {terms}.")
    return Diagnosis("\n".join(lines), readings, best.reading, best.error, best.place, suggestion)
