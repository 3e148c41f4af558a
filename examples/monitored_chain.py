"""Measuring the sites of a hopping chain more often leaves it less entangled."""

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure

import fgs


def late_entropy(n: int, rate: float, steps: int, rng: np.random.Generator) -> float:
    """The half-chain entropy along one trajectory, averaged after its first quarter."""
    ham = fgs.models.hopping_chain(n)
    state = fgs.GaussianState.from_occupations(np.arange(n) % 2)
    entropies = []
    for _ in range(steps):
        watched = np.flatnonzero(rng.random(n) < rate)
        _, state = fgs.measure(fgs.evolve(state, ham, 1.0), watched, rng)
        entropies.append(fgs.entropy(state, range(n // 2)))
    return float(np.mean(entropies[steps // 4 :]))


def main(sizes: tuple[int, ...] = (8, 16, 32), steps: int = 300) -> Figure:
    rng = np.random.default_rng(0)
    rates = [0.01, 0.03, 0.1, 0.2, 0.4, 0.7, 1.0]
    figure, ax = plt.subplots(figsize=(6, 3.8), layout="constrained")
    for n in sizes:
        entropies = [late_entropy(n, rate, steps, rng) for rate in rates]
        ax.semilogx(rates, entropies, "o-", label=f"N = {n}")
    ax.set(xlabel="measurements per site and unit time", ylabel="half-chain entropy")
    ax.legend()
    return figure


if __name__ == "__main__":
    main()
    plt.show()
