"""Readers for users' files. They parse, never evaluate, and import none of the witnesses."""

from crosscheck.readers.operators import Terms, parse_operator
from crosscheck.readers.text import read_text

__all__ = ["Terms", "parse_operator", "read_text"]
