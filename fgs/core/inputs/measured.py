"""From a noisy estimate of a covariance matrix to the nearest physical one."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from numpy.typing import ArrayLike

from fgs import _checks as check
from fgs._accuracy import ROUNDING, DegeneracyWarning, Estimate, warn_user
from fgs._memory import require_dense
from fgs.forms import DenseForm, Form
from fgs.forms.base import RESOLUTION, clipped

FROM_COVARIANCE = "For measured data, GaussianState.nearest(γ) gives the nearest physical state"
FROM_CORRELATION = f"{FROM_COVARIANCE}, where γ = iΩ(2Γ − 1)Ω† and Ω = fgs.omega_matrix(N)"
FROM_ONE_BODY = f"{FROM_COVARIANCE}, where γ = [[Im A, Re A], [−Re A, Im A]] and A = 2 conj(C) − 1"

_LARGEST_ENTRY = 1e100
"""Squares of larger ones come close to overflow."""


@contextmanager
def advising(remedy: str) -> Iterator[None]:
    """End every refusal of a matrix with this remedy."""
    try:
        yield
    except ValueError as error:
        error.args = (f"{error}. {remedy}",)
        raise


def measured_form(covariance: ArrayLike) -> Form:
    """The real antisymmetric part of a matrix, unless the rest is too much to be noise."""
    name = "the covariance matrix"
    given = check.as_double(check.doubled_matrix(covariance, name))
    require_dense(len(given) // 2)
    if (largest := np.abs(given).max()) > _LARGEST_ENTRY:
        raise ValueError(f"{name} must hold means in about [−1, 1], but one has size {largest:.3g}")
    if len(given) > 2 and np.triu(given, 1).any() != np.tril(given, -1).any():
        raise ValueError(f"only one triangle of {name} is filled. For such an m, pass m − m.T")
    skew = (given.real - given.real.T) / 2
    # Noise puts at most √3 times as much into the rest as into `skew`. The margin is for small
    # matrices, and is half the norm of the smallest correlation matrix.
    if np.linalg.norm(given - skew) > 2 * np.linalg.norm(skew) + np.sqrt(len(given)) / 4:
        raise ValueError(
            f"{name} is mostly symmetric or imaginary, where γ is real and antisymmetric. For a "
            "correlation matrix Γ, pass γ = iΩ(2Γ − 1)Ω† with Ω = fgs.omega_matrix(N)"
        )
    return DenseForm.from_matrix(skew)


def nearest_physical_form(form: Form) -> Estimate[Form]:
    """The same modes, with no value above 1."""
    spectrum = form.modes.spectrum
    if spectrum.values[-1] <= 1:
        return Estimate(form, ROUNDING)
    cause = f"the matrix has a norm of {spectrum.values[-1]:.3g}, where a covariance has at most 1"
    return Estimate(clipped(form), spectrum.noise / max(spectrum.values[0], 1), cause)


def nearest_pure_form(form: Form) -> Estimate[Form]:
    """The same modes, each filled or emptied, whichever is nearer."""
    modes, ones = form.modes, np.ones(form.n_modes)
    values = modes.spectrum.values
    if undecided := np.count_nonzero(values <= RESOLUTION * max(values[-1], 1)):
        warn_user(
            DegeneracyWarning(
                f"the nearest pure state is not unique: {undecided} of the {form.n_modes} modes "
                "are half filled up to rounding, and one choice is returned. With pure=False the "
                "nearest state is unique"
            )
        )
        return Estimate(modes.form(ones), ROUNDING)
    cause = "the nearest pure state is barely unique, since modes are almost half filled"
    return Estimate(modes.form(ones), modes.mixing(ones).error + ROUNDING, cause)
