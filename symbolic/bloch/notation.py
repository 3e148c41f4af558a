"""Our own symbols in a derivation, renamed where the user's couplings have taken their names."""

import re
from collections.abc import Iterable
from itertools import chain, count
from string import Template
from typing import Any

import sympy
from sympy.core.function import AppliedUndef

from symbolic.steps import label, latex_formula, spelled

# Each usual name, and what stands in for it. No name occurs twice, so two of ours never meet.
_SPARES = {
    "xi": "eta zeta", "Delta": "D Lambda", "theta": "omega", "phi": "chi psi",
    "epsilon": "kappa rho", "Omega": "X", "E": "J", "H": "K", "M": "B", "N": "L", "P": "Pi",
    "R": "Q", "T": "Y", "U": "S", "V": "O", "c": "C", "d": "o", "f": "g", "h": "A", "j": "m",
    "r": "n", "s": "nu", "e": "G", "u": "x", "v": "y", "w": "z",
    "beta": "upsilon", "alpha": "Theta", "tau": "iota", "lambda": "Xi", "F": "Phi", "W": "Psi",
    "b": "Z", "l": "Gamma",
}  # fmt: skip
_GREEK = {
    "xi": "ξ", "eta": "η", "zeta": "ζ", "Delta": "Δ", "Lambda": "Λ", "theta": "θ", "beta": "β",
    "omega": "ω", "phi": "φ", "chi": "χ", "psi": "ψ", "epsilon": "ε", "kappa": "κ", "rho": "ρ",
    "Omega": "Ω", "Pi": "Π", "nu": "ν", "alpha": "α", "Theta": "Θ", "tau": "τ", "upsilon": "υ",
}  # fmt: skip


class Notation:
    """The names of one derivation. In a template, `$Delta` stands for our Δ and `$k` for k."""

    def __init__(self, k: Any, values: Iterable[sympy.Basic]) -> None:
        self.k = k
        self._taken = _names(values)
        self._names = {usual: self._free(usual) for usual in _SPARES}
        self._names["k"] = k[0].name.rpartition("_")[0] if isinstance(k, tuple) else k.name

    def name(self, usual: str) -> str:
        """What we call the quantity that is usually called `usual`."""
        return self._names[usual]

    def symbol(self, usual: str, index: str = "") -> sympy.Symbol:
        """The symbol, with a subscript if there is one."""
        if not index:
            return self.formula(f"${usual}", f"${usual}")
        return self.formula(f"${{{usual}}}_{index}", f"${{{usual}}}_{{{index}}}")

    def of(self, usual: str, index: str = "", *, at: Any = None) -> sympy.Symbol:
        """The symbol as a function of the momentum, or at one value of it."""
        head = self.symbol(usual, index)
        point = self.symbol("k") if at is None else at
        return label(f"{head}({point})", f"{head.tex}({latex_formula(point)})")

    @property
    def hamiltonian(self) -> sympy.Symbol:
        return self.formula("$H", r"\hat{$H}", commutative=False)

    def formula(self, text: str, tex: str, *, commutative: bool = True) -> sympy.Symbol:
        """A label from its templates in plain text and in LaTeX."""
        typeset = {usual: _typeset(name) for usual, name in self._names.items()}
        return label(
            Template(text).substitute(self._names),
            Template(tex).substitute(typeset),
            commutative=commutative,
        )

    def prose(self, text: str) -> str:
        """A sentence from its template, with Greek letters."""
        letters = {usual: _GREEK.get(name, name) for usual, name in self._names.items()}
        return Template(text).substitute(letters)

    def _free(self, usual: str) -> str:
        # These are only ever written with a subscript, and meet h_1 or d_x as well as h or d.
        stems = {name.partition("_")[0] for name in self._taken} if usual in "hdweE" else set()
        numbered = (f"{usual}{number}" for number in count(1))
        names = chain([usual], _SPARES[usual].split(), numbered)
        return next(name for name in names if name not in self._taken | stems)


def momentum_for(values: Iterable[sympy.Basic], dimensions: int) -> Any:
    """The symbol k, or (k_1, k_2, …), under a letter that the couplings do not use."""
    taken = _names(values)
    suffixes = [f"_{axis + 1}" for axis in range(dimensions)] if dimensions > 1 else [""]
    joint = "_" if dimensions == 1 else ""
    letters = chain("kqp", (f"k{joint}{number}" for number in count(1)))
    letter = next(x for x in letters if taken.isdisjoint([x, *(x + end for end in suffixes)]))
    momenta = tuple(sympy.Symbol(letter + end, real=True) for end in suffixes)
    return momenta if dimensions > 1 else momenta[0]


def _names(values: Iterable[sympy.Basic]) -> set[str]:
    """The names in the couplings, in every spelling that is typeset alike: k1 is also k_1."""
    atoms = {atom for value in values for atom in value.atoms(sympy.Symbol, AppliedUndef)}
    names = {spelled(atom.name) for atom in atoms}
    return names | {re.sub(r"(?<=[A-Za-z])(\d+)$", r"_\1", name) for name in names}


def _typeset(name: str) -> str:
    tex = latex_formula(sympy.Symbol(name))
    return tex if name.isalpha() else f"{{{tex}}}"
