"""One Hamiltonian and one state of every form, on six modes and on one."""

import functools
import tempfile
from pathlib import Path

import numpy as np
import scipy.sparse

import fgs
from fgs import GaussianState, Hamiltonian, SpinChain
from fgs._routes import forcing
from fgs.operations.equilibrium.thermal import lazy_thermal_state

SIZES = (6, 1)


@functools.cache
def hamiltonians(n):
    """No two levels coincide unless a symmetry demands it, and no ground state is degenerate."""
    general = fgs.models.random_hamiltonian(n, rng=1)
    h, delta = general.hopping, general.pairing
    band = abs(np.subtract.outer(range(n), range(n))) <= 1
    sparse_h, sparse_delta = (scipy.sparse.csr_array(band * m) for m in (h, delta))
    field = np.linspace(0.7, 1.6, n)
    found = {
        "complex": Hamiltonian(h, delta, 0.3),
        "real": Hamiltonian(h.real, delta.real, -0.2),
        "conserving": Hamiltonian(h, None, 0.1),
        "sparse": Hamiltonian(sparse_h, sparse_delta, 0.4),
        "sparse conserving": Hamiltonian(sparse_h.real),
        "ring": Hamiltonian.from_unit_cell(n, {0: 0.3, 1: -1 + 0.4j}, {1: 0.6 - 0.2j}, constant=1),
        "conserving ring": Hamiltonian.from_unit_cell(
            n, {0: 0.2, 1: 0.9 + 0.3j}, boundary="antiperiodic"
        ),
        "spin chain": SpinChain(n, {"XX": -1, "XY": 0.3, "Z": field}, constant=0.5),
    }
    if n == 1:
        return found | {"spin ring of one": fgs.models.ising_chain(1, 0.8, boundary="periodic")}
    return found | {
        "two-site cell": Hamiltonian.from_unit_cell(
            n // 2, {0: h[:2, :2], 1: h[:2, 2:4]}, {0: delta[:2, :2], 1: delta[:2, 2:4]}
        ),
        "cylinder": Hamiltonian.from_unit_cell(
            (2, n // 2),
            {(0, 0): 0.4, (1, 0): -0.7, (0, 1): -1 + 0.2j},
            {(1, 0): 0.3, (0, 1): 0.5j},
            boundary=("open", "periodic"),
        ),
        "spin ring": SpinChain(
            n, {"XX": -1, "YY": 0.4, "XZY": 0.2, "Z": 1.3}, boundary="periodic", constant=0.5
        ),
    }


@functools.cache
def states(n):
    """Pure states of both parities, and mixed ones."""
    hams = hamiltonians(n)
    grounded = [name for name in hams if "sparse" not in name]
    found = {name: fgs.ground_state(hams[name]) for name in grounded}
    for name in {"complex", "conserving", "ring", "cylinder"} & hams.keys():
        found[f"thermal {name}"] = fgs.thermal_state(hams[name], 0.7)
    found["excited ring"] = fgs.eigenstate(hams["ring"], [0])
    # Product states are sparse only when they are large.
    with forcing("sparse"):
        found["product"] = GaussianState.from_occupations(np.resize([1, 0], n))
        found["mixed product"] = GaussianState.from_occupations(np.resize([0.2, 1, 0.6], n))
    for name, beta in [("sparse", np.inf), ("sparse conserving", 0.7)] if n > 1 else []:
        found[f"lazy {name}"] = lazy_thermal_state(hams[name]._form, beta, hams[name])
    found["mps"] = fgs.mps.compress(found["complex"], 1)
    found["conserving mps"] = fgs.mps.compress(found["conserving"], 2)
    return dict(sorted(found.items()))


@functools.cache
def loaded(value):
    """The value after a trip through a file."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "value.npz")
        fgs.save(path, value)
        return fgs.load(path)


def is_spin_ring(value):
    return isinstance(value, SpinChain) and value.is_ring


@functools.cache
def densified(value):
    """The same state or Hamiltonian, rebuilt from plain matrices."""
    if isinstance(value, GaussianState):
        return GaussianState.from_covariance(value.covariance_matrix())
    if isinstance(value, SpinChain):
        return value if value.is_ring else densified(value.sector(+1))
    return Hamiltonian(value.hopping, value.pairing, value.constant)
