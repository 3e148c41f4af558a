"""Entropies, the spectrum of ρ, and negativity."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from crosscheck import fock
from crosscheck._arrays import Array
from crosscheck.calls.entanglement.spins import is_split, spin_entropy, spin_matrix
from crosscheck.calls.references import uniform
from crosscheck.calls.references.agreement import allowing, exponential_of, within
from crosscheck.calls.references.arguments import gamma_of, gamma_on, require_size, spread
from crosscheck.calls.references.brute_force import density_of, reduced, rho_of, vector_of
from crosscheck.calls.registry import FOCK, MOMENTUM, Call, call, enter, witness
from crosscheck.calls.samples import Samples
from crosscheck.comparison import TOLERANCE, Comparison, Findings, Inapplicable, Skip
from crosscheck.limits import COSTLY_MODES, DIRAC_MODES, MAX_MODES
from crosscheck.textbook import entanglement
from crosscheck.textbook.matrices import block
from crosscheck.textbook.rounding import Bounds

_CUTS = 12
_MOST_EIGENVALUES = 2**20


def _two_regions(s: Samples) -> list[Call]:
    a, b = s.scattered[::2], s.scattered[1::2]
    spins = [call(s.pure[-1], a[:2], b[:1], spins=True)] if s.is_small else []
    return [call(x, a, b, spins=False) for x in s.states] + spins if b else []


def _entropies(s: Samples) -> list[Call]:
    if s.n > DIRAC_MODES:
        return [call(s.ground, range(10))] if s.bands else []
    calls = [call(x, s.half, order=q) for x in s.states for q in (1, 2.5)]
    calls += [call(s.states[-1], order=q) for q in (0.5, np.inf) if s.n <= COSTLY_MODES]
    if 16 <= s.n <= COSTLY_MODES:
        calls.append(call(s.generic, [*range(5), *range(7, 11)], order=2, spins=True))
    return calls + [call(s.generic, s.scattered, spins=x) for x in (True, False) if s.is_small]


enter("entropy", _entropies, MAX_MODES)


@witness("entropy", FOCK)
def _(result: float, state: Any, sites: Any, order: float, spins: Any) -> Findings:
    return Comparison(result, _fock_entropy(state, sites, order, spins))


def _fock_entropy(state: Any, sites: Any, order: float, spins: Any) -> float:
    require_size(state.n_modes if sites is None else len(sites), 8)
    rho = reduced(state, sites, spins=spins)
    if order < 1 and np.linalg.eigvalsh(rho)[0] < 1e-7:  # its root would magnify rounding
        raise Inapplicable
    return fock.entropy(rho, order)


@witness("entropy", MOMENTUM)
def _(result: float, state: Any, order: float) -> Findings:
    (found,), _ = uniform.described([state])
    nu = np.linalg.eigvalsh(found.density)
    nu, power = np.minimum(nu, 1 - nu), 2 if found.frame.is_paired else 1
    shifted = ((nu + k * (1e-15 + found.error)).clip(0, 0.5) for k in (-1, 0, 1))
    sums = (entanglement.mode_entropies(x, order).sum() / power for x in shifted)
    return within(result, Bounds(*sums))


enter("purity", lambda s: [call(s.part(x)) for x in s.states], DIRAC_MODES)


@witness("purity", FOCK)
def _(result: float, state: Any) -> Findings:
    return Comparison(result, np.linalg.norm(density_of(state)) ** 2)


enter("contour", lambda s: s.regions, DIRAC_MODES)
enter("mutual_information", _two_regions, DIRAC_MODES)


@witness("mutual_information", FOCK)
def _(result: float, state: Any, a: Any, b: Any, order: float, spins: Any) -> Findings:
    parts = [_fock_entropy(state, sites, order, spins) for sites in (a, b, [*a, *b])]
    return Comparison(result, np.dot(parts, [1, 1, -1]))


@witness("entropy")
def entropy(
    result: float, state: Any, sites: Any = None, order: float = 1, spins: Any = None
) -> Findings:
    if spins and sites is not None and is_split(state, sites):
        return Comparison(
            result, spin_entropy(state, sites, order), allowing(1e-15 ** min(order, 1))
        )
    return within(result, entanglement.entropy(gamma_on(state, sites), order))


@witness("purity")
def purity(result: float, state: Any) -> Findings:
    return exponential_of(result, entanglement.entropy(gamma_of(state), 2).negated())


@witness("contour")
def contour(result: Array, state: Any, sites: Any, order: float = 1, spins: Any = None) -> Findings:
    gamma = gamma_on(state, sites)
    low, _, high = entanglement.entropy(gamma, order)
    return Comparison(result, entanglement.contour(gamma, order), allowing(high - low))


@witness("mutual_information")
def mutual_information(
    result: float, state: Any, a: Any, b: Any, order: float = 1, spins: Any = None
) -> Findings:
    if spins and any(is_split(state, sites) for sites in (a, b, [*a, *b])):
        parts = [spin_entropy(state, sites, order) for sites in (a, b, [*a, *b])]
        return Comparison(result, np.dot(parts, [1, 1, -1]), allowing(1e-15 ** min(order, 1)))
    first, second, both = (
        entanglement.entropy(gamma_on(state, sites), order) for sites in (a, b, [*a, *b])
    )
    return within(result, first.plus(second).plus(both.negated()))


def _profiles(s: Samples) -> list[Call]:
    return [call(s.ground), call(s.pure[1], order=2), call(s.part(s.generic, s.half[:60]))]


enter("entropy_profile", _profiles, COSTLY_MODES, costly=True)


@witness("entropy_profile", FOCK)
def _(result: Array, state: Any, order: float) -> Findings:
    """The Schmidt weights of a cut are the squared singular values of the reshaped vector."""
    if order < 1:
        raise Inapplicable
    halves = (vector_of(state).reshape(2**cut, -1) for cut in range(1, state.n_modes))
    weights = [np.diag(np.linalg.svdvals(matrix) ** 2) for matrix in halves]
    return Comparison(result, [fock.entropy(rho, order) for rho in weights], 10 * TOLERANCE)


@witness("entropy_profile")
def entropy_profile(result: Array, state: Any, order: float = 1) -> Iterator[Comparison]:
    """At a dozen cuts, since each costs a diagonalisation. A long chain has them near its start."""
    yield Comparison(len(result), max(state.n_modes - 1, 0), 0)
    gamma = gamma_on(state, range(min(state.n_modes, COSTLY_MODES)))
    for cut in spread(len(gamma) // 2 - 1, _CUTS):
        found = within(result[cut], entanglement.entropy(block(gamma, range(cut + 1)), order))
        yield found._replace(tolerance=found.tolerance + 9 * TOLERANCE)  # it promises 1e-9


enter("density_eigenvalues", lambda s: [call(s.part(x), 5) for x in s.states], DIRAC_MODES)


@witness("density_eigenvalues", FOCK)
def _(result: Array, state: Any, count: int | None) -> Findings:
    return Comparison(result, np.linalg.eigvalsh(density_of(state))[::-1][:count])


@witness("density_eigenvalues")
def density_eigenvalues(result: Array, state: Any, count: int | None = None) -> Findings:
    gamma = gamma_of(state)
    count = min(2**state.n_modes, 2**state.n_modes if count is None else count)
    if count > _MOST_EIGENVALUES:
        raise Skip(f"past the limit of {_MOST_EIGENVALUES} eigenvalues")
    expected = entanglement.density_eigenvalues(gamma, count)
    return Comparison(result, expected, TOLERANCE * expected.max(initial=0) + 1e-300)


enter("negativity", _two_regions, DIRAC_MODES)


@witness("negativity", FOCK)
def _(result: float, state: Any, a: Any, b: Any, spins: Any) -> Findings:
    require_size(len(a) + len(b), 7)
    if spins:
        raise Inapplicable
    return Comparison(result, fock.negativity(rho_of(state), a, b))


@witness("negativity")
def negativity(result: float, state: Any, a: Any, b: Any, spins: Any = None) -> Findings:
    if not (len(a) and len(b)):
        return Comparison(result, 0.0)
    if spins:
        rho = spin_matrix(state, [*a, *b])
        turned = rho.reshape((2 ** len(a), 2 ** len(b)) * 2).swapaxes(1, 3).reshape(rho.shape)
        return Comparison(result, np.log(np.linalg.norm(turned, "nuc")))
    return within(result, entanglement.negativity(gamma_on(state, [*a, *b]), len(a)))
