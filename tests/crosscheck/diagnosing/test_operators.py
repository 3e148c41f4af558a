"""A Hamiltonian's matrix is recognised in each layout, and a slip in it is named."""

import pickle

import numpy as np
import openfermion
import pytest
import scipy.sparse

import fgs
from crosscheck import diagnose, fock

N = 4
HAM = fgs.models.random_hamiltonian(N, rng=3)
LADDERS = [op.toarray() for op in fock.ladder_operators(N)]
A, C = LADDERS, [op.conj().T for op in LADDERS]
X = [a + c for a, c in zip(A, C, strict=True)]
P = [1j * (c - a) for a, c in zip(A, C, strict=True)]
REVERSED = [C[1], -C[0], C[3], -C[2]]


def by_site(first, second, modes):
    starts = range(0, len(first), modes)
    return [op for s in starts for half in (first, second) for op in half[s : s + modes]]


def matrix_in(operators, prefactor, ham=HAM):
    """M in Ĥ = prefactor Σ M_ij Ψ†_i Ψ_j, from the commutators [Ψ_i, Ĥ] in Fock space."""
    many_body = fock.quadratic_matrix(ham.hopping, ham.pairing).toarray()
    moved = [op @ many_body - many_body @ op for op in operators]
    overlaps = [[np.vdot(op, m) / np.vdot(op, op) for op in operators] for m in moved]
    norm = np.vdot(operators[0], operators[0]).real * 2 / len(many_body)
    return np.array(overlaps) / (2 * prefactor * norm)


LAYOUTS = {
    "matrix of Ĥ = ½ Ψ†MΨ": (A + C, 0.5, {}),
    "no ½": (A + C, 1, None),
    "interleaved site by site": (by_site(A, C, 1), 0.5, {"interleaved": True}),
    "2 modes a site": (by_site(A, C, 2), 0.5, {"interleaved": 2}),
    "time-reversed": (A + REVERSED, 0.5, {"time_reversed": True}),
    "−a†_↑), interleaved": (
        by_site(A, REVERSED, 2),
        0.5,
        {"interleaved": True, "time_reversed": True},
    ),
    "the Dirac matrix": (C + A, 1, None),
    "twice the Dirac": (C + A, 0.5, None),
    "the Majorana matrix": (X + P, 0.5j, None),
    "(i/4) γᵀAγ with γ² = 1, interleaved": (by_site(X, P, 1), 0.25j, None),
    "p replaced by −p": (X + [-p for p in P], 1j, None),
}


def assert_same_terms(found, meant):
    assert np.allclose(found.hopping, meant.hopping)
    assert np.allclose(found.pairing, meant.pairing)


@pytest.mark.parametrize("words", LAYOUTS)
def test_each_layout_is_named_and_converted(words):
    operators, prefactor, options = LAYOUTS[words]
    matrix = matrix_in(operators, prefactor)
    found = pickle.loads(pickle.dumps(diagnose(matrix, HAM)))
    assert len(found.readings) == 1
    assert words in found.explanation
    assert_same_terms(found.convert(matrix), HAM)
    if options is not None:
        assert_same_terms(fgs.Hamiltonian.from_bdg(matrix, **options), HAM)
    if options:
        call = ", ".join(f"{name}={value}" for name, value in options.items())
        with pytest.raises(ValueError, match=rf"from_bdg\(M, {call}\)"):
            fgs.Hamiltonian.from_bdg(matrix)


def test_from_bdg_refuses_what_has_no_such_layout():
    with pytest.raises(ValueError, match="from_majorana"):
        fgs.Hamiltonian.from_bdg(HAM.majorana_matrix())
    with pytest.raises(ValueError, match="two spins"):
        fgs.Hamiltonian.from_bdg(np.zeros((6, 6)), time_reversed=True)
    with pytest.raises(ValueError, match="sites of 2"):
        fgs.Hamiltonian.from_bdg(np.zeros((6, 6)), interleaved=2)


def test_a_singlet_superconductor_needs_only_half_the_matrix():
    ham = fgs.LatticeModel(["s"], spin=True).hop(-1j, "s", "s", 1).pair(0.3, "s", "s", 0)
    ham = ham.hamiltonian(2, boundary="open")
    found = diagnose(matrix_in([A[0], C[1], A[2], C[3]], 0.5, ham), ham)
    assert "(a_↑, a†_↓), interleaved" in found.explanation
    assert found.matches


def ring(n=6, hop=-1 + 0.4j, pair=0.5 + 0.2j, mu=0.7, closing=1):
    shift = np.eye(n, k=1) + closing * np.eye(n, k=1 - n)
    return hop * shift + np.conj(hop) * shift.T - mu * np.eye(n), pair * (shift - shift.T)


def bdg(h, delta):
    return np.block([[h, delta], [-delta.conj(), -h.conj()]])


H, DELTA = ring()
SHIFT = np.roll(np.eye(6), 1, axis=1)
SLIPS = [
    (bdg(H, 2 * DELTA), ["pairing is doubled"]),
    (bdg(H, DELTA.conj()), ["pairing is the complex conjugate"]),
    (np.block([[H, DELTA], [-DELTA, -H.conj()]]), ["missing conjugate in the lower block"]),
    (np.block([[H, DELTA], [-DELTA.conj(), -H]]), ["missing conjugate in the block of the holes"]),
    (bdg(H[0, 1] * (SHIFT + SHIFT.T) + np.diag(H.diagonal()), DELTA), ["missing conjugate"]),
    (bdg(*ring(closing=-1)), ["closing bond has the opposite sign"]),
    (bdg(*ring(closing=0)), ["closing bond is missing"]),
    (bdg(*ring(mu=-0.7)), ["on-site energy has the opposite sign"]),
    (bdg(*ring(pair=1 + 0.4j, closing=-1)), ["closing bond has the opposite", "is doubled"]),
]


@pytest.mark.parametrize("interleaved", [False, True])
@pytest.mark.parametrize(("matrix", "slips"), SLIPS)
def test_a_slip_is_named_with_its_entries(matrix, slips, interleaved):
    order = np.arange(12).reshape(2, 6).T.ravel() if interleaved else np.arange(12)
    matrix, right = (m[np.ix_(order, order)] for m in (matrix, bdg(H, DELTA)))
    found = diagnose(1e-20 * matrix, fgs.Hamiltonian(1e-20 * H, 1e-20 * DELTA))
    assert not found.matches
    assert len(found.slips) == len(slips)
    assert all(words in slip for words, slip in zip(slips, found.slips, strict=True))
    assert matrix[found.place] != right[found.place]
    assert f"{np.argwhere(matrix != right)[0].tolist()}" in found.explanation


def test_rounding_passes_and_a_doubled_weak_pairing_does_not():
    assert diagnose(matrix_in(A + C, 0.5).round(7), HAM)
    assert "doubled" in diagnose(bdg(H, 2e-9 * DELTA), fgs.Hamiltonian(H, 1e-9 * DELTA)).slips[0]


def test_a_hopping_matrix_is_not_an_operator_with_pairing():
    assert diagnose(H, fgs.Hamiltonian(H)).readings[0].kind == "hopping"
    assert diagnose(H, fgs.Hamiltonian(H, DELTA)).slips == ("the pairing is missing",)


def test_one_wrong_entry_gets_no_invented_cause():
    matrix = bdg(H, DELTA)
    matrix[2, 3] += 0.01
    found = diagnose(matrix, fgs.Hamiltonian(H, DELTA))
    assert (found.matches, found.slips, found.place) == (False, (), (2, 3))


def test_a_spin_ring_is_matched_in_one_sector():
    chain = fgs.SpinChain(6, {"XX": -1, "Z": -0.35}, boundary="periodic")
    for closing, sector in (-1, "even"), (1, "odd"):
        found = diagnose(bdg(*ring(hop=-1, pair=-1, mu=-0.7, closing=closing)), chain)
        assert found.matches
        assert f"{sector} parity" in found.explanation


def test_an_operator_and_a_large_sparse_matrix_are_taken():
    assert diagnose([[0, 1j], [-1j, 0]], openfermion.FermionOperator("1j [0^ 1] - 1j [1^ 0]"))
    bonds = scipy.sparse.eye_array(20_000, k=1)
    found = diagnose(-bonds - bonds.T, fgs.models.hopping_chain(20_000, -1, boundary="periodic"))
    assert "closing bond is missing" in found.explanation


@pytest.mark.parametrize("matrix", [np.eye(3), np.ones(8), np.full((8, 8), np.nan)])
def test_a_wrong_shape_or_a_nan_fits_nothing(matrix):
    assert diagnose(matrix, HAM).explanation.startswith("No convention fits: ")
