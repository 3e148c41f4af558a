"""A hopping ring diagonalised twice: by Fourier modes, and by modes of positive energy.

Filling the negative half of the band 2 cos k and emptying all quasiparticles give the same ground
energy on 127 sites.
"""

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure

import fgs


def main(n: int = 127) -> Figure:
    ring = fgs.models.hopping_chain(n, hopping=-1, boundary="periodic")
    bands = fgs.bands(ring)
    momenta, band = bands.momenta[0], bands.energies[:, 0]

    figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.5), sharey=True, layout="constrained")
    left.plot(momenta, band, ".", label="band")
    left.fill_between(momenta, np.minimum(band, 0), alpha=0.2, label="filled")
    left.set(xlabel="momentum", ylabel="energy", title=f"Fermi sea: {band[band < 0].sum():.10f}")
    left.legend()

    # A hole in a mode of negative energy is a quasiparticle of positive energy.
    right.plot(np.sort(abs(band)), color="silver", linewidth=7, label="|band|, sorted")
    fgs.plot.mode_energies(ring, ax=right, linestyle="", markersize=3, label="mode energies")
    right.set_title(f"Quasiparticle vacuum: {fgs.ground_energy(ring):.10f}")
    right.legend(loc="lower right")
    return figure


if __name__ == "__main__":
    main()
    plt.show()
