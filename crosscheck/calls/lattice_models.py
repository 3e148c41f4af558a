"""Witnesses of `LatticeModel` and of the models built on it, each written out in real space."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import sympy

from crosscheck._arrays import Array
from crosscheck.calls.inputs import require_size
from crosscheck.calls.registry import CallWitness, witness
from crosscheck.calls.values import (
    from_unit_cell,
    pauli_model,
    same_lattice,
    same_model,
    shift,
    with_conjugates,
)
from crosscheck.comparison import Findings, Skip


@witness("LatticeModel.hamiltonian")
def hamiltonian(result: Any, self: Any, shape: Any, boundary: Any) -> Findings:
    constant = complex(self.constant).real * np.prod(shape)
    return from_unit_cell(result, shape, self.hopping, self.pairing, boundary, constant)


@witness("models.build")
def build(result: Any, model: Any, size: Any, values: Any, boundary: Any) -> Findings:
    """The couplings are the model's own, so this judges the lattice and not the reading of text."""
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
    one, x, y = _translations(result, shape, boundary)
    t1, t2, mass = map(complex, (t1, t2, mass))
    bonds = np.kron(one + x.T + y.T, [[0, t1], [0, 0]])
    bonds += np.kron(x + x.T @ y + y.T, np.diag([t2, t2.conjugate()]))
    bonds += np.kron(one, np.diag([mass, -mass])) / 2
    return same_lattice(result, with_conjugates(bonds, 0 * bonds), shape)


@witness("models.kitaev_honeycomb")
def kitaev_honeycomb(result: Any, shape: Any, jx: Any, jy: Any, jz: Any, boundary: Any) -> Findings:
    """Σ J_ij (f†_i − f_i)(f†_j + f_j), in which a z bond has i = j and is 2n − 1."""
    one, x, y = _translations(result, shape, boundary)
    bonds = float(jx) * x + float(jy) * y + float(jz) * one
    return same_lattice(result, with_conjugates(bonds, bonds, -bonds.trace()), shape)


@witness("models.rashba_wire")
def rashba_wire(
    result: Any, n: Any, hopping: Any, alpha: Any, zeeman: Any, pairing: Any, mu: Any, boundary: Any
) -> Findings:
    one, step = _translations(result, cells := np.atleast_1d(n), boundary)
    hopping, alpha, zeeman, pairing, mu = map(complex, (hopping, alpha, zeeman, pairing, mu))
    cosine, sine = (step + step.T) / 2, (step - step.T) / 2j
    h = np.kron(2 * hopping * (one - cosine) - mu * one, np.eye(2))
    h += alpha * np.kron(sine, [[0, -1j], [1j, 0]]) + zeeman * np.kron(one, np.diag([1, -1]))
    return same_lattice(result, with_conjugates(h / 2, np.kron(one, [[0, pairing], [0, 0]])), cells)


@witness("models.p_ip")
def p_ip(result: Any, shape: Any, hopping: Any, pairing: Any, mu: Any, boundary: Any) -> Findings:
    one, x, y = _translations(result, shape, boundary)
    hopping, pairing, mu = map(complex, (hopping, pairing, mu))
    expected = with_conjugates(-hopping * (x + y) - mu * one / 2, pairing * (x + 1j * y))
    return same_lattice(result, expected, shape)


def _on_a_small_lattice(written_out: Callable[..., Findings], *shape: int) -> CallWitness:
    """Three cells an axis keep the bonds to r and to −r apart."""

    def compare(result: Any, **couplings: Any) -> Findings:
        if any(getattr(value, "free_symbols", None) for value in couplings.values()):
            raise Skip("the model has symbols, and this witness takes numbers")
        return written_out(result.hamiltonian(shape), shape, **couplings, boundary="periodic")

    return compare


witness("models.haldane_model")(_on_a_small_lattice(haldane, 3, 3))
witness("models.kitaev_honeycomb_model")(_on_a_small_lattice(kitaev_honeycomb, 3, 3))
witness("models.rashba_wire_model")(_on_a_small_lattice(rashba_wire, 3))
witness("models.p_ip_model")(_on_a_small_lattice(p_ip, 3, 3))


def _translations(result: Any, shape: Any, boundary: Any) -> list[Array]:
    """On the cells: the identity, and one step along each axis."""
    require_size(result.n_modes)
    lengths, words = list(map(int, shape)), np.broadcast_to(boundary, len(shape)).tolist()
    steps = [np.eye(math.prod(lengths))]
    for axis, word in enumerate(words):
        before, after = (np.eye(math.prod(n)) for n in (lengths[:axis], lengths[axis + 1 :]))
        steps.append(np.kron(before, np.kron(shift(lengths[axis], 1, word), after)))
    return steps
