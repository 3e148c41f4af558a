import numpy as np
import openfermion
import pytest
from openfermion import FermionOperator, MajoranaOperator, QubitOperator

import fgs
from crosscheck import fock, limits, verify
from crosscheck.calls import REGISTRY
from crosscheck.verifying import verification
from fgs import models


def random(n, scale=1.0):
    return scale * models.random_hamiltonian(n, 1)


def shifted(ham, constant):
    return fgs.Hamiltonian(ham.hopping, ham.pairing, constant)


def flat_bands():
    basis = np.linalg.qr(random(5).hopping)[0]
    return fgs.Hamiltonian((basis * [-1, -1, 0, 0, 1]) @ basis.conj().T)


HARD_CASES = {
    "one mode": lambda: fgs.Hamiltonian([[-0.7]], constant=2),
    "one spin": lambda: QubitOperator("Z0", 0.3),
    "zero": lambda: fgs.Hamiltonian(np.zeros((3, 3))),
    "empty operator": FermionOperator,
    "constant": lambda: QubitOperator((), 1e-24),
    "terms that cancel": lambda: FermionOperator("0^ 0") + FermionOperator("0 0^"),
    "joules": lambda: random(4, 1e-24),
    "hertz": lambda: random(4, 1e9),
    "huge constant": lambda: shifted(random(4), 1e9),
    "mixed scales": lambda: models.kitaev_chain(4, mu=[1e9, 1, 1e-9, 0]),
    "exact zero mode": lambda: models.kitaev_chain(5),
    **{
        f"nearly degenerate, mu={mu}": lambda mu=mu: models.kitaev_chain(6, pairing=1j, mu=mu)
        for mu in (0.008, 0.015, 0.03, 0.1)
    },
    "level at zero": lambda: models.hopping_chain(4, boundary="periodic"),
    "flat bands": flat_bands,
    "ring of two": lambda: models.ising_chain(2, 0.7, boundary="periodic"),
    "frustrated ring": lambda: models.ising_chain(5, 0.3, coupling=-1, boundary="periodic"),
    "classical ring": lambda: models.ising_chain(4, 0.0, boundary="periodic"),
    "critical ring": lambda: models.ising_chain(6, 1.0, boundary="periodic"),
    "XX ring": lambda: models.xy_chain(6, 0.2, 0.0, boundary="periodic"),
    "tiny ring": lambda: models.ising_chain(4, 1e-24, 2e-24, boundary="antiperiodic"),
    "Majorana": lambda: MajoranaOperator((0, 3), 0.5j) + MajoranaOperator((1, 4), 1j),
    "QuadraticHamiltonian": lambda: openfermion.random_quadratic_hamiltonian(3, seed=1),
    "not normal ordered": lambda: FermionOperator("0 1^", 1j) + FermionOperator("1 0^", -1j),
    "Hermitian up to rounding": lambda: FermionOperator("0^ 1") + FermionOperator("1^ 0", 1 + 1e-8),
}


@pytest.mark.parametrize("name", HARD_CASES)
def test_hard_cases_verify(name):
    report = verify(HARD_CASES[name]())
    assert report.passed, str(report)


def test_nothing_is_skipped_in_a_small_system():
    assert all(check.passed for check in verify(random(3)).checks)


@pytest.mark.usefixtures("brief")
def test_between_the_limits_the_ground_state_is_still_brute_forced():
    report = verify(models.ising_chain(13, 1.5))
    assert report.passed, str(report)
    assert ("ground state", "Fock space") in [
        (check.name, check.witness) for check in report.checks
    ]


def test_a_check_that_does_not_apply_is_not_counted():
    report = verify(models.ising_chain(18, 1.0, boundary="periodic"))
    assert report.passed, str(report)
    assert report.ground_energy == pytest.approx(-2 / np.sin(np.pi / 36), abs=1e-10)
    assert all(check.passed for check in report.checks)


@pytest.mark.usefixtures("brief")
@pytest.mark.parametrize(("name", "verdict"), [("ground_energy", "partial"), ("purity", "passed")])
def test_a_refusal_is_named_and_is_neither_a_failure_nor_an_agreement(monkeypatch, name, verdict):
    real, calls = getattr(fgs, name), []

    def refusing(*args, **kwargs):
        if not calls:
            calls.append(args)
            raise fgs.AccuracyError("it may be off")
        return real(*args, **kwargs)

    monkeypatch.setattr(fgs, name, refusing)
    report = verify(random(2))
    assert report.verdict == verdict
    assert "refused by the engine: it may be off" in str(report)


def test_a_long_open_chain_is_checked_on_its_own_edges(monkeypatch):
    ham, real = models.kitaev_chain(4100, pairing=0.6, mu=0.7), fgs.ground_energy
    assert verify(ham).passed
    ring = models.kitaev_chain(4100, pairing=0.6, mu=0.7, boundary="periodic")
    monkeypatch.setattr(fgs, "ground_energy", lambda _: real(ring))
    monkeypatch.setattr(verification, "REGISTRY", {"ground_energy": REGISTRY["ground_energy"]})
    assert [check.name for check in verify(ham).failures] == ["ground energy"]


@pytest.mark.usefixtures("brief")
def test_an_energy_that_nothing_compared_is_not_reported(monkeypatch):
    monkeypatch.setattr(REGISTRY["ground_energy"], "witnesses", {})
    report = verify(random(2))
    assert (report.verdict, report.ground_energy) == ("partial", None)
    assert report.summary().endswith("; ground energy has no witness")


@pytest.mark.usefixtures("brief")
def test_modes_that_were_never_computed_leave_the_verdict_partial(monkeypatch):
    monkeypatch.setattr(REGISTRY["mode_energies"], "samples", lambda s: np.empty(2**58))
    assert verify(random(1)).missing == ("mode energies: not computed",)


@pytest.mark.usefixtures("brief")
def test_the_witnesses_read_the_terms_and_not_the_engine(monkeypatch):
    real = fgs.SpinChain.from_operator
    extra = fgs.SpinChain(3, {"XY": 1e-6})
    monkeypatch.setattr(fgs.SpinChain, "from_operator", lambda *args: real(*args) + extra)
    failures = verify(models.ising_chain(3, 0.7).to_openfermion()).failures
    assert {"ground state", "fgs.evolve"} <= {check.name for check in failures}


@pytest.mark.usefixtures("brief")
def test_a_crash_fails_its_row_and_the_others_go_on(monkeypatch):
    monkeypatch.setattr(fgs, "purity", lambda state: 1 / 0)
    (failure,) = verify(random(2)).failures
    assert (failure.name, failure.note) == ("fgs.purity", "ZeroDivisionError: division by zero")


@pytest.mark.usefixtures("brief")
def test_a_statistical_row_says_what_its_numbers_mean():
    assert (
        "once in 1e13" in next(c for c in verify(random(2)).checks if c.name == "fgs.sample").note
    )


def test_limits_are_those_of_the_fock_witness():
    assert limits.SPARSE_MODES == fock.MAX_SPARSE_MODES


def test_bad_input_raises():
    with pytest.raises(TypeError, match="got ndarray"):
        verify(np.eye(2))
    with pytest.raises(ValueError, match="Z1 Z2"):
        verify(QubitOperator("Z0") + QubitOperator("Z1 Z2"))
    with pytest.raises(ValueError, match="past the limit"):
        verify(FermionOperator("1000000000000^ 1000000000000"))
    with pytest.raises(ValueError, match="n_modes is 5"):
        verify(random(2), n_modes=5)


@pytest.mark.parametrize(
    ("scale", "constant"), [(1e308, 0), (1e160, 0), (1e-320, 0), (0, 1e-320), (1, 1e308)]
)
def test_units_near_the_ends_of_double_precision_are_refused(scale, constant):
    hopping = scale * (np.eye(3, k=1) + np.eye(3, k=-1))
    with pytest.raises(ValueError, match=r"limits of 1e-100 to 1e\+100"):
        verify(fgs.Hamiltonian(hopping, constant=constant))


@pytest.mark.parametrize("scale", [1e-100, 1e99])
def test_units_within_the_limits_pass(scale):
    report = verify(scale * fgs.models.kitaev_chain(3, pairing=0.5j, mu=0.3))
    assert report.passed, str(report)
