"""PennyLane's FermiSentence, as `str` and `repr` print it."""

from crosscheck.readers.terms.scanner import NUMPY_SCALAR, Scanner
from crosscheck.readers.terms.sums import Factor, Terms, read_coefficient, read_site

LADDER = r"a(?P<dagger>⁺?)\((?P<site>\d++)\)"


def read_sentence(scanner: Scanner) -> Terms:
    """1.2 * a⁺(0) a(1) + -0.5 * I, or a FermiWord alone."""
    terms = Terms("fermion")
    while True:
        weight = scanner.take(rf"{NUMPY_SCALAR}?([-+]?[^\s*a]++)\s*+\*")
        line = scanner.line
        product: list[Factor] = []
        while not (product and scanner.at_line_start) and (ladder := scanner.take(LADDER)):
            product.append((read_site(ladder["site"]), len(ladder["dagger"])))
        if not product:
            scanner.expect(r"I\b", "a⁺(0), a(0) or I")
        value = weight[1] if weight else "1"
        terms.add(tuple(product), read_coefficient(value if "(" in value else f"({value})"), line)
        if not scanner.take(r"\+"):
            return terms


def read_sentence_repr(scanner: Scanner) -> Terms:
    """FermiSentence({FermiWord({(0, 0): '+', (1, 1): '-'}): 1.2})"""
    terms = Terms("fermion")
    scanner.expect(r"FermiSentence\(", "FermiSentence(")
    for _ in scanner.items("{", "}"):
        scanner.expect(r"FermiWord\(", "FermiWord(")
        factors = sorted(_placed_factor(scanner) for _ in scanner.items("{", "}"))
        scanner.expect(r"\)\s*+:", "'):'")
        terms.add(tuple(factor for _, factor in factors), scanner.number(), scanner.line)
    scanner.expect(r"\)", "')'")
    return terms


def _placed_factor(scanner: Scanner) -> tuple[int, Factor]:
    scanner.expect(r"\(", "a place and an orbital, such as (0, 3)")
    place = read_site(scanner.index("a place in the word"))
    scanner.expect(",", "','")
    site = read_site(scanner.index("an orbital"))
    return place, (site, int(scanner.expect(r"\)\s*+:\s*+'([+-])'", "'+' or '-'")[1] == "+"))
