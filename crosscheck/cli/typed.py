"""A model of `fgs-verify` that is typed as on paper."""

import math
import re
from collections.abc import Mapping
from typing import Any

from crosscheck.cli.catalogue import SITES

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


class TypedModel:
    """The text with the size, the boundary and the values that the options give."""

    def __init__(self, text: str, given: Mapping[str, Any]) -> None:
        import symbolic

        self._model = model = symbolic.parse(text)
        self._values = dict(
            map(_assignment, (x for part in given.get("set", ()) for x in part.split(",")))
        )
        if left := model.subs(self._values).parameters:
            example = ",".join(f"{name}=1" for name in left)
            raise ValueError(f"give the parameters values, as in --set {example}")
        sites = given.get("sites", SITES)
        cells = given.get(
            "cells", max(round((sites / model.sites_per_cell) ** (1 / model.dimensions)), 1)
        )
        self._cells = cells if isinstance(cells, tuple) else (cells,) * model.dimensions
        self._boundary = given.get("boundary", model.boundary)
        self.n_modes: int = model.sites_per_cell * math.prod(self._cells)
        if given.get("sites", self.n_modes) != self.n_modes:
            raise ValueError(
                f"--sites {sites} does not fit cells of {model.sites_per_cell} in "
                f"{model.dimensions}D: give --cells"
            )

    @property
    def title(self) -> str:
        boundary = self._boundary if isinstance(self._boundary, str) else ",".join(self._boundary)
        values = ",".join(f"{name}={value}" for name, value in self._values.items())
        options = f"--cells {','.join(map(str, self._cells))} --boundary {boundary}"
        return " ".join([*self._model.text.split(), options, *[f"--set {values}"] * bool(values)])

    def build(self) -> Any:
        import fgs

        return fgs.models.build(self._model, self._cells, self._values, self._boundary)


def _assignment(text: str) -> tuple[str, Any]:
    import symbolic

    name, sign, value = text.partition("=")
    if not sign or not (number := symbolic.parse_formula(value)).is_number:
        raise ValueError(f"--set: expected a name and a number, as in J=1,h=0.5, not {text!r}")
    return name.strip(), number
