"""The orders in which people list the particles and holes of a Bogoliubov-de Gennes matrix."""

import numpy as np

from fgs import _checks as check
from fgs._arrays import Array

_NAME = "the Bogoliubov-de Gennes matrix"
# Only a hint is at stake, so this may be far looser than the check of the symmetry.
_LOOKS_SYMMETRIC = 1e-6


def bdg_blocks(matrix: object, interleaved: bool | int, time_reversed: bool) -> tuple[Array, Array]:
    """h and Δ of a matrix in this layout. The error names the layouts that would fit."""
    given = check.doubled_matrix(matrix, _NAME)
    n = len(given) // 2
    if isinstance(interleaved, bool | np.bool_):
        site = (2 if time_reversed else 1) if interleaved else n
    else:
        site = check.whole_number(interleaved, "interleaved") or n
    if time_reversed and n % 2:
        raise ValueError(f"time-reversed holes need two spins a site, but there are {n} modes")
    if n % site:
        raise ValueError(f"{n} modes do not make sites of {site} modes each")
    name = _NAME if site == n and not time_reversed else f"{_NAME}, put in the plain order,"
    try:
        lower, delta = check.particle_hole_blocks(
            _in_blocks(given, site, time_reversed), name, ordering="Ψ = (a, a†)"
        )
    except ValueError as error:
        if not (fitting := _fitting_layouts(given)):
            raise
        raise ValueError(f"{error}. It has the symmetry of {' or '.join(fitting)}") from None
    return 0 - lower.conj(), delta


def _in_blocks(matrix: Array, site: int, time_reversed: bool) -> Array:
    """The matrix for Ψ = (a, a†), from one that alternates `site` particles and `site` holes."""
    n = len(matrix) // 2
    if site == n and not time_reversed:
        return matrix
    particles, holes = np.arange(2 * n).reshape(-1, 2, site).swapaxes(0, 1).reshape(2, n)
    signs = np.ones(2 * n, dtype=np.int8)
    if time_reversed:
        holes, signs[n::2] = holes[np.arange(n) ^ 1], -1
    order = np.concatenate([particles, holes])
    return np.asarray(signs[:, None] * matrix[np.ix_(order, order)] * signs)


def _fitting_layouts(matrix: Array) -> list[str]:
    n, allowed = len(matrix) // 2, _LOOKS_SYMMETRIC * abs(matrix).max()
    if abs(matrix - matrix.conj().T).max() > allowed:
        is_majorana = max(abs(matrix + matrix.T).max(), abs(matrix.imag).max()) <= allowed
        return ["a Majorana matrix, which from_majorana reads"] if is_majorana else []
    calls = []
    for time_reversed in (False, True)[: 2 - n % 2]:
        usual = 2 if time_reversed else 1
        for site in dict.fromkeys(size for size in (n, usual, 1, 2, 4) if n % size == 0):
            blocks = _in_blocks(matrix, site, time_reversed)
            if abs(blocks + np.roll(blocks, (n, n), axis=(0, 1)).conj()).max() <= allowed:
                options = [f"interleaved={site == usual or site}"] * (site != n)
                options += ["time_reversed=True"] * time_reversed
                calls.append(f"from_bdg({', '.join(['M', *options])})")
    return calls
