"""The one grammar of Hamiltonians, formulas and couplings.

It leaves a product as a flat list. How far a sum, a function or a slash reaches in that list is
decided by `products`, which can then name both readings of an ambiguous one.
"""

from collections.abc import Collection
from functools import cache
from typing import Any, TypeAlias

from lark import Lark, Token, Tree, UnexpectedToken
from lark.lexer import Lexer

from symbolic.text.errors import ParseError, error_at
from symbolic.text.syntax.tokens import Kind, tokens

MAX_CHARACTERS = 4000

Node: TypeAlias = Any
"""A `Tree` named after its rule, or a `Token`."""

_GRAMMAR = """
couplings: entry (COMMA entry)*
entry: sum COLON sum
statement: items (WHERE items)?

items: either (COMMA either)*
?either: both (OR both)*
?both: relation (AND relation)*
?relation: sum (RELATION sum)*
    | sum PARITY -> even_or_odd | PARITY sum -> even_or_odd
sum: SIGN* product (SIGN+ product)*
product: factor (factor | (TIMES | OVER) SIGN* factor)*
factor: atom script* power?
power: POWER SIGN* factor
script: UP SIGN* atom | DOWN (atom | PARITY) | POSTFIX
?atom: NAME | NUMBER | MARK | CONSTANT | FUNCTION | BIG | HC | DIFFERENTIAL | group
    | FRACTION atom atom -> fraction
    | ROOT atom -> root
    | NTH_ROOT group atom -> root
    | ACCENT atom -> accent
    | BEGIN case (ROW case)* ROW? END -> cases
group: OPEN items CLOSE
case: sum TAB+ items

%declare NAME NUMBER MARK CONSTANT FUNCTION BIG HC DIFFERENTIAL SIGN TIMES OVER POWER UP DOWN
%declare POSTFIX FRACTION ROOT NTH_ROOT ACCENT OPEN CLOSE BEGIN END ROW TAB COMMA COLON
%declare INFIX RELATION PARITY AND OR WHERE
"""


def syntax_tree(text: str, kind: Kind, known: Collection[str] = ()) -> Node:
    """The tree of a text, whose nodes know their places in it."""
    if not isinstance(text, str):
        raise TypeError(f"the {kind.value} must be text, not {type(text).__name__}")
    if len(text) > MAX_CHARACTERS:
        raise ParseError(f"the text has {len(text)} characters; the limit is {MAX_CHARACTERS}")
    found = [Token(x.kind, x.value, x.start, end_pos=x.end) for x in tokens(text, kind, known)]
    try:
        return _parser().parse(found, "couplings" if kind is Kind.COUPLINGS else "statement")
    except UnexpectedToken as error:
        is_end = error.token.type == "$END"
        start = len(text.rstrip()) if is_end else error.token.start_pos
        seen = "the text ends" if is_end else f"found {text[start : error.token.end_pos]!r}"
        wanted = "an operator" if "TIMES" in error.expected else "a number, a name or a bracket"
        if kind is Kind.COUPLINGS and not any(token.type == "COLON" for token in found):
            wanted = "':' after a whole-number offset, as in '0: -mu, 1: -t'"
        raise error_at(text, start, f"expected {wanted}, but {seen}") from None


def leaves(node: Node) -> list[Token]:
    """The tokens of a node, in order."""
    return [node] if isinstance(node, Token) else [x for c in node.children for x in leaves(c)]


def kind_of(node: Node) -> str:
    """The name of a node's rule, or of its token."""
    return str(node.type if isinstance(node, Token) else node.data)


def bare(node: Node) -> Node:
    """The node without the rules, and TeX's invisible braces, that hold nothing else."""
    while isinstance(node, Tree):
        if len(node.children) == 1 and node.data != "script":
            node = node.children[0]
        elif node.data == "group" and node.children[0] == "{" and len(items(node)) == 1:
            node = node.children[1]
        else:
            break
    return node


def items(node: Node) -> list[Node]:
    """What commas separate in a group or a list. Anything else is its own only item."""
    if kind_of(node) == "group":
        node = node.children[1]
    return list(node.children[::2]) if kind_of(node) == "items" else [node]


class _Scanned(Lexer):
    """Passes on tokens that are ready."""

    def __init__(self, _settings: Any) -> None:
        pass

    def lex(self, found: Any) -> Any:  # type: ignore[override]
        return iter(found)


@cache
def _parser() -> Any:
    return Lark(_GRAMMAR, parser="lalr", lexer=_Scanned, start=["couplings", "statement"])
