"""How a state was made, as plain data from which `replay` can make it again with more digits.

A history holds exact inputs only: no intermediate states, and no factorisations. Each step's name
is a key of `replay.STARTS` or `replay.STEPS`, and its inputs are that function's arguments.
"""

from __future__ import annotations

from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from fgs._arrays import IndexArray
from fgs.forms import Form
from fgs.forms.momentum.sectors import LatticeForm
from fgs.forms.weak_links import has_entry_below, has_weak_link

MOST_MODES = 800
"""Beyond this, even one diagonalisation with more digits is past the budget."""

_ROOM = 10**6
"""The limit on steps · N². A longer history could not be replayed within the budget."""

_FAINT = 1e-6
"""Rounding, relative to an amplitude as small as this, comes near the tolerance."""

_FLOWS = frozenset({"evolve", "imaginary", "nonhermitian"})
"""Their inputs are Hamiltonians and then a time."""

_CHANGES = _FLOWS | {
    "reduce",
    "project",
    "rotate",
    "gates",
    "permute",
    "dephase",
    "lindblad",
    "join",
}
"""Any other step makes a new state."""


class Step(NamedTuple):
    name: str
    inputs: tuple[Any, ...] = ()


class Exponent(NamedTuple):
    """The factor e^{zĤ} of a trace."""

    form: Form
    constant: float
    z: complex


_UNKNOWN, _FORGOTTEN = Step("unknown"), Step("forgotten")


class History(NamedTuple):
    """The first step makes a state, and each other one changes it."""

    steps: tuple[Step, ...]
    n_modes: int
    """The most on the way."""

    bits: int = 0
    """The precision that an earlier part of it has needed, at which the next search begins."""

    @classmethod
    def start(cls, name: str, n_modes: int, *inputs: Any) -> History:
        return cls((Step(name, inputs),), n_modes)

    @classmethod
    def unknown(cls, n_modes: int) -> History:
        """Of a state that is known only by its rounded matrix."""
        return cls((_UNKNOWN,), n_modes)

    @property
    def obstacle(self) -> str | None:
        """Why it cannot be replayed, if it cannot."""
        if self.steps[0].name == _UNKNOWN.name:
            return "the state does not come from exact input, but from a rounded matrix or a search"
        if self.steps[0].name == _FORGOTTEN.name:
            return "the state has been through too many steps to repeat them"
        return None

    @property
    def eigenstate_of(self) -> list[Form]:
        """The Hamiltonian whose modes are filled in the state, if that is all there is to it."""
        name, inputs = self.steps[-1]
        return forms_in(inputs) if len(self.steps) == 1 and name in ("ground", "eigenstate") else []

    @property
    def equilibrium(self) -> tuple[Form, float] | None:
        """The Hamiltonian and β, if the state fills its levels from one end and that is all."""
        (name, inputs), *later = self.steps
        if name == "ground" and not later:
            (form, *others), (parity, *_), particles = inputs
            return None if others or (parity and particles is None) else (form, np.inf)
        return inputs[:2] if name == "thermal" and not later else None

    @property
    def is_faint(self) -> bool:
        """Whether a coupling or an occupation is far below the others, and yet not zero."""
        name, inputs = self.steps[0]
        if name == "occupations":
            weights = np.minimum(inputs[0], 1 - np.asarray(inputs[0]))
            if ((weights > 0) & (weights < _FAINT)).any():
                return True
        forms = {id(form): form for step in self.steps for form in forms_in(step.inputs)}
        return any(map(_has_faint_entry, forms.values()))

    @property
    def has_weak_link(self) -> bool:
        """Whether a coupling near rounding is all that breaks a symmetry of some Hamiltonian."""
        forms = (form for step in self.steps for form in forms_in(step.inputs))
        # Momenta are solved one by one, with no coupling between them that could be dropped.
        return any(has_weak_link(form) for form in forms if not isinstance(form, LatticeForm))

    @property
    def hides_weak_link(self) -> bool:
        """Whether an earlier step has one, and the last has that symmetry exactly."""
        *earlier, last = (forms_in(step.inputs) for step in self.steps)
        distinct = {id(form): form for forms in earlier for form in forms}
        return any(has_weak_link(form, last) for form in distinct.values())

    def then(self, name: str, *inputs: Any) -> History:
        """One more step, which is fused with the last if both are of one kind."""
        step = Step(name, inputs)
        fused = _fused(self.steps[-1], step, by_value=False)
        steps = (*self.steps[:-1], fused) if fused else (*self.steps, step)
        return History(steps, self.n_modes, self.bits)

    def capped(self) -> History:
        """The same, or its last step alone if it has grown too long to be of use."""
        steps = self.steps
        if len(steps) <= 4:
            return self
        if self.obstacle is None:
            if len(steps) * max(self.n_modes, 50) ** 2 <= _ROOM:
                return self
            # A loop may build an equal Hamiltonian anew each time.
            if self.n_modes <= MOST_MODES and _fused(*steps[-2:], by_value=True):
                return self.compact()
        return self.forgotten()

    def forgotten(self) -> History:
        return History((_FORGOTTEN, self.steps[-1]), self.n_modes)

    def compact(self) -> History:
        """With the steps under equal Hamiltonians fused too, at O(N²) a step."""
        steps = [self.steps[0]]
        for step in self.steps[1:]:
            fused = _fused(steps[-1], step, by_value=True)
            steps[-1:] = [fused] if fused else [steps[-1], step]
        return History(tuple(steps), self.n_modes, self.bits)

    def joined(self, other: History, sites: IndexArray, n_modes: int) -> History:
        """Of the product state with `other` on `sites`."""
        most = max(self.n_modes, other.n_modes, n_modes)
        if self.obstacle or other.obstacle:
            return History.unknown(most)
        # Flat, since a state may be built up from hundreds of factors.
        steps = (*self.steps, *other.steps, Step("join", (sites.tolist(),)))
        return History(steps, most)

    def ends_on(self, site: int) -> bool:
        """Whether the last step measured this site."""
        return self.steps[-1].name == "project" and site in self.steps[-1].inputs[0]

    def starts_mixed(self, site: int) -> bool:
        """Whether a site that is kept apart began with both occupations, and was never measured."""
        others = 0  # the factors of a product whose steps come next, and do not hold the site
        for name, inputs in reversed(self.steps):
            if others:
                others += (name == "join") - (name not in _CHANGES)
            elif name == "join" and site not in inputs[0]:
                site, others = site - sum(j < site for j in inputs[0]), 1
            elif name == "join":
                site = inputs[0].index(site)
            elif name == "reduce":
                site = inputs[0][site]
            elif name == "project" and site in inputs[0]:
                return False
            elif name == "thermal":
                return bool(np.isfinite(inputs[1]))
            elif name not in _CHANGES:
                return name == "occupations" and inputs[0][site] not in (0, 1)
        return False

    def keeps_apart(self, sites: IndexArray) -> bool:
        """Whether zeros between these sites and the rest are exact, and not tails that were cut."""
        measured: set[int] = set()
        has_moved = is_renumbered = False
        for name, inputs in reversed(self.steps):
            if name == "project" and not (has_moved or is_renumbered):
                measured.update(inputs[0])
                if measured.issuperset(sites.tolist()):
                    return True
            elif name in _FLOWS or name == "rotate":
                has_moved = True
                if is_renumbered or not all(form.is_apart(sites) for form in forms_in(inputs)):
                    return False
            elif name in ("gates", "permute"):
                touched = inputs[0] if name == "gates" else _moved_sites(inputs[0])
                if is_renumbered or np.isin(touched, sites).any():
                    return False
            elif name in ("ground", "eigenstate", "thermal"):
                if any(map(_has_faint_entry, forms_in(inputs))):  # which a solver may have dropped
                    return not is_renumbered and all(f.is_apart(sites) for f in forms_in(inputs))
            elif name in (_FORGOTTEN.name, "lindblad", "steady"):
                return False
            is_renumbered |= name in ("reduce", "join")
        return True


def _fused(last: Step, step: Step, *, by_value: bool) -> Step | None:
    if step.name == last.name == "project":
        first, second = last.inputs[0], step.inputs[0]
        agree = all(first[site] == second[site] for site in first.keys() & second.keys())
        return Step("project", (first | second,)) if agree else None
    if step.name == last.name == "permute":
        return Step("permute", (last.inputs[0][step.inputs[0]],))
    if step.name not in _FLOWS:
        return None
    # An eigenstate stays where it is, where a replay would have to keep it from all lower ones.
    is_at_rest = last.name in ("ground", "eigenstate") and step.name != "nonhermitian"
    if step.name != last.name and not is_at_rest:
        return None
    before, now = forms_in(last.inputs), forms_in(step.inputs)
    if len(before) != len(now):
        return None
    if not all(a is b or (by_value and are_equal(a, b)) for a, b in zip(before, now, strict=True)):
        return None
    if is_at_rest:
        return last
    time = Fraction(last.inputs[-1]) + Fraction(step.inputs[-1])
    return Step(step.name, (*step.inputs[:-1], time))


def forms_in(inputs: tuple[Any, ...]) -> list[Form]:
    """The Hamiltonians of a step, which may be nested in pairs of sectors or in products."""
    found = []
    for value in inputs:
        if type(value) is tuple:
            found += forms_in(value)
        elif type(value) is not float and isinstance(value, Form):
            found.append(value)
    return found


def _moved_sites(order: IndexArray) -> IndexArray:
    return np.flatnonzero(order != np.arange(len(order))) % (len(order) // 2)


def _has_faint_entry(form: Form) -> bool:
    return has_entry_below(form, _FAINT)


def are_equal(first: Form, second: Form) -> bool:
    return all(map(np.array_equal, first.blocks(), second.blocks()))  # type: ignore[arg-type]
