"""An audit passes right functions, and names the slip planted in wrong ones."""

import re
import subprocess
import sys

import numpy as np
import pytest
import scipy.linalg
import scipy.special
from hypothesis import given
from hypothesis import strategies as st

import fgs
from crosscheck import audit, fock, strategies

pytestmark = pytest.mark.filterwarnings("ignore::fgs.DegeneracyWarning")

QUICK = {"examples": 20, "max_modes": 3}


def generator(h, delta):
    """K in Ĥ = ½ α†Kα + tr(h)/2."""
    return np.block([[-h.conj(), -delta.conj()], [delta, h]])


def ground(h, delta):
    return fgs.ground_state(fgs.Hamiltonian(h, delta)).correlation_matrix()


def textbook_ground(h, delta):
    upper = np.linalg.eigh(generator(h, delta)).eigenvectors[:, len(h) :]
    return upper @ upper.conj().T


def energy(h, delta):
    return (np.linalg.eigvalsh(generator(h, delta))[: len(h)].sum() + h.trace()) / 2


def thermal(h, delta, beta):
    levels, modes = np.linalg.eigh(generator(h, delta))
    return (modes * scipy.special.expit(beta * levels)) @ modes.conj().T


def naive_thermal(h, delta, beta):
    return np.linalg.inv(np.eye(2 * len(h)) + scipy.linalg.expm(-beta * generator(h, delta)))


def evolution(gamma, h, delta, t):
    u = scipy.linalg.expm(-1j * t * generator(h, delta))
    return u @ gamma @ u.conj().T


def filling(gamma, sites):
    rows = np.concatenate([sites, sites + len(gamma) // 2])
    return np.linalg.eigvalsh(gamma[np.ix_(rows, rows)]).clip(0, 1)


def entropy(gamma, sites):
    return scipy.special.entr(filling(gamma, sites)).sum()


def overwriting(h, delta):
    result = energy(h, delta)
    h *= 2
    return result


def even_mixture(h, delta):
    return fgs.thermal_state(fgs.Hamiltonian(h, delta), np.inf).correlation_matrix()


@pytest.mark.parametrize(
    ("func", "quantity"),
    [
        (ground, "ground_state"),
        (even_mixture, "ground state"),
        (energy, "ground_energy"),
        (thermal, "thermal_state"),
        (evolution, "evolution"),
        (entropy, "entropy"),
        (fgs.pfaffian, "pfaffian"),
    ],
)
def test_right_functions_pass(func, quantity):
    result = audit(func, quantity, **QUICK)
    assert result.passed, result
    assert result.counterexample is None


SLIPS = {
    "ground_state": {
        "right up to a transpose": lambda h, d: ground(h, d).T,
        "covariance matrix": lambda h, d: fgs.GaussianState.from_correlation(
            ground(h, d)
        ).covariance_matrix(),
        "the pairing: it counts double": lambda h, d: ground(h, 2 * d),
        "fails only for complex input": lambda h, d: ground(h.real, d.real),
        "returns shape (2, 2, 1)": lambda h, d: ground(h, d)[..., None],
        "returns NoneType": lambda h, d: None,
    },
    "ground_energy": {
        "misses the constant": lambda h, d: energy(h, d) - h.trace() / 2,
        "fails only with pairing": lambda h, d: energy(h, 0 * d),
        "fails only in units far from 1": lambda h, d: energy(h.round(14), d.round(14)),
        "changes its input `hopping`": overwriting,
        "raises ZeroDivisionError": lambda h, d: 1 / 0,
        "instead of one number": lambda h, d: np.linalg.eigvalsh(generator(h, d)),
    },
    "thermal_state": {
        "factor of 2 in beta: it gives the state at β/2": lambda h, d, b: thermal(h, d, b / 2),
        "fails only at low temperature": naive_thermal,
    },
    "evolution": {
        "time runs backwards; with": lambda g, h, d, t: evolution(g, h, d, -t),
        "it evolves for 2t": lambda g, h, d, t: evolution(g, h, d, 2 * t),
        "at half the speed; right up to a transpose": lambda g, h, d, t: (
            evolution(g, h, d, -t / 2).T
        ),
    },
    "entropy": {
        "bits instead of nats": lambda g, s: entropy(g, s) / np.log(2),
        "counts sites from 1": lambda g, s: entropy(g, s - 1),
        "returns NaN": lambda g, s: -filling(g, s) @ np.log(filling(g, s)),
    },
    "pfaffian": {
        "right up to the sign of the Pfaffian": lambda m: np.sqrt(np.linalg.det(m) + 0j),
        "as for the transpose": lambda m: fgs.pfaffian(m.T),
    },
}


@pytest.mark.parametrize(("quantity", "words"), [(q, w) for q in SLIPS for w in SLIPS[q]])
def test_a_planted_slip_is_named(quantity, words):
    # The draws vary with Hypothesis's version, and 20 may hold too few in odd units to name them.
    options = QUICK | {"examples": 60} if "units" in words else QUICK
    result = audit(SLIPS[quantity][words], quantity, **options)
    assert not result.passed
    assert words in result.explanation


def test_the_textbook_ground_state_fails_on_a_small_degenerate_hamiltonian():
    result = audit(textbook_ground, "ground_state")
    assert result.explanation.startswith("Diagnosis: fails only with zero modes")
    h, delta = result.counterexample.values()
    assert len(h) == 2
    levels = fock.spectrum(fock.quadratic_matrix(h, delta))
    assert levels[1] - levels[0] < 1e-6 * abs(levels).max()
    with pytest.raises(ValueError, match="correlation matrix"):
        fock.density_matrix(textbook_ground(h, delta))


def test_a_convention_and_a_fault_are_told_apart():
    result = audit(lambda h, d: np.zeros_like(h), "ground_state", **QUICK)
    assert "right up to" not in result.explanation
    result = audit(
        lambda h, d: ground(h, 0 * d if len(h) > 3 else d).T, "ground_state", examples=60
    )
    assert "transpose; with that undone, it fails only from 4 modes up" in result.explanation


def test_a_slip_that_only_hides_failures_is_not_named():
    # Halving the pairing brings a weakly paired input within this tolerance.
    def one_body(h, delta):
        return ground(h, 0 * delta)[: len(h), : len(h)]

    result = audit(one_body, "ground_state", **QUICK, tolerance=1e-2)
    assert "Diagnosis: right up to a convention: it returns the one-body" in result.explanation
    assert "fails only with pairing" in result.explanation


def test_a_repair_that_breaks_right_answers_is_not_named():
    result = audit(lambda h, d: energy(h, d) / len(h), "ground_energy", examples=20, max_modes=2)
    assert result.explanation.startswith("Diagnosis: fails ")


@pytest.mark.parametrize(("factor", "start"), [(1, "fails "), (-1, "the energy has the opposite")])
def test_single_precision_is_told_from_a_slip(factor, start):
    result = audit(lambda h, d: np.float32(factor * energy(h, d).real), "ground_energy", **QUICK)
    assert result.explanation.startswith(f"Diagnosis: {start}")
    assert "single precision" in result.explanation
    found, expected = re.search(r"is (\S+) instead of (\S+)", result.explanation).groups()
    assert float(found) != float(expected)


def test_the_counterexample_is_the_smallest_possible():
    result = audit(lambda h, d: energy(h, 0 * d), "ground_energy", **QUICK)
    h, delta = result.counterexample.values()
    assert h.tolist() == [[0, 0], [0, 0]]
    assert result.expected == pytest.approx(-abs(delta[0, 1]))


def test_an_unknown_fault_gets_no_invented_cause():
    result = audit(lambda g, s: entropy(g, s) + 0.123, "entropy", **QUICK)
    assert re.match(r"Diagnosis: fails on (\d+) of \1 inputs\.", result.explanation)


def test_a_function_is_held_only_to_the_domain_it_claims():
    def narrow(h, delta):
        return np.minimum(np.linalg.eigvalsh(h.real.astype(np.float32)), 0).sum()

    claims = {"real": True, "conserving": True, "tolerance": 1e-5}
    assert audit(narrow, "ground_energy", **QUICK, **claims)
    for dropped in claims:
        rest = {name: value for name, value in claims.items() if name != dropped}
        assert not audit(narrow, "ground_energy", **QUICK, **rest)


@given(st.just(7))
def test_an_audit_runs_inside_a_hypothesis_test(examples):
    assert audit(energy, "ground_energy", examples=examples)


def test_a_fresh_process_gives_the_same_report_and_leaves_no_files(tmp_path):
    call = "audit(lambda m: m[0, 1].real, 'pfaffian', examples=30, max_modes=2)"
    script = f"from crosscheck import audit; print(ascii(str({call})))"
    run = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True, check=True
    )
    here = audit(lambda m: m[0, 1].real, "pfaffian", examples=30, max_modes=2)
    assert run.stdout.strip() == ascii(str(here))
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    "options",
    [
        {"quantity": "spin"},
        {"convention": "mine"},
        {"max_modes": 30},
        {"examples": 0},
        {"tolerance": np.nan},
        {"scales": []},
    ],
)
def test_bad_options_are_named(options):
    with pytest.raises(ValueError, match=next(iter(options))[:7]):
        audit(energy, **{"quantity": "ground_energy", **options})


def test_a_wrong_signature_gets_the_right_one():
    with pytest.raises(TypeError, match=r"func\(hopping, pairing, beta\)"):
        audit(energy, "thermal_state")


def blocks(gamma):
    n = len(gamma) // 2
    return gamma[:n, :n], gamma[n:, :n]


def covariance(gamma):
    omega = fgs.omega_matrix(len(gamma) // 2)
    return (1j * omega @ (2 * gamma - np.eye(len(gamma))) @ omega.conj().T).real


def majorana_entropy(matrix, sites):
    rows = np.concatenate([2 * sites - 2, 2 * sites - 1])
    values = np.linalg.eigvalsh(1j * matrix[np.ix_(rows, rows)]).clip(-1, 1)
    return scipy.special.entr((1 + values) / 2).sum() / np.log(2)


@pytest.mark.parametrize(
    ("func", "quantity", "words"),
    [
        (lambda h, d: ground(h, d).T, "ground_state", "transposed"),
        (lambda h, d: covariance(ground(h, d)), "ground_state", "covariance"),
        (lambda h, d: blocks(ground(h, d))[0], "ground_state", "one-body"),
        (lambda h, d: blocks(even_mixture(h, d))[0].T, "ground_state", "⟨a†_j a_i⟩"),
        (lambda h, d: blocks(ground(h, d)), "ground_state", "F = ⟨a_i a_j⟩"),
        (lambda h, d, b: blocks(thermal(h, d, b).T), "thermal_state", "F = ⟨a†_j a†_i⟩"),
        (lambda g, h, d, t: evolution(g.T, h, d, t).T, "evolution", "takes and returns"),
        (lambda g, h, d, t: blocks(evolution(g, h, d, t))[0], "evolution", "one-body"),
        (majorana_entropy, "entropy", "from 1, and it gives bits"),
    ],
)
def test_right_code_passes_in_its_own_convention(func, quantity, words):
    result = audit(func, quantity, convention="any", **QUICK)
    assert result.passed, result
    assert words in result.convention


@pytest.mark.parametrize(
    ("func", "quantity", "words"),
    [
        (lambda g, h, d, t: evolution(g, h, d, t).T, "evolution", "transpose"),
        (lambda g, h, d, t: evolution(g.T, h, d, -t).T, "evolution", "time runs backwards"),
        (lambda h, d: blocks(textbook_ground(h, d))[0], "ground_state", "one-body"),
        (lambda h, d: blocks(ground(h, 2 * d))[0], "ground_state", "counts double"),
        (lambda h, d: energy(h, d) - h.trace() / 2, "ground_energy", "misses the constant"),
    ],
)
def test_no_convention_excuses_a_bug(func, quantity, words):
    result = audit(func, quantity, convention="any", **QUICK)
    assert not result.passed
    assert words in result.explanation


@pytest.mark.parametrize("convention", ["fgs", "any"])
@pytest.mark.parametrize(("bug", "words"), [(lambda d: 2 * d, "double"), (np.conj, "conjugated")])
def test_the_counterexample_shows_the_bug_behind_a_convention(bug, words, convention):
    def func(h, delta):
        return covariance(ground(h, bug(delta)))

    result = audit(func, "ground_state", convention=convention, **QUICK)
    assert words in result.explanation
    assert "hopping" not in result.explanation
    h, delta = result.counterexample.values()
    assert not np.allclose(bug(delta), delta)
    if convention == "any":
        assert np.allclose(result.expected, covariance(even_mixture(h, delta)))


@given(strategies.hamiltonian_arrays(conserving=True))
def test_no_pairing_is_a_zero_matrix_in_the_strategies_too(arrays):
    assert arrays.pairing.shape == arrays.hopping.shape
    assert abs(arrays.pairing).max() == 0
