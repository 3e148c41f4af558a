"""Pauli terms as strings on consecutive sites, and the axis along which those are quadratic."""

import re
from collections.abc import Iterable

import numpy as np

from fgs import _checks as check
from fgs.core.axes import AXES, Axis, standard_letters
from fgs.core.operators.quadratic_terms import worst_term
from fgs.core.operators.terms import Operator, Term, term_text

_ONE_SPIN = re.compile(r"\W[XYZ]\d*\W")
_QUADRATIC = re.compile("Z|[XY]Z*[XY]")


def require_real(operator: Operator) -> None:
    terms, scale = [(term, c) for term, c in operator.terms if term], operator.scale
    values, alone = np.array([c for _, c in terms], complex), np.ones(len(terms), bool)
    ends = [(term[0][0], term[-1][0]) for term, _ in terms]
    worst = worst_term(ends, values, values.real, alone, scale)
    wrong = [] if worst is None else [terms[worst]]
    wrong += [
        (term, c)
        for term, c in operator.terms
        if abs(c.imag) > check.INPUT_ERROR * max(scale, abs(c))
    ]
    if wrong:
        raise ValueError(
            f"the operator is not Hermitian: {term_text('pauli', wrong[0][0])} has the complex "
            f"coefficient {wrong[0][1]:.8g}"
        )


def free_axis(strings: Iterable[object], *preferred: Axis) -> Axis:
    """The first axis along which all of these Pauli strings, such as "XZY", are quadratic."""
    words = list(strings)
    for axis in (*preferred, *AXES):
        if all(is_free(word, axis) for word in words):
            return axis
    misfits = {axis: [repr(w) for w in words if not is_free(w, axis)] for axis in AXES}
    raise ValueError(_not_quadratic(misfits))


def is_free(letters: object, axis: Axis) -> bool:
    return isinstance(letters, str) and bool(_QUADRATIC.fullmatch(standard_letters(letters, axis)))


def _not_quadratic(misfits: dict[Axis, list[str]]) -> str:
    """Name a term that fits no axis, or else one that does not fit the axis of most others."""
    axis = min(misfits, key=lambda axis: len(misfits[axis]))
    hopeless = set.intersection(*map(set, misfits.values()))
    name = next((name for name in misfits[axis] if name in hopeless), None)
    cause = "" if name else f" beside the others, whose axis is {axis}"
    is_field = any(all(map(_ONE_SPIN.fullmatch, names)) for names in misfits.values())
    return (
        f"the term {name or misfits[axis][0]} is not quadratic in fermions{cause}: a chain can "
        "hold Z on one site, and strings on consecutive sites that have X or Y at both ends and Z "
        "in between. X or Y may take the part of Z, if it does so in every term"
    ) + is_field * (
        ". A field across the axis on an end spin is a bond to one more spin: see 'Put a field on "
        "an end spin' in docs/recipes.md"
    )


def as_strings(terms: list[Term], n_sites: int) -> tuple[Axis, dict[Term, tuple[str, int]]]:
    """The first axis along which all terms are quadratic, and each term as a string."""
    misfits: dict[Axis, list[str]] = {}
    for axis in AXES:
        places = {term: place for term in terms if (place := as_string(term, n_sites, axis))}
        if not (unplaced := [term for term in terms if term not in places]):
            return axis, places
        misfits[axis] = [term_text("pauli", term) for term in unplaced]
    if all(site for term in terms for site, _ in term):
        lower = [tuple((site - 1, letter) for site, letter in term) for term in terms]
        if any(all(as_string(term, n_sites - 1, axis) for term in lower) for axis in AXES):
            raise ValueError(
                f"the term {min(misfits.values(), key=len)[0]} closes a ring that is numbered from "
                "1, but sites count from 0 here: subtract 1 from each site"
            )
    raise ValueError(_not_quadratic(misfits))


def as_string(term: Term, n_sites: int, axis: Axis) -> tuple[str, int] | None:
    """The letters of a term in the order of the ring, and the site on which they start."""
    factors = sorted(term)
    ends = [i for i, (_, letter) in enumerate(factors) if letter != axis]
    for first in (0, *ends[-1:]):
        turned = factors[first:] + factors[:first]
        letters, start = "".join(letter for _, letter in turned), turned[0][0]
        consecutive = all(site == (start + i) % n_sites for i, (site, _) in enumerate(turned))
        if consecutive and is_free(letters, axis):
            return letters, start
    return None
