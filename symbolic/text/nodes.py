"""What text can say, and SymPy has no word for."""

from typing import Any

import sympy


class Mean(sympy.Expr):  # type: ignore[misc]
    """⟨operator⟩, which is a number.

    Args:
        args: The operator, which is then `args[0]`.
    """

    is_commutative = True
    is_number = False

    def _sympystr(self, printer: Any) -> str:
        return f"⟨{printer._print(self.args[0])}⟩"

    def _latex(self, printer: Any) -> str:
        return rf"\langle {printer._print(self.args[0])} \rangle"


class SumOver(sympy.Expr):  # type: ignore[misc]
    """SumOver(body, k, condition): a sum whose values the text leaves open, as in Σ_{k>0}."""

    is_commutative = True
    is_number = False

    @property
    def bound_symbols(self) -> list[sympy.Symbol]:
        return [self.args[1]]

    @property
    def free_symbols(self) -> set[sympy.Symbol]:
        return set(self.args[0].free_symbols | self.args[2].free_symbols) - {self.args[1]}


class ProductOver(SumOver):
    """The same for a product."""


class Subscripted(sympy.Function):  # type: ignore[misc]
    """Subscripted(J, r) is J_r. It becomes the parameter J_2 when r becomes 2."""

    is_real = True

    @classmethod
    def eval(cls, stem: sympy.Symbol, *indices: sympy.Expr) -> sympy.Expr | None:
        if all(index.is_Integer for index in indices):
            return sympy.Symbol(f"{stem}_{''.join(map(str, indices))}", real=True)
        return None

    def _sympystr(self, printer: Any) -> str:
        return f"{self.args[0]}_{{{', '.join(map(printer._print, self.args[1:]))}}}"
