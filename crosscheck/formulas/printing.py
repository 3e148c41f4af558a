"""Formulas and conditions for a terminal, in a form that can be typed back."""

from typing import Any

import sympy
from sympy.printing.str import StrPrinter


class _Printer(StrPrinter):  # type: ignore[misc]
    def _print_Abs(self, modulus: Any) -> str:
        inside = self._print(modulus.args[0])
        return f"abs({inside})" if "|" in inside else f"|{inside}|"

    def _print_Relational(self, relation: Any) -> str:
        left, right = relation.args
        if relation.func is sympy.Eq and left.func is sympy.Mod and left.args[1] == 2:
            return f"{self._print(left.args[0])} {'odd' if right else 'even'}"
        sign = {"==": "=", "!=": "≠", ">=": "≥", "<=": "≤"}.get(relation.rel_op, relation.rel_op)
        return f"{self._print(left)} {sign} {self._print(right)}"

    def _print_And(self, condition: Any) -> str:
        return " and ".join(self._parts(condition))

    def _print_Or(self, condition: Any) -> str:
        return " or ".join(self._parts(condition))

    def _parts(self, condition: Any) -> list[str]:
        parts = sorted(condition.args, key=sympy.default_sort_key)
        return [self._print(p) if p.is_Relational else f"({self._print(p)})" for p in parts]


def modulus(value: Any) -> Any:
    """|2a − 2b| as 2|a − b|, so that equal terms meet."""
    number, rest = value.as_content_primitive()
    return number * sympy.Abs(rest)


def as_text(expression: Any) -> str:
    return str(_Printer().doprint(expression)).replace("**", "^").replace("±*", "±")
