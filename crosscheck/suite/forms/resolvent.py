"""Sparse systems just large enough to be solved by resolvents, without their modes."""

import math
from collections.abc import Iterator

import numpy as np
import scipy.sparse
from numpy.random import Generator

import fgs
from crosscheck._arrays import Array
from crosscheck.calls.references.arguments import gamma_on
from crosscheck.comparison import Comparison
from crosscheck.suite.entry import by_formula, watched
from crosscheck.suite.inputs import disordered_chain
from crosscheck.textbook.hamiltonians import Quadratic
from crosscheck.textbook.matrices import block

_MODES = 4020
_RELATIVE = 1e-11


def _copies(rng: Generator, piece: fgs.Hamiltonian) -> tuple[fgs.Hamiltonian, Array]:
    """Copies of a piece in units from 1 to 2, on shuffled sites, which are also returned."""
    count, order = _MODES // piece.n_modes, rng.permutation(_MODES)
    units = scipy.sparse.diags_array(np.linspace(1, 2, count))
    parts = (scipy.sparse.kron(units, part, "csr")[order][:, order] for part in piece.to_sparse())
    return fgs.Hamiltonian(*parts), np.argsort(order).reshape(count, -1)


def _turned_ring(rng: Generator, field: float) -> fgs.SpinChain:
    """The uniform Ising ring with random spins turned about Z, which changes no level."""
    turned = rng.choice([-1, 1], _MODES)
    return fgs.models.ising_chain(_MODES, field, turned * np.roll(turned, -1), "periodic")


def _half_energies(field: float, shift: float) -> Array:
    return np.abs(field - np.exp(2j * np.pi * (np.arange(_MODES) + shift) / _MODES))


@watched
def long_disordered_ring(rng: Generator) -> None:
    ham = disordered_chain(rng, _MODES, boundary="periodic")
    fgs.ground_energy(ham)
    fgs.log_partition(ham, -0.4)
    fgs.thermal_state(ham, 2.0)
    fgs.ground_state(ham)
    fgs.mode_energies(ham, count=3)


@by_formula
def shuffled_pieces_by_parity(rng: Generator) -> Iterator[Comparison]:
    piece = disordered_chain(rng, 20, boundary="periodic")
    (ham, sites), dense = _copies(rng, piece), Quadratic(piece)
    vacuum = 1.5 * len(sites) * (dense.lowest_energy() - dense.constant)
    wrong = -(dense.vacuum_parity ** len(sites))
    energy, tolerance = vacuum + dense.mode_energies[0], _RELATIVE * abs(vacuum)
    yield Comparison(fgs.ground_energy(ham, parity=wrong), energy, tolerance)
    # The lowest mode of all is that of the first copy.
    state, lowest = fgs.ground_state(ham, parity=wrong), dense.mode_energies[:2].sum() / 4
    gamma = dense.apply(lambda level: 1.0 * ((level > 0) != (abs(level) < lowest)))
    yield Comparison(gamma_on(state, sites[0, :5]), block(gamma, range(5)))
    yield Comparison(fgs.occupations(state)[sites[0]], gamma.diagonal()[:20].real)
    yield Comparison(fgs.energy(state, ham), energy, tolerance)


@by_formula
def shuffled_pieces_by_filling(rng: Generator) -> Iterator[Comparison]:
    piece = disordered_chain(rng, 20, pairing=False, boundary="periodic")
    (ham, sites), (values, orbitals) = _copies(rng, piece), np.linalg.eigh(piece.hopping)
    levels, particles = np.outer(np.linspace(1, 2, len(sites)), values), _MODES // 3
    filled = levels < np.sort(levels, axis=None)[particles]
    energy = levels[filled].sum()
    yield Comparison(fgs.ground_energy(ham, particles=particles), energy, _RELATIVE * abs(energy))
    found = fgs.occupations(fgs.ground_state(ham, particles=particles))
    yield Comparison(found[sites], filled @ abs(orbitals.T) ** 2)


@by_formula
def ordered_ring_with_random_signs(rng: Generator) -> Iterator[Comparison]:
    """So cold that the parity matters: Z = ½ Σ (∏ 2cosh + ∏ 2sinh) over both sectors."""
    field, beta, logs = 0.5, 8.0, []
    for shift in (0.5, 0.0):
        x = beta * _half_energies(field, shift)
        logs += [np.sum(x + np.log1p(sign * np.exp(-2 * x))) for sign in (1, -1)]
    expected = np.logaddexp.reduce(logs) - math.log(2)
    found = fgs.log_partition(_turned_ring(rng, field), beta)
    yield Comparison(found, expected, _RELATIVE * expected)
