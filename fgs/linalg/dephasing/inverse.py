"""The inverse of 𝓛, in O(N⁴) once and then O(N³) a solution.

𝓛 is a Lyapunov operator that damps every entry, plus a term of rank N that gives the occupations
back. So Woodbury's identity needs N triangular solutions and one N×N matrix. Schur vectors are
used because eigenvectors fail at exceptional points.
"""

import math

import numpy as np
import scipy.linalg

from fgs._arrays import Array, RealArray
from fgs._progress import tracked
from fgs.linalg.dense.matrix_stacks import adjoint
from fgs.linalg.dephasing.equation import DephasingEquation, coordinates, shaped
from fgs.linalg.dephasing.reach import closed_parts, dark_modes

_NOISE = 32 * math.ulp(1.0)
_VISIBLE = 1e-7
_LEAF, _REFINEMENTS = 32, 12


class DephasingInverse:
    """Solves on the bright modes. The dark ones are those that no jump and no dephasing reaches."""

    leak: float
    """The largest amplitude by which something that is taken to be conserved is damped."""

    def __init__(self, equation: DephasingEquation):
        self._equation = equation
        drift = equation.drift - np.diag(equation.row_rates / 2)
        noise = _NOISE * float(np.linalg.norm(drift, 1))
        triangle, basis, count = scipy.linalg.schur(
            drift, sort=lambda value, imaginary=0: value.real < -noise
        )
        self.triangle, self.bright, self.dark = triangle[:count, :count], *np.hsplit(basis, [count])
        self.slowest_mode = float(-self.triangle.diagonal().real.max(initial=-math.inf))

        sites = np.flatnonzero(equation.rates)
        self._weights = np.sqrt(equation.rates[sites] / (2 if equation.real else 1))
        self._first = self.bright[sites]
        self._second = self.bright[sites + len(drift) - len(equation.rates)]
        capacity, largest = np.eye(len(sites)), 0.0
        for k in tracked(range(len(sites)), "dephased sites"):
            source = self._weights[k] * np.outer(self._first[k].conj(), self._second[k])
            response = self._lyapunov(self._on_site(source))
            capacity[:, k] -= self._read(response)
            largest = max(largest, float(np.linalg.norm(response)))
        left, values, right = np.linalg.svd(capacity)
        kept = values > _NOISE + noise * largest**2
        self._inverse_capacity = (right[kept].T / values[kept]) @ left[:, kept].T

        self._conserved = np.zeros((0, coordinates(equation.source).size))
        found = [self._on_rows(self._lyapunov(self._spread(null))) for null in right[~kept]]
        for _ in range(2):
            found = [each - self.solve(equation.apply(each)) for each in found]
        if found:
            self._conserved = np.linalg.qr(np.transpose([coordinates(x) for x in found])).Q.T
        self.leak = self._leak()

    def bright_part(self, matrix: Array) -> Array:
        """The block between bright modes."""
        return self._on_rows(adjoint(self.bright) @ matrix @ self.bright)

    def conserved_part(self, matrix: Array) -> Array:
        """The projection on the bright kernel of 𝓛, which is orthogonal since 𝓛 contracts."""
        return shaped(self._conserved @ coordinates(matrix) @ self._conserved, matrix)

    def solve(self, change: Array) -> Array:
        """The bright G with 𝓛G = change that has no conserved part."""
        plain = self._lyapunov(-adjoint(self.bright) @ change @ self.bright)
        restored = self._lyapunov(self._spread(self._inverse_capacity @ self._read(plain)))
        solution = self._on_rows(plain + restored)
        return solution - self.conserved_part(solution)

    def limit(self, start: Array) -> tuple[Array, float]:
        """The bright block at infinite time, and the last correction that it needed."""
        matrix, last = self.conserved_part(start), math.inf
        for _ in range(_REFINEMENTS):
            correction = self.solve(self._equation.apply(matrix) + self._equation.source)
            matrix, size = matrix - correction, float(np.abs(correction).max())
            if size < _NOISE or size > last / 2:
                break
            last = size
        return matrix, size

    def misses_a_link(self) -> bool:
        """Whether something that is taken to be conserved decays, if only far below rounding."""
        equation = self._equation
        if self.dark.size and self.dark.shape[1] > dark_modes(equation):
            return True
        if len(self._conserved) and len(self._conserved) > closed_parts(equation):
            return True
        # Pairing can also spoil the charge of a part that stays closed.
        return equation.real and any(
            np.abs(equation.symmetrized(term @ shaped(vector, equation.source))).max() > _VISIBLE
            for term in equation.weak_terms()
            for vector in self._conserved
        )

    def _leak(self) -> float:
        """A rate is the square of this amplitude, which so shows what rounding hides in 𝓛."""
        equation = self._equation
        lengths = np.linalg.norm(equation.rows, axis=1, keepdims=True)
        rows = equation.rows / np.where(lengths, lengths, 1)
        parts = [rows @ self.dark, self.dark[equation.row_rates > 0]]
        leak = max(np.abs(part).max(initial=0) for part in parts)
        for vector in self._conserved:
            matrix = shaped(vector, equation.source)
            parts = [rows @ matrix, matrix[equation.dephasing > 0], equation.apply(matrix)]
            leak = max(leak, *(np.abs(part).max(initial=0) for part in parts))
        return float(leak)

    def _on_site(self, matrix: Array) -> Array:
        return matrix - matrix.T if self._equation.real else matrix

    def _spread(self, amounts: RealArray) -> Array:
        """The matrix with these weighted occupations, in the Schur basis."""
        return self._on_site(adjoint(self._first) * (self._weights * amounts) @ self._second)

    def _read(self, matrix: Array) -> RealArray:
        """The adjoint of `_spread`."""
        entries = np.sum(self._first @ self._on_site(matrix) * self._second.conj(), axis=1)
        return np.asarray(self._weights * entries.real)

    def _on_rows(self, matrix: Array) -> Array:
        return self._equation.symmetrized(self.bright @ matrix @ adjoint(self.bright)) / 2

    def _lyapunov(self, source: Array) -> Array:
        solution = -source
        if solution.size:
            _sylvester(self.triangle, self.triangle, solution)
        return solution


def _sylvester(left: Array, right: Array, block: Array) -> None:
    """Overwrite C with the G in LG + GR† = C. Halving turns LAPACK's loops into matrix products."""
    if max(block.shape) <= _LEAF:
        solver = scipy.linalg.get_lapack_funcs("trsyl", (left,))
        solution, factor, _ = solver(left, right, block, tranb="C")
        block[:] = solution / factor
    elif len(left) >= len(right):
        k = _middle(left)
        _sylvester(left[k:, k:], right, block[k:])
        block[:k] -= left[:k, k:] @ block[k:]
        _sylvester(left[:k, :k], right, block[:k])
    else:
        k = _middle(right)
        _sylvester(left, right[k:, k:], block[:, k:])
        block[:, :k] -= block[:, k:] @ adjoint(right[:k, k:])
        _sylvester(left, right[:k, :k], block[:, :k])


def _middle(triangle: Array) -> int:
    """A cut that splits no 2×2 block of a real Schur form."""
    k = len(triangle) // 2
    return k + bool(triangle[k, k - 1])
