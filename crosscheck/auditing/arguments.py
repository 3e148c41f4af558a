"""The arguments of one call, by name, and the ways to make them simpler."""

from collections.abc import Iterator
from typing import Any, NamedTuple, TypeAlias

import numpy as np

Arguments: TypeAlias = dict[str, Any]

COUPLINGS = ("hopping", "pairing", "matrix")
DURATIONS = ("beta", "t")


class Domain(NamedTuple):
    """The inputs that a function claims to handle."""

    parameters: tuple[str, ...]
    max_modes: int
    real: bool
    conserving: bool
    scales: tuple[float, ...]


def count_modes(arguments: Arguments) -> int:
    """N. A correlation matrix, and a matrix whose Pfaffian is asked for, have 2N rows."""
    if "hopping" in arguments:
        return len(arguments["hopping"])
    return len(arguments["matrix" if "matrix" in arguments else "correlation"]) // 2


def largest_coupling(arguments: Arguments) -> float:
    """The largest entry of the Hamiltonian or matrix in size, or 1 if there is none."""
    sizes = [float(abs(arguments[name]).max()) for name in COUPLINGS if name in arguments]
    return max(sizes, default=0.0) or 1.0


def complexity(arguments: Arguments) -> tuple[int, bool, int, int]:
    """Fewer modes are simpler, then units near 1, fewer nonzero numbers and fewer digits."""
    entries = np.concatenate([np.ravel(value) for value in arguments.values()])
    parts = np.concatenate([entries.real, entries.imag])
    digits = sum(np.count_nonzero(parts != parts.round(places)) for places in (0, 1, 2))
    return count_modes(arguments), odd_units(arguments), int(np.count_nonzero(parts)), int(digits)


def odd_units(arguments: Arguments) -> bool:
    return not 1e-3 < largest_coupling(arguments) < 1e3


def in_units(arguments: Arguments, factor: float) -> Arguments:
    """The same physics, with every energy multiplied by ``factor``."""
    factors = dict.fromkeys(COUPLINGS, factor) | dict.fromkeys(DURATIONS, 1 / factor)
    return {name: value * factors.get(name, 1) for name, value in arguments.items()}


def tidy(arguments: Arguments) -> Arguments:
    """Real matrices get a real type, and −0 becomes 0."""
    return {
        name: (value if np.imag(value).any() else value.real) + 0.0
        if np.ndim(value) == 2
        else value
        for name, value in arguments.items()
    }


def simplifications(arguments: Arguments, domain: Domain) -> Iterator[Arguments]:
    """Valid inputs near this one and simpler than it, the boldest steps first.

    Hypothesis would shrink the seed of a random matrix, which makes the matrix no simpler.
    """
    before = complexity(arguments)
    for changes in _changes(arguments, domain):
        candidate = tidy(arguments | changes)
        if complexity(candidate) < before:
            yield candidate


def _changes(arguments: Arguments, domain: Domain) -> Iterator[Arguments]:
    n = count_modes(arguments)
    for dropped in range(n if n > 1 else 0):
        smaller = _without_mode(arguments, dropped)
        if "sites" not in smaller or len(smaller["sites"]):
            yield smaller
    if 1.0 in domain.scales:
        yield in_units(arguments, 1 / largest_coupling(arguments))
    yield {name: np.real(value) for name, value in arguments.items() if np.ndim(value) == 2}
    if "correlation" in arguments:
        filling = arguments["correlation"].diagonal().real[:n].clip(0, 1)
        for rounded in (filling.round(), np.eye(n)[0], filling.round(1), filling):
            yield {"correlation": np.diag(np.concatenate([rounded, 1 - rounded]))}
    couplings = {name: arguments[name] for name in COUPLINGS if name in arguments}
    for places in (0, 1, 2):
        yield {name: matrix.round(places) for name, matrix in couplings.items()}
    for name, matrix in couplings.items():
        yield {name: np.zeros_like(matrix)}
        for i, j in np.argwhere(np.triu(matrix)):
            sparser = matrix.copy()
            sparser[i, j] = sparser[j, i] = 0
            yield {name: sparser}
    for name in DURATIONS:
        if name in arguments:
            yield {name: 1.0}
            yield {name: round(arguments[name], 0)}


def _without_mode(arguments: Arguments, mode: int) -> Arguments:
    n = count_modes(arguments)
    smaller = {}
    for name, value in arguments.items():
        if name == "sites":
            smaller[name] = (value - (value > mode))[value != mode]
        elif name not in DURATIONS:
            kept = np.arange(len(value)) % n != mode
            smaller[name] = value[np.ix_(kept, kept)]
    return smaller
