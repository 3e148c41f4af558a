"""DMRG on Gaussian states, after Fishman and White, and Schuch and Bauer.

Left of a cut, all modes but the few of the bond are frozen. Terms that join a frozen mode to any
other have no expectation value, so the two bonds and the sites between them form a small quadratic
problem of their own. A sweep solves it, adds its first sites to the left bond, and moves on.

That search is local: it cannot move a particle between sectors or over a long way. So the energy
on which it settles is compared with the exact one. If truncation does not explain the difference,
one sweep compresses the exact ground state instead, and the search goes on from there.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from itertools import repeat
from typing import Any, NamedTuple

import numpy as np
import scipy.linalg
import scipy.sparse

from fgs import _checks as check
from fgs._arrays import Array, IndexArray, RealArray
from fgs._operation import operation
from fgs._progress import tracked
from fgs.core.sectors import quadratic
from fgs.core.spin_chain import Model
from fgs.forms import Form
from fgs.forms.resolvent.sums import mode_sum
from fgs.mps.algebra import Algebra, algebra_of, rows_of
from fgs.mps.circuit import CircuitForm
from fgs.mps.exact_ground import DenseGround, SparseGround, norm_of
from fgs.mps.search import GroundStateSearch, Step, Way, best_so_far, search
from fgs.mps.state import GaussianMPS
from fgs.mps.sweep import Gate, Sweep

_STRIDE = 8
"""Sites compressed after each local solve, which sees twice as many."""

_MOST_SWEEPS = 20
_BIASES = (1e-4, 1e-8, 1e-12)
"""How much the first, second and later sweeps favour modes that are exposed or cheap to excite.

Without it a mode that is not entangled yet could be frozen, and would then never become so.
"""

_SAME_ENERGY = 1e-12
"""Energies are compared to this fraction of N times the norm."""

_UNSEEN = 10
"""How much more weight a critical chain may lose than its local problems show."""

_LIFT = 300
"""In units of the resolution. It leaves a zero mode with an occupation near 1e-8."""

_RESOLUTIONS = (1e-12, 1e-7)
"""Down to which fraction of the norm levels are resolved. The second is safe from cancellation."""


@operation
def dmrg(
    ham: Model,
    max_modes: int,
    *,
    tol: float = 1e-9,
    max_sweeps: int = _MOST_SWEEPS,
    progress: bool = False,
) -> GroundStateSearch:
    """The ground state as a Gaussian MPS, without ever forming an N×N matrix.

    For a sparse short-range Ĥ a sweep takes O(N max_modes³) time and O(N max_modes²) memory. The
    energy is variational. Once it has settled it is compared with the exact ground energy, which
    also takes O(N). A search that is stuck goes on from the compressed exact ground state.

    It searches all parities and particle numbers. States whose energies differ by less than the
    truncation are not told apart, so a long ordered chain may come out with either parity. A ring
    needs about twice the modes of an open chain.

    Args:
        ham: A Hamiltonian or an open spin chain. For a spin ring, pass one of its sectors.
        max_modes: The most entangled modes at a cut: the bond dimension is 2^max_modes.
        tol: Stop once a sweep changes the energy by less than this fraction of its distance from
            the middle of the spectrum.
        max_sweeps: The most sweeps, each there and back. Convergence takes at least three. A
            search that does not converge raises `AccuracyError`. With fewer than the default, it
            gives a `ConvergenceWarning` instead.
        progress: Show a progress bar.

    Returns:
        A `GroundStateSearch`, with the state, its energy and whether it has converged.

    >>> import fgs
    >>> chain = fgs.models.ising_chain(100, field=1.5)
    >>> abs(dmrg(chain, max_modes=6).energy - fgs.ground_energy(chain)) < 1e-9
    True
    """
    ham = quadratic(ham, "dmrg needs a single quadratic Hamiltonian")
    sweeps = _Sweeps(ham._form, check.whole_number(max_modes, "max_modes"))
    limit = "max_sweeps", check.whole_number(max_sweeps, "max_sweeps", minimum=1)
    tol = check.positive_number(tol, "tol")
    # Two strong biases can hide the same weak entanglement, and so agree on a wrong energy.
    found = search(
        sweeps,
        ham._offset,
        tol=tol,
        limit=limit,
        progress=progress,
        fewest=len(_BIASES),
        is_cut_short=max_sweeps < _MOST_SWEEPS,
    )
    return replace(found, mps=found.mps._like(ham))


class _Block(NamedTuple):
    """All sites on one side of a cut, as seen through the bond."""

    hamiltonian: Array
    """Among the modes of the bond."""

    frontier: IndexArray
    """The sites of the block that Ĥ couples to sites beyond the cut."""

    amplitudes: Array
    """Of the bond's modes on those sites."""


class _Direction:
    """The chain as a sweep in one direction meets it."""

    def __init__(self, algebra: Algebra, a: Any, b: Any, cuts: list[int], max_modes: int):
        self._algebra, self._cuts, self._max_modes = algebra, cuts, max_modes
        self._n_sites = cuts[-1]
        self.matrix = scipy.sparse.csr_array(algebra.matrix(a, b))
        self.matrix.eliminate_zeros()
        self._farthest = np.arange(self._n_sites)
        np.maximum.at(self._farthest, *(abs(a) + abs(b)).nonzero())
        nothing = np.zeros((0, 0), self.matrix.dtype)
        self._empty = _Block(nothing, np.empty(0, np.intp), nothing)
        self._blocks: dict[int, _Block] = {}

    def sweep(
        self, opposite: "_Direction", bias: float, exact: SparseGround | DenseGround | None = None
    ) -> Iterator[tuple[list[Gate], float, float]]:
        """Yield the gates, the energy and the discarded weight of each stride.

        In the first sweep the opposite direction has no blocks yet, and the chain seems to end.
        With `exact`, that state is compressed in place of the local solutions.
        """
        left, n = self._empty, self._n_sites
        strides = zip(self._cuts, self._cuts[1:], [*self._cuts[2:], n], strict=False)
        for start, stop, end in tracked(strides, "DMRG sweep", len(self._cuts) - 1):
            right = opposite._blocks.pop(n - end, self._empty)
            right = right._replace(frontier=n - 1 - right.frontier)
            left, gates, energy, discarded = self._stride(
                left, right, start, stop, end, bias, exact
            )
            self._blocks[stop] = left
            yield gates, energy, discarded

    def _stride(
        self,
        left: _Block,
        right: _Block,
        start: int,
        stop: int,
        end: int,
        bias: float,
        exact: SparseGround | DenseGround | None,
    ) -> tuple[_Block, list[Gate], float, float]:
        """Solve the sites from `start` to `end`, and add those before `stop` to the left block."""
        algebra, width = self._algebra, self._algebra.width
        sites = np.concatenate([left.frontier, np.arange(start, end), right.frontier])
        physical = np.eye(width * (end - start))
        amplitudes = scipy.linalg.block_diag(left.amplitudes, physical, right.amplitudes)
        rows = rows_of(sites, width)
        local = amplitudes.conj().T @ self.matrix[rows][:, rows].toarray() @ amplitudes
        first, last = len(left.hamiltonian), len(local) - len(right.hamiltonian)
        local[:first, :first], local[last:, last:] = left.hamiltonian, right.hamiltonian

        if exact:
            ground = exact.window(start, stop)
        else:
            energies, modes = algebra.canonical(local)
            ground = modes @ algebra.diagonal(_filling(energies, bias)) @ modes.conj().T
        sweep, gates = Sweep(algebra, ground, first // width), []
        basis, farthest = np.eye(len(local), dtype=local.dtype), self._farthest[sites].repeat(width)
        for site in range(start, stop):
            window = sweep.next_window
            exposed = amplitudes[farthest > site, window]
            bond = len(sweep.take_site(bias * exposed.conj().T @ exposed))
            gates.append(
                sweep.freeze(max(bond - min(self._max_modes, self._n_sites - site - 1), 0))
            )
            for columns in (basis, amplitudes):
                columns[:, window] = columns[:, window] @ gates[-1].rotation

        local, kept = basis.conj().T @ local @ basis, sweep.window
        if exact:
            exact.keep(basis[: len(ground), kept])
        frozen = algebra.diagonal(np.concatenate([gate.frozen for gate in gates]))
        energy = np.vdot(frozen, local[: kept.start, : kept.start]).real / (2 * width)
        frontier = (sites < stop) & (self._farthest[sites] >= stop)
        block = _Block(
            local[kept, kept].copy(), sites[frontier], amplitudes[frontier.repeat(width), kept]
        )
        return block, gates, float(energy), sum(sweep.discarded)


def _filling(energies: RealArray, bias: float) -> RealArray:
    """+1 for the full modes and −1 for the empty ones, with a trace of the lowest excitations.

    The trace keeps long waves in the bond. A level that crosses zero only over many sites, as in
    a dilute gas, would otherwise never be found.
    """
    ranks = np.arange(len(energies))[::-1]  # the energies come largest first
    sizes = 1 - bias * 0.25**ranks
    return np.where(energies < 0, sizes, -sizes)


class _Sweeps:
    """The state after each sweep to the right, and a way out if it is stuck."""

    def __init__(self, form: Form, max_modes: int):
        algebra, n = algebra_of(form), form.n_modes
        sparse = form.sparse_blocks()
        a, b = (scipy.sparse.csr_array((n, n) if m is None else m) for m in sparse or form.blocks())
        cuts = [*range(0, n, _STRIDE), n]
        self._form, self._algebra, self._cuts, self._is_sparse = form, algebra, cuts, bool(sparse)
        self._rightward = _Direction(algebra, a, b, cuts, max_modes)
        self._leftward = _Direction(
            algebra, a[::-1, ::-1], b[::-1, ::-1], [n - c for c in cuts[::-1]], max_modes
        )
        self._norm = norm_of(self._rightward.matrix)
        self.rounding = _SAME_ENERGY * n * self._norm

    def __iter__(self) -> Iterator[Step]:
        yield self._to_the_right(_BIASES[0])
        yield from map(self._there_and_back, _BIASES[1:-1])
        yield from best_so_far(self._polished())

    @cached_property
    def lowest(self) -> float:
        if self._is_sparse:
            return -mode_sum(self._form).value / 2
        return -float(self._form.spectrum.values.sum()) / 2

    def way_down(self, settled: Step, tol: float) -> Way | None:
        is_within_tol = settled.energy - self.lowest <= tol * abs(settled.energy)
        if self._is_explained(settled, _UNSEEN if is_within_tol else 1):
            return None
        matrix = self._rightward.matrix
        if not self._is_sparse:
            return Way(
                self._to_the_right(0.0, DenseGround(self._algebra, matrix)), self._polished()
            )
        n = self._form.n_modes
        identity = self._algebra.matrix(scipy.sparse.eye_array(n), scipy.sparse.csr_array((n, n)))
        for resolution in _RESOLUTIONS:
            # Zero modes would look mixed and take up the bond. A little energy empties them.
            lifted = scipy.sparse.csr_array(matrix + _LIFT * resolution * self._norm * identity)
            exact = SparseGround(lifted, self._algebra.width, self._cuts, resolution)
            with suppress(np.linalg.LinAlgError):
                if self._is_explained(compressed := self._to_the_right(0.0, exact)):
                    return Way(compressed, self._polished())
        return Way(
            None,
            None,
            "Rounding hides its smallest levels from the sweeps: "
            "use compress(ground_state(ham), max_modes)",
        )

    def _is_explained(self, step: Step, allowance: float = 1) -> bool:
        """Compression makes as many excitations as it discards weight, each at most the norm."""
        truncation = allowance * self._norm * step.mps.truncation_error
        return step.energy - self.lowest <= truncation + self.rounding

    def _polished(self) -> Iterator[Step]:
        return map(self._there_and_back, repeat(_BIASES[-1]))

    def _there_and_back(self, bias: float) -> Step:
        for _ in self._leftward.sweep(self._rightward, bias):
            pass
        return self._to_the_right(bias)

    def _to_the_right(self, bias: float, exact: SparseGround | DenseGround | None = None) -> Step:
        sweep = self._rightward.sweep(self._leftward, bias, exact)
        strides, energies, discarded = zip(*sweep, strict=True)
        circuit = CircuitForm(self._algebra, [gate for gates in strides for gate in gates])
        return Step(float(np.sum(energies)), GaussianMPS._of_circuit(circuit, sum(discarded)))
