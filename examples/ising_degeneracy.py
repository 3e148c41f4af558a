"""The two fermion vacua of an Ising ring meet exponentially fast. Its parity sectors need not.

The periodic and antiperiodic fermion vacua meet exponentially fast, here at θ = π/8. That makes the
spin ring degenerate only in a field below 1. Above 1 the periodic vacuum has the wrong parity for
its sector, and the gap tends to 2(field − 1).
"""

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure

import fgs


def vacuum_splitting(n: fgs.Batch, field: float) -> np.ndarray:
    periodic, antiperiodic = (
        fgs.ground_energy(fgs.models.kitaev_chain(n, mu=2 * field, boundary=boundary))
        for boundary in ("periodic", "antiperiodic")
    )
    return abs(periodic - antiperiodic)


def parity_splitting(n: fgs.Batch, field: float) -> np.ndarray:
    ring = fgs.models.ising_chain(n, field, boundary="periodic")
    return fgs.ground_energy(ring, parity=-1) - fgs.ground_energy(ring, parity=+1)


def main(largest: int = 30, theta: float = np.pi / 8) -> Figure:
    sizes = range(4, largest + 1)
    strong, weak = 1 / np.tan(theta), np.tan(theta)

    figure, ax = plt.subplots(figsize=(6, 4), layout="constrained")
    for splitting, field, label in [
        (vacuum_splitting, strong, "fermion vacua, field cot θ"),
        (parity_splitting, strong, "spin sectors, field cot θ"),
        (parity_splitting, weak, "spin sectors, field tan θ"),
    ]:
        ax.semilogy(sizes, splitting(fgs.Batch(sizes), field), ".-", label=label)
    ax.set(xlabel="sites $N$", ylabel="energy difference")
    ax.legend()
    return figure


if __name__ == "__main__":
    main()
    plt.show()
