"""Standard models: chains, a cylinder, and topological lattices.

In a chain, every coupling is a number or an array with one value a site or bond. `boundary` is
"open", "periodic" or "antiperiodic".
"""

from fgs.models.building import build
from fgs.models.chains import (
    hopping_chain,
    ising_chain,
    kitaev_chain,
    random_chain,
    random_hamiltonian,
    ssh_chain,
    xy_chain,
)
from fgs.models.cylinder import cylinder_sectors, cylinder_state, staggered_cylinder
from fgs.models.lattices import (
    haldane,
    haldane_model,
    kitaev_honeycomb,
    kitaev_honeycomb_model,
    p_ip,
    p_ip_model,
    rashba_wire,
    rashba_wire_model,
)

__all__ = [
    "build",
    "cylinder_sectors",
    "cylinder_state",
    "haldane",
    "haldane_model",
    "hopping_chain",
    "ising_chain",
    "kitaev_chain",
    "kitaev_honeycomb",
    "kitaev_honeycomb_model",
    "p_ip",
    "p_ip_model",
    "random_chain",
    "random_hamiltonian",
    "rashba_wire",
    "rashba_wire_model",
    "ssh_chain",
    "staggered_cylinder",
    "xy_chain",
]
