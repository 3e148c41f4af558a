"""Say whether a matrix is the Hamiltonian that was meant, and if not, what went wrong."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sparse

import fgs
from crosscheck.diagnosing.result import Diagnosis, format_number
from crosscheck.diagnosing.slips import Comparison, Slip
from crosscheck.layouts import Layout, layouts_of

_ENTRIES_SHOWN = 4
_LAYOUTS_EXPLAINED = 16
_SAMPLED_ROWS = 64


@dataclass
class _Attempt:
    """The user's matrix, read in one layout, against one Hamiltonian."""

    matrix: Any
    layout: Layout
    meant: Any
    cells: tuple[int, ...]
    sector: str
    unit: float  # the largest entry that is meant

    @cached_property
    def found(self) -> Any:
        return self.layout.read(self.matrix)

    @cached_property
    def sample(self) -> tuple[Any, Any]:
        """Some rows of what was found and of what is meant, which rule out most layouts."""
        size = self.meant.shape[0]
        some = np.sort(np.random.default_rng(0).permutation(size)[:_SAMPLED_ROWS])
        return self.layout.read(self.matrix, some), self.meant[some]

    def fits(self, tolerance: float) -> bool:
        def are_near(found: Any, meant: Any) -> bool:
            return bool(abs(found - meant).max() <= tolerance * self.unit)

        return are_near(*self.sample) and are_near(self.found, self.meant)

    @cached_property
    def misfit(self) -> int:
        """The entries that only one of the two has. Few slips change that, but most layouts do."""
        found, meant = (abs(rows) > 1e-6 * self.unit for rows in self.sample)
        return int((found != meant).nnz)

    @cached_property
    def comparison(self) -> Comparison:
        return Comparison(self.found, self.meant, self.cells)

    @cached_property
    def wanted(self) -> Any:
        return self.layout.express(self.meant).tocsr()

    def worst(self) -> tuple[float, tuple[int, int]]:
        difference = abs(self.matrix - self.wanted)
        row, column = divmod(int(difference.argmax()), difference.shape[0])
        return float(difference[row, column]), (row, column)


def compare_operator(
    matrix: Any, ham: fgs.Hamiltonian | fgs.SpinChain, tolerances: tuple[float, ...]
) -> Diagnosis:
    """The first tolerance at which the matrix is right, or is wrong by named slips, decides."""
    n = ham.n_modes
    if matrix.shape not in ((n, n), (2 * n, 2 * n)):
        hint = (
            " (a 2^N many-body matrix is neither)" if matrix.shape == (2 ** min(n, 64),) * 2 else ""
        )
        return Diagnosis(
            f"No convention fits: the matrix has shape {matrix.shape}, but a Hamiltonian with "
            f"N = {n} needs {2 * n}×{2 * n}, or {n}×{n} without pairing{hint}."
        )
    entries = sparse.coo_array(matrix if sparse.issparse(matrix) else matrix + 0j, dtype=complex)
    for bad in np.flatnonzero(~np.isfinite(entries.data))[:1]:
        place = [int(entries.row[bad]), int(entries.col[bad])]
        return Diagnosis(f"No convention fits: entry {place} of the matrix is not finite.")
    attempts = _attempts(entries.tocsr(), ham)
    for tolerance in tolerances:
        if fitting := [a for a in attempts if a.fits(tolerance)]:
            return _match(fitting)
        likely = sorted(attempts, key=lambda a: a.misfit)[:_LAYOUTS_EXPLAINED]
        explained = [(a, a.comparison.slips(tolerance * a.unit)) for a in likely]
        best, slips = min(explained, key=lambda pair: _implausibility(*pair))
        if all(slip.words for slip in slips):
            break
    return _mismatch(best, slips, tolerance)


def _attempts(matrix: Any, ham: fgs.Hamiltonian | fgs.SpinChain) -> list[_Attempt]:
    if isinstance(ham, fgs.Hamiltonian):
        sectors = {"": ham}
    elif ham.is_ring:
        sectors = {"even": ham.sector(+1), "odd": ham.sector(-1)}
    else:
        sectors = {"": ham.sector(+1)}
    attempts = []
    for sector, fermions in sectors.items():
        h, delta = fermions.to_sparse()
        meant = sparse.block_array([[h, delta], [-delta.conj(), -h.conj()]], format="csr")
        shape = fermions.sites.shape
        cells, cell = (shape[:-1], shape[-1]) if len(shape) > 1 else (shape, 1)
        layouts = layouts_of(matrix.shape[0], ham.n_modes, cell)
        unit = float(abs(meant).max())
        attempts += [_Attempt(matrix, layout, meant, cells, sector, unit) for layout in layouts]
    return sorted(attempts, key=lambda attempt: attempt.layout.oddity)


def _implausibility(attempt: _Attempt, slips: list[Slip]) -> tuple[float, ...]:
    is_explained = all(slip.words for slip in slips)
    spoilt = 0 if is_explained else sum(len(slip.rows) for slip in slips)
    # A doubled pairing in the plain matrix is also a halved hopping in one with another factor.
    unlikely = sum("pairing is doubled" not in (slip.words or "") for slip in slips)
    return spoilt, len(slips), unlikely, attempt.layout.oddity


def _named(attempt: _Attempt) -> str:
    sector = f", in the ring's sector of {attempt.sector} parity" if attempt.sector else ""
    return attempt.layout.description + sector


def _match(fitting: list[_Attempt]) -> Diagnosis:
    best = fitting[0]
    error, place = best.worst()
    lines = [f"The matrix is {_named(best)} (error {error:.1g})."]
    if best.sector:
        lines.append("Only the states of that parity are states of the ring.")
    if best.layout.basis == "dirac" and not best.meant.data.imag.any():
        lines.append("As Ĥ is real, a matrix for Ψ = (a, a†) with the wrong sign looks the same.")
    if len(fitting) > 1:
        lines.append("This Hamiltonian is too symmetric to rule out that it is")
        lines += [f"  - {_named(attempt)}" for attempt in fitting[1:]]
    layouts = tuple(attempt.layout for attempt in fitting)
    return Diagnosis("\n".join(lines), layouts, best.layout, error, place)


def _mismatch(best: _Attempt, slips: list[Slip], tolerance: float) -> Diagnosis:
    lines = [f"No convention fits. The nearest is {_named(best)}. There:"]
    allowed = tolerance * best.unit * abs(best.layout.factor) / 4
    for slip in sorted(slips, key=lambda slip: not slip.words):
        words = slip.words or "entries differ in no known way"
        lines.append(f"  - {words}{_entries(best, slip, allowed)}")
    lines.append("Rows and columns count from 0.")
    error, place = best.worst()
    names = tuple(slip.words for slip in slips if slip.words)
    return Diagnosis("\n".join(lines), (), best.layout, error, place, slips=names)


def _entries(attempt: _Attempt, slip: Slip, allowed: float) -> str:
    """Where a slip shows in the user's own matrix."""
    rows = abs(attempt.layout.rows(attempt.meant.shape[0] // 2))
    marks = sparse.csr_array(
        (np.ones(len(slip.rows)), (slip.rows, slip.columns)), attempt.meant.shape
    )
    spoilt = (rows @ marks @ rows.T).multiply(abs(attempt.matrix - attempt.wanted) > allowed)
    places = np.transpose(spoilt.nonzero())
    if not len(places):
        return f": a {attempt.matrix.shape[0]}×{attempt.matrix.shape[0]} matrix has no place for it"
    places = places[np.lexsort(places.T[::-1])]
    i, j = places[0]
    found, wanted = (format_number(m[i, j], attempt.unit) for m in (attempt.matrix, attempt.wanted))
    text = f": entry [{i}, {j}] is {found} instead of {wanted}"
    if others := [str(place) for place in places[1:_ENTRIES_SHOWN].tolist()]:
        more = len(places) - _ENTRIES_SHOWN
        text += f"; see also {', '.join(others)}" + (f" and {more} more" if more > 0 else "")
    return text
