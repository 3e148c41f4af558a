"""Which factors are operators, and what their scripts say."""

from collections.abc import Collection

import sympy
from lark import Tree
from sympy.physics.matrices import msigma

from symbolic.operators.elements import DOWN, UP, Tag
from symbolic.text.alphabet import Typed
from symbolic.text.meaning.binders import tag
from symbolic.text.meaning.context import Context, Factor, words
from symbolic.text.syntax.grammar import Node, kind_of, leaves
from symbolic.text.syntax.tokens import Kind

_FERMIONS = ("a", "b", "c", "d", "f", "psi", "A", "B")
_MAJORANAS = ("gamma", "chi", "eta", "x", "p")
_SPINS = ("sigma", "S", "s", "tau")
_AXES = ("x", "y", "z", "+", "-", "±", "∓")
_OPPOSITE = {UP: DOWN, DOWN: UP, Tag("+"): Tag("-"), Tag("-"): Tag("+")}


def letters(tree: Node, kind: Kind) -> dict[str, str]:
    """The sort of operator that each letter is in this text, if it has a site."""
    factors = [Factor.of(node) for node in tree.find_data("factor")]
    marks = {
        x.name: word for x in factors for y in x.above for word in words(y) if _is_dagger(x, word)
    }
    has_fermions = marks or any(x.sort == "HC" or (x.name == "n" and x.below) for x in factors)
    # In i a_j b_{j+1}, without any conjugate, only Majoranas give a Hermitian operator.
    plain = "annihilator" if has_fermions or kind is not Kind.HAMILTONIAN else "majorana"
    return {
        **dict.fromkeys(_MAJORANAS, "majorana"),
        **dict.fromkeys(_FERMIONS, plain),
        **dict.fromkeys([*_SPINS, *"XYZ"], "spin"),
        "n": "number",
        # Beside s†, a p is an orbital.
        **({"p": plain} if marks and kind is Kind.HAMILTONIAN else {}),
        **dict.fromkeys(marks.keys() - {"", "n", *"XYZ"}, "annihilator"),
    }


def _is_dagger(factor: Factor, word: str) -> bool:
    has_axis = any(x in _AXES for y in factor.above for x in words(y))
    return word in ("dagger", "dag", "+") and not (factor.name in _SPINS and has_axis)


def is_operator(context: Context, factor: Factor, sorts: Collection[str]) -> bool:
    """Whether a factor is an operator, as γ_j is, and γ_1 in a Hamiltonian is not."""
    if factor.name not in sorts or not factor.below:
        return False
    below = [word for node in factor.below for word in words(node)]
    above = [word for node in factor.above for word in words(node)]
    if factor.name in "XYZ" or any(_is_dagger(factor, word) for word in above):
        return True
    if factor.name in _SPINS and any(x in _AXES or x in context.bound for x in above):
        return True
    if factor.name in _SPINS and len(factor.below) > 1 and below[0] in "xyz":
        return True
    if above[:1] == ["-"] and above[1:]:  # no operator has an inverse, so d_r^{-α} is a number
        return False
    if context.kind is Kind.HAMILTONIAN:
        return any(word in context.bound or word in "ijl" for word in below)
    return not context.has(f"{factor.name}_{''.join(below)}") and factor.name not in _SPINS


def typed(context: Context, factor: Factor, sort: str) -> tuple[Typed | sympy.Expr, list[Node]]:
    """The operator, or the entry of a Pauli matrix such as σ^y_{ss'}, and the powers left over."""
    site: list[sympy.Expr] = []
    tags: list[Tag] = []
    powers = []
    for script in factor.above:
        marks = words(script)
        is_number = leaves(script)[-1].type == "NUMBER" or marks[0].isdigit()
        if kind_of(script) == "power" or (is_number and "(" not in leaves(script)):
            powers.append(script)
            continue
        for word in marks:
            if sort == "annihilator" and _is_dagger(factor, word):
                sort = "creator"
            elif word in ("dagger", "dag"):
                powers.append(script)
            else:
                value = context.bound.get(word, word)
                tags.append(tag(str(value)))
    for item in factor.below:
        _subscript(context.within(indexing=True), item, site, tags, is_spin=sort == "spin")
    if sort == "spin" and not site and len(tags) == 3 and tags[0].name in "xyz":
        rows = [int(x in (DOWN, Tag("-"))) for x in tags[1:]]
        return msigma("xyz".index(tags[0].name) + 1)[rows[0], rows[1]], powers
    if not site or (context.kind is Kind.HAMILTONIAN and not any(x.free_symbols for x in site)):
        cause = "is outside any sum over its site: write every term under a sum, as in sum_j Z_j"
        raise context.error(factor.node, f"{context.typed(factor.node)} {cause}")
    return Typed(sort, factor.name, tuple(site), tuple(tags)), powers


def _subscript(
    context: Context, item: Node, site: list[sympy.Expr], tags: list[Tag], *, is_spin: bool
) -> None:
    """Add one item of a subscript. Commas may be missing, as in c_{j+1σ} and c_{xy}."""
    if kind_of(item) != "sum":
        item = Tree("sum", [Tree("product", [Tree("factor", [item])])])
    *start, last = item.children
    if start and kind_of(start[0]) == "product" and len(start[0].children) > 1:
        first, *others = start[0].children
        if label := _label(context, first, is_spin):
            tags.append(label)
            start[0] = Tree("product", others)
    factors = list(last.children)
    found: list[Tag] = []
    is_alone = all(kind_of(x) == "SIGN" for x in start)
    for end in (-1, 0):
        while len(factors) > (not is_alone) and (label := _label(context, factors[end], is_spin)):
            found.insert(0, label)
            del factors[end]
    tags += [_OPPOSITE.get(x, x) for x in found] if start == ["-"] and not factors else found
    if (
        len(factors) > 1
        and not start
        and all(kind_of(x) == "factor" and Factor.of(x).name for x in factors)
    ):
        site += map(context.number, factors)
    elif factors:
        site.append(context.number(Tree("sum", [*start, Tree("product", factors)])))


def _label(context: Context, node: Node, is_spin: bool) -> Tag | None:
    if kind_of(node) != "factor":
        return None
    factor = Factor.of(node)
    if factor.sort == "MARK":
        return tag(str(factor.atom))
    if isinstance(value := context.bound.get(factor.name.removesuffix("bar")), Tag):
        return _OPPOSITE.get(value, value) if factor.name.endswith("bar") else value
    if not factor.name or context.has(factor.name):
        return None
    is_label = factor.name in ("xyz" if is_spin else "ABCDabLR")
    return Tag(factor.name) if is_label or context.kind is Kind.HAMILTONIAN else None
