"""A claim that two operators, or two expressions, are the same."""

import re
from collections.abc import Mapping
from typing import Any

import sympy
from sympy.physics.quantum.fermion import FermionOp

import symbolic
from crosscheck.formulas.claim import Claim
from crosscheck.formulas.numerics.sampling import Variable
from crosscheck.formulas.quantities.identities import Equation, Identity
from crosscheck.formulas.reading.formulas import read_formula, symbols_of
from crosscheck.formulas.reading.regions import read_condition, region_of, restricted
from symbolic.operators.elements import Pauli
from symbolic.text.nodes import SumOver


def read_identity(text: str, given: Any, assume: Any, where: Any, is_shared: bool) -> Claim:
    if callable(given) and not isinstance(given, sympy.Basic):
        raise TypeError("the two sides of an identity must be text or SymPy expressions")
    if re.search(r"(?<![<>!])=(?![^{}]*\})", text.partition("where")[0]):
        raise ValueError(
            "give the left side of an identity as the quantity, and the right as the formula"
        )
    # An abbreviation such as a(k) must not take the place of the operator a_j.
    if _side(text, {}, None).has(FermionOp):
        where = {head: x for head, x in (where or {}).items() if not re.match(r"[a-dfn]\(", head)}
    left = _side(text, {}, where)
    names = {str(s): s for s in symbols_of(left)}
    right = _side(given, names, where)
    if left.is_commutative and not right.is_commutative:
        names |= {str(s): s for s in symbols_of(right)}
        left = _side(text, names, where)
    both = sympy.Tuple(left, right)
    if both.has(SumOver, symbolic.Mean):
        raise ValueError("an identity takes no mean, and each of its sums needs limits")
    variables = {
        s: Variable(s, "integer", (1, 2, 3, 4), (0, 5, 6))
        if s.is_integer
        else Variable(s, "coupling")
        for s in sorted(symbols_of(both), key=str)
    }
    condition = read_condition(assume, {str(s): s for s in variables}, where)
    region = region_of(
        variables, restricted(condition, variables, None if is_shared else ()), [], ()
    )
    has_operators = both.has(Pauli, FermionOp)
    return Claim(right, Identity(left, right) if has_operators else Equation(left), region)


def _side(given: Any, names: Mapping[str, Any], where: Any) -> Any:
    if isinstance(given, str):
        return symbolic.parse_operator(given, None, names, where)
    return read_formula(given, names, where, is_condition=False)
