"""The suite that `fgs-verify` runs by default, which is built to reach every route of `fgs`."""

from importlib import import_module

from crosscheck.suite import models, operations
from crosscheck.suite.entry import Entry, entries_of

_SUBJECTS = (
    "models",
    "storage",
    "typed_models",
    "derived",
    "batches",
    "spectra",
    "small_modes",
    "digits",
    "resolvents",
    "lattices",
    "dynamics",
    "correlators",
    "dephasing",
    "pure_states",
    "drives",
    "unitaries",
    "circuits",
    "imaginary",
    "nonhermitian",
    "entanglement",
    "spins",
    "counting",
    "small_occupations",
    "measurements",
    "trajectories",
    "small_weights",
    "mps",
    "tensors",
    "preparation",
    "topology",
    "mean_field",
)

ENTRIES: tuple[Entry, ...] = (
    *models.SMALL,
    *operations.SAMPLED,
    *entries_of(*(import_module(f"{__name__}.{subject}") for subject in _SUBJECTS)),
)

__all__ = ["ENTRIES", "Entry"]
