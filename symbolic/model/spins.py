"""From the Pauli products of one cell to strings, and on to fermions."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

import sympy

from symbolic._real_symbols import conjugate
from symbolic.model.fermions import tidy
from symbolic.model.placing import Placed, shown, vanishes
from symbolic.operators.algebra import normal_terms
from symbolic.operators.elements import relabelled
from symbolic.operators.jordan_wigner import MAX_MODES, pauli
from symbolic.operators.spin_chains import AXES, is_free, quadratic_image

Strings = dict[str, tuple[sympy.Expr, ...]]
"""For a string such as "XZX", its coefficient on each site of the cell where it can start."""


def strings(products: Iterable[Placed], period: int) -> tuple[Strings, sympy.Expr]:
    """The strings and the constant of a cell."""
    found: dict[str, list[sympy.Expr]] = defaultdict(lambda: [sympy.S.Zero] * period)
    constant = sympy.S.Zero
    for word, coefficient, reach in products:
        if not word:
            constant += coefficient
            continue
        if reach or not all(x.name.is_Integer for x in word):
            raise ValueError(f"the term {shown(word)} is not free: its sites are not neighbours")
        letters = {int(x.name): x.letter for x in word}
        start, end = min(letters), max(letters)
        if end - start >= MAX_MODES:
            raise ValueError(
                f"the string {shown(word)} is longer than the limit of {MAX_MODES} sites"
            )
        string = "".join(letters.get(site, "I") for site in range(start, end + 1))
        found[string][start % period] += coefficient
    kept = {word: tuple(map(_real, [word] * period, values)) for word, values in found.items()}
    return {word: values for word, values in kept.items() if any(x != 0 for x in values)}, constant


def axis_of(words: Iterable[str]) -> str:
    """The first of Z, X and Y that can be 1 − 2n in every string."""
    misfits = {axis: [word for word in words if not is_free(word, axis)] for axis in AXES}
    axis = min(misfits, key=lambda axis: len(misfits[axis]))
    if not misfits[axis]:
        return axis
    hopeless = [word for word in misfits[axis] if all(word in x for x in misfits.values())]
    beside = "" if hopeless else f" beside the others, whose axis is {axis}"
    raise ValueError(
        f"the term {_named((hopeless or misfits[axis])[0])} is not free{beside}: a chain can hold "
        "Z on one site, and strings on consecutive sites that have X or Y at both ends and Z in "
        "between. X or Y may take the part of Z, if it does so in every term"
    )


def images(found: Strings, axis: str) -> Iterator[Placed]:
    """The products of fermions that the strings of one cell become."""
    for string, values in found.items():
        for word, weight in normal_terms(quadratic_image(string, axis)).items():
            for start, value in enumerate(values):
                sites = (x.name.as_coeff_Add()[0] + start for x in word)
                yield Placed(tuple(map(relabelled, word, sites)), weight * value)


def _real(word: str, value: sympy.Expr) -> sympy.Expr:
    value = sympy.expand(value)
    if not vanishes(value - conjugate(value)):
        raise ValueError(
            f"the Hamiltonian is not Hermitian: {_named(word)} has the complex coefficient {value}"
        )
    if value.has(sympy.I):
        value = value.replace(
            sympy.exp, lambda x: sympy.exp(x).rewrite(sympy.cos) if x.has(sympy.I) else sympy.exp(x)
        )
    return sympy.S.Zero if vanishes(value) else tidy(value)


def _named(word: str) -> str:
    return shown(sympy.Mul.make_args(pauli(word, sympy.Symbol("j"))))
