"""A pure Gaussian state as an ordinary matrix product state, of any bond dimension."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np

from fgs import _checks as check
from fgs._arrays import Array, IndexArray, RealArray
from fgs._memory import require_memory
from fgs._operation import operation
from fgs._progress import tracked
from fgs.core.axes import Axis, axis_suffix
from fgs.core.state import GaussianState, form_of
from fgs.forms import DenseForm, Form
from fgs.mps.algebra import RealMajoranas, algebra_of
from fgs.mps.circuit import CircuitForm
from fgs.mps.compression import pure_form, swept
from fgs.mps.many_body.canonical import Blocks, Canonical, Site, left_isometries, right_canonical
from fgs.mps.many_body.overlaps import fock_overlaps
from fgs.mps.many_body.schmidt import MOST_MODES, SchmidtStates, heaviest_states

_HARSH = 0.1
"""Beyond this loss of weight, the states kept at neighbouring cuts may not fit together."""


class ManyBodyMPS(list[Array]):
    """What `tensors` returns: a list of N right-canonical arrays (left, 2, right).

    Bond j lies to the left of site j, so there are N + 1, and the outer two have one state.
    """

    schmidt_values: list[RealArray]
    """For each bond, those of these tensors: descending within each charge."""
    charges: list[IndexArray]
    """For each state of each bond, the number of particles to its left (modulo 2 with pairing)."""
    conserved: Literal["N", "parity"]
    """What the charges count: the particles, or only their parity."""
    discarded_weight: float
    """The weight dropped at all cuts together, an upper bound on 1 − |⟨state|tensors⟩|²."""
    axis: Axis
    """The Pauli matrix that is +1 for the index 0 of a site, and −1 for the index 1."""

    def __repr__(self) -> str:
        widest = max((len(tensor) for tensor in self), default=0)
        return (
            f"<ManyBodyMPS on {len(self)} sites, bond dimension {widest}, "
            f"discarded weight {self.discarded_weight:.2g}{axis_suffix(self.axis)}>"
        )


@operation
def tensors(state: GaussianState, max_bond: int) -> ManyBodyMPS:
    """The tensors B of a pure state, ⟨n_0 … n_{N−1}|state⟩ ≈ B_0[:, n_0] ⋯ B_{N−1}[:, n_{N−1}].

    Each cut keeps its χ = `max_bond` largest many-body Schmidt values, whose squares are products
    of ν_k or 1 − ν_k over its natural modes. The result is normalised and right-canonical, and has
    the state's particle number, or with pairing its parity. Its global phase is arbitrary. It takes
    O(N χ³ + N² log² χ) time, and O(N χ³) for a `GaussianMPS` with few modes a cut.

    A degenerate level may be split. Where the bond is far too small for the state, whole modes are
    dropped as in `compress` if that loses less. A real state gives real tensors, unless it is a
    `GaussianMPS` with pairing.

    Args:
        state: A pure state. The index n_j is the occupation of mode j, along `state.axis`.
        max_bond: The largest bond dimension, a whole number from 1 on.

    Returns:
        A `ManyBodyMPS`, with N tensors of shape (χ_left, 2, χ_right).

    >>> import fgs
    >>> found = tensors(fgs.ground_state(fgs.models.hopping_chain(6)), max_bond=5)
    >>> [tensor.shape for tensor in found[:3]], found.charges[-1]
    ([(1, 2, 2), (2, 2, 4), (4, 2, 5)], array([3]))
    >>> found.discarded_weight < 0.01
    True
    """
    form = pure_form(state)
    max_bond = check.whole_number(max_bond, "max_bond", minimum=1)
    all_fit = min(int(max_bond).bit_length() - 1, MOST_MODES)
    # Modes beyond these are too pure to be excited in any of the states that are kept.
    modes = min(4 * all_fit + 6, MOST_MODES)
    found = _truncated(*_circuit(form, modes), max_bond)
    if found is None or found.loss > _HARSH:
        # Dropping whole modes is consistent from cut to cut, whatever the degeneracies.
        circuit, lost = _circuit(form, all_fit)
        if found is None or lost < found.loss:
            found = _truncated(circuit, lost, max_bond)
    if found is None:
        raise ArithmeticError("the tensors are not finite. Check the state's correlation matrix")
    return _result(right_canonical(found.isometries), found.discarded, state)


class _Truncation(NamedTuple):
    isometries: list[Blocks]
    discarded: float
    loss: float
    """An estimate of −log |⟨state|tensors⟩|², which still ranks results when the bound is 1."""


def _result(canonical: Canonical, discarded: float, state: GaussianState) -> ManyBodyMPS:
    result = ManyBodyMPS(canonical.tensors)
    result.schmidt_values, result.charges = canonical.schmidt_values, canonical.charges
    result.conserved = "N" if form_of(state).conserves_number else "parity"
    result.discarded_weight, result.axis = discarded, state.axis
    return result


def _circuit(form: Form, max_modes: int) -> tuple[CircuitForm, float]:
    """The state as gates, real ones if it is real, and the weight that this has lost."""
    if isinstance(form, CircuitForm) and form.bond_modes.max(initial=0) <= max_modes:
        return form, 0.0
    a, b = form.blocks()
    algebra = algebra_of(form)
    if not a.imag.any():
        if algebra.width == 1:
            form = DenseForm(a.real, None)
        elif b is not None and not b.imag.any():
            algebra = RealMajoranas()
    (mps,) = swept([form], [algebra], max_modes)
    return mps._form, mps.truncation_error


def _truncated(circuit: CircuitForm, lost: float, max_bond: int) -> _Truncation | None:
    """The projection onto the heaviest Schmidt states of every cut, or None if that fails."""
    sizes = [min(max_bond, 2**modes) for modes in circuit.bond_modes.tolist()]
    require_memory(
        64.0 * sum(size**2 for size in sizes) + 200.0 * max(sizes, default=1) ** 2,
        f"a matrix product state of {circuit.n_modes} sites and bond dimension {max_bond}",
        "Lower max_bond.",
    )
    bonds = [*circuit.natural_bonds()[::-1], (np.zeros(0), np.zeros((0, 0)))]
    cuts = [heaviest_states(values, max_bond) for values, _ in bonds]
    modulus = circuit.n_modes + 1 if circuit.conserves_number else 2
    found = left_isometries(_sites(circuit, [modes for _, modes in bonds], cuts, modulus), modulus)
    if found is None:
        return None
    # The two steps each turn the state by an angle, and the angles add at worst.
    bound = (np.sqrt(lost) + np.sqrt(sum(cut.discarded for cut in cuts))) ** 2
    return _Truncation(found[0], min(float(bound), 1.0), found[1] + lost)


def _sites(
    circuit: CircuitForm, natural: list[Array], cuts: list[SchmidtStates], modulus: int
) -> Iterator[Site | None]:
    """The overlaps of each cut's Schmidt states with those of the last cut and one more site."""
    width, particles = circuit.algebra.width, 0  # in the heaviest state of the left block
    for site, gate in enumerate(tracked(circuit.gates, "tensors")):
        left, right = cuts[site : site + 2]
        rotation, closed = gate.rotation.copy(), width * len(gate.frozen)
        rotation[:-width] = natural[site].conj().T @ rotation[:-width]
        rotation = np.hstack([rotation[:, closed:] @ natural[site + 1], rotation[:, :closed]])
        old_holes, new_holes = np.append(left.holes, False), np.append(right.holes, gate.frozen > 0)

        u, v = _bogoliubov(rotation, width)
        u, v = np.where(new_holes[:, None], [v.conj(), u.conj()], [u, v])
        u, v = np.where(old_holes, [v, u], [u, v])
        bras = (left.excited[:, None] | np.array([0, 1 << len(left.holes)])).ravel()
        if (found := fock_overlaps(u, v, bras, right.excited)) is None:
            yield None
            return
        tensor, flipped = found[0].reshape(len(left.excited), 2, -1), found[1]
        if particles % 2:  # the site's creator passes the particles of the heaviest state
            tensor[:, 1] *= -1
        particles += int(np.where(old_holes, -1, 1)[flipped].sum())
        yield Site(tensor, (particles + right.added_particles()) % modulus, right.weights)


def _bogoliubov(rotation: Array, width: int) -> tuple[Array, Array]:
    """The U and V with which the modes in the columns are d = U c + V c†."""
    if width == 1:
        return rotation.conj().T, np.zeros_like(rotation)
    ladders = (rotation[:, 0::2] + 1j * rotation[:, 1::2]).T / 2
    u, v = ladders[:, 0::2] - 1j * ladders[:, 1::2], ladders[:, 0::2] + 1j * ladders[:, 1::2]
    return (u, v) if u.imag.any() or v.imag.any() else (u.real, v.real)
