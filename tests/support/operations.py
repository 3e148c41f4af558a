"""The registry's sample calls, made on a state and a Hamiltonian of the test's choice."""

import warnings
from contextlib import suppress
from functools import cache

import fgs
from crosscheck.calls import REGISTRY
from crosscheck.calls.registry import call
from crosscheck.calls.samples import Samples, run
from tests.support.forms import hamiltonians, states


class Given(Samples):
    """Every state of the samples is the given one, and the second of a pair is `other`."""

    def __init__(self, ham, state, other):
        super().__init__(ham)
        names = ("ground", "warm", "neel", "quenched", "generic", "flipped", "mixed")
        vars(self).update(dict.fromkeys(names, state), pairs=[(state, other)] * 3)

    @property
    def quadratic(self):
        return self.ham

    def part(self, state, sites=None):
        return state if sites is None else super().part(state, sites)


def samples_on(name, ham, state, other):
    """Each different call once."""
    samples = REGISTRY[name].samples(Given(ham, state, other))
    return list({repr(sample): sample for sample in samples}.values())


@cache
def example(name):
    """A call that works and takes a given value itself, or None."""
    values = hamiltonians(6)["conserving ring"], states(6)["complex"], states(6)["thermal complex"]
    for sample in samples_on(name, *values):
        if any(x is value for x in sample.args for value in values):
            with suppress(ValueError), warnings.catch_warnings(action="ignore"):
                run(name, sample)
                return sample
    return None


def takes(name):
    """By place, "s" for a state and "h" for a Hamiltonian on all the modes."""
    kinds = {fgs.GaussianState: "s", fgs.Hamiltonian: "h"}
    args = enumerate(example(name).args if example(name) else ())
    return {i: kinds[type(x)] for i, x in args if type(x) in kinds and x.n_modes == 6}


def call_with(name, replaced):
    """The example, with other values in these places."""
    args = [replaced.get(i, x) for i, x in enumerate(example(name).args)]
    return run(name, call(*args, **example(name).kwargs))[1]


OPERATIONS = [name for name, entry in REGISTRY.items() if entry.reach and takes(name)]
