"""The options of `fgs-derive`, and its help, which need no SymPy."""

import argparse
import re
import sys
from collections.abc import Sequence

from symbolic.cli.models import MODELS


def parse_options(argv: Sequence[str] | None) -> argparse.Namespace:
    """Read the command line, or exit with status 2 and the cause."""
    parser = _parser()
    options = parser.parse_args(_without_leading_minus(sys.argv[1:] if argv is None else argv))
    has_couplings = options.hopping is not None or options.pairing is not None
    if options.model and has_couplings:
        parser.error("give a model or couplings, not both")
    name = options.model or ""
    if not has_couplings and name not in MODELS and re.fullmatch(r"[A-Za-z-]*", name):
        unknown = f"there is no model {name!r}: " * bool(name)
        parser.error(
            f"{unknown}give a model ({', '.join(MODELS)}), a Hamiltonian, "
            "or --hopping and --pairing"
        )

    return options


def _parser() -> argparse.ArgumentParser:
    models = "".join(f"  {name:9} {model.title}\n" for name, model in MODELS.items())
    parser = argparse.ArgumentParser(
        prog="fgs-derive",
        usage="%(prog)s (MODEL | --hopping TEXT [--pairing TEXT]) [options]",
        description="Derive the bands, energies and gap closings of a Hamiltonian, which\n"
        "is plain text, Unicode or LaTeX:\n\n  fgs-derive '-J sum_j X_j X_{j+1} - h sum_j Z_j'",
        epilog=f"models:\n{models}\n"
        "H = sum_j [h_0 n_j + sum_r>0 (h_r a+_j a_{j+r} + Delta_r a+_j a+_{j+r} + h.c.)] can be\n"
        "given by its couplings too. TEXT is a list of 'offset: value'. A value is arithmetic\n"
        "(+ - * / ^) on numbers, real parameters, i, pi and functions such as sqrt; or a matrix\n"
        "[[a, b], [c, d]] for a cell of several sites. In two or three dimensions an offset is\n"
        "a tuple, as in '(1, 0): -t, (0, 1): -t'.\n\n"
        "example: fgs-derive --hopping '0: -mu, 1: -t*exp(i*phi)' --pairing '1: delta'\n\n"
        "exit status: 0 done, 2 bad input, 3 out of disk space or memory",
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("model", nargs="?", metavar="MODEL", help="a Hamiltonian, or a name below")
    parser.add_argument("--hopping", action="append", metavar="TEXT", help="h_r: '0: -mu, 1: -t'")
    parser.add_argument("--pairing", action="append", metavar="TEXT", help="Delta_r: '1: delta'")
    parser.add_argument("--before", metavar="TEXT", help="add the quench from, say, 'h = h_0'")
    output = parser.add_mutually_exclusive_group()
    for style, what in {"latex": "a LaTeX document", "numpy": "NumPy functions of k"}.items():
        output.add_argument(
            f"--{style}", dest="format", action="store_const", const=style, help=f"print {what}"
        )
    return parser


def _without_leading_minus(arguments: Sequence[str]) -> list[str]:
    """argparse would take the offset in `--hopping -1:t`, or `-h sum_j Z_j`, for an option."""
    found: list[str] = []
    for argument in arguments:
        if found and found[-1] in ("--hopping", "--pairing") and re.match(r"-[^-]", argument):
            found[-1] += f"={argument}"
        else:
            found.append(
                argument.replace("-", "−", 1) if re.match(r"-[^-].", argument) else argument
            )
    return found
