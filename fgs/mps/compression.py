"""Reducing the bond dimension of a pure state, alone or together with other sectors."""

from collections.abc import Iterable, Sequence

import numpy as np

from fgs import _checks as check
from fgs._operation import operation
from fgs._progress import tracked
from fgs.core.state import GaussianState, form_of
from fgs.forms import Form
from fgs.mps.algebra import Algebra, algebra_of
from fgs.mps.circuit import CircuitForm
from fgs.mps.state import GaussianMPS
from fgs.mps.sweep import Gate, Sweep


@operation
def compress(state: GaussianState, max_modes: int) -> GaussianMPS:
    """A pure state near `state` with at most `max_modes` entangled modes at every cut.

    A sweep from the left diagonalises a window of `max_modes` + 1 modes, and rounds the purest to
    full or empty. The result has the parity of `state`, and its particle number if it has one.
    It takes O(N² max_modes²) time. A mixed state is refused.

    Args:
        state: A pure state of N modes, in the order of the chain.
        max_modes: The most entangled modes at a cut. Each doubles the many-body bond dimension.

    Returns:
        A `GaussianMPS` on the same N modes, with its `truncation_error`.

    >>> import fgs
    >>> mps = compress(fgs.ground_state(fgs.models.ising_chain(8, 1.0)), max_modes=2)
    >>> mps.bond_modes, mps.truncation_error < 1e-5
    (array([1, 2, 2, 2, 2, 2, 1]), True)
    """
    return compress_sectors([state], max_modes, modes_per_site=1)[0]


@operation
def compress_sectors(
    states: Sequence[GaussianState], max_modes: int, modes_per_site: int
) -> list[GaussianMPS]:
    """Compress the independent sectors of one system, which share a budget of entangled modes.

    Each state is a chain whose sites have `modes_per_site` consecutive modes. A cut between sites
    keeps at most `max_modes · modes_per_site · len(states)` modes in all: as many as `max_modes`
    sites of every sector hold. The modes to freeze are the purest among all sectors, so that
    strongly entangled sectors get the room that others do not need.

    Args:
        states: One pure state for each sector, all with the same number of modes.
        max_modes: The budget of a cut, in sites of every sector.
        modes_per_site: The number of consecutive modes that make one site of a sector.

    Returns:
        One `GaussianMPS` for each of the states.

    >>> import fgs
    >>> critical, gapped = (fgs.ground_state(fgs.models.ising_chain(20, g)) for g in (1, 20))
    >>> [int(mps.bond_modes[9]) for mps in compress_sectors([critical, gapped], 3, 1)]
    [5, 1]
    """
    max_modes = check.whole_number(max_modes, "max_modes")
    per_site = check.whole_number(modes_per_site, "modes_per_site", minimum=1)
    if not isinstance(states, Iterable):
        raise TypeError(
            f"states must be a sequence with one state a sector, not {type(states).__name__}. "
            "For one state use compress"
        )
    states = list(states)
    forms = [pure_form(state) for state in states]
    n = check.common_size([form.n_modes for form in forms])
    if n % per_site:
        raise ValueError(f"{n} modes do not divide into sites of {per_site} modes")

    found = swept(forms, list(map(algebra_of, forms)), max_modes, per_site)
    return list(map(_inheriting, found, states))


def _inheriting(mps: GaussianMPS, state: GaussianState) -> GaussianMPS:
    """Truncation is what the user has asked for, and has `truncation_error` to itself."""
    mps._error, mps._accepted = mps._error + state._error, state._accepted
    return mps._like(state)


def swept(
    forms: Sequence[Form], algebras: Sequence[Algebra], max_modes: int, per_site: int = 1
) -> list[GaussianMPS]:
    """`compress_sectors` of checked arguments, each sector in the algebra given for it."""
    n = forms[0].n_modes
    sweeps = [Sweep(a, a.matrix(*f.blocks())) for a, f in zip(algebras, forms, strict=True)]
    gates: list[list[Gate]] = [[] for _ in forms]
    for taken in tracked(range(1, n + 1), "compressing"):
        for sweep in sweeps:
            sweep.take_site()
        occupations = [sweep.resolve_purest() for sweep in sweeps]
        # A pure state has no more entangled modes than there are modes beyond the cut.
        counts = [max(int(np.sum(nu == 0)), len(nu) - (n - taken)) for nu in occupations]
        if taken % per_site == 0:
            candidates = sorted(
                (value, sector)
                for sector, nu in enumerate(occupations)
                for value in nu[counts[sector] :]
            )
            excess = len(candidates) - max_modes * per_site * len(forms)
            for _, sector in candidates[: max(excess, 0)]:
                counts[sector] += 1
        for made, sweep, count in zip(gates, sweeps, counts, strict=True):
            made.append(sweep.freeze(count))
    return list(map(_finished, forms, algebras, sweeps, gates))


def pure_form(state: GaussianState) -> Form:
    """The covariance of an argument that must be a pure state."""
    form = form_of(state)
    check.whole_number(form.n_modes, "the number of modes", minimum=1)
    if not state.is_pure:
        raise ValueError(
            "only a pure state is a matrix product state, and this one is mixed: "
            f"N − Σ η² is {form.impurity():.3g} instead of 0"
        )
    return form


def _finished(original: Form, algebra: Algebra, sweep: Sweep, gates: list[Gate]) -> GaussianMPS:
    """The compressed state, put back into the original's sector if rounding has moved it out."""
    discarded = np.array(sweep.discarded)
    # Below a discarded weight of 1 the two states overlap, so they lie in the same sector.
    if discarded.sum() > 0.5:
        signs = np.concatenate([gate.frozen for gate in gates])
        least_pure = np.argsort(-discarded, kind="stable")
        if original.conserves_number:
            surplus = round((signs.sum() - original.diagonal().sum()) / 2)
            flipped = least_pure[signs[least_pure] * surplus > 0][: abs(surplus)]
        else:
            parity = CircuitForm(algebra, gates).spectrum.vacuum_parity
            flipped = least_pure[: int(parity != original.spectrum.vacuum_parity)]
        signs[flipped], discarded[flipped] = -signs[flipped], 1 - discarded[flipped]
        parts = np.split(signs, np.cumsum([len(gate.frozen) for gate in gates[:-1]], dtype=int))
        gates = [Gate(gate.rotation, part) for gate, part in zip(gates, parts, strict=True)]
    return GaussianMPS._of_circuit(CircuitForm(algebra, gates), float(discarded.sum()))
