"""The Jordan-Wigner map from Pauli operators to fermions.

Z_j = 1 − 2n_j, X_j = Z_0…Z_{j−1}(a_j + a†_j) and Y_j = iX_jZ_j. The work is done in Majoranas,
where a product of Paulis is a single word however long its string.
"""

from collections.abc import Iterable

import sympy

from symbolic._inputs import as_expression
from symbolic._operation import operation
from symbolic.operators.algebra import normal_order, to_majorana
from symbolic.operators.elements import Pauli, SiteOperator, annihilator, as_label, creator

MAX_SPAN = 64
MAX_MODES = 12


def pauli(letters: str, site: sympy.Expr | int = 0) -> sympy.Expr:
    """The product of the Pauli operators `letters` (I, X, Y, Z) on consecutive sites from `site`.

    Args:
        letters: One letter for each site, such as "XZX".
        site: The site of the first letter: an integer, or an expression such as j + 1.

    Returns:
        A product of SymPy operators.

    >>> pauli("XIY", sympy.Symbol("j"))
    X_j*Y_{j + 2}
    """
    if not isinstance(letters, str) or not letters or set(letters) - set("IXYZ"):
        raise ValueError(f"a Pauli product is a word in I, X, Y and Z, like 'XX', not {letters!r}")
    first = as_label(as_expression(site, "the site"))
    return pauli_on(letters, (first + offset for offset in range(len(letters))))


@operation
def to_fermions(expr: sympy.Expr) -> sympy.Expr:
    """A polynomial in `pauli` operators as fermion operators, in normal order.

    Sites are integers from 0. They may be j, j + 1, … in a product with an even number of X and Y,
    whose strings cancel to the left of it. A string of length L gives 2^L terms, so a product may
    involve at most 12 modes.

    Args:
        expr: Sums and products of `pauli` operators, with SymPy coefficients.

    Returns:
        A polynomial in `creator` and `annihilator`, with Z = 1 − 2a†a.

    >>> to_fermions(pauli("XX") + pauli("YY"))
    2*a†_0*a_1 + 2*a†_1*a_0
    """
    images = []
    for term in sympy.Add.make_args(sympy.expand(as_expression(expr, "the operator"))):
        image = majorana_image(term)
        modes = {operator.name for operator in image.atoms(SiteOperator)}
        if len(modes) > MAX_MODES:
            raise ValueError(
                f"{term} involves {len(modes)} modes with its string, and each doubles the number "
                f"of terms; the limit is {MAX_MODES}"
            )
        images.append(image)
    return normal_order(sympy.Add(*images))


def pauli_on(letters: str, sites: Iterable[sympy.Expr | int]) -> sympy.Expr:
    """The product of `letters`, each on its own site."""
    pairs = zip(letters, sites, strict=True)
    return sympy.Mul(*(Pauli(letter, site) for letter, site in pairs if letter != "I"))


def z_image(site: sympy.Expr | int) -> sympy.Expr:
    return 1 - 2 * creator(site) * annihilator(site)


def majorana_image(term: sympy.Expr) -> sympy.Expr:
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
            image.append(z_image(site))
            continue
        image += [z_image(origin + offset) for offset in range(site - origin)]
        image.append(annihilator(site) + creator(site))
        if factor.letter == "Y":
            image.append(sympy.I * z_image(site))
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
