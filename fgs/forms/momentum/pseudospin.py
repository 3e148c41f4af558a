"""One band with pairing, as in an Ising or a Kitaev ring: each pair ±k is a spin in a field.

D(k) = η + [[−ξ, B], [B̄, ξ]], where ξ and η are the parts of A(k) that are even and odd in k. Any
other form has such a pseudospin (ξ, B) too, which precesses about the field, and an η that stays.
"""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from fgs._arrays import Array, IndexArray, RealArray
from fgs.forms.base import Blocks, Form, Mixing, Spectrum, signed_in_level_order
from fgs.forms.momentum.modes import LatticeModes, Storage
from fgs.forms.momentum.sectors import LatticeForm


class Precession(NamedTuple):
    """A(k) and B(k) in time, as steady + cosine · cos ωt + sine · sin ωt. Each is a pair (A, B)."""

    steady: tuple[RealArray, Array]
    cosine: tuple[RealArray, Array]
    sine: tuple[RealArray, Array]
    frequencies: RealArray


class PseudospinModes(LatticeModes):
    """One mode for each k, at the level η + |(ξ, B)|."""

    def __init__(self, form: LatticeForm, storage: Storage):
        super().__init__(form.lattice, storage)
        self._mirror = form.lattice.mirror()
        odd, self._even, self._pairing = self._parts(form)
        self._radii = np.abs(self._even + 1j * np.abs(self._pairing))
        self._levels = odd + self._radii
        values = np.abs(self._levels)
        self._order = values.argsort(kind="stable")
        # A negative ξ fills both of ±k, and so counts only where the two are one.
        filled = np.count_nonzero(self._levels < 0) + np.count_nonzero(self._even < 0)
        self.spectrum = Spectrum(values[self._order], None, lambda: -1 if filled % 2 else 1)

    def _parts(self, form: LatticeForm) -> tuple[RealArray, RealArray, Array]:
        """η, ξ and B, each exactly odd or even."""
        a, b = form.all_blocks()
        half = a.real.ravel() / 2
        opposite = half[self._mirror]
        pairs = np.zeros(len(half)) if b is None else b.ravel() * 0.5
        return half - opposite, half + opposite, pairs - pairs[self._mirror]

    @cached_property
    def _axis(self) -> tuple[RealArray, Array]:
        """The direction of the field, which is that of ξ where there is none."""
        is_zero = self._radii == 0
        radii, pairing = self._radii + is_zero, np.empty(len(is_zero), complex)
        # Complex division is not safe for subnormal numbers.
        pairing.real, pairing.imag = self._pairing.real / radii, self._pairing.imag / radii
        return self._even / radii + is_zero, pairing

    def _signed(self, weights: RealArray) -> RealArray:
        return signed_in_level_order(weights, self._order, self._levels)

    def _of(self, a: RealArray, b: Array) -> Form:
        return self._storage(self._lattice, a.astype(complex)[:, None, None], b[:, None, None])

    def frame(self) -> tuple[RealArray, RealArray]:
        (z, pairing), sectors = self._axis, np.arange(len(self._levels))
        vectors = np.where(z < 0, [1 - z, pairing.conj()], [pairing, 1 + z])
        upper, lower = vectors / np.sqrt(2 + 2 * np.abs(z))
        waves = self._plane_waves(sectors, np.ones((len(z), 1, 1)))
        lowering = np.vstack([waves * (upper + lower), waves * (1j * (upper - lower))])
        p = np.where(self._levels < 0, 1, -1) * lowering.imag
        return lowering.real[:, self._order], p[:, self._order]

    def form(self, weights: RealArray) -> Form:
        here, (z, pairing) = self._signed(weights) / 2, self._axis
        there = here[self._mirror]
        return self._of(here - there + (here + there) * z, (here + there) * pairing)

    def shares(self, rows: IndexArray, columns: IndexArray) -> Blocks:
        (z, pairing), halves = self._axis, np.where(self._levels < 0, -0.5, 0.5)
        waves = self._lattice.waves(rows, columns)[0]
        even, odd = 2 * waves.real, 2j * waves.imag
        if not odd.any():
            return (even * (halves * z)).take(self._order, 1), None
        a, b = (odd + even * z) * halves, odd * (halves * pairing)
        return a.take(self._order, 1), b.take(self._order, 1)

    def mixing(self, weights: RealArray, equal: float = 0.0) -> Mixing:
        (sectors, opposite), signed = self._lattice.half_zone(), self._signed(weights)
        here, there = sectors[sectors != opposite], opposite[sectors != opposite]
        levels, signed = (np.array([-x[there], x[here]]).T for x in (self._levels, signed))
        return Mixing(2 * self._mixing_in_sectors(levels, signed, equal))

    def precession(self, other: LatticeForm) -> Precession:
        """Of a form on the same lattice."""
        (odd, even, b), (z, pairing) = self._parts(other), self._axis
        crossed = pairing.conj() * b
        along = z * even + crossed.real
        steady = along * z, along * pairing
        cosine = even - steady[0], b - steady[1]
        sine = crossed.imag, 1j * (z * b - pairing * even)
        return Precession((odd + steady[0], steady[1]), cosine, sine, 2 * self._radii)

    def _rotate_sectors(self, other: LatticeForm, t: float) -> Form:
        *parts, frequencies = self.precession(other)
        cos, sin = np.cos(t * frequencies), np.sin(t * frequencies)
        return self._of(*(x + cos * y + sin * z for x, y, z in zip(*parts, strict=True)))

    def _dephase_sectors(self, other: LatticeForm, numbers: RealArray) -> Form:
        found, signed = self.precession(other), self._signed(numbers)
        is_still = signed == -signed[self._mirror]
        return self._of(*(x + is_still * y for x, y in zip(*found[:2], strict=True)))
