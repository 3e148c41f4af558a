"""Every matrix here is measured in Fock space, from the operators that define its convention."""

import io
import pickle
from itertools import product

import numpy as np
import pytest

import fgs
from crosscheck import diagnose, fock


def random_rho(n, seed):
    ham = fgs.models.random_hamiltonian(n, seed)
    return fock.gibbs_state(fock.quadratic_matrix(ham.hopping, ham.pairing), 0.9)


def moments(rho, left, right):
    return np.array([[np.trace(rho @ u @ v) for v in right] for u in left])


def arrange(first, second, interleaved):
    pairs = zip(first, second, strict=True)
    return [op for pair in pairs for op in pair] if interleaved else first + second


def annihilators(rho):
    return [a.toarray() for a in fock.ladder_operators(len(rho).bit_length() - 1)]


def dirac(swapped, interleaved, phase, form):
    def measure(rho):
        a = [phase * op for op in annihilators(rho)]
        halves = [op.conj().T for op in a], a
        alpha = arrange(*halves[:: -1 if swapped else 1], interleaved)
        return form(moments(rho, alpha, [op.conj().T for op in alpha]))

    return measure


def majorana(interleaved, p_sign, form):
    def measure(rho):
        x = [(a + a.T) / 2**0.5 for a in annihilators(rho)]
        p = [p_sign * (a - a.T) / (1j * 2**0.5) for a in annihilators(rho)]
        r = arrange(x, p, interleaved)
        return form(moments(rho, r, r))

    return measure


def one_body(form):
    return lambda rho: form(moments(rho, [a.T for a in annihilators(rho)], annihilators(rho)))


BOTH = (False, True)
FORMS = [np.array, np.transpose, lambda m: np.eye(len(m)) - m, lambda m: np.eye(len(m)) - m.T]
FACTORS = [s * size * unit for s, size, unit in product((1, -1), (0.5, 1, 2), (1, 1j))]
MAJORANA_FORMS = [lambda m, f=f: f * 1j * (m - m.T) for f in FACTORS]
MAJORANA_FORMS += [np.array, np.transpose, lambda m: 2 * m, lambda m: 2 * m.T]
FULL = [dirac(*choice) for choice in product(BOTH, BOTH, (1, 1j), FORMS)]
FULL += [majorana(*choice) for choice in product(BOTH, (1, -1), MAJORANA_FORMS)]
BLOCKS = [one_body(form) for form in FORMS]
RHO = random_rho(3, 0)
GAMMA = fock.correlation_matrix(RHO)


@pytest.mark.parametrize("n", [1, 2, 3])
def test_a_generic_state_has_one_reading_whose_conversion_carries_over(n):
    rho, other = random_rho(n, 1), random_rho(n, 2)
    gamma, other_gamma = fock.correlation_matrix(rho), fock.correlation_matrix(other)
    for measure in FULL:
        found = diagnose(measure(rho), gamma)
        assert (len(found.readings), found.suggestion) == (1, None)
        np.testing.assert_allclose(found.convert(measure(other)), other_gamma, atol=1e-12)


@pytest.mark.parametrize("measure", BLOCKS)
def test_one_body_block_converts_and_admits_what_it_leaves_out(measure):
    found = diagnose(measure(RHO), GAMMA)
    assert "also has pairing" in found.explanation
    unpaired = GAMMA * np.kron(np.eye(2), np.ones((3, 3)))
    np.testing.assert_allclose(found.convert(measure(RHO)), unpaired, atol=1e-12)
    assert "pairing" not in diagnose(measure(RHO), unpaired).explanation


@pytest.mark.parametrize(
    ("measure", "words", "is_ours"),
    [
        (dirac(False, False, 1, np.array), "Γ, in the convention of fgs", True),
        (dirac(False, False, 1, np.transpose), "Γ, transposed", False),
        (dirac(False, False, 1, FORMS[2]), "as 1 − Γ", False),
        (dirac(True, True, 1, np.array), "(a, a†), interleaved", False),
        (dirac(False, False, 1j, np.array), "sign of the anomalous", False),
        (majorana(False, 1, lambda m: 1j * (m - m.T)), "γ, in the convention of fgs", True),
        (majorana(True, 1, lambda m: m - m.T), "factor of -i, interleaved in the xp", False),
        (majorana(False, 1, np.array), "function ⟨r_i r_j⟩", False),
        (BLOCKS[1], "⟨a†_j a_i⟩", False),
    ],
)
def test_the_words_name_the_convention(measure, words, is_ours):
    found = diagnose(measure(RHO), fgs.GaussianState.from_correlation(GAMMA))
    assert words in str(found)
    assert found.readings[0].is_ours == is_ours


@pytest.mark.parametrize("measures", [FULL, BLOCKS], ids=["2N", "N"])
def test_the_suggestion_settles_every_ambiguity(measures):
    chain = fock.quadratic_matrix([[0.3, 1], [1, 0]])
    real = fock.gibbs_state(chain, 1.0)
    for measure in measures:
        unsure = diagnose(measure(real), fock.correlation_matrix(real))
        assert len(unsure.readings) > 1
        assert all(reading.description in str(unsure) for reading in unsure.readings)
        ham = unsure.suggestion
        psi = fock.ground_state(fock.quadratic_matrix(ham.hopping, ham.pairing))
        matrix = measure(np.outer(psi, psi.conj()))
        (reading,) = diagnose(matrix, fock.correlation_matrix(psi), tolerance=0.05).readings
        assert reading in unsure.readings


@pytest.mark.parametrize("size", [1e-5, 0.02, 1e300])
def test_a_wrong_entry_is_placed_in_the_users_own_order(size):
    matrix = dirac(True, True, 1, np.array)(RHO)
    right = diagnose(matrix, GAMMA).nearest
    matrix[4, 1] += size
    found = diagnose(matrix, GAMMA)
    assert not found
    assert (found.nearest, found.place, found.error) == (right, (4, 1), pytest.approx(size))
    assert "[4, 1]" in found.explanation
    with pytest.raises(ValueError, match="no conversion"):
        found.convert(matrix)


def test_rounded_input_matches_unless_the_tolerance_is_tightened():
    text = io.StringIO()
    np.savetxt(text, GAMMA, fmt="%.7e")
    rounded = np.loadtxt(text.getvalue().splitlines(), dtype=complex)
    for matrix in (rounded, GAMMA.astype(np.complex64)):
        assert diagnose(matrix, GAMMA).readings[0].is_ours
        assert diagnose(GAMMA, matrix).matches
        assert not diagnose(matrix, GAMMA, tolerance=1e-12).matches


@pytest.mark.parametrize(
    ("matrix", "words"),
    [
        (np.eye(4), "6×6, or 3×3"),
        (np.ones(6), "shape (6,)"),
        (RHO, "density matrix"),
        (np.diag([0, np.nan, 0]), "entry [1, 1] is nan"),
        (np.full((6, 6), np.inf), "entry [0, 0] is inf"),
    ],
)
def test_wrong_shapes_and_nan_are_mismatches(matrix, words):
    found = diagnose(matrix, GAMMA)
    assert (found.matches, found.nearest) == (False, None)
    assert words in found.explanation


def test_bad_arguments_are_refused():
    with pytest.raises(TypeError, match="array of numbers"):
        diagnose("gamma.txt", GAMMA)
    with pytest.raises(ValueError, match="different lengths"):
        diagnose([[1, 0], [0]], GAMMA)
    with pytest.raises(ValueError, match="not physical"):
        diagnose(np.eye(2), np.diag([2, -1]))
    with pytest.raises(ValueError, match="tolerance"):
        diagnose(GAMMA, GAMMA, tolerance=np.nan)
    with pytest.raises(ValueError, match="2N×2N"):
        diagnose(GAMMA, GAMMA).convert(np.eye(3))


def test_a_diagnosis_pickles():
    found = pickle.loads(pickle.dumps(diagnose(GAMMA.T, GAMMA)))
    np.testing.assert_array_equal(found.convert(GAMMA.T), GAMMA)


@pytest.mark.parametrize(("factor", "words"), [(2, "factor of 2"), (0.5, "factor of 1/2")])
def test_a_doubled_or_halved_matrix_is_named_and_converted(factor, words):
    other = random_rho(3, 2)
    for measure in (dirac(False, False, 1, np.array), dirac(True, True, 1j, FORMS[2]), BLOCKS[2]):
        (reading,) = diagnose(factor * measure(RHO), GAMMA).readings
        assert words in reading.description
        size = len(measure(other))
        converted = reading.convert(factor * measure(other))[:size, :size]
        np.testing.assert_allclose(
            converted, fock.correlation_matrix(other)[:size, :size], atol=1e-12
        )
