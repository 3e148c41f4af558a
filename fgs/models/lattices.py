"""Topological lattice models, each as a `LatticeModel` and as its Hamiltonian on a lattice.

Every coupling is one number. The functions that end in `_model` also take SymPy expressions.
"""

import math
from collections.abc import Sequence
from typing import Any

from fgs._operation import operation
from fgs.core.hamiltonian import Hamiltonian
from fgs.core.inputs.cell_values import real_scalar, scalar, times_i
from fgs.core.lattice_model import LatticeModel

_TRIANGULAR = ((1.0, 0.0), (0.5, math.sqrt(3) / 2))


@operation
def haldane_model(t1: Any = 1.0, t2: Any = 0.2j, mass: Any = 0.0) -> LatticeModel:
    """Haldane's Chern insulator on the honeycomb lattice, with the orbitals A and B.

    It is topological where |mass| < 3√3 |Im t2|.

    Args:
        t1: Of a†_{x,A} a_{x+r,B} + h.c., for r = (0, 0), (−1, 0) and (0, −1).
        t2: Of a†_{x,A} a_{x+r,A} + h.c., for r = (1, 0), (−1, 1) and (0, −1). B has its conjugate.
        mass: The energy of A. That of B is −mass.

    Returns:
        A `LatticeModel` in two dimensions.

    >>> haldane_model()
    <LatticeModel in 2D of A, B, no pairing>
    """
    t1, t2, mass = scalar(t1, "t1"), scalar(t2, "t2"), real_scalar(mass, "mass")
    positions = [(0.0, 0.0), (0.5, math.sqrt(3) / 6)]
    model = LatticeModel(["A", "B"], vectors=_TRIANGULAR, positions=positions)
    model = model.onsite(mass, "A").onsite(-mass, "B")
    for offset in (0, 0), (-1, 0), (0, -1):
        model = model.hop(t1, "A", "B", offset)
    for offset in (1, 0), (-1, 1), (0, -1):
        model = model.hop(t2, "A", "A", offset).hop(t2.conjugate(), "B", "B", offset)
    return model


@operation
def haldane(
    shape: Sequence[int],
    t1: complex = 1.0,
    t2: complex = 0.2j,
    mass: float = 0.0,
    boundary: str | Sequence[str] = "periodic",
) -> Hamiltonian:
    """`haldane_model` on a lattice, in O(N) at most. An open edge is a zigzag.

    Args:
        shape: The number of cells along the two axes.
        t1: The hopping between nearest neighbours.
        t2: The complex hopping between second neighbours.
        mass: The energy of A. That of B is −mass.
        boundary: "open", "periodic" or "antiperiodic": one word, or one for each axis.

    Returns:
        A `Hamiltonian` with two modes a cell.

    >>> haldane((6, 4)).sites.shape
    (6, 4, 2)
    """
    return haldane_model(t1, t2, mass).hamiltonian(shape, boundary)


@operation
def kitaev_honeycomb_model(jx: Any = 1.0, jy: Any = 1.0, jz: Any = 1.0) -> LatticeModel:
    """Kitaev's honeycomb model without fluxes, with one fermion f on each z bond.

    Ĥ = Σ_x [jz (2n_x − 1) + (f†_x − f_x)(jx (f†_y + f_y) + jy (f†_z + f_z))], where y and z are
    the next, distinct cells along the axes. Its band is 2 |jz + jx e^{ik_1} + jy e^{ik_2}|.

    Args:
        jx: The real coupling of XX on the x bonds.
        jy: That of YY on the y bonds.
        jz: That of ZZ on the z bonds.

    Returns:
        A `LatticeModel` in two dimensions.

    >>> kitaev_honeycomb_model()
    <LatticeModel in 2D of f, with pairing>
    """
    jx, jy, jz = _reals(jx=jx, jy=jy, jz=jz)
    model = LatticeModel(["f"], vectors=_TRIANGULAR).onsite(2 * jz).shift(-jz)
    for j, offset in (jx, (1, 0)), (jy, (0, 1)):
        model = model.hop(j, "f", "f", offset).pair(j, "f", "f", offset)
    return model


@operation
def kitaev_honeycomb(
    shape: Sequence[int],
    jx: float = 1.0,
    jy: float = 1.0,
    jz: float = 1.0,
    boundary: str | Sequence[str] = "periodic",
) -> Hamiltonian:
    """`kitaev_honeycomb_model` on a lattice, in O(N) at most.

    These are the fermions of one flux sector, without the projection on the states of the spins.

    Args:
        shape: The number of cells along the two axes. A cell is two spins and one mode.
        jx: The real coupling of XX on the x bonds.
        jy: That of YY on the y bonds.
        jz: That of ZZ on the z bonds.
        boundary: Of the fermions: "open", "periodic" or "antiperiodic", or one for each axis.

    Returns:
        A `Hamiltonian` with one mode a cell.

    >>> import fgs
    >>> round(fgs.ground_energy(kitaev_honeycomb((100, 100))) / 100**2, 4)
    -1.5746
    """
    ham = kitaev_honeycomb_model(jx, jy, jz).hamiltonian(shape, boundary)
    if 1 not in ham._cells:
        return ham
    # Around a single cell, an x or y bond is 2n − 1 as well. The spectrum stays symmetric.
    return Hamiltonian._of(ham._form, ham.constant - ham._offset, cells=ham._cells)


@operation
def rashba_wire_model(
    hopping: Any = 1.0, alpha: Any = 0.5, zeeman: Any = 0.0, pairing: Any = 0.5, mu: Any = 0.0
) -> LatticeModel:
    """A wire with h(k) = 2t (1 − cos k) − mu + alpha sin k σ_y + zeeman σ_z, and singlet pairing.

    The gap closes at k = 0 where zeeman² = |pairing|² + mu². Just above, the ends hold Majoranas.

    Args:
        hopping: t, which is real.
        alpha: The real spin-orbit coupling.
        zeeman: The energy of spin up. That of spin down is −zeeman.
        pairing: Of a†_↑ a†_↓ + h.c. on each site.
        mu: The chemical potential, from the bottom of the band without spin terms.

    Returns:
        A `LatticeModel` in one dimension, with spin.

    >>> rashba_wire_model()
    <LatticeModel in 1D of s with spin, with pairing>
    """
    hopping, alpha, zeeman, mu = _reals(hopping=hopping, alpha=alpha, zeeman=zeeman, mu=mu)
    pairing = scalar(pairing, "pairing")
    return (
        LatticeModel(["s"], spin=True)
        .onsite(2 * hopping - mu)
        .onsite([[zeeman, 0], [0, -zeeman]])
        .hop([[-hopping, -alpha / 2], [alpha / 2, -hopping]], "s", "s", 1)
        .pair(pairing, "s", "s")
    )


@operation
def rashba_wire(
    n: int,
    hopping: float = 1.0,
    alpha: float = 0.5,
    zeeman: float = 0.0,
    pairing: complex = 0.5,
    mu: float = 0.0,
    boundary: str = "open",
) -> Hamiltonian:
    """`rashba_wire_model` on a chain, in O(n) at most.

    Args:
        n: The number of sites. Each has two modes, up and then down.
        hopping: The hopping.
        alpha: The spin-orbit coupling.
        zeeman: The energy of spin up. That of spin down is −zeeman.
        pairing: The singlet pairing.
        mu: The chemical potential, from the bottom of the band without spin terms.
        boundary: "open", "periodic" or "antiperiodic".

    Returns:
        A `Hamiltonian` on 2n modes, with the two spins of a site side by side.

    >>> rashba_wire(50, zeeman=1.0)
    <Hamiltonian on 100 modes, with pairing>
    """
    return rashba_wire_model(hopping, alpha, zeeman, pairing, mu).hamiltonian(n, boundary)


@operation
def p_ip_model(hopping: Any = 1.0, pairing: Any = 0.5, mu: Any = -2.0) -> LatticeModel:
    """The spinless p + ip superconductor on a square lattice.

    It is topological where 0 < |mu| < 4 |hopping|.

    Args:
        hopping: Of −a†_x a_{x+r} + h.c., for r = (1, 0) and (0, 1).
        pairing: Of a†_x a†_{x+(1,0)} + i a†_x a†_{x+(0,1)} + h.c.
        mu: Of −n_x.

    Returns:
        A `LatticeModel` in two dimensions.

    >>> p_ip_model()
    <LatticeModel in 2D of s, with pairing>
    """
    (hopping, mu), pairing = _reals(hopping=hopping, mu=mu), scalar(pairing, "pairing")
    return (
        LatticeModel(["s"])
        .onsite(-mu)
        .hop(-hopping, "s", "s", (1, 0))
        .hop(-hopping, "s", "s", (0, 1))
        .pair(pairing, "s", "s", (1, 0))
        .pair(times_i(pairing), "s", "s", (0, 1))
    )


@operation
def p_ip(
    shape: Sequence[int],
    hopping: float = 1.0,
    pairing: complex = 0.5,
    mu: float = -2.0,
    boundary: str | Sequence[str] = "periodic",
) -> Hamiltonian:
    """`p_ip_model` on a lattice, in O(N) at most.

    Args:
        shape: The number of sites along the two axes.
        hopping: The hopping.
        pairing: The pairing along the first axis. Along the second it is i · pairing.
        mu: The chemical potential, from the middle of the band.
        boundary: "open", "periodic" or "antiperiodic": one word, or one for each axis.

    Returns:
        A `Hamiltonian` with one mode a cell.

    >>> p_ip((5, 4))
    <Hamiltonian on 20 modes, with pairing>
    """
    return p_ip_model(hopping, pairing, mu).hamiltonian(shape, boundary)


def _reals(**values: Any) -> list[Any]:
    return [real_scalar(value, name) for name, value in values.items()]
