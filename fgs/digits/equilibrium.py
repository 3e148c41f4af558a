"""Energies, eigenstates and Gibbs states."""

import math
from functools import reduce
from typing import NamedTuple

import numpy as np
from flint import arb

from fgs._arrays import RealArray
from fgs.digits.bounded import Bounded
from fgs.digits.hamiltonian import Quadratic, quadratic
from fgs.digits.matrix import J
from fgs.digits.modes import Modes
from fgs.digits.search import Undefined, Unsettled, search, show, to_float
from fgs.digits.state import Exact
from fgs.forms import Form

Parities = tuple[int | None, ...]
"""For each form of a Hamiltonian or a spin ring, the parity that its states must have, if any."""


class _Filling(NamedTuple):
    """An eigenstate: 2n − 1 of each mode, and the least gap that sets it apart from its rivals."""

    ham: Quadratic
    modes: Modes
    signs: list[int]
    gap: arb

    def energy(self, constant: float = 0.0) -> arb:
        total = sum(sign * level for sign, level in zip(self.signs, self.modes.levels, strict=True))
        error = arb(0, len(self.signs) * self.modes.error)
        return self.ham.offset(constant) + self.ham.unit * (total + error) / 2

    def covariance(self) -> Bounded:
        if not self.gap > 8 * self.modes.error:
            bound = show(self.ham.unit * (abs(self.gap) + 8 * self.modes.error))
            raise Unsettled(f"another state is within {bound} in energy, and may be degenerate")
        return self.modes.function(J, [arb(sign) for sign in self.signs], 8 / self.gap)


def ground_energy(
    forms: tuple[Form, ...],
    parities: Parities,
    particles: int | None,
    constant: float,
    unit: float = 1.0,
) -> float:
    def attempt(bits: int) -> float:
        fillings = _fillings(bits, forms, parities, particles)
        return to_float(reduce(arb.min, [filling.energy(constant) for filling in fillings]))

    n = forms[0].n_modes
    return constant if particles == 0 else search("the ground energy", n, attempt, unit=unit)


def ground_state(
    bits: int, forms: tuple[Form, ...], parities: Parities, particles: int | None
) -> Exact:
    if parities == (None,) and particles is None:
        _require_no_zero_mode(quadratic(forms[0]))
    fillings = _fillings(bits, forms, parities, particles)
    best, *others = sorted(fillings, key=lambda filling: filling.energy().mid())
    if others and not (gap := others[0].energy() - best.energy()) > 0:
        raise Unsettled(
            f"the ring's two parities are within {show(gap.abs_upper())} in energy, and may "
            "be degenerate; parity= chooses one"
        )
    n = best.ham.n_modes
    certain = dict.fromkeys(range(n), int(particles == n)) if particles in (0, n) else None
    return Exact(best.covariance(), 0, certain)


def eigenstate(bits: int, form: Form, occupied: list[int]) -> Exact:
    ham, excited = quadratic(form), set(occupied)
    _require_no_zero_mode(ham)
    modes = ham.modes(bits)
    order, sizes, signs = ascending(modes)
    for k in excited:
        signs[order[k]] *= -1
    edges = [k for k in range(1, ham.n_modes) if (k in excited) != (k - 1 in excited)]
    gap = min([sizes[0], *((sizes[k] - sizes[k - 1]).mid() for k in edges)])
    return Exact(_Filling(ham, modes, signs, gap).covariance(), 0)


def thermal_state(bits: int, form: Form, beta: float, zeros: int | None = None) -> Exact:
    """At an infinite β the lowest `zeros` modes are mixed: by default those of energy 0 exactly."""
    ham = quadratic(form)
    modes = ham.modes(bits)
    if math.isfinite(beta):
        half = ham.unit * beta / 2
        weights = [-(half * level).tanh() for level in modes.levels]
        return Exact(modes.function(J, weights, abs(half)), ham.n_modes)
    zeros = ham.zero_modes if zeros is None else zeros
    order, sizes, signs = ascending(modes)
    for k in order[:zeros]:
        signs[k] = 0
    signs = [sign if beta > 0 else -sign for sign in signs]
    ladder = [arb(0), *sizes, arb(2)]
    return Exact(_Filling(ham, modes, signs, ladder[zeros + 1] - ladder[zeros]).covariance(), zeros)


def levels(form: Form, unit: float = 1.0) -> RealArray:
    """The energies of the modes, by size. Without pairing they have their signs."""
    return search("a mode energy", form.n_modes, lambda b: levels_at(quadratic(form), b), unit=unit)


def levels_at(ham: Quadratic, bits: int) -> RealArray:
    modes, zeros = ham.modes(bits), ham.zero_modes
    found = (modes.levels[k] + arb(0, modes.error) for k in ascending(modes)[0][zeros:])
    return np.array([0.0] * zeros + [to_float(ham.unit * level) for level in found])


def mode_energies(form: Form, unit: float = 1.0) -> RealArray:
    return np.sort(np.abs(levels(form, unit)))


def log_partition(
    forms: tuple[Form, ...], parities: Parities, constant: float, beta: float
) -> float:
    def attempt(bits: int) -> float:
        total = arb(0)
        for ham, parity in zip(map(quadratic, forms), parities, strict=True):
            modes = ham.modes(bits)
            # Sums of positive terms, where ∏cosh − ∏sinh would cancel.
            even, odd = (-beta * ham.offset(constant)).exp(), arb(0)
            for level in modes.levels:
                empty = (ham.unit * beta * (level + arb(0, modes.error)) / 2).exp()
                even, odd = even * empty + odd / empty, odd * empty + even / empty
            total += even + odd if parity is None else even if parity == modes.empty_parity else odd
        return to_float(total.log())

    return search("ln Z", forms[0].n_modes, attempt)


def ascending(modes: Modes) -> tuple[list[int], list[arb], list[int]]:
    """The modes by energy, those energies, and 2n − 1 of each mode in the ground state."""
    sizes = [abs(level).mid() for level in modes.levels]
    order = sorted(range(len(sizes)), key=sizes.__getitem__)
    return order, [sizes[k] for k in order], [1 if level < 0 else -1 for level in modes.levels]


def _fillings(
    bits: int, forms: tuple[Form, ...], parities: Parities, particles: int | None
) -> list[_Filling]:
    pairs = zip(forms, parities, strict=True)
    return [_lowest(quadratic(form), bits, parity, particles) for form, parity in pairs]


def _lowest(ham: Quadratic, bits: int, parity: int | None, particles: int | None) -> _Filling:
    modes = ham.modes(bits)
    if particles is not None:
        order = sorted(range(ham.n_modes), key=modes.levels.__getitem__)
        filled = set(order[:particles])
        ladder = [arb(-2), *(modes.levels[k] for k in order), arb(2)]
        signs = [1 if k in filled else -1 for k in range(ham.n_modes)]
        return _Filling(ham, modes, signs, ladder[particles + 1] - ladder[particles])
    order, sizes, signs = ascending(modes)
    lowest, second = [*sizes, arb(2)][:2]
    if parity is None:
        return _Filling(ham, modes, signs, lowest)
    if parity == modes.empty_parity * (-1) ** signs.count(1):
        return _Filling(ham, modes, signs, second + lowest)
    signs[order[0]] *= -1
    return _Filling(ham, modes, signs, second - lowest)


def _require_no_zero_mode(ham: Quadratic) -> None:
    if count := ham.zero_modes:
        raise Undefined(
            f"the ground state is degenerate: {count} of the mode energies "
            f"{'is' if count == 1 else 'are'} exactly zero; parity=, particles= or "
            "thermal_state(ham, inf) may define the state"
        )
