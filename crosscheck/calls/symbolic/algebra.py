"""The operator algebra of `symbolic`, against matrices in Fock space."""

import operator
from functools import partial, reduce
from typing import Any

import numpy as np
import scipy.sparse

import fgs
from crosscheck import fock
from crosscheck._arrays import Array
from crosscheck.calls.references.arguments import require_size
from crosscheck.calls.references.brute_force import vector_of
from crosscheck.calls.references.substitution import generic_values, numbers
from crosscheck.calls.references.systems import fock_operator
from crosscheck.calls.registry import FOCK, Call, call, enter, witness
from crosscheck.calls.samples import Samples
from crosscheck.comparison import TOLERANCE, Comparison, Findings, Inapplicable
from crosscheck.textbook.matrices import dagger

_MOST_MODES = 10


def _matrices(*expressions: Any) -> list[Array]:
    """Labels that differ are distinct modes. Among spins they are sites, and symbols lie apart."""
    import sympy
    from sympy.physics.quantum import Dagger, Operator

    from symbolic import parse_operator

    expressions = tuple(parse_operator(x) if isinstance(x, str) else x for x in expressions)
    if any(sympy.sympify(x).has(sympy.Sum) for x in expressions):
        raise Inapplicable("it has no witness for sums")
    together = sympy.Tuple(*expressions).replace(sympy.KroneckerDelta, lambda *_: sympy.S.Zero)
    operators = together.atoms(Operator)
    labels = sorted({op.name for op in operators}, key=str)
    modes = {label: index for index, label in enumerate(labels)}
    if any(getattr(op, "letter", "x").isupper() for op in operators):
        symbols = sorted(sympy.Tuple(*labels).free_symbols, key=str)
        first = max((int(label) for label in labels if label.is_number), default=0) + 2
        sites = {symbol: first + 4 * index for index, symbol in enumerate(symbols)}
        modes = {label: int(label.subs(sites)) for label in labels}
    require_size(n := max(modes.values(), default=0) + 1, _MOST_MODES)
    lowering, majoranas = fock.ladder_operators(n), fock.majorana_operators(n)
    values = generic_values(*(s for s in together.atoms(sympy.Symbol) if s.is_commutative))

    def matrix(x: Any) -> Any:
        if x in operators:
            j, letter = modes[x.name], getattr(x, "letter", None)
            if letter is None:
                return lowering[j] if x.is_annihilation else lowering[j].T
            return (
                majoranas[j + n * (letter == "p")]
                if letter in "xp"
                else fock_operator({((j, letter),): 1}, n)
            )
        if not x.has(Operator):
            return complex(numbers(x, values)) * scipy.sparse.eye_array(2**n, format="csr")
        if type(x).__name__ == "Mean":
            return fock.expectation(_generic_vector(n), matrix(x.args[0])) * matrix(sympy.S.One)
        if isinstance(x, Dagger):
            return dagger(matrix(x.args[0]))
        factors = [x.base] * int(x.exp) if x.is_Pow else x.args
        return reduce(operator.add if x.is_Add else operator.matmul, map(matrix, factors))

    return [matrix(x).toarray() for x in together]


def _generic_vector(n: int) -> Array:
    return vector_of(Samples(fgs.Hamiltonian(np.eye(n))).generic)


@witness("symbolic.wick", FOCK)
def _(result: Any, expression: Any) -> Findings:
    found, given = _matrices(result, expression)
    vector = _generic_vector(len(found).bit_length() - 1)
    return _equal(found[0, 0], np.array(fock.expectation(vector, given)))


def _equal(found: Array, expected: Array) -> Comparison:
    return Comparison(found, expected, TOLERANCE * max(abs(expected).max(), 1))


@witness("symbolic.normal_order", FOCK)
@witness("symbolic.to_fermions", FOCK)
@witness("symbolic.to_majorana", FOCK)
@witness("symbolic.from_majorana", FOCK)
def _(result: Any, expr: Any) -> Findings:
    return _equal(*_matrices(result, expr))


@witness("symbolic.adjoint", FOCK)
def _(result: Any, expr: Any) -> Findings:
    found, given = _matrices(result, expr)
    return _equal(found, dagger(given))


def _bracket(sign: int, result: Any, a: Any, b: Any) -> Findings:
    found, x, y = _matrices(result, a, b)
    return _equal(found, x @ y + sign * y @ x)


witness("symbolic.commutator", FOCK)(partial(_bracket, -1))
witness("symbolic.anticommutator", FOCK)(partial(_bracket, 1))


def _polynomials() -> list[Any]:
    import sympy

    from symbolic import annihilator as a
    from symbolic import creator as c
    from symbolic import majorana_p, majorana_x

    (u, j), i = sympy.symbols("u j"), sympy.I
    return [
        u * a(1) * c(0) * c(1) * a(2) + (2 + i) * a(0) * c(0) * a(j),
        i * majorana_p(1) * majorana_x(0) * majorana_x(1)
        + u * c(2) * (a(1) + i * c(j)) ** 2
        + c(j),
    ]


def _paulis(s: Samples) -> list[Call]:
    from symbolic import pauli

    return [call(pauli("XZY", 1) + 2 * pauli("Y", 2) * pauli("Z") + pauli("YIX") * pauli("X", 2))]


for _name in "normal_order", "adjoint", "wick", "to_majorana", "from_majorana":
    enter(f"symbolic.{_name}", lambda s: [*map(call, _polynomials())])
for _name in "commutator", "anticommutator":
    enter(f"symbolic.{_name}", lambda s: [call(*_polynomials())])
enter("symbolic.to_fermions", _paulis)
