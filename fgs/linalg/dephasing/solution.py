"""G at any time: in steps while it oscillates, and then in one leap through its slow modes."""

import itertools
import math

import numpy as np
import scipy.linalg

from fgs._accuracy import tolerance
from fgs._arrays import EPSILON, Array, RealArray
from fgs._memory import require_memory
from fgs.linalg.dense.matrix_stacks import adjoint
from fgs.linalg.dephasing.direct import steady_by_factors
from fgs.linalg.dephasing.equation import DephasingEquation, coordinates, shaped
from fgs.linalg.dephasing.inverse import DephasingInverse

_MOST_VECTORS = 400
"""The largest Krylov space."""

_FIRST_PRODUCTS, _MOST_PRODUCTS = 1000, 256_000
_PRODUCTS_PER_VECTOR, _PRODUCTS_PER_LOOK = 50, 4000
_NO_LEAK, _SAME_LEVEL = 1e-10, 1e-13

_SETTLED = 1e4
"""After so many lifetimes nothing is left, even if their estimate is 300 times too short."""


def solution(equation: DephasingEquation, start: Array, t: float) -> tuple[Array, float]:
    """G(t), or its time average if t is infinite, and an estimate of the error in its entries."""
    t *= equation.scale
    # The inverse costs about as much as this many products, for each site.
    if t <= equation.time_per_product * (_FIRST_PRODUCTS + 30 * len(equation.rates)):
        return _stepped(equation, start, t)
    if t == math.inf and (steady := steady_by_factors(equation)):
        return steady
    require_memory(
        8.0 * start.size * (60 + (_MOST_VECTORS if t < math.inf else 0)),
        f"long dephasing of {len(equation.rates)} modes",
        "Take a shorter time or a smaller system.",
    )
    inverse = DephasingInverse(equation)
    bright = inverse.bright_part(start)
    limit, error = inverse.limit(bright)
    dark, dark_error = _dark_part(equation, inverse, start, t)
    if inverse.leak > _NO_LEAK:
        error = 1.0
        dark_error += min(inverse.leak**2 * t, 1.0)
    elif t * _NO_LEAK > _target() and inverse.misses_a_link():
        dark_error += min(max(inverse.leak, EPSILON) * t, 1.0)
    if t == math.inf:
        return limit + dark, error + dark_error
    # However wrong the limit is, it acts only through its residual.
    error = min(error, t * float(np.abs(equation.apply(limit) + equation.source).max()))
    if error + dark_error > _target() and t <= equation.time_per_product * _MOST_PRODUCTS:
        return _stepped(equation, start, t)
    final, slow_error = _relaxed(equation, inverse, bright, limit, t)
    return final + dark, error + dark_error + slow_error


def _target() -> float:
    """The leap is tuned for errors within this range."""
    return min(max(tolerance(), 1e-12), 1e-8)


def _stepped(equation: DephasingEquation, start: Array, t: float) -> tuple[Array, float]:
    return equation.stepped(start, t), EPSILON * (20 + t / equation.time_per_product)


def _dark_part(
    equation: DephasingEquation, inverse: DephasingInverse, start: Array, t: float
) -> tuple[Array, float]:
    """The blocks with a dark mode on either side, which follow the plain Lyapunov flow."""
    if not inverse.dark.size:
        return np.zeros_like(start), 0.0
    levels, vectors = np.linalg.eigh(1j * adjoint(inverse.dark) @ equation.drift @ inverse.dark)
    modes, size = inverse.dark @ vectors, float(np.linalg.norm(equation.drift, 1))
    block, gaps = adjoint(modes) @ start @ modes, np.subtract.outer(levels, levels)
    moving = np.abs(gaps) > _SAME_LEVEL * size
    splitting = 0.0
    for term in equation.weak_terms():
        # A weak term may split levels that count as one.
        within, kept = np.where(moving, 0, [adjoint(modes) @ term @ modes, block])
        splitting = max(splitting, float(np.abs(within @ kept - kept @ within).max()))
    if t == math.inf:
        half, error = modes @ np.where(moving, 0, block / 2), 0.0
    else:
        half = modes @ (block / 2 * np.exp(-1j * t * gaps * moving))
        error = min(4 * EPSILON * size * t, 1.0) * float(np.abs(block[moving]).max(initial=0))
        if t * inverse.slowest_mode < _SETTLED:
            mixed = adjoint(inverse.bright) @ start @ modes * np.exp(1j * t * levels)
            mixed = scipy.linalg.expm(t * inverse.triangle) @ mixed
            half += inverse.bright @ mixed
            error += 4 * EPSILON * size * t * float(np.abs(mixed).max())
    if splitting > _target():
        error += min(_SAME_LEVEL * size * t, 1.0)
    half = half @ adjoint(modes)
    return equation.symmetrized(half.real if equation.real else half), error


def _relaxed(
    equation: DephasingEquation, inverse: DephasingInverse, matrix: Array, limit: Array, t: float
) -> tuple[Array, float]:
    """Steps and attempts to leap take turns, each with twice the work of the last."""
    if np.linalg.norm(matrix - limit) < _target() / 1e4:
        return limit, 0.0
    if t * _slowest_rate(inverse, matrix - limit) > _SETTLED:
        return limit, 0.0
    products, best = _FIRST_PRODUCTS, (limit, math.inf)
    while t > 2 * (span := products * equation.time_per_product):
        earlier = float(np.linalg.norm(matrix - limit))
        for _ in range(pieces := math.ceil(products / _PRODUCTS_PER_LOOK)):
            matrix = equation.stepped(matrix, span / pieces)
            # 𝓛 contracts, so what is left now bounds what is left at any later time.
            if (left := float(np.linalg.norm(matrix - limit))) < _target() / 2:
                return limit, left
        t -= span
        if 4 * products <= _MOST_PRODUCTS and _rings_down(
            equation, matrix - limit, earlier, products
        ):
            products *= 2
            continue
        # A small system's whole space is cheap, and holds every oscillation.
        vectors = matrix.size if matrix.size <= _MOST_VECTORS else products // _PRODUCTS_PER_VECTOR
        rest, error = _leap(equation, inverse, matrix - limit, t, min(vectors, _MOST_VECTORS))
        if error < best[1]:
            best = limit + rest, error
        products *= 2
        if best[1] <= _target() / 2 or 2 * products > _MOST_PRODUCTS:
            return best
    return _stepped(equation, matrix, t)


def _rings_down(equation: DephasingEquation, rest: Array, earlier: float, products: int) -> bool:
    """Whether fast oscillations would defeat a leap, and fade soon enough to be waited for."""
    left = float(np.linalg.norm(rest))
    fast = np.linalg.norm(equation.apply(rest)) * equation.time_per_product > 0.01 * left
    fading = math.log(earlier / left) * _MOST_PRODUCTS > products * math.log(left / _target())
    return bool(rest.size > _MOST_VECTORS and fast and fading)


def _slowest_rate(inverse: DephasingInverse, matrix: Array) -> float:
    """Inverse iteration finds slow diffusion, and the Schur form slowly damped oscillations."""
    for _ in range(8):
        matrix = inverse.solve(matrix / np.linalg.norm(matrix))
        if not matrix.any():
            return inverse.slowest_mode
    return min(inverse.slowest_mode, 1 / float(np.linalg.norm(matrix)))


def _leap(
    equation: DephasingEquation, inverse: DephasingInverse, start: Array, t: float, most: int
) -> tuple[Array, float]:
    """e^{t𝓛} start within the Krylov space of 𝓛⁻¹, and a bound on its error."""
    start = start - inverse.conserved_part(start)
    if (length := float(np.linalg.norm(start))) < _target() / 1e4:
        return np.zeros_like(start), length
    basis, count, best = np.empty((most, start.size)), 1, (np.zeros_like(start), length)
    basis[0] = coordinates(start) / length
    while True:
        target = min(max(2 * count, 16), most)
        while count < target and _extend(equation, inverse, basis, count, start):
            count += 1
        final, error = _projected(equation, basis[:count], start, t)
        if length * error < best[1]:
            best = length * final, length * error
        if best[1] <= _target() / 100 or count < target or count == most:
            return best


def _extend(
    equation: DephasingEquation, inverse: DephasingInverse, basis: RealArray, k: int, like: Array
) -> bool:
    """Fill row k of the basis, unless the rows before it span an invariant space."""
    last = shaped(basis[k - 1], like)
    new = inverse.solve(last)
    new += inverse.solve(last - equation.apply(new))
    size = np.linalg.norm(new)
    for _ in range(2):
        new = shaped(coordinates(new) - basis[:k] @ coordinates(new) @ basis[:k], like)
        new = new - inverse.conserved_part(new)
    if (left := np.linalg.norm(new)) <= 10 * EPSILON * size:
        return False
    basis[k] = coordinates(new) / left
    return True


def _projected(
    equation: DephasingEquation, basis: RealArray, like: Array, t: float
) -> tuple[Array, float]:
    """The motion of the first row within the basis, and the integral of its residual.

    Since 𝓛 contracts, that integral bounds the error. It is sampled at times that double.
    """

    def changes(rows: RealArray) -> RealArray:
        return np.array([coordinates(equation.apply(shaped(row, like))) for row in rows])

    chunks = np.array_split(basis, math.ceil(len(basis) / 16))
    generator = np.hstack([basis @ changes(chunk).T for chunk in chunks])
    doublings = max(math.frexp(t * float(np.linalg.norm(generator, 1)))[1], 0)
    times = [0.0, *(math.ldexp(t, k - doublings) for k in range(doublings + 1))]
    # Squaring e^x − 1 keeps the digits of slow rates, which e^x would round away.
    step = times[1] * generator
    change, first = np.zeros_like(step), np.eye(len(step))[0]
    for order in range(19, 0, -1):
        change = (step + step @ change) / order
    path = [first, first + change[:, 0]]
    for _ in range(doublings):
        change = 2 * change + change @ change
        path.append(first + change[:, 0])
    residuals = [
        float(np.linalg.norm(changes(point[None] @ basis) - generator @ point @ basis))
        for point in path
    ]
    spans = zip(np.diff(times), itertools.pairwise(residuals), strict=True)
    return shaped(path[-1] @ basis, like), float(sum(dt * max(ends) for dt, ends in spans))
