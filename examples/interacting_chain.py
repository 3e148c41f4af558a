"""TeNPy's DMRG for fermions that repel their neighbours, started from the free ground state.

On 48 sites, with V = 1. `to_tenpy` provides both starting states. The free ground state already has
most of the entanglement, so it needs fewer sweeps than a product state. It needs the extra `tenpy`.
"""

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure
from tenpy.algorithms.dmrg import TwoSiteDMRGEngine
from tenpy.models.fermions_spinless import FermionChain

import fgs


def main(n: int = 48, repulsion: float = 1.0, bond: int = 48, sweeps: int = 4) -> Figure:
    # −Σ (a†_j a_{j+1} + h.c.) + V Σ (n_j − ½)(n_{j+1} − ½)
    mu = repulsion * np.array([0.5, *np.ones(n - 2), 0.5])
    model = FermionChain({"L": n, "J": 1.0, "V": repulsion, "mu": mu, "conserve": "N"})
    constant = repulsion * (n - 1) / 4
    free = fgs.ground_state(fgs.models.hopping_chain(n))
    product = fgs.GaussianState.from_occupations([1, 0] * (n // 2))
    starts = {
        "from the free ground state": fgs.mps.to_tenpy(free, bond),
        "from a product state": fgs.mps.to_tenpy(product, bond),
    }

    figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.6), layout="constrained")
    histories = []
    for label, psi in starts.items():
        engine = TwoSiteDMRGEngine(psi, model, {"trunc_params": {"chi_max": bond}})
        energies = [model.H_MPO.expectation_value(psi) + constant]
        for _ in range(sweeps):
            engine.sweep()
            energies.append(model.H_MPO.expectation_value(psi) + constant)
        left.plot(energies, "o-", label=label)
        histories.append(energies)
    lowest = min(map(min, histories))
    for energies in histories:
        right.semilogy([energy - lowest for energy in energies[:-1]], "o-")
    left.set(xlabel="sweep", ylabel="energy", xticks=range(sweeps + 1))
    right.set(xlabel="sweep", ylabel="energy above the lowest found", xticks=range(sweeps))
    left.legend()
    return figure


if __name__ == "__main__":
    main()
    plt.show()
