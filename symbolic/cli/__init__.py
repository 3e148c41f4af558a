"""The command `fgs-derive`."""

from symbolic.cli.command import main

__all__ = ["main"]
