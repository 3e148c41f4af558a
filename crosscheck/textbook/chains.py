"""Several steps on one state, each of which may magnify the rounding of those before it."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy.linalg

from crosscheck._arrays import Array, exchanged, swap_halves
from crosscheck.textbook.matrices import dagger
from crosscheck.textbook.rounding import noise


class Flow(NamedTuple):
    """ρ → VρV† with V = e^{−t(iĤ + K̂)}, from the Dirac matrices of Ĥ and K̂."""

    ham: Array
    damping: Array
    t: float

    @property
    def growth(self) -> float:
        """A bound on the logarithm of the norm of S = e^{2t(K − iH)}."""
        return 2 * abs(self.t) * float(abs(self.damping).sum(axis=1).max())

    @property
    def pieces(self) -> int:
        """So many that each loses at most a factor e⁴ of precision."""
        return max(math.ceil(self.growth / 2), 1)

    def piece(self) -> Callable[[Array], Array]:
        """Γ → SΓ(1 − Γ + S†SΓ)⁻¹S†."""
        step = scipy.linalg.expm(2 * self.t / self.pieces * (self.damping - 1j * self.ham))
        if not self.growth:
            return lambda g: np.asarray(step @ g @ dagger(step))
        one = np.eye(len(step))
        weight = dagger(step) @ step - one
        return lambda g: np.asarray(step @ g @ np.linalg.solve(one + weight @ g, dagger(step)))


Step = Flow | Callable[[Array], Array]


def replayed(gamma: Array, steps: Sequence[Step], *, is_pure: bool) -> tuple[Array, float]:
    """Γ after the steps, and how far a twin that starts a rounding error away strays."""
    twin, strayed, rounding = _nudged(gamma, is_pure), 0.0, 0.0
    for step in steps:
        act, count = (step.piece(), step.pieces) if isinstance(step, Flow) else (step, 1)
        phase = abs(step.t * step.ham).sum(axis=1).max() if isinstance(step, Flow) else 0
        rounding += noise(len(gamma)) * (1 + 2 * phase)
        for _ in range(count):
            gamma, twin = (_tidied(act(g), is_pure) for g in (gamma, twin))
            # The two may meet again in a sector that neither belongs to, so the worst step counts.
            if not (strayed := max(float(abs(gamma - twin).max()), strayed)) < 0.01:
                return gamma, math.inf
    return gamma, 10 * strayed + rounding


def bits_for(flows: Sequence[Flow]) -> int:
    return 128 + int(3 * sum(flow.growth for flow in flows))


def in_many_digits(
    gamma: Array, flows: Sequence[Flow], *, is_pure: bool, is_exact: bool
) -> tuple[Array, float]:
    """As `replayed`, but only the error of the start matters, and one that `is_exact` has none.

    With P = Γ and Q = 1 − Γ, a step is linear: P → SP and Q → S⁻†Q. At the end Γ = P(P + Q)⁻¹.
    """
    import flint

    def exact(matrix: Array) -> Any:
        return flint.acb_mat(np.asarray(matrix, dtype=complex).tolist())

    def final(start: Array) -> Array:
        centred = start - np.eye(len(start)) / 2
        centred = centred + dagger(centred)
        centred = centred - swap_halves(centred).T
        p = exact(start) if is_exact else (exact(centred) + 2 * one) / 4
        for _ in range(bits.bit_length() if is_pure and not is_exact else 0):
            p = (p * p * (3 * one - 2 * p)).mid()
        q = one - p
        for forward, backward in steps:
            p, q = (forward * p).mid(), (backward * q).mid()
        solved = (p + q).transpose().solve(p.transpose(), algorithm="approx")
        return np.array(solved.transpose().mid().tolist(), dtype=complex)

    with flint.ctx.workprec(bits := bits_for(flows)):
        one, known, steps = exact(np.eye(len(gamma))), {}, []
        for flow in flows:
            if (key := (flow.ham.tobytes(), flow.damping.tobytes(), flow.t)) not in known:
                turn, grow = exact(-2j * flow.ham) * flow.t, exact(2 * flow.damping) * flow.t
                known[key] = (turn + grow).exp().mid(), (turn - grow).exp().mid()
            steps.append(known[key])
        found = final(gamma)
        strayed = 0.0 if is_exact else abs(found - final(_nudged(gamma, is_pure))).max()
    return found, 10 * float(strayed)


def _nudged(gamma: Array, is_pure: bool) -> Array:
    """A pure state without pairs has an exact particle number, and keeps it."""
    nudge, n = np.random.default_rng(0).normal(size=gamma.shape) * (1 + 1j), len(gamma) // 2
    if is_pure and not gamma[n:, :n].any():
        nudge[n:, :n] = nudge[:n, n:] = 0
    return np.asarray(gamma + 1e-15 * (nudge + dagger(nudge)))


def _tidied(gamma: Array, is_pure: bool) -> Array:
    """Rounding must not open a way into another sector, which a later step could magnify."""
    gamma = (gamma + dagger(gamma)) / 2
    gamma = (gamma + exchanged(gamma)) / 2
    return np.asarray(gamma @ gamma @ (3 * np.eye(len(gamma)) - 2 * gamma) if is_pure else gamma)
