"""The inputs of an audit: generic ones, hard ones, and those that Hypothesis draws."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import lru_cache
from tempfile import TemporaryDirectory
from typing import Any

import hypothesis
import numpy as np
from hypothesis import strategies as st
from hypothesis.configuration import set_hypothesis_home_dir, storage_directory

from crosscheck import fock, strategies
from crosscheck._arrays import dense
from crosscheck.auditing.arguments import Arguments, Domain, count_modes, in_units, tidy


def generic_inputs(domain: Domain) -> list[Arguments]:
    """Inputs with no degeneracy, on which conventions show. The most general comes first."""
    n = min(3, domain.max_modes)
    inputs = []
    for real in sorted({domain.real, True}):
        for conserving in sorted({domain.conserving, True}):
            entries = np.random.default_rng(1).normal(size=(5, 2 * n, 2 * n, 2))
            entries = entries @ [0.5, 0 if real else 0.5j]
            h, k = (m + m.conj().T for m in entries[:2, :n, :n])
            delta, kappa = ((m - m.T) * (not conserving) for m in entries[2:4, :n, :n])
            values = {
                "hopping": h,
                "pairing": delta,
                "correlation": fock.correlation_matrix(
                    fock.gibbs_state(fock.quadratic_matrix(k, kappa), 0.8)
                ),
                "sites": np.arange(min(n, 2)),
                "matrix": entries[4] - entries[4].T,
                "beta": 0.9,
                "t": 0.7,
            }
            inputs.append(tidy({name: values[name] for name in domain.parameters}))
    return [in_units(arguments, domain.scales[0]) for arguments in inputs]


def hard_inputs(domain: Domain) -> list[Arguments]:
    """Each generic input with one thing made hard, so that a failure has one possible cause."""
    inputs = []
    for generic in generic_inputs(domain._replace(scales=(1.0,))):
        variants = [generic | change for change in _hardships(generic)]
        inputs += [in_units(tidy(variant), domain.scales[0]) for variant in variants]
        inputs += [in_units(generic, scale) for scale in domain.scales[1:]]
    return inputs


def _hardships(generic: Arguments) -> Iterator[Arguments]:
    n = count_modes(generic)
    if "hopping" in generic:
        # A Kitaev chain with its exact edge mode or, without pairing, a level at zero.
        bonds = np.eye(n, k=1) * (1j if np.iscomplexobj(generic["hopping"]) else 1)
        pairing = (bonds - bonds.T) * generic["pairing"].any()
        yield {"hopping": -bonds - bonds.conj().T, "pairing": pairing}
        column = generic["hopping"][0]
        yield {"hopping": np.outer(column, column.conj()), "pairing": np.zeros((n, n))}
    if "correlation" in generic:
        filled = np.linalg.eigh(generic["correlation"]).eigenvectors[:, n:]
        yield {"correlation": filled @ filled.conj().T}
    if "matrix" in generic:
        yield {"matrix": generic["matrix"] * (1 - np.eye(2 * n, k=1) - np.eye(2 * n, k=-1))}
    if "sites" in generic:
        yield {"sites": np.arange(n)[::-2]}
    for name, extremes in {"beta": (0.0, 2000.0), "t": (-0.7, 25.0)}.items():
        yield from ({name: value} for value in extremes if name in generic)


@lru_cache(maxsize=16)
def drawn_inputs(domain: Domain, count: int) -> list[Arguments]:
    """Up to ``count`` inputs from `crosscheck.strategies`, the same ones each time."""
    # Hypothesis refuses to run inside another of its tests, unless on a thread of its own.
    with _temporary_storage(), ThreadPoolExecutor(1) as thread:
        return thread.submit(_draw, domain, count).result()


def _draw(domain: Domain, count: int) -> list[Arguments]:
    inputs: dict[bytes, Arguments] = {}

    @hypothesis.seed(0)
    @hypothesis.settings(
        hypothesis.settings.get_profile("default"),
        max_examples=count,
        database=None,
        deadline=None,
        phases=[hypothesis.Phase.generate],
        suppress_health_check=list(hypothesis.HealthCheck),
    )
    @hypothesis.given(_arguments(domain))
    def collect(arguments: Arguments) -> None:
        # Different draws can give the same arrays, and a repeat is no further evidence.
        inputs[b"|".join(np.asarray(value).tobytes() for value in arguments.values())] = arguments

    collect()
    return list(inputs.values())


@st.composite
def _arguments(draw: st.DrawFn, domain: Domain) -> Arguments:
    n = draw(st.sampled_from([*range(1, domain.max_modes + 1), *range(2, domain.max_modes + 1)]))
    real, conserving = domain.real or None, domain.conserving or None
    values: Arguments = {}

    def couplings(size: int, conserving: bool | None) -> list[Any]:
        h, delta, _ = draw(
            strategies.hamiltonian_arrays(
                min_modes=size, max_modes=size, real=real, conserving=conserving, scales=[1.0]
            )
        )
        return [dense(h), dense(delta)]

    if "hopping" in domain.parameters:
        values["hopping"], values["pairing"] = couplings(n, conserving)
    if "matrix" in domain.parameters:
        values["matrix"] = couplings(2 * n, False)[1]
    if "correlation" in domain.parameters:
        gamma = draw(
            strategies.correlation_matrices(min_modes=n, max_modes=n, conserving=conserving)
        )
        values["correlation"] = gamma.real if real else gamma
    if "sites" in domain.parameters:
        values["sites"] = np.array(draw(strategies.site_lists(n))) % n
    if "beta" in domain.parameters:
        values["beta"] = draw(st.sampled_from([1.0, 0.3, 4.0, 0.0, 1e-6, 40.0, 2000.0]))
    if "t" in domain.parameters:
        values["t"] = draw(st.sampled_from([0.7, -1.3, 3.0, 25.0, 1e-6, 0.0]))
    # Most draws take the first scale, so that a fault in units does not hide the others.
    scale = draw(st.sampled_from(domain.scales[:1] * 2 * len(domain.scales) + domain.scales))
    return in_units(tidy({name: values[name] for name in domain.parameters}), scale)


@contextmanager
def _temporary_storage() -> Iterator[None]:
    """Even without a database, Hypothesis writes caches to the working directory."""
    storage: Any = storage_directory(intent_to_write=False)
    home = getattr(storage, "home_directory", storage)  # older versions give the path itself
    with TemporaryDirectory() as scratch:
        set_hypothesis_home_dir(scratch)
        try:
            yield
        finally:
            set_hypothesis_home_dir(home)
