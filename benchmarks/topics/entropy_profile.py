"""From a state to the entropy at each of its cuts, at N = 500.

The peer calls `eigvalsh` on the block of Γ to the left of each cut, in real arithmetic where Γ
is real and on ⟨a†a⟩ alone where there is no pairing. It is handed Γ ready-made.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy.special import entr

import fgs
from benchmarks.harness import Case, Peer

N_MODES = 500


def cases() -> Iterator[Case]:
    ising = fgs.models.ising_chain(N_MODES, field=1.0)
    yield _case("critical Ising chain", fgs.ground_state(ising), min_ratio=80)
    yield _case("hopping chain", fgs.ground_state(fgs.models.hopping_chain(N_MODES)))
    yield _case("thermal Ising chain", fgs.thermal_state(ising, 2.0))
    yield _case("volume law, N = 250", fgs.ground_state(fgs.models.random_hamiltonian(250, 0)))


def _case(name: str, state: fgs.GaussianState, *, min_ratio: float = 1) -> Case:
    correlation = state.correlation_matrix()
    if not correlation.imag.any():
        correlation = correlation.real.copy()
    peer = Peer("loop of `eigvalsh`", lambda: _cut_by_cut(correlation), min_ratio=min_ratio)
    return Case(name, lambda: fgs.entropy_profile(state), [peer], tolerance=1e-9)


def _cut_by_cut(correlation: NDArray) -> list[float]:
    n = len(correlation) // 2
    paired = correlation[n:, :n].any()
    entropies = []
    for cut in range(1, n):
        rows = np.r_[:cut, n : n + cut] if paired else np.arange(cut)
        values = np.linalg.eigvalsh(correlation[np.ix_(rows, rows)]).clip(0, 1)
        entropies.append(entr(values if paired else np.r_[values, 1 - values]).sum())
    return entropies
