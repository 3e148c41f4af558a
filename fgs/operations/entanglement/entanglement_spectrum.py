"""The energies E = log((1 − ν)/ν) of the natural modes of a region, with bounds on each.

The matrix of a state holds an occupation ν to 1e-16, and so an energy up to about 35. Its origin
may tell more: all the energies of a whole state, and √ν to 1e-16 for a part of it.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fgs import _checks as check
from fgs._arrays import EPSILON, Array, IndexArray, RealArray
from fgs.core.origin import PURE, Gibbs, Independent
from fgs.core.state import GaussianState
from fgs.forms import DenseForm, Form, Modes
from fgs.forms.conversions import majorana_quarters
from fgs.forms.gibbs import SAFE, boltzmann_exponents, gibbs_modes
from fgs.forms.momentum.sectors import LatticeForm
from fgs.forms.pure.form import PureForm
from fgs.operations.entanglement.few_particles import couplings_to_rest, region_orbitals

PURE_MODE = 1e-14
"""A mode with 1 − η below this counts as pure, so that rounding does not show as entropy."""

MANY_MODES = 10_000
"""Over more modes than this, the entropy that `PURE_MODE` hides could pass 2e-9."""

LARGEST_EXPANDED = 4000
"""A matrix product state of more modes is not expanded for the sake of accuracy."""

_MOST_WORK = 1e11
_ENTRIES_AT_ONCE = 2**21


class Energies(NamedTuple):
    """Energies from 0 to inf, each of which is truly between `low` and `high`."""

    values: RealArray
    low: RealArray
    high: RealArray

    @classmethod
    def exactly(cls, values: RealArray) -> "Energies":
        return cls(values, values, values)

    @classmethod
    def of_polarizations(cls, values: RealArray, noise: float) -> "Energies":
        """From the values η of a covariance, whose occupations are off by up to `noise`."""
        nu = (1 - values) / 2
        # Negative occupations show how much more rounding the state has gathered.
        if len(nu) > MANY_MODES:  # whose errors average out
            seen, noise = nu, noise / 4 - float(nu.clip(max=0).mean())
        else:
            seen, noise = np.where(2 * nu > PURE_MODE, nu, 0.0), noise - nu.min(initial=0.0)
        return cls(*(energies_of(x.clip(0, 0.5)) for x in (seen, nu + noise, nu - noise)))

    @classmethod
    def of_couplings(cls, values: RealArray, noise: float) -> "Energies":
        """From the values 2√(ν(1 − ν)) = 1/cosh(E/2), which are off by up to `noise`."""
        # Close levels or long times leave more than rounding in a state, which can fake a coupling.
        rows = np.where(values > noise, values, 0.0), values + noise, values - max(noise, SAFE)
        with np.errstate(divide="ignore", over="ignore"):
            return cls(*(2 * np.arccosh(1 / np.abs(row.clip(0, 1))) for row in rows))

    def capped(self, limit: float) -> "Energies":
        return Energies(*(np.minimum(row, limit) for row in self))


class Region(NamedTuple):
    """The natural modes of some sites. With pairing, each may be listed as two halves."""

    energies: Energies
    weights: RealArray
    """The weight of each mode (column) on each site (row)."""


def energies_of(occupations: RealArray) -> RealArray:
    """log((1 − ν)/ν), which is infinite for a pure mode and negative for ν > ½."""
    with np.errstate(divide="ignore"):
        return np.asarray(np.log1p(-occupations) - np.log(occupations))


def coupling_noise(n_modes: int) -> float:
    """The error that rounding leaves in a singular value of a block of the covariance."""
    return EPSILON * (8 + 2 * math.sqrt(min(n_modes, LARGEST_EXPANDED)))


def stored_energies(covariance: Form) -> Energies:
    """The energies that the matrix alone tells, ascending."""
    return Energies.of_polarizations(covariance.spectrum.values, covariance.occupation_noise)


def gibbs_energies(origin: Gibbs) -> tuple[Modes, Energies]:
    """The modes of the Hamiltonian, and |β| times their energies."""
    modes, exponents, _ = gibbs_modes(*origin)
    values = np.where(exponents < check.LARGEST_EXPONENT, exponents, np.inf)
    if math.isinf(origin.beta):
        return modes, Energies.exactly(np.where(values > 0, np.inf, 0.0))
    errors = boltzmann_exponents(abs(origin.beta), modes.spectrum.errors)
    return modes, Energies(values, (values - errors).clip(min=0), values + errors)


def whole_energies(state: GaussianState) -> Energies:
    """The energies of a whole state, ascending, from its origin if that is known."""
    origin = state._origin
    if origin is PURE:
        return Energies.exactly(np.full(state.n_modes, np.inf))
    if isinstance(origin, Independent):
        return Energies.exactly(np.sort(np.abs(energies_of(origin.occupations))))
    return gibbs_energies(origin)[1] if isinstance(origin, Gibbs) else stored_energies(state._form)


def site_weights(modes: Modes) -> RealArray:
    """The weight of each mode (column) on each site (row)."""
    x, p = modes.frame()
    return np.asarray(np.add(*np.split(x**2 + p**2, 2)) / 2)


def resolved_region(state: GaussianState, sites: IndexArray) -> Region | None:
    """The modes of `sites` beyond rounding, or None if that is unknown or would take too long.

    The covariance of a pure state is orthogonal, so the block that joins a region to the rest has
    the singular values 1/cosh(E/2). A Gibbs state is a part of a pure state of twice its size.
    """
    form, origin, n = state._form, state._origin, state.n_modes
    if isinstance(origin, Independent):
        energies = Energies.exactly(np.abs(energies_of(origin.occupations[sites])))
        return Region(energies, np.eye(len(sites)))
    if origin is PURE and (len(sites) == n or form.is_diagonal()):
        return Region(Energies.exactly(np.zeros(0)), np.zeros((len(sites), 0)))
    if (orbitals := region_orbitals(state, sites)) is not None:
        vectors, couplings = couplings_to_rest(orbitals, sites)
        return Region(Energies.of_couplings(couplings, coupling_noise(n)), np.abs(vectors) ** 2)
    if origin is None or not can_read_rows(form := form.written_out(), len(sites)):
        return None
    rest = np.delete(np.arange(n), sites)
    blocks, highest, rank = [(form, rest)], math.inf, n
    if isinstance(origin, Gibbs):
        hamiltonian, beta = origin
        bonds = rows_in_pieces([(hamiltonian, rest)], sites, 2)
        if math.isfinite(beta) and not any(piece.any() for piece in bonds):
            modes, energies = gibbs_energies(Gibbs(DenseForm.restricted(hamiltonian, sites), beta))
            return Region(energies, site_weights(modes))
        modes, whole = gibbs_energies(origin)
        blocks.append((purifying_coupling(modes, whole), np.arange(n)))
        highest = float(whole.high.max())  # no mode of a part is purer than the purest of all
    else:
        rank = most_entangled_modes(form)
    region = _coupled_modes(blocks, sites, rank, may_be_pure=math.isinf(highest))
    return region._replace(energies=region.energies.capped(highest))


def most_entangled_modes(pure: Form) -> int:
    """No cut of a pure state has more entangled modes than there are particles, or holes."""
    polarization = abs(float(pure.diagonal().sum())) if pure.conserves_number else 0.0
    return round((pure.n_modes - polarization) / 2)


def can_read_rows(form: Form, count: int) -> bool:
    """Whether so many whole rows of a state are worth reading for the sake of accuracy."""
    if form.n_modes <= LARGEST_EXPANDED or isinstance(form, DenseForm | PureForm):
        return True
    return isinstance(form, LatticeForm) and form.n_modes * count**2 <= _MOST_WORK


def purifying_coupling(modes: Modes, energies: Energies) -> Form:
    """The block 1/cosh(E/2) that joins a Gibbs state to the other half of a pure state."""
    amplitudes = np.exp(-energies.values / 2)
    return modes.form(2 * amplitudes / (1 + amplitudes**2))


def _coupled_modes(
    blocks: list[tuple[Form, IndexArray]], sites: IndexArray, rank: int, *, may_be_pure: bool
) -> Region:
    """From the rows `sites` of these forms and columns, side by side, of at most this rank."""
    width = 1 if all(form.conserves_number for form, _ in blocks) else 2
    triangle: Array = np.zeros((0, width * len(sites)))
    coupled, columns = np.zeros(width * len(sites), bool), 0
    for block in rows_in_pieces(blocks, sites, width):
        coupled |= block.any(axis=1)
        block = block[:, block.any(axis=0)]
        columns += block.shape[1]
        triangle = np.asarray(np.linalg.qr(np.vstack([triangle, block.T]), mode="r"))
    _, found, vectors = np.linalg.svd(triangle)
    values = np.pad(found, (0, len(vectors) - len(found)))
    # Rows and columns of exact zeros leave modes that are exactly pure.
    count = min(width * rank, columns, int(coupled.sum())) if may_be_pure else len(values)
    weights = (np.abs(vectors[:count].T) ** 2).reshape(width, len(sites), count).mean(axis=0)
    noise = coupling_noise(blocks[0][0].n_modes)
    return Region(Energies.of_couplings(values[:count], noise), weights)


def rows_in_pieces(
    blocks: list[tuple[Form, IndexArray]], sites: IndexArray, width: int
) -> Iterator[Array]:
    """Blocks of A, or of γ if `width` is 2, with few enough columns for a ring of any length."""
    step = max(_ENTRIES_AT_ONCE // len(sites), len(sites))
    for form, columns in blocks:
        for start in range(0, len(columns), step):
            a, b = form.entries(sites[:, None], columns[start : start + step])
            if width == 1:
                yield a
            else:
                xx, xp, px, pp = majorana_quarters(a, b)
                yield np.block([[xx, xp], [px, pp]])
