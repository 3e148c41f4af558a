"""The steady state of a long chain by one sparse factorisation, where it is clearly unique."""

import numpy as np
import scipy.sparse
import scipy.sparse.linalg
from scipy.sparse.csgraph import reverse_cuthill_mckee

from fgs._accuracy import tolerance
from fgs._arrays import EPSILON, Array
from fgs._routes import Route, prefer
from fgs.linalg.dephasing.equation import DephasingEquation, coordinates, shaped


def steady_by_factors(equation: DephasingEquation) -> tuple[Array, float] | None:
    """G and its error, in O(N³) on a chain, or None if the general inverse has to find it."""
    if not equation.rows.any() or not equation.rates.any():
        return None
    n = len(equation.drift)
    is_narrow = n > 50 and _bandwidth(equation.drift) ** 2 <= n / 8
    if not prefer("dephased steady state", Route.SPARSE_LU, Route.DENSE_SOLVER, when=is_narrow):
        return None
    if (matrix := equation.written_out()) is None:
        return None
    # Real and imaginary parts as unknowns of their own halve the graph, and so the fill.
    one, (i, j) = scipy.sparse.eye_array(n * n, format="csr"), np.triu_indices(n, 1)
    upper, lower = one[i * n + j] / np.sqrt(2), one[j * n + i] / np.sqrt(2)
    unknowns = upper - lower
    if not equation.real:
        unknowns = scipy.sparse.vstack([unknowns, upper + lower, one[:: n + 1]], format="csr")
    matrix, source = unknowns @ matrix @ unknowns.T, unknowns @ coordinates(equation.source)
    try:
        # A symmetric ordering has less fill, until one pivot has to leave the diagonal.
        factors = scipy.sparse.linalg.splu(
            matrix.tocsc(), "MMD_ATA", diag_pivot_thresh=0.1, relax=1, panel_size=2
        )
    except RuntimeError:  # it is singular
        return None
    with np.errstate(all="ignore"):
        found = factors.solve(-source)
        found -= (correction := factors.solve(matrix @ found + source))
        # Two steps of the power method give the longest lifetime.
        slowest = factors.solve(np.random.default_rng(0).normal(size=len(source)), "T")
        lifetime = np.linalg.norm(factors.solve(slowest / np.linalg.norm(slowest)))
    error = float(abs(correction).max() + 4 * EPSILON * lifetime)
    if not error <= min(tolerance(), 1e-8) / 10:
        return None
    return shaped(unknowns.T @ found, equation.source), error


def _bandwidth(matrix: Array) -> int:
    """In the order of the rows that makes it least, roughly."""
    links = scipy.sparse.csr_matrix(matrix != 0)
    place, (rows, columns) = reverse_cuthill_mckee(links, True).argsort(), links.nonzero()
    return int(abs(place[rows] - place[columns]).max())
