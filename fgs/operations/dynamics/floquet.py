"""The logarithm of a Gaussian unitary: its quasi-energies, their modes, and its Hamiltonian."""

from __future__ import annotations

from typing import Literal, overload

import numpy as np

from fgs import _checks as check
from fgs._arrays import RealArray
from fgs._operation import operation
from fgs.core.hamiltonian import Hamiltonian
from fgs.core.unitary import GaussianUnitary, checked_unitary
from fgs.forms.rotation import BlockRotation, Rotation
from fgs.operations.equilibrium.normal_modes import NO_SINGLE_SET, NormalModes


@operation
def floquet_hamiltonian(u: GaussianUnitary, period: float = 1.0) -> Hamiltonian:
    """The Ĥ_F with Û = e^{−iĤ_F·period} up to a phase, and mode energies from 0 to π/period.

    Its constant is zero, and it keeps number conservation and translation invariance. A mode at
    exactly π can turn either way, so there Ĥ_F is one of several. It costs O(N³), or O(N) with
    translation invariance.

    Args:
        u: The unitary of one period, which must keep the parity. Of a spin ring, give one
            `u.sector(parity)`.
        period: The time that it takes.

    Returns:
        A `Hamiltonian` on the N modes of `u`.

    >>> import fgs
    >>> u = fgs.propagator(fgs.Hamiltonian([[1.0]]), 5.0)
    >>> fgs.floquet_hamiltonian(u, 5.0).hopping.round(6)  # 1 − 2π/5
    array([[-0.256637]])
    """
    rotation, rate = _checked(u, period)
    return Hamiltonian._of(rotation.generator().scaled(rate))._like(u)


@overload
def quasi_energies(
    u: GaussianUnitary, period: float = ..., *, modes: Literal[False] = ...
) -> RealArray: ...
@overload
def quasi_energies(
    u: GaussianUnitary, period: float = ..., *, modes: Literal[True]
) -> NormalModes: ...
@operation
def quasi_energies(
    u: GaussianUnitary, period: float = 1.0, *, modes: bool = False
) -> RealArray | NormalModes:
    """The N values ε_k from 0 to π/period, ascending, with Û† b_k Û = e^{−iε_k·period} b_k.

    The b_k are fermion modes even at 0 and at π, where two Majoranas make one mode. As in
    `mode_energies`, an orbital of negative quasi-energy counts as a hole; the signs are in
    `levels(floquet_hamiltonian(u))`. It costs O(N³), or O(N log N) with translation invariance.

    Args:
        u: The unitary of one period, which must keep the parity. Of a spin ring, give one
            `u.sector(parity)`.
        period: The time that it takes. By default the result is the phases.
        modes: Whether to return `NormalModes`, with these `.energies` and a `.unitary` U such that
            (b†, b) = U†α.

    Returns:
        An array of shape (N,). With `modes`, a `NormalModes` that also holds the b_k.

    >>> import fgs
    >>> bonds, field = fgs.SpinChain(40, {"XX": -0.5}), fgs.SpinChain(40, {"Z": -1.3})
    >>> u = fgs.propagator(field, 1) @ fgs.propagator(bonds, 1)
    >>> fgs.quasi_energies(u)[-2:].round(2)
    array([2.68, 3.14])
    """
    rotation, rate = _checked(u, period)
    if not modes:
        return np.minimum(_phases(rotation) * rate, np.pi / period)
    found = NormalModes(rotation.generator().scaled(rate).modes)
    found.energies = np.minimum(found.energies, np.pi / period)
    return found


def _checked(u: GaussianUnitary, period: float) -> tuple[Rotation, float]:
    """The rotation, if it has a logarithm, and 1/period."""
    rotation = checked_unitary(u)._sectors.single(NO_SINGLE_SET)
    rate = 1 / check.positive_number(period, "period")
    check.require_exponent(rate, "1/period", np.pi)
    if u.flips_parity:
        raise ValueError(
            "this unitary changes the parity, so no quadratic Hamiltonian generates it: one "
            "Majorana at 0 and one at π have no partner. Use u ** 2, with twice the period"
        )
    return rotation, rate


def _phases(rotation: Rotation) -> RealArray:
    """The singular values of O ∓ 1 are 2 sin and 2 cos of half of each, and need no vectors."""
    if not isinstance(rotation, BlockRotation) or rotation.packing.lattice is not None:
        return rotation.generator().spectrum.values
    matrix = rotation.stack[0]
    sines, cosines = (np.linalg.svdvals(matrix + s * np.eye(len(matrix))) for s in (-1, 1))
    return np.asarray(2 * np.arctan2(sines[::-1], cosines)[:: 1 + rotation.packing.paired])
