"""The words that text may use, and the one spelling of a parameter's name."""

import re
import unicodedata
from collections.abc import Callable
from typing import Any

import sympy

from symbolic.steps import spelled

_LOWER = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau "
    "upsilon phi chi psi omega"
)
VARIANTS = {f"var{name}": name for name in ("epsilon", "phi", "theta", "rho", "kappa")}
LETTERS = {*_LOWER.split(), *_LOWER.title().split(), *VARIANTS, "hbar", "ell", "eps"}
"""Words that stand for one letter."""


def _log(value: sympy.Expr, base: sympy.Expr = sympy.E) -> sympy.Expr:
    return sympy.log(value) / sympy.log(base)


_CIRCULAR = [name + h for h in ("", "h") for name in ("sin", "cos", "tan", "cot", "sec", "csc")]
_SPECIAL = "sqrt exp erf erfc floor ceiling arg atan2 binomial factorial polylog sign Heaviside"
_SYMPY = "Abs Min Max re im conjugate besselj besseli bessely besselk elliptic_e elliptic_k Mod"
FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(sympy, name) for name in [*_CIRCULAR, *_SPECIAL.split(), *_SYMPY.split()]},
    **{
        prefix + name: getattr(sympy, f"a{name}")
        for name in _CIRCULAR
        for prefix in ("a", "arc", "ar")
        if prefix != "ar" or name.endswith("h")
    },
    **dict.fromkeys(["log", "ln"], _log),
    "cosec": sympy.csc, "cosech": sympy.csch, "cotan": sympy.cot, "arctg": sympy.atan,
    "abs": sympy.Abs, "sgn": sympy.sign, "min": sympy.Min, "max": sympy.Max, "Re": sympy.re,
    "Im": sympy.im, "conj": sympy.conjugate, "arctan2": sympy.atan2, "ceil": sympy.ceiling,
    "mod": sympy.Mod, "Li": sympy.polylog, "ellipe": sympy.elliptic_e, "ellipk": sympy.elliptic_k,
    "EllipticE": sympy.elliptic_e, "EllipticK": sympy.elliptic_k, "sinc": sympy.sinc,
    "KroneckerDelta": sympy.KroneckerDelta, "Eq": sympy.Eq, "Ne": sympy.Ne,
    "Piecewise": sympy.Piecewise,
}  # fmt: skip

LETTER_FUNCTIONS = {
    "E": sympy.elliptic_e, "K": sympy.elliptic_k, "Gamma": sympy.gamma, "gamma": sympy.gamma,
    "zeta": sympy.zeta, "Theta": sympy.Heaviside, "theta": sympy.Heaviside,
    "J_": sympy.besselj, "I_": sympy.besseli, "K_": sympy.besselk, "Y_": sympy.bessely,
}  # fmt: skip
"""What a letter before a bracket means in a formula, unless it is a symbol. J_ takes an order."""

WORDS = {
    **dict.fromkeys(FUNCTIONS, "FUNCTION"),
    **dict.fromkeys(["sum", "Sum", "prod", "Product", "int", "Integral", "integrate"], "BIG"),
    **dict.fromkeys(["up", "down", "dn", "dagger", "dag", "prime", "ast"], "MARK"),
    **dict.fromkeys(["oo", "inf", "infty", "True", "otherwise", "else"], "CONSTANT"),
    **dict.fromkeys(["if", "for", "when"], "IF"),
    **dict.fromkeys(["where", "with"], "WHERE"),
    **dict.fromkeys(["even", "odd"], "PARITY"),
    "and": "AND", "or": "OR", "hc": "HC",
}  # fmt: skip
"""The token of each word that is no name."""


def key(name: str) -> str:
    r"""What all spellings of a name share: Δ_1, \Delta_{1} and Delta1 have one key."""
    words = spelled(unicodedata.normalize("NFKC", name).replace("′", "'"))
    return re.sub(r"[\\{}_^,\s]", "", words)


def plain_key(name: str) -> str:
    """The key, in which \\varphi is \\phi too."""
    return re.sub("|".join(VARIANTS), lambda match: VARIANTS[match[0]], key(name))
