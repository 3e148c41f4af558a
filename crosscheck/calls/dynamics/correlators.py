"""Correlators at unequal times."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.linalg

from crosscheck import fock
from crosscheck._arrays import Array
from crosscheck.calls.references import sparse, uniform
from crosscheck.calls.references.agreement import allowing, phase_error
from crosscheck.calls.references.arguments import (
    gamma_of,
    gamma_on,
    indices_of,
    model_of,
    parity_of,
    spread,
    terms_of,
)
from crosscheck.calls.references.brute_force import flow, matrix_of, vector_of
from crosscheck.calls.references.systems import system_of
from crosscheck.calls.registry import FOCK, MOMENTUM, SPARSE, Call, call, enter, witness
from crosscheck.calls.samples import Samples
from crosscheck.comparison import TOLERANCE, Comparison, Findings, Inapplicable, Skip
from crosscheck.limits import COSTLY_MODES
from crosscheck.textbook import correlators
from crosscheck.textbook.hamiltonians import Model
from crosscheck.textbook.matrices import block, dagger, rows_of
from crosscheck.textbook.rounding import noise

_MOST_WORK = 2e9
"""The sum of the cubes of the sizes of the Pfaffians, at one time."""


enter(
    "greens_function",
    lambda s: [call(x, s.quadratic, [s.time, -s.time], s.half[:40][::-1]) for x in s.pure[1:]],
    COSTLY_MODES,
)


@witness("greens_function", FOCK)
def _(result: Array, state: Any, ham: Any, times: Any, sites: Any) -> Findings:
    """⟨α_i(t) α†_j⟩ is the inner product of α†_i e^{−iĤt} ψ with e^{−iĤt} α†_j ψ."""
    if not result.size:
        raise Inapplicable
    vector, lowering = vector_of(state), fock.ladder_operators(state.n_modes)
    daggers = [lowering[sites[0]], lowering[sites[-1]].T]
    start = np.column_stack([vector, *(op @ vector for op in daggers)])
    later = flow(ham, state, -1j * float(times[-1]))(start)
    expected = np.conj([op @ later[:, 0] for op in daggers]) @ later[:, 1:]
    return Comparison(result[-1][np.ix_([0, -1], [0, -1])], expected)


@witness("greens_function")
def greens_function(result: Array, state: Any, ham: Any, times: Any, sites: Any) -> Findings:
    gamma, sector, rows = (
        gamma_of(state),
        model_of(ham, moving=state).sector(),
        rows_of(sites, state.n_modes),
    )
    levels, vectors = sector.eigensystem
    left, right = vectors[rows], dagger(vectors) @ gamma[:, rows]
    blocks = [(left * np.exp(-2j * t * levels)) @ right for t in times]
    error = phase_error(sector, max(map(abs, times), default=0.0))
    return Comparison(result, np.reshape(blocks, (len(times), *[len(rows)] * 2)), allowing(error))


@witness("greens_function", MOMENTUM)
def _(result: Array, state: Any, ham: Any, times: Any, sites: Any) -> Iterator[Comparison]:
    (start,), parity = uniform.described([state], ham)
    crystal, density = uniform.crystal_of(ham, parity, start.frame), start.density
    some = indices_of(sites, state.n_modes)[places := spread(len(sites), 12)]
    for k in spread(len(times), 5):
        turn = crystal.propagator(t := float(times[k]))
        expected = crystal.on_sites(turn @ density, some).conj()
        if not start.frame.is_paired:
            holes = crystal.on_sites(turn - turn @ density, some)
            expected = scipy.linalg.block_diag(expected, holes)
        error = start.error + noise(1) * abs(t) * crystal.mode_energies[-1]
        yield Comparison(block(result[k], places), expected, allowing(error))


@witness("greens_function", SPARSE)
def _(result: Array, state: Any, ham: Any, times: Any, sites: Any) -> Iterator[Comparison]:
    some = indices_of(sites, state.n_modes)[places := spread(len(sites), 4)]
    for k in spread(len(times), 3):
        cone, turn = sparse.light_cone(system_of(ham, state).sparse(), some, float(times[k]))
        expected = turn @ gamma_on(state, cone)[:, rows_of(range(len(some)), len(cone))]
        yield Comparison(block(result[k], places), expected)


def _pairs(s: Samples) -> list[Call]:
    """Strings change the sector of a ring, which the witness can follow only on a short one."""
    i, times = s.n // 3, [s.time, -0.4 * s.time]
    odd = f"X{s.site(4)}", f"Y{s.site(5)}"
    return [
        call(s.quenched, s.ham, times, f"{i}^ {s.site(i + 1)}", f"Z{i}"),
        call(s.pure[1], s.ham if s.n <= 40 else s.quadratic, times, *odd),
    ]


enter("correlator", _pairs, COSTLY_MODES)


@witness("correlator", FOCK)
def _(result: Array, state: Any, ham: Any, times: Any, a: Any, b: Any) -> Findings:
    if not len(times):
        raise Inapplicable
    vector, first, second = vector_of(state), matrix_of(a, state), matrix_of(b, state)
    start = np.column_stack([vector, second @ vector])
    bra, ket = flow(ham, state, -1j * float(times[-1]))(start).T
    norm = np.prod([abs(op).sum(axis=1).max() for op in (first, second)])
    return Comparison(result[-1], np.vdot(bra, first @ ket), TOLERANCE * norm)


@witness("correlator")
def correlator(
    result: Array, state: Any, ham: Any, times: Any, a: Any, b: Any
) -> Iterator[Comparison]:
    """At a few of the times, since each costs a Pfaffian for every pair of terms."""
    gamma, model, n = gamma_of(state), model_of(ham, moving=state), state.n_modes
    terms = [terms_of(op, state.axis) for op in (a, b)]
    parity = parity_of(state) if model.is_ring else 1.0
    is_mixed = abs(parity) < 1 - TOLERANCE
    sizes = [[len(correlators.factors_of(term)) for term in op] for op in terms]
    work = sum(
        (100.0 + i + j + n * (6 if is_mixed else 4 * model.is_ring * (i % 2))) ** 3
        for i, j in itertools.product(*sizes)
    )
    if work > _MOST_WORK:
        raise Skip("the operators have too many terms, or strings that are too long")
    left, right = ([(correlators.rows_of_term(t, n), c) for t, c in op.items()] for op in terms)
    norm = np.prod([sum(map(abs, op.values())) for op in terms])
    yield Comparison(len(result), len(times), 0)
    for k in spread(len(times), 5):
        t, total = float(times[k]), 0j
        for (first, u), (second, v) in itertools.product(left, right):
            if is_mixed:
                total += u * v * _in_both_sectors(gamma, model, t, first, second)
            else:
                total += (
                    u * v * _starting_in(1 if parity > 0 else -1, gamma, model, t, first, second)
                )
        yield Comparison(result[k], total, norm * allowing(noise(n) * model.scale * abs(t)))


def _starting_in(parity: int, gamma: Array, model: Model, t: float, a: Array, b: Array) -> complex:
    outer, inner = model.sector(parity), model.sector(parity * (-1) ** len(a))
    if outer is inner:
        return correlators.in_one_sector(gamma, outer, t, a, b)
    return correlators.between_sectors(gamma, outer, inner, t, a, b)


def _in_both_sectors(gamma: Array, model: Model, t: float, a: Array, b: Array) -> complex:
    """With the projectors (1 ± ∏Z)/2 after B."""
    n = model.n_modes
    string = correlators.rows_of_term(tuple((j, "Z") for j in range(n)), n)
    return sum(
        weight * _starting_in(parity, gamma, model, t, a, last)
        for parity in (1, -1)
        for weight, last in ((0.5, b), (parity / 2, np.vstack([b, string])))
    )
