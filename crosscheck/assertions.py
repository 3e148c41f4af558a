"""Assertions for other people's test suites. A failure says what is wrong, where and by how much.

A state is its 2N × 2N correlation matrix Γ = ⟨αα†⟩ with α = (a†, a), or an `fgs.GaussianState`.
"""

import contextlib
from collections.abc import Callable
from typing import Any

import crosscheck
from crosscheck import fock
from crosscheck._arrays import Array, dense
from crosscheck.diagnosing.diagnosis import diagnose
from crosscheck.discrepancies import (
    SAME_CONVENTION,
    close_defect,
    expression_defect,
    ground_state_defect,
    physical_defect,
)

__all__ = [
    "assert_close",
    "assert_ground_state",
    "assert_passes_audit",
    "assert_physical",
    "assert_pure",
    "assert_same_state",
]

# pytest leaves the frames of this module out of its tracebacks.
__tracebackhide__ = True

_TOLERANCE = 1e-10


def assert_close(
    actual: Any, expected: Any, *, scale: float = 1.0, tolerance: float = _TOLERANCE
) -> None:
    """Equal shapes, no NaN, and |actual − expected| ≤ tolerance × scale in every entry.

    SymPy expressions are compared at 24 generic points, of both signs unless a symbol is declared
    otherwise. Symbols are matched by name.

    Args:
        actual: The number, expression or array under test, dense or sparse.
        expected: What it should be, in the same shape.
        scale: The natural size of the quantity, such as ‖Ĥ‖ for an energy.
        tolerance: The largest error of an entry, as a fraction of `scale`.

    >>> assert_close([1.0, 2.5], [1.0, 2.0])
    Traceback (most recent call last):
    AssertionError: entry [1] is 2.5 instead of 2 (off by 0.5, 1e-10 allowed)
    """
    arrays = dense(actual), dense(expected)
    is_symbolic = any(array.dtype == object for array in arrays)
    _refuse((expression_defect if is_symbolic else close_defect)(*arrays, tolerance * scale))


def assert_same_state(actual: Any, expected: Any, *, tolerance: float = _TOLERANCE) -> None:
    """The two Γ agree in every entry. If a convention explains the difference, it is named.

    Args:
        actual: The state under test: Γ, of size 2N×2N, or an `fgs.GaussianState`.
        expected: What it should be, in either form.
        tolerance: The largest absolute error of an entry.

    >>> assert_same_state([[0.25, 0], [0, 0.75]], [[0.25, 0], [0, 0.75]])
    """
    actual, expected = _correlation(actual), _correlation(expected)
    defect = close_defect(actual, expected, tolerance)
    if defect and close_defect(actual, expected, SAME_CONVENTION):
        with contextlib.suppress(ValueError):  # not a matrix that any convention could explain
            diagnosis = diagnose(actual, expected)
            if diagnosis.matches:
                defect += f"\n{diagnosis.explanation}"
    _refuse(defect)


def assert_physical(state: Any, *, tolerance: float = _TOLERANCE) -> None:
    """Γ is Hermitian, keeps the anticommutators and has eigenvalues in [0, 1]. Cost O(N³).

    Args:
        state: Γ, of size 2N×2N, or an `fgs.GaussianState`.
        tolerance: The largest absolute error of an entry or an eigenvalue.

    >>> assert_physical([[1.5, 0], [0, -0.5]])
    Traceback (most recent call last):
    AssertionError: the matrix is no state, as its eigenvalue -0.5 lies outside [0, 1]
    """
    _refuse(physical_defect(_correlation(state), tolerance))


def assert_pure(state: Any, *, tolerance: float = _TOLERANCE) -> None:
    """Γ is physical and Γ² = Γ. Cost O(N³).

    Args:
        state: Γ, of size 2N×2N, or an `fgs.GaussianState`.
        tolerance: The largest absolute error of an entry or an eigenvalue.

    >>> assert_pure([[1.0, 0], [0, 0.0]])
    """
    gamma = _correlation(state)
    _refuse(physical_defect(gamma, tolerance))
    if defect := close_defect(gamma @ gamma, gamma, tolerance):
        _refuse(f"the state is mixed, as Γ² is not Γ: {defect}")


def assert_ground_state(
    state: Any, hopping: Any, pairing: Any = None, *, tolerance: float = _TOLERANCE
) -> None:
    """Ĥρ = E₀ρ in Fock space, relative to ‖Ĥ‖. Cost O(8^N), up to 12 modes.

    Ĥ = Σ h_ij a†_i a_j + ½ Σ (Δ_ij a†_i a†_j + h.c.). Any state of a degenerate level passes.

    Args:
        state: Γ, of size 2N×2N, or an `fgs.GaussianState`.
        hopping: The Hermitian N×N matrix h.
        pairing: The antisymmetric N×N matrix Δ. None means no pairing.
        tolerance: The largest error, as a fraction of ‖Ĥ‖.

    >>> assert_ground_state([[1.0, 0], [0, 0.0]], [[-2.0]])
    """
    hamiltonian = fock.quadratic_matrix(hopping, pairing)
    _refuse(ground_state_defect(_correlation(state), hamiltonian, tolerance))


def assert_passes_audit(func: Callable[..., Any], quantity: str, **options: Any) -> None:
    """`crosscheck.audit` passes. The message holds its diagnosis and the smallest failing input.

    Args:
        func: The function under test, which takes plain arrays.
        quantity: What it computes, such as "ground_state". `crosscheck.audit` lists the choices.
        **options: The keyword arguments of `crosscheck.audit`.

    >>> assert_passes_audit(lambda m: m[0, 1], "pfaffian", max_modes=1, examples=10)
    """
    result = crosscheck.audit(func, quantity, **options)  # only now is Hypothesis loaded
    _refuse(None if result.passed else str(result))


def _refuse(defect: str | None) -> None:
    if defect:
        raise AssertionError(defect)


def _correlation(state: Any) -> Array:
    return dense(state.correlation_matrix() if hasattr(state, "correlation_matrix") else state)
