"""The steps past the gap closings: temperature, finite rings, topology and quenches."""

from collections.abc import Iterator
from contextlib import suppress

import sympy

from symbolic.bloch.hamiltonian import BlochHamiltonian
from symbolic.bloch.notation import Notation
from symbolic.results import sectors
from symbolic.results.dynamics import Quench
from symbolic.results.energies import centre, energy_summand, free_energy, ground_energy
from symbolic.results.finite_size import finite_size
from symbolic.results.winding import edge_decay, winding_number
from symbolic.steps import Step, equation
from symbolic.zone.averages import zone_average
from symbolic.zone.spectral import TraceLogCosh

# Past these, the closed forms take more than a moment and fill more than a page.
_MAX_REACH, _MAX_ROWS, _MAX_PARAMETERS = 3, 4, 6
_MAX_OPERATIONS = 150


def further_steps(d: BlochHamiltonian) -> Iterator[Step]:
    """Those that apply to this lattice."""
    yield _free_energy_step(d)
    reach = max(map(abs, [0, *d.hopping, *d.pairing])) if d.dimensions == 1 else _MAX_REACH + 1
    is_small = d.bloch_matrix.rows <= _MAX_ROWS and len(d.parameters) <= _MAX_PARAMETERS
    if reach <= _MAX_REACH and is_small:
        for step in _parity_step, _finite_size_step, _winding_step, _decay_step:
            # Each result refuses a chain that it does not describe.
            with suppress(ValueError):
                yield step(d)
    if d.bloch_matrix.rows == 2 and d.bloch_matrix[0, 1] != 0:
        yield _loschmidt_step(d)


def quench_step(quench: Quench, changes: str) -> Step:
    """The Loschmidt rate and the critical times of one quench."""
    n = quench.after._notation
    taken = {str(x) for d in (quench.before, quench.after) for x in d.parameters}
    time = sympy.Symbol(next(x for x in ("t", "tau", "time", "t_") if x not in taken), real=True)
    equations = [equation(n.of("l", at=time), quench.loschmidt_rate(time))]
    text = f"The quench from the ground state with {changes} has this Loschmidt rate."
    with suppress(ValueError):
        times = quench.critical_times
        equations += [equation(sympy.Symbol(f"{time}_c"), x) for x in times]
        text += " It has kinks at odd multiples of these times:" if times else " It has no kink."
    return Step(text, tuple(equations))


def _free_energy_step(d: BlochHamiltonian) -> Step:
    n = d._notation
    beta = sympy.Symbol(n.name("beta"), positive=True)
    value = free_energy(d, beta)
    trace = n.formula(
        "tr log(2*cosh($beta*$M($k)/2))", r"\operatorname{tr} \log(2 \cosh($beta $M($k)/2))"
    )
    if not d.has_closed_bands or sympy.count_ops(value) > _MAX_OPERATIONS:
        mean = zone_average(TraceLogCosh(beta, *d.bloch_matrix, evaluate=False), d)
        value = centre(d) - mean / beta / (1 + d.has_pairing)
    return Step(
        n.prose("At the inverse temperature $beta, the free energy of one cell is:"),
        (equation(n.symbol("F"), value.xreplace(dict.fromkeys(value.atoms(TraceLogCosh), trace))),),
    )


def _parity_step(d: BlochHamiltonian) -> Step:
    n, is_spins = d._notation, d.model is not None and d.model.spins is not None
    if not d.pairing and not is_spins:
        raise ValueError("the number of particles is conserved")
    text = (
        "On a ring of $N cells, the energy of the vacuum is the sum of $e($k) over the momenta. "
        "Its parity $P is decided where k = −k, here for an even periodic ring; an even "
        "antiperiodic one has no such momentum. The lowest state of the other parity has the "
        "lowest mode filled too."
    )
    if is_spins:
        text += " The ground energy of the spins is the lower of those of their two parity sectors."
    ends = [sectors.unpaired_parity(d, (q,)) for q in (0, 1)]
    equations = [equation(n.symbol("P"), sympy.Mul(*ends))]
    if d.has_closed_bands and sympy.count_ops(summand := energy_summand(d)) <= _MAX_OPERATIONS:
        equations.insert(0, equation(n.of("e"), summand))
    if not sectors.is_symmetric(d):
        text += " Each other mode whose energy is below zero changes the parity as well."
    return Step(n.prose(text), tuple(equations))


def _finite_size_step(d: BlochHamiltonian) -> Step:
    n = d._notation
    size = sympy.Symbol(n.name("N"), integer=True, positive=True)
    with suppress(ValueError):
        return _critical_ring_step(n, d, size, finite_size(d, n=size), [])
    gap = sympy.factor(d.bloch_matrix.xreplace({d.k: 0}).det(method="berkowitz"))
    factors = (x.as_base_exp()[0] for x in sympy.Mul.make_args(gap))
    linear = [
        (x, p) for x in factors for p in d.parameters[::-1] if x.diff(p).is_Rational and x.has(p)
    ]
    if not linear:
        raise ValueError("the gap does not close at k = 0 for a simple value of a parameter")
    factor, parameter = linear[0]
    values = {parameter: sympy.expand(parameter - factor / factor.diff(parameter))}
    critical = d._with(values)
    where = [equation(parameter, values[parameter])]
    return _critical_ring_step(n, critical, size, finite_size(critical, n=size), where)


def _critical_ring_step(
    n: Notation, d: BlochHamiltonian, size: sympy.Symbol, term: sympy.Expr, where: list[sympy.Basic]
) -> Step:
    text = "Where the gap is closed, the ground energy of a periodic ring of $N cells is "
    text += "$N ${e}_0 + $b/$N + …, from the speeds of the bands at zero."
    equations = [*where, equation(n.symbol("b"), _fitting(term))]
    energy = ground_energy(d, size)
    if not energy.has(sympy.Sum, sectors.LeastOver, sectors.Min):
        text += " The sum over the momenta has a closed form."
        equations.append(equation(n.of("E", at=size), energy))
    return Step(n.prose(text), tuple(equations))


def _winding_step(d: BlochHamiltonian) -> Step:
    if d.bloch_matrix.is_diagonal():
        raise ValueError("nothing winds")
    return Step(
        "A chiral symmetry makes the Bloch matrix off-diagonal. The winding number of the "
        "determinant of its corner counts the zero modes at an end of the open chain.",
        (equation(d._notation.symbol("W"), _fitting(winding_number(d))),),
    )


def _decay_step(d: BlochHamiltonian) -> Step:
    n, factors = d._notation, edge_decay(d)
    if d.bloch_matrix.is_diagonal() or not factors:
        raise ValueError("there is no edge mode")
    return Step(
        "From cell to cell an edge mode falls by one of these factors, whose modulus must be "
        "below 1. They are the values of exp(ik) at which the determinant vanishes.",
        tuple(equation(n.symbol("lambda", str(i)), _fitting(x)) for i, x in enumerate(factors, 1)),
    )


def _loschmidt_step(d: BlochHamiltonian) -> Step:
    n = d._notation
    share = "/2" * d.has_pairing
    rate = n.formula(
        f"-mean_$k log(1 - sin($alpha($k))**2*sin(|$d($k)|*$tau)**2){share}",
        r"-" + r"\tfrac12" * d.has_pairing + r"\operatorname{mean}_{$k} "
        r"\log(1 - \sin^2 $alpha($k) \sin^2(|$d($k)| $tau))",
    )
    return Step(
        n.prose(
            "After a quench from the ground state of other couplings, each momentum precesses "
            "about the vector $d of $M = $s + $d·σ. With the angle $alpha between $d before and "
            "after, this is the Loschmidt rate of a cell, if only the lower level was filled. Its "
            "critical times are the odd multiples of π/2|$d| at a momentum where $alpha = π/2."
        ),
        (equation(n.of("l", at=n.symbol("tau")), rate),),
    )


def _fitting(value: sympy.Expr) -> sympy.Expr:
    if sympy.count_ops(value) > _MAX_OPERATIONS:
        raise ValueError("too long to print")
    return value
