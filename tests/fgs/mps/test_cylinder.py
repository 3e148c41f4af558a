import numpy as np
import pytest

import fgs
from crosscheck import fock
from fgs import models
from fgs.mps import compress_sectors
from tests.support.cases import generic_correlation
from tests.support.compare import assert_close


@pytest.mark.parametrize(("lx", "ly"), [(2, 1), (2, 3), (4, 1), (4, 3), (6, 4), (8, 5)])
def test_sectors_make_up_the_cylinder(lx, ly):
    sectors = [fgs.thermal_state(ham, 0.7) for ham in models.cylinder_sectors(lx, ly)]
    expected = fgs.thermal_state(models.staggered_cylinder(lx, ly), 0.7)
    assert_close(models.cylinder_state(sectors).correlation_matrix(), expected.correlation_matrix())


def test_way_back_is_the_stated_fourier_transform():
    """Generic states, with and without pairing, tell k from −k."""
    gammas = [generic_correlation(2, seed=1), np.diag([0.2, 0.9, 0.8, 0.1]), generic_correlation(2)]
    state = models.cylinder_state([fgs.GaussianState.from_correlation(g) for g in gammas])
    rho, a = fock.density_matrix(state.correlation_matrix()), fock.ladder_operators(6)
    for sector, gamma in enumerate(gammas):
        momenta = 2 * np.pi * sector / 6 + np.array([-np.pi, 0])
        c = [sum(np.exp(-1j * k * x) * a[x] for x in range(6)) / 6**0.5 for k in momenta]
        alpha = [op.conj().T for op in c] + c
        assert_close([[fock.expectation(rho, u @ v.conj().T) for v in alpha] for u in alpha], gamma)


def test_shared_budget_converges_and_beats_separate_ones():
    lx, ly = 12, 16
    cylinder = models.staggered_cylinder(lx, ly)
    sectors = [fgs.ground_state(ham) for ham in models.cylinder_sectors(lx, ly)]

    def error(states):
        return 1 - fgs.energy(models.cylinder_state(states), cylinder) / fgs.ground_energy(cylinder)

    errors = []
    for m in 1, 2, 3, 4:
        together = compress_sectors(sectors, m, 2)
        alone = [compress_sectors([sector], m, 2)[0] for sector in sectors]
        assert sum(mps.bond_modes[1::2] for mps in together).max() <= m * lx
        assert_close([fgs.occupations(mps).sum() for mps in together], [ly] * (lx // 2))
        errors.append(error(together))
        if m > 1:
            assert 0 < errors[-1] < min(error(alone), errors[-2] / 10)
    exact = models.cylinder_state(compress_sectors(sectors, ly // 2, 2))
    assert_close(exact.correlation_matrix(), fgs.ground_state(cylinder).correlation_matrix())


def test_bad_arguments_are_named():
    two, three = (fgs.GaussianState.from_occupations([0] * n) for n in (2, 3))
    with pytest.raises(ValueError, match="lx must be even"):
        models.cylinder_sectors(5, 4)
    with pytest.raises(ValueError, match="number of sectors"):
        models.cylinder_state([])
    with pytest.raises(ValueError, match="all sectors"):
        models.cylinder_state([two, three])
    with pytest.raises(ValueError, match="two modes for each y"):
        models.cylinder_state([three])
