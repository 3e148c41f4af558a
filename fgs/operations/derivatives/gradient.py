"""The derivatives of a cost after a sequence of evolutions.

If the cost changes by Tr(Λᵀ dγ)/4, a short evolution under V̂ changes it at the rate ⟨V̂⟩, taken as
if M = [γ, Λ] were a covariance. M evolves as a state does. So one matrix, carried back from the
end, holds all derivatives, and no intermediate state is kept.
"""

import functools
import itertools
import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any, overload

import numpy as np

from fgs import _checks as check
from fgs import digits
from fgs._accuracy import AccuracyError, Estimate, accuracy, settle, tolerance
from fgs._arrays import Array, IndexArray, RealArray
from fgs._operation import operation
from fgs._routes import Route, is_forced, prefer
from fgs.core.axes import Axis, require_same_axis
from fgs.core.hamiltonian import Hamiltonian
from fgs.core.operators.bilinears import Terms, terms_of
from fgs.core.sectors import acting_on, matched
from fgs.core.spin_chain import Model, SpinChain
from fgs.core.state import GaussianState, form_of
from fgs.core.tracking.known import if_pure
from fgs.core.tracking.state import FEW_SITES, READING_ERROR
from fgs.digits.history import History
from fgs.forms import Form
from fgs.forms.packing import Packing
from fgs.linalg.dense.matrix_stacks import adjoint, stacked_product
from fgs.operations.derivatives.passes import Passes, entries, in_sector
from fgs.operations.dynamics.real_time import evolve
from fgs.operations.observables.energy_and_parity import energy
from fgs.operations.observables.overlaps import log_overlap

_CAUSE = "long times, large energies or a small overlap magnify rounding"
_STACKS_AT_ONCE = 16


class Gradient:
    """The result of `gradient`: a cost, and its derivatives by every time and every coupling."""

    value: float
    """The cost after all steps."""

    times: RealArray
    """Its derivative by the time of each step."""

    state: GaussianState
    """The start, as given."""

    steps: tuple[tuple[Model, float], ...]
    """The steps, as given."""

    cost: Model | GaussianState
    """The Hamiltonian or the target, as given."""

    def __init__(
        self,
        state: GaussianState,
        steps: Iterable[tuple[Model, float]],
        cost: Model | GaussianState,
    ):
        hams, times = _read_steps(steps)
        self.state, self.steps, self.cost = (
            state,
            tuple(zip(hams, times.tolist(), strict=True)),
            cost,
        )
        packing = _packing(state, hams, cost)
        self._passes = passes = Passes(state, hams, times, packing)
        final = passes.forwards(packing.pack(state._form))
        if isinstance(cost, GaussianState):
            slope = self._of_overlap(cost, packing, final)
        else:
            slope = self._of_energy(cost, packing, final)
        turned = stacked_product(final, slope)
        found = passes.backwards(turned - adjoint(turned))
        self.times = self._settled(
            found, passes.sizes, lambda: [(k, self._terms(h)) for k, h in enumerate(hams)], None
        )

    @property
    def n_modes(self) -> int:
        """The number of modes, N."""
        return self.state.n_modes

    @overload
    def couplings(self, step: int, terms: Model | str) -> float: ...  # type: ignore[overload-overlap]
    @overload
    def couplings(self, step: int, terms: Iterable[Model | str]) -> RealArray: ...
    @operation
    def couplings(self, step: int, terms: Any) -> float | RealArray:
        """For each term, the derivative by c at c = 0, if c · term is added to one step's Ĥ.

        All terms of a step together cost about as much as that step, if the steps are asked for in
        ascending order. A layer of gates knows the derivatives by its own terms already.

        Args:
            step: The index of the step. Negative ones count from the end.
            terms: Hamiltonians, spin chains, or text such as "X3 X4" or "0^ 1". Text that is not
                Hermitian gets its conjugate added.

        Returns:
            One derivative for each term, or a float for a term that is not in a sequence.
        """
        count, n = len(self.steps), self.n_modes
        step = check.whole_number(step, "step", minimum=-count, maximum=count - 1) % count
        is_one = isinstance(terms, str) or not isinstance(terms, Iterable)
        given = (terms,) if is_one else tuple(terms)
        is_text = set(map(type, given)) == {str}
        joined, owners, sizes = (_of_texts if is_text else _joined)(given, n, self.state.axis)
        first, second, values, _ = in_sector(joined, self.state)
        sums = np.bincount(owners, values * self._passes.integral(step, first, second), len(given))
        found = self._settled(
            sums.astype(float, copy=False),
            abs(self.steps[step][1]) * sizes,
            lambda: [(step, self._terms(term)) for term in given],
            step,
        )
        return float(found[0]) if is_one else found

    def __repr__(self) -> str:
        return f"<Gradient of the value {self.value:.8g} after {len(self.steps)} steps>"

    def _of_energy(self, cost: Model, packing: Packing, final: Array) -> Array:
        """Set the value, and give Λ."""
        terms = self._terms(cost)
        offset = cost._constant if isinstance(cost, SpinChain) else cost._offset
        means = entries(packing, final, terms.first, terms.second)
        self.value = offset + float(terms.values @ means)
        error = (self.state._error + self._passes.error + READING_ERROR) * abs(terms.values).sum()
        if not error <= tolerance() * max(abs(self.value), 1.0):
            self.value = energy(self._evolved(), cost)
        if packing.lattice is None:
            slope = terms.matrix(self.n_modes)[None]
        else:
            slope = packing.pack(acting_on(self.state, cost)._form)
        self._gain = 2 * math.sqrt(_longest_row(slope))
        return slope

    def _of_overlap(self, target: GaussianState, packing: Packing, final: Array) -> Array:
        """The same for ln Tr ρσ = ½ ln det((1 − γ γ_σ)/2)."""
        known, error = if_pure(self.state._known), self.state._error + self._passes.error
        end = GaussianState._of(packing.unpack(final), known, self.state, error=error)
        try:
            with accuracy(strict=True):
                self.value = log_overlap(end, target)
        except AccuracyError:  # that state has no history
            self.value = log_overlap(self._evolved(), target)
        if self.value == -math.inf:
            raise ValueError(
                "the final state is orthogonal to the target, by parity, particle number or a "
                "definite occupation, so the logarithm of their overlap has no derivative"
            )
        other = packing.pack(target._form)
        try:
            slope = np.linalg.solve(np.eye(final.shape[-1]) - stacked_product(other, final), other)
        except np.linalg.LinAlgError:
            slope = np.full_like(other, 1e100)
        self._gain = 4 * (1 + _longest_row(slope))
        return np.asarray(slope - adjoint(slope))

    def _terms(self, term: Model | str) -> Terms:
        return in_sector(terms_of(term, self.n_modes, self.state.axis), self.state)

    def _evolved(self) -> GaussianState:
        return functools.reduce(lambda state, step: evolve(state, *step), self.steps, self.state)

    def _settled(
        self,
        found: RealArray,
        sizes: RealArray,
        asked: Callable[[], list[tuple[int, Terms]]],
        step: int | None,
    ) -> RealArray:
        """Derivatives along operators of these sizes, which `asked` gives, right or refused."""
        state, cost = self.state, self.cost
        given = state._error + (cost._error if isinstance(cost, GaussianState) else 0.0)
        error = given + 3 * self._passes.error + READING_ERROR
        errors = error * self._gain * sizes
        if errors.max(initial=0.0) <= tolerance():
            return found
        wanted = asked()
        units = np.array([_unit(terms) for _, terms in wanted])
        units *= 1.0 if isinstance(cost, GaussianState) else _unit(self._terms(cost))
        if step is not None:  # a coupling counts in units of the step's own, however small
            ham, t = self.steps[step]
            units *= max(abs(t) / max(abs(t) * _typical(self._terms(ham)), 1.0), 1.0)
        worst = float((errors / np.maximum(units, abs(found) - errors)).max())

        def history(of: GaussianState) -> History:
            is_enough = of._history.obstacle and worst * given / error <= tolerance() / 2
            return History.start("matrix", of.n_modes, of._form) if is_enough else of._history

        def more_digits() -> RealArray:
            steps = [(acting_on(state, ham)._form, t) for ham, t in self.steps]
            goal: Form | History
            goal = (
                history(cost) if isinstance(cost, GaussianState) else acting_on(state, cost)._form
            )
            arrays = [(k, terms[:3]) for k, terms in wanted]
            return digits.derivatives(history(state), steps, goal, arrays, step is not None)

        return settle("a derivative", Estimate(found, worst, _CAUSE), more_digits)


@operation
def gradient(
    state: GaussianState, steps: Iterable[tuple[Model, float]], cost: Model | GaussianState
) -> Gradient:
    """A cost after ρ → e^{−iĤt} ρ e^{iĤt} for each step in turn, with its exact derivatives.

    Degenerate levels are no obstacle. One pass forwards and one backwards cost O(N³) a step, or
    O(N) if the state, the steps and the cost are all translation-invariant. A step whose terms
    share no Majorana, such as a layer of XX gates or a field, costs O(N) a term. Memory is
    O(N² log steps). Errors are measured against the typical couplings, where those exceed 1, and
    a derivative by a coupling against the inverse of its step's.

    Args:
        state: The start. It must be pure if a step or the cost is a spin ring.
        steps: Pairs (ham, t) of a Hamiltonian or a spin chain and a time. The first acts first.
        cost: A Hamiltonian or a spin chain, for its `energy`. Or a state, for the `log_overlap`
            with it. If that is −inf there is no derivative, and `ValueError` is raised.

    Returns:
        A `Gradient`: the `value`, its derivatives by the `times`, and `couplings(step, terms)`.

    >>> import fgs
    >>> start, hop = fgs.GaussianState.from_occupations([1, 0]), fgs.models.hopping_chain(2)
    >>> found = fgs.gradient(start, [(hop, 0.5)], fgs.Hamiltonian([[1, 0], [0, 0]]))
    >>> round(found.value, 6), found.times.round(6)  # cos² t and −sin 2t
    (0.770151, array([-0.841471]))
    >>> found.couplings(0, ["0^ 1"]).round(6)
    array([0.420735])
    """
    return Gradient(state, steps, cost)


def _read_steps(steps: Iterable[tuple[Model, float]]) -> tuple[Sequence[Model], RealArray]:
    try:
        pairs = [(ham, t) for ham, t in steps]
    except (TypeError, ValueError):
        raise TypeError("steps must be a list of pairs, such as [(ham, t), (other, s)]") from None
    hams = [ham for ham, _ in pairs]
    for kind in set(map(type, hams)):
        if not issubclass(kind, Hamiltonian | SpinChain):
            raise TypeError(
                "expected a Hamiltonian or a SpinChain first in each step (ham, t), not "
                f"{kind.__name__}"
            )
    return hams, check.real_sequence([t for _, t in pairs], "the times of the steps")


def _packing(state: GaussianState, hams: Sequence[Model], cost: Model | GaussianState) -> Packing:
    """One block a momentum if all have one, and otherwise the real 2N×2N matrix."""
    n, packing = form_of(state).n_modes, Packing(None, paired=True)
    if isinstance(cost, GaussianState):
        check.require_same_size(n, cost.n_modes, "the state and the target")
        require_same_axis(state.axis, cost.axis, "the state and the target")
    else:
        matched(state, cost)
    if n > FEW_SITES or is_forced(Route.MOMENTUM):
        forms = (acting_on(state, ham)._form for ham in dict.fromkeys(hams))
        goal = cost._form if isinstance(cost, GaussianState) else acting_on(state, cost)._form
        shared = Packing.holding(state._form, goal, *itertools.islice(forms, 2))
        while shared.lattice and (form := next(forms, None)):
            shared = shared.widened(form)
        if shared.lattice and prefer("gradient", Route.MOMENTUM, Route.DENSE, when=True):
            packing = shared
    packing.require_room(n, _STACKS_AT_ONCE)
    return packing


def _joined(terms: tuple[Any, ...], n: int, axis: Axis) -> tuple[Terms, IndexArray, RealArray]:
    """All bilinears, the term that each belongs to, and the 2-norm of each term's coefficients."""
    parts = [terms_of(term, n, axis) for term in terms]
    joined, owners = (
        Terms.joined(parts),
        np.arange(len(parts)).repeat([len(p.first) for p in parts]),
    )
    return joined, owners, np.sqrt(np.bincount(owners, joined.values**2, len(parts)), dtype=float)


_of_texts = functools.lru_cache(maxsize=64)(_joined)


def _longest_row(stack: Array) -> float:
    """Its square."""
    return float(np.vecdot(stack, stack).real.max())


def _unit(terms: Terms) -> float:
    """The typical coupling, or 1 if that is more."""
    return max(_typical(terms), 1.0)


def _typical(terms: Terms) -> float:
    sizes = abs(terms.values[terms.values != 0])
    return float(np.median(sizes)) if len(sizes) else 0.0
