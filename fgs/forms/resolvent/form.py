"""A ground or thermal state of a sparse Hamiltonian, which computes the entries that are asked."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from fgs._accuracy import SAFE, Estimate, settle, tolerance
from fgs._arrays import Array, BoolArray, IndexArray, RealArray
from fgs._checks import LARGEST_EXPONENT
from fgs._memory import require_dense
from fgs._routes import Route, choose, is_forced, prefer
from fgs.forms.base import Form, Modes, Spectrum
from fgs.forms.conversions import doubled_blocks
from fgs.forms.dense.form import DenseForm
from fgs.forms.gibbs import GibbsModes, gibbs_modes
from fgs.forms.resolvent.fermi_function import FermiFunction, Pinned, PinnedModes
from fgs.forms.resolvent.lowest import LowModes, LowSpectrum
from fgs.forms.resolvent.structure import csr_blocks
from fgs.forms.resolvent.sums import mode_sum
from fgs.forms.resolvent.views import Generator, NearDiagonal, Window
from fgs.forms.sparse.form import diagonal_form

_WINDOW_SITES = 1000
"""Up to this many sites always make a window. So do more, up to a quarter of the system."""

_LONGEST_REACH = 8
"""Entries all along the system may join sites this far apart, or as far as Ĥ does."""

_MOST_MODES_TO_RETRY = 8000
"""Up to this size, what the resolvent leaves inaccurate is taken from the modes."""

_MOST_HEAT = 0.557
"""The maximum of x(1 − tanh(x/2)), which bounds what one mode adds to β Σ λ_k tanh(βλ_k/2)."""

RESOLVENT_ERROR = 1e-12
"""Of the entries, unless modes that are too low reach them."""


class ResolventForm(Form):
    """The covariance of e^{−β(Ĥ − level·N̂)}/Z for a sparse Ĥ. `beta` may be infinite.

    `pinned` holds a few low modes of Ĥ − level·N̂, as in `Modes.frame`, and the weight that each
    gets in place of the thermal one: −1 is empty, +1 filled and 0 evenly mixed. At an infinite
    `beta` it holds every zero mode or none. `parity` is that of the state, if it is pure and known.
    """

    is_lazy = True

    def __init__(
        self,
        form: Form,
        beta: float,
        *,
        level: float = 0.0,
        pinned: Pinned | None = None,
        parity: int | None = None,
    ):
        self.n_modes, self.hamiltonian, self.beta = form.n_modes, form, beta
        self.level, self.parity = level, parity
        self.pinned = pinned if pinned is not None and len(pinned[2]) else None

    @property
    def conserves_number(self) -> bool:
        return self.hamiltonian.conserves_number or not self.beta

    def blocks(self) -> tuple[Array, Array | None]:
        return self._whole.blocks()

    def entries(self, rows: IndexArray, columns: IndexArray) -> tuple[Array, Array | None]:
        if not (self.beta and np.size(rows) and np.size(columns)):
            return np.zeros(np.broadcast(rows, columns).shape), None
        if (found := self._covering(rows, columns)) is None or (
            not found.error <= tolerance() and self._may_use_modes()
        ):
            return self._whole.entries(rows, columns)
        cause = "modes reach them whose energies are too low for double precision"
        remedy = "A thermal_state at a β that does not resolve those modes is accurate"
        error = found.error
        # Both triangles come from one, so that the symmetries are exact.
        first, second = map(
            self._generator.rows, (np.minimum(rows, columns), np.maximum(rows, columns))
        )
        if self.conserves_number:
            a, b = -1j * found.at(first[0], second[0]), None
        else:
            doubled = doubled_blocks(*(found.at(i, j) for i in first for j in second))
            a, b = doubled[0] / 2, doubled[1] / 2 * np.sign(columns - rows)
        a = a.real + 1j * np.sign(columns - rows) * a.imag
        blocks = (a.real, None if b is None else b.real) if self._is_real else (a, b)
        return settle("Γ on these sites", Estimate(blocks, error, cause), remedy=remedy)

    def scaled(self, factor: float) -> Form:
        return self._whole.scaled(factor)

    def plus(self, other: Form) -> Form:
        return self._whole.plus(other)

    def inner(self, other: Form) -> float:
        if other.sparse_blocks() is None:
            return self._whole.inner(other)
        if self._is_hamiltonian(other) and (found := self._inner_from_levels()) is not None:
            return found
        return other.inner(self)

    def impurity(self) -> float:
        if math.isfinite(self.beta):
            return self._whole.impurity() if self.beta else float(self.n_modes)
        return self._cold_impurity

    def impurity_exceeds(self, bound: float) -> bool:
        """Whether `impurity` is above `bound`, which is easier to tell than its value."""
        if not 0 < abs(self.beta) < math.inf or self.pinned is not None:
            return self.impurity() > bound
        low = LowSpectrum(self.hamiltonian, self.level)
        if self.n_modes * (1 - math.tanh(self.beta * low.norm / 2) ** 2) > bound:
            return True
        # The modes are counted in shells of energy, until their impurity is clear either way.
        least = most = 0.0
        inside, inner_edge = 0, 1.0
        for exponent in np.arange(math.log(2 / bound), 80, 0.5).tolist():
            if (count := _modes_below(low, exponent / abs(self.beta))) is None:
                break
            edge = math.cosh(exponent / 2) ** -2
            least, most = least + (count - inside) * edge, most + (count - inside) * inner_edge
            if least > bound or most + (self.n_modes - count) * edge <= bound:
                return least > bound
            inside, inner_edge = count, edge
        return self.impurity() > bound

    def written_out(self) -> Form:
        return self._whole if self._may_use_modes() else self

    def _may_use_modes(self) -> bool:
        in_reach = self.n_modes <= _MOST_MODES_TO_RETRY
        return prefer("second attempt", Route.FALLBACK, Route.RESOLVENT, when=in_reach)

    def pinned_residual(self) -> float:
        """How far the pinned modes are from being modes of Ĥ, in units of its norm."""
        if self.pinned is None:
            return 0.0
        vectors, levels, _ = self._pinned_modes
        return float(np.abs(self._generator.matrix @ vectors - 1j * levels * vectors).max())

    def _is_hamiltonian(self, other: Form) -> bool:
        """Whether a sparse form is the one whose modes this state fills, or a copy of it."""
        pairs = zip(csr_blocks(self.hamiltonian), csr_blocks(other), strict=True)
        return not self.level and not any((own != given).nnz for own, given in pairs)

    def _inner_from_levels(self) -> float | None:
        """`inner` with Ĥ as Σ weight·λ_k, if the entries are inaccurate and this sum is not.

        A mode too low to resolve spoils the entries by its whole weight, but the sum only by λ_k.
        """
        if not self.beta or (self.n_modes <= _WINDOW_SITES and not is_forced(Route.NEAR_DIAGONAL)):
            return None
        if self._band(self._generator.width).error <= tolerance():
            return None
        total, error, _ = mode_sum(self.hamiltonian)
        if not error + _MOST_HEAT * self.n_modes / abs(self.beta) <= tolerance() * total:
            return None
        sign = math.copysign(1, self.beta)
        weights = np.zeros(0) if self.pinned is None else self.pinned[2]
        return float((weights + sign) @ self._pinned_energies - sign * total)

    def _find_spectrum(self) -> Spectrum:
        if math.isfinite(self.beta) or self.impurity():
            return self._whole.spectrum
        return _PureSpectrum(self)

    def _parity(self) -> int:
        """That of a pure state: of the Hamiltonian's vacuum, and of the modes that are filled."""
        if self.parity is not None:
            return self.parity
        modes, filled = None, self.n_modes * (self.beta < 0)
        if self.pinned is not None:
            x, p, weights = self.pinned
            order = self._pinned_energies.argsort()
            modes = LowModes(self._pinned_energies[order], x[:, order], p[:, order])
            filled += int(np.count_nonzero(weights * self.beta > 0))
        return LowSpectrum(self.hamiltonian, self.level).vacuum_parity(modes) * (1 - filled % 2 * 2)

    def _find_modes(self) -> Modes:
        return self._whole.modes

    @cached_property
    def _cold_impurity(self) -> float:
        """Zero modes that are not pinned are evenly mixed. Of very many, only some are counted."""
        if self.pinned is not None:
            return float((1 - self.pinned[2] ** 2).sum())
        if self.parity is not None:
            return 0.0
        return float(len(LowSpectrum(self.hamiltonian, self.level).zero_modes.values))

    @cached_property
    def _generator(self) -> Generator:
        return Generator(self.hamiltonian, self.level)

    @cached_property
    def _pinned_modes(self) -> PinnedModes:
        return PinnedModes.of(self._generator, self.pinned)

    @property
    def _pinned_energies(self) -> RealArray:
        count = 0 if self.pinned is None else len(self.pinned[2])
        return self._generator.norm * np.abs(self._pinned_modes.levels[:count])

    @cached_property
    def _is_real(self) -> bool:
        """Whether Ĥ is real, and the pinned modes keep the state so."""
        if any(block.dtype.kind == "c" for block in csr_blocks(self.hamiltonian)):
            return False
        n, (x, p, _) = self.n_modes, self.pinned or (np.zeros(0),) * 3
        return not (x[n:].any() or p[:n].any())

    @cached_property
    def _known(self) -> dict[int | bytes, FermiFunction]:
        """The band of each width that was asked for, and the last window, under its sites."""
        return {}

    def _covering(self, rows: IndexArray, columns: IndexArray) -> FermiFunction | None:
        """A view that holds these entries, or None if that takes the whole matrix."""
        sites = np.union1d(rows, columns)
        is_few, width = len(sites) <= _WINDOW_SITES, self._generator.width
        # The costs give only the order of preference.
        costs = {Route.WINDOW: 0 if is_few else 2 if len(sites) <= self.n_modes / 4 else 4}
        if np.broadcast(rows, columns).size < len(sites) ** 2:
            positions = self._generator.positions
            reach = int(np.abs(positions[rows] - positions[columns]).max())
            if reach <= max(width, _LONGEST_REACH):
                costs[Route.NEAR_DIAGONAL], width = 1, max(width, reach)
        route = choose("entries of a lazy state", costs | {Route.MODES: 3})
        if route is Route.MODES:
            return None
        return self._window(sites) if route is Route.WINDOW else self._band(width)

    def _band(self, width: int) -> FermiFunction:
        if width not in self._known:
            generator = self._generator
            self._known[width] = FermiFunction(
                lambda: NearDiagonal(generator, width),
                self.beta * generator.norm,
                self._pinned_modes,
            )
        return self._known[width]

    def _window(self, sites: IndexArray) -> FermiFunction:
        if (found := self._known.get(sites.tobytes())) is None:
            require_dense(
                2 * len(sites) if len(sites) > _WINDOW_SITES else 0, "a window's resolvent"
            )
            generator = self._generator
            found = FermiFunction(
                lambda: Window(generator, sites), self.beta * generator.norm, self._pinned_modes
            )
            for key in [key for key in self._known if isinstance(key, bytes)]:
                self._known.pop(key, None)
            self._known[sites.tobytes()] = found
        return found

    @cached_property
    def _whole(self) -> Form:
        """The dense matrix, from the Hamiltonian's modes."""
        require_dense(self.n_modes)
        shifted = self.hamiltonian
        if self.level:
            shifted = shifted.plus(diagonal_form(np.full(self.n_modes, -self.level)))
        found = self._beside_pinned(shifted) or gibbs_modes(shifted, self.beta)
        cause = "rounding mixes modes whose energies are this low"
        whole = settle("Γ", Estimate(found.covariance(self.beta), found.error, cause))
        if self.pinned is None:
            return whole
        x, p, weights = self.pinned
        frame, matrix = np.hstack([x, p]), whole.matrix()
        matrix -= frame @ (frame.T @ matrix)
        matrix -= (matrix @ frame) @ frame.T
        matrix += (2 * weights * x) @ p.T
        a, b = DenseForm.from_matrix(matrix).blocks()
        return DenseForm(a, None if self.conserves_number else b)

    def _beside_pinned(self, shifted: Form) -> GibbsModes | None:
        """At infinite β, if the pinned modes are the lowest. Their own errors then drop out."""
        if self.pinned is None or math.isfinite(self.beta):
            return None
        modes, highest = shifted.modes, self._pinned_energies.max()
        is_free = modes.spectrum.values > highest + modes.spectrum.resolution
        if np.count_nonzero(~is_free) != len(self.pinned[2]):
            return None
        error = modes.mixing(is_free.astype(float)).error
        return GibbsModes(modes, LARGEST_EXPONENT * is_free, error) if error <= SAFE else None


class _PureSpectrum(Spectrum):
    """All values are 1. The parity takes one factorisation, and the holes all occupations."""

    def __init__(self, form: ResolventForm):
        self.values, self._form = np.ones(form.n_modes), form
        self._find_parity = lambda: form._parity() * (-1 if form.n_modes % 2 else 1)

    @cached_property
    def holes(self) -> BoolArray | None:  # type: ignore[override]
        if not self._form.conserves_number:
            return None
        n = len(self.values)
        return np.arange(n) < round((n - float(self._form.diagonal().sum())) / 2)


def _modes_below(low: LowSpectrum, energy: float) -> int | None:
    upper, lower = (low.hermitian.count_below(sign * energy / low.unit) for sign in (1, -1))
    return None if upper is None or lower is None else (upper - lower) // (1 + low.is_paired)
