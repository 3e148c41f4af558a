"""`fgs.topology`.

A finite lattice does not show what lies between its momenta. So the Bloch matrix is held to the
sample's own matrix at those, and the invariants are recomputed from it on a uniform grid.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

import fgs
from crosscheck._arrays import Array, swap_halves
from crosscheck.calls.references.agreement import allowing
from crosscheck.calls.references.arguments import gamma_of, gamma_on, model_of
from crosscheck.calls.references.memory import fresh
from crosscheck.calls.registry import Call, call, enter, witness
from crosscheck.calls.samples import Samples, made
from crosscheck.comparison import TOLERANCE, Comparison, Findings, Skip
from crosscheck.limits import COSTLY_MODES, DIRAC_MODES, MAX_MODES
from crosscheck.textbook import topology
from crosscheck.textbook.lattice import arrangements

_MOST_ENTRIES = 2**20
_INTEGER = 0.05
"""A quadrature on a grid that resolves the gap is this close to its integer."""

_PRIME_TO_ALL = (0.7390851, -1.6180339, 2.4142135)


def _axes(s: Samples) -> int:
    """The closed ones. Cells wider than 8, as on a cylinder, would make the slowest rows."""
    return len(s.bands) - 1 if s.bands and s.bands[-1] <= 8 else 0


def _if_it_exists(name: str, s: Samples, *args: Any, **kwargs: Any) -> list[Call]:
    try:
        getattr(fgs.topology, name)(fresh(s.fermions), *args, **kwargs)
    except ValueError:  # no gap, no symmetry, or no couplings between the allowed momenta
        return []
    return [call(s.fermions, *args, **kwargs)]


def _invariant(name: str, title: str, running: int, others: float) -> None:
    def samples(s: Samples) -> list[Call]:
        at = (None,) * running + (others,) * (_axes(s) - running)
        calls = _if_it_exists(name, s, at=at) if _axes(s) >= running else []
        return [each.titled(title) for each in calls]

    enter(f"topology.{name}", samples, MAX_MODES)


def _momenta(s: Samples) -> list[Call]:
    return _if_it_exists("bloch_matrix", s, 3 * s.noise(5, _axes(s)).real) if _axes(s) else []


def _planes(s: Samples) -> list[Call]:
    sites = s.fermions.sites
    return [call(s.ground, sites, "open")] if sites.ndim == 3 else []


def _strips(s: Samples) -> list[Call]:
    """Half of a torus, or else the first orbital of every cell."""
    sites = s.fermions.sites
    strip = sites[: len(sites) // 2 + 1] if _axes(s) > 1 else sites
    if _axes(s) == 1 and sites.ndim > 1:
        strip = sites[..., 0]
    return [call(made("thermal_state", s.fermions, s.beta), strip)] if _axes(s) else []


enter("topology.bloch_matrix", _momenta, DIRAC_MODES)
_invariant("chern_number", "Chern number", 2, 0.4)
_invariant("z2_invariant", "Z2 invariant", 2, 0.0)
_invariant("berry_phase", "Berry phase", 1, 0.4)
_invariant("winding_number", "winding number", 1, 0.0)
_invariant("majorana_number", "Majorana number", 1, 0.0)
enter("topology.chern_marker", _planes, COSTLY_MODES)
enter("topology.entanglement_spectrum", _strips, COSTLY_MODES)


@witness("topology.bloch_matrix")
def bloch_matrix(result: Array, ham: Any, k: Any) -> Iterator[Comparison]:
    sector, momenta = model_of(ham).sector(), fgs.bands(_fermions(ham)).momenta
    dimensions, tolerance = len(momenta), TOLERANCE * sector.scale
    grid = np.stack(np.meshgrid(*momenta, indexing="ij"), axis=-1)
    allowed, n = _matrices(ham, grid), sector.n_modes
    found = []
    for sites in arrangements(list(grid.shape[:-1]), n // grid[..., 0].size):
        rows = np.concatenate([sites, sites + n], axis=-1) if _is_paired(ham) else sites
        found.append(topology.fourier_blocks(2 * swap_halves(sector.matrix), rows, momenta))
    yield Comparison(allowed, min(found, key=lambda m: abs(m - allowed).max()), tolerance)
    given = np.asarray(k, dtype=float).reshape(-1, dimensions)[:200]
    points = 2 * _reach(ham, dimensions) + 1
    if points**dimensions * result.shape[-1] ** 2 > 8 * _MOST_ENTRIES:
        raise Skip("the Bloch matrix is too large to interpolate")
    nodes = topology.zone(points, dimensions).reshape(-1, dimensions)
    waves = np.arange(points) - points // 2
    weights = np.cos((given[:, None] - nodes)[..., None] * waves).mean(axis=-1).prod(axis=-1)
    expected = np.tensordot(weights, _matrices(ham, nodes), 1)
    yield Comparison(result.reshape(-1, *result.shape[-2:])[:200], expected, tolerance)


@witness("topology.chern_number")
def chern_number(result: int, ham: Any, at: Any, bands: Any = None) -> Findings:
    return Comparison(
        result, topology.kubo_chern_number(_resolved(ham, at, bands, 2), bands), _INTEGER
    )


@witness("topology.z2_invariant")
def z2_invariant(
    result: int, ham: Any, at: Any, bands: Any = None, time_reversal: Any = None
) -> Findings:
    """By the flow of the Wannier centres, which needs no operator of time reversal."""
    return Comparison(
        result, topology.wannier_crossings(_resolved(ham, at, bands, 2), bands) % 2, 0
    )


@witness("topology.berry_phase")
def berry_phase(
    result: float, ham: Any, at: Any, bands: Any = None, positions: Any = None
) -> Findings:
    matrices = _resolved(ham, at, bands, 1, finer=32)
    places = np.zeros(1) if positions is None else np.asarray(positions, float)
    sites = _fermions(ham).sites
    if places.ndim == 2:
        if places.shape[1] != len(at or [None]):
            raise Skip("positions on a lattice with an open axis")
        places = places[:, list(at or [None]).index(None)]
    if 2 * len(places) == sites.shape[-1] and sites.ndim > len(at or [None]):
        places = places.repeat(2)
    phase, error = topology.wilson_phase(matrices, bands, np.resize(places, matrices.shape[-1]))
    return Comparison(np.exp(1j * result), np.exp(1j * phase), allowing(error))


@witness("topology.winding_number")
def winding_number(result: int, ham: Any, chiral: Any, at: Any, bands: Any = None) -> Findings:
    matrices = _resolved(ham, at, bands, 1, finer=4)
    if bands is not None:
        matrices = matrices - np.linalg.eigvalsh(matrices).mean() * np.eye(matrices.shape[-1])
    if chiral is None:
        chiral = topology.usual_chiral_operator(matrices, paired=_is_paired(ham))
        if abs(chiral @ matrices + matrices @ chiral).max() > TOLERANCE * abs(matrices).max():
            raise Skip("the chiral symmetry is not one of the usual two: pass it as chiral=")
    operator = np.diag(chiral) if np.ndim(chiral) == 1 else np.asarray(chiral)
    return Comparison(result, topology.chiral_winding(matrices, operator), _INTEGER)


@witness("topology.majorana_number")
def majorana_number(result: int, ham: Any, at: Any, bands: Any = None) -> Findings:
    ends = _on_section(ham, at, topology.zone(2, 1))
    if not _is_paired(ham):
        filled = sum(topology.chosen_bands(matrix, bands).sum() for matrix in ends)
        return Comparison(result, (-1) ** int(filled))
    return Comparison(result, topology.pfaffian_sign(ends[0]) * topology.pfaffian_sign(ends[1]))


@witness("topology.chern_marker")
def chern_marker(result: Array, state: Any, sites: Any, boundary: Any) -> Findings:
    projector = topology.occupied_projector(gamma_of(state))
    table = np.reshape(sites, (*result.shape, -1))  # watch hands sites over as a flat list
    closed = [word != "open" for word in np.broadcast_to(boundary, 2)]
    if boundary is None:
        closed = [_is_closed(projector, layers) for layers in (table, table.swapaxes(0, 1))]
    expected = topology.local_marker(projector, table, closed)
    return Comparison(result, expected, TOLERANCE * table.size)


def _is_closed(projector: Array, layers: Array) -> bool:
    """Whether the two end layers share a good part of what neighbouring layers do."""
    facing = projector[layers[..., None], np.roll(layers, -1, axis=0)[:, :, None]]
    shared = np.sum(abs(facing) ** 2, axis=(1, 2, 3))
    return bool(shared[-1] > 0.2 * shared.mean())


@witness("topology.entanglement_spectrum")
def entanglement_spectrum(result: Any, state: Any, sites: Any) -> Iterator[Comparison]:
    """A state does not say how its lattice is laid out, so each way that fits is tried."""
    modes = np.sort(np.ravel(sites) % state.n_modes)
    gamma, (*grid, size) = gamma_on(state, modes), result.occupations.shape
    for momenta, length in zip(result.momenta, grid, strict=True):
        yield Comparison(np.diff(momenta), np.full(length - 1, 2 * np.pi / length))
    places, found = len(modes) // int(np.prod(grid)), []
    for table in arrangements(grid, places):
        rows = np.concatenate([table, table + len(modes)], axis=-1)[..., :size]
        found.append(np.linalg.eigvalsh(topology.fourier_blocks(gamma.T, rows, result.momenta)))
    yield Comparison(
        result.occupations, min(found, key=lambda z: abs(z - result.occupations).max())
    )
    whole = topology.occupied_projector(gamma) if size == places else gamma
    yield Comparison(np.sort(result.occupations, axis=None), np.linalg.eigvalsh(whole))


def _fermions(ham: Any) -> Any:
    return ham.sector(1) if isinstance(ham, fgs.SpinChain) else ham


def _matrices(ham: Any, k: Array) -> Array:
    return fgs.topology.bloch_matrix(ham, k[..., 0] if k.shape[-1] == 1 else k)


def _is_paired(ham: Any) -> bool:
    """A ring of two sites may cancel its pairing, so the size of the Bloch matrix decides."""
    if not _fermions(ham).conserves_number:
        return True
    found = fgs.bands(_fermions(ham))
    return bool(_matrices(ham, np.zeros(len(found.momenta))).shape[-1] > found.energies.shape[-1])


def _reach(ham: Any, dimensions: int) -> int:
    """The longest offset along any axis, from the Fourier series on a generic line along each."""
    longest, waves = 1, abs(np.fft.fftfreq(257, 1 / 257))
    for axis in range(dimensions):
        k = np.tile(np.resize(_PRIME_TO_ALL, dimensions), (257, 1))
        k[:, axis] = topology.zone(257, 1)[:, 0]
        sizes = abs(np.fft.fft(_matrices(ham, k), axis=0)).max(axis=(1, 2))
        longest = max(longest, int(waves[sizes > 1e-13 * sizes.max()].max(initial=0)))
    return longest


def _on_section(ham: Any, at: Any, k: Array) -> Array:
    running = iter(np.moveaxis(k, -1, 0))
    given = [None] * k.shape[-1] if at is None else at
    parts = [next(running) if value is None else np.full(k.shape[:-1], value) for value in given]
    return _matrices(ham, np.stack(parts, axis=-1))


def _resolved(ham: Any, at: Any, bands: Any, dimensions: int, finer: int = 1) -> Array:
    """The Bloch matrix on the first grid that resolves the gap, or on one `finer` than that."""
    size = _on_section(ham, at, np.zeros(dimensions)).shape[-1]
    if 257 * size**2 <= 4 * _MOST_ENTRIES:
        points = 16 * _reach(ham, dimensions if at is None else len(at))
        while (finer * points) ** dimensions * size**2 <= _MOST_ENTRIES and points <= 2**12:
            if topology.gap_is_resolved(
                _on_section(ham, at, topology.zone(points, dimensions)), bands
            ):
                return _on_section(ham, at, topology.zone(finer * points, dimensions))
            points *= 2
    raise Skip("the gap is too small, or the cell too large, for a uniform grid")
