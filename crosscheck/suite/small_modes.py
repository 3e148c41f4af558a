"""Modes far below the rounding of a dense solver, which only `precise` can follow."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.random import Generator

import fgs
from crosscheck import precise
from crosscheck.comparison import Comparison
from crosscheck.suite.entry import by_precise
from crosscheck.suite.inputs import complex_normal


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
