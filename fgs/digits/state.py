"""A state at one precision, and the steps that make one from numbers or from other states."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property

import numpy as np
from flint import arb

from fgs._arrays import Array, RealArray
from fgs.digits.balls import adjoint, from_balls, identity, of_array, solved
from fgs.digits.bounded import Bounded, inverse
from fgs.digits.matrix import J, Matrix
from fgs.digits.modes import Modes, double_modes, normal_modes, orientation
from fgs.forms import Form


class Exact:
    """γ with a bound on its error.

    No precision can show that a number is exactly zero, so a state records what is known exactly:
    at most `mixed` of its natural modes are not pure, and the sites in `certain` have a definite
    occupation.
    """

    def __init__(self, gamma: Bounded, mixed: int, certain: Mapping[int, int] | None = None):
        self.gamma, self.certain = gamma, dict(certain or {})
        self.n_modes, self.bits = gamma.matrix.shape[0], gamma.matrix.bits
        self.mixed = min(mixed, self.n_modes - len(self.certain))

    @property
    def is_pure(self) -> bool:
        return self.mixed == 0

    @cached_property
    def modes(self) -> Modes:
        """The natural modes, whose levels are 2ν − 1."""
        return normal_modes(self.gamma)

    @cached_property
    def particles(self) -> int | None:
        """The number of particles of a pure state that was made without pairing."""
        if not self.is_pure or self.gamma.matrix.has_pairing:
            return None
        return round((self.n_modes + float(np.trace(self.gamma.matrix.doubles()[J]))) / 2)

    @cached_property
    def parity(self) -> int | None:
        """The parity of a pure state."""
        if not self.is_pure:
            return None
        basis, levels = double_modes(self.gamma.matrix)
        return orientation(basis) * (-1 if np.count_nonzero(levels > 0) % 2 else 1)

    def forbids(self, outcomes: Mapping[int, int]) -> bool:
        """Whether a conservation law or a definite occupation excludes these occupations."""
        if any(self.certain.get(site, value) != value for site, value in outcomes.items()):
            return True
        known = self.certain | dict(outcomes)
        filled, unknown = sum(known.values()), self.n_modes - len(known)
        if self.particles is not None:
            return not filled <= self.particles <= filled + unknown
        return not unknown and self.parity == (1 if filled % 2 else -1)


def of_occupations(bits: int, values: RealArray) -> Exact:
    """Independent sites."""
    certain = {site: int(value) for site, value in enumerate(values) if value in (0, 1)}
    return Exact(Bounded.of(_covariance(np.diag(values)), bits), len(values), certain)


def of_orbitals(bits: int, orbitals: Array) -> Exact:
    """The Slater determinant of independent columns."""
    if orbitals.shape[1] in (0, len(orbitals)):
        return of_occupations(bits, np.full(len(orbitals), float(orbitals.size > 0)))
    columns = of_array(orbitals)
    projector = columns * solved(adjoint(columns) * columns, adjoint(columns))
    return Exact(from_balls(2 * projector - identity(len(orbitals)), bits, paired=False), 0)


def of_matrix(bits: int, covariance: Form) -> Exact:
    """A rounded covariance at its word, for a step that does not magnify its error."""
    return Exact(Bounded.of(Matrix.of_blocks(*covariance.blocks()), bits), covariance.n_modes)


def of_correlations(bits: int, one_body: Array, pairs: Array, purity: str) -> Exact:
    """From ⟨a†a⟩ and ⟨aa⟩, which are "mixed", or to be "clipped" to [0, 1] or made "pure"."""
    gamma, pure = Bounded.of(_covariance(one_body, pairs), bits), purity == "pure"
    if purity != "mixed":
        modes = normal_modes(gamma)
        levels = [level.sgn() if pure or abs(level) > 1 else level for level in modes.levels]
        gamma = modes.function(J, levels, arb(2))
    return Exact(gamma, 0 if pure else len(one_body))


def reduced(state: Exact, sites: list[int]) -> Exact:
    if sites == list(range(state.n_modes)):
        return state
    certain = {i: state.certain[site] for i, site in enumerate(sites) if site in state.certain}
    # Each site that is traced out can leave one more mode mixed.
    traced_out = state.n_modes - len(sites) - (len(state.certain) - len(certain))
    return Exact(state.gamma.block(sites, sites), state.mixed + traced_out, certain)


def joined(rest: Exact, inserted: Exact, sites: list[int]) -> Exact:
    """The product state with `inserted` on `sites`, and `rest` on the others in order."""
    n = rest.n_modes + inserted.n_modes
    matrix = Matrix.diagonal(J, [0] * n, rest.bits)
    certain: dict[int, int] = {}
    for part, places in (rest, sorted(set(range(n)) - set(sites))), (inserted, sites):
        matrix = matrix.with_block(places, places, part.gamma.matrix)
        certain |= {places[i]: value for i, value in part.certain.items()}
    error = rest.gamma.error + inserted.gamma.error
    return Exact(Bounded(matrix, error), rest.mixed + inserted.mixed, certain)


def projected(state: Exact, outcomes: Mapping[int, int]) -> Exact:
    """PρP / Tr ρP."""
    if state.forbids(outcomes):
        raise ValueError(f"the outcomes {dict(outcomes)} are impossible in this state")
    n, gamma = state.n_modes, state.gamma
    sites, rest = list(outcomes), [site for site in range(n) if site not in outcomes]
    found = basis_state(state.bits, outcomes).gamma
    # (γ + m)⁻¹ = −(1 − mγ)⁻¹ m, since m² = −1.
    reason = "the outcomes' probability cannot be told from zero, and may be exactly zero"
    solution, size = inverse(found.times(gamma.block(sites, sites)).one_minus(), reason)
    result = basis_state(state.bits, {j: outcomes.get(j, 0) for j in range(n)}).gamma
    if rest:
        change = gamma.block(rest, sites).sandwich(found.T.times(solution.T, size).T, size)
        remainder = gamma.block(rest, rest) - change
        matrix = result.matrix.with_block(rest, rest, remainder.matrix)
        result = Bounded(matrix, remainder.error + result.error)
    return Exact(result, state.mixed, state.certain | dict(outcomes))


def basis_state(bits: int, occupations: Mapping[int, int]) -> Exact:
    """The state with these occupations, in the mapping's order."""
    values = list(occupations.values())
    exact = Matrix.diagonal(J, [2 * value - 1 for value in values], 0)
    return Exact(Bounded.of(exact, bits), 0, dict(enumerate(values)))


def _covariance(one_body: Array, pairs: Array | None = None) -> Matrix:
    """γ, exactly, from ⟨a†a⟩ and ⟨aa⟩."""
    half = Matrix.of_blocks(one_body.conj(), None if pairs is None else pairs.conj())
    return half.doubled(1) - Matrix.diagonal(J, [1] * len(one_body), 0)
