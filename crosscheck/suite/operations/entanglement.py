"""Profiles by each method, low Rényi orders, number sectors and separated spins."""

import numpy as np
from numpy.random import Generator

import fgs
from crosscheck.suite.entry import watched
from crosscheck.suite.inputs import disordered_chain


@watched
def profiles_from_determinants(rng: Generator) -> None:
    """In a cold state, a wrong matrix fails to factorise and the slow route hides the fault."""
    for pairing, real in ((True, False), (True, True), (False, False)):
        chain = disordered_chain(rng, 36, pairing=pairing, real=real)
        for beta in (0.4, 3.0):
            fgs.entropy_profile(fgs.thermal_state(chain, beta))


@watched
def profile_of_a_volume_law(rng: Generator) -> None:
    """The sweep gives up once too many modes cross a cut."""
    fgs.entropy_profile(fgs.ground_state(fgs.models.random_hamiltonian(84, rng=2)))


@watched
def low_orders_from_the_block_across_the_cut(rng: Generator) -> None:
    for pairing in (True, False):
        chain = disordered_chain(rng, 20, pairing=pairing)
        for state in fgs.ground_state(chain), fgs.thermal_state(chain, 12.0):
            fgs.entropy(state, range(3, 16), order=0.5)
            fgs.contour(state, range(3, 16), order=0.6)
            fgs.entropy_profile(state, order=0.5)


@watched
def weights_from_the_origin_of_a_state(rng: Generator) -> None:
    occupations = rng.permutation([1e-30, 1e-12, 0.2, 0.6, 0.9])
    chain = disordered_chain(rng, 8, pairing=True)
    for state in fgs.GaussianState.from_occupations(occupations), fgs.thermal_state(chain, -30.0):
        fgs.entropy(state, order=0.5)
        fgs.entropy_profile(state, order=0.5)
        fgs.natural_modes(state)
        fgs.parent_hamiltonian(state)
        fgs.parent_hamiltonian(state, max_energy=4.0)


@watched
def number_sectors(rng: Generator) -> None:
    chain = disordered_chain(rng, 17, pairing=False)
    warm, sites = fgs.thermal_state(chain, -1.5), [7, 2, 11, 4, 9, 3]
    for state, region in (
        (fgs.ground_state(chain, particles=4), sites),
        (warm, sites),
        (warm, range(17)),
        (fgs.reduced_state(warm, range(12)), sites),
        (fgs.GaussianState.from_occupations(rng.random(17)), sites),
    ):
        fgs.counting_statistics(state, region)
        for order in (0.6, 1, 2, np.inf):
            fgs.resolved_entropy(state, region, order=order)


@watched
def separated_spins(rng: Generator) -> None:
    """Strings that are regular, singular and negligible, and one that passes the end."""
    chain = disordered_chain(rng, 24, pairing=True)
    for beta in (8.0, 1e-3):
        fgs.spin_density_matrix(fgs.thermal_state(chain, beta).with_axis("Y"), [20, 1, 3])
    fgs.spin_density_matrix(fgs.ground_state(fgs.models.hopping_chain(12)), [0, 2, 6])
    ring = fgs.models.ising_chain(140, 0.6, boundary="periodic")
    for parity in (1, -1):
        fgs.spin_density_matrix(fgs.ground_state(ring, parity=parity), [-2, 1])


@watched
def negativity_of_spins_beside_a_pure_whole(rng: Generator) -> None:
    """Only in a pure state that the two parts fill is it that of the fermions."""
    chain = fgs.models.xy_chain(4, rng.random(4), 0.6)
    fgs.negativity(fgs.thermal_state(chain, 3.0), [0, 1], [2, 3], spins=True)
    fgs.negativity(fgs.ground_state(chain), [0], [1, 2], spins=True)
