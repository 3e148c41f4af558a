"""Open and non-Hermitian dynamics, samples, mean fields and Chern numbers."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import openfermion
import scipy.linalg
import scipy.sparse
import scipy.sparse.linalg
from numpy.typing import NDArray

import fgs
from benchmarks.harness import Case
from benchmarks.topics.specialists import CERTIFIED, SMALL, job
from benchmarks.topics.specialists._chains import disorder, hopping_matrix, ising_matrix

STEPS, DT, SHOTS, SKEW, REPULSION = 200, 0.1, 100, 0.2, 4.0


def cases() -> Iterator[Case]:
    for name, n, ours, script, method, target in (
        ("200 Lindblad steps, H", 300, _lindblad, _lindblad_script, "one `expm`, used again", 1),
        ("Imaginary time 2, D", 500, _cooled, _cooled_script, "`eigh` and one QR", CERTIFIED),
        ("Non-Hermitian time 10", 300, _skewed, _skewed_script, "`expm` and five QRs", CERTIFIED),
        ("100 shots of `sample`, I", 300, _shots, _shots_script, "stacked LU in panels", 1),
        ("Dephased steady state, H", 200, _dephased, _dephased_script, "sparse `spsolve`", 1),
    ):
        for size in n, SMALL:
            yield job(name, size, partial(ours, size), partial(script, size), method, target=target)
    for n in 300, SMALL:
        op = openfermion.fermi_hubbard(n // 2, 1, 1.0, REPULSION, periodic=False)
        name, method = "Mean field of a Hubbard chain, one attempt", "collinear Hartree iteration"
        yield job(name, n, partial(_hubbard, op, n), partial(_hartree, n), method, target=CERTIFIED)
    name, method = "Chern numbers of a 30×30 phase diagram", "plaquettes on a 24×24 grid"
    yield job(
        name,
        2,
        _cherns,
        _plaquettes,
        method,
        target=CERTIFIED,
        error=_share_that_differs,
        tolerance=0.01,
    )


def _neel(n: int) -> fgs.GaussianState:
    return fgs.GaussianState.from_occupations(np.arange(n) % 2)


def _reservoirs(n: int) -> NDArray:
    return np.vstack([fgs.gain(n, [0], 1.0), fgs.loss(n, [-1], 1.0)])


def _drift(n: int) -> NDArray:
    """X, with dC/dt = XC + CX† + Y for C_ij = ⟨a†_j a_i⟩."""
    drift = -1j * hopping_matrix(n)
    drift[[0, -1], [0, -1]] = -0.5
    return drift


def _lindblad(n: int) -> NDArray:
    state, ham, jumps, found = _neel(n), fgs.models.hopping_chain(n), _reservoirs(n), []
    for _ in range(STEPS):
        state = fgs.evolve_lindblad(state, ham, jumps, DT)
        found.append(fgs.occupations(state))
    return np.array(found)


def _lindblad_script(n: int) -> NDArray:
    drift, source = _drift(n), np.zeros((n, n))
    source[0, 0] = 1
    both = scipy.linalg.expm(DT * np.block([[drift, source], [0 * source, -drift.conj().T]]))
    both[abs(both) < 1e-100] = 0  # subnormal numbers would slow the script down
    step, back = both[:n, :n].copy(), both[:n, :n].conj().T
    offset, matrix, found = both[:n, n:] @ back, np.diag(np.arange(n) % 2), []
    for _ in range(STEPS):
        matrix = step @ matrix @ back + offset + 1e-100
        found.append(matrix.diagonal().real.copy())
    return np.array(found)


def _cooled(n: int) -> NDArray:
    ham = fgs.models.hopping_chain(n, mu=disorder(n))
    return fgs.occupations(fgs.evolve_imaginary(_neel(n), ham, 2.0))


def _cooled_script(n: int) -> NDArray:
    levels, modes = np.linalg.eigh(hopping_matrix(n, disorder(n)))
    return (np.linalg.qr((modes * np.exp(-2 * levels)) @ modes[1::2].T).Q ** 2).sum(axis=1)


def _hatano_nelson(n: int) -> NDArray:
    return -(1 + SKEW) * np.eye(n, k=1) - (1 - SKEW) * np.eye(n, k=-1)


def _skewed(n: int) -> NDArray:
    m = _hatano_nelson(n)
    ham, damping = fgs.Hamiltonian((m + m.T) / 2), fgs.Hamiltonian(0.5j * (m - m.T))
    return fgs.occupations(fgs.evolve_nonhermitian(_neel(n), ham, damping, 10.0))


def _skewed_script(n: int) -> NDArray:
    step, orbitals = scipy.linalg.expm(-2j * _hatano_nelson(n)), np.eye(n)[:, 1::2]
    step[abs(step) < 1e-100] = 0
    for _ in range(5):
        orbitals = np.linalg.qr(step @ orbitals).Q
    return (abs(orbitals) ** 2).sum(axis=1)


def _shots(n: int) -> NDArray:
    return fgs.sample(fgs.ground_state(fgs.models.ising_chain(n, 1.2)), SHOTS, 0)


def _shots_script(n: int) -> NDArray:
    left, _, right = np.linalg.svd(ising_matrix(n, 1.2))
    draws, bits = np.random.default_rng(0).random((SHOTS, n)), np.empty((SHOTS, n), int)
    stack = np.tile(-left @ right, (SHOTS, 1, 1))
    for start in range(0, n, 32):
        stop = min(start + 32, n)
        for j in range(start, stop):
            stack[:, j, j:] -= (stack[:, j, None, start:j] @ stack[:, start:j, j:])[:, 0]
            stack[:, j + 1 :, j] -= (stack[:, j + 1 :, start:j] @ stack[:, start:j, j, None])[
                ..., 0
            ]
            bits[:, j] = draws[:, j] < (1 + stack[:, j, j]) / 2
            stack[:, j + 1 :, j] /= (stack[:, j, j] + 2 * bits[:, j] - 1)[:, None]
        stack[:, stop:, stop:] -= stack[:, stop:, start:stop] @ stack[:, start:stop, stop:]
    return bits


def _dephased(n: int) -> NDArray:
    ham = fgs.models.hopping_chain(n)
    return fgs.dephased_correlations(_neel(n), ham, 0.5, np.inf, jumps=_reservoirs(n))[:n, :n]


def _dephased_script(n: int) -> NDArray:
    drift, source = scipy.sparse.csr_array(_drift(n)), np.zeros(n * n)
    source[0] = -1
    dephasing = scipy.sparse.diags_array(0.5 * (1 - np.eye(n)).ravel())
    matrix = scipy.sparse.kronsum(drift.conj(), drift) - dephasing
    return scipy.sparse.linalg.spsolve(matrix.tocsc(), source).reshape(n, n).T


def _hubbard(op: openfermion.FermionOperator, n: int) -> float:
    start = fgs.GaussianState.from_occupations(np.resize([1, 0, 0, 1], n))
    return fgs.mean_field(op, particles=n // 2, start=start).energy / n


def _hartree(n: int) -> float:
    sites, change = n // 2, 1.0
    density = np.array([np.arange(sites) % 2, 1.0 - np.arange(sites) % 2])
    while change > 1e-10:
        levels, modes = np.linalg.eigh(hopping_matrix(sites, -REPULSION * density[::-1]))
        earlier, density = density, (modes[:, :, : sites // 2] ** 2).sum(axis=2)
        change = abs(density - earlier).max()
    return (levels[:, : sites // 2].sum() - REPULSION * density[0] @ density[1]) / n


def _diagram() -> list[tuple[complex, float]]:
    phases, masses = np.linspace(-3, 3, 30), np.linspace(-1.5, 1.5, 30)
    return [(0.2 * np.exp(1j * phase), mass) for phase in phases for mass in masses]


def _cherns() -> NDArray:
    hams = (fgs.models.haldane((1, 1), t2=t2, mass=mass) for t2, mass in _diagram())
    return np.array([fgs.topology.chern_number(ham, bands=[0]) for ham in hams])


def _plaquettes() -> NDArray:
    x, y = np.meshgrid(*2 * [np.arange(24) * np.pi / 12], indexing="ij")
    second = np.exp(1j * x) + np.exp(1j * (y - x)) + np.exp(-1j * y)
    matrix, found = np.zeros((24, 24, 2, 2), complex), []
    matrix[..., 1, 0] = 1 + np.exp(1j * x) + np.exp(1j * y)
    for t2, mass in _diagram():
        matrix[..., 0, 0] = mass + 2 * (t2 * second).real
        matrix[..., 1, 1] = -mass + 2 * (t2.conjugate() * second).real
        u = np.linalg.eigh(matrix)[1][..., 0]
        a, b = (np.vecdot(u, np.roll(u, -1, axis)) for axis in (0, 1))
        flux = np.angle(a * np.roll(b, -1, 0) * (np.roll(a, -1, 1) * b).conj())
        found.append(round(-flux.sum() / (2 * np.pi)))
    return np.array(found)


def _share_that_differs(ours: NDArray, theirs: NDArray) -> float:
    """A fixed grid may miss a small gap."""
    return float(np.mean(ours != theirs))
