"""The mode energies of 64 sites with random nearest-neighbour hopping and pairing."""

import matplotlib.pyplot as plt
from matplotlib.figure import Figure

import fgs


def main(n: int = 64, seed: int = 1) -> Figure:
    ham = fgs.models.random_chain(n, rng=seed)

    figure, ax = plt.subplots(figsize=(6, 3.5), layout="constrained")
    fgs.plot.mode_energies(ham, ax=ax, label="random chain")
    ax.set_title(f"{n} sites, ground energy {fgs.ground_energy(ham):.6f}")
    return figure


if __name__ == "__main__":
    main()
    plt.show()
