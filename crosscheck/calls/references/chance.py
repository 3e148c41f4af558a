"""Random outcomes, held to their law and not to a stream of numbers."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from crosscheck._arrays import Array
from crosscheck.calls.references.arguments import spread
from crosscheck.comparison import Comparison, at_most
from crosscheck.textbook import products

SURPRISE = 30.0
"""A correct sampler fails one statistical comparison with a chance of about e⁻³⁰."""

BY_CHANCE = "; chance alone passes the tolerance about once in 1e13 runs"

_REPLAYED_BITS = 2000


def fluctuation(variance: Any) -> Any:
    """The most by which a sum of steps of size at most 1 strays from its mean."""
    return np.sqrt(2 * SURPRISE * variance) + 2 * SURPRISE / 3


def follows_born_rule(bits: Array, gamma: Array) -> Iterator[Comparison]:
    """Rows of bits are independent draws from this state."""
    yield Comparison(bits * (1 - bits), np.zeros(bits.shape), 0)
    if bits.size:
        yield from _has_moments(bits, gamma)
        yield from _obeys_chain_rule(bits, gamma)
        yield _has_no_memory(bits, gamma)


def is_possible(chance: float, meaning: str = "−ln of the rarest chance") -> Comparison:
    return at_most(-math.log(max(chance, 1e-300)), SURPRISE, meaning=meaning)


def are_drawn(chances: Array) -> Iterator[Comparison]:
    """Outcomes with these conditional chances are the likelier ones as often as they should be."""
    yield is_possible(chances.min())
    excess = np.sum((chances >= 0.5) - np.maximum(chances, 1 - chances))
    meaning = "the number of likelier outcomes less its mean, against 0" + BY_CHANCE
    yield Comparison(excess, 0, float(fluctuation(chances @ (1 - chances))), meaning)


def _has_moments(bits: Array, gamma: Array) -> Iterator[Comparison]:
    """⟨n_i n_j⟩ by Wick's theorem, within Bernstein's bound."""
    shots, n = bits.shape
    one_body, pairs = gamma[:n, :n], gamma[n:, :n]
    means = one_body.diagonal().real
    both = np.outer(means, means) - abs(one_body) ** 2 + abs(pairs) ** 2 + np.diag(means)
    allowed = fluctuation(shots * (both * (1 - both)).clip(0)) / shots
    found = bits.T.astype(float) @ bits / shots
    worst = np.unravel_index(np.argmax(abs(found - both) / allowed), both.shape)
    meaning = "the share of shots with two sites both filled, against its probability"
    yield Comparison(found[worst], both[worst], allowed[worst], meaning + BY_CHANCE)


def _has_no_memory(bits: Array, gamma: Array) -> Comparison:
    """The least certain site is uncorrelated with itself at every lag, that of a batch included."""
    means = gamma.diagonal()[: bits.shape[1]].real
    site = abs(means - 0.5).argmin()
    series = bits[:, site] - means[site]
    lagged = np.fft.irfft(abs(np.fft.rfft(series, 2 * len(series))) ** 2)[1 : len(series)]
    variance = abs(means[site] * (1 - means[site])) * series @ series
    meaning = "the summed correlation of a bit with itself in later shots, against 0"
    return Comparison(lagged, 0 * lagged, float(fluctuation(variance)), meaning + BY_CHANCE)


def _obeys_chain_rule(bits: Array, gamma: Array) -> Iterator[Comparison]:
    """Each bit less its conditional chance has mean zero, whatever was known before it.

    Pooled over the sites, this sees correlations of every order in a few shots.
    """
    shots, n = bits.shape
    means, sums, variance = gamma.diagonal()[:n].real, np.zeros(4), 0.0
    for shot in spread(shots, min(max(_REPLAYED_BITS // n, 4), 100)):
        chances = products.conditional_occupations(gamma, bits[shot]).clip(0, 1)
        own = np.where(bits[shot, : len(chances)], chances, 1 - chances)
        yield is_possible(own.min(), "−ln of the rarest bit's chance")
        if len(chances) < n:
            return
        previous = bits[shot - 1] - 0.5 if shot else np.zeros(n)
        hints = np.sign([np.ones(n), chances - 0.5, chances - means, previous])
        sums += hints @ (bits[shot] - chances)
        variance += float(chances @ (1 - chances))
        if np.log(own).sum() + math.log(shots) < -SURPRISE:  # so rare a string never comes twice
            yield Comparison(np.count_nonzero((bits == bits[shot]).all(axis=1)), 1, 0)
    meaning = "the sum of the bits less their conditional probabilities, against 0"
    yield Comparison(sums, np.zeros(4), float(fluctuation(variance)), meaning + BY_CHANCE)


def has_unit_variance(values: Array) -> Comparison:
    """Laurent and Massart's bound on χ², which normal numbers pass but for a chance of e⁻³⁰."""
    count = len(values)
    meaning = "the sum of the squared random couplings, against its mean" + BY_CHANCE
    return Comparison(
        np.sum(abs(values) ** 2), count, 2 * (math.sqrt(SURPRISE * count) + SURPRISE), meaning
    )
