"""From sums over sites to the products of one cell."""

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import sympy

from symbolic._inputs import MAX_DIMENSIONS
from symbolic.operators.elements import Pauli, parts_of, relabelled, site_of
from symbolic.operators.ordering import Word, in_ladders
from symbolic.operators.sums import Limit, Term, moved, terms, without
from symbolic.text.errors import two_readings
from symbolic.text.meaning.binders import MAX_RANGE
from symbolic.text.nodes import Mean, Subscripted

MAX_PERIOD = 12

RANGE = sympy.Dummy("r", integer=True, positive=True)
"""The distance in a sum over the range that has no definite end."""


class Placed(NamedTuple):
    """A product on numbered sites, which every cell repeats. With `reach`, a site holds RANGE."""

    word: Word
    coefficient: sympy.Expr
    reach: tuple[sympy.Expr, sympy.Expr] | None = None


class Layout(NamedTuple):
    """An operator as a cell and its products."""

    period: tuple[int, ...]
    """The sites of a cell along each axis."""
    products: list[Placed]
    size: sympy.Symbol | None
    """The N of Σ_{j=1}^N."""
    is_open: bool
    """Whether the limits of the sums leave out the bonds that would close a ring."""
    operator: sympy.Expr
    """The same operator on the infinite lattice."""


class _Summand(NamedTuple):
    term: Term
    coefficient: sympy.Expr
    sites: tuple[Limit, ...]
    strides: tuple[int, ...]


def vanishes(value: sympy.Expr) -> bool:
    """Whether a coefficient is zero, once its waves are exponentials."""
    value = sympy.expand(value)
    return bool(value == 0 or sympy.expand(value.rewrite([sympy.cos, sympy.sin], sympy.exp)) == 0)


def layout(operator: sympy.Expr, dimensions: int) -> Layout:
    """Raises ValueError if the operator is not translation invariant."""
    if dimensions > MAX_DIMENSIONS:
        raise ValueError(f"a lattice has 1 to {MAX_DIMENSIONS} dimensions, not {dimensions}")
    if operator.has(Mean):
        raise ValueError("a Hamiltonian cannot hold a mean: give it a name, such as Δ")
    found = terms(operator, in_ladders, write_out=False)
    summands = [x for term, c in found.items() if term.word for x in _summands(term, c, dimensions)]
    if not summands:
        raise ValueError("there is no operator: write a sum over sites, as in -h sum_j Z_j")
    ends = sympy.Tuple(*(last for x in summands for _, _, last in x.sites)).free_symbols
    size = next(iter(ends)) if len(ends) == 1 and dimensions == 1 else None
    is_open = dimensions == 1 and _is_open(summands)
    origin = [
        min(
            (
                int(x.sites[a][1]) * x.strides[a] + _offsets(x, a)[0]
                for x in summands
                if x.sites[a][1].is_Integer
            ),
            default=0,
        )
        for a in range(dimensions)
    ]
    strides = {limit[0]: x.strides[a] for x in summands for a, limit in enumerate(x.sites)}
    for term, coefficient in found.items():
        for constant in _summed_constants(term, coefficient) if not term.word else ():
            summands += _constants(*constant, strides, dimensions, size)
            if not (constant[0].limits or operator.has(Pauli)):
                _require_no_particle_number(constant[1], summands)
    period = tuple(math.lcm(*(_period(x, axis) for x in summands)) for axis in range(dimensions))
    products = [placed for x in summands for placed in _in_cell(x, period, origin)]
    return Layout(period, products, size, is_open, sympy.Add(*map(_endless, summands)))


def _endless(summand: _Summand) -> sympy.Expr:
    (ranges, word), coefficient, sites, _ = summand
    everywhere = [(index, -sympy.oo, sympy.oo) for index, _, _ in reversed(sites)]
    total = sympy.Sum(coefficient * sympy.Mul(*word), *ranges, *everywhere)
    return (
        total
        if word
        else total.xreplace({x: sympy.Symbol(x.name, integer=True) for x, *_ in sites})
    )


def shown(word: Word) -> str:
    """A product, as an error names it."""
    product = sympy.Mul(*word)
    plain = {x: sympy.Symbol(x.name) for x in product.atoms(sympy.Dummy)}
    return " ".join(str(operator.xreplace(plain)) for operator in word)


def _summands(term: Term, coefficient: sympy.Expr, dimensions: int) -> Iterator[_Summand]:
    """The term with its sums over sites set apart, and those of definite range written out."""
    sites, strides = [], []
    for axis in range(dimensions):
        places = [site_of(operator)[axis] for operator in term.word]
        used = [x for x in reversed(term.limits) if any(place.has(x[0]) for place in places)]
        common = [x for x in used if len({place.diff(x[0]) for place in places}) == 1]
        if not common and len(used) == 2 and not used[0][1].has(used[1][0]):
            # Σ_{i<j} is a sum over i and over the distance j − i.
            (i, *_), (j, first, last) = used
            if not (first.has(i) or last.has(i)):
                raise ValueError(
                    f"say how far apart the sites of {shown(term.word)} are: sum over i < j"
                )
            r = sympy.Dummy("r", integer=True)
            reach = (
                r,
                first - i if first.has(i) else -sympy.oo,
                last - i if last.has(i) else sympy.oo,
            )
            limits = (
                reach,
                *(x if x[0] != i else (i, x[1], sympy.oo) for x in without(term, j).limits),
            )
            for each in moved(Term(limits, term.word), coefficient, {j: i + r}):
                yield from _summands(*each, dimensions)
            return
        stride = places[0].diff(common[0][0]) if common else sympy.S.Zero
        if not (stride.is_Integer and stride > 0) or common[0] in sites:
            raise ValueError(
                f"{shown(term.word)} is not translation invariant: its sites must be "
                "j, j + 1, …, under a sum over j"
            )
        sites.append(common[0])
        strides.append(int(stride))
    ranges = tuple(x for x in term.limits if x not in sites)
    for index, first, last in ranges:
        if first.is_Integer and last.is_Integer:
            if last - first >= MAX_RANGE * 20:
                raise ValueError(
                    f"a sum over the range has at most {MAX_RANGE * 20} terms: let it run to ∞"
                )
            for value in sympy.Range(first, last + 1):
                for each in moved(without(term, index), coefficient, {index: value}):
                    yield from (
                        _summands(*each, dimensions)
                        if each[0].word
                        else [_Summand(Term((), ()), each[1], tuple(sites), tuple(strides))]
                    )
            return
    if len({last.is_Integer for _, _, last in sites}) > 1:
        raise ValueError(f"in {shown(term.word)}, put the sum over orbitals inside that over sites")
    if len(ranges) > 1 or (ranges and dimensions > 1):
        raise ValueError(f"the range of {shown(term.word)} must end at a number, except in a chain")
    yield _Summand(Term(ranges, term.word), coefficient, tuple(sites), tuple(strides))


def _summed_constants(term: Term, coefficient: sympy.Expr) -> Iterator[tuple[Term, sympy.Expr]]:
    """Σ_j μ/2 holds no operator, so it comes as a number."""
    for part in sympy.Add.make_args(coefficient):
        factor, rest = part.as_independent(sympy.Sum, as_Add=False)
        if isinstance(rest, sympy.Sum) and not term.limits:
            yield Term(tuple(map(tuple, rest.limits)), ()), factor * rest.function
        else:
            yield term, part


def _require_no_particle_number(constant: sympy.Expr, summands: list[_Summand]) -> None:
    """In −μN, with a μ that no operator has, N may well count the particles."""
    used = sympy.Tuple(*(x.coefficient for x in summands if x.term.word)).free_symbols
    if {x.name for x in constant.free_symbols - used} > {"N"}:
        typed = f"the N of {constant}"
        raise ValueError(
            two_readings(typed, "sum_j n_j for the particles", "sum_j 1 for the sites")
        )


def _constants(
    term: Term,
    coefficient: sympy.Expr,
    strides: dict[sympy.Dummy, int],
    dimensions: int,
    size: sympy.Symbol | None,
) -> Iterator[_Summand]:
    sites = tuple(x for x in reversed(term.limits) if x[0] in strides or not x[2].is_Integer)
    for index, first, last in (x for x in term.limits if x not in sites):
        coefficient = sympy.Add(
            *(coefficient.xreplace({index: r}) for r in sympy.Range(first, last + 1))
        )
    if not sites and dimensions == 1 and len(set(strides.values())) == 1:
        count = size or sympy.Symbol("N", real=True)
        if not (each := sympy.expand(coefficient / count)).has(count):
            site = (sympy.Dummy("j", integer=True), -sympy.oo, sympy.oo)
            yield _Summand(Term((), ()), each, (site,), (max(strides.values()),))
            return
    if len(sites) != dimensions:
        raise ValueError(
            f"the constant {coefficient} must be under the sum over sites, and no other"
        )
    yield _Summand(Term((), ()), coefficient, sites, tuple(strides.get(x[0], 1) for x in sites))


def _offsets(summand: _Summand, axis: int) -> list[int]:
    """Those of the term's sites from its index, ascending."""
    places = (site_of(operator)[axis] for operator in summand.term.word)
    return sorted(int(place.as_coeff_Add()[0]) for place in places) or [0]


def _is_open(summands: list[_Summand]) -> bool:
    """A sum up to N − 1 stops short of the closing bond. Any other end breaks the invariance."""
    counts, spans = set(), set()
    for x in summands:
        (_, first, last), (stride,), offsets = x.sites[0], x.strides, _offsets(x, 0)
        if first.is_finite and not last.is_infinite and not x.term.limits and x.term.word:
            counts.add(sympy.expand(stride * (last - first + 1)))
            spans.add(sympy.expand(stride * (last - first) + offsets[-1] - offsets[0] + 1))
    is_whole = len(counts) == 1 and (len(spans) > 1 or not any(x.is_Symbol for x in spans - counts))
    if counts and not is_whole and len(spans) > 1:
        raise ValueError(
            "the sums run over different numbers of sites, so the Hamiltonian is not translation "
            "invariant: let each cover the whole ring, or the whole open chain"
        )
    return bool(counts) and not is_whole


def _period(summand: _Summand, axis: int) -> int:
    index, value = summand.sites[axis][0], summand.coefficient
    if not value.has(index):
        return summand.strides[axis]
    for period in range(1, MAX_PERIOD + 1):
        if vanishes(value.xreplace({index: index + period}) - value):
            return period * summand.strides[axis]
    hint = "; a letter with a site is an operator only if it is a, b, c, d or f, or has a dagger"
    hint *= value.has(Subscripted)
    if index.name in ("k", "q"):
        hint = f"; if {index.name} is a momentum, write the Hamiltonian on the sites instead"
    plain = value.xreplace({x: sympy.Symbol(x.name) for x in value.atoms(sympy.Dummy)})
    raise ValueError(
        f"the coefficient {plain} of {shown(summand.term.word) or 'the constant'} depends on the "
        f"site, and does not repeat within {MAX_PERIOD} sites{hint}"
    )


def _in_cell(summand: _Summand, period: tuple[int, ...], origin: list[int]) -> Iterator[Placed]:
    """Sites count from the first of the lattice, which is 1 in Σ_{j=1}^N."""
    term, coefficient, sites, strides = summand
    parts = defaultdict(list)
    for steps in product(*(range(p // stride) for p, stride in zip(period, strides, strict=True))):
        at = {x[0]: sympy.Integer(value) for x, value in zip(sites, steps, strict=True)}
        for new, value in moved(term, coefficient, at):
            parts[new].append(value)
    for new, values in parts.items():
        word = tuple(_shifted(operator, origin) for operator in new.word)
        yield from _with_reach(Term(new.limits, word), sympy.Add(*values))


def _shifted(operator: sympy.Expr, origin: list[int]) -> sympy.Expr:
    parts = parts_of(operator.name)
    site = (part - start for part, start in zip(parts, origin, strict=False))
    return relabelled(operator, (*site, *parts[len(origin) :]))


def _with_reach(term: Term, coefficient: sympy.Expr) -> Iterator[Placed]:
    """A sum over the range as one over the distance RANGE ≥ 1 between the two sites."""
    if not term.limits:
        yield Placed(term.word, coefficient)
        return
    ((r, first, last),) = term.limits
    distance = site_of(term.word[-1])[0] - site_of(term.word[0])[0]
    slope, start = distance.diff(r), distance.xreplace({r: 0})
    if first.is_infinite and last.is_infinite:
        raise ValueError(
            two_readings(
                f"the sum over {r.name} in {shown(term.word)}", f"{r.name} > 0", f"{r.name} ≠ 0"
            )
        )
    if slope not in (1, -1) or not (first.is_Integer or last.is_Integer):
        raise ValueError(
            f"the sites of {shown(term.word)} must be j and j + r, with r from a number on"
        )
    way = 1 if first.is_Integer else -1
    near, far = ((distance * slope * way).xreplace({r: x}) for x in (first, last)[::way])
    for step in range(int(near), 1):
        value = way * step - slope * start
        yield from (
            Placed(x.word, c) for x, c in moved(Term((), term.word), coefficient, {r: value})
        )
    for new, value in moved(Term((), term.word), coefficient, {r: way * RANGE - slope * start}):
        yield Placed(new.word, value, (sympy.Max(near, 1), far))
