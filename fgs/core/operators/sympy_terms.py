"""The operators of `symbolic` on numbered sites, read by their attributes."""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from fgs.core.axes import pauli_product

Word = tuple[tuple[int, Any], ...]

_ROOT = math.sqrt(0.5)
# Each Majorana as the weights of lowering and raising.
_MAJORANAS = {"x": (_ROOT, _ROOT), "p": (-1j * _ROOT, 1j * _ROOT)}


def sympy_terms(op: Any) -> tuple[bool, list[tuple[Word, complex]]]:
    """Whether it is made of spins, and its terms. Paulis that meet on a site are multiplied."""
    found: dict[Word, complex] = defaultdict(complex)
    for word, weight in _products(op):
        if all(isinstance(action, str) for _, action in word):
            phase, letters = pauli_product(word)
            word, weight = tuple(sorted(letters.items())), phase * weight
        found[word] += weight
    kinds = {isinstance(action, str) for word in found for _, action in word}
    if len(kinds) > 1:
        raise ValueError("the operator mixes spins and fermions: map the spins with to_fermions")
    return True in kinds, list(found.items())


def _products(op: Any) -> Iterator[tuple[Word, complex]]:
    if op.is_commutative:
        if not op.is_number:
            raise ValueError(f"the coefficient {op} is not a number: give its symbols values")
        yield (), complex(op)
    elif op.is_Add:
        for part in op.args:
            yield from _products(part)
    elif op.is_Mul or (op.is_Pow and op.exp.is_Integer and op.exp > 0):
        found: list[tuple[Word, complex]] = [((), 1)]
        for factor in op.args if op.is_Mul else [op.base] * int(op.exp):
            found = [(u + v, a * b) for v, b in _products(factor) for u, a in found]
        yield from found
    elif type(op).__name__ == "Sum" and all(x.is_Integer for x in op.limits[-1][1:]):
        *inner, (index, first, last) = op.limits
        body = op.func(op.function, *inner) if inner else op.function
        for step in range(last - first + 1):
            yield from _products(body.xreplace({index: first + step}))
    elif hasattr(op, "is_annihilation") or hasattr(op, "letter"):
        yield from _single(op)
    else:
        raise ValueError(
            f"{op} is no polynomial in operators on numbered sites. For a sum over all sites, use "
            "fgs.models.build"
        )


def _single(op: Any) -> Iterator[tuple[Word, complex]]:
    if not op.name.is_Integer or op.name < 0:
        raise ValueError(f"the site of {op} must be a whole number, counted from 0")
    site = int(op.name)
    if hasattr(op, "is_annihilation"):
        yield ((site, int(not op.is_annihilation)),), 1
    elif op.letter in _MAJORANAS:
        yield from ((((site, action),), x) for action, x in enumerate(_MAJORANAS[op.letter]))
    else:
        yield ((site, op.letter),), 1
