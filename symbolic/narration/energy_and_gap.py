"""The steps to the ground energy and the gap closings."""

import sympy

from symbolic.bloch.hamiltonian import BlochHamiltonian
from symbolic.results.energies import ground_energy
from symbolic.results.gaps import GapClosing, gap_closing, has_band_gap
from symbolic.steps import Step, equation, label, two_sides
from symbolic.zeros.singular_points import SingularPoints
from symbolic.zone.spectral import TraceNorm

_MAX_LISTED = 12
# Isolating the roots of a chain with longer bonds takes more than a moment.
_MAX_REACH = 8


def closing_steps(d: BlochHamiltonian) -> tuple[Step, ...]:
    """The ground energy of a cell and the gap closings, in words and equations."""
    return _energy_step(d), *_gap_steps(d)


def _energy_step(d: BlochHamiltonian) -> Step:
    energy = ground_energy(d)
    text = "Filling every level below zero gives the ground energy of one cell of the infinite "
    text += "chain." if d.dimensions == 1 else "lattice."
    if energy.has(TraceNorm):
        norm = d._notation.formula("tr|$M($k)|", r"\operatorname{tr}|$M($k)|")
        energy = energy.xreplace(dict.fromkeys(energy.atoms(TraceNorm), norm))
        text += f" Here {norm} is the sum of the moduli of the eigenvalues."
    if energy.has(sympy.elliptic_e):
        text += " The complete elliptic integral of the second kind takes the parameter m."
    return Step(text, (equation(d._notation.symbol("e", "0"), energy),))


def _gap_steps(d: BlochHamiltonian) -> list[Step]:
    offsets = [r if isinstance(r, tuple) else (r,) for r in (*d.hopping, *d.pairing)]
    if any(abs(x) > _MAX_REACH for r in offsets for x in r):
        return [Step("The bonds are long, so the gap closings are left to gap_closing.")]
    closings = gap_closing(d)
    event = "the two bands touch" if has_band_gap(d) else "a level has zero energy"
    if not closings:
        return [Step(f"The gap never closes: there is no momentum at which {event}.")]
    steps = _pfaffian_steps(d)
    text = f"The gap closes where {event}."
    if d._is_chain:
        text += " The momenta k and −k close together, so take 0 ≤ k ≤ π."
    for closing in closings[:_MAX_LISTED]:
        steps.append(_closing_step(d, closing, text))
        text = ""
    if len(closings) > _MAX_LISTED:
        steps.append(Step(f"gap_closing lists {len(closings) - _MAX_LISTED} more cases."))
    return steps


def _pfaffian_steps(d: BlochHamiltonian) -> list[Step]:
    if not d.has_pairing or d.sites_per_cell == 1 or not d.parameters:
        return []
    equations = []
    for point, value in SingularPoints(d.bloch_matrix, d.momenta).pfaffians().items():
        name = ", ".join(map(str, point))
        tex = ", ".join(map(sympy.latex, point))
        equations.append(equation(label(f"Pf({name})", rf"\operatorname{{Pf}}({tex})"), value))
    text = (
        "Where k = −k, exchanging the two halves of the columns makes the Bloch matrix "
        "antisymmetric. Its Pfaffian changes sign when a level crosses zero there."
    )
    return [Step(text, tuple(equations))] if equations else []


def _closing_step(d: BlochHamiltonian, closing: GapClosing, opening: str) -> Step:
    point = closing.momentum if d.dimensions > 1 else (closing.momentum,)
    places = [equation(k, q) for k, q in zip(d.momenta, point, strict=True) if q != k]
    conditions = [x for x in sympy.ordered(sympy.And.make_args(closing.condition)) if x.args]
    if closing.condition.has(*d.momenta):
        text = "at any momentum that solves these equations, which may have no solution:"
    elif not places:
        text = "at every momentum" + (" if:" if conditions else ": a band is flat.")
    else:
        text = "at this momentum" + (", on these conditions:" if conditions else ":")
    start = f"{opening} This happens" if opening else "It also closes"
    return Step(f"{start} {text}", (*places, *map(_readable, conditions)))


def _readable(condition: sympy.Basic) -> sympy.Basic:
    """An equation with its negative terms moved to the right."""
    if not isinstance(condition, sympy.Eq):
        return condition
    left, right = two_sides(condition.lhs)
    return equation(left, right) if right != 0 else equation(*condition.args)
