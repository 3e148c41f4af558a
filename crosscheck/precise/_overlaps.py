"""Overlaps, fidelities and measurements."""

from collections.abc import Mapping

from crosscheck.precise import _inputs
from crosscheck.precise._limits import limits
from crosscheck.precise._states import State, checked, common_axis
from fgs import digits
from fgs.digits.history import History


def log_overlap(a: State, b: State) -> float:
    """ln Tr ρ_a ρ_b = ½ ln det((1 − γ_a γ_b)/2), for two states of equal size. Cost O(N³).

    It is −inf only for states that differ in parity, particle number or a definite occupation.
    Any other overlap that cannot be told from zero raises `PrecisionError`.

    Args:
        a: A `State` of this module.
        b: Another, on as many modes.

    Returns:
        A float up to 0, or −inf.

    >>> import fgs
    >>> from crosscheck import precise
    >>> wall = precise.from_occupations([1] * 10 + [0] * 10)
    >>> log_overlap(wall, precise.evolve(wall, fgs.models.hopping_chain(20), 0.5))
    -0.25
    """
    with limits():
        return digits.overlap(*_pair(a, b), logarithm=True)


def log_fidelity(a: State, b: State) -> float:
    """ln (Tr|√ρ_a √ρ_b|)², which is `log_overlap` if either state is pure. Cost O(N³).

    Args:
        a: A `State` of this module.
        b: Another, on as many modes.

    Returns:
        A float up to 0, or −inf.

    >>> import math
    >>> from crosscheck import precise
    >>> a, b = precise.from_occupations([0.25]), precise.from_occupations([0.75])
    >>> log_fidelity(a, b) == math.log(0.75)
    True
    """
    with limits():
        return digits.fidelity(*_pair(a, b), logarithm=True)


def log_probability(state: State, outcomes: Mapping[int, int]) -> float:
    """ln Tr ρP, where P projects on `outcomes`. Cost O(len(outcomes)³).

    It is −inf only for outcomes that parity, particle number or a definite occupation forbids.
    Any other probability that cannot be told from zero raises `PrecisionError`.

    Args:
        state: A `State` of this module.
        outcomes: The occupations found, as {site: 0 or 1}.

    Returns:
        A float up to 0, or −inf.

    >>> from crosscheck import precise
    >>> log_probability(precise.from_occupations([1, 0.5]), {0: 0})
    -inf
    """
    wanted = _inputs.outcomes(outcomes, checked(state).n_modes)
    with limits():
        return digits.probabilities(state._history, [wanted], logarithm=True)[0]


def project(state: State, outcomes: Mapping[int, int]) -> State:
    """PρP / Tr ρP: the state of all modes after finding {site: 0 or 1}. Cost O(N³).

    If the outcomes are impossible, the state's results raise `ValueError`.

    Args:
        state: A `State` of this module.
        outcomes: The occupations found, as {site: 0 or 1}.

    Returns:
        A `State` on the same modes.

    >>> import fgs
    >>> from crosscheck import precise
    >>> pair = precise.ground_state(fgs.models.hopping_chain(2))
    >>> precise.occupations(project(pair, {0: 0}))
    array([0., 1.])
    """
    if not (wanted := _inputs.outcomes(outcomes, checked(state).n_modes)):
        return state
    return State(state._history.then("project", wanted), state.n_modes, state)


def _pair(a: State, b: State) -> tuple[History, History]:
    common_axis(checked(a), checked(b))
    _inputs.same_size(a.n_modes, b.n_modes, "the states")
    return a._history, b._history
