"""Strings with σ^± = (X ± iY)/2, written out in Pauli matrices."""

import math
import re
from collections.abc import Mapping
from itertools import product
from typing import Any

import numpy as np

from fgs import _checks as check

_IN_PAULIS = {"+": (("X", 0.5), ("Y", 0.5j)), "-": (("X", 0.5), ("Y", -0.5j))}
_CONJUGATE = str.maketrans("+-", "-+")


def in_paulis(couplings: Mapping[Any, Any]) -> Mapping[Any, Any]:
    """The couplings without + and −. A string whose conjugate is not given gets it added."""
    flips = {
        word: check.numeric_array(couplings[word], f"the {word} coupling")
        for word in couplings
        if isinstance(word, str) and {"+", "-"} & set(word)
    }
    if not flips:
        return couplings
    found = {word: value for word, value in couplings.items() if word not in flips}
    for word, value in flips.items():
        if not re.fullmatch("[+-]|[XY+-]Z*[XY+-]", word):
            raise ValueError(
                f"the term {word!r} is not quadratic in fermions: + and - stand at the ends of a "
                "string, with Z between"
            )
        partner = flips.get(mirror := word.translate(_CONJUGATE))
        if partner is not None and not np.allclose(partner, value.conj(), check.INPUT_ERROR, 0):
            raise ValueError(
                f"the chain is not Hermitian: the {mirror} coupling must be the conjugate of the "
                f"{word} coupling. Leave it out, and it is added"
            )
        for factors in product(*(_IN_PAULIS.get(letter, ((letter, 1),)) for letter in word)):
            letters, weights = zip(*factors, strict=True)
            share = (math.prod(weights) * value).real * (2 if partner is None else 1)
            found["".join(letters)] = np.add(found.get("".join(letters), 0), share)
    return {word: value for word, value in found.items() if word in couplings or np.any(value)}
