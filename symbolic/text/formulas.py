"""Formulas, conditions and operators from plain text, Unicode or LaTeX."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import cache, partial
from typing import Any

import sympy
from lark import Token

from symbolic._inputs import as_expression
from symbolic.text.alphabet import Alphabet, Typed
from symbolic.text.errors import ParseError
from symbolic.text.meaning import limits, spelling, terms
from symbolic.text.meaning.binders import Differential
from symbolic.text.meaning.context import Factor, words
from symbolic.text.meaning.reader import Reader
from symbolic.text.syntax.grammar import Node, items, kind_of, leaves, syntax_tree
from symbolic.text.syntax.names import key, plain_key
from symbolic.text.syntax.tokens import MAX_DEPTH, Kind

_INDICES = (*"ijlmnpr", "ell")

Symbols = Iterable[sympy.Symbol] | Mapping[str, sympy.Expr]


def parse_formula(
    text: str, symbols: Symbols = (), where: Mapping[str, Any] | None = None
) -> sympy.Expr:
    r"""A formula in plain text, Unicode or LaTeX as a SymPy expression. It is never executed.

    A leading "E(k) =" is dropped, and decimals are exact. Raises `ParseError`.

    Args:
        text: The formula. It may hold sums, products, integrals, cases and special functions.
        symbols: The symbols that names stand for, in any spelling, or a mapping from names to
            values. They also decide how "2Jh" is cut. Any other name becomes a real symbol.
        where: Abbreviations, such as ``{"epsilon(k)": "2 sin k"}``, which are written out.

    Returns:
        The expression. Its sums and integrals are not carried out.

    >>> parse_formula(r"2\sqrt{J^2 + h^2 - 2Jh\cos k}")
    2*sqrt(J**2 - 2*J*h*cos(k) + h**2)
    """
    with guarded():
        reader, tree = _reader(text, Kind.FORMULA, symbols, where)
        return _finished(reader, tree, reader.number(_without_name(reader, tree)))


def parse_condition(
    text: str, symbols: Symbols = (), where: Mapping[str, Any] | None = None
) -> sympy.Basic:
    """Comparisons as a SymPy condition. A comma means "and", and ± means "or".

    Args:
        text: Such as "J > 0, 0 < h < J" or "N even". No text at all is true.
        symbols: As for `parse_formula`.
        where: As for `parse_formula`.

    Returns:
        A SymPy relation, or several joined by `And` and `Or`.

    >>> parse_condition("h = ±J")
    Eq(h, J) | Eq(h, -J)
    """
    if isinstance(text, str) and not text.strip():
        return sympy.true
    with guarded():
        reader, tree = _reader(text, Kind.FORMULA, symbols, where)
        return _finished(reader, tree, reader.condition(tree))


def parse_operator(
    text: str, model: Any = None, symbols: Symbols = (), where: Mapping[str, Any] | None = None
) -> sympy.Expr:
    """An operator as it is typed, in `creator`, `annihilator` and `pauli`, and not reordered.

    Commutators are written [A, B] and {A, B}. ⟨A⟩ or <A> gives `Mean(A)`.

    Args:
        text: Such as "X_j X_{j+r}" or "[c†_j, c_j]". A symbol in a site is an integer.
        model: The parsed model or `LatticeModel` whose orbitals and parameters are meant.
        symbols: As for `parse_formula`.
        where: As for `parse_formula`.

    Returns:
        A SymPy expression whose operators stand in the order in which they were typed.

    >>> parse_operator("[c†_j, c_j]")
    a†_j*a_j - a_j*a†_j
    """
    known = {x.name: x for x in getattr(model, "parameters", ())} | _by_name(symbols)
    alphabet = getattr(model, "_alphabet", None)
    if alphabet is None and model is not None:
        alphabet = Alphabet(model.dimensions or 1, tuple(model.orbitals), model.spin)
    return read_operator(text, Kind.OPERATOR, known, alphabet, where)[0]


def read_operator(
    text: str,
    kind: Kind,
    symbols: Symbols = (),
    alphabet: Alphabet | None = None,
    where: Mapping[str, Any] | None = None,
) -> tuple[sympy.Expr, Alphabet]:
    """The operator and its modes. A first reading finds those, and a second one uses them."""
    with guarded():
        reader, node = _surveyed(text, kind, symbols, where)
        sites = [op.site[0] for op in reader.seen if op.sort == "majorana"]
        with reader.pointing_at(node):
            own = Alphabet.of(reader.seen, is_hamiltonian=kind is Kind.HAMILTONIAN)
            is_plain = len(own.majoranas) == 1 and any(site.is_odd is None for site in sites)
            if is_plain and kind is Kind.HAMILTONIAN:
                own, reader = (
                    Alphabet(majoranas=own.majoranas),
                    reader.within(splits_majoranas=True),
                )
            value = reader.within(alphabet=alphabet or own).expression(node)
            limits.require_short(value, terms.MAX_TERMS, terms.MAX_DEGREE)
        return _finished(reader, node, value), alphabet or own


def left_side(text: str, symbols: Symbols, unknown: sympy.Symbol) -> sympy.Expr | None:
    """What a formula has before its "=", with `unknown` for the first name that is no symbol.

    So "tan 2θ_k = …" gives tan(2·unknown). None if nothing is there that can be read so.
    """
    with guarded():
        reader, tree = _reader(text, Kind.FORMULA, {**_by_name(symbols), "unknown": unknown}, None)
        if _without_name(reader, tree) is tree.children[0]:
            return None
        left = tree.children[0].children[0]
        for product in (x for x in left.iter_subtrees_topdown() if x.data == "product"):
            for place, node in enumerate(product.children):
                name = Factor.of(node).name if kind_of(node) == "factor" else ""
                if name and name not in ("e", "i", "pi") and not reader.has(name):
                    _name_unknown(product, place)
                    try:
                        return reader.number(left)
                    except ParseError:
                        return None
    return None


def _name_unknown(product: Node, place: int) -> None:
    """The factor loses its subscripts and its arguments, and keeps its powers."""
    node, *rest = product.children[place:]
    factor, ends = Factor.of(node), leaves(node)
    name = Token("NAME", "unknown", ends[0].start_pos, end_pos=ends[-1].end_pos)
    node.children = [name, *factor.above]
    if rest and leaves(rest[0])[0] == "(":
        node.children += Factor.of(product.children.pop(place + 1)).above


def operators_in(text: str) -> list[Typed]:
    """The single operators of a text, as they were typed."""
    with guarded():
        return _surveyed(text, Kind.OPERATOR, (), None)[0].seen


def _surveyed(
    text: str, kind: Kind, symbols: Symbols, where: Mapping[str, Any] | None
) -> tuple[Reader, Node]:
    reader, tree = _reader(text, kind, symbols, where)
    node = _without_name(reader, tree)
    if node is not tree.children[0] and _has_factor(left := tree.children[0].children[0]):
        raise reader.error(left, "the left side has a sign or a number: move it to the right")
    reader = reader.within(letters=spelling.letters(tree, kind))
    if kind is Kind.OPERATOR:
        reader = reader.within(known={**_site_symbols(reader, tree), **reader.known})
    reader.expression(node)
    return reader, node


@contextmanager
def guarded() -> Iterator[None]:
    """Refuse a chain such as a^a^a…, which nests without any bracket."""
    try:
        yield
    except RecursionError:
        raise ParseError(f"the text is nested more than {MAX_DEPTH} deep") from None


def _by_name(symbols: Symbols) -> dict[str, sympy.Expr]:
    return dict(symbols) if isinstance(symbols, Mapping) else {str(x): x for x in symbols}


def _reader(
    text: str, kind: Kind, symbols: Symbols, where: Mapping[str, Any] | None
) -> tuple[Reader, Node]:
    """The reader of a text with all its abbreviations, and the tree without them."""
    given = _by_name(symbols)
    known = {spell(name): x for spell in (plain_key, key) for name, x in given.items()}
    abbreviations: dict[str, Callable[[], sympy.Lambda]] = {}
    met: dict[str, sympy.Symbol] = {}
    shielded: dict[sympy.Dummy, sympy.Expr] = {}
    heads = {head: syntax_tree(head, Kind.FORMULA) for head in where or {}}
    names = [
        *given,
        *known,
        *(x for tree in heads.values() for x in leaves(tree) if x.type == "NAME"),
    ]

    def reading(source: str, kind: Kind = Kind.FORMULA) -> Reader:
        return Reader(source, kind, known, abbreviations=abbreviations, met=met, shielded=shielded)

    def body_of(value: Any, inner: Reader) -> sympy.Expr:
        if not isinstance(value, str):
            expr = as_expression(value, "an abbreviation")
            return expr.xreplace({x: inner.named(x.name) for x in expr.free_symbols})
        tree = syntax_tree(value, Kind.FORMULA, names).children[0]
        inner = inner.within(text=value)
        return inner.number(_without_name(inner, tree))

    for head, value in (where or {}).items():
        used = syntax_tree(value, Kind.FORMULA, names) if isinstance(value, str) else None
        free = leaves(used) if used else [x.name for x in as_expression(value, head).free_symbols]
        name, lookup = _abbreviation(reading(head), heads[head], partial(body_of, value), free)
        abbreviations[key(name)] = lookup
    tree, *rest = syntax_tree(text, kind, names).children
    for item in items(rest[1]) if rest else ():
        if kind_of(item) != "relation" or item.children[1] != "=":
            raise reading(text).error(item, "expected a definition, as in: where g = h/J")
        head, *_, body = item.children
        name, lookup = _abbreviation(reading(text), head, partial(_number, body), leaves(body))
        abbreviations[key(name)] = lookup
    return reading(text, kind), tree


def _number(node: Node, reader: Reader) -> sympy.Expr:
    return reader.number(node)


def _abbreviation(
    reader: Reader, head: Node, body: Callable[[Reader], sympy.Expr], used: Iterable[str]
) -> tuple[str, Callable[[], sympy.Lambda]]:
    """The name that g, ε(k) or ε_k defines, and its value, which is read when first needed."""
    product = next(x for x in head.iter_subtrees_topdown() if x.data == "product")
    factors = [Factor.of(x) for x in product.children if kind_of(x) == "factor"]
    first, *call = factors
    below = [word for node in first.below for word in words(node)]
    if not first.name or first.above or [x.sort for x in call] not in ([], ["group"]):
        raise reader.error(head, "an abbreviation is named like g, epsilon(k) or epsilon_k")
    name = "_".join([first.name, "".join(below)]) if below else first.name
    variables = ["_".join(words(x)) for x in items(call[0].atom)] if call else []
    # The F of k_F is part of the name, and the k of ε_k is an argument.
    if not call and below and all(x in ("k", "q") or (x in used and x in _INDICES) for x in below):
        name, variables = first.name, below
    symbols = [reader.known.get(key(x), sympy.Symbol(x, real=True)) for x in variables]
    is_open = False

    @cache
    def lookup() -> sympy.Lambda:
        nonlocal is_open
        if is_open:
            raise reader.error(head, f"{name} is defined by itself")
        is_open = True
        value = body(reader.within(bound=dict(zip(variables, symbols, strict=True))))
        return sympy.Lambda(tuple(symbols), value)

    return name, lookup


def _without_name(reader: Reader, tree: Node) -> Node:
    """The value in "H = …"."""
    if len(items(tree)) > 1:
        raise reader.error(tree.children[1], "expected one value, but found a comma")
    node = tree.children[0]
    if kind_of(node) != "relation" or set(node.children[1::2]) != {"="}:
        return node
    if len(node.children) > 3:
        raise reader.error(node.children[3], "expected one formula, but found a second '='")
    return node.children[2]


def _has_factor(name: Node) -> bool:
    """Whether −βH or H/2 differs from the operator by more than its unit. H_0 and H(0) do not."""
    if isinstance(name, Token):
        return name.type == "NUMBER"
    if kind_of(name) == "script" or name.children[0] == "(":
        return False
    return name.children[0] == "-" or any(map(_has_factor, name.children))


def _site_symbols(reader: Reader, tree: Node) -> dict[str, sympy.Symbol]:
    factors = [Factor.of(node) for node in tree.find_data("factor")]
    scripts = [x for factor in factors if reader.is_operator(factor) for x in factor.below]
    names = {str(x) for script in scripts for x in leaves(script) if x.type == "NAME"}
    return {key(x): sympy.Symbol(x, integer=True) for x in names - {"i", *"ABCDabLRxyz"}}


def _finished(reader: Reader, tree: Node, value: sympy.Basic) -> Any:
    if value.has(Differential):
        raise reader.error(tree, "a differential is outside its integral")
    with reader.pointing_at(tree):
        return reader.restored(value)
