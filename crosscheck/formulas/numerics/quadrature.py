"""Many integrals at once, by adaptive Clenshaw-Curtis rules.

SciPy's adaptive rules take one integral at a time. They also leave out the ends of a panel, and so
can miss a jump, such as a Fermi point, that lies beside one.
"""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev

from crosscheck._arrays import Array

_DEGREE = 16
_NODES = (1 + chebyshev.chebpts2(_DEGREE + 1)) / 2
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(2 * _NODES - 1, _DEGREE))
_WEIGHTS = np.array([0 if n % 2 else 1 / (1 - n * n) for n in range(_DEGREE + 1)]) @ _TO_SERIES
_TAIL = _TO_SERIES[-4:]
_PARTS = 4
_LEVELS = 22
_MAX_PANELS = 400  # of one integral, on one level
_NEARLY = 1000  # times the tolerance
_BATCH = 4000


def integrate(
    integrand: Callable[[Array, Array], Array], count: int, panels: int, tolerance: float
) -> tuple[Array, Array]:
    """`count` integrals over [0, 1], and their errors.

    `integrand(owners, u)` gets the number of the integral that each row of u belongs to. Its result
    has the shape of u, and may have further axes. The tolerance is a panel's, relative to ∫|f|.
    """
    owners, width = np.repeat(np.arange(count), panels), 1 / panels
    starts = np.tile(np.arange(panels) * width, count)
    errors = np.zeros(count)
    parents: tuple[Array, Array] | None = None
    for level in range(_LEVELS):
        batches = [
            _rule(integrand(owners[i : i + _BATCH], starts[i : i + _BATCH, None] + width * _NODES))
            for i in range(0, len(owners), _BATCH)
        ]
        means, tails, sizes = (np.concatenate(parts) for parts in zip(*batches, strict=True))
        if level == 0:
            totals = np.zeros((count, *means.shape[1:]), complex)
            allowed = tolerance * np.bincount(owners, np.nan_to_num(sizes) * width, count)
        means, tails = means * width, tails * width
        is_rough = tails > allowed[owners]
        if parents is not None:
            # Beside a singular end a finer rule only meets more rounding, so keep the coarser.
            is_worse = ~(tails.reshape(-1, _PARTS).sum(axis=1) < parents[1])
            is_worse &= parents[1] < _NEARLY * allowed[owners[::_PARTS]]
            worse = np.repeat(is_worse, _PARTS)
            means = np.where(worse, np.repeat(parents[0], _PARTS, axis=0).T / _PARTS, means.T).T
            tails = np.where(worse, np.repeat(parents[1], _PARTS) / _PARTS, tails)
            is_rough &= ~worse
        is_rough &= (np.bincount(owners, is_rough, count) * _PARTS <= _MAX_PANELS)[owners]
        is_rough &= level < _LEVELS - 1
        np.add.at(totals, owners[~is_rough], means[~is_rough])
        errors += np.bincount(owners[~is_rough], tails[~is_rough], count)
        if not is_rough.any():
            break
        width, parents = width / _PARTS, (means[is_rough], tails[is_rough])
        owners = np.repeat(owners[is_rough], _PARTS)
        starts = (starts[is_rough, None] + width * np.arange(_PARTS)).ravel()
    return (totals if totals.imag.any() else totals.real), errors


def _rule(values: Array) -> tuple[Array, Array, Array]:
    """The mean on each panel, the size of its last Chebyshev terms, and that of its values."""
    shape = values.shape
    values = np.moveaxis(values.reshape(*shape[:2], -1), 1, 2)
    if (is_bad := ~np.isfinite(values)).any():
        # 0/0 at one node is continued by the polynomial through the others.
        values = np.where(is_bad, 0, values)
        continued = -(values @ _TAIL[-1])[..., None] / _TAIL[-1]
        values = np.where(is_bad, np.where(is_bad.sum(2)[..., None] > 2, np.nan, continued), values)
    rows = values.reshape(-1, _DEGREE + 1)
    tails = abs(rows @ _TAIL.T).reshape(len(values), -1).max(axis=1)
    sizes = (abs(rows) @ _WEIGHTS).reshape(len(values), -1).max(axis=1)
    return (rows @ _WEIGHTS).reshape(shape[0], *shape[2:]), tails, sizes
