"""From bytes to text: the one place that knows about encodings and line endings."""

import codecs
import re
from collections.abc import Iterator

_PLAIN = str.maketrans(
    dict.fromkeys("−–‐‑－", "-")
    | dict.fromkeys("\xa0\u2007\u2009\u202f\u3000", " ")
    | dict.fromkeys("\u200b\u200e\u200f\u2060", "")
)

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def decode(data: bytes) -> str:
    """The text, with every line ending a newline."""
    # A stray byte of some code page becomes U+FFFD: harmless in a comment, and refused
    # with its line anywhere else.
    text = data.decode(_encoding(data), errors="replace")
    if "\0" in text:
        raise ValueError(
            "the file holds binary data that is not .npy, .npz or .mat (version 5 to 7)"
        )
    # Files that were joined together carry marks in the middle, and DOS ends a file with Ctrl-Z.
    return text.replace("\ufeff", "").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero half of a first character that is ASCII.
    if data[:2].count(0) == 1:
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    return "utf-8"


def numbered_lines(text: str) -> Iterator[tuple[int, str]]:
    """The lines that are not blank, counted from 1, with typographic signs and spaces as ASCII."""
    text = text.translate(_PLAIN)
    number, position = 1, 0
    for match in re.finditer(r"(?m)^[^\S\n]*+\S.*", text):
        if re.fullmatch(r"\s*+```\w*+\s*+", match[0]):  # pasted from Markdown
            continue
        number += text.count("\n", position, match.start())
        position = match.start()
        yield number, match[0]


def quote(text: str) -> str:
    """A piece of a file, short and printable enough for a message."""
    text = text.strip()
    return repr(text if len(text) <= 40 else text[:37] + "...")
