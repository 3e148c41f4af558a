"""The constructors of Hamiltonians and spin chains, and their methods."""

import itertools
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from functools import partial, reduce
from typing import Any

import numpy as np
import scipy.sparse

import fgs
from crosscheck._arrays import Array, swap_halves
from crosscheck.calls.references.arguments import as_complex, model_of, require_size, terms_of
from crosscheck.calls.references.systems import System, system_of
from crosscheck.calls.registry import INVARIANTS, Call, call, enter, witness
from crosscheck.calls.samples import Samples
from crosscheck.comparison import TOLERANCE, Comparison, Findings
from crosscheck.diagnosing.layouts import Layout
from crosscheck.limits import DIRAC_MODES, MAX_MODES
from crosscheck.textbook.lattice import CLOSING_SIGNS
from crosscheck.textbook.matrices import dagger
from crosscheck.textbook.terms import Matrices, turned_to_z


def same_model(result: Any, expected: System) -> Iterator[Comparison]:
    return _is_combination(result, (1, expected))


def same_lattice(result: Any, expected: System, cells: Any) -> Iterator[Comparison]:
    """The same operator, whose `sites` run through these cells in C order."""
    yield from same_model(result, expected)
    yield Comparison(result.sites, np.arange(expected.n_modes).reshape(*cells, -1), 0)


def with_conjugates(hopping: Any, pairing: Any, constant: float = 0.0) -> System:
    """Σ (hopping_ij a†_i a_j + pairing_ij a†_i a†_j + h.c.) + constant."""
    matrices = Matrices(hopping + dagger(hopping), pairing - pairing.T, constant)
    return System(matrices, hopping.shape[0])


def kron(*factors: Any) -> Any:
    arrays = (scipy.sparse.csr_array(factor, dtype=complex) for factor in factors)
    return reduce(partial(scipy.sparse.kron, format="csr"), arrays)


def shift(length: int, distance: int, boundary: str) -> Any:
    """The matrix that is 1 at [x, x + distance], times a sign each time that passes the end."""
    turns, targets = np.divmod(np.arange(length) + distance, length)
    signs = 1.0 * CLOSING_SIGNS[boundary] ** abs(turns)
    return scipy.sparse.csr_array((signs, (np.arange(length), targets)), shape=(length, length))


def translation(shape: Any, offset: Any, boundary: Any) -> Any:
    """From each cell to the one at this offset."""
    axes = np.broadcast_arrays(np.atleast_1d(shape), offset, boundary)
    return kron(*(shift(int(n), int(r), str(word)) for n, r, word in zip(*axes, strict=True)))


def _in_paulis(letters: str) -> list[tuple[str, complex]]:
    found: list[tuple[str, complex]] = [("", 1)]
    for letter in letters:
        parts = {"+": {"X": 0.5, "Y": 0.5j}, "-": {"X": 0.5, "Y": -0.5j}}.get(
            letter, {letter: 1 + 0j}
        )
        found = [(word + new, weight * x) for word, weight in found for new, x in parts.items()]
    return found


def pauli_model(
    n: int, couplings: Mapping[str, Any], boundary: str, constant: float, axis: str = "Z"
) -> System:
    """Each string on every site on which it can start."""
    terms: defaultdict[Any, complex] = defaultdict(complex, {(): constant})
    for letters, values in couplings.items():
        count = max(n - len(letters) + 1, 0) if boundary == "open" else n
        for start, value in enumerate(np.broadcast_to(values, count)):
            sign = CLOSING_SIGNS[boundary] if start + len(letters) > n else 1
            # A string of σ^± that is given without its conjugate gets it added.
            is_alone = letters.translate(str.maketrans("+-", "-+")) not in couplings
            for word, weight in _in_paulis(letters):
                term = tuple(sorted(((start + i) % n, letter) for i, letter in enumerate(word)))
                share = sign * weight * complex(value)
                terms[term if len(letters) <= n else ()] += share + is_alone * share.conjugate()
    return System(turned_to_z(terms, axis), n)


def _cells(s: Samples) -> list[Call]:
    onsite, *bonds = s.noise(4, 2, 2)
    hopping = {(0, 0): onsite + dagger(onsite), (1, -1): bonds[0], (0, -4): bonds[1], (-1, 0): 0.3}
    pairing = {(0, 0): onsite - onsite.T, (-1, 2): bonds[2]}
    words = ("open", "antiperiodic"), "periodic", "open"
    return [call((2, 5), hopping, pairing, word, constant=0.4) for word in words]


def _strings(s: Samples) -> list[Call]:
    words = zip(("Z", "XY", "YX", "XZY", "YZZY"), s.noise(5, 7).real, strict=True)
    return [
        call(7, dict(words), boundary="antiperiodic", constant=0.2),
        call(5, {"ZZ": -1, "YZ": 0.3, "X": 0.7}),
    ]


def _layouts(s: Samples) -> list[Call]:
    matrix = 2 * swap_halves(model_of(fgs.models.random_hamiltonian(4, 0)).sector().matrix)
    order = np.arange(8).reshape(2, 4).T.ravel()
    return [call(matrix), call(matrix[np.ix_(order, order)], interleaved=True)]


def _of_chain(make: Callable[[Any], list[Call]]) -> Callable[[Samples], list[Call]]:
    return lambda s: make(s.ham) if s.is_chain else []


_KINDS = ("fermion", "majorana", "quadratic")

enter("Hamiltonian.__init__", lambda s: [call(*s.system.sector())])
enter("Hamiltonian.from_dirac", lambda s: [call(s.system.dense.sector().matrix)])
enter("Hamiltonian.from_bdg", _layouts)
enter("Hamiltonian.from_majorana", lambda s: [call(s.system.dense.sector().majorana)])
enter(
    "Hamiltonian.from_operator",
    lambda s: [call(s.fermions.to_openfermion(kind=k), s.n) for k in _KINDS],
)
enter("Hamiltonian.from_unit_cell", _cells)
enter("Hamiltonian.to_openfermion", lambda s: [call(s.fermions, kind=k) for k in _KINDS])
enter("Hamiltonian.to_sparse", lambda s: [call(s.fermions)])
enter("Hamiltonian.dirac_matrix", lambda s: [call(s.fermions)], DIRAC_MODES)
enter("Hamiltonian.majorana_matrix", lambda s: [call(s.fermions)])
enter("SpinChain.__init__", _strings)
enter("SpinChain.from_operator", _of_chain(lambda ham: [call(ham.to_openfermion(), ham.n_modes)]))
enter("SpinChain.sector", _of_chain(lambda ham: [call(ham, p) for p in (1, -1)]), MAX_MODES)
enter("SpinChain.to_openfermion", _of_chain(lambda ham: [call(ham)]))
enter("Arithmetic.__add__", lambda s: [call(s.own(s.fermions), s.potential), call(s.ham, s.ham)])
enter("Arithmetic.__sub__", lambda s: [call(s.own(s.fermions), s.potential)])
enter("Arithmetic.__mul__", lambda s: [call(s.ham, -0.7)])
enter("Arithmetic.__neg__", lambda s: [call(s.ham)])
enter("Arithmetic.__truediv__", lambda s: [call(s.ham, 3)])


@witness("Hamiltonian.__init__")
def hamiltonian(result: Any, hopping: Any, pairing: Any, constant: float) -> Findings:
    h = _either(hopping)
    delta = 0 * h if pairing is None else _either(pairing)
    return same_model(result, with_conjugates(h / 2, delta / 2, complex(constant).real))


@witness("Hamiltonian.from_dirac")
def from_dirac(result: Any, matrix: Any) -> Findings:
    n, given = result.n_modes, _either(matrix)
    h, delta = given[n:, n:] - given[:n, :n].T, given[n:, :n] - given[:n, n:].conj()
    return same_model(result, with_conjugates(h / 2, delta / 2, -h.trace().real / 2))


@witness("Hamiltonian.from_bdg")
def from_bdg(result: Any, matrix: Any, interleaved: int, time_reversed: bool) -> Findings:
    if not (interleaved or time_reversed):
        order = np.roll(np.arange(2 * result.n_modes), result.n_modes)
        return from_dirac(result, _either(matrix)[order][:, order] / 2)
    require_size(result.n_modes)
    site = 1 + time_reversed if interleaved is True else interleaved
    rows = Layout("bdg", 1, site, time_reversed).rows(result.n_modes)
    return from_dirac(result, swap_halves(rows.T @ as_complex(matrix) @ rows) / 2)


@witness("Hamiltonian.from_majorana")
def from_majorana(result: Any, matrix: Any) -> Findings:
    omega = kron([[1, 1], [1j, -1j]], scipy.sparse.eye_array(result.n_modes))
    return from_dirac(result, 0.5j * dagger(omega) @ _either(matrix).real @ omega)


@witness("SpinChain.from_operator")
@witness("Hamiltonian.from_operator")
def from_operator(result: Any, op: Any, **size: Any) -> Findings:
    return same_model(result, System(terms_of(op, result.axis), result.n_modes))


@witness("Hamiltonian.from_unit_cell")
def from_unit_cell(
    result: Any, shape: Any, hopping: Any, pairing: Any, boundary: Any, constant: float
) -> Findings:
    expected = unit_cell(result.n_modes, shape, (hopping, pairing or {}), boundary, constant)
    return same_lattice(result, expected, np.atleast_1d(shape))


def unit_cell(n: int, lengths: Any, parts: Any, boundary: Any, constant: float) -> System:
    """From the hopping and the pairing of one cell."""
    one, halves = np.eye(n // np.prod(lengths)), [scipy.sparse.csr_array((n, n))] * 2
    for half, couplings in enumerate(parts):
        for offset, value in couplings.items():
            cell = as_complex(value) if np.ndim(value) else complex(value) * one
            term = kron(translation(lengths, offset, boundary), cell)
            halves[half] = halves[half] + (term if np.any(offset) else term / 2)
    return with_conjugates(halves[0], halves[1], constant)


@witness("SpinChain.__init__")
def spin_chain(
    result: Any, n_sites: int, couplings: Any, boundary: str, constant: float
) -> Findings:
    return same_model(result, pauli_model(n_sites, couplings, boundary, constant, result.axis))


@witness("SpinChain.sector")
def sector(result: Any, self: Any, parity: int) -> Findings:
    return _is_combination(result, (1, system_of(self)), parities=[parity])


@witness("SpinChain.to_openfermion")
@witness("Hamiltonian.to_openfermion")
def to_openfermion(result: Any, self: Any, **kind: Any) -> Findings:
    """A chain is read from these very terms, so its fermion sectors are what it is held to."""
    found = System(terms_of(result, self.axis), self.n_modes)
    if not isinstance(self, fgs.SpinChain):
        return same_model(self, found)
    return [c for p in (1, -1) for c in _is_combination(self.sector(p), (1, found), parities=[p])]


@witness("Hamiltonian.to_sparse")
def to_sparse(result: Any, self: Any) -> Findings:
    require_size(self.n_modes)  # a larger one is read through this very call
    return same_model(self, System(Matrices(result[0], result[1], self.constant), self.n_modes))


@witness("Hamiltonian.to_sparse", INVARIANTS)
def _(result: Any, self: Any) -> Iterator[Comparison]:
    """The symmetries of h and Δ, and the energy of a product state."""
    (h, delta), system = result, system_of(self)
    flaws = abs(h - dagger(h)).max() + abs(delta + delta.T).max()
    yield Comparison(flaws, 0, system.tolerance())
    filling = np.random.default_rng(0).random(self.n_modes)
    energy = fgs.energy(fgs.GaussianState.from_occupations(filling).with_axis(self.axis), self)
    yield Comparison(h.diagonal().real @ filling + self.constant, energy, system.tolerance(energy))


@witness("Hamiltonian.dirac_matrix")
def dirac_matrix(result: Array, self: Any) -> Findings:
    model = model_of(self)
    return Comparison(result, model.sector().matrix, TOLERANCE * model.scale)


@witness("Hamiltonian.majorana_matrix")
def majorana_matrix(result: Array, self: Any) -> Findings:
    model = model_of(self)
    return Comparison(result, model.sector().majorana, TOLERANCE * model.scale)


@witness("Arithmetic.__add__")
def _(result: Any, self: Any, other: Any) -> Findings:
    return _is_combination(result, (1, system_of(self, result)), (1, system_of(other, result)))


@witness("Arithmetic.__sub__")
def _(result: Any, self: Any, other: Any) -> Findings:
    return _is_combination(result, (1, system_of(self, result)), (-1, system_of(other, result)))


@witness("Arithmetic.__mul__")
@witness("Arithmetic.__neg__")
def _times(result: Any, self: Any, factor: float = -1.0) -> Findings:
    return _is_combination(result, (complex(factor).real, system_of(self)))


witness("Arithmetic.__truediv__")(lambda result, self, divisor: _times(result, self, 1 / divisor))


def _is_combination(
    result: Any, *parts: tuple[float, System], parities: Any = (1, -1)
) -> Iterator[Comparison]:
    found = system_of(result)
    scale = sum(abs(weight) * system.scale for weight, system in parts)
    tolerance = sum(abs(weight) * system.tolerance() for weight, system in parts)
    for parity, half in itertools.product(parities, (0, 1)):
        ours: Any = found.sector(parity)[half]
        theirs: Any = sum(weight * system.sector(parity)[half] for weight, system in parts)
        places = (abs(ours) + abs(theirs)).nonzero()
        if len(places[0]):
            yield Comparison(ours[places], theirs[places], TOLERANCE * scale)
    yield Comparison(found.offset, sum(weight * each.offset for weight, each in parts), tolerance)


def _either(array: Any) -> Any:
    """Sparse input stays sparse."""
    return kron(array) if scipy.sparse.issparse(array) else as_complex(array)
