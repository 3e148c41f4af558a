"""Blocks of one long critical random Ising chain have the mean entropy (ln 2/6) ln ℓ + constant.

From 4 to 256 sites the slope is 0.11 ± 0.01, against (ln 2)/6 = 0.116. The band is one standard
error, and the dashed lines are not fits. The run takes a few minutes.

A bond of length ℓ has an energy of about e^(−√ℓ), so double precision ends at a finite length.
`ground_state` warns that it leaves the lowest modes mixed, and `entropy` that they reach a block.
"""

import warnings

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure

import fgs


@fgs.accuracy(strict=False)
def warns(state: fgs.GaussianState, block: range) -> bool:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", fgs.AccuracyWarning)
        fgs.entropy(state, block)
    return any(warning.category is fgs.AccuracyWarning for warning in caught)


def mean_entropies(state: fgs.GaussianState, window: range, lengths: np.ndarray) -> list[float]:
    """One window is computed, and then tiled with blocks of each length."""
    with fgs.accuracy(2.0):  # see `warns`
        part = fgs.reduced_state(state, window)
    tilings = (fgs.Batch(np.arange(len(window)).reshape(-1, size)) for size in lengths)
    return [fgs.entropy(part, blocks).mean() for blocks in tilings]


def main(n: int = 100_000, longest: int = 256, windows: int = 80, seed: int = 1) -> Figure:
    rng = np.random.default_rng(seed)  # fields and couplings alike make the chain critical
    chain = fgs.models.ising_chain(n, field=rng.random(n), coupling=rng.random(n - 1))
    state = fgs.ground_state(chain)
    lengths = 4 ** np.arange(round(np.log2(longest)) // 2 + 1)
    starts = np.linspace(0, n - lengths[-1], windows + 2).astype(int)[1:-1]
    entropies = np.array([mean_entropies(state, range(s, s + longest), lengths) for s in starts])
    warned = np.array([[warns(state, range(s, s + size)) for size in lengths] for s in starts[::4]])
    mean, stderr = entropies.mean(axis=0), entropies.std(axis=0, ddof=1) / np.sqrt(windows)

    figure, (top, bottom) = plt.subplots(
        2, figsize=(7, 5.5), sharex=True, height_ratios=[3, 1], layout="constrained"
    )
    top.fill_between(lengths, mean - stderr, mean + stderr, alpha=0.25, linewidth=0)
    top.semilogx(lengths, mean, "o", label="mean entropy")
    for slope, law in (np.log(2) / 6, "(ln 2)/6, random"), (1 / 6, "1/6, clean"):
        line = mean[1] + slope * np.log(lengths / lengths[1])
        top.semilogx(lengths, line, "--", label=f"slope {law}")
    top.set(ylabel="entropy of a block", title=f"{windows} windows of a chain of {n:,} spins")
    top.legend()
    bottom.semilogx(lengths, warned.mean(axis=0), "s-", color="C3", label="warned")
    bottom.set(xlabel="length ℓ of the block", ylabel="share that warns", ylim=(0, 1))
    return figure


if __name__ == "__main__":
    main()
    plt.show()
