"""One Hamiltonian at many temperatures, from one factorisation."""

from collections.abc import Callable
from typing import Any

import numpy as np

from fgs._accuracy import ROUNDING
from fgs._arrays import EPSILON, IndexArray, RealArray
from fgs._batch import Batch
from fgs._operation import Stacked
from fgs._threads import joined
from fgs.batches.states import MOST_SHARES, Entries, Reader, SummedStates, numbers_of, require
from fgs.core.sectors import sectors
from fgs.core.spin_chain import Model
from fgs.forms import Spectrum
from fgs.forms.momentum.sectors import LatticeForm
from fgs.forms.resolvent.route import prefers_resolvent
from fgs.linalg.dense.matrix_stacks import mixed_product
from fgs.operations.equilibrium.fillings import vacuum_energy


class Thermal(SummedStates):
    """Gibbs states, from t = tanh(|β|E/2) of each mode. Arrays have the axes (mode, member).

    A spin ring's sector has the further factor (1 ± P)/2, where the parity P has the mean ∏t. Its
    state is not Gaussian, but its bilinears are those of one that is.
    """

    def __init__(self, ham: Model, beta: Batch[float]) -> None:
        self.ham, self._betas, self._sectors = ham, numbers_of(beta), sectors(ham)
        self.size, self.n_modes, self.is_ring = len(beta), ham.n_modes, self._sectors.is_ring
        self.axis, self.of_spins = ham.axis, ham.of_spins
        self._forms = [sector._form for sector in self._sectors]
        if isinstance(form := self._forms[0], LatticeForm) and not self.is_ring:
            self.lattice = form.lattice

    def _sum(self, summed: Callable[[RealArray, list[Spectrum]], Stacked]) -> Stacked:
        require(not prefers_resolvent(*self._forms, states=False))
        spectra = [form.spectrum for form in self._forms]
        return joined(
            lambda some: summed(self._betas[some], spectra),
            self.size,
            16.0 * self.n_modes,
            "a batch",
        )

    def log_partitions(self) -> Stacked:
        def summed(betas: RealArray, spectra: list[Spectrum]) -> Stacked:
            _, weights, parities, largest = self._weighted(betas, spectra)
            total = (weights * (1 + parities)).sum(axis=0) / len(weights)
            values, noise = largest + np.log(total), spectra[0].errors.sum()
            errors = (np.abs(betas) * noise + self.n_modes * EPSILON) / np.abs(total)
            return values, errors / np.maximum(np.abs(values), 1) + 0 * values

        return self._sum(summed)

    def energies(self) -> Stacked:
        """The means of the Hamiltonian itself, which is not a ring."""

        def summed(betas: RealArray, spectra: list[Spectrum]) -> Stacked:
            (spectrum,), ham = spectra, self._sectors[1]
            levels = spectrum.values
            above = levels @ (1 - np.tanh(np.multiply.outer(levels / 2, betas))) / 2
            values = vacuum_energy(ham, spectrum) + above
            unit = np.maximum(np.abs(values - ham.constant), min(levels[(len(levels) - 1) // 2], 1))
            return values, np.abs(betas) * spectrum.noise + self.n_modes * spectrum.noise / unit

        return self._sum(summed)

    def entropies(self) -> Stacked:
        """The von Neumann entropies of the whole states, which are not those of a ring."""

        def summed(betas: RealArray, spectra: list[Spectrum]) -> Stacked:
            exponents = np.multiply.outer(spectra[0].values, -np.abs(betas))
            q = np.exp(exponents)
            values = (np.log1p(q) - exponents * q / (1 + q)).sum(axis=0)
            return values, np.abs(betas) * spectra[0].errors.sum() / np.maximum(
                values, 1
            ) + ROUNDING

        return self._sum(summed)

    def _weighted(
        self, betas: RealArray, spectra: list[Spectrum]
    ) -> tuple[list[RealArray], RealArray, RealArray, RealArray]:
        """For each sector: t of its `_runs`, its relative trace, and ±∏t. Then the largest log."""
        sizes, is_hot = np.abs(betas), betas < 0
        tanhs, logs, parities = [], [], []
        for (ham, parity), spectrum in zip(self._sectors.confined(), spectra, strict=True):
            starts, counts = _runs(spectrum.values)
            t = np.multiply.outer(spectrum.values[starts] / 2, sizes)
            tanhs.append(np.tanh(t, out=t))
            edge = vacuum_energy(ham, spectrum) + is_hot * spectrum.values.sum()
            work = 0.5 * t
            work += 0.5
            logs.append(-betas * edge - counts @ np.log(work, out=work))
            if parity is None:
                parities.append(0 * betas)
            else:
                t += 1e-30  # so that a zero mode can be divided out again
                signs = np.where(is_hot, spectrum.full_parity, spectrum.vacuum_parity)
                parities.append(parity * signs * np.exp(counts @ np.log(t, out=work)))
        largest = np.maximum(logs[0], logs[-1])
        return tanhs, np.exp(logs - largest), np.array(parities), largest

    def _entries(self, rows: IndexArray, columns: IndexArray) -> Reader:
        require(len(rows) <= max(MOST_SHARES // self.n_modes, self.n_modes))
        require(not prefers_resolvent(*self._forms, states=True))
        found = [form.modes.shares(rows, columns) for form in self._forms]
        is_paired = any(b is not None for _, b in found)
        shares = [
            np.vstack([a, 0 * a if b is None else b]).T if is_paired else a.T for a, b in found
        ]
        spectra = [form.modes.spectrum for form in self._forms]
        if self.is_ring:
            pairs = zip(shares, spectra, strict=True)
            shares = [np.add.reduceat(own, _runs(spectrum.values)[0]) for own, spectrum in pairs]

        def entries(some: slice) -> Entries:
            betas = self._betas[some]
            errors = np.abs(betas) * spectra[0].noise + ROUNDING
            if self.is_ring:
                tanhs, weights, parities, largest = self._weighted(betas, spectra)
                total = (weights * (1 + parities)).sum(axis=0)
                values: Any = sum(
                    weight[:, None]
                    * (mixed_product(t.T, own) + parity[:, None] * mixed_product(1 / t.T, own))
                    for t, weight, parity, own in zip(tanhs, weights, parities, shares, strict=True)
                )
                values *= (np.where(betas < 0, 1, -1) / total)[:, None]
                # The errors of all energies move the weights, and the sum may cancel.
                errors = (self.n_modes * errors + EPSILON * np.abs(largest)) / np.abs(total)
            else:
                values = mixed_product(
                    np.tanh(np.multiply.outer(-betas / 2, spectra[0].values)), shares[0]
                )
            return values[:, : len(rows)], values[:, len(rows) :] if is_paired else None, errors

        return entries, 16.0 * self.n_modes


def _runs(values: RealArray) -> tuple[IndexArray, RealArray]:
    """Where each run of equal values starts, and its length. On a ring, k and −k make one."""
    is_edge = np.ones(len(values) + 1, bool)
    is_edge[1:-1] = values[1:] != values[:-1]
    (edges,) = is_edge.nonzero()
    return edges[:-1], 1.0 * (edges[1:] - edges[:-1])
