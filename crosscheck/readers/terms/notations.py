"""Which notation a text of terms is in, told from how it begins."""

import re
from collections.abc import Callable
from itertools import islice

from crosscheck.readers.terms import fermi_sentences, majoranas, pauli_labels, pauli_sums
from crosscheck.readers.terms.brackets import SAVED_KIND, parse_operator
from crosscheck.readers.terms.on_paper import is_as_on_paper, read_paper_terms
from crosscheck.readers.terms.scanner import NUMPY_SCALAR, Scanner
from crosscheck.readers.terms.sums import EXAMPLE, Terms
from crosscheck.readers.text import numbered_lines

_ORDER = rf"(?:{pauli_labels.ORDER}\s*+)"
# What can stand before the first X, Y or Z. It has no "[", so terms in brackets never match.
_LEAD = rf"(?:{NUMPY_SCALAR}|cirq\.|qml\.|Pauli|[-+(),;*.'\"\s\deEdDjJim]|I(?![(_\dd]))*+"
_PAULI = r"[IXYZxyz]_?\d|(?:[IXYZ]|Identity)\(|[XYZ][IXYZ]*+\b(?! ++[A-Za-z])"

_READERS: dict[str, Callable[[Scanner], Terms]] = {
    r"FermiSentence\(": fermi_sentences.read_sentence_repr,
    rf"(?s:.*?)(?<!\w){fermi_sentences.LADDER}": fermi_sentences.read_sentence,
    rf"{_ORDER}?SparsePauliOp\(": pauli_labels.read_sparse_pauli_op,
    rf"{_ORDER}?\[\s*+\(\s*+['\"‘“]": pauli_labels.read_label_list,
    r"<SparseObservable": pauli_sums.read_sparse_observable,
    r"cirq\.PauliSum\(": pauli_sums.read_cirq_repr,
    r"MajoranaOperator\.": majoranas.read_majorana_repr,
    rf"{_ORDER}|{_LEAD}(?:{_PAULI})": pauli_sums.read_pauli_sum,
    rf"{majoranas.COEFFICIENT}[ \t]*+\((?:{NUMPY_SCALAR}\(\d++\)|[\d, \t])*+\)"
    r"[ \t]*+(?:[+-]|\n|\Z)": majoranas.read_majorana_lines,
}
_FIRST_LINES = 20


def parse_terms(text: str, first_site: int = 0) -> Terms:
    """Read a sum of terms in any notation. A mistake raises `ValueError` with its line.

    >>> parse_terms("0.5 X0 I1 Y2").coefficients
    {((0, 'X'), (2, 'Y')): (0.5+0j)}
    """
    if is_as_on_paper(text):
        return read_paper_terms(text, first_site)
    return _as_printed(text).counted_from(first_site)


def _as_printed(text: str) -> Terms:
    if not (read := _reader(_beginning(text))):
        return parse_operator(text)
    scanner = Scanner(
        pauli_sums.without_margins(text) if read is pauli_sums.read_pauli_sum else text
    )
    try:
        terms = read(scanner)
        if not scanner.at_end:
            scanner.refuse("expected the end of the file, which holds one operator")
    except ValueError as error:
        raise ValueError(f"line {scanner.line}: {error}") from None
    if not terms.coefficients:
        raise ValueError(f"there is no term; {EXAMPLE}")
    return terms


def begins_like_terms(text: str) -> bool:
    """Whether the text opens with a library's heading, or with a term that has no brackets."""
    beginning = _beginning(text)
    return bool(SAVED_KIND.match(beginning) or _reader(beginning) or is_as_on_paper(beginning))


def _beginning(text: str) -> str:
    lines = (line.partition("#")[0].strip() for _, line in numbered_lines(text))
    return "\n".join(islice(filter(None, lines), _FIRST_LINES))


def _reader(beginning: str) -> Callable[[Scanner], Terms] | None:
    return next((read for start, read in _READERS.items() if re.match(start, beginning)), None)
