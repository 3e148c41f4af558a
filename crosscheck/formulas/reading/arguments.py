"""From the arguments of `check_formula` to a claim about a model, or an identity."""

import difflib
import re
from collections.abc import Mapping
from typing import Any

from crosscheck.formulas.claim import Claim
from crosscheck.formulas.reading.identities import read_identity
from crosscheck.formulas.reading.models import QUANTITIES, ModelReader
from crosscheck.formulas.references.system import system_of

BOUNDARIES = ("periodic", "antiperiodic", "open")


def read_claim(
    model: Any,
    quantity: str,
    formula: Any,
    assume: Any = "",
    boundary: str = "periodic",
    parity: int | None = None,
    before: Mapping[Any, Any] | None = None,
    where: Mapping[str, Any] | None = None,
    *,
    is_shared: bool = False,
) -> Claim:
    """An assumption that `is_shared` with other claims may speak of symbols that this one lacks."""
    if not isinstance(quantity, str):
        raise TypeError(f"quantity must be text, such as 'dispersion', not {quantity!r}")
    if boundary not in BOUNDARIES:
        raise ValueError(f"boundary must be one of {', '.join(BOUNDARIES)}, not {boundary!r}")
    if parity not in (None, 1, -1):
        raise ValueError(f"parity must be +1 (even) or −1 (odd), not {parity!r}")
    for name, mapping in ("before", before), ("where", where):
        if not isinstance(mapping, Mapping | None):
            raise TypeError(f"{name} must map names to values, not {mapping!r}")
    name = re.sub(r"[ -]", "_", quantity.strip().lower())
    is_mean = re.search(r"⟨|\\langle|\\braket|\\expval|<.*>", quantity)
    if name not in QUANTITIES and re.fullmatch(r"[a-z]{3,}(_[a-z]{2,})*", name):
        close = difflib.get_close_matches(name, QUANTITIES, 1)
        raise ValueError(
            f"there is no quantity {quantity!r}{f'; is {close[0]!r} meant?' if close else '.'} "
            f"The quantities are {', '.join(QUANTITIES)}, means such as <Z_j>, and operators"
        )
    if name not in QUANTITIES and not is_mean:
        return read_identity(quantity, formula, assume, where, is_shared)
    if model is None:
        raise ValueError(f"{quantity} needs a model")
    # An abbreviation may take a name such as q or T, which then has no other meaning.
    inline = (
        re.findall(r"(\w+)\s*=", formula.partition("where")[2]) if isinstance(formula, str) else []
    )
    defined = {head.strip() for head in (*(where or {}), *inline)}
    reader = ModelReader(system_of(model), where, boundary, parity, before, defined)
    return reader.claim(name if name in QUANTITIES else quantity, formula, assume, is_shared)
