"""A witness for each public function of `fgs`, which judges one call from its own inputs."""

from importlib import import_module

from crosscheck.calls.registry import WITNESS, WITNESSES, judge

__all__ = ["WITNESS", "WITNESSES", "judge"]

_SUBJECTS = (
    "values",
    "models",
    "lattice_models",
    "equilibrium",
    "dynamics",
    "nonhermitian",
    "correlators",
    "unitaries",
    "circuits",
    "dephasing",
    "entanglement",
    "counting",
    "observables",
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
)

for _subject in _SUBJECTS:
    import_module(f"{__name__}.{_subject}")
