"""One state at many times, from one factorisation."""

from collections.abc import Callable
from functools import partial
from typing import cast

import numpy as np

from fgs._accuracy import SOLVER_NOISE
from fgs._arrays import EPSILON, Array, IndexArray, RealArray
from fgs._batch import Batch
from fgs._memory import require_memory
from fgs._operation import Stacked
from fgs._threads import few_threads, joined
from fgs.batches.states import (
    MOST_SHARES,
    Entries,
    Reader,
    States,
    SummedStates,
    numbers_of,
    require,
)
from fgs.core.sectors import acting_on
from fgs.core.spin_chain import Model
from fgs.core.state import GaussianState
from fgs.core.tracking.known import PURE
from fgs.forms import Form, Modes
from fgs.forms.dense.modes import OrbitalModes, components
from fgs.forms.lattice import Lattice
from fgs.forms.momentum.pseudospin import PseudospinModes
from fgs.forms.momentum.sectors import LatticeForm
from fgs.forms.propagation import sparse_step
from fgs.forms.shared_blocks import shared_blocks
from fgs.linalg.dense.matrix_stacks import (
    adjoint,
    mixed_product,
    real_if_exact,
    sandwich,
    stacked_eigh,
)
from fgs.linalg.dense.phases import band_limited, oscillations, phase_factors, sum_over_frequencies

_ALWAYS_MODES = 1000
"""Up to this many, no sparse step is worth its call at each time."""

_MOST_NODES = 2000

_TIME_BYTES = 8192.0
"""Of the phases at one time. A sum over k takes its frequencies in slices."""


def evolved(state: GaussianState, ham: Model, t: Batch[float]) -> States:
    generator, times = acting_on(state, ham)._form, numbers_of(t)
    state = state._meeting(ham)
    if isinstance(generator, LatticeForm) and (
        lattice := state._form.shared_lattice(generator.lattice)
    ):
        is_one_band = lattice.sector_size == 1 and not generator.conserves_number
        return (Precessing if is_one_band else _InSectors)(state, generator, times, lattice)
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
        with few_threads(self.n_modes):  # or BLAS's idle threads would spin beside the pieces
            return self._diagonals(sites)

    def _diagonals(self, sites: IndexArray) -> Stacked:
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


class _InMomentumSpace(_Evolved, SummedStates):
    """An entry is a sum over k of oscillations at the differences of that sector's levels."""

    lattice: Lattice
    _levels: RealArray

    def _oscillating(
        self, steady: Array, cosines: Array, sines: Array, frequencies: RealArray, count: int
    ) -> Reader:
        """With a row for each of `count` entries of A, and then for those of B if there are any."""
        is_complex = cosines.dtype.kind == "c" or sines.dtype.kind == "c"
        amplitudes = cosines.real + 1j * sines.real
        if is_complex:
            amplitudes = np.vstack([amplitudes, cosines.imag + 1j * sines.imag])
        errors = self._errors(self._levels)

        def entries(some: slice) -> Entries:
            values: Array = oscillations(self._times[some], frequencies, amplitudes)
            if is_complex:
                values = values[:, : len(steady)] + 1j * values[:, len(steady) :]
            values = values + steady
            return (
                values[:, :count],
                values[:, count:] if len(steady) > count else None,
                errors[some],
            )

        return entries, _TIME_BYTES


class Precessing(_InMomentumSpace):
    """Under one band with pairing. Of each pair ±k only one is kept."""

    def __init__(
        self, state: GaussianState, generator: Form, times: RealArray, lattice: Lattice
    ) -> None:
        super().__init__(state, generator, times)
        modes = cast(PseudospinModes, generator.modes)
        self.lattice, self._levels = lattice, modes.spectrum.values
        self._motion, self._half = (
            modes.precession(modes.stored(state._form)),
            lattice.half_zone()[0],
        )

    def log_echoes(self) -> Stacked:
        """Of a pure state. A pseudospin at the angle Δ to its field gives 1 − sin²Δ sin²(ωt/2)."""
        (a, b), half = self._motion.cosine, self._half
        depths = (a[half] ** 2 + np.abs(b[half]) ** 2) / 2
        frequencies = self._motion.frequencies[half]

        def summed(times: RealArray, some: slice) -> RealArray:
            own = depths[some]
            factors = phase_factors(times, frequencies[some]).real * own
            factors += 1 - own
            # The errors of different momenta are independent, and smaller where Δ is.
            is_deep = own > 0.25
            gains = 1 / np.square(factors[:, is_deep]) @ own[is_deep] + 4 * own[~is_deep].sum()
            for _ in range(4):  # so few factors above rounding cannot underflow
                kept = (factors.shape[1] + 1) // 2
                factors[:, : factors.shape[1] - kept] *= factors[:, kept:]
                factors = factors[:, :kept]
            return np.array([np.log(factors).sum(axis=1), 8 * gains])

        def echoes(some: slice) -> tuple[RealArray, ...]:
            return tuple(sum_over_frequencies(partial(summed, self._times[some]), len(depths)))

        logs, gains = joined(echoes, self.size, _TIME_BYTES, "a batch")
        rounding = EPSILON * np.sqrt(len(depths)) + np.sqrt(gains) * self._errors(self._levels)
        return np.minimum(logs, 0), rounding / np.maximum(-logs, 1)

    def _entries(self, rows: IndexArray, columns: IndexArray) -> Reader:
        require(len(rows) <= 4 or 4 * len(rows) * self.n_modes <= MOST_SHARES)
        require_memory(200.0 * len(rows) * self.n_modes, "a stack", "")
        waves, (steady, *moving, frequencies) = self.lattice.waves(rows, columns)[0], self._motion
        # What moves is even in k for A, and odd for B.
        half = 2 * waves[:, self._half]
        factors = [half.real, 1j * half.imag] if half.imag.any() else [half.real]
        cosines, sines = (
            np.vstack([w * part[self._half] for w, part in zip(factors, parts, strict=False)])
            for parts in moving
        )
        constants = real_if_exact(np.concatenate([waves @ part for part in steady[: len(factors)]]))
        return self._oscillating(constants, cosines, sines, frequencies[self._half], len(rows))


class _InSectors(_InMomentumSpace):
    """From the eigenvectors of each sector."""

    def __init__(
        self, state: GaussianState, generator: Form, times: RealArray, lattice: Lattice
    ) -> None:
        super().__init__(state, generator, times)
        self.lattice = lattice
        (blocks, start), self._powers = shared_blocks(generator, state._form)
        self._levels, self._vectors = stacked_eigh(blocks)
        self._start = sandwich(adjoint(self._vectors), start, adjoint(self._vectors))

    def _entries(self, rows: IndexArray, columns: IndexArray) -> Reader:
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
            x.reshape(len(x), -1) for x in (found[..., low, high], found[..., high, low])
        )
        steady = np.einsum("mkaa->m", found)
        return self._oscillating(steady, forth + back, 1j * (back - forth), frequencies, len(rows))
