"""The witnesses of large systems: right where a dense solve can tell, and able to fail."""

from functools import partial

import numpy as np
import pytest

import fgs
from crosscheck.calls import REGISTRY
from crosscheck.calls.references import sparse
from crosscheck.calls.references.systems import system_of
from crosscheck.calls.registry import FORMULAS, INVARIANTS, MOMENTUM, SPARSE, _ask, call
from crosscheck.calls.samples import made, run
from crosscheck.comparison import Inapplicable, run_check
from crosscheck.suite.inputs import disordered_chain, lattice
from crosscheck.textbook.matrices import block
from crosscheck.textbook.windows import vacuum_window
from fgs import models
from tests.support.spoiling import spoiled

pytestmark = pytest.mark.filterwarnings("ignore::fgs.DegeneracyWarning")


def rng():
    return np.random.default_rng(1)


def decides(method, name, *args, **kwargs):
    """The engine's result, which dense witnesses confirm elsewhere, passes. A spoiled one fails."""
    arguments, result = run(name, call(*args, **kwargs))
    compare = (witnesses := REGISTRY[name].witnesses)[method]
    wrong = -result if name == "parity" else spoiled(result, 1e-5)
    right = run_check(name, "", lambda: _ask(name, compare, result, arguments))
    assert right.passed, (name, kwargs, right)
    try:
        found = run_check(name, "", lambda: _ask(name, compare, wrong, arguments))
    except Inapplicable:  # no state of a degenerate level fits, and the next witness is asked
        found = run_check(name, "", lambda: _ask(name, witnesses[SPARSE], wrong, arguments))
    assert found.status == "failed", (name, kwargs, found)


UNIFORM = {
    "paired ring": lambda: lattice(rng(), (12,), "periodic"),
    "ring of dimers": lambda: lattice(rng(), (6,), "antiperiodic", 2, pairing=False),
    "cylinder": lambda: lattice(rng(), (3, 6), ("open", "periodic")),
    "torus": lambda: lattice(rng(), (5, 4), ("antiperiodic", "periodic"), 2),
    "spin ring": lambda: fgs.SpinChain(12, {"XX": 1, "XY": 0.4, "Z": 0.7}, boundary="periodic"),
    "zero modes": lambda: models.hopping_chain(12, boundary="periodic"),
}
SPARSE_SYSTEMS = {
    "complex ring": lambda: disordered_chain(rng(), 30, boundary="periodic"),
    "no pairing": lambda: disordered_chain(rng(), 31, pairing=False),
    "zero modes": lambda: models.kitaev_chain(50, mu=0.2),
    "spin ring": lambda: models.ising_chain(30, 1 + rng().random(30), 1, "periodic"),
}


def equilibrium(method, ham):
    quadratic = ham.sector(1) if isinstance(ham, fgs.SpinChain) else ham
    sectors = [{}, {"parity": 1}, {"parity": -1}] + [{"particles": 5}] * ham.conserves_number
    for sector in sectors:
        decides(method, "ground_energy", ham, **sector)
        decides(method, "ground_state", ham, **sector)
    decides(method, "thermal_state", quadratic, 0.7)
    decides(method, "log_partition", ham, 0.05)
    decides(method, "mode_energies", quadratic)
    return quadratic


@pytest.mark.parametrize("system", UNIFORM)
def test_a_lattice_is_followed_in_momentum_space(system):
    quadratic = equilibrium(FORMULAS, ham := UNIFORM[system]())
    found = system_of(ham).lattice()
    other = lattice(rng(), found.shape, found.boundary, found.width)
    start = made("ground_state", ham)
    later = made("evolve", made("evolve", start, other, 0.3), quadratic, -0.4)
    decides(MOMENTUM, "evolve", later, other, 0.7)
    decides(MOMENTUM, "time_series", later, other, [0.7], [3, 1], spins=False)
    decides(MOMENTUM, "greens_function", later, quadratic, [0.7], [3, 1])
    decides(MOMENTUM, "reduced_state", later, [5, 0], spins=False)
    decides(MOMENTUM, "energy", later, ham)
    decides(MOMENTUM, "parity", later)
    decides(MOMENTUM, "log_overlap", start, later)
    decides(MOMENTUM, "entropy", warm := made("thermal_state", quadratic, 0.5), order=2)
    decides(MOMENTUM, "greens_function", warm, quadratic, [0.7], [3, 1])


def test_a_pattern_shares_a_larger_cell_with_its_ring():
    neel = made("GaussianState.from_occupations", np.arange(12) % 2)
    decides(MOMENTUM, "evolve", neel, lattice(rng(), (4,), "antiperiodic", 3), 0.7)


@pytest.mark.parametrize("system", SPARSE_SYSTEMS)
def test_a_sparse_system_is_followed_without_its_modes(system):
    quadratic = equilibrium(SPARSE, ham := SPARSE_SYSTEMS[system]())
    state = made("ground_state", disordered_chain(np.random.default_rng(2), ham.n_modes))
    decides(SPARSE, "evolve", state, ham, 0.7)
    decides(SPARSE, "greens_function", state, quadratic, [0.7], [3, 1])
    decides(SPARSE, "time_series", state, ham, [0.7], [3, 1], spins=False)
    decides(SPARSE, "energy", state, ham)
    decides(SPARSE, "parity", state)
    decides(INVARIANTS, "reduced_state", state, [5, 0])


@pytest.mark.parametrize("name", ["evolve", "log_trace", "Hamiltonian.to_sparse"])
def test_a_property_that_wrong_results_share_fails_a_call_but_never_passes_it(name):
    ham, state = disordered_chain(rng(), 8), fgs.ground_state(models.random_hamiltonian(8, 0))
    sample = {"evolve": call(state, ham, 0.7), "log_trace": call(state, (ham, -0.7j))}
    arguments, result = run(name, sample.get(name, call(ham)))
    compare = REGISTRY[name].witnesses[INVARIANTS]
    wrong = (-result[0], result[1]) if isinstance(result, tuple) else spoiled(result, 1e-5)
    for given, status in (result, "skipped"), (wrong, "failed"):
        assert run_check(name, "", partial(_ask, name, compare, given, arguments)).status == status


def test_a_long_mps_is_held_to_its_windows():
    ham = models.ising_chain(130, 1.5)
    decides(SPARSE, "mps.dmrg", ham, 2, tol=1e-4)
    arguments, result = run("mps.compress", call(fgs.ground_state(ham), 3))
    other = fgs.mps.compress(fgs.ground_state(models.ising_chain(130, 1.6)), 3)
    compare = REGISTRY["mps.compress"].witnesses[INVARIANTS]
    assert run_check("", "", lambda: compare(result, **arguments)).passed
    assert not run_check("", "", lambda: compare(other, **arguments)).passed


@pytest.mark.parametrize("seed", range(12))
def test_the_sparse_pfaffian_has_the_dense_sign(seed):
    system = system_of(lattice(np.random.default_rng(seed), (3, 4), ("open", "periodic")))
    assert system.sparse().vacuum_parity == system.dense.sector().vacuum_parity


def test_the_error_of_a_window_covers_zero_modes_and_the_cut(monkeypatch):
    sites, system = np.arange(2), system_of(SPARSE_SYSTEMS["complex ring"]())
    assert vacuum_window(system_of(SPARSE_SYSTEMS["zero modes"]()).sparse(), sites)[1] > 0.5
    monkeypatch.setattr("crosscheck.textbook.windows._PIECES", (12,))
    window, error = vacuum_window(system.sparse(), sites)
    assert 1e-8 < abs(window - block(system.dense.sector().gibbs(1e30), sites)).max() < error


def test_a_missing_copy_of_a_level_is_noticed():
    system = system_of(models.hopping_chain(30, mu=0.1, boundary="periodic"))
    levels = system.dense.sector().mode_energies[[0, 2]]
    assert not run_check("", "", lambda: sparse.lowest_modes(levels, system.sparse(), 2)).passed
