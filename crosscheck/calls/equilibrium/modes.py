"""Modes, levels and bands."""

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import numpy as np

import fgs
from crosscheck._arrays import Array, swap_halves
from crosscheck.calls.references import sparse, uniform
from crosscheck.calls.references.arguments import gamma_of, model_of, spread
from crosscheck.calls.references.brute_force import spectrum_of
from crosscheck.calls.references.systems import system_of
from crosscheck.calls.registry import EXACT, FOCK, FORMULAS, SPARSE, Call, call, enter, witness
from crosscheck.calls.samples import Samples
from crosscheck.comparison import TOLERANCE, Comparison, Findings, Inapplicable
from crosscheck.limits import COSTLY_MODES, DIRAC_MODES, MAX_MODES
from crosscheck.textbook.entanglement import natural_occupations
from crosscheck.textbook.lattice import arrangements
from crosscheck.textbook.matrices import dagger
from crosscheck.textbook.topology import fourier_blocks


def _modes(s: Samples) -> list[Call]:
    count = None if s.n <= DIRAC_MODES or s.bands else 3
    lowest = [call(s.quadratic, min(2, s.n))] if s.n <= DIRAC_MODES else []
    return [call(s.quadratic, count).titled("mode energies"), *lowest]


enter("mode_energies", _modes, MAX_MODES)


@witness("mode_energies", FOCK)
def _(result: Array, ham: Any) -> Findings:
    """Every way to fill the modes gives one level."""
    levels, n = spectrum_of(system := system_of(ham)), ham.n_modes
    fillings = np.indices((2,) * n).reshape(n, -1).T - 0.5
    return Comparison(np.sort(fillings @ result), levels, system.tolerance())


@witness("mode_energies")
def _(result: Array, ham: Any, count: int | None = None) -> Findings:
    model = model_of(ham)
    return Comparison(result, model.sector().mode_energies[:count], TOLERANCE * model.scale)


@witness("mode_energies", FORMULAS)
def _(result: Array, ham: Any, count: int | None = None) -> Findings:
    expected = uniform.crystal_of(ham).mode_energies[:count]
    return Comparison(result, expected, TOLERANCE * system_of(ham).scale)


@witness("mode_energies", SPARSE)
def _(result: Array, ham: Any, count: int | None = None) -> Findings:
    return sparse.lowest_modes(result, system_of(ham).sparse(), count)


@witness("mode_energies", EXACT)
def _(result: Array, ham: Any) -> Comparison:
    """∏ E_k = |det(h + Δ)| on a real open chain.

    It weighs each energy by its relative error, and so sees edge modes far below any tolerance.
    """
    system = system_of(ham)
    h, delta = (part.toarray() for part in system.sector()[:2])
    if np.triu(abs(h) + abs(delta), 2).any() or h.imag.any() or delta.imag.any():
        raise Inapplicable
    h, delta = h.real, delta.real
    # Only the bidiagonal solvers promise every digit of a tiny energy.
    if (h + delta).diagonal(1).any() and (h + delta).diagonal(-1).any() and h.diagonal().any():
        raise Inapplicable
    determinant, bound = _determinant(h, delta)
    if not determinant or _log(determinant) - np.log(system.scale) * ham.n_modes < -600:
        raise Inapplicable
    # Where the determinant is a sum of terms of one sign, rounding cannot move it.
    if _log(bound) - _log(determinant) > math.log(1e3):
        raise Inapplicable
    meaning = "the logarithm of the product of the energies"
    return Comparison(np.log(result).sum(), _log(determinant), 1e-9, meaning)


def _determinant(h: np.ndarray, delta: np.ndarray) -> tuple[Fraction, Fraction]:
    """|det(h + Δ)| without rounding, and the sum of the sizes of its terms."""
    values, bounds = [Fraction(0), Fraction(1)], [Fraction(0), Fraction(1)]
    for j in range(len(h)):
        onsite = Fraction(h[j, j])
        bond = Fraction(h[j - 1, j]) ** 2 - Fraction(delta[j - 1, j]) ** 2
        values = [values[1], onsite * values[1] - bond * values[0]]
        bounds = [bounds[1], abs(onsite) * bounds[1] + abs(bond) * bounds[0]]
    return abs(values[1]), bounds[1]


def _log(number: Fraction) -> float:
    return math.log(number.numerator) - math.log(number.denominator)


enter("diagonalize", lambda s: [call(s.quadratic)], DIRAC_MODES)


@witness("diagonalize")
def diagonalize(result: Any, ham: Any) -> Iterator[Comparison]:
    sector = model_of(ham).sector()
    energies, unitary, tolerance = result.energies, result.unitary, TOLERANCE * sector.scale
    yield Comparison(energies, sector.mode_energies, tolerance)
    yield from _is_bogoliubov(unitary)
    levels = np.concatenate([-energies, energies]) / 2
    yield Comparison((unitary * levels) @ dagger(unitary), sector.matrix, tolerance)


def _without_pairing(s: Samples) -> list[Call]:
    if s.fermions.conserves_number:
        return [call(s.quadratic)]
    return [call(fgs.Hamiltonian(s.system.sector().hopping))]


enter("levels", _without_pairing, COSTLY_MODES)


@witness("levels")
def levels(result: Any, ham: Any) -> Iterator[Comparison]:
    sector = model_of(ham).sector()
    n, orbitals, tolerance = sector.n_modes, result.orbitals, TOLERANCE * sector.scale
    h = 2 * sector.matrix[n:, n:]
    yield Comparison(result.energies, np.linalg.eigvalsh(h), tolerance)
    yield Comparison(dagger(orbitals) @ orbitals, np.eye(n))
    yield Comparison(h @ orbitals, orbitals * result.energies, tolerance)


enter("natural_modes", lambda s: [call(s.part(x)) for x in s.states], DIRAC_MODES)


@witness("natural_modes")
def natural_modes(result: Any, state: Any) -> Iterator[Comparison]:
    gamma, nu, unitary = gamma_of(state), result.occupations, result.unitary
    yield Comparison(nu, natural_occupations(gamma))
    yield from _is_bogoliubov(unitary)
    yield Comparison((unitary * np.concatenate([nu, 1 - nu])) @ dagger(unitary), gamma)


enter("bands", lambda s: [call(s.fermions)] if s.bands else [], MAX_MODES)


@witness("bands", FORMULAS)
def _(result: Any, ham: Any) -> Iterator[Comparison]:
    """With the closed forms too, at momenta all over the zone and at the one nearest to zero."""
    crystal, tolerance = uniform.crystal_of(ham), TOLERANCE * system_of(ham).scale
    momenta = np.concatenate(result.momenta), np.concatenate(crystal.momenta)
    # The engine may hold a larger cell, or pairing that cancels on a short ring.
    if result.energies.shape != crystal.bands.shape or not np.allclose(*momenta):
        yield Comparison(np.sort(abs(result.energies), axis=None), crystal.mode_energies, tolerance)
        return
    if ham.conserves_number == bool(crystal.lattice.pairing):
        raise Inapplicable
    yield Comparison(result.energies, crystal.bands, tolerance)
    if crystal.derivation is not None:
        count = crystal.lattice.n_momenta
        points = np.append(spread(count, 24), abs(crystal.bands).min(axis=-1).argmin())
        found = result.energies.reshape(count, -1)[points]
        yield Comparison(found, crystal.closed_form_bands(points), tolerance)


@witness("bands")
def bands(result: Any, ham: Any) -> Iterator[Comparison]:
    """A Hamiltonian does not say where its open axes are, so each place that fits is tried."""
    sector = model_of(ham).sector()
    n, (*grid, size) = sector.n_modes, result.energies.shape
    for momenta, length in zip(result.momenta, grid, strict=True):
        yield Comparison(np.diff(momenta), np.full(length - 1, 2 * np.pi / length))
    matrix, found = 2 * swap_halves(sector.matrix), []
    for sites in arrangements(grid, size):
        rows = sites if sector.conserves_number else np.concatenate([sites, sites + n], axis=-1)
        found.append(np.linalg.eigvalsh(fourier_blocks(matrix, rows, result.momenta))[..., -size:])
    nearest = min(found, key=lambda energies: abs(energies - result.energies).max())
    yield Comparison(result.energies, nearest, TOLERANCE * sector.scale)
    sizes = np.sort(abs(result.energies), axis=None)
    yield Comparison(sizes, sector.mode_energies, TOLERANCE * sector.scale)


def _is_bogoliubov(unitary: Array) -> Iterator[Comparison]:
    yield Comparison(dagger(unitary) @ unitary, np.eye(len(unitary)))
    yield Comparison(unitary, swap_halves(unitary).conj())
