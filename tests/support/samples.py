"""Functions to average, in a module that worker processes can import."""

import threading

import numpy as np
from threadpoolctl import threadpool_info

import fgs


def correlations(rng):
    return fgs.thermal_state(fgs.models.random_hamiltonian(3, rng), 0.7).correlation_matrix()


def index_of(rng):
    return rng.bit_generator.seed_seq.spawn_key[-1]


class Unpicklable(Exception):
    def __init__(self, drawn):
        super().__init__(f"drew {drawn}")
        self.lock = threading.Lock()


def fails_from_17(rng):
    if index_of(rng) >= 17:
        raise Unpicklable(rng.random())
    return 0.0


def blas_threads(rng=None):
    return max(library["num_threads"] for library in threadpool_info())


def chain_energy(n):
    return fgs.ground_energy(fgs.models.hopping_chain(n, mu=np.cos(np.arange(n))))


def random_energy(rng):
    return fgs.ground_energy(fgs.models.random_chain(20, rng))
