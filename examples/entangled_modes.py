"""Few modes of a block are entangled, and compression caps them at `max_modes` for each cut.

In the ground state of 400 hopping sites, a block's natural modes approach empty or full
exponentially. After `compress(state, 5)` a block at the edge has at most 5 entangled modes. One
that starts in the middle has two cuts, and at most 10.
"""

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure

import fgs

THRESHOLD = 1e-12


def main(n: int = 400, max_modes: int = 5, stride: int = 4) -> Figure:
    exact = fgs.ground_state(fgs.models.hopping_chain(n, hopping=-1))
    compressed = fgs.mps.compress(exact, max_modes).to_state()

    figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
    nu = fgs.natural_modes(fgs.reduced_state(exact, range(16))).occupations[::-1]
    left.semilogy(np.maximum(nu, 1e-16), "o")
    left.axhline(THRESHOLD, color="gray", linestyle=":")
    left.set(xlabel="natural mode of the first 16 sites", ylabel="distance ν from empty or full")

    for name, state, line in [("exact", exact, "-"), ("compressed", compressed, "--")]:
        for place, start, color in [("edge", 0, "C0"), ("bulk", n // 2, "C1")]:
            blocks = [range(start, stop) for stop in range(start + 1, n, stride)]
            found = fgs.natural_modes(fgs.reduced_state(state, fgs.Batch(blocks)))
            counts = [sum(modes.occupations > THRESHOLD) for modes in found]
            lengths = [len(block) for block in blocks]
            right.plot(lengths, counts, line, color=color, label=f"{name}, {place}")
    right.set(xlabel=r"block length $\ell$", ylabel=f"modes with ν > {THRESHOLD:g}")
    right.legend()
    return figure


if __name__ == "__main__":
    main()
    plt.show()
