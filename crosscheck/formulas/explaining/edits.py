"""The small changes that would undo a slip.

Most are made by knobs, which are put into the formula once. Thousands of changes can then be
evaluated together, as the settings of those knobs.
"""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from itertools import combinations, islice
from typing import Any, NamedTuple

import numpy as np
import sympy
from sympy.core.relational import Relational
from sympy.functions.elementary.trigonometric import TrigonometricFunction
from sympy.physics.quantum.fermion import FermionOp

from crosscheck._arrays import Array
from crosscheck.formulas.numerics.evaluation import Call
from crosscheck.formulas.numerics.functions import power
from crosscheck.formulas.numerics.sampling import Variable
from crosscheck.formulas.printing import as_text
from symbolic.operators.elements import Pauli

_HALF = sympy.S.Half
_MAX_PLACES = 16
# What a knob does in each position, as factor × x + shift, and then perhaps a function.
_AFFINE = [(1, 0), (-1, 0), (2, 0), (_HALF, 0), (0, 0), (1, _HALF), (1, -_HALF), (1, 1), (1, -1)]
SAME, NEGATE, DOUBLE, HALVE, DROP, HALF_UP, HALF_DOWN, UP, DOWN, MODULUS, SQUARE, ROOT = range(12)
_FACTORS, _SHIFTS = np.array([*_AFFINE, *[(1, 0)] * 3], float).T
_ON_ARRAYS: dict[int, Any] = {MODULUS: np.abs, SQUARE: np.square, ROOT: lambda x: power(x, 0.5)}
_ON_FORMULAS = {MODULUS: sympy.Abs, SQUARE: lambda x: x**2, ROOT: sympy.sqrt}

_EXCHANGES = [
    (sympy.sin, sympy.cos),
    (sympy.sinh, sympy.cosh),
    (sympy.tanh, sympy.coth),
    (sympy.tan, sympy.cot),
    (sympy.asin, sympy.acos),
    (sympy.Min, sympy.Max),
    (sympy.elliptic_e, sympy.elliptic_k),
    (sympy.besselj, sympy.besseli),
]
# The likelier a slip, the lower its rank. Only those up to USUAL are tried in pairs.
NAMED, WHOLE, LIKELY, USUAL, RARE = range(5)

_Edits = list[tuple[int, int, str]]
"""For each change at one place: the position of its knob, its rank and its words."""


class Knob(sympy.Function):  # type: ignore[misc]
    """Knob(x, position) is x, changed."""

    @staticmethod
    def on_arrays(x: Array, position: Array) -> Array:
        if not position.any():
            return x
        position = position.astype(int)
        value = _FACTORS[position] * x + _SHIFTS[position]
        for special, function in _ON_ARRAYS.items():
            if (is_set := position == special).any():
                value = np.where(is_set, function(x), value)
        return np.asarray(value)


class Edit(NamedTuple):
    rank: int
    slips: tuple[str, ...]
    positions: Mapping[sympy.Symbol, int]


class Knobbed:
    """A formula with knobs. Equal parts share one, as the uses of an abbreviation do."""

    def __init__(self, formula: Any, variables: Mapping[sympy.Symbol, Variable]) -> None:
        self.variables = variables
        self.edits: list[Edit] = []
        self.knobs: list[sympy.Symbol] = []
        self._made: dict[Any, Any] = {}
        self._has_operators = not formula.is_commutative and isinstance(formula, sympy.Expr)
        self.expression = self._inside(formula)
        if isinstance(formula, sympy.Expr):
            self.expression = self._knob(self.expression, _of_whole(self._has_operators))
        moduli = [e for e in self.edits if e.slips[0].startswith("a missing modulus: every")]
        if len(moduli) > 1:
            every = {knob: MODULUS for edit in moduli for knob in edit.positions}
            self.edits.append(Edit(LIKELY, ("a missing modulus on each parameter",), every))
        self.edits.sort(key=lambda edit: edit.rank)

    def turned(self, positions: Mapping[sympy.Symbol, int]) -> Any:
        def turn(x: Any, knob: Any) -> Any:
            if (position := positions.get(knob, SAME)) in _ON_FORMULAS:
                return _ON_FORMULAS[position](x)
            return _AFFINE[position][0] * x + _AFFINE[position][1]

        def rebuilt(node: Any) -> Any:
            if not node.has(Knob):
                return node
            return (turn if isinstance(node, Knob) else node.func)(*map(rebuilt, node.args))

        return rebuilt(self.expression)

    def _knob(self, node: Any, edits: _Edits) -> Any:
        if not edits:
            return node
        knob = sympy.Dummy()
        self.knobs.append(knob)
        self.edits += [Edit(rank, (words,), {knob: position}) for position, rank, words in edits]
        return Knob(node, knob)

    def _inside(self, node: Any) -> Any:
        if node not in self._made:
            self._made[node] = self._rebuilt(node)
        return self._made[node]

    def _rebuilt(self, node: Any) -> Any:
        if node in self.variables:
            is_label = self._has_operators and node.is_integer
            return node if is_label else self._knob(node, _of_variable(self.variables[node]))
        if node.is_Atom or (hasattr(node, "name") and not isinstance(node, Call)):
            return node
        if isinstance(node, sympy.Sum | sympy.Product | sympy.Integral):
            return node if self._has_operators else self._with_limits(node)
        if isinstance(node, sympy.Piecewise):
            cases = [(self._part(value, _of_term), self._inside(test)) for value, test in node.args]
            return sympy.Piecewise(*cases, evaluate=False)
        if isinstance(node, Relational):
            return node.func(*(self._part(side, _of_side) for side in node.args), evaluate=False)
        if node.is_Add or node.is_Mul:
            return node.func(
                *(self._part(a, _of_term if node.is_Add else _of_factor) for a in node.args)
            )
        if node.is_Pow and node.is_commutative:
            base = self._part(node.base, _of_factor if node.exp.is_number else lambda _: [])
            return sympy.Pow(base, self._knob(self._inside(node.exp), _of_exponent(node)))
        if isinstance(node, sympy.Function) and not isinstance(node, Call | sympy.KroneckerDelta):
            arguments = (self._knob(self._inside(a), _of_argument(node, a)) for a in node.args)
            return node.func(*arguments, evaluate=False)
        return node.func(*map(self._inside, node.args))

    def _part(self, node: Any, edits: Callable[[Any], _Edits]) -> Any:
        offered = edits(node)
        if not node.is_commutative:
            offered = [edit for edit in offered if edit[0] <= DROP]
        return self._knob(self._inside(node), offered)

    def _with_limits(self, node: Any) -> Any:
        body, limits = self._part(node.function, _of_body), []
        for index, *ends in node.limits:
            if isinstance(node, sympy.Integral):
                edits = [
                    (p, RARE, "a factor of 2 in a limit of the integral") for p in (DOUBLE, HALVE)
                ]
            else:
                momenta = f"the other boundary's momenta: {index} should be {index} {{}} 1/2"
                shifts = [
                    (HALF_UP, NAMED, momenta.format("+")),
                    (HALF_DOWN, NAMED, momenta.format("−")),
                ]
                body = body.xreplace({index: self._knob(index, shifts)})
                edits = [(p, USUAL, f"a limit of {index} is off by one") for p in (UP, DOWN)]
            limits.append((index, *(self._knob(end, edits) for end in ends)))
        # The constructor would rearrange the cases in the body.
        rebuilt = sympy.Expr.__new__(node.func, body, *(sympy.Tuple(*limit) for limit in limits))
        rebuilt.is_commutative = True
        return rebuilt


def _short(node: Any) -> str:
    text = as_text(node)
    return text if len(text) <= 60 else text[:57] + "…"


def _of_whole(has_operators: bool) -> _Edits:
    edits = [
        (DOUBLE, WHOLE, "a factor of 2: it is half the right value"),
        (HALVE, WHOLE, "a factor of 2: it is twice the right value"),
        (NEGATE, WHOLE, "the overall sign"),
    ]
    powers = [
        (MODULUS, LIKELY, "a missing modulus around the whole"),
        (SQUARE, USUAL, "a missing square of the whole"),
        (ROOT, USUAL, "a missing square root of the whole"),
    ]
    return edits if has_operators else edits + powers


def _of_term(term: Any) -> _Edits:
    text = _short(term)
    edits = [
        (NEGATE, LIKELY, f"the sign of the term {text}"),
        (DOUBLE, LIKELY, f"a factor of 2: the term {text} should be doubled"),
        (HALVE, LIKELY, f"a factor of 2: the term {text} should be halved"),
        (DROP, LIKELY, f"a term that should not be there: {text}"),
    ]
    return edits + [(MODULUS, USUAL, f"a missing modulus of {text}")] * bool(term.free_symbols)


def _of_body(body: Any) -> _Edits:
    return [(MODULUS, LIKELY, f"a missing modulus of {_short(body)}")]


def _of_side(side: Any) -> _Edits:
    return [edit for edit in _of_term(side) if edit[0] != DROP] if side != 0 else []


def _of_factor(factor: Any) -> _Edits:
    if not factor.free_symbols:
        return []
    text = _short(factor)
    edits = [(MODULUS, LIKELY, f"a missing modulus of {text}")]
    return edits + [(SQUARE, RARE, f"a missing square of {text}")] * (not factor.is_Pow)


def _of_exponent(node: Any) -> _Edits:
    words = f"the exponent of {_short(node)}"
    edits = [(p, RARE, f"a factor of 2 in {words}") for p in (DOUBLE, HALVE)]
    edits.append((NEGATE, RARE, f"the sign of {words}"))
    return edits + [(p, RARE, f"{words} is off by one") for p in (UP, DOWN)]


def _of_argument(node: Any, argument: Any) -> _Edits:
    if not argument.free_symbols or isinstance(node, sympy.Abs):
        return []
    inside = f"the argument of {_short(node)}"
    edits = [
        (DOUBLE, USUAL, f"a factor of 2: {inside} should be doubled"),
        (HALVE, USUAL, f"a factor of 2: {inside} should be halved"),
    ]
    if isinstance(node, sympy.elliptic_e | sympy.elliptic_k):
        words = "the modulus of an elliptic integral against its parameter, which is the square"
        return [*edits, (SQUARE, NAMED, words), (ROOT, NAMED, words)]
    if not isinstance(node, TrigonometricFunction) and argument.is_commutative:
        edits.append((MODULUS, USUAL, f"a missing modulus of {inside}"))
    return [*edits, (NEGATE, USUAL, f"the sign of {inside}")]


def _of_variable(variable: Variable) -> _Edits:
    s = variable.symbol
    if variable.kind == "integer":
        edits = [(p, RARE, f"{s} is off by one") for p in (UP, DOWN)]
        return [*edits, (MODULUS, LIKELY, f"a missing modulus of {s}")]
    rank = NAMED if variable.kind == "duration" else USUAL
    name = variable.meaning or s
    edits = [
        (DOUBLE, rank, f"a factor of 2 in {name}: {s} should be 2{s}"),
        (HALVE, rank, f"a factor of 2 in {name}: {s} should be {s}/2"),
    ]
    if variable.meaning == "time":
        return [*edits, (NEGATE, NAMED, "time runs backwards")]
    edits.append((NEGATE, USUAL, f"the sign of {s}"))
    return edits + [(MODULUS, LIKELY, f"a missing modulus: every {s} should be |{s}|")] * (
        variable.kind == "coupling"
    )


def rewrites(formula: Any, couplings: list[Any]) -> Iterator[tuple[int, str, Any]]:
    """The changes that no knob can make, as rank, words and result."""
    nodes = list(dict.fromkeys(sympy.preorder_traversal(formula)))
    for node in nodes:
        for rank, words, other in _replacements(node):
            yield rank, words, formula.xreplace({node: other})
    # A sum that occurs twice shares its knobs, but a sign may be wrong in only one place.
    sums = (node for node in sympy.preorder_traversal(formula) if node.is_Add)
    has_operators = formula.has(Pauli, FermionOp)  # whose sites must stay
    counts = Counter(node for node in sums if not (has_operators and node.is_commutative))
    once = (
        (USUAL, f"the sign of the term {_short(term)}, in one place", changed)
        for node in counts
        for term in (node.args if counts[node] > 1 else ())
        for changed in _in_each_place(formula, node, node - 2 * term)
    )
    yield from islice(once, _MAX_PLACES)
    rough = {
        x: x.limit_denominator(64) for x in sorted(formula.atoms(sympy.Rational)) if x.q > 1000
    }
    if rough:
        words = "a number is slightly off: " + ", ".join(f"{float(x):.10g}" for x in rough)
        yield WHOLE, words, formula.xreplace(rough)
    for a, b in combinations([s for s in couplings if formula.has(s)], 2):
        yield RARE, f"{a} and {b} are exchanged", formula.xreplace({a: b, b: a})


def _in_each_place(node: Any, old: Any, new: Any) -> Iterator[Any]:
    if node == old:
        yield new
    for place, arg in enumerate(node.args):
        for changed in _in_each_place(arg, old, new):
            yield node.func(*node.args[:place], changed, *node.args[place + 1 :])


def _replacements(node: Any) -> Iterator[tuple[int, str, Any]]:
    if isinstance(node, sympy.atan):
        y, x = sympy.fraction(sympy.together(node.args[0]))
        words = "arctan for atan2: it loses the quadrant"
        yield NAMED, words, sympy.atan2(y, x, evaluate=False)
        yield NAMED, words, sympy.atan2(-y, -x, evaluate=False)
    if node.is_Pow and node.exp == -_HALF and (square := node.base - 1).is_Mul:
        # SymPy writes cos(arctan(y/x)) as 1/√(1 + y²/x²) at once.
        below = [f.base for f in square.args if f.is_Pow and f.exp == -2]
        yield NAMED, "arctan for atan2: it loses the quadrant", sympy.sign(sympy.Mul(*below)) * node
    if isinstance(node, sympy.atan2):
        yield RARE, "the arguments of atan2 are exchanged", sympy.atan2(*node.args[::-1])
    if isinstance(node, sympy.Abs):
        yield RARE, f"a modulus that should not be there: {_short(node)}", node.args[0]
    if isinstance(node, sympy.Eq) and not node.has(sympy.Abs) and 0 not in node.args:
        yield LIKELY, "a missing modulus: it holds with either sign", sympy.Eq(*map(abs, node.args))
    if isinstance(node, sympy.Piecewise) and len(node.args) == 2:
        (first, test), (second, other) = node.args
        yield RARE, "the two cases are exchanged", sympy.Piecewise((second, test), (first, other))
    for pair in _EXCHANGES:
        if node.func in pair and (node.func, len(node.args)) != (sympy.elliptic_e, 2):
            other = pair[node.func is pair[0]]
            yield RARE, f"{node.func} for {other}", other(*node.args)
