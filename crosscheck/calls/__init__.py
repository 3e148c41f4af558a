"""Each public operation with its sample calls and its witnesses, by the subjects of `fgs`.

`verify` gives the samples to the witnesses, `watch` gives them a user's calls, and the suite gives
them the samples on every route of the engine.
"""

from importlib import import_module
from pkgutil import iter_modules

from crosscheck.calls.registry import REGISTRY, judge

__all__ = ["REGISTRY", "judge"]

# In the order of a report's rows.
_SUBJECTS = (
    "equilibrium",
    "core",
    "models",
    "dynamics",
    "entanglement",
    "observables",
    "traces",
    "derivatives",
    "measurement",
    "interacting",
    "topology",
    "mps",
    "circuits",
    "averaging",
    "linalg",
    "symbolic",
)
for _subject in _SUBJECTS:
    _module = import_module(f"{__name__}.{_subject}")
    for _part in iter_modules(getattr(_module, "__path__", [])):
        import_module(f"{_module.__name__}.{_part.name}")
