"""OpenFermion's `MajoranaOperator`, as `print` and `repr` show it."""

from crosscheck.readers.terms.scanner import Scanner
from crosscheck.readers.terms.sums import Product, Terms, read_coefficient, read_site

COEFFICIENT = r"[-+ \t]*+(?:\([^(),\n]*+\)|[\d.][^\s(),]*+)"

_WANTED = "a Majorana term such as '0.5j (0, 1)'"


def read_majorana_lines(scanner: Scanner) -> Terms:
    """0.5j (0, 1) + 2.0 ()"""
    terms = Terms("majorana")
    while not scanner.at_end:
        if terms.coefficients and not (scanner.take(r"\+") or scanner.at_line_start):
            scanner.expect("(?=-)", "+ or -")
        if not scanner.at_end:
            value = read_coefficient(scanner.expect(COEFFICIENT, _WANTED)[0])
            terms.add(_product(scanner), value, scanner.line)
    return terms


def read_majorana_repr(scanner: Scanner) -> Terms:
    """MajoranaOperator.from_dict(terms={(0, 1): 0.5j, (): 2.0})"""
    terms = Terms("majorana")
    scanner.expect(r"MajoranaOperator\.from_dict\((?:terms\s*+=)?", "MajoranaOperator.from_dict(")
    for _ in scanner.items("{", "}"):
        product = _product(scanner)
        scanner.expect(":", "':'")
        terms.add(product, scanner.number(), scanner.line)
    scanner.expect(r"\)", "')'")
    return terms


def _product(scanner: Scanner) -> Product:
    indices = (scanner.index("the number of a Majorana") for _ in scanner.items("(", ")"))
    return tuple(divmod(read_site(index, per_site=2), 2) for index in indices)
