"""Traces of products, with their phase."""

import math
from collections.abc import Iterator
from functools import reduce
from operator import add
from types import SimpleNamespace
from typing import Any

import numpy as np

import fgs
from crosscheck._arrays import Array
from crosscheck.calls.references import uniform
from crosscheck.calls.references.agreement import allowing, only_refuting
from crosscheck.calls.references.arguments import (
    gamma_of,
    model_of,
    parity_of,
    require_size,
    terms_of,
)
from crosscheck.calls.references.brute_force import density_of, eigensystem_of
from crosscheck.calls.references.memory import fresh
from crosscheck.calls.references.systems import fock_operator, system_of
from crosscheck.calls.registry import FOCK, INVARIANTS, MOMENTUM, Call, call, enter, witness
from crosscheck.calls.samples import Samples
from crosscheck.comparison import TOLERANCE, Comparison, Findings, Inapplicable
from crosscheck.limits import COSTLY_MODES, DIRAC_MODES
from crosscheck.textbook import traces
from crosscheck.textbook.correlators import rows_of_term
from crosscheck.textbook.hamiltonians import Quadratic
from crosscheck.textbook.matrices import log_pfaffian
from crosscheck.textbook.rounding import noise
from crosscheck.textbook.terms import Matrices

_FOCK_MODES = 8
_MOST_WORK = 1.5e9
"""The sum of the cubes of the sizes of the Pfaffians."""


def _products(s: Samples) -> list[Call]:
    there, back = (s.ham, -0.3j * s.time), (s.ham, 0.3j * s.time)
    calls = [call(s.neel, (s.ham, -0.1j * s.time))]
    if s.n <= 40:
        kick, odd = (s.potential, -0.2j * s.time), f"X{s.site(2)}"
        calls += [
            call(s.generic, back, odd, there, f"Y{s.site(3)}"),
            call((s.ham, (-1 + 0.4j) * s.beta), kick, {0: 1}, s.mixed, there, kick),
        ]
    return calls


enter("log_trace", _products, COSTLY_MODES, costly=True)


@witness("log_trace", FOCK)
def _(result: complex, factors: Any) -> Findings:
    """Each factor is scaled to the norm 1, so the trace is known only absolutely."""
    sites, log, rounding = _sites_of(factors), 0j, 0.0
    require_size(sites.n_modes, _FOCK_MODES)
    product = np.eye(2**sites.n_modes)
    for factor in factors:
        if isinstance(factor, fgs.GaussianState):
            product = product @ density_of(factor)
        elif _is_exponential(factor):
            system, z = system_of(factor[0], sites), complex(factor[1])
            levels, vectors = eigensystem_of(system)
            top = (z.real * levels).max()
            product = product @ (vectors * np.exp(z * levels - top)) @ vectors.conj().T
            log += top + z * system.offset
            rounding += abs(z) * (abs(levels).max() + abs(system.offset))
        else:
            term, coefficient = _term(factor, sites)
            product = product @ fock_operator({term: 1}, sites.n_modes)
            log += np.log(coefficient or 1)
            product *= bool(coefficient)
    tolerance = allowing(1e-15 * rounding) * max(1, float(abs(product.diagonal()).sum()))
    return Comparison(np.exp(result - log), product.trace(), tolerance, "the trace, scaled")


@witness("log_trace")
def log_trace(result: complex, factors: Any) -> Findings:
    summands = list(_summands(factors, _MOST_WORK))
    values, ceilings = np.array([_pfaffian(*summand) for summand in summands]).T
    top = ceilings.real.max()
    terms = np.exp(values - top)
    total, error = terms.sum(), (np.exp(ceilings.real - top) - abs(terms)).sum()
    if result.real == -math.inf or result.real - top > np.log(2 * (abs(total) + error)):
        return Comparison(np.exp(result - top), total, float(2 * error), "the trace, scaled")
    return _same_log(result, top + np.log(total), error / abs(total))


@witness("log_trace", MOMENTUM)
def _(result: complex, factors: Any) -> Findings:
    """One state and exponentials: det(1 − D + D e^{zM} …) for each momentum, or each pair ±k."""
    places = [i for i, factor in enumerate(factors) if not _is_exponential(factor)]
    if len(places) != 1 or not isinstance(state := factors[places[0]], fgs.GaussianState):
        raise Inapplicable
    others = [(ham, complex(z)) for ham, z in (*factors[places[0] + 1 :], *factors[: places[0]])]
    hams = [ham for ham, _ in others]
    if any(system_of(ham).is_ring for ham in hams) and not state.is_pure:
        raise Inapplicable
    (start,), parity = uniform.described([state], *hams)
    steps = [(uniform.crystal_of(ham, parity, start.frame), z) for ham, z in others]
    if sum(abs(z.real) * crystal.mode_energies[-1] for crystal, z in steps) > 10:
        raise Inapplicable
    product, logs = start.density, np.zeros(len(start.density), complex)
    for crystal, z in steps:
        product = product @ crystal.function(np.exp(z * crystal.eigensystem[0]))
        logs -= z * crystal.eigensystem[0].sum(axis=1) / 2
    matrices = np.eye(product.shape[-1]) - start.density + product
    total, own = sum((z * crystal.offset for crystal, z in steps), 0j), np.arange(len(logs))
    partners = start.crystal.partners if start.frame.is_paired else own + 1
    for k in own[own == partners]:
        small = [traces.exponential(_at_momentum(crystal, k), z) for crystal, z in steps]
        matrix = traces.wick_matrix(start.density[k].conj(), small)
        total += _pfaffian(sum(factor.log for factor in small), matrix, 0.0)[0]
    total += (np.log(np.linalg.det(matrices) + 0j) + logs)[own < partners].sum()
    rounding = start.error + 1e-15 * (1 + sum(abs(z) * c.mode_energies[-1] for c, z in steps))
    values = np.linalg.svdvals(matrices)
    return _same_log(result, total, rounding * (np.maximum(values[:, :1], 1) / values).sum())


@witness("log_trace", INVARIANTS)
def _(result: complex, factors: Any) -> Findings:
    """Where a Pfaffian would take too long, its square is still a determinant."""
    (log, matrix, rounding), *others = _summands(factors, (1.5 * DIRAC_MODES) ** 3)
    if others:
        raise Inapplicable("it is too large")
    phase, size = np.linalg.slogdet(matrix)
    error = rounding * len(matrix) ** 0.5 * np.linalg.norm(np.linalg.inv(matrix)) if phase else 1
    found = _same_log(2 * result, 2 * log + size + 1j * np.angle(phase), float(error))
    named = found._replace(meaning="the logarithm of the trace's square")
    return only_refuting([named], "its square")


def _summands(factors: Any, most_work: float) -> Iterator[tuple[complex, Array, float]]:
    """The logarithm of a coefficient, a matrix whose Pfaffian it multiplies, and its rounding."""
    sites = _sites_of(factors)
    require_size(n := sites.n_modes)
    gamma, log, parts = np.eye(2 * n) / 2, n * math.log(2), [(1.0, 1, False)]
    models = {id(f): model_of(f[0], moving=sites) for f in factors if _is_exponential(f)}
    if any(model.is_ring for model in models.values()):
        parts = [(w, s, has_p) for s in (1, -1) for w, has_p in ((0.5, False), (s / 2, True))]
    if states := [i for i, factor in enumerate(factors) if isinstance(factor, fgs.GaussianState)]:
        first, factors = factors[states[0]], factors[states[0] + 1 :] + factors[: states[0]]
        gamma, log = gamma_of(first), 0.0
        if len(parts) > 1 and abs(parity := parity_of(first)) > 1 - 1e-13:
            parts = [(1.0, round(parity), False)]
    terms = {
        id(f): _term(f, sites) for f in factors if not hasattr(f, "n_modes") and id(f) not in models
    }
    rows = {key: rows_of_term(term, n) for key, (term, _) in terms.items()}
    size = sum(len(rows[id(f)]) if id(f) in rows else 2 * n for f in factors)
    if sum((size + 2 * n * has_p) ** 3 for *_, has_p in parts) > most_work:
        raise Inapplicable("it is too large")
    for weight, parity, has_p in parts:
        found = [traces.Factor(rows_of_term(tuple((j, "Z") for j in range(n * has_p)), n))]
        rounding = 1.0
        for factor in factors:
            if isinstance(factor, fgs.GaussianState):
                found.append(traces.density(gamma_of(factor)))
            elif model := models.get(id(factor)):
                found.append(traces.exponential(model.sector(parity), complex(factor[1])))
                rounding += abs(factor[1]) * (model.scale + abs(model.offset) / n)
            else:
                own, coefficient = rows[id(factor)], terms[id(factor)][1]
                found.append(traces.Factor(own * bool(coefficient), 0, np.log(coefficient or 1)))
                parity *= (-1) ** len(own)
        logs = log + np.log(weight + 0j) + sum(factor.log for factor in found)
        yield logs, traces.wick_matrix(gamma, found), noise(size) * rounding


def _pfaffian(log: complex, matrix: Array, rounding: float) -> tuple[complex, float]:
    """The logarithm of a summand, and that of the largest size that rounding may hide."""
    phase, size = log_pfaffian(matrix)
    ceiling = np.log(np.linalg.svdvals(matrix) + rounding).sum() / 2 if rounding else size
    return log + complex(size, np.angle(phase)), log.real + float(ceiling)


def _same_log(result: complex, expected: complex, error: float) -> Comparison:
    turns = np.round((result - expected).imag / (2 * np.pi))
    tolerance = allowing(error) + TOLERANCE * abs(expected.real)
    return Comparison(result, expected + 2j * np.pi * turns, tolerance)


def _is_exponential(factor: Any) -> bool:
    return isinstance(factor, tuple | list)


def _sites_of(factors: Any) -> Any:
    """The size, and the axis: that of any fermions, or one along which all chains are free."""
    values = [f[0] if _is_exponential(f) else f for f in factors]
    values = [x for x in values if type(x).__module__.startswith("fgs.")]
    fixed = [value for value in values if not isinstance(value, fgs.SpinChain)]
    chosen = fixed[0] if fixed else reduce(add, map(fresh, dict.fromkeys(values)))
    return SimpleNamespace(n_modes=chosen.n_modes, axis=chosen.axis)


def _term(factor: Any, sites: Any) -> tuple[tuple[Any, ...], complex]:
    if isinstance(factor, dict):
        pairs = ((int(site) % sites.n_modes, int(bit)) for site, bit in factor.items())
        return tuple(x for j, bit in pairs for x in ((j, bit), (j, 1 - bit))), 1 + 0j
    return next(iter(terms_of(factor, sites.axis).items()), ((), 0j))


def _at_momentum(crystal: Any, k: int) -> Quadratic:
    """The traceless Hamiltonian of a momentum with k = −k."""
    levels, vectors = (part[k] for part in crystal.eigensystem)
    h, delta = np.hsplit(((vectors * levels) @ vectors.conj().T)[: len(levels) // 2], 2)
    return Quadratic(Matrices(h, delta, -h.trace().real / 2))
