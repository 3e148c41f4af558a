"""Errors that point at a place in the text."""

_SHOWN = 36


class ParseError(ValueError):
    """Text that cannot be read, or that could mean two things. The message points at the place."""


def error_at(text: str, place: int, cause: str) -> ParseError:
    """The cause, the line and column, and the text with a mark beneath it."""
    start = text.rfind("\n", 0, place) + 1
    line, column = text[start:].partition("\n")[0], place - start
    where = f"column {column + 1}"
    if "\n" in text.strip():
        where = f"line {text.count(chr(10), 0, place) + 1}, {where}"
    before = ("…" if column > _SHOWN else "") + line[max(column - _SHOWN, 0) : column]
    after = line[column : column + _SHOWN] + ("…" if len(line) > column + _SHOWN else "")
    shown = "".join(x if x.isprintable() else " " for x in before + after)
    return ParseError(f"at {where}: {cause}\n    {shown}\n    {' ' * len(before)}^")


def two_readings(typed: str, first: str, second: str) -> str:
    """The cause of an error, for text that could mean two things."""
    return f"{typed} is ambiguous: write {first}, or {second}"
