"""The interface that every storage form gives to the operations."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cache, cached_property
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from fgs._accuracy import SOLVER_NOISE
from fgs._arrays import Array, BoolArray, IndexArray, RealArray
from fgs.forms.conversions import doubled_blocks, majorana_matrix
from fgs.forms.lattice import Lattice

RESOLUTION = 1e-13
"""Values closer than this fraction of the largest one cannot be told apart after rounding."""

Blocks = tuple[Array, Array | None]
"""Entries of A, and of B unless that is zero."""


class Spectrum:
    """What is known of the modes without their vectors."""

    values: RealArray
    """The λ_k ≥ 0, ascending."""

    holes: BoolArray | None
    """Without pairing, which modes are holes: orbitals of negative energy. Otherwise None."""

    def __init__(
        self,
        values: RealArray,
        holes: BoolArray | None,
        parity: Callable[[], int],
        errors: RealArray | None = None,
    ):
        self.values = values
        self.holes = holes
        self._find_parity = parity
        if errors is not None:
            self.errors = errors

    @classmethod
    def of_levels(
        cls, levels: RealArray, errors: RealArray | None = None
    ) -> tuple[Spectrum, IndexArray]:
        """The spectrum of a form with no pairing, and the level that each mode comes from."""
        order = np.abs(levels).argsort(kind="stable")
        ordered = levels[order]
        holes = ordered < 0
        errors = None if errors is None else errors[order]
        return cls(np.abs(ordered), holes, lambda: (-1) ** int(holes.sum()), errors), order

    @property
    def levels(self) -> RealArray:
        """Without pairing, the signed energy of each mode's orbital."""
        assert self.holes is not None
        return np.where(self.holes, -self.values, self.values)

    @cached_property
    def errors(self) -> RealArray:
        """For each value, how far rounding may have moved it, or coupled its mode to another."""
        return np.full(len(self.values), self.noise)

    @property
    def noise(self) -> float:
        """The error that a dense solver leaves in every value."""
        return SOLVER_NOISE * float(self.values[-1]) if len(self.values) else 0.0

    @cached_property
    def vacuum_parity(self) -> int:
        """The fermion parity of the state in which every mode is empty."""
        return self._find_parity()

    @property
    def full_parity(self) -> int:
        """That of the state in which every mode is full: of a covariance, its likeliest state."""
        return -self.vacuum_parity if len(self.values) % 2 else self.vacuum_parity

    def cold_parity(self, beta: float) -> int:
        """That of the likeliest state at this temperature, which is the full one if β < 0."""
        return self.full_parity if beta < 0 else self.vacuum_parity

    @property
    def resolution(self) -> float:
        """Values that differ by more than this are apart, whatever found them."""
        return RESOLUTION * float(self.values[-1]) if len(self.values) else 0.0

    def __getstate__(self) -> dict[str, Any]:
        """Pickle the parity itself, in place of the closure that finds it."""
        names = ("values", "holes", "errors", "vacuum_parity")
        return {name: getattr(self, name) for name in names}


class Mixing(NamedTuple):
    """The error that rounding leaves in a function of the modes, by mixing close levels."""

    error: float
    level: float = 0.0
    """The signed energy at which it arises."""

    @classmethod
    def of(cls, levels: RealArray, weights: RealArray, errors: RealArray, equal: float) -> Mixing:
        """For rows of ascending levels that never mix with other rows, whose errors add up.

        Levels closer than `equal` count as one, within which any choice of modes is right.
        """
        gaps, noise = np.diff(levels), np.maximum(errors[..., 1:], errors[..., :-1])
        angles = np.divide(
            noise, np.maximum(gaps, noise), where=noise > 0, out=np.zeros(gaps.shape)
        )
        effects = angles * np.minimum(np.abs(np.diff(weights)), 2) / 2 * (gaps >= equal)
        if not effects.size:
            return cls(0.0)
        level = (levels[..., :-1] + gaps / 2).flat[effects.argmax()]
        return cls(float(effects.max(axis=-1).sum()), float(level))


class Modes(ABC):
    """A form in its canonical basis: Σ_k λ_k (x_k p_kᵀ − p_k x_kᵀ)."""

    spectrum: Spectrum

    @abstractmethod
    def frame(self) -> tuple[RealArray, RealArray]:
        """The vectors x_k and p_k, as the columns of two 2N×N matrices."""

    @abstractmethod
    def form(self, weights: RealArray) -> Form:
        """The form with the same modes and `weights` in place of the λ_k."""

    @abstractmethod
    def mixing(self, weights: RealArray, equal: float = 0.0) -> Mixing:
        """The error in the Γ of `form(weights)`, if levels closer than `equal` count as one."""

    @abstractmethod
    def rotate(self, other: Form, t: float) -> Form:
        """e^{Kt} · other · e^{−Kt}, where K is the form that has these modes."""

    @abstractmethod
    def propagate(self, columns: Any, t: float, *, paired: bool) -> Array:
        """e^{Kt} on a frame, or e^{−iAt} on orbitals: dense or sparse `pure_columns`."""

    @abstractmethod
    def dephase(self, other: Form, numbers: RealArray) -> Form:
        """The average of `rotate(other, t)` over all t, given the `level_numbers` of the modes."""

    @abstractmethod
    def rotate_sites(self, other: Form, sites: IndexArray) -> Callable[[RealArray], Blocks]:
        """From times to the stacks of the rows and columns `sites` of `rotate(other, t)`."""

    def rotate_diagonal(self, other: Form, sites: IndexArray) -> Callable[[RealArray], RealArray]:
        """From times to the diagonal of A in `rotate(other, t)`, on these sites."""
        frame, n = np.hstack(self.frame()), other.n_modes
        start, upper, lower = frame.T @ other.matrix() @ frame, frame[sites], frame[n + sites]

        def diagonal(times: RealArray) -> RealArray:
            phases = np.exp(1j * times[:, None, None] * self.spectrum.values)
            turned = ((rows[:, :n] + 1j * rows[:, n:]) * phases for rows in (upper, lower))
            left, right = (np.concatenate([rows.real, rows.imag], axis=-1) for rows in turned)
            return np.asarray(np.vecdot(left @ start, right))

        return diagonal

    def suited_to(self, other: Form) -> Modes:
        """These modes, with no more translations than `other` shares."""
        return self

    def shares(self, rows: IndexArray, columns: IndexArray) -> Blocks:
        """The matrices (entry, mode) that take `weights` to the `entries` of `form(weights)`."""
        (x, p), n = self.frame(), len(self.spectrum.values)
        quarters = (
            (x[i] * p[j] - p[i] * x[j]) / 2
            for i in (rows, rows + n)
            for j in (columns, columns + n)
        )
        return doubled_blocks(*quarters)


class Form(ABC):
    """An immutable real antisymmetric matrix. Methods may return its own arrays: do not write."""

    n_modes: int

    is_lazy = False
    """Whether each call of `entries` is a calculation, so that one for many beats many for few."""

    find_summands: Callable[[], list[Form]] | None = None
    """Set where entries are rounded sums of the user's couplings, as those of XX and YY are."""

    def summands(self) -> list[Form]:
        """Forms whose exact sum is the matrix that was meant."""
        return [self] if self.find_summands is None else self.find_summands()

    @property
    @abstractmethod
    def conserves_number(self) -> bool:
        """Whether B is exactly zero."""

    @abstractmethod
    def blocks(self) -> tuple[Array, Array | None]:
        """Dense A and B, with None for a B that is zero."""

    @abstractmethod
    def entries(self, rows: IndexArray, columns: IndexArray) -> tuple[Array, Array | None]:
        """A[rows, columns] and B[rows, columns], with the indices broadcast."""

    @abstractmethod
    def scaled(self, factor: float) -> Form:
        """factor · M."""

    @abstractmethod
    def plus(self, other: Form) -> Form:
        """The sum, in the most compact storage that holds both."""

    @abstractmethod
    def inner(self, other: Form) -> float:
        """½ Σ_ij M_ij M'_ij, at a cost set by the storage of this form."""

    @abstractmethod
    def _find_spectrum(self) -> Spectrum: ...

    @abstractmethod
    def _find_modes(self) -> Modes: ...

    @cached_property
    def modes(self) -> Modes:
        """The canonical basis, found once."""
        return self._find_modes()

    @cached_property
    def spectrum(self) -> Spectrum:
        """The values, found once, and without vectors unless those are known already."""
        return self.modes.spectrum if "modes" in vars(self) else self._find_spectrum()

    def refined_modes(self, level: float = 0.0) -> Modes:
        """`modes`, with those near this signed energy resolved beyond rounding if that can be."""
        is_near_zero = abs(level) <= 1e-6 * self.modes.spectrum.values[-1]
        return self._refined_near_zero if is_near_zero else self._find_refined_modes(level)

    @cached_property
    def _refined_near_zero(self) -> Modes:
        return self._find_refined_modes(0.0)

    def _find_refined_modes(self, level: float) -> Modes:
        return self.modes

    @cached_property
    def bare(self) -> Form:
        """The same matrix without its factorisations, for a history to keep."""
        twin = object.__new__(type(self))
        vars(twin).update(self.__getstate__())
        return twin

    def is_apart(self, sites: IndexArray) -> bool:
        """Whether no entry joins these sites to the others."""
        rest = np.delete(np.arange(self.n_modes), sites)
        if (blocks := self.sparse_blocks()) is not None:
            return not any(block[sites][:, rest].count_nonzero() for block in blocks)
        return not any(m is not None and m.any() for m in self.entries(sites[:, None], rest))

    def sparse_blocks(self) -> tuple[Any, Any] | None:
        """A and B in CSR form, or None if the form is stored densely."""
        return None

    def is_diagonal(self) -> bool:
        """Whether the stored entries show that none joins two sites."""
        return False

    @property
    def occupation_noise(self) -> float:
        """Of a covariance, the error that rounding leaves in the occupation of a natural mode."""
        return math.ulp(1.0) * (1 + math.sqrt(self.n_modes))

    def pure_columns(self, *, paired: bool) -> Any:
        """The N×n orbitals of a pure state, or its orthogonal 2N×2N frame [x p] if `paired`.

        They are sparse for a product state, and None if they are not kept. A state with pairing
        has no orbitals.
        """
        return None

    def shared_lattice(self, lattice: Lattice) -> Lattice | None:
        """The part of these translations under which this form is known to be invariant."""
        return None

    def impurity(self) -> float:
        """N − Σ λ_k², which is zero for the covariance of a pure state."""
        return self.n_modes - self.inner(self)

    def written_out(self) -> Form:
        """This form, or the matrix of a lazy one if that takes minutes at most."""
        return self

    def diagonal(self) -> RealArray:
        """The diagonal of A."""
        sites = np.arange(self.n_modes)
        return np.real(self.entries(sites, sites)[0])

    def matrix(self) -> RealArray:
        """A new dense M(A, B)."""
        return majorana_matrix(*self.blocks())

    def __getstate__(self) -> dict[str, Any]:
        """Pickle the matrix alone: the factorisations are larger, and can be found again."""
        kept = _cached_names(type(self))
        return {name: value for name, value in vars(self).items() if name not in kept}


@cache
def _cached_names(kind: type) -> frozenset[str]:
    return frozenset(n for n in dir(kind) if isinstance(getattr(kind, n, None), cached_property))


class BondForm(Form):
    """The covariance of a pure state that is stored bond by bond."""

    @abstractmethod
    def cut_values(self) -> list[RealArray]:
        """For each of the N − 1 cuts, the λ_k of the modes that cross it."""


def clipped(form: Form) -> Form:
    """The nearest covariance: the same modes, with no λ_k above 1."""
    return form.modes.form(np.minimum(form.modes.spectrum.values, 1.0))


def typical_entry(form: Form) -> float:
    """The median size of the entries that are not zero, which a few huge ones do not move."""
    blocks = (block for block in form.sparse_blocks() or form.blocks() if block is not None)
    entries = np.concatenate([scipy.sparse.find(block)[2] for block in blocks])
    return float(np.median(np.abs(entries)))


def signed_in_level_order(weights: RealArray, order: IndexArray, levels: RealArray) -> RealArray:
    """Undo the sorting of `Spectrum.of_levels`: a weight for each level, negated for the holes."""
    result = unsorted(weights, order).reshape(levels.shape)
    return np.where(levels < 0, -result, result)


def unsorted(values: RealArray, order: IndexArray) -> RealArray:
    """The array x with x[order] = values."""
    result = np.empty(len(values))
    result[order] = values
    return result
