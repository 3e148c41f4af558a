"""One Hamiltonian at many temperatures, from one factorisation."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from fgs._accuracy import ROUNDING
from fgs._arrays import IndexArray, RealArray
from fgs._batch import Batch
from fgs._operation import Stacked
from fgs._threads import joined
from fgs.batches.stack import MOST_SHARES, Entries, Reader, SummedStates, numbers_of, require
from fgs.core.sectors import sectors
from fgs.core.spin_chain import Model
from fgs.forms import Spectrum
from fgs.forms.momentum.sectors import LatticeForm
from fgs.forms.resolvent.route import prefers_resolvent
from fgs.linalg.dense.matrix_stacks import mixed_product
from fgs.operations.equilibrium.eigenstates import vacuum_energy

_FROZEN = 40.0
"""A mode with a larger βE is empty to rounding."""


class _Sums(NamedTuple):
    """Over the states of one sector, for each β."""

    log_count: RealArray
    """log Z, measured from the vacuum."""

    occupations: RealArray


def _sums(spectrum: Spectrum, betas: RealArray, parity: int | None) -> _Sums:
    """Of all states, or of those with this parity. A negative β counts from the full state."""
    exponents = np.multiply.outer(-np.abs(betas), spectrum.values)
    if parity is None:
        q = np.exp(exponents, out=exponents)
        return _Sums(np.log1p(q).sum(axis=1), q / (1 + q))
    is_odd = np.where(betas < 0, spectrum.full_parity, spectrum.vacuum_parity) != parity
    # One quasiparticle must be there, however cold it is, and its weight must not underflow.
    shift = np.minimum(exponents[:, 0] + _FROZEN, 0) * is_odd
    q = np.exp(np.minimum(exponents - shift[:, None], -1e-16))
    # The parity has the mean ∏(1 − q)/(1 + q), which is kept as a logarithm since it is near 1.
    plus = 1 + q
    logs = np.log1p(2 * q / (1 - q))
    total, signs = logs.sum(axis=1), np.where(is_odd, -1.0, 1.0)
    share = np.where(is_odd, -np.expm1(-total), 1 + np.exp(-total))
    # n = q/(1 + q) · (1 ∓ the mean without this mode) / (1 ± the mean).
    others = np.exp(logs - total[:, None])
    occupations = q / plus * (1 - signs[:, None] * others) / share[:, None]
    return _Sums(np.log(plus).sum(axis=1) + np.log(share / 2) + shift, occupations)


class Thermal(SummedStates):
    """Gibbs states. That of a spin ring is not Gaussian, but has its bilinears in this form."""

    def __init__(self, ham: Model, beta: Batch[float]) -> None:
        self.ham, self._betas = ham, numbers_of(beta)
        self._sectors = sectors(ham).confined()
        self.size, self.n_modes = len(beta), ham.n_modes
        self.axis, self.of_spins, self.is_ring = ham.axis, ham.of_spins, len(self._sectors) > 1
        self._forms = [sector._form for sector, _ in self._sectors]
        if isinstance(form := self._forms[0], LatticeForm) and not self.is_ring:
            self.lattice = form.lattice

    @cached_property
    def _spectra(self) -> list[Spectrum]:
        require(not prefers_resolvent(*self._forms, states=False))
        return [form.spectrum for form in self._forms]

    def _weighted(
        self, spectra: list[Spectrum], some: slice
    ) -> tuple[list[_Sums], RealArray, RealArray]:
        """The sums of each sector, the probabilities of the sectors, and log Z."""
        betas, sums, logs = self._betas[some], [], []
        for (sector, parity), spectrum in zip(self._sectors, spectra, strict=True):
            sums.append(_sums(spectrum, betas, parity))
            edge = vacuum_energy(sector, spectrum) + (betas < 0) * spectrum.values.sum()
            logs.append(sums[-1].log_count - betas * edge)
        total = np.logaddexp(*logs) if self.is_ring else logs[0]
        return sums, np.exp(logs - total), total

    def log_partitions(self) -> Stacked:
        spectra = self._spectra
        (values,) = joined(
            lambda some: self._weighted(spectra, some)[2:],
            self.size,
            32.0 * self.n_modes,
            "a batch",
        )
        errors = np.abs(self._betas) * float(spectra[0].errors.sum())
        return values, errors / np.maximum(np.abs(values), 1) + ROUNDING + 0 * values

    def energies(self) -> Stacked:
        """The means of the Hamiltonian itself, which is not a ring."""
        ((sector, _),), (spectrum,) = self._sectors, self._spectra
        levels, is_hot = spectrum.values, self._betas < 0

        def excitations(some: slice) -> tuple[RealArray]:
            return (
                (1 / (1 + np.exp(np.multiply.outer(np.abs(self._betas[some]), levels)))) @ levels,
            )

        (found,) = joined(excitations, self.size, 16.0 * self.n_modes, "a batch")
        values = vacuum_energy(sector, spectrum) + np.where(is_hot, levels.sum() - found, found)
        unit = np.maximum(np.abs(values - sector.constant), levels[(len(levels) - 1) // 2])
        return values, self._errors([spectrum]) + float(spectrum.errors.sum()) / unit

    def entropies(self) -> Stacked:
        """The von Neumann entropies of the whole states, which are not those of a ring."""
        (spectrum,) = self._spectra

        def entropy(some: slice) -> tuple[RealArray]:
            exponents = np.multiply.outer(np.abs(self._betas[some]), spectrum.values)
            q = np.exp(-exponents)
            return ((np.log1p(q) + exponents * q / (1 + q)).sum(axis=1),)

        (values,) = joined(entropy, self.size, 32.0 * self.n_modes, "a batch")
        errors = np.abs(self._betas) * float(spectrum.errors.sum()) / np.maximum(values, 1)
        return values, errors + self._errors([spectrum])

    def _errors(self, spectra: list[Spectrum]) -> RealArray:
        # On a ring the errors of all energies move the weights of the two sectors.
        noise = spectra[0].noise * (self.n_modes if self.is_ring else 1)
        offset = self.is_ring * ROUNDING * abs(self._sectors[0][0]._offset)
        return np.abs(self._betas) * (noise + offset) + ROUNDING

    def _entries(self, rows: IndexArray, columns: IndexArray) -> Reader:
        require(len(rows) <= max(MOST_SHARES // self.n_modes, self.n_modes))
        require(not prefers_resolvent(*self._forms, states=True))
        shares = [form.modes.shares(rows, columns) for form in self._forms]
        spectra = [form.modes.spectrum for form in self._forms]
        errors = self._errors(spectra)

        def entries(some: slice) -> Entries:
            betas = self._betas[some]
            if self.is_ring:
                sums, chances, _ = self._weighted(spectra, some)
                chances *= np.where(betas < 0, -1, 1) / chances.sum(axis=0)
                weights = [
                    (2 * own.occupations - 1) * p[:, None]
                    for own, p in zip(sums, chances, strict=True)
                ]
            else:
                weights = [np.tanh(np.multiply.outer(-betas / 2, spectra[0].values))]
            a, b = (
                [mixed_product(w, m.T) for w, m in zip(weights, part, strict=True) if m is not None]
                for part in zip(*shares, strict=True)
            )
            return np.sum(a, axis=0), np.sum(b, axis=0) if b else None, errors[some]

        return entries, 32.0 * self.n_modes
