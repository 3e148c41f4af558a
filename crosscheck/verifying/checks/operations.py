"""Every operation, judged call by call from the 2N × 2N matrix, where Fock space leaves off."""

import warnings
from collections.abc import Callable, Iterable
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
from openfermion import FermionOperator, MajoranaOperator, QubitOperator

import fgs
from crosscheck import calls
from crosscheck.calls.light_cones import trotter_steps
from crosscheck.calls.measurement import follows_born_rule
from crosscheck.comparison import Comparison, Findings, Skip
from crosscheck.limits import COSTLY_MODES
from crosscheck.textbook.hamiltonians import Model
from crosscheck.textbook.matrices import block
from crosscheck.textbook.terms import Matrices
from crosscheck.verifying.case import Case
from crosscheck.verifying.checks.lattices import has_bands
from crosscheck.verifying.checks.nearest import with_noise
from crosscheck.verifying.checks.registry import CHEAP, COSTLY, Witness, check
from crosscheck.verifying.gates import mixed_gates, monitored_gates
from crosscheck.verifying.interactions import MOST_MODES, interacting
from crosscheck.verifying.rings import fresh
from crosscheck.verifying.samples import Both, Samples

_ALL_IN_FOCK_SPACE = 9
"""Up to this many modes, brute force checks every operation."""


class Call(NamedTuple):
    arguments: tuple[Any, ...]
    options: dict[str, Any]


def call(*arguments: Any, **options: Any) -> Call:
    return Call(arguments, options)


def _is_large(case: Case) -> bool:
    return case.n_modes > _ALL_IN_FOCK_SPACE


def row(
    name: str,
    witness: Witness,
    make_calls: Callable[[Samples], Iterable[Call]],
    applies: Callable[[Case], bool] = lambda case: True,
) -> None:
    """Register the row of `fgs.<name>`. It is skipped only if each of its calls is."""

    def compare(case: Case) -> Findings:
        found: list[Comparison] = []
        reason = Skip()
        for each in make_calls(case.samples):
            try:
                found += _judged(name, each)
            except Skip as skip:
                reason = skip
        if not found:
            raise reason
        return found

    check(f"fgs.{name}", witness, applies=lambda case: _is_large(case) and applies(case))(compare)


def _judged(name: str, made: Call) -> list[Comparison]:
    ours = [fresh(a.engine if isinstance(a, Both) else a) for a in made.arguments]
    theirs = [a.witness if isinstance(a, Both) else a for a in made.arguments]
    function: Any = reduce(getattr, name.split("."), fgs)
    with warnings.catch_warnings(action="ignore", category=fgs.mps.ConvergenceWarning):
        result = function(*ours, **made.options)
    found = calls.WITNESSES[name](result, *theirs, **made.options)
    return [found] if isinstance(found, Comparison) else list(found)


def _sectors(s: Samples) -> list[Call]:
    fillings = [s.n // 2, s.n // 3] if s.ham.engine.conserves_number else []
    return [call(s.ham, parity=p) for p in (1, -1)] + [call(s.ham, particles=k) for k in fillings]


def _terms(s: Samples) -> list[Any]:
    """Neighbours, where correlations are large, and strings across the whole system."""
    i, last = s.n // 3, s.n - 1
    return [
        FermionOperator(f"{i}^ {i + 1}", 0.5j) + FermionOperator(f"{i + 2} {i}^ {i + 1}^ {i - 1}"),
        f"{i + 1} {i}",
        f"{i} {last}^ {i}^ 0 {i + 1}^ {i + 1}",
        MajoranaOperator((2 * i + 3, 2 * i, 1, 2 * last)),
        f"X{i} Y{i + 1} Z{i + 3}",
        f"Y{i} Y{i + 4}",
        f"X0 X{min(last, COSTLY_MODES)}",
    ]


def _drives(s: Samples, state: fgs.GaussianState, potential: Any) -> list[Call]:
    """A potential that does not commute with Ĥ is switched on: slowly, and for a moment."""
    duration, sector, n = 0.25 / s.scale, s.model.sector(), s.n
    ham, ramp = s.quadratic.engine, fgs.Hamiltonian(np.diag(s.scale * potential))
    h, delta = 2 * sector.matrix[n:, n:], 2 * sector.matrix[n:, :n]
    drive = Both(
        lambda t: ham + t / duration * ramp,
        lambda t: Model(
            {None: Matrices(h + t / duration * np.diag(s.scale * potential), delta, 0)}
        ),
    )
    edges = [-0.37 * duration, -0.371 * duration]
    terms = [ham, (ramp, lambda t: 100.0 * (edges[1] < t < edges[0]))]
    options = {"tol": 1e-8, "max_step": duration}
    return [
        call(state, drive, duration, **options),
        call(
            state,
            Both(terms, [s.quadratic.witness, terms[1]]),
            -duration,
            breakpoints=edges,
            **options,
        ),
    ]


def _correlators(s: Samples) -> list[Call]:
    """Strings change the sector of a ring, which the witness can follow only on a short one."""
    i, times = s.n // 3, [s.time, -0.4 * s.time]
    return [
        call(s.quenched, s.ham, times, f"{i}^ {i + 1}", f"Z{i}"),
        call(s.quenched, s.ham if s.n <= 40 else s.quadratic, times, "X4", "Y5"),
    ]


def _strings(state: fgs.GaussianState, count: int) -> Call:
    return call(state, fgs.sample(fresh(state), count, 0))


def _few_modes(state: fgs.GaussianState) -> fgs.GaussianState:
    """The pure state that is left on eight sites when all others are measured."""
    return fgs.reduced_state(fgs.measure(fresh(state), range(8, state.n_modes), 0)[1], range(8))


def _period(s: Samples) -> fgs.GaussianUnitary:
    """Long enough for the quasi-energies to fold."""
    return fgs.propagator(fresh(s.quadratic.engine), 3 * s.time)


def _damped(s: Samples) -> list[Call]:
    """Of a large system only the first sites are evolved, since both sides are dense."""
    n = min(s.n, 120)
    hopping = 0.5j * np.eye(n, k=1)
    damping = fgs.Hamiltonian(s.scale * (np.diag(np.cos(np.arange(n))) + hopping - hopping.T))
    quenches: list[tuple[fgs.GaussianState, Any]] = list(s.quenches)
    if n < s.n:
        whole = s.quadratic.engine
        part = fgs.Hamiltonian(*(block[:n, :n] for block in whole.to_sparse()))
        quenches = [(fgs.reduced_state(s.neel, range(n)), part.with_axis(s.neel.axis))]
    return [call(x, ham, damping.with_axis(x.axis), 0.4 / s.scale) for x, ham in quenches]


def _short_quench(s: Samples) -> list[Call]:
    """On the first sites, and so brief that little is discarded, which keeps the check sharp."""
    n = min(s.n, 20)
    part = fgs.Hamiltonian(*(block[:n, :n] for block in s.quadratic.engine.to_sparse()))
    start = fgs.GaussianState.from_occupations(np.arange(n) % 2)
    return [call(fgs.evolve(start, part, 0.3 / s.scale), 24)]


def _without_pairing(s: Samples) -> list[Call]:
    ham = s.quadratic.engine
    return [call(s.quadratic if ham.conserves_number else fgs.Hamiltonian(ham.hopping))]


def _interacting(s: Samples) -> list[Call]:
    n = min(s.n, MOST_MODES)
    op = interacting(s.quadratic.engine, n, s.scale)
    return [call(op, n, particles=k, attempts=1) for k in (None, n // 2)]


def _number_sectors(s: Samples) -> list[Call]:
    one_body = _part(s.generic, s.half[:60]).one_body_matrix()
    states = [fgs.GaussianState.from_one_body(one_body)]
    states += [s.ground] if s.ham.engine.conserves_number else []
    return [call(x, range(min(s.n // 3, 40)), order=q) for x in states for q in (1, 2.5)]


def _halves(s: Samples) -> tuple[list[int], list[int]]:
    return s.scattered[::2], s.scattered[1::2]


def _part(state: fgs.GaussianState, sites: Any) -> fgs.GaussianState:
    return fgs.reduced_state(fresh(state), sites, spins=False)


# Hamiltonians
row("Hamiltonian.dirac_matrix", CHEAP, lambda s: [call(s.quadratic)])
row("SpinChain.sector", CHEAP, lambda s: [call(s.ham, -1)], lambda case: case.is_spin_chain)
row("ground_energy", CHEAP, _sectors)
row("ground_state", COSTLY, _sectors)
row("eigenstate", COSTLY, lambda s: [call(s.quadratic, s.scattered)])
row("mode_energies", CHEAP, lambda s: [call(s.quadratic)])
row("levels", COSTLY, _without_pairing)
row("diagonalize", COSTLY, lambda s: [call(s.quadratic)])
row("bands", CHEAP, lambda s: [call(s.quadratic)], has_bands)
row("thermal_state", COSTLY, lambda s: [call(s.quadratic, b / s.scale) for b in (-0.8, 40)])
row("log_partition", CHEAP, lambda s: [call(s.ham, b / s.scale) for b in (1.7, -0.8, 40)])
row(
    "thermal_expectation",
    COSTLY,
    lambda s: [call(s.ham, s.beta, QubitOperator("Z1") + QubitOperator("X0 X3", 0.5))],
)
row("inverse_temperature", CHEAP, lambda s: [call(s.ham, s.model.thermal_energy(s.beta))])
row(
    "parent_hamiltonian",
    COSTLY,
    lambda s: [call(s.warm), call(_part(s.generic, s.scattered), max_energy=3.0)],
)
row("mean_field", CHEAP, _interacting)

# Evolution
row("evolve", COSTLY, lambda s: [call(*pair, -5 * s.time) for pair in s.quenches])
row(
    "time_series",
    CHEAP,
    lambda s: [
        call(*pair, [s.time, 0, -3 * s.time], s.half[::-1], spins=False) for pair in s.quenches
    ],
)
row(
    "greens_function",
    COSTLY,
    lambda s: [call(x, s.quadratic, [s.time, -s.time], s.half[::-1]) for x in s.pure[1:]],
)
row("correlator", COSTLY, _correlators)
row("propagator", COSTLY, lambda s: [call(s.ham, -s.time)])
row("apply", COSTLY, lambda s: [call(_period(s), s.quenched)])
row(
    "circuits.run",
    COSTLY,
    # Replaying a measurement costs the witness several products of large matrices.
    lambda s: [
        call((monitored_gates if s.n <= 100 else mixed_gates)(s.n), s.quenched.with_axis("Z"), 0)
    ],
)
row("circuits.expectation", COSTLY, lambda s: [call(trotter_steps(s.n), f"Y{s.n // 2}")])
row("circuits.unitary", COSTLY, lambda s: [call(mixed_gates(s.n))])
row("quasi_energies", COSTLY, lambda s: [call(_period(s), 0.7)])
row("floquet_hamiltonian", COSTLY, lambda s: [call(_period(s), 0.7)])
row("diagonal_ensemble", COSTLY, lambda s: [call(*pair) for pair in s.quenches[:2]])
row("evolve_imaginary", COSTLY, lambda s: [call(*pair, 0.7 / s.scale) for pair in s.quenches[::2]])
row("evolve_nonhermitian", COSTLY, _damped)
row("evolve_driven", COSTLY, lambda s: _drives(s, s.quenched, np.cos(np.arange(s.n))))
row(
    "evolve_lindblad",
    COSTLY,
    lambda s: [call(s.quenched, s.quadratic, jumps, 0.3 * s.time) for jumps in s.jumps],
)
row("steady_state", COSTLY, lambda s: [call(s.quadratic, jumps) for jumps in s.jumps])
row(
    "dephased_correlations",
    COSTLY,
    lambda s: [
        call(s.quenched, s.quadratic, s.scale * np.arange(s.n) / s.n, 0.02 / s.scale, jumps=jumps)
        for jumps in s.jumps[:1]
    ],
)
row("gain", CHEAP, lambda s: [call(s.n, s.scattered, np.arange(len(s.scattered)))])
row("loss", CHEAP, lambda s: [call(s.n, s.scattered, s.scale)])

# Measured data
row(
    "GaussianState.nearest",
    CHEAP,
    lambda s: [call(with_noise(s.quenched, 100), pure=pure) for pure in (False, True)],
)

# Subsystems
row("reduced_state", CHEAP, lambda s: [call(x, s.scattered, spins=False) for x in s.states])
row("tensor_product", COSTLY, lambda s: [call(s.quenched, _part(s.generic, s.scattered))])
row(
    "replace_modes",
    COSTLY,
    lambda s: [
        call(s.quenched, s.scattered, _part(s.generic, s.half[: len(s.scattered)]), spins=False)
    ],
)
row("entropy", CHEAP, lambda s: [call(x, s.half, order=q) for x in s.states for q in (1, 2.5)])
row(
    "counting_statistics",
    CHEAP,
    lambda s: [call(s.generic, s.half[:60]), *(call(x, s.scattered[:12]) for x in s.states)],
)
row("resolved_entropy", CHEAP, _number_sectors)
row("purity", CHEAP, lambda s: [call(_part(x, s.scattered)) for x in s.states])
row("contour", CHEAP, lambda s: [call(x, s.scattered, spins=False) for x in s.states])
row("mutual_information", CHEAP, lambda s: [call(x, *_halves(s), spins=False) for x in s.states])
row("negativity", CHEAP, lambda s: [call(x, *_halves(s), spins=False) for x in s.states])
row("spin_density_matrix", CHEAP, lambda s: [call(s.quenched, [8, 2, 4])])
row("density_eigenvalues", CHEAP, lambda s: [call(_part(x, s.half), 40) for x in s.states])
row("natural_modes", CHEAP, lambda s: [call(_part(x, s.scattered)) for x in s.states])
row(
    "entropy_profile",
    COSTLY,
    lambda s: [call(s.ground), call(s.quenched, order=2), call(_part(s.generic, s.half))],
)

# Observables
row("energy", CHEAP, lambda s: [call(x, s.ham) for x in s.states])
row("occupations", CHEAP, lambda s: [call(x) for x in s.states])
row("parity", COSTLY, lambda s: [*map(call, s.pure), call(_part(s.generic, s.scattered))])
row("expectation", CHEAP, lambda s: [call(x, op) for x in s.pure for op in _terms(s)])
row(
    "spin_correlations",
    CHEAP,
    lambda s: [call(x, p, s.n // 3, max_distance=300) for x in s.pure[:2] for p in "XYZ"],
)
row("overlap", COSTLY, lambda s: [call(*s.pairs[0])])
row("log_overlap", COSTLY, lambda s: [call(*pair) for pair in s.pairs])
row("fidelity", COSTLY, lambda s: [call(*(_part(x, s.half) for x in s.pairs[2]))])
row("log_fidelity", COSTLY, lambda s: [call(*pair) for pair in s.pairs[1:]])
row("product", COSTLY, lambda s: [call(*s.pairs[1])])

# Measurement
row("probability", CHEAP, lambda s: [call(x, s.likely(x)) for x in s.states[-2:]])
row("log_probability", CHEAP, lambda s: [call(x, s.likely(x)) for x in s.states])
row("amplitudes", COSTLY, lambda s: [_strings(x, 4) for x in s.pure])
row("log_amplitudes", COSTLY, lambda s: [_strings(s.quenched, 2)])
row("state_vector", COSTLY, lambda s: [call(_few_modes(x)) for x in s.pure[1:]])
row("project", COSTLY, lambda s: [call(x, s.likely(x)) for x in s.states[1:]])
row("measure", COSTLY, lambda s: [call(x, s.scattered, 1) for x in s.pure[1:]])
row(
    "sample",
    COSTLY,
    lambda s: [call(s.quenched, 12, 2), *(call(_part(x, s.half[:8]), 20_000, 3) for x in s.pure)],
)
row(
    "trajectory",
    COSTLY,
    lambda s: [
        call(x, s.ham, 0.3 * s.scale, 0.2 / s.scale, 1, kind=kind, sites=s.scattered, rng=4)
        for x, kind in ((s.neel, "projective"), (s.quenched, "diffusive"), (s.ground, "jump"))
    ],
)

# A whole state takes N²/4 gates, so a large one is compressed first.
row(
    "circuits.preparation",
    COSTLY,
    lambda s: [call(s.quenched if s.n <= 32 else fgs.mps.compress(s.ground, 1))],
)

# Matrix product states
row("mps.compress", COSTLY, lambda s: [call(s.ground, 3), call(s.quenched, 6)])
row(
    "mps.compress_sectors",
    COSTLY,
    lambda s: [call([s.ground, s.quenched], 2, 1)],
)
row("mps.tensors", COSTLY, _short_quench)
row("mps.dmrg", COSTLY, lambda s: [call(s.quadratic, 4, max_sweeps=3)])
row("mps.tebd", COSTLY, lambda s: [call(s.ham, s.neel, 6, step=0.5 / s.scale, max_steps=1)])


@check("fgs.measure, many times", COSTLY, applies=_is_large)
def repeated_measurement(case: Case) -> Findings:
    """One call shows little of the Born rule, so a few sites are measured again and again."""
    state, rng = _part(case.samples.quenched, range(6)), np.random.default_rng(0)
    bits = [list(fgs.measure(state, [4, 0, 1], rng)[0].values()) for _ in range(500)]
    return follows_born_rule(np.array(bits), block(state.correlation_matrix(), [4, 0, 1]))


@check("fgs.average", CHEAP, applies=_is_large)
def average(case: Case) -> Findings:
    state, count = case.ground_state, 5
    sums = np.cumsum(state.correlation_matrix().diagonal()[: case.n_modes].real)
    engine = fgs.average(lambda rng: rng.normal() * fgs.occupations(state).cumsum(), count, seed=0)
    values = np.array([rng.normal() * sums for rng in np.random.default_rng(0).spawn(count)])
    reference = [values.mean(axis=0), values.std(axis=0, ddof=1) / np.sqrt(count)]
    return Comparison([engine.mean, engine.stderr], reference, 1e-10 * case.n_modes)
