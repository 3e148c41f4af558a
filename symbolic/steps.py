"""The steps of a derivation, and how they are written as text, LaTeX and Markdown."""

import re
import textwrap
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import sympy
from sympy.printing.latex import LatexPrinter, greek_letters_set
from sympy.printing.precedence import PRECEDENCE
from sympy.printing.str import StrPrinter


@dataclass(frozen=True)
class Step:
    """A sentence of plain text, and the equations that it leads to.

    Attributes:
        text: The sentence.
        equations: The SymPy equations that follow it, in order.
    """

    text: str
    equations: tuple[sympy.Basic, ...] = ()

    def _repr_markdown_(self) -> str:
        return "\n\n".join(_markdown_blocks(self))


class Narrated:
    """A result that shows its steps when printed, and typesets them in Jupyter."""

    if TYPE_CHECKING:

        @property
        def steps(self) -> tuple[Step, ...]: ...

    def latex(self) -> str:
        """The steps as the body of a LaTeX document that loads amsmath and amssymb."""
        return as_latex(self.steps)

    def __str__(self) -> str:
        return as_text(self.steps)

    def _repr_markdown_(self) -> str:
        return as_markdown(self.steps)


class Label(sympy.Symbol):  # type: ignore[misc]
    """Notation of our own, such as f†_k. Unlike the name of a Symbol, its LaTeX is not escaped."""

    __slots__ = ("tex",)

    def __new__(cls, text: str, tex: str, commutative: bool = True) -> Any:
        # SymPy's cache goes by name, and would hand two labels the same LaTeX.
        symbol = sympy.Symbol.__xnew__(cls, text, commutative=commutative)
        symbol.tex = tex
        return symbol

    def __getnewargs_ex__(self) -> tuple[tuple[str, str, bool], dict[str, Any]]:
        return (self.name, self.tex, self.is_commutative), {}

    def _hashable_content(self) -> tuple[Any, ...]:
        return (*super()._hashable_content(), self.tex)


def label(text: str, tex: str, *, commutative: bool = True) -> sympy.Symbol:
    """A symbol that is written `text` in plain text and `tex` in LaTeX."""
    return Label(text, tex, commutative)


class _Equation(sympy.Equality):  # type: ignore[misc]
    """An equality that copying or substituting never collapses to True or False."""

    def __new__(cls, left: Any, right: Any, **_options: Any) -> Any:
        return super().__new__(cls, left, right, evaluate=False)


def equation(left: Any, right: Any) -> sympy.Basic:
    """left = right, kept as it is written."""
    return _Equation(left, right)


def two_sides(difference: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr]:
    """The a and b of a − b, neither of which has a term with a minus sign."""
    terms = sympy.Add.make_args(difference)
    right = sympy.Add(*(-term for term in terms if term.could_extract_minus_sign()))
    return difference + right, right


def as_text(steps: Iterable[Step]) -> str:
    """Numbered steps for a terminal."""
    blocks = []
    for number, step in enumerate(steps, start=1):
        blocks.append(textwrap.fill(f"{number}. {step.text}", 96, subsequent_indent="   "))
        lines = [
            _TextPrinter({"full_prec": False}).doprint(_inert(each)) for each in step.equations
        ]
        if lines:
            blocks.append(textwrap.indent("\n".join(lines), " " * 6))
    return "\n\n".join(blocks)


def as_latex(steps: Iterable[Step]) -> str:
    """The body of a LaTeX document, in ASCII. It needs amsmath and amssymb."""
    blocks = []
    for number, step in enumerate(steps, start=1):
        # TeX breaks a long sum across lines in inline mathematics, but not in a display.
        formulas = [
            rf"\begin{{center}}$\displaystyle {latex_formula(each)}$\end{{center}}"
            for each in step.equations
        ]
        prose = rf"\noindent\textbf{{{number}.}} {_with_subscripts(escape_latex(step.text))}"
        blocks.append("\n".join([prose, *formulas]))
    return "\n\n".join(blocks)


def as_markdown(steps: Iterable[Step]) -> str:
    """Numbered steps with $$ formulas, as Jupyter renders them."""
    blocks = []
    for number, step in enumerate(steps, start=1):
        prose, *formulas = _markdown_blocks(step)
        blocks += [f"**{number}.** {prose}", *formulas]
    return "\n\n".join(blocks)


def latex_formula(expression: sympy.Basic) -> str:
    """LaTeX for mathematics mode, in which no name of a symbol can act as a command."""
    return str(_EscapingPrinter().doprint(_inert(expression)))


def escape_latex(text: str) -> str:
    """ASCII LaTeX that prints `text`. A character that we cannot set is shown by its code point."""
    return "".join(map(_escape_character, text))


def spelled(name: str) -> str:
    """The name with its Greek letters written out, so that Δ and Delta compare equal."""
    letters = unicodedata.normalize("NFKC", name)
    return "".join(_greek_name(letter) or letter for letter in letters)


class _Inert(sympy.UnevaluatedExpr):  # type: ignore[misc]
    """An integral that is no number. SymPy would work it out, only to order the terms round it."""

    is_number = False
    precedence = PRECEDENCE["Atom"]


def _inert(expression: Any) -> Any:
    integrals = expression.atoms(sympy.Integral) if isinstance(expression, sympy.Basic) else ()
    return expression.xreplace({x: _Inert(x) for x in integrals}) if integrals else expression


def _with_subscripts(prose: str) -> str:
    return re.sub(r"(?<=[A-Za-z}])\\_([A-Za-z0-9])\b(?!\\_)", r"$_{\1}$", prose)


def _markdown_blocks(step: Step) -> list[str]:
    prose = re.sub(r"[\\`*_\[\]<>&$#|~]", lambda match: f"&#{ord(match[0])};", step.text)
    return [prose, *(f"$${latex_formula(each)}$$" for each in step.equations)]


_PLAIN_NAME = re.compile(r"[A-Za-z][A-Za-z0-9]*(_[A-Za-z0-9]+)*'*")
_MATHEMATICS = {
    "\\": r"\backslash", "^": r"\wedge", "~": r"\sim", "<": "<", ">": ">", "|": "|",
    "†": r"{}^\dagger", "−": "-", "±": r"\pm", "×": r"\times", "·": r"\cdot", "√": r"\surd",
    "≤": r"\le", "≥": r"\ge", "≠": r"\ne", "→": r"\to", "∞": r"\infty", "…": r"\ldots",
    "⟨": r"\langle", "⟩": r"\rangle", "∏": r"\prod", "∑": r"\sum", "∫": r"\int",
    "½": r"\frac12", "²": "{}^2", "³": "{}^3", "∂": r"\partial", "ᵀ": "{}^T", "Ĥ": r"\hat H",
}  # fmt: skip


def _escape_character(character: str) -> str:
    if character in "&%$#_{}":
        return "\\" + character
    if character in _MATHEMATICS:
        return rf"\ensuremath{{{_MATHEMATICS[character]}}}"
    if character.isascii() and character.isprintable():
        return character
    if character.isspace():
        return " "
    if name := _greek_name(character):
        return rf"\ensuremath{{{sympy.latex(sympy.Symbol(name))}}}"
    return f"[U+{ord(character):04X}]"


def _greek_name(character: str) -> str | None:
    words = unicodedata.name(character, "").replace("LAMDA", "LAMBDA").split()
    if len(words) != 4 or words[0] != "GREEK" or words[3].lower() not in greek_letters_set:
        return None
    return words[3].capitalize() if words[1] == "CAPITAL" else words[3].lower()


class _EscapingPrinter(LatexPrinter):  # type: ignore[misc]
    def _print_Symbol(self, symbol: sympy.Symbol, style: str = "plain") -> str:
        if isinstance(symbol, Label):
            return str(symbol.tex)
        name = "".join(_greek_name(character) or character for character in symbol.name)
        if _PLAIN_NAME.fullmatch(name):
            return str(self._deal_with_super_sub(name, style=style))
        return rf"\text{{{escape_latex(symbol.name)}}}"

    _print_Dummy = _print_Symbol

    def _hprint_Function(self, name: str) -> str:
        if _PLAIN_NAME.fullmatch(name):
            return str(super()._hprint_Function(name))
        # SymPy uses the result as a %-format.
        return rf"\text{{{escape_latex(name.replace('%', '[U+0025]'))}}}"


class _TextPrinter(StrPrinter):  # type: ignore[misc]
    def _print_Equality(self, equality: sympy.Eq) -> str:
        return f"{self._print(equality.lhs)} = {self._print(equality.rhs)}"

    def _print_MatrixBase(self, matrix: sympy.MatrixBase) -> str:
        return str(self._print(matrix.tolist()))
