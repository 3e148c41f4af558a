"""Terms on numbered sites in the spellings of `symbolic.parse`, such as -0.5 c†_0 c_1 + h.c."""

import re

from crosscheck.readers.limits import MAX_SITES
from crosscheck.readers.terms.sums import Terms
from crosscheck.readers.text import numbered_lines

# What no library prints: a dagger, TeX, a Greek operator, a letter with a site, or a fraction.
_SPELLING = re.compile(
    r"[A-Za-zψ]†|\\[a-z]{2}|[σγΣ∑]|(?<![A-Za-z])(?:[a-dfnS]|sigma|gamma)[xyz+-]?[_^][\d{(xyz+-]"
    r"|\b[XYZ](?:_[{(]|[₀-₉])|\bsum_|(?:\d/\d|sqrt\().*[XYZ]_\d"
)
_CONJUGATE = re.compile(r"[hH]\.\s*[cC]\b")
_LAYOUT = re.compile(r"\\(?:begin|end)\{\w+\*?\}|\\[\[\]]|\$+")


def is_as_on_paper(text: str) -> bool:
    return any(_SPELLING.search(line.partition("#")[0]) for _, line in numbered_lines(text))


def read_paper_terms(text: str, first_site: int) -> Terms:
    """A line break ends a term, unless a bracket is open or the next line is "+ h.c."."""
    from symbolic.text.listing import numbered_terms

    lines: dict[int, str] = {}
    uncovered: list[int] = []
    depth = 0
    for number, line in numbered_lines(text):
        line = line.partition("#")[0].strip().replace("−", "-").removesuffix("\\\\").strip()
        if not line or _LAYOUT.fullmatch(line):
            continue
        if _CONJUGATE.match(line.lstrip("+ ")) and not depth and uncovered:
            joined = [*map(lines.pop, uncovered), line]
            signed = (x if x[0] in "+-" else f"+ {x}" for x in joined[1:])
            lines[uncovered[0]] = " ".join([joined[0], *signed])
        elif depth:
            lines[next(reversed(lines))] += f" {line}"
        else:
            lines[number] = line
            uncovered.append(number)
        depth += sum(map(line.count, "([{")) - sum(map(line.count, ")]}"))
        if not depth and not line.endswith("^+"):
            last = next(reversed(lines))
            lines[last] = lines[last].removesuffix("+").strip()
        if _CONJUGATE.search(line):
            uncovered.clear()
    terms = Terms()
    for product, coefficient, number in numbered_terms(lines, first_site):
        try:
            if any(site >= MAX_SITES for site, _ in product):
                raise ValueError(f"a site is past the limit of {MAX_SITES:,} sites")
            terms.add(product, coefficient, number)
        except ValueError as error:
            raise ValueError(f"line {number}: {error}") from None
    if not terms.coefficients:
        raise ValueError("the terms cancel, or there is none")
    return terms
