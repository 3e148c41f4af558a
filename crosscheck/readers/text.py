"""From bytes to text: the one place that knows about encodings and line endings."""

import json
import re
from collections.abc import Iterator

_PLAIN = str.maketrans(
    dict.fromkeys("−–‐‑－", "-")
    | dict.fromkeys("\xa0\u2007\u2009\u202f\u3000", " ")
    | dict.fromkeys("\u200b\u200e\u200f\u2060", "")
)


def decode(data: bytes) -> str:
    """The text, from UTF-8, UTF-16 or UTF-32, with every line ending a newline."""
    # A stray byte of some code page becomes U+FFFD: harmless in a comment, and refused
    # with its line anywhere else.
    text = data.decode(json.detect_encoding(data), errors="replace")
    if "\0" in text:
        raise ValueError(
            "the file holds binary data that is not .npy, .npz or .mat (version 5 to 7)"
        )
    # Files that were joined together carry marks in the middle, and DOS ends a file with Ctrl-Z.
    return text.replace("\ufeff", "").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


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
