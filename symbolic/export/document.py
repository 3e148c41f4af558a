"""A derivation as a whole LaTeX document."""

from symbolic.bloch.derivation import Derivation
from symbolic.steps import escape_latex

TITLE = "A translation-invariant chain"

_PREAMBLE = r"""\documentclass{article}
\usepackage[margin=2cm]{geometry}
\usepackage{amsmath, amssymb, graphicx}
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


def latex_document(derivation: Derivation, *, title: str = TITLE) -> str:
    r"""The steps as an ASCII document for pdflatex. The title is plain text.

    >>> from symbolic import derive
    >>> latex_document(derive({1: -1})).splitlines()[0]
    '\\documentclass{article}'
    """
    heading = rf"\section*{{{escape_latex(title)}}}"
    parts = [_PREAMBLE, r"\begin{document}", heading, derivation.latex(), r"\end{document}"]
    return "\n".join(parts)
