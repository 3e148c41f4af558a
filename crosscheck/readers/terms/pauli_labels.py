"""Pauli strings with one letter for each qubit, such as XXI, alone or in Qiskit's containers."""

import re
from typing import Literal

from crosscheck.readers.terms.scanner import Scanner
from crosscheck.readers.terms.sums import Product, Terms, read_site
from crosscheck.readers.text import quote

# A spreadsheet may quote the line, and pad it with empty cells.
ORDER = r"""(?i:['"]?qubit\s*+0\s*+:\s*+(?P<end>left|right)\b[,;'"]*+)"""

_QUOTED = r"'(?P<label>[IXYZ]*+)'"
_WANTED = "a label in quotes, such as 'XXI'"
_EIGHT_DIGITS = (
    "Qiskit prints coefficients to eight decimals, and these were taken as printed. For every "
    "digit, write the line 'qubit 0: right' and below it op.to_list()."
)


class Labels:
    """Turns labels into products, once it is known at which end qubit 0 stands."""

    def __init__(self, terms: Terms, end: Literal["left", "right"] | None) -> None:
        self._terms, self._end = terms, end
        self._length: int | None = None

    @classmethod
    def as_declared(cls, scanner: Scanner, terms: Terms) -> "Labels":
        if not (order := scanner.take(ORDER)):
            return cls(terms, None)
        return cls(terms, "left" if order["end"].lower() == "left" else "right")

    def product(self, label: str) -> Product:
        if self._end is None:
            raise ValueError(
                f"the label {quote(label)} does not say at which end qubit 0 is; begin the file "
                "with the line 'qubit 0: right' (as in Qiskit) or 'qubit 0: left' (as in Cirq "
                "and PennyLane)"
            )
        if self._length not in (None, len(label)):
            raise ValueError(
                f"the label {quote(label)} is for {len(label)} qubits, and the first for "
                f"{self._length}"
            )
        self._length = len(label)
        self._terms.declare(len(label))
        self._terms.has_labels = True
        ordered = label if self._end == "left" else label[::-1]
        return tuple((match.start(), match[0]) for match in re.finditer("[XYZ]", ordered))


def read_sparse_pauli_op(scanner: Scanner) -> Terms:
    """SparsePauliOp(['IXX', 'ZII'], coeffs=[0.5+0.j, -2. +0.j])"""
    terms = Terms("pauli", notes=(_EIGHT_DIGITS,))
    scanner.take(r"(?i:qubit\s*+0\s*+:\s*+right\b)")
    if not scanner.take(r"SparsePauliOp\("):
        scanner.refuse("in a SparsePauliOp, qubit 0 is always on the right")
    labels = Labels(terms, "right")
    products = [
        (labels.product(scanner.expect(_QUOTED, _WANTED)["label"]), scanner.line)
        for _ in scanner.items("[", "]")
    ]
    scanner.expect(r",\s*+coeffs\s*+=", "', coeffs='")
    values = [scanner.number() for _ in scanner.items("[", "]")]
    scanner.expect(r"\)", "')'")
    if len(values) != len(products):
        raise ValueError(f"there are {len(products)} labels but {len(values)} coefficients")
    for (product, line), value in zip(products, values, strict=True):
        terms.add(product, value, line)
    return terms


def read_label_list(scanner: Scanner) -> Terms:
    """[('IXX', 0.5), ...] or, with the qubits of its letters, [('XX', [0, 1], 0.5), ...]"""
    terms = Terms("pauli")
    labels = Labels.as_declared(scanner, terms)
    for _ in scanner.items("[", "]"):
        scanner.expect(r"\(", "a term such as ('XXI', 0.5)")
        label = scanner.expect(_QUOTED, _WANTED)["label"]
        scanner.expect(",", "','")
        product = _placed(scanner, label) if scanner.peek(r"\[") else labels.product(label)
        terms.add(product, scanner.number(), scanner.line)
        scanner.expect(r"\)", "')'")
    return terms


def _placed(scanner: Scanner, label: str) -> Product:
    sites = [read_site(scanner.index("a qubit")) for _ in scanner.items("[", "]")]
    if not len(label) == len(sites) == len(set(sites)):
        raise ValueError(f"each letter of {quote(label)} needs a qubit of its own")
    scanner.expect(",", "','")
    return tuple(zip(sites, label, strict=True))
