"""Momentum space: one to three dimensions, mixed boundaries, and cells of different sizes."""

from typing import Any

import numpy as np
from numpy.random import Generator

import fgs
from crosscheck.comparison import Comparison
from crosscheck.suite.entry import by_formula, watched
from crosscheck.suite.inputs import complex_normal, disordered_chain, lattice


def _quench(rng: Generator, shape: tuple[int, ...], boundary: Any, orbitals: int = 1) -> None:
    """The operations that work sector by sector, with and without pairing on either side."""
    paired, conserving = (
        fgs.thermal_state(lattice(rng, shape, boundary, orbitals, pairing=pairing), 1.5)
        for pairing in (True, False)
    )
    sites = [paired.n_modes - 2, 0, 3]
    for pairing, start in ((True, conserving), (False, paired)):
        ham = lattice(rng, shape, boundary, orbitals, pairing=pairing)
        fgs.ground_energy(ham, parity=-1)
        fgs.bands(ham)
        fgs.diagonalize(ham)
        fgs.energy(start, ham)
        fgs.fidelity(fgs.evolve(start, ham, 0.8), start)
        fgs.diagonal_ensemble(paired, ham)
        fgs.greens_function(paired, ham, [0.6], sites)
        list(fgs.time_series(paired, ham, [0.5, -1.1], sites))
        ground = fgs.ground_state(ham)
        fgs.parity(ground)
        fgs.log_overlap(ground, start)


@watched
def antiperiodic_ring_with_two_orbitals(rng: Generator) -> None:
    _quench(rng, (9,), "antiperiodic", 2)


@watched
def slab_in_three_dimensions(rng: Generator) -> None:
    _quench(rng, (3, 2, 5), ("open", "antiperiodic", "antiperiodic"))


@watched
def torus_shorter_than_its_bonds(rng: Generator) -> None:
    fgs.ground_state(lattice(rng, (2, 3, 3), ("antiperiodic", "periodic", "periodic")))
    fgs.ground_state(lattice(rng, (3, 3), "open", 2))


@watched
def regrouped_cells(rng: Generator) -> None:
    """Cells of two and of three sites share the translations by six."""
    state = fgs.thermal_state(lattice(rng, (9,), "antiperiodic", 2), 1.2)
    for boundary in ("antiperiodic", "periodic"):
        ham = lattice(rng, (6,), boundary, 3)
        fgs.energy(state, ham)
        fgs.evolve(state, ham, 0.7)
        fgs.diagonal_ensemble(state, ham)
        list(fgs.time_series(state, ham, [0.4], [5, 1]))
        fgs.log_fidelity(state, warm := fgs.thermal_state(ham, 0.8))
        fgs.energy(state, fgs.parent_hamiltonian(warm))
    fgs.energy(state, lattice(rng, (9,), "antiperiodic", 2) + lattice(rng, (6,), "antiperiodic", 3))


@watched
def bands_without_any_pairing(rng: Generator) -> None:
    first, second = (lattice(rng, (4, 3), "periodic", 2, pairing=False) for _ in range(2))
    sea = fgs.ground_state(first, particles=9)
    fgs.fidelity(fgs.thermal_state(first, 1.0), fgs.thermal_state(second, -0.6))
    fgs.overlap(sea, fgs.ground_state(second, particles=9))
    fgs.overlap(sea, fgs.ground_state(second, particles=11))
    fgs.greens_function(sea, second, [0.7], [13, 4])


@watched
def topological_lattices_and_their_levels(rng: Generator) -> None:
    cylinder = fgs.models.haldane((4, 3), mass=0.2, boundary=("periodic", "open"))
    dirty = cylinder + fgs.Hamiltonian(np.diag(rng.normal(size=cylinder.n_modes)))
    for ham in cylinder, dirty, fgs.models.ssh_chain(70, 0.8, 1):
        fgs.levels(ham)
    fgs.entropy(fgs.ground_state(dirty), dirty.sites[:2])
    fgs.ground_energy(fgs.models.kitaev_honeycomb((3, 4), 0.3, -0.7, 1.1))
    fgs.ground_energy(fgs.models.rashba_wire(6, zeeman=0.8, pairing=0.3 + 0.4j))
    fgs.ground_energy(fgs.models.p_ip((3, 4), boundary=("open", "antiperiodic")))
    fgs.models.rashba_wire_model(mu=0.3).pair(0.2j, "s", "s", -2).hamiltonian(5)


@watched
def pairs_that_stand_still(rng: Generator) -> None:
    """With ε(−k) = −ε(k), the pairs of a state survive the average over time."""
    current = fgs.models.hopping_chain(10, 1j, boundary="antiperiodic")
    fgs.diagonal_ensemble(fgs.ground_state(lattice(rng, (10,), "antiperiodic")), current)


@watched
def particles_and_holes_of_equal_energy(rng: Generator) -> None:
    """With E(−k) = E(k), each sector has the levels ±E, and what joins them averages out."""
    symmetric = fgs.models.kitaev_chain(10, 1, 0.4 + 0.3j, 0.7, "periodic")
    fgs.diagonal_ensemble(fgs.ground_state(lattice(rng, (10,), "periodic")), symmetric)


@watched
def cylinder_from_its_sectors(rng: Generator) -> None:
    fgs.models.cylinder_state([fgs.thermal_state(h, 2) for h in fgs.models.cylinder_sectors(6, 3)])
    fgs.models.cylinder_state([fgs.ground_state(disordered_chain(rng, 6)) for _ in range(3)])


@by_formula
def sectors_in_several_batches(rng: Generator) -> Comparison:
    """Standing waves across a wide cylinder, and plane waves around it."""
    width, length, (across, around) = 64, 600, complex_normal(rng, 2)
    cylinder = fgs.Hamiltonian.from_unit_cell(
        (width, length), {(1, 0): abs(across), (0, 1): around}, boundary=("open", "periodic")
    )
    momenta = 2 * np.pi * np.arange(1 - length // 2, 1 + length // 2) / length
    standing = 2 * abs(across) * np.cos(np.pi * np.arange(width, 0, -1) / (width + 1))
    running = 2 * (around * np.exp(1j * momenta)).real
    return Comparison(fgs.bands(cylinder).energies, running[:, None] + standing)
