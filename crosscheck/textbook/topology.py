"""Invariants of a Bloch matrix on a plain uniform grid, by other formulas than the engine's."""

from functools import reduce
from typing import Any

import numpy as np

from crosscheck._arrays import Array, swap_halves
from crosscheck.textbook.matrices import dagger, interleaved, log_pfaffian, to_majoranas


def zone(points: int, dimensions: int) -> Array:
    """The uniform grid, with the components of the momentum on the last index."""
    return np.moveaxis(np.indices((points,) * dimensions), 0, -1) * (2 * np.pi / points)


def derivative(values: Array, axis: int) -> Array:
    """Of a Fourier series that the grid resolves, which makes it exact."""
    waves = np.fft.fftfreq(values.shape[axis], 1 / values.shape[axis])
    factors = 1j * waves.reshape(-1, *[1] * (values.ndim - axis - 1))
    return np.asarray(np.fft.ifft(factors * np.fft.fft(values, axis=axis), axis=axis))


def chosen_bands(matrices: Array, bands: Any) -> Array:
    """A mask of the bands with these indices, or of those below zero."""
    levels = np.linalg.eigvalsh(matrices.reshape(-1, *matrices.shape[-2:])[0])
    return levels < 0 if bands is None else np.isin(range(len(levels)), np.mod(bands, len(levels)))


def gap_is_resolved(matrices: Array, bands: Any) -> bool:
    """Whether each step of the grid changes the matrix by less than would close the gap."""
    levels = np.linalg.eigvalsh(matrices)
    gaps = abs(levels).min(axis=-1)
    if bands is not None:
        gaps = (
            np.diff(levels)[..., np.diff(chosen_bands(matrices, bands))].min(-1, initial=np.inf) / 2
        )
    steps = (matrices - np.roll(matrices, 1, axis) for axis in range(gaps.ndim))
    return all((abs(np.linalg.eigvalsh(step)).max(axis=-1) < gaps).all() for step in steps)


def kubo_chern_number(matrices: Array, bands: Any) -> float:
    """The mean of −4π Im Σ ⟨n|∂_1 M|m⟩⟨m|∂_2 M|n⟩/(E_n − E_m)², for n filled and m empty."""
    (energies, vectors), filled = np.linalg.eigh(matrices), chosen_bands(matrices, bands)
    first, second = (dagger(vectors) @ derivative(matrices, axis) @ vectors for axis in (0, 1))
    products = (first * second.mT)[..., filled, :][..., ~filled].imag
    spacings = energies[..., filled][..., None] - energies[..., None, ~filled]
    return float(-4 * np.pi * (products / spacings**2).sum(axis=(2, 3)).mean())


def wilson_phase(matrices: Array, bands: Any, places: Array) -> tuple[float, float]:
    """The Berry phase from Wilson loops on four nested grids, extrapolated, and its error."""
    frames = np.linalg.eigh(matrices)[1][..., chosen_bands(matrices, bands)]
    phases = []
    for step in (8, 4, 2, 1):
        shifts = np.exp(-2j * np.pi * places * step / len(frames))
        links = dagger(frames[::step]) * shifts @ np.roll(frames[::step], -1, axis=0)
        phases.append(-np.angle(np.linalg.det(links)).sum())
    table = np.unwrap(phases)
    for order in (4, 16):
        table = (order * table[1:] - table[:-1]) / (order - 1)
    return float(table[1]), float(abs(table[1] - table[0]))


def wannier_crossings(matrices: Array, bands: Any) -> int:
    """How often the Wannier centres cross the middle of their widest gap, over half the zone."""
    half = matrices[: len(matrices) // 2 + 1]
    frames = np.linalg.eigh(half)[1][..., chosen_bands(matrices, bands)]
    left, _, right = np.linalg.svd(dagger(frames) @ np.roll(frames, -1, axis=1))
    centres = np.sort(np.angle(np.linalg.eigvals(reduce(np.matmul, (left @ right).swapaxes(0, 1)))))
    widths = np.diff(centres, append=centres[:, :1] + 2 * np.pi)
    middles = (centres + widths / 2)[np.arange(len(centres)), widths.argmax(axis=1), None]
    return int(
        np.sum((centres[1:] - middles[:-1]) % (2 * np.pi) < np.diff(middles, axis=0) % (2 * np.pi))
    )


def chiral_winding(matrices: Array, chiral: Array) -> float:
    """(1/4πi) ∮ tr S M⁻¹ ∂M dk."""
    turning = chiral @ np.linalg.solve(matrices, derivative(matrices, 0))
    return float(np.trace(turning, axis1=1, axis2=2).imag.mean() / 2)


def usual_chiral_operator(matrices: Array, *, paired: bool) -> Array:
    """τ_x with the pairing's phase, or signs that alternate along the bonds."""
    n = matrices.shape[-1]
    if paired:
        pairs = np.fft.fft(matrices[:, : n // 2, n // 2 :], axis=0).ravel()
        phase = np.exp(1j * np.angle(pairs[abs(pairs).argmax()]))
        phase *= np.sign(phase.real if abs(phase.real) > 1e-12 else phase.imag)
        return np.kron([[0, phase], [np.conj(phase), 0]], np.eye(n // 2))
    bonds, signs = abs(matrices).max(axis=0) > 1e-12 * abs(matrices).max(), np.zeros(n)
    while not signs.all():
        reached = (signs == 0) & bonds[signs != 0].any(axis=0)
        site = np.argmax(reached if reached.any() else signs == 0)
        signs[site] = -1 if bonds[site] @ signs > 0 else 1
    return np.diag(signs)


def pfaffian_sign(bdg: Array) -> int:
    """The sign of Pf m, for a Bogoliubov-de Gennes matrix on (a, a†)."""
    dirac = swap_halves(bdg)
    return -1 if log_pfaffian(interleaved(to_majoranas(dirac).imag))[0].real < 0 else 1


def occupied_projector(gamma: Array) -> Array:
    """P_ij = ⟨Ψ†_j Ψ_i⟩, with Ψ = (a, a†) if there are pairs and Ψ = a otherwise."""
    n = len(gamma) // 2
    return gamma.T if gamma[n:, :n].any() else gamma[:n, :n].T


def local_marker(projector: Array, sites: Array, closed: list[bool]) -> Array:
    """−2πi ⟨r|P [[X, P], [Y, P]]|r⟩, summed over each cell."""
    copies, commutators = len(projector) // sites.size, []
    for axis, length in enumerate(sites.shape[:2]):
        position = np.zeros(sites.size)
        position[sites] = np.indices(sites.shape)[axis]
        distance = np.tile(position[:, None] - position, (copies, copies))
        if closed[axis]:
            distance = (distance + length / 2) % length - length / 2
            distance[distance == -length / 2] = 0
        commutators.append(distance * projector)
    x, y = commutators
    values = (-2j * np.pi * projector @ (x @ y - y @ x)).diagonal().real
    return np.asarray(
        values.reshape(copies, -1).sum(axis=0)[sites].reshape(*sites.shape[:2], -1).sum(2)
    )


def fourier_blocks(matrix: Array, sites: Array, momenta: Any) -> Array:
    """Σ_x matrix[0, x] e^{ik·x}, for `sites` arranged as (*axes with momentum, place)."""
    n = sites.shape[-1]
    blocks = np.moveaxis(matrix[sites.reshape(-1, n)[0]][:, sites], 0, -2)
    for axis, along in enumerate(momenta):
        waves = np.exp(1j * np.outer(along, np.arange(len(along))))
        blocks = np.moveaxis(np.tensordot(waves, blocks, (1, axis)), 0, axis)
    return np.asarray(blocks)
