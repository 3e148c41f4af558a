"""The operator algebra and the Jordan-Wigner map, against matrices in Fock space."""

from functools import reduce

import numpy as np
import openfermion
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from sympy.physics.quantum.fermion import FermionOp

from crosscheck import fock
from symbolic.operators import algebra
from symbolic.operators.algebra import normal_order
from symbolic.operators.elements import annihilator, creator, majorana_p, majorana_x
from symbolic.operators.jordan_wigner import pauli, to_fermions
from symbolic.operators.spin_chains import boundary_table, spin_couplings

N = 3
A = [a.toarray() for a in fock.ladder_operators(N)]
R = [r.toarray() for r in fock.majorana_operators(N)]
MATRICES = {
    operator(site): matrices[site]
    for operator, matrices in [
        (annihilator, A),
        (creator, [a.T for a in A]),
        (majorana_x, R[:N]),
        (majorana_p, R[N:]),
    ]
    for site in range(N)
}
j, k = sympy.symbols("j k")


def matrix(expr):
    if expr.is_number:
        return complex(expr) * np.eye(2**N)
    if expr.is_Add:
        return sum(map(matrix, expr.args))
    if expr.is_Mul:
        return reduce(np.matmul, map(matrix, expr.args))
    if expr.is_Pow:
        return np.linalg.matrix_power(matrix(expr.base), int(expr.exp))
    return MATRICES[expr]


def qubit_matrix(factors, n_sites):
    term = tuple(sorted((site, letter) for site, letter in factors if letter != "I"))
    return fock.operator_matrix(openfermion.QubitOperator(term), n_sites).toarray()


coefficients = st.sampled_from([1, -2, sympy.I, 1 + 3 * sympy.I])
words = st.lists(st.sampled_from(list(MATRICES)), max_size=4)
terms = st.builds(lambda coefficient, word: sympy.Mul(coefficient, *word), coefficients, words)
polynomials = st.builds(sympy.Add, terms, terms)


@given(polynomials)
def test_rewriting_keeps_the_operator(expr):
    ordered, majoranas = normal_order(expr), algebra.to_majorana(expr)
    assert_allclose(matrix(ordered), matrix(expr), atol=1e-12)
    assert_allclose(matrix(majoranas), matrix(expr), atol=1e-12)
    assert_allclose(matrix(algebra.adjoint(expr)), matrix(expr).conj().T, atol=1e-12)
    assert not majoranas.has(FermionOp)
    assert algebra.from_majorana(majoranas) == ordered
    for word in algebra.normal_terms(expr):
        keys = [(operator.is_annihilation, operator.name) for operator in word]
        assert keys == sorted(set(keys))


@given(terms, terms)
def test_brackets_match_matrices(a, b):
    ab, ba = matrix(a) @ matrix(b), matrix(b) @ matrix(a)
    assert_allclose(matrix(algebra.commutator(a, b)), ab - ba, atol=1e-12)
    assert_allclose(matrix(algebra.anticommutator(a, b)), ab + ba, atol=1e-12)


def test_labels_are_expressions():
    assert algebra.anticommutator(annihilator(k), creator(-k)) == sympy.KroneckerDelta(k, -k)
    assert algebra.anticommutator(annihilator(k).subs(k, -k), creator(-k)) == 1
    assert algebra.anticommutator(annihilator(j * (j + 1)), creator(j**2 + j)) == 1
    assert algebra.adjoint(annihilator(j + 1)) == creator(j + 1)
    twin = sympy.Symbol("k", real=True)
    assert algebra.anticommutator(annihilator(k), annihilator(twin)) == 0


def test_sympys_own_operators_are_accepted():
    assert algebra.anticommutator(FermionOp(k), FermionOp(k, False)) == 1


def test_tiny_coefficients_are_kept():
    assert algebra.normal_terms(1e-300 * creator(0)) == {(creator(0),): sympy.Float(1e-300)}


@given(st.text("IXYZ", min_size=N, max_size=N), st.text("IXYZ", min_size=N, max_size=N))
def test_jordan_wigner_matches_pauli_matrices(left, right):
    expected = qubit_matrix(enumerate(left), N) @ qubit_matrix(enumerate(right), N)
    assert_allclose(matrix(to_fermions(pauli(left) * pauli(right))), expected, atol=1e-12)


def test_strings_cancel_at_a_symbolic_site():
    left, right = creator(j) - annihilator(j), creator(j + 1) - annihilator(j + 1)
    assert to_fermions(pauli("XY", j)) == normal_order(sympy.I * left * right)


CHAINS = [
    {"XX": -1, "Z": -0.7},
    {"XX": -0.8, "YY": -0.2, "Z": 1.3},
    {"XY": 0.3, "YX": -0.9, "XZY": 0.4, "YZZY": 1.1, "IZ": 0.6, "Z": 0.2, "I": 2},
]


@pytest.mark.parametrize("chain", CHAINS)
@pytest.mark.parametrize("n", [5, 6])
def test_couplings_and_boundary_table_give_each_sector_of_the_spin_chain(chain, n):
    factor = {"open": 0, "periodic": 1, "antiperiodic": -1}
    hopping, pairing, constant, _ = spin_couplings(chain)
    parities = fock.parity_operator(n).diagonal()
    table = boundary_table()
    assert len(table) == 6
    for (spin_boundary, parity), fermion_boundary in table.items():
        spins = sum(
            value
            * (factor[spin_boundary] if site + len(word.strip("I")) > n else 1)
            * qubit_matrix([((site + r) % n, letter) for r, letter in enumerate(word)], n)
            for word, value in chain.items()
            for site in range(n)
        )
        shift = np.eye(n, k=1) + factor[fermion_boundary] * np.eye(n, k=1 - n)
        h, delta = (
            sum(complex(v) * np.linalg.matrix_power(shift, r) for r, v in couplings.items() if r)
            for couplings in (hopping, pairing)
        )
        h = h + h.conj().T + float(hopping[0]) * np.eye(n)
        fermions = fock.quadratic_matrix(h, delta - delta.T, n * float(constant)).toarray()
        sector = np.ix_(parities == parity, parities == parity)
        assert_allclose(fermions[sector], spins[sector], atol=1e-12)


def test_the_steps_show_the_parity_on_the_closing_bond():
    (closing,) = spin_couplings({"XX": 1}).steps[2].equations
    last, parity = sympy.Symbol("N", integer=True) - 1, sympy.Symbol("P", commutative=False)
    bond = (creator(last) - annihilator(last)) * (creator(0) + annihilator(0))
    assert closing.lhs == pauli("X", last) * pauli("X", 0)
    assert normal_order((closing.rhs.subs(parity, -1) - bond).subs(last + 1, 5)) == 0


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: normal_order("a + b"), "SymPy expression"),
        (lambda: annihilator("k"), "SymPy expression"),
        (lambda: normal_order(sympy.exp(creator(0))), "not a polynomial"),
        (lambda: normal_order(pauli("X") * creator(0)), "mixes spins and fermions"),
        (lambda: pauli("XQ"), "word in I, X, Y and Z"),
        (lambda: to_fermions(creator(0)), "not a product of Pauli"),
        (lambda: to_fermions(pauli("X", j)), "reaches site 0"),
        (lambda: to_fermions(pauli("X", -1)), "count from 0"),
        (lambda: to_fermions(pauli("X", j) * pauli("X", k)), "order of the sites"),
        (lambda: to_fermions(pauli("X", 13)), "limit is 12"),
        (lambda: to_fermions(pauli("X", 10**9)), "longer than the limit"),
        (lambda: spin_couplings({"ZZ": 1}), "ZZ is not quadratic"),
        (lambda: spin_couplings({"X": 1}), "X is not quadratic"),
        (lambda: spin_couplings({"XIX": 1}), "XIX is not quadratic"),
        (lambda: spin_couplings({"XX": sympy.I * k}), "Hermitian"),
        (lambda: spin_couplings({"XX": float("nan")}), "not finite"),
    ],
)
def test_bad_input_names_the_cause(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call()


def test_adjoint_takes_the_same_symbols_for_real_as_derive():
    t, phi = sympy.symbols("t phi")
    z, y = sympy.Symbol("z", complex=True), sympy.Symbol("y", imaginary=True)
    values = {t: 0.6, phi: 0.3, z: 0.2 + 0.7j, y: 0.4j}
    root = sympy.Integer(-1) ** sympy.Rational(1, 3)
    phase, radical = sympy.exp(sympy.I * phi), sympy.sqrt(t + sympy.I * phi)
    for coefficient in (t * phase, sympy.sqrt(1 - t**2), z**2 / (t + z), t * y, root * t, radical):
        found = algebra.adjoint(coefficient * creator(0)).coeff(annihilator(0))
        assert_allclose(complex(found.subs(values)), complex(coefficient.subs(values)).conjugate())
    bond = t * phase * creator(0) * annihilator(1)
    assert algebra.adjoint(bond) == t / phase * creator(1) * annihilator(0)
