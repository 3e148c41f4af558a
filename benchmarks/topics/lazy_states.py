"""Regions of long open chains, from the model to the answer.

No peer reaches these sizes. The errors are against closed forms, and a short piece of the same
gapped chain solved from its modes.
"""

from collections.abc import Iterator

import numpy as np

import fgs
from benchmarks.harness import Case
from fgs import models
from fgs._arrays import Array

HUGE, WINDOW, MARGIN = 1_000_000, 200, 400


def cases() -> Iterator[Case]:
    rng, start = np.random.default_rng(0), HUGE // 2
    mu, pairing = 4 + rng.uniform(-1, 1, HUGE), 0.5 * np.exp(1j * rng.normal(size=HUGE - 1))

    def kitaev(first: int, stop: int) -> Array:
        chain = models.kitaev_chain(stop - first, 1, pairing[first : stop - 1], mu[first:stop])
        return _window(chain, start - first).covariance_matrix()

    yield Case(
        "200 sites of a disordered complex Kitaev chain of 10⁶",
        lambda: kitaev(0, HUGE),
        error=lambda found: float(
            abs(found - kitaev(start - MARGIN, start + WINDOW + MARGIN)).max()
        ),
        max_seconds=60,
    )
    yield Case(
        "200 sites of a critical open hopping chain of 10⁶",
        lambda: _window(models.hopping_chain(HUGE), start).one_body_matrix(),
        error=lambda found: float(abs(found - _half_filled(HUGE, start)).max()),
        max_seconds=60,
    )


def _window(chain: fgs.Hamiltonian, start: int) -> fgs.GaussianState:
    return fgs.reduced_state(fgs.ground_state(chain), range(start, start + WINDOW))


def _half_filled(n: int, start: int) -> Array:
    """⟨a†_i a_j⟩ of the uniform open chain, as a difference of two Dirichlet kernels."""
    sites = np.arange(start, start + WINDOW) + 1

    def kernel(distance: Array) -> Array:
        return np.asarray(np.sinc(distance / 2) / np.sinc(distance / (2 * n + 2)) / 2)

    return kernel(sites[:, None] - sites) - kernel(sites[:, None] + sites)
