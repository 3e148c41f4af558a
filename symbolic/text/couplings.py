"""Couplings typed as `offset: value, ...`."""

from typing import Any

import sympy

from symbolic.text.formulas import guarded
from symbolic.text.meaning import limits
from symbolic.text.meaning.reader import Reader
from symbolic.text.syntax.grammar import Node, bare, items, kind_of, syntax_tree
from symbolic.text.syntax.tokens import Kind

MAX_OFFSET = 50
MAX_DEGREE = 12
MAX_TERMS = 32


def parse_couplings(text: str) -> dict[Any, sympy.Basic]:
    """Read `offset: value, ...` into the dictionary that `derive` takes, without executing it.

    Every name is a real symbol, except `i` and `I` (the imaginary unit) and `pi`. `^` is a power.
    A value may be a matrix, written `[[a, b], [c, d]]`, and an offset may be a tuple, written
    `(1, 0)`. Raises `ParseError`, a `ValueError`, on anything else.

    Args:
        text: Pairs of an offset and its coupling, separated by commas, such as "0: -mu, 1: -t".

    Returns:
        The value or the matrix for each offset, as `derive` takes them.

    >>> parse_couplings("0: -lambda^2, 1: t*exp(i*phi)")
    {0: -lambda**2, 1: t*exp(I*phi)}
    """
    reader, couplings = Reader(text, Kind.COUPLINGS, {}), {}
    with guarded():
        for entry in syntax_tree(text, Kind.COUPLINGS).children[::2]:
            place, _, value = entry.children
            if (offset := _offset(reader, place)) in couplings:
                raise reader.error(place, f"offset {offset} is given twice")
            couplings[offset] = _matrix(reader, value) or _value(reader, value)
    return couplings


def _offset(reader: Reader, node: Node) -> Any:
    is_tuple = kind_of(bare(node)) == "group"
    steps = [reader.read(item) for item in (items(bare(node)) if is_tuple else [node])]
    if not all(step.is_Integer for step in steps):
        raise reader.error(node, "expected a whole-number offset, as in '0: -mu, 1: -t'")
    if max(map(abs, steps)) > MAX_OFFSET:
        raise reader.error(
            node, f"offset {reader.typed(node)} is too far; the limit is {MAX_OFFSET}"
        )
    return tuple(map(int, steps)) if is_tuple else int(steps[0])


def _matrix(reader: Reader, node: Node) -> sympy.ImmutableMatrix | None:
    if not _is_list(node) or not all(map(_is_list, items(bare(node)))):
        return None
    rows = [[_value(reader, x) for x in items(bare(row))] for row in items(bare(node))]
    if any(len(row) != len(rows) for row in rows):
        raise reader.error(node, "a matrix of couplings must be square, as in [[a, b], [c, d]]")
    return sympy.ImmutableMatrix(rows)


def _is_list(node: Node) -> bool:
    return kind_of(bare(node)) == "group" and bare(node).children[0] == "["


def _value(reader: Reader, node: Node) -> sympy.Expr:
    value = reader.number(node)
    with reader.pointing_at(node):
        limits.require_short(value, MAX_TERMS, MAX_DEGREE)
    return reader.restored(value)
