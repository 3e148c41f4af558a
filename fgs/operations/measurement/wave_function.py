"""A pure state as excitations of one likely bit string, whose amplitude is taken to be positive.

The ratio of any other amplitude to that one is a determinant or a Pfaffian over the sites on which
the two strings differ. Pivoting chooses the reference, so nothing depends on the vacuum.
"""

import math
from abc import ABC, abstractmethod

import numpy as np
import scipy.linalg

from fgs._arrays import Array, BoolArray, ComplexArray, RealArray
from fgs._memory import require_dense
from fgs.core.state import GaussianState, correlations
from fgs.core.tracking.known import PURE
from fgs.forms.pure.building import columns_of
from fgs.linalg.dense.determinants import log_determinant, phase_and_log_determinant
from fgs.linalg.dense.matrix_stacks import adjoint
from fgs.linalg.outcomes.thouless import thouless_form
from fgs.linalg.pfaffians.dense import signed_log_pfaffian
from fgs.operations.observables.log_weights import ENTRY_NOISE, LogWeight

_HARMLESS = 1e4
"""Below this sensitivity of a minor, a cautious estimate of it is enough."""


class WaveFunction(ABC):
    """The amplitudes of one pure state, all with the same global phase."""

    reference: BoolArray
    log_reference = 0.0
    """The logarithm of the reference's amplitude."""

    noise = 0.0
    """The error in the ratio of an amplitude with two flipped sites to the reference's."""

    def amplitude(self, bits: BoolArray) -> tuple[complex, LogWeight]:
        """The phase and the size of ⟨bits|ψ⟩."""
        if rule := self._forbids(bits):
            return 0, LogWeight.forbidden(rule)
        if (bits == self.reference).all():
            return 1, LogWeight.of(self.log_reference, self.noise)
        phase, log_ratio, sensitivity = self._ratio(bits)
        return phase, LogWeight.of(self.log_reference + log_ratio, self.noise * (1 + sensitivity))

    def vector(self) -> ComplexArray:
        """All amplitudes in O(N 2^N): each Pfaffian is expanded into those of the later sites."""
        n, signs = len(self.reference), _string_signs(self.reference)
        pairs = self._pairs() * np.outer(signs, signs)
        vector, strings = np.zeros(2**n, complex), np.ones(1, np.int8)
        vector[0] = math.exp(self.log_reference)
        for site in reversed(range(n)):
            kept, flipped = np.split(vector[: 2 ** (n - site)], 2)
            for gap, pair in enumerate(pairs[site, site + 1 :]):
                if pair:
                    source, target = (half.reshape(2**gap, 2, -1) for half in (kept, flipped))
                    target[:, 1] += pair * strings[: 2**gap, None] * source[:, 0]
            strings = np.concatenate([strings, -strings])
        filled = tuple(np.flatnonzero(self.reference).tolist())
        return np.flip(vector.reshape((2,) * n), filled).ravel()

    @abstractmethod
    def _forbids(self, bits: BoolArray) -> str | None:
        """Why this amplitude is exactly zero, if a conserved quantity says so."""

    @abstractmethod
    def _ratio(self, bits: BoolArray) -> tuple[complex, float, float]:
        """Of the ratio to the reference: the phase, the logarithm, and its gradient's norm."""

    @abstractmethod
    def _pairs(self) -> Array:
        """Z in ψ ∝ exp(½ Σ Z_ij c†_i c†_j)|reference⟩, where c†_i flips site i."""


def wave_function(state: GaussianState) -> WaveFunction:
    """For a pure state: in O(N n²) from n orbitals that it keeps, and otherwise in O(N³)."""
    form = state._form
    noise = max(ENTRY_NOISE, state._error) + (0.0 if state._known is PURE else abs(form.impurity()))
    if not form.conserves_number:
        require_dense(form.n_modes)
        return _Paired(correlations(form), noise)
    orbitals = columns_of(form, paired=False) if form.n_modes else None
    if isinstance(orbitals, np.ndarray) and orbitals.size:
        return _Slater(orbitals, noise)
    return _Product(form.diagonal() > 0)


def _tie_breakers(n: int) -> RealArray:
    """Distinct factors near 1, so that rounding does not choose among symmetric pivots."""
    return np.asarray(1 + 1e-3 * np.cos(np.arange(1.0, n + 1) ** 2))


def _string_signs(reference: BoolArray) -> RealArray:
    """For each site, the parity of the sites before it."""
    return np.asarray((-1.0) ** (np.cumsum(reference) - reference))


def _growth(ratios: Array) -> float:
    """An error δ in Γ moves Z by (1, Z) δ (1, Z)ᵀ."""
    squares = np.abs(ratios) ** 2
    return math.sqrt((1 + squares.sum(axis=0).max()) * (1 + squares.sum(axis=1).max()))


class _Product(WaveFunction):
    def __init__(self, reference: BoolArray):
        self.reference = reference

    def _forbids(self, bits: BoolArray) -> str | None:
        return "the state is another bit string" if (bits != self.reference).any() else None

    def _ratio(self, bits: BoolArray) -> tuple[complex, float, float]:
        return (0, -math.inf, 0.0) if self._forbids(bits) else (1, 0.0, 0.0)

    def _pairs(self) -> Array:
        return np.zeros((len(self.reference),) * 2)


class _Slater(WaveFunction):
    """The orbitals are recombined so that each has one site of the reference to itself."""

    def __init__(self, orbitals: Array, noise: float):
        n, count = orbitals.shape
        biased = (orbitals * _tie_breakers(n)[:, None]).T
        order = scipy.linalg.qr(biased, mode="raw", pivoting=True, check_finite=False)[-1]
        self.sites, self.reference = np.sort(order[:count]), np.zeros(n, bool)
        self.reference[self.sites] = True
        factors = scipy.linalg.lu_factor(orbitals[self.sites].T, check_finite=False)
        self.orbitals = scipy.linalg.lu_solve(factors, orbitals.T, check_finite=False).T
        self.log_reference = float(np.log(np.abs(factors[0].diagonal())).sum())
        self.noise = noise * _growth(self.orbitals)

    def _forbids(self, bits: BoolArray) -> str | None:
        count = len(self.sites)
        return None if np.count_nonzero(bits) == count else f"the state has {count} particles"

    def _ratio(self, bits: BoolArray) -> tuple[complex, float, float]:
        filled = bits.nonzero()[0]
        rows, columns = (~self.reference[filled]).nonzero()[0], (~bits[self.sites]).nonzero()[0]
        minor = self.orbitals.take(filled[rows], 0).take(columns, 1)
        phase, logarithm, sensitivity = phase_and_log_determinant(minor, _HARMLESS)
        return -phase if (rows + columns).sum() % 2 else phase, logarithm, sensitivity

    def _pairs(self) -> Array:
        moves = np.zeros((len(self.reference),) * 2, self.orbitals.dtype)
        moves[:, self.sites] = self.orbitals * ~self.reference[:, None]
        return moves - moves.T


class _Paired(WaveFunction):
    def __init__(self, gamma: Array, noise: float):
        n = len(gamma) // 2
        # Scaling a† and a inversely keeps Z antisymmetric, and is undone on Z.
        bias = _tie_breakers(n)
        scales = np.concatenate([bias, 1 / bias])
        gamma = gamma if gamma.imag.any() else gamma.real
        self.reference, biased = thouless_form(gamma * np.outer(scales, scales))
        undo = np.where(self.reference, bias, 1 / bias)
        self.pairs: Array = biased.conj() * np.outer(undo, undo)
        self.signs = _string_signs(self.reference)
        gram = np.eye(n) + adjoint(self.pairs) @ self.pairs
        self.log_reference = -float(np.linalg.slogdet(gram).logabsdet) / 4
        self.noise = noise * _growth(self.pairs)

    def _forbids(self, bits: BoolArray) -> str | None:
        is_odd = np.count_nonzero(bits != self.reference) % 2
        return "the state has the other parity" if is_odd else None

    def _ratio(self, bits: BoolArray) -> tuple[complex, float, float]:
        flipped = (bits != self.reference).nonzero()[0]
        minor = self.pairs.take(flipped, 0).take(flipped, 1)
        phase, logarithm = signed_log_pfaffian(minor)
        sensitivity = log_determinant(minor[None], np.full(1, 0.5), _HARMLESS)[1]
        return phase * float(self.signs[flipped].prod()), logarithm, sensitivity

    def _pairs(self) -> Array:
        return self.pairs
