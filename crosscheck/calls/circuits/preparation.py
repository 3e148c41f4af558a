"""Preparation circuits, whose witness follows the Majoranas through each gate's matrix."""

from collections.abc import Iterator
from typing import Any

import numpy as np

import fgs
from crosscheck.calls.circuits.gates import Gate, NotGaussian, steps_of, turn
from crosscheck.calls.references.arguments import require_size
from crosscheck.calls.references.brute_force import same_ray, vector_of
from crosscheck.calls.references.memory import fresh
from crosscheck.calls.registry import FOCK, Call, call, enter, witness
from crosscheck.calls.samples import Samples
from crosscheck.comparison import Comparison, Findings, Inapplicable, at_most
from crosscheck.limits import COSTLY_MODES
from crosscheck.textbook.matrices import PAULIS, dagger


def _states(s: Samples) -> list[Call]:
    """A whole state takes N²/4 gates, so a large one is compressed first."""
    return (
        [call(x) for x in s.pure[1:]] if s.n <= 32 else [call(fgs.mps.compress(fresh(s.ground), 1))]
    )


enter("circuits.preparation", _states, COSTLY_MODES, costly=True)


@witness("circuits.preparation", FOCK)
def _(result: Any, state: Any) -> Findings:
    if state.axis != "Z":
        raise Inapplicable
    return same_ray(result.final_state_vector(dtype=np.complex128), vector_of(state))


@witness("circuits.preparation")
def preparation(result: Any, state: Any, library: str = "cirq") -> Iterator[Comparison]:
    """U† r_a U = Σ R_ab r_b takes γ to RγRᵀ, gate by gate from the vacuum."""
    require_size(n := state.n_modes, COSTLY_MODES)
    gates = [step for step in steps_of(result, {}) if isinstance(step, Gate)]
    yield Comparison(result.num_qubits if library == "qiskit" else len(result.all_qubits()), n, 0)
    yield at_most(max((np.ptp(sites) for sites, _ in gates), default=0), 1, 0, "a gate's range")
    if state.axis != "Z":
        gates, turns = gates[:-n], gates[-n:]
        yield Comparison(sorted(sites for sites, _ in turns), [[j] for j in range(n)], 0)
        letters = np.roll(PAULIS, -"ZXY".index(state.axis), axis=0)
        yield Comparison([u @ PAULIS @ dagger(u) for _, u in turns], [letters] * n)
    rotation = np.eye(2 * n)
    try:
        for gate in gates:
            turn(rotation, gate, "Z")
    except NotGaussian as fault:  # a user's circuit may be so, but not one of the engine's
        raise ValueError(fault) from None
    half = rotation[:, n:] @ rotation[:, :n].T
    yield Comparison(half - half.T, state.covariance_matrix())
