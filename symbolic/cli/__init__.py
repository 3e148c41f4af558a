"""The command `fgs-derive`."""

from collections.abc import Sequence

from symbolic.cli.console import run_command
from symbolic.cli.options import parse_options

__all__ = ["main"]


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status."""

    def load_and_run() -> int:
        options = parse_options(argv)
        from symbolic.cli import command  # slow enough to be interrupted

        return command.run(options)

    return run_command("fgs-derive", load_and_run)
