"""The sample calls of `symbolic`'s results, on models without accidental symmetry."""

from collections.abc import Callable
from functools import cache
from types import SimpleNamespace
from typing import Any

from crosscheck.calls.registry import Call, call, enter


@cache
def _models() -> SimpleNamespace:
    import sympy

    import symbolic

    (g, j, mu, t, beta), i = sympy.symbols("g J mu t beta"), sympy.I
    quarter = sympy.Rational(1, 4)
    couplings = {
        "paired": ({0: mu, 1: j + i * quarter, 2: g / 3}, {1: g - i / 2, 2: i / 5}),
        "ising": ({0: 2 * g, 1: -j}, {1: -j}),
        "critical": ({0: 2, 1: -1}, {1: -1}),
        "flat": ({1: -j}, {1: j}),
        "hopping": ({0: mu, 1: j * sympy.exp(i * quarter)}, None),
        "half_filled": ({1: -j}, None),
        "far": ({0: mu, 1: j + i / 3, 2: g - i / 2}, None),
        "dimers": ({0: [[mu, j], [j, -g]], 1: [[0, 0], [g + i / 3, 0]]}, None),
        "singlets": ({0: [[mu, 0], [0, mu]], 1: [[j, 0], [0, j]]}, {0: [[0, g], [-g, 0]]}),
        "ladder": ({0: [[mu, i], [-i, g]], 1: [[j, 1], [0, i]]}, {1: [[0, g], [i / 2, 1]]}),
        "plane": (
            {(0, 0): 5 + mu, (1, 0): j, (0, 1): j / 2, (1, -1): j / 5},
            {(1, 0): g, (0, 1): i * g},
        ),
    }
    derived = {name: symbolic.derive(*each, constant=quarter) for name, each in couplings.items()}
    bonds = {(0, 0): [[0, 1], [1, 0]], (1, 0): [[0, 0], [1, 0]], (0, 1): [[0, 0], [g + 1, 0]]}
    derived["honeycomb"] = symbolic.derive(bonds)
    derived["insulator"] = symbolic.derive(
        {(0, 0): 5, (1, 0): 1, (0, 1): 1}, {(1, 0): 1, (0, 1): i}
    )
    derived["spins"] = symbolic.derive("-J sum_j X_j X_{j+1} - h sum_j Z_j")
    derived["critical_spins"] = symbolic.derive("-J sum_j (X_j X_{j+1} + Z_j)")
    derived["chiral"] = symbolic.derive({0: [[0, j], [j, 0]], 1: [[0, g / 2], [mu, 0]]})
    size, distance = sympy.symbols("n r", integer=True, positive=True)
    symbols = {"g": g, "j": j, "t": t, "beta": beta, "n": size, "r": distance, "oo": sympy.oo}
    quenches = [
        symbolic.quench(derived["ising"], derived["paired"], beta=beta),
        symbolic.quench(derived["paired"], derived["hopping"]),
        symbolic.quench(derived["flat"], derived["ising"]),
    ]
    return SimpleNamespace(couplings=couplings, quenches=quenches, **derived, **symbols)


def _enter(name: str, samples: Callable[[Any], list[Call]]) -> None:
    enter(f"symbolic.{name}", lambda s: samples(_models()))


def _energies(m: Any) -> list[Call]:
    infinite = [m.paired, m.ising, m.critical, m.flat, m.hopping, m.dimers, m.insulator]
    finite = [
        call(m.paired, 3),
        call(m.far, 4, "antiperiodic"),
        call(m.ising, m.n),
        call(m.ising, 20),
    ]
    return [
        *finite,
        *map(call, infinite),
        call(m.dimers, 3),
        *(call(m.spins, 4, "antiperiodic", parity) for parity in (None, 1, -1)),
        *(call(m.paired, 4, parity=parity) for parity in (1, -1)),
        call(m.singlets, 2),
        call(m.plane, (2, 3)),
    ]


def _correlators(m: Any) -> list[Call]:
    closed = [call(d, r) for d in (m.critical, m.flat, m.hopping) for r in (-1, 0, 2)]
    return [
        call(m.paired, -1, 3, beta=m.beta),
        call(m.paired, 6, 4, "antiperiodic"),
        call(m.ising, 1, m.n, beta=-1),
        call(m.dimers, 1, 3, beta=m.beta),
        call(m.dimers, -1, 4),
        call(m.singlets, 1, 3, beta=2),
        call(m.plane, (1, -1), (2, 3), beta=m.beta),
        *closed,
        call(m.ising, 1),
        call(m.far, 2, beta=m.beta),
    ]


def _propagators(m: Any) -> list[Call]:
    infinite = [call(m.hopping, r, m.t) for r in (-3, 2, m.r)] + [call(m.far, 1, m.t)]
    return [call(m.far, -1, m.t, 5, "antiperiodic"), call(m.hopping, 2, m.t, m.n), *infinite]


def _modes(m: Any) -> list[Call]:
    models = m.paired, m.far, m.dimers, m.singlets
    return [call(d, beta=beta) for d in models for beta in (m.beta, m.oo)]


def _closings(m: Any) -> list[Call]:
    return [
        *map(call, (m.ising, m.critical, m.plane, m.singlets, m.honeycomb)),
        call(m.ising, energy=1),
    ]


_enter("derive", lambda m: [call(*each, constant=m.g) for each in m.couplings.values()])
_enter("ground_energy", _energies)
_enter("energy_summand", lambda m: [*map(call, (m.paired, m.far, m.dimers, m.singlets, m.ladder))])
_enter("correlators", _correlators)
_enter("momentum_correlators", _modes)
_enter("propagator", _propagators)
_enter(
    "Quench.correlators", lambda m: [call(q, -1, t, 3) for q in m.quenches[:2] for t in (m.t, m.oo)]
)
_enter("Quench.density", lambda m: [call(m.quenches[0], m.t, 4), call(m.quenches[2], m.t)])
_enter("Quench.long_time_density", lambda m: [call(m.quenches[0], 3), call(m.quenches[2])])
_enter("Quench.momentum_correlators", lambda m: [call(q, m.t) for q in m.quenches[1:]])
_enter("gap_closing", _closings)
_enter("open_ising", lambda m: [call(5, 0.3), call(6, -0.4), call(4, 1.7), call(m.n, m.g)])
_enter("spin_couplings", lambda m: [call({"XX": m.j, "XY": 0.3, "YZX": m.g, "YZZY": 2, "Z": m.t})])
_enter(
    "momenta", lambda m: [call(n, word) for n in (4, 5) for word in ("periodic", "antiperiodic")]
)
_enter("free_energy", lambda m: [call(d, m.beta) for d in (m.ising, m.flat)])
_enter(
    "finite_size",
    lambda m: [
        call(m.critical_spins, parity=-1),
        call(m.critical, "antiperiodic"),
        call(m.half_filled),
    ],
)
_enter("winding_number", lambda m: [call(m.ising), call(m.chiral)])
_enter("edge_decay", lambda m: [call(m.ising), call(m.chiral)])
_enter("Quench.loschmidt_rate", lambda m: [call(m.quenches[1], m.t, 4), call(m.quenches[2], m.t)])
