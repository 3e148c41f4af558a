"""The ground states of many uniform rings, as sums over k."""

from functools import lru_cache

import numpy as np

from fgs._accuracy import SOLVER_NOISE
from fgs._arrays import Array, IndexArray, RealArray
from fgs._batch import Batch
from fgs._operation import Stacked
from fgs._threads import joined
from fgs.batches.ground import Ground, Lowest, OfMatrices, lowest_states
from fgs.batches.hamiltonians import Chains, Matrices
from fgs.batches.states import MOST_SHARES, Entries, Reader, SummedStates, require
from fgs.core.spin_chain import Model
from fgs.forms.lattice import Lattice


class OfRings(Ground, SummedStates):
    """Uniform rings, with A(k) = h_0 + 2 h_1 cos k and B(k) = −2iΔ sin k for 0 ≤ k ≤ π."""

    def __init__(self, hams: Chains, parity: int | None) -> None:
        super().__init__(hams, parity, None)
        self._rings, self.lattice = hams, Lattice((hams.n_modes,), hams.closing[:1], 1)

    def _block(self, sites: IndexArray) -> Reader:
        return self._entries(sites[:, None], sites)  # the members differ in their boundaries

    def _solved(
        self, sign: int, parity: int | None, some: slice
    ) -> tuple[Array, Array, Array, Lowest]:
        """A(k), Δ sin k and E(k) of the pairs ±k, and the filling of the momenta 0 and π."""
        count, (paired, alone) = some.stop - some.start, _momenta(self.n_modes, sign)
        onsite, hopping, pairing = (x.T for x in self._rings.couplings(some))
        a = np.broadcast_to(onsite + 2 * np.cos(paired)[:, None] * hopping, (len(paired), count))
        b = 2 * np.sin(paired)[:, None] * pairing
        energies = a * a
        energies += b * b
        np.sqrt(energies, out=energies)
        # Of the pairs, only the lowest can compete for one quasiparticle.
        levels = np.empty((len(alone) + 2, count))
        levels[:-2] = onsite + 2 * np.cos(alone)[:, None] * hopping
        levels[-2:] = energies.min(axis=0)
        lowest = lowest_states(levels, 1, parity, None)
        scales = np.abs(onsite[0]) + 2 * np.maximum(np.abs(hopping[0]), np.abs(pairing[0]))
        total = lowest.energies + levels[-1] - energies.sum(axis=0)
        require(1e-100 < scales.max() < 1e100)  # so that the squares are in range
        scales = np.where(scales > 1e-120, scales, np.nan)
        return a, b, energies, lowest._replace(energies=total, scales=scales)

    def energies(self) -> Stacked:
        def energies(some: slice) -> Stacked:
            found = [self._solved(*own, some)[3] for own in self._allowed(self._rings.closing)]
            values = np.minimum(found[0].energies, found[-1].energies) + self._rings.offsets(some)
            unit = np.maximum(np.abs(values), np.minimum(found[0].scales, 1))
            return values, SOLVER_NOISE * self.n_modes * found[0].scales / unit

        return joined(energies, self.size, 16.0 * self.n_modes, "a batch")

    def _entries(self, rows: IndexArray, columns: IndexArray) -> Reader:
        distances, place = np.unique(rows - columns, return_inverse=True)
        require(len(distances) * self.n_modes <= MOST_SHARES)
        has_pairs = distances.any() and self._rings.pairing.any()

        def entries(some: slice) -> Entries:
            parts, found = [], []
            for sign, parity in self._allowed(self._rings.closing):
                a, b, energies, lowest = self._solved(sign, parity, some)
                paired, alone = (np.outer(distances, k) for k in _momenta(self.n_modes, sign))
                ends = np.cos(alone) @ (2.0 * lowest.filled[:-2] - 1)
                own = [ends - 2 * np.cos(paired) @ (a / energies)]
                if has_pairs:
                    own.append(-2 * np.sin(paired) @ (b / energies))
                parts.append(np.array(own))
                found.append(lowest)
            is_last, errors = self._chosen(found, some)
            blocks = np.where(is_last, parts[-1], parts[0]).mT[..., place] / self.n_modes
            return blocks[0], blocks[1] if has_pairs else None, errors

        return entries, 16.0 * self.n_modes


def ground(
    ham: Batch[Model], *, parity: int | None = None, particles: int | None = None
) -> OfMatrices | OfRings:
    """As rings if that is what they all are, and otherwise as matrices."""
    chains = Chains.of(ham)
    if chains is not None and chains.is_uniform_ring and particles is None:
        return OfRings(chains, parity)
    return OfMatrices(Matrices(ham) if chains is None else chains, parity, particles)


@lru_cache(maxsize=4)
def _momenta(n: int, sign: int) -> tuple[RealArray, RealArray]:
    """Those between 0 and π, and those at the two ends."""
    turns = np.arange(sign < 0, n + 1, 2)
    is_end = turns % n == 0
    return turns[~is_end] * (np.pi / n), turns[is_end] * (np.pi / n)
