"""The operator algebra of `symbolic`, against matrices in Fock space."""

import operator
from functools import partial, reduce
from typing import Any

import scipy.sparse

from crosscheck import fock
from crosscheck._arrays import Array
from crosscheck.calls.derivations import generic_values, numbers
from crosscheck.calls.inputs import require_size
from crosscheck.calls.registry import FOCK, Call, call, enter, witness
from crosscheck.calls.samples import Samples
from crosscheck.calls.systems import fock_operator
from crosscheck.comparison import TOLERANCE, Comparison, Findings
from crosscheck.textbook.matrices import dagger

_MOST_MODES = 10


def _matrices(*expressions: Any) -> list[Array]:
    """Labels that differ are distinct modes. Among spins they are sites, with 3 for a symbol."""
    import sympy
    from sympy.physics.quantum import Dagger, Operator

    together = sympy.Tuple(*expressions)
    operators = together.atoms(Operator)
    labels = sorted({op.name for op in operators}, key=str)
    modes = {label: index for index, label in enumerate(labels)}
    if any(getattr(op, "letter", "x").isupper() for op in operators):
        modes = {label: int(label.subs(dict.fromkeys(label.free_symbols, 3))) for label in labels}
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
        if isinstance(x, Dagger):
            return dagger(matrix(x.args[0]))
        factors = [x.base] * int(x.exp) if x.is_Pow else x.args
        return reduce(operator.add if x.is_Add else operator.matmul, map(matrix, factors))

    return [matrix(x).toarray() for x in together]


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


for _name in "normal_order", "adjoint", "to_majorana", "from_majorana":
    enter(f"symbolic.{_name}", lambda s: [*map(call, _polynomials())])
for _name in "commutator", "anticommutator":
    enter(f"symbolic.{_name}", lambda s: [call(*_polynomials())])
enter("symbolic.to_fermions", _paulis)
