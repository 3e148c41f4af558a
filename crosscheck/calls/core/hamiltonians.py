"""The constructors of Hamiltonians and spin chains, and their methods."""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse

import fgs
from crosscheck._arrays import Array, swap_halves
from crosscheck.calls.references.agreement import only_refuting
from crosscheck.calls.references.arguments import as_complex, model_of, require_size, terms_of
from crosscheck.calls.references.real_space import (
    is_combination,
    kron,
    pauli_model,
    same_lattice,
    same_model,
    unit_cell,
    with_conjugates,
)
from crosscheck.calls.references.systems import System, system_of
from crosscheck.calls.registry import INVARIANTS, Call, call, enter, witness
from crosscheck.calls.samples import Samples
from crosscheck.comparison import TOLERANCE, Comparison, Findings
from crosscheck.layouts import Layout
from crosscheck.limits import DIRAC_MODES, MAX_MODES
from crosscheck.textbook.matrices import dagger
from crosscheck.textbook.terms import Matrices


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


@witness("SpinChain.__init__")
def spin_chain(
    result: Any, n_sites: int, couplings: Any, boundary: str, constant: float
) -> Findings:
    return same_model(result, pauli_model(n_sites, couplings, boundary, constant, result.axis))


@witness("SpinChain.sector")
def sector(result: Any, self: Any, parity: int) -> Findings:
    return is_combination(result, (1, system_of(self)), parities=[parity])


@witness("SpinChain.to_openfermion")
@witness("Hamiltonian.to_openfermion")
def to_openfermion(result: Any, self: Any, **kind: Any) -> Findings:
    """A chain is read from these very terms, so its fermion sectors are what it is held to."""
    found = System(terms_of(result, self.axis), self.n_modes)
    if not isinstance(self, fgs.SpinChain):
        return same_model(self, found)
    return [c for p in (1, -1) for c in is_combination(self.sector(p), (1, found), parities=[p])]


@witness("Hamiltonian.to_sparse")
def to_sparse(result: Any, self: Any) -> Findings:
    require_size(self.n_modes)  # a larger one is read through this very call
    return same_model(self, System(Matrices(result[0], result[1], self.constant), self.n_modes))


@witness("Hamiltonian.to_sparse", INVARIANTS)
def _(result: Any, self: Any) -> Findings:
    """The symmetries of h and Δ, and the energy of a product state."""
    (h, delta), system = result, system_of(self)
    flaws = abs(h - dagger(h)).max() + abs(delta + delta.T).max()
    filling = np.random.default_rng(0).random(self.n_modes)
    energy = fgs.energy(fgs.GaussianState.from_occupations(filling).with_axis(self.axis), self)
    found = [
        Comparison(flaws, 0, system.tolerance()),
        Comparison(h.diagonal().real @ filling + self.constant, energy, system.tolerance(energy)),
    ]
    return only_refuting(found, "its symmetries and its diagonal")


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
    return is_combination(result, (1, system_of(self, result)), (1, system_of(other, result)))


@witness("Arithmetic.__sub__")
def _(result: Any, self: Any, other: Any) -> Findings:
    return is_combination(result, (1, system_of(self, result)), (-1, system_of(other, result)))


@witness("Arithmetic.__mul__")
@witness("Arithmetic.__neg__")
def _times(result: Any, self: Any, factor: float = -1.0) -> Findings:
    return is_combination(result, (complex(factor).real, system_of(self)))


witness("Arithmetic.__truediv__")(lambda result, self, divisor: _times(result, self, 1 / divisor))


def _either(array: Any) -> Any:
    """Sparse input stays sparse."""
    return kron(array) if scipy.sparse.issparse(array) else as_complex(array)
