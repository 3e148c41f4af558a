"""Lazy states with modes that are too low for double precision."""

import numpy as np
import pytest
import scipy.sparse

import fgs
from fgs import models
from fgs._routes import forcing
from fgs.forms.resolvent import form as resolvent
from fgs.linalg.banded.cyclic_reduction import BlockChain, Condensation
from tests.support.accuracy import warns_in_doubles


def chain(bonds):
    upper = scipy.sparse.diags_array([bonds], offsets=[1])
    return fgs.Hamiltonian(upper + upper.conj().T)


def test_a_singular_pivot_ends_the_search_for_a_margin():
    bonds = scipy.sparse.diags_array([np.ones(499)], offsets=[1])
    condensation = Condensation(BlockChain(bonds - bonds.T, 1), np.array([250]))
    with np.errstate(all="ignore"), pytest.raises(np.linalg.LinAlgError, match="lost in rounding"):
        condensation.at(0.0)


def test_the_end_of_a_long_random_chain_warns():
    form = resolvent.ResolventForm(models.random_chain(20_000, 0)._form, np.inf)
    with warns_in_doubles(match="too low"):
        found = fgs.reduced_state(fgs.GaussianState._of(form), range(19_996, 20_000))
    assert np.isfinite(found.covariance_matrix()).all()


@forcing("near-diagonal", "resolvent")
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("beta", [np.inf, -np.inf, 1e16])
def test_they_leave_only_other_energies_in_doubt(beta):
    bonds = np.exp(1j * np.arange(59))
    bonds[[19, 21]], bonds[20] = 0, 2e-15
    ham = chain(bonds)
    state = fgs.GaussianState._of(resolvent.ResolventForm(ham._form, beta))
    levels = np.linalg.eigvalsh(np.diag(bonds.conj(), -1))
    found = fgs.energy(state, chain(bonds))
    assert found == pytest.approx(levels[levels * np.sign(beta) < 0].sum(), rel=1e-11)
    with warns_in_doubles(match="too low"):
        fgs.energy(state, chain(np.ones(59)))


@forcing("near-diagonal", "resolvent")
@pytest.mark.filterwarnings("error")
def test_a_filled_mode_adds_its_energy():
    ham = chain(np.array([1, 0, 2e-15, 0, *[1, 0] * 10, 1]) + 0.0)
    orbital = np.append([0.5**0.5] * 2, np.zeros(50))[:, None]
    form = resolvent.ResolventForm(
        ham._form, np.inf, pinned=(orbital, np.roll(orbital, 26), np.ones(1))
    )
    # Twelve dimers at −1 each, and the first has its level at +1 filled too.
    assert fgs.energy(fgs.GaussianState._of(form), ham) == pytest.approx(-11, rel=1e-11)
