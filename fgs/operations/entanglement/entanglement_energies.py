"""The energies E = log((1 − ν)/ν) of the natural modes of a region, with bounds on each.

The matrix of a state holds an occupation ν to 1e-16, and so an energy up to about 35. Exact weights
or purity may tell more: all the energies of a whole state, and √ν to 1e-16 for a part of it.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import logit

from fgs._arrays import EPSILON, Array, IndexArray, RealArray
from fgs.core.state import GaussianState
from fgs.core.tracking.known import PURE, Weights
from fgs.forms import DenseForm, Form, Modes
from fgs.forms.conversions import majorana_quarters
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
    def of_polarizations(cls, values: RealArray, noise: float, error: float = 0.0) -> "Energies":
        """From the values η of a covariance, whose occupations are rounded by `noise`.

        The `error` of the state turns its modes, and so moves each ν in proportion to its root.
        """
        nu = (1 - values) / 2
        # Negative occupations show how much more rounding the state has gathered.
        if len(nu) > MANY_MODES:  # whose errors average out
            seen, spread = nu, noise / 4 - float(nu.clip(max=0).mean())
        else:
            seen = np.where(2 * nu > PURE_MODE, nu, 0.0)
            spread = noise - nu.min(initial=0.0) + error * (2 * np.sqrt(seen) + error)
        return cls(*(-logit(x.clip(0, 0.5)) for x in (seen, nu + spread, nu - spread)))

    @classmethod
    def of_couplings(cls, values: RealArray, noise: float, error: float) -> "Energies":
        """From the values 2√(ν(1 − ν)) = 1/cosh(E/2), which are rounded by `noise`."""
        # The error of a state can fake a coupling, but hardly cancel one.
        rows = np.where(values > noise, values, 0.0), values + noise, values - max(noise, 4 * error)
        with np.errstate(divide="ignore", over="ignore"):
            return cls(*(2 * np.arccosh(1 / np.abs(row.clip(0, 1))) for row in rows))

    @classmethod
    def of_weights(cls, weights: Weights) -> "Energies":
        values, errors = weights.energies()
        return cls(values, (values - errors).clip(min=0), values + errors)

    def capped(self, limit: float) -> "Energies":
        return Energies(*(np.minimum(row, limit) for row in self))


class Region(NamedTuple):
    """The natural modes of some sites. With pairing, each may be listed as two halves."""

    energies: Energies
    weights: RealArray
    """The weight of each mode (column) on each site (row)."""


def coupling_noise(n_modes: int) -> float:
    """The error that rounding leaves in a singular value of a block of the covariance."""
    return EPSILON * (8 + 2 * math.sqrt(min(n_modes, LARGEST_EXPANDED)))


def stored_energies(covariance: Form, error: float) -> Energies:
    """The energies that the matrix alone tells, ascending."""
    return Energies.of_polarizations(covariance.spectrum.values, covariance.occupation_noise, error)


def whole_energies(state: GaussianState) -> Energies:
    """The energies of a whole state, ascending, from its purity or its weights if it has them."""
    if state._known is PURE:
        return Energies.exactly(np.full(state.n_modes, np.inf))
    if (weights := state._weights) is not None:
        return Energies.of_weights(weights)
    return stored_energies(state._form, state._error)


def site_weights(modes: Modes) -> RealArray:
    """The weight of each mode (column) on each site (row)."""
    x, p = modes.frame()
    return np.asarray(np.add(*np.split(x**2 + p**2, 2)) / 2)


def resolved_region(state: GaussianState, sites: IndexArray) -> Region | None:
    """The modes of `sites` beyond rounding, or None if that is unknown or would take too long.

    The covariance of a pure state is orthogonal, so the block that joins a region to the rest has
    the singular values 1/cosh(E/2). A Gibbs state is a part of a pure state of twice its size.
    """
    form, known, n = state._form, state._known, state.n_modes
    weights, has_true_zeros = state._weights, state._history.keeps_apart(sites)
    if weights is not None and (log_odds := weights.site_log_odds(sites)) is not None:
        return Region(Energies.exactly(np.abs(log_odds)), np.eye(len(sites)))
    if known is PURE and (len(sites) == n or (has_true_zeros and form.is_diagonal())):
        return Region(Energies.exactly(np.zeros(0)), np.zeros((len(sites), 0)))
    if (orbitals := region_orbitals(state, sites)) is not None and orbitals.size:
        vectors, couplings = couplings_to_rest(orbitals, sites, has_true_zeros)
        energies = Energies.of_couplings(couplings, coupling_noise(n), state._error)
        return Region(energies, np.abs(vectors) ** 2)
    if known is None or not can_read_rows(form := form.written_out(), len(sites)):
        return None
    blocks, highest = [(form, np.delete(np.arange(n), sites))], math.inf
    if weights is None:
        rank = min(most_entangled_modes(form), n - len(sites))
    elif isinstance(part := weights.of_part(sites), Weights):
        return Region(Energies.of_weights(part), site_weights(part.modes()[0]))
    else:
        blocks.append((weights.amplitudes(), np.arange(n)))
        # No mode of a part is purer than the purest of all.
        rank, highest = n, float(Energies.of_weights(weights).high.max())
    drops_zeros = has_true_zeros and math.isinf(highest)
    region = _coupled_modes(blocks, sites, rank, state._error, drops_zeros=drops_zeros)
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


def _coupled_modes(
    blocks: list[tuple[Form, IndexArray]],
    sites: IndexArray,
    rank: int,
    error: float,
    *,
    drops_zeros: bool,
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
    count = min(width * rank, *((columns, int(coupled.sum())) if drops_zeros else [len(values)]))
    weights = (np.abs(vectors[:count].T) ** 2).reshape(width, len(sites), count).mean(axis=0)
    noise = coupling_noise(blocks[0][0].n_modes)
    return Region(Energies.of_couplings(values[:count], noise, error), weights)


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
