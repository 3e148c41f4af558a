"""A sample of a state's error, carried through the steps that can magnify it.

Worst cases multiply along a loop, and would refuse runs that are right to the last digit. But every
Gaussian operation takes a small change δ of the one-body matrix to J δ J†, so a change u w† keeps
that shape. Two such pairs of vectors cost O(N²) a step, and show how the error really grows.

A form appears here as a Hermitian matrix G: A if there is no pairing, and otherwise iM.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fgs._accuracy import ROUNDING
from fgs._arrays import Array, ComplexArray
from fgs.forms import Form
from fgs.linalg.dense.matrix_stacks import mixed_product

_PAIRS = 2
_PATTERNS = 1009


class Probe(NamedTuple):
    """The default has not begun: one step alone is bounded well enough without it."""

    vectors: ComplexArray | None = None
    """The columns u, and then the columns w."""

    error: float = 0.0
    """The part of the state's error that they stand for."""

    steps: int = 0

    def covering(self, error: float, n_modes: int, *, paired: bool) -> ComplexArray:
        """The vectors, with what the state's `error` has gained since as fresh noise."""
        rows, vectors = n_modes * (1 + paired), self._in_basis(n_modes, paired)
        start = self.steps * 37 % _PATTERNS
        noise = _phases(rows)[start : start + rows * 2 * _PAIRS].reshape(rows, -1)
        if vectors is None:
            return math.sqrt(max(error, ROUNDING)) * noise
        return vectors + math.sqrt(max(error - self.error, ROUNDING)) * noise

    def following(self, vectors: Array, after: Form, *, is_pure: bool) -> Probe:
        """From J times the vectors, which it takes over, with the size of u w† as its error."""
        paired = len(vectors) > after.n_modes
        if is_pure:  # a pure state can only turn: u is empty in it, and w is filled
            image = applied(after, vectors)
            image[:, :_PAIRS] *= -1
            vectors += image
            vectors /= 2
            del image
        u, w = vectors[:, :_PAIRS], vectors[:, _PAIRS:]
        if is_pure and paired:  # and no pair is made of one mode twice
            lengths = np.vecdot(u.T, u.T).real
            w -= u.conj() * ((u * w).sum(axis=0) / np.where(lengths, lengths, 1))
        sizes = np.abs(vectors)
        norms = np.sqrt(np.vecdot(sizes.T, sizes.T)).reshape(2, -1)
        peaks = sizes.max(axis=0).reshape(2, -1)
        # Entries alone would miss an error that is spread out, which a sum over them sees.
        errors = np.maximum(peaks.prod(axis=0), norms.prod(axis=0) / math.sqrt(len(vectors)))
        # Only the product counts. Equal norms keep fresh noise from swamping one factor.
        balance = np.sqrt(norms[::-1] / np.where(norms, norms, 1)).ravel()
        error = math.hypot(*errors.tolist()) / math.sqrt(_PAIRS)
        vectors *= balance
        return Probe(vectors, error if error < math.inf else math.inf, self.steps + 1)

    def turned(self, turn: Callable[[Array], Array], n_modes: int, *, paired: bool) -> Probe:
        """After a unitary, which `turn` applies to orbitals, or to real vectors if `paired`."""
        if (vectors := self._in_basis(n_modes, paired)) is None:
            return Probe()
        if not paired:
            return self._replace(vectors=turn(vectors))
        moved = np.ascontiguousarray(turn(np.ascontiguousarray(vectors).view(float)))
        return self._replace(vectors=moved.view(complex))

    def _in_basis(self, n_modes: int, paired: bool) -> ComplexArray | None:
        vectors = self.vectors
        if vectors is None or len(vectors) == n_modes * (1 + paired):
            return vectors
        return np.vstack([vectors, -1j * vectors]) / math.sqrt(2) if paired else None


def hermitian(form: Form, *, paired: bool) -> Array:
    return 1j * form.matrix() if paired else form.blocks()[0]


def applied(state: Form, vectors: Array) -> Array:
    """G · vectors, from the state's columns if it keeps them."""
    n, paired = state.n_modes, len(vectors) > state.n_modes
    columns = state.pure_columns(paired=paired) if paired != state.conserves_number else None
    if not isinstance(columns, np.ndarray):
        matrix = state.matrix() if paired else state.blocks()[0]
        return mixed_product(matrix, 1j * vectors if paired else vectors)
    along = mixed_product(columns.T, vectors.conj()).conj()
    if paired:
        return 1j * mixed_product(columns, np.vstack([along[n:], -along[:n]]))
    image = mixed_product(columns, 2 * along)
    image -= vectors
    return image


@functools.lru_cache(maxsize=4)
def _phases(rows: int) -> ComplexArray:
    """The same each time, so that a call repeats its result."""
    turns = np.random.default_rng(0).random(rows * 2 * _PAIRS + _PATTERNS)
    return np.asarray(np.exp(2j * np.pi * turns))
