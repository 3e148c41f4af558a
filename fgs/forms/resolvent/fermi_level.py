"""The Fermi level of a large sparse Hamiltonian without pairing, by counting its levels."""

import math
from typing import NamedTuple

import numpy as np

from fgs._arrays import RealArray
from fgs._progress import progress_bar
from fgs.forms.base import RESOLUTION
from fgs.forms.resolvent.lowest import MOST_ZERO_MODES, LowSpectrum
from fgs.linalg.sparse.shift_invert import SparseHermitian, UnresolvedError

_FEW = 4
"""So many levels are found sooner one by one than by counting again."""

_ASIDE = (math.sqrt(2) - 1) / 10
"""An irrational step, since simple fractions of the bandwidth are often levels themselves."""


class FermiLevel(NamedTuple):
    """An energy between the last filled level and the first empty one."""

    level: float
    shared: int
    """How many of the particles are in levels that count as equal to it."""


def fermi_level(spectrum: LowSpectrum, particles: int) -> FermiLevel:
    """The Fermi level for this number of particles, from a few tens of factorisations at most."""
    matrix = spectrum.hermitian
    if particles in (0, matrix.size):
        return FermiLevel(spectrum.norm * (2 if particles else -2), 0)
    if matrix.is_tridiagonal:
        level = float(matrix.values_by_rank(particles - 1, particles).mean())
        below = matrix.count_below(level - spectrum.resolution / spectrum.unit)
        assert below is not None
        return FermiLevel(spectrum.unit * level, particles - below)
    low, below, above = _bracket(matrix, particles)
    if below == particles:
        return FermiLevel(spectrum.unit * low, 0)
    if above - below > 2 * MOST_ZERO_MODES:
        raise UnresolvedError(f"{above - below} levels lie at the Fermi level, or very near it")
    levels = matrix.nearest(particles - below + 1, np.empty((matrix.size, 0)), (1,), low)[0]
    level = spectrum.unit * float(levels[-2:].mean())
    shared = np.count_nonzero(spectrum.unit * levels[:-1] >= level - spectrum.resolution)
    return FermiLevel(level, int(shared))


def lowest_levels(spectrum: LowSpectrum, count: int, side: int) -> RealArray:
    """The `count` levels at the bottom of the spectrum, or at its top if `side` is −1."""
    matrix = spectrum.hermitian
    if not count:
        return np.empty(0)
    if matrix.is_tridiagonal:
        first = 0 if side > 0 else matrix.size - count
        return spectrum.unit * matrix.values_by_rank(first, first + count - 1)
    edge = -1.001 * side * matrix.norm
    return spectrum.unit * matrix.nearest(count, np.empty((matrix.size, 0)), (side,), edge)[0]


def _bracket(matrix: SparseHermitian, particles: int) -> tuple[float, int, int]:
    """An energy just below the Fermi level, and the counts of levels there and just above it."""
    low, high, below, above = -1.01 * matrix.norm, 1.01 * matrix.norm, 0, matrix.size
    interpolate = False
    with progress_bar(False, None, "Fermi level") as advance:
        while above - below > _FEW and high - low > 100 * RESOLUTION * matrix.norm:
            aim = min(max((particles - below) / (above - below), 0.01), 0.99)
            aim = aim if interpolate else 0.5
            for share in (aim + _ASIDE * aim * (1 - aim) / 100, 0.5 - _ASIDE, 0.25 + _ASIDE, 0.8):
                if (count := matrix.count_below(energy := low + share * (high - low))) is not None:
                    break
            else:
                break
            advance()
            if count == particles:
                return energy, count, count
            missed = min(particles - below, above - particles)
            interpolate = not interpolate or abs(count - particles) < missed / 2
            if count < particles:
                low, below = energy, count
            else:
                high, above = energy, count
    return low, below, above
