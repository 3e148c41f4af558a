"""A Hamiltonian out of a text of operator terms."""

import re

from crosscheck.readers.result import FileHamiltonian
from crosscheck.readers.terms.conjugates import require_conjugates, require_imaginary_pairs
from crosscheck.readers.terms.notations import begins_like_terms, parse_terms
from crosscheck.readers.text import numbered_lines

# Factors in brackets, a ladder or Pauli operator, or a coefficient before a bracket.
_LIKE_A_TERM = re.compile(r"\[[\d\s^XYZxyz]*+(?:\]|$)|\d[†^]|\b[XYZ]\d|[\d)]\s++\[")


def is_table(text: str) -> bool:
    """Rows of numbers. This only chooses the message, for without --as a matrix is refused."""
    if begins_like_terms(text):
        return False
    has_numbers = False
    for _, line in numbered_lines(text):
        line = line.partition("#")[0].strip()
        if _LIKE_A_TERM.search(line) and "[[" not in line and not line.endswith(("*", "×")):
            return False
        has_numbers |= line != "0" and bool(re.search(r"\d", line))
    return has_numbers


def hamiltonian_of_terms(text: str, sites: int | None, first_site: int = 0) -> FileHamiltonian:
    terms = parse_terms(text, first_site)
    n_modes = sites or terms.n_sites
    if n_modes < terms.n_sites:
        beyond = (at for p, at in terms.lines.items() if any(i >= n_modes for i, _ in p))
        if line := next(beyond, None):
            raise ValueError(f"line {line}: the term does not fit on --sites {n_modes}")
        raise ValueError(f"--sites is {n_modes}, but the file has {terms.n_sites} qubits")

    import fgs

    operator = terms.for_engine()
    is_pauli = terms.kind == "pauli"
    try:
        if terms.kind == "majorana":  # first, since the engine would name ladder operators
            require_imaginary_pairs(operator.terms)
        model = (fgs.SpinChain if is_pauli else fgs.Hamiltonian).from_operator(operator, n_modes)
        if terms.kind != "majorana":
            require_conjugates(operator.terms, is_pauli=is_pauli)
        elif constant := operator.terms.get(()):
            require_conjugates({(): constant}, is_pauli=False)
    except ValueError as error:
        cause = terms.locate(str(error))
        if "numbered from 1" in cause:
            cause = cause.partition(", but")[0] + ": give first_site=1, or --first-site 1"
        elif first_site:
            cause += " (the sites named here count from 0)"
        raise ValueError(cause) from None
    return FileHamiltonian(model, terms.notes, terms.to_openfermion)
