"""Any operator that the engine takes, as OpenFermion's terms, read without the engine."""

from typing import Any

import numpy as np
import openfermion
from openfermion import FermionOperator, MajoranaOperator, QubitOperator


def as_openfermion(op: Any) -> tuple[Any, int] | None:
    """A new operator with the same terms, and the size that `op` declares. None for other types."""
    if isinstance(op, str):
        text = " ".join(op.upper().strip("[] \t\n").split())
        return (QubitOperator if text[:1].isalpha() else FermionOperator)(text), 0
    for kind in (QubitOperator, FermionOperator, MajoranaOperator):
        if isinstance(op, kind):
            return _with_terms(kind, op.terms.items()), 0
    if isinstance(op, openfermion.IsingOperator):
        return _with_terms(QubitOperator, op.terms.items()), 0
    if isinstance(op, openfermion.PolynomialTensor):
        return _with_terms(FermionOperator, ((term, op[term]) for term in op)), op.n_qubits
    if isinstance(op, openfermion.DiagonalCoulombHamiltonian):
        terms: list[tuple[Any, Any]] = [((), op.constant)]
        for i, j in np.ndindex(op.one_body.shape):
            terms.append((((i, 1), (j, 0)), op.one_body[i, j]))
            terms.append((((i, 1), (i, 0), (j, 1), (j, 0)), op.two_body[i, j]))
        return _with_terms(FermionOperator, terms), len(op.one_body)
    names = {kind.__name__ for kind in type(op).__mro__}
    if "SparsePauliOp" in names:
        labelled = ((_of_label(label), value) for label, value in op.to_list())
        return _with_terms(QubitOperator, labelled), op.num_qubits
    if names & {"PauliSum", "PauliString"} and hasattr(op, "qubits"):
        strings = op if "PauliSum" in names else [op]
        return _with_terms(QubitOperator, ((_of_cirq(s), s.coefficient) for s in strings)), 0
    if "Expr" in names and not op.is_commutative:
        return _of_symbolic(op), 0
    return None


def _of_symbolic(op: Any) -> Any:
    from symbolic.operators.algebra import normal_terms

    terms = [
        (
            tuple(
                (int(x.name), getattr(x, "letter", 0) or int(not x.is_annihilation)) for x in word
            ),
            complex(value),
        )
        for word, value in normal_terms(op).items()
    ]
    is_spins = any(isinstance(action, str) for word, _ in terms for _, action in word)
    return _with_terms(QubitOperator if is_spins else FermionOperator, terms)


def _with_terms(kind: Any, terms: Any) -> Any:
    """Adding operators would drop the terms below 1e-8."""
    operator = kind()
    operator.terms = {}
    for term, value in terms:
        if value != 0:
            operator.terms[term] = operator.terms.get(term, 0) + value
    return operator


def _of_label(label: str) -> tuple[tuple[int, str], ...]:
    return tuple((site, letter) for site, letter in enumerate(reversed(label)) if letter != "I")


def _of_cirq(string: Any) -> tuple[tuple[int, str], ...]:
    """The engine refuses qubits that have no number."""
    return tuple(sorted((getattr(qubit, "x", 0), str(gate)) for qubit, gate in string.items()))
