"""Whole jobs, from the model to the answer, beside the script that a specialist would write.

The scripts check nothing. H is the open hopping chain, D the same with disorder, and I the open
Ising chain. Curves have 200 times or 100 values of β. Jobs that certify what the script does not
have the target 0.33, and are left out of the mean.
"""

import importlib
import pkgutil
import statistics
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from benchmarks.harness import Case, Peer, Result, largest_difference

SMALL = 16
CERTIFIED = 0.33


def job(
    name: str,
    n: int,
    ours: Callable[[], Any],
    script: Callable[[], Any],
    method: str,
    *,
    target: float = 1,
    tolerance: float = 1e-9,
    error: Callable[[Any, Any], float] = largest_difference,
) -> Case:
    """One row. At N = 16 the target is 0.5 at most."""
    peer = Peer(method, script, error=error, min_ratio=min(target, 0.5) if n == SMALL else target)
    return Case(f"{name}, N = {n}", ours, [peer], tolerance=tolerance)


def cases() -> Iterator[Case]:
    """Those of every module in this folder."""
    for module in pkgutil.iter_modules(__path__):
        if not module.name.startswith("_"):
            yield from importlib.import_module(f"{__name__}.{module.name}").cases()


def summary(results: Sequence[Result]) -> str:
    ratios = [
        result.ratio for result in results if result.peer and (result.peer.min_ratio or 0) >= 1
    ]
    mean = statistics.geometric_mean(ratios)
    return f"The geometric mean of the {len(ratios)} large jobs is {mean:.2f}×, for a target of 2×."
