"""`LatticeModel` and the models built on it, each written out in real space."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import scipy.sparse

import fgs
from crosscheck._arrays import Array
from crosscheck.calls.core.hamiltonians import from_unit_cell
from crosscheck.calls.references.real_space import (
    kron,
    pauli_model,
    same_lattice,
    same_model,
    translation,
    with_conjugates,
)
from crosscheck.calls.references.substitution import generic_values
from crosscheck.calls.registry import Call, Witness, call, enter, witness
from crosscheck.calls.samples import Samples
from crosscheck.comparison import Findings
from crosscheck.textbook.matrices import dagger


def _with_every_kind_of_term(s: Samples) -> list[Call]:
    """Bonds that point backwards, with matrices in spin that have no symmetry."""
    m = s.noise(7, 2, 2)
    plane = fgs.LatticeModel(["A", "B"], spin=True).onsite(m[0] + dagger(m[0]), "B").onsite(0.3)
    plane = plane.hop(m[1], "A", "A", (-1, 0)).hop(m[2], "B", "A").hop(m[3], "A", "B", (1, -2))
    plane = plane.pair(m[4], "B", "B", (0, -1)).pair(m[5], "B", "A").pair(0.2j, "B", "A", (-1, 1))
    plane = plane.pair(0.4 - 0.1j, "A", "A").hop(0.7j, "B", "B", (0, -1)).shift(0.6)
    chain = fgs.LatticeModel(["s"]).hop(1 + 0.5j, "s", "s", -2).pair(0.3 - 1j, "s", "s", -1)
    return [call(plane, (3, 5), ("open", "antiperiodic")), call(chain, 6), call(chain, 5, "open")]


enter("LatticeModel.hamiltonian", _with_every_kind_of_term)
for _name, _shape, _couplings in (
    ("haldane", (3, 2), (1 + 1j, 0.3 - 0.2j, 0.4)),
    ("kitaev_honeycomb", (3, 2), (0.3, -0.7, 1.1)),
    ("rashba_wire", 3, (1.1, 0.3, 0.7, 0.2 + 0.4j, -0.3)),
    ("p_ip", (3, 4), (0.9, 0.3 + 0.4j, 0.2)),
):
    _calls = [call(_shape, *_couplings, word) for word in ("open", "antiperiodic")]
    enter(f"models.{_name}", partial(lambda calls, s: calls, _calls))
    enter(f"models.{_name}_model", partial(lambda calls, s: calls, [call(*_couplings)]))


@witness("LatticeModel.hamiltonian")
def hamiltonian(result: Any, self: Any, shape: Any, boundary: Any) -> Findings:
    """From the user's own calls of `onsite`, `hop`, `pair`, `shift` and `subs`."""
    cells, names, one = np.atleast_1d(shape), self.orbitals, np.eye(1 + self.spin)
    halves = dict.fromkeys(("hop", "pair"), scipy.sparse.csr_array((result.n_modes,) * 2))
    constant = 0.0
    for index, (kind, given, *where) in enumerate(self._calls):
        if kind == "subs":
            continue
        value = _with_numbers(given, [v for k, v, *_ in self._calls[index:] if k == "subs"])
        if kind == "shift":
            constant += float(value.real) * int(cells.prod())
            continue
        if kind == "onsite":
            orbitals = np.diag([float(where[0] in (None, name)) for name in names])
            kind, offset, value = "hop", 0, (value if value.ndim else value * one) / 2
        else:
            a, b, offset = where
            orbitals = np.outer(np.equal(names, a), np.equal(names, b))
            if kind == "pair" and self.spin and not value.ndim:  # a singlet
                value = value * np.array([[0, 1], [-(a != b or any(offset)), 0]])
        term = kron(
            translation(cells, offset, boundary), orbitals, value if value.ndim else value * one
        )
        halves[kind] = halves[kind] + term
    return same_lattice(result, with_conjugates(halves["hop"], halves["pair"], constant), cells)


def _with_numbers(value: Any, substitutions: list[dict[Any, Any]]) -> Array:
    entries = np.ravel(value).tolist()
    for values in substitutions:
        entries = [x.subs(values, simultaneous=True) if hasattr(x, "subs") else x for x in entries]
    return np.reshape([complex(x) for x in entries], np.shape(value))


def _typed(s: Samples) -> list[Call]:
    import symbolic

    spins = symbolic.parse(r"-J \sum_j X_j Y_{j+1} - h \sum_j (-1)^j Z_j")
    fermions = symbolic.parse(r"\sum_j (t c^\dagger_j c_{j-2} + i g c_j c_{j+1} + h.c.)")
    return [call(spins, 3, {"J": 1, "h": 0.4}, "open"), call(fermions, 5, {"t": 0.7, "g": 0.2})]


enter("models.build", _typed)


@witness("models.build")
def build(result: Any, model: Any, size: Any, values: Any, boundary: Any) -> Findings:
    """The couplings are the model's own, so this judges the lattice and not the reading of text."""
    import sympy  # slow to import

    boundary = boundary or getattr(model, "boundary", "periodic")
    if not hasattr(model, "spins"):
        parts = [[model.constant], *model.hopping.values(), *model.pairing.values()]
        symbols = {
            str(x): x for part in parts for y in np.ravel(part) for x in sympy.S(y).free_symbols
        }
        model = model.subs({symbols[str(name)]: x for name, x in (values or {}).items()})
        return hamiltonian(result, model, size, boundary)
    model = model.subs(values or {}).finite(size, boundary)
    if model.spins is None:
        hopping, pairing = (
            {r: np.array(x, complex) for r, x in c.items()} for c in (model.hopping, model.pairing)
        )
        constant = complex(model.constant).real * np.prod(size)
        return from_unit_cell(result, size, hopping, pairing, boundary, constant)
    cells, (side,) = int(np.prod(size)), np.atleast_1d(boundary).tolist()
    n = cells * model.sites_per_cell
    couplings = {
        word: np.tile(np.array(x, complex).real, cells)[
            : max(n - (len(word) - 1) * (side == "open"), 0)
        ]
        for word, x in model.spins.items()
    }
    return same_model(
        result, pauli_model(n, couplings, side, cells * complex(model.spin_constant).real)
    )


@witness("models.haldane")
def haldane(result: Any, shape: Any, t1: Any, t2: Any, mass: Any, boundary: Any) -> Findings:
    one, x, y = _translations(shape, boundary)
    t1, t2, mass = map(complex, (t1, t2, mass))
    bonds = kron(one + x.T + y.T, [[0, t1], [0, 0]])
    bonds += kron(x + x.T @ y + y.T, np.diag([t2, t2.conjugate()]))
    bonds += kron(one, np.diag([mass, -mass])) / 2
    return same_lattice(result, with_conjugates(bonds, 0 * bonds), shape)


@witness("models.kitaev_honeycomb")
def kitaev_honeycomb(result: Any, shape: Any, jx: Any, jy: Any, jz: Any, boundary: Any) -> Findings:
    """Σ J_ij (f†_i − f_i)(f†_j + f_j), in which a z bond has i = j and is 2n − 1."""
    one, x, y = _translations(shape, boundary)
    bonds = complex(jx) * x + complex(jy) * y + complex(jz) * one
    return same_lattice(result, with_conjugates(bonds, bonds, -bonds.trace().real), shape)


@witness("models.rashba_wire")
def rashba_wire(
    result: Any, n: Any, hopping: Any, alpha: Any, zeeman: Any, pairing: Any, mu: Any, boundary: Any
) -> Findings:
    one, step = _translations(cells := np.atleast_1d(n), boundary)
    hopping, alpha, zeeman, pairing, mu = map(complex, (hopping, alpha, zeeman, pairing, mu))
    cosine, sine = (step + step.T) / 2, (step - step.T) / 2j
    h = kron(2 * hopping * (one - cosine) - mu * one, np.eye(2))
    h += alpha * kron(sine, [[0, -1j], [1j, 0]]) + zeeman * kron(one, np.diag([1, -1]))
    return same_lattice(result, with_conjugates(h / 2, kron(one, [[0, pairing], [0, 0]])), cells)


@witness("models.p_ip")
def p_ip(result: Any, shape: Any, hopping: Any, pairing: Any, mu: Any, boundary: Any) -> Findings:
    one, x, y = _translations(shape, boundary)
    hopping, pairing, mu = map(complex, (hopping, pairing, mu))
    expected = with_conjugates(-hopping * (x + y) - mu * one / 2, pairing * (x + 1j * y))
    return same_lattice(result, expected, shape)


def _on_a_small_lattice(written_out: Callable[..., Findings], *shape: int) -> Witness:
    """Three cells an axis keep the bonds to r and to −r apart."""

    def compare(result: Any, **couplings: Any) -> Findings:
        if any(hasattr(value, "free_symbols") for value in couplings.values()):
            values = generic_values(*couplings.values())
            couplings = {
                key: _with_numbers(value, [values])[()] for key, value in couplings.items()
            }
            result = result.subs(values)
        return written_out(result.hamiltonian(shape), shape, **couplings, boundary="periodic")

    return compare


witness("models.haldane_model")(_on_a_small_lattice(haldane, 3, 3))
witness("models.kitaev_honeycomb_model")(_on_a_small_lattice(kitaev_honeycomb, 3, 3))
witness("models.rashba_wire_model")(_on_a_small_lattice(rashba_wire, 3))
witness("models.p_ip_model")(_on_a_small_lattice(p_ip, 3, 3))


def _translations(shape: Any, boundary: Any) -> list[Any]:
    """On the cells: the identity, and one step along each axis."""
    return [translation(shape, r, boundary) for r in np.eye(len(shape) + 1, dtype=int)[:, 1:]]
