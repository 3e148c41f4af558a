"""Gaussian unitaries in each storage, and correlators at unequal times."""

import math

import numpy as np
from numpy.random import Generator

import fgs
from crosscheck.suite.entry import watched
from crosscheck.suite.inputs import disordered_chain, lattice, product_state


@watched
def floquet_systems(rng: Generator) -> None:
    ring = lattice(rng, (6,), "periodic", pairing=False)
    n = ring.n_modes
    field = fgs.propagator(fgs.Hamiltonian(np.diag(np.arange(n) % 2 + 0.5)), 1.0)
    hopping = fgs.propagator(ring, 0.7)
    paired = fgs.propagator(lattice(rng, (6,), "periodic", pairing=True), 0.9)
    rough = fgs.propagator(disordered_chain(rng, n), 1.1)
    for u in (field @ field, hopping @ field, paired @ hopping, rough @ paired):
        fgs.quasi_energies(u, modes=True)
        fgs.floquet_hamiltonian(u, 0.3)
        later = u**-5
        fgs.apply(later, fgs.thermal_state(ring, 0.5))
        fgs.apply(later, product_state(1, *[0] * (n - 1)))


@watched
def unitaries_of_spin_rings(rng: Generator) -> None:
    """X on one spin takes a driven ring from each sector to the other."""
    bonds = fgs.SpinChain(4, {"XX": -1, "XY": rng.normal()}, boundary="periodic")
    drive = [bonds, (fgs.SpinChain(4, {"Z": 1}), math.cos)]
    flip = fgs.GaussianUnitary.from_majorana(np.diag([1] + [-1] * 7))
    u = fgs.propagator(drive, 0.3) @ flip
    fgs.apply(u.inverse() ** 3, product_state(1, 0, 0, 0))


@watched
def correlators_of_chains_and_rings(rng: Generator) -> None:
    from openfermion import MajoranaOperator

    n, times = 14, [0.4, -6.0]
    pure = fgs.ground_state(fgs.models.random_hamiltonian(n, rng=rng))
    mixed = fgs.thermal_state(fgs.models.random_hamiltonian(n, rng=rng), 2.0)
    for boundary in ("open", "periodic"):
        chain = fgs.models.ising_chain(n, 1.0, boundary=boundary)
        for state in (pure, mixed):
            fgs.correlator(state, chain, times, "X3", "Y4")
            fgs.correlator(state, chain, times, "2^ 3", "Z2")
            fgs.correlator(state, chain, times, "5", MajoranaOperator((11,)))
