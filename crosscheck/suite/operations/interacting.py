"""Mean fields that pair, magnetise, leave a saddle and begin from a given state."""

import numpy as np
import scipy.optimize
from numpy.random import Generator

import fgs
from crosscheck.comparison import Comparison
from crosscheck.suite.entry import by_formula, watched


@watched
def mean_fields_of_hubbard_rings(rng: Generator) -> None:
    from openfermion import fermi_hubbard, get_majorana_operator

    attractive, repulsive = (fermi_hubbard(6, 1, 1.0, u) for u in (-4.0, 4.0))
    paired = fgs.mean_field(attractive, particles=4, attempts=1, rng=rng)
    fgs.mean_field(repulsive, particles=5, attempts=4, rng=rng)
    fgs.mean_field(repulsive, particles=0, attempts=1, rng=rng)
    fgs.mean_field(get_majorana_operator(attractive), start=paired.state, rng=rng)


@by_formula
def mean_field_against_the_gap_equation(rng: Generator) -> Comparison:
    """The Fermi sea of this ring is a saddle: stationary, but unstable."""
    from openfermion import fermi_hubbard

    band = 2 * np.cos(2 * np.pi * np.arange(22) / 22)
    gap = scipy.optimize.brentq(lambda d: 1.5 * np.mean(1 / np.hypot(band, d)) - 1, 0.01, 3)
    result = fgs.mean_field(fermi_hubbard(22, 1, 1.0, -3.0), particles=22, rng=rng)
    expected = np.sort(np.hypot(band, gap).repeat(2))
    return Comparison(fgs.mode_energies(result.hamiltonian), expected, 1e-8)
