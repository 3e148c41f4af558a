"""The fermion couplings and boundaries of uniform spin chains, by the Jordan-Wigner map."""

import re
from collections import defaultdict
from collections.abc import Mapping
from functools import cache
from typing import NamedTuple

import sympy

from symbolic._inputs import BOUNDARY_SIGNS, as_finite
from symbolic._operation import operation
from symbolic.operators.algebra import majorana_terms, normal_order, normal_terms, to_majorana
from symbolic.operators.elements import Ladder, annihilator, creator
from symbolic.operators.jordan_wigner import majorana_image, pauli, pauli_on, z_image
from symbolic.steps import Step, equation

_J, _N = sympy.symbols("j N", integer=True)
AXES = {"Z": "XYZ", "X": "YZX", "Y": "ZXY"}
"""For the letter that is 1 − 2n, those that take the parts of X, Y and Z. Each is a rotation."""
_PARITY = sympy.Symbol("P", commutative=False)


class SpinCouplings(NamedTuple):
    """The arguments of `derive` for a spin chain, and the steps that lead to them."""

    hopping: dict[int, sympy.Expr]
    pairing: dict[int, sympy.Expr]
    constant: sympy.Expr
    steps: tuple[Step, ...]


@operation
def spin_couplings(terms: Mapping[str, sympy.Expr | float]) -> SpinCouplings:
    """The fermion couplings of Ĥ = Σ_j Σ_word terms[word] · pauli(word, j).

    Each word must be quadratic in fermions: Z, or X or Y at both ends with Z between. The
    coefficients are real. The couplings hold in the bulk; `boundary_table` closes the ring.

    Args:
        terms: The coefficient of each word, a number or an expression: ``{"XX": -J, "Z": -g}``.

    Returns:
        `hopping`, `pairing` and `constant`, as `derive` takes them.

    >>> J, g = sympy.symbols("J g")
    >>> spin_couplings({"XX": -J, "Z": -g})[:3]
    ({0: 2*g, 1: -J}, {1: -J}, -g)
    """
    coefficients = {word: _real_coefficient(word, value) for word, value in terms.items()}
    images = {word: quadratic_image(word) for word in coefficients}
    density = sympy.Add(*(coefficients[word] * image for word, image in images.items()))
    hopping, pairing, constant = _read_couplings(density)

    return SpinCouplings(hopping, pairing, constant, jordan_wigner_steps(list(images), "Z"))


def jordan_wigner_steps(words: list[str], axis: str) -> tuple[Step, ...]:
    """The map whose 1 − 2n is the letter `axis`, the image of each word, and the closing bond."""
    a, a_dagger = annihilator(_J), creator(_J)
    string = sympy.Symbol("S_j", commutative=False)
    x, y, z = (pauli(letter, _J) for letter in AXES[axis])
    return (
        Step(
            f"Jordan-Wigner map. The string S is the product of {axis} over all sites to the left.",
            (
                equation(z, z_image(_J)),
                equation(x, string * (a + a_dagger)),
                equation(y, string * normal_order(sympy.I * (a + a_dagger) * z_image(_J))),
            ),
        ),
        Step(
            "In each term of the spin Hamiltonian the strings cancel. Normal ordering leaves:",
            tuple(equation(pauli(word, _J), quadratic_image(word, axis)) for word in words),
        ),
        *_ring_steps([word.strip("I") for word in words if len(word.strip("I")) > 1], axis),
    )


def boundary_table() -> dict[tuple[str, int], str]:
    """The fermions' boundary for each boundary of the spins and each parity P = ∏ Z_j = ±1.

    It follows from the closing bond, X_{N−1}X_0 = −P (a†_{N−1} − a_{N−1})(a†_0 + a_0).

    Returns:
        A dictionary from (boundary of the spins, P) to the boundary of the fermions.

    >>> boundary_table()["periodic", +1]
    'antiperiodic'
    """
    return _boundary_table(_closing_sign("XX"))


def _boundary_table(closing_sign: sympy.Expr) -> dict[tuple[str, int], str]:
    names = {sign: name for name, sign in BOUNDARY_SIGNS.items()}
    return {
        (name, parity): names[int(sign * closing_sign * parity)]
        for name, sign in BOUNDARY_SIGNS.items()
        for parity in (+1, -1)
    }


def _real_coefficient(word: str, value: object) -> sympy.Expr:
    coefficient = as_finite(value, f"the coefficient of {word}")
    undeclared = [symbol for symbol in coefficient.free_symbols if symbol.is_real is None]
    generic = coefficient.xreplace({symbol: sympy.Dummy(positive=True) for symbol in undeclared})
    if generic.is_real is False or (generic.has(sympy.I) and sympy.im(generic) != 0):
        raise ValueError(f"Ĥ is Hermitian only if the coefficient of {word} is real: {coefficient}")
    return coefficient


def is_free(word: str, axis: str) -> bool:
    """Whether a string is quadratic in the fermions whose 1 − 2n is the letter `axis`."""
    return bool(re.fullmatch("Z|[XY]Z*[XY]", _standard(word, axis)))


def _standard(word: str, axis: str) -> str:
    return word.translate(str.maketrans(AXES[axis], "XYZ"))


@cache
def quadratic_image(word: str, axis: str = "Z") -> sympy.Expr:
    """The string from site j on, in fermions."""
    word = _standard(word, axis)
    product = pauli(word, _J)
    if sum(letter in "XY" for letter in word) % 2 == 0:
        image = majorana_image(product)
        if all(len(majoranas) <= 2 for majoranas in majorana_terms(image)):
            return normal_order(image)
    raise ValueError(
        f"{word} is not quadratic in fermions; the words that are have the form Z, XX, XY, XZY, …"
    )


def _read_couplings(
    density: sympy.Expr,
) -> tuple[dict[int, sympy.Expr], dict[int, sympy.Expr], sympy.Expr]:
    """h_r, Δ_r and the constant of Σ_j density. The other terms are their conjugates."""
    hopping: dict[int, sympy.Expr] = defaultdict(int)
    pairing: dict[int, sympy.Expr] = defaultdict(int)
    terms = normal_terms(density)
    constant = terms.pop((), sympy.S.Zero)
    for (left, right), coefficient in terms.items():
        offset = int(right.name - left.name)
        if offset >= 0 and not left.is_annihilation:
            (hopping if right.is_annihilation else pairing)[offset] += coefficient
    return dict(sorted(hopping.items())), dict(sorted(pairing.items())), constant


def _moved(image: sympy.Expr, sites: list[sympy.Expr]) -> sympy.Expr:
    """A bulk term with its sites j, j + 1, … renamed to `sites`."""
    return image.xreplace(
        {op: Ladder(sites[op.name - _J], op.is_annihilation) for op in image.atoms(Ladder)}
    )


@cache
def _closing_sign(word: str) -> sympy.Expr:
    """The s in: the word from site N − 1 on round the ring = s · P · (its form in the bulk).

    The sites that the word does not touch enter only through the product of their Z, which
    squares to 1 and commutes with the rest. So one such site stands for any number of them.
    """
    n_sites = len(word) + 1
    sites = [n_sites - 1, *range(len(word) - 1)]
    parity = majorana_image(pauli("Z" * n_sites))
    bulk = _moved(quadratic_image(word), sites)
    # Both P and the bulk form square to 1, so each is its own inverse.
    return to_majorana(majorana_image(pauli_on(word, sites)) * parity * bulk)


def _ring_steps(bonds: list[str], axis: str) -> list[Step]:
    if not bonds:
        return []
    signs = {word: _closing_sign(_standard(word, axis)) for word in bonds}
    closing = []
    for word, sign in signs.items():
        sites = [_N - 1, *range(len(word) - 1)]
        bulk = _moved(quadratic_image(word, axis), sites)
        closing.append(equation(pauli_on(word, sites), sign * _PARITY * bulk))
    (sign,) = set(signs.values())
    table = "; ".join(
        f"{spins} spins with P = {parity:+d} give {fermions} fermions"
        for (spins, parity), fermions in _boundary_table(sign).items()
        if spins != "open"
    )
    fermion_factor, spin_factor = sympy.symbols("b_fermion b_spin")
    return [
        Step(
            "On the bond that closes a ring the string runs through the whole chain. It leaves "
            f"the parity P, the product of every {axis}, which is conserved.",
            tuple(closing),
        ),
        Step(
            "So the closing bond's factor b (1 periodic, -1 antiperiodic, 0 open) depends on the "
            f"sector: {table}. An open chain stays open.",
            (equation(fermion_factor, sign * spin_factor * _PARITY),),
        ),
    ]
