"""A model of `fgs-verify` that is typed as on paper."""

import math
import re
from collections.abc import Mapping
from functools import partial
from typing import Any

from crosscheck.catalogue import SITES, Choice, describe

OPTIONS = ("sites", "cells", "boundary", "set")


def is_typed(text: str) -> bool:
    """Whether this is a Hamiltonian, and no name of a model or of a file."""
    return bool(
        re.search(
            r"(?:(?<![A-Za-z_/])sum(?=_[{(ijlnx]|\\)|[Σ∑])\s*(?:\\limits)?[_ᵢⱼₗₙ].*[_ᵢⱼₗₙ]",
            text,
            re.DOTALL,
        )
    )


def typed_model(text: str, given: Mapping[str, Any]) -> Choice:
    """The text with the size, the boundary and the values that the options give."""
    import fgs
    import symbolic

    model = symbolic.parse(text)
    values = dict(_assignment(x) for part in given.get("set", ()) for x in part.split(","))
    if left := model.subs(values).parameters:
        example = ",".join(f"{name}=1" for name in left)
        raise ValueError(f"give the parameters values, as in --set {example}")
    sites, boundary = given.get("sites", SITES), given.get("boundary", model.boundary)
    side = max(round((sites / model.sites_per_cell) ** (1 / model.dimensions)), 1)
    cells = given.get("cells", side)
    cells = cells if isinstance(cells, tuple) else (cells,) * model.dimensions
    n_modes = model.sites_per_cell * math.prod(cells)
    if given.get("sites", n_modes) != n_modes:
        raise ValueError(
            f"--sites {sites} does not fit cells of {model.sites_per_cell} in "
            f"{model.dimensions}D: give --cells"
        )
    options: dict[str, Any] = {"cells": cells, "boundary": boundary}
    if values:
        options["set"] = [f"{name}={value}" for name, value in values.items()]
    title = describe(" ".join(text.split()), options)
    return Choice(title, n_modes, partial(fgs.models.build, model, cells, values, boundary))


def _assignment(text: str) -> tuple[str, Any]:
    import symbolic

    name, sign, value = text.partition("=")
    if not sign or not (number := symbolic.parse_formula(value)).is_number:
        raise ValueError(f"--set: expected a name and a number, as in J=1,h=0.5, not {text!r}")
    return name.strip(), number
