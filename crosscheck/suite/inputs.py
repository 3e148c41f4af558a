"""Input without accidental symmetry, on which a wrong sign, conjugate or direction shows."""

from typing import Any

import numpy as np
from numpy.random import Generator

import fgs
from crosscheck.watching.quiet import unobserved


def complex_normal(rng: Generator, *shape: int) -> Any:
    return rng.normal(size=shape) + 1j * rng.normal(size=shape)


def disordered_chain(
    rng: Generator, n: int, *, pairing: bool = True, real: bool = False, boundary: str = "open"
) -> fgs.Hamiltonian:
    """Nearest neighbours, with every coupling drawn by itself, and levels whose mean is not 0."""
    noise = complex_normal(rng, 2, n - (boundary == "open"))
    hopping, delta = [[1.0], [0.3]] + 0.3 * (noise.real if real else noise)
    chain = fgs.models.kitaev_chain(n, hopping, pairing * delta, rng.normal(size=n), boundary)
    with unobserved():  # no witness can confirm this call on a long chain
        matrices = chain.to_sparse()
    return fgs.Hamiltonian(*matrices, chain.constant + 0.7)


def spin_ring(rng: Generator) -> fgs.SpinChain:
    strings = dict(zip(("Z", "XY", "YY", "XZX"), complex_normal(rng, 4, 6).real, strict=True))
    return fgs.SpinChain(6, strings, boundary="periodic", constant=0.3)


def lattice(
    rng: Generator,
    shape: tuple[int, ...],
    boundary: str | tuple[str, ...],
    orbitals: int = 1,
    *,
    pairing: bool = True,
) -> fgs.Hamiltonian:
    """A random unit cell, with bonds that point either way, along the axes and a diagonal."""
    axes = len(shape)
    offsets = [*map(tuple, np.diag((-1, 1, -1)[:axes]).tolist()), (2, -1, 1)[:axes]]

    def bonds() -> dict[tuple[int, ...], Any]:
        return {offset: complex_normal(rng, orbitals, orbitals) / 3 for offset in offsets}

    onsite = complex_normal(rng, orbitals, orbitals) / 3
    hopping = bonds() | {(0,) * axes: onsite + onsite.conj().T}
    return fgs.Hamiltonian.from_unit_cell(
        shape, hopping, bonds() if pairing else None, boundary, constant=0.4
    )


def bhz_model(mass: float) -> fgs.LatticeModel:
    """Two copies of a Chern insulator, which time reversal exchanges."""
    model = fgs.LatticeModel(["s", "p"], spin=True).onsite(mass, "s").onsite(-mass, "p")
    for offset, mixing in ((1, 0), np.diag([0.5j, -0.5j])), ((0, 1), np.eye(2) / 2):
        model = model.hop(-0.5, "s", "s", offset).hop(0.5, "p", "p", offset)
        model = model.hop(mixing, "s", "p", offset).hop(-mixing.conj(), "p", "s", offset)
    return model


def product_state(*occupations: float, repeats: int = 1) -> fgs.GaussianState:
    return fgs.GaussianState.from_occupations(np.tile(occupations, repeats))
