"""A call of every public operation, on states and Hamiltonians of any size."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

import fgs
from crosscheck.calls.gates import mixed_gates, monitored_gates
from fgs import GaussianState, Hamiltonian, SpinChain, mps
from tests.support.forms import loaded


class Operation(NamedTuple):
    takes: str
    """One letter an argument: s for a state, h for a Hamiltonian or a spin chain."""
    call: Callable


def numbers(result):
    """Everything that a result says, as one flat array."""
    match result:
        case GaussianState():
            return result.correlation_matrix().ravel()
        case Hamiltonian():
            return numbers([result.hopping, result.pairing, result.constant])
        case SpinChain():
            return numbers([result.sector(p) for p in ((1, -1) if result.is_ring else (1,))])
        case fgs.GaussianUnitary():
            return result.majorana_matrix().ravel()
        case fgs.Product():
            # Tr(ρ_a ρ_b αα†) is well conditioned even if the states are nearly orthogonal.
            return np.exp(result.log_trace) * numbers([1, result.correlation_matrix])
        case dict():
            return numbers(list(result.items()))
        case list() | tuple():
            return np.concatenate([[], *map(numbers, result)])
    return np.ravel(result)


def some(value):
    """Sites out of order, one of them counted from the end."""
    return [-1, 0, 2][: value.n_modes]


def others(value):
    return [site for site in (3, 1) if site < value.n_modes]


def jumps(value):
    n = value.n_modes
    return np.vstack([fgs.loss(n, range(n), 0.5), fgs.gain(n, [0], 0.2)])


def likely(state):
    """Outcomes that can happen."""
    return fgs.measure(state, some(state), rng=0)[0]


def normal_modes(ham):
    """The energies, and the matrix that they rebuild: the modes themselves have free phases."""
    modes = fgs.diagonalize(ham)
    levels = np.concatenate([-modes.energies, modes.energies])
    return modes.energies, (modes.unitary * levels) @ modes.unitary.conj().T


def levels(ham):
    found = fgs.levels(ham)
    return found.energies, (found.orbitals * found.energies) @ found.orbitals.conj().T


def natural_modes(state):
    modes = fgs.natural_modes(state)
    levels = np.concatenate([modes.occupations, 1 - modes.occupations])
    return modes.occupations, (modes.unitary * levels) @ modes.unitary.conj().T


def bands(ham):
    """The sizes of the band energies, in order, which are the mode energies."""
    return np.sort(abs(fgs.bands(ham).energies), axis=None)


def expectation(state):
    last = state.n_modes - 1
    terms = ["0^ 0", f"0 {last}", f"0^ {last}^ 0 {last}", f"X0 Y{last}", f"Z{last}", "X0"]
    return [fgs.expectation(state, term) for term in terms]


def correlated_terms(state):
    """A pair that keeps the parity, and one that changes it."""
    last = state.n_modes - 1
    return [(f"X0 Y{last}", f"Z{last}"), (f"X{last}", "Y0")]


def correlator(state, ham):
    return [fgs.correlator(state, ham, [0.7], a, b) for a, b in correlated_terms(state)]


def driven(state, ham):
    """Each form makes its own error, so the tolerance lies below that of the comparison."""
    return fgs.evolve_driven(state, lambda t: (1 + t) * ham, 0.05, tol=1e-11, max_step=0.05)


def monitored(state, ham):
    kinds = ("projective", "diffusive", "jump")
    runs = [fgs.trajectory(state, ham, 1.5, 0.3, 2, kind=kind, rng=3) for kind in kinds]
    return [(list(run), run.record) for run in runs]


def resolved_entropy(state):
    """With pairing, only a single site has sectors. An impossible one is masked."""
    part = fgs.reduced_state(state, some(state), spins=False)
    pairs = part.correlation_matrix()[part.n_modes :, : part.n_modes]
    sites = [0] if (abs(pairs) > 1e-13).any() else some(state)
    weights = fgs.counting_statistics(state, sites)
    return [
        weights * fgs.resolved_entropy(state, sites, order=q, spins=False).filled(0) for q in (1, 2)
    ]


def along_z(state, call):
    """Apply what knows only the axis Z to the same fermions, or to four if there are none."""
    axis = fgs.reduced_state(state, []).axis
    fermions = state.with_axis("Z") if state.n_modes else GaussianState.from_occupations([1] * 4)
    return call(fermions).with_axis(axis)


def nearest(state):
    return along_z(state, lambda z: GaussianState.nearest(1.1 * z.covariance_matrix()))


def prepared(state):
    """Many circuits make one state. The layer that turns the spins to their axis is left out."""
    circuit = fgs.circuits.preparation(state)
    fermions = circuit if state.axis == "Z" else circuit[:-1]
    return fgs.circuits.run(fermions)[1].with_axis(state.axis)


def projector(tensors):
    """One column of |ψ⟩⟨ψ|, mixed from all, since the tensors themselves have a free gauge."""
    vector = np.ones(1)
    for tensor in tensors:
        vector = np.tensordot(vector, tensor, 1)
    return vector.ravel() * np.vdot(vector, np.cos(np.arange(vector.size)))


def inverse_temperature(ham):
    return fgs.inverse_temperature(ham, fgs.ground_energy(ham) + 0.1)


def strings(state):
    """Bit strings that can happen."""
    return fgs.sample(state, 3, rng=0)


ON_STATES = {
    "circuits.run": lambda s: along_z(
        s, lambda z: fgs.circuits.run(monitored_gates(z.n_modes), z, 1)[1]
    ),
    "circuits.unitary": lambda s: along_z(
        s, lambda z: fgs.apply(fgs.circuits.unitary(mixed_gates(z.n_modes, paired=False)), z)
    ),
    "amplitudes": lambda s: fgs.amplitudes(s, strings(s)),
    "log_amplitudes": lambda s: np.exp(fgs.log_amplitudes(s, strings(s))),
    "probability(batch)": lambda s: fgs.probability(s, strings(s)),
    "state_vector": fgs.state_vector,
    "GaussianState.nearest": nearest,
    "circuits.preparation": prepared,
    "contour": lambda s: fgs.contour(s, some(s), spins=False),
    "counting_statistics": lambda s: fgs.counting_statistics(s, some(s)),
    "density_eigenvalues": lambda s: (fgs.density_eigenvalues(s), fgs.density_eigenvalues(s, 2)),
    "entropy": lambda s: (fgs.entropy(s), fgs.entropy(s, some(s), order=2, spins=False)),
    "entropy_profile": lambda s: (fgs.entropy_profile(s), fgs.entropy_profile(s, order=2)),
    "expectation": expectation,
    "log_probability": lambda s: fgs.log_probability(s, likely(s)),
    "measure": lambda s: fgs.measure(s, some(s), rng=1),
    "mps.compress": lambda s: mps.compress(s, 3),
    "mps.compress_sectors": lambda s: mps.compress_sectors([s, s], 3, 1),
    "mps.tensors": lambda s: projector(mps.tensors(s, 64)),
    "mps.to_tenpy": lambda s: mps.to_tenpy(s, 64).expectation_value("N"),
    "mutual_information": lambda s: fgs.mutual_information(s, some(s), others(s), spins=False),
    "natural_modes": natural_modes,
    "negativity": lambda s: fgs.negativity(s, some(s), others(s), spins=False),
    "occupations": fgs.occupations,
    "parent_hamiltonian": lambda s: fgs.parent_hamiltonian(s, max_energy=5),
    "parity": fgs.parity,
    "probability": lambda s: fgs.probability(s, dict.fromkeys(some(s), 1)),
    "project": lambda s: fgs.project(s, likely(s)),
    "purity": fgs.purity,
    "reduced_state": lambda s: fgs.reduced_state(s, some(s), spins=False),
    "resolved_entropy": resolved_entropy,
    "sample": lambda s: fgs.sample(s, 5, rng=2),
    "save": loaded,
    "spin_density_matrix": lambda s: fgs.spin_density_matrix(s, some(s)),
    "spin_correlations": lambda s: [fgs.spin_correlations(s, p, s.n_modes // 2) for p in "XYZ"],
}

ON_HAMILTONIANS = {
    "bands": bands,
    "diagonalize": normal_modes,
    "eigenstate": lambda h: fgs.eigenstate(h, range(h.n_modes)),
    "floquet_hamiltonian": lambda h: fgs.floquet_hamiltonian(fgs.propagator(h, 0.7), 0.7),
    "ground_energy": fgs.ground_energy,
    "ground_energy(parity)": lambda h: [fgs.ground_energy(h, parity=p) for p in (1, -1)],
    "ground_state": fgs.ground_state,
    "ground_state(parity)": lambda h: [fgs.ground_state(h, parity=p) for p in (1, -1)],
    "ground_state(particles)": lambda h: fgs.ground_state(h, particles=1),
    "inverse_temperature": inverse_temperature,
    "levels": levels,
    "log_partition": lambda h: [fgs.log_partition(h, beta) for beta in (0.7, -0.7)],
    "mode_energies": fgs.mode_energies,
    "mps.dmrg": lambda h: mps.dmrg(h, 3).mps,
    "propagator": lambda h: loaded(fgs.propagator(h, 0.7)).sector(1),
    "quasi_energies": lambda h: fgs.quasi_energies(fgs.propagator(h, 0.7)),
    "steady_state": lambda h: fgs.steady_state(h, jumps(h)),
    "thermal_expectation": lambda h: [
        fgs.thermal_expectation(h, 0.7, term) for term in ("Z0", f"X0 Y{h.n_modes - 1}")
    ],
    "thermal_state": lambda h: fgs.thermal_state(h, 0.7),
}

ON_A_STATE_AND_A_HAMILTONIAN = {
    "correlator": correlator,
    "apply": lambda s, h: fgs.apply(fgs.propagator(h, 0.3) ** 3, s),
    "dephased_correlations": lambda s, h: fgs.dephased_correlations(s, h, 0.4, 0.7),
    "diagonal_ensemble": fgs.diagonal_ensemble,
    "energy": fgs.energy,
    "evolve": lambda s, h: fgs.evolve(s, h, 0.7),
    "evolve_driven": driven,
    "evolve_imaginary": lambda s, h: fgs.evolve_imaginary(s, h, 0.4),
    "evolve_lindblad": lambda s, h: fgs.evolve_lindblad(s, h, jumps(h), 0.7),
    "evolve_nonhermitian": lambda s, h: fgs.evolve_nonhermitian(s, h, h, 0.4),
    "greens_function": lambda s, h: fgs.greens_function(s, h, [0, 0.7], some(s)),
    "mps.tebd": lambda s, h: mps.tebd(h, s, 3, step=0.3, max_steps=1).mps,
    "trajectory": monitored,
    "time_series": lambda s, h: list(fgs.time_series(s, h, [0.7, -0.2], some(s), spins=False)),
}

ON_TWO_STATES = {
    "fidelity": fgs.fidelity,
    "log_fidelity": lambda a, b: np.exp(fgs.log_fidelity(a, b)),
    "log_overlap": lambda a, b: np.exp(fgs.log_overlap(a, b)),
    "overlap": fgs.overlap,
    "product": fgs.product,
    "replace_modes": lambda a, b: fgs.replace_modes(a, range(a.n_modes)[::-1], b, spins=False),
    "tensor_product": fgs.tensor_product,
}

ON_TWO_HAMILTONIANS = {"arithmetic": lambda a, b: a + 0.5 * b - (-a) * 2}

OPERATIONS = {
    name: Operation(takes, call)
    for takes, calls in {
        "s": ON_STATES,
        "h": ON_HAMILTONIANS,
        "sh": ON_A_STATE_AND_A_HAMILTONIAN,
        "ss": ON_TWO_STATES,
        "hh": ON_TWO_HAMILTONIANS,
    }.items()
    for name, call in calls.items()
}
