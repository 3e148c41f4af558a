"""From characters to tokens, so that plain text, Unicode and LaTeX meet the grammar alike."""

import re
import unicodedata
from collections.abc import Iterator
from typing import NamedTuple

from symbolic.steps import spelled
from symbolic.text.errors import error_at
from symbolic.text.syntax.names import LETTERS, WORDS


class Piece(NamedTuple):
    """A token, with the place of its text. A WORD has still to be cut into names."""

    kind: str
    value: str
    start: int
    end: int


_SYMBOLS = {
    "SIGN +": "+", "SIGN -": "- − – ‐ ‑", "SIGN ±": r"± \pm", "SIGN ∓": r"∓ \mp",
    "TIMES *": r"* · ⋅ × ∗ \cdot \times", "OVER /": "/ ÷ ∕", "POWER **": "**", "UP ^": "^",
    "DOWN _": "_", "COMMA ,": ", ;", "COLON :": ":", "POSTFIX !": "!", "POSTFIX '": "' ′ ’",
    "POSTFIX dagger": "†", "MARK up": r"↑ \uparrow", "MARK down": r"↓ \downarrow",
    "MARK perp": r"⊥ \perp", "MARK parallel": r"∥ \parallel", "MARK ast": r"\star",
    "CONSTANT oo": "∞", "NAME hbar": "ħ ℏ", "NAME ell": "ℓ", "NAME H": "Ĥ",
    "NAME i": r"\ii \imath", "HC h.c.": r"\hc \Hc", "NUMBER 1": r"\openone", "INFIX over": r"\over",
    "IN in": r"∈ \in",
    "NAME d": r"\dd", "BIG sum": "∑ Σ", "BIG prod": "∏ Π", "BIG int": "∫", "ROOT sqrt": r"√ \sqrt",
    "FRACTION frac": r"\frac \tfrac \dfrac \cfrac \nicefrac", "FRACTION binom": r"\binom",
    "RELATION =": r"= == ≡ := \equiv", "RELATION <": r"< \lt", "RELATION >": r"> \gt",
    "RELATION <=": r"<= ≤ ⩽ \le \leq \leqslant", "RELATION >=": r">= ≥ ⩾ \ge \geq \geqslant",
    "RELATION !=": r"!= ≠ \ne \neq", "AND and": r"∧ \land \wedge", "OR or": r"∨ \lor \vee",
    "OPEN (": "(", "OPEN [": r"[ \lbrack", "OPEN {": "{", "OPEN \\{": r"\{ \lbrace",
    "OPEN ⟨": r"⟨ 〈 \langle", "OPEN ⌊": r"⌊ \lfloor", "OPEN ⌈": r"⌈ \lceil", "OPEN |": r"\lvert",
    "CLOSE (": ")", "CLOSE [": r"] \rbrack", "CLOSE {": "}", "CLOSE \\{": r"\} \rbrace",
    "CLOSE ⟨": r"⟩ 〉 \rangle", "CLOSE ⌊": r"⌋ \rfloor", "CLOSE ⌈": r"⌉ \rceil",
    "CLOSE |": r"\rvert", "BAR |": r"| \vert", "ROW row": r"\\ \cr", "TAB &": "&",
    "ACCENT tilde": r"\tilde \widetilde", "ACCENT bar": r"\bar \overline",
}  # fmt: skip
_MEANINGS = {text: name.split() for name, texts in _SYMBOLS.items() for text in texts.split()}

_STYLES = (
    "left right middle [bB]igg?[lrm]? q?quad displaystyle textstyle (?:no)?limits nonumber notag "
    "(?:wide)?hat rm bf it cal math(?:bf|cal|it|sf|scr) bm boldsymbol otimes"
)
_ENVIRONMENTS = "equation|align|aligned|eqnarray|gather|multline|split|displaymath"
_RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻ˣʸᶻⁿⁱʲʳᵃᵇᵅᴬᴮᴺ"
_LOWERED = "₀₁₂₃₄₅₆₇₈₉₊₋ₐₑₕᵢⱼₖₗₘₙₚᵣₛₜₓᵧ"
_GREEK = "Α-Ωα-ωϑϕϵµ"
_TOKEN = re.compile(
    rf"""(?P<particles>\\(?:wide)?hat\s*(?:\{{N\}}|N) | N\u0302)
    | (?P<identity>\\math(?:bb|ds)\s*(?:\{{[1I]\}}|[1I]))
    | (?P<space>[\s~$⊗\u0302\u200b\ufeff]+ | \\[,;:!\ \[\]()] | \\(?:left|right)\.
        | \\(?:{"|".join(_STYLES.split())})(?![A-Za-z]) | \\(?:label|tag|hspace)\{{[^{{}}]*\}}
        | \\(?:begin|end)\{{(?:{_ENVIRONMENTS})\*?\}}
        | \\[hv]?phantom\s*(?:\{{[^{{}}]*\}}|\\[A-Za-z]+)
        | (?:\\in|∈)(?=\s*(?:\\[a-z]+\s*\{{|\{{\\rm)?\s*(?:even|odd)))
    | (?P<integers>(?:\\in|∈)\s*(?:\\mathbb\s*(?:\{{Z\}}|Z)|ℤ))
    | (?P<HC>[hHc]\.[\s~]*(?:\\[,\ ])?[cC]\b\.?)
    | \\(?P<cases>begin|end)\{{d?cases\}}
    | \\(?:mathrm|text(?:rm|it|normal)?|operatorname|mbox)\s*\{{(?P<upright>[^{{}}]*)\}}
    | (?P<NUMBER>(?:[0-9]+\.[0-9]*|\.[0-9]+|[0-9]+)(?:[eE][-+]?[0-9]+)?)
    | (?P<WORD>[A-Za-z][A-Za-z0-9]*)
    | (?P<UP>[{_RAISED}]+) | (?P<DOWN>[{_LOWERED}]+)
    | (?P<symbol>\\[A-Za-z]+ | \\. | \*\* | [<>=!:]= | .)""",
    re.VERBOSE | re.DOTALL,
)
_WHOLE_NAME = re.compile(rf"[A-Za-z{_GREEK}][A-Za-z{_GREEK}0-9_]*")
_SENTENCE_END = re.compile(r"(\s|\}|\\[,;! ]|\\q?quad)*($|\$|\\(end|label|tag|nonumber|[\])\\]))")
_ADVICE = {
    "N": "write the number of particles as a sum, such as sum_j n_j",
    r"\vec": "write out the components, as in c_{x+1,y} or X_j X_{j+1} + Y_j Y_{j+1}",
}
_GREEK_VARIANTS = {"ϵ": "varepsilon", "ϕ": "varphi", "ϑ": "vartheta"}


def is_latex(text: str) -> bool:
    return bool(re.search(r"\\[A-Za-z]", text))


def scan(text: str, *, whole_names: bool = False) -> Iterator[Piece]:
    """The tokens of a text. With `whole_names`, a name such as δt_1 is one token, as in Python."""
    # Letters copied from a PDF are often mathematical italics.
    text = re.sub("[\U0001d400-\U0001d7ffℎ]", lambda x: unicodedata.normalize("NFKC", x[0]), text)
    if is_latex(text):  # before a number, % may be meant as a remainder
        text = re.sub(r"(?<!\\)%(?! *\d).*", lambda comment: " " * len(comment[0]), text)
    yield from _scan(text, 0, len(text), whole_names)


def _scan(text: str, place: int, end: int, whole_names: bool) -> Iterator[Piece]:
    while match := _TOKEN.match(text, place, end):
        if whole_names and (name := _WHOLE_NAME.match(text, place)):
            kind = "FUNCTION" if WORDS.get(name[0]) == "FUNCTION" else "NAME"
            yield Piece(kind, unicodedata.normalize("NFKC", name[0]), *name.span())
            place = name.end()
            continue
        kind, place = str(match.lastgroup), match.end()
        if kind == "upright":
            for piece in _scan(text, *match.span(kind), whole_names):
                is_word = piece.kind == "WORD"
                yield piece._replace(kind=WORDS.get(piece.value, "NAME")) if is_word else piece
        elif kind in ("UP", "DOWN"):
            script = unicodedata.normalize("NFKC", match[0]).replace("ɑ", "α").replace("γ", "y")
            inner = [piece[:2] for piece in scan(script)]
            parts = [(kind, ""), ("OPEN", "{"), *inner, ("CLOSE", "{")]
            yield from (Piece(*part, *match.span()) for part in parts)
        elif kind == "particles":
            raise error_at(text, match.start(), _ADVICE["N"])
        elif kind == "identity":
            yield Piece("NUMBER", "1", *match.span())
        elif kind == "cases":
            yield Piece(match[kind].upper(), "cases", *match.span())
        elif kind == "symbol":
            yield from (Piece(*part, *match.span()) for part in _symbol(text, match))
        elif kind not in ("space", "integers"):
            yield Piece(kind, match[0], *match.span())


def _symbol(text: str, match: re.Match[str]) -> list[tuple[str, str]]:
    typed = match[0]
    if typed in _MEANINGS:
        kind, value = _MEANINGS[typed]
        return [(kind, value)]
    word = typed[1:] if typed[0] == "\\" else _GREEK_VARIANTS.get(typed) or spelled(typed)
    if word in LETTERS or word in WORDS:
        return [(WORDS.get(word, "NAME"), word)]
    if "⁄" in (fraction := unicodedata.normalize("NFKC", typed)):
        return [("FRACTION", "frac"), *(("NUMBER", x) for x in fraction.split("⁄"))]
    if typed == "." and _SENTENCE_END.match(text, match.end()):
        return []  # the full stop of a sentence
    what = "a command that is not known here" if typed[0] == "\\" else "not arithmetic"
    raise error_at(text, match.start(), _ADVICE.get(typed, f"'{typed}' is {what}"))
