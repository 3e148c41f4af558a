"""Invariants in one to three dimensions, with each way to read the couplings and the symmetry."""

import numpy as np
from numpy.random import Generator

import fgs
from crosscheck.comparison import Comparison
from crosscheck.suite.entry import by_formula, watched
from crosscheck.suite.inputs import bhz_model


@watched
def invariants_of_chains(rng: Generator) -> None:
    ssh = fgs.models.ssh_chain(8, 0.5j, 1.0, "periodic")
    kitaev = fgs.models.kitaev_chain(16, 1.0, 0.6 + 0.3j, 0.4, boundary="periodic")
    for ham in (ssh, kitaev, 0.2 * ssh + kitaev):
        fgs.topology.bloch_matrix(ham, rng.normal(size=3))
        fgs.topology.berry_phase(ham)
        fgs.topology.majorana_number(ham)
    fgs.topology.winding_number(ssh)
    fgs.topology.winding_number(ssh, [-1, 1])
    fgs.topology.winding_number(kitaev)


@watched
def invariants_of_planes(rng: Generator) -> None:
    for build in (fgs.models.haldane, fgs.models.p_ip):
        torus, cylinder = build((4, 5)), build((4, 5), boundary=("open", "antiperiodic"))
        fgs.topology.chern_number(torus)
        fgs.topology.berry_phase(torus, at=(0.3, None))
        fgs.topology.bloch_matrix(cylinder, rng.normal(size=3))
        fgs.topology.chern_marker(fgs.ground_state(torus), torus.sites, "periodic")
        fgs.topology.chern_marker(fgs.ground_state(cylinder), torus.sites, ("open", "periodic"))
        for ham in (torus, cylinder):
            fgs.topology.entanglement_spectrum(fgs.thermal_state(ham, 4.0), ham.sites[:2])


@watched
def invariants_with_time_reversal(rng: Generator) -> None:
    """With the two spins mixed, and all bands lifted above zero."""
    for mass in (1.0, 3.0):
        ham = bhz_model(mass).onsite(9).hop([[0, 0.2], [-0.2, 0]], "s", "p").hamiltonian((3, 3))
        fgs.topology.z2_invariant(ham, bands=[0, 1])
        fgs.topology.berry_phase(ham, rng.random((2, 2)), at=(0.3, None), bands=[2, 3])


@by_formula
def invariants_beside_a_transition(rng: Generator) -> Comparison:
    """Haldane's transition is at m = 3√3 |t₂|, and no uniform grid resolves these gaps."""
    masses = 0.6 * np.sqrt(3) + np.array([-1e-9, 1e-9])
    found = [fgs.topology.chern_number(fgs.models.haldane((1, 1), mass=m)) for m in masses]
    return Comparison(np.abs(found), [1, 0])


@by_formula
def winding_in_a_turned_basis(rng: Generator) -> Comparison:
    """The SSH chain with S = σ_x, which has to be solved for."""
    turn = np.array([[1, 1], [1, -1]]) / np.sqrt(2)
    hopping = {0: turn @ [[0, 0.5], [0.5, 0]] @ turn, 1: turn @ [[0, 0], [1, 0]] @ turn}
    return Comparison(fgs.topology.winding_number(fgs.Hamiltonian.from_unit_cell(3, hopping)), 1)


@watched
def structure_that_is_found_by_itself(rng: Generator) -> None:
    """The boundary of a state, and the translations of a ring whose closing bond is reversed."""
    for boundary in "periodic", "open":
        ham = fgs.models.haldane((6, 6), boundary=boundary)
        fgs.topology.chern_marker(fgs.ground_state(ham, particles=36), ham.sites)
    fgs.topology.majorana_number(fgs.models.ising_chain(6, 0.5, boundary="antiperiodic").sector(1))
