"""The natural orbitals of a region without pairing: how mixed each is, and if it is mostly full."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import logit

from fgs._arrays import Array, BoolArray, IndexArray, RealArray
from fgs.core.state import GaussianState
from fgs.forms import DenseForm
from fgs.operations.entanglement.entanglement_energies import (
    Energies,
    can_read_rows,
    coupling_noise,
    rows_in_pieces,
)


class ChargedModes(NamedTuple):
    """Independent orbitals, each of which leaves its usual occupation with the odds e^{−E}."""

    energies: Energies
    full: BoolArray

    def log_weights(self, energies: RealArray) -> RealArray:
        """For each orbital a row, with the log odds of being empty and of being full."""
        return -np.column_stack(
            [np.where(self.full, energies, 0), np.where(self.full, 0, energies)]
        )


def charged_modes(
    state: GaussianState, sites: IndexArray, block: Array, *, beyond_rounding: bool = False
) -> ChargedModes:
    """From the `block` of A on these sites, and from what else is known of the state.

    `beyond_rounding` spends O(N len(sites)²) to resolve √ν, and not only ν, to rounding.
    """
    form, weights = state._form, state._weights
    if weights is not None and (log_odds := weights.site_log_odds(sites)) is not None:
        return ChargedModes(Energies.exactly(np.abs(log_odds)), log_odds > 0)
    if weights is not None and len(sites) == form.n_modes:
        modes, sign = weights.modes()
        if modes.spectrum.holes is not None:
            return ChargedModes(Energies.of_weights(weights), modes.spectrum.holes ^ (sign > 0))
    is_known = state._known is not None and form.conserves_number
    if beyond_rounding and is_known and can_read_rows(form.written_out(), len(sites)):
        found = _from_amplitudes(state, sites)
    else:
        levels = np.linalg.eigvalsh(block)
        stored = Energies.of_polarizations(
            np.abs(levels), DenseForm(block).occupation_noise, state._error
        )
        found = ChargedModes(stored._replace(high=stored.high.clip(min=stored.values)), levels > 0)
    is_pure = is_known and weights is None
    return _with_exact_modes(found, state, sites, block) if is_pure else found


def _from_amplitudes(state: GaussianState, sites: IndexArray) -> ChargedModes:
    """Rows of the projectors C and 1 − C of a pure state have the singular values √ν and √(1 − ν).

    A Gibbs state is a part of a pure state of twice its size. The orbitals are in ascending ν.
    """
    form, n = state._form.written_out(), state.n_modes
    blocks = [(form, np.delete(np.arange(n), sites))]
    if (weights := state._weights) is not None:
        blocks.append((weights.amplitudes(), np.arange(n)))
    outside: Array = np.zeros((0, len(sites)))
    for piece in rows_in_pieces(blocks, sites, 1):
        outside = np.asarray(np.linalg.qr(np.vstack([outside, piece.T]), mode="r"))
    inside = form.entries(sites[:, None], sites)[0].T
    present, absent = (
        np.linalg.svdvals(np.vstack([inside + sign * np.eye(len(sites)), outside])) / 2
        for sign in (1, -1)
    )
    minor, noise = np.minimum(present[::-1], absent), coupling_noise(n) / 2
    # The error of a state can fake an amplitude, but the matrix itself bounds a large one.
    slack = DenseForm(inside).occupation_noise / minor.clip(min=noise)
    slack = slack.clip(noise, max(noise, 2 * state._error))
    rows = np.where(minor > noise, minor, 0), minor + noise, minor - slack
    energies = Energies(*(-logit(row.clip(0, math.sqrt(0.5)) ** 2) for row in rows))
    return ChargedModes(energies, present[::-1] > absent)


def _with_exact_modes(
    modes: ChargedModes, state: GaussianState, sites: IndexArray, block: Array
) -> ChargedModes:
    """A region of a pure state holds no more particles, or holes, than the state. ν ascends."""
    n, size = state.n_modes, len(block)
    particles = holes = n  # a lazy state would have to compute every occupation to do better
    if not (form := state._form).is_lazy:
        particles = round((n + float(form.diagonal().sum())) / 2)
        holes = n - particles
    lone = np.flatnonzero(np.count_nonzero(block, axis=1) == 1)
    alone = block.diagonal()[[j for j in lone if state._history.keeps_apart(sites[j, None])]]
    empty = max(size - particles, int(np.sum(alone == -1)))
    full = max(size - holes, int(np.sum(alone == 1)))
    is_exact = (np.arange(size) < empty) | (np.arange(size) >= size - full)
    energies = Energies(*(np.where(is_exact, np.inf, row) for row in modes.energies))
    return modes._replace(energies=energies)
