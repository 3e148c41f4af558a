"""Terms joined by signs: how far "+ h.c." reaches, and a sum that has no brackets."""

from collections.abc import Callable
from itertools import accumulate

import sympy
from lark import Token, Tree

from symbolic.operators.algebra import normal_order, reversed_conjugate
from symbolic.text.meaning import binders, limits
from symbolic.text.meaning.context import Context, Factor
from symbolic.text.syntax.grammar import Node, bare, kind_of, leaves

MAX_TERMS = 2000
MAX_DEGREE = 60

_Term = tuple[list[Node], Node]
"""The signs before a product, and the product."""


def total(context: Context, node: Node, adjoint: Callable[[sympy.Expr], sympy.Expr]) -> sympy.Expr:
    """The value of a node `sum`."""
    if len(node.children) == 1 and kind_of(bare(node)) != "HC":
        return context.expression(node.children[0])
    terms: list[_Term] = []
    signs: list[Node] = []
    for child in node.children:
        if kind_of(child) == "SIGN":
            signs.append(child)
        else:
            terms.append((signs, child))
            signs = []
    values: list[sympy.Expr] = []
    # The terms that the next h.c. applies to.
    waiting: list[tuple[Node, sympy.Expr]] = []
    while terms:
        signs, product = terms.pop(0)
        sign = sympy.Mul(*map(context.read, signs))
        if kind_of(bare(product)) == "HC":
            with context.pointing_at(product):
                values.append(sign * _conjugate(context, waiting, product, adjoint))
        else:
            product = _with_loose_terms(context, (signs, product), terms)
            values.append(sign * context.expression(product))
        has_conjugate = any(token.type == "HC" for token in leaves(product))
        waiting = [] if has_conjugate else [*waiting, (product, values[-1])]
    with context.pointing_at(node):
        return limits.bounded(sympy.Add(*values))


def is_hermitian(value: sympy.Expr) -> bool:
    limits.require_short(value, MAX_TERMS, MAX_DEGREE)
    return bool(normal_order(value - reversed_conjugate(value)) == 0)


def _conjugate(
    context: Context,
    waiting: list[tuple[Node, sympy.Expr]],
    place: Node,
    adjoint: Callable[[sympy.Expr], sympy.Expr],
) -> sympy.Expr:
    if not waiting:
        raise ValueError("there is no term before h.c. that still lacks its conjugate")
    nodes, values = zip(*waiting, strict=True)
    if len(values) > 1 and adjoint is reversed_conjugate and context.kind.has_operators:
        # A part that is Hermitian already may or may not be meant to double.
        alone = [(x, x, value) for x, value in waiting]
        leading = [(nodes[0], x, v) for x, v in zip(nodes, accumulate(values), strict=True)][1:-1]
        for first, last, value in (*alone, *leading):
            if is_hermitian(value):
                part = context.typed(first, last)
                raise context.ambiguous(
                    nodes[0],
                    place,
                    f"(… + h.c.) round the other terms, if {part} counts once",
                    f"2 {part} outside such brackets, if it counts twice",
                )
    return adjoint(sympy.Add(*values))


def _with_loose_terms(context: Context, term: _Term, later: list[_Term]) -> Node:
    """Σ_j A_j + B_j as Σ_j (A_j + B_j). The terms that join the sum leave `later`."""
    signs, product = term
    sums = [i for i, x in enumerate(product.children) if _is_sum(x)]
    if not sums or not later:
        return product
    bigs = [Factor.of(product.children[i]) for i in sums]
    names = {x.name for big in bigs for x in binders.indices(context, big)}
    names = {name for name in names if not context.has(name)}
    taken = 0
    for number, (_, node) in enumerate(later, start=1):
        if any(token.type == "BIG" for token in leaves(node)):
            break
        if names.intersection(leaves(node)) or (taken and kind_of(bare(node)) == "HC"):
            taken = number
    if not taken:
        return product
    head, body = product.children[: sums[-1] + 1], product.children[sums[-1] + 1 :]
    if len(head) > len(sums) or set(signs) - {"+"}:
        start, big = (
            context.typed([*signs, *head][0], head[-1]),
            context.typed(head[sums[0]], head[-1]),
        )
        last = later[taken - 1][1]
        loose = context.typed(later[0][0][0], last)
        raise context.ambiguous(
            [*signs, *head][0], last, f"{start} (… {loose})", f"{start} … + {big} ({loose})"
        )
    inside = [Tree("product", body)] if body else []
    inside += [x for _ in range(taken) for x in (*later[0][0], later.pop(0)[1])]
    start_pos, end_pos = leaves(inside[0])[0].start_pos, leaves(inside[-1])[-1].end_pos
    ends = [Token(x, "(", start_pos, end_pos=end_pos) for x in ("OPEN", "CLOSE")]
    group = Tree("group", [ends[0], Tree("items", [Tree("sum", inside)]), ends[1]])
    return Tree("product", [*head, Tree("factor", [group])])


def _is_sum(node: Node) -> bool:
    return kind_of(node) == "factor" and node.children[0] == "sum" and bool(Factor.of(node).below)
