"""After a quench of the Ising field, ⟨n⟩(t) rings down to its GGE value as t^(−3/2).

The Ising field drops from 3 to 2. ⟨n⟩ approaches its value in `diagonal_ensemble` as t^(−3/2). That
value agrees with the formula from `symbolic`, and differs from the Gibbs state of the same energy.
"""

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure

import fgs
import symbolic


def derive_ising(field: int) -> symbolic.Derivation:
    form = symbolic.spin_couplings({"XX": -1, "Z": -field})
    return symbolic.derive(form.hopping, form.pairing)


def main(n: int = 400, steps: int = 600) -> Figure:
    before, after = (fgs.models.ising_chain(n, g, boundary="periodic").sector(+1) for g in (3, 2))
    start = fgs.ground_state(before)
    gge = fgs.occupations(fgs.diagonal_ensemble(start, after))[0]
    gibbs = fgs.thermal_state(after, fgs.inverse_temperature(after, fgs.energy(start, after)))
    formula = symbolic.quench(derive_ising(3), derive_ising(2)).long_time_density()

    def density(times: np.ndarray) -> np.ndarray:
        return fgs.occupations(fgs.evolve(start, after, times))[:, 0]

    figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.8), layout="constrained")
    early = np.linspace(0, 10, steps)
    left.plot(early, density(early), label="after the quench")
    left.axhline(gge, color="C1", label="GGE")
    left.axhline(float(formula.evalf()), color="black", linestyle=":", label="GGE, formula")
    left.axhline(fgs.occupations(gibbs)[0], color="C2", linestyle="--", label="Gibbs, same energy")
    left.set(xlabel="time $t$", ylabel="⟨n⟩")
    left.legend(loc="lower right")

    # The band edges ring at 4 and 12, so times π apart catch both at the same phase.
    # The ring's finite size shows at t = n/4.
    late = np.pi * np.arange(4, n // 20 + 1)
    excess = abs(density(late) - gge)
    exponent, intercept = np.polyfit(np.log(late), np.log(excess), 1)
    right.loglog(late, excess, "o", label="multiples of π")
    right.loglog(late, np.exp(intercept) * late**exponent, label=f"fit: exponent {exponent:.3f}")
    right.set(xlabel="time $t$", ylabel="|⟨n⟩ − GGE|")
    right.legend()
    return figure


if __name__ == "__main__":
    main()
    plt.show()
