"""One state at many times, from one factorisation."""

from collections.abc import Callable

import numpy as np

from fgs._accuracy import SOLVER_NOISE
from fgs._arrays import EPSILON, Array, IndexArray, RealArray
from fgs._batch import Batch
from fgs._memory import require_memory
from fgs._operation import Stacked
from fgs._threads import joined
from fgs.batches.stack import (
    MOST_SHARES,
    Entries,
    Reader,
    States,
    SummedStates,
    numbers_of,
    require,
)
from fgs.core.known import PURE
from fgs.core.sectors import acting_on
from fgs.core.spin_chain import Model
from fgs.core.state import GaussianState
from fgs.forms import Form, Modes
from fgs.forms.dense.modes import OrbitalModes, components
from fgs.forms.lattice import Lattice
from fgs.forms.momentum.sectors import LatticeForm
from fgs.forms.propagation import sparse_step
from fgs.forms.shared_blocks import shared_blocks
from fgs.linalg.dense.matrix_stacks import adjoint, mixed_product, sandwich, stacked_eigh
from fgs.linalg.dense.phases import band_limited, phase_factors

_ALWAYS_MODES = 1000
"""Up to this many, no sparse step is worth its call at each time."""

_MOST_NODES = 2000


def evolved(state: GaussianState, ham: Model, t: Batch[float]) -> States:
    generator, times = acting_on(state, ham)._form, numbers_of(t)
    state = state._meeting(ham)
    if isinstance(generator, LatticeForm) and (
        lattice := state._form.shared_lattice(generator.lattice)
    ):
        return InMomentumSpace(state, generator, times, lattice)
    return _InModes(state, generator, times)


class _Evolved(States):
    def __init__(self, state: GaussianState, generator: Form, times: RealArray) -> None:
        self.size, self.n_modes = len(times), state.n_modes
        self.axis, self.of_spins = state.axis, state.of_spins
        self._state, self._generator, self._times = state, generator, times

    def _errors(self, energies: RealArray) -> RealArray:
        phases = SOLVER_NOISE * np.abs(energies).max() * np.abs(self._times)
        return np.asarray(self._state._error + EPSILON + phases)


class _InModes(_Evolved):
    """A Slater determinant turns as its orbitals, and any other state as its matrix."""

    def _solved(self, rows: int) -> tuple[Modes, Array | None]:
        """The modes, unless sparse steps cost less, and the state's orbitals in their basis."""
        form, generator, n, orbitals = self._state._form, self._generator, self.n_modes, None
        paired = not (form.conserves_number and generator.conserves_number)
        if self._state._known is PURE and not paired:
            orbitals = form.pure_columns(paired=False)
        if n > _ALWAYS_MODES:
            count = n * (1 + paired) if orbitals is None else orbitals.shape[1]
            typical = float(np.abs(self._times).mean())
            require(
                not sparse_step(
                    generator, typical, count, paired=paired, calls=self.size, rows=rows
                )
            )
        modes = generator.modes.suited_to(form)
        if orbitals is None or not isinstance(modes, OrbitalModes):
            return modes, None
        return modes, components(modes.orbitals, orbitals)

    def _block(self, sites: IndexArray) -> Reader:
        modes, amplitudes = self._solved(2 * len(sites))
        errors = self._errors(modes.spectrum.values)
        if amplitudes is None or 4 * amplitudes.shape[1] > self.n_modes:
            turned = modes.rotate_sites(self._state._form, sites)
            return lambda some: (
                *turned(self._times[some]),
                errors[some],
            ), 100.0 * self.n_modes * len(sites)

        orbitals = _orbitals(modes, amplitudes, sites)

        def block(some: slice) -> Entries:
            rows = orbitals(self._times[some]).swapaxes(0, 1)
            return 2 * rows @ adjoint(rows) - np.eye(len(sites)), None, errors[some]

        return block, 32.0 * amplitudes.size

    def diagonals(self, sites: IndexArray) -> Stacked:
        modes, amplitudes = self._solved(2 * len(sites))
        energies = modes.spectrum.values
        if amplitudes is None:
            turned, size = modes.rotate_diagonal(self._state._form, sites), self.n_modes**2
        else:
            orbitals, size = _orbitals(modes, amplitudes, sites), amplitudes.size

            def turned(times: RealArray, /) -> RealArray:
                parts = orbitals(times).view(float)
                return np.asarray(2 * np.vecdot(parts, parts).T - 1)

        def curve(times: RealArray) -> RealArray:
            (found,) = joined(
                lambda some: (turned(times[some]),), len(times), 32.0 * size, "a batch"
            )
            return np.asarray(found)

        width = np.ptp(modes.levels) if isinstance(modes, OrbitalModes) else 2 * energies[-1]
        errors = self._errors(energies)
        require(np.isfinite(errors).all())
        found = band_limited(curve, self._times, float(width), most=min(size + 50, _MOST_NODES))
        return found, errors + 100 * EPSILON


def _orbitals(modes: Modes, amplitudes: Array, sites: IndexArray) -> Callable[[RealArray], Array]:
    """From times to the orbitals on these sites, with the axes (site, time, particle)."""
    assert isinstance(modes, OrbitalModes)
    rows = modes.orbitals[sites]

    def orbitals(times: RealArray) -> Array:
        phases = phase_factors(times, modes.levels).T
        later = np.multiply(phases[:, :, None], amplitudes[:, None], order="C")
        return mixed_product(rows, later.reshape(len(later), -1)).reshape(
            len(sites), *later.shape[1:]
        )

    return orbitals


class InMomentumSpace(_Evolved, SummedStates):
    """An entry is a sum over k of oscillations at the differences of that sector's levels."""

    def __init__(
        self, state: GaussianState, generator: Form, times: RealArray, lattice: Lattice
    ) -> None:
        super().__init__(state, generator, times)
        self.lattice = lattice
        (blocks, start), self._powers = shared_blocks(generator, state._form)
        self._levels, self._vectors = stacked_eigh(blocks)
        self._start = sandwich(adjoint(self._vectors), start, adjoint(self._vectors))

    def log_echoes(self) -> Stacked | None:
        """Of a pure state with two levels a sector, each of which gives 1 − sin²Δ sin²(ωt/2)."""
        if self._levels.shape[1] != 2:
            return None
        depths, frequencies = np.abs(self._start[:, 0, 1]) ** 2 / 2, np.diff(self._levels)[:, 0]

        def echoes(some: slice) -> tuple[RealArray, RealArray]:
            factors = phase_factors(self._times[some], frequencies).real * depths
            factors += 1 - depths
            # The errors of different momenta are independent, and smaller where Δ is.
            return np.log(factors) @ self._powers, np.sqrt(1 / np.square(factors) @ (8 * depths))

        logs, gains = joined(echoes, self.size, 32.0 * len(depths), "a batch")
        rounding = EPSILON * np.sqrt(len(depths)) + gains * self._errors(self._levels)
        return np.minimum(logs, 0), rounding / np.maximum(-logs, 1)

    def _entries(self, rows: IndexArray, columns: IndexArray) -> Reader:
        assert self.lattice is not None
        require(len(rows) <= 4 or 4 * len(rows) * self._vectors.size <= MOST_SHARES)
        require_memory(200.0 * len(rows) * self._vectors.size, "a stack", "")
        d, vectors = self.lattice.sector_size, self._vectors.swapaxes(0, 1)
        is_paired = len(vectors) > d
        waves, p, q = self.lattice.waves(rows, columns)

        def terms(waves: Array, left: IndexArray, right: IndexArray) -> Array:
            outer = (waves[..., None] * vectors[left])[..., None] * vectors[right][
                :, :, None
            ].conj()
            return np.asarray(outer * self._start)

        if is_paired:  # D(k) holds −k too
            waves = waves[:, self.lattice.half_zone()[0]] * self._powers
            left, right = np.append(d + p, p), np.append(d + q, d + q)
            both = np.vstack([waves, waves])
            found = terms(both, left, right) - terms(
                both.conj(), np.append(q, q), np.append(p, d + p)
            )
        else:
            found = terms(waves, p, q)
        low, high = np.nonzero(np.tri(len(vectors), k=-1).T)
        frequencies = (self._levels[:, low] - self._levels[:, high]).ravel()
        forth, back = (
            x.reshape(len(found), -1).T for x in (found[..., low, high], found[..., high, low])
        )
        # Against the real and imaginary parts of the phases, which lie side by side.
        amplitudes = np.stack([forth + back, 1j * (forth - back)], axis=1).reshape(-1, len(found))
        constant, errors = np.einsum("mkaa->m", found), self._errors(self._levels)

        def entries(some: slice) -> Entries:
            phases = phase_factors(self._times[some], frequencies).view(float)
            values = mixed_product(phases, amplitudes) + constant
            b = values[:, len(rows) :] if is_paired else None
            return values[:, : len(rows)], b, errors[some]

        return entries, 8.0 * len(frequencies)
