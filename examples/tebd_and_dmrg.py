"""Two searches for the Ising ground state at a fixed bond: imaginary time, and sweeps.

Both searches on an Ising chain of 60 sites at field 1.1, with `max_modes=4`.
"""

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure

import fgs


def main(n: int = 60, max_modes: int = 4, field: float = 1.1) -> Figure:
    chain = fgs.models.ising_chain(n, field)
    lowest = fgs.ground_energy(chain)
    all_up = fgs.GaussianState.from_occupations(np.zeros(n))
    searches = {
        "TEBD": fgs.mps.tebd(chain, all_up, max_modes),
        "DMRG": fgs.mps.dmrg(chain, max_modes),
    }

    figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.5), layout="constrained")
    exact = fgs.ground_state(chain)
    fgs.plot.entropy_profile(exact, ax=right, marker="", color="silver", lw=6, label="exact")
    for (name, search), marker in zip(searches.items(), "+x", strict=True):
        errors = 1 - search.history / lowest
        left.semilogy(np.arange(1, len(errors) + 1), errors, marker=marker, label=f"{name} error")
        fgs.plot.entropy_profile(search.mps, ax=right, marker=marker, ls="", ms=4, label=name)
    left.set(xlabel="step or sweep", ylabel="relative energy error")
    left.legend()
    right.legend()
    return figure


if __name__ == "__main__":
    main()
    plt.show()
