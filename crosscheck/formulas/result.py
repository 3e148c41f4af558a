"""What `check_formula` returns."""

from dataclasses import dataclass, field
from typing import Any, Literal

from crosscheck.formulas.printing import as_text
from symbolic.steps import Step

Verdict = Literal["proved", "holds", "fails", "undecided"]


@dataclass(frozen=True, kw_only=True, repr=False)
class FormulaCheck:
    """The verdict on a formula. It is true if it passed, and is typeset in Jupyter.

    Attributes:
        verdict: "proved" by SymPy, "holds" at many points to many digits, "fails" or "undecided".
        formula: The formula as it was read, with abbreviations written out. None for a function.
        counterexample: If it fails, a simple point at which it does: a number for each name.
        slips: The mistakes that explain the failure, in words.
        correction: The formula without them, as a SymPy expression that passed the whole check.
        convention: If the formula or its correction holds in another convention than ours, which.
        holds_for: If it fails, where it does hold, such as "for h < J".
        points: The number of points at which it was compared.
        digits: If it passed, the fewest digits to which it agreed at any of them.
        witnesses: Where the right values came from.
    """

    verdict: Verdict
    formula: Any = None
    counterexample: dict[str, float] | None = None
    slips: tuple[str, ...] = ()
    correction: Any = None
    convention: str | None = None
    holds_for: str | None = None
    points: int = 0
    digits: int | None = None
    witnesses: tuple[str, ...] = ()
    _lines: tuple[tuple[str, Any], ...] = field(default=())  # a sentence, and perhaps a formula

    @property
    def passed(self) -> bool:
        """Whether the verdict is "proved" or "holds"."""
        return self.verdict in ("proved", "holds")

    @property
    def explanation(self) -> str:
        """The finding in words, which is also what it prints as."""
        return "\n".join(
            text if shown is None else f"{text} {as_text(shown)}" for text, shown in self._lines
        )

    def to_dict(self) -> dict[str, Any]:
        """The attributes as plain data for JSON, with formulas as text."""
        formulas = {"formula": self.formula, "correction": self.correction}
        names = "verdict passed explanation counterexample convention holds_for points digits"
        return (
            {name: getattr(self, name) for name in names.split()}
            | {"slips": list(self.slips), "witnesses": list(self.witnesses)}
            | {name: None if value is None else str(value) for name, value in formulas.items()}
        )

    def __bool__(self) -> bool:
        return self.passed

    def __repr__(self) -> str:
        return self.explanation

    def _repr_markdown_(self) -> str:
        (verdict, _), *rest = self._lines
        lines = [(verdict, self.formula), *rest]
        steps = (Step(text, () if shown is None else (shown,)) for text, shown in lines)
        return "\n\n".join(step._repr_markdown_() for step in steps)
