"""Witnesses of the constructors of Hamiltonians, chains and states, and of their methods."""

import itertools
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from crosscheck._arrays import Array, dense, exchanged, swap_halves
from crosscheck.calls.inputs import gamma_of, model_of, require_size, terms_of
from crosscheck.calls.registry import witness
from crosscheck.calls.verdicts import energy_tolerance, is_pure_state, same_state
from crosscheck.comparison import TOLERANCE, Comparison, Findings
from crosscheck.diagnosing.layouts import Layout
from crosscheck.textbook import matrices
from crosscheck.textbook.hamiltonians import Model
from crosscheck.textbook.matrices import dagger
from crosscheck.textbook.terms import Matrices, matrices_of_terms, turned_to_z

CLOSING_SIGNS = {"open": 0, "periodic": 1, "antiperiodic": -1}


def same_model(result: Any, expected: Model) -> Iterator[Comparison]:
    found = model_of(result)
    for parity in (1, -1):
        ours, theirs = found.sector(parity), expected.sector(parity)
        yield Comparison(ours.matrix, theirs.matrix, TOLERANCE * expected.scale)
        yield Comparison(ours.offset, theirs.offset, energy_tolerance(expected))


def same_lattice(result: Any, expected: Model, cells: Any) -> Iterator[Comparison]:
    """The same operator, whose `sites` run through these cells in C order."""
    yield from same_model(result, expected)
    yield Comparison(result.sites, np.arange(expected.n_modes).reshape(*cells, -1), 0)


def with_conjugates(hopping: Array, pairing: Array, constant: float = 0.0) -> Model:
    """Σ (hopping_ij a†_i a_j + pairing_ij a†_i a†_j + h.c.) + constant."""
    return Model({None: Matrices(hopping + dagger(hopping), pairing - pairing.T, constant)})


def shift(length: int, distance: int, boundary: str) -> Array:
    """The matrix that is 1 at [x, x + distance], times a sign each time that passes the end."""
    turns, targets = np.divmod(np.arange(length) + distance, length)
    return np.asarray(np.eye(length)[targets] * (CLOSING_SIGNS[boundary] ** abs(turns))[:, None])


def pauli_model(
    n: int, couplings: Mapping[str, Any], boundary: str, constant: float, axis: str = "Z"
) -> Model:
    """Each string on every site on which it can start."""
    require_size(n)
    terms: defaultdict[Any, complex] = defaultdict(complex, {(): constant})
    for letters, values in couplings.items():
        count = max(n - len(letters) + 1, 0) if boundary == "open" else n
        for start, value in enumerate(np.broadcast_to(values, count)):
            term = tuple(sorted(((start + i) % n, letter) for i, letter in enumerate(letters)))
            sign = CLOSING_SIGNS[boundary] if start + len(letters) > n else 1
            terms[term if len(letters) <= n else ()] += sign * complex(value)
    return Model(matrices_of_terms(turned_to_z(terms, axis), n))


@witness("Hamiltonian.__init__")
def hamiltonian(result: Any, hopping: Any, pairing: Any, constant: float) -> Findings:
    require_size(result.n_modes)
    h = _complex(hopping)
    delta = 0 * h if pairing is None else _complex(pairing)
    return same_model(result, with_conjugates(h / 2, delta / 2, complex(constant).real))


@witness("Hamiltonian.from_dirac")
def from_dirac(result: Any, matrix: Any) -> Findings:
    n, given = result.n_modes, _complex(matrix)
    h, delta = given[n:, n:] - given[:n, :n].T, given[n:, :n] - given[:n, n:].conj()
    return same_model(result, with_conjugates(h / 2, delta / 2, -h.trace().real / 2))


@witness("Hamiltonian.from_bdg")
def from_bdg(result: Any, matrix: Any, interleaved: int, time_reversed: bool) -> Findings:
    site = 1 + time_reversed if interleaved is True else interleaved
    rows = Layout("bdg", 1, site, time_reversed).rows(result.n_modes)
    return from_dirac(result, swap_halves(rows.T @ _complex(matrix) @ rows) / 2)


@witness("Hamiltonian.from_majorana")
def from_majorana(result: Any, matrix: Any) -> Findings:
    return from_dirac(result, 1j * matrices.to_ladders(_complex(matrix).real))


@witness("SpinChain.from_operator")
@witness("Hamiltonian.from_operator")
def from_operator(result: Any, op: Any, **size: Any) -> Findings:
    require_size(result.n_modes)
    return same_model(result, Model(matrices_of_terms(terms_of(op, result.axis), result.n_modes)))


@witness("Hamiltonian.from_unit_cell")
def from_unit_cell(
    result: Any, shape: Any, hopping: Any, pairing: Any, boundary: Any, constant: float
) -> Findings:
    require_size(result.n_modes)
    lengths = np.atleast_1d(shape).tolist()
    boundaries = np.broadcast_to(boundary, len(lengths)).tolist()
    one = np.eye(result.n_modes // np.prod(lengths))
    halves = np.zeros((2, result.n_modes, result.n_modes), dtype=complex)
    for half, couplings in zip(halves, (hopping, pairing or {}), strict=True):
        for key, value in couplings.items():
            offset = np.broadcast_to(key, len(lengths))
            term = _complex(value) if np.ndim(value) else complex(value) * one
            for axis in reversed(range(len(lengths))):
                term = np.kron(shift(lengths[axis], offset[axis], boundaries[axis]), term)
            half += term if offset.any() else term / 2
    return same_lattice(result, with_conjugates(halves[0], halves[1], constant), lengths)


@witness("SpinChain.__init__")
def spin_chain(
    result: Any, n_sites: int, couplings: Any, boundary: str, constant: float
) -> Findings:
    return same_model(result, pauli_model(n_sites, couplings, boundary, constant, result.axis))


@witness("SpinChain.sector")
def sector(result: Any, self: Any, parity: int) -> Findings:
    return _is_combination(result, (1, model_of(self)), parities=[parity])


@witness("SpinChain.to_openfermion")
@witness("Hamiltonian.to_openfermion")
def to_openfermion(result: Any, self: Any, **kind: Any) -> Findings:
    """A chain is read through this very call, so its fermion sectors are what it is held to."""
    require_size(n := self.n_modes)
    terms = terms_of(result, self.axis)
    if hasattr(self, "sector"):
        self = Model({parity: self.sector(parity) for parity in (1, -1)})
    return same_model(self, Model(matrices_of_terms(terms, n)))


@witness("Hamiltonian.to_sparse")
def to_sparse(result: Any, self: Any) -> Findings:
    require_size(self.n_modes)
    return same_model(self, Model({None: Matrices(result[0], result[1], self.constant)}))


@witness("Hamiltonian.dirac_matrix")
def dirac_matrix(result: Array, self: Any) -> Findings:
    model = model_of(self)
    return Comparison(result, model.sector().matrix, TOLERANCE * model.scale)


@witness("Hamiltonian.majorana_matrix")
def majorana_matrix(result: Array, self: Any) -> Findings:
    model = model_of(self)
    return Comparison(result, model.sector().majorana, TOLERANCE * model.scale)


def _plus(result: Any, self: Any, other: Any) -> Findings:
    return _is_combination(result, *((1, model_of(part, moving=result)) for part in (self, other)))


def _minus(result: Any, self: Any, other: Any) -> Findings:
    first, second = (model_of(part, moving=result) for part in (self, other))
    return _is_combination(result, (1, first), (-1, second))


def _times(result: Any, self: Any, factor: float = -1.0) -> Findings:
    return _is_combination(result, (complex(factor).real, model_of(self)))


def _over(result: Any, self: Any, divisor: float) -> Findings:
    return _times(result, self, 1 / divisor)


_ARITHMETIC: dict[str, Any] = {
    "__add__": _plus,
    "__sub__": _minus,
    "__mul__": _times,
    "__rmul__": _times,
    "__neg__": _times,
    "__truediv__": _over,
}
for _kind, _method in itertools.product(("Hamiltonian", "SpinChain"), _ARITHMETIC):
    witness(f"{_kind}.{_method}")(_ARITHMETIC[_method])


@witness("GaussianState.from_correlation")
def from_correlation(result: Any, matrix: Any) -> Findings:
    """The state may differ from the matrix by as much as that is unphysical."""
    require_size(result.n_modes)
    gamma = _complex(matrix)
    flaws = abs(gamma - dagger(gamma)).max() + abs(gamma - exchanged(gamma)).max()
    flaws += max(-np.linalg.eigvalsh(gamma)[0], 0)
    return same_state(result, gamma, 2 * flaws + _rounding_of(matrix))


@witness("GaussianState.from_covariance")
def from_covariance(result: Any, matrix: Any) -> Findings:
    gamma = matrices.correlation(_complex(matrix))
    return from_correlation(result, _as_precise_as(gamma, matrix))


@witness("GaussianState.nearest")
def nearest(result: Any, covariance: Any, pure: bool = False) -> Iterator[Comparison]:
    """Every nearest pure γ, unique or not, is an orthogonal factor in a polar decomposition."""
    require_size(result.n_modes)
    given = _complex(covariance).real
    skew = (given - given.T) / 2
    left, values, right = np.linalg.svd(skew)
    if pure:
        yield from is_pure_state(gamma := gamma_of(result))
        positive = matrices.covariance(gamma).T @ skew
        yield Comparison(positive, (right.T * values) @ right, TOLERANCE * values[0])
    else:
        clipped = (left * np.minimum(values, 1)) @ right
        yield same_state(result, matrices.correlation(clipped), 1e-15 * values[0])


@witness("GaussianState.from_one_body")
def from_one_body(result: Any, matrix: Any) -> Findings:
    gamma = matrices.without_pairing(_complex(matrix))
    return from_correlation(result, _as_precise_as(gamma, matrix))


@witness("GaussianState.from_occupations")
def from_occupations(result: Any, occupations: Any) -> Findings:
    require_size(result.n_modes)
    return same_state(result, matrices.product_state(_complex(occupations).real.clip(0, 1)))


@witness("GaussianState.from_orbitals")
def from_orbitals(result: Any, orbitals: Any) -> Findings:
    require_size(result.n_modes)
    columns = _complex(orbitals)
    basis, triangle = np.linalg.qr(columns / abs(columns).max(axis=0))
    gamma = matrices.without_pairing((basis @ dagger(basis)).T)
    return same_state(result, gamma, 1e-15 * np.linalg.cond(triangle) if triangle.size else 0)


@witness("GaussianState.correlation_matrix")
def correlation_matrix(result: Array, self: Any) -> Findings:
    require_size(self.n_modes)
    return Comparison(result, matrices.correlation(self.covariance_matrix()))


@witness("GaussianState.covariance_matrix")
def covariance_matrix(result: Array, self: Any) -> Findings:
    return Comparison(result, matrices.covariance(gamma_of(self)))


@witness("GaussianState.one_body_matrix")
def one_body_matrix(result: Array, self: Any) -> Findings:
    return Comparison(result, gamma_of(self)[: self.n_modes, : self.n_modes])


def _is_combination(
    result: Any, *parts: tuple[float, Model], parities: Any = (1, -1)
) -> Iterator[Comparison]:
    found = model_of(result)
    scale = sum(abs(weight) * model.scale for weight, model in parts)
    tolerance = sum(abs(weight) * energy_tolerance(model) for weight, model in parts)
    for parity in parities:
        matrix = sum(weight * model.sector(parity).matrix for weight, model in parts)
        yield Comparison(found.sector(parity).matrix, matrix, TOLERANCE * scale)
    yield Comparison(found.offset, sum(weight * model.offset for weight, model in parts), tolerance)


def _complex(array: Any) -> Array:
    return dense(array).astype(complex)


def _rounding_of(given: Any) -> float:
    """Single precision cannot tell a nearly pure state from the pure one that it is read as."""
    return 1e-6 if dense(given).dtype in (np.float32, np.complex64) else 0.0


def _as_precise_as(gamma: Array, given: Any) -> Array:
    return gamma.astype(np.complex64) if _rounding_of(given) else gamma
