"""Witnesses of single calls accept what is right, refuse what is wrong, and know their limits."""

import cirq
import numpy as np
import openfermion
import pytest
import sympy

import crosscheck
import fgs
import symbolic
from crosscheck.calls import judge
from crosscheck.calls.registry import DIGITS, call, worst_of
from crosscheck.calls.samples import run
from fgs import Hamiltonian, models
from tests.support.spoiling import spoiled

HAM = models.random_hamiltonian(4, 1)
STATE = fgs.thermal_state(HAM, 1.0)


def called(name, *arguments, **options):
    return run(name, call(*arguments, **options))


def test_a_random_model_of_the_wrong_strength_fails():
    arguments, result = called("models.random_hamiltonian", 40, 0)
    assert judge("models.random_hamiltonian", arguments, result).passed
    assert not judge("models.random_hamiltonian", arguments, 2**0.5 * result).passed


def test_what_double_precision_cannot_settle_is_skipped_unless_it_is_refuted():
    state = fgs.ground_state(models.hopping_chain(80))
    arguments = {"state": state, "sites": range(40), "order": 0.1}
    check = judge("entropy", arguments, 5.0)
    assert check.skipped
    assert "double precision" in check.note
    assert judge("entropy", arguments, 1.0).status == "failed"


def test_a_few_sites_of_a_huge_state_are_checked():
    state = fgs.ground_state(models.ising_chain(10**4, 0.7, boundary="periodic"), parity=1)
    for each in [("entropy", state, range(9)), ("expectation", state, "X7000 X7009")]:
        arguments, result = called(*each)
        assert judge(each[0], arguments, result).passed
        assert not judge(each[0], arguments, spoiled(result)).passed
    assert "limit" in judge("purity", {"state": state}, 1.0).note


@pytest.mark.parametrize("fault", ["none", "independent sites", "repeated batch", "sticky"])
def test_samples_must_be_correlated_within_a_shot_and_not_between_shots(fault):
    size = 80 if fault == "repeated batch" else 20
    state, rng = fgs.ground_state(models.kitaev_chain(size, mu=2.1)), np.random.default_rng(0)
    bits = fgs.sample(state, 100, rng)
    if fault == "independent sites":
        bits = (rng.random(bits.shape) < fgs.occupations(state)).astype(int)
    elif fault == "repeated batch":
        bits[50:] = bits[:50]
    elif fault == "sticky":
        bits[1::2] = bits[::2]
    check = judge("sample", {"state": state, "shots": 100, "rng": None}, bits)
    assert check.passed == (fault == "none")


def test_a_repeated_batch_of_common_strings_fails():
    state = fgs.ground_state(models.hopping_chain(4))
    bits = np.tile(fgs.sample(state, 1000, 0), (2, 1))
    assert not judge("sample", {"state": state, "shots": 2000, "rng": None}, bits).passed


def test_a_shared_budget_that_is_left_unused_fails():
    states = [fgs.ground_state(models.random_chain(12, seed)) for seed in (0, 1)]
    arguments, result = called("mps.compress_sectors", states, 2, 1)
    assert judge("mps.compress_sectors", arguments, result).passed
    assert not judge("mps.compress_sectors", arguments | {"max_modes": 3}, result).passed


def test_a_watch_checks_calls_on_operators():
    with crosscheck.watch() as watched:
        fgs.expectation(STATE, openfermion.QubitOperator("X0 Y2"))
        Hamiltonian.from_operator(openfermion.FermionOperator("1^ 1"))
    assert [check.passed for check in watched.report.checks] == [True, True]


@pytest.mark.parametrize("rounding", range(4))
def test_a_compression_may_break_a_tie_either_way(rounding):
    """Here that changes the weight that is lost by a factor of 30."""
    ham = (
        fgs.LatticeModel(["s"], spin=True)
        .hop([[-1, 0.6], [0.1j, -1]], "s", "s", -1)
        .hamiltonian(50)
    )
    state = fgs.evolve(fgs.GaussianState.from_occupations(np.arange(100) % 2), ham, 2.3 / 2.7)
    state = fgs.evolve(state, Hamiltonian(models.random_hamiltonian(100, rounding).hopping), 1e-15)
    assert judge("mps.compress", *called("mps.compress", state, 6)).passed


def test_a_row_names_only_the_witnesses_that_judged_it():
    row = crosscheck.Check(name="evolve", witness=DIGITS.name, error=0.0, tolerance=1.0)
    assert worst_of([row]).witness == DIGITS.name


def test_a_witness_with_nothing_to_compare_neither_passes_nor_fails():
    assert judge(
        "symbolic.open_ising", *called("symbolic.open_ising", sympy.Symbol("n"), 0)
    ).skipped


@pytest.mark.parametrize("pairing", [{1: 1, 2: 2}, {1: 1, 2: 2 * sympy.I}], ids=["chiral", "not"])
def test_an_edge_mode_that_is_left_out_fails(pairing):
    d = symbolic.derive({0: 1, 1: 1, 2: 2}, pairing)
    arguments, result = called("symbolic.edge_decay", d)
    assert judge("symbolic.edge_decay", arguments, result).passed
    assert judge("symbolic.edge_decay", arguments, result[1:]).status == "failed"


def test_the_tensors_of_another_long_chain_fail():
    pytest.importorskip("tenpy")
    state, other = (fgs.ground_state(models.ising_chain(66, field)) for field in (3.0, 3.3))
    arguments, result = called("mps.to_tenpy", state, 4)
    assert judge("mps.to_tenpy", arguments, result).passed
    assert judge("mps.to_tenpy", arguments, fgs.mps.to_tenpy(other, 4)).status == "failed"


def test_a_preparation_with_a_gate_that_is_not_gaussian_fails():
    arguments, result = called("circuits.preparation", fgs.ground_state(models.random_chain(17, 0)))
    assert judge("circuits.preparation", arguments, result).passed
    wrong = result + cirq.CZ(*cirq.LineQubit.range(2)) ** 1e-3
    assert judge("circuits.preparation", arguments, wrong).status == "failed"
