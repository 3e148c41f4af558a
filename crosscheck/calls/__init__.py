"""Each public operation with its sample calls and its witnesses, one module a subject.

`verify` gives the samples to the witnesses, `watch` gives them a user's calls, and the suite gives
them the samples on every route of the engine.
"""

from importlib import import_module

from crosscheck.calls.registry import REGISTRY, judge

__all__ = ["REGISTRY", "judge"]

_SUBJECTS = (
    "equilibrium",
    "modes",
    "edge_modes",
    "hamiltonians",
    "states",
    "models",
    "lattice_models",
    "dynamics",
    "nonhermitian",
    "correlators",
    "unitaries",
    "gradients",
    "circuits",
    "dissipation",
    "history",
    "entanglement",
    "counting",
    "observables",
    "overlaps",
    "traces",
    "spins",
    "measurement",
    "amplitudes",
    "trajectories",
    "mps",
    "tensors",
    "preparation",
    "topology",
    "mean_field",
    "callbacks",
    "light_cones",
    "linear_algebra",
    "derivations",
    "closed_forms",
    "derivation_samples",
    "algebra",
)

for _subject in _SUBJECTS:
    import_module(f"{__name__}.{_subject}")
