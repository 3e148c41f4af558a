"""Properties of an input, and the search for one that every failure shares."""

import itertools
from collections.abc import Sequence

import numpy as np

from crosscheck.auditing.arguments import largest_coupling, odd_units
from crosscheck.auditing.quantities import Trial

# An eigenvector is off by rounding over the gap, so a gap this small already acts like none.
_TINY = 1e-6
# The chance that failures unrelated to a property would all have it, above which it is no finding.
_COINCIDENCE = 1e-3


def shared_condition(trials: Sequence[Trial], failed: Sequence[bool]) -> str | None:
    """Name the narrowest property, or else pair of them, without which nothing failed."""
    failures = np.array(failed)
    rows = [_properties(trial) for trial in trials]
    columns = {name: np.array([row[name] for row in rows]) for name in rows[0]}
    for size in (1, 2):
        found = []
        for names in itertools.combinations(columns, size):
            having = np.any([columns[name] for name in names], axis=0)
            chance = having.mean() ** failures.sum()
            if having[failures].all() and having.mean() < 0.9 and chance < _COINCIDENCE**size:
                # The inputs favour zero modes, which are rarer in practice and so tell more.
                is_plain = names != ("with zero modes",)
                found.append((is_plain, int(having.sum()), " or ".join(names)))
        if found:
            _, count, condition = min(found)
            return (
                f"fails only {condition}: on {failures.sum()} of {count} such inputs, "
                f"and on none of the other {len(trials) - count}"
            )
    return None


def _properties(trial: Trial) -> dict[str, bool]:
    arguments, n = trial.arguments, trial.n_modes
    unit = largest_coupling(arguments)
    found = {
        "for complex input": any(np.iscomplexobj(value) for value in arguments.values()),
        "for real input": all(np.isrealobj(value) for value in arguments.values()),
        "in units far from 1": odd_units(arguments),
    }
    if "matrix" in arguments:
        matrix = arguments["matrix"]
        return (
            found
            | {
                "for singular matrices": np.linalg.svdvals(matrix)[-1] <= _TINY * unit,
                "with zeros beside the diagonal": not matrix.diagonal(1).all(),
                "when the real part of the Pfaffian is negative": trial.expected.real < 0,
            }
            | {f"from {2 * size} rows up": n >= size for size in (2, 3, 4)}
        )
    found |= {f"from {size} modes up": n >= size for size in (2, 3, 4)}
    paired = "correlation" in arguments and arguments["correlation"][:n, n:].any()
    paired = paired or ("pairing" in arguments and arguments["pairing"].any())
    found |= {"for one mode": n == 1, "with pairing": paired, "without pairing": not paired}
    if "hopping" in arguments:
        gaps = np.diff(trial.levels)
        found["with zero modes"] = gaps[0] <= _TINY * unit
        found["with degenerate levels"] = gaps.min() <= _TINY * unit
    if "beta" in arguments:
        found["at low temperature"] = arguments["beta"] * np.ptp(trial.levels) > 10
        found["at β = 0"] = arguments["beta"] == 0
    if "t" in arguments:
        found["at long times"] = abs(arguments["t"]) * np.ptp(trial.levels) > 5
        found["at negative times"] = arguments["t"] < 0
    if "correlation" in arguments:
        filling = np.linalg.eigvalsh(arguments["correlation"])
        found["for mixed states"] = filling[n - 1] > _TINY
        found["when a mode is exactly full or empty"] = np.linalg.eigvalsh(trial.rho)[0] < 1e-12
    if "sites" in arguments:
        sites = arguments["sites"]
        found["for sites out of order"] = (np.diff(sites) < 0).any()
        found["for sites that are not adjacent"] = np.ptp(sites) >= len(sites)
        found["for sites other than the first ones"] = sites.max() >= len(sites)
    return found
