"""Lattices with any cell: how they are recognised."""

import numpy as np
import pytest
import scipy.sparse

import fgs
from crosscheck.suite.inputs import lattice
from crosscheck.textbook.lattice import find_lattice
from crosscheck.textbook.terms import Matrices
from fgs import models
from tests.support.compare import assert_close

P, A, OPEN = "periodic", "antiperiodic", "open"


def random_lattice(*args, **options):
    return lattice(np.random.default_rng(1), *args, **options)


def matrices(ham):
    return Matrices(*ham.to_sparse(), ham.constant)


@pytest.mark.parametrize(
    ("shape", "boundary", "width"),
    [
        ((7,), (A,), 5),
        ((4, 6), (A, P), 2),
        ((6, 5), (OPEN, A), 3),
        ((5, 8), (P, OPEN), 1),
        ((6, 6), (OPEN, OPEN), 2),
        ((2, 9), (A, P), 2),
        ((4, 3, 5), (P, OPEN, A), 2),
    ],
)
def test_a_lattice_is_recognised_in_bare_matrices(shape, boundary, width):
    ham = random_lattice(shape, boundary, width)
    found = find_lattice(matrices(ham))
    assert (found.shape, found.boundary, found.width) == (shape, boundary, width)
    again = fgs.Hamiltonian.from_unit_cell(shape, found.hopping, found.pairing, boundary)
    assert_close([again.hopping, again.pairing], [ham.hopping, ham.pairing])


@pytest.mark.parametrize("entry", [(2500, 2500), (2500, 2501), (2500, 1717)])
def test_one_weak_defect_leaves_no_lattice(entry):
    ham = models.haldane((40, 40), mass=0.3)
    defect = scipy.sparse.coo_array(([1e-12], np.reshape(entry, (2, 1))), shape=(3200, 3200))
    assert find_lattice(matrices(ham + fgs.Hamiltonian(defect + defect.T))) is None
