"""Multiplying out an operator, and carrying out its sums over Kronecker deltas."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import chain, count
from typing import NamedTuple

import sympy

from symbolic.operators.elements import ELEMENTS, parts_of, relabelled
from symbolic.operators.ordering import Basis, Word, ordered

MAX_WRITTEN_OUT = 200

Limit = tuple[sympy.Dummy, sympy.Expr, sympy.Expr]


class Term(NamedTuple):
    """An ordered word, summed over the indices of `limits`, of which the innermost is first."""

    limits: tuple[Limit, ...]
    word: Word


Terms = dict[Term, sympy.Expr]


def terms(expr: sympy.Expr, basis: Basis, *, write_out: bool = True) -> Terms:
    """The nonzero coefficients. A short sum between two numbers is written out if `write_out`."""
    return _Expansion(basis, write_out).terms(expr)


def expression(found: Terms) -> sympy.Expr:
    """The terms as one expression, in which like sums have the same index and so can cancel."""
    taken = {
        symbol.name
        for (limits, word), coefficient in found.items()
        for symbol in sympy.Tuple(coefficient, *word, *chain(*limits)).free_symbols
        if not isinstance(symbol, sympy.Dummy)
    }
    renamed = (_with_plain_indices(term, c, taken) for term, c in found.items())
    bodies = defaultdict(list)
    for (limits, word), coefficient in _collected(chain(*renamed)).items():
        bodies[limits].append(sympy.Mul(coefficient, *word))
    return sympy.Add(*(_summed(sympy.Add(*body), limits) for limits, body in bodies.items()))


def written_out(expr: sympy.Expr) -> sympy.Expr:
    """A Sum or Product of operators, term by term along its outermost index."""
    *inner, (index, first, last) = expr.limits
    length = last - first + 1
    if not length.is_Integer or length > MAX_WRITTEN_OUT:
        raise ValueError(f"{expr} must have a definite length, of at most {MAX_WRITTEN_OUT}")
    body = expr.func(expr.function, *inner) if inner else expr.function
    join = sympy.Add if isinstance(expr, sympy.Sum) else sympy.Mul
    return join(*(body.xreplace({index: first + step}) for step in range(length)))


def moved(
    term: Term, coefficient: sympy.Expr, values: dict[sympy.Expr, sympy.Expr]
) -> list[tuple[Term, sympy.Expr]]:
    """The term with values for some symbols, in order again."""
    limits = tuple(tuple(part.xreplace(values) for part in limit) for limit in term.limits)
    word = tuple(relabelled(x, x.name.xreplace(values)) for x in term.word)
    coefficient = coefficient.xreplace(values)
    return [(Term(limits, new), weight * coefficient) for new, weight in ordered(word)]


def without(term: Term, index: sympy.Dummy) -> Term:
    """The term, no longer summed over this index."""
    return term._replace(limits=tuple(limit for limit in term.limits if limit[0] != index))


class _Expansion:
    def __init__(self, basis: Basis, write_out: bool) -> None:
        self.basis, self.write_out = basis, write_out
        # A Sum keeps its index wherever it occurs, so that AB and BA cancel term by term.
        self.indices: dict[tuple[sympy.Expr, sympy.Symbol], sympy.Dummy] = {}

    def terms(self, expr: sympy.Expr) -> Terms:
        if isinstance(expr, ELEMENTS):
            return {Term((), _interned(word)): weight for word, weight in self.basis(expr).items()}
        if expr.is_commutative and not expr.has(*ELEMENTS):
            return _collected([(Term((), ()), expr)])
        if expr.is_Add:
            return _collected(chain(*(self.terms(part).items() for part in expr.args)))
        if isinstance(expr, sympy.Sum):
            return self.sum(expr)
        if isinstance(expr, sympy.Product):
            return self.terms(written_out(expr))
        if expr.is_Mul:
            factors = [self.terms(factor) for factor in expr.args]
        elif expr.is_Pow and expr.exp.is_Integer and expr.exp > 0:
            factors = [self.terms(expr.base)] * int(expr.exp)
        else:
            raise ValueError(f"{expr} is not a polynomial in fermion operators or in spins")
        # Ordering after each factor keeps products small.
        product = factors[0]
        for factor in factors[1:]:
            pairs = ((*left, *right) for left in product.items() for right in factor.items())
            product = _collected(chain(*(_times(*pair) for pair in pairs)))
        return product

    def sum(self, expr: sympy.Sum) -> Terms:
        *inner, (index, first, last) = expr.limits
        is_short = (last - first).is_Integer and last - first < MAX_WRITTEN_OUT
        has_string = any(x.has(index) for x in expr.atoms(sympy.Product))
        if is_short and (self.write_out or has_string):
            return self.terms(written_out(expr))
        dummy = self.indices.setdefault((expr, index), sympy.Dummy(index.name, integer=True))
        body = (sympy.Sum(expr.function, *inner) if inner else expr.function).xreplace(
            {index: dummy}
        )
        return _collected(
            (Term((*limits, (dummy, first, last)), word), coefficient)
            for (limits, word), coefficient in self.terms(body).items()
        )


@lru_cache(maxsize=4096)
def _interned(word: Word) -> Word:
    """The first of all equal words. SymPy's == is slow, and a dictionary first tries `is`."""
    return word


def _times(left: Term, a: sympy.Expr, right: Term, b: sympy.Expr) -> list[tuple[Term, sympy.Expr]]:
    if shared := {x for x, _, _ in left.limits} & {x for x, _, _ in right.limits}:
        fresh = {x: sympy.Dummy(x.name, integer=True) for x in shared}
        return list(chain(*(_times(left, a, *each) for each in moved(right, b, fresh))))
    first, second = sorted(
        (left.limits, right.limits), key=lambda x: [i.dummy_index for i, *_ in x]
    )
    words = ordered(left.word + right.word)
    return [(Term(first + second, word), weight * a * b) for word, weight in words]


def _collected(found: Iterable[tuple[Term, sympy.Expr]]) -> Terms:
    parts = defaultdict(list)
    for term, coefficient in chain(*(_settled(*each) for each in found)):
        parts[term].append(coefficient)
    totals = {term: sympy.expand(sympy.Add(*summands)) for term, summands in parts.items()}
    return {term: total for term, total in totals.items() if not (total.is_Number and not total)}


def _settled(term: Term, coefficient: sympy.Expr) -> Iterator[tuple[Term, sympy.Expr]]:
    """The term with each delta used: to carry out a sum, or else to make its labels alike."""
    if not coefficient.has(sympy.KroneckerDelta):
        yield term, coefficient
        return
    for part in sympy.Add.make_args(sympy.expand(coefficient)):
        deltas = [x for x in sympy.Mul.make_args(part) if isinstance(x, sympy.KroneckerDelta)]
        steps = (_summed_over(term, part, x) or _alike(term, part, x) for x in deltas)
        if (step := next(filter(None, steps), None)) is None:
            yield term, part
        else:
            yield from chain(*(_settled(*each) for each in step))


def _summed_over(
    term: Term, coefficient: sympy.Expr, delta: sympy.Expr
) -> list[tuple[Term, sympy.Expr]] | None:
    difference = sympy.expand(delta.args[0] - delta.args[1])
    for index, first, last in term.limits:
        if (slope := difference.diff(index)) in (1, -1):
            value = sympy.expand(index - difference * slope)
            inside = (first.is_infinite or first <= value) & (last.is_infinite or value <= last)
            weight = sympy.Piecewise((1, inside), (0, True))
            if weight == 0:
                return [(term, weight)]
            rest = weight * coefficient
            return moved(without(term, index), rest, {index: value}) or [(term, sympy.S.Zero)]
    return None


def _alike(
    term: Term, coefficient: sympy.Expr, delta: sympy.Expr
) -> list[tuple[Term, sympy.Expr]] | None:
    """δ_ij a_j as δ_ij a_i."""
    difference = sympy.expand(delta.args[0] - delta.args[1])
    if not difference.free_symbols:
        return None
    *_, last = sympy.ordered(difference.free_symbols)
    slope = difference.diff(last)
    if not (slope.is_Rational and slope and any(x.name.has(last) for x in term.word)):
        return None
    words = moved(Term((), term.word), sympy.S.One, {last: last - difference / slope})
    found = [(Term(term.limits, new.word), weight * coefficient) for new, weight in words]
    return found or [(term, sympy.S.Zero)]


def _with_plain_indices(
    term: Term, coefficient: sympy.Expr, taken: set[str]
) -> list[tuple[Term, sympy.Expr]]:
    """Names for the indices, and each endless sum shifted so that its first label is bare."""
    if not term.limits:
        return [(term, coefficient)]
    letters = chain("jlmn", (f"j_{number}" for number in count(1)))
    names = (name for name in letters if name not in taken)
    parts = [part for operator in term.word for part in parts_of(operator.name)]
    values: dict[sympy.Expr, sympy.Expr] = {}
    limits = []
    for index, first, last in reversed(term.limits):
        name = sympy.Symbol(next(names), integer=True)
        shifts = [x - index for x in parts if (x - index).is_Integer]
        is_endless = first.is_infinite and last.is_infinite
        limits.append((name, first.xreplace(values), last.xreplace(values)))
        values[index] = name - (shifts[0] if shifts and is_endless else 0)
    found = moved(Term((), term.word), coefficient, values)
    return [(Term(tuple(reversed(limits)), new.word), weight) for new, weight in found]


def _summed(body: sympy.Expr, limits: tuple[Limit, ...]) -> sympy.Expr:
    return sympy.Sum(body, *limits) if limits else body
