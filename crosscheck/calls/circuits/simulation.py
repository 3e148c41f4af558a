"""`unitary` and `run`."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from crosscheck import fock
from crosscheck.calls.circuits.gates import WIDEST, Gate, after_gates, steps_of, turn
from crosscheck.calls.circuits.samples import mixed_gates, monitored_gates
from crosscheck.calls.references.agreement import allowing
from crosscheck.calls.references.arguments import gamma_of, require_size
from crosscheck.calls.references.brute_force import same_as, vector_of
from crosscheck.calls.references.chance import SURPRISE, is_possible
from crosscheck.calls.registry import FOCK, Call, call, enter, witness
from crosscheck.calls.samples import Samples
from crosscheck.comparison import Comparison, Findings, Inapplicable
from crosscheck.limits import COSTLY_MODES
from crosscheck.textbook import products
from crosscheck.textbook.matrices import block, correlation, covariance, product_state
from crosscheck.textbook.rounding import noise


def _shots(s: Samples) -> list[Call]:
    # Replaying a measurement costs the witness several products of large matrices.
    gates = (monitored_gates if s.n <= 100 else mixed_gates)(s.n)
    return [call(gates, s.generic.with_axis("Z"), 0)]


enter("circuits.unitary", lambda s: [call(mixed_gates(s.n))], COSTLY_MODES)
enter("circuits.run", _shots, COSTLY_MODES, costly=True)


@witness("circuits.run", FOCK)
def _(result: Any, circuit: Any, state: Any, rng: Any) -> Findings:
    outcomes, after = result
    if after.axis != "Z":
        raise Inapplicable
    n = after.n_modes
    vector = 1.0 * (np.arange(2**n) == 0) if state is None else vector_of(state)
    for step in steps_of(circuit, outcomes):
        if isinstance(step, Gate):
            vector = after_gates([step], list(range(n)), vector.reshape([2] * n)).ravel()
            continue
        bits = dict(zip(step.sites, map(int, step.bits), strict=True))
        if fock.probability(vector, bits) < 1e-4:
            raise Inapplicable
        vector = fock.project(vector, bits)
    return same_as(after, vector)


@witness("circuits.unitary")
def unitary(result: Any, circuit: Any, axis: str = "Z") -> Findings:
    require_size(result.n_modes, COSTLY_MODES)
    rotation = np.eye(2 * result.n_modes)
    gates, n = [step for step in steps_of(circuit, {}) if isinstance(step, Gate)], result.n_modes
    if n <= WIDEST:  # as a whole, since its gates need not be Gaussian one by one
        whole = after_gates(gates, list(range(n)), np.eye(2**n).reshape(*[2] * n, -1))
        gates = [Gate(list(range(n)), whole.reshape(2**n, -1))]
    for gate in gates:
        turn(rotation, gate, axis)
    return Comparison(result.along(axis).majorana_matrix(), rotation)


@witness("circuits.run")
def _shot(result: Any, circuit: Any, state: Any = None, rng: Any = None) -> Iterator[Comparison]:
    """The shot is replayed with its own outcomes, each of which must be possible."""
    outcomes, after = result
    found, gain = gamma_of(after, COSTLY_MODES), 1.0
    start = product_state(np.zeros(after.n_modes)) if state is None else gamma_of(state)
    matrix = covariance(start).real.copy()
    for step in steps_of(circuit, outcomes):
        if isinstance(step, Gate):
            turn(matrix, step, after.axis)
            turn(matrix.T, step, after.axis)
            continue
        gamma = correlation(matrix)
        weakest = products.weakest_factor(block(gamma, step.sites), product_state(step.bits))
        yield is_possible(weakest)
        if weakest < math.exp(-SURPRISE):
            return
        gain += 1 / weakest
        matrix = covariance(products.projected(gamma, np.array(step.sites), step.bits)).real.copy()
    yield Comparison(found, correlation(matrix), allowing(gain * noise(len(found))))
