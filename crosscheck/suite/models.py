"""Models that go through every check of `verify`: by brute force if small, or by textbook."""

import re
from functools import partial

from numpy.random import Generator

import crosscheck
import fgs
from crosscheck import catalogue
from crosscheck.calls import REGISTRY
from crosscheck.reports.report import Report
from crosscheck.suite.entry import Entry, sampled, verified
from crosscheck.suite.inputs import disordered_chain, lattice

_MODELS: tuple[tuple[str, dict[str, catalogue.Value]], ...] = (
    ("ising", {"sites": 6}),
    ("ising", {"sites": 6, "field": 0.5, "boundary": "antiperiodic"}),
    ("kitaev", {"sites": 6}),
    ("kitaev", {"sites": 5, "hopping": 1e-24, "pairing": 5e-25, "mu": 1e-24}),
    ("hopping", {"sites": 8, "boundary": "periodic"}),
    ("random", {"sites": 6}),
)


def _verified(model: str, given: dict[str, catalogue.Value]) -> Report:
    return crosscheck.verify(catalogue.build(model, catalogue.complete(model, given)))


SMALL = tuple(
    Entry(
        catalogue.describe(model, catalogue.complete(model, given)),
        partial(_verified, model, given),
    )
    for model, given in _MODELS
)


sparse_ring = sampled(
    "disordered ring in sparse storage",
    partial(disordered_chain, n=18, real=True, boundary="periodic"),
    "|".join(re.escape(name) for name, entry in REGISTRY.items() if entry.reach),
    "sparse band-solver",
)


@verified
def twisted_cylinder_with_two_orbitals(rng: Generator) -> fgs.Hamiltonian:
    return lattice(rng, (4, 5), ("open", "antiperiodic"), 2)


@verified
def haldane_torus(rng: Generator) -> fgs.Hamiltonian:
    return fgs.models.haldane((60, 60), mass=0.2)


@verified
def gapless_kitaev_honeycomb(rng: Generator) -> fgs.Hamiltonian:
    return fgs.models.kitaev_honeycomb((60, 60))
