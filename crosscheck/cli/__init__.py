"""The command `fgs-verify`."""

from crosscheck.cli.command import main

__all__ = ["main"]
