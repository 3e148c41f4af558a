"""The choices that depend on a token's neighbours: where names end, and which bars open."""

import re
from collections import deque
from collections.abc import Collection, Iterator
from enum import Enum
from itertools import accumulate, takewhile

from symbolic.text.errors import error_at, two_readings
from symbolic.text.syntax.names import LETTERS, VARIANTS, WORDS, key
from symbolic.text.syntax.scanning import Piece, is_latex, scan

MAX_DEPTH = 20


class Kind(Enum):
    """What a text is expected to be."""

    COUPLINGS = "couplings"
    FORMULA = "formula"
    OPERATOR = "operator"
    HAMILTONIAN = "Hamiltonian"

    @property
    def has_operators(self) -> bool:
        return self in (Kind.OPERATOR, Kind.HAMILTONIAN)


_ENDS_A_VALUE = {"NAME", "NUMBER", "CLOSE", "MARK", "CONSTANT", "POSTFIX", "HC", "END"}
_SEPARATORS = {"COMMA", "AND", "OR", "TAB", "IF"}
_CLOSERS = dict(zip([*"([{⟨⌊⌈|", "\\{"], [*")]}⟩⌋⌉|", "\\}"], strict=True))
_DECORATED = re.compile(r"(S|s|sigma)([xyzpm])|([a-df]|psi)(dag|dagger)")
_OPERATOR_LETTERS = "XYZSabcdfn"
_AXIS = re.compile(r" NAME:(?:sigma|S) (UP|DOWN):\S* (?:NAME:[xyz]|OPEN:\{ NAME:[xyz] CLOSE:\{)$")


def tokens(text: str, kind: Kind, known: Collection[str] = ()) -> list[Piece]:
    """The tokens that the grammar takes. `known` are the names of symbols and abbreviations."""
    pieces = list(scan(text, whole_names=kind is Kind.COUPLINGS))
    cut = list(_Cutter(text, kind, known, pieces))
    cut = list(_subscripts(list(_sites(cut)))) if kind.has_operators else cut
    return _bracketed(text, _intervals(text, list(_differentials(list(_marks(cut, kind))))))


class _Cutter:
    """Cuts runs of letters into names: 2Jh is a product, and so are X_jX_l and \\frac12."""

    def __init__(self, text: str, kind: Kind, known: Collection[str], pieces: list[Piece]) -> None:
        self.text, self.kind, self.is_latex = text, kind, is_latex(text)
        self.pending = deque(pieces)
        self.known = {x for name in known for x in (key(name), key(name.partition("_")[0]))}
        words = [piece.value for piece in pieces if piece.kind in ("WORD", "NAME")]
        self.alone = {word for word in words if len(word) == 1 or word in LETTERS}
        self.done: list[Piece] = []

    def __iter__(self) -> Iterator[Piece]:
        while self.pending:
            piece = self.pending.popleft()
            if piece.kind in ("WORD", "NUMBER"):
                first, *rest = self.word(piece) if piece.kind == "WORD" else self.number(piece)
                self.pending.extendleft(reversed(rest))
                piece = first
            if piece.kind == "NAME" and self.kind is not Kind.COUPLINGS:
                piece = piece._replace(value=self.variant(piece.value))
            self.done.append(piece)
        return iter(self.done)

    def variant(self, name: str) -> str:
        """\\varphi is phi, unless both occur."""
        plain = VARIANTS.get(name, name)
        is_second = plain in self.alone and plain not in self.known
        return name if name in self.known or is_second else plain

    def follows(self, *kinds: str) -> bool:
        return [piece.kind for piece in self.done[-len(kinds) :]] == list(kinds)

    def number(self, piece: Piece) -> list[Piece]:
        digits, after = piece.value, self.pending[0] if self.pending else None
        is_argument = self.follows("FRACTION") and self.text[self.done[-1].start] == "\\"
        if is_argument and digits.isdigit():
            return _parts(piece, [("NUMBER", x) for x in (digits[0], digits[1:]) if x])
        if after and after.start == piece.end and after.value in ("i", "j"):
            is_python = after.value == "j" and (digits == "1" or not digits.isdigit())
            if is_python or self.kind is Kind.COUPLINGS:
                return [Piece("NUMBER", digits + "j", piece.start, self.pending.popleft().end)]
        return [piece]

    def word(self, piece: Piece) -> list[Piece]:
        word, after = piece.value, self.pending[0] if self.pending else None
        has_script = after is not None and (after.kind in ("DOWN", "UP") or after.value == "dagger")
        if word in self.known and word not in ("Re", "Im") and not self.follows("DOWN"):
            return [piece._replace(kind="NAME")]
        has_suffix = after is not None and after.kind == "DOWN" and len(self.pending) > 1
        if has_suffix and (whole := f"{word}_{self.pending[1].value}") in WORDS:
            self.pending.popleft()
            return [Piece("FUNCTION", whole, piece.start, self.pending.popleft().end)]
        if self.kind.has_operators and has_script and (match := _DECORATED.fullmatch(word)):
            mark = {"p": "+", "m": "-"}.get(match[2], match[2] or "dagger")
            parts = [("NAME", match[1] or match[3]), ("UP", ""), ("MARK", mark)]
            return [Piece(*part, piece.start, piece.end) for part in parts]
        if len(word) == 1 or word in LETTERS or word in WORDS:
            return [piece._replace(kind=WORDS.get(word, "NAME"))]
        if self.follows("DOWN") or self.follows("UP"):
            has_index = after is not None and (after.kind == "DOWN" or after.value == "dagger")
            if self.is_latex or has_index or (has_script and word[-1] in _OPERATOR_LETTERS):
                return _parts(piece, [("NAME", word[0]), ("WORD", word[1:])])
        return _parts(piece, [(WORDS.get(x, "NAME"), x) for x in self.names(piece, has_script)])

    def names(self, piece: Piece, has_script: bool) -> list[str]:
        word, is_index = piece.value, self.follows("DOWN") or self.follows("DOWN", "OPEN")
        if (unit := re.fullmatch(r"i(\d+)(.*)", word)) and not is_index:  # as in e^{i2πx}
            rest = self.names(piece._replace(value=unit[2]), has_script) if unit[2] else []
            return ["i", unit[1], *rest]
        if re.fullmatch(r"[A-Za-z]\d+", word) or word.rstrip("0123456789") in LETTERS:
            return [word]
        words = {*self.known, *LETTERS, *WORDS} - {"if", "or", "dn", "hc", "re", "im", "Li", "oo"}
        longest = sorted(words, key=len, reverse=True)
        parts = re.findall("|".join([*map(re.escape, longest), r"[A-Za-z]\d*", r"\d+"]), word)
        if self.is_latex or (len(parts) == 2 and parts[0] in "id" and parts[1] in self.alone):
            return parts
        if self.kind.has_operators:
            is_operator = parts[-1] in (*_OPERATOR_LETTERS, "sigma", "gamma", "sum")
            if has_script and is_operator:
                return [
                    *self.names(piece._replace(value=word[: -len(parts[-1])]), False),
                    parts[-1],
                ]
        if len(parts) == 1 or (len(parts) == 2 and parts[0] == "i"):
            return parts
        if all(x in self.alone or x in self.known or x in WORDS or x in ("i", "pi") for x in parts):
            if self.kind is Kind.HAMILTONIAN and not is_index and not set(parts) & set("ixyz"):
                cause = two_readings(word, " ".join(parts), f"{parts[0]}_{''.join(parts[1:])}")
                raise error_at(self.text, piece.start, cause)
            if self.kind is not Kind.HAMILTONIAN or is_index or "i" in parts:
                return parts
        return [word]


def _parts(whole: Piece, parts: list[tuple[str, str]]) -> list[Piece]:
    found, start = [], whole.start
    for kind, value in parts:
        end = min(start + len(value), whole.end)
        found.append(Piece("NUMBER" if value.isdigit() else kind, value, start, end))
        start = end
    return found


def _sites(pieces: list[Piece]) -> Iterator[Piece]:
    """The sites of X[j], X(j), σ^x(j) and σ_x^j as subscripts."""
    for place, piece in enumerate(pieces):
        before = pieces[max(place - 5, 0) : place]
        spelt = "".join(f" {x.kind}:{x.value}" for x in before)
        axis = _AXIS.search(spelt)
        if axis and (axis[1], piece.kind) == ("DOWN", "UP"):
            first = next((x for x in pieces[place + 1 :] if x.value != "{"), piece)
            if first.kind in ("NAME", "OPEN"):
                piece = piece._replace(kind="DOWN")
        elif piece[:2] in (("OPEN", "("), ("OPEN", "[")) and before:
            is_pauli = re.search(r"(?<!UP:\^)(?<!DOWN:_) NAME:[XYZ]$", spelt)
            if (axis or is_pauli) and before[-1].end == piece.start:
                yield piece._replace(kind="DOWN")
        yield piece


def _subscripts(pieces: list[Piece]) -> Iterator[Piece]:
    """c_j↑ as c_{j↑}."""
    skipped = None
    for before, piece, after in zip([None, *pieces], pieces, [*pieces[1:], None], strict=False):
        is_index = before is not None and before.kind == "DOWN" and piece.kind != "OPEN"
        if is_index and after and after.start == piece.end and after.value in ("up", "down"):
            skipped = after
            yield from (piece._replace(kind="OPEN", value="{"), piece, after)
            yield after._replace(kind="CLOSE", value="{")
        elif piece is not skipped:
            yield piece


def _marks(pieces: list[Piece], kind: Kind) -> Iterator[Piece]:
    """Signs and daggers that are labels, as in c^+_j, σ_j^-, Δ^* and a+_j."""
    nothing = Piece("", "", -1, -1)
    padded = [nothing, nothing, *pieces, nothing]
    for earlier, before, piece, after in zip(*(padded[i:] for i in range(4)), strict=False):
        is_script = before.kind in ("UP", "DOWN")
        is_alone = before.kind in ("OPEN", "COMMA") or before.value == "="
        if piece.kind not in ("SIGN", "TIMES") and piece.value not in ("dagger", "'"):
            yield piece
        elif after.kind == "DOWN" and before.kind == "NAME" and piece.kind == "SIGN":
            yield from (piece._replace(kind="UP"), piece._replace(kind="MARK"))
        elif after.kind in ("CLOSE", "COMMA") and piece.kind == "SIGN" and not is_script:
            yield piece._replace(kind="MARK")
        elif is_script and piece.kind == "SIGN":
            is_exponent = after.start == piece.end and after.kind in ("NAME", "NUMBER", "OPEN")
            is_spin = kind.has_operators and (piece.value != "-" or earlier.kind != "NUMBER")
            is_spin &= earlier.value in ("sigma", "S") or after.value in ("sigma", "S")
            is_label = before.kind == "DOWN" or not is_exponent
            is_raising = kind.has_operators and piece.value == "+"
            yield piece._replace(kind="MARK") if is_label or is_spin or is_raising else piece
        else:
            is_mark = is_script or (is_alone and piece.kind != "SIGN")
            yield piece._replace(kind="MARK") if is_mark else piece


def _differentials(pieces: list[Piece]) -> Iterator[Piece]:
    """The d of dk or d²k, where an integral is waiting for one."""
    waiting = 0
    for place, (piece, after) in enumerate(zip(pieces, [*pieces[1:], None], strict=False)):
        waiting += piece[:2] == ("BIG", "int") and after is not None and after.value != "("
        has_order = re.match(r"\^?{?[23]{?[kq]", "".join(x.value for x in pieces[place + 1 :][:5]))
        has_variable = after and (after.kind == "NAME" or (after.kind == "UP" and has_order))
        if waiting and piece[:2] == ("NAME", "d") and has_variable:
            waiting -= 1
            yield piece._replace(kind="DIFFERENTIAL")
        elif waiting and piece.kind == "NAME" and re.fullmatch("d([a-z]|[a-z]{2,})", piece.value):
            if len(piece.value) > 2 and piece.value[1:] not in LETTERS:
                yield piece
                continue
            waiting -= 1
            yield from _parts(piece, [("DIFFERENTIAL", "d"), ("NAME", piece.value[1:])])
        else:
            yield piece


def _intervals(text: str, pieces: list[Piece]) -> list[Piece]:
    """x ∈ (a, b] as x > a and x ≤ b, since such brackets do not match."""
    place = next((i for i, piece in enumerate(pieces) if piece.kind == "IN"), None)
    if place is None:
        return pieces
    before, sign, rest = pieces[:place], pieces[place], pieces[place + 1 :]
    depths = list(accumulate((x.kind == "OPEN") - (x.kind == "CLOSE") for x in rest))
    end = depths.index(0) if 0 in depths else 0
    commas = [i for i in range(end) if rest[i].kind == "COMMA" and depths[i] == 1]
    if len(commas) != 1 or not {rest[0].value, rest[end].value} <= {"(", "["}:
        raise error_at(text, sign.start, "expected an interval, as in x ∈ (0, 1]")
    name = list(takewhile(lambda x: x.kind not in _SEPARATORS, reversed(before)))[::-1]
    above, below = (
        sign._replace(kind="RELATION", value=relation + "=" * (bracket.value == "["))
        for relation, bracket in ((">", rest[0]), ("<", rest[end]))
    )
    low, high, both = rest[1 : commas[0]], rest[commas[0] + 1 : end], sign._replace(kind="AND")
    return [*before, above, *low, both, *name, below, *high, *_intervals(text, rest[end + 1 :])]


def _bracketed(text: str, pieces: list[Piece]) -> list[Piece]:
    """With bars and angles as brackets, each matched, and without the layout of an equation."""
    found: list[Piece] = []
    opened: list[Piece] = []
    for place, piece in enumerate(pieces):
        inside = opened[-1].value if opened else ""
        before = found[-1] if found else piece._replace(kind="")
        after_value = before.kind in _ENDS_A_VALUE
        if piece.kind in ("ROW", "TAB", "IF") and inside != "cases":
            if piece.kind == "IF":
                found.append(piece._replace(kind="NAME"))
            elif piece.kind == "TAB" and not is_latex(text):
                found.append(piece._replace(kind="AND"))
            continue
        if piece.kind == "IF" or (piece.kind == "ROW" and before.kind == "ROW"):
            continue
        if piece.kind == "INFIX" and inside == "{":  # {a \over b} is \frac{a}{b}
            found.insert(
                found.index(opened[-1]), opened[-1]._replace(kind="FRACTION", value="frac")
            )
            found.append(piece._replace(kind="CLOSE", value="{"))
            found.append(piece._replace(kind="OPEN", value="{"))
            opened[-1] = found[-1]
            continue
        if piece.kind == "BAR":
            piece = piece._replace(kind="CLOSE" if inside == "|" and after_value else "OPEN")
        elif piece[:2] == ("RELATION", "<") and _is_angle(pieces[place + 1 :]):
            piece = piece._replace(kind="OPEN", value="⟨")
        elif piece[:2] == ("RELATION", ">") and inside == "⟨":
            piece = piece._replace(kind="CLOSE", value="⟨")
        elif piece[:2] == ("OPEN", "[") and before.kind == "ROOT":
            found[-1] = before._replace(kind="NTH_ROOT")
        if piece.kind in ("TAB", "ROW", "END", "WHERE", "AND", "OR") and before.kind == "COMMA":
            found.pop()
        if piece.kind in ("OPEN", "BEGIN"):
            opened.append(piece)
            if len(opened) > MAX_DEPTH:
                raise error_at(text, piece.start, f"brackets are nested more than {MAX_DEPTH} deep")
        elif piece.kind in ("CLOSE", "END"):
            if not opened or opened.pop().value != piece.value:
                cause = f"expected {_closer(inside)}" if inside else "this closes no bracket"
                raise error_at(text, piece.start, cause)
            if before[:2] == piece._replace(kind="OPEN", value="{")[:2]:
                found.pop()  # as in c_j{}^\dagger and c^{}_j
                if found and found[-1].kind in ("UP", "DOWN"):
                    found.pop()
                continue
        found.append(piece)
    if opened:
        cause = f"this bracket is never closed: expected {_closer(opened[-1].value)}"
        raise error_at(text, opened[-1].start, cause)
    return found[:-1] if found and found[-1].kind == "COMMA" else found


def _closer(opener: str) -> str:
    return f"'{_CLOSERS[opener]}'" if opener in _CLOSERS else r"\end{cases}"


def _is_angle(rest: list[Piece]) -> bool:
    """Whether a > closes this <, which no comparison would allow."""
    depth = 0
    for piece in rest:
        depth += (piece.kind == "OPEN") - (piece.kind == "CLOSE")
        if depth < 0 or (not depth and piece.kind in ("RELATION", "AND", "OR", "ROW", "TAB")):
            return piece.value == ">"
        if not depth and piece.kind == "COMMA" and rest[0].value not in ("i", "j"):
            break
    return False
