"""The registry's own samples: of every operation, and on every route that can be forced."""

from functools import partial

from crosscheck.calls import REGISTRY
from crosscheck.suite.entry import Entry, sampled
from crosscheck.suite.inputs import disordered_chain, spin_ring

_N = 18
"""Past Fock space, whose witnesses the small models have."""

_ENERGIES = "ground_energy|mode_energies|log_partition"
_STATES = "ground_state|thermal_state|occupations|energy|entropy|reduced_state|expectation|parity"
_ENTRIES = "ground_state|thermal_state|occupations|energy|reduced_state"
_MOTION = "evolve|time_series|greens_function"

ROUTES = {
    "dense": f"{_ENERGIES}|{_STATES}|{_MOTION}|Arithmetic.*",
    "sparse": "Hamiltonian.*|Arithmetic.*|energy",
    "dense-solver": f"{_ENERGIES}|diagonalize|levels",
    "band-solver": f"{_ENERGIES}|diagonalize|levels",
    "resolvent": f"{_ENERGIES}|{_STATES}",
    "band-lu resolvent": f"{_ENERGIES}|{_ENTRIES}|parity",
    "sparse-lu resolvent": f"{_ENERGIES}|{_ENTRIES}|parity",
    "cyclic-reduction resolvent": _ENTRIES,
    "near-diagonal resolvent": _ENTRIES,
    "window resolvent": _ENTRIES,
    "few-levels resolvent": "ground_energy|ground_state",
    "fermi-level resolvent": "ground_energy|ground_state",
    "modes": _MOTION,
    "chebyshev": _MOTION,
    "banded-step": _MOTION,
    "columns": f"{_STATES}|{_MOTION}|.*overlap|.*probability|project|measure|sample|trajectory",
    "matrix": f"{_STATES}|{_MOTION}|.*overlap|.*probability|project|measure|sample|trajectory",
    "sparse-rows": "evolve_driven",
    "whole-rows": "evolve_driven",
    "sweep": "entropy_profile",
    "determinants": "entropy_profile|log_trace",
    "pfaffian": "log_trace",
    "each-cut": "entropy_profile",
    "string": "expectation|spin_correlations",
    "complement": "expectation|spin_correlations",
    "pfaffian-lapack": "pfaffian|slogpf|expectation",
    "plain-steps": "evolve_imaginary|evolve_nonhermitian|evolve_lindblad",
    "thouless": "evolve_imaginary|evolve_nonhermitian",
    "schur": "evolve_lindblad",
    "pfaffian-panels": "pfaffian|slogpf|expectation",
}
"""The routes to force, and the operations that they concern."""

_CHAINS = {
    "without pairing": partial(disordered_chain, n=_N, pairing=False),
    "with pairing": partial(disordered_chain, n=_N, boundary="periodic"),
    "with real pairing": partial(disordered_chain, n=_N, real=True),
}


def _on_routes(routes: str, names: str) -> list[Entry]:
    # The first chain can take every route, so it must.
    return [
        sampled(f"{routes} {kind}", build, names, f"{routes} sparse", is_required=not index)
        for index, (kind, build) in enumerate(_CHAINS.items())
    ]


SAMPLED = (
    *(sampled(name, spin_ring, name) for name, entry in REGISTRY.items() if not entry.reach),
    *(entry for routes, names in ROUTES.items() for entry in _on_routes(routes, names)),
)
