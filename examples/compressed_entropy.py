"""Long-range couplings give a volume law. Compression leaves max_modes · ln 2 a cut at most.

Random all-to-all couplings give a volume law, in which edge and bulk blocks look alike.
`compress(state, 10)` leaves at most 10 ln 2 a cut, so it cannot represent this state.
"""

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure

import fgs


def main(n: int = 400, max_modes: int = 10, seed: int = 1) -> Figure:
    exact = fgs.ground_state(fgs.models.random_hamiltonian(n, rng=seed))
    compressed = fgs.mps.compress(exact, max_modes).to_state()

    figure, ax = plt.subplots(figsize=(7, 4.5), layout="constrained")
    for name, state, line in [("exact", exact, "-"), ("compressed", compressed, "--")]:
        right_half = fgs.reduced_state(state, range(n // 2, n))
        for place, part, color in [("edge", state, "C0"), ("bulk", right_half, "C1")]:
            label = f"{name}, {place}"
            fgs.plot.entropy_profile(part, ax=ax, marker="", ls=line, color=color, label=label)
    for cuts in (1, 2):
        bound = cuts * max_modes * np.log(2)
        ax.axhline(bound, color="gray", linestyle=":")
        ax.annotate(f"{cuts * max_modes} ln 2", (0.6 * n, 1.05 * bound), color="gray")
    ax.set_yscale("log")
    ax.legend(loc="lower center", ncols=2)
    return figure


if __name__ == "__main__":
    main()
    plt.show()
