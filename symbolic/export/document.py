"""A derivation as a whole LaTeX document."""

from symbolic.derivation import Derivation
from symbolic.steps import escape_latex

_PREAMBLE = r"""\documentclass{article}
\usepackage[margin=2cm]{geometry}
\usepackage{amsmath, amssymb, graphicx}
\setcounter{MaxMatrixCols}{200}
% A matrix or a root cannot be broken, so a line that is still too wide is scaled to fit.
\newsavebox{\formulaline}
\newcommand{\fitlines}{%
  \setbox\formulaline=\lastbox
  \ifvoid\formulaline\else
    \unskip\unpenalty{\fitlines}%
    \setbox\formulaline=\hbox{\unhbox\formulaline}%
    \ifdim\wd\formulaline>\linewidth
      \sbox{\formulaline}{\resizebox{0.99\linewidth}{!}{\usebox{\formulaline}}}%
    \fi
    \centerline{\usebox{\formulaline}}%
  \fi}
\renewenvironment{center}
  {\par\medskip\vbox\bgroup\lineskip=4pt\begingroup\centering\hfuzz=\maxdimen}
  {\par\endgroup\fitlines\egroup\medskip}
"""


def default_title(derivation: Derivation) -> str:
    """The heading of a derivation that has no name."""
    return f"A translation-invariant {'chain' if derivation.dimensions == 1 else 'lattice'}"


def latex_document(derivation: Derivation, *, title: str | None = None) -> str:
    r"""The steps as an ASCII document for pdflatex.

    Args:
        derivation: The result of `derive`.
        title: The heading, as plain text. None gives a standard one.

    Returns:
        The source, which needs the packages amsmath, amssymb, geometry and graphicx.

    >>> from symbolic import derive
    >>> latex_document(derive({1: -1})).splitlines()[0]
    '\\documentclass{article}'
    """
    title = default_title(derivation) if title is None else title
    heading = rf"\section*{{{escape_latex(title)}}}"
    parts = [_PREAMBLE, r"\begin{document}", heading, derivation.latex(), r"\end{document}"]
    return "\n".join(parts)
