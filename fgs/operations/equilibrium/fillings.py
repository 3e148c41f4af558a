"""Which modes the lowest state fills, in each sector that a parity or a particle number allows."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from fgs import _checks as check
from fgs._accuracy import DegeneracyWarning
from fgs._arrays import BoolArray
from fgs.core.hamiltonian import Hamiltonian
from fgs.core.sectors import sectors
from fgs.core.spin_chain import Model
from fgs.digits.history import History
from fgs.forms import Form, Spectrum

SUM_ROUNDING = 4 * math.ulp(1.0)
"""Of a sum over all the mode energies, relative to its size."""


class Sector(NamedTuple):
    """A quadratic Hamiltonian, and the parity and number of particles that its state must have."""

    ham: Hamiltonian
    parity: int | None
    particles: int | None

    def history(self) -> History:
        """Of its lowest state."""
        form = self.ham._form
        return History.start("ground", form.n_modes, (form.bare,), (self.parity,), self.particles)


class Search(NamedTuple):
    """The checked arguments of `ground_state`, and the sectors that can hold it, the even first."""

    model: Model
    parity: int | None
    particles: int | None
    sectors: list[Sector]

    @classmethod
    def of(cls, model: Model, parity: int | None, particles: int | None) -> Search:
        found = sectors(model)
        if parity is not None:
            parity = check.parity_sign(parity)
        if particles is not None:
            particles = check.whole_number(particles, "particles", maximum=model.n_modes)
            if parity == -((-1) ** particles):
                raise ValueError(f"a state of {particles} particles cannot have parity {parity:+d}")
            parity = (-1) ** particles
            if not found[parity].conserves_number:
                raise ValueError(
                    "particles= needs a Hamiltonian that conserves particle number, but this one "
                    "has pairing. Use parity= instead"
                )
        allowed = [Sector(ham, own, particles) for ham, own in found.confined(parity)]
        return cls(model, parity, particles, allowed)

    @property
    def forms(self) -> list[Form]:
        return [sector.ham._form for sector in self.sectors]

    def inputs(self) -> tuple[tuple[Form, ...], tuple[int | None, ...], int | None]:
        """Of the same search in `digits`."""
        parities = tuple(sector.parity for sector in self.sectors)
        return tuple(form.bare for form in self.forms), parities, self.particles

    def degeneracy(self, chosen: Hamiltonian) -> DegeneracyWarning:
        """With the ways that are left to single out a state."""
        ways = ["parity= selects a sector"] if self.parity is None else []
        if self.particles is None and chosen.conserves_number:
            ways.append("particles= selects a filling")
        if sectors(self.model).is_ring:
            ways.append("eigenstate(chain.sector(parity), occupied) selects the modes")
        else:
            ways.append("eigenstate(ham, occupied) selects the modes")
            ways.append("thermal_state(ham, inf) is the even mixture of all ground states")
        return DegeneracyWarning(
            f"the ground state is degenerate, and one pure state was chosen: {'; '.join(ways)}"
        )


class Filling(NamedTuple):
    """The lowest state of a sector."""

    sector: Sector
    spectrum: Spectrum
    occupied: BoolArray
    gap: float
    """The distance to the next state of the sector."""

    level: float
    """The signed energy of the modes that have to be told apart."""

    @classmethod
    def of(cls, sector: Sector, spectrum: Spectrum) -> Filling:
        values, holes, (_, parity, particles) = spectrum.values, spectrum.holes, sector
        occupied = np.zeros(len(values), dtype=bool)
        level = 0.0
        first, second = values[0], values[1] if len(values) > 1 else math.inf
        if particles is not None:
            assert holes is not None
            levels = spectrum.levels
            order = np.argsort(levels, kind="stable")
            occupied[order[:particles]] = True
            occupied ^= holes
            padded = np.concatenate([[-math.inf], levels[order], [math.inf]])
            gap = padded[particles + 1] - padded[particles]
            level = padded[max(particles, 1)]
        elif parity is None:
            gap = first
        elif parity == spectrum.vacuum_parity:
            gap = first + second
        else:
            occupied[0] = True
            gap = second - first
        return cls(sector, spectrum, occupied, float(gap), float(level))

    @property
    def excitation(self) -> float:
        return float(self.spectrum.values[self.occupied].sum())

    @property
    def energy(self) -> float:
        """Without pairing only the filled orbitals are summed, so that no empty one cancels."""
        if (holes := self.spectrum.holes) is None:
            return vacuum_energy(self.sector.ham, self.spectrum) + self.excitation
        return self.sector.ham.constant + float(self.spectrum.levels[holes ^ self.occupied].sum())

    @property
    def error(self) -> float:
        """Of the energy."""
        holes, errors = self.spectrum.holes, self.spectrum.errors
        return float((errors if holes is None else errors[holes ^ self.occupied]).sum())

    @property
    def depth(self) -> float:
        """How far it lies below the middle of the spectrum, which no large constant rounds."""
        return float(self.spectrum.values.sum()) / 2 - self.excitation


def vacuum_energy(ham: Hamiltonian, spectrum: Spectrum) -> float:
    """The energy with every normal mode empty."""
    if spectrum.holes is None:
        return ham._offset - float(spectrum.values.sum()) / 2
    return ham.constant - float(spectrum.values[spectrum.holes].sum())
