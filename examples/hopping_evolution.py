"""Hopping leaves ⟨a†a⟩ of a translation-invariant state alone, and dephases ⟨aa⟩.

The initial Γ, on top, is a Gibbs state of random couplings, since correlations drawn at random need
not be those of any state. Its colours saturate at ±0.2.
"""

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure

import fgs


def main(n: int = 50, steps: int = 100, seed: int = 1) -> Figure:
    rng = np.random.default_rng(seed)
    hopping, pairing = (
        {r: complex(*rng.normal(size=2)) * np.exp(-r / 3) for r in range(1, n // 2)}
        for _ in range(2)
    )
    state = fgs.thermal_state(fgs.Hamiltonian.from_unit_cell(n, hopping, pairing), beta=1)
    ring = fgs.models.hopping_chain(n, hopping=-1, boundary="periodic")
    times = np.linspace(0, 10, steps)
    later = fgs.evolve(state, ring, times)

    layout = [["real", "imag"], ["time", "time"]]
    figure, axes = plt.subplot_mosaic(layout, figsize=(8, 6.5), layout="constrained")
    fgs.plot.correlation_matrix(state, part="real", ax=axes["real"], vmin=-0.2, vmax=0.2)
    fgs.plot.correlation_matrix(state, part="imag", ax=axes["imag"], vmin=-0.2, vmax=0.2)
    ax = axes["time"]
    for term, name, color in [("0^ 1", "⟨a†₀a₁⟩", "C0"), ("0 1", "⟨a₀a₁⟩", "C1")]:
        values = fgs.expectation(later, term)
        ax.plot(times, values.real, color=color, label=f"Re {name}")
        ax.plot(times, values.imag, "--", color=color, label=f"Im {name}")
    ax.set(xlabel="time $t$", ylabel="correlation")
    figure.legend(loc="outside lower center", ncols=4)
    return figure


if __name__ == "__main__":
    main()
    plt.show()
