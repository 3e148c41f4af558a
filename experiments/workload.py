"""Calculations that are no part of the suite, which tell whether a mutant changes a result.

They are the doctests, the pages of the manual, and the registry's samples on other models.
"""

import contextlib
import doctest
import io
import re
import sys
import tempfile
import warnings
from collections.abc import Callable
from functools import partial
from types import SimpleNamespace
from typing import Any

import numpy as np
import sympy

import fgs
import symbolic._operation
from crosscheck.calls import REGISTRY
from crosscheck.calls.references import substitution
from crosscheck.calls.references.arguments import spread
from crosscheck.calls.samples import Samples, run
from experiments.tracing import ROOT

_PAGES = ("tutorial", "recipes", "conventions", "lattices", "symbolic", "open-systems", "circuits")
_MODELS: dict[str, Callable[[], Any]] = {
    "dense": lambda: fgs.models.random_hamiltonian(11, 7),
    "chain": lambda: fgs.models.random_chain(140, 7),
    "spins": lambda: fgs.models.xy_chain(10, 1.3, 0.4, "antiperiodic"),
    "wire": lambda: fgs.models.rashba_wire(9, zeeman=0.9, mu=0.2, boundary="periodic"),
    "cylinder": lambda: fgs.models.haldane((4, 3), 1, 0.3j, 0.2, ("periodic", "open")),
}


def pieces() -> dict[str, Callable[[], list[Any]]]:
    """Each gives the results of its calls."""
    work: dict[str, Callable[[], Any]] = {}
    for name, module in sorted(sys.modules.items()):
        if name.partition(".")[0] in ("fgs", "symbolic") and not re.search("plot|files|cli", name):
            for test in doctest.DocTestFinder().find(module):
                if test.examples:
                    source = "".join(each.source for each in test.examples if not each.exc_msg)
                    work[test.name] = partial(exec, source, test.globs | {"__name__": "doctest"})
    for page in (ROOT / "docs" / f"{name}.md" for name in _PAGES):
        blocks = re.findall(r"^```python\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)
        source = "".join(
            block for block in blocks if not re.search("crosscheck|verify|plot", block)
        )
        work[page.name] = partial(exec, source, {"__name__": "manual"})
    for model, build in _MODELS.items():
        for name in (name for name, entry in REGISTRY.items() if entry.reach):
            if model != "chain" or not REGISTRY[name].is_costly:
                work[f"{name} of the {model}"] = partial(_samples, name, build)
    return {name: partial(_results, piece) for name, piece in work.items()}


def differ(found: Any, expected: Any) -> bool:
    """By more than 1e-6, absolutely up to size 1 and relatively above."""
    if isinstance(found, list) and isinstance(expected, list):
        return len(found) != len(expected) or any(map(differ, found, expected))
    if isinstance(found, list) or isinstance(expected, list):
        return True
    if isinstance(found, sympy.Basic | sympy.MatrixBase):
        if found == expected:
            return False
        try:
            values = substitution.generic_values(found, expected)
            found, expected = (substitution.numbers(x, values) for x in (found, expected))
        except Exception:  # a condition or an operator, which has no number
            return True
    if np.shape(found) != np.shape(expected) or isinstance(found, str) or isinstance(expected, str):
        return np.shape(found) != np.shape(expected) or bool(found != expected)
    return not np.allclose(found, expected, rtol=1e-6, atol=1e-6, equal_nan=True)


def _samples(name: str, build: Callable[[], Any]) -> None:
    samples = REGISTRY[name].samples
    for sample in samples(Samples(build())) if samples else ():
        run(name, sample)


def _results(piece: Callable[[], Any]) -> list[Any]:
    """Up to the first choice among degenerate states, or an exception, whose name comes last."""
    found: list[Any] = []

    def observer(name: str, args: Any, kwargs: Any, caller: Any) -> Any:
        if re.match("fgs|symbolic|experiments", caller.f_globals["__name__"]):
            return None

        def returned(result: Any) -> Any:
            found.append(_physics(args[0] if name.endswith("__init__") else result))
            return result

        return SimpleNamespace(args=args, kwargs=kwargs, returned=returned, raised=lambda _: None)

    fgs._operation.observe(observer)
    symbolic._operation.observe(observer)
    with (
        tempfile.TemporaryDirectory() as folder,
        contextlib.chdir(folder),
        warnings.catch_warnings(action="ignore"),
        contextlib.redirect_stdout(io.StringIO()),
    ):
        warnings.simplefilter("error", fgs.DegeneracyWarning)
        try:
            piece()
        except Exception as error:
            return [*found, type(error).__name__]
        finally:
            fgs._operation.observe(None)
            symbolic._operation.observe(None)
    return [*found, ""]


def _physics(result: Any) -> Any:
    """What a result says, without the phases of modes and whatever else is a free choice."""
    match result:
        case fgs.GaussianState():
            sites = spread(result.n_modes, 12)
            return fgs.reduced_state(result, sites, spins=False).correlation_matrix()
        case fgs.Hamiltonian():
            probe = np.cos(np.arange(result.n_modes))
            return [result.constant, *(part @ probe for part in result.to_sparse())]
        case fgs.SpinChain():
            return [_physics(result.sector(parity)) for parity in (1, -1)]
        case fgs.GaussianUnitary() if result.n_modes <= 200:
            return result.sector(1).majorana_matrix()
        case symbolic.Derivation():
            return [result.bloch_matrix, *(result.bands if result.has_closed_bands else ())]
        case fgs.mps.ManyBodyMPS():
            return result.discarded_weight
        case fgs.mps.GroundStateSearch() | fgs.MeanField():
            return result.energy
        case _ if hasattr(result, "energies") and not hasattr(result, "phi"):
            return result.energies
        case _ if hasattr(result, "occupations") and hasattr(result, "unitary"):
            return result.occupations
        case _ if hasattr(result, "rotation"):
            return result[0]
        case list() | tuple():
            return [_physics(part) for part in result]
        case np.ndarray():
            return np.ma.filled(result, 0).copy()
        case int() | float() | complex() | np.generic() | sympy.Basic() | sympy.MatrixBase():
            return result
    return []
