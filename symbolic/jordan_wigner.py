"""The Jordan-Wigner map, and the fermion form of spin chains derived with it.

Z_j = 1 − 2n_j, X_j = Z_0…Z_{j−1}(a_j + a†_j) and Y_j = iX_jZ_j. The work is done in Majoranas,
where a product of Paulis is a single word however long its string.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import sympy

from symbolic.algebra import (
    Ladder,
    SiteOperator,
    annihilator,
    as_expression,
    creator,
    majorana_terms,
    normal_order,
    normal_terms,
    to_majorana,
)
from symbolic.steps import Step

MAX_SPAN = 64
MAX_MODES = 12
_BOUNDARY_SIGNS = {"open": 0, "periodic": 1, "antiperiodic": -1}
_J, _N = sympy.symbols("j N", integer=True)
_PARITY = sympy.Symbol("P", commutative=False)


class Pauli(SiteOperator):
    """The operator X, Y or Z of one site."""


class SpinCouplings(NamedTuple):
    """The arguments of `derive` for a spin chain, and the steps that lead to them."""

    hopping: dict[int, sympy.Expr]
    pairing: dict[int, sympy.Expr]
    constant: sympy.Expr
    steps: tuple[Step, ...]


def pauli(letters: str, site: sympy.Expr | int = 0) -> sympy.Expr:
    """The product of the Pauli operators `letters` (I, X, Y, Z) on consecutive sites from `site`.

    >>> pauli("XIY", sympy.Symbol("j"))
    X_j*Y_{j + 2}
    """
    if not isinstance(letters, str) or not letters or set(letters) - set("IXYZ"):
        raise ValueError(f"a Pauli product is a word in I, X, Y and Z, like 'XX', not {letters!r}")
    first = sympy.expand(as_expression(site))
    return _placed(letters, (first + offset for offset in range(len(letters))))


def to_fermions(expr: sympy.Expr) -> sympy.Expr:
    """A polynomial in `pauli` operators as fermion operators, in normal order.

    Sites are integers from 0. They may be j, j + 1, … in a product with an even number of X and Y,
    whose strings cancel to the left of it. A string of length L gives 2^L terms, so a product may
    involve at most 12 modes.

    >>> to_fermions(pauli("XX") + pauli("YY"))
    2*a†_0*a_1 + 2*a†_1*a_0
    """
    images = []
    for term in sympy.Add.make_args(sympy.expand(as_expression(expr))):
        image = _in_majoranas(term)
        modes = {operator.name for operator in image.atoms(SiteOperator)}
        if len(modes) > MAX_MODES:
            raise ValueError(
                f"{term} involves {len(modes)} modes with its string, and each doubles the number "
                f"of terms; the limit is {MAX_MODES}"
            )
        images.append(image)
    return normal_order(sympy.Add(*images))


def spin_couplings(terms: Mapping[str, sympy.Expr | float]) -> SpinCouplings:
    """The fermion couplings of Ĥ = Σ_j Σ_word terms[word] · pauli(word, j).

    Each word must be quadratic in fermions: Z, or X or Y at both ends with Z between. The
    coefficients are real. The couplings hold in the bulk; `boundary_table` closes the ring.

    >>> J, g = sympy.symbols("J g")
    >>> spin_couplings({"XX": -J, "Z": -g})[:3]
    ({0: 2*g, 1: -J}, {1: -J}, -g)
    """
    coefficients = {word: _real_coefficient(word, value) for word, value in terms.items()}
    images = {word: _quadratic_image(word) for word in coefficients}
    density = sympy.Add(*(coefficients[word] * image for word, image in images.items()))
    hopping, pairing, constant = _read_couplings(density)

    a, a_dagger = annihilator(_J), creator(_J)
    string = sympy.Symbol("S_j", commutative=False)
    steps = [
        Step(
            "Jordan-Wigner map. The string S is the product of Z over all sites to the left.",
            (
                _equation(pauli("Z", _J), _z(_J)),
                _equation(pauli("X", _J), string * (a + a_dagger)),
                _equation(pauli("Y", _J), string * normal_order(sympy.I * (a + a_dagger) * _z(_J))),
            ),
        ),
        Step(
            "In each term of the spin Hamiltonian the strings cancel. Normal ordering leaves:",
            tuple(_equation(pauli(word, _J), image) for word, image in images.items()),
        ),
        *_ring_steps([word.strip("I") for word in images if len(word.strip("I")) > 1]),
    ]
    return SpinCouplings(hopping, pairing, constant, tuple(steps))


def boundary_table() -> dict[tuple[str, int], str]:
    """The fermions' boundary for each boundary of the spins and each parity P = ∏ Z_j = ±1.

    It follows from the closing bond, X_{N−1}X_0 = −P (a†_{N−1} − a_{N−1})(a†_0 + a_0).

    >>> boundary_table()["periodic", +1]
    'antiperiodic'
    """
    return _boundary_table(_closing_sign("XX"))


def _boundary_table(closing_sign: sympy.Expr) -> dict[tuple[str, int], str]:
    names = {sign: name for name, sign in _BOUNDARY_SIGNS.items()}
    return {
        (name, parity): names[int(sign * closing_sign * parity)]
        for name, sign in _BOUNDARY_SIGNS.items()
        for parity in (+1, -1)
    }


def _placed(letters: str, sites: Iterable[sympy.Expr | int]) -> sympy.Expr:
    pairs = zip(letters, sites, strict=True)
    return sympy.Mul(*(Pauli(letter, site) for letter, site in pairs if letter != "I"))


def _z(site: sympy.Expr | int) -> sympy.Expr:
    return 1 - 2 * creator(site) * annihilator(site)


def _in_majoranas(term: sympy.Expr) -> sympy.Expr:
    """The image of one product of Paulis, with its coefficient."""
    scalars, operators = term.args_cnc()
    factors = []
    for operator in operators:
        base, power = operator.as_base_exp()
        if not (isinstance(base, Pauli) and power.is_Integer):
            raise ValueError(f"{term} is not a product of Pauli operators")
        factors += [base] * (int(power) % 2)

    _require_one_chain(term, [factor.name for factor in factors])
    origin = _string_origin(term, [factor.name for factor in factors if factor.letter != "Z"])
    image = list(scalars)
    for factor in factors:
        site = factor.name
        if factor.letter == "Z":
            image.append(_z(site))
            continue
        image += [_z(origin + offset) for offset in range(site - origin)]
        image.append(annihilator(site) + creator(site))
        if factor.letter == "Y":
            image.append(sympy.I * _z(site))
    return to_majorana(sympy.Mul(*image))


def _require_one_chain(term: sympy.Expr, sites: list[sympy.Expr]) -> None:
    if any(site.is_number and not (site.is_Integer and site >= 0) for site in sites):
        raise ValueError(f"sites are integers that count from 0, but those of {term} are not")
    if not all((site - sites[0]).is_Integer for site in sites):
        raise ValueError(f"the order of the sites in {term} is unknown: write them as j, j + 1, …")


def _string_origin(term: sympy.Expr, ends: list[sympy.Expr]) -> sympy.Expr:
    """The site from which the strings that stop at `ends` have to be written out."""
    if len(ends) % 2 == 0 and ends:
        origin = ends[0] + min(end - ends[0] for end in ends)
    elif all(end.is_Integer for end in ends):
        origin = sympy.S.Zero
    else:
        raise ValueError(f"the string of {term} reaches site 0, so its sites must be integers")
    if any(end - origin > MAX_SPAN for end in ends):
        raise ValueError(f"the string of {term} is longer than the limit of {MAX_SPAN} sites")
    return origin


def _real_coefficient(word: str, value: object) -> sympy.Expr:
    coefficient = as_expression(value)
    if coefficient.has(sympy.nan, sympy.zoo, sympy.oo, -sympy.oo):
        raise ValueError(f"the coefficient of {word} is not finite: {coefficient}")
    undeclared = [symbol for symbol in coefficient.free_symbols if symbol.is_real is None]
    generic = coefficient.xreplace({symbol: sympy.Dummy(positive=True) for symbol in undeclared})
    if generic.is_real is False or (generic.has(sympy.I) and sympy.im(generic) != 0):
        raise ValueError(f"Ĥ is Hermitian only if the coefficient of {word} is real: {coefficient}")
    return coefficient


def _quadratic_image(word: str) -> sympy.Expr:
    product = pauli(word, _J)
    if sum(letter in "XY" for letter in word) % 2 == 0:
        image = _in_majoranas(product)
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


def _closing_sign(word: str) -> sympy.Expr:
    """The s in: the word from site N − 1 on round the ring = s · P · (its form in the bulk).

    The sites that the word does not touch enter only through the product of their Z, which
    squares to 1 and commutes with the rest. So one such site stands for any number of them.
    """
    n_sites = len(word) + 1
    sites = [n_sites - 1, *range(len(word) - 1)]
    parity = _in_majoranas(pauli("Z" * n_sites))
    bulk = _moved(_quadratic_image(word), sites)
    # Both P and the bulk form square to 1, so each is its own inverse.
    return to_majorana(_in_majoranas(_placed(word, sites)) * parity * bulk)


def _ring_steps(bonds: list[str]) -> list[Step]:
    if not bonds:
        return []
    signs = {word: _closing_sign(word) for word in bonds}
    closing = []
    for word, sign in signs.items():
        sites = [_N - 1, *range(len(word) - 1)]
        bulk = _moved(_quadratic_image(word), sites)
        closing.append(_equation(_placed(word, sites), sign * _PARITY * bulk))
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
            "the parity P, the product of every Z, which is conserved.",
            tuple(closing),
        ),
        Step(
            "So the closing bond's factor b (1 periodic, -1 antiperiodic, 0 open) depends on the "
            f"sector: {table}. An open chain stays open.",
            (_equation(fermion_factor, sign * spin_factor * _PARITY),),
        ),
    ]


def _equation(left: sympy.Expr, right: sympy.Expr) -> sympy.Eq:
    return sympy.Eq(left, right, evaluate=False)
