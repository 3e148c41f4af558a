"""The Ising chain's fermion modes against the closed form, for three boundary conditions.

The fermion modes of ten sites at field cot(π/8), against E = 2√(1 + field² + 2 field cos k).
"""

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure
from scipy.optimize import brentq

import fgs


def standing_waves(n: int, field: float) -> list[float]:
    """The roots of field · sin((n + 1)k) + sin(nk), all real for a field above 1."""
    edges = np.pi * np.arange(1, n + 1)
    return [
        brentq(lambda k: field * np.sin((n + 1) * k) + np.sin(n * k), low, high, xtol=1e-14)
        for low, high in zip(edges / (n + 1), (edges + np.pi / 2) / (n + 1), strict=True)
    ]


def main(n: int = 10, theta: float = np.pi / 8) -> Figure:
    field = 1 / np.tan(theta)
    momenta = {
        "antiperiodic": 2 * np.pi * (np.arange(n) + 0.5) / n,
        "periodic": 2 * np.pi * np.arange(n) / n,
        "open": standing_waves(n, field),
    }

    figure, axes = plt.subplots(1, 3, figsize=(10, 3.5), sharey=True, layout="constrained")
    for ax, (boundary, k) in zip(axes, momenta.items(), strict=True):
        ham = fgs.models.kitaev_chain(n, mu=2 * field, boundary=boundary)
        exact = np.sort(2 * np.sqrt(1 + field**2 + 2 * field * np.cos(k)))
        ax.plot(exact, "o", markersize=10, fillstyle="none", label=f"{boundary}, formula")
        fgs.plot.mode_energies(ham, ax=ax, linestyle="", label=f"{boundary}, numerical")
        ax.set_title(f"ground energy {fgs.ground_energy(ham):.10f}", fontsize="medium")
        ax.legend(loc="lower right")
        ax.label_outer()
    return figure


if __name__ == "__main__":
    main()
    plt.show()
