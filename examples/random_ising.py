"""At an Ising critical point, disorder slows the entropy from (1/12) ln ℓ to (ln 2/12) ln ℓ.

The entropy of 2000 critical chains, with fields and couplings uniform in [0, 1], beside the clean
chain. The band is one standard error. The dashed lines have the slopes expected of long blocks, and
are not fits.

To move the samples onto a cluster, with the same result:

    from dask.distributed import Client
    with Client(scheduler_file="scheduler.json") as client:
        main(executor=client.get_executor())
"""

from concurrent.futures import Executor, ProcessPoolExecutor
from functools import partial

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure

import fgs


def profile(n: int, rng: np.random.Generator) -> np.ndarray:
    # Fields and couplings from one distribution make the chain critical.
    chain = fgs.models.ising_chain(n, field=rng.random(n), coupling=rng.random(n - 1))
    # The gap can lie below rounding, and the true ground state is even.
    return fgs.entropy_profile(fgs.ground_state(chain, parity=+1))


def main(
    n: int = 128, samples: int = 2000, seed: int = 1, executor: Executor | None = None
) -> Figure:
    result = fgs.average(partial(profile, n), samples, seed=seed, executor=executor, progress=True)
    clean = fgs.entropy_profile(fgs.ground_state(fgs.models.ising_chain(n, field=1.0)))
    chord = n / np.pi * np.sin(np.pi * np.arange(1, n // 2 + 1) / n)
    mean, stderr, clean = (curve[: n // 2] for curve in (result.mean, result.stderr, clean))

    figure, ax = plt.subplots(figsize=(7, 4.5), layout="constrained")
    ax.fill_between(chord, mean - stderr, mean + stderr, color="C0", alpha=0.25, linewidth=0)
    for name, curve, slope, law, color in [
        ("random", mean, np.log(2) / 12, "(ln 2)/12", "C0"),
        ("clean", clean, 1 / 12, "1/12", "C1"),
    ]:
        ax.semilogx(chord, curve, ".", color=color, label=name)
        line = curve[-1] + slope * np.log(chord / chord[-1])
        ax.semilogx(chord, line, "--", color=color, label=f"slope {law}")
    ax.set(xlabel="chord length (N/π) sin(πℓ/N)", ylabel="entropy of the first ℓ sites")
    ax.set_title(f"Critical Ising chains of {n} sites, {samples} samples")
    ax.legend()
    return figure


if __name__ == "__main__":
    with ProcessPoolExecutor() as pool:
        main(executor=pool)
    plt.show()
