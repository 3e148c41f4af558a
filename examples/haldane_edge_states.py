"""Haldane's model has a Chern number, and so one chiral state on each edge.

The honeycomb lattice with t₁ = 1 and t₂ = 0.2i. At a mass of 0.2 one state on each edge of a
cylinder crosses the gap, and the two move in opposite directions. On a flake they run round the
boundary. At a mass of 1.3, above 3√3 |t₂|, the Chern number is zero and nothing crosses.
"""

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure

import fgs


def main(around: int = 150, across: int = 20, flake: int = 10) -> Figure:
    figure, axes = plt.subplots(2, 2, figsize=(10, 7), layout="constrained")
    path = np.pi * np.array([(0, 0), (2 / 3, 4 / 3), (1, 1), (4 / 3, 2 / 3), (0, 0)])
    # The gap closes at a mass of 3√3 |t₂| = 1.04.
    for mass, ax in zip((0.2, 1.3), axes[0], strict=True):
        model = fgs.models.haldane_model(t1=1.0, t2=0.2j, mass=mass)
        chern = fgs.topology.chern_number(model.hamiltonian((12, 12)))
        fgs.plot.bands(model, path, ["Γ", "K", "M", "K′", "Γ"], ax=axes[1, 0], label=f"mass {mass}")
        cylinder = model.hamiltonian((around, across), ("periodic", "open"))
        fgs.plot.cylinder_spectrum(cylinder, centre=np.pi, ax=ax)
        ax.set(ylim=(-2, 2), title=f"mass {mass}: Chern number {chern}")
    axes[1, 0].legend()

    model = fgs.models.haldane_model(t1=1.0, t2=0.2j, mass=0.2)
    levels = fgs.levels(model.hamiltonian((flake, flake), "open"))
    in_the_gap = levels.orbitals[:, abs(levels.energies) < 0.5]
    density = (abs(in_the_gap) ** 2).sum(axis=1)
    fgs.plot.on_lattice(model, (flake, flake), density, label="density", ax=axes[1, 1])
    axes[1, 1].set_title("mass 0.2: the states with |E| < 0.5")
    return figure


if __name__ == "__main__":
    main()
    plt.show()
