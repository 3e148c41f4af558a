"""Energies and partition functions of batches, which need no eigenvectors."""

from typing import Any

from fgs._batch import Batch
from fgs._operation import Stacked, tuned
from fgs.batches.ground import ground
from fgs.batches.stack import call_of, require
from fgs.batches.temperatures import Thermal
from fgs.core.spin_chain import Model
from fgs.core.state import GaussianState
from fgs.operations.equilibrium.eigenstates import ground_energy
from fgs.operations.equilibrium.thermal import log_partition
from fgs.operations.observables.energy_and_parity import energy


@tuned(ground_energy, over={"ham"})
def _ground_energies(ham: Batch[Model], **sector: Any) -> Stacked:
    return ground(ham, **sector).energies()


@tuned(log_partition, over={"beta"})
def _log_partitions(ham: Model, beta: Batch[float]) -> Stacked:
    return Thermal(ham, beta).log_partitions()


@tuned(energy, over={"state"})
def _thermal_energies(state: Batch[GaussianState], ham: Model) -> Stacked:
    states = Thermal(**call_of(state, "thermal_state", over="beta").arguments)
    require(states.ham is ham and not states.is_ring)
    return states.energies()
