import itertools

import numpy as np
import openfermion as of
import pytest

from crosscheck import fock
from tests.support.cases import generic
from tests.support.compare import assert_close


def test_ladder_operators_anticommute_canonically():
    for (i, a), (j, b) in itertools.product(enumerate(fock.ladder_operators(3)), repeat=2):
        assert_close(a @ b + b @ a, np.zeros((8, 8)))
        assert_close(a @ b.T + b.T @ a, (i == j) * np.eye(8))


def test_mode_zero_is_the_leading_bit_and_carries_no_string():
    lower, z = np.array([[0, 1], [0, 0]]), np.diag([1, -1])
    first, second = fock.ladder_operators(2)
    assert_close(first, np.kron(lower, np.eye(2)))
    assert_close(second, np.kron(z, lower))


def test_number_and_parity_follow_from_the_other_operators():
    r = fock.majorana_operators(3)
    assert_close(fock.number_operator(3), sum(a.T @ a for a in fock.ladder_operators(3)))
    factors = [(-2j * r[j] @ r[3 + j]).toarray() for j in range(3)]
    assert_close(fock.parity_operator(3), np.linalg.multi_dot(factors))


@pytest.mark.parametrize("scale", [1.0, 1e-24, 1e9])
@pytest.mark.parametrize(
    "op",
    [
        of.FermionOperator("(0.5+2j) [2^ 0] + 3 [1 2^ 1^ 0] + 0.2 [1^] + 1.5 []"),
        of.QubitOperator("1j [X0 Y2] + 0.3 [Z1 Z2] + 2 [Y1] + 0.5 []"),
    ],
    ids=["fermion", "qubit"],
)
def test_operator_matrix_matches_openfermion_at_any_scale(op, scale):
    expected = of.get_sparse_operator(op, n_qubits=4)
    assert_close(fock.operator_matrix(scale * op, 4), scale * expected, scale=scale)


def test_majorana_indices_are_interleaved():
    x0, x1, p0, p1 = fock.majorana_operators(2)
    op = of.MajoranaOperator((0, 3), 2j) + of.MajoranaOperator((1, 2), 0.5)
    assert_close(fock.operator_matrix(op, 2), 4j * x0 @ p1 + p0 @ x1)


@pytest.mark.parametrize("scale", [1.0, 1e-24])
def test_quadratic_matrix_follows_openfermions_convention(scale):
    h, delta, constant = generic(4)
    expected = of.get_sparse_operator(of.QuadraticHamiltonian(h, delta, constant, 0.3))
    scaled = of.QuadraticHamiltonian(scale * h, scale * delta, scale * constant, scale * 0.3)
    from_arrays = fock.quadratic_matrix(
        scale * (h - 0.3 * np.eye(4)), scale * delta, scale * constant
    )
    assert_close(fock.operator_matrix(scaled, 4), scale * expected, scale=scale)
    assert_close(from_arrays, scale * expected, scale=scale)


def test_a_small_term_survives_beside_a_large_one():
    matrix = fock.quadratic_matrix([[1, 1e-30], [1e-30, 0]])
    assert matrix[2, 1] == 1e-30


def test_editing_a_result_does_not_reach_the_cache():
    fock.ladder_operators(1)[0].data[:] = 7
    assert_close(fock.ladder_operators(1)[0], [[0, 1], [0, 0]])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fock.ladder_operators(17), "limit is 12 .* and 16"),
        (lambda: fock.parity_operator(1000), "too many"),
        (lambda: fock.quadratic_matrix(np.eye(17)), "17 modes"),
        (lambda: fock.quadratic_matrix(np.eye(100)), "100 modes"),
        (lambda: fock.number_operator(-1), "negative"),
        (lambda: fock.operator_matrix(of.QubitOperator("X3"), 3), "site 3"),
        (lambda: fock.operator_matrix(of.QubitOperator("X0", np.nan), 1), "finite"),
        (lambda: fock.quadratic_matrix([[0, 1e-24], [0, 0]]), r"not Hermitian.*\(0, 1\)"),
        (lambda: fock.quadratic_matrix(np.eye(2), np.ones((2, 2))), "not antisymmetric"),
        (lambda: fock.quadratic_matrix(np.eye(2), np.zeros((3, 3))), "shape"),
        (lambda: fock.quadratic_matrix([1, 2]), "square"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_text_is_not_an_operator():
    with pytest.raises(TypeError, match="got str"):
        fock.operator_matrix("0^ 1", 2)
