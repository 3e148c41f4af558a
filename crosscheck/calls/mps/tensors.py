"""Many-body tensors, which are contracted here one site at a time."""

from collections.abc import Iterator, Sequence
from functools import reduce
from importlib.util import find_spec
from typing import Any

import numpy as np

import fgs
from crosscheck._arrays import Array
from crosscheck.calls.references.arguments import gamma_of, spread
from crosscheck.calls.references.brute_force import vector_of
from crosscheck.calls.references.memory import fresh
from crosscheck.calls.registry import FOCK, Call, call, enter, witness
from crosscheck.calls.samples import Samples
from crosscheck.comparison import TOLERANCE, Comparison, Findings, Inapplicable, at_most
from crosscheck.limits import COSTLY_MODES
from crosscheck.textbook import entanglement, wick
from crosscheck.textbook.matrices import block, dagger

_ALL_CUTS = 64
"""Up to this many modes, the exact Schmidt values are found at every cut."""

_SLIGHT = 0.01
"""Below this weight, the truncation must be near the best. It has two steps, whose angles add."""


def _short_quench(s: Samples) -> list[Call]:
    """On the first sites, and so brief that little is discarded, which keeps the check sharp."""
    part = s.first_sites(20)
    start = fgs.GaussianState.from_occupations(np.arange(part.n_modes) % 2)
    generic = [call(s.generic, bond) for bond in (3, 2 ** (s.n // 2))] if s.n <= 8 else []
    return [call(fgs.evolve(start, part, 0.3 / s.scale), 24), *generic]


enter("mps.tensors", _short_quench, COSTLY_MODES)
enter("mps.to_tenpy", lambda s: _short_quench(s)[:1] if find_spec("tenpy") else [])


@witness("mps.tensors", FOCK)
def _(result: Any, state: Any, max_bond: int) -> Findings:
    if state.axis != "Z":
        raise Inapplicable
    vector = reduce(lambda left, right: np.tensordot(left, right, 1), result).ravel()
    lost = 1 - abs(np.vdot(vector, vector_of(state))) ** 2
    return at_most(lost, result.discarded_weight, meaning="the weight lost, and that reported")


@witness("mps.tensors")
def tensors(result: Any, state: Any, max_bond: int) -> Iterator[Comparison]:
    gamma = gamma_of(state, COSTLY_MODES)
    least, most = _discarded(gamma, max_bond)
    yield at_most(least, result.discarded_weight)
    yield at_most(result.discarded_weight, most)
    yield from _is_canonical(result, result.schmidt_values, max_bond)
    yield from _keeps_charges(result, result.charges, result.conserved == "N", gamma)
    yield from _has_correlations(result, result.schmidt_values, gamma, result.discarded_weight)


@witness("mps.to_tenpy")
def to_tenpy(result: Any, state: Any, max_bond: int) -> Iterator[Comparison]:
    gamma, sites = gamma_of(state, COSTLY_MODES), range(result.L)
    arrays = [result.get_B(j).transpose(["vL", "p", "vR"]) for j in sites]
    dense = [array.to_ndarray() for array in arrays]
    values = [*map(result.get_SL, sites), np.ones(1)]
    legs = [array.get_leg("vL") for array in arrays] + [arrays[-1].get_leg("vR")]
    charges = [leg.to_qflat()[:, 0] for leg in legs]
    yield from _is_canonical(dense, values, max_bond)
    yield from _keeps_charges(dense, charges, result.sites[0].conserve == "N", gamma)
    # The result does not say what it has lost, and a long chain has no bound on that but 1.
    reported = fgs.mps.tensors(fresh(state), max_bond).discarded_weight
    yield from _has_correlations(dense, values, gamma, reported)


def _discarded(gamma: Array, max_bond: int) -> tuple[float, float]:
    """Bounds on the weight that a good truncation loses."""
    n = len(gamma) // 2
    cuts = range(1, n) if n <= _ALL_CUTS else spread(n - 1, 4) + 1
    tails = [
        max(1 - entanglement.density_eigenvalues(block(gamma, range(cut)), max_bond).sum(), 0)
        for cut in cuts
    ]
    is_known = n <= _ALL_CUTS and sum(tails) < _SLIGHT
    return max(tails, default=0), 4 * sum(tails) + 1e-14 * n if is_known else 1.0


def _is_canonical(
    arrays: Sequence[Array], values: Sequence[Array], max_bond: int
) -> Iterator[Comparison]:
    yield at_most(max(map(len, arrays)), max_bond, 0)
    for array, left, right in zip(arrays, values[:-1], values[1:], strict=True):
        rows = array.reshape(len(array), -1)
        columns = (left[:, None] * rows).reshape(-1, len(right))
        yield Comparison(rows @ dagger(rows), np.eye(len(left)))
        yield Comparison(dagger(columns) @ columns, np.diag(right**2))


def _keeps_charges(
    arrays: Sequence[Array], charges: Sequence[Array], has_number: bool, gamma: Array
) -> Iterator[Comparison]:
    n = len(gamma) // 2
    total = gamma[:n, :n].trace().real if has_number else (1 - wick.parity(gamma)) / 2
    yield Comparison([charges[0][0], charges[-1][0]], [0, total], 1e-6)
    for array, left, right in zip(arrays, charges[:-1], charges[1:], strict=True):
        surplus = left[:, None, None] + np.arange(2)[:, None] - right
        forbidden = array[(surplus if has_number else surplus % 2) != 0]
        yield Comparison(abs(forbidden).max(initial=0), 0, 0)


def _has_correlations(
    arrays: Sequence[Array], values: Sequence[Array], gamma: Array, lost: float
) -> Iterator[Comparison]:
    """⟨a†_i a_j⟩ and ⟨a_i a_j⟩ for i < j. The numerical range of each has a diameter of 1."""
    n = len(gamma) // 2
    for i in spread(n - 1, 4):
        empty, full = np.moveaxis(values[i][:, None, None] * arrays[i], 1, 0)
        strings = np.array([dagger(full) @ empty, -dagger(empty) @ full])
        found = []
        for j in range(i + 1, n):
            empty, full = np.moveaxis(arrays[j], 1, 0)
            found.append(np.trace(dagger(empty) @ strings @ full, axis1=1, axis2=2))
            strings = dagger(empty) @ strings @ empty - dagger(full) @ strings @ full
        yield Comparison(found, gamma[[i, n + i], i + 1 : n].T, np.sqrt(lost + 1e-15) + TOLERANCE)
