"""The Rashba wire: derive the field at which its gap closes, and find Majorana modes above it.

One model goes first to `symbolic.derive`, which finds that the gap closes at V = √(Δ² + μ²), and
then to the engine, with Δ = 0.3 and μ = 0.4. Above that field the gap reopens, and an open wire of
100 sites keeps one mode near zero energy. Its two Majorana halves sit at opposite ends.
"""

import matplotlib.pyplot as plt
import numpy as np
import sympy
from matplotlib.figure import Figure

import fgs
import symbolic

ALPHA, V, DELTA, MU = sympy.symbols("alpha V Delta mu", positive=True)


def critical_field() -> sympy.Expr:
    model = fgs.models.rashba_wire_model(hopping=1, alpha=ALPHA, zeeman=V, pairing=DELTA, mu=MU)
    conditions = dict(symbolic.gap_closing(symbolic.derive(model)))
    return sympy.solve(conditions[sympy.S.Zero], V)[0]


def majoranas(ham: fgs.Hamiltonian) -> np.ndarray:
    """The weight on each site of the two halves of the lowest mode, left and right."""
    n = len(ham.sites)
    lowest = fgs.diagonalize(ham).unitary[:, [0, ham.n_modes]]
    position = np.tile(np.repeat(np.arange(n), 2), 2)
    halves = lowest @ np.linalg.eigh(lowest.conj().T * position @ lowest).eigenvectors
    return np.reshape(abs(halves.T) ** 2, (2, 2, n, 2)).sum(axis=(1, 3))


def main(n: int = 100, points: int = 61, delta: float = 0.3, mu: float = 0.4) -> Figure:
    formula = critical_field()
    critical = float(formula.subs({DELTA: delta, MU: mu}))

    def wire(field: float) -> fgs.LatticeModel:
        return fgs.models.rashba_wire_model(alpha=0.5, zeeman=field, pairing=delta, mu=mu)

    figure, (left, middle, right) = plt.subplots(1, 3, figsize=(12, 3.8), layout="constrained")
    for field in (critical, 2 * critical):
        fgs.plot.bands(wire(field), [-2, 0, 2], ["−2", "0", "2"], ax=left, label=f"V = {field:g}")
    left.set(xlabel="momentum $k$", ylim=(-0.8, 0.8), title="Bands of the ring")
    left.legend(loc="upper center")

    fields = np.linspace(0, 2 * critical, points)
    lowest = fgs.mode_energies(fgs.Batch(wire(v).hamiltonian(n, "open") for v in fields))[:, :10]
    middle.plot(fields, lowest[:, 1:], color="0.7")
    middle.plot(fields, lowest[:, 0], label="lowest mode")
    middle.axvline(critical, color="black", linestyle=":", label=f"$V = {sympy.latex(formula)}$")
    middle.set(xlabel="Zeeman energy $V$", ylabel="energy $E$", title="Modes of the open wire")
    middle.legend(loc="lower left")

    right.plot(majoranas(wire(fields[-1]).hamiltonian(n, "open")).T, label=["left", "right"])
    number = fgs.topology.majorana_number(wire(fields[-1]).hamiltonian(n))
    right.set(xlabel="site", ylabel="weight", title=f"V = {fields[-1]:g}: Majorana number {number}")
    right.legend()
    return figure


if __name__ == "__main__":
    main()
    plt.show()
