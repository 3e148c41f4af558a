"""Expectation values, in the ground state and in generic states of both parities."""

from typing import Any

import numpy as np
from openfermion import FermionOperator, MajoranaOperator, QubitOperator

import fgs
from crosscheck import fock
from crosscheck.verifying.case import Case, Twin
from crosscheck.verifying.checks.registry import FOCK_SPARSE, Comparison, check


@check("energy of a state", FOCK_SPARSE)
def energy(case: Case) -> Comparison:
    return Comparison(
        [fgs.energy(twin.state, case.hamiltonian) for twin in _twins(case)],
        [fock.expectation(twin.vector, case.matrix).real + case.constant for twin in _twins(case)],
        case.energy_tolerance,
    )


@check("occupations", FOCK_SPARSE)
def occupations(case: Case) -> Comparison:
    return Comparison(
        [fgs.occupations(twin.state) for twin in _twins(case)],
        [twin.correlation.diagonal()[: case.n_modes].real for twin in _twins(case)],
    )


@check("parity", FOCK_SPARSE)
def parity(case: Case) -> Comparison:
    """Of whole states, where it is ±1, and of their mixed left halves."""
    engine, reference = [], []
    for twin in _twins(case):
        half = range(max(1, case.n_modes // 2))
        engine += [fgs.parity(twin.state), fgs.parity(fgs.reduced_state(twin.state, half))]
        reference += [
            fock.expectation(twin.vector, fock.parity_operator(case.n_modes)),
            fock.expectation(
                fock.partial_trace(twin.vector, half), fock.parity_operator(len(half))
            ),
        ]
    return Comparison(engine, reference)


@check("Wick correlators, ladder", FOCK_SPARSE)
def ladder_correlators(case: Case) -> Comparison:
    i, j, k, m = _sites(case)
    terms = (
        f"{i}^ {m}",
        f"{j} {k}",
        f"{i}^ {m}^ {j} {k}",
        f"{i}^ {i} {k}^ {k}",
        f"{m} {i}^ {m}^ {j}^",
        f"{k} {j}^ {i} {m}^ {j} {k}^",
        f"{i}^ {j} {k}",
    )
    return _correlators(case, list(map(FermionOperator, terms)))


@check("Wick correlators, Majorana", FOCK_SPARSE)
def majorana_correlators(case: Case) -> Comparison:
    rng = np.random.default_rng(0)
    terms = (rng.permutation(2 * case.n_modes)[:length].tolist() for length in (2, 4, 4, 6, 8))
    return _correlators(case, [MajoranaOperator(tuple(term)) for term in terms])


@check("Wick correlators, Pauli", FOCK_SPARSE)
def pauli_correlators(case: Case) -> Comparison:
    i, j, k, m = _sites(case)
    terms = (f"Z{j}", f"X{i} X{m}", f"Y{j} Y{m}", f"X{i} Y{k}", f"Z{i} Z{k}", f"Y{i} Z{j} X{m}")
    return _correlators(case, list(map(QubitOperator, terms)))


def _twins(case: Case) -> list[Twin]:
    return [case.ground, *case.probes]


def _sites(case: Case) -> list[int]:
    """Four sites across the system. They coincide in a small one, which is a test too."""
    return [(case.n_modes - 1) * step // 3 for step in range(4)]


def _correlators(case: Case, operators: list[Any]) -> Comparison:
    matrices = [fock.operator_matrix(operator, case.n_modes) for operator in operators]
    return Comparison(
        [[fgs.expectation(twin.state, op) for op in operators] for twin in _twins(case)],
        [[fock.expectation(twin.vector, matrix) for matrix in matrices] for twin in _twins(case)],
    )
