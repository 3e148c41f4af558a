"""The partition function, and the temperature that belongs to an energy."""

import math

import numpy as np

from fgs import _checks as check
from fgs import digits
from fgs._accuracy import Estimate, settle
from fgs._arrays import EPSILON
from fgs._operation import operation
from fgs.core.hamiltonian import Hamiltonian
from fgs.core.sectors import Sectors, sectors
from fgs.core.spin_chain import Model
from fgs.forms.base import RESOLUTION
from fgs.forms.gibbs import boltzmann_exponents
from fgs.forms.levels import spectrum_of
from fgs.operations.equilibrium.fillings import vacuum_energy
from fgs.operations.equilibrium.gibbs_sum import sums_by_parity
from fgs.operations.equilibrium.sparse_partition import sparse_log_partition

_FROZEN = 40.0
"""A mode with a larger βE is empty to rounding."""


@operation
def log_partition(ham: Model, beta: float) -> float:
    """log Tr e^{−βĤ}, for `beta` of either sign. No eigenvectors are computed.

    It is exact for a spin ring too, where each sector counts the states of its own parity. A large
    sparse Hamiltonian takes a few dozen determinants, in O(N) on a chain or a strip.

    Args:
        ham: A Hamiltonian or a spin chain, open or a ring.
        beta: The inverse temperature β, a finite number. An array of them gives an array.

    Returns:
        A float, with the constant of Ĥ included.

    >>> import fgs
    >>> round(fgs.log_partition(fgs.models.ising_chain(10, 1.0, boundary="periodic"), 2.0), 6)
    26.261291
    """
    beta = check.real_number(beta, "beta")
    found = sectors(ham)
    if (from_determinants := sparse_log_partition(found, beta)) is not None:
        return from_determinants
    reference = max(found, key=_half_width)
    spectrum, width = spectrum_of(reference._form), 2 * _half_width(reference)
    edge = vacuum_energy(reference, spectrum) + width * (beta < 0)
    check.require_exponent(beta, "beta", abs(edge) + width)
    result = -beta * edge + _thermal_sums(found, beta)[0]
    errors = spectrum.errors
    if spectrum.holes is not None and not found.is_ring and beta > 0:  # empty orbitals have no part
        errors = errors[spectrum.holes | (beta * spectrum.values < _FROZEN)]
    error = abs(beta) * float(errors.sum()) / max(abs(result), 1.0)
    forms, parities = zip(*((h._form, own) for h, own in found.confined()), strict=True)
    return settle(
        "log Z",
        Estimate(result, error + EPSILON, "β magnifies rounding in the energies"),
        lambda: digits.log_partition(forms, parities, reference.constant, beta),
    )


@operation
def inverse_temperature(ham: Model, energy: float) -> float:
    """The β at which the Gibbs state of Ĥ has this energy.

    It is negative above the middle of the spectrum, and ±inf at its two ends. Spin rings are
    exact. An energy outside the spectrum is refused.

    Args:
        ham: A Hamiltonian or a spin chain, open or a ring.
        energy: The total energy ⟨Ĥ⟩, with the constant of Ĥ.

    Returns:
        A float, which may be infinite.

    >>> import fgs
    >>> round(fgs.inverse_temperature(fgs.Hamiltonian([[1]]), 0.25), 6)  # log 3
    1.098612
    """
    from scipy.optimize import brentq  # slow to import, and needed only here

    energy = check.real_number(energy, "energy")
    found = sectors(ham)
    middle = found[1]._offset
    width = max(map(_half_width, found))
    rounding = 8 * EPSILON * (width + abs(middle))
    if abs(energy - middle) <= rounding:
        return 0.0
    sign, unit = math.copysign(1, middle - energy), width or 1.0

    def shortfall(scaled_beta: float) -> float:
        return (abs(energy - middle) - _thermal_sums(found, sign * scaled_beta / unit)[1]) / unit

    coldest = 1e20
    beyond = shortfall(coldest) * unit
    if beyond > rounding + RESOLUTION * width:
        lowest, highest = (
            middle - s * _thermal_sums(found, s * coldest / unit)[1] for s in (1, -1)
        )
        raise ValueError(
            f"no temperature has the energy {energy}: the spectrum runs from {lowest} to {highest}"
        )
    if beyond >= -rounding:
        return sign * math.inf
    upper = 1.0
    while shortfall(upper) > 0:
        upper *= 10
    root = brentq(shortfall, 0, upper, xtol=1e-16, maxiter=500)
    step = 1e-3 * max(root, 1.0)
    change = (shortfall(root) - shortfall(root + step)) * unit
    error = 1e-3 * rounding / 8 / change if change > 0 else math.inf
    beta = Estimate(float(sign * root / unit), error, "the energy hardly depends on it there")
    return settle("β, relative to its size,", beta, remedy="Work with β itself")


def _half_width(ham: Hamiltonian) -> float:
    return float(spectrum_of(ham._form).values.sum()) / 2


def _thermal_sums(found: Sectors[Hamiltonian], beta: float) -> tuple[float, float]:
    """log Z measured from the farthest vacuum, and the distance of ⟨Ĥ⟩ from mid-spectrum."""
    widths = np.array([_half_width(sector) for sector in found])
    logs, distances = -boltzmann_exponents(abs(beta), widths.max() - widths), widths.copy()
    for i, (sector, parity) in enumerate(found.confined()):
        spectrum = spectrum_of(sector._form)
        exponents = boltzmann_exponents(abs(beta), spectrum.values)
        if parity is None:
            boltzmann = np.exp(-exponents)
            logs[i] += np.log1p(boltzmann).sum()
            distances[i] -= spectrum.values @ (boltzmann / (1 + boltzmann))
        else:
            log_sums, excitations = sums_by_parity(exponents, spectrum.values)
            is_excited = int(parity != spectrum.cold_parity(beta))
            logs[i] += log_sums[is_excited]
            distances[i] -= excitations[is_excited]
    weights = np.exp(logs - logs.max())
    return float(np.logaddexp.reduce(logs)), float(weights @ distances / weights.sum())
