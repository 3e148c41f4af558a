"""A result of any kind, made slightly wrong."""

import copy
import dataclasses
from types import SimpleNamespace

import cirq
import numpy as np

import fgs
import symbolic
from crosscheck.calls.samples import Steps


def spoiled(result, size=1e-6):
    match result:
        case fgs.mps.GaussianMPS():
            return fgs.mps.compress(spoiled(result.to_state(), 0.3), result.bond_modes.max())
        case fgs.mps.ManyBodyMPS():
            wrong = copy.copy(result)
            wrong[0] = spoiled(wrong[0], -size)
            return wrong
        case fgs.GaussianState():
            return fgs.evolve(result, fgs.models.random_hamiltonian(result.n_modes, 0), size)
        case fgs.Hamiltonian():
            return result + size * fgs.models.random_hamiltonian(result.n_modes, 0)
        case fgs.GaussianUnitary():
            return result @ fgs.propagator(fgs.models.random_hamiltonian(result.n_modes, 0), size)
        case fgs.SpinChain():
            return result + fgs.SpinChain(result.n_modes, {"XY": size})
        case fgs.NormalModes():
            return SimpleNamespace(energies=result.energies, unitary=result.unitary.conj())
        case fgs.LatticeModel():
            return result.onsite(size)
        case fgs.Levels():
            return SimpleNamespace(energies=result.energies, orbitals=result.orbitals[:, ::-1])
        case fgs.NaturalModes():
            return SimpleNamespace(occupations=result.occupations, unitary=result.unitary.conj())
        case fgs.Bands():
            return result._replace(energies=result.energies[::-1])
        case fgs.MeanField():
            return result._replace(state=spoiled(result.state), energy=result.energy + size)
        case fgs.Average():
            return result._replace(stderr=spoiled(result.stderr))
        case fgs.Gradient():
            return SimpleNamespace(value=result.value, times=spoiled(result.times))
        case fgs.Product():
            return dataclasses.replace(result, correlation_matrix=result.correlation_matrix.T)
        case fgs.mps.GroundStateSearch():
            return dataclasses.replace(result, energy=result.energy - size)
        case Steps():
            steps = Steps(spoiled(state, size) for state in result)
            steps.record = result.record
            return steps
        case symbolic.Derivation():
            return symbolic.derive({r: 2 * x for r, x in result.hopping.items()}, result.pairing)
        case cirq.Circuit():
            return result + cirq.rz(100 * size).on(min(result.all_qubits()))
        case tuple() if hasattr(result, "constant"):
            return result._replace(constant=result.constant + size)
        case tuple() if hasattr(result[0], "condition"):
            return [closing._replace(momentum=closing.momentum + 1) for closing in result]
        case _ if hasattr(result, "dispersion"):
            return dataclasses.replace(result, dispersion=2 * result.dispersion)
        case _ if hasattr(result, "get_B"):
            wrong = result.copy()
            wrong.set_B(0, wrong.get_B(0) * (1 + size))
            return wrong
        case tuple() if hasattr(result, "occupations"):
            return result._replace(occupations=spoiled(result.occupations, size))
        case int():
            return result + 1
        case tuple():
            return (*result[:-1], spoiled(result[-1]))
        case list() | map():
            return [spoiled(item) for item in result]
        case np.ndarray() if result.dtype.kind == "i":
            return np.roll(result, 1, axis=1)
        case float() if abs(result) < size:
            return result + 1e3 * size
    return result * (1 + size)
