"""Projective measurement of occupation numbers."""

import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from fgs import _checks as check
from fgs._arrays import Array, IndexArray, Seed, Sites
from fgs._memory import require_dense, require_memory
from fgs.core.state import GaussianState, form_of
from fgs.forms import DenseForm, Form
from fgs.forms.conversions import interleaved
from fgs.linalg.elimination import Elimination
from fgs.operations.collapse import Collapse

_RARE = 1e-3
"""Below _RARE/n, one of n conditional probabilities has lost digits that `Collapse` may keep.

Dividing by n makes that slower route equally seldom for typical outcomes of any length.
"""

_WHOLE_STATE = 2048
"""Up to this many modes, rare outcomes are worth a dense copy of the sites not asked for."""

_BATCH_BYTES = 2**23


def probability(state: GaussianState, outcomes: Mapping[int, int]) -> float:
    """Tr ρP, where P projects on the occupations in `outcomes`, given as {site: 0 or 1}.

    It costs O(n³) for n sites, and O(N²) a site if one of them has a conditional probability
    below 1e-3/n. For long outcomes, use `log_probability`.

    >>> import fgs
    >>> state = fgs.ground_state(fgs.models.hopping_chain(2))
    >>> round(fgs.probability(state, {0: 1}), 12), fgs.probability(state, {0: 1, 1: 1})
    (0.5, 0.0)
    """
    return math.exp(log_probability(state, outcomes))


def log_probability(state: GaussianState, outcomes: Mapping[int, int]) -> float:
    """ln `probability`, at the same cost. It does not underflow, and is −∞ if impossible.

    >>> import fgs
    >>> coins = fgs.GaussianState.from_occupations([0.1] * 400)
    >>> round(fgs.log_probability(coins, dict.fromkeys(range(400), 1)), 3)
    -921.034
    """
    form = form_of(state)
    sites, values = _read_outcomes(outcomes, form.n_modes)
    part = DenseForm.restricted(form, sites)
    chain, total = Elimination(*_site_by_site(part), batch=1), 0.0
    for value in values:
        sign = 2.0 * value - 1
        if (chance := (1 + sign * chain.polarization()[0]) / 2) < _RARE / len(sites):
            if form.n_modes > _WHOLE_STATE:
                form, sites = part, np.arange(len(sites))
            return _log_of_rare(form, sites, values)
        total += math.log(min(chance, 1.0))
        chain.condition(np.array([sign]))
    return total


def project(state: GaussianState, outcomes: Mapping[int, int]) -> GaussianState:
    """PρP / Tr ρP: the state of all N modes after finding `outcomes`, given as {site: 0 or 1}.

    An impossible outcome raises `ValueError`. It costs O(N²) a site. Only a mixed state, after an
    outcome with a probability below 1e-4, needs O(N³) once to keep its occupations in [0, 1].

    >>> import fgs
    >>> state = fgs.ground_state(fgs.models.hopping_chain(2))
    >>> fgs.occupations(fgs.project(state, {0: 0})).round(12)
    array([0., 1.])
    """
    form = form_of(state)
    sites, values = _read_outcomes(outcomes, form.n_modes)
    collapse = Collapse(form)
    for count, (site, value) in enumerate(zip(sites, values, strict=True)):
        if not collapse.chances(site)[value]:
            given = ", given the outcomes listed before it," if count else ""
            raise ValueError(
                f"the outcome {value} on site {site} is impossible: its probability{given} is "
                "zero to within rounding, so there is no state after it"
            )
        collapse.fix(value)
    return GaussianState._of(collapse.form())


def measure(
    state: GaussianState, sites: Sites, rng: Seed = None
) -> tuple[dict[int, int], GaussianState]:
    """Draw the occupations of `sites` by the Born rule: (outcomes, `project(state, outcomes)`).

    The outcomes are {site: 0 or 1}, with sites counted from 0. The cost is that of `project`.
    In a loop pass one `Generator`: an integer seed would give the same random numbers each time.

    >>> import fgs
    >>> outcomes, after = fgs.measure(fgs.ground_state(fgs.models.hopping_chain(2)), [0, 1], 0)
    >>> sum(outcomes.values()), after.is_pure
    (1, True)
    """
    form = form_of(state)
    indices = check.site_indices(sites, form.n_modes).tolist()
    collapse, outcomes = Collapse(form), {}
    for site, draw in zip(indices, np.random.default_rng(rng).random(len(indices)), strict=True):
        outcomes[site] = int(draw < collapse.chances(site)[1])
        collapse.fix(outcomes[site])
    return outcomes, GaussianState._of(collapse.form())


def sample(state: GaussianState, shots: int, rng: Seed = None) -> NDArray[np.int64]:
    """Independent bit strings n drawn from ⟨n|ρ|n⟩, as an integer array of shape (shots, N).

    It costs O(N³) a shot. Shots go in batches of 8 MB, or one at a time if one needs more.
    For some sites only, sample their `reduced_state`.

    >>> import fgs
    >>> fgs.sample(fgs.ground_state(fgs.models.hopping_chain(6)), 4, rng=0).sum(axis=1)
    array([3, 3, 3, 3])
    """
    form, shots = form_of(state), check.whole_number(shots, "shots")
    n, generator = form.n_modes, np.random.default_rng(rng)
    require_dense(n)
    require_memory(8 * shots * n, f"a sample of {shots} shots", "Draw it in parts.")
    matrix, width = _site_by_site(form)
    bits = np.empty((shots, n), dtype=np.int64)
    size = max(1, _BATCH_BYTES // max(matrix.nbytes, 64))
    for start in range(0, shots, size):
        batch = bits[start : start + size]
        chain = Elimination(matrix, width, len(batch))
        for site, draws in enumerate(generator.random(batch.shape).T):
            batch[:, site] = draws < (1 + chain.polarization()) / 2
            chain.condition(2.0 * batch[:, site] - 1)
    return bits


def _read_outcomes(outcomes: Mapping[int, int], n_modes: int) -> tuple[IndexArray, list[int]]:
    if not isinstance(outcomes, Mapping):
        raise TypeError(
            f"outcomes must be a dictionary {{site: 0 or 1}}, not {type(outcomes).__name__}. "
            "For a whole bit string, pass dict(enumerate(bits))"
        )
    sites = check.site_indices(list(outcomes), n_modes, "the sites of the outcomes")
    for site, value in outcomes.items():
        if np.ndim(value) or value not in (0, 1):
            raise ValueError(f"the outcome on site {site} must be 0 or 1, not {value!r}")
    return sites, [int(value == 1) for value in outcomes.values()]


def _site_by_site(form: Form) -> tuple[Array, int]:
    """The matrix that `Elimination` takes, and its number of rows a site."""
    if form.conserves_number:
        return form.blocks()[0], 1
    return interleaved(form.matrix()), 2


def _log_of_rare(form: Form, sites: IndexArray, values: list[int]) -> float:
    collapse, total = Collapse(form), 0.0
    for site, value in zip(sites, values, strict=True):
        if not (chance := collapse.chances(site)[value]):
            return -math.inf
        total += math.log(chance)
        collapse.fix(value)
    return total
