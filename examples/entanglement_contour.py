"""In a random chain's ground state, a region's entropy sits near its two ends.

The entropy of the middle half, site by site. Most of it sits at the two cuts, and the shares add up
to the entropy.
"""

import matplotlib.pyplot as plt
from matplotlib.figure import Figure

import fgs


def main(n: int = 64, seed: int = 1) -> Figure:
    state = fgs.ground_state(fgs.models.random_chain(n, rng=seed))
    region = range(n // 4, 3 * n // 4)

    figure, ax = plt.subplots(figsize=(6, 3.5), layout="constrained")
    fgs.plot.contour(state, region, ax=ax, label="contour")
    entropy, total = fgs.entropy(state, region), fgs.contour(state, region).sum()
    ax.set_title(f"entropy {entropy:.8f}, sum of the contour {total:.8f}")
    return figure


if __name__ == "__main__":
    main()
    plt.show()
