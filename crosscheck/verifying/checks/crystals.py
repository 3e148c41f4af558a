"""Uniform lattices against their derived Bloch matrix. No check here needs a whole matrix."""

from collections.abc import Callable, Iterator
from typing import cast

import numpy as np

import fgs
from crosscheck._arrays import Array
from crosscheck.comparison import Findings
from crosscheck.verifying.case import TOLERANCE, Case
from crosscheck.verifying.checks.registry import SYMBOLIC, TORUS, Comparison, check
from crosscheck.verifying.checks.thermal import WARM
from crosscheck.verifying.crystals import CrystalPair, engine_form
from crosscheck.verifying.references.bloch import Crystal, entropy_of

_CLOSED_FORM_POINTS = 24

CrystalCheck = Callable[[Case, CrystalPair], Findings]


def crystal_check(
    name: str, applies: Callable[[Case, CrystalPair], bool] = lambda case, pair: True
) -> Callable[[CrystalCheck], CrystalCheck]:
    """Register a check of a lattice, and of the torus that closes an open one."""

    def register(compare: CrystalCheck) -> CrystalCheck:
        for witness in (SYMBOLIC, TORUS):

            def selects(case: Case, closing: bool = witness is TORUS) -> bool:
                pair = case.crystal
                return pair is not None and pair.is_closed_up == closing and applies(case, pair)

            check(name, witness, applies=selects)(
                lambda case: compare(case, cast(CrystalPair, case.crystal))
            )
        return compare

    return register


def _is_no_simple_chain(case: Case, pair: CrystalPair) -> bool:
    """The chains of `formulas` have rows of their own for the same quantities."""
    return case.formulas is None


@crystal_check("bands of the Bloch matrix")
def bands(case: Case, pair: CrystalPair) -> Iterator[Comparison]:
    engine = fgs.bands(pair.hamiltonian)
    yield Comparison(engine.energies, pair.crystal.bands, case.energy_tolerance)
    yield Comparison(np.concatenate(engine.momenta), np.concatenate(pair.crystal.momenta))


@crystal_check(
    "bands in closed form",
    lambda case, pair: _is_no_simple_chain(case, pair) and pair.crystal.derivation is not None,
)
def closed_form_bands(case: Case, pair: CrystalPair) -> Comparison:
    """At momenta all over the zone, and at the one nearest to zero energy."""
    count = pair.lattice.n_momenta
    spread = np.random.default_rng(0).choice(count, min(count, _CLOSED_FORM_POINTS), replace=False)
    points = np.append(spread, abs(pair.crystal.bands).min(axis=-1).argmin())
    engine = fgs.bands(pair.hamiltonian).energies.reshape(count, -1)[points]
    return Comparison(engine, pair.crystal.closed_form_bands(points), case.energy_tolerance)


@crystal_check("lattice mode energies", _is_no_simple_chain)
def mode_energies(case: Case, pair: CrystalPair) -> Comparison:
    engine = fgs.mode_energies(pair.hamiltonian)
    return Comparison(engine, pair.crystal.mode_energies, case.energy_tolerance)


@crystal_check("lattice ground energy a mode", _is_no_simple_chain)
def ground_energy(case: Case, pair: CrystalPair) -> Comparison:
    """Also as the energy of the given terms in the ground state, whichever the engine chose."""
    terms = pair.hamiltonian if pair.is_closed_up else case.sector(1)
    state = fgs.ground_state(pair.hamiltonian)
    engine = np.array([fgs.ground_energy(pair.hamiltonian), fgs.energy(state, terms)])
    reference, n = np.full(2, pair.crystal.ground_energy), pair.lattice.n_modes
    return Comparison(engine / n, reference / n, case.energy_tolerance)


@crystal_check("lattice log partition function a mode", _is_no_simple_chain)
def log_partition(case: Case, pair: CrystalPair) -> Comparison:
    beta, n = WARM / case.scale, pair.lattice.n_modes
    engine, reference = fgs.log_partition(pair.hamiltonian, beta), pair.crystal.log_partition(beta)
    return Comparison(engine / n, reference / n, TOLERANCE + 1e-14 * abs(beta * case.constant))


@crystal_check("lattice correlators of a cold state", lambda case, pair: pair.coldest < np.inf)
@crystal_check("lattice ground-state correlators", lambda case, pair: pair.coldest == np.inf)
def coldest_correlators(case: Case, pair: CrystalPair) -> Comparison:
    return Comparison(_correlation(pair.coldest_state, pair), pair.coldest_correlation)


@crystal_check("lattice thermal correlators")
def thermal_correlators(case: Case, pair: CrystalPair) -> Comparison:
    beta = WARM / case.scale
    engine = _correlation(fgs.thermal_state(pair.hamiltonian, beta), pair)
    return Comparison(engine, pair.crystal.thermal(pair.sites, beta))


@crystal_check("lattice block entropy")
def block_entropy(case: Case, pair: CrystalPair) -> Iterator[Comparison]:
    state, count = pair.coldest_state, len(pair.sites)
    for size in {min(4, count), count}:
        rows = np.r_[:size, count : count + size]
        reference = entropy_of(pair.coldest_correlation[np.ix_(rows, rows)])
        yield Comparison(fgs.entropy(state, pair.sites[:size], spins=False), reference)


@crystal_check("lattice correlators after a quench")
def quench(case: Case, pair: CrystalPair) -> Comparison:
    before, t = pair.generic_lattice(), case.quench_time
    state = fgs.evolve(fgs.thermal_state(engine_form(before), WARM), pair.hamiltonian, t)
    reference = pair.crystal.quenched(pair.sites, Crystal(before), WARM, t)
    return Comparison(_correlation(state, pair), reference)


def _correlation(state: fgs.GaussianState, pair: CrystalPair) -> Array:
    return fgs.reduced_state(state, pair.sites, spins=False).correlation_matrix()
