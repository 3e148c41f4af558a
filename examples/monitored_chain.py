"""Measuring the sites of a hopping chain more often leaves it less entangled.

A hopping chain whose sites are measured at random. With rare measurements the half-chain entropy
grows with the length; with frequent ones it does not. The curves show a crossover at these sizes,
and do not establish a phase transition.
"""

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure

import fgs


def late_entropy(n: int, rate: float, steps: int, rng: np.random.Generator) -> float:
    """The half-chain entropy along one trajectory, averaged after its first quarter."""
    neel = fgs.GaussianState.from_occupations(np.arange(n) % 2)
    run = fgs.trajectory(neel, fgs.models.hopping_chain(n), rate, 0.5, steps, rng=rng)
    return float(fgs.entropy(fgs.Batch(run)[steps // 4 :], range(n // 2)).mean())


def main(sizes: tuple[int, ...] = (8, 16, 32), steps: int = 1500) -> Figure:
    rng = np.random.default_rng(0)
    rates = [0.01, 0.03, 0.1, 0.3, 1.0, 3.0, 50.0]
    figure, ax = plt.subplots(figsize=(6, 3.8), layout="constrained")
    for n in sizes:
        entropies = [late_entropy(n, rate, steps, rng) for rate in rates]
        ax.semilogx(rates, entropies, "o-", label=f"N = {n}")
    ax.set(xlabel="rate of measurement on each site", ylabel="half-chain entropy")
    ax.legend()
    return figure


if __name__ == "__main__":
    main()
    plt.show()
