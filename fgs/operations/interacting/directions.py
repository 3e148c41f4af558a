"""Where to go from a state: Newton's step, or down from a saddle."""

import math
from collections.abc import Iterator

import numpy as np
import scipy.linalg

from fgs._arrays import Array
from fgs.operations.interacting.landscape import Point

_MOST_PRODUCTS = 200
_LANCZOS_STEPS, _CHECKED_EVERY = 40, 8
_EXHAUSTED = 1e-10
_BASIS_BYTES = 2**27
"""A larger basis is not kept, but found again in a second pass."""

_FLAT = 1e-6
"""A broken continuous symmetry leaves directions whose curvature is zero, up to the residual."""

_SCREENED_FROM = 200
_SCREENING_STEPS = 20
_ROUGHLY_FLAT = 2e-5
"""From that many modes, single precision looks first, and resolves curvatures above this."""


def dot(a: Array, b: Array) -> float:
    return float(np.vdot(a, b).real)


def newton_step(point: Point, radius: float, tol: float) -> tuple[Array, float]:
    """Steihaug's conjugate gradients within a radius: the step, and the gain that it promises."""
    step, rest = np.zeros_like(point.gradient), -point.gradient
    direction, size = rest, dot(rest, rest)
    # The shift keeps steps from wandering along flat directions, and vanishes on convergence.
    shift = min(point.residual, 0.01)
    goal = size * min(0.1, max(point.residual**0.5, 0.1 * tol / point.residual)) ** 2
    for _ in range(_MOST_PRODUCTS):
        image = point.curvature(direction) + shift * direction
        curvature, square = dot(direction, image), dot(direction, direction)
        along = dot(step, direction) / square
        to_edge = math.sqrt(max(along**2 + (radius**2 - dot(step, step)) / square, 0)) - along
        at_edge = size >= curvature * to_edge
        length = to_edge if at_edge else size / curvature
        step, rest = step + length * direction, rest - length * image
        previous, size = size, dot(rest, rest)
        if at_edge or size <= goal:
            break
        direction = rest + size / previous * direction
    return step, (dot(step, rest - point.gradient) + shift * dot(step, step)) / 2


def unstable_direction(point: Point, rng: np.random.Generator) -> Array | None:
    """The unit step of the most negative curvature, or None at a minimum.

    It is converged well, since a rough one would leave domain walls in a large system.
    """
    real, imaginary = rng.normal(size=(2, *point.gradient.shape))
    start = real - real.T + 1j * (imaginary - imaginary.T)
    if not start.any():
        return None
    if len(start) >= _SCREENED_FROM:
        # Instabilities lie among the few directions that the interaction couples to. Beginning
        # there saves the steps that would be spent on finding them.
        field = point.objective.functional.interaction @ rng.normal(size=len(point.g))
        coupled = point.weights**3 * point.slope(field)
        start = start / np.linalg.norm(start) + coupled / (np.linalg.norm(coupled) or 1.0)
        rough = point.in_single_precision()
        if _lowest_curvature(rough, start.astype("F"), _SCREENING_STEPS)[0] > -_ROUGHLY_FLAT:
            return None
    kept: list[Array] | None = [] if _LANCZOS_STEPS * start.nbytes <= _BASIS_BYTES else None
    curvature, coefficients = _lowest_curvature(point, start, _LANCZOS_STEPS, kept)
    if curvature > -_FLAT:
        return None
    basis = kept or (vector for vector, _, _ in _lanczos(point, start))
    step = sum((c * v for c, v in zip(coefficients, basis, strict=False)), 0 * start)
    return np.asarray(step / scipy.linalg.norm(step))


def _lowest_curvature(
    point: Point, start: Array, steps: int, basis: list[Array] | None = None
) -> tuple[float, Array]:
    """With its direction in the Lanczos basis, which it appends to `basis`."""
    diagonal, beside = [], []
    for count, (vector, alpha, beta) in enumerate(_lanczos(point, start), 1):
        if basis is not None:
            basis.append(vector)
        diagonal.append(alpha)
        beside.append(beta)
        if count % _CHECKED_EVERY and count < steps and beta > _EXHAUSTED:
            continue
        values, vectors = np.linalg.eigh(np.diag(diagonal) + np.diag(beside[:-1], -1))
        if count == steps or beta * abs(vectors[-1, 0]) < 1e-9 * -values[0]:
            break
    return float(values[0]), vectors[:, 0]


def _lanczos(point: Point, start: Array) -> Iterator[tuple[Array, float, float]]:
    previous, vector, beta = 0 * start, start / np.linalg.norm(start), 1.0
    while beta > _EXHAUSTED:
        image = point.curvature(vector) - beta * previous
        alpha = dot(vector, image)
        image -= alpha * vector
        beta = math.sqrt(dot(image, image))
        yield vector, alpha, beta
        previous, vector = vector, image * (1 / (beta or 1.0))
