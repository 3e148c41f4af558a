"""The ways in which people write a Hamiltonian as a matrix, each as factor × W M W†.

M = [[h, Δ], [−Δ̄, −h̄]] is the Bogoliubov-de Gennes matrix, and the rows of W give the operators
that the layout lists, in terms of Ψ = (a, a†).
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import Any, Literal

import numpy as np
import scipy.sparse as sparse
from numpy.typing import ArrayLike

import fgs
from crosscheck._arrays import as_numbers

_Basis = Literal["hopping", "singlet", "bdg", "dirac", "majorana"]

_FORMULAS: dict[_Basis, dict[complex, str]] = {
    "hopping": {1: "the hopping matrix h of Ĥ = Σ h_ij a†_i a_j"},
    "singlet": {1: "the Bogoliubov-de Gennes matrix of Ĥ = Ψ†MΨ with Ψ = (a_↑, a†_↓)"},
    "bdg": {
        1: "the Bogoliubov-de Gennes (BdG) matrix of Ĥ = ½ Ψ†MΨ with Ψ = (a, a†)",
        0.5: "half the Bogoliubov-de Gennes (BdG) matrix: Ĥ = Ψ†MΨ with Ψ = (a, a†) and no ½",
    },
    "dirac": {
        0.5: "the Dirac matrix of Ĥ = α†Hα with α = (a†, a)",
        1: "twice the Dirac matrix: Ĥ = ½ α†Hα with α = (a†, a)",
    },
    "majorana": {
        -0.5j: "the Majorana matrix of Ĥ = i rᵀ m r, which is (i/2) γᵀ m γ with γ = √2 r",
        -1j: "twice the Majorana matrix: Ĥ = (i/4) γᵀAγ with γ² = 1",
        -0.25j: "half the Majorana matrix: Ĥ = i γᵀAγ with γ² = 1",
        0.5: "i times the Majorana matrix: Ĥ = ½ γᵀAγ with γ² = 1",
        1: "2i times the Majorana matrix: Ĥ = ¼ γᵀAγ with γ² = 1",
        0.25: "i/2 times the Majorana matrix: Ĥ = γᵀAγ with γ² = 1",
    },
}


@dataclass(frozen=True)
class Layout:
    """One convention for the matrix of a Hamiltonian."""

    basis: _Basis
    factor: complex
    site: int = 0  # the modes of a site, if the two halves alternate site by site
    twisted: bool = False  # time-reversed holes, or −p for p

    @property
    def kind(self) -> str:
        """One of "hopping", "bdg", "dirac" and "majorana"."""
        return "bdg" if self.basis == "singlet" else self.basis

    @property
    def description(self) -> str:
        """The whole convention in words."""
        words = [_FORMULAS[self.basis][self.factor]]
        if self.twisted and self.basis == "majorana":
            words.append("with p replaced by −p")
        elif self.twisted:
            words.append("with time-reversed holes (a†_↓, −a†_↑)")
        if self.site:
            modes = f", with {self.site} modes a site" if self.site > 1 else ""
            words.append(f"interleaved site by site{modes}")
        return ", ".join(words)

    @property
    def is_ours(self) -> bool:
        """Whether this is exactly what `fgs` means by a matrix of this kind."""
        return self.basis != "singlet" and self.oddity == 0

    @property
    def oddity(self) -> int:
        """In how many ways it departs from the plain matrix of its kind."""
        return (self.factor != next(iter(_FORMULAS[self.basis]))) + bool(self.site) + self.twisted

    @property
    def is_doubled(self) -> bool:
        return self.basis not in ("hopping", "singlet")

    def suits(self, n_modes: int) -> bool:
        has_spin = self.basis == "singlet" or (self.twisted and self.basis != "majorana")
        half = n_modes // 2 if self.basis == "singlet" else n_modes
        return not (has_spin and n_modes % 2) and half % (self.site or 1) == 0

    def rows(self, n_modes: int) -> Any:
        """W, whose rows are orthonormal."""
        particles, holes = (sparse.eye_array(n_modes, 2 * n_modes, k=k) for k in (0, n_modes))
        if self.basis == "hopping":
            return particles.tocsr()
        if self.basis == "majorana":
            sign = -1 if self.twisted else 1
            halves = [(particles + holes) / 2**0.5, sign * 1j * (holes - particles) / 2**0.5]
        elif self.basis == "singlet":
            halves = [particles.tocsr()[::2], holes.tocsr()[1::2]]
        else:
            if self.twisted:
                holes = sparse.kron(sparse.eye_array(n_modes // 2), [[0, 1], [-1, 0]]) @ holes
            halves = [particles, holes] if self.basis == "bdg" else [holes, particles]
        stacked = sparse.vstack(halves, format="csr")
        order = np.arange(stacked.shape[0])
        return stacked[
            order.reshape(2, -1, self.site).swapaxes(0, 1).ravel() if self.site else order
        ]

    def express(self, bdg: Any) -> Any:
        rows = self.rows(bdg.shape[0] // 2)
        return self.factor * (rows @ bdg @ rows.conj().T)

    def read(self, matrix: Any, some: Any = slice(None)) -> Any:
        """M, or `some` of its rows, from a sparse matrix."""
        n = matrix.shape[0] // (2 if self.is_doubled else 1)
        rows = self.rows(n)
        left = rows.conj().T.tocsr() / self.factor
        bdg = left[some] @ matrix @ rows
        if self.is_doubled:
            return bdg
        # What the layout does not list follows from the symmetry.
        swap = np.roll(np.arange(2 * n), n)
        return bdg - (left[swap[some]] @ matrix @ rows)[:, swap].conj()

    def convert(self, matrix: ArrayLike) -> fgs.Hamiltonian:
        """The Hamiltonian of a matrix of any size in this convention.

        Args:
            matrix: Of size 2N×2N, or N×N for a hopping matrix or for Ψ = (a_↑, a†_↓).
        """
        given, rows_a_mode = as_numbers(matrix), 2 if self.is_doubled else 1
        n, odd = divmod(len(given), rows_a_mode) if given.ndim == 2 else (0, 1)
        if odd or len(given) != given.shape[1] or not self.suits(n):
            raise ValueError(f"a matrix of shape {given.shape} cannot be {self.description}")
        if self.basis == "hopping":
            return fgs.Hamiltonian(given)
        return fgs.Hamiltonian.from_bdg(self.read(sparse.csr_array(given * 1.0)).toarray())


def layouts_of(size: int, n_modes: int, cell: int) -> list[Layout]:
    """Those that give a matrix of this size, simplest first. A cell has `cell` modes."""
    suitable = [
        layout
        for layout in _catalogue([site for site in sorted({1, 2, 4, cell}) if site < n_modes])
        if size == n_modes * (2 if layout.is_doubled else 1) and layout.suits(n_modes)
    ]
    return sorted(suitable, key=lambda layout: layout.oddity)


def _catalogue(sites: list[int]) -> Iterator[Layout]:
    yield Layout("hopping", 1)
    for basis, formulas in _FORMULAS.items():
        if basis != "hopping":
            twists = [False, True] if basis in ("bdg", "majorana") else [False]
            for twisted, site, factor in product(twists, [0, *sites], formulas):
                yield Layout(basis, factor, site, twisted)
