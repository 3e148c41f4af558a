"""The wave function of a pure state in the basis of occupations."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from fgs import digits
from fgs._accuracy import Estimate, settle, tolerance
from fgs._arrays import ComplexArray
from fgs._memory import require_memory
from fgs._operation import operation
from fgs._progress import tracked
from fgs.core.state import GaussianState, form_of
from fgs.core.tracking.known import PURE
from fgs.core.tracking.state import reads_matrix
from fgs.operations.measurement.outcomes import read_bit_strings
from fgs.operations.measurement.wave_function import WaveFunction, wave_function
from fgs.operations.observables.log_weights import LogWeight
from fgs.operations.observables.selection_rules import impossibility

_RARE = "the bit string is so rare that it magnifies rounding in the state"
_ROUGH = "the state is not pure to all its digits"


@operation
@reads_matrix
def amplitudes(state: GaussianState, bits: ArrayLike) -> ComplexArray:
    """⟨b|ψ⟩ for each bit string b, where |b⟩ = (a†_0)^b_0 (a†_1)^b_1 … |vacuum⟩.

    The global phase depends on the state alone, so different calls and `state_vector` agree. It
    does not follow an evolution. For spins, 0 and 1 stand for the states that `state_vector` lists.

    A string costs a determinant of size at most n for n particles, or with pairing a Pfaffian of
    size at most N. Each call first takes O(N n²) if the state is kept as orbitals, and otherwise
    O(N³), so pass many strings at once. As for `probability`, the error is absolute, and a value
    that is lost in rounding or underflows is 0. For large N, use `log_amplitudes`.

    Args:
        state: A pure state, which may have pairing and either parity.
        bits: Zeros and ones of shape (count, N), as `sample` returns them.

    Returns:
        A complex array of shape (count,).

    >>> import fgs
    >>> state = fgs.GaussianState.from_orbitals([[0.8], [-0.6]])
    >>> fgs.amplitudes(state, [[1, 0], [0, 1], [1, 1]]).real.round(12)
    array([ 0.8, -0.6,  0. ])
    """
    strings = read_bit_strings(bits, form_of(state).n_modes, "bits")
    wave = _of_pure(state)
    found = [wave.amplitude(string) for string in strings]
    sizes = np.exp([size.value for _, size in found])
    errors = sizes * np.minimum([size.error for _, size in found], 1.0)
    values = np.array([phase for phase, _ in found], complex) * sizes
    return settle(
        "an amplitude", Estimate(values, _own_error(state, errors.max(initial=0.0)), _ROUGH)
    )


@operation
def log_amplitudes(state: GaussianState, bits: ArrayLike) -> ComplexArray:
    """ln |⟨b|ψ⟩| + i arg ⟨b|ψ⟩: the complex logarithm of `amplitudes`, which does not underflow.

    The cost is the same, and the phase lies in [−π, π]. A real part of −inf means exactly zero.
    A string so rare that rounding would show takes more digits.

    Args:
        state: A pure state, which may have pairing and either parity.
        bits: Zeros and ones of shape (count, N), as `sample` returns them.

    Returns:
        A complex array of shape (count,).

    >>> import fgs
    >>> state = fgs.GaussianState.from_orbitals([[0.8], [0.6j]])
    >>> fgs.log_amplitudes(state, [[0, 1]]).round(4)
    array([-0.5108+1.5708j])
    """
    strings = read_bit_strings(bits, form_of(state).n_modes, "bits")
    wave, sites = _of_pure(state), np.arange(state.n_modes)
    angles, sizes = np.zeros(len(strings)), []
    for row, string in enumerate(tracked(strings, "amplitudes")):
        phase, size = wave.amplitude(string)
        if not size.is_precise and (rule := impossibility(state, sites, 2.0 * string - 1)):
            size = LogWeight.forbidden(rule)
        if size.value > -math.inf:
            angles[row] = math.atan2(phase.imag + 0.0, phase.real)  # −0.0 would turn π into −π
        sizes.append(size)
    logs = np.array([size.value for size in sizes]) + 1j * angles
    errors = np.array([size.scaled_error for size in sizes])

    def more_digits() -> ComplexArray:
        rows, better = ~(errors <= tolerance()), logs.copy()
        better[rows] = digits.log_amplitudes(state._history, wave.reference, strings[rows])
        return np.asarray(better)

    found = Estimate(logs, float(errors.max(initial=0.0)), _RARE)
    what = f"the logarithm of the amplitude in row {errors.argmax() if len(errors) else 0}"
    return settle(what, found, more_digits if state._known is PURE else None)


@operation
@reads_matrix
def state_vector(state: GaussianState) -> ComplexArray:
    """All 2^N `amplitudes`, with the same global phase and site 0 as the most significant bit.

    This is the order of Cirq and OpenFermion; Qiskit's is the reverse. The cost is O(N 2^N), and
    a vector that cannot fit raises `TooLargeError`. For spins, the basis follows `state.axis`:
    0 and 1 stand for |0⟩ and |1⟩ with the axis Z, for |+⟩ and −i|−⟩ with X, and for
    (|0⟩ + i|1⟩)/√2 and (|0⟩ − i|1⟩)/√2 with Y.

    Args:
        state: A pure state, which may have pairing and either parity.

    Returns:
        A complex array of shape (2^N,) and norm 1.

    >>> import fgs
    >>> fgs.state_vector(fgs.GaussianState.from_orbitals([[0.8], [0.6]])).real.round(12)
    array([0. , 0.6, 0.8, 0. ])
    """
    n = form_of(state).n_modes
    require_memory(
        36.0 * 2.0 ** min(n, 1000),
        f"a state vector of 2^{n} amplitudes",
        "Ask amplitudes(state, bits) for the bit strings that you need.",
    )
    wave = _of_pure(state)
    return settle(
        "the state vector", Estimate(wave.vector(), _own_error(state, wave.noise), _ROUGH)
    )


def _own_error(state: GaussianState, error: float) -> float:
    """What an impurity adds. The error of a pure state's matrix is judged with the matrix."""
    return 0.0 if state._known is PURE else float(error)


def _of_pure(state: GaussianState) -> WaveFunction:
    if state._known is not PURE and not state.is_pure:
        raise ValueError(
            "only a pure state has amplitudes, and this one is mixed. Use probability(state, bits) "
            "for its bit strings, or spin_density_matrix for its matrix"
        )
    return wave_function(state)
