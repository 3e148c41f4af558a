"""The solvers for values and for modes, down to modes that only `precise` can follow.

A Hamiltonian that has its modes skips the solvers for values.
"""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy.special import comb

import fgs
from crosscheck import precise
from crosscheck.comparison import Comparison
from crosscheck.suite.entry import by_formula, by_precise, watched
from crosscheck.suite.inputs import complex_normal, disordered_chain


def _energies(ham: fgs.Hamiltonian) -> None:
    fgs.mode_energies(ham)
    fgs.ground_energy(ham, parity=1)
    fgs.ground_energy(ham, parity=-1)


@watched
def banded_real_rings(rng: Generator) -> None:
    """A wrong parity is right half of the time, so several rings are tried."""
    for n in (130, 131, 133):
        _energies(disordered_chain(rng, n, real=True, boundary="periodic"))


@watched
def open_chains_of_each_kind(rng: Generator) -> None:
    n = 41
    hopping, pairing = rng.normal(size=(2, n - 1))
    _energies(disordered_chain(rng, n))
    _energies(disordered_chain(rng, n, real=True))
    _energies(fgs.models.kitaev_chain(n, hopping, pairing))
    _energies(fgs.models.kitaev_chain(n, hopping, (1 + 1j) * pairing, rng.normal(size=n)))
    _energies(fgs.models.hopping_chain(n, hopping * np.exp(1j * pairing), 0.3))


@by_formula
def edge_modes_far_below_rounding(rng: Generator) -> Iterator[Comparison]:
    """With t = Δ the lowest energy is 2t(1 − r²)r^N for r = μ/2t, up to a share r^2N of it."""
    n, ratio = 60, 0.3
    expected = 2 * (1 - ratio**2) * ratio**n
    gauge = np.exp(1j * rng.normal(size=n))
    left, right = gauge[:-1], gauge[1:]
    for hopping, pairing in ((1, 1), (left.conj() * right, left * right)):
        chain = partial(fgs.models.kitaev_chain, n, hopping, pairing, 2 * ratio)
        yield Comparison(fgs.mode_energies(chain())[0] / expected, 1)
        yield Comparison(fgs.diagonalize(chain()).energies[0] / expected, 1)
    dimers = fgs.models.ssh_chain(n, 2 * ratio, 2)
    yield Comparison(fgs.diagonalize(dimers).energies[0] / expected, 1)


@watched
def modes_of_hopping_chains(rng: Generator) -> None:
    """Tridiagonal with disorder on the sites, and otherwise bidiagonal, for odd N and for even."""
    for n, mu in ((130, rng.normal(size=130)), (131, 0.3), (132, -0.2)):
        bonds = 1 + 0.3 * complex_normal(rng, n - 1)
        ham = fgs.models.hopping_chain(n, bonds, mu)
        fgs.ground_state(ham)
        start = fgs.GaussianState.from_occupations(rng.integers(2, size=n))
        fgs.evolve(fgs.evolve(start, ham, 40.0), ham, -25.0)


@by_formula
def rows_of_a_long_chain(rng: Generator) -> Iterator[Comparison]:
    """Bonds √(j(N − j))/2 are those of J_x for a spin (N − 1)/2, and a slope adds J_z.

    The levels are then equally spaced, and the lowest orbital is a spin coherent state.
    """
    n, tilt = 1001, 1.1
    sites = np.arange(n)
    twists = rng.normal(size=n - 1)
    bonds = np.sqrt(sites[1:] * (n - sites[1:])) / 2 * np.exp(1j * twists)
    ham = fgs.models.hopping_chain(n, np.sin(tilt) * bonds, np.cos(tilt) * (sites - n // 2))
    window = sites[690:770]
    orbital = np.sqrt(comb(n - 1, window)) * np.cos(tilt / 2) ** window
    orbital *= np.sin(tilt / 2) ** (n - 1 - window)
    orbital = orbital * np.exp(-1j * np.cumsum(twists)[window - 1])
    part = fgs.reduced_state(fgs.ground_state(ham, particles=1), window)
    hopping = part.correlation_matrix()[: len(window), : len(window)]
    yield Comparison(hopping, np.outer(orbital.conj(), orbital))
    yield Comparison(fgs.mode_energies(ham) / n, np.sort(np.abs(sites - n // 2)) / n)


@watched
def blocked_reduction(rng: Generator) -> None:
    """Past 256 rows the reduction goes by panels, and from 1000 is undone in wide blocks."""
    ham = fgs.models.random_hamiltonian(140, rng=1)
    _energies(ham)
    fgs.ground_state(ham)
    for size in (1000, 7):
        matrix = rng.normal(size=(size, size)) / np.sqrt(size)
        fgs.skew_canonical_form(matrix - matrix.T)


def _graded(rng: Generator, count: int) -> Any:
    return complex_normal(rng, count) * 0.03 ** abs(np.arange(count) - count // 2)


def _against_precise(ham: fgs.Hamiltonian, beta: float) -> Iterator[Comparison]:
    with precise.tolerance(1e-13):
        expected = precise.correlation_matrix(precise.thermal_state(ham, beta))
    yield Comparison(fgs.thermal_state(ham, beta).correlation_matrix(), expected)


@by_precise
def graded_chains(rng: Generator) -> Iterator[Comparison]:
    """Bidiagonal: chiral chains of even and odd length, and both kinds of Majorana line."""
    for n in (16, 15):
        yield from _against_precise(fgs.models.hopping_chain(n, _graded(rng, n - 1)), 1e11)
    bonds, sites = _graded(rng, 13).real, _graded(rng, 14).real
    for sign in (1, -1):
        yield from _against_precise(fgs.models.kitaev_chain(14, bonds, sign * bonds, sites), -1e11)


@by_precise
def refined_modes(rng: Generator) -> Iterator[Comparison]:
    """Without pairing, with real pairing and with complex pairing."""
    hopping, pairing, sites = _graded(rng, 13), _graded(rng, 13), _graded(rng, 14).real
    for t, delta in ((hopping, 0), (hopping.real, pairing.real), (hopping, pairing)):
        yield from _against_precise(fgs.models.kitaev_chain(14, t, delta, sites), 1e10)


@by_precise
def close_levels(rng: Generator) -> Iterator[Comparison]:
    """The Fermi level runs through the tunnel splitting of a double well."""
    well = complex_normal(rng, 2)
    ham = fgs.models.hopping_chain(6, [*well, 1e-9, *well[::-1]], [3, 2, 1, 1, 2, 3])
    expected = precise.correlation_matrix(precise.ground_state(ham, particles=3))
    yield Comparison(fgs.ground_state(ham, particles=3).correlation_matrix(), expected)
    yield Comparison(fgs.ground_energy(ham, particles=3), precise.ground_energy(ham, particles=3))


@watched
def thermal_spin_rings(rng: Generator) -> None:
    """Hot, with a zero mode, and so cold that a sector holds one quasiparticle."""
    disordered = fgs.SpinChain(
        11, {"XX": 1, "XY": 0.2, "Z": rng.uniform(0.2, 0.6, 11)}, boundary="periodic"
    )
    critical = fgs.models.ising_chain(12, 1.0, boundary="periodic")
    for ring, beta in ((critical, 1e-4), (critical, 2.0), (disordered, -1.0), (disordered, 7.0)):
        for term in ("X0 X4", "Y1 X2", "0^ 3"):
            fgs.thermal_expectation(ring, beta, term)
    fgs.thermal_expectation(fgs.models.ising_chain(12, 0.7), 2.0, "X0 X4")
