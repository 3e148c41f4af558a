"""One Magnus step of order 6 of U' = X(t) U, for a stack of anti-Hermitian matrices."""

import math
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
import scipy.linalg

from fgs._arrays import Array
from fgs.linalg.dense.matrix_stacks import adjoint, stacked_eigh, stacked_function, stacked_product

Samples: TypeAlias = dict[float, Array]
"""X at each time of `spans_of_step`."""

# Lobatto's nodes include both ends of a step, so a jump cannot hide beyond the outermost one.
_NODES = 0.5 + np.array([-1, -(0.2**0.5), 0.2**0.5, 1]) / 2
_WEIGHTS = np.array([1, 5, 5, 1]) / 12
_OFFSETS = _NODES - 0.5
# From samples to the Taylor coefficients of X about the middle of the step.
_TAYLOR = _WEIGHTS * np.array([9 / 4 - 15 * _OFFSETS**2, 12 * _OFFSETS, 180 * _OFFSETS**2 - 15])

SPLIT = math.sqrt(2) - 1
"""Where a step is cut. Equal halves would let a period fit the samples, or two jumps cancel."""


def spans_of_step(start: float, end: float) -> list[list[float]]:
    """The times at which X is needed: for the whole step, and for each of its two parts."""
    cut = start + SPLIT * (end - start)
    return [_nodes(*span) for span in ((start, end), (start, cut), (cut, end))]


def _nodes(start: float, end: float) -> list[float]:
    return [start, *(start + (end - start) * _NODES[1:-1]).tolist(), end]


def magnus_step(samples: Samples) -> tuple[Array, float]:
    """The propagator of a step in two parts, and its distance from that of the whole."""
    whole, first, second = (
        _exponential(_magnus([samples[time] for time in span], span[-1] - span[0]))
        for span in spans_of_step(min(samples), max(samples))
    )
    both = stacked_product(second, first)
    return both, largest_row_sum(both - whole)


def nearly_commute(samples: Samples) -> bool:
    """Whether most of X, such as a large chemical potential, drops out of its commutators."""
    mixture = np.tensordot(np.cos(np.arange(len(samples)) ** 2), list(samples.values()), 1)
    sample = max(samples.values(), key=largest_row_sum)
    size, once = largest_row_sum(sample), _commutator(sample, mixture)
    twice = largest_row_sum(_commutator(sample, once))
    return twice <= size * max(largest_row_sum(once) / 20, 1e-13 * size * size)


def _magnus(samples: Sequence[Array], step: float) -> Array:
    """The logarithm of one step's propagator, up to terms in step⁷."""
    # Differences from the first sample make a constant generator exact, however long the step.
    changes = np.stack(samples[1:]) - samples[0]
    value, slope, curve = np.tensordot(step * _TAYLOR[:, 1:], changes, 1)
    value += step * samples[0]
    inner = _commutator(value, slope)
    nested = _commutator(value, 2 * curve + inner) / 60
    outer = _commutator(inner - 20 * value - curve, slope - nested)
    return np.asarray(value + curve / 12 + outer / 240)


def _commutator(left: Array, right: Array) -> Array:
    product = stacked_product(left, right)
    return product - adjoint(product)


def _exponential(exponents: Array) -> Array:
    # Padé's approximant is the quicker for one large matrix, but squaring it loses unitarity.
    if len(exponents) == 1 and largest_row_sum(exponents) < 4:
        return np.asarray(scipy.linalg.expm(exponents[0]))[None]
    angles, vectors = stacked_eigh(1j * exponents)
    unitary = stacked_function(vectors, np.exp(-1j * angles))
    return unitary if np.iscomplexobj(exponents) else unitary.real


def largest_row_sum(matrices: Array) -> float:
    """The largest absolute row sum, which bounds the spectral norm of a normal matrix."""
    return float(np.einsum("kij->ki", np.abs(matrices)).max())
