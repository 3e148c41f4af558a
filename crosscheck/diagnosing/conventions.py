"""The ways in which people write down a Gaussian state, each as a map to and from Γ."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cache
from itertools import product
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from crosscheck._arrays import Array, as_numbers, swap_halves

Kind = Literal["correlation", "covariance", "one-body"]


class _Step(NamedTuple):
    words: str
    apply: Callable[[Array], Array]
    undo: Callable[[Array], Array]


@dataclass(frozen=True, eq=False)
class Reading:
    """One convention for the matrix of a state.

    Attributes:
        kind: "correlation", "covariance" or "one-body".
        description: The whole convention in words.
    """

    kind: Kind
    description: str
    _steps: tuple[_Step, ...] = field(repr=False)

    @property
    def is_ours(self) -> bool:
        """Whether this is exactly what `fgs` means by a matrix of this kind."""
        return len(self._steps) == 1

    def convert(self, matrix: ArrayLike) -> Array:
        """Γ from a matrix of any size in this convention. A one-body block gives no pairing.

        Args:
            matrix: The state, of size 2N×2N, or N×N for a one-body block.
        """
        result = as_numbers(matrix).astype(complex)
        if result.ndim != 2 or len(result) != result.shape[1]:
            raise ValueError(f"the matrix must be square, but has shape {result.shape}")
        if self.kind != "one-body" and len(result) % 2:
            raise ValueError(f"a {self.kind} matrix is 2N×2N, but this has shape {result.shape}")
        if fault := non_finite_entry(result):
            raise ValueError(f"the matrix must be finite, but {fault}")
        for step in reversed(self._steps):
            result = step.undo(result)
        return result

    def express(self, correlation: Array) -> Array:
        """The inverse of `convert`.

        Args:
            correlation: The 2N×2N matrix Γ.
        """
        for step in self._steps:
            correlation = step.apply(correlation)
        return correlation

    def _corner(self, matrix: Array, count: int) -> Array:
        """The part of a matrix in this convention that belongs to its first `count` modes."""
        rows = np.arange(count)
        if self._steps[-1].words.startswith("interleaved"):
            rows = np.arange(2 * count)
        elif self.kind != "one-body":
            rows = np.append(rows, len(matrix) // 2 + rows)
        return matrix[np.ix_(rows, rows)]

    def __reduce__(self) -> tuple[Any, ...]:
        return _reading_named, (self.description,)


def non_finite_entry(matrix: Array) -> str | None:
    places = np.argwhere(~np.isfinite(matrix))
    return f"entry {places[0].tolist()} is {matrix[tuple(places[0])]}" if len(places) else None


def readings_of(shape: tuple[int, ...], n_modes: int) -> list[Reading]:
    """The conventions that give this shape, simplest first."""
    # Conventions that differ at all do so on three modes.
    distinct = _distinct(min(n_modes, 3))
    return [r for r in distinct if shape == (n_modes * (1 if r.kind == "one-body" else 2),) * 2]


def _mix_halves(matrix: Array, mixing: ArrayLike) -> Array:
    """W M W† for W = mixing ⊗ 1, in O(N²)."""
    n, w = len(matrix) // 2, np.asarray(mixing)
    rows = (w @ matrix.reshape(2, -1)).reshape(2 * n, 2, n)
    return np.asarray(w.conj() @ rows).reshape(2 * n, 2 * n)


_OMEGA = np.array([[1, 1], [1j, -1j]])  # √2 Ω, so that simple entries stay exact


def _to_covariance(correlation: Array) -> Array:
    return 1j * (_mix_halves(correlation, _OMEGA) - np.eye(len(correlation)))


def _from_covariance(covariance: Array) -> Array:
    return _mix_halves(np.eye(len(covariance)) - 1j * covariance, _OMEGA.conj().T) / 4


def _to_one_body(correlation: Array) -> Array:
    n = len(correlation) // 2
    return correlation[:n, :n]


def _from_one_body(block: Array) -> Array:
    zeros = np.zeros_like(block)
    return np.block([[block, zeros], [zeros, np.eye(len(block)) - block.T]])


def _regroup(matrix: Array, groups: int) -> Array:
    order = np.arange(len(matrix)).reshape(groups, -1).T.ravel()
    return matrix[np.ix_(order, order)]


def _involution(words: str, function: Callable[[Array], Array]) -> _Step:
    return _Step(words, function, function)


def _interleaved(order: str) -> _Step:
    return _Step(
        f"interleaved {order}", lambda m: _regroup(m, 2), lambda m: _regroup(m, len(m) // 2)
    )


def _affine(words: str, factor: complex, offset: float = 0) -> _Step:
    return _Step(
        words,
        lambda m: factor * m + offset * np.eye(len(m)),
        lambda m: (m - offset * np.eye(len(m))) / factor,
    )


def _second_half_negated(words: str) -> _Step:
    return _involution(words, lambda m: _mix_halves(m, [[1, 0], [0, -1]]))


def _factors() -> Iterator[_Step]:
    yield _affine("with the opposite sign (which is also its transpose)", -1)
    for unit, (size, digits), sign in product(("", "i"), ((1, ""), (0.5, "/2"), (2, "2")), (1, -1)):
        if unit or size != 1:
            name = f"{unit or 1}{digits}" if size < 1 else f"{digits}{unit}"
            factor = sign * size * (1j if unit else 1)
            yield _affine(f"times a factor of {'-' if sign < 0 else ''}{name}", factor)
    yield _affine("as the two-point function ⟨r_i r_j⟩ = (1 − iγ)/2", -0.5j, 0.5)
    yield _affine("as the transposed two-point function ⟨r_j r_i⟩ = (1 + iγ)/2", 0.5j, 0.5)
    yield _affine("as the two-point function 2⟨r_i r_j⟩ = 1 − iγ", -1j, 1)
    yield _affine("as the transposed two-point function 2⟨r_j r_i⟩ = 1 + iγ", 1j, 1)


def _family(kind: Kind, start: _Step, *choices: list[_Step]) -> Iterator[Reading]:
    """Every way to take at most one step from each list of choices."""
    for chosen in product(*([None, *choice] for choice in choices)):
        steps = (start, *filter(None, chosen))
        yield Reading(kind, ", ".join(step.words for step in steps), steps)


@cache
def _catalogue() -> list[Reading]:
    # 1 − Γᵀ is Γ in the order (a, a†), so these three and the identity form a group.
    dirac_variants = [
        _involution("transposed (which is also its complex conjugate)", np.transpose),
        _involution("in the order (a, a†)", swap_halves),
        _affine("as 1 − Γ (particles and holes exchanged)", -1, 1),
    ]
    one_body_variants = [
        _involution("transposed to ⟨a†_j a_i⟩", np.transpose),
        _involution("as 1 − Cᵀ = ⟨a_i a†_j⟩", lambda m: np.eye(len(m)) - m.T),
        _affine("as 1 − C = ⟨a_j a†_i⟩", -1, 1),
    ]
    # A sum over spin doubles a matrix, and a normalised spinor (a†, a)/√2 halves it.
    sizes = [_affine("times a factor of 2", 2), _affine("times a factor of 1/2", 0.5)]
    readings = [
        *_family(
            "correlation",
            _involution("the correlation matrix Γ", np.asarray),
            [_second_half_negated("with the opposite sign of the anomalous (pairing) blocks")],
            dirac_variants,
            sizes,
            [_interleaved("site by site")],
        ),
        *_family(
            "covariance",
            _Step("the Majorana covariance matrix γ", _to_covariance, _from_covariance),
            [_second_half_negated("with p replaced by −p")],
            list(_factors()),
            [_interleaved("in the xp order (x_0, p_0, x_1, …)")],
        ),
        *_family(
            "one-body",
            _Step("the one-body block C = ⟨a†_i a_j⟩", _to_one_body, _from_one_body),
            one_body_variants,
            sizes,
        ),
    ]
    return sorted(readings, key=lambda reading: len(reading._steps))


def _reading_named(description: str) -> Reading:
    return next(reading for reading in _catalogue() if reading.description == description)


@cache
def _distinct(n_modes: int) -> list[Reading]:
    """The simplest of each set of conventions that agree on every state of this size."""
    # The maps are affine, so those that agree on a generic state agree on all.
    entries = np.random.default_rng(0).uniform(-0.1, 0.1, (2 * n_modes, 2 * n_modes))
    generic = _from_covariance(entries - entries.T)
    kept: dict[Reading, Array] = {}
    for reading in _catalogue():
        image = reading.express(generic)
        if all(
            seen.shape != image.shape or abs(seen - image).max() > 1e-9 for seen in kept.values()
        ):
            kept[reading] = image
    return list(kept)
