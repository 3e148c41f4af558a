"""Standard chains. Every coupling is a number, or an array with one value a site or bond.

An open chain of n sites has n − 1 bonds and a ring has n, the last of which closes it. So a ring
of two sites has its bond twice. `boundary` is "open", "periodic" or "antiperiodic". A ring
whose couplings repeat every one or two sites is solved in momentum space. A coupling of the shape
(K, 1), or (K, sites or bonds), gives a `Batch` of K chains.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from fgs import _checks as check
from fgs._arrays import Array, Seed
from fgs._batch import of_rows
from fgs._memory import require_dense
from fgs._operation import batching, operation
from fgs.core.hamiltonian import Hamiltonian
from fgs.core.spin_chain import SpinChain
from fgs.forms import Bonds, chain_forms


@operation
@batching(hopping=of_rows, mu=of_rows)
def hopping_chain(
    n: int, hopping: ArrayLike = 1, mu: ArrayLike = 0, boundary: str = "open"
) -> Hamiltonian:
    """−Σ (t a†_j a_{j+1} + h.c.) − μ Σ n_j. The lecture notes have t = −1.

    Args:
        n: The number of sites.
        hopping: t, real or complex: a number, or one for each bond (n − 1 if open, else n).
        mu: The real chemical potential μ: a number, or one for each site.
        boundary: "open", "periodic" or "antiperiodic".

    Returns:
        A `Hamiltonian` on n modes.

    >>> hopping_chain(2, 1, mu=0.5).hopping
    array([[-0.5, -1. ],
           [-1. , -0.5]])
    """
    t = _on_bonds(hopping, n, boundary, "hopping")
    return _chain(-check.real_couplings_along(mu, n, "mu"), -t, np.zeros(len(t)), boundary)


@operation
@batching(hopping=of_rows, pairing=of_rows, mu=of_rows)
def kitaev_chain(
    n: int,
    hopping: ArrayLike = 1,
    pairing: ArrayLike = 1,
    mu: ArrayLike = 0,
    boundary: str = "open",
) -> Hamiltonian:
    """Σ (−t a†_j a_{j+1} + Δ a_j a_{j+1} + h.c.) − μ Σ (n_j − ½).

    The Ĥ(g_F) of the lecture notes has t = Δ = 1 and μ = 2 cot θ.

    Args:
        n: The number of sites.
        hopping: t, real or complex: a number, or one for each bond (n − 1 if open, else n).
        pairing: Δ, real or complex: a number, or one for each bond.
        mu: The real chemical potential μ: a number, or one for each site.
        boundary: "open", "periodic" or "antiperiodic".

    Returns:
        A `Hamiltonian` on n modes.

    >>> kitaev_chain(4, boundary="periodic")
    <Hamiltonian on 4 modes, with pairing>
    """
    t = _on_bonds(hopping, n, boundary, "hopping")
    delta = _on_bonds(pairing, n, boundary, "pairing")
    potential = check.real_couplings_along(mu, n, "mu")
    return _chain(-potential, -t, -delta.conj(), boundary, float(potential.sum()) / 2)


@operation
@batching(intra=of_rows, inter=of_rows)
def ssh_chain(
    cells: int, intra: ArrayLike, inter: ArrayLike, boundary: str = "open"
) -> Hamiltonian:
    """−Σ_c (intra a†_{2c} a_{2c+1} + inter a†_{2c+1} a_{2c+2} + h.c.), on 2 · cells sites.

    Args:
        cells: The number of cells, each of two sites.
        intra: The hopping within a cell, real or complex: a number, or one for each cell.
        inter: The hopping to the next cell: a number, or one for each such bond (cells − 1 if open,
            else cells).
        boundary: "open", "periodic" or "antiperiodic".

    Returns:
        A `Hamiltonian` on 2 · cells modes.

    >>> ssh_chain(2, 0.5, 1).hopping.diagonal(1)
    array([-0.5, -1. , -0.5])
    """
    between = _on_bonds(inter, check.whole_number(cells, "cells", minimum=1), boundary, "inter")
    within = check.couplings_along(intra, cells, "intra")
    t = np.empty(cells + len(between), np.result_type(within, between))
    t[0::2], t[1::2] = within, between
    bonds = [Bonds(1, np.arange(len(t)), -t, np.zeros(len(t)))]
    sign = check.boundary_sign(boundary)
    return Hamiltonian._of(chain_forms(np.zeros(2 * cells), bonds, [sign], periods=[2])[0])


@operation
@batching(field=of_rows, coupling=of_rows)
def ising_chain(
    n: int, field: ArrayLike, coupling: ArrayLike = 1, boundary: str = "open"
) -> SpinChain:
    """−J Σ X_j X_{j+1} − field Σ Z_j, which is critical at field = J.

    Args:
        n: The number of spins.
        field: The real transverse field: a number, or one for each site.
        coupling: The real J: a number, or one for each bond (n − 1 if open, else n).
        boundary: "open", "periodic" or "antiperiodic", for the spins.

    Returns:
        A `SpinChain` of n spins.

    >>> ising_chain(8, 1.0, boundary="periodic")
    <SpinChain on a ring of 8 sites: XX, Z>
    """
    couplings = {
        "XX": -_on_bonds(coupling, n, boundary, "coupling"),
        "Z": -check.real_couplings_along(field, n, "field"),
    }
    return SpinChain(n, couplings, boundary=boundary)


@operation
@batching(field=of_rows, anisotropy=of_rows)
def xy_chain(n: int, field: ArrayLike, anisotropy: ArrayLike, boundary: str = "open") -> SpinChain:
    """−Σ [(1 + g)/2 X_j X_{j+1} + (1 − g)/2 Y_j Y_{j+1}] − field Σ Z_j, with g the anisotropy.

    Args:
        n: The number of spins.
        field: The real transverse field: a number, or one for each site.
        anisotropy: The real g: a number, or one for each bond (n − 1 if open, else n). 0 gives the
            XX chain, and 1 the Ising chain.
        boundary: "open", "periodic" or "antiperiodic", for the spins.

    Returns:
        A `SpinChain` of n spins.

    >>> xy_chain(8, 0.3, 0).conserves_number
    True
    """
    g = _on_bonds(anisotropy, n, boundary, "anisotropy")
    couplings = {
        "XX": -(1 + g) / 2,
        "YY": -(1 - g) / 2,
        "Z": -check.real_couplings_along(field, n, "field"),
    }
    return SpinChain(n, couplings, boundary=boundary)


@operation
def random_chain(n: int, rng: Seed) -> Hamiltonian:
    """An open chain with normal on-site energies, and complex normal hopping and pairing.

    Every coupling has mean 0 and mean square 1.

    Args:
        n: The number of sites.
        rng: A seed or a generator: whatever `numpy.random.default_rng` takes.

    Returns:
        A `Hamiltonian` on n modes.

    >>> random_chain(5, rng=0)
    <Hamiltonian on 5 modes, with pairing>
    """
    n, generator = check.whole_number(n, "n", minimum=1), np.random.default_rng(rng)
    hopping, pairing = _complex_normal(generator, (2, n - 1))
    return _chain(generator.normal(size=n), hopping, pairing, "open")


@operation
def random_hamiltonian(n: int, rng: Seed) -> Hamiltonian:
    """All-to-all complex normal hopping and pairing, with entries of mean square 1/n.

    Args:
        n: The number of modes.
        rng: A seed or a generator: whatever `numpy.random.default_rng` takes.

    Returns:
        A `Hamiltonian` on n modes.

    >>> random_hamiltonian(5, rng=0)
    <Hamiltonian on 5 modes, with pairing>
    """
    n, generator = check.whole_number(n, "n", minimum=1), np.random.default_rng(rng)
    require_dense(n)
    hopping, pairing = _complex_normal(generator, (2, n, n)) / np.sqrt(2 * n)
    return Hamiltonian(hopping + hopping.conj().T, pairing - pairing.T)


def _complex_normal(generator: np.random.Generator, shape: tuple[int, ...]) -> Array:
    real, imaginary = generator.normal(scale=0.5**0.5, size=(2, *shape))
    return np.asarray(real + 1j * imaginary)


def _on_bonds(value: ArrayLike, n: int, boundary: str, name: str) -> Array:
    n = check.whole_number(n, "n", minimum=1)
    return check.couplings_along(value, n if check.boundary_sign(boundary) else n - 1, name)


def _chain(
    onsite: Array, hopping: Array, pairing: Array, boundary: str, constant: float = 0.0
) -> Hamiltonian:
    bonds = Bonds(1, np.arange(len(hopping)), hopping, pairing)
    (form,) = chain_forms(onsite, [bonds], [check.boundary_sign(boundary)])
    return Hamiltonian._of(form, constant)
