"""Sums of Pauli matrices without square brackets: typed, or printed by a library.

sum     = product, then more of them after +, - or the end of a line
product = signs, a number, and factors side by side or joined by * or @
factor  = X0, X_0, X(0), X(q(0)), I, a label such as XXI, or a sum in parentheses
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

from crosscheck.readers.limits import MAX_SITES
from crosscheck.readers.terms.pauli_labels import Labels
from crosscheck.readers.terms.scanner import NUMPY_SCALAR, Scanner
from crosscheck.readers.terms.sums import REAL, Factor, Product, Terms, read_coefficient, read_site

_MAX_DEPTH = 20

_NUMBER = (
    rf"{NUMPY_SCALAR}?(?P<number>\((?=[-+ ]*+[\d.])[-+\d. \teEdDjJim]++\)"
    rf"|(?i:{REAL})(?:[jJ]|im|i(?!\d))?+)"
)
_INDEXED = r"(?P<letter>[IXYZixyz])_?(?P<site>\d++)(?!\.)"
_CALLED = r"(?:cirq\.|qml\.)?(?:Pauli(?=[XYZ]))?(?P<letter>[IXYZ])(?:(?<=I)dentity)?\("
_QUBIT = r"(?P<wrapped>(?:q|cirq\.LineQubit)\()?(?P<site>\d++)(?(wrapped)\))(?=\s*+[,)\]])"
_LABEL = r"(?P<quote>'?)(?P<label>(?!I\b)[IXYZ]++)\b(?P=quote)"
_LABEL_FIRST = rf"{_LABEL}[ \t,;:]++(?P<sign>[+-]?){_NUMBER}[ \t]*+(?=\n|\Z)"
_ACCOUNTING = rf"(?:{_LABEL}[,;\t])?\([\d.]++\)(?(label)|[,;\t])"
_TWO_CELLS = re.compile(
    r'(?m)^[,;\t ]*+(?:"?([^,;\t"\n]++)"?([,;\t])[,;\t]*+"?([^,;\t"\n]++)"?[,;\t ]*+)?$'
)

_FACTORS = "expected a factor such as X0 or X(0); write a constant as '1.5 I'"
_ON_A_LINE = (
    "qubits must be numbered 0, 1, 2 and so on along the chain; renumber them with Cirq's "
    "with_qubits and LineQubit, or with PennyLane's map_wires"
)
_THREE_DECIMALS = (
    "Cirq prints coefficients to three decimals and leaves out terms below 0.0005. These were "
    "taken as printed; repr(op) has every digit and every term."
)


class _Term(NamedTuple):
    product: Product
    coefficient: complex
    line: int


def without_margins(text: str) -> str:
    """Rows of a coefficient and its factors, less a spreadsheet's quotes and empty cells."""
    return _TWO_CELLS.sub(r"\1\2\3", text)


def read_pauli_sum(scanner: Scanner) -> Terms:
    """0.5 X0 I1 Y2, PennyLane's 0.5 * (X(0) @ Y(2)), or Cirq's 0.500*X(q(0))*Y(q(2))"""
    terms = Terms("pauli")
    reader = _Sum(scanner, Labels.as_declared(scanner, terms))
    for term in reader.terms():
        terms.add(*term)
    if reader.has_cirq_qubits and reader.has_three_decimals:
        terms.notes = (_THREE_DECIMALS,)
    return terms


def read_sparse_observable(scanner: Scanner) -> Terms:
    """<SparseObservable with 1 term on 3 qubits: (0.5+0j)(Y_2 X_0)>"""
    terms = Terms("pauli")
    heading = scanner.expect(
        r"<SparseObservable with (\d{1,20}) terms? on (\d{1,20}) qubits?:", "the number of qubits"
    )
    terms.declare(int(heading[2]))
    count = 0
    for term in _Sum(scanner, Labels(terms, None)).terms():
        terms.add(*term)
        count += 1
    scanner.expect(">", "'>'")
    if count != int(heading[1]):
        raise ValueError(f"the print announces {heading[1]} terms but has {count}")
    return terms


def read_cirq_repr(scanner: Scanner) -> Terms:
    """cirq.PauliSum(cirq.LinearDict({frozenset({(cirq.LineQubit(0), cirq.X)}): (0.5+0j)}))"""
    terms = Terms("pauli")
    scanner.expect(r"cirq\.PauliSum\(\s*+cirq\.LinearDict\(", "cirq.PauliSum(cirq.LinearDict(")
    for _ in scanner.items("{", "}"):
        scanner.expect(r"frozenset\(", "frozenset(")
        factors = [] if scanner.peek(r"\)") else scanner.items("{", "}")
        product = tuple(_cirq_factor(scanner) for _ in factors)
        if len(dict(product)) < len(product):
            raise ValueError("a qubit stands twice in a set of factors, which has no order")
        scanner.expect(r"\)\s*+:", "'):'")
        terms.add(product, scanner.number(), scanner.line)
    scanner.expect(r"\)\s*+\)", "'))'")
    return terms


def _cirq_factor(scanner: Scanner) -> Factor:
    scanner.expect(r"\(", "a qubit and its Pauli matrix")
    site = read_site((scanner.take(_QUBIT) or scanner.refuse(_ON_A_LINE))["site"])
    return site, scanner.expect(r",\s*+cirq\.([XYZ])\)", "cirq.X, cirq.Y or cirq.Z")[1]


class _Sum:
    def __init__(self, scanner: Scanner, labels: Labels) -> None:
        self._scanner, self._labels = scanner, labels
        self.has_cirq_qubits = False
        self.has_three_decimals = True

    def terms(self, depth: int = 0) -> Iterator[_Term]:
        scanner = self._scanner
        if depth > _MAX_DEPTH:
            raise ValueError(f"parentheses are nested past the limit of {_MAX_DEPTH}")
        while True:
            yield from self._product(depth)
            if scanner.take(r"\+\Z") or scanner.at_end or scanner.peek("[)>]"):
                return
            if not (scanner.peek("[+-]") or (scanner.at_line_start and not depth)):
                scanner.refuse("expected a factor, + or -; a coefficient goes before its factors")

    def _product(self, depth: int) -> list[_Term]:
        scanner = self._scanner
        if scanner.peek(_ACCOUNTING):
            scanner.refuse("a spreadsheet writes -1.5 as (1.5); write the number with its sign")
        if not depth and (row := scanner.take(_LABEL_FIRST)):
            value = read_coefficient(row["sign"] + row["number"])
            return [_Term(self._labels.product(row["label"]), value, scanner.line)]
        weight = self._weight()
        if label := scanner.take(_LABEL + r"(?!\()"):
            return [_Term(self._labels.product(label["label"]), weight, scanner.line)]

        first = self._factor(depth) or scanner.refuse(_FACTORS)
        product, line = list(first[0].product), first[0].line
        while following := self._next_factor(depth):
            if len(first) > 1 or len(following) > 1:  # could grow exponentially
                raise ValueError("a sum is multiplied by an operator; multiply it out first")
            product += following[0].product
            weight *= following[0].coefficient
            if len(product) > MAX_SITES:
                raise ValueError(f"the term is past the limit of {MAX_SITES:,} factors")
        if len(first) == 1:
            return [_Term(tuple(product), weight * first[0].coefficient, line)]
        return [term._replace(coefficient=weight * term.coefficient) for term in first]

    def _weight(self) -> complex:
        scanner = self._scanner
        signs = scanner.take(r"[+-][-+\s]*+")
        sign = -1 if signs and signs[0].count("-") % 2 else 1
        if not (match := scanner.take(_NUMBER)):
            return complex(sign)
        if scanner.peek(r",\d"):
            scanner.refuse("write a decimal point, and no commas")
        # A number alone on its line may be a constant, or belong to the line above or below.
        if not scanner.take(r"\*|[,;](?![ \t]*+\n)") and scanner.at_line_start:
            raise ValueError(f"a number stands alone; {_FACTORS}")
        self.has_three_decimals &= bool(re.search(r"\.\d{3}j?\)?$", match["number"]))
        return sign * read_coefficient(match["number"])

    def _next_factor(self, depth: int) -> list[_Term]:
        if self._scanner.take("[*@⊗]"):
            return self._factor(depth) or self._scanner.refuse(_FACTORS)
        return [] if self._scanner.at_line_start else self._factor(depth)

    def _factor(self, depth: int) -> list[_Term]:
        """The terms of the factor that stands next, and none if there is no factor."""
        scanner = self._scanner
        product: Product
        if match := scanner.take(_INDEXED):
            product = ((read_site(match["site"]), match["letter"].upper()),)
        elif match := scanner.take(_CALLED):
            product = tuple((site, match["letter"]) for site in self._qubits(match["letter"]))
        elif scanner.take(r"I\b|\(\)"):
            product = ()
        elif scanner.take(r"\("):
            inner = list(self.terms(depth + 1))
            scanner.expect(r"\)", "')'")
            return inner
        else:
            return []
        return [_Term(product, 1, scanner.line)]

    def _qubits(self, letter: str) -> list[int]:
        scanner = self._scanner
        if letter == "I" and scanner.take(r"\)"):
            return []
        scanner.take(r"wires\s*+=")
        sites = []
        for _ in scanner.items("[", "]") if scanner.peek(r"\[") else [None]:
            qubit = scanner.take(_QUBIT) or scanner.refuse(_ON_A_LINE)
            self.has_cirq_qubits |= bool(qubit["wrapped"])
            sites.append(read_site(qubit["site"]))
        if (letter != "I" and len(sites) != 1) or not scanner.take(r"\)"):
            scanner.refuse(_ON_A_LINE)
        return sites
