"""The functions on plain matrices."""

import cmath
from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.linalg

from crosscheck._arrays import Array
from crosscheck.calls.references.agreement import allowing
from crosscheck.calls.references.arguments import as_complex, require_size
from crosscheck.calls.registry import Call, call, enter, witness
from crosscheck.calls.samples import Samples
from crosscheck.comparison import TOLERANCE, Comparison, Findings
from crosscheck.limits import COSTLY_MODES
from crosscheck.textbook.matrices import log_pfaffian, real_if_exact
from crosscheck.textbook.rounding import noise


def _matrices(s: Samples) -> list[Call]:
    m = s.noise(8, 8) - s.noise(8, 8).T
    return [call(m.real), call(m.real[1:, 1:]), call(m)]


enter("slogpf", lambda s: _matrices(s)[::2])
enter("pfaffian", _matrices)
enter("skew_canonical_form", lambda s: [*_matrices(s)[:2], call(np.array([[0, -2.0], [2, 0]]))])
for _name in "omega_matrix", "xp_to_xx_matrix", "fourier_matrix":
    enter(_name, lambda s: [call(3)])


@witness("slogpf")
def slogpf(result: Any, m: Any) -> Findings:
    matrix = _antisymmetric(m)
    tolerance = allowing(_rounding_error(matrix))
    return Comparison(list(result), log_pfaffian(matrix), tolerance)


@witness("pfaffian")
def pfaffian(result: complex, m: Any) -> Findings:
    matrix = _antisymmetric(m)
    tolerance, (phase, log_size) = allowing(_rounding_error(matrix)), log_pfaffian(matrix)
    expected = phase * cmath.exp(log_size)
    return Comparison(result, expected, tolerance * abs(expected))


@witness("skew_canonical_form")
def skew_canonical_form(result: Any, m: Any) -> Iterator[Comparison]:
    matrix, (values, rotation) = _antisymmetric(m).real, result
    tolerance = TOLERANCE * abs(matrix).max(initial=0)
    yield Comparison(values, np.linalg.eigvalsh(1j * matrix)[(len(matrix) + 1) // 2 :], tolerance)
    yield Comparison(rotation.T @ rotation, np.eye(len(matrix)))
    half = (rotation[:, : 2 * len(values) : 2] * values) @ rotation[:, 1::2].T
    yield Comparison(half - half.T, matrix, tolerance)


@witness("omega_matrix")
def omega_matrix(result: Array, n_modes: int) -> Findings:
    require_size(n_modes)
    return Comparison(result, np.kron([[1, 1], [1j, -1j]], np.eye(n_modes)) / np.sqrt(2))


@witness("xp_to_xx_matrix")
def xp_to_xx_matrix(result: Array, n_modes: int) -> Findings:
    require_size(n_modes)
    rows = np.arange(2 * n_modes)
    return Comparison(result, 2 * (rows % n_modes)[:, None] + rows[:, None] // n_modes == rows, 0)


@witness("fourier_matrix")
def fourier_matrix(result: Array, n_modes: int) -> Findings:
    require_size(n_modes)
    w = np.roll(np.fft.fft(np.eye(n_modes), norm="ortho"), (-1, -1), axis=(0, 1))
    return Comparison(result, scipy.linalg.block_diag(w, w.conj()))


def _antisymmetric(m: Any) -> Array:
    matrix = as_complex(m)
    require_size(len(matrix) // 2, COSTLY_MODES)
    return real_if_exact(matrix / 2 - matrix.T / 2)


def _rounding_error(matrix: Array) -> float:
    """The relative error of a Pfaffian, unless it vanishes for an odd size."""
    if len(matrix) % 2 or not len(matrix):
        return 0.0
    values = np.linalg.svdvals(matrix)
    return float(noise(len(matrix)) * (values[0] / values).sum()) if values[-1] else np.inf
