import warnings

import pytest

import fgs
from crosscheck.calls import REGISTRY
from crosscheck.calls.registry import TEXTBOOK
from crosscheck.comparison import Comparison, Skip
from crosscheck.suite import ENTRIES, batches
from crosscheck.suite.entry import by_formula, by_precise, watched
from crosscheck.suite.routes import ROUTES
from fgs._routes import Route, forcing


@pytest.mark.parametrize("entry", ENTRIES, ids=lambda entry: entry.name)
def test_the_engine_passes(entry):
    report = entry()
    assert report.passed, str(report)


def test_every_route_is_forced():
    # Momentum space follows from the input, and the fallback from a failure of the resolvent.
    elsewhere = {"momentum", "fallback", "digits", "doubles", "stacked", "each-member"}
    assert {routes.split()[0] for routes in ROUTES} == set(Route) - elsewhere


def test_the_batches_are_stacked():
    with forcing() as taken:
        batches.batches_of_terms_regions_and_models()
    assert "stacked" in taken


def test_names_are_distinct():
    assert len({entry.name for entry in ENTRIES}) == len(ENTRIES)


def test_a_wrong_result_fails_its_calculation(monkeypatch):
    @watched
    def energy(rng):
        fgs.ground_energy(fgs.models.random_chain(20, rng=0))

    assert energy().passed
    solve = fgs.linalg.banded.solvers.skew_band_values
    monkeypatch.setattr(fgs.linalg.banded.solvers, "skew_band_values", lambda band: 2 * solve(band))
    assert not energy().passed


@pytest.mark.parametrize(
    "mishap", [lambda: 1 / 0, lambda: warnings.warn("vague", fgs.AccuracyWarning, stacklevel=1)]
)
@pytest.mark.filterwarnings("ignore::fgs.AccuracyWarning")
def test_an_error_or_a_warning_fails_a_calculation(mishap):
    @watched
    def interrupted(rng):
        fgs.ground_energy(fgs.models.random_chain(4, rng=0))
        mishap()

    assert [check.name for check in interrupted().failures] == ["the calculation"]


def test_a_call_that_was_not_judged_fails_a_calculation(monkeypatch):
    def reluctant(result, ham, parity, **_):
        if parity == -1:
            raise Skip("too odd")
        return Comparison(result, result)

    @watched
    def both_sectors(rng):
        for parity in (1, -1):
            fgs.ground_energy(fgs.models.random_chain(4, rng=0), parity=parity)

    monkeypatch.setattr(REGISTRY["ground_energy"], "witnesses", {TEXTBOOK: reluctant})
    (failure,) = both_sectors().failures
    assert "too odd" in failure.note


def test_precise_may_not_judge_its_own_digits():
    def late(rng):
        ham, start = fgs.models.random_hamiltonian(2, 0), fgs.GaussianState.from_occupations([1, 0])
        return Comparison(fgs.occupations(fgs.evolve(start, ham, 1e12)).size, 2)

    assert by_formula(late)().passed
    assert not by_precise(late)().passed


@pytest.mark.parametrize(("reference", "passed"), [(1.0, True), (1.001, False)])
def test_a_formula_decides_its_entry(reference, passed):
    assert by_formula(lambda rng: Comparison(1.0, reference))().passed is passed
