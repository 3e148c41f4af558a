"""The constructors of states, and their matrices."""

from collections.abc import Iterator
from typing import Any

import numpy as np

import fgs
from crosscheck._arrays import Array, dense, exchanged
from crosscheck.calls.references.agreement import allowing, is_pure_state, same_state
from crosscheck.calls.references.arguments import (
    as_complex,
    gamma_of,
    gamma_on,
    require_size,
    spread,
)
from crosscheck.calls.registry import Call, call, enter, witness
from crosscheck.calls.samples import Samples
from crosscheck.comparison import TOLERANCE, Comparison, Findings
from crosscheck.limits import DIRAC_MODES
from crosscheck.textbook import matrices
from crosscheck.textbook.matrices import dagger


def _noisy(s: Samples) -> list[Call]:
    """γ with errors that break its symmetry and its bounds. One site is damped, and so is mixed."""
    gamma = s.part(s.pure[-1], range(min(s.n, 100))).covariance_matrix()
    weights = np.ones(len(gamma))
    weights[:: len(gamma) // 2] = 0.6
    data = 1.1 * gamma * np.outer(weights, weights) + 0.02 * s.noise(*gamma.shape).real
    return [call(data, pure=pure) for pure in (False, True)]


enter("GaussianState.from_correlation", lambda s: [call(gamma_of(x)) for x in s.states])
enter("GaussianState.from_covariance", lambda s: [call(s.mixed.covariance_matrix())])
enter("GaussianState.from_one_body", lambda s: [call(s.mixed.one_body_matrix())])
enter("GaussianState.from_occupations", lambda s: [call([0.2, 1, 0])])
enter("GaussianState.from_orbitals", lambda s: [call(s.noise(5, 2))])
enter("GaussianState.nearest", _noisy, DIRAC_MODES)
for _name in "correlation", "covariance", "one_body":
    enter(f"GaussianState.{_name}_matrix", lambda s: [call(x) for x in s.states])


@witness("GaussianState.from_correlation")
def from_correlation(result: Any, matrix: Any) -> Findings:
    """The state may differ from the matrix by as much as that is unphysical."""
    require_size(result.n_modes)
    gamma = as_complex(matrix)
    flaws = abs(gamma - dagger(gamma)).max() + abs(gamma - exchanged(gamma)).max()
    flaws += max(-np.linalg.eigvalsh(gamma)[0], 0)
    return same_state(result, gamma, 2 * flaws + _rounding_of(matrix))


@witness("GaussianState.from_covariance")
def from_covariance(result: Any, matrix: Any) -> Findings:
    gamma = matrices.correlation(as_complex(matrix))
    return from_correlation(result, _as_precise_as(gamma, matrix))


@witness("GaussianState.nearest")
def nearest(result: Any, covariance: Any, pure: bool = False) -> Iterator[Comparison]:
    """Every nearest pure γ, unique or not, is an orthogonal factor in a polar decomposition."""
    require_size(result.n_modes)
    given = as_complex(covariance).real
    skew = (given - given.T) / 2
    left, values, right = np.linalg.svd(skew)
    if pure:
        yield from is_pure_state(gamma := gamma_of(result))
        positive = matrices.covariance(gamma).T @ skew
        yield Comparison(positive, (right.T * values) @ right, TOLERANCE * values[0])
    else:
        clipped = (left * np.minimum(values, 1)) @ right
        yield same_state(result, matrices.correlation(clipped), 1e-15 * values[0])


@witness("GaussianState.from_one_body")
def from_one_body(result: Any, matrix: Any) -> Findings:
    gamma = matrices.without_pairing(as_complex(matrix))
    return from_correlation(result, _as_precise_as(gamma, matrix))


@witness("GaussianState.from_occupations")
def from_occupations(result: Any, occupations: Any) -> Iterator[Comparison]:
    values = as_complex(occupations).real.clip(0, 1)
    sites = spread(len(values), DIRAC_MODES if len(values) <= DIRAC_MODES else 100)
    yield Comparison(fgs.occupations(result), values)
    yield Comparison(gamma_on(result, sites), matrices.product_state(values[sites]))


@witness("GaussianState.from_orbitals")
def from_orbitals(result: Any, orbitals: Any) -> Findings:
    columns, n = as_complex(orbitals), result.n_modes
    basis, triangle = np.linalg.qr(columns / abs(columns).max(axis=0))
    sites = np.arange(n)
    if n > DIRAC_MODES:
        sites = np.union1d(spread(n, 100), abs(basis).argmax(axis=0)[:100])
    gamma = matrices.without_pairing((basis[sites] @ dagger(basis[sites])).T)
    error = 1e-15 * np.linalg.cond(triangle) if triangle.size else 0
    return Comparison(gamma_on(result, sites), gamma, allowing(error))


@witness("GaussianState.correlation_matrix")
def correlation_matrix(result: Array, self: Any) -> Findings:
    require_size(self.n_modes)
    return Comparison(result, matrices.correlation(self.covariance_matrix()))


@witness("GaussianState.covariance_matrix")
def covariance_matrix(result: Array, self: Any) -> Findings:
    return Comparison(result, matrices.covariance(gamma_of(self)))


@witness("GaussianState.one_body_matrix")
def one_body_matrix(result: Array, self: Any) -> Findings:
    return Comparison(result, gamma_of(self)[: self.n_modes, : self.n_modes])


def _rounding_of(given: Any) -> float:
    """Single precision cannot tell a nearly pure state from the pure one that it is read as."""
    return 1e-6 if dense(given).dtype in (np.float32, np.complex64) else 0.0


def _as_precise_as(gamma: Array, given: Any) -> Array:
    return gamma.astype(np.complex64) if _rounding_of(given) else gamma
