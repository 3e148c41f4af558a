"""An average over random samples, against the same samples in Fock space."""

import numpy as np

import fgs
from crosscheck._arrays import Array
from crosscheck.verifying.case import Case
from crosscheck.verifying.checks.registry import FOCK_SPARSE, Comparison, check

_SAMPLES = 5


@check("average and its standard error", FOCK_SPARSE)
def average(case: Case) -> Comparison:
    """Of ⟨α_i β†⟩ after a quench, for random modes β."""
    twin = case.quenched[0]

    def with_random_mode(correlation: Array, rng: np.random.Generator) -> Array:
        return correlation @ rng.normal(size=len(correlation))

    gamma = twin.state.correlation_matrix()
    engine = fgs.average(lambda rng: with_random_mode(gamma, rng), _SAMPLES, seed=0)
    generators = np.random.default_rng(0).spawn(_SAMPLES)
    values = np.array([with_random_mode(twin.correlation, rng) for rng in generators])
    reference = [values.mean(axis=0), values.std(axis=0, ddof=1) / np.sqrt(_SAMPLES)]
    return Comparison([engine.mean, engine.stderr], reference)
