"""Identities between operators, compared by a generic matrix element in Fock space."""

from collections.abc import Iterator, Sequence
from functools import lru_cache, partial
from itertools import combinations
from typing import Any

import numpy as np
import sympy
from sympy.physics.quantum.fermion import FermionOp

import symbolic
from crosscheck._arrays import Array
from crosscheck.formulas.numerics.evaluation import (
    Columns,
    Evaluator,
    Point,
    columns_of,
    written_out,
)
from crosscheck.formulas.quantities.base import Convention, Quantity, Reference
from symbolic.operators.elements import Pauli

_MAX_MODES = 10


class Equation(Quantity):
    """Two expressions without operators."""

    source = "the quantity as it was given"

    def __init__(self, left: Any) -> None:
        super().__init__()
        self.left = left

    def _reference(self, point: Point) -> Reference:
        (value,), (error,) = self.estimate(self.left, [point])
        return Reference((value,), error)

    def constants(self) -> list[Any]:
        return [sympy.S.One]

    def derived(self) -> Any:
        return self.left


class Identity(Equation):
    """Spins and fermions on the same sites are related by Z = 1 − 2n, with strings from `first`."""

    source = "Fock space"
    value_is = "a generic matrix element is"
    count = 16

    def __init__(self, left: Any, right: Any, first: int = 0) -> None:
        super().__init__(left)
        self.right, self.first = right, first
        both = sympy.Tuple(left, right)
        self.is_mixed = both.has(Pauli) and both.has(FermionOp)
        self.evaluator = partial(_Elements, self)  # type: ignore[assignment]
        self._modes: dict[Any, list[Any]] = {}

    @property
    def has_spins(self) -> bool:
        return bool(self.left.has(Pauli) or self.right.has(Pauli))

    def placed(self, operator: Any, integers: dict[Any, Any]) -> Any:
        """On numbered sites. A string over l < j starts at the first."""
        return written_out(operator, integers | {-sympy.oo: sympy.Integer(self.first)})

    def modes(self, integers: dict[Any, Any]) -> list[Any]:
        if (key := frozenset(integers.items())) not in self._modes:
            both = sympy.Tuple(*(self.placed(side, integers) for side in (self.left, self.right)))
            labels = sorted({op.name for op in both.atoms(Pauli, FermionOp)}, key=str)
            if self.is_mixed and labels:
                if not all(label.is_Integer for label in labels):
                    raise ValueError("spins and fermions can meet only on a chain of single sites")
                labels = [
                    sympy.Integer(j) for j in range(min(self.first, *labels), max(labels) + 1)
                ]
            self._modes[key] = labels
        return self._modes[key]

    def estimate(self, formula: Any, points: Sequence[Point]) -> tuple[Array, Array]:
        values = self.evaluator()(formula, columns_of(points))
        return np.broadcast_to(values, len(points)), np.full(len(points), 1e-14)

    def precise_value(self, formula: Any, point: Point) -> complex | None:
        return None

    def conventions(self) -> Iterator[Convention]:
        yield Convention("", self)
        if not self.is_mixed:
            return
        from_one, other = "sites count from 1", "the other Jordan-Wigner map, with Z = 2n − 1"
        yield Convention(from_one, Identity(self.left, self.right, 1))
        for first in (0, 1):
            flip = partial(_flipped, first)
            words = f"{other}; {from_one}" if first else other
            yield Convention(words, Identity(flip(self.left), self.right, first), flip)

    def constants(self) -> list[Any]:
        sites = sorted((s for s in self.left.free_symbols if s.is_integer), key=str)
        return [sympy.S.One, *(sympy.KroneckerDelta(*pair) for pair in combinations(sites, 2))]

    def derived(self) -> Any:
        return None if self.is_mixed else symbolic.normal_order(self.left)


def _flipped(first: int, expression: Any) -> Any:
    """The fermion that is built on σ⁻, with the string of 1 − 2n, is our (−1)^j a†_j."""
    return expression.xreplace(
        {
            op: (-1) ** (op.name - first) * op.func(op.name, not op.is_annihilation)
            for op in expression.atoms(FermionOp)
        }
    )


class _Elements:
    """Evaluates ⟨u|operator|v⟩. The last axis of the columns runs over the points."""

    def __init__(self, identity: Identity, **options: Any) -> None:
        self.identity, self.numbers = identity, Evaluator(**options)

    def __call__(self, expression: Any, columns: Columns) -> Array:
        shape = np.broadcast_shapes((1,), *(np.shape(column) for column in columns.values()))
        elements = []
        for i in range(shape[-1]):
            here = {s: np.broadcast_to(column, shape)[..., i] for s, column in columns.items()}
            integers = {s: sympy.Integer(int(x.flat[0])) for s, x in here.items() if s.is_integer}
            modes = self.identity.modes(integers)
            if len(modes) > _MAX_MODES:
                elements.append(np.full(shape[:-1], np.nan))
                continue
            bra, ket = np.random.default_rng(0).normal(size=(2, 2 ** len(modes), 2)) @ [1, 1j]
            moved = self._apply(self.identity.placed(expression, integers), ket, modes, here)
            elements.append(np.broadcast_to(moved @ bra / len(ket) ** 0.5, shape[:-1]))
        return np.stack(elements, axis=-1)

    def _apply(self, node: Any, ket: Array, modes: list[Any], columns: Columns) -> Array:
        """The last axis of `ket` is that of Fock space."""
        apply = partial(self._apply, modes=modes, columns=columns)
        if not node.has(Pauli, FermionOp):
            return np.asarray(self.numbers(node, columns)[..., None] * ket)
        if isinstance(node, Pauli | FermionOp):
            action = node.letter if isinstance(node, Pauli) else int(not node.is_annihilation)
            matrix = _matrix(modes.index(node.name), action, len(modes))
            return np.asarray((matrix @ ket.reshape(-1, ket.shape[-1]).T).T.reshape(ket.shape))
        if node.is_Add:
            return np.asarray(sum(apply(term, ket) for term in node.args))
        if node.is_Mul or (node.is_Pow and node.exp.is_Integer and 0 < node.exp < 100):
            for factor in reversed(node.args if node.is_Mul else [node.base] * node.exp):
                ket = apply(factor, ket)
            return ket
        if hasattr(node, "on_arrays"):  # a knob, which for an operator is a factor
            return apply(node.args[0], apply(node.func(1, node.args[1]), ket))
        raise ValueError(f"{node} is no sum or product of operators")


@lru_cache(maxsize=512)
def _matrix(mode: int, action: int | str, n_modes: int) -> Any:
    import openfermion  # takes seconds to load

    from crosscheck import fock

    kind = openfermion.QubitOperator if isinstance(action, str) else openfermion.FermionOperator
    return fock.operator_matrix(kind(((mode, action),)), n_modes)
