"""Fermionic Gaussian states."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fgs import _checks as check
from fgs import digits
from fgs._accuracy import ROUNDING
from fgs._arrays import EPSILON, Array, ComplexArray, RealArray
from fgs._operation import operation
from fgs._routes import Route, prefer
from fgs.core.axes import axis_suffix
from fgs.core.inputs.measured import (
    FROM_CORRELATION,
    FROM_COVARIANCE,
    FROM_ONE_BODY,
    advising,
    measured_form,
    nearest_physical_form,
    nearest_pure_form,
)
from fgs.core.tracking.known import PURE, of_matrix, of_occupations
from fgs.core.tracking.state import FEW_SITES, TrackedState
from fgs.digits.history import History
from fgs.forms import DenseForm, Form
from fgs.forms.base import RESOLUTION, clipped
from fgs.forms.conversions import dirac_matrix
from fgs.forms.pure.building import slater_form
from fgs.forms.resolvent.form import ResolventForm
from fgs.forms.sparse.form import diagonal_form
from fgs.linalg.dense.matrix_stacks import real_if_exact

_PURE = 1e-10


class GaussianState(TrackedState):
    """A pure or mixed Gaussian state of N modes, as an immutable value.

    Make one with a `from_` method, or with `ground_state` or `thermal_state`. Matrices that are
    off by rounding are repaired, and unphysical ones are refused. For measured data, use `nearest`.

    >>> GaussianState.from_occupations([1, 0, 0.3])
    <GaussianState on 3 modes, mixed>
    """

    __slots__ = ()

    def __init__(self, *_: object) -> None:
        raise TypeError(
            "say what the matrix is: use GaussianState.from_correlation, from_covariance, "
            "from_one_body, from_occupations or from_orbitals"
        )

    @classmethod
    def _physical(cls, form: Form, given: Array, name: str) -> GaussianState:
        """The state with this covariance, if all its occupations lie in [0, 1] up to rounding."""
        rounding = check.rounding_of(given)
        excess = occupation_excess(form, rounding, name)
        if rounding == check.SINGLE_INPUT_ERROR and form.spectrum.values[0] > 1 - check.INPUT_ERROR:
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

        It knows nothing of the noise, which decides the filling of a mode that is half filled
        within it.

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
        found = nearest_pure_form(form) if pure else nearest_physical_form(form)
        state = cls._of(found.value, PURE if pure else of_matrix(form), error=found.error)
        return state._settled(found.cause)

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
        known, history = of_occupations(clipped), History.start("occupations", len(values), clipped)
        error = 0.0 if known is PURE else ROUNDING
        return cls._of(diagonal_form(2 * clipped - 1), known, error=error, history=history)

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
        history = History.start("orbitals", len(given), check.as_double(given).copy())
        error = EPSILON * values[0] / values[-1] if 0 < rank < len(given) else ROUNDING
        state = cls._of(slater_form(basis), PURE, error=float(error), history=history)
        return state._settled("the orbitals are nearly dependent")

    @property
    def n_modes(self) -> int:
        """The number of modes, N."""
        return self._form.n_modes

    @property
    def error(self) -> float:
        """The estimated error of any entry of Γ, from all the steps that made the state.

        It is within the tolerance of `accuracy`, apart from what a drive's `tol` has allowed.

        >>> import fgs
        >>> start = GaussianState.from_occupations([1, 0])
        >>> start.error, fgs.evolve(start, fgs.models.hopping_chain(2), 1e5).error < 1e-10
        (0.0, True)
        """
        return float(min(self._error + self._accepted, 1.0))

    @property
    def is_pure(self) -> bool:
        """Whether γ² = −1 up to rounding: N − Σ_k η_k² ≤ 1e-10 + 1e-13 N."""
        form, bound = self._form, _PURE + RESOLUTION * self.n_modes
        if isinstance(form, ResolventForm):
            return not form.impurity_exceeds(bound)
        return form.impurity() <= bound

    @operation
    def correlation_matrix(self) -> ComplexArray:
        """The 2N×2N matrix Γ = ⟨αα†⟩: Γ[i, j] = ⟨a†_i a_j⟩ and Γ[N + i, j] = ⟨a_i a_j⟩.

        Returns:
            A complex Hermitian array of shape (2N, 2N).
        """
        return self._read("Γ", correlations(self._form), lambda h: digits.correlation_matrix(h))

    @operation
    def covariance_matrix(self) -> RealArray:
        """The real antisymmetric 2N×2N matrix γ_ij = i⟨[r_i, r_j]⟩, with r = (x_0 …, p_0 …).

        Returns:
            A real array of shape (2N, 2N).
        """
        return self._read(
            "γ", self._form.matrix(), lambda past: digits.covariance(past)[0].matrix()
        )

    @operation
    def one_body_matrix(self) -> Array:
        """The N×N matrix C_ij = ⟨a†_i a_j⟩.

        Returns:
            A Hermitian array of shape (N, N), real if the state is.
        """
        a, n = self._form.blocks()[0], self.n_modes
        matrix = (a.conj() + np.eye(n)) / 2
        return self._read(
            "C", matrix, lambda h: real_if_exact(digits.correlation_matrix(h)[:n, :n])
        )

    def __repr__(self) -> str:
        # Showing a state must not start a long calculation.
        is_pure = self._known is PURE if self._form.is_lazy else self.is_pure
        purity = "pure" if is_pure else "mixed"
        return f"<GaussianState on {self.n_modes} modes, {purity}{axis_suffix(self._axis)}>"


def correlations(covariance: Form) -> ComplexArray:
    """Γ."""
    a, b = covariance.blocks()
    matrix = dirac_matrix(-a / 2, None if b is None else -b / 2)
    matrix.flat[:: len(matrix) + 1] += 0.5
    return matrix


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
    is_slater = state._known is PURE and form.conserves_number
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
