"""Operators of OpenFermion, Qiskit and Cirq, read by their attributes so that none is imported."""

import cmath
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial, reduce
from itertools import chain, compress
from operator import iadd, itemgetter
from typing import Any, Literal, TypeAlias

import numpy as np

from fgs._arrays import ComplexArray, IndexArray
from fgs._checks import whole_number
from fgs._foreign import conversion_of, library_of
from fgs._memory import require_sites
from fgs.core.operators.sympy_terms import sympy_terms

Kind: TypeAlias = Literal["fermion", "majorana", "pauli"]

Term: TypeAlias = tuple[tuple[int, Any], ...]
"""Factors (site, action). Fermions: 1 raises, 0 lowers. Majoranas: 0 is √2 x, 1 is √2 p."""

_LADDER = re.compile(r"([0-9]+)(\^?)")
_LADDERS = re.compile(r"(?:[0-9]{1,12}+\^?+ ++|; )*+")
_PAULI = re.compile(r"([XYZ])([0-9]+)")


@dataclass(frozen=True, eq=False)
class Operator:
    """A sum of products of one kind of operator."""

    kind: Kind
    products: Sequence[Term]
    coefficients: ComplexArray
    """None of them is zero."""
    declared_modes: int

    @cached_property
    def terms(self) -> list[tuple[Term, complex]]:
        return list(zip(self.products, self.coefficients.tolist(), strict=True))

    @cached_property
    def n_modes(self) -> int:
        """The fewest modes on which it can act."""
        if self.kind == "pauli":
            return max(modes_used(self.products), self.declared_modes)
        return max(int(self.factors[:, 0].max(initial=-1)) + 1, self.declared_modes)

    @cached_property
    def factors(self) -> IndexArray:
        return factors_of(self.products)

    @cached_property
    def degrees(self) -> IndexArray:
        """The number of factors in each product."""
        return np.fromiter(map(len, self.products), np.intp, len(self.products))

    @property
    def scale(self) -> float:
        """The size of the largest coefficient, the constant aside."""
        return float(np.abs(self.coefficients[self.degrees > 0]).max(initial=0.0))

    def size(self, requested: int | None, name: str) -> int:
        """The number of modes of a Hamiltonian made from this operator."""
        if requested is None and not self.n_modes:
            raise ValueError(f"the operator acts on no site, so {name} must be given")
        n = self.n_modes if requested is None else whole_number(requested, name, minimum=1)
        if n < self.n_modes:
            raise ValueError(f"{name} is {n}, but the operator acts on site {self.n_modes - 1}")
        require_sites(n)
        return n


def read_operator(op: Any) -> Operator:
    """An operator of one of those libraries, or one term such as "0^ 1" or "X0 X5"."""
    kind: Kind = "fermion"
    terms: Any
    declared = 0
    if isinstance(op, str):
        kind, term = _parse_term(op)
        terms = [(term, 1.0)]
    elif getattr(op, "is_commutative", True) is False and hasattr(op, "is_Add"):
        is_spins, found = sympy_terms(op)
        kind, terms = "pauli" if is_spins else "fermion", list[Any](found)
    elif hasattr(op, "paulis") and hasattr(op, "coeffs"):
        kind, terms, declared = "pauli", list(_qiskit_terms(op)), op.num_qubits
    elif library_of(op) == "Cirq" and _is_cirq_pauli(op):
        kind, terms = "pauli", list(_cirq_terms(op))
    elif hasattr(op, "n_body_tensors") or hasattr(op, "two_body"):
        terms, declared = list(_tensor_terms(op)), len(_one_body_tensor(op))
    elif type(op).__name__ == "MajoranaOperator":
        kind = "majorana"
        terms = [(tuple(divmod(i, 2) for i in term), c) for term, c in op.terms.items()]
    elif "Z" in getattr(op, "actions", ()):
        kind, terms = "pauli", op.terms
    elif hasattr(op, "terms") and not getattr(op, "different_indices_commute", True):
        terms = op.terms
    else:
        raise TypeError(
            "expected a fermion, Majorana or qubit operator of OpenFermion, Qiskit's "
            "SparsePauliOp, Cirq's PauliSum, or one term such as '0^ 1' or 'X0 X1', not "
            f"{type(op).__name__}. {conversion_of(op)}"
        )
    if isinstance(terms, dict):
        products, values = list(terms), list(terms.values())
    else:
        products, values = [term for term, _ in terms], [c for _, c in terms]
    try:
        numbers = np.array(values, complex).reshape(len(values))
    except (TypeError, ValueError, RuntimeError):
        numbers = np.full(1, np.nan, complex)
    if not np.isfinite(numbers).all():
        numbers = np.array(list(map(partial(_coefficient, kind), products, values)))
    if not numbers.all():
        declared = max(declared, modes_used(products))
        products, numbers = list(compress(products, numbers)), numbers[numbers != 0]
    return Operator(kind, products, numbers, declared)


def read_terms(texts: Sequence[str]) -> tuple[Kind, Sequence[Term] | IndexArray]:
    """The kind of some terms, and the terms.

    Ladder operators, equally many in each term, are read at once into an array (term, factor, 2).
    """
    text = " ; ".join(texts) + " ; "
    if _LADDERS.fullmatch(text):
        words = np.fromstring(text.replace("^", ".5").replace(";", "-1"), sep=" ")
        if len(words) % len(texts) == 0 and np.count_nonzero(words < 0) == len(texts):
            rows = words.reshape(len(texts), -1)
            if (rows[:, -1] < 0).all():
                halves = (2 * rows[:, :-1]).astype(np.intp)
                return "fermion", np.stack([halves >> 1, halves & 1], axis=-1)
    kinds, terms = zip(*map(_parse_term, texts), strict=True)
    if len(set(kinds)) > 1:
        raise ValueError("the terms mix ladder operators and Pauli matrices")
    return kinds[0], terms


def factors_of(terms: Iterable[Term]) -> IndexArray:
    """The (site, action) of every factor of some terms that are not Pauli strings, as rows."""
    numbers: list[int] = reduce(iadd, reduce(iadd, terms, []), [])  # twice as fast as `chain`
    try:
        return np.fromiter(numbers, np.intp, len(numbers)).reshape(-1, 2)
    except OverflowError:
        raise ValueError(f"the operator acts on site {max(numbers)}, which no system has") from None


def modes_used(terms: Iterable[Any]) -> int:
    """The highest site plus one."""
    return int(max(map(itemgetter(0), chain.from_iterable(terms)), default=-1)) + 1


def term_text(kind: Kind, term: Term) -> str:
    """The term as OpenFermion prints it."""
    if kind == "majorana":
        return str(tuple(2 * site + action for site, action in term))
    if kind == "pauli":
        return "[" + " ".join(f"{action}{site}" for site, action in term) + "]"
    return "[" + " ".join(f"{site}{'^' * action}" for site, action in term) + "]"


def _coefficient(kind: Kind, term: Term, value: Any) -> complex:
    try:
        if cmath.isfinite(number := complex(value)):
            return number
    except (TypeError, RuntimeError):  # a symbol, or a parameter that is not bound
        pass
    raise ValueError(f"the coefficient of {term_text(kind, term)} is {value}, not a finite number")


def _parse_term(text: str) -> tuple[Kind, Term]:
    words = text.strip().removeprefix("[").removesuffix("]").split()
    ladders = [m for word in words if (m := _LADDER.fullmatch(word))]
    if len(ladders) == len(words):
        return "fermion", tuple((int(m[1]), len(m[2])) for m in ladders)
    paulis = [m for word in words if (m := _PAULI.fullmatch(word.upper()))]
    if len(paulis) == len(words):
        return "pauli", tuple((int(m[2]), m[1]) for m in paulis)
    raise ValueError(
        f"cannot read the term {text!r}: write ladder operators as '0^ 1' or Paulis as 'X0 Z1', "
        "and do not mix the two"
    )


def _qiskit_terms(op: Any) -> Iterator[tuple[Term, Any]]:
    """Column j of the two tables of bits is qubit j, which a label shows j places from its end."""
    codes = op.paulis.x + 2 * op.paulis.z.astype(np.int8)
    for row, phase, coefficient in zip(codes, op.paulis.phase.tolist(), op.coeffs, strict=True):
        term = tuple((site, "IXZY"[row[site]]) for site in np.flatnonzero(row).tolist())
        yield term, coefficient * (1, -1j, -1, 1j)[phase]


def _is_cirq_pauli(op: Any) -> bool:
    return any(kind.__name__ in ("PauliSum", "PauliString") for kind in type(op).__mro__)


def _cirq_terms(op: Any) -> Iterator[tuple[Term, Any]]:
    for qubit in op.qubits:
        if type(qubit).__name__ != "LineQubit" or qubit.x < 0:
            raise ValueError(
                f"the qubit {qubit!r} has no place on a chain. Number the qubits in your order "
                "with op.with_qubits(*cirq.LineQubit.range(len(op.qubits)))"
            )
    for string in [op] if hasattr(op, "coefficient") else op:
        yield tuple(sorted((q.x, str(pauli)) for q, pauli in string.items())), string.coefficient


def _one_body_tensor(op: Any) -> Any:
    if hasattr(op, "two_body"):
        return op.one_body
    return next((tensor for key, tensor in op.n_body_tensors.items() if key), ())


def _tensor_terms(op: Any) -> Iterator[tuple[Term, Any]]:
    """The terms of a PolynomialTensor, such as QuadraticHamiltonian, or of a Coulomb operator."""
    if hasattr(op, "two_body"):
        tensors = {(): op.constant, (1, 0): op.one_body}
        for i, j in np.argwhere(op.two_body).tolist():
            yield ((i, 1), (i, 0), (j, 1), (j, 0)), op.two_body[i, j]
    else:
        tensors = op.n_body_tensors
    for actions, tensor in tensors.items():
        for sites in np.argwhere(tensor).tolist():
            yield tuple(zip(sites, actions, strict=True)), np.asarray(tensor)[tuple(sites)]
