"""The rest of the suite leans on these assertions, so each must be seen to fail."""

import numpy as np
import pytest
import scipy.sparse
import sympy

import fgs
from crosscheck import assertions, fock
from tests.support.cases import generic, generic_correlation


@pytest.mark.parametrize(
    ("actual", "expected", "words"),
    [
        ([[0, 1e-9j]], [[0, 0]], r"entry \[0, 1\] is 0\+1e-09j instead of 0"),
        ([1, np.nan], [5, np.nan], r"entry \[1\] is nan"),
        (np.inf, -np.inf, "the value is inf"),
        ([1.0], 1.0, r"shape is \(1,\)"),
        (np.uint8([1]), np.uint8([2]), "off by 1,"),
        (scipy.sparse.eye_array(2), np.zeros((2, 2)), r"entry \[0, 0\]"),
    ],
)
def test_a_difference_is_located(actual, expected, words):
    with pytest.raises(AssertionError, match=words):
        assertions.assert_close(actual, expected)


def test_the_tolerance_follows_the_scale():
    assertions.assert_close([1e9 + 0.01, np.inf], [1e9, np.inf], scale=1e9)
    with pytest.raises(AssertionError):
        assertions.assert_close(1e-24, 2e-24, scale=1e-24)


def test_a_convention_is_named_but_does_not_pass():
    gamma = generic_correlation(3)
    state = fgs.GaussianState.from_correlation(gamma)
    assertions.assert_same_state(gamma, state)
    with pytest.raises(AssertionError, match="covariance matrix"):
        assertions.assert_same_state(state.covariance_matrix(), state)
    with pytest.raises(AssertionError, match="off by 1e-08"):
        assertions.assert_same_state(gamma + 1e-8, state)


@pytest.mark.parametrize(
    ("gamma", "words"),
    [
        (np.eye(3), "2N × 2N"),
        (np.diag([np.nan, 0]), "NaN"),
        ([[1, 1], [0, 0]], "not Hermitian"),
        (np.eye(2), "anticommutation"),
        (np.diag([2, -1]), "eigenvalue -1"),
        (np.eye(2) / 2, "mixed"),
    ],
)
def test_what_is_no_pure_state_is_refused(gamma, words):
    with pytest.raises(AssertionError, match=words):
        assertions.assert_pure(gamma)


def test_every_state_of_a_degenerate_level_is_a_ground_state():
    for zero_mode in (0, 0.3, 1):
        state = fgs.GaussianState.from_occupations([1, zero_mode])
        assertions.assert_ground_state(state, np.diag([-1, 0]))
    with pytest.raises(AssertionError, match="energy is 2 above"):
        assertions.assert_ground_state(state, np.diag([-1, 2]))
    with pytest.raises(AssertionError, match="2 modes, but the Hamiltonian has 1"):
        assertions.assert_ground_state(state, [[1]])


@pytest.mark.parametrize("scale", [1e-24, 1, 1e9])
def test_an_error_too_small_to_show_in_the_energy_is_caught(scale):
    h, delta, _ = generic(3, scale=scale)

    def ground(hopping):
        return fock.correlation_matrix(fock.ground_state(fock.quadratic_matrix(hopping, delta)))

    assertions.assert_ground_state(ground(h), h, delta)
    with pytest.raises(AssertionError, match="not a ground state"):
        assertions.assert_ground_state(ground(h * (1 + 1e-7)), h, delta)


def test_a_failed_audit_shows_its_diagnosis_and_input():
    with pytest.raises(AssertionError, match=r"(?s)sign of the Pfaffian.*matrix = \[\["):
        assertions.assert_passes_audit(lambda m: m[1, 0], "pfaffian", max_modes=1, examples=10)


def test_expressions_are_compared_by_their_values():
    x, positive, n = (
        sympy.Symbol("x"),
        sympy.Symbol("x", positive=True),
        sympy.Symbol("n", odd=True),
    )
    assertions.assert_close(sympy.Matrix([2 * sympy.sin(x) ** 2]), [[1 - sympy.cos(2 * x)]])
    assertions.assert_close(sympy.sqrt(x**2), positive)
    assertions.assert_close(sympy.sin(sympy.pi * n / 2) ** 2, 1)
    assertions.assert_close(4 / sympy.pi, 4 / np.pi)
    with pytest.raises(AssertionError, match="at x = -"):
        assertions.assert_close(sympy.sqrt(x**2), x)
    with pytest.raises(AssertionError, match="no numerical value"):
        assertions.assert_close(sympy.Function("f")(x), sympy.Function("g")(x))
