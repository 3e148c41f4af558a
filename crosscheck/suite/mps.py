"""Matrix product states: compression, the searches for a ground state, and many-body tensors."""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

import fgs
from crosscheck.comparison import Comparison
from crosscheck.suite.entry import by_formula, watched
from crosscheck.suite.inputs import complex_normal, disordered_chain, product_state


def _gapped_chain(rng: Generator, n: int, *, pairing: bool) -> fgs.Hamiltonian:
    hopping, delta = complex_normal(rng, 2, n - 1) / 2
    return fgs.models.kitaev_chain(n, hopping, pairing * delta, 2 * (-1) ** np.arange(n))


@watched
def operations_on_a_compressed_state(rng: Generator) -> None:
    for n, pairing in ((20, True), (21, True), (23, True), (20, False)):
        ham = disordered_chain(rng, n, pairing=pairing)
        state = fgs.ground_state(ham)
        mps = fgs.mps.compress(state, 3)
        fgs.parity(mps)
        fgs.entropy_profile(mps)
        fgs.energy(mps, ham)
        fgs.overlap(mps, state)
        fgs.natural_modes(mps)


@watched
def sectors_that_share_a_budget(rng: Generator) -> None:
    states = [fgs.ground_state(disordered_chain(rng, 12, pairing=p)) for p in (True, False, True)]
    fgs.mps.compress_sectors(states, 1, modes_per_site=2)


@by_formula
def budget_that_just_holds_everything(rng: Generator) -> Iterator[Comparison]:
    """Across the middle go six modes and none, and two sectors with three each may keep six."""
    states = [fgs.ground_state(disordered_chain(rng, 12)), product_state(1, 0, repeats=6)]
    for mps, state in zip(fgs.mps.compress_sectors(states, 3, 1), states, strict=True):
        yield Comparison(mps.correlation_matrix(), state.correlation_matrix())


@by_formula
def dmrg_with_a_long_bond(rng: Generator) -> Iterator[Comparison]:
    """Only the blocks of earlier sweeps know of the bond. With modes to spare, nothing is cut.

    The third sweep is compared too, since a search that is stuck later starts from the exact state.
    """
    n = 48
    bond = np.zeros((n, n), dtype=complex)
    bond[2, 37] = 1.5 + 1j
    for link in (fgs.Hamiltonian(bond + bond.conj().T), fgs.Hamiltonian(0 * bond, bond - bond.T)):
        ham = link + _gapped_chain(rng, n, pairing=not link.conserves_number)
        levels = np.linalg.eigvalsh(ham.dirac_matrix())
        exact = levels[:n].sum() + ham.constant + np.trace(ham.hopping).real / 2
        found = fgs.mps.dmrg(ham, 12)
        yield Comparison(np.array([found.history[2], found.energy]) / exact, np.ones(2))


@watched
def tebd_from_a_product_state(rng: Generator) -> None:
    fgs.mps.tebd(_gapped_chain(rng, 12, pairing=True), product_state(1, 0, repeats=6), 6)


@watched
def tebd_held_by_a_symmetry(rng: Generator) -> None:
    """With one leg of a ladder filled, every momentum keeps its one particle."""
    leg = np.eye(4, k=1) * np.exp(2j * np.pi * rng.random())
    hopping = np.kron(leg, np.eye(2)) + np.kron(np.eye(4), np.eye(2, k=1) / 2)
    fgs.mps.tebd(fgs.Hamiltonian(hopping + hopping.conj().T), product_state(1, 0, repeats=4), 4)


@watched
def dmrg_that_must_gain_a_particle(rng: Generator) -> None:
    """The lowest level is negative only on the whole chain, which is stored densely or sparsely."""
    for n, pairing in ((72, 0), (130, 1e-6)):
        hopping, mu = np.exp(2j * np.pi * rng.random()), -2 * np.cos(1.01 * np.pi / (n + 1))
        fgs.mps.dmrg(fgs.models.kitaev_chain(n, hopping, pairing, mu), 2)


@watched
def tensors_of_chains(rng: Generator) -> None:
    for pairing in True, False:
        state = fgs.ground_state(disordered_chain(rng, 14, pairing=pairing))
        fgs.mps.tensors(state, 20)
        fgs.mps.tensors(fgs.mps.compress(state, 3), 7)
    fgs.mps.tensors(fgs.ground_state(fgs.models.kitaev_chain(20, 1, 0.5, 0.1), parity=-1), 12)


@watched
def tensors_of_flat_spectra(rng: Generator) -> None:
    """Five Bell pairs in a generic basis, with room for all their states and for few."""
    mixing = np.linalg.qr(complex_normal(rng, 5, 5)).Q
    state = fgs.GaussianState.from_orbitals(np.vstack([np.eye(5), mixing]))
    for bond in 32, 4, 1:
        fgs.mps.tensors(state, bond)
