"""Hypothesis strategies for Hamiltonians, states and spin chains, weighted toward the hard cases.

Each `fgs` value has a raw form too (arrays, a correlation matrix, a Pauli operator). Draw that one
to compare with Fock space, so that the reference starts from the input and not from the engine's
reading of it.

>>> from hypothesis import given
>>> from crosscheck import fock
>>> @given(hamiltonian_arrays(max_modes=3))
... def test_ground_energy(arrays):
...     levels = fock.spectrum(fock.quadratic_matrix(*arrays))
...     error = fgs.ground_energy(fgs.Hamiltonian(*arrays)) - levels[0]
...     assert abs(error) <= 1e-10 * abs(levels).max()
>>> test_ground_energy()
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import openfermion
import scipy.sparse
from hypothesis import strategies as st

import fgs
from crosscheck._arrays import Array

__all__ = [
    "HamiltonianArrays",
    "SpinOperator",
    "correlation_matrices",
    "hamiltonian_arrays",
    "hamiltonians",
    "inverse_temperatures",
    "ladder_terms",
    "pauli_terms",
    "site_lists",
    "spin_chains",
    "spin_operators",
    "states",
    "times",
]

_SPECTRA = ("generic", "degenerate", "zero modes", "graded", "integer")
_SCALES = (1.0, 1e-24, 1e9, 1e-10)


class HamiltonianArrays(NamedTuple):
    """h, Δ and c: the arguments of `fgs.Hamiltonian` and of `fock.quadratic_matrix`.

    Attributes:
        hopping: The Hermitian N×N matrix h, dense or sparse.
        pairing: The antisymmetric N×N matrix Δ. The strategies give zeros if there is none.
        constant: The energy c.
    """

    hopping: Any
    pairing: Any = None
    constant: float = 0.0


class SpinOperator(NamedTuple):
    """The arguments of `fgs.SpinChain.from_operator` and of `fock.operator_matrix`.

    Attributes:
        operator: The Hamiltonian, as a sum of Pauli strings.
        n_sites: The number of spins.
    """

    operator: openfermion.QubitOperator
    n_sites: int


@st.composite
def hamiltonian_arrays(
    draw: st.DrawFn,
    *,
    min_modes: int = 1,
    max_modes: int = 5,
    conserving: bool | None = None,
    real: bool | None = None,
    scales: Sequence[float] = _SCALES,
) -> HamiltonianArrays:
    """The arrays of a quadratic Hamiltonian, dense or sparse, times one of ``scales``.

    Mode energies are generic, degenerate, partly zero or spread over 16 decades, or the entries
    are small integers.

    Args:
        min_modes: The smallest number of modes.
        max_modes: The largest number of modes.
        conserving: True for no pairing, and False to allow it. None draws either.
        real: True for real entries, and False for complex ones. None draws either.
        scales: The units of energy, of which each example takes one.

    Returns:
        A strategy for `HamiltonianArrays`.

    >>> from hypothesis import given
    >>> @given(hamiltonian_arrays(conserving=True))
    ... def test(arrays):
    ...     assert fgs.Hamiltonian(*arrays).conserves_number
    >>> test()
    """
    n = draw(_sizes(min_modes, max_modes))
    conserving = draw(st.booleans()) if conserving is None else conserving
    real = draw(st.booleans()) if real is None else real
    spectrum = draw(st.sampled_from(_SPECTRA))
    rng = draw(_generators())
    if spectrum == "integer":
        h, delta = rng.integers(-1, 2, (2, n, n)) * (rng.random((2, n, n)) < 0.5) * 1.0
        if not real:
            h, delta = np.array([h, delta]) * rng.choice([1, 1j], (2, n, n))
    else:
        energies = {
            "generic": rng.normal(size=n),
            "degenerate": rng.choice([-1.0, 1.0, 1.0, 2.0], n),
            "zero modes": rng.normal(size=n) * (rng.permutation(n) > rng.integers(n)),
            "graded": rng.choice([-1, 1], n) * 10 ** -rng.uniform(0, 16, n),
        }[spectrum]
        u, v = _bogoliubov(rng, n, conserving=conserving, real=real)
        h = (u * energies) @ u.conj().T - (v.conj() * energies) @ v.T
        delta = 2 * (u * energies) @ v.conj().T
    scale = draw(st.sampled_from(scales))
    store: Any = draw(st.sampled_from([np.asarray, np.asarray, scipy.sparse.csr_array]))
    hopping, pairing = scale * (h + h.conj().T) / 2, scale * (delta - delta.T) / 2
    constant = float(draw(st.sampled_from([0.7, 0.0, -3.0])) * abs(hopping).max())
    pairing = np.zeros((n, n)) if conserving else pairing
    return HamiltonianArrays(store(hopping), store(pairing), constant)


def hamiltonians(**options: Any) -> st.SearchStrategy[fgs.Hamiltonian]:
    """`fgs.Hamiltonian` values, made from `hamiltonian_arrays`.

    Args:
        **options: The keyword arguments of `hamiltonian_arrays`.

    Returns:
        A strategy for Hamiltonians.

    >>> from hypothesis import given
    >>> @given(hamiltonians(max_modes=3))
    ... def test(ham):
    ...     assert fgs.mode_energies(ham).min() >= 0
    >>> test()
    """
    return hamiltonian_arrays(**options).map(lambda arrays: fgs.Hamiltonian(*arrays))


@st.composite
def correlation_matrices(
    draw: st.DrawFn,
    *,
    min_modes: int = 1,
    max_modes: int = 5,
    pure: bool | None = None,
    conserving: bool | None = None,
) -> Array:
    """Γ of a Gaussian state: complex or real, of either parity, sometimes a product over sites.

    A mixed state may have natural modes that are pure, nearly pure or exactly half filled.

    Args:
        min_modes: The smallest number of modes.
        max_modes: The largest number of modes.
        pure: True for pure states, and False for mixed ones. None draws either.
        conserving: True for no pairing, and False to allow it. None draws either.

    Returns:
        A strategy for arrays of shape (2N, 2N).

    >>> from hypothesis import given
    >>> @given(correlation_matrices(pure=True))
    ... def test(gamma):
    ...     assert np.allclose(gamma @ gamma, gamma)
    >>> test()
    """
    n = draw(_sizes(min_modes, max_modes))
    pure = draw(st.sampled_from([False, False, True])) if pure is None else pure
    conserving = draw(st.booleans()) if conserving is None else conserving
    basis = draw(st.sampled_from(["complex", "complex", "complex", "real", "sites"]))
    rng = draw(_generators())
    if pure:
        filling = rng.choice([0.0, 1.0], n)
    elif draw(st.booleans()):
        filling = rng.choice([0.0, 1.0, 0.5, 0.5, 0.25, 1e-9, 1 - 1e-13], n)
        filling[0] = rng.choice([0.5, 0.25])
    else:
        filling = rng.uniform(size=n)
    if basis == "sites":
        return np.diag(np.concatenate([filling, 1 - filling]))
    u, v = _bogoliubov(rng, n, conserving=conserving, real=basis == "real")
    unitary = np.block([[u, v.conj()], [v, u.conj()]])
    return np.asarray((unitary * np.concatenate([filling, 1 - filling])) @ unitary.conj().T)


def states(**options: Any) -> st.SearchStrategy[fgs.GaussianState]:
    """`fgs.GaussianState` values, made from `correlation_matrices`.

    Args:
        **options: The keyword arguments of `correlation_matrices`.

    Returns:
        A strategy for states.

    >>> from hypothesis import given
    >>> @given(states(pure=True))
    ... def test(state):
    ...     assert abs(fgs.purity(state) - 1) < 1e-9
    >>> test()
    """
    return correlation_matrices(**options).map(fgs.GaussianState.from_correlation)


@st.composite
def spin_operators(
    draw: st.DrawFn,
    *,
    min_sites: int = 2,
    max_sites: int = 6,
    ring: bool | None = None,
    scales: Sequence[float] = _SCALES,
) -> SpinOperator:
    """A mix of Z, XX, YY, XY, YX and X Z…Z X terms on an open chain or a ring.

    Couplings are random, or all of one size, which gives degeneracies and zero modes.

    Args:
        min_sites: The smallest number of spins.
        max_sites: The largest number of spins.
        ring: True for rings, and False for open chains. None draws either. Up to two spins, a
            ring is an open chain.
        scales: The units of energy, of which each example takes one.

    Returns:
        A strategy for `SpinOperator`.

    >>> from hypothesis import given
    >>> @given(spin_operators(max_sites=3))
    ... def test(drawn):
    ...     assert fgs.SpinChain.from_operator(*drawn).n_modes == drawn.n_sites
    >>> test()
    """
    n = draw(_sizes(min_sites, max_sites))
    ring = draw(st.booleans()) if ring is None else ring
    scale = draw(st.sampled_from(scales))
    disordered = not draw(st.booleans())
    bonds = st.tuples(st.sampled_from("XY"), st.sampled_from("XY"), st.sampled_from([1, 1, 2, 3]))
    rng = draw(_generators())
    strings = [[(site, "Z")] for site in range(n)] if rng.random() < 0.8 else []
    for first, last, reach in draw(st.lists(bonds, min_size=1, max_size=4)):
        letters = first + "Z" * (min(reach, n - 1) - 1) + last
        starts = range(n if ring else n - len(letters) + 1) if n > 1 else ()
        strings += [[((j + k) % n, letter) for k, letter in enumerate(letters)] for j in starts]
    couplings = (
        rng.normal(size=len(strings)) if disordered else [rng.choice([-1, 1])] * len(strings)
    )
    # Adding OpenFermion operators would drop the small terms, so fill the dictionary directly.
    operator = openfermion.QubitOperator((), scale * draw(st.sampled_from([0.3, 0.0])))
    for string, coupling in zip(strings, couplings, strict=True):
        operator.terms[tuple(sorted(string))] = float(scale * coupling)
    return SpinOperator(operator, n)


def spin_chains(**options: Any) -> st.SearchStrategy[fgs.SpinChain]:
    """`fgs.SpinChain` values, made from `spin_operators`.

    Args:
        **options: The keyword arguments of `spin_operators`.

    Returns:
        A strategy for spin chains.

    >>> from hypothesis import given
    >>> @given(spin_chains(max_sites=3))
    ... def test(chain):
    ...     assert fgs.ground_energy(chain) <= fgs.ground_energy(chain, parity=1)
    >>> test()
    """
    return spin_operators(**options).map(lambda drawn: fgs.SpinChain.from_operator(*drawn))


@st.composite
def site_lists(draw: st.DrawFn, n_modes: int, *, min_size: int = 1) -> list[int]:
    """Distinct sites in any order, some of them counted from the end.

    Args:
        n_modes: The number of modes N. Sites run from −N to N − 1.
        min_size: The length of the shortest list.

    Returns:
        A strategy for lists of integers.

    >>> from hypothesis import given
    >>> @given(site_lists(3))
    ... def test(sites):
    ...     assert fgs.entropy(fgs.GaussianState.from_occupations([1, 0, 1]), sites) < 1e-12
    >>> test()
    """
    sites = draw(_generators()).permutation(n_modes)[: draw(st.integers(min_size, n_modes))]
    return [int(site) - n_modes * draw(st.booleans()) for site in sites]


def ladder_terms(n_modes: int, *, max_factors: int = 6) -> st.SearchStrategy[str]:
    """Products of ladder operators such as ``"0^ 3 0"``, in any order and with repeats.

    Args:
        n_modes: The number of modes N. Sites run from 0 to N − 1.
        max_factors: The largest number of operators in a product.

    Returns:
        A strategy for strings.

    >>> from hypothesis import given
    >>> @given(ladder_terms(3))
    ... def test(term):
    ...     assert abs(fgs.expectation(fgs.GaussianState.from_occupations([1, 0, 1]), term)) < 1.01
    >>> test()
    """
    factor = st.sampled_from([f"{site}{dagger}" for site in range(n_modes) for dagger in ("^", "")])
    # Odd products vanish in every Gaussian state, so most draws are even.
    lengths = st.sampled_from([*range(2, max_factors + 1, 2)] * 4 + [*range(1, max_factors + 1, 2)])
    return lengths.flatmap(lambda k: st.lists(factor, min_size=k, max_size=k)).map(" ".join)


def pauli_terms(n_sites: int, *, max_factors: int = 6) -> st.SearchStrategy[str]:
    """Products of Pauli operators such as ``"X0 Z2 Y0"``, in any order and with repeats.

    Args:
        n_sites: The number of spins N. Sites run from 0 to N − 1.
        max_factors: The largest number of operators in a product.

    Returns:
        A strategy for strings.

    >>> from hypothesis import given
    >>> @given(pauli_terms(3))
    ... def test(term):
    ...     assert abs(fgs.expectation(fgs.GaussianState.from_occupations([1, 0, 1]), term)) < 1.01
    >>> test()
    """
    factor = st.sampled_from([f"{axis}{site}" for site in range(n_sites) for axis in "XYZ"])
    return st.lists(factor, min_size=1, max_size=max_factors).map(" ".join)


def times() -> st.SearchStrategy[float]:
    """Times of either sign, for energies near 1. Divide by the energy scale.

    Returns:
        A strategy for floats.

    >>> from hypothesis import given
    >>> @given(times())
    ... def test(t):
    ...     assert fgs.propagator(fgs.models.hopping_chain(2), t).conserves_number
    >>> test()
    """
    return st.sampled_from([0.7, -1.3, 25.0, 1e-6, 0.0]) | st.floats(-10, 10, allow_subnormal=False)


def inverse_temperatures() -> st.SearchStrategy[float]:
    """Finite β of either sign, for energies near 1. Divide by the energy scale.

    Returns:
        A strategy for floats.

    >>> from hypothesis import given
    >>> @given(inverse_temperatures())
    ... def test(beta):
    ...     assert fgs.log_partition(fgs.models.hopping_chain(2), beta) > 0
    >>> test()
    """
    return st.sampled_from([1.0, -2.0, 0.0, 1e-9, 40.0, 2000.0, -2000.0]) | st.floats(-10, 10)


def _sizes(smallest: int, largest: int) -> st.SearchStrategy[int]:
    """Uniform sizes: `st.integers` would spend most of a short run on the smallest."""
    if not 1 <= smallest <= largest:
        raise ValueError(
            f"the smallest size must be from 1 to the largest, which is {largest}, got {smallest}"
        )
    return st.sampled_from(range(smallest, largest + 1))


def _generators() -> st.SearchStrategy[np.random.Generator]:
    # Hypothesis mixes in the integers above 99 that it finds in loaded source files, so one large
    # seed would depend on what else has been imported.
    return st.tuples(*[st.integers(0, 99)] * 3).map(np.random.default_rng)


def _bogoliubov(
    rng: np.random.Generator, n: int, *, conserving: bool, real: bool
) -> tuple[Array, Array]:
    """Blocks u, v of a random unitary [[u, v̄], [v, ū]], which keeps the anticommutators."""

    def orthonormal(size: int, imaginary: bool = False) -> Array:
        entries = rng.normal(size=(2, size, size))
        q, r = np.linalg.qr(entries[0] + 1j * entries[1] if imaginary else entries[0])
        # Without these signs the determinant, and so the parity, would always be the same.
        return np.asarray(q * np.sign(r.diagonal().real))

    if conserving:
        return orthonormal(n, not real), np.zeros((n, n))
    if real:
        positions, momenta = orthonormal(n), orthonormal(n)
        return (positions + momenta) / 2, (positions - momenta) / 2
    (xx, xp), (px, pp) = orthonormal(2 * n).reshape(2, n, 2, n).swapaxes(1, 2)
    return (xx + pp + 1j * (px - xp)) / 2, (xx - pp - 1j * (px + xp)) / 2
