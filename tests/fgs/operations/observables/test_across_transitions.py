"""Cold uniform states whose bands swap at some momentum, against each momentum in mpmath."""

import functools
import math

import mpmath
import numpy as np
import pytest

import fgs
from crosscheck import precise
from fgs import models

# It moves the swap to a momentum without symmetry, where rounding leaves a trace of an overlap.
TWIST = complex(np.exp(2j * np.pi * 7 / 410))


def ssh(intra, inter=1.0):
    waves = (mpmath.expjpi(mpmath.mpf(2 * m) / 410) for m in range(410))
    off = (intra + inter * wave for wave in waves)
    ring = models.ssh_chain(410, intra, inter, boundary="periodic")
    return ring, [(z.real, z.imag, 0) for z in off]


def haldane(mass):
    waves, vectors = [mpmath.expjpi(mpmath.mpf(2 * m) / 21) for m in range(21)], []
    for x in waves:
        for y in waves:
            off = mpmath.chop(1 + x + y, 1e-45)
            vectors.append((off.real, off.imag, mass + 0.4 * (x + y / x + 1 / y).imag))
    return models.haldane((21, 21), t2=0.2j, mass=mass), vectors


@functools.cache
def pair_of(name):
    """Each Hamiltonian, with the d of its Bloch matrices d·σ."""
    with mpmath.workdps(50):
        if name == "haldane":
            return haldane(0.5), haldane(1.5)
        return [ssh(intra, TWIST if name == "twisted" else 1.0) for intra in (0.5, 1.5)]


def by_momentum(first, second, betas):
    """ln F and ln Tr ρ_a ρ_b. Two modes have the weights 1, e^{−βd·σ} and 1."""
    fidelity = overlap = 0
    with mpmath.workdps(50):
        for d, e in zip(first, second, strict=True):
            r, s = mpmath.norm(d), mpmath.norm(e)
            x, y = betas[0] * r, betas[1] * s
            along = sum((p / r + q / s) ** 2 for p, q in zip(d, e, strict=True)) / 2
            trace = along * mpmath.cosh(x + y) + (2 - along) * mpmath.cosh(x - y)
            norm = (2 + 2 * mpmath.cosh(x)) * (2 + 2 * mpmath.cosh(y))
            fidelity += mpmath.log((2 + mpmath.sqrt(trace + 2)) ** 2 / norm)
            overlap += mpmath.log((2 + trace) / norm)
    return float(fidelity), float(overlap)


@pytest.mark.parametrize("name", ["ssh", "twisted", "haldane"])
@pytest.mark.parametrize("betas", [(100, 100), (1e4, 3e3), (math.inf, 200), (-150, -100)])
def test_more_modes_than_digits_reach_as_a_whole(name, betas):
    (first, d), (second, e) = pair_of(name)
    a, b = map(fgs.thermal_state, (first, second), betas)
    expected = by_momentum(d, e, np.minimum(betas, 1e9))
    assert (fgs.log_fidelity(a, b), fgs.log_overlap(b, a)) == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("name", ["ssh", "twisted", "haldane"])
def test_ground_states_are_orthogonal_only_by_an_exact_symmetry(name):
    (first, d), (second, e) = pair_of(name)
    a, b = fgs.ground_state(first), fgs.ground_state(second, particles=second.n_modes // 2)
    expected = by_momentum(d, e, (1e9, 1e9))[0] if name == "twisted" else -math.inf
    assert fgs.log_fidelity(a, b) == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("beta", [2, 40])
def test_sectors_with_pairing_give_the_digits_of_the_whole_matrix(beta):
    cells = ({0: mu, 1: 1 + 0.3j} for mu in (0.5, 1.5))
    hams = [fgs.Hamiltonian.from_unit_cell(6, cell, {1: 0.7 + 0.2j}) for cell in cells]
    a, b = (fgs.thermal_state(ham, beta) for ham in hams)
    expected = precise.log_fidelity(*(precise.thermal_state(ham, beta) for ham in hams))
    with fgs.accuracy(1e-20):
        assert fgs.log_fidelity(a, b) == pytest.approx(expected, rel=1e-14)
