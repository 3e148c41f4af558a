"""Fermionic Gaussian states."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fgs import _checks as check
from fgs._arrays import Array, ComplexArray, RealArray
from fgs._operation import operation
from fgs._routes import Route, prefer
from fgs.core.axes import HasAxis, OnSites, axis_suffix
from fgs.core.measured import (
    FROM_CORRELATION,
    FROM_COVARIANCE,
    FROM_ONE_BODY,
    advising,
    measured_form,
    nearest_physical_form,
    nearest_pure_form,
)
from fgs.core.origin import PURE, Origin, of_matrix, of_occupations
from fgs.forms import DenseForm, Form
from fgs.forms.base import RESOLUTION, clipped
from fgs.forms.conversions import dirac_matrix
from fgs.forms.pure.building import slater_form
from fgs.forms.resolvent.form import ResolventForm
from fgs.forms.sparse.form import diagonal_form

_PURE = 1e-10

FEW_SITES = 64
"""Up to this many, working on the whole matrix costs less than any way round it."""


class GaussianState(HasAxis):
    """A pure or mixed Gaussian state of N modes, as an immutable value.

    Make one with a `from_` method, or with `ground_state` or `thermal_state`. Matrices that are
    off by rounding are repaired, and unphysical ones are refused. For measured data, use `nearest`.

    >>> GaussianState.from_occupations([1, 0, 0.3])
    <GaussianState on 3 modes, mixed>
    """

    __slots__ = ("_form", "_origin")

    _form: Form
    _origin: Origin

    def __init__(self, *_: object) -> None:
        raise TypeError(
            "say what the matrix is: use GaussianState.from_correlation, from_covariance, "
            "from_one_body, from_occupations or from_orbitals"
        )

    @classmethod
    def _of(cls, form: Form, origin: Origin = None, like: OnSites | None = None) -> GaussianState:
        """A state of fermions, or of whatever `like` is made of."""
        state = cls.__new__(cls)
        state._form, state._origin = form, origin
        state._axis, state._spins = ("Z", False) if like is None else (like.axis, like.of_spins)
        return state

    def _becomes(self, form: Form, origin: Origin = None) -> GaussianState:
        """Another state of the same spins."""
        return GaussianState._of(form, origin, self)

    @classmethod
    def _physical(cls, form: Form, given: Array, name: str) -> GaussianState:
        """The state with this covariance, if all its occupations lie in [0, 1] up to rounding."""
        rounding = check.rounding_of(given)
        excess = occupation_excess(form, rounding, name)
        if rounding == check.SINGLE_ROUNDING and form.spectrum.values[0] > 1 - check.ROUNDING:
            # Single precision cannot tell this from a pure state, which some operations need.
            return cls._of(form.modes.form(np.ones(form.n_modes)), PURE)
        return cls._of(clipped(form) if excess > RESOLUTION else form, of_matrix(form))

    @classmethod
    @operation
    def from_correlation(cls, matrix: ArrayLike) -> GaussianState:
        """From the 2N×2N matrix Γ = ⟨αα†⟩: Γ[i, j] = ⟨a†_i a_j⟩ and Γ[N + i, j] = ⟨a_i a_j⟩.

        Args:
            matrix: The Hermitian 2N×2N matrix Γ, on α = (a†, a), with eigenvalues in [0, 1].
        """
        name = "the correlation matrix"
        given = check.doubled_matrix(matrix, name)
        with advising(FROM_CORRELATION):
            a, b = check.particle_hole_blocks(given, name, mean=0.5)
            return cls._physical(DenseForm(-2 * a, -2 * b), given, name)

    @classmethod
    @operation
    def from_covariance(cls, matrix: ArrayLike) -> GaussianState:
        """From the real 2N×2N matrix γ_ij = i⟨[r_i, r_j]⟩, with r = (x_0 …, p_0 …).

        Args:
            matrix: The real antisymmetric 2N×2N matrix γ, with no singular value above 1.
        """
        name = "the covariance matrix"
        given = check.doubled_matrix(matrix, name)
        with advising(FROM_COVARIANCE):
            gamma = check.real_part(check.antisymmetrized(given, name, scale=1.0), name, scale=1.0)
            return cls._physical(DenseForm.from_matrix(gamma), given, name)

    @classmethod
    @operation
    def nearest(cls, covariance: ArrayLike, *, pure: bool = False) -> GaussianState:
        """The state whose γ is nearest to a measured covariance matrix, in the Frobenius norm.

        The real antisymmetric part of the matrix is Σ_k λ_k (x_k p_kᵀ − p_k x_kᵀ) with λ_k ≥ 0.
        The nearest state has min(λ_k, 1) in place of λ_k. It is unique, and no farther from
        the true γ than the data are. The cost is O(N³).

        Args:
            covariance: An estimate of the 2N×2N matrix γ_ij = i⟨[r_i, r_j]⟩, with
                r = (x_0 …, p_0 …). Noise may break its symmetry. A matrix that is mostly
                symmetric or imaginary, or has one triangle empty, is refused as a mistake.
            pure: Give the nearest pure state of either parity, which has 1 for every λ_k. If
                some λ_k is zero there are several, and one comes with a `DegeneracyWarning`.

        >>> GaussianState.nearest([[0, 1.02], [-1.04, 0]]).covariance_matrix()[0].round(12)
        array([0., 1.])
        >>> GaussianState.nearest([[0, 0.9], [-0.9, 0]], pure=True)
        <GaussianState on 1 modes, pure>
        """
        if not isinstance(pure, bool | np.bool_):
            raise TypeError(f"pure must be True or False, not {type(pure).__name__}")
        form = measured_form(covariance)
        if pure:
            return cls._of(nearest_pure_form(form), PURE)
        return cls._of(nearest_physical_form(form), of_matrix(form))

    @classmethod
    @operation
    def from_one_body(cls, matrix: ArrayLike) -> GaussianState:
        """From the N×N matrix C_ij = ⟨a†_i a_j⟩ of a state without pairing.

        Args:
            matrix: The Hermitian N×N matrix C, with eigenvalues in [0, 1].
        """
        name = "the one-body matrix"
        given = check.square_matrix(matrix, name)
        n = check.whole_number(len(given), "the number of modes", minimum=1)
        with advising(FROM_ONE_BODY):
            one_body = check.hermitized(given, name, scale=1.0)
            return cls._physical(DenseForm(2 * one_body.conj() - np.eye(n)), given, name)

    @classmethod
    @operation
    def from_occupations(cls, occupations: ArrayLike) -> GaussianState:
        """The product state in which site j is filled with probability `occupations[j]`.

        Args:
            occupations: N numbers in [0, 1]. The state is pure if each is 0 or 1.
        """
        given = check.numeric_array(occupations, "occupations")
        if given.ndim != 1 or not given.size:
            raise ValueError(f"occupations must be one number a site, but has shape {given.shape}")
        values = check.real_part(given, "occupations", scale=1.0)
        clipped = values.clip(0, 1)
        site = np.abs(values - clipped).argmax()
        if abs(values[site] - clipped[site]) > check.rounding_of(given):
            raise ValueError(f"occupations must lie in [0, 1], but site {site} has {values[site]}")
        return cls._of(diagonal_form(2 * clipped - 1), of_occupations(clipped))

    @classmethod
    @operation
    def from_orbitals(cls, orbitals: ArrayLike) -> GaussianState:
        """The Slater determinant ∏_k (Σ_j Φ[j, k] a†_j)|0⟩ of an N×n matrix Φ, normalised.

        It costs O(N n²), and the state keeps N×n numbers.

        Args:
            orbitals: The matrix Φ. Its columns must be independent, and need not be orthonormal.

        >>> GaussianState.from_orbitals([[3], [4j]]).one_body_matrix().diagonal().real.round(12)
        array([0.36, 0.64])
        """
        given = check.numeric_array(orbitals, "orbitals")
        if given.ndim != 2 or not len(given):
            raise ValueError(f"orbitals must be an N×n matrix, but has shape {given.shape}")
        sizes = np.abs(given).max(axis=0)
        columns = check.as_double(given) / np.where(sizes, sizes, 1)
        basis, values, _ = np.linalg.svd(columns, full_matrices=False)
        rank = np.count_nonzero(values > 100 * np.finfo(given.dtype).eps * values.max(initial=0))
        if rank < given.shape[1]:
            raise ValueError(
                f"the {given.shape[1]} orbitals are linearly dependent (their rank is {rank}), "
                "so their Slater determinant vanishes"
            )
        return cls._of(slater_form(basis), PURE)

    @property
    def n_modes(self) -> int:
        """The number of modes, N."""
        return self._form.n_modes

    @property
    def is_pure(self) -> bool:
        """Whether γ² = −1 up to rounding: N − Σ_k η_k² ≤ 1e-10 + 1e-13 N."""
        form, bound = self._form, _PURE + RESOLUTION * self.n_modes
        if isinstance(form, ResolventForm):
            return not form.impurity_exceeds(bound)
        return form.impurity() <= bound

    @operation
    def correlation_matrix(self) -> ComplexArray:
        """The 2N×2N matrix Γ = ⟨αα†⟩: Γ[i, j] = ⟨a†_i a_j⟩ and Γ[N + i, j] = ⟨a_i a_j⟩."""
        a, b = self._form.blocks()
        matrix = dirac_matrix(-a / 2, None if b is None else -b / 2)
        matrix.flat[:: len(matrix) + 1] += 0.5
        return matrix

    @operation
    def covariance_matrix(self) -> RealArray:
        """The real antisymmetric 2N×2N matrix γ_ij = i⟨[r_i, r_j]⟩, with r = (x_0 …, p_0 …)."""
        return self._form.matrix()

    @operation
    def one_body_matrix(self) -> Array:
        """The N×N matrix C_ij = ⟨a†_i a_j⟩."""
        a = self._form.blocks()[0]
        return (a.conj() + np.eye(len(a))) / 2

    def __repr__(self) -> str:
        # Showing a state must not start a long calculation.
        is_pure = self._origin is PURE if self._form.is_lazy else self.is_pure
        purity = "pure" if is_pure else "mixed"
        return f"<GaussianState on {self.n_modes} modes, {purity}{axis_suffix(self._axis)}>"


def form_of(state: GaussianState) -> Form:
    """The covariance of an argument that must be a state."""
    if not isinstance(state, GaussianState):
        raise TypeError(
            f"expected a GaussianState, not {type(state).__name__}. Make one with ground_state, "
            "thermal_state or a GaussianState.from_ method"
        )
    return state._form


def kept_orbitals(state: GaussianState, *, among: int = 0) -> Any:
    """The N×n orbitals of a pure state that has them at hand, sparse for a product state.

    They are None on `FEW_SITES`, unless the state is to be a part `among` more.
    """
    form, is_large = state._form, max(state.n_modes, among) > FEW_SITES
    is_slater = state._origin is PURE and form.conserves_number
    if is_slater and prefer("Slater determinant", Route.COLUMNS, Route.MATRIX, when=is_large):
        return form.pure_columns(paired=False)
    return None


def occupation_excess(covariance: Form, allowed: float, name: str) -> float:
    """How far the occupation of a mode lies outside [0, 1]. More than `allowed` is refused."""
    excess = (float(covariance.spectrum.values.max(initial=1.0)) - 1) / 2
    if excess > allowed:
        raise ValueError(
            f"{name} is not physical: a mode has an occupation outside [0, 1] by {excess:.3g}"
        )
    return excess
