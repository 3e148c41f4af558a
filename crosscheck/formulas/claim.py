"""A formula, with what it is meant to give and where."""

from dataclasses import dataclass, field
from typing import Any

from crosscheck.formulas.numerics.sampling import Region
from crosscheck.formulas.quantities.base import Quantity


@dataclass(frozen=True)
class Claim:
    formula: Any
    quantity: Quantity
    region: Region
    before: dict[Any, Any] = field(default_factory=dict)
    remarks: tuple[str, ...] = ()
