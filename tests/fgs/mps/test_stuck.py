"""A search finds the lowest state, or says that it has not."""

import numpy as np
import pytest
import scipy.sparse

import fgs
from fgs import models
from fgs.forms.resolvent.sums import mode_sum
from fgs.mps import ConvergenceWarning, compress, dmrg, renormalization, tebd

pytestmark = pytest.mark.filterwarnings("error::fgs.mps.ConvergenceWarning")

product_state = fgs.GaussianState.from_occupations


def two_legs(length, cell):
    leg = scipy.sparse.diags_array([-np.ones(length - 1)] * 2, offsets=[1, -1])
    rungs = scipy.sparse.kron(scipy.sparse.eye_array(length), np.array(cell))
    return fgs.Hamiltonian((scipy.sparse.kron(leg, np.eye(2)) + rungs).tocsr())


def random_ising(n, seed):
    rng = np.random.default_rng(seed)
    return models.ising_chain(n, rng.random(n) ** 3, rng.random(n - 1) ** 3).sector(1)


def diluted(n, seed, pairing):
    """Bonds that are 0 or 1 leave many exact zero modes."""
    rng = np.random.default_rng(seed)
    h, delta = (
        sum(scipy.sparse.diags_array(1.0 * (rng.random(n - d) < 0.3), offsets=d) for d in (1, 2))
        for _ in range(2)
    )
    return fgs.Hamiltonian((h + h.T).tocsr(), pairing * (delta - delta.T).tocsr())


def exact_energy(ham):
    levels = np.linalg.eigvalsh(ham.dirac_matrix())
    return levels[: ham.n_modes].sum() + np.trace(ham.hopping).real / 2 + ham.constant


LADDER = two_legs(10, [[0, -0.7], [-0.7, 0]])
DISORDERED = models.hopping_chain(20, mu=np.random.default_rng(0).uniform(-8, 8, 20))


@pytest.mark.parametrize("ham", [LADDER, DISORDERED], ids=["ladder", "disorder"])
def test_tebd_leaves_an_excited_state(ham):
    found = tebd(ham, product_state([1, 0] * 10), 10)
    assert found.converged
    assert found.energy == pytest.approx(np.linalg.eigvalsh(ham.hopping)[:10].sum(), abs=1e-7)


def test_tebd_with_a_given_step_says_that_it_is_stuck():
    """The legs share no bond, so not even rounding can move a particle to the lower one."""
    ham = two_legs(10, [[0.7, 0], [0, -0.7]])
    upper = np.linalg.eigvalsh(ham.hopping[::2, ::2]).sum()
    excess = upper - np.linalg.eigvalsh(ham.hopping)[:10].sum()
    with pytest.warns(ConvergenceWarning, match=f"stuck {excess:.2g} above.*symmetry.*Leave out"):
        found = tebd(ham, product_state([1, 0] * 10), 10, step=1.0)
    assert not found.converged
    assert found.energy == pytest.approx(upper)


@pytest.mark.parametrize(("filling", "lowest"), [([1, 1, 0], -3), ([1, 0, 0], -2)])
def test_tebd_leaves_an_eigenstate_but_not_its_sector(filling, lowest):
    ham = fgs.Hamiltonian(np.diag([1.0, -1, -2]))
    assert tebd(ham, product_state(filling), 1).energy == pytest.approx(lowest)


def test_tebd_does_not_magnify_a_trace_of_mixture():
    found = tebd(fgs.Hamiltonian([[-1]]), product_state([1e-11]), 1, step=13)
    assert found.converged
    assert found.energy == pytest.approx(0, abs=1e-14)


@pytest.mark.parametrize(
    ("ham", "max_modes", "particles", "error"),
    [
        (models.hopping_chain(200, mu=-1.999), 4, 2, 1e-9),
        (models.hopping_chain(1000, mu=-1.99998), 4, 1, 1e-9),
        (two_legs(30, [[0.7, 0], [0, -0.3]]), 8, 27, 2e-3),
    ],
    ids=["two particles", "one particle", "spinful"],
)
def test_dmrg_finds_the_particle_number(ham, max_modes, particles, error):
    found, levels = dmrg(ham, max_modes), np.linalg.eigvalsh(ham.hopping)
    assert found.converged
    assert fgs.occupations(found.mps).sum() == pytest.approx(particles)
    assert found.energy == pytest.approx(levels[levels < 0].sum(), abs=error)


HARD = {
    "long singlets": (random_ising(130, 2), 8),
    "faint pairing": (models.kitaev_chain(150, 1, 1e-4j, -1.999), 6),
    "zero modes": (diluted(130, 0, pairing=0), 8),
    "Majorana zero modes": (diluted(130, 1, pairing=1), 8),
    "harsh truncation": (diluted(130, 2, pairing=0), 2),
}


@pytest.mark.parametrize(("ham", "max_modes"), HARD.values(), ids=HARD)
@pytest.mark.filterwarnings("ignore::fgs.DegeneracyWarning", "ignore::fgs.AccuracyWarning")
def test_dmrg_is_as_good_as_compression(ham, max_modes):
    found, exact = dmrg(ham, max_modes), exact_energy(ham)
    compressed = fgs.energy(compress(fgs.ground_state(ham), max_modes), ham)
    assert found.converged
    assert -1e-11 < found.energy - exact < 2 * (compressed - exact) + 1e-9 * ham.n_modes


def test_dmrg_without_sweeps_to_spare_says_that_it_is_stuck():
    with pytest.warns(ConvergenceWarning, match="stuck 2.3e-05 above.*Raise max_sweeps"):
        assert not dmrg(models.hopping_chain(200, mu=-1.999), 4, max_sweeps=5).converged


@pytest.mark.parametrize(
    "ham",
    [
        models.kitaev_chain(131, 1, 0.3 + 0.4j, 0.5, "periodic"),
        1e-24 * models.hopping_chain(131, 1j),
        diluted(130, 3, pairing=1j),
    ],
)
def test_energy_from_determinants(ham):
    expected = np.linalg.eigvalsh(ham.dirac_matrix())[: ham.n_modes].sum()
    assert -mode_sum(ham._form).value / 2 == pytest.approx(expected, rel=2e-12, abs=0)


def test_a_weight_below_rounding_is_still_reported():
    angle = 1e-10
    state = fgs.GaussianState.from_orbitals([[np.cos(angle)], [np.sin(angle)]])
    assert angle**2 <= compress(state, 0).truncation_error < 3 * angle**2


def test_a_search_that_fails_under_its_defaults_raises(monkeypatch):
    monkeypatch.setattr(renormalization, "_RESOLUTIONS", ())
    ham = models.hopping_chain(200, mu=-1.999)
    with pytest.raises(fgs.AccuracyError, match=r"stuck.*compress") as caught:
        dmrg(ham, 4)
    assert caught.value.value.energy - exact_energy(ham) > 1e-6
