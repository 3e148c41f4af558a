"""Products without `*`: how far a function, a sum or a slash reaches."""

import re
from collections import deque
from typing import NamedTuple

import sympy

from symbolic.text.meaning import binders, limits
from symbolic.text.meaning.context import Context, Factor
from symbolic.text.syntax.grammar import Node, items, kind_of, leaves
from symbolic.text.syntax.names import FUNCTIONS, LETTERS
from symbolic.text.syntax.tokens import MAX_DEPTH, Kind


class _Link(NamedTuple):
    """A factor, and what joins it to the one before: *, /, a space, or nothing at all."""

    joint: str
    signs: list[Node]
    factor: Factor


class _Unit(NamedTuple):
    """A factor with whatever it has taken as its argument."""

    link: _Link
    value: sympy.Expr
    last: Node
    sort: str


def product(context: Context, node: Node) -> sympy.Expr:
    """The value of a node `product`."""
    links: deque[_Link] = deque()
    joint, signs, end = "*", [], 0
    for child in node.children:
        if kind_of(child) == "SIGN":
            signs.append(child)
        elif kind_of(child) != "factor":
            joint = str(child)
        else:
            tokens = leaves(child)
            # TeX needs a space after a command, so that one says nothing.
            gap = context.text[end : tokens[0].start_pos]
            gap = gap.strip() if re.search(r"\\[A-Za-z]+$", context.text[:end]) else gap
            gap = re.sub(r"\\(left|[bB]igg?l?)", "", gap)
            links.append(_Link(joint or " " * bool(gap), signs, Factor.of(child)))
            joint, signs, end = "", [], tokens[-1].end_pos or 0
    if sum(link.factor.sort in ("FUNCTION", "BIG") for link in links) > MAX_DEPTH:
        raise context.error(node, f"functions and sums are nested more than {MAX_DEPTH} deep")
    return _multiplied(context, links)


def _multiplied(context: Context, links: deque[_Link]) -> sympy.Expr:
    units: list[_Unit] = []
    while links:
        unit = _unit(context, links)
        sign = sympy.Mul(*map(context.read, unit.link.signs))
        units.append(unit._replace(value=sign * unit.value))
    value, is_below = sympy.S.One, False
    for place, unit in enumerate(units):
        if place and units[place - 1].sort == "bare argument":
            _require_end_of_argument(context, units[place - 1], unit)
        if is_below and unit.link.joint in ("", " "):
            is_below = _stays_below(context, units[:place], unit)
        else:
            is_below = unit.link.joint == "/"
        with context.pointing_at(unit.link.factor.node):
            if is_below and not unit.value.is_commutative:
                raise ValueError("an operator cannot be divided by")
            factor = limits.power(unit.value, -sympy.S.One) if is_below else unit.value
            value = limits.bounded(value * factor)
    return value


def _unit(context: Context, links: deque[_Link]) -> _Unit:
    link = links.popleft()
    factor, after = link.factor, links[0] if links and links[0].joint in ("", " ") else None
    bracket = after.factor if after and _is_bracket(after.factor) else None
    if factor.sort == "BIG":
        if bracket and not factor.below and len(items(bracket.atom)) > 1:
            links.popleft()
            value = context.shield(binders.called(context, factor, items(bracket.atom)))
            return _Unit(link, context.raised(value, bracket.above), bracket.node, "function")
        body = _body(context, factor, links)
        value = binders.bound(context, factor, lambda inner: _multiplied(inner, deque(body)))
        return _Unit(link, context.shield(value), body[-1].factor.node, "sum")
    if factor.sort == "DIFFERENTIAL" and after:
        variable = context.number(links.popleft().factor.node)
        order = context.raised(sympy.E, factor.above).as_base_exp()[1]
        value = binders.Differential(variable, sympy.Dummy(), order)
        return _Unit(link, value, after.factor.node, "sum")
    if factor.sort == "FUNCTION" or (bracket and context.function(factor)):
        return _call(context, link, bracket, links)
    value = context.expression(factor.node)
    is_word = len(factor.name.rstrip("0123456789'")) > 1 and factor.name not in LETTERS
    is_new = is_word and not context.has(factor.name) and not factor.below and not context.bound
    if bracket and after and is_new and (context.kind is Kind.COUPLINGS or not after.joint):
        cause = f"{factor.name} is no known function; write a product as {factor.name}*(...)"
        raise context.error(factor.node, f"{factor.name}(...) is not arithmetic: {cause}")
    return _Unit(link, value, factor.node, factor.sort)


def _is_bracket(factor: Factor) -> bool:
    return factor.sort == "group" and factor.atom.children[0] in ("(", "[", "{", "\\{")


def _body(context: Context, big: Factor, links: deque[_Link]) -> list[_Link]:
    """A sum takes the rest of the product. A product stops after the last use of its index."""
    length = len(links)
    if big.atom in ("prod", "Product") and big.below:
        index = leaves(big.below[0])[0]
        ends = (i for i, x in enumerate(links) if i and x.factor.atom == big.atom)
        uses = [i for i in range(next(ends, length)) if index in leaves(links[i].factor.node)]
        length = uses[-1] + 1 if uses else length
        while length < len(links) and links[length].joint == "/":
            length += 1
    if not length:
        raise context.error(big.node, f"expected something after {context.typed(big.node)}")
    first, *rest = (links.popleft() for _ in range(length))
    return [first if first.joint == "/" else first._replace(joint="*"), *rest]


def _call(context: Context, link: _Link, bracket: Factor | None, links: deque[_Link]) -> _Unit:
    factor, function = link.factor, context.function(link.factor)
    # In cos(πi) an index is meant, but not in exp(iφ).
    inner = context.within(indexing=factor.atom != "exp")
    if bracket:
        links.popleft()
        arguments = [inner.read(item) for item in items(bracket.atom)]
        last, sort, after = bracket.node, "function", bracket.above
        if after and bracket.atom.children[0] != "(":
            name, inside = context.typed(factor.node), context.typed(bracket.node)
            raise context.ambiguous(factor.node, last, f"{name}({inside})", f"({name}(…))^…")
    else:
        argument, last, sort = _bare_argument(inner, factor, links)
        arguments, after = [argument], []
    with context.pointing_at(factor.node):
        if factor.atom != "Piecewise" and not all(isinstance(x, sympy.Expr) for x in arguments):
            raise ValueError(f"expected values as the arguments of {context.typed(factor.node)}")
        has_operator = any(isinstance(x, sympy.Expr) and not x.is_commutative for x in arguments)
        if has_operator and factor.atom != "exp":
            raise ValueError(f"{context.typed(factor.node)} of an operator is no polynomial")
        if [x for x in factor.above if context.typed(x).strip("^{}") == "-1"]:
            function = FUNCTIONS.get(f"arc{factor.atom}")
            if function is None:
                raise ValueError("a power −1 could mean the inverse function or the reciprocal")
            factor = factor._replace(above=[])
        limits.require_small_arguments(function, arguments)
        value = limits.bounded(function(*arguments))
    if factor.above or after:
        value = context.raised(context.raised(value, factor.above), after)
    return _Unit(link, value, last, sort)


def _bare_argument(
    context: Context, function: Factor, links: deque[_Link]
) -> tuple[sympy.Expr, Node, str]:
    """cos 2k takes numbers and letters, ln cosh x a function, and sin \\frac{k}{2} one group."""
    if not links or links[0].joint not in ("", " ") or context.kind is Kind.COUPLINGS:
        name = context.typed(function.node)
        raise context.error(function.node, f"expected '(' after the function {name}")
    unit = _unit(context, links)
    value, last = unit.value, unit.last
    if unit.sort not in ("NAME", "NUMBER", "fraction"):
        return value, last, unit.sort if unit.sort == "bare argument" else "function"
    is_number = unit.sort == "NUMBER"
    while links and links[0].joint in ("", " ") and not context.is_operator(links[0].factor):
        joint, _, factor = links[0]
        is_letter = factor.sort == "NAME" and factor.name != "e"
        if is_number and factor.sort == "FUNCTION" and function.atom in ("ln", "log"):
            name, start = context.typed(function.node), context.typed(last)
            raise context.ambiguous(
                function.node, factor.node, f"{name}({start} …)", f"{name}({start}) …"
            )
        if not is_letter or (joint and not is_number):
            break
        unit = _unit(context, links)
        value, last, is_number = value * unit.value, unit.last, False
    return value, last, "bare argument"


def _require_end_of_argument(context: Context, call: _Unit, unit: _Unit) -> None:
    """sin k/2 and cos k(1 + g) could go on."""
    if not unit.value.is_commutative or unit.value.has(binders.Differential):
        return
    joint, first = unit.link.joint, call.link.factor.node
    gap = context.text[leaves(call.last)[-1].end_pos : leaves(unit.link.factor.node)[0].start_pos]
    if (
        (joint == "/" and unit.sort in ("NUMBER", "NAME"))
        or (joint == "" and unit.sort in ("group", "fraction", "root"))
        or (
            joint == " "
            and unit.sort == "NAME"
            and "\\" not in gap
            and unit.link.factor.name != "e"
        )
    ):
        name, whole = context.typed(first), context.typed(first, unit.last)
        argument = context.typed(first, call.last).removeprefix(name)
        rest = whole.removeprefix(name + argument)
        one, other = f"{name}({(argument + rest).strip()})", f"{name}({argument.strip()}){rest}"
        raise context.ambiguous(first, unit.last, one, other)


def _stays_below(context: Context, before: list[_Unit], unit: _Unit) -> bool:
    """Whether a factor after a/b joins the denominator, as in π/2N, or not, as in J/2 X_j."""
    if not unit.value.is_commutative or unit.sort == "sum" or unit.value.has(binders.Differential):
        return False
    slash = max(i for i, x in enumerate(before) if x.link.joint == "/")
    above, is_tight = before[max(slash - 1, 0)], not unit.link.joint
    is_fraction = above.sort == before[-1].sort == "NUMBER"
    if unit.value == sympy.pi:
        if is_tight:
            return True
    elif not is_tight and (is_fraction or unit.sort != "NAME" or unit.link.factor.name == "e"):
        return False
    elif is_tight and unit.sort == "NAME" and not is_fraction and context.kind is Kind.FORMULA:
        return True
    top, rest = (
        context.typed(above.link.factor.node, above.last),
        context.typed(unit.link.factor.node, unit.last),
    )
    bottom = context.typed(before[slash].link.factor.node, before[-1].last)
    raise context.ambiguous(
        above.link.factor.node, unit.last, f"{top}/({bottom} {rest})", f"({top}/{bottom}) {rest}"
    )
