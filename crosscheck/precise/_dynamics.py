"""Evolution in real and in imaginary time, and with damping."""

from typing import Any

from crosscheck.precise import _inputs
from crosscheck.precise._limits import limits
from crosscheck.precise._states import State, checked
from fgs import digits


def evolve(state: State, ham: Any, t: float) -> State:
    """e^{−iĤt} ρ e^{iĤt}, at any finite `t`. Under a spin ring the state must be pure. Cost O(N³).

    Args:
        state: A `State` of this module.
        ham: Anything with `.hopping`, `.pairing` and `.constant`, or a spin chain or ring.
        t: One time, of either sign.

    Returns:
        A `State` on the same modes.

    >>> import fgs
    >>> from crosscheck import precise
    >>> start = precise.from_occupations([1, 0])
    >>> precise.occupations(evolve(start, fgs.models.hopping_chain(2), 1e-30))
    array([1.e+00, 1.e-60])
    """
    return _evolved(state, ham, _inputs.real(t, "t"), "evolve")


def evolve_imaginary(state: State, ham: Any, tau: float) -> State:
    """e^{−τĤ} ρ e^{−τĤ}, normalised, for finite `tau` of either sign. Cost O(N³).

    Under a spin ring the state must be pure. A state with no overlap with the ground state takes
    about 3τE more bits for each mode of energy E that stays excited, at the worst.

    Args:
        state: A `State` of this module.
        ham: Anything with `.hopping`, `.pairing` and `.constant`, or a spin chain or ring.
        tau: The imaginary time τ.

    Returns:
        A `State` on the same modes.

    >>> import fgs
    >>> from crosscheck import precise
    >>> start = precise.from_occupations([1e-11])
    >>> precise.occupations(evolve_imaginary(start, fgs.Hamiltonian([[-1]]), 20))
    array([0.99999958])
    """
    return _evolved(state, ham, _inputs.real(tau, "tau"), "imaginary")


def evolve_nonhermitian(state: State, ham: Any, damping: Any, t: float) -> State:
    """V ρ V†, normalised, with V = e^{−i(Ĥ − iK̂)t}, at any finite `t`. Cost O(N³).

    Args:
        state: A `State` of this module.
        ham: Ĥ: anything with `.hopping`, `.pairing` and `.constant`, or an open spin chain.
        damping: K̂, likewise.
        t: One time, of either sign.

    Returns:
        A `State` on the same modes.

    >>> import fgs
    >>> from crosscheck import precise
    >>> half, level = precise.from_occupations([0.5]), fgs.Hamiltonian([[1]])
    >>> precise.occupations(evolve_nonhermitian(half, level, level, 50))
    array([3.72007598e-44])
    """
    forms = [_inputs.single(part, "single non-Hermitian flow") for part in (ham, damping)]
    for form in forms:
        _inputs.same_size(checked(state).n_modes, form.n_modes, "the state and ham")
    history = state._history.then("nonhermitian", *forms, _inputs.real(t, "t"))
    return State(history, state.n_modes, state, ham, damping)


def _evolved(state: State, ham: Any, time: float, step: str) -> State:
    forms = _inputs.sectors(ham).forms
    _inputs.same_size(checked(state).n_modes, forms[0].n_modes, "the state and ham")
    with limits():
        if len(forms) > 1 and not digits.is_pure(state._history):
            raise ValueError(
                "under a spin ring the state must be pure, so that its parity selects the sector"
            )
    history = state._history.then(step, forms, time)
    return State(history, state.n_modes, state, ham) if time else state
