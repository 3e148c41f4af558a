"""Sums, products and integrals: what their indices run over."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any, NamedTuple

import sympy

from symbolic.operators.elements import DOWN, UP, Tag
from symbolic.text.meaning.context import Context, Factor, words
from symbolic.text.nodes import ProductOver, SumOver
from symbolic.text.syntax.grammar import Node, bare, items, kind_of, leaves
from symbolic.text.syntax.names import key
from symbolic.text.syntax.tokens import Kind

MAX_RANGE = 50
_MAX_INDICES = 7
_SPIN_INDICES = ("sigma", "s")
_MIRRORED = {"<": ">", ">": "<", "<=": ">=", ">=": "<=", "!=": "!="}

Body = Callable[[Context], sympy.Expr]


class Differential(sympy.Function):  # type: ignore[misc]
    """Differential(k, mark, n) is a dⁿk that waits for its integral. Marks count up as typed."""


class _Index(NamedTuple):
    name: str
    values: tuple[Node, ...] = ()
    """Those that are listed, as in σ = ↑, ↓."""
    bounds: tuple[tuple[str, Node], ...] = ()
    """Relations of the index to other values. "=" gives the first."""
    remainder: int | None = None
    """0 for "j even", and 1 for "j odd"."""


def bound(context: Context, big: Factor, body: Body) -> sympy.Expr:
    """The value of a sign Σ, ∏ or ∫, with its scripts and its body."""
    if len(big.above) > 1 or any(kind_of(x.children[0]) != "UP" for x in big.above):
        raise context.error(big.above[-1], "expected one upper limit")
    if big.atom in ("int", "Integral", "integrate"):
        return _integral(context, big, body)
    if not big.below:
        raise context.error(big.node, "expected an index, as in sum_j")
    return _over(context, big, indices(context, big), body)


def called(context: Context, big: Factor, arguments: list[Node]) -> sympy.Expr:
    """SymPy's spelling: Sum(f, (m, 0, N - 1)), or without the inner brackets."""
    body, *ranges = arguments
    is_integral = big.atom in ("int", "Integral", "integrate")
    triples = [items(bare(x)) for x in ranges] if kind_of(bare(ranges[0])) == "group" else [ranges]
    limits = []
    for triple in reversed(triples):
        if len(triple) != 3 or kind_of(name := bare(triple[0])) != "NAME":
            raise context.error(triple[0], "expected an index and two limits, as in (m, 0, N - 1)")
        index = context.number(name) if is_integral else sympy.Symbol(str(name), integer=True)
        limits.append((index, *map(context.number, triple[1:])))
        context = context.binding(str(name), index)
    join = sympy.Product if big.atom in ("prod", "Product") else sympy.Sum
    with context.pointing_at(big.node):
        return (sympy.Integral if is_integral else join)(context.expression(body), *limits[::-1])


def indices(context: Context, big: Factor) -> list[_Index]:
    """What the subscript of a sum says."""
    found: list[_Index] = []
    for item in map(bare, big.below):
        if found and found[-1].values and kind_of(item) != "relation":
            found[-1] = found[-1]._replace(values=(*found[-1].values, item))
        elif kind_of(item) == "group" and item.children[0] == "⟨":
            raise context.ambiguous(
                big.node,
                big.node,
                "a sum over j of the bond (j, j + 1) for a chain",
                "a sum over x, y of each bond, such as (x, y) to (x + 1, y), for a lattice",
            )
        elif kind_of(item) == "even_or_odd" and context.kind is Kind.HAMILTONIAN and not big.above:
            word, name = sorted(item.children, key=kind_of)
            found += [_Index(x, remainder=int(word == "odd")) for x in _names(context, name)]
        elif kind_of(item) != "relation":
            found += map(_Index, _names(context, item))
        elif item.children[1] != "=":
            found += _compared(context, item)
        elif big.above:
            found += map(_Index, _names(context, item.children[0]))
            first = (("=", item.children[2]),)
            found = [
                x if x.bounds or _is_spin(x, found) else x._replace(bounds=first) for x in found
            ]
        else:
            found += [_Index(x, (item.children[2],)) for x in _names(context, item.children[0])]
    if len(found) + len(context.bound) > _MAX_INDICES:
        raise context.error(big.node, f"sums are nested more than {_MAX_INDICES} deep")
    return found


def _is_spin(index: _Index, together: list[_Index]) -> bool:
    return index.name.rstrip("'") in _SPIN_INDICES and len(together) > 1


def _names(context: Context, node: Node) -> list[str]:
    node = bare(node)
    if kind_of(node) == "NAME":
        return [str(node)]
    factors = node.children if kind_of(node) == "product" else [node]
    parts = [Factor.of(x) for x in factors if kind_of(x) == "factor"]
    if len(parts) < len(factors) or any(not x.name or x.above for x in parts):
        raise context.error(node, f"expected an index, but found {context.typed(node)}")
    return ["_".join([x.name, *(word for y in x.below for word in words(y))]) for x in parts]


def _compared(context: Context, relation: Node) -> list[_Index]:
    """r > 0, 1 ≤ r ≤ R, or i < j, of which both may be new."""
    sides, signs = relation.children[::2], relation.children[1::2]
    names = [
        str(x) if kind_of(x) == "NAME" and x not in context.bound else "" for x in map(bare, sides)
    ]
    if len(sides) > 2:
        names[0] = names[-1] = ""
    elif names[0] and (names[1] not in "ijlmn" or context.kind is not Kind.HAMILTONIAN):
        names[1] = ""
    bounds: list[list[tuple[str, Node]]] = [[] for _ in sides]
    for (left, right), sign in zip(pairwise(range(len(sides))), signs, strict=True):
        if sign not in _MIRRORED or not any(names):
            raise context.error(relation, "expected an index and its limits, as in 1 ≤ r ≤ R")
        if names[right]:
            bounds[right].append((_MIRRORED[sign], sides[left]))
        else:
            bounds[left].append((str(sign), sides[right]))
    return [_Index(name, (), tuple(x)) for name, x in zip(names, bounds, strict=True) if name]


def _over(context: Context, big: Factor, found: list[_Index], body: Body) -> sympy.Expr:
    if not found:
        return body(context)
    index, *inner = found
    is_sum, is_formula = big.atom in ("sum", "Sum"), not context.kind.has_operators
    join, sign = (sympy.Add, sympy.Sum) if is_sum else (sympy.Mul, sympy.Product)

    def at(value: sympy.Expr, **changes: Any) -> sympy.Expr:
        return _over(context.binding(index.name, value).within(**changes), big, inner, body)

    if index.values:
        return join(*(at(value) for node in index.values for value in _listed(context, node)))
    if not is_formula and not index.bounds and index.name.rstrip("'") in _SPIN_INDICES:
        return join(at(UP), at(DOWN))
    if is_formula and not big.above:
        k = context.known.get(key(index.name), sympy.Symbol(index.name, real=True))
        holds = sympy.And(*(sympy.Rel(k, context.number(x), op) for op, x in index.bounds))
        return (SumOver if is_sum else ProductOver)(at(k), k, holds)
    symbol, pieces = sympy.Symbol(index.name, integer=True), []
    for first, last in _ranges(context, big, index):
        is_fixed = first.is_Integer and last.is_Integer
        if index.remainder is not None:
            term = at(2 * symbol + index.remainder, over_sites=True)
            pieces.append(sign(term, (symbol, first, last)))
        elif context.splits_majoranas and not context.over_sites:
            if first.is_finite and first % 2:
                raise context.error(big.node, "number the Majoranas γ_j from 0, or use γ_{2j-1}")
            pair = (at(2 * symbol + start, over_sites=True) for start in (0, 1))
            pieces.append(sympy.Sum(sympy.Add(*pair), (symbol, -sympy.oo, sympy.oo)))
        elif is_fixed and context.over_sites and last - first < MAX_RANGE:
            pieces.append(join(*map(at, sympy.Range(first, last + 1))))
        else:
            over_sites = context.over_sites or (context.kind is Kind.HAMILTONIAN and not is_fixed)
            with context.pointing_at(big.node):
                pieces.append(sign(at(symbol, over_sites=over_sites), (symbol, first, last)))
    return join(*pieces)


def _listed(context: Context, node: Node) -> list[sympy.Expr]:
    """The values that one item of a list stands for: ↑↓ and ±1 are two each."""
    tokens = leaves(node)
    if tokens[0] == "±":
        size = words(node)[1:]
        return [UP, DOWN] if not size else [sign * sympy.Integer("".join(size)) for sign in (1, -1)]
    if context.kind.has_operators and all(x.type in ("MARK", "NAME") for x in tokens):
        return [tag(str(x)) for x in tokens]
    return [context.number(node)]


def tag(word: str) -> Tag:
    """The label that a word in a script stands for."""
    return {"up": UP, "down": DOWN, "dn": DOWN}.get(word) or Tag(word)


def _ranges(context: Context, big: Factor, index: _Index) -> list[tuple[sympy.Expr, sympy.Expr]]:
    first, last, gap = -sympy.oo, sympy.oo, None
    reader = context.within(indexing=True)
    if big.above:
        last = _upper(reader, big)
    for sign, node in index.bounds:
        value = reader.number(node)
        if sign == "!=":
            gap = value
        elif sign in ("<", "<="):
            last = value - int(sign == "<")
        else:
            first = value + int(sign == ">")
    if context.kind is Kind.FORMULA and not index.bounds:
        raise context.error(big.node, f"expected a lower limit, as in {index.name} = 1")
    if (last - first).is_Integer and last < first:
        return []
    return [(first, last)] if gap is None else [(first, gap - 1), (gap + 1, last)]


def _upper(context: Context, big: Factor) -> sympy.Expr:
    _, *signs, atom = big.above[0].children
    return sympy.Mul(*map(context.read, signs)) * context.number(atom)


def _integral(context: Context, big: Factor, body: Body) -> sympy.Expr:
    is_zone = not big.above and "".join(x for y in big.below for x in words(y)) in ("BZ", "1BZ")
    if not is_zone and (len(big.below) != 1 or not big.above):
        cause = r"expected the limits of the integral, as in \int_0^\pi or \int_{BZ}"
        raise context.error(big.node, cause)
    value = body(context)
    waiting = sorted(value.atoms(Differential), key=lambda x: x.args[1].dummy_index)
    if not waiting or (rest := value / waiting[0]).has(waiting[0]):
        raise context.error(big.node, "expected a factor such as dk: put a sum in brackets")
    others = sympy.Mul(*waiting[1:])
    ends = (
        (-sympy.pi, sympy.pi) if is_zone else (context.number(big.below[0]), _upper(context, big))
    )
    with context.pointing_at(big.node):
        limits = [(k, *ends) for k in _components(waiting[0], rest)]
        return sympy.Integral(rest / others, *limits) * others


def _components(differential: Differential, body: sympy.Expr) -> list[sympy.Expr]:
    """k for dk, and for d²k the k_1 and k_2, or k_x and k_y, of the integrand."""
    k, _, order = differential.args
    if order == 1:
        return [k]
    names = [f"{k}_{axis}" for axis in "123xyz"]
    found = [x for x in sympy.ordered(body.free_symbols) if x.name in names]
    if len(found) != order:
        raise ValueError(f"d^{order} {k} needs that many components, such as {k}_x and {k}_y")
    return found
