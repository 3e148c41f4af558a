"""Terms that are a product of two Majoranas, which here square to 1 and are numbered (x…, p…)."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy.sparse

from fgs._arrays import BoolArray, IndexArray, RealArray
from fgs._checks import require_same_size
from fgs.core.axes import Axis, require_same_axis, standard_letters
from fgs.core.hamiltonian import Hamiltonian
from fgs.core.operators.strings import as_string
from fgs.core.operators.terms import read_operator
from fgs.core.spin_chain import Model, SpinChain
from fgs.forms import Form
from fgs.forms.conversions import sparse_majorana_matrix

# P_i Z…Z Q_j = sign · i c_a c_b, as the sign, whether a is a p, and whether b is one.
ENDS = {"Z": (-1, 0, 1), "XX": (-1, 1, 0), "XY": (-1, 1, 1), "YX": (1, 0, 0), "YY": (1, 0, 1)}


class Bilinear(NamedTuple):
    """sign · i c_first c_second, and times minus the parity if it passes the end of a ring."""

    first: int
    second: int
    sign: int
    closes_ring: bool = False


@functools.lru_cache(maxsize=2**14)
def pauli_bilinear(text: str, n_modes: int, axis: Axis) -> Bilinear | None:
    """A term such as "X3 X4", or None for one of ladder operators. Other strings are refused."""
    operator = read_operator(text)
    if operator.n_modes > n_modes:
        raise ValueError(
            f"the term {text!r} acts on site {operator.n_modes - 1}, but there are {n_modes}"
        )
    if operator.kind != "pauli":
        return None
    if (string := as_string(operator.terms[0][0], n_modes, axis)) is None:
        raise not_bilinear(text, axis)
    letters, start = standard_letters(string[0], axis), string[1]
    sign, left, right = ENDS[letters[0] + letters[1:][-1:]]
    end = start + len(letters) - 1
    if end - start >= n_modes:
        raise not_bilinear(text, axis)
    return Bilinear(start + left * n_modes, end % n_modes + right * n_modes, sign, end >= n_modes)


def not_bilinear(text: str, axis: Axis) -> ValueError:
    ends = " or ".join(letter for letter in "XYZ" if letter != axis)
    return ValueError(
        f"the term {text!r} is not a Majorana bilinear. Those are {axis} on one site, and strings "
        f"on consecutive sites that have {ends} at both ends and {axis} in between"
    )


class Terms(NamedTuple):
    """Σ values · i c_first c_second: a quadratic Hamiltonian without its mean."""

    first: IndexArray
    second: IndexArray
    values: RealArray
    closing: BoolArray | None = None
    """Which of them close a ring, if any do."""

    @classmethod
    def joined(cls, parts: Sequence[Terms]) -> Terms:
        if len(parts) < 2:
            return (
                parts[0] if parts else cls(np.empty(0, np.intp), np.empty(0, np.intp), np.empty(0))
            )
        first, second, values, closing = zip(*parts, strict=True)
        flags = None
        if any(part is not None for part in closing):
            pairs = zip(closing, values, strict=True)
            flags = np.concatenate([np.zeros(len(v), bool) if c is None else c for c, v in pairs])
        return cls(np.concatenate(first), np.concatenate(second), np.concatenate(values), flags)

    def in_sector(self, parity: int) -> Terms:
        if self.closing is None:
            return self
        values = np.where(self.closing, -parity * self.values, self.values)
        return Terms(self.first, self.second, values)

    def matrix(self, n_modes: int) -> RealArray:
        """Their form K, of which Ĥ = (i/4) cᵀKc."""
        half = np.zeros((2 * n_modes, 2 * n_modes))
        np.add.at(half, (self.first, self.second), 2 * self.values)
        return half - half.T


def terms_of(term: Model | str, n_modes: int, axis: Axis) -> Terms:
    """Of a model, or of one term as text, with its conjugate added unless it is Hermitian."""
    if isinstance(term, str):
        return _of_text(term, n_modes, axis)
    if not isinstance(term, Hamiltonian | SpinChain):
        raise TypeError(
            "a term is a Hamiltonian, a SpinChain or text such as 'X0 X1' or '0^ 1', not "
            f"{type(term).__name__}"
        )
    require_same_size(n_modes, term.n_modes, "the state and the Hamiltonian")
    term = term._along(axis)
    require_same_axis(axis, term.axis, "the state and the Hamiltonian")
    return _of_chain(term) if isinstance(term, SpinChain) else _of_form(term._form)


def _of_text(text: str, n: int, axis: Axis) -> Terms:
    if (found := pauli_bilinear(text, n, axis)) is not None:
        first, second, sign = (np.array([x]) for x in found[:3])
        return Terms(first, second, 1.0 * sign, np.ones(1, bool) if found.closes_ring else None)
    if len(factors := read_operator(text).terms[0][0]) != 2:
        raise ValueError(f"the term {text!r} is not quadratic: it must have two ladder operators")
    (i, left), (j, right) = factors
    weights = np.outer([1, 1j * (-1) ** left], [1, 1j * (-1) ** right]).imag
    rows, columns = weights.nonzero()
    is_hermitian = i == j and left != right
    return Terms(i + n * rows, j + n * columns, weights[rows, columns] / (4 if is_hermitian else 2))


def _of_chain(chain: SpinChain) -> Terms:
    n, parts = chain.n_modes, []
    for own_letters, starts, values in chain._strings:
        letters = standard_letters(own_letters, chain.axis)
        sign, left, right = ENDS[letters[0] + letters[1:][-1:]]
        ends = starts + (len(letters) - 1)
        closing = ends >= n if ends[-1] >= n else None
        parts.append(Terms(starts + left * n, ends % n + right * n, sign * values, closing))
    return Terms.joined(parts)


def _of_form(form: Form) -> Terms:
    if (blocks := form.sparse_blocks()) is None:
        first, second = (upper := np.triu(form.matrix())).nonzero()
        return Terms(first, second, upper[first, second] / 2)
    whole = sparse_majorana_matrix(*blocks)
    first, second, values = scipy.sparse.find(scipy.sparse.triu(whole))
    return Terms(first.astype(np.intp), second.astype(np.intp), values / 2)
