"""A chain filled at one end and drained at the other carries a current that ignores its length.

`steady_state` of a hopping chain with gain on the first site and loss on the last, both at rate κ.
Transport is ballistic: the current is 2κ/(4 + κ²) at any length, and the bulk is flat. Above κ = 2
the reservoirs freeze the end sites, and it falls.
"""

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

import fgs


def driven(n: int, rates: ArrayLike) -> fgs.Batch:
    jumps = fgs.Batch(
        np.vstack([fgs.gain(n, [0], rate), fgs.loss(n, [-1], rate)]) for rate in rates
    )
    return fgs.steady_state(fgs.models.hopping_chain(n), jumps)


def main(n: int = 40, points: int = 17) -> Figure:
    figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.6), layout="constrained")
    rates, smooth = np.geomspace(0.05, 80, points), np.geomspace(0.05, 80, 200)
    left.semilogx(smooth, 2 * smooth / (4 + smooth**2), color="gray", label="2κ/(4 + κ²)")
    for size, marker in [(4, "o"), (n, "+")]:
        # The current from site 0 to site 1 is 2 Im⟨a†₀a₁⟩, at unit hopping.
        currents = 2 * fgs.expectation(driven(size, rates), "0^ 1").imag
        left.plot(rates, currents, marker, fillstyle="none", label=f"{size} sites")
    left.set(xlabel="rate κ of gain and loss", ylabel="steady current")
    left.legend()

    shown = 0.5, 2, 8
    right.plot(fgs.occupations(driven(n, shown)).T, ".-", label=[f"κ = {rate}" for rate in shown])
    right.set(xlabel="site", ylabel="occupation")
    right.legend()
    return figure


if __name__ == "__main__":
    main()
    plt.show()
