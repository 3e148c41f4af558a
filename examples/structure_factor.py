"""The dynamical structure factor of the Ising ring: one sharp mode, or a continuum of two kinks.

S(q, ω) of an Ising ring of 32 spins, the Fourier transform of ⟨X_j(t) X_0⟩ in the ground state. The
paramagnet has one sharp mode. In the ferromagnet a flipped spin decays into two kinks, which fill a
continuum. Its elastic peak at ω = 0 lies below the frame.
"""

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure

import fgs


def structure_factor(n: int, field: float, times: np.ndarray, omegas: np.ndarray) -> np.ndarray:
    """S[ω, q] = Σ_j ∫ dt e^{i(ωt − qj)} ⟨X_j(t) X_0⟩, in a Gaussian window of time."""
    ring = fgs.models.ising_chain(n, field, boundary="periodic")
    ground = fgs.ground_state(ring, parity=+1)
    half = fgs.correlator(ground, ring, times, fgs.Batch(f"X{j}" for j in range(n // 2 + 1)), "X0")
    waves = np.fft.fft([half[min(j, n - j)] for j in range(n)], axis=0)
    weights = times[1] * np.exp(-8 * (times / times[-1]) ** 2)
    weights[0] /= 2
    # In a stationary state, negative times give the complex conjugate.
    return np.asarray(2 * (np.exp(1j * np.outer(omegas, times)) * weights @ waves.T).real)


def main(n: int = 32, duration: float = 16.0) -> Figure:
    figure, axes = plt.subplots(1, 2, figsize=(9, 3.6), layout="constrained", sharey=True)
    times, omegas = np.arange(0, duration, 0.25), np.linspace(1.2, 7, 117)
    momenta, smooth = 2 * np.pi * np.arange(n + 1) / n, np.linspace(0, 2 * np.pi, 201)

    def energy(field: float, k: np.ndarray) -> np.ndarray:
        return np.asarray(2 * np.sqrt(1 + field**2 - 2 * field * np.cos(k)))

    for ax, field, phase in zip(axes, (2.0, 0.5), ("Paramagnet", "Ferromagnet"), strict=True):
        values = structure_factor(n, field, times, omegas)[:, np.arange(n + 1) % n]
        mesh = ax.pcolormesh(momenta, omegas, values, cmap="magma", vmin=0)
        figure.colorbar(mesh, label="S(q, ω)")
        ax.set(title=f"{phase}, field {field}", xlabel="momentum q", xlim=(0, 2 * np.pi))
    axes[0].plot(smooth, energy(2.0, smooth), "c--", linewidth=1, label="one flipped spin")
    kinks = energy(0.5, smooth) + energy(0.5, smooth[:, None] - smooth)
    axes[1].plot(smooth, kinks.min(axis=1), "c--", linewidth=1, label="edges of two kinks")
    axes[1].plot(smooth, kinks.max(axis=1), "c--", linewidth=1)
    axes[0].set(ylabel="frequency ω")
    for ax in axes:
        ax.legend(loc="lower center", fontsize="small")
    return figure


if __name__ == "__main__":
    main()
    plt.show()
