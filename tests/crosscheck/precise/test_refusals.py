"""Exact zeros, results that do not exist, and bad input."""

import functools
import io
import math
from types import SimpleNamespace

import numpy as np
import pytest
from tqdm import tqdm

import fgs
from crosscheck import precise
from fgs.digits import search
from fgs.models import hopping_chain, ising_chain

CHAIN, ISING = hopping_chain(4), ising_chain(4, field=0.7)
RING = ising_chain(4, field=0.7, boundary="periodic")
SLATER, PAIRED = precise.ground_state(CHAIN), precise.ground_state(ISING)
PRODUCT = precise.from_occupations([1, 0, 0.5, 0.25])
DIMERS = precise.ground_state(hopping_chain(4, [1, 0, 1]))


def test_forbidden_outcomes_have_no_probability():
    measured = precise.project(PAIRED, {1: 1})
    for state, outcomes in [
        (SLATER, {0: 1, 1: 1, 2: 1}),
        (SLATER, {0: 0, 1: 0, 3: 0}),
        (PAIRED, {0: 1, 1: 0, 2: 0, 3: 0}),
        (PRODUCT, {0: 0, 2: 1}),
        (measured, {1: 0}),
    ]:
        assert precise.log_probability(state, outcomes) == -math.inf
        with pytest.raises(ValueError, match="impossible"):
            precise.occupations(precise.project(state, outcomes))
    assert precise.log_probability(measured, {1: 1}) == precise.log_probability(PAIRED, {}) == 0


def test_states_in_different_sectors_are_orthogonal():
    for a, b in [
        (SLATER, precise.ground_state(CHAIN, particles=4)),
        (PAIRED, precise.ground_state(ISING, parity=-1)),
        (PRODUCT, precise.from_occupations([0, 0, 0.5, 0.5])),
    ]:
        assert precise.log_overlap(a, b) == precise.log_fidelity(b, a) == -math.inf


def test_exact_zeros_are_zero():
    assert precise.entropy(PAIRED, order=0.01) == precise.entropy(PRODUCT, [0, 1], 0) == 0
    assert precise.entropy(DIMERS, [0, 1]) == precise.entropy(SLATER, []) == 0
    assert precise.negativity(PRODUCT, [2], [3]) == 0
    assert precise.log_overlap(SLATER, precise.evolve(SLATER, CHAIN, 3)) == 0
    assert precise.ground_energy(CHAIN, particles=4) == 0
    assert not precise.entanglement_hamiltonian(SLATER, [0]).hopping.any()


def test_one_particle_mixes_one_mode():
    state = precise.ground_state(hopping_chain(6), particles=1)
    assert precise.entropy(state, range(3), 0) == math.log(2)


UNSETTLED = [
    (
        lambda: precise.occupations(precise.ground_state(hopping_chain(3))),
        "1 of the mode energies is exactly zero",
    ),
    (lambda: precise.occupations(precise.eigenstate(CHAIN, [0])), "may be degenerate"),
    (
        lambda: precise.occupations(
            precise.ground_state(hopping_chain(4, boundary="periodic"), particles=2)
        ),
        "may be degenerate",
    ),
    (
        lambda: precise.entropy(precise.ground_state(ising_chain(4, 0, boundary="periodic")), [0]),
        "two parities",
    ),
    (lambda: precise.entanglement_hamiltonian(PAIRED, range(3)), "2 of the 3 modes"),
    (lambda: precise.entanglement_hamiltonian(PRODUCT), "2 of the 4 modes"),
    (lambda: precise.entanglement_hamiltonian(DIMERS, [0, 1]), "may be exactly pure"),
    (lambda: precise.entropy(DIMERS, [0, 1], 0), "may be exactly pure"),
    (lambda: precise.log_probability(DIMERS, {0: 1, 1: 1}), "may be exactly zero"),
    (lambda: precise.occupations(precise.project(DIMERS, {0: 1, 1: 1})), "may be exactly zero"),
    (lambda: precise.log_overlap(PAIRED, precise.eigenstate(ISING, [0, 1])), "exactly zero"),
]


@pytest.mark.parametrize(("call", "reason"), UNSETTLED)
def test_what_cannot_be_settled_says_why(call, reason):
    with pytest.raises(precise.PrecisionError, match=reason):
        call()


def test_the_limit_holds_inside_its_block_only():
    cold = precise.thermal_state(fgs.Hamiltonian([[1]]), 500)
    with precise.max_bits(256), pytest.raises(precise.PrecisionError, match="at 256 bits"):
        precise.log_probability(cold, {0: 1})
    assert precise.log_probability(cold, {0: 1}) == -500


def arrays(hopping, pairing=None, constant=0):
    return SimpleNamespace(hopping=hopping, pairing=pairing, constant=constant)


BAD_INPUT = [
    (precise.ground_state, [np.eye(2)], "with .hopping"),
    (precise.ground_state, [arrays([[0, 1], [0, 0]])], r"not Hermitian: entry \[0, 1\]"),
    (precise.ground_state, [arrays(np.eye(2), np.eye(2))], "not antisymmetric"),
    (precise.ground_state, [arrays(np.eye(2), np.zeros((3, 3)))], "same number of modes"),
    (precise.ground_state, [arrays([[np.nan]])], "not finite"),
    (precise.ground_state, [arrays([1, 2])], "N×N"),
    (precise.ground_state, [arrays([["1"]])], "must hold floats"),
    (precise.ground_state, [arrays([[1]], None, 1j)], "constant must be a real"),
    (precise.ground_state, [hopping_chain(10**5, boundary="periodic")], "past the limit"),
    (functools.partial(precise.ground_state, parity=0), [CHAIN], "parity must be"),
    (functools.partial(precise.ground_state, particles=5), [CHAIN], "from 0 to 4"),
    (functools.partial(precise.ground_state, particles=2), [ISING], "without pairing"),
    (functools.partial(precise.ground_energy, particles=2, parity=-1), [CHAIN], "cannot have"),
    (precise.thermal_state, [RING, 1], "spin ring"),
    (precise.thermal_state, [CHAIN, np.nan], "beta must be a number"),
    (precise.log_partition, [CHAIN, np.inf], "beta must be finite"),
    (precise.evolve, [PRODUCT, RING, 1], "must be pure"),
    (precise.evolve, [PRODUCT, hopping_chain(3), 1], "same number of modes"),
    (precise.evolve, [PRODUCT, CHAIN, 1j], "t must be a real"),
    (precise.from_occupations, [[0, 1.5]], "site 1 has 1.5"),
    (precise.from_occupations, [[]], "one for each site"),
    (precise.from_correlation, [np.eye(3)], "2N×2N"),
    (precise.from_correlation, [np.eye(2)], "breaks"),
    (precise.from_correlation, [np.diag([-0.1, 1.1])], "exceeds 1"),
    (functools.partial(precise.from_correlation, pure=True), [np.eye(2) / 2], "not pure"),
    (precise.entropy, [fgs.ground_state(CHAIN)], "from_correlation"),
    (precise.entropy, [SLATER, [0, -4]], "appears twice"),
    (precise.entropy, [SLATER, [4]], "out of range"),
    (precise.entropy, [SLATER, [0.5]], "must be integers"),
    (precise.entropy, [SLATER, 2], "sequence"),
    (precise.entropy, [SLATER, [0], -1], "order must be"),
    (precise.negativity, [SLATER, [0, 1], [1]], "disjoint"),
    (precise.reduced_state, [SLATER, []], "at least one"),
    (precise.log_probability, [SLATER, {0: 2}], "0 or 1"),
    (precise.log_probability, [SLATER, [0, 1]], "mapping"),
    (precise.log_overlap, [SLATER, precise.from_occupations([1])], "same number of modes"),
    (lambda: precise.max_bits(10).__enter__(), [], "at least 128"),
    (lambda: precise.tolerance(-1).__enter__(), [], "not be negative"),
]


@pytest.mark.parametrize(("function", "arguments", "message"), BAD_INPUT)
def test_bad_input_is_named(function, arguments, message):
    with pytest.raises((TypeError, ValueError), match=message):
        function(*arguments)


@pytest.mark.parametrize("terminal", [True, False])
def test_progress_is_shown_on_a_terminal_only(monkeypatch, terminal):
    stream = io.StringIO()
    stream.isatty = lambda: terminal
    at_once = {"delay": 0, "mininterval": 0, "file": stream}
    monkeypatch.setattr(search, "tqdm", lambda **options: tqdm(**options | at_once))
    precise.entropy(precise.thermal_state(CHAIN, 1))
    assert ("the entropy" in stream.getvalue() and "128 bits" in stream.getvalue()) == terminal
