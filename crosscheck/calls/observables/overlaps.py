"""Overlaps, fidelities and products of two states."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from crosscheck import fock
from crosscheck.calls.references import uniform
from crosscheck.calls.references.agreement import allowing, exponential_of, within
from crosscheck.calls.references.arguments import gamma_of, require_size
from crosscheck.calls.references.brute_force import density_of, rho_of
from crosscheck.calls.registry import FOCK, MOMENTUM, call, enter, witness
from crosscheck.comparison import Comparison, Findings, Inapplicable
from crosscheck.limits import COSTLY_MODES
from crosscheck.textbook import products
from crosscheck.textbook.rounding import Bounds, noise

enter(
    "overlap", lambda s: [call(*s.pairs[0]), call(s.quenched, s.generic)], COSTLY_MODES, costly=True
)
enter("log_overlap", lambda s: [call(*pair) for pair in s.pairs], COSTLY_MODES)
enter("fidelity", lambda s: [call(*map(s.part, s.pairs[2]))], COSTLY_MODES)
enter("log_fidelity", lambda s: [call(*pair) for pair in s.pairs[1:]], COSTLY_MODES, costly=True)
enter("product", lambda s: [call(*s.pairs[1])], COSTLY_MODES, costly=True)


@witness("overlap", FOCK)
def _trace(result: float, a: Any, b: Any) -> Findings:
    if rho_of(a).ndim == rho_of(b).ndim == 1:
        return Comparison(result, abs(np.vdot(rho_of(a), rho_of(b))) ** 2)
    return Comparison(result, np.vdot(density_of(a), density_of(b)).real)


@witness("fidelity", FOCK)
def _fidelity(result: float, a: Any, b: Any) -> Findings:
    states = rho_of(a), rho_of(b)
    if any(rho.ndim > 1 and np.linalg.eigvalsh(rho)[0] < 1e-8 for rho in states):
        raise Inapplicable  # a root would magnify rounding
    return Comparison(result, fock.fidelity(*states))


# Brute force knows a tiny value only absolutely.
witness("log_overlap", FOCK)(lambda result, a, b: _trace(np.exp(result), a, b))
witness("log_fidelity", FOCK)(lambda result, a, b: _fidelity(np.exp(result), a, b))


@witness("product", FOCK)
def _(result: Any, a: Any, b: Any) -> Iterator[Comparison]:
    require_size(a.n_modes, 6)
    joined, lowering = density_of(a) @ density_of(b), fock.ladder_operators(a.n_modes)
    if (trace := joined.trace().real) < 1e-5:
        raise Inapplicable
    yield Comparison(result.log_trace, np.log(trace))
    alpha = [*(op.T for op in lowering), *lowering]
    expected = [[(x @ y.T).multiply(joined.T).sum() for y in alpha] for x in alpha]
    yield Comparison(result.correlation_matrix, np.array(expected) / trace)


@witness("overlap")
def overlap(result: float, a: Any, b: Any) -> Findings:
    return exponential_of(result, products.log_overlap(gamma_of(a), gamma_of(b)))


@witness("log_overlap")
def log_overlap(result: float, a: Any, b: Any) -> Findings:
    return within(result, products.log_overlap(gamma_of(a), gamma_of(b)))


@witness("fidelity")
def fidelity(result: float, a: Any, b: Any) -> Findings:
    bounds = products.log_fidelity(gamma_of(a, COSTLY_MODES), gamma_of(b))
    allowing(np.exp(bounds.high) - np.exp(bounds.low))
    return exponential_of(result, bounds)


@witness("log_fidelity")
def log_fidelity(result: float, a: Any, b: Any) -> Findings:
    return within(result, products.log_fidelity(gamma_of(a, COSTLY_MODES), gamma_of(b)))


@witness("product")
def product(result: Any, a: Any, b: Any) -> Iterator[Comparison]:
    first, second = gamma_of(a, COSTLY_MODES), gamma_of(b)
    yield within(result.log_trace, products.log_overlap(first, second))
    weakest = products.weakest_factor(first, second)
    tolerance = allowing(noise(len(first)) / weakest) / weakest
    yield Comparison(result.correlation_matrix, products.product(first, second), tolerance)


def _in_momentum_space(a: Any, b: Any, *, is_fidelity: bool = False) -> Bounds:
    if is_fidelity and not (a.is_pure or b.is_pure):
        raise Inapplicable
    (first, second), _ = uniform.described([a, b])
    return first.log_overlap(second)


for _name, _is_fidelity in ("overlap", False), ("fidelity", True):
    _logs = partial(_in_momentum_space, is_fidelity=_is_fidelity)
    witness(_name, MOMENTUM)(lambda result, a, b, f=_logs: exponential_of(result, f(a, b)))
    witness(f"log_{_name}", MOMENTUM)(lambda result, a, b, f=_logs: within(result, f(a, b)))
