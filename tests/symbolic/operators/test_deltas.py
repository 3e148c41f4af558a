"""Labels that may coincide, sums over them, and Wick's theorem, against matrices."""

from itertools import product

import numpy as np
import openfermion as of
import pytest
import sympy
from sympy import KroneckerDelta, Sum, oo

import fgs
from symbolic import (
    Mean,
    annihilator,
    anticommutator,
    commutator,
    creator,
    majorana_p,
    majorana_x,
    normal_order,
    parse,
    pauli,
    wick,
)

i, j, l = sympy.symbols("i j l")  # noqa: E741
MODES = 3
LOWERING = [
    of.get_sparse_operator(of.FermionOperator(f"{n}"), MODES).toarray() for n in range(MODES)
]


def matrix(expr):
    if expr.is_commutative:
        return complex(expr) * np.eye(2**MODES)
    if expr.is_Pow:
        return np.linalg.matrix_power(matrix(expr.base), int(expr.exp))
    if expr.is_Add or expr.is_Mul:
        parts = list(map(matrix, expr.args))
        return sum(parts) if expr.is_Add else np.linalg.multi_dot(parts)
    a, letter = LOWERING[int(expr.name)], getattr(expr, "letter", None)
    if letter is None:
        return a if expr.is_annihilation else a.T
    if letter in "xp":
        return (a + a.T if letter == "x" else 1j * (a.T - a)) / np.sqrt(2)
    return of.get_sparse_operator(of.QubitOperator(f"{letter}{expr.name}"), MODES).toarray()


def test_labels_that_may_coincide_give_a_delta():
    assert anticommutator(annihilator(i), creator(j)) == KroneckerDelta(i, j)
    assert anticommutator(annihilator(2), creator(2.0)) == 1
    assert anticommutator(annihilator(j + 1.0), creator(j)) == 0
    assert anticommutator(annihilator((i, "a")), creator((j, "b"))) == 0
    with pytest.raises(ValueError, match="cannot be compared"):
        anticommutator(annihilator(i), creator((j, "b")))


@pytest.mark.parametrize(
    "operator",
    [
        annihilator(l) * annihilator(i) * creator(j) * creator(l) * annihilator(1),
        majorana_p(l) * majorana_x(j) * majorana_p(i) * majorana_x(l),
        pauli("Y", l) * pauli("X", j) * pauli("Z", i) * pauli("X", l) * pauli("Y", 1),
    ],
)
def test_an_ordering_holds_for_every_value_of_the_labels(operator):
    ordered = normal_order(operator)
    for values in product(sympy.Range(MODES), repeat=3):
        at = dict(zip((i, j, l), values, strict=True))
        assert np.allclose(matrix(ordered.xreplace(at)), matrix(operator.xreplace(at)))


def test_the_commutator_with_a_model_is_the_equation_of_motion():
    kitaev = parse("sum_j (-t c†_j c_{j+1} + D c†_j c†_{j+1} + h.c.) - mu sum_j n_j")
    d, mu, t = kitaev.parameters
    expected = (
        -t * (annihilator(j + 1) + annihilator(j - 1))
        - mu * annihilator(j)
        + d * (creator(j + 1) - creator(j - 1))
    )
    assert commutator(annihilator(j), kitaev) == sympy.expand(expected)
    assert commutator(pauli("Z", i), parse("sum_j X_j X_{j+1}")) == sympy.expand(
        2 * sympy.I * (pauli("XY", i - 1) + pauli("YX", i))
    )


def test_sums_over_deltas_are_carried_out():
    number, hopping = parse("sum_j n_j"), parse("sum_j (c†_j c_{j+1} + h.c.)")
    assert commutator(number, hopping) == commutator(hopping, hopping) == 0
    pairs = Sum(creator(l) * creator(l + 1), (l, -oo, oo))
    assert normal_order(commutator(number, pairs) - 2 * pairs) == 0
    n = sympy.Symbol("N", integer=True, positive=True)
    found = commutator(annihilator(i), Sum(creator(j) * annihilator(j), (j, 1, n)))
    assert [found.subs({i: site, n: 4}) for site in (0, 1, 4, 5)] == [
        0,
        annihilator(1),
        annihilator(4),
        0,
    ]


@pytest.mark.parametrize(
    "operator",
    [
        annihilator(0) * creator(2) * creator(0) * annihilator(1) * creator(1) * annihilator(2),
        (creator(0) + 2 * annihilator(1)) * creator(2) * annihilator(2) * (1 + annihilator(0)),
        majorana_x(2) * majorana_p(0) * majorana_x(0) * majorana_p(1),
        pauli("XIY") + pauli("ZZZ"),
    ],
)
def test_wick_gives_the_mean_in_a_gaussian_state(operator):
    ham = fgs.models.random_hamiltonian(MODES, rng=3)
    energies, vectors = np.linalg.eigh(
        of.get_sparse_operator(ham.to_openfermion(), MODES).toarray()
    )
    rho = (vectors * np.exp(-energies)) @ vectors.conj().T / np.exp(-energies).sum()
    expanded = wick(operator)
    assert all(len(mean.args[0].args) == 2 for mean in expanded.atoms(Mean))
    value = expanded.replace(Mean, lambda pair: sympy.S(np.trace(rho @ matrix(pair))))
    assert complex(value) == pytest.approx(np.trace(rho @ matrix(operator)), abs=1e-12)
