"""Pure states as orbitals and frames, and the routes of evolution that need no modes."""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator
from scipy.special import entr, jv

import fgs
from crosscheck.comparison import Comparison
from crosscheck.suite.entry import by_formula, watched
from crosscheck.suite.inputs import complex_normal, disordered_chain, product_state


def _slater(rng: Generator, n: int, particles: int) -> fgs.GaussianState:
    return fgs.GaussianState.from_orbitals(complex_normal(rng, n, particles))


@watched
def rows_of_orbitals_and_frames(rng: Generator) -> None:
    """A region, its block with the rest, and the diagonal."""
    n = 66
    for pairing, real in (False, False), (True, False), (True, True):
        ham = disordered_chain(rng, n, pairing=pairing, real=real)
        state = fgs.ground_state(ham + fgs.Hamiltonian(np.diag(np.resize([2.0, -2.0], n))))
        fgs.reduced_state(state, [40, 3, 41])
        fgs.entropy(state, range(12), order=0.5)
        fgs.occupations(state)
        fgs.parity(state)


@watched
def entanglement_of_a_few_particles(rng: Generator) -> None:
    state, sites = _slater(rng, 72, 3), rng.permutation(72)[:66]
    fgs.entropy(state, sites)
    fgs.contour(state, sites, order=2)
    fgs.entropy_profile(state)
    fgs.log_overlap(state, _slater(rng, 72, 3))
    fgs.tensor_product(product_state(1, 0), state)


@watched
def one_particle_by_a_polynomial(rng: Generator) -> None:
    ham = disordered_chain(rng, 180, pairing=False)
    state = fgs.evolve(_slater(rng, 180, 1), ham, -0.2)
    fgs.energy(state, ham)


@by_formula
def orbitals_along_the_bonds_of_a_spin_ring(rng: Generator) -> Comparison:
    """A ring asks for single entries. Without pairing, the energy is Σ h_ij ⟨a†_i a_j⟩ + c."""
    n = 180
    orbitals = np.linalg.qr(complex_normal(rng, n, 3)).Q
    ring = fgs.SpinChain(n, {"XY": rng.normal(size=n)}, boundary="periodic")
    odd = ring.sector(-1)
    expected = np.vdot(orbitals, odd.hopping @ orbitals).real + odd.constant
    return Comparison(fgs.energy(fgs.GaussianState.from_orbitals(orbitals), ring), expected)


@watched
def short_steps_as_a_band(rng: Generator) -> None:
    """On orbitals, on a frame that is made of them, and on the matrix of a mixed state."""
    n = 150
    hopping, paired = (disordered_chain(rng, n, pairing=pairing) for pairing in (False, True))
    state = fgs.evolve(_slater(rng, n, n // 2), hopping, 0.02)
    fgs.energy(fgs.evolve(state, paired, -0.03), paired)
    fgs.evolve(fgs.thermal_state(paired, 0.8), hopping, 0.03)


@by_formula
def three_particles_on_a_long_chain(rng: Generator) -> Iterator[Comparison]:
    """A particle that hops by −e^{iθ} has moved by d with the amplitude (i e^{−iθ})^d J_d(2t)."""
    n, t, angle = 20_480, 2.5, rng.normal()
    middle, sites = n // 2, n // 2 + np.array([-2, 0, 1])
    distances = np.arange(middle - 40, middle + 40)[:, None] - sites
    exact = (1j * np.exp(-1j * angle)) ** distances * jv(distances, 2 * t)
    start = fgs.GaussianState.from_occupations(np.isin(np.arange(n), sites))
    state = fgs.evolve(start, fgs.models.hopping_chain(n, np.exp(1j * angle), 0.3), t)
    near = fgs.reduced_state(state, range(middle - 40, middle + 40))
    yield Comparison(near.one_body_matrix(), exact.conj() @ exact.T)
    overlap = abs(np.linalg.det(exact[sites - middle + 40])) ** 2
    yield Comparison(fgs.overlap(start, state), overlap)
    nu = np.linalg.svdvals(exact[:42]) ** 2
    yield Comparison(fgs.entropy_profile(state)[middle + 1], np.sum(entr(nu) + entr(1 - nu)))
    # Far from the middle the occupations lie below rounding, and a root magnifies them.
    inside, outside = np.linalg.svdvals(exact[:49]), np.linalg.svdvals(exact[49:])[::-1]
    found = fgs.entropy(state, range(middle + 9), order=0.5)
    yield Comparison(found, 2 * np.log(inside + outside).sum())
