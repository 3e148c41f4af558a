"""Hartree-Fock-Bogoliubov theory."""

from __future__ import annotations

import itertools
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from fgs import _checks as check
from fgs._accuracy import ConvergenceWarning, Estimate, settle, warn_user
from fgs._arrays import RealArray, Seed
from fgs._memory import require_memory
from fgs._operation import operation
from fgs._progress import tracked
from fgs._threads import few_threads
from fgs.core.hamiltonian import Hamiltonian
from fgs.core.operators.terms import read_operator
from fgs.core.state import GaussianState, form_of
from fgs.core.tracking.known import PURE
from fgs.forms import DenseForm
from fgs.linalg.dense.matrix_stacks import antisymmetric_part, gram
from fgs.operations.interacting.descent import Descent, descend
from fgs.operations.interacting.functional import Functional, functional_of
from fgs.operations.interacting.landscape import Point
from fgs.operations.interacting.monomials import monomials_of
from fgs.operations.interacting.quasiparticles import fermi_level
from fgs.operations.interacting.starts import starts

_FEW_MODES = 32
_RANDOM_STARTS = 7
_MOST_ITERATIONS = 500

_UNPAIRED = 1e-9
"""Pairing below this is what the descent has left over, and is set to zero."""


class MeanField(NamedTuple):
    """The result of `mean_field`."""

    state: GaussianState
    """A pure state."""

    energy: float
    """⟨Ĥ⟩ in that state, without any −μN̂: an upper bound on the exact energy."""

    converged: bool
    """Whether the attempt that was kept reached a minimum, to within `tol`."""

    history: RealArray
    """⟨Ĥ⟩ at each iteration of the attempt that was kept."""

    hamiltonian: Hamiltonian
    """The self-consistent Ĥ_mf − μN̂, with ⟨Ĥ_mf⟩ = ⟨Ĥ⟩. Its modes are the quasiparticles."""

    chemical_potential: float
    """μ, which is 0 without `particles`, and the middle of the gap if the state has no pairing."""


@operation
def mean_field(
    op: Any,
    n_modes: int | None = None,
    *,
    particles: int | None = None,
    start: GaussianState | None = None,
    rng: Seed = 0,
    attempts: int | None = None,
    tol: float = 1e-10,
    max_iterations: int = _MOST_ITERATIONS,
) -> MeanField:
    """The pure Gaussian state that minimises ⟨Ĥ⟩, for Ĥ with terms of up to four fermions.

    No symmetry is imposed: the state may pair, magnetise or carry currents. Each attempt descends
    to a local minimum, and leaves any saddle along its unstable direction. If the one that is
    kept has not converged, it raises `AccuracyError`. An iteration builds the field in
    O(terms) and diagonalises it once. The test for a saddle, and Newton's method if the iteration
    stalls, take products with the Hessian at O(N³) each.

    No method can promise the global minimum, and doped or frustrated models have many: raise
    `attempts`, or give a `start`. The test for a saddle takes 40 Lanczos steps, which on many modes
    can miss a very weak instability. Pairing below 1e-9 is set to zero.

    With `particles`, a state that pairs need not have the parity of that number, and its energy may
    lie below that of exactly so many particles. One that does not pair is a Slater determinant. If
    Ĥ itself creates pairs, 0 or N particles are refused, and 1 or N − 1 may not converge.

    Args:
        op: A Hermitian `FermionOperator`, `MajoranaOperator`, `InteractionOperator`,
            `DiagonalCoulombHamiltonian` or `PolynomialTensor` of OpenFermion.
        n_modes: The number of modes. By default the highest mode plus one.
        particles: The mean number ⟨N̂⟩, held by a chemical potential. The state may still pair,
            and then has no definite number. By default the number is whatever is lowest.
        start: The state to begin from. A mixed one is replaced by the nearest pure state.
        rng: The seed that chooses among equivalent ways to break a symmetry, and further starts.
        attempts: The number of descents, of which the lowest is kept. They start uniform,
            paired, staggered and polarised, as far as the interaction favours those, and then at
            random. By default the first four are tried, and 7 more up to 32 modes. With a `start`,
            the default is that alone.
        tol: The largest amplitude of two quasiparticles that the field may still mix into the
            state, and the largest error of ⟨N̂⟩.
        max_iterations: The limit for each attempt. With fewer than the default, an unfinished
            descent is returned, with a `ConvergenceWarning`.

    Returns:
        A `MeanField`, with the state, its energy and its quadratic Hamiltonian.

    >>> from openfermion import fermi_hubbard
    >>> result = mean_field(fermi_hubbard(2, 1, 1.0, 4.0), particles=2)
    >>> round(result.energy, 10), result.converged
    (-0.5, True)
    """
    operator = read_operator(op)
    if operator.kind == "pauli":
        raise TypeError(
            "this is a spin operator: convert it with openfermion.reverse_jordan_wigner(op)"
        )
    given = None if start is None else form_of(start)
    n = operator.size(n_modes, "n_modes")
    if given is not None:
        check.require_same_size(n, given.n_modes, "the operator and the start")
    if particles is not None:
        particles = check.whole_number(particles, "particles", maximum=n)
    at_random: float = _RANDOM_STARTS if given is None and n <= _FEW_MODES else 0
    if attempts is not None:
        attempts, at_random = check.whole_number(attempts, "attempts", minimum=1), np.inf
    tol = check.positive_number(tol, "tol")
    max_iterations = check.whole_number(max_iterations, "max_iterations", minimum=1)
    require_memory(700.0 * n * n, f"the mean field of {n} modes", "Take a smaller system.")

    functional, generator = functional_of(monomials_of(operator, n), n), np.random.default_rng(rng)
    if particles in (0, n):
        _require_unpaired_field(functional, particles)
    origins = itertools.islice(starts(functional, particles, given, generator, at_random), attempts)
    best: Descent | None = None
    with few_threads(n):
        for objective, frame, is_order in tracked(origins, "mean_field", attempts):
            is_hopeless = partial(_is_hopeless, best, is_order)
            found = descend(objective, frame, generator, tol, max_iterations, is_hopeless)
            if found and (best is None or _is_better(found, best, tol)):
                best = found
    assert best is not None
    result = _result(best)
    if best.failure:
        cause = (
            f"the mean field has not converged after {max_iterations} iterations: {best.failure}"
        )
        remedy = "Raise max_iterations, go on with start= the state, or try another rng"
        if max_iterations >= _MOST_ITERATIONS:
            is_rough = best.point.residual > tol
            error = best.point.residual if is_rough else np.inf
            settle("the state", Estimate(result, error, cause), remedy=remedy)
        warn_user(ConvergenceWarning(f"{cause}. {remedy}"))
    return result


def _require_unpaired_field(functional: Functional, particles: int) -> None:
    """Only an infinite μ would keep the empty or the full state from pairing."""
    g = (2 if particles else -2) * functional.number
    field = functional.entries.form(functional.field(g))
    if not _without_faint_pairing(field, 2 * _UNPAIRED * functional.unit).conserves_number:
        raise ValueError(
            f"no chemical potential gives {particles} particles, since the operator creates and "
            "removes pairs. Only one state has that number: make it with "
            "GaussianState.from_occupations, and take expectation(state, op)"
        )


def _is_hopeless(best: Descent | None, is_order: bool, value: float) -> bool:
    """Whether an order has fallen behind the best minimum, or any start has found that again."""
    if best is None or best.failure:
        return False
    excess, rounding = value - best.point.value, best.point.rounding
    return excess >= -rounding and (is_order or excess <= rounding)


def _is_better(new: Descent, old: Descent, tol: float) -> bool:
    """An unfinished descent counts only if it already has the right number of particles."""

    def is_allowed(point: Point) -> bool:
        return not point.objective.stiffness or abs(point.objective.excess(point.g)) <= tol

    if is_allowed(new.point) != is_allowed(old.point):
        return is_allowed(new.point)
    margin = old.point.rounding + tol
    if new.failure is None and old.failure is not None:
        margin = -margin
    return new.point.value < old.point.value - margin


def _result(descent: Descent) -> MeanField:
    point = descent.point
    functional, g = point.objective.functional, point.g
    u, v = np.split(point.frame, 2)
    pairs = antisymmetric_part(2 * u.conj() @ v.T)
    covariance = _without_faint_pairing(DenseForm(np.eye(len(u)) - 2 * gram(u), pairs), _UNPAIRED)
    field, mu = functional.field(g), point.objective.chemical_potential(g)
    if point.objective.stiffness and covariance.conserves_number:
        free = _without_faint_pairing(functional.entries.form(field), _UNPAIRED)
        if free.conserves_number:
            mu = fermi_level(np.linalg.eigvalsh(free.blocks()[0]), point.objective.particles)
    scale, history = functional.scale, np.array(descent.energies)
    history = functional.constant + scale * history
    form = functional.entries.form(scale * (field - mu * functional.number))
    offset = history[-1] - scale * (field @ g + mu * functional.n_modes / 2)
    form = _without_faint_pairing(form, _UNPAIRED * scale * functional.unit)
    state = GaussianState._of(covariance, PURE)
    state._accepted = point.residual
    return MeanField(
        state,
        float(history[-1]),
        descent.failure is None,
        history,
        Hamiltonian._traceless(form, float(offset)),
        scale * mu,
    )


def _without_faint_pairing(form: DenseForm, limit: float) -> DenseForm:
    a, b = form.blocks()
    return DenseForm(a) if b is None or abs(b).max() <= limit else form
