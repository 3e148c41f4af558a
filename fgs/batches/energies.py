"""Energies and partition functions of batches."""

from typing import Any

import numpy as np

from fgs._arrays import EPSILON, Array, RealArray
from fgs._batch import Batch
from fgs._operation import Stacked, tuned
from fgs.batches.readings import states_of
from fgs.batches.rings import ground
from fgs.batches.states import require
from fgs.batches.temperatures import Thermal
from fgs.core.sectors import quadratic
from fgs.core.spin_chain import Model
from fgs.core.state import GaussianState
from fgs.forms.base import typical_entry
from fgs.operations.equilibrium.eigenstates import ground_energy
from fgs.operations.equilibrium.thermodynamics import log_partition
from fgs.operations.observables.energy_and_parity import energy

_LARGEST = 64
"""Beyond this many modes, the single call reads only the entries that it needs."""


@tuned(ground_energy, over={"ham"})
def _ground_energies(ham: Batch[Model], **sector: Any) -> Stacked:
    return ground(ham, **sector).energies()


@tuned(log_partition, over={"beta"})
def _log_partitions(ham: Model, beta: Batch[float]) -> Stacked:
    return Thermal(ham, beta).log_partitions()


@tuned(energy, over={"state"})
def _energies(state: Batch[GaussianState], ham: Model) -> Stacked:
    states = states_of(state)
    if isinstance(states, Thermal) and states.ham is ham:
        return states.energies()
    own = quadratic(ham, "its states may lie in either")
    require(own.n_modes == states.n_modes <= _LARGEST and own.axis == states.axis)
    (first, second), offset = own._form.blocks(), own._offset
    size = float(np.abs(first).sum() + (0 if second is None else np.abs(second).sum()))

    def read(a: Array, b: Array | None, errors: RealArray) -> Stacked:
        inner = np.tensordot(a, first.conj())
        if b is not None and second is not None:
            inner = inner + np.tensordot(b, second.conj())
        values = offset + inner.real / 2
        unit = np.maximum(
            np.abs(values - own.constant), min(typical_entry(own._form), 1) if size else 1
        )
        return values, (errors + EPSILON) * size / unit

    return states.from_blocks(np.arange(own.n_modes), read)
