"""The rows that `verify` gains from arbitrary precision."""

import numpy as np
import openfermion
import pytest

import fgs
from crosscheck.verifying import precise as checks
from crosscheck.verifying.verification import samples_of

GROUND_ROWS = {"precise ground state", "precise ground-state entropies"}


def run(ham):
    return checks.precise_rows(samples_of(ham))


@pytest.mark.parametrize(
    "ham",
    [
        fgs.models.random_hamiltonian(5, rng=0),
        fgs.models.random_hamiltonian(3, rng=1) * 1e-24,
        fgs.models.ising_chain(6, field=0.7, boundary="periodic"),
        fgs.models.ising_chain(18, field=0.1),
        fgs.models.hopping_chain(7),
        fgs.Hamiltonian([[2.0]]),
        openfermion.FermionOperator("0.5j [0^ 1] - 0.5j [1^ 0] + [1^ 2^] + [2 1] + 0.3 [2^ 2]"),
    ],
)
def test_the_engine_passes_every_row(ham):
    for row in run(ham):
        assert not row.skipped, row
        assert row.passed, row


def shifted(function):
    return lambda *args, **options: function(*args, **options) + 1e-8


def mistimed(function):
    return lambda *args: function(*args[:-1], args[-1] * (1 + 1e-6))


def perturbed(function):
    extra = fgs.models.random_hamiltonian(4, rng=9) * 1e-6
    return lambda ham, **options: function(ham + extra, **options)


FAULTS = [
    ("ground_energy", shifted, {"precise ground energy"}),
    ("mode_energies", shifted, {"precise mode energies"}),
    ("ground_state", perturbed, GROUND_ROWS),
    ("entropy", shifted, {"precise ground-state entropies", "precise thermal entropies"}),
    ("evolve", mistimed, {"precise quench", "precise log overlap"}),
    ("log_overlap", shifted, {"precise log overlap"}),
    ("log_probability", shifted, {"precise log probability"}),
    (
        "thermal_state",
        mistimed,
        {"precise thermal state", "precise thermal entropies", "precise log probability"},
    ),
]


@pytest.mark.parametrize(("name", "spoil", "rows"), FAULTS, ids=[fault[0] for fault in FAULTS])
def test_a_planted_fault_fails_its_rows(monkeypatch, name, spoil, rows):
    monkeypatch.setattr(fgs, name, spoil(getattr(fgs, name)))
    failed = [row for row in run(fgs.models.random_hamiltonian(4, rng=0)) if not row.passed]
    assert {row.name for row in failed} == rows
    assert all(row.error > row.tolerance for row in failed)


def test_every_row_has_a_planted_fault():
    assert {row for *_, rows in FAULTS for row in rows} == {f"precise {x}" for x in checks._ROWS}


def test_a_degenerate_ground_state_is_skipped():
    skipped = [row for row in run(fgs.Hamiltonian(np.diag([0.0, 0, 1]))) if row.skipped]
    assert {row.name for row in skipped} == GROUND_ROWS
    assert all("degenerate" in row.note for row in skipped)


def test_a_reference_that_cannot_be_settled_is_skipped(monkeypatch):
    vacuum = fgs.GaussianState.from_occupations([0, 0])
    monkeypatch.setattr(fgs, "ground_state", lambda ham, parity: vacuum)
    skipped = [row for row in run(fgs.Hamiltonian(np.diag([0.0, 1]))) if row.skipped]
    assert {row.name for row in skipped} == GROUND_ROWS
    assert all("exactly zero" in row.note for row in skipped)


def test_a_result_with_the_same_digits_is_not_compared():
    with fgs.accuracy(1e-18):
        rows = {row.name: row for row in run(fgs.models.random_hamiltonian(2, rng=0))}
    assert "took more digits" in rows["precise ground energy"].gap


def test_large_systems_are_skipped():
    assert all(row.skipped for row in run(fgs.models.hopping_chain(checks.PRECISE_MODES + 1)))
