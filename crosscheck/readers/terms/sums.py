"""A sum of operator terms as a file gives it, and the numbers that every notation shares."""

import math
import re
from dataclasses import dataclass, field
from types import SimpleNamespace
from typing import Any, Literal

from crosscheck.readers.limits import MAX_SITES
from crosscheck.readers.text import quote

Kind = Literal["fermion", "majorana", "pauli"]
# A site with 1 (create), 0 (annihilate), "X", "Y" or "Z", as in OpenFermion's `terms`.
# Majorana number 2j + s is (j, s).
Factor = tuple[int, int | str]
Product = tuple[Factor, ...]

EXAMPLE = "terms look like '-1.0 [X0 X1]', '-1.0 X0 X1' or '(0.5+0.2j) [0^ 1]'"
REAL = r"(?:\d++\.?+\d*+|\.\d++)(?:[ed][+-]?\d++)?+"
_NUMBER = re.compile(
    rf"[+-]?(?:{REAL}|(?:{REAL}[+-])?(?:{REAL})?(?:im|[ij]))", re.ASCII | re.IGNORECASE
)
_NAMED = re.compile(r"\[[0-9XYZ^ ]*\]|\([0-9, ]*\)")


@dataclass
class Terms:
    """A sum of products of ladder operators, of Majoranas or of Pauli matrices."""

    kind: Kind | None = None  # None until the notation or a factor tells
    coefficients: dict[Product, complex] = field(default_factory=dict)
    lines: dict[Product, int] = field(default_factory=dict)  # where each product first stands
    declared_sites: int = 1  # counting those on which only an identity is written
    notes: tuple[str, ...] = ()
    has_labels: bool = False  # such as XXI, which number no site

    @property
    def n_sites(self) -> int:
        used = max((site + 1 for product in self.coefficients for site, _ in product), default=0)
        return max(used, self.declared_sites)

    def declare(self, n_sites: int) -> None:
        if n_sites > MAX_SITES:
            raise ValueError(f"{n_sites:,} sites are past the limit of {MAX_SITES:,}")
        self.declared_sites = max(self.declared_sites, n_sites)

    def add(self, product: Product, coefficient: complex, line: int) -> None:
        for site, action in product:
            is_pauli = isinstance(action, str)
            self.kind = self.kind or ("pauli" if is_pauli else "fermion")
            if is_pauli != (self.kind == "pauli"):
                raise ValueError("Pauli and fermion operators are mixed; use one kind throughout")
            if action == "I":
                self.declare(site + 1)
        product = tuple(factor for factor in product if factor[1] != "I")
        total = self.coefficients.get(product, 0) + coefficient
        if not math.isfinite(math.hypot(total.real, total.imag)):
            raise ValueError("the coefficient is too large for a floating-point number")
        self.coefficients[product] = total
        self.lines.setdefault(product, line)

    def counted_from(self, first_site: int) -> "Terms":
        """The same terms with the first site, or the first Majorana, as number 0."""
        if not first_site:
            return self
        if self.has_labels:
            raise ValueError("labels such as XXI number no site, so leave out --first-site")
        found = Terms(
            self.kind, declared_sites=max(self.declared_sites - first_site, 1), notes=self.notes
        )
        for product, line in self.lines.items():
            if self.kind == "majorana":
                lower: Product = tuple(divmod(2 * j + int(s) - first_site, 2) for j, s in product)
            else:
                lower = tuple((site - first_site, action) for site, action in product)
            if any(site < 0 for site, _ in lower):
                raise ValueError(
                    f"line {line}: a site is below the first one, which is {first_site}"
                )
            found.add(lower, self.coefficients[product], line)
        return found

    def locate(self, refusal: str) -> str:
        """The engine's refusal, with the line of the first term that it names."""
        match = _NAMED.search(refusal)
        if not match and "constant" not in refusal:
            return refusal
        # The engine names a term in its own order, with squares multiplied out.
        named = sorted(re.findall(r"[XYZ]?\d+\^?", match[0])) if match else []
        written = [
            (line, sorted(self._words(product)))
            for product, line in self.lines.items()
            if self.coefficients[product]
        ]
        lines = [line for line, words in written if words == named]
        if not lines and self.kind == "fermion":  # it came of normal ordering a longer term
            lines = [line for line, words in written if len(words) > 2 and {*named} <= {*words}]
        return f"line {lines[0]}: {refusal}" if lines else refusal

    def ordered(self) -> dict[Any, complex]:
        """The `terms` of OpenFermion's operator, but with every term, however small."""
        found: dict[Any, complex] = {}
        for product, coefficient in self.coefficients.items():
            key, phase = self._ordered(product)
            found[key] = found.get(key, 0) + phase * coefficient
        return found

    def to_openfermion(self) -> Any:
        operator = self._of_openfermion(())
        operator.terms = self.ordered()
        return operator

    def for_engine(self) -> Any:
        """What `from_operator` asks of that operator. OpenFermion takes a second to load."""
        if self.kind == "majorana":
            return self.to_openfermion()
        actions = "XYZ" if self.kind == "pauli" else ""
        return SimpleNamespace(
            terms=self.ordered(), actions=actions, different_indices_commute=bool(actions)
        )

    def _ordered(self, product: Product) -> tuple[Any, complex]:
        if self.kind in (None, "fermion"):
            return product, 1
        if self.kind == "pauli" and len(dict(product)) == len(product):
            return tuple(sorted(product)), 1
        ((key, phase),) = self._of_openfermion(product).terms.items()
        return key, phase

    def _of_openfermion(self, product: Product) -> Any:
        """The constructors sort Paulis and Majoranas, and multiply out those that meet."""
        import openfermion

        if self.kind == "majorana":
            return openfermion.MajoranaOperator(tuple(2 * j + int(s) for j, s in product))
        if self.kind == "pauli":
            return openfermion.QubitOperator(product)
        return openfermion.FermionOperator(product)

    def _words(self, product: Product) -> list[str]:
        term, _ = self._ordered(product)
        return list(map(str, term)) if self.kind == "majorana" else product_text(term)[1:-1].split()


def adjoint(product: Product) -> Product:
    return tuple((site, a if isinstance(a, str) else 1 - a) for site, a in reversed(product))


def product_text(product: Product) -> str:
    factors = (f"{a}{site}" if isinstance(a, str) else f"{site}{'^' * a}" for site, a in product)
    return f"[{' '.join(factors)}]"


def read_coefficient(text: str) -> complex:
    """The value of what stands before the factors: signs, then a number or nothing."""
    number = text.lstrip("+- \t")
    sign = -1 if text.count("-", 0, len(text) - len(number)) % 2 else 1
    if not number:
        return complex(sign)
    number = number.removesuffix("*").rstrip()
    bracketed = number.startswith("(") and number.endswith(")")
    if bracketed:
        # Spaces may surround a sign, but "1 000" is not a number.
        number = "".join(part.strip() for part in re.split(r"([+-])", number[1:-1]))
    if not _NUMBER.fullmatch(number):
        hint = "write a decimal point, and no commas" if "," in number else EXAMPLE
        raise ValueError(f"the coefficient {quote(text)} is not a number; {hint}")
    if not bracketed and re.search(r"[^eEdD][+-]", number):
        # In "-1+2j [0^ 1]" the 1 could be a constant, and the sign could cover both parts.
        raise ValueError(f"put the complex coefficient {quote(text)} in parentheses")
    return sign * complex(re.sub("im?", "j", number.lower()).replace("d", "e"))


def read_site(digits: str, per_site: int = 1) -> int:
    """The index of a site, or of an operator of which each site has `per_site`."""
    if len(digits) > 20 or int(digits) >= per_site * MAX_SITES:
        raise ValueError(f"site {quote(digits)} is past the limit of {MAX_SITES:,} sites")
    return int(digits)
